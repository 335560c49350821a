/* [command] sections. */
#include <math.h>
#include <string.h>

#include "model/codec.h"
#include "model/command.h"
#include "model/load/parts.h"
#include "model/names.h"

#define SILENCE_MAX_S 3600
#define RESETS_PREFIX "resets."

static const char *const command_keys[] = {
    LOAD_TARGET_KEYS, "argument",    "takes_value", "unit",
    "scale",          "min",         "max",         "choices",
    "flags",          "with",        "destructive", "loses",
    "silent_s",       "resets_link", "clears",      "verify",
    "verify.*",       COMMAND_PROOF, "resets.*",    "cycle_s",
    "affects",        "offset",      NULL};

static enum status load_argument(struct command *command, struct error *error)
{
    const struct param *target = &command->target;
    if (ini_get_bool(target->source, "takes_value", &command->takes_value, error))
        return STATUS_INVALID;
    if (command->takes_value && ini_find(target->source, "argument"))
        return INI_FAIL(error, target->source, "argument",
                        _("A command that takes a value has no fixed \"argument\"."));
    if (command->takes_value)
        return STATUS_OK;
    if (target->kind == KIND_TEXT) {
        command->argument = value_text(ini_get(target->source, "argument", ""));
        return STATUS_OK;
    }
    double argument = 1;
    if (ini_get_number(target->source, "argument", &argument, error))
        return STATUS_INVALID;
    if (argument < target->min || argument > target->max ||
        (codec_is_integer(&target->format) && argument != floor(argument)))
        return INI_FAIL(error, target->source, "argument",
                        _("The argument does not fit the command's type."));
    command->argument = value_number(argument);
    return STATUS_OK;
}

static enum status load_effects(struct loader *loader, struct command *command)
{
    const struct ini_section *section = command->target.source;
    struct error *error = loader->error;
    if (ini_get_bool(section, "destructive", &command->destructive, error) ||
        ini_get_bool(section, "resets_link", &command->resets_link, error) ||
        ini_get_int(section, "silent_s", 0, SILENCE_MAX_S, &command->silent_s, error))
        return STATUS_INVALID;
    return keys_get_list(loader->arena, section, "clears", NULL, &command->clears,
                         &command->clear_count, error);
}

enum status load_command(struct loader *loader, const struct variant *variant)
{
    struct model *model = loader->model;
    const struct ini_section *section = variant->section;
    struct error *error = loader->error;
    model->commands =
        arena_grow(loader->arena, model->commands, model->command_count, sizeof *model->commands);
    struct command *command = &model->commands[model->command_count++];
    command->name = variant->name;
    command->loses = ini_get_phrase(loader->arena, section, "loses");
    if (keys_check_name(section, "", variant->name, "-_.", error) ||
        ini_check_keys(section, command_keys, error) ||
        load_target(loader, variant, &command->target) || load_argument(command, error) ||
        load_effects(loader, command))
        return STATUS_INVALID;
    if (command->target.level == LEVEL_NONE)
        return INI_FAIL(error, section, "",
                        _("A command needs a \"level\": the lowest that may run it."));
    return STATUS_OK;
}

enum status link_helper_command(struct loader *loader, const struct ini_section *section,
                                const char *key, const struct command **out)
{
    struct model *model = loader->model;
    const char *name = ini_get(section, key, NULL);
    *out = name ? model_command(model, name) : NULL;
    if (name && !*out)
        return INI_FAIL(loader->error, section, key, _("This firmware has no [command %s]."), name);
    if (*out)
        model->commands[*out - model->commands].internal = true;
    return STATUS_OK;
}

static void add_check(struct arena *arena, struct command_check **checks, size_t *count,
                      const struct command_check *check)
{
    *checks = arena_grow(arena, *checks, *count, sizeof **checks);
    (*checks)[(*count)++] = *check;
}

static enum status link_check(struct loader *loader, struct command *command,
                              const struct ini_entry *entry)
{
    struct expr_names names = command_names(loader->model);
    struct command_check check = {.name = entry->key};
    if (expr_parse(loader->arena, entry->value, &names, &check.expr, loader->error)) {
        ini_locate(loader->error, command->target.source, entry->key);
        return STATUS_INVALID;
    }
    add_check(loader->arena, &command->checks, &command->check_count, &check);
    return STATUS_OK;
}

static enum status link_reset(struct loader *loader, struct command *command, const char *key)
{
    const struct ini_section *section = command->target.source;
    struct command_check check = {.name = key + strlen(RESETS_PREFIX)};
    check.total = model_param(loader->model, check.name);
    if (!check.total)
        return names_fail_at(loader->model, check.name, section, key, loader->error);
    if (names_get_expr(loader->model, loader->arena, section, key, &check.expr, loader->error))
        return STATUS_INVALID;
    add_check(loader->arena, &command->resets, &command->reset_count, &check);
    return STATUS_OK;
}

static enum status link_command(struct loader *loader, struct command *command)
{
    const struct ini_section *section = command->target.source;
    struct error *error = loader->error;
    if (link_target(loader, &command->target) ||
        link_helper_command(loader, section, "with", &command->with) ||
        names_get_expr(loader->model, loader->arena, section, "cycle_s", &command->cycle_s, error))
        return STATUS_INVALID;
    for (size_t i = 0; i < section->entry_count; i++) {
        const struct ini_entry *entry = &section->entries[i];
        bool is_check = strncmp(entry->key, "verify", strlen("verify")) == 0 ||
                        strcmp(entry->key, COMMAND_PROOF) == 0;
        bool is_reset = strncmp(entry->key, RESETS_PREFIX, strlen(RESETS_PREFIX)) == 0;
        if ((is_check && link_check(loader, command, entry)) ||
            (is_reset && link_reset(loader, command, entry->key)))
            return STATUS_INVALID;
    }
    if ((command->clear_count || command->reset_count) && !command->destructive)
        return INI_FAIL(error, section, "",
                        _("A command that clears archives or totals needs destructive = yes."));
    if (command->with && command->with->takes_value)
        return INI_FAIL(error, section, "with", _("%s must have a fixed argument."),
                        command->with->name);
    return STATUS_OK;
}

static enum status link_commit(struct model *model, struct error *error)
{
    const struct ini_section *section = model->info.source;
    const char *name = ini_get(section, "commit", NULL);
    if (!name)
        return STATUS_OK;
    model->commit = model_command(model, name);
    if (!model->commit)
        return INI_FAIL(error, section, "commit", _("This firmware has no [command %s]."), name);
    if (model->commit->takes_value || model->commit->destructive || model->commit->with ||
        model->commit->resets_link)
        return INI_FAIL(error, section, "commit",
                        _("%s is sent after every write, so it cannot have takes_value, "
                          "destructive, resets_link or with."),
                        name);
    return STATUS_OK;
}

enum status link_commands(struct loader *loader)
{
    for (size_t i = 0; i < loader->model->command_count; i++)
        if (link_command(loader, &loader->model->commands[i]))
            return STATUS_INVALID;
    return link_commit(loader->model, loader->error);
}
