/* Decodes one row. */
#include <math.h>
#include <stdlib.h>

#include "model/param.h"
#include "records/parts.h"

struct row {
    struct records *records;
    const struct entry *entry;
    bool empty, corrupt, timed;
    struct record_span span;
    struct strbuf faults;   /* the notes of its withheld values */
    struct strbuf meanings; /* and of those that a setting gives another meaning */
};

struct export_cell cell_from_value(const struct param *param, const struct value *value)
{
    if (value->kind != VALUE_NUMBER)
        return (struct export_cell){.kind = CELL_EMPTY};
    return (struct export_cell){param->kind == KIND_TIME ? CELL_TIME : CELL_NUMBER, value->number,
                                NULL};
}

static struct export_cell time_cell(bool known, int64_t time)
{
    return (struct export_cell){known ? CELL_TIME : CELL_EMPTY, (double)time, NULL};
}

static struct export_cell text_cell(const char *text)
{
    return (struct export_cell){*text ? CELL_TEXT : CELL_EMPTY, 0, text};
}

/* Only a field with a rule, or of 64 bits, is worth the asking. */
static bool is_invalid(const struct values *record, const struct param *field)
{
    return (field->valid || field->format.size == 8) &&
           values_state(record, field) == STATE_INVALID;
}

struct value record_trusted(const struct values *record, const struct param *field)
{
    return is_invalid(record, field) ? value_none() : values_get(record, field);
}

static void note_fault(struct row *row, const struct param *field)
{
    if (!is_invalid(row->records->record, field))
        return;
    const char *note = phrase_text(field->warning);
    char *text = mem_printf("%s: %s", phrase_text(field->label), *note ? note : _("not valid"));
    strbuf_join(&row->faults, "; ", text);
    free(text);
}

static void note_meaning(struct row *row, const struct record_column *column,
                         const struct value *value)
{
    if (!column->is_other || !value_is_true(value))
        return;
    const struct param *setting = row->records->archive->fields[column->field->index].other_if;
    strbuf_join(&row->meanings, "; ", "");
    strbuf_printf(&row->meanings, _("%s, not \"%s\", since \"%s\" is on"), column->label,
                  phrase_text(column->field->label), phrase_text(setting->label));
}

static struct export_cell delta_cell(const struct row *row, const struct param *field)
{
    size_t i = 0;
    while (row->records->totals[i].field != field)
        i++;
    double amount = row->entry->amounts[i];
    return (struct export_cell){isnan(amount) ? CELL_EMPTY : CELL_NUMBER, amount, NULL};
}

static struct export_cell field_cell(struct row *row, const struct record_column *column,
                                     struct strbuf *text)
{
    const struct param *field = column->field;
    if (column->role == COLUMN_DELTA)
        return delta_cell(row, field);
    struct value value = record_trusted(row->records->record, field);
    if (column->role == COLUMN_VALUE) {
        note_fault(row, field);
        note_meaning(row, column, &value);
    }
    if (column->role == COLUMN_VALUE && value.kind != VALUE_TEXT)
        return cell_from_value(field, &value);
    if (value.kind != VALUE_NONE && (field->kind != KIND_FLAGS || value.number != 0))
        param_format(text, field, row->records->record, &value);
    return text_cell(strbuf_text(text));
}

static struct export_cell journal_cell(const struct journal_change *change, enum column_role role)
{
    const struct strbuf *texts[] = {
        [COLUMN_NAME] = &change->name,           [COLUMN_REF] = &change->ref,
        [COLUMN_LABEL] = &change->label,         [COLUMN_OLD_WORDS] = &change->old_words,
        [COLUMN_NEW_WORDS] = &change->new_words,
    };
    if (role == COLUMN_OLD || role == COLUMN_NEW)
        return role == COLUMN_OLD ? change->old_cell : change->new_cell;
    return text_cell(strbuf_text(texts[role]));
}

static const char *status_of(const struct row *row)
{
    if (row->corrupt || row->empty)
        return row->corrupt ? "corrupt" : "empty";
    return row->faults.length > 0 ? "fault" : "ok";
}

static const char *write_note(const struct row *row, struct strbuf *note)
{
    static const char *const growths[] = {
        [GROWTH_OVERFLOW] = N_("A counter overflowed"),
        [GROWTH_RESET] = N_("Totals were reset: consumption is counted from then"),
        [GROWTH_PRESET] = N_("A total was preset or lost: its consumption is unknown"),
        [GROWTH_FALL] = N_("A total went down, as by a reset: its consumption is unknown"),
        [GROWTH_RECOVERED] =
            N_("A total is back after a dip: consumption is counted from before it"),
        [GROWTH_REBOUND] = N_("A total jumped after a fall: its consumption is unknown"),
    };
    const struct entry *entry = row->entry;
    if (row->corrupt || row->empty)
        return row->corrupt ? _("Corrupt record") : _("Empty record");
    strbuf_add(note, strbuf_text(&row->faults));
    if (row->meanings.length)
        strbuf_join(note, "; ", strbuf_text(&row->meanings));
    for (size_t growth = GROWTH_OVERFLOW; growth < COUNT_OF(growths); growth++)
        if (entry->growths & 1U << growth)
            strbuf_join(note, "; ", _(growths[growth]));
    if (entry->since && entry->start > entry->since && !(entry->growths & 1U << GROWTH_RESET))
        strbuf_join(note, "; ", _("Consumption includes the gap before this record"));
    if (entry->since && row->span.end <= entry->since)
        strbuf_join(note, "; ", _("The clock was set back"));
    return strbuf_text(note);
}

static struct export_cell make_cell(struct row *row, const struct record_column *column,
                                    struct strbuf *text)
{
    bool sound = !row->corrupt && !row->empty;
    switch (column->role) {
    case COLUMN_TIME:
        return time_cell(row->timed, row->span.time);
    case COLUMN_START:
        return time_cell(row->timed, row->entry->start);
    case COLUMN_END:
        return time_cell(row->timed, row->span.end);
    case COLUMN_SINCE:
        return time_cell(row->entry->since != 0, row->entry->since);
    case COLUMN_SERIES:
        return (struct export_cell){CELL_NUMBER, row->entry->series, NULL};
    case COLUMN_STATUS:
        return text_cell(status_of(row));
    case COLUMN_NOTE:
        return text_cell(write_note(row, text));
    default:
        if (!sound)
            return (struct export_cell){.kind = CELL_EMPTY};
        return column->field ? field_cell(row, column, text)
                             : journal_cell(&row->records->change, column->role);
    }
}

static void decode(struct row *row)
{
    struct records *records = row->records;
    const struct archive *archive = records->archive;
    record_decode(archive, entry_bytes(records), records->record);
    row->timed = record_span(archive, records->record, &row->span);
    row->corrupt = record_is(records->record, archive->corrupt);
    row->empty = !row->timed || record_is(records->record, archive->empty);
    if (archive->address)
        journal_describe(&records->change, records->model, archive, records->record);
}

const struct export_cell *records_row(struct records *records, size_t index)
{
    struct row row = {.records = records, .entry = records->entry};
    spool_get(records->entries, records->skipped + index, records->entry);
    decode(&row);
    /* The status and the note are made last, since they report problems found in the other cells.
     */
    for (size_t i = 0; i < 2 * records->column_count; i++) {
        size_t at = i % records->column_count;
        const struct record_column *column = &records->columns[at];
        if ((column->role == COLUMN_STATUS || column->role == COLUMN_NOTE) != (i > at))
            continue;
        strbuf_clear(&records->texts[at]);
        records->cells[at] = make_cell(&row, column, &records->texts[at]);
    }
    strbuf_free(&row.faults);
    strbuf_free(&row.meanings);
    return records->cells;
}

struct record_view records_view(struct records *records, size_t index)
{
    const struct entry *entry = records->entry;
    struct row row = {.records = records, .entry = entry};
    spool_get(records->entries, records->skipped + index, records->entry);
    decode(&row);
    for (size_t i = 0; i < records->total_count; i++)
        records->growths[records->totals[i].field->index] = entry->amounts[i];
    return (struct record_view){
        .fields = records->record,
        .growths = records->growths,
        .start = row.timed ? entry->start : 0,
        .end = row.span.end,
        .since = entry->since,
        .series = entry->series,
        .empty = row.empty,
        .corrupt = row.corrupt,
        .reset = entry->growths & 1U << GROWTH_RESET ||
                 record_is(records->record, records->archive->reset),
        .disturbed =
            entry->growths & (1U << GROWTH_PRESET | 1U << GROWTH_FALL | 1U << GROWTH_REBOUND),
        .overflowed = entry->growths & 1U << GROWTH_OVERFLOW,
    };
}
