/* A model's pages, from forms/. */
#ifndef METERCONF_MODEL_FORM_FORM_H
#define METERCONF_MODEL_FORM_FORM_H

#include "model/values.h"
#include "util/strbuf.h"

enum row_kind {
    ROW_HEADING,
    ROW_PARAM,
};

struct form_row {
    enum row_kind kind;
    struct phrase label;       /* the heading, the row's shorter label, or the parameter's own */
    const struct param *param; /* NULL for a heading */
};

struct table_column {
    const char *name; /* the last part of its cells' names */
    struct phrase label;
    const struct expr *label_now; /* a text that stands in for the label; may be NULL */
    const char *joint; /* the name under which it and the next are one time, 1:30; may be NULL */
};

/* In the plot, a line is a stretch of so many `seconds` that ends at `level`. The expressions may
 * be NULL. */
struct table_line {
    const struct param **cells; /* one for each column */
    const struct expr *seconds, *level;
    const struct expr *last; /* when true, the lines after it are not in use */
};

/* Numbered groups of like parameters, such as the steps of a program. It is never empty. */
struct form_table {
    struct phrase label;
    struct table_column *columns;
    size_t column_count;
    struct table_line *lines;
    size_t line_count;
    const struct param *current; /* the number of the line now at work, from 1; may be NULL */
    const struct param *self;    /* a row that may refer to this very table; may be NULL */
    double self_value;           /* with which it does */
    size_t first_row;            /* the page's rows from here on are the cells, line by line */
};

/* Pages with one `group` stand together under it: "Temperature › t1". */
struct form_page {
    const char *name;
    struct phrase group; /* "" for a page that stands alone */
    struct phrase title;
    struct form_row *rows;
    size_t row_count;
    const struct form_table *table; /* NULL if it has none */
    const struct param *live;       /* the reading shown under the page, or NULL */
    const struct param *status;     /* its state in words, or NULL */
    const struct expr *in_use;      /* when false, the channel is switched off; may be NULL */
    const struct expr *present;     /* when false, the meter has no such page */
};

struct form {
    struct form_page *pages; /* the first is the overview */
    size_t page_count;
    struct ini ini; /* its arena owns the pages */
};

/* Borrows the model. Parameters that no page places, or all if the model has no form, go on
 * generated pages. Expert parameters are left out unless `expert` is set. */
enum status form_load(struct form **out, const struct model *model, bool expert,
                      struct error *error);
void form_free(struct form *form);
/* The page and row that are a parameter's home, preferring any page to the overview. */
bool form_locate(const struct form *form, const struct param *param, size_t *page, size_t *row);
/* How many lines are in use. */
size_t form_table_length(const struct form_table *table, const struct values *values);

/* table_edit.c */

struct form_value {
    const struct param *param;
    struct value value;
};

/* True for two pages with tables of one shape, such as two programs. */
bool form_can_copy(const struct form_page *from, const struct form_page *to);
/* What `to` must hold to be like `from`. `out` needs room for a page's rows. Returns the count. */
size_t form_list_copy(const struct form_page *from, const struct form_page *to,
                      const struct values *values, struct form_value *out);

/* True for the second column of a time, which is shown in the first one's cell. */
bool form_is_minor(const struct form_table *table, size_t column);
/* The second part of the time that this is the first part of, or NULL. */
const struct param *form_minor_of(const struct form *form, const struct param *major);
/* The first part of the time with a name such as "program1.step2.time", or NULL. */
const struct param *form_find_time(const struct form *form, const char *name);
/* These two give and take "1:30". */
void form_format_time(struct strbuf *out, const struct values *values, const struct param *major,
                      const struct param *minor);
enum status form_parse_time(const struct param *major, const struct param *minor, const char *text,
                            struct form_value out[2], struct error *error);

#endif
