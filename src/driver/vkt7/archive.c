/* Records are asked for by date, one period back for each depth. They carry no stamp, so the driver
 * puts in the date that it selected, and the divisors that give their numbers a meaning. */
#include <string.h>

#include "driver/vkt7/parts.h"
#include "model/codec.h"
#include "util/walltime.h"

#define DATE_SIZE 4
#define LAST_HOUR 23
#define YEAR_2000 946684800 /* a date has no earlier year */

struct shelf {
    struct vkt7_wish wish;
    int64_t newest; /* its stamp; for months, the month's first day */
    int report_day;
    struct vkt7_properties properties;
};

/* 0 if the reply lacks that date, or it is impossible. */
static int64_t date_at(const struct exchange *dates, size_t index)
{
    static const struct format format = {ENCODING_TIME_BYTES, .size = DATE_SIZE, .layout = "DMYh"};
    if ((index + 1) * DATE_SIZE > dates->reply[1])
        return 0;
    struct value date = codec_decode(&format, dates->reply + 2 + index * DATE_SIZE);
    return date.kind == VALUE_NUMBER ? (int64_t)date.number : 0;
}

/* A stamp is the start of the interval's last hour. A short month ends on its last day. */
static int64_t stamp_at(const struct archive_walk *walk, size_t depth)
{
    const struct shelf *shelf = walk->state;
    int64_t stamp = period_step(walk->archive->period, shelf->newest, -(int64_t)depth);
    if (walk->archive->period != PERIOD_MONTH)
        return stamp;
    struct civil_time civil = walltime_to_civil(stamp);
    civil.hour = LAST_HOUR;
    for (civil.day = shelf->report_day; !walltime_from_civil(&civil, &stamp);)
        civil.day--;
    return stamp;
}

static enum status find_newest_month(struct archive_walk *walk, int64_t now, struct error *error)
{
    struct shelf *shelf = walk->state;
    struct exchange service;
    TRY(vkt7_fetch_register(walk->meter, TEPLOCOM_SERVICE, &service, error));
    int day = service.reply[2 + VKT7_SERVICE_REPORT_DAY];
    struct civil_time civil = walltime_to_civil(now);
    shelf->report_day = day > 0 ? day : 1;
    walltime_from_civil(&(struct civil_time){civil.year, civil.month, 1, 0, 0, 0}, &shelf->newest);
    if (stamp_at(walk, 0) >= now)
        shelf->newest = period_step(PERIOD_MONTH, shelf->newest, -1);
    return STATUS_OK;
}

/* The meter does not tell where its months begin, nor before firmware 1.7 its days. */
static void find_extent(struct archive_walk *walk, const struct exchange *dates, int64_t now)
{
    struct shelf *shelf = walk->state;
    enum period period = walk->archive->period;
    int64_t step_s = period_step(period, 0, 1);
    int64_t first = date_at(dates, period == PERIOD_HOUR ? 0 : 2);
    shelf->newest = now - now % step_s - VKT7_HOUR_S;
    if (!first)
        return;
    /* After the clock was set back, the oldest record may have a later date than the newest. */
    int64_t count = now / step_s - first / step_s;
    if (count < 0)
        return;
    int64_t most = (int64_t)(VKT7_REACH * walk->archive->capacity);
    walk->count = (size_t)(count < most ? count : most);
    if (count > most)
        walk->notice =
            _("The archive begins much earlier than its capacity allows, as after a long "
              "pause or a change of the clock. Its oldest records are not read.");
}

static enum status begin(struct archive_walk *walk, struct error *error)
{
    const struct archive *archive = walk->archive;
    const struct vkt7_state *state = walk->meter->state;
    walk->state_size = sizeof(struct shelf);
    struct shelf *shelf = walk->state = mem_alloc(1, walk->state_size);
    shelf->wish.type = (enum vkt7_type)vkt7_place_of(archive->source).type;
    for (size_t i = 0; i < archive->layout->param_count; i++)
        shelf->wish.with_schemes |= vkt7_place_of(archive->layout->params[i].source).read >= 0;
    TRY(vkt7_fetch_properties(walk->meter, error));
    shelf->properties = state->properties;
    struct exchange dates;
    enum status status = vkt7_fetch_register(walk->meter, TEPLOCOM_DATES, &dates, error);
    if (vkt7_is_refusal(status, &dates, VKT7_NO_RECORD)) {
        walk->count = 0;
        return STATUS_OK;
    }
    if (status != STATUS_OK)
        return status;
    int64_t now = date_at(&dates, 1);
    if (!now)
        return FAIL(error, STATUS_UNSUPPORTED,
                    _("The meter's clock shows no possible time. Set it."));
    if (archive->period == PERIOD_MONTH)
        return find_newest_month(walk, now, error);
    find_extent(walk, &dates, now);
    return STATUS_OK;
}

/* VALUE_NONE leaves the field's zeros. */
static struct value field_value(const struct shelf *shelf, const struct vkt7_data *data,
                                const struct param *field, const struct vkt7_place *place)
{
    if (place->summary >= 0)
        return vkt7_summarise(data, place);
    if (place->read >= 0)
        return value_number(data->schemes[place->read == TEPLOCOM_SCHEME_2]);
    if (place->divisor >= 0)
        return value_number(vkt7_divisor(&shelf->properties, place->divisor, field->unit));
    if (place->element >= 0 && data->samples[place->element].given)
        return value_number(data->samples[place->element].numbers[place->part]);
    return value_none();
}

static enum status fill_record(const struct archive_walk *walk, int64_t stamp,
                               const struct vkt7_data *data, uint8_t *bytes, struct error *error)
{
    const struct archive *archive = walk->archive;
    const struct shelf *shelf = walk->state;
    for (size_t i = 0; i < archive->layout->param_count; i++) {
        const struct param *field = &archive->layout->params[i];
        struct vkt7_place place = vkt7_place_of(field->source);
        struct value value = field == archive->time ? value_number((double)stamp)
                                                    : field_value(shelf, data, field, &place);
        if (place.divisor >= 0 && value.number == 0)
            return vkt7_fail_unit(&shelf->properties, place.divisor, field, error);
        if (value.kind == VALUE_TEXT && strlen(value.text) > (size_t)field->format.size)
            memcpy(value.text + field->format.size - 2, " +", sizeof " +");
        if (value.kind != VALUE_NONE &&
            !codec_encode(&field->format, &value, bytes + archive->fields[i].offset))
            return INI_FAIL(error, field->source, "type",
                            _("The meter gave %.10g, which does not fit the field %s."),
                            value.number, field->name);
    }
    return STATUS_OK;
}

static enum status read_depth(struct archive_walk *walk, size_t depth, size_t wanted,
                              uint8_t *bytes, enum slot *found, struct error *error)
{
    (void)wanted; /* a request holds one record */
    const struct shelf *shelf = walk->state;
    struct vkt7_wish wish = shelf->wish;
    wish.stamp = stamp_at(walk, depth);
    *found = SLOT_END;
    if (wish.stamp < YEAR_2000)
        return STATUS_OK;
    struct vkt7_data data;
    bool exists;
    enum status status = vkt7_fetch_data(walk->meter, &wish, &data, &exists, error);
    *found = exists ? SLOT_RECORD : SLOT_HOLE;
    if (status != STATUS_OK || !exists)
        return status;
    return fill_record(walk, wish.stamp, &data, bytes, error);
}

const struct archive_ops vkt7_archive_ops = {
    .kind = ARCHIVE_RING,
    .by_date = true,
    .begin = begin,
    .read = read_depth,
};
