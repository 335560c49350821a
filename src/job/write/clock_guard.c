/* The rules for any change to the clock, by a sync or by `set`. The warnings hold no figure that
 * runs with time, since one that changes after the review stops the write. */
#include <math.h>

#include "job/backup/backup.h"
#include "job/clock/clock.h"
#include "job/write/parts.h"
#include "model/archive.h"

/* The write follows the last check by a moment, in which a boundary may come. */
#define BOUNDARY_MARGIN_S 5
/* A shorter jump forward takes only the slots of records that were within a day of being replaced.
 */
#define SKIP_HARMLESS_S 86400

static bool holds(const struct values *state, const struct expr *expr)
{
    struct value value = values_eval(state, expr);
    return value_is_true(&value);
}

static enum status refuse_behind(const struct write_plan *plan, struct error *error)
{
    const struct values *state = plan->before;
    const struct model *model = values_model(state);
    struct value earliest = values_eval(state, model->clock_rules.earliest);
    error_format(error,
                 _("The meter's archives reach %s, and its clock will not go back past them. The "
                   "zone in use is %s."),
                 param_words(model->clock, state, &earliest).text,
                 clock_zone_words(plan->zone).text);
    if (*phrase_text(model->clock_rules.backward_note))
        error_append(error, "%s", phrase_text(model->clock_rules.backward_note));
    if (model->clock_rules.clearing)
        error_append(error, _("\"clock sync --clear-archives\" sets it by erasing the archives."));
    return STATUS_DENIED;
}

static enum status check_allowed(const struct write_plan *plan, const struct write_row *row,
                                 struct error *error)
{
    const struct clock_rules *rules = &values_model(plan->before)->clock_rules;
    if (holds(plan->before, rules->refused))
        return FAIL(error, STATUS_DENIED, "%s %s",
                    _("The meter takes no new time in its present state."),
                    phrase_text(rules->refused_note));
    bool clears = plan->command && plan->command == rules->clearing;
    if (!clears && clock_short_of_archives_s(plan->before, row->new_value.number) > 0)
        return refuse_behind(plan, error);
    return STATUS_OK;
}

static bool keeps(const struct model *model, enum period period)
{
    for (size_t i = 0; i < model->archive_count; i++)
        if (model->archives[i].period == period)
            return true;
    return false;
}

/* Days and months end on an hour. An archive of events has no boundaries. */
static bool crosses_boundary(const struct model *model, double from, double to)
{
    if (model->archive_count && !keeps(model, PERIOD_HOUR) && !keeps(model, PERIOD_DAY) &&
        !keeps(model, PERIOD_MONTH))
        return to < from;
    return floor(fmin(from, to) / 3600) != floor((fmax(from, to) + BOUNDARY_MARGIN_S) / 3600);
}

/* Whether a minute ends within the change depends on the second at which it is confirmed. */
static void warn_of_boundary(struct write_plan *plan, double from, double to)
{
    const struct model *model = values_model(plan->before);
    const struct clock_rules *rules = &model->clock_rules;
    const char *note = phrase_text(to > from ? rules->forward_note : rules->backward_note);
    bool crosses = crosses_boundary(model, from, to);
    if (to < from && crosses && !rules->earliest)
        write_add_warning(plan, _("The clock goes back over archived time. %s"),
                          *note ? note
                                : _("Records may then repeat a time, or replace earlier ones."));
    if (to > from && (crosses || keeps(model, PERIOD_MINUTE)))
        write_add_warning(plan,
                          crosses ? _("The clock goes forward across an archive boundary. %s")
                                  : _("The change may cross a boundary of the minute archive. %s"),
                          *note ? note
                                : _("The open interval ends early, and those that are skipped get "
                                    "no data."));
}

static void warn_of_clearing(struct write_plan *plan)
{
    const char *note = phrase_text(values_model(plan->before)->clock_rules.backward_note);
    write_add_warning(plan,
                      _("The meter will not set its clock back past its archives, unless "
                        "they are erased. %s"),
                      note);
}

static void warn_of_jump(struct write_plan *plan, const struct write_row *row)
{
    const struct clock_rules *rules = &values_model(plan->before)->clock_rules;
    bool known = row->old_value.kind == VALUE_NUMBER;
    write_add_warning(plan,
                      known ? _("The clock moves by over 30 minutes, which usually means a wrong "
                                "time zone. The zone in use is %s; --tz gives another.")
                            : _("The meter holds no valid time to compare with. The zone in use "
                                "is %s; --tz gives another."),
                      clock_zone_words(plan->zone).text);
    if (rules->earliest && (!known || row->new_value.number > row->old_value.number))
        write_add_warning(plan, _("This meter will not go back past its archives, so a wrong jump "
                                  "forward cannot be taken back without erasing them."));
    if (!plan->confirm_reason)
        plan->confirm_reason = _("This moves the clock a long way.");
}

/* Each case here also has a warning, so none can arise unseen between the review and the write. A
 * long shift goes in whole hours first, and may cross a boundary on its way. */
static void protect_records(struct write_plan *plan, const struct write_row *row)
{
    const struct model *model = values_model(plan->before);
    const struct clock_rules *rules = &model->clock_rules;
    if (plan->backup || !model->archive_count || rules->earliest || clock_is_gradual(plan->before))
        return;
    double from = row->old_value.number, to = row->new_value.number;
    bool known = row->old_value.kind == VALUE_NUMBER;
    bool crosses = !known || crosses_boundary(model, from, to);
    bool redates = rules->records == RECORDS_REDATED && (crosses || fabs(to - from) > CLOCK_JUMP_S);
    bool skips = rules->records == RECORDS_SLOTTED && (!known || to - from > SKIP_HARMLESS_S);
    if (redates || skips)
        plan->backup = backup_new(0);
    else if (rules->records != RECORDS_KEPT && crosses && (!known || to < from))
        plan->backup = backup_new((int64_t)to);
}

enum status clock_guard(struct write_plan *plan, struct error *error)
{
    const struct model *model = values_model(plan->before);
    const struct write_row *row = write_find_row(plan, model->clock);
    if (!row || row->outcome != OUTCOME_PLANNED)
        return STATUS_OK;
    TRY(check_allowed(plan, row, error));
    double from = row->old_value.number, to = row->new_value.number;
    bool known = row->old_value.kind == VALUE_NUMBER;
    if (!known || fabs(to - from) > CLOCK_JUMP_S)
        warn_of_jump(plan, row);
    if (clock_is_gradual(plan->before))
        write_add_warning(plan, _("In its present state the meter corrects its clock gradually, so "
                                  "the result cannot be verified at once."));
    else if (plan->command && plan->command == model->clock_rules.clearing)
        warn_of_clearing(plan);
    else if (known)
        warn_of_boundary(plan, from, to);
    protect_records(plan, row);
    return STATUS_OK;
}

enum outcome clock_judge_gradual(const struct zone *zone, struct write_row *row,
                                 enum status delivery)
{
    if (!write_was_taken(delivery)) {
        write_add_note(row, _("No reply came, and a gradual correction does not show at once. Look "
                              "at the clock again later."));
        return OUTCOME_UNKNOWN;
    }
    double ends = clock_gradual_end(zone_now(zone), row->read_back.number - row->new_value.number);
    write_add_note(row, "%s", clock_correction_words(ends).text);
    return OUTCOME_IN_PROGRESS;
}
