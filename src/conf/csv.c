#include "conf/csv.h"

#include <stdlib.h>
#include <string.h>

#include "os/charset.h"
#include "os/file.h"
#include "util/i18n.h"
#include "util/text.h"

#define SEPARATORS ";\t,|"
#define TITLE_ROWS_MAX 30

struct scanner {
    const char *at;
    int line;
    char separator;
    bool unclosed; /* a quote of the last row */
    /* The last row. Cells past CSV_COLUMNS_MAX share the place after it. */
    int row_line;
    size_t count, filled;
    struct strbuf text;
    size_t starts[CSV_COLUMNS_MAX + 1];
};

static bool ends_cell(const struct scanner *scanner, char next)
{
    return !next || next == scanner->separator || next == '\r' || next == '\n';
}

/* False, taking nothing, unless quotes hold the whole cell. In `"Alpha" Ltd` they are text. */
static bool take_quoted(struct scanner *scanner)
{
    const char *open = scanner->at + strspn(scanner->at, " ");
    /* ="007" is how a spreadsheet is told to keep the zeros. */
    open += open[0] == '=' && open[1] == '"';
    if (*open != '"')
        return false;
    const char *close = strchr(open + 1, '"');
    while (close && close[1] == '"')
        close = strchr(close + 2, '"');
    const char *end = close ? close + 1 + strspn(close + 1, " ") : NULL;
    if (!end || !ends_cell(scanner, *end)) {
        scanner->unclosed |= !close || close > open + strcspn(open, "\r\n");
        return false;
    }
    for (const char *at = open + 1; at < close; at++) {
        at += *at == '"' || (at[0] == '\r' && at[1] == '\n');
        scanner->line += *at == '\r' || *at == '\n';
        strbuf_add_bytes(&scanner->text, *at == '\r' ? "\n" : at, 1);
    }
    scanner->at = end;
    return true;
}

static void take_cell(struct scanner *scanner)
{
    size_t start = scanner->text.length;
    if (!take_quoted(scanner)) {
        const char *from = scanner->at;
        while (!ends_cell(scanner, *scanner->at))
            scanner->at++;
        strbuf_add_bytes(&scanner->text, from, (size_t)(scanner->at - from));
    }
    strbuf_add_bytes(&scanner->text, "", 1);
    const char *cell = text_trim(scanner->text.data + start);
    /* An apostrophe keeps a spreadsheet from taking the text for a formula. */
    cell += cell[0] == '\'' && cell[1] && strchr("=+-@", cell[1]);
    if (scanner->count <= CSV_COLUMNS_MAX)
        scanner->count++;
    scanner->starts[scanner->count - 1] = (size_t)(cell - scanner->text.data);
    if (*cell)
        scanner->filled = scanner->count;
}

/* Takes the next row that is not empty. */
static bool take_row(struct scanner *scanner)
{
    scanner->filled = 0;
    while (*scanner->at && !scanner->filled) {
        strbuf_clear(&scanner->text);
        scanner->count = 0;
        scanner->unclosed = false;
        scanner->row_line = ++scanner->line;
        take_cell(scanner);
        while (*scanner->at == scanner->separator && !scanner->unclosed) {
            scanner->at++;
            take_cell(scanner);
        }
        scanner->at += strcspn(scanner->at, "\r\n");
        scanner->at += scanner->at[0] == '\r' && scanner->at[1] == '\n';
        scanner->at += *scanner->at != '\0';
    }
    return scanner->filled > 0;
}

static const char *cell_at(const struct scanner *scanner, size_t place)
{
    return place < scanner->filled ? scanner->text.data + scanner->starts[place] : "";
}

/* Sets the separator, and returns the line of the headings. */
static int find_headings(struct csv *csv, const char *text, bool (*is_heading)(const char *))
{
    int line = 0;
    size_t best = 0;
    csv->separator = SEPARATORS[0];
    for (const char *separator = SEPARATORS; *separator; separator++) {
        struct scanner scanner = {.at = text, .separator = *separator};
        for (int row = 0; row < TITLE_ROWS_MAX && take_row(&scanner); row++) {
            size_t known = 0;
            for (size_t i = 0; i < scanner.filled; i++)
                known += *cell_at(&scanner, i) && is_heading(cell_at(&scanner, i));
            /* With no known heading, the separator that divides the first row most finely wins. */
            size_t score = known ? known + CSV_COLUMNS_MAX + 1 : row ? 0 : scanner.filled;
            if (score <= best)
                continue;
            best = score;
            line = scanner.row_line;
            csv->separator = *separator;
        }
        strbuf_free(&scanner.text);
    }
    return line;
}

/* `headed` tells which places of a row are columns. */
static enum status keep_row(struct csv *csv, const struct scanner *scanner, const bool *headed,
                            struct csv_row *row, const char *path, struct error *error)
{
    *row = (struct csv_row){scanner->row_line,
                            arena_alloc(&csv->arena, csv->column_count, sizeof *row->cells)};
    if (scanner->unclosed)
        return FAIL(error, STATUS_INVALID, _("%s:%d: a quotation mark is never closed."), path,
                    row->line);
    if (scanner->filled > CSV_COLUMNS_MAX)
        return FAIL(error, STATUS_INVALID, _("%s:%d: a table may have at most %d columns."), path,
                    row->line, CSV_COLUMNS_MAX);
    for (size_t place = 0, column = 0; column < csv->column_count || place < scanner->filled;
         place++) {
        const char *cell = cell_at(scanner, place);
        if (headed[place])
            row->cells[column++] = *cell ? arena_strdup(&csv->arena, cell) : "";
        else if (*cell)
            return FAIL(error, STATUS_INVALID,
                        _("%s:%d: column %zu has a value, but no heading. Add the heading; or, if "
                          "a value holds the separator, put it in quotation marks."),
                        path, row->line, place + 1);
    }
    return STATUS_OK;
}

/* Files that were joined have their headings again. */
static bool repeats_headings(const struct csv *csv, const struct csv_row *row)
{
    for (size_t i = 0; i < csv->column_count; i++)
        if (strcmp(row->cells[i], csv->headings.cells[i]) != 0)
            return false;
    return true;
}

static enum status keep_rows(struct csv *csv, struct scanner *scanner, int heading_line,
                             const char *path, struct error *error)
{
    while (scanner->row_line < heading_line && take_row(scanner))
        continue;
    bool headed[CSV_COLUMNS_MAX];
    for (size_t i = 0; i < CSV_COLUMNS_MAX; i++) {
        headed[i] = *cell_at(scanner, i) != '\0';
        csv->column_count += headed[i];
    }
    enum status status = keep_row(csv, scanner, headed, &csv->headings, path, error);
    while (status == STATUS_OK && take_row(scanner)) {
        if (csv->row_count * csv->column_count > CSV_FILE_MAX)
            return FAIL(error, STATUS_INVALID, _("%s has too many rows. Divide it into parts."),
                        path);
        struct csv_row row;
        status = keep_row(csv, scanner, headed, &row, path, error);
        if (status != STATUS_OK || repeats_headings(csv, &row))
            continue;
        csv->rows = arena_grow(&csv->arena, csv->rows, csv->row_count, sizeof *csv->rows);
        csv->rows[csv->row_count++] = row;
    }
    return status;
}

enum status csv_load(struct csv *csv, const char *path, bool (*is_heading)(const char *text),
                     struct error *error)
{
    uint8_t *bytes = NULL;
    size_t count = 0;
    TRY(file_read(path, CSV_FILE_MAX, &bytes, &count, error));
    char *text = text_from_file_bytes(bytes, count);
    free(bytes);
    if (!text)
        return FAIL(error, STATUS_INVALID,
                    _("%s is not a CSV file. In the spreadsheet, choose Save As and the type CSV."),
                    path);
    int heading_line = find_headings(csv, text, is_heading);
    struct scanner scanner = {.at = text, .separator = csv->separator};
    enum status status = heading_line ? keep_rows(csv, &scanner, heading_line, path, error)
                                      : FAIL(error, STATUS_INVALID, _("%s is empty."), path);
    strbuf_free(&scanner.text);
    free(text);
    return status;
}

void csv_free(struct csv *csv)
{
    arena_free(&csv->arena);
    *csv = (struct csv){0};
}
