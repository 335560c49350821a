/* Writes the cards as a table that sites_import() reads. */
#include <stdlib.h>
#include <string.h>

#include "job/sites/parts.h"
#include "job/snapshot/snapshot.h"
#include "util/local.h"

struct sheet_of_cards {
    struct arena arena;
    struct card all; /* has every instrument's key that any card has */
    const struct catalog *catalog;
    bool for_people;
    struct export_column *columns;
    struct export_cell *cells;
    size_t count;
};

static void list_instruments(struct sheet_of_cards *sheet, const struct card *card)
{
    for (size_t i = 0; i < card->instrument_count; i++)
        for (int key = 0; key < INSTRUMENT_KEY_COUNT; key++)
            if (*card->instruments[i].values[key])
                card_put(&sheet->all, &sheet->arena,
                         instrument_key_name(key, card->instruments[i].name).text, "used");
}

static void add_column(struct sheet_of_cards *sheet, const char *key, const char *label)
{
    struct arena *arena = &sheet->arena;
    sheet->columns = arena_grow(arena, sheet->columns, sheet->count, sizeof *sheet->columns);
    sheet->columns[sheet->count++] = (struct export_column){
        arena_strdup(arena, key), arena_strdup(arena, sheet->for_people ? label : key)};
}

static void add_columns(struct sheet_of_cards *sheet)
{
    for (int key = 0; key < CARD_KEY_COUNT; key++)
        add_column(sheet, card_key_name(key), card_key_label(key));
    for (size_t i = 0; i < sheet->all.instrument_count; i++) {
        const struct instrument *used = &sheet->all.instruments[i];
        for (int key = 0; key < INSTRUMENT_KEY_COUNT; key++)
            if (*used->values[key])
                add_column(sheet, instrument_key_name(key, used->name).text,
                           instrument_key_label(key, used->name).text);
    }
    sheet->cells = arena_alloc(&sheet->arena, sheet->count, sizeof *sheet->cells);
}

static struct export_cell cell_of(const char *text, bool is_number)
{
    enum cell_kind kind = !*text ? CELL_EMPTY : is_number ? CELL_NUMBER : CELL_TEXT;
    return (struct export_cell){kind, is_number ? strtod(text, NULL) : 0, text};
}

static void write_card(struct sheet_of_cards *sheet, const struct card *card,
                       struct table_export *export)
{
    struct export_cell *cell = sheet->cells;
    for (int key = 0; key < CARD_KEY_COUNT; key++)
        *cell++ = cell_of(card->values[key], card_key_is_number(key));
    if (sheet->for_people)
        sheet->cells[CARD_MODEL].text = card_model_title(card, sheet->catalog);
    for (size_t i = 0, own = 0; i < sheet->all.instrument_count; i++) {
        const struct instrument *used = &sheet->all.instruments[i], *instrument = NULL;
        if (own < card->instrument_count && strcmp(card->instruments[own].name, used->name) == 0)
            instrument = &card->instruments[own++];
        for (int key = 0; key < INSTRUMENT_KEY_COUNT; key++)
            if (*used->values[key])
                *cell++ = cell_of(
                    instrument ? arena_strdup(&sheet->arena, instrument_value(instrument, key).text)
                               : "",
                    false);
    }
    export_row(export, sheet->cells);
}

enum status sites_export(const struct cards *cards, const struct job_env *env, const char *path,
                         enum export_format format, struct error *error)
{
    if (path && snapshot_keep_replaced(env, path, error) != STATUS_OK)
        return STATUS_STORAGE;
    struct sheet_of_cards sheet = {
        .catalog = env->catalog, .for_people = format == EXPORT_CSV_EXCEL || format == EXPORT_XLSX};
    for (size_t i = 0; i < cards->count; i++)
        list_instruments(&sheet, &cards->items[i]);
    add_columns(&sheet);
    struct table_export *export;
    enum reader reader = local_write_for(sheet.for_people ? READER_PERSON : READER_PROGRAM);
    enum status status = export_open(
        &export, path, format,
        &(struct export_layout){_("Sites"), sheet.columns, sheet.count, cards->count}, error);
    for (size_t i = 0; i < cards->count && status == STATUS_OK; i++)
        write_card(&sheet, &cards->items[i], export);
    if (status == STATUS_OK)
        status = export_finish(export, error);
    local_write_for(reader);
    arena_free(&sheet.arena);
    return status;
}
