/* The history's outcomes, values and notes, as they are kept and as they are shown. */
#include <stdlib.h>
#include <string.h>

#include "model/param.h"
#include "store/history.h"
#include "util/i18n.h"
#include "util/local.h"
#include "util/text.h"
#include "util/walltime.h"

#define SIMULATED "(simulated)"

static const char *const outcome_names[] = {
    [OUTCOME_PLANNED] = N_("planned"),
    [OUTCOME_VERIFIED] = N_("verified"),
    [OUTCOME_UNCHANGED] = N_("unchanged"),
    [OUTCOME_MISMATCH] = N_("mismatch"),
    [OUTCOME_REFUSED] = N_("refused"),
    [OUTCOME_UNKNOWN] = N_("unknown"),
    [OUTCOME_IN_PROGRESS] = N_("in-progress"),
    [OUTCOME_UNVERIFIABLE] = N_("unverifiable"),
    [OUTCOME_NOT_ATTEMPTED] = N_("not-attempted"),
    [OUTCOME_OBSERVED] = N_("observed"),
};

const char *outcome_name(enum outcome outcome)
{
    return outcome_names[outcome];
}

const char *outcome_text(enum outcome outcome)
{
    return _(outcome_names[outcome]);
}

bool outcome_may_have_changed(enum outcome outcome)
{
    return outcome != OUTCOME_PLANNED && outcome != OUTCOME_UNCHANGED &&
           outcome != OUTCOME_REFUSED && outcome != OUTCOME_NOT_ATTEMPTED;
}

bool outcome_is_done(enum outcome outcome)
{
    return outcome == OUTCOME_VERIFIED || outcome == OUTCOME_UNCHANGED;
}

enum outcome outcome_from_name(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(outcome_names); i++)
        if (strcmp(outcome_names[i], name) == 0)
            return (enum outcome)i;
    return OUTCOME_UNKNOWN;
}

const char *history_action_text(const char *action)
{
    static const char *const words[][2] = {
        {"set", N_("Edit of settings")},
        {"apply", N_("From a snapshot")},
        {"replace", N_("Replacement")},
        {"undo", N_("Reversal")},
        {"run", N_("Command")},
        {"clock", N_("Clock correction")},
        {"outside", N_("Outside change")},
        {"effect", N_("Side effect")},
    };
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (strcmp(words[i][0], action) == 0)
            return _(words[i][1]);
    return action;
}

struct value history_pack(const struct param *param, const struct value *value)
{
    if (param->tags & TAG_SECRET)
        return value_none();
    if (param->kind != KIND_TIME || value->kind != VALUE_NUMBER)
        return *value;
    char text[WALLTIME_TEXT_MAX];
    walltime_format(text, (int64_t)value->number, 'T');
    return value_text(text);
}

struct value history_unpack(const struct param *param, const struct value *kept)
{
    int64_t time;
    if (param->kind == KIND_TIME && kept->kind == VALUE_TEXT && walltime_parse(kept->text, &time))
        return value_number((double)time);
    return *kept;
}

/* A code whose meaning depended on other settings of that day stays a code. */
void history_format_value(struct strbuf *out, const struct param *param, const struct value *kept)
{
    struct value value = param ? history_unpack(param, kept) : *kept;
    if (value.kind != VALUE_NUMBER) {
        strbuf_add(out, value.kind == VALUE_TEXT ? value.text : "—");
    } else if (param && param->choice_list_count <= 1) {
        param_format_with_unit(out, param, NULL, &value);
    } else {
        strbuf_add(out, local_exact(value.number).text);
    }
}

void history_name_source(char out[VALUE_TEXT_MAX], const char *serial, enum origin origin)
{
    bool simulated = origin == ORIGIN_SIMULATED;
    char *name =
        mem_printf("%s%s%s", serial, simulated && *serial ? " " : "", simulated ? SIMULATED : "");
    text_copy(out, VALUE_TEXT_MAX, name);
    text_sanitize(out);
    free(name);
}

static void add_source(struct strbuf *out, const char *source)
{
    char *serial = mem_strdup(source), *mark = strstr(serial, SIMULATED);
    bool simulated = mark && strcmp(mark, SIMULATED) == 0;
    if (simulated)
        *mark = '\0';
    struct strbuf meter = {0};
    history_format_meter(&meter, text_trim(serial), simulated ? ORIGIN_SIMULATED : ORIGIN_ANY);
    strbuf_printf(out, _("From the snapshot of meter %s."), strbuf_text(&meter));
    strbuf_free(&meter);
    free(serial);
}

void history_format_note(struct strbuf *out, const struct history_entry *entry)
{
    size_t start = out->length;
    if (entry->since) {
        char from[WALLTIME_TEXT_MAX], to[WALLTIME_TEXT_MAX];
        walltime_format(from, entry->since, ' ');
        walltime_format(to, entry->time, ' ');
        strbuf_printf(out, _("It changed between %s and %s."), from, to);
    }
    if (*entry->source)
        add_source(out, entry->source);
    strbuf_printf(out, "%s%s", out->length > start && *entry->note ? " " : "", entry->note);
}

void history_format_meter(struct strbuf *out, const char *serial, enum origin origin)
{
    strbuf_add(out, serial);
    if (origin == ORIGIN_SIMULATED)
        strbuf_printf(out, "%s(%s)", *serial ? " " : "", _("simulated"));
}
