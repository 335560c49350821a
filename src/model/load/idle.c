/* Keys that have no effect where they stand. The first release passed over them, so they do not
 * stop a descriptor from loading. */
#include <stdio.h>
#include <string.h>

#include "model/archive.h"
#include "model/codec.h"
#include "model/load/load.h"
#include "model/param.h"

/* A key, and what it needs. */
struct need {
    const char *key;
    bool is_met;
    const char *what;
};

struct idle_key {
    const struct ini_section *section;
    const struct ini_entry *entry;
    const char *what;
};

/* A line of a template or a repeat is useful if it has an effect in any section that it reaches. */
struct survey {
    struct arena arena;
    struct strmap useful;
    struct idle_key *idle;
    size_t count;
};

/* A text may be given as key.ru and key.en. */
static bool is_key(const char *entry, const char *key)
{
    size_t length = strlen(key);
    return strncmp(entry, key, length) == 0 && (!entry[length] || entry[length] == '.');
}

static char *name_line(struct survey *survey, const struct ini_entry *entry)
{
    char name[64];
    snprintf(name, sizeof name, "%d %s", entry->line, entry->key);
    return arena_strdup(&survey->arena, name);
}

static void check(struct survey *survey, const struct ini_section *section,
                  const struct need *needs, size_t count)
{
    for (size_t i = 0; section && i < section->entry_count; i++) {
        const struct ini_entry *entry = &section->entries[i];
        size_t k = 0;
        while (k < count && !is_key(entry->key, needs[k].key))
            k++;
        if (k == count)
            continue;
        if (needs[k].is_met) {
            strmap_put(&survey->useful, name_line(survey, entry), survey);
            continue;
        }
        survey->idle =
            arena_grow(&survey->arena, survey->idle, survey->count, sizeof *survey->idle);
        survey->idle[survey->count++] = (struct idle_key){section, entry, needs[k].what};
    }
}

static void check_storage(struct survey *survey, const struct param *param, bool as_bytes)
{
    const struct format *format = &param->format;
    bool stored = format->encoding != ENCODING_DERIVED;
    bool in_bytes = stored && as_bytes;
    bool textual = format->encoding == ENCODING_TEXT || format->encoding == ENCODING_DECIMAL;
    bool is_bcd = format->encoding == ENCODING_BCD16 || format->encoding == ENCODING_BCD32 ||
                  format->encoding == ENCODING_TIME_BCD;
    const char *a_stored = stored ? _("another driver") : _("a stored value");
    const struct need needs[] = {
        {"order", in_bytes && format->size > 1 && !codec_has_layout(format),
         _("a number or a text that is stored in several bytes")},
        {"charset", in_bytes && textual, _("a text that is stored in bytes")},
        {"bits", stored, a_stored},
        {"size", stored, a_stored},
        {"layout", stored, a_stored},
        {"epoch", in_bytes, a_stored},
        {"type",
         stored ? as_bytes || !is_bcd : param->kind == KIND_TEXT || param->kind == KIND_TIME,
         a_stored},
        {"scale", !param->scale_now, _("a section with no \"scale_now\"")},
        {"decimals", param->kind == KIND_NUMBER, _("a plain number")},
    };
    check(survey, param->source, needs, COUNT_OF(needs));
}

/* Whether each of its values says where the meter goes. */
static bool can_follow(const struct param *param)
{
    struct route route = {0};
    struct value one = value_number(1);
    if (param->link_value || param->kind == KIND_TEXT)
        return true;
    if (!param->choice_list_count)
        return param_move_route(param, NULL, &one, &route);
    for (size_t i = 0; i < param->choice_lists->count; i++) {
        struct value code = value_number((double)param->choice_lists->items[i].code);
        if (!param_move_route(param, NULL, &code, &route))
            return false;
    }
    return true;
}

/* That driver's values travel as text, in a form of its own. */
static bool has_registers(const struct model *model)
{
    return strcmp(model->info.driver, "vzlet") != 0;
}

static void check_param(struct survey *survey, const struct model *model, const struct param *param)
{
    bool writable = param->level != LEVEL_NONE;
    const struct need needs[] = {
        {"byte", param->location.address >= 0, "\"register\""},
        {"require", writable, "\"level\""},
        {"affects", writable, "\"level\""},
        {"warning", writable, "\"level\""},
        {"require_note", param->require != NULL, "\"require\""},
        {"link_role", param->link_role == LINK_ROLE_NONE || can_follow(param),
         _("\"link_value\", or choices with labels such as even, 8E1 or rtu")},
    };
    check_storage(survey, param, has_registers(model));
    check(survey, param->source, needs, COUNT_OF(needs));
}

static void check_command(struct survey *survey, const struct model *model,
                          const struct command *command)
{
    const struct need needs[] = {
        {"loses", command->destructive, "destructive = yes"},
        {"choices", command->takes_value, "takes_value = yes"},
        {"flags", command->takes_value, "takes_value = yes"},
        {"cycle_s", command->reset_count > 0, "\"resets.NAME\""},
    };
    check_param(survey, model, &command->target);
    check(survey, command->target.source, needs, COUNT_OF(needs));
}

static void check_archive(struct survey *survey, const struct model *model,
                          const struct archive *archive)
{
    const struct need hourly = {"in_report", archive->period == PERIOD_HOUR, "period = hour"};
    check(survey, archive->source, &hourly, 1);
    for (size_t i = 0; i < archive->layout->param_count; i++) {
        const struct param *field = &archive->layout->params[i];
        bool total = field->tags & TAG_TOTAL;
        const struct need needs[] = {
            {"wraps_at", total, "total = yes"},
            {"preset", total, "total = yes"},
            {"invalid_note", field->valid != NULL, "\"valid\""},
            {"other_label", archive->fields[i].other_if != NULL, "\"other_if\""},
            {"wire", strcmp(model->info.driver, "modbus") != 0, _("another driver")},
        };
        check_storage(survey, field, true);
        check(survey, field->source, needs, COUNT_OF(needs));
    }
}

static void check_clock(struct survey *survey, const struct clock_rules *rules)
{
    const struct need needs[] = {
        {"refused_note", rules->refused != NULL, "\"refused\""},
        {"shift_step", rules->shift != NULL, "\"shift\""},
        {"shift_limit", rules->shift != NULL, "\"shift\""},
    };
    check(survey, rules->source, needs, COUNT_OF(needs));
}

static void check_model(struct survey *survey, const struct model *model)
{
    const char *other = _("another driver");
    const struct need needs[] = {
        {"readable", has_registers(model), other},
        {"read_max", has_registers(model), other},
        {"write_max", has_registers(model), other},
    };
    check(survey, model->info.source, needs, COUNT_OF(needs));
}

static enum status report(struct survey *survey, struct error *error)
{
    struct ini_problems problems = {0};
    for (size_t i = 0; i < survey->count; i++) {
        const struct idle_key *idle = &survey->idle[i];
        if (strmap_get(&survey->useful, name_line(survey, idle->entry)))
            continue;
        struct error problem;
        error_format(&problem, _("\"%s\" has no effect here: it needs %s."), idle->entry->key,
                     idle->what);
        ini_locate(&problem, idle->section, idle->entry->key);
        if (!ini_problems_add(&problems, problem.message))
            break;
    }
    return ini_problems_report(&problems, error);
}

enum status model_check_idle_keys(const struct model *model, struct error *error)
{
    struct survey survey = {0};
    for (size_t i = 0; i < model->param_count; i++)
        check_param(&survey, model, &model->params[i]);
    for (size_t i = 0; i < model->command_count; i++)
        check_command(&survey, model, &model->commands[i]);
    for (size_t i = 0; i < model->archive_count; i++)
        check_archive(&survey, model, &model->archives[i]);
    check_model(&survey, model);
    check_clock(&survey, &model->clock_rules);
    const struct need no_wire = {"wire", false, _("another kind of section")};
    for (size_t i = 0; i < model->ini.section_count; i++)
        if (strcmp(model->ini.sections[i].kind, "level") == 0)
            check(&survey, &model->ini.sections[i], &no_wire, 1);
    enum status status = report(&survey, error);
    strmap_free(&survey.useful);
    arena_free(&survey.arena);
    return status;
}
