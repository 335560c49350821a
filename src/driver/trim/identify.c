/* A ТРИМ does not tell its name. It is known by its type code, and by link settings that describe
 * the very request that it has answered. */
#include <stdio.h>

#include "driver/trim/parts.h"
#include "link/frame/pdu.h"
#include "model/codec.h"
#include "util/text.h"

#define TYPE_CODE 23
#define LAW_MAX 4
#define INTERFACE_RTU 0x80
#define HEAD_REGISTERS 3
#define LINK_REGISTER 1
#define CLOCK_REGISTER 0x21C
#define CLOCK_REGISTERS 3
#define MODBUS_ADDRESS_MAX 247
#define SECOND_VOICE_MS 300 /* covers the longest reply delay of the other models */

/* The bytes of the first three settings registers. */
enum head {
    HEAD_VERSION,
    HEAD_TYPE,
    HEAD_SPEED,
    HEAD_ADDRESS,
    HEAD_LAW,
    HEAD_INTERFACE,
};

static const int speeds[] = {9600, 19200, 38400, 57600, 115200};

static struct mb_block block_at(enum table table, int address, int count)
{
    return (struct mb_block){
        .table = table, .address = address, .count = count, .dialect = &trim_dialect};
}

/* A gateway has its own rate, and a Modbus TCP one its own framing too. `swap` is 1 to look at each
 * register with its halves exchanged. */
static bool describes_route(const struct link *link, const uint8_t *head, int swap)
{
    struct route route = link_route(link);
    size_t speed = head[HEAD_SPEED ^ swap];
    int address = head[HEAD_ADDRESS ^ swap];
    bool rtu = head[HEAD_INTERFACE ^ swap] & INTERFACE_RTU;
    return head[HEAD_TYPE ^ swap] == TYPE_CODE && head[HEAD_LAW ^ swap] <= LAW_MAX &&
           speed < COUNT_OF(speeds) &&
           (link_kind(link) != STREAM_SERIAL || speeds[speed] == route.line.baud) &&
           (address == 0 || address == route.address) &&
           (route.framing == FRAMING_TCP || rtu == (route.framing == FRAMING_RTU));
}

/* A unit with a flat battery has no valid clock. It is recognised instead by its exception for a
 * register that it lacks. */
static enum status confirm(struct link *link, bool *confirmed, struct error *error)
{
    static const struct format clock = {
        .encoding = ENCODING_TIME_BYTES, .size = 2 * CLOCK_REGISTERS, .layout = "smhDMY"};
    driver_take_time(link);
    struct mb_block block = block_at(TABLE_HOLDING, CLOCK_REGISTER, CLOCK_REGISTERS);
    enum status status = mb_read(link, &block, error);
    *confirmed = status == STATUS_OK && codec_decode(&clock, block.data).kind != VALUE_NONE;
    if (*confirmed || (status != STATUS_OK && status != STATUS_REFUSED))
        return status;
    block = block_at(TABLE_INPUT, TRIM_CURSOR_END, 1);
    status = mb_read(link, &block, error);
    *confirmed = status == STATUS_REFUSED && (block.exception & TRIM_NO_REGISTER);
    return status == STATUS_REFUSED ? STATUS_OK : status;
}

static void name_stranger(const struct link *link, const struct mb_block *head,
                          struct identity *out)
{
    struct strbuf bytes = {0}, name = {0};
    text_hex(&bytes, head->data, 2 * (size_t)HEAD_REGISTERS);
    if (head->exception)
        strbuf_printf(&name, _("exception %d to function %d"), head->exception, 3);
    else if (describes_route(link, head->data, 1))
        strbuf_printf(&name, _("like a ТРИМ, but with its bytes swapped: %s"), strbuf_text(&bytes));
    else
        strbuf_printf(&name, "400001…400003 = %s", strbuf_text(&bytes));
    text_copy(out->ident, sizeof out->ident, strbuf_text(&name));
    strbuf_free(&bytes);
    strbuf_free(&name);
}

enum status trim_identify(struct link *link, const struct candidates *candidates,
                          struct identity *out, struct error *error)
{
    struct mb_block head = block_at(TABLE_HOLDING, 0, HEAD_REGISTERS);
    head.identifies = true;
    enum status status = mb_read(link, &head, error);
    bool confirmed = false;
    /* Until the device is known for a ТРИМ, these two codes are more likely a gateway's. */
    if (status == STATUS_REFUSED && link_kind(link) != STREAM_SERIAL &&
        (head.exception == PDU_GATEWAY_NO_PATH || head.exception == PDU_GATEWAY_NO_REPLY))
        return STATUS_TIMEOUT;
    if (status == STATUS_OK && describes_route(link, head.data, 0))
        status = confirm(link, &confirmed, error);
    if (status != STATUS_OK && status != STATUS_REFUSED)
        return status;
    if (!confirmed) {
        name_stranger(link, &head, out);
        return STATUS_OK;
    }
    int version = head.data[HEAD_VERSION];
    out->info = candidates->named ? candidates->named : candidates->models[0];
    out->any_address = head.data[HEAD_ADDRESS] == 0;
    snprintf(out->firmware, sizeof out->firmware, "%d.%02d", version / 100, version % 100);
    snprintf(out->ident, sizeof out->ident, "ТРИМ %s", out->firmware);
    return STATUS_OK;
}

enum status trim_read_address(struct link *link, int *out, struct error *error)
{
    struct mb_block block = block_at(TABLE_HOLDING, LINK_REGISTER, 1);
    enum status status = mb_read(link, &block, error);
    *out = block.data[1];
    return status;
}

/* A second device shows as a collision, as a reply that is not the unit's, or as one too many. The
 * link's retries tell a collision from noise. */
static enum status listen_at(struct link *link, struct route route, bool *shared,
                             struct error *error)
{
    unsigned long long unexpected = link_stats(link).unexpected_replies;
    int own = 0;
    enum status status = link_set_route(link, &route, error);
    if (status == STATUS_OK)
        status = trim_read_address(link, &own, error);
    if (status == STATUS_OK && route.address == MODBUS_ADDRESS_MAX)
        status = link_pause(link, SECOND_VOICE_MS, error);
    *shared = status == STATUS_BAD_FRAME || status == STATUS_REFUSED ||
              (status == STATUS_OK && own != 0) || link_stats(link).unexpected_replies > unexpected;
    return status;
}

enum status trim_check_alone(struct link *link, const struct read_progress *progress,
                             struct error *error)
{
    struct route home = link_route(link), route = home;
    enum status status = STATUS_OK;
    bool shared = false;
    for (route.address = 0; route.address < MODBUS_ADDRESS_MAX && !shared && !status;) {
        if (progress)
            progress->report(progress->context, (size_t)route.address, MODBUS_ADDRESS_MAX);
        route.address++;
        status = listen_at(link, route, &shared, error);
    }
    link_set_route(link, &home, NULL);
    if (!shared)
        return status;
    return FAIL(error, STATUS_INVALID,
                _("This unit is set to address 0, so it is written only when it is alone on the "
                  "line, and another device answers at or near address %d. Connect the unit "
                  "alone, and give it an address of its own."),
                route.address);
}
