#include "job/archive/source.h"

#include <stdlib.h>
#include <string.h>

#include "job/archive/parts.h"
#include "os/spool.h"
#include "util/walltime.h"

#define FETCHES_BEFORE_ESTIMATE 3
/* Vouching costs as much as 50 bytes on the line, and a doubt costs the whole batch. So batches are
 * halved after a doubt, and grow again on a quiet line. */
#define BATCH_BYTES_MAX 2400ULL
#define BATCH_BYTES_MIN 150ULL
#define TURNAROUND_BYTES 24 /* the pauses of one exchange */
#define PARTING_REPLY_MS 400
#define PARTING_ATTEMPTS 2
#define DOUBTS_IN_A_ROW_MAX 12
/* Alike records that are read before the saved ones stand for the rest. */
#define ALIKE_RECORDS 24
#define ALIKE_SAMPLES 128

struct fresh {
    size_t depth;
    enum slot slot;
    bool is_new, asked_twice;
    uint8_t bytes[ARCHIVE_RECORD_MAX];
};

static void examine(struct source *source, struct finding *finding)
{
    const struct archive *archive = source->archive;
    finding->dated = finding->sound = false;
    if (finding->slot != SLOT_RECORD)
        return;
    record_decode(archive, finding->bytes, source->record);
    finding->dated = record_span(archive, source->record, &finding->span) &&
                     !record_is(source->record, archive->corrupt);
    finding->sound = finding->dated && !record_is(source->record, archive->empty);
}

static struct finding finding_of(struct source *source, enum slot slot, const uint8_t *bytes)
{
    struct finding finding = {.slot = slot};
    memcpy(finding.bytes, bytes, source->archive->size);
    examine(source, &finding);
    return finding;
}

int64_t source_depth_of(const struct source *source, int64_t time)
{
    enum period period = source->archive->period;
    if (period == PERIOD_MONTH) {
        struct civil_time civil = walltime_to_civil(time);
        return -(civil.year * 12LL + civil.month);
    }
    int64_t period_s = period_step(period, 0, 1);
    return source->walk.newest_start / period_s - time / period_s;
}

/* Records that lie in slots by their stamps are saved by their stamps too. */
static struct series_row row_of(struct source *source, size_t depth, const struct finding *finding)
{
    struct series_row row = {.depth = (int64_t)depth,
                             .time = finding->dated ? finding->span.time : 0,
                             .is_hole = finding->slot != SLOT_RECORD,
                             .is_idle =
                                 source->ops->is_idle && source->ops->is_idle(finding->bytes)};
    if (source->ops->kind == ARCHIVE_SLOTS && finding->dated)
        row.depth = source_depth_of(source, row.time);
    memcpy(row.bytes, finding->bytes, source->archive->size);
    return row;
}

static bool recall(void *context, uint8_t *bytes, size_t size)
{
    struct source *source = context;
    struct finding finding = finding_of(source, SLOT_RECORD, bytes);
    return finding.dated && series_recall(source->series, finding.span.time, bytes, size);
}

enum status source_open(struct source *source, struct session *session,
                        const struct archive *archive, struct source_options options,
                        struct error *error)
{
    *source = (struct source){
        .session = session,
        .archive = archive,
        .ops = session->meter.driver->archives,
        .options = options,
        .layout = archive_layout(archive),
        .record = values_new(archive->layout),
        .infers = options.trust != TRUST_NONE,
        .may_join = true,
        .fresh = spool_new(offsetof(struct fresh, bytes) + archive->size),
        .vouched = link_stats(session->link),
        .batch_bytes = BATCH_BYTES_MAX,
    };
    if (!source->ops)
        return FAIL(error, STATUS_UNSUPPORTED, _("The driver %s cannot read archives."),
                    session->meter.driver->name);
    return STATUS_OK;
}

/* Where a date has one place, the records of a clock that was set back shift no others. */
static size_t alike_proof(const struct source *source)
{
    const struct archive_ops *ops = source->ops;
    if (source->options.alike == ALIKE_BELIEVED || ops->by_date || ops->kind == ARCHIVE_SLOTS)
        return 1;
    if (source->options.alike == ALIKE_READ)
        return 0;
    return ops->kind == ARCHIVE_CURSOR ? ALIKE_SAMPLES : ALIKE_RECORDS;
}

/* Past the driver's header, and past the stamp if that comes first. */
static size_t values_from(const struct source *source)
{
    const struct archive *archive = source->archive;
    size_t header = source->ops->header_size;
    bool stamp_first = archive->time && archive->fields[archive->time->index].offset == (int)header;
    return header + (stamp_first ? (size_t)archive->time->format.size : 0);
}

/* Months are written in turn but saved by their stamps. Every reading visits all their slots. */
static bool shares_places(const struct source *source)
{
    return source->ops->kind == ARCHIVE_SLOTS && !source->walk.newest_start;
}

static void open_series(struct source *source)
{
    const struct session *session = source->session;
    const struct archive *archive = source->archive;
    const struct archive_walk *walk = &source->walk;
    struct archive_key key = {session_key(session), archive->name, session->identity.firmware,
                              archive->size, .layout = source->layout};
    struct series_rules rules = {
        .kind = source->ops->kind,
        .trust = source->options.trust,
        .known_from = source->ops->header_size,
        .known_size = archive->stable_size - source->ops->header_size,
        .values_from = values_from(source),
        .alike_proof = alike_proof(source),
        .ring_size = walk->ring_size ? walk->ring_size : archive->capacity,
        .newest_slot = walk->ring_size ? (int64_t)walk->newest_slot : -1,
        .needs_unbroken_run = walk->newest_start && source->options.trust != TRUST_NONE,
        .shares_places = shares_places(source),
    };
    source->series = series_open(session->env->store, &key, &rules);
    if (source->options.saving && source->options.trust != TRUST_NONE)
        source->walk.recall = recall;
    source->walk.context = source;
}

/* A clock that the meter refuses to give stays unknown. */
static enum status read_clock(struct source *source, struct error *error)
{
    struct meter *meter = source->walk.meter;
    struct read_item item = {.param = meter->model->clock};
    if (!item.param || source->ops->kind == ARCHIVE_SLOTS)
        return STATUS_OK;
    enum status status = meter->driver->read(meter, &item, 1, NULL, error);
    if (status == STATUS_OK && item.stored.kind == VALUE_NUMBER)
        source->walk.clock = (int64_t)item.stored.number;
    return status == STATUS_REFUSED ? STATUS_OK : status;
}

static enum status begin(struct source *source, struct error *error)
{
    free(source->walk.state);
    series_free(source->series);
    source->series = NULL;
    source->walk = (struct archive_walk){.meter = &source->session->meter,
                                         .archive = source->archive,
                                         .count = source->archive->capacity};
    enum status status = source->ops->begin(&source->walk, error);
    if (status == STATUS_OK && source->options.reads_clock && !source->walk.clock)
        status = read_clock(source, error);
    if (status != STATUS_OK)
        return status;
    free(source->positions);
    source->positions = mem_alloc(source->walk.count + 1, sizeof *source->positions);
    if (source->options.saving || source->options.counts_saved)
        open_series(source);
    source->begun = true;
    source->started_us = link_now_us(source->session->link);
    return STATUS_OK;
}

static unsigned long long unproven_bytes(const struct source *source)
{
    struct link_stats now = link_stats(source->session->link), then = source->vouched;
    return now.bytes_sent - then.bytes_sent + now.bytes_received - then.bytes_received +
           (now.exchanges - then.exchanges) * TURNAROUND_BYTES;
}

static void save_proven(struct source *source)
{
    if (!source->series || !source->options.saving)
        return;
    for (; source->saved < source->proven; source->saved++) {
        struct fresh fresh;
        spool_get(source->fresh, source->saved, &fresh);
        struct finding finding = finding_of(source, fresh.slot, fresh.bytes);
        struct series_row row = row_of(source, fresh.depth, &finding);
        if (fresh.slot == SLOT_RECORD || (fresh.slot == SLOT_HOLE && source->walk.newest_start))
            series_put(source->series, &row);
        source->has_saved |= fresh.slot == SLOT_RECORD;
    }
    series_flush(source->series);
}

static void take_checkpoint(struct source *source)
{
    struct checkpoint *checkpoint = &source->checkpoint;
    checkpoint->walk = source->walk;
    checkpoint->passed = source->passed;
    checkpoint->state = mem_resize(checkpoint->state, 1, source->walk.state_size);
    memcpy(checkpoint->state, source->walk.state, source->walk.state_size);
}

static enum status vouch(struct source *source, struct error *error)
{
    if (unproven_bytes(source) > 0) {
        enum status status = session_vouch(source->session, error);
        source->vouch_failed = status != STATUS_OK;
        if (status != STATUS_OK)
            return status;
        source->vouched = link_stats(source->session->link);
        source->batch_bytes += source->batch_bytes / 4;
        if (source->batch_bytes > BATCH_BYTES_MAX)
            source->batch_bytes = BATCH_BYTES_MAX;
        source->batches++;
    }
    source->proven = spool_count(source->fresh);
    save_proven(source);
    return STATUS_OK;
}

static enum status close_batch(struct source *source, struct error *error)
{
    enum status status = vouch(source, error);
    if (status == STATUS_OK)
        take_checkpoint(source);
    return status;
}

/* Forgets all that is not proven, and puts the driver back to where it then was. */
static void drop_batch(struct source *source)
{
    for (size_t i = source->proven; i < spool_count(source->fresh); i++) {
        struct fresh fresh;
        spool_get(source->fresh, i, &fresh);
        source->positions[fresh.depth] = 0;
    }
    source->proven = source->saved = spool_count(source->fresh);
    source->vouched = link_stats(source->session->link);
    source->batch_bytes =
        source->batch_bytes / 2 > BATCH_BYTES_MIN ? source->batch_bytes / 2 : BATCH_BYTES_MIN;
    size_t overshoot =
        source->passed > source->checkpoint.passed ? source->passed - source->checkpoint.passed : 0;
    source->passed = source->checkpoint.passed;
    source->begun = source->checkpoint.state != NULL;
    if (!source->begun)
        return;
    source->walk = source->checkpoint.walk;
    source->walk.rewound = true;
    source->walk.overshoot = overshoot;
    memcpy(source->walk.state, source->checkpoint.state, source->walk.state_size);
}

/* Tries to prove what was read before a failure, which a doubtful reply or another meter may have
 * caused. After an interruption it asks briefly, and only if the line has been answering. */
static enum status salvage(struct source *source, enum status failure, struct error *error)
{
    struct link *link = source->session->link;
    bool was_silent = link_stats(link).timeouts != source->vouched.timeouts;
    bool has_pending = source->options.saving && source->proven < spool_count(source->fresh);
    if (source->vouch_failed || failure == STATUS_PORT_LOST ||
        (failure == STATUS_TIMEOUT && !has_pending) ||
        (failure == STATUS_CANCELLED && (was_silent || !has_pending)))
        return failure;
    struct error cause;
    struct link_timing timing = link_timing(link);
    if (failure == STATUS_CANCELLED && timing.reply_ms > PARTING_REPLY_MS)
        link_set_timing(link, (struct link_timing){PARTING_REPLY_MS, PARTING_ATTEMPTS});
    link_hold_cancel(link, failure == STATUS_CANCELLED);
    enum status status =
        failure == STATUS_DOUBTFUL ? session_vouch(source->session, &cause) : vouch(source, &cause);
    link_hold_cancel(link, false);
    link_set_timing(link, timing);
    if (failure == STATUS_CANCELLED || (status != STATUS_CHANGED && status != STATUS_DOUBTFUL))
        return failure;
    return FAIL(error, status, "%s", cause.message);
}

static enum status run_once(struct source *source, source_plan *plan, void *context,
                            struct error *error)
{
    source->vouch_failed = false;
    enum status status = source->begun ? STATUS_OK : begin(source, error);
    if (status == STATUS_OK)
        status = plan(source, context, error);
    if (status == STATUS_OK)
        return close_batch(source, error);
    return salvage(source, status, error);
}

static enum reading_end end_of(const struct source *source, enum status status)
{
    if (status != STATUS_OK)
        return READING_BROKEN;
    return source->sees_whole_dates || shares_places(source) ? READING_WHOLE : READING_PART;
}

enum status source_run(struct source *source, source_plan *plan, void *context, struct error *error)
{
    for (size_t doubts = 0, settled = 0;;) {
        size_t batches = source->batches;
        enum status status = run_once(source, plan, context, error);
        save_proven(source);
        doubts = source->batches == batches ? doubts + 1 : 0;
        if (status == STATUS_DOUBTFUL && doubts < DOUBTS_IN_A_ROW_MAX) {
            drop_batch(source);
            continue;
        }
        if (status == STATUS_OK && source->fetched == settled)
            return STATUS_OK;
        if (source->series)
            series_settle(source->series, end_of(source, status));
        settled = source->fetched;
        if (status != STATUS_OK)
            return status;
    }
}

static void report(const struct source *source)
{
    const struct job_env *env = source->session->env;
    const char *label = phrase_text(source->archive->label);
    bool expects_none = source->options.expects_none;
    if (source->left == 0 || source->fetched < FETCHES_BEFORE_ESTIMATE) {
        job_report(env, 0, 0,
                   expects_none ? _("Checking that the archive is empty: %s")
                                : _("Reading the archive: %s"),
                   label);
        return;
    }
    double spent_s = (double)(link_now_us(source->session->link) - source->started_us) / 1e6;
    struct strbuf time = {0};
    job_add_time_left(&time, spent_s / (double)source->fetched * (double)source->left);
    job_report(env, source->fetched, source->fetched + source->left,
               expects_none ? _("Checking that the archive is empty: %s, %s")
                            : _("Reading the archive: %s, %s"),
               label, strbuf_text(&time));
    strbuf_free(&time);
}

static enum status fetch(struct source *source, size_t depth, size_t wanted, struct error *error)
{
    if (cancel_requested(source->session->env->cancel))
        return FAIL(error, STATUS_CANCELLED, _("Interrupted."));
    report(source);
    size_t fitting = source->batch_bytes / source->archive->size + 1;
    if (source->batch_bytes < BATCH_BYTES_MAX && wanted > fitting)
        wanted = fitting;
    struct fresh fresh = {.depth = depth, .asked_twice = source->positions[depth] != 0};
    enum status status =
        source->ops->read(&source->walk, depth, wanted, fresh.bytes, &fresh.slot, error);
    if (status != STATUS_OK)
        return status;
    source->fetched++;
    source->passed = depth + 1;
    struct finding finding = finding_of(source, fresh.slot, fresh.bytes);
    struct series_row row = row_of(source, depth, &finding);
    enum familiarity familiarity =
        source->options.saving ? series_meet(source->series, &row) : RECORD_NEW;
    fresh.is_new = familiarity == RECORD_NEW;
    spool_add(source->fresh, &fresh);
    source->positions[depth] = (uint32_t)spool_count(source->fresh);
    if (unproven_bytes(source) == 0)
        source->proven = spool_count(source->fresh);
    bool joins = familiarity == RECORD_LEADS_ON && source->may_join;
    if (joins || unproven_bytes(source) >= source->batch_bytes)
        status = close_batch(source, error);
    if (joins && status == STATUS_OK)
        series_join(source->series);
    return status;
}

/* A cursor has to pass the saved records again. */
static enum status pass_to(struct source *source, size_t depth, struct error *error)
{
    size_t left = source->left;
    while (source->ops->kind == ARCHIVE_CURSOR && source->passed < depth) {
        source->left = left + depth - source->passed;
        enum status status = fetch(source, source->passed, 1, error);
        if (status != STATUS_OK)
            return status;
    }
    return STATUS_OK;
}

static const struct series_row *saved_at(struct source *source, size_t depth)
{
    const struct series_row *row =
        source->series ? series_get(source->series, (int64_t)depth) : NULL;
    return row && row->depth == (int64_t)depth ? row : NULL;
}

static bool was_hole(struct source *source, size_t depth)
{
    const struct series_row *row = saved_at(source, depth);
    return row && row->is_hole;
}

/* Of the saved records that equal a cursor's oldest, the deepest is taken for it. */
static bool is_oldest(struct source *source, const struct series_row *row)
{
    const uint8_t *oldest = source->walk.oldest;
    size_t size = source->archive->size;
    if (!oldest || memcmp(oldest, row->bytes, size) != 0)
        return false;
    while ((row = series_get(source->series, row->depth + 1)) &&
           row->depth < (int64_t)source->walk.count)
        if (memcmp(oldest, row->bytes, size) == 0)
            return false;
    return true;
}

/* Only the two ends of a run of blank slots are read again on each visit. If an end now holds a
 * record, its neighbour is read too. */
static bool infer(struct source *source, size_t depth, struct finding *out)
{
    const struct series_row *row = source->infers ? saved_at(source, depth) : NULL;
    if (!row || (!row->checked && source->options.trust != TRUST_ALL))
        return false;
    if (row->is_hole) {
        *out = (struct finding){.slot = SLOT_HOLE};
        return depth > 0 && was_hole(source, depth + 1) && was_hole(source, depth - 1);
    }
    *out = finding_of(source, SLOT_RECORD, row->bytes);
    if (is_oldest(source, row))
        source->walk.count = depth + 1;
    return true;
}

/* A copy that was saved earlier may hold what the meter has since lost, or its first date. */
static void get_fresh(struct source *source, size_t depth, struct finding *out)
{
    const struct archive *archive = source->archive;
    struct fresh fresh;
    spool_get(source->fresh, source->positions[depth] - 1, &fresh);
    size_t from = source->ops->header_size;
    bool may_differ = from > 0 || archive->stable_size < archive->size;
    const struct series_row *row = may_differ ? saved_at(source, depth) : NULL;
    bool is_copy = row && !row->is_hole &&
                   memcmp(row->bytes + from, fresh.bytes + from, archive->stable_size - from) == 0;
    *out = finding_of(source, fresh.slot, is_copy ? row->bytes : fresh.bytes);
    out->is_new = fresh.is_new;
}

enum status source_get(struct source *source, size_t depth, size_t wanted, struct finding *out,
                       struct error *error)
{
    *out = (struct finding){.slot = SLOT_END};
    if (depth >= source->walk.count || (!source->positions[depth] && infer(source, depth, out)))
        return STATUS_OK;
    if (!source->positions[depth]) {
        size_t end = source_next_saved(source, depth + 1);
        end = end < source->walk.count ? end : source->walk.count;
        enum status status = pass_to(source, depth, error);
        if (status == STATUS_OK)
            status = fetch(source, depth, wanted < end - depth ? wanted : end - depth, error);
        if (status != STATUS_OK)
            return status;
    }
    get_fresh(source, depth, out);
    return STATUS_OK;
}

enum status source_ask_again(struct source *source, size_t depth, struct error *error)
{
    struct fresh fresh = {0};
    if (source->positions[depth])
        spool_get(source->fresh, source->positions[depth] - 1, &fresh);
    return fresh.asked_twice ? STATUS_OK : fetch(source, depth, 1, error);
}

size_t source_next_saved(struct source *source, size_t depth)
{
    const struct series_row *row =
        source->series && source->infers ? series_get(source->series, (int64_t)depth) : NULL;
    return row && (row->checked || source->options.trust == TRUST_ALL) ? (size_t)row->depth
                                                                       : SIZE_MAX;
}

bool source_is_unsure(const struct source *source)
{
    return source->series && series_is_unsure(source->series);
}

void source_tell_of_saved(const struct source *source)
{
    const struct job_env *env = source->session->env;
    if (!source->series)
        return;
    size_t overruled = series_overruled(source->series);
    size_t ambiguous = series_ambiguous(source->series);
    if (overruled > 0)
        job_notice(env,
                   _("Saved records that differ from the meter's: %zu. The meter's are used from "
                     "now on, and the old ones are kept aside in the database."),
                   overruled);
    if (ambiguous > 0)
        job_notice(env,
                   _("Records that cannot be told from ones saved under other dates: %zu. They are "
                     "new if the archive was cleared, and the same if only the clock was set. Both "
                     "are kept, so check the dates of saved records before you bill by them."),
                   ambiguous);
}

struct series_census source_survey(struct source *source, int64_t from, int64_t to)
{
    return source->series ? series_survey(source->series, from, to) : (struct series_census){0};
}

enum status source_close(struct source *source, struct error *error)
{
    enum status status = source->series ? series_status(source->series, error) : STATUS_OK;
    series_free(source->series);
    spool_free(source->fresh);
    values_free(source->record);
    free(source->positions);
    free(source->layout);
    free(source->walk.state);
    free(source->checkpoint.state);
    return status;
}
