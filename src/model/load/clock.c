/* The [clock] section. */
#include "model/load/parts.h"
#include "model/names.h"

#define SHIFT_MAX_S 31622400

static const char *const clock_keys[] = {
    FIRMWARE_KEYS, "refused",     "refused_note", "gradual",       "earliest", "clearing", "shift",
    "shift_step",  "shift_limit", "forward_note", "backward_note", "records",  NULL};
static const char *const record_fates[] = {"overwritten", "slotted", "redated", "kept", NULL};

enum status load_clock(struct loader *loader, const struct variant *variant)
{
    struct clock_rules *rules = &loader->model->clock_rules;
    const struct ini_section *section = variant->section;
    struct error *error = loader->error;
    if (rules->source)
        return INI_FAIL(error, section, "", _("A firmware has only one [clock] section."));
    rules->source = section;
    rules->refused_note = ini_get_phrase(loader->arena, section, "refused_note");
    rules->forward_note = ini_get_phrase(loader->arena, section, "forward_note");
    rules->backward_note = ini_get_phrase(loader->arena, section, "backward_note");
    int fate = RECORDS_OVERWRITTEN;
    if (ini_check_keys(section, clock_keys, error) ||
        ini_get_word(section, "records", record_fates, &fate, error) ||
        ini_get_int(section, "shift_step", 1, SHIFT_MAX_S, &rules->shift_step_s, error))
        return STATUS_INVALID;
    rules->records = (enum clock_records)fate;
    return ini_get_int(section, "shift_limit", 1, SHIFT_MAX_S, &rules->shift_limit_s, error);
}

static enum status link_way(struct loader *loader, const char *key, enum param_kind kind,
                            const struct command **out)
{
    const struct ini_section *section = loader->model->clock_rules.source;
    if (link_helper_command(loader, section, key, out))
        return STATUS_INVALID;
    if (!*out || ((*out)->takes_value && (*out)->target.kind == kind))
        return STATUS_OK;
    return INI_FAIL(loader->error, section, key,
                    kind == KIND_TIME ? _("%s must have takes_value = yes, and hold a time.")
                                      : _("%s must have takes_value = yes, and hold a number."),
                    (*out)->name);
}

/* One that takes no time is an ordinary command, after which the clock is written. */
static enum status link_clearing(struct loader *loader, struct clock_rules *rules)
{
    const char *name = ini_get(rules->source, "clearing", NULL);
    rules->clearing = name ? model_command(loader->model, name) : NULL;
    if (rules->clearing && !rules->clearing->takes_value && rules->clearing->clear_count)
        return STATUS_OK;
    return link_way(loader, "clearing", KIND_TIME, &rules->clearing);
}

enum status link_clock(struct loader *loader)
{
    struct model *model = loader->model;
    struct clock_rules *rules = &model->clock_rules;
    const struct ini_section *section = rules->source;
    struct error *error = loader->error;
    if (!section)
        return STATUS_OK;
    if (!ini_find(model->info.source, "clock"))
        return INI_FAIL(error, section, "", _("[clock] needs the key \"clock\" in [model]."));
    if (names_get_expr(model, loader->arena, section, "refused", &rules->refused, error) ||
        names_get_expr(model, loader->arena, section, "gradual", &rules->gradual, error) ||
        names_get_expr(model, loader->arena, section, "earliest", &rules->earliest, error) ||
        link_clearing(loader, rules) || link_way(loader, "shift", KIND_NUMBER, &rules->shift))
        return STATUS_INVALID;
    if (rules->clearing && !rules->clearing->destructive)
        return INI_FAIL(error, section, "clearing", _("%s must have destructive = yes."),
                        rules->clearing->name);
    if (rules->shift && (rules->shift->target.min > -1 || rules->shift->target.max < 1))
        return INI_FAIL(error, section, "shift", _("%s must take numbers on both sides of 0."),
                        rules->shift->name);
    return STATUS_OK;
}
