#include "driver/tv7/tv7.h"

#include <stdio.h>
#include <string.h>

#include "driver/registers/registers.h"
#include "link/frame/screen.h"
#include "model/codec.h"

#define TYPE_CODE 0x1702
#define MODEL_05 5
#define HARDWARE_M 5
#define NUMBERS_MAX 8
#define NUMBER_STEP 0x103 /* it changes both bytes, and their sum */

/* The bytes of the first registers. */
enum head {
    HEAD_FIRMWARE = 2,
    HEAD_HARDWARE = 4,
    HEAD_MODEL = 9,
    HEAD_SIZE = 14,
};

static const struct format stamp_format = {ENCODING_TIME_BYTES, .size = TV7_STAMP_SIZE,
                                           .layout = "MDhY"};

int64_t tv7_time(const uint8_t *bytes, bool is_stamp)
{
    static const struct format whole = {ENCODING_TIME_BYTES, .size = 2 * TV7_TIME_COUNT,
                                        .layout = "MDhYsm"};
    struct value time = codec_decode(is_stamp ? &stamp_format : &whole, bytes);
    return time.kind == VALUE_NUMBER ? (int64_t)time.number : 0;
}

/* The number follows from the record, so it differs from request to request, and a trace can be
 * played back. It moves on where an older Vzlet meter would take the frame for a write. */
struct frame tv7_select(int address, enum tv7_archive code, int64_t stamp)
{
    struct frame request = {address, .pdu = {PDU_WRITE_READ},
                            .size = PDU_WRITE_READ_HEAD + 2 * TV7_SELECTION_COUNT};
    uint8_t *selection = request.pdu + PDU_WRITE_READ_HEAD;
    struct value time = value_number((double)stamp);
    pdu_put_word(request.pdu + 1, code == TV7_TOTALS ? TV7_TOTALS_RECORD : TV7_RECORD);
    pdu_put_word(request.pdu + 3, code == TV7_TOTALS ? TV7_TOTALS_RECORD_COUNT : TV7_RECORD_COUNT);
    pdu_put_word(request.pdu + 5, TV7_SELECTION);
    pdu_put_word(request.pdu + 7, TV7_SELECTION_COUNT);
    pdu_put_word(request.pdu + 9, 2 * TV7_SELECTION_COUNT);
    codec_encode(&stamp_format, &time, selection);
    pdu_put_word(selection + 6, code);
    for (unsigned tries = 0; tries < NUMBERS_MAX && (!tries || screen_begins_as_command(&request));
         tries++)
        pdu_put_word(selection - 2,
                     (unsigned)(stamp / 3600 * TV7_ARCHIVES + code) + tries * NUMBER_STEP);
    return request;
}

static bool selects(const uint8_t *pdu, size_t size)
{
    return size == PDU_WRITE_READ_HEAD + 2 * TV7_SELECTION_COUNT && pdu[0] == PDU_WRITE_READ &&
           pdu_word(pdu + 5) == TV7_SELECTION && pdu_word(pdu + 7) == TV7_SELECTION_COUNT;
}

static enum refusal classify_exception(int exception)
{
    return exception == PDU_ACCEPTED ? REFUSAL_OF_REGISTERS
                                     : link_classify_exception(NULL, exception);
}

static void describe_exception(struct strbuf *out, int exception)
{
    strbuf_add(out, exception == TV7_NO_RECORD ? _("no such record")
                                               : mb_exception_words(NULL, exception).text);
}

const struct dialect tv7_dialect = {
    .classify = classify_exception,
    .describe = describe_exception,
    .selects = selects,
};

static enum status get_code(const struct archive *archive, int *out, struct error *error)
{
    static const char *const words[] = {"hours", "days", "months", "totals", NULL};
    *out = -1;
    return ini_get_word(archive->source, "wire.archive", words, out, error);
}

enum tv7_archive tv7_code_of(const struct archive *archive)
{
    int code;
    get_code(archive, &code, NULL);
    return (enum tv7_archive)code;
}

static enum status check_archive(const struct archive *archive, struct error *error)
{
    static const char *const keys[] = {"wire.archive", NULL};
    static const enum period periods[] = {PERIOD_HOUR, PERIOD_DAY, PERIOD_MONTH, PERIOD_DAY};
    int code;
    TRY(driver_check_wire_keys("tv7", archive->source, keys, error));
    TRY(get_code(archive, &code, error));
    size_t size =
        TV7_HEADER_SIZE + 2 * (code == TV7_TOTALS ? TV7_TOTALS_RECORD_COUNT : TV7_RECORD_COUNT);
    if (code < 0 || archive->period != periods[code] || archive->size != size)
        return INI_FAIL(error, archive->source, "",
                        _("This archive needs \"wire.archive\", that archive's period, and a size "
                          "of %zu."),
                        size);
    return STATUS_OK;
}

static enum status open_meter(struct meter *meter, struct error *error)
{
    static const char *const no_keys[] = {NULL};
    const struct model *model = meter->model;
    TRY(driver_check_wire_keys("tv7", model->info.source, no_keys, error));
    for (size_t i = 0; i < model->param_count; i++)
        TRY(driver_check_wire_keys("tv7", model->params[i].source, no_keys, error));
    for (size_t i = 0; i < model->archive_count; i++)
        TRY(check_archive(&model->archives[i], error));
    struct register_map *map;
    TRY(register_map_new(&map, model, error));
    meter->state = map;
    meter->dialect = &tv7_dialect;
    return STATUS_OK;
}

static void close_meter(struct meter *meter)
{
    register_map_free(meter->state);
}

static void name_meter(const uint8_t *head, struct identity *out)
{
    static const char *const models[] = {"-01", "", "-03", "-04", "-04.1", "-05"};
    size_t model = head[HEAD_MODEL];
    snprintf(out->firmware, sizeof out->firmware, "%d.%02d", head[HEAD_FIRMWARE],
             head[HEAD_FIRMWARE + 1]);
    snprintf(out->ident, sizeof out->ident, "ТВ7%s%s %s",
             model < COUNT_OF(models) ? models[model] : "",
             head[HEAD_HARDWARE] >= HARDWARE_M ? "М" : "", out->firmware);
    if (model == MODEL_05)
        out->warning = _("Model 05 has a third heat input, and numbers its pipes differently. Only "
                         "two inputs are read: compare their pipes with the meter's display.");
}

/* It is known by its type code, and then by a clock that holds a time. */
static enum status identify(struct link *link, const struct candidates *candidates,
                            struct identity *out, struct error *error)
{
    struct mb_block head = {.table = TABLE_HOLDING, .count = HEAD_SIZE / 2, .identifies = true};
    enum status status = mb_read(link, &head, error);
    if (status == STATUS_REFUSED) {
        snprintf(out->ident, sizeof out->ident, _("exception %d to function %d"), head.exception,
                 PDU_READ_HOLDING);
        return STATUS_OK;
    }
    if (status != STATUS_OK)
        return status;
    if (pdu_word(head.data) != TYPE_CODE) {
        snprintf(out->ident, sizeof out->ident, "400001 = %u", pdu_word(head.data));
        return STATUS_OK;
    }
    driver_take_time(link);
    struct mb_block clock = {.table = TABLE_HOLDING, .address = TV7_CLOCK, .count = TV7_TIME_COUNT};
    status = mb_read(link, &clock, error);
    if (status != STATUS_OK && status != STATUS_REFUSED)
        return status;
    const struct model_info *info = candidates->named ? candidates->named : candidates->models[0];
    bool has_clock = status == STATUS_OK && tv7_time(clock.data, false);
    out->likely = has_clock ? NULL : info;
    out->info = has_clock || candidates->named ? info : NULL;
    name_meter(head.data, out);
    return STATUS_OK;
}

static enum status read_items(struct meter *meter, struct read_item *items, size_t count,
                              const struct read_progress *progress, struct error *error)
{
    return registers_read(meter, meter->state, items, count, progress, error);
}

const struct driver tv7_driver = {
    .name = "tv7",
    .answers_probe_of = "trim",
    .open = open_meter,
    .close = close_meter,
    .identify = identify,
    .read = read_items,
    .archives = &tv7_archive_ops,
};
