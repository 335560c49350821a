/* Which records a simulated meter has written, and when. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "sim/meter/archive_parts.h"
#include "util/number.h"
#include "util/walltime.h"

#define EVENT_STEP_S 60
#define ORDER_COUNT_MAX 100000000

struct shelf *shelf_of(const struct sim_meter *meter, const struct archive *archive)
{
    return &meter->archives->shelves[archive - meter->model->archives];
}

const struct stretch *shelf_stretch(const struct shelf *shelf, size_t number)
{
    size_t at = shelf->stretch_count - 1;
    while (shelf->stretches[at].first > number)
        at--;
    return &shelf->stretches[at];
}

int64_t shelf_step(const struct shelf *shelf, int64_t boundary, int64_t count)
{
    if (shelf->archive->period != PERIOD_NONE)
        return period_step(shelf->archive->period, boundary, count);
    return boundary + count * (shelf->interval_s ? shelf->interval_s : EVENT_STEP_S);
}

static int64_t boundary_before(const struct shelf *shelf, int64_t time)
{
    if (shelf->archive->period != PERIOD_MONTH)
        return time - time % shelf_step(shelf, 0, 1);
    struct civil_time civil = walltime_to_civil(time);
    walltime_from_civil(&(struct civil_time){civil.year, civil.month, 1, 0, 0, 0}, &time);
    return time;
}

static int64_t now_of(const struct sim_meter *meter)
{
    return (int64_t)floor(sim_meter_clock(meter));
}

/* Sets when the next record is due. */
static void aim(const struct sim_meter *meter, struct shelf *shelf, int64_t now)
{
    struct stretch *coming = &shelf->coming;
    coming->offset_s = (int64_t)values_eval(meter->values, shelf->offset_s).number;
    coming->boundary = shelf_step(shelf, boundary_before(shelf, now - coming->offset_s), 1);
}

static bool continues(const struct shelf *shelf, const struct stretch *next)
{
    if (shelf->stretch_count == 0 || next->logged || next->reset || next->clock_set)
        return false;
    const struct stretch *last = &shelf->stretches[shelf->stretch_count - 1];
    return !last->logged && last->moment == next->moment && last->offset_s == next->offset_s &&
           shelf_step(shelf, last->boundary, (int64_t)(next->first - last->first)) ==
               next->boundary;
}

/* Writes that many records, starting with the coming one. */
static void write_records(struct sim_meter *meter, struct shelf *shelf, size_t count)
{
    struct stretch next = shelf->coming;
    size_t room = shelf->wraps ? count : shelf->archive->capacity - next.first;
    size_t written = count < room ? count : room;
    next.moment = meter->archives->moment;
    if (written > 0 && !continues(shelf, &next)) {
        shelf->stretches = mem_grow(shelf->stretches, shelf->stretch_count, sizeof next);
        shelf->stretches[shelf->stretch_count++] = next;
        meter->archives->moment->used = true;
    }
    shelf->coming = (struct stretch){
        .first = next.first + written,
        .boundary = shelf_step(shelf, next.boundary, (int64_t)count),
        .offset_s = next.offset_s,
    };
}

static void show_last_time(struct sim_meter *meter, const struct shelf *shelf)
{
    const struct archive *archive = shelf->archive;
    if (!shelf->last_time)
        return;
    struct value time = value_number(0);
    if (shelf->coming.first > 0) {
        uint8_t bytes[ARCHIVE_RECORD_MAX];
        struct values *record = values_new(archive->layout);
        sim_archive_record(meter, archive, shelf->coming.first - 1, bytes);
        record_decode(archive, bytes, record);
        time = values_get(record, archive->time);
        values_free(record);
    }
    sim_meter_store(meter, shelf->last_time, &time);
}

static void refill(struct sim_meter *meter, struct shelf *shelf, size_t count)
{
    free(shelf->stretches);
    free(shelf->marked);
    building_history_free(shelf->history);
    shelf->history = building_history_new(&meter->building, meter->archives->moment->time);
    shelf->stretches = NULL;
    shelf->marked = NULL;
    shelf->stretch_count = shelf->marked_count = 0;
    shelf->coming = (struct stretch){.invented = true};
    aim(meter, shelf, now_of(meter));
    shelf->coming.boundary = shelf_step(shelf, shelf->coming.boundary, -(int64_t)count);
    write_records(meter, shelf, count);
    show_last_time(meter, shelf);
}

void sim_archive_clear(struct sim_meter *meter, const struct archive *archive)
{
    refill(meter, shelf_of(meter, archive), 0);
}

struct sim_extent sim_archive_extent(const struct sim_meter *meter, const struct archive *archive)
{
    size_t next = shelf_of(meter, archive)->coming.first;
    return (struct sim_extent){next > archive->capacity ? next - archive->capacity : 0, next};
}

int64_t sim_archive_time(const struct sim_meter *meter, const struct archive *archive,
                         size_t number)
{
    const struct shelf *shelf = shelf_of(meter, archive);
    const struct stretch *stretch = shelf_stretch(shelf, number);
    return shelf_step(shelf, stretch->boundary, (int64_t)(number - stretch->first)) +
           stretch->offset_s;
}

size_t sim_archive_run_start(const struct sim_meter *meter, const struct archive *archive,
                             size_t number)
{
    return shelf_stretch(shelf_of(meter, archive), number)->first;
}

bool sim_archive_find(const struct sim_meter *meter, const struct archive *archive, int64_t time,
                      size_t *number)
{
    struct sim_extent extent = sim_archive_extent(meter, archive);
    bool events = archive->period == PERIOD_NONE;
    for (size_t i = extent.first; i < extent.next; i++) {
        *number = events ? i : extent.next - 1 - (i - extent.first);
        int64_t end = sim_archive_time(meter, archive, *number);
        int64_t offset_s = shelf_stretch(shelf_of(meter, archive), *number)->offset_s;
        int64_t start = period_step(archive->period, end - offset_s, -1) + offset_s;
        if (events ? end >= time : start <= time && time < end)
            return true;
    }
    return false;
}

static void free_moment(struct moment *moment)
{
    values_free(moment->values);
    free(moment);
}

/* True if a total has gone down since the moment before. */
static bool take_moment(struct sim_meter *meter)
{
    const struct sim_rules *rules = &meter->profile.readings;
    struct moment *earlier = meter->archives->moment;
    struct moment *moment =
        mem_alloc(1, sizeof *moment + meter->model->param_count * sizeof moment->rates[0]);
    moment->time = sim_meter_clock(meter);
    moment->values = values_clone(meter->values);
    bool reset = false;
    for (size_t i = 0; i < meter->model->param_count; i++)
        moment->rates[i] = NAN;
    for (size_t i = 0; i < rules->count; i++) {
        const struct sim_rule *rule = &rules->items[i];
        if (!rule->accumulates)
            continue;
        const struct param *total = &meter->model->params[rule->slot];
        moment->rates[rule->slot] = sim_meter_eval(meter, rule->expr).number;
        reset |= earlier && fabs(values_get(meter->values, total).number) <
                                fabs(values_get(earlier->values, total).number) / 2;
    }
    moment->earlier = earlier && !earlier->used ? earlier->earlier : earlier;
    if (moment->earlier != earlier)
        free_moment(earlier);
    meter->archives->moment = moment;
    return reset;
}

/* Totals grow at changing rates, so a record takes them from a moment of its own. Shorter intervals
 * than an hour would cost too much memory. */
static bool wants_moment(const struct sim_meter *meter)
{
    for (size_t i = 0; i < meter->model->archive_count; i++) {
        const struct shelf *shelf = &meter->archives->shelves[i];
        if (shelf->archive->period >= PERIOD_HOUR &&
            shelf->coming.boundary + shelf->coming.offset_s <= now_of(meter))
            return true;
    }
    return false;
}

static void write_due(struct sim_meter *meter, struct shelf *shelf)
{
    const struct stretch *coming = &shelf->coming;
    if (shelf->archive->period == PERIOD_NONE && shelf->interval_s == 0)
        return;
    int64_t due = 0;
    while (shelf_step(shelf, coming->boundary, due) + coming->offset_s <= now_of(meter))
        due++;
    if (due == 0)
        return;
    write_records(meter, shelf, (size_t)due);
    show_last_time(meter, shelf);
}

void sim_archives_advance(struct sim_meter *meter, bool changed)
{
    struct sim_archives *archives = meter->archives;
    if (!archives || meter->model->archive_count == 0)
        return;
    bool clock_set = archives->clock_set;
    bool reset = (changed || clock_set) && take_moment(meter);
    if (!changed && !clock_set && wants_moment(meter))
        take_moment(meter);
    archives->clock_set = false;
    for (size_t i = 0; i < meter->model->archive_count; i++) {
        struct shelf *shelf = &archives->shelves[i];
        shelf->coming.reset |= reset;
        shelf->coming.clock_set |= clock_set;
        write_due(meter, shelf);
        if (changed)
            aim(meter, shelf, now_of(meter));
    }
}

void sim_archives_follow_clock(struct sim_meter *meter)
{
    if (!meter->archives)
        return;
    meter->archives->clock_set = true;
    for (size_t i = 0; i < meter->model->archive_count; i++)
        aim(meter, &meter->archives->shelves[i], now_of(meter));
}

void sim_archives_rebuild(struct sim_meter *meter)
{
    for (size_t i = 0; i < meter->model->archive_count; i++)
        building_history_forget(meter->archives->shelves[i].history);
}

static bool is_logged(const struct shelf *shelf, const struct sim_change *changes, size_t at)
{
    const struct param *param = changes[at].param;
    int address = param->location.address;
    for (size_t i = 0; i < at; i++)
        if (journal_covers(changes[i].param, address))
            return false;
    return shelf->archive->address && journal_covers(param, address) &&
           (shelf->level == LEVEL_NONE || shelf->level == param->level);
}

void sim_archives_log(struct sim_meter *meter, const struct sim_change *changes, size_t count)
{
    for (size_t k = 0; k < meter->model->archive_count; k++) {
        struct shelf *shelf = &meter->archives->shelves[k];
        for (size_t i = 0; i < count; i++) {
            if (!is_logged(shelf, changes, i) ||
                meter->cells[changes[i].param->index].ignores_writes)
                continue;
            int address = changes[i].param->location.address;
            shelf->coming.logged = true;
            shelf->coming.boundary = now_of(meter) - shelf->coming.offset_s;
            shelf->coming.entry =
                (struct journal_entry){address, journal_contents(meter->trial, address),
                                       journal_contents(meter->values, address)};
            write_records(meter, shelf, 1);
            show_last_time(meter, shelf);
        }
    }
}

static enum status mark(struct sim_meter *meter, struct shelf *shelf, unsigned marks, size_t depth,
                        struct error *error)
{
    struct sim_extent extent = sim_archive_extent(meter, shelf->archive);
    if (depth >= extent.next - extent.first)
        return FAIL(error, STATUS_INVALID, _("The archive %s has fewer records than that."),
                    shelf->archive->name);
    shelf->marked = mem_grow(shelf->marked, shelf->marked_count, sizeof *shelf->marked);
    shelf->marked[shelf->marked_count++] = (struct marked){extent.next - 1 - depth, marks};
    return STATUS_OK;
}

enum status sim_archives_obey(struct sim_meter *meter, const char *name, const char *text,
                              struct error *error)
{
    static const char *const marks[] = {"empty", "corrupt", "fault"}; /* as enum sim_mark */
    const char *what = strrchr(name, ':') + 1;
    char *archive_name = mem_printf("%.*s", (int)(what - 1 - name), name);
    const struct archive *archive;
    enum status status = model_find_archive(meter->model, archive_name, &archive, error);
    free(archive_name);
    long long number;
    if (status != STATUS_OK)
        return status;
    if (!number_parse_int(text, 0, ORDER_COUNT_MAX, &number))
        return FAIL(error, STATUS_INVALID, _("\"%s\" is not a count of records."), text);
    for (size_t i = 0; i < COUNT_OF(marks); i++)
        if (strcmp(marks[i], what) == 0)
            return mark(meter, shelf_of(meter, archive), 1U << i, (size_t)number, error);
    if (strcmp(what, "count") != 0)
        return FAIL(error, STATUS_INVALID,
                    _("An archive takes the orders count, empty, corrupt and fault."));
    refill(meter, shelf_of(meter, archive), (size_t)number);
    return STATUS_OK;
}

enum status sim_archives_open(struct sim_meter *meter, struct error *error)
{
    size_t count = meter->model->archive_count;
    struct sim_archives *archives = meter->archives =
        mem_alloc(1, sizeof *archives + count * sizeof archives->shelves[0]);
    TRY(shelves_load(meter, error));
    if (count == 0)
        return STATUS_OK;
    take_moment(meter);
    for (size_t i = 0; i < count; i++)
        refill(meter, &archives->shelves[i], (size_t)archives->shelves[i].count);
    return STATUS_OK;
}

void sim_archives_close(struct sim_meter *meter)
{
    struct sim_archives *archives = meter->archives;
    if (!archives)
        return;
    for (size_t i = 0; i < meter->model->archive_count; i++) {
        free(archives->shelves[i].stretches);
        free(archives->shelves[i].marked);
        building_history_free(archives->shelves[i].history);
    }
    for (struct moment *moment = archives->moment, *earlier; moment; moment = earlier) {
        earlier = moment->earlier;
        free_moment(moment);
    }
    free(archives);
}
