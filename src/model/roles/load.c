#include <stdlib.h>
#include <string.h>

#include "conf/expand.h"
#include "conf/include.h"
#include "model/names.h"
#include "model/roles/parts.h"
#include "os/paths.h"
#include "util/number.h"

#define ROLES_FORMAT_NEWEST 1
#define SYSTEMS_MAX 16
#define KEYS_MAX 80
#define LET "let."

static const char *const fact_names[FACT_COUNT] = {
    "when",      "serves",           "formula",         "formula_text",
    "circuit",   "least_difference", "imbalance_limit", "t_cold",
    "flow1_min", "flow2_min",        "flow1_max",       "flow2_max"};
static const char *const flag_names[] = {"no_power",  "failure",   "low_difference", "low_flow",
                                         "high_flow", "imbalance", "clock",          "reset"};

struct builder {
    struct roles *roles;
    struct arena *arena;
    struct error *error;
    const struct ini_section *section;
    struct role_system *system;
    const struct archive *archive;   /* whose fields the names are; NULL for the parameters */
    struct param_list *needs;        /* gets the parameters that are named */
    const char *known[KEYS_MAX + 1]; /* the section's keys so far */
    size_t known_count;
};

static bool is_any_field(const struct model *model, const char *name)
{
    for (size_t i = 0; i < model->ini.section_count; i++) {
        const char *own = strchr(model->ini.sections[i].name, ':');
        if (own && strcspn(++own, " @") == strlen(name) && strncmp(own, name, strlen(name)) == 0)
            return true;
    }
    return false;
}

static bool is_any_param(const struct model *model, const char *name)
{
    struct param_list matches;
    bool found = names_match(model, name, &matches);
    param_list_free(&matches);
    return found;
}

static bool bind_name(void *context, const char *name, struct expr_binding *out)
{
    const struct builder *builder = context;
    const struct model *model = builder->roles->model;
    for (size_t i = 0; i < builder->system->let_count; i++) {
        out->slot = SLOT_LET + i;
        if (strcmp(builder->system->let_names[i], name) == 0)
            return true;
    }
    const struct param *param =
        model_param(builder->archive ? builder->archive->layout : model, name);
    struct value word = value_text(name);
    if (!param && (role_word(word, role_formulas) || role_word(word, role_circuits))) {
        out->constant = word;
        return true;
    }
    if (param && !builder->archive)
        param_list_add(builder->needs, param);
    bool is_hours = builder->archive && strcmp(name, "hours") == 0;
    out->slot = param ? SLOT_PARAM + param->index : is_hours ? SLOT_HOURS : SLOT_LACKING;
    return param || is_hours || (builder->archive ? is_any_field : is_any_param)(model, name);
}

static enum status parse(struct builder *builder, const char *key, const struct expr **out)
{
    const char *source = ini_get(builder->section, key, "");
    if (*source && expr_parse(builder->arena, source, &(struct expr_names){bind_name, builder}, out,
                              builder->error))
        return INI_FAIL(builder->error, builder->section, key, "%s", builder->error->message);
    return STATUS_OK;
}

static const char *allow(struct builder *builder, const char *prefix, const char *name)
{
    char *key = mem_printf("%s%s", prefix, name);
    builder->known[builder->known_count] = arena_strdup(builder->arena, key);
    free(key);
    return builder->known[builder->known_count++];
}

static void start_keys(struct builder *builder)
{
    static const char *const firmware[] = {FIRMWARE_KEYS};
    builder->known_count = 0;
    for (size_t i = 0; i < COUNT_OF(firmware); i++)
        allow(builder, "", firmware[i]);
}

static enum status check_keys(struct builder *builder)
{
    builder->known[builder->known_count] = NULL;
    return ini_check_keys(builder->section, builder->known, builder->error);
}

static enum status parse_quantities(struct builder *builder, const char *prefix, int count,
                                    const struct expr **out)
{
    for (int i = 0; i < count; i++)
        if (parse(builder, allow(builder, prefix, quantity_key((enum quantity)i)), &out[i]))
            return STATUS_INVALID;
    return STATUS_OK;
}

static enum status load_system(struct builder *builder)
{
    struct role_system *system = builder->system;
    builder->needs = &builder->roles->settings;
    allow(builder, LET, "*");
    for (size_t i = 0; i < builder->section->entry_count; i++) {
        const char *key = builder->section->entries[i].key;
        if (strncmp(key, LET, strlen(LET)) != 0)
            continue;
        if (system->let_count == ROLE_LETS_MAX)
            return INI_FAIL(builder->error, builder->section, key,
                            _("A system may define at most %d names."), ROLE_LETS_MAX);
        if (parse(builder, key, &system->lets[system->let_count]))
            return STATUS_INVALID;
        system->let_names[system->let_count++] = key + strlen(LET);
    }
    for (int i = 0; i < FACT_COUNT; i++)
        if (parse(builder, allow(builder, "", fact_names[i]), &system->facts[i]))
            return STATUS_INVALID;
    return check_keys(builder);
}

static enum status load_own_code(struct builder *builder, struct role_table *table, int index)
{
    const char name[] = {'o', 'w', 'n', (char)('1' + index), '\0'};
    const char *label = allow(builder, "label.", name);
    builder->system->own_codes[index] = ini_get_phrase(builder->arena, builder->section, label);
    if (parse(builder, allow(builder, "flag.", name), &table->flag[CODE_OWN + index]) ||
        parse(builder, allow(builder, name, "_h"), &table->own_h[index]))
        return STATUS_INVALID;
    if ((table->flag[CODE_OWN + index] || table->own_h[index]) &&
        !*builder->system->own_codes[index].en)
        return INI_FAIL(builder->error, builder->section, NULL, _("The code %s needs a \"%s\"."),
                        name, label);
    return STATUS_OK;
}

static enum status load_table(struct builder *builder, struct role_table *table)
{
    start_keys(builder);
    allow(builder, "", "archives");
    table->archive = builder->archive;
    if (parse_quantities(builder, "", QUANTITY_COUNT, table->value) ||
        parse_quantities(builder, "step.", QUANTITY_COUNT, table->step) ||
        parse(builder, allow(builder, "", "remark"), &table->remark))
        return STATUS_INVALID;
    for (size_t i = 0; i < COUNT_OF(flag_names); i++)
        if (parse(builder, allow(builder, "flag.", flag_names[i]), &table->flag[i]))
            return STATUS_INVALID;
    for (int i = 0; i < HEAT_OWN_CODES; i++)
        if (load_own_code(builder, table, i))
            return STATUS_INVALID;
    return check_keys(builder);
}

static enum status find_archive(struct builder *builder, const char *key, const char *name)
{
    if (model_find_archive(builder->roles->model, name, &builder->archive, builder->error))
        return INI_FAIL(builder->error, builder->section, key, "%s", builder->error->message);
    return STATUS_OK;
}

static enum status load_rows(struct builder *builder)
{
    const char **names = NULL;
    size_t count = ini_split(builder->arena, ini_get(builder->section, "archives", ""), &names);
    for (size_t i = 0; i < count; i++) {
        if (find_archive(builder, "archives", names[i]))
            return STATUS_INVALID;
        enum period period = builder->archive->period;
        struct role_table *table =
            period == PERIOD_HOUR ? &builder->system->hours : &builder->system->days;
        if ((period != PERIOD_HOUR && period != PERIOD_DAY) || table->archive)
            count = 0;
        else if (load_table(builder, table))
            return STATUS_INVALID;
    }
    return count
               ? STATUS_OK
               : INI_FAIL(builder->error, builder->section, "archives",
                          _("Name in \"archives\" one hourly archive, one daily, or one of each."));
}

static enum status load_counters(struct builder *builder)
{
    const char *key = allow(builder, "", "archive");
    if (find_archive(builder, key, ini_get(builder->section, key, "")) ||
        parse_quantities(builder, "", COUNTER_COUNT, builder->system->counters.value))
        return STATUS_INVALID;
    builder->system->counters.archive = builder->archive;
    return check_keys(builder);
}

static enum status load_live(struct builder *builder)
{
    struct role_table *table = &builder->system->live;
    builder->needs = &builder->roles->live;
    if (parse_quantities(builder, "", QUANTITY_COUNT, table->value) ||
        parse(builder, allow(builder, "", "time"), &table->time))
        return STATUS_INVALID;
    return check_keys(builder);
}

/* Systems come first, since the other sections use their names. */
static const struct section_kind {
    const char *kind;
    enum status (*load)(struct builder *builder);
} role_sections[] = {
    {"system", load_system}, {"rows", load_rows}, {"counters", load_counters}, {"live", load_live}};

static enum status choose_system(struct builder *builder, const char *name, bool adds)
{
    struct roles *roles = builder->roles;
    long long number = 0;
    if (!number_parse_int(name, 1, SYSTEMS_MAX, &number))
        return INI_FAIL(builder->error, builder->section, NULL,
                        _("Name the section by its heat system's number, from 1 to %d."),
                        SYSTEMS_MAX);
    for (size_t i = 0; i < roles->count; i++) {
        builder->system = &roles->systems[i];
        if (builder->system->number == number)
            return STATUS_OK;
    }
    if (!adds)
        return INI_FAIL(builder->error, builder->section, NULL,
                        _("There is no section [system %s]."), name);
    builder->system = &roles->systems[roles->count++];
    builder->system->number = (int)number;
    for (int i = 0; i < HEAT_OWN_CODES; i++)
        builder->system->own_codes[i] = (struct phrase){"", ""};
    return STATUS_OK;
}

static enum status load_kind(struct builder *builder, const struct variant *variants,
                             const struct section_kind *kind)
{
    for (size_t i = 1; i < builder->roles->ini.section_count; i++) {
        builder->section = variants[i].section;
        builder->archive = NULL;
        if (!variants[i].holds || strcmp(builder->section->kind, kind->kind) != 0)
            continue;
        start_keys(builder);
        if (choose_system(builder, variants[i].name, kind == role_sections) || kind->load(builder))
            return STATUS_INVALID;
    }
    return STATUS_OK;
}

static enum status check_kind(const struct ini_section *section, struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(role_sections); i++)
        if (strcmp(section->kind, role_sections[i].kind) == 0)
            return STATUS_OK;
    return INI_FAIL(error, section, NULL, _("\"%s\" is not a kind of section. The kinds are: %s."),
                    section->kind, "system, rows, counters, live, template");
}

static enum status load_file(struct roles *roles, const char *path, struct error *error)
{
    static const char *const head[] = {"format", "include", NULL};
    struct ini *ini = &roles->ini;
    struct variant *variants = NULL;
    if (ini_load(ini, arena_strdup(&ini->arena, path), error) || ini_include(ini, error) ||
        ini_expand(ini, error))
        return STATUS_INVALID;
    if (!ini->section_count || strcmp(ini->sections[0].kind, "roles") != 0)
        return FAIL(error, STATUS_INVALID, _("%s:1: The file must start with [roles]."), path);
    if (ini_check_format(ini->sections, ROLES_FORMAT_NEWEST, error) ||
        ini_check_keys(ini->sections, head, error) ||
        firmware_select(ini, roles->model->firmware, &variants, error))
        return STATUS_INVALID;
    for (size_t i = 1; i < ini->section_count; i++)
        if (check_kind(&ini->sections[i], error))
            return STATUS_INVALID;
    struct builder builder = {.roles = roles, .arena = &ini->arena, .error = error};
    roles->systems = arena_alloc(&ini->arena, SYSTEMS_MAX, sizeof *roles->systems);
    for (size_t i = 0; i < COUNT_OF(role_sections); i++)
        if (load_kind(&builder, variants, &role_sections[i]))
            return STATUS_INVALID;
    return STATUS_OK;
}

enum status roles_load(struct roles **out, const struct model *model, struct error *error)
{
    if ((*out = model->shared_roles))
        return STATUS_OK;
    struct error cause = {""};
    char *name = mem_printf("devices/roles/%s.ini", model->info.name);
    char *path = paths_find_data(name);
    *out = mem_alloc(1, sizeof **out);
    (*out)->model = model;
    enum status status = path ? load_file(*out, path, &cause) : STATUS_OK;
    free(path);
    free(name);
    if (status == STATUS_OK)
        return STATUS_OK;
    roles_free(*out);
    *out = NULL;
    return FAIL(error, status, "%s", cause.message);
}

void roles_free(struct roles *roles)
{
    if (!roles || roles->shared)
        return;
    param_list_free(&roles->settings);
    param_list_free(&roles->live);
    ini_free(&roles->ini);
    free(roles);
}
