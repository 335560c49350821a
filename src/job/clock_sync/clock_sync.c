/* The plan of a sync, and what its two ways of sending share. */
#include <math.h>

#include "job/clock_sync/parts.h"
#include "model/param.h"
#include "util/local.h"
#include "util/walltime.h"

/* A computer whose battery is flat starts in 1970, or in the year that it was made. */
#define HOST_YEAR_MIN 2025
#define HOST_YEAR_MAX 2069
#define HOST_JUMP_S 2
/* A meter that records each minute will not go back past its last record. If it leads by less than
 * this, the sync waits until the host's clock has passed that record. */
#define OUTWAITED_LEAD_S 45
#define SYNC_LENGTH_S 5

static enum status check_host(const struct session *session, struct error *error)
{
    int64_t now = (int64_t)job_host_time(session->env);
    int year = walltime_to_civil(now).year;
    if (year >= HOST_YEAR_MIN && year <= HOST_YEAR_MAX)
        return zone_check(session->env->zone, error);
    char text[WALLTIME_TEXT_MAX];
    walltime_format(text, now, ' ');
    return FAIL(error, STATUS_INVALID,
                _("This computer's clock says %s, which cannot be right. Set it first."), text);
}

static enum status check_meter(struct session *session, struct error *error)
{
    const struct model *model = session->model;
    const struct command *ways[] = {model->clock_rules.shift, model->clock_rules.clearing};
    struct param_list params = {0};
    clock_list_inputs(model, &params);
    write_list_checks(model->clock, &params);
    for (size_t i = 0; i < COUNT_OF(ways); i++)
        if (ways[i])
            write_list_checks(&ways[i]->target, &params);
    enum status status = write_check_meter(session, &params, error);
    param_list_free(&params);
    return status;
}

static enum status check_shift(const struct write_plan *plan, const struct clock_reading *reading,
                               struct error *error)
{
    long long limit_s = values_model(plan->before)->clock_rules.shift_limit_s;
    if (!reading->known)
        return FAIL(error, STATUS_UNSUPPORTED,
                    _("This meter's clock can only be shifted, and it holds no valid time to shift "
                      "from. Set it at the meter."));
    if (limit_s && fabs(round(reading->offset_s)) > (double)limit_s)
        return FAIL(error, STATUS_INVALID,
                    _("The clock is off by %s, and this meter allows shifts of %g h in all. Check "
                      "the zone (%s), or set the clock at the meter."),
                    clock_offset_words(reading->offset_s).text, (double)limit_s / 3600,
                    clock_zone_words(plan->zone).text);
    return STATUS_OK;
}

static enum status check_way(const struct write_plan *plan, const struct clock_reading *reading,
                             struct error *error)
{
    const struct model *model = values_model(plan->before);
    const struct param *target = plan->command ? &plan->command->target : model->clock;
    if (target->level == LEVEL_NONE)
        return FAIL(error, STATUS_UNSUPPORTED,
                    _("The clock of the %s cannot be set over the link. Set it at the meter."),
                    phrase_text(model->info.title));
    TRY(param_check_access(target, plan->before, error));
    if (model->clock_rules.shift)
        return check_shift(plan, reading, error);
    return param_check_value(model->clock, plan->before, &plan->rows->new_value, error);
}

/* A correction shows in the archives, so a clock within half the tolerance is left alone. */
static bool is_right(const struct clock_reading *reading)
{
    return clock_is_proven(reading) && fabs(reading->offset_s) <= CLOCK_TOLERANCE_S / 2;
}

static enum status fill_plan(struct write_plan *plan, const struct session *session,
                             const struct clock_reading *reading, bool may_clear,
                             struct error *error)
{
    const struct clock_rules *rules = &session->model->clock_rules;
    struct write_row *row = plan->rows;
    row->new_value = value_number(floor(reading->host));
    if (reading->known)
        row->old_value = value_number(row->new_value.number + round(reading->offset_s));
    if (is_right(reading)) {
        row->outcome = OUTCOME_UNCHANGED;
        row->step = 0;
        row->read_back = row->old_value = row->new_value;
        clock_note_offset(row, reading);
        return STATUS_OK;
    }
    if (reading->correction_ends) {
        row->outcome = OUTCOME_IN_PROGRESS;
        row->step = 0;
        row->read_back = row->old_value;
        clock_note_offset(row, reading);
        write_add_note(row, "%s %s", clock_correction_words(reading->correction_ends).text,
                       _("Nothing was sent."));
        return STATUS_OK;
    }
    plan->command = rules->shift;
    if (may_clear && !rules->shift &&
        clock_short_of_archives_s(plan->before, row->new_value.number) > 0)
        plan->command = rules->clearing;
    TRY(check_way(plan, reading, error));
    write_warn(plan, session);
    return clock_guard(plan, error);
}

/* For the host's clock to pass the meter's last record, or the one that it is just making. */
static size_t wait_needed_s(const struct values *state, const struct clock_reading *reading)
{
    if (!reading->known || is_right(reading) || reading->offset_s < 0 ||
        reading->offset_s > OUTWAITED_LEAD_S || !values_model(state)->clock_rules.earliest ||
        clock_is_gradual(state))
        return 0;
    double host = floor(reading->host), meter = reading->host + reading->offset_s;
    double minute = 60 * round(meter / 60);
    double wait_s = fmax(clock_short_of_archives_s(state, host),
                         fabs(meter - minute) < SYNC_LENGTH_S ? minute - host : 0);
    return wait_s <= OUTWAITED_LEAD_S + SYNC_LENGTH_S + 1 ? (size_t)wait_s : 0;
}

static enum status outwait_archives(struct session *session, size_t wait_s, struct error *error)
{
    enum status status = STATUS_OK;
    for (size_t done = 0; done < wait_s && status == STATUS_OK; done++) {
        job_report(session->env, done, wait_s, "%s",
                   _("Waiting for the time of the meter's last record to pass"));
        status = link_pause(session->link, 1000, error);
    }
    return status;
}

static enum status survey(struct session *session, struct clock_reading *reading,
                          struct error *error)
{
    TRY(session->model->clock ? check_meter(session, error) : STATUS_OK);
    return clock_look(session, reading, error);
}

static enum status survey_when_settable(struct session *session, struct clock_reading *reading,
                                        struct error *error)
{
    TRY(survey(session, reading, error));
    size_t wait_s = wait_needed_s(session->values, reading);
    if (!wait_s)
        return STATUS_OK;
    TRY(outwait_archives(session, wait_s, error));
    return survey(session, reading, error);
}

static enum status prepare_again(struct write_plan **out, struct session *session,
                                 const struct write_plan *reviewed, struct error *error)
{
    return clock_prepare(out, session, reviewed->destructive, error);
}

static enum status send_time(struct write_single *single, struct error *error)
{
    if (single->session->model->clock_rules.shift)
        return clock_shift(single, error);
    enum status status = clock_set(single, error);
    struct write_row *row = single->row;
    struct clock_reading *after = single->plan->clock;
    if (row->outcome != OUTCOME_IN_PROGRESS)
        return status;
    after->correction_ends = clock_gradual_end(after->host, after->offset_s);
    /* clock_follow() takes the starting offset from read_back minus new_value. */
    row->read_back = value_number(row->new_value.number + round(after->offset_s));
    return status;
}

enum status clock_prepare(struct write_plan **out, struct session *session, bool may_clear,
                          struct error *error)
{
    static const struct write_way way = {prepare_again, send_time};
    *out = NULL;
    struct clock_reading reading;
    TRY(check_host(session, error));
    TRY(survey_when_settable(session, &reading, error));
    struct write_plan *plan = write_single_plan(session, "clock", session->model->clock, &way);
    plan->clock = mem_alloc(1, sizeof *plan->clock);
    *plan->clock = reading;
    return write_hand_over(out, plan, fill_plan(plan, session, &reading, may_clear, error));
}

enum status clock_read_back(struct write_single *single, const struct clock_reading *before,
                            struct clock_reading *out, struct error *error)
{
    struct session *session = single->session;
    TRY(single->delivery == STATUS_OK || single->delivery == STATUS_REFUSED
            ? STATUS_OK
            : session_confirm(session, error));
    TRY(clock_measure(session, out, error));
    *single->plan->clock = *out;
    double jump_s = out->host - before->host - (double)(out->at_us - before->at_us) / 1e6;
    if (fabs(jump_s) > HOST_JUMP_S) {
        job_notice(session->env, _("This computer's clock has just moved by %s. Sync again."),
                   clock_span_words(jump_s).text);
        out->host -= jump_s;
        out->offset_s += jump_s;
    }
    single->row->read_back =
        out->known ? value_number(floor(out->host + out->offset_s)) : value_none();
    return STATUS_OK;
}

bool clock_may_be_right(const struct clock_reading *reading)
{
    return reading->known && fabs(reading->offset_s) <= CLOCK_TOLERANCE_S + reading->uncertainty_s;
}

bool clock_is_proven(const struct clock_reading *reading)
{
    return reading->known && fabs(reading->offset_s) + reading->uncertainty_s <= CLOCK_ERROR_MAX_S;
}

enum outcome clock_judge_near(struct write_row *row, const struct clock_reading *reading)
{
    if (clock_is_proven(reading))
        return OUTCOME_VERIFIED;
    write_add_note(row, _("The link is too slow to measure the clock more closely."));
    return OUTCOME_UNVERIFIABLE;
}

void clock_note_offset(struct write_row *row, const struct clock_reading *reading)
{
    if (reading->known)
        write_add_note(row, _("The meter differs from the host by %s (±%s s)."),
                       clock_offset_words(reading->offset_s).text,
                       local_fixed(ceil(reading->uncertainty_s * 10) / 10, 1).text);
    else
        write_add_note(row, _("The meter holds no valid time."));
}
