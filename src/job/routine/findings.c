/* One list of all that a reading has found, and one of what has changed. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "job/routine/parts.h"
#include "job/visit/visit.h"
#include "model/form/labels.h"
#include "model/units.h"
#include "util/local.h"

#define CHANGES_NAMED 5

static struct routine_finding copy_finding(struct routine_finding finding, struct arena *arena)
{
    finding.id = arena_strdup(arena, finding.id);
    finding.brief = arena_strdup(arena, finding.brief);
    finding.message = arena_strdup(arena, finding.message);
    return finding;
}

static void add_finding(struct routine *routine, struct routine_finding finding)
{
    struct routine_result *result = &routine->result;
    struct arena *arena = &routine->holder.arena;
    result->findings = arena_grow(arena, result->findings, result->finding_count, sizeof finding);
    size_t place = result->finding_count++;
    for (; place > 0 && result->findings[place - 1].gravity > finding.gravity; place--)
        result->findings[place] = result->findings[place - 1];
    result->findings[place] = copy_finding(finding, arena);
    result->errors += finding.gravity == GRAVITY_ERROR;
    result->warnings += finding.gravity == GRAVITY_WARNING;
}

void findings_add_check(struct routine *routine, const struct model *model,
                        const struct check_result *check)
{
    for (size_t i = 0; i < check->count; i++) {
        const struct check_finding *found = &check->findings[i];
        struct strbuf message = {0};
        labels_add(&message, model, found->message);
        add_finding(routine,
                    (struct routine_finding){
                        found->id,
                        found->severity == SEVERITY_ERROR ? GRAVITY_ERROR : GRAVITY_WARNING,
                        .brief = found->seen, .message = strbuf_text(&message)});
        strbuf_free(&message);
    }
}

void findings_add_diagnosis(struct routine *routine, const struct diagnose_result *result)
{
    const struct diagnosis *diagnosis = &result->diagnosis;
    for (size_t i = 0; i < diagnosis->count; i++) {
        const struct episode *episode = &diagnosis->episodes[i];
        char *time = episode_time(episode), *message = episode_message(episode);
        char *name = diagnose_name(result, episode), *brief = mem_printf("%s: %s.", name, time);
        char *whole = mem_printf("%s %s", brief, message);
        add_finding(routine,
                    (struct routine_finding){episode_id(episode->kind), episode->gravity, brief,
                                             whole, episode->system, episode->start, episode->end});
        free(whole);
        free(brief);
        free(name);
        free(time);
        free(message);
    }
}

void findings_add_statement(struct routine *routine)
{
    if (routine->no_statement)
        return;
    char *warnings = statement_warnings(&routine->statement);
    for (char *at = strchr(warnings, '\n'); at; at = strchr(at, '\n'))
        *at = ' ';
    char *text =
        mem_printf(_("The statement for %s has a warning. %s"), routine->month_name, warnings);
    if (*warnings)
        add_finding(routine, (struct routine_finding){"statement", GRAVITY_WARNING, .brief = text,
                                                      .message = text});
    free(text);
    free(warnings);
}

void findings_add_dues(struct routine *routine)
{
    struct due *dues;
    size_t count = sites_due(routine->card, 1, routine->time, DUE_WITHIN_DAYS, &dues);
    for (size_t i = 0; i < count; i++) {
        struct card_words words = due_sentence(&dues[i]);
        add_finding(routine, (struct routine_finding){
                                 "verification", dues[i].days < 0 ? GRAVITY_WARNING : GRAVITY_INFO,
                                 .brief = words.text, .message = words.text});
    }
    free(dues);
}

static void add_value(struct strbuf *out, const struct session *session, const struct param *param,
                      const struct value *value)
{
    if (!param)
        history_format_value(out, NULL, value);
    else if (param->tags & TAG_SECRET)
        strbuf_add(out, "••••");
    else
        units_format_with_unit(out, param, session->values, value);
}

static void add_change(struct routine *routine, const struct session *session,
                       const struct visit_write *write, bool by_others)
{
    const struct history_entry *entry = &write->entry;
    struct arena *arena = &routine->holder.arena;
    struct strbuf words = {0};
    strbuf_add(&words, write->param ? phrase_text(write->param->label) : entry->name);
    if (!write->command) {
        strbuf_add(&words, ": ");
        add_value(&words, session, write->param, &entry->old_value);
        strbuf_add(&words, " → ");
        add_value(&words, session, write->param, &entry->new_value);
    }
    if (!by_others && entry->outcome != OUTCOME_VERIFIED)
        strbuf_printf(&words, " (%s)", outcome_text(entry->outcome));
    routine->changes =
        arena_grow(arena, routine->changes, routine->change_count, sizeof *routine->changes);
    routine->changes[routine->change_count++] = (struct routine_change){
        entry->time,      by_others,        arena_strdup(arena, entry->name),        write->param,
        entry->old_value, entry->new_value, arena_strdup(arena, strbuf_text(&words))};
    strbuf_free(&words);
}

static void warn_of_changes(struct routine *routine)
{
    struct strbuf text = {0};
    strbuf_printf(&text, _("Settings that others have changed: %zu."), routine->change_count);
    for (size_t i = 0; i < routine->change_count && i <= CHANGES_NAMED; i++)
        strbuf_join(&text, i ? "; " : " ", i < CHANGES_NAMED ? routine->changes[i].words : "…");
    add_finding(routine, (struct routine_finding){"outside-change", GRAVITY_WARNING,
                                                  .brief = text.data, .message = text.data});
    strbuf_free(&text);
}

enum status findings_add_changes(struct routine *routine, const struct session *session, bool warn,
                                 struct error *error)
{
    struct visit_log log = {0};
    enum status status = visit_log_load(&log, session, routine->since + 1, error);
    for (size_t i = 0; i < log.outside_count; i++)
        if (log.outside[i].entry.time >= log.since)
            add_change(routine, session, &log.outside[i], true);
    if (warn && routine->change_count)
        warn_of_changes(routine);
    for (size_t i = 0; i < log.count; i++)
        if (log.writes[i].entry.outcome != OUTCOME_REFUSED)
            add_change(routine, session, &log.writes[i], false);
    arena_free(&log.arena);
    return status;
}

struct routine_result routine_result_copy(const struct routine_result *result, struct arena *arena)
{
    struct routine_result copy = *result;
    copy.findings = arena_alloc(arena, result->finding_count, sizeof *copy.findings);
    for (size_t i = 0; i < result->finding_count; i++)
        copy.findings[i] = copy_finding(result->findings[i], arena);
    return copy;
}

static bool is_off_by(const struct routine_result *result, double limit_s)
{
    return result->has_clock && (!result->clock.known || fabs(result->clock.offset_s) > limit_s);
}

bool routine_clock_is_off(const struct routine_result *result)
{
    return is_off_by(result, CHECK_CLOCK_WARNING_S);
}

bool routine_offers_sync(const struct routine_result *result)
{
    return is_off_by(result, CLOCK_TOLERANCE_S + result->clock.uncertainty_s) &&
           result->clock_is_settable && !result->clock.correction_ends;
}

struct clock_words routine_clock_words(const struct routine_result *result)
{
    struct clock_line lines[CLOCK_LINE_COUNT];
    clock_describe(&result->clock, NULL, result->clock.host, lines);
    if (!result->clock.known)
        return lines[0].words;
    return routine_clock_is_off(result) ? clock_offset_words(result->clock.offset_s)
                                        : lines[2].words;
}

const char *routine_mark(const struct routine_finding *finding)
{
    return finding->gravity == GRAVITY_ERROR     ? "✗"
           : finding->gravity == GRAVITY_WARNING ? "!"
                                                 : "·";
}

struct card_words routine_since_words(const struct routine *routine)
{
    struct card_words words;
    snprintf(words.text, sizeof words.text,
             routine->since == routine->last_visit ? _("Since the visit of %s") : _("Since %s"),
             local_date(routine->since).text);
    return words;
}

struct card_words routine_change_words(const struct routine_change *change)
{
    struct card_words words;
    snprintf(words.text, sizeof words.text,
             change->by_others ? _("Found on %s, made by others. %.800s")
                               : _("Written on %s. %.800s"),
             local_date(change->time).text, change->words);
    return words;
}

const char *routine_unchanged_text(const struct routine *routine)
{
    return routine->compared ? _("No setting has changed.")
                             : _("There is no earlier visit to compare the settings with.");
}
