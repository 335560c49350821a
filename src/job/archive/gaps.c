/* The parts of a range for which there are no records. */
#include "job/archive/parts.h"

#include <stdlib.h>

#include "util/walltime.h"

#define GAPS_NAMED_MAX 3

struct stretch {
    int64_t start, end;
};

static int compare_starts(const void *left, const void *right)
{
    int64_t one = ((const struct stretch *)left)->start;
    int64_t other = ((const struct stretch *)right)->start;
    return (one > other) - (one < other);
}

static size_t column_of(const struct records *records, enum column_role role)
{
    const struct record_column *columns;
    size_t count = records_columns(records, &columns), at = 0;
    while (at + 1 < count && columns[at].role != role)
        at++;
    return at;
}

/* The stretches of time that the records cover, by their starts. */
static struct stretch *find_covered(struct records *records, size_t *count)
{
    struct stretch *covered = NULL;
    size_t start = column_of(records, COLUMN_START), end = column_of(records, COLUMN_END);
    *count = 0;
    for (size_t row = 0; row < records_count(records); row++) {
        const struct export_cell *cells = records_row(records, row);
        if (cells[start].kind != CELL_TIME || cells[end].kind != CELL_TIME)
            continue;
        struct stretch next = {(int64_t)cells[start].number, (int64_t)cells[end].number};
        if (*count > 0 && covered[*count - 1].end == next.start) {
            covered[*count - 1].end = next.end;
            continue;
        }
        covered = mem_grow(covered, *count, sizeof *covered);
        covered[(*count)++] = next;
    }
    if (covered)
        qsort(covered, *count, sizeof *covered, compare_starts);
    return covered;
}

struct gap_list {
    struct strbuf *text;
    enum period period;
    size_t count;
    int64_t first_end;
};

/* A gap shorter than a period is ignored: it comes from a range that does not start on a boundary.
 */
static void add_gap(struct gap_list *list, int64_t start, int64_t end)
{
    if (end <= start || period_step(list->period, start, 1) > end || list->count > GAPS_NAMED_MAX)
        return;
    if (list->count++ == 0)
        list->first_end = end;
    char from[WALLTIME_TEXT_MAX], to[WALLTIME_TEXT_MAX];
    walltime_format(from, start, ' ');
    walltime_format(to, end, ' ');
    strbuf_join(list->text, ", ", list->count > GAPS_NAMED_MAX ? "…" : "");
    if (list->count <= GAPS_NAMED_MAX)
        strbuf_printf(list->text, "%.16s – %.16s", from, to);
}

int64_t archive_list_gaps(struct strbuf *out, struct records *records,
                          const struct archive_range *range, int64_t oldest_start,
                          int64_t newest_end)
{
    struct gap_list list = {.text = out, .period = records_archive(records)->period};
    int64_t end = range->to && range->to < newest_end ? range->to : newest_end;
    if (!range->from || (range->last && records_count(records) >= range->last))
        return 0;
    if (list.period == PERIOD_NONE) {
        add_gap(&list, range->from, oldest_start < end ? oldest_start : end);
        return list.first_end;
    }
    size_t count;
    struct stretch *covered = find_covered(records, &count);
    int64_t reached = range->from;
    for (size_t i = 0; i < count; i++) {
        add_gap(&list, reached, covered[i].start);
        reached = covered[i].end > reached ? covered[i].end : reached;
    }
    add_gap(&list, reached, end);
    free(covered);
    return list.first_end;
}
