/* The statement on a screen. */
#include <stdlib.h>
#include <string.h>

#include "job/statement/page.h"
#include "util/str.h"
#include "util/text.h"

#define PROSE_WIDTH_MAX 100
#define CODES_WIDTH_MIN 6

struct layout {
    int label, widths[PAGE_COLUMN_COUNT], codes; /* a width of 0 leaves the column out */
    int gap;
};

/* Wraps it at spaces, and indents all lines but the first. */
static void add_prose(struct strbuf *out, const char *text, int width)
{
    char *words = mem_strdup(text);
    int column = 0;
    for (char *rest = words, *word; (word = str_word(&rest, " \n"));) {
        text_sanitize(word);
        if (column && column + 1 + text_width(word) > width) {
            strbuf_add(out, "\n ");
            column = 1;
        }
        strbuf_printf(out, "%s%s", column ? " " : "", word);
        column += (column > 0) + text_width(word);
    }
    strbuf_add(out, "\n");
    free(words);
}

static void add_facts(struct strbuf *out, struct page *page, const struct page_facts *facts,
                      int width)
{
    for (size_t i = 0; i < facts->count; i++)
        if (*facts->items[i].text)
            add_prose(out, page_printf(page, "%s: %s", facts->items[i].name, facts->items[i].text),
                      width);
}

static void widen(int *width, const char *text)
{
    *width = text_width(text) > *width ? text_width(text) : *width;
}

static int width_of(const struct layout *layout)
{
    int width = layout->label + (layout->codes ? layout->gap + CODES_WIDTH_MIN : 0);
    for (int k = 0; k < PAGE_COLUMN_COUNT; k++)
        width += layout->widths[k] ? layout->widths[k] + layout->gap : 0;
    return width;
}

static struct layout lay_out(struct page *page, const struct page_table *table, const char *corner,
                             int columns, int width)
{
    static const enum page_column spare[] = {PAGE_IDLE,        PAGE_T_DROP, PAGE_MASS_LOST,
                                             PAGE_VOLUME_LOST, PAGE_P2,     PAGE_P1};
    struct layout layout = {text_width(corner), .gap = 2};
    for (size_t i = 0; i < table->count; i++) {
        widen(&layout.label, table->lines[i].label);
        widen(&layout.codes, table->lines[i].codes);
        for (int k = 0; k < columns; k++)
            if (page->shown[k])
                widen(&layout.widths[k], page_cell(page, &table->lines[i], k));
    }
    for (int k = 0; k < columns; k++) {
        widen(&layout.widths[k], page->shown[k] ? page_column_name(k) : "");
        widen(&layout.widths[k], page->shown[k] ? page_column_unit(k) : "");
    }
    if (width_of(&layout) > width)
        layout.gap = 1;
    for (size_t i = 0; i < COUNT_OF(spare) && width_of(&layout) > width; i++)
        layout.widths[spare[i]] = 0;
    return layout;
}

/* Codes that do not fit go on a line of their own. */
static void add_line(struct strbuf *out, const struct layout *layout, const char *label,
                     const char *const *cells, const char *codes, int width)
{
    struct strbuf line = {0};
    text_fit(&line, label, layout->label);
    for (int k = 0; k < PAGE_COLUMN_COUNT; k++)
        if (layout->widths[k])
            strbuf_printf(&line, "%*s%s", layout->gap + layout->widths[k] - text_width(cells[k]),
                          "", cells[k]);
    int room = width - text_width(strbuf_text(&line)) - layout->gap;
    if (*codes && text_width(codes) <= room)
        strbuf_printf(&line, "%*s%s", layout->gap, "", codes);
    else if (*codes)
        strbuf_printf(&line, "\n%*s↑ %s", layout->label + layout->gap, "", codes);
    strbuf_printf(out, "%s\n", strbuf_text(&line));
    strbuf_free(&line);
}

static void add_table(struct strbuf *out, struct page *page, const struct page_table *table,
                      const char *corner, int columns, int width)
{
    struct layout layout = lay_out(page, table, corner, columns, width);
    const char *cells[PAGE_COLUMN_COUNT], *units[PAGE_COLUMN_COUNT];
    for (int k = 0; k < PAGE_COLUMN_COUNT; k++) {
        cells[k] = page_column_name(k);
        units[k] = page_column_unit(k);
    }
    strbuf_add(out, "\n");
    add_line(out, &layout, corner, cells, layout.codes ? _("Codes") : "", width);
    add_line(out, &layout, "", units, "", width);
    for (size_t i = 0; i < table->count; i++) {
        for (int k = 0; k < PAGE_COLUMN_COUNT; k++)
            cells[k] = layout.widths[k] ? page_cell(page, &table->lines[i], k) : "";
        add_line(out, &layout, table->lines[i].label, cells, table->lines[i].codes, width);
    }
}

static void add_page(struct strbuf *out, struct page *page, int width)
{
    int prose = width < PROSE_WIDTH_MAX ? width : PROSE_WIDTH_MAX, names = 0, figures = 0;
    add_prose(out, page->title, prose);
    add_prose(out, page->subtitle, prose);
    add_facts(out, page, &page->parties, prose);
    add_facts(out, page, &page->meter, prose);
    for (size_t i = 0; i < page->warnings.count; i++)
        add_prose(out, page_printf(page, "! %s", page->warnings.items[i]), prose);
    add_table(out, page, &page->rows, page->statement->hourly ? _("Hour from") : _("Date"),
              PAGE_COLUMN_COUNT, width);
    add_table(out, page, &page->counters, _("Counters"), PAGE_COUNTER_COUNT, width);
    strbuf_printf(out, "\n%s\n", _("Hours"));
    for (size_t i = 0; i < page->hours.count; i++) {
        widen(&names, page->hours.items[i].name);
        widen(&figures, page->hours.items[i].text);
    }
    for (size_t i = 0; i < page->hours.count; i++) {
        const char *text = page->hours.items[i].text;
        text_fit(out, page->hours.items[i].name, names + 2 + figures - text_width(text));
        strbuf_printf(out, "%s\n", text);
    }
    for (size_t i = 0; i < page->notes.count; i++) {
        strbuf_add(out, i ? "" : "\n");
        add_prose(out, page->notes.items[i], prose);
    }
}

void statement_format(struct strbuf *out, const struct statement *statement,
                      const struct statement_head *head, int width)
{
    for (size_t i = 0; i < statement->count; i++) {
        struct page page;
        page_make(&page, statement, i, head);
        strbuf_add(out, i ? "\n" : "");
        add_page(out, &page, width);
        arena_free(&page.arena);
    }
}

char *statement_warnings(const struct statement *statement)
{
    struct strbuf text = {0};
    for (size_t i = 0; i < statement->count; i++) {
        struct page page;
        page_make(&page, statement, i, &(struct statement_head){0});
        for (size_t k = 0; k < page.warnings.count; k++)
            if (!strstr(strbuf_text(&text), page.warnings.items[k]))
                strbuf_join(&text, "\n", page.warnings.items[k]);
        arena_free(&page.arena);
    }
    return strbuf_take(&text);
}
