/* The requests. Only selections are ever written, so nothing here can switch the outputs. */
#include <string.h>

#include "driver/vkt7/parts.h"
#include "util/walltime.h"

#define HEAD_SIZE 5
#define YEAR_0 2000

static enum refusal classify_exception(int exception)
{
    (void)exception;
    return REFUSAL_OF_ANY;
}

static void describe_exception(struct strbuf *out, int exception)
{
    strbuf_add(out, exception == VKT7_NO_SUCH        ? _("no such element or type of values")
                    : exception == VKT7_NO_RECORD    ? _("no such record")
                    : exception == VKT7_OTHER_SCHEME ? _("another scheme, or too long a list")
                                                     : _("not a documented code"));
}

static bool is_selection(const uint8_t *pdu, size_t size)
{
    unsigned address = size > HEAD_SIZE && pdu[0] == PDU_WRITE_REGISTERS ? pdu_word(pdu + 1) : 0;
    return address == TEPLOCOM_TYPE || address == TEPLOCOM_LIST || address == TEPLOCOM_DATE;
}

static const struct dialect dialect = {
    .classify = classify_exception,
    .describe = describe_exception,
    .selects = is_selection,
};

struct exchange vkt7_read_request(enum teplocom_register address)
{
    struct exchange exchange = {{PDU_READ_HOLDING}, HEAD_SIZE, .dialect = &dialect};
    pdu_put_word(exchange.request + 1, address);
    /* Only these look at the count. */
    pdu_put_word(exchange.request + 3, address == TEPLOCOM_SCHEME_1 ||
                                           address == TEPLOCOM_SCHEME_2 ||
                                           address == TEPLOCOM_DATABASE);
    return exchange;
}

static struct exchange selection(enum teplocom_register address, const uint8_t *data, size_t size)
{
    struct exchange exchange = {{PDU_WRITE_REGISTERS}, HEAD_SIZE + 1 + size, .dialect = &dialect};
    pdu_put_word(exchange.request + 1, address);
    exchange.request[HEAD_SIZE] = (uint8_t)size;
    memcpy(exchange.request + HEAD_SIZE + 1, data, size);
    return exchange;
}

struct exchange vkt7_start_request(void)
{
    static const uint8_t data[] = {0x80, 0, 0, 0};
    struct exchange exchange = selection(TEPLOCOM_LIST, data, sizeof data);
    exchange.request[HEAD_SIZE] = TEPLOCOM_SESSION_MARK;
    return exchange;
}

struct exchange vkt7_type_request(enum vkt7_type type)
{
    const uint8_t data[] = {(uint8_t)type, 0};
    return selection(TEPLOCOM_TYPE, data, sizeof data);
}

struct exchange vkt7_list_request(const struct vkt7_list *list)
{
    uint8_t data[VKT7_LIST_MAX * TEPLOCOM_ENTRY_SIZE] = {0};
    for (size_t i = 0; i < list->count; i++) {
        uint8_t *entry = data + i * TEPLOCOM_ENTRY_SIZE;
        entry[0] = list->entries[i].number;
        entry[3] = VKT7_LIST_FLAG >> 24;
        entry[4] = list->entries[i].size;
    }
    return selection(TEPLOCOM_LIST, data, list->count * TEPLOCOM_ENTRY_SIZE);
}

struct exchange vkt7_date_request(int64_t stamp)
{
    struct civil_time civil = walltime_to_civil(stamp);
    const uint8_t data[] = {(uint8_t)civil.day, (uint8_t)civil.month,
                            (uint8_t)(civil.year - YEAR_0), (uint8_t)civil.hour};
    return selection(TEPLOCOM_DATE, data, sizeof data);
}

bool vkt7_is_refusal(enum status status, const struct exchange *exchange, enum vkt7_exception code)
{
    return status == STATUS_REFUSED && exchange->reply_size > 1 && exchange->reply[1] == code;
}
