/* One heat system's statement in words and in engineers' units, ready for any medium. */
#ifndef METERCONF_JOB_STATEMENT_PAGE_H
#define METERCONF_JOB_STATEMENT_PAGE_H

#include "job/statement/statement.h"

enum page_column {
    PAGE_HEAT,
    PAGE_M1,
    PAGE_M2,
    PAGE_MASS_LOST,
    PAGE_V1,
    PAGE_V2,
    PAGE_VOLUME_LOST,
    PAGE_T1,
    PAGE_T2,
    PAGE_T_DROP,
    PAGE_P1,
    PAGE_P2,
    PAGE_WORK,
    PAGE_IDLE,
    PAGE_COLUMN_COUNT,
};

#define PAGE_COUNTER_COUNT PAGE_T1

enum line_kind {
    LINE_ROW,
    LINE_NO_DATA,
    LINE_UNLISTED,
    LINE_TOTAL,
    LINE_ESTIMATE,
    LINE_COUNTERS,
    LINE_DIFFERENCE,
};

struct page_line {
    enum line_kind kind;
    const char *label;
    int64_t start, end;              /* 0 where it has none */
    double cells[PAGE_COLUMN_COUNT]; /* NAN where there is nothing to show */
    const char *codes;
};

struct page_table {
    struct page_line *lines;
    size_t count;
};

struct page_fact {
    const char *name, *text; /* the text is "" if it is to be filled in by hand */
    double hours;            /* in the balance of hours; NAN if the meter does not tell */
};

struct page_facts {
    struct page_fact *items;
    size_t count;
};

struct page_texts {
    const char **items;
    size_t count;
};

struct page {
    const struct statement *statement;
    const struct heat_statement *figures;
    struct arena arena;

    const char *title, *subtitle, *system, *period;
    struct page_facts parties, meter, hours;
    struct page_texts warnings; /* whatever makes the total less than the whole truth */
    struct page_texts notes;
    bool shown[PAGE_COLUMN_COUNT];
    struct page_table rows, counters;
};

/* page.c. Release the page with arena_free(). */
void page_make(struct page *page, const struct statement *statement, size_t system,
               const struct statement_head *head);
const char *page_column_name(enum page_column column);
const char *page_column_unit(enum page_column column);
int page_decimals(const struct page *page, enum page_column column);
/* Rounded. A figure that a row lacks is a dash. */
const char *page_cell(struct page *page, const struct page_line *line, enum page_column column);
const char *page_printf(struct page *page, const char *format, ...) PRINTF_LIKE(2, 3);

/* remarks.c */
/* As JSON has it: "low-flow". */
const char *code_name(int code);
const char *page_codes(struct page *page, const struct heat_row *row);
void page_add_remarks(struct page *page);

/* json.c: to a millionth, which drops the noise of sums. */
double tidy_figure(double number);
/* html.c; the caller frees the text. */
char *statement_html(const struct statement *statement, const struct statement_head *head);
/* xlsx.c */
enum status statement_write_xlsx(const struct statement *statement,
                                 const struct statement_head *head, const char *path,
                                 struct error *error);

#endif
