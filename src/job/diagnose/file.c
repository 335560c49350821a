/* Rows from a CSV file. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "conf/csv.h"
#include "job/diagnose/parts.h"
#include "os/file.h"
#include "util/number.h"
#include "util/str.h"
#include "util/text.h"
#include "util/walltime.h"

#define SYSTEM_MAX 16
#define JOINED_S 60 /* a row may end at 23:59:59 */
#define CELSIUS_MAX 400
#define FIGURE_MAX 1e12
#define CELL_MAX 64
#define DIGITS "0123456789"

/* Those below these are an enum quantity. */
enum column {
    COLUMN_START = QUANTITY_COUNT,
    COLUMN_END,
    COLUMN_SYSTEM,
    COLUMN_CODES,
    COLUMN_KIND, /* a statement has other lines than rows */
    COLUMNS,
};

struct entry {
    struct heat_row row;
    int system, line;
};

struct marks {
    bool is_decimal;                /* some number leaves no doubt of it */
    const struct csv_row *doubtful; /* the first in which it could divide the thousands */
    int column;
};

struct table_reader {
    const char *path;
    struct csv csv;
    int places[COLUMNS];   /* -1 for a column that the file lacks */
    struct marks marks[2]; /* points, then commas */
    double factors[COLUMNS];
    bool has_figures;
    struct entry *entries;
    size_t count;
};

static const char *key_of(int column)
{
    static const char *const others[] = {"start", "end", "system", "codes", "kind_of_line"};
    return column < COLUMN_START ? quantity_key((enum quantity)column)
                                 : others[column - COLUMN_START];
}

/* A heading is a key, or a statement's own: "Q, Гкал". *factor leads to the key's unit. */
static int column_named(const char *heading, double *factor)
{
    static const struct synonym {
        const char *word, *of_key;
        double factor;
    } synonyms[] = {
        {"начало", "start", 1},
        {"конец", "end", 1},
        {"теплосистема", "system", 1},
        {"вид", "kind", 1},
        {"строки", "of_line", 1},
        {"нс", "codes", 1},
        {"q", "heat", 1},
        {"работа", "work", 1},
        {"простой", "idle", 1},
        {"гдж", "gj", 1},
        {"gcal", "gj", GJ_PER_GCAL},
        {"гкал", "gj", GJ_PER_GCAL},
        {"т", "t", 1},
        {"m³", "m3", 1},
        {"м³", "m3", 1},
        {"м3", "m3", 1},
        {"°c", "", 1},
        {"ч", "h", 1},
        {"мпа", "mpa", 1},
        {"kgf/cm²", "mpa", MPA_PER_KGF_CM2},
        {"кгс/см²", "mpa", MPA_PER_KGF_CM2},
    };
    char words[CELL_MAX], *rest = words;
    struct strbuf key = {0};
    text_copy(words, sizeof words, text_same(heading, "heat system") ? "system" : heading);
    *factor = 1;
    for (const char *word; (word = str_word(&rest, " _-,()"));) {
        for (const struct synonym *one = synonyms; one < synonyms + COUNT_OF(synonyms); one++) {
            if (text_same(word, one->word)) {
                word = one->of_key;
                *factor *= one->factor;
            }
        }
        if (*word)
            strbuf_join(&key, "_", word);
    }
    int column = 0;
    while (column < COLUMNS && !text_same(strbuf_text(&key), key_of(column)))
        column++;
    strbuf_free(&key);
    return column;
}

static bool is_heading(const char *text)
{
    double factor;
    return column_named(text, &factor) < COLUMNS;
}

static enum status find_columns(struct table_reader *reader, struct strbuf *unused,
                                struct error *error)
{
    const struct csv_row *headings = &reader->csv.headings;
    for (int i = 0; i < COLUMNS; i++)
        reader->places[i] = -1;
    for (size_t i = 0; i < reader->csv.column_count; i++) {
        double factor;
        int column = column_named(headings->cells[i], &factor);
        if (column == COLUMNS) {
            strbuf_join(unused, "; ", headings->cells[i]);
            continue;
        }
        if (reader->places[column] >= 0)
            return FAIL(error, STATUS_INVALID,
                        _("%s:%d: the column %s stands twice. Remove one of them."), reader->path,
                        headings->line, key_of(column));
        reader->places[column] = (int)i;
        reader->factors[column] = factor;
        reader->has_figures |= column < QUANTITY_COUNT;
    }
    if (unused->length && !reader->has_figures && reader->places[COLUMN_START] >= 0)
        return FAIL(error, STATUS_INVALID,
                    _("%s has no column of figures that is known. Name them as in: "
                      "start,end,heat_gj,m1_t,m2_t,t1,t2"),
                    reader->path);
    if (reader->places[COLUMN_START] < 0 || reader->places[COLUMN_END] < 0)
        return FAIL(error, STATUS_INVALID,
                    _("%s has no columns named start and end. Put a row of headings above the "
                      "figures, such as: start,end,heat_gj,m1_t,m2_t,t1,t2"),
                    reader->path);
    return STATUS_OK;
}

static const char *cell_of(const struct table_reader *reader, const struct csv_row *row, int column)
{
    return reader->places[column] < 0 ? "" : row->cells[reader->places[column]];
}

static enum status refuse_cell(const struct table_reader *reader, const struct csv_row *row,
                               int column, const char *why, struct error *error)
{
    char shown[CELL_MAX];
    text_copy(shown, sizeof shown, cell_of(reader, row, column));
    return FAIL(error, STATUS_INVALID, _("%s:%d: the column %s has \"%s\". %s"), reader->path,
                row->line, key_of(column), shown, why);
}

/* Leaves out a zone and parts of a second: the time is taken as it is written. */
static bool parse_time(const char *text, int64_t *out)
{
    char copy[CELL_MAX];
    text_copy(copy, sizeof copy, text);
    char *clock = strchr(copy, ':');
    if (clock)
        clock[strcspn(clock, ".Z+-")] = '\0';
    if (strspn(copy, DIGITS) == 4)
        for (char *slash = copy; (slash = strchr(slash, '/'));)
            *slash = '-';
    bool midnight = clock && clock - copy > 2 && strncmp(clock - 2, "24:00", 5) == 0;
    if (midnight)
        clock[-2] = clock[-1] = '0';
    if (!walltime_parse(copy, out))
        return false;
    *out += midnight ? 86400 : 0;
    return true;
}

static bool is_blank(const char *text)
{
    static const char *const blanks[] = {"",    "-",  "–",   "—",    "null", "none",
                                         "nan", "na", "n/a", "#n/a", "н/д",  "#н/д"};
    for (size_t i = 0; i < COUNT_OF(blanks); i++)
        if (text_same(text, blanks[i]))
            return true;
    return false;
}

/* The last point or comma; NULL if there is none. */
static const char *decimal_mark(const char *text)
{
    const char *point = strrchr(text, '.'), *comma = strrchr(text, ',');
    return !point || (comma && comma > point) ? comma : point;
}

/* Spaces may divide the thousands, and so may the mark that is not the decimal one. */
static bool parse_number(const char *text, double *out)
{
    const char *mark = decimal_mark(text);
    uint32_t other = mark && *mark == '.' ? ',' : '.';
    char bare[CELL_MAX + 8];
    size_t length = 0;
    for (uint32_t code; length < CELL_MAX && (code = text_next(&text));) {
        bool divides =
            code == other || code == ' ' || code == 0xA0 || code == 0x202F || code == 0x2009;
        if (!divides || strspn(text, DIGITS) != 3)
            length += text_encode_char(code, bare + length);
    }
    return length > 0 && length < CELL_MAX && !strpbrk(bare, "xX") && number_parse(bare, out);
}

static enum status read_figure(struct table_reader *reader, const struct csv_row *row, int column,
                               double *out, struct error *error)
{
    const char *text = cell_of(reader, row, column);
    if (is_blank(text))
        return STATUS_OK;
    if (!parse_number(text, out) || fabs(*out) > FIGURE_MAX)
        return refuse_cell(reader, row, column,
                           _("Write a number such as 12.5 or 12,5, or leave the cell empty."),
                           error);
    if (column >= T1_C && column <= COLD_C && fabs(*out) > CELSIUS_MAX)
        return refuse_cell(reader, row, column,
                           _("That is no temperature in °C. Check its decimal mark."), error);
    const char *mark = decimal_mark(text);
    if (!mark)
        return STATUS_OK;
    struct marks *marks = &reader->marks[*mark == ','];
    if (strlen(mark) != 4 || *text == '0' || mark - text > 3)
        marks->is_decimal = true;
    else if (!marks->doubtful)
        *marks = (struct marks){marks->is_decimal, row, column};
    return STATUS_OK;
}

/* 1,234 is in doubt if no other number has a decimal comma, and some have a decimal point. */
static enum status check_marks(const struct table_reader *reader, struct error *error)
{
    for (int i = 0; i < 2; i++) {
        const struct marks *marks = &reader->marks[i];
        if (marks->doubtful && !marks->is_decimal && reader->marks[!i].is_decimal)
            return refuse_cell(reader, marks->doubtful, marks->column,
                               _("Other numbers here have another decimal mark, so this one may "
                                 "divide the thousands. Write all numbers in one way."),
                               error);
    }
    return STATUS_OK;
}

static enum status read_entry(struct table_reader *reader, const struct csv_row *row,
                              struct entry *entry, struct error *error)
{
    int64_t times[2];
    for (int i = 0; i < 2; i++)
        if (!parse_time(cell_of(reader, row, COLUMN_START + i), &times[i]))
            return refuse_cell(reader, row, COLUMN_START + i,
                               _("Write a time as 2026-11-01 13:00 or 01.11.2026 13:00."), error);
    if (times[1] <= times[0])
        return refuse_cell(reader, row, COLUMN_END,
                           _("A row must end after it starts: a day ends at the next midnight."),
                           error);
    long long system = 1;
    const char *number = cell_of(reader, row, COLUMN_SYSTEM);
    if (*number && !number_parse_int(number, 1, SYSTEM_MAX, &system))
        return refuse_cell(reader, row, COLUMN_SYSTEM, _("Write a system's number, from 1 to 16."),
                           error);
    *entry =
        (struct entry){heat_row_blank(times[0], times[1], ROW_MISSING), (int)system, row->line};
    for (int i = 0; i < QUANTITY_COUNT; i++) {
        TRY(read_figure(reader, row, i, &entry->row.value[i], error));
        entry->row.value[i] *= reader->factors[i];
        if (!isnan(entry->row.value[i]))
            entry->row.state = ROW_RECORDED;
    }
    if (!reader->has_figures)
        entry->row.state = ROW_RECORDED;
    return STATUS_OK;
}

static int by_system_and_time(const void *left, const void *right)
{
    const struct entry *one = left, *other = right;
    if (one->system != other->system)
        return one->system - other->system;
    if (one->row.start != other->row.start)
        return one->row.start < other->row.start ? -1 : 1;
    return one->line - other->line;
}

/* After missing rows, one with more hours than its length holds their amounts too. */
static void add_row(struct heat_system *system, struct heat_row row)
{
    double accounted_s = 3600 * (row.value[WORK_H] + fmax(row.value[IDLE_H], 0));
    system->rows = mem_grow(system->rows, system->count, sizeof row);
    for (size_t i = system->count; i > 0 && system->rows[i - 1].state == ROW_MISSING &&
                                   accounted_s > (double)(row.end - row.since + JOINED_S);
         i--)
        row.since = system->rows[i - 1].start;
    system->rows[system->count++] = row;
}

static enum status make_systems(struct table_reader *reader, struct diagnose_result *result,
                                struct error *error)
{
    size_t ordered = 1;
    while (ordered < reader->count &&
           by_system_and_time(&reader->entries[ordered - 1], &reader->entries[ordered]) < 0)
        ordered++;
    if (ordered < reader->count)
        qsort(reader->entries, reader->count, sizeof *reader->entries, by_system_and_time);
    result->systems = mem_alloc(SYSTEM_MAX, sizeof *result->systems);
    for (size_t i = 0; i < reader->count; i++) {
        const struct entry *entry = &reader->entries[i];
        if (i == 0 || entry->system != entry[-1].system)
            result->systems[result->count++] = heat_system_blank(entry->system);
        struct heat_system *system = &result->systems[result->count - 1];
        struct heat_row *last = system->count ? &system->rows[system->count - 1] : NULL;
        if (last && entry->row.start < last->end)
            return FAIL(error, STATUS_INVALID,
                        _("%s:%d: this row's time overlaps that of line %d. Remove one of the two, "
                          "or tell the systems apart in a column named system."),
                        reader->path, entry->line, entry[-1].line);
        if (last && entry->row.start - last->end <= JOINED_S)
            last->end = entry->row.start;
        else if (last)
            add_row(system, heat_row_blank(last->end, entry->row.start, ROW_MISSING));
        add_row(system, entry->row);
    }
    return STATUS_OK;
}

/* A line of totals has no time of its own. */
static bool is_interval(const struct table_reader *reader, const struct csv_row *row)
{
    const char *first = row->cells[0];
    if (reader->places[COLUMN_KIND] >= 0)
        return text_same(cell_of(reader, row, COLUMN_KIND), "row");
    return *cell_of(reader, row, COLUMN_END) ||
           !(text_contains(first, "total") || text_contains(first, "итог") ||
             text_contains(first, "всего"));
}

static enum status read_file(struct table_reader *reader, struct strbuf *unused,
                             struct diagnose_result *result, struct error *error)
{
    TRY(csv_load(&reader->csv, reader->path, is_heading, error));
    TRY(find_columns(reader, unused, error));
    reader->entries = mem_alloc(reader->csv.row_count + 1, sizeof *reader->entries);
    for (size_t i = 0; i < reader->csv.row_count; i++) {
        const struct csv_row *row = &reader->csv.rows[i];
        if (is_interval(reader, row))
            TRY(read_entry(reader, row, &reader->entries[reader->count++], error));
    }
    if (reader->count == 0)
        return FAIL(error, STATUS_INVALID, _("%s has headings, but no rows."), reader->path);
    TRY(check_marks(reader, error));
    return make_systems(reader, result, error);
}

enum status diagnose_file(const char *path, struct diagnose_result *out, struct error *error)
{
    struct table_reader reader = {.path = path};
    struct strbuf unused = {0};
    enum status status = read_file(&reader, &unused, out, error);
    out->subject = arena_strdup(&out->diagnosis.arena, file_base_name(path));
    if (unused.length) {
        text_sanitize(unused.data);
        strbuf_printf(&out->notes, _("These columns are not used: %s."), strbuf_text(&unused));
    }
    if (status == STATUS_OK)
        diagnose_conclude(out, NULL, 0);
    strbuf_free(&unused);
    free(reader.entries);
    csv_free(&reader.csv);
    return status;
}
