#include "model/load/rules.h"

#include <stdlib.h>
#include <string.h>

#include "conf/expand.h"
#include "conf/firmware.h"
#include "conf/include.h"
#include "model/keys.h"
#include "model/names.h"
#include "model/units.h"
#include "os/paths.h"
#include "util/local.h"
#include "util/number.h"

#define RULES_FORMAT_NEWEST 1

static const char *const severities[] = {"error", "warning", NULL};

struct builder {
    struct rules *rules;
    struct arena *arena;
    const struct model *model;
    struct error *error;
    bool lenient; /* see keys_may_outrun() */
};

static void need(struct builder *builder, const struct expr *expr)
{
    const size_t *slots = NULL;
    for (size_t i = expr_slots(expr, &slots); i-- > 0;)
        param_list_add(&builder->rules->needs, &builder->model->params[slots[i]]);
}

static enum status get_expr(struct builder *builder, const struct ini_section *section,
                            const char *key, const struct expr **out)
{
    enum status status =
        names_get_expr(builder->model, builder->arena, section, key, out, builder->error);
    need(builder, *out);
    return status;
}

static enum status get_params(struct builder *builder, const struct ini_section *section,
                              const char *key, struct param_list *out)
{
    const char **names = NULL;
    size_t count = ini_split(builder->arena, ini_get(section, key, ""), &names);
    for (size_t i = 0; i < count; i++) {
        struct param_list matches;
        if (!names_match(builder->model, names[i], &matches) && !builder->lenient)
            return names_fail_at(builder->model, names[i], section, key, builder->error);
        for (size_t k = 0; k < matches.count; k++)
            param_list_add(out, matches.items[k]);
        param_list_free(&matches);
    }
    return STATUS_OK;
}

/* NULL if the bracket that `text` is inside never closes. */
static const char *closing_bracket(const char *text)
{
    for (int depth = 1; *text; text++) {
        depth += (*text == '(') - (*text == ')');
        if (!depth)
            return text;
    }
    return NULL;
}

static enum status parse_seen(struct builder *builder, const char *text, struct rule *rule)
{
    struct expr_names names = model_names(builder->model);
    rule->seen = NULL;
    rule->seen_count = 0;
    while (*text) {
        const char *open = strstr(text, "$(");
        rule->seen = arena_grow(builder->arena, rule->seen, rule->seen_count, sizeof *rule->seen);
        struct rule_piece *piece = &rule->seen[rule->seen_count++];
        piece->words = open ? arena_strndup(builder->arena, text, (size_t)(open - text)) : text;
        if (!open)
            break;
        const char *close = closing_bracket(open + 2);
        if (!close)
            return FAIL(builder->error, STATUS_INVALID, _("a $( is never closed"));
        const char *source = arena_strndup(builder->arena, open + 2, (size_t)(close - open - 2));
        if (expr_parse(builder->arena, source, &names, &piece->value, builder->error))
            return STATUS_INVALID;
        piece->param = model_param(builder->model, source);
        need(builder, piece->value);
        text = close + 1;
    }
    return STATUS_OK;
}

/* Both languages are parsed, so that a mistake in either shows at once. The last one stays. */
static enum status load_seen(struct builder *builder, const struct ini_section *section,
                             struct rule *rule)
{
    struct phrase seen = ini_get_phrase(builder->arena, section, "seen");
    const char *shown = phrase_text(seen);
    if (parse_seen(builder, shown == seen.en ? seen.ru : seen.en, rule) ||
        parse_seen(builder, shown, rule))
        return INI_FAIL(builder->error, section, "seen", "%s", builder->error->message);
    if (!rule->when || !rule->seen_count)
        return INI_FAIL(builder->error, section, NULL, _("a rule needs both when and seen"));
    return STATUS_OK;
}

static enum status load_rule(struct builder *builder, const struct variant *variant)
{
    static const char *const keys[] = {FIRMWARE_KEYS, "severity", "when",   "seen",
                                       "why",         "advice",   "fields", NULL};
    const struct ini_section *section = variant->section;
    struct rules *rules = builder->rules;
    rules->items = arena_grow(builder->arena, rules->items, rules->count, sizeof *rules->items);
    struct rule *rule = &rules->items[rules->count++];
    int severity = SEVERITY_ERROR;
    if (ini_check_keys(section, keys, builder->error) ||
        ini_get_word(section, "severity", severities, &severity, builder->error) ||
        get_expr(builder, section, "when", &rule->when) || load_seen(builder, section, rule) ||
        get_params(builder, section, "fields", &rule->fields))
        return STATUS_INVALID;
    rule->id = variant->name;
    rule->severity = (enum severity)severity;
    rule->why = ini_get_phrase(builder->arena, section, "why");
    rule->advice = ini_get_phrase(builder->arena, section, "advice");
    return STATUS_OK;
}

static enum status load_head(struct builder *builder, const struct ini_section *head)
{
    static const char *const keys[] = {"format",  "include",     "period_s",
                                       "counter", "mild_alarms", NULL};
    struct rules *rules = builder->rules;
    if (ini_check_format(head, RULES_FORMAT_NEWEST, builder->error) ||
        ini_check_keys(head, keys, builder->error) ||
        get_expr(builder, head, "period_s", &rules->period_s) ||
        names_get_param(builder->model, head, "counter", &rules->counter, builder->error))
        return STATUS_INVALID;
    return get_params(builder, head, "mild_alarms", &rules->mild_alarms);
}

static enum status load_file(struct builder *builder, const char *path)
{
    struct ini *ini = &builder->rules->ini;
    struct error *error = builder->error;
    struct variant *variants = NULL;
    if (ini_load(ini, path, error) || ini_include(ini, error) || ini_expand(ini, error))
        return STATUS_INVALID;
    if (!ini->section_count || strcmp(ini->sections[0].kind, "checks") != 0)
        return FAIL(error, STATUS_INVALID, _("%s:1: The file must start with [checks]."), path);
    if (load_head(builder, &ini->sections[0]) ||
        firmware_select(ini, builder->model->firmware, &variants, error))
        return STATUS_INVALID;
    for (size_t i = 1; i < ini->section_count; i++) {
        if (strcmp(ini->sections[i].kind, "rule") != 0)
            return INI_FAIL(error, &ini->sections[i], NULL,
                            _("\"%s\" is not a kind of section. The kinds are: %s."),
                            ini->sections[i].kind, "rule, template");
        if (!variants[i].holds || load_rule(builder, &variants[i]) == STATUS_OK)
            continue;
        if (!builder->lenient)
            return STATUS_INVALID;
        builder->rules->count--;
    }
    return STATUS_OK;
}

enum status rules_load(struct rules **out, const struct model *model, struct error *error)
{
    if ((*out = model->shared_rules))
        return STATUS_OK;
    struct rules *rules = mem_alloc(1, sizeof *rules);
    struct error cause = {""};
    char *name = mem_printf("devices/checks/%s.ini", model->info.name);
    char *path = paths_find_data(name);
    enum status status = path ? load_file(&(struct builder){rules, &rules->ini.arena, model, &cause,
                                                            keys_may_outrun(path, model)},
                                          path)
                              : STATUS_OK;
    free(path);
    free(name);
    *out = status == STATUS_OK ? rules : NULL;
    if (status == STATUS_OK)
        return STATUS_OK;
    rules_free(rules);
    return FAIL(error, status, "%s", cause.message);
}

void rules_free(struct rules *rules)
{
    if (!rules || rules->shared)
        return;
    for (size_t i = 0; i < rules->count; i++)
        param_list_free(&rules->items[i].fields);
    param_list_free(&rules->needs);
    param_list_free(&rules->mild_alarms);
    ini_free(&rules->ini);
    free(rules);
}

void rule_describe(struct strbuf *out, const struct rule *rule, const struct values *values)
{
    for (size_t i = 0; i < rule->seen_count; i++) {
        const struct rule_piece *piece = &rule->seen[i];
        strbuf_add(out, piece->words);
        struct value value = values_eval(values, piece->value);
        if (piece->param)
            units_format_both(out, piece->param, values, &value);
        else if (value.kind == VALUE_NUMBER)
            strbuf_add(out, local_exact(number_from_float((float)value.number)).text);
        else if (piece->value)
            strbuf_add(out, value.kind == VALUE_TEXT ? value.text : "—");
    }
}

const char *severity_name(enum severity severity)
{
    return severities[severity];
}

const char *severity_text(enum severity severity)
{
    return severity == SEVERITY_ERROR ? _("error") : _("warning");
}
