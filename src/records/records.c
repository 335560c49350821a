#include <stdlib.h>
#include <string.h>

#include "model/param.h"
#include "records/parts.h"
#include "util/local.h"
#include "util/number.h"
#include "util/text.h"
#include "util/walltime.h"

static struct record_column *add_column(struct records *records, enum column_role role,
                                        const char *key, const char *label)
{
    records->columns = arena_grow(&records->arena, records->columns, records->column_count,
                                  sizeof *records->columns);
    struct record_column *column = &records->columns[records->column_count++];
    *column = (struct record_column){.role = role, .key = key, .label = label, .unit = ""};
    return column;
}

static const char *joined(struct records *records, const char *first, const char *second)
{
    char *text = mem_printf("%s%s", first, second);
    const char *kept = arena_strdup(&records->arena, text);
    free(text);
    return kept;
}

#define DELTA_PREFIX "Δ "

static const char *either(struct records *records, struct phrase one, struct phrase other)
{
    if (strcmp(phrase_text(one), phrase_text(other)) == 0)
        return phrase_text(one);
    return joined(records, joined(records, phrase_text(one), " / "), phrase_text(other));
}

/* Until the settings are known, a field with two meanings is headed with both. */
static void add_field_column(struct records *records, enum column_role role,
                             const struct param *field, const char *suffix, const char *prefix)
{
    const struct field *extra = &records->archive->fields[field->index];
    const char *label =
        either(records, field->label, extra->other_if ? extra->other_label : field->label);
    struct record_column *column = add_column(records, role, joined(records, field->name, suffix),
                                              joined(records, prefix, label));
    column->field = field;
    column->unit = either(records, field->unit, extra->other_if ? extra->other_unit : field->unit);
}

static void add_field_columns(struct records *records, const struct param *field)
{
    bool worded = field->choice_list_count > 0;
    add_field_column(records, COLUMN_VALUE, field, "", worded ? "# " : "");
    if (worded)
        add_field_column(records, COLUMN_WORDS, field, ".text", "");
    if (field->tags & TAG_TOTAL)
        add_field_column(records, COLUMN_DELTA, field, ".delta", DELTA_PREFIX);
}

static void add_journal_columns(struct records *records)
{
    add_column(records, COLUMN_LABEL, "label", _("Parameter"));
    add_column(records, COLUMN_OLD_WORDS, "old.text", _("Old value"));
    add_column(records, COLUMN_NEW_WORDS, "new.text", _("New value"));
    add_column(records, COLUMN_NAME, "name", _("Name"));
    add_column(records, COLUMN_REF, "ref", _("Ref"));
    add_column(records, COLUMN_OLD, "old", _("Old number"));
    add_column(records, COLUMN_NEW, "new", _("New number"));
}

static void add_columns(struct records *records, bool with_series)
{
    const struct archive *archive = records->archive;
    add_column(records, COLUMN_TIME, "time", _("Time"));
    if (archive->period != PERIOD_NONE) {
        add_column(records, COLUMN_START, "start", _("Start"));
        add_column(records, COLUMN_END, "end", _("End"));
    }
    if (with_series)
        add_column(records, COLUMN_SERIES, "series", _("Series"));
    add_column(records, COLUMN_STATUS, "status", _("Status"));
    if (archive->address)
        add_journal_columns(records);
    for (size_t i = 0; i < archive->layout->param_count; i++)
        if (!archive->fields[i].hidden && &archive->layout->params[i] != archive->time)
            add_field_columns(records, &archive->layout->params[i]);
    if (records->total_count)
        add_column(records, COLUMN_SINCE, "since", _("Δ since"));
    add_column(records, COLUMN_NOTE, "note", _("Note"));
}

struct records *records_new(const struct model *model, const struct archive *archive,
                            bool with_series)
{
    struct records *records = mem_alloc(1, sizeof *records);
    records->model = model;
    records->archive = archive;
    intake_start(records);
    add_columns(records, with_series);
    records->record = values_new(archive->layout);
    records->growths = arena_alloc(&records->arena, archive->layout->param_count, sizeof(double));
    records->cells = arena_alloc(&records->arena, records->column_count, sizeof *records->cells);
    records->texts = arena_alloc(&records->arena, records->column_count, sizeof *records->texts);
    return records;
}

void records_free(struct records *records)
{
    if (!records)
        return;
    for (size_t i = 0; i < records->column_count; i++)
        strbuf_free(&records->texts[i]);
    journal_change_free(&records->change);
    values_free(records->record);
    free(records->entry);
    spool_free(records->entries);
    arena_free(&records->arena);
    free(records);
}

void records_use_settings(struct records *records, const struct values *settings)
{
    for (size_t i = 0; i < records->column_count; i++) {
        struct record_column *column = &records->columns[i];
        const struct field *field =
            column->field ? &records->archive->fields[column->field->index] : NULL;
        if (!field || !field->other_if)
            continue;
        const struct param *setting = model_param(values_model(settings), field->other_if->name);
        struct value value = setting ? values_get(settings, setting) : value_none();
        if (value.kind == VALUE_NONE)
            continue;
        column->is_other = value_is_true(&value);
        column->label =
            joined(records, column->role == COLUMN_DELTA ? DELTA_PREFIX : "",
                   phrase_text(column->is_other ? field->other_label : column->field->label));
        column->unit = phrase_text(column->is_other ? field->other_unit : column->field->unit);
    }
}

void records_keep_last(struct records *records, size_t count)
{
    if (count < records_count(records))
        records->skipped = spool_count(records->entries) - count;
}

const struct model *records_model(const struct records *records)
{
    return records->model;
}

const struct archive *records_archive(const struct records *records)
{
    return records->archive;
}

size_t records_count(const struct records *records)
{
    return spool_count(records->entries) - records->skipped;
}

size_t records_columns(const struct records *records, const struct record_column **columns)
{
    *columns = records->columns;
    return records->column_count;
}

void records_format(struct strbuf *out, const struct record_column *column,
                    const struct export_cell *cell)
{
    struct value value = value_number(cell->number);
    bool is_limit = column->role == COLUMN_START || column->role == COLUMN_END;
    if (cell->kind == CELL_NUMBER && column->field && column->field->kind == KIND_NUMBER)
        param_format(out, column->field, NULL, &value);
    else if (cell->kind == CELL_NUMBER)
        strbuf_add(out, local_exact(cell->number).text);
    else if (cell->kind == CELL_TIME)
        strbuf_add(out, (is_limit ? local_minute : local_second)((int64_t)cell->number).text);
    else if (cell->kind == CELL_TEXT)
        strbuf_add(out, cell->text);
}

static bool tells(const struct records *records, const struct record_column *column,
                  const struct export_cell *cell)
{
    switch (column->role) {
    case COLUMN_TIME:
        return records->archive->period == PERIOD_NONE;
    case COLUMN_SERIES:
        return cell->number > 1;
    case COLUMN_START:
        return true;
    case COLUMN_END:
    case COLUMN_SINCE:
    case COLUMN_STATUS:
    case COLUMN_OLD:
    case COLUMN_NEW:
        return false;
    default:
        if (column->role == COLUMN_VALUE && column->field->choice_list_count > 0)
            return false;
        return cell->kind == CELL_TEXT || (cell->kind != CELL_EMPTY && cell->number != 0);
    }
}

void records_survey(struct records *records)
{
    struct strbuf text = {0};
    for (size_t row = 0; row < records_count(records); row++) {
        const struct export_cell *cells = records_row(records, row);
        for (size_t i = 0; i < records->column_count; i++) {
            struct record_column *column = &records->columns[i];
            column->telling |= tells(records, column, &cells[i]);
            column->numeric |= cells[i].kind == CELL_NUMBER;
            if (cells[i].kind == CELL_TIME && column->width > 0)
                continue;
            strbuf_clear(&text);
            records_format(&text, column, &cells[i]);
            int width = text_width(strbuf_text(&text));
            column->width = width > column->width ? width : column->width;
        }
    }
    strbuf_free(&text);
}

struct export_layout records_layout(struct records *records)
{
    struct export_column *columns =
        arena_alloc(&records->arena, records->column_count, sizeof *columns);
    for (size_t i = 0; i < records->column_count; i++) {
        const struct record_column *column = &records->columns[i];
        const char *unit = *column->unit ? joined(records, ", ", column->unit) : "";
        columns[i] = (struct export_column){column->key, joined(records, column->label, unit)};
    }
    return (struct export_layout){records->archive->name, columns, records->column_count,
                                  records_count(records)};
}
