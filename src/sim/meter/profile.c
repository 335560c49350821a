#include "sim/meter/profile.h"

#include <stdlib.h>
#include <string.h>

#include "conf/expand.h"
#include "conf/include.h"
#include "model/load/load.h"
#include "os/paths.h"
#include "util/number.h"
#include "util/strbuf.h"
#include "util/text.h"

#define PROFILE_FORMAT 1
#define SLEW_DEFAULT 0.01
#define PLAIN_VARIANT "default"

static const char *const head_keys[] = {
    "format",         "ident",
    "firmware",       "level",
    "clock_offset_s", "include",
    "link",           "reply_delay_ms",
    "clock_refused",  "clock_gradual",
    "clock_earliest", "clock_slew",
    "wire.*",         NULL,
};

static bool find_variable(const struct sim_profile *profile, const char *name, size_t *out)
{
    static const char *const built_in[SIM_BUILDING] = {
        "time", "elapsed", "requests", "settings_sum", "calibration_sum", "argument"};
    size_t base = profile->model->param_count;
    for (size_t i = 0; i < profile->variable_count; i++) {
        *out = base + SIM_OWN_VARIABLES + i;
        if (strcmp(profile->variables[i], name) == 0)
            return true;
    }
    for (size_t i = 0; i < COUNT_OF(built_in); i++) {
        *out = base + i;
        if (strcmp(built_in[i], name) == 0)
            return true;
    }
    if (building_find_name(name, out)) {
        *out += base + SIM_BUILDING;
        return true;
    }
    long long channel;
    if (strncmp(name, "noise", 5) != 0 || !number_parse_int(name + 5, 1, SIM_NOISE_COUNT, &channel))
        return false;
    *out = base + SIM_NOISE + (size_t)channel - 1;
    return true;
}

static bool bind_name(void *context, const char *name, struct expr_binding *out)
{
    const struct sim_profile *profile = context;
    struct expr_names names = model_names(profile->model);
    return names.bind(names.context, name, out) || find_variable(profile, name, &out->slot);
}

static enum status located(enum status status, const struct ini_section *section, const char *key,
                           struct error *error)
{
    if (status != STATUS_OK)
        ini_locate(error, section, key);
    return status;
}

static enum status parse_expr(struct sim_profile *profile, const struct ini_section *section,
                              const struct ini_entry *entry, const struct expr **out,
                              struct error *error)
{
    struct expr_names names = {bind_name, profile};
    return located(expr_parse(&profile->ini.arena, entry->value, &names, out, error), section,
                   entry->key, error);
}

/* A later rule for a slot replaces the earlier one in place, which keeps the order of evaluation.
 */
static void put_rule(struct arena *arena, struct sim_rules *rules, struct sim_rule rule)
{
    size_t at = 0;
    while (at < rules->count && rules->items[at].slot != rule.slot)
        at++;
    if (at == rules->count)
        rules->items = arena_grow(arena, rules->items, rules->count++, sizeof *rules->items);
    rules->items[at] = rule;
}

static enum status add_variable(struct sim_profile *profile, const struct ini_section *section,
                                const struct ini_entry *entry, struct error *error)
{
    if (model_param(profile->model, entry->key))
        return INI_FAIL(error, section, entry->key,
                        _("%s is a parameter. Move it to [readings], or rename the variable."),
                        entry->key);
    struct sim_rule rule = {0};
    TRY(parse_expr(profile, section, entry, &rule.expr, error));
    if (!find_variable(profile, entry->key, &rule.slot)) {
        rule.slot = profile->model->param_count + SIM_OWN_VARIABLES + profile->variable_count;
        profile->variables = arena_grow(&profile->ini.arena, profile->variables,
                                        profile->variable_count, sizeof *profile->variables);
        profile->variables[profile->variable_count++] = entry->key;
    }
    put_rule(&profile->ini.arena, &profile->readings, rule);
    return STATUS_OK;
}

/* The stored parameters that a key stands for. */
static enum status resolve_key(const struct sim_profile *profile, const struct ini_section *section,
                               const char *key, struct param_list *out, struct error *error)
{
    struct param_list all = {0};
    enum status status =
        located(model_resolve(profile->model, key, &all, error), section, key, error);
    for (size_t i = 0; i < all.count; i++) {
        if (all.items[i]->format.encoding != ENCODING_DERIVED)
            param_list_add(out, all.items[i]);
    }
    param_list_free(&all);
    if (status == STATUS_OK && out->count == 0)
        return INI_FAIL(error, section, key,
                        _("%s is computed from other parameters. Set those instead."), key);
    return status;
}

static enum status add_initial(struct sim_profile *profile, const struct ini_section *section,
                               const struct ini_entry *entry, struct error *error)
{
    struct param_list params = {0};
    enum status status = resolve_key(profile, section, entry->key, &params, error);
    for (size_t i = 0; i < params.count; i++) {
        profile->initials = arena_grow(&profile->ini.arena, profile->initials,
                                       profile->initial_count, sizeof *profile->initials);
        profile->initials[profile->initial_count++] =
            (struct sim_initial){params.items[i], section, entry};
    }
    param_list_free(&params);
    return status;
}

static enum status add_rules(struct sim_profile *profile, const struct ini_section *section,
                             const struct ini_entry *entry, struct sim_rules *rules,
                             struct error *error)
{
    struct sim_rule rule = {.accumulates = strcmp(section->kind, "totals") == 0};
    struct param_list params = {0};
    enum status status = resolve_key(profile, section, entry->key, &params, error);
    if (status == STATUS_OK)
        status = parse_expr(profile, section, entry, &rule.expr, error);
    for (size_t i = 0; status == STATUS_OK && i < params.count; i++) {
        rule.slot = params.items[i]->index;
        put_rule(&profile->ini.arena, rules, rule);
    }
    param_list_free(&params);
    return status;
}

static enum status add_reading(struct sim_profile *profile, const struct ini_section *section,
                               const struct ini_entry *entry, struct error *error)
{
    return add_rules(profile, section, entry, &profile->readings, error);
}

static struct sim_rules *effect_rules(struct sim_profile *profile, const char *trigger)
{
    for (size_t i = 0; i < profile->effect_count; i++) {
        if (strcmp(profile->effects[i].trigger, trigger) == 0)
            return &profile->effects[i].rules;
    }
    profile->effects = arena_grow(&profile->ini.arena, profile->effects, profile->effect_count,
                                  sizeof *profile->effects);
    struct sim_effect *effect = &profile->effects[profile->effect_count++];
    effect->trigger = trigger;
    return &effect->rules;
}

static enum status add_effect(struct sim_profile *profile, const struct ini_section *section,
                              const struct ini_entry *entry, struct error *error)
{
    const char **triggers;
    size_t count = ini_split(&profile->ini.arena, section->name, &triggers);
    enum status status = STATUS_OK;
    for (size_t i = 0; status == STATUS_OK && i < count; i++) {
        if (!model_param(profile->model, triggers[i]) &&
            !model_command(profile->model, triggers[i]))
            return INI_FAIL(error, section, "", _("The model has no parameter or command %s."),
                            triggers[i]);
        status = add_rules(profile, section, entry, effect_rules(profile, triggers[i]), error);
    }
    return status;
}

static enum status add_manner(struct sim_profile *profile, const struct ini_section *section,
                              const struct ini_entry *entry, struct error *error)
{
    static const char *const keys[] = {"variant", "silent_s", "initialises", NULL};
    const char **names;
    size_t count = ini_split(&profile->ini.arena, section->name, &names);
    enum status status = ini_check_keys(section, keys, error);
    for (size_t i = 0; status == STATUS_OK && i < count; i++) {
        const struct command *command = model_command(profile->model, names[i]);
        if (!command)
            return INI_FAIL(error, section, "", _("The model has no command %s."), names[i]);
        struct sim_command *manner = &profile->commands[command - profile->model->commands];
        status = strcmp(entry->key, "silent_s") == 0
                     ? ini_get_number(section, entry->key, &manner->silent_s, error)
                     : ini_get_bool(section, entry->key, &manner->initialises, error);
    }
    return status;
}

bool sim_profile_holds(struct sim_profile *profile, const struct ini_section *section)
{
    const char **names;
    size_t count =
        ini_split(&profile->ini.arena, ini_get(section, "variant", profile->variant), &names);
    for (size_t i = 0; i < count; i++) {
        if (text_same(names[i], profile->variant))
            return true;
    }
    return false;
}

static enum status load_section(struct sim_profile *profile, const struct ini_section *section,
                                struct error *error)
{
    static const struct {
        const char *kind;
        enum status (*add)(struct sim_profile *, const struct ini_section *,
                           const struct ini_entry *, struct error *);
    } kinds[] = {
        {"initial", add_initial}, {"variables", add_variable}, {"readings", add_reading},
        {"totals", add_reading},  {"after", add_effect},       {"command", add_manner},
    };
    if (strcmp(section->kind, "sim") == 0 || strcmp(section->kind, "variant") == 0)
        return ini_check_keys(section, head_keys, error);
    if (strcmp(section->kind, "archive") == 0 || strcmp(section->kind, "past") == 0)
        return STATUS_OK; /* sim/meter/archive.h reads it, once the meter has its values */
    size_t kind = 0;
    while (kind < COUNT_OF(kinds) && strcmp(kinds[kind].kind, section->kind) != 0)
        kind++;
    if (kind == COUNT_OF(kinds))
        return INI_FAIL(error, section, "",
                        _("Unknown section [%s]. Use sim, variant, initial, variables, readings, "
                          "totals, after, command, past or archive."),
                        section->kind);
    size_t count = sim_profile_holds(profile, section) ? section->entry_count : 0;
    for (size_t i = 0; i < count; i++)
        if (strcmp(section->entries[i].key, "variant") != 0 &&
            kinds[kind].add(profile, section, &section->entries[i], error))
            return STATUS_INVALID;
    return STATUS_OK;
}

static void add_to_head(struct sim_profile *profile, const struct ini_section *section)
{
    struct ini_section *head = &profile->head;
    head->path = section->path;
    head->line = section->line;
    for (size_t i = 0; i < section->entry_count; i++) {
        if (ini_find(head, section->entries[i].key))
            continue;
        head->entries = arena_grow(&profile->ini.arena, head->entries, head->entry_count,
                                   sizeof *head->entries);
        head->entries[head->entry_count++] = section->entries[i];
    }
}

static enum status choose_variant(struct sim_profile *profile, const char *model,
                                  struct error *error)
{
    const struct ini_section *chosen = ini_section(&profile->ini, "variant", profile->variant);
    if (chosen)
        add_to_head(profile, chosen);
    if (chosen || strcmp(profile->variant, PLAIN_VARIANT) == 0)
        return STATUS_OK;
    struct strbuf names = {0};
    strbuf_add(&names, PLAIN_VARIANT);
    for (size_t i = 0; i < profile->ini.section_count; i++) {
        if (strcmp(profile->ini.sections[i].kind, "variant") == 0)
            strbuf_join(&names, ", ", profile->ini.sections[i].name);
    }
    error_format(error, _("The simulated %s has no variant \"%s\". It has: %s."), model,
                 profile->variant, strbuf_text(&names));
    strbuf_free(&names);
    return STATUS_INVALID;
}

/* A model with no profile gets an empty one. */
static enum status read_file(struct sim_profile *profile, const char *model, struct error *error)
{
    char *relative = mem_printf("devices/sim/%s.ini", model);
    char *found = paths_find_data(relative);
    const char *path = arena_strdup(&profile->ini.arena, found ? found : relative);
    enum status status = found ? ini_load(&profile->ini, path, error)
                               : ini_load_text(&profile->ini, path, "[sim]\nformat = 1\n", error);
    free(found);
    free(relative);
    if (status != STATUS_OK || ini_include(&profile->ini, error) ||
        ini_expand(&profile->ini, error))
        return STATUS_INVALID;
    const struct ini_section *head = ini_section(&profile->ini, "sim", "");
    if (!head)
        return FAIL(error, STATUS_INVALID, _("%s has no [sim] section."), path);
    if (ini_check_format(head, PROFILE_FORMAT, error) || choose_variant(profile, model, error))
        return STATUS_INVALID;
    add_to_head(profile, head);
    return STATUS_OK;
}

static enum status load_model(struct sim_profile *profile, const struct model_info *info,
                              struct error *error)
{
    const char *newest = info->firmware_count ? info->firmwares[info->firmware_count - 1] : NULL;
    const char *firmware = ini_get(&profile->head, "firmware", newest);
    profile->ident = ini_get(&profile->head, "ident", NULL);
    if (!profile->ident && info->ident) {
        char *ident = mem_printf("%s %s", info->ident, firmware ? firmware : "");
        profile->ident = arena_strdup(&profile->ini.arena, text_trim(ident));
        free(ident);
    }
    return model_load(&profile->model, info->path, firmware, error);
}

static enum status load_link(struct sim_profile *profile, struct error *error)
{
    const struct ini_section *head = &profile->head;
    const struct ini_entry *delay = ini_find(head, "reply_delay_ms");
    if (delay && parse_expr(profile, head, delay, &profile->reply_delay_ms, error))
        return STATUS_INVALID;
    const char **names;
    size_t count = ini_split(&profile->ini.arena, ini_get(head, "link", "*"), &names);
    for (size_t i = 0; i < count; i++)
        if (located(model_resolve(profile->model, names[i], &profile->link, error), head, "link",
                    error))
            return STATUS_INVALID;
    return STATUS_OK;
}

static enum status load_clock_manner(struct sim_profile *profile, struct error *error)
{
    static const char *const keys[] = {"clock_refused", "clock_gradual", "clock_earliest"};
    const struct clock_rules *rules = &profile->model->clock_rules;
    struct sim_clock *clock = &profile->clock;
    *clock = (struct sim_clock){rules->refused, rules->gradual, rules->earliest, SLEW_DEFAULT};
    const struct expr **exprs[] = {&clock->refused, &clock->gradual, &clock->earliest};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        const struct ini_entry *entry = ini_find(&profile->head, keys[i]);
        if (entry && parse_expr(profile, &profile->head, entry, exprs[i], error))
            return STATUS_INVALID;
    }
    return ini_get_number(&profile->head, "clock_slew", &clock->slew, error);
}

enum status sim_profile_load(struct sim_profile *profile, const struct model_info *info,
                             const char *variant, struct error *error)
{
    profile->variant = arena_strdup(&profile->ini.arena, *variant ? variant : PLAIN_VARIANT);
    profile->head = (struct ini_section){.kind = "sim", .name = ""};
    if (read_file(profile, info->name, error) || load_model(profile, info, error))
        return STATUS_INVALID;
    profile->commands = arena_alloc(&profile->ini.arena, profile->model->command_count + 1,
                                    sizeof *profile->commands);
    for (size_t i = 0; i < profile->ini.section_count; i++)
        if (load_section(profile, &profile->ini.sections[i], error))
            return STATUS_INVALID;
    if (ini_get_number(&profile->head, "clock_offset_s", &profile->clock_offset_s, error) ||
        load_clock_manner(profile, error))
        return STATUS_INVALID;
    return load_link(profile, error);
}

void sim_profile_free(struct sim_profile *profile)
{
    param_list_free(&profile->link);
    model_free(profile->model);
    ini_free(&profile->ini);
}
