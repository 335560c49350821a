/* Turns a journal entry's register and contents into a parameter and its values. */
#include <inttypes.h>
#include <stdio.h>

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

/* One entry of a journal. */
struct written {
    int address;
    struct contents old, new;
};

static struct written written_in(const struct archive *archive, const struct values *record)
{
    return (struct written){(int)values_get(record, archive->address).number,
                            contents_of(record, archive->old_value),
                            contents_of(record, archive->new_value)};
}

static struct value value_of(const struct param *param, struct contents contents)
{
    if (!contents.known || (param && (param->tags & TAG_SECRET)))
        return value_none();
    if (!param)
        return value_number(contents.number);
    struct value value = journal_decode(param, contents.number);
    return param->scale_now ? value : values_from_stored(NULL, param, &value);
}

static struct journal_part part_of(const struct written *written, const struct param *param,
                                   const struct command *command)
{
    struct journal_part part = {param, command, .old_value = value_of(param, written->old),
                                .new_value = value_of(param, written->new),
                                .unscaled = param && param->scale_now};
    snprintf(part.ref, sizeof part.ref, "%d", HOLDING_REF_FIRST + written->address);
    return part;
}

static bool has_changed(const struct param *param, const struct written *written)
{
    struct value before = journal_decode(param, written->old.number);
    struct value after = journal_decode(param, written->new.number);
    return !written->old.known || !value_equal(&before, &after);
}

static size_t list_parts(const struct model *model, const struct written *written,
                         bool changed_only, struct journal_part *out)
{
    size_t count = 0;
    for (size_t i = 0; i < model->param_count + model->command_count; i++) {
        const struct command *command =
            i < model->param_count ? NULL : &model->commands[i - model->param_count];
        const struct param *param = command ? &command->target : &model->params[i];
        if (count < JOURNAL_PARTS_MAX && journal_covers(param, written->address) &&
            (!changed_only || has_changed(param, written)))
            out[count++] = part_of(written, param, command);
    }
    return count;
}

static const struct param *find_longer(const struct model *model, int address)
{
    for (size_t i = 0; i < model->param_count; i++) {
        const struct location *place = &model->params[i].location;
        if (place->table == TABLE_HOLDING && place->address >= 0 && place->address <= address &&
            address < place->address + place->count)
            return &model->params[i];
    }
    return NULL;
}

size_t journal_parts(const struct model *model, const struct archive *archive,
                     const struct values *record, struct journal_part out[JOURNAL_PARTS_MAX])
{
    struct written written = written_in(archive, record);
    size_t count = list_parts(model, &written, true, out);
    if (count == 0)
        count = list_parts(model, &written, false, out);
    if (count > 0)
        return count;
    const struct param *longer = find_longer(model, written.address);
    written.old.known &= !longer;
    written.new.known &= !longer;
    *out = part_of(&written, longer, NULL);
    out->is_piece = longer;
    return 1;
}

/* A scale or a list of choices that depended on other settings of that day is not guessed at. */
static struct export_cell add_value(struct strbuf *words, const struct param *param,
                                    const struct value *value, bool known)
{
    if (!known || (param->tags & TAG_SECRET))
        return (struct export_cell){.kind = CELL_EMPTY};
    if (words->length > 0)
        strbuf_add(words, "; ");
    if (value->kind == VALUE_NUMBER && (param->scale_now || param->choice_list_count > 1))
        strbuf_add(words, local_exact(value->number).text);
    else
        param_format_with_unit(words, param, NULL, value);
    return cell_from_value(param, value);
}

static void add_part(struct journal_change *change, const struct journal_part *part,
                     const struct written *written)
{
    const struct param *param = part->param;
    strbuf_join(&change->name, "; ", part->command ? part->command->name : param->name);
    strbuf_join(&change->label, "; ", phrase_text(param->label));
    change->old_cell = add_value(&change->old_words, param, &part->old_value, written->old.known);
    change->new_cell = add_value(&change->new_words, param, &part->new_value, written->new.known);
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
    struct written written = written_in(archive, record);
    struct journal_part parts[JOURNAL_PARTS_MAX];
    size_t count = journal_parts(model, archive, record, parts);
    bool is_known = parts->param && !parts->is_piece;
    strbuf_add(&change->ref, parts->ref);
    for (size_t i = 0; i < count && is_known; i++)
        add_part(change, &parts[i], &written);
    if (!is_known)
        strbuf_printf(&change->label, _("Register %s"), parts->ref);
    if (!is_known || count > 1) {
        change->old_cell = add_raw(&change->old_words, written.old);
        change->new_cell = add_raw(&change->new_words, written.new);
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
