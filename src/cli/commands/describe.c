/* meterconf describe [MODEL], and describe --check FILE */
#include <string.h>

#include "cli/commands/commands.h"
#include "cli/grid.h"
#include "cli/terminal.h"
#include "conf/firmware.h"
#include "driver/driver.h"
#include "driver/registry/registry.h"
#include "export/json.h"
#include "model/form/form.h"
#include "model/load/rules.h"
#include "model/param.h"
#include "model/roles/roles.h"

static const char *level_name(const struct model *model, const struct param *param)
{
    return param->level == LEVEL_NONE ? NULL : model->levels[param->level].name;
}

static json_t *limit_json(const struct param *param, double limit)
{
    struct value value = param->has_range ? value_number(limit) : value_none();
    return json_from_value(param, &value);
}

static json_t *choices_json(const struct param *param)
{
    json_t *rows = json_array();
    for (size_t list = 0; list < param->choice_list_count; list++) {
        for (size_t i = 0; i < param->choice_lists[list].count; i++) {
            const struct choice *choice = &param->choice_lists[list].items[i];
            json_t *item = json_add_object(rows);
            json_object_set_new(item, "code", json_integer(choice->code));
            json_set_text(item, "label", phrase_text(choice->label));
        }
    }
    return rows;
}

/* What parameters and commands have in common. */
static json_t *add_entry(json_t *rows, const struct model *model, const char *name,
                         const struct param *param)
{
    json_t *item = json_add_object(rows);
    json_set_text(item, "name", name);
    json_set_text(item, "ref", param->ref);
    json_set_text(item, "label", phrase_text(param->label));
    json_set_text(item, "help", phrase_text(param->help));
    json_set_text(item, "level", level_name(model, param));
    json_object_set_new(item, "expert", json_boolean(param->tags & TAG_EXPERT));
    return item;
}

static json_t *params_json(const struct model *model)
{
    json_t *rows = json_array();
    for (size_t i = 0; i < model->param_count; i++) {
        const struct param *param = &model->params[i];
        json_t *item = add_entry(rows, model, param->name, param);
        json_set_text(item, "type", param_type_name(param));
        json_set_text(item, "unit", param->unit.en);
        json_object_set_new(item, "min", limit_json(param, param->min));
        json_object_set_new(item, "max", limit_json(param, param->max));
        json_object_set_new(item, "writable", json_boolean(param->level != LEVEL_NONE));
        json_object_set_new(item, "setting", json_boolean(param->setting));
        json_object_set_new(item, "total", json_boolean(param->tags & TAG_TOTAL));
        if (param->location.address >= 0)
            json_object_set_new(item, "registers", json_integer(param->location.count));
        if (param->choice_list_count > 0)
            json_object_set_new(item, param->kind == KIND_FLAGS ? "flags" : "choices",
                                choices_json(param));
    }
    return rows;
}

static json_t *commands_json(const struct model *model)
{
    json_t *rows = json_array();
    for (size_t i = 0; i < model->command_count; i++) {
        const struct command *command = &model->commands[i];
        if (command->internal)
            continue;
        json_t *item = add_entry(rows, model, command->name, &command->target);
        json_object_set_new(item, "destructive", json_boolean(command->destructive));
        json_set_text(item, "loses", phrase_text(command->loses));
        json_object_set_new(item, "takes_value", json_boolean(command->takes_value));
    }
    return rows;
}

static json_t *archives_json(const struct model *model)
{
    json_t *rows = json_array();
    for (size_t i = 0; i < model->archive_count; i++)
        json_array_append_new(rows, json_from_archive(&model->archives[i]));
    return rows;
}

static void set_info(json_t *object, const struct model_info *info)
{
    json_set_text(object, "model", info->name);
    json_set_text(object, "title", phrase_text(info->title));
    json_set_text(object, "file", info->path);
}

static json_t *model_json(const struct model *model)
{
    json_t *document = json_object();
    set_info(document, &model->info);
    json_object_set_new(document, "parameters", params_json(model));
    json_object_set_new(document, "commands", commands_json(model));
    json_object_set_new(document, "archives", archives_json(model));
    return document;
}

static bool is_hidden(const struct cli *cli, const struct param *param)
{
    return (param->tags & TAG_EXPERT) && !cli->env->expert;
}

static void print_params(const struct cli *cli, const struct model *model)
{
    struct grid grid = {0};
    GRID_ROW(&grid, _("Parameter"), _("Ref"), _("Type"), _("Unit"), _("Level"), _("Label"),
             _("Allowed"));
    for (size_t i = 0; i < model->param_count; i++) {
        const struct param *param = &model->params[i];
        if (is_hidden(cli, param))
            continue;
        const char *level = level_name(model, param);
        struct strbuf range = {0};
        if (level || param->choice_list_count > 0)
            param_format_range(&range, param, NULL);
        GRID_ROW(&grid, param->name, param->ref, param_type_name(param), phrase_text(param->unit),
                 level ? level : "—", phrase_text(param->label), strbuf_text(&range));
        strbuf_free(&range);
    }
    grid_print(&grid, stdout);
}

static void print_commands(const struct cli *cli, const struct model *model)
{
    if (model->command_count == 0)
        return;
    struct grid grid = {0};
    grid_end_row(&grid);
    GRID_ROW(&grid, _("Command"), _("Ref"), _("Level"), _("Label"));
    for (size_t i = 0; i < model->command_count; i++) {
        const struct command *command = &model->commands[i];
        const char *level = level_name(model, &command->target);
        if (!command->internal && !is_hidden(cli, &command->target))
            GRID_ROW(&grid, command->name, command->target.ref, level ? level : "—",
                     phrase_text(command->target.label),
                     command->destructive ? _("destroys data") : "");
    }
    grid_print(&grid, stdout);
}

static void print_archives(const struct model *model)
{
    if (model->archive_count == 0)
        return;
    struct grid grid = {0};
    grid_end_row(&grid);
    GRID_ROW(&grid, _("Archive"), _("Capacity"), _("Label"));
    for (size_t i = 0; i < model->archive_count; i++) {
        grid_add(&grid, model->archives[i].name);
        grid_printf(&grid, "%zu", model->archives[i].capacity);
        GRID_ROW(&grid, phrase_text(model->archives[i].label));
    }
    grid_print(&grid, stdout);
}

static enum status describe_model(struct cli *cli, const char *name, struct error *error)
{
    const struct model_info *info;
    struct model *model = NULL;
    TRY(catalog_find(cli->env->catalog, name, &info, error));
    TRY(model_load(&model, info->path, NULL, error));
    if (cli->json) {
        cli_print_json(cli, model_json(model));
    } else {
        print_params(cli, model);
        print_commands(cli, model);
        print_archives(model);
    }
    model_free(model);
    return STATUS_OK;
}

static void list_models(struct cli *cli)
{
    const struct catalog *catalog = cli->env->catalog;
    if (cli->json) {
        json_t *rows = json_array();
        for (size_t i = 0; i < catalog_count(catalog); i++)
            set_info(json_add_object(rows), catalog_at(catalog, i));
        cli_print_json(cli, rows);
    } else {
        struct grid grid = {0};
        for (size_t i = 0; i < catalog_count(catalog); i++) {
            const struct model_info *info = catalog_at(catalog, i);
            GRID_ROW(&grid, info->name, phrase_text(info->title));
        }
        grid_print(&grid, stdout);
    }
    if (*catalog_problems(catalog))
        terminal_say(_("Warning: %s"), catalog_problems(catalog));
}

static bool is_listed(const struct model_info *info, const char *firmware)
{
    for (size_t i = 0; i < info->firmware_count; i++)
        if (strcmp(info->firmwares[i], firmware) == 0)
            return true;
    return false;
}

/* Some keys are the driver's to judge. Whatever the result, the caller frees *model. */
static enum status load_whole(struct model **model, const char *path, const char *firmware,
                              struct error *error)
{
    TRY(model_load(model, path, firmware, error));
    TRY(model_check_idle_keys(*model, error));
    struct meter meter = {0};
    enum status status = meter_open(&meter, NULL, *model, error);
    meter_close(&meter);
    TRY(status);
    struct form *form;
    TRY(form_load(&form, *model, true, error));
    form_free(form);
    struct rules *rules;
    TRY(rules_load(&rules, *model, error));
    rules_free(rules);
    /* A bound such as "before = 1000" is no firmware, and need not have the roles' archives. */
    if (firmware && !is_listed(&(*model)->info, firmware))
        return STATUS_OK;
    struct roles *roles;
    TRY(roles_load(&roles, *model, error));
    roles_free(roles);
    return STATUS_OK;
}

static enum status check_firmware(const struct model *model, const char *firmware,
                                  struct strmap *tried, struct error *error)
{
    if (!firmware || strmap_get(tried, firmware))
        return STATUS_OK;
    if (tried->count == FIRMWARE_VARIANTS_MAX)
        return FAIL(error, STATUS_INVALID, _("%s tells more than %d firmware versions apart."),
                    model->info.path, FIRMWARE_VARIANTS_MAX);
    strmap_put(tried, firmware, tried);
    struct model *version = NULL;
    enum status status = load_whole(&version, model->info.path, firmware, error);
    if (status != STATUS_OK)
        error_append(error, _("That is with firmware %s."), firmware);
    model_free(version);
    return status;
}

/* Each firmware keeps other sections, so each can break in its own way. */
static enum status check_firmwares(const struct model *model, struct error *error)
{
    struct strmap tried = {0};
    bool failed = false;
    for (size_t i = 0; !failed && i < model->info.firmware_count; i++)
        failed = check_firmware(model, model->info.firmwares[i], &tried, error);
    for (size_t i = 0; !failed && i < model->ini.section_count; i++) {
        const char *since = ini_get(&model->ini.sections[i], "since", NULL);
        const char *before = ini_get(&model->ini.sections[i], "before", NULL);
        failed = check_firmware(model, since, &tried, error) ||
                 check_firmware(model, before, &tried, error) ||
                 check_firmware(model, since || before ? "0" : NULL, &tried, error);
    }
    strmap_free(&tried);
    return failed ? STATUS_INVALID : STATUS_OK;
}

/* A form or a file of rules means nothing without its descriptor. */
static void explain_other_file(const char *path, struct error *error)
{
    struct ini ini = {0};
    if (ini_load_head(&ini, path, NULL) == STATUS_OK &&
        (ini_section(&ini, "form", NULL) || ini_section(&ini, "checks", NULL) ||
         ini_section(&ini, "roles", NULL)))
        error_append(error,
                     _("A form, rules or roles are checked along with their model's descriptor. "
                       "Put this file in its place, and give --check that descriptor."));
    ini_free(&ini);
}

static void print_verdict(const struct model *model)
{
    struct grid grid = {0};
    grid_printf(&grid,
                ngettext("%s is a valid descriptor of %s, with %zu parameter.",
                         "%s is a valid descriptor of %s, with %zu parameters.",
                         model->param_count),
                model->info.path, model->info.name, model->param_count);
    grid_end_row(&grid);
    grid_print(&grid, stdout);
}

static enum status check_file(struct cli *cli, const char *path, struct error *error)
{
    struct model *model = NULL;
    enum status status = load_whole(&model, path, NULL, error);
    if (status == STATUS_OK)
        status = check_firmwares(model, error);
    else if (!model)
        explain_other_file(path, error);
    if (status == STATUS_OK && cli->json)
        cli_print_json(cli, model_json(model));
    else if (status == STATUS_OK)
        print_verdict(model);
    model_free(model);
    return status;
}

enum status cmd_describe(struct cli *cli, struct error *error)
{
    const struct args *args = cli->args;
    const char *name = args->operands.count ? args->operands.items[0] : args->target.model;
    const char *path = args_value(args, OPTION_CHECK);
    if (name && path)
        return FAIL(error, STATUS_INVALID, _("Give either a model or --check FILE."));
    if (path)
        return check_file(cli, path, error);
    if (name)
        return describe_model(cli, name, error);
    list_models(cli);
    return STATUS_OK;
}
