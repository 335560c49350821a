/* Tables as CSV. */
#include <string.h>

#include "export/table_writer.h"
#include "util/number.h"
#include "util/walltime.h"

static bool for_excel(const struct table_export *export)
{
    return export->format == EXPORT_CSV_EXCEL;
}

/* A spreadsheet runs a cell that starts with one of these signs, quoted or not. */
static void put_text(FILE *stream, const char *text)
{
    char first = text[strspn(text, " ")];
    bool formula = first && strchr("=+-@\t\r\n", first);
    if (!formula && !strpbrk(text, "\",;\t\r\n")) {
        fputs(text, stream);
        return;
    }
    fputs(formula ? "\"'" : "\"", stream);
    for (; *text; text++) {
        if (*text == '"')
            fputc('"', stream);
        fputc(*text, stream);
    }
    fputc('"', stream);
}

static void put_cell(const struct table_export *export, size_t column,
                     const struct export_cell *cell)
{
    char text[NUMBER_TEXT_MAX] = "";
    if (column)
        fputc(for_excel(export) ? ';' : ',', export->stream);
    if (cell->kind == CELL_TEXT)
        put_text(export->stream, cell->text);
    else if (cell->kind == CELL_TIME)
        walltime_format(text, (int64_t)cell->number, 'T');
    else if (cell->kind == CELL_NUMBER)
        number_format(text, cell->number);
    char *mark = strpbrk(text, ".T");
    if (mark && for_excel(export))
        *mark = *mark == '.' ? ',' : ' ';
    fputs(text, export->stream);
    if (column + 1 == export->layout.column_count)
        fputs(for_excel(export) ? "\r\n" : "\n", export->stream);
}

static void begin(struct table_export *export)
{
    if (for_excel(export))
        fputs("\xEF\xBB\xBF", export->stream);
    for (size_t i = 0; i < export->layout.column_count; i++)
        put_cell(export, i, &(struct export_cell){CELL_TEXT, 0, export->layout.columns[i].title});
}

static void row(struct table_export *export, const struct export_cell *cells)
{
    for (size_t i = 0; i < export->layout.column_count; i++)
        put_cell(export, i, &cells[i]);
}

const struct table_writer csv_writer = {begin, row, NULL};
