/* A ВКТ-7 is known by its service information. The maker wants a session to be started first, but
 * that is a write to other meters, so it is done only if the read alone fails. */
#include <stdio.h>

#include "driver/vkt7/parts.h"
#include "util/text.h"

#define FIRMWARE_MIN 0x15
#define REPORT_DAY_MAX 31

static enum status ask(struct link *link, struct exchange *service, struct error *error)
{
    *service = vkt7_read_request(TEPLOCOM_SERVICE);
    service->identifies = true;
    TRY(mb_transact(link, service, error));
    link_keep_fence(link);
    return STATUS_OK;
}

static enum status ask_in_session(struct link *link, struct exchange *service, struct error *error)
{
    struct exchange start = vkt7_start_request();
    enum status status = mb_transact(link, &start, error);
    return status == STATUS_OK || status == STATUS_REFUSED ? ask(link, service, error) : status;
}

/* No other meter ends an exception as a ВКТ-7 does. */
static bool is_own_refusal(enum status status, const struct exchange *service)
{
    return status == STATUS_REFUSED && service->reply_size == TEPLOCOM_EXCEPTION_SIZE;
}

static bool is_plausible(const uint8_t *data, int address)
{
    return data[0] >= FIRMWARE_MIN && data[VKT7_SERVICE_REPORT_DAY] >= 1 &&
           data[VKT7_SERVICE_REPORT_DAY] <= REPORT_DAY_MAX &&
           (address == 0 || data[VKT7_SERVICE_ADDRESS] == address);
}

/* Every ВКТ-7 answers address 0, and other meters take it for a broadcast. */
static enum status leave_address_zero(struct link *link, int own, struct error *error)
{
    struct route zero = link_route(link), route = zero;
    struct exchange service;
    route.address = own;
    driver_take_time(link);
    enum status status = link_set_route(link, &route, error);
    if (status == STATUS_OK)
        status = ask(link, &service, error);
    bool failed =
        status == STATUS_TIMEOUT || status == STATUS_BAD_FRAME || status == STATUS_REFUSED;
    return failed ? link_set_route(link, &zero, error) : status;
}

enum status vkt7_identify(struct link *link, const struct candidates *candidates,
                          struct identity *out, struct error *error)
{
    struct exchange service;
    enum status status = ask(link, &service, error);
    if (is_own_refusal(status, &service)) {
        driver_take_time(link);
        link_allow_selections(link, true);
    }
    if (is_own_refusal(status, &service) || (status == STATUS_TIMEOUT && candidates->named))
        status = ask_in_session(link, &service, error);
    /* A Modbus meter that forgives the wake-up bytes is left to its own probes. */
    if (status == STATUS_REFUSED && !is_own_refusal(status, &service))
        return STATUS_TIMEOUT;
    if (status != STATUS_OK && status != STATUS_REFUSED)
        return status;
    const uint8_t *data = service.reply + 2;
    int address = link_route(link).address;
    if (status == STATUS_REFUSED || !is_plausible(data, address)) {
        text_copy(out->ident, sizeof out->ident,
                  _("answers like a ВКТ-7, but gives no valid service information"));
        return STATUS_OK;
    }
    out->info = candidates->named ? candidates->named : candidates->models[0];
    snprintf(out->firmware, sizeof out->firmware, "%d.%d", data[0] >> 4, data[0] & 0x0F);
    snprintf(out->ident, sizeof out->ident, "ВКТ-7 %s", out->firmware);
    if (address == 0 && data[VKT7_SERVICE_ADDRESS] != 0)
        return leave_address_zero(link, data[VKT7_SERVICE_ADDRESS], error);
    return STATUS_OK;
}
