/* A printable A4 document as one self-contained HTML text. Callers give only plain text, never
 * markup, so nothing that they pass can become a tag, a style or a script. */
#ifndef METERCONF_EXPORT_HTML_H
#define METERCONF_EXPORT_HTML_H

#include <stddef.h>

#include "util/local.h"
#include "util/strbuf.h"

/* How a piece of text looks. Each is a bit. */
enum html_look {
    LOOK_PLAIN = 0,
    LOOK_HEAD = 1 << 0, /* a cell that names its row or column */
    LOOK_NUMBER = 1 << 1,
    LOOK_STRONG = 1 << 2,
    LOOK_DIM = 1 << 3,
    LOOK_GOOD = 1 << 4,
    LOOK_WARNING = 1 << 5,
    LOOK_BAD = 1 << 6,
    LOOK_UNBROKEN = 1 << 7,
};

/* What holds other things. Each html_open() is matched by an html_close(). */
enum html_block {
    BLOCK_SECTION,
    BLOCK_PAGE,    /* starts a sheet of paper, and is set tightly */
    BLOCK_WHOLE,   /* kept on one page */
    BLOCK_BESIDE,  /* its parts stand side by side, equally wide */
    BLOCK_COLUMNS, /* its parts flow down two columns */
    BLOCK_TILE,    /* a framed figure in a summary */
    BLOCK_FACTS,   /* a table of names and values */
    BLOCK_LIST,    /* a table whose columns are as wide as they need */
    BLOCK_GRID,    /* a dense table with equal columns */
    BLOCK_SERIES,  /* a dense table of numbers */
    BLOCK_RULED,   /* the same, with a line around each cell */
    BLOCK_HEAD,    /* a table's first rows, repeated on each page */
    BLOCK_ROW,
};

enum html_text {
    TEXT_TITLE,
    TEXT_HEADING,
    TEXT_SUBHEADING,
    TEXT_PARAGRAPH,
    TEXT_CELL,
    TEXT_BLANK, /* a line to write on, with the text under it */
};

#define HTML_DEPTH_MAX 12

/* Starts zeroed. */
struct html {
    struct strbuf text;
    enum html_block open[HTML_DEPTH_MAX];
    size_t depth;
    enum reader reader_before;
};

/* The title also stands at the foot of each printed page. Until html_end(), this thread spells
 * numbers and dates for a person. */
void html_begin(struct html *html, const char *title);
/* The caller frees the document. */
char *html_end(struct html *html);

void html_open(struct html *html, enum html_block block);
void html_close(struct html *html);
/* A newline in the text breaks the line. */
void html_add(struct html *html, enum html_text kind, unsigned looks, const char *text);
void html_printf(struct html *html, enum html_text kind, unsigned looks, const char *format, ...)
    PRINTF_LIKE(4, 5);
/* A row of one heading across so many columns. */
void html_band(struct html *html, const char *text, size_t columns);
/* A row of a name and its value. */
void html_fact(struct html *html, const char *name, unsigned looks, const char *value);
/* Opens a BLOCK_SECTION, with its heading. */
void html_section(struct html *html, const char *heading);
/* A table's head. `titles` ends with NULL. */
void html_table_head(struct html *html, const char *const *titles);
/* A framed figure, for a BLOCK_BESIDE. */
void html_tile(struct html *html, const char *name, unsigned looks, const char *text);
/* A line to sign on, for a BLOCK_BESIDE. The name may be "". */
void html_signer(struct html *html, const char *role, const char *name);
/* Lines to sign on, for the engineer, the customer and the heat supplier. A name may be "". */
void html_signatures(struct html *html, const char *engineer, const char *customer);

/* For html_plot.c. */
void html_escape(struct html *html, const char *text);

#define PLOT_LINES_MAX 6

struct html_line {
    const char *label;
    const double *values; /* one for each slot; NaN leaves a gap */
};

/* A numbered stretch of a plot. Its ends are shares of the horizontal axis. */
struct html_mark {
    double from, to;
    size_t number;
    unsigned look; /* LOOK_BAD, LOOK_WARNING or LOOK_DIM */
};

struct html_plot {
    const char *unit;
    const char *const *slots; /* the labels of the horizontal axis */
    size_t slot_count;
    struct html_line lines[PLOT_LINES_MAX];
    size_t line_count;
    bool from_zero;
    const struct html_mark *marks;
    size_t mark_count;
};

/* Adds nothing if no line has a value. */
void html_plot(struct html *html, const struct html_plot *plot);

#endif
