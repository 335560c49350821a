/* A correction that the meter works off slowly. The meter does not tell that one is under way, so
 * that is judged from the history and from how far the clock has come. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "job/clock/clock.h"
#include "model/command.h"
#include "store/history.h"
#include "util/walltime.h"

/* Seconds made up in a second. No maker's document gives it, so it stands only until the meter has
 * shown its own. */
#define PACE_ASSUMED 0.01
/* Two measurements and their rounding can differ by less than this with no correction at all. */
#define PROGRESS_MIN_S 3
/* A meter that is this many times slower than assumed is taken to have stopped correcting. */
#define SLOWNESS_MAX 4

bool clock_is_gradual(const struct values *state)
{
    struct value value = values_eval(state, values_model(state)->clock_rules.gradual);
    return value_is_true(&value);
}

void clock_list_inputs(const struct model *model, struct param_list *out)
{
    const struct clock_rules *rules = &model->clock_rules;
    command_list_names(model, rules->refused, out);
    command_list_names(model, rules->gradual, out);
    command_list_names(model, rules->earliest, out);
}

double clock_short_of_archives_s(const struct values *state, double time)
{
    struct value earliest = values_eval(state, values_model(state)->clock_rules.earliest);
    if (earliest.kind != VALUE_NUMBER || clock_is_gradual(state))
        return 0;
    return fmax(earliest.number + 1 - time, 0);
}

struct clock_words clock_correction_words(double ends)
{
    struct clock_words words;
    char time[WALLTIME_TEXT_MAX];
    walltime_format(time, (int64_t)ceil(ends / 60) * 60, ' ');
    time[strlen("2026-01-15 12:00")] = '\0';
    snprintf(words.text, sizeof words.text,
             _("A gradual correction is under way, and is expected to end at about %s."), time);
    return words;
}

double clock_gradual_end(double now, double offset_s)
{
    return now + fabs(offset_s) / PACE_ASSUMED;
}

/* The last change to the clock, if it was a sync that the meter took gradually. */
struct correction {
    const struct param *clock;
    bool found;
    double started, offset_s;
};

static void note_correction(void *context, const struct history_entry *entry)
{
    struct correction *correction = context;
    if (strcmp(entry->name, correction->clock->name) != 0 ||
        !outcome_may_have_changed(entry->outcome))
        return;
    struct value sent = history_unpack(correction->clock, &entry->new_value);
    struct value held = history_unpack(correction->clock, &entry->read_back);
    correction->found = entry->outcome == OUTCOME_IN_PROGRESS &&
                        strcmp(entry->action, "clock") == 0 && held.kind == VALUE_NUMBER;
    correction->started = sent.number;
    correction->offset_s = held.number - sent.number;
}

/* 0 if the clock is not where that correction would have brought it. */
static double expected_end(const struct correction *correction, const struct clock_reading *reading)
{
    double elapsed_s = reading->host - correction->started, left_s = fabs(reading->offset_s);
    double progress_s = fabs(correction->offset_s) - left_s;
    if (elapsed_s < -PROGRESS_MIN_S || correction->offset_s * reading->offset_s < 0 ||
        progress_s + PROGRESS_MIN_S < elapsed_s * PACE_ASSUMED / SLOWNESS_MAX)
        return 0;
    double pace = progress_s >= PROGRESS_MIN_S ? progress_s / fmax(elapsed_s, 1) : PACE_ASSUMED;
    return reading->host + left_s / pace;
}

enum status clock_follow(struct session *session, struct clock_reading *reading,
                         struct error *error)
{
    const struct model *model = session->model;
    struct correction correction = {.clock = model->clock};
    reading->correction_ends = 0;
    if (model->clock_rules.gradual && *session->serial && reading->known &&
        fabs(reading->offset_s) > CLOCK_TOLERANCE_S)
        history_each(session->env->store, session_key(session), note_correction, &correction, NULL);
    if (!correction.found)
        return STATUS_OK;
    struct param_list inputs = {0};
    clock_list_inputs(model, &inputs);
    enum status status = session_read_available(session, &inputs, error);
    param_list_free(&inputs);
    if (status == STATUS_OK && clock_is_gradual(session->values))
        reading->correction_ends = expected_end(&correction, reading);
    return status;
}

enum status clock_look(struct session *session, struct clock_reading *out, struct error *error)
{
    TRY(clock_measure(session, out, error));
    return clock_follow(session, out, error);
}
