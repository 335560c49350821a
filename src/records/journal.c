/* Turns a journal entry's register and contents into a parameter and its values. */
#include <inttypes.h>

#include "model/param.h"
#include "records/parts.h"
#include "util/local.h"

#define HOLDING_REF_FIRST 400001

/* What a register held. Some journals do not keep the old contents. */
struct contents {
    bool known;
    uint32_t number;
};

static struct contents contents_of(const struct values *record, const struct param *field)
{
    struct value value = field ? values_get(record, field) : value_none();
    return (struct contents){value.kind == VALUE_NUMBER, (uint32_t)(int64_t)value.number};
}

/* A scale or a list of choices that depended on other settings of that day is not guessed at. */
static struct export_cell add_value(struct strbuf *words, const struct param *param,
                                    struct contents contents)
{
    if (!contents.known || (param->tags & TAG_SECRET))
        return (struct export_cell){.kind = CELL_EMPTY};
    struct value value = journal_decode(param, contents.number);
    if (!param->scale_now)
        value = values_from_stored(NULL, param, &value);
    if (words->length > 0)
        strbuf_add(words, "; ");
    if (value.kind == VALUE_NUMBER && (param->scale_now || param->choice_list_count > 1))
        strbuf_add(words, local_exact(value.number).text);
    else
        param_format_with_unit(words, param, NULL, &value);
    return value.kind == VALUE_NUMBER ? cell_from_value(param, &value)
                                      : (struct export_cell){.kind = CELL_EMPTY};
}

static void add_part(struct journal_change *change, const char *name, const struct param *param,
                     struct contents old, struct contents new)
{
    strbuf_join(&change->name, "; ", name);
    strbuf_join(&change->label, "; ", phrase_text(param->label));
    change->old_cell = add_value(&change->old_words, param, old);
    change->new_cell = add_value(&change->new_words, param, new);
}

static bool has_changed(const struct param *param, struct contents old, struct contents new)
{
    struct value before = journal_decode(param, old.number);
    struct value after = journal_decode(param, new.number);
    return !old.known || !value_equal(&before, &after);
}

/* Returns how many it has added. */
static size_t add_parts(struct journal_change *change, const struct model *model, int address,
                        struct contents old, struct contents new, bool changed_only)
{
    size_t count = 0;
    for (size_t i = 0; i < model->param_count + model->command_count; i++) {
        const struct command *command =
            i < model->param_count ? NULL : &model->commands[i - model->param_count];
        const struct param *param = command ? &command->target : &model->params[i];
        if (!journal_covers(param, address) || (changed_only && !has_changed(param, old, new)))
            continue;
        add_part(change, command ? command->name : param->name, param, old, new);
        count++;
    }
    return count;
}

static struct export_cell add_raw(struct strbuf *words, struct contents contents)
{
    if (contents.known && words->length == 0)
        strbuf_printf(words, "0x%08" PRIX32, contents.number);
    return (struct export_cell){contents.known ? CELL_NUMBER : CELL_EMPTY, contents.number, NULL};
}

void journal_describe(struct journal_change *change, const struct model *model,
                      const struct archive *archive, const struct values *record)
{
    journal_change_free(change);
    int address = (int)values_get(record, archive->address).number;
    struct contents old = contents_of(record, archive->old_value);
    struct contents new = contents_of(record, archive->new_value);
    strbuf_printf(&change->ref, "%d", HOLDING_REF_FIRST + address);
    size_t parts = add_parts(change, model, address, old, new, true);
    if (parts == 0)
        parts = add_parts(change, model, address, old, new, false);
    if (parts == 0)
        strbuf_printf(&change->label, _("Register %s"), strbuf_text(&change->ref));
    if (parts != 1) {
        change->old_cell = add_raw(&change->old_words, old);
        change->new_cell = add_raw(&change->new_words, new);
    }
}

void journal_change_free(struct journal_change *change)
{
    strbuf_free(&change->name);
    strbuf_free(&change->ref);
    strbuf_free(&change->label);
    strbuf_free(&change->old_words);
    strbuf_free(&change->new_words);
    *change = (struct journal_change){0};
}
