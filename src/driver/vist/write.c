/* Each change takes three requests: the two halves of the password, and then the value. */
#include <string.h>

#include "driver/vist/parts.h"
#include "link/frame/pdu.h"
#include "link/modbus/client.h"
#include "model/codec.h"

#define PASSWORD_ATTEMPTS 3

static bool parse_password(const char *text, uint32_t *out)
{
    uint64_t number = 0;
    for (const char *at = text; *at; at++) {
        if (*at < '0' || *at > '9')
            return false;
        number = number * 10 + (uint64_t)(*at - '0');
        if (number > UINT32_MAX)
            return false;
    }
    *out = (uint32_t)number;
    return *text != '\0';
}

static enum status fail_password_form(struct error *error)
{
    return FAIL(
        error, STATUS_INVALID,
        _("This meter's password is a number from 0 to 4294967295. Give its digits alone."));
}

enum status vist_check_password(const char *password, struct error *error)
{
    uint32_t number;
    return parse_password(password, &number) ? STATUS_OK : fail_password_form(error);
}

/* The meter checks the password only at the write that follows, so a half can be sent again without
 * counting as another try. */
static enum status send_half(struct link *link, int address, unsigned half, struct error *error)
{
    enum status status = STATUS_TIMEOUT;
    for (int i = 0;
         i < PASSWORD_ATTEMPTS && (status == STATUS_TIMEOUT || status == STATUS_BAD_FRAME); i++) {
        struct mb_block block = {
            .table = TABLE_HOLDING, .address = address, .count = 1, .secret = true};
        pdu_put_word(block.data, half);
        status = mb_write_single(link, &block, error);
    }
    return status == STATUS_ACCEPTED ? STATUS_OK : status;
}

static bool encode(const struct write_item *item, struct mb_block *out)
{
    *out = (struct mb_block){.table = TABLE_HOLDING,
                             .address = (int)vist_place_of(item->param->source).write,
                             .count = 1};
    return out->address >= 0 && codec_encode(&item->param->format, &item->stored, out->data);
}

static enum status write_one(struct link *link, uint32_t password, struct write_item *item,
                             struct error *error)
{
    struct mb_block block;
    encode(item, &block);
    enum status status = send_half(link, VIST_PASSWORD_HIGH, password >> 16, error);
    if (status == STATUS_OK)
        status = send_half(link, VIST_PASSWORD_LOW, password & UINT16_MAX, error);
    if (status == STATUS_OK)
        status = mb_write_single(link, &block, error);
    if (status == STATUS_REFUSED && block.exception == VIST_EXCEPTION_PASSWORD)
        status = FAIL(error, STATUS_DENIED, _("The meter did not accept the password."));
    item->sent = block.sent;
    item->status = status;
    return status;
}

enum status vist_write(struct meter *meter, struct write_item *items, size_t count,
                       struct error *error)
{
    uint32_t password = 0;
    enum status status =
        parse_password(meter->password, &password) ? STATUS_OK : fail_password_form(error);
    for (size_t i = 0; i < count; i++) {
        struct mb_block block;
        items[i].sent = false;
        if (status == STATUS_OK && !encode(&items[i], &block))
            status = FAIL(error, STATUS_INVALID, _("The value does not fit in %s."),
                          items[i].param->name);
    }
    for (size_t i = 0; i < count && status == STATUS_OK; i++)
        status = write_one(meter->link, password, &items[i], error);
    return status;
}
