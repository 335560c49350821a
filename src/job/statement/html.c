/* The statement on paper: a page for each heat system. */
#include <stdlib.h>

#include "export/html.h"
#include "job/statement/page.h"

static void add_facts(struct html *html, const struct page_facts *facts, unsigned looks)
{
    html_open(html, BLOCK_WHOLE);
    html_open(html, BLOCK_FACTS);
    for (size_t i = 0; i < facts->count; i++)
        html_fact(html, facts->items[i].name, looks, facts->items[i].text);
    html_close(html);
    html_close(html);
}

static unsigned looks_of(const struct page_line *line)
{
    if (line->kind == LINE_TOTAL || line->kind == LINE_DIFFERENCE)
        return LOOK_STRONG;
    return line->kind == LINE_ESTIMATE  ? LOOK_WARNING
           : line->kind == LINE_NO_DATA ? LOOK_DIM
                                        : LOOK_PLAIN;
}

static void add_table(struct html *html, struct page *page, const struct page_table *table,
                      const char *corner, int columns)
{
    bool with_codes = columns == PAGE_COLUMN_COUNT;
    html_open(html, BLOCK_RULED);
    html_open(html, BLOCK_HEAD);
    html_open(html, BLOCK_ROW);
    html_add(html, TEXT_CELL, LOOK_HEAD, corner);
    for (int k = 0; k < columns; k++)
        if (page->shown[k])
            html_printf(html, TEXT_CELL, LOOK_HEAD | LOOK_NUMBER, "%s\n%s", page_column_name(k),
                        page_column_unit(k));
    if (with_codes)
        html_add(html, TEXT_CELL, LOOK_HEAD, _("Codes"));
    html_close(html);
    html_close(html);
    for (const struct page_line *line = table->lines; line != END_OF(table->lines, table->count);
         line++) {
        html_open(html, BLOCK_ROW);
        html_add(html, TEXT_CELL, LOOK_UNBROKEN | looks_of(line), line->label);
        for (int k = 0; k < columns; k++)
            if (page->shown[k])
                html_add(html, TEXT_CELL, LOOK_NUMBER | looks_of(line), page_cell(page, line, k));
        if (with_codes)
            html_add(html, TEXT_CELL, looks_of(line), line->codes);
        html_close(html);
    }
    html_close(html);
}

static void add_hours(struct html *html, const struct page_facts *hours)
{
    html_open(html, BLOCK_RULED);
    html_open(html, BLOCK_HEAD);
    html_open(html, BLOCK_ROW);
    html_add(html, TEXT_CELL, LOOK_HEAD, _("Time"));
    for (size_t i = 0; i < hours->count; i++)
        html_add(html, TEXT_CELL, LOOK_HEAD | LOOK_NUMBER, hours->items[i].name);
    html_close(html);
    html_close(html);
    html_open(html, BLOCK_ROW);
    html_add(html, TEXT_CELL, LOOK_PLAIN, _("Hours"));
    for (size_t i = 0; i < hours->count; i++)
        html_add(html, TEXT_CELL, LOOK_NUMBER, hours->items[i].text);
    html_close(html);
    html_close(html);
}

static void add_page(struct html *html, struct page *page)
{
    html_open(html, BLOCK_PAGE);
    html_add(html, TEXT_TITLE, LOOK_PLAIN, page->title);
    html_add(html, TEXT_PARAGRAPH, LOOK_PLAIN, page->subtitle);
    html_open(html, BLOCK_BESIDE);
    add_facts(html, &page->parties, LOOK_PLAIN);
    add_facts(html, &page->meter, LOOK_PLAIN);
    html_close(html);
    for (size_t i = 0; i < page->warnings.count; i++)
        html_add(html, TEXT_PARAGRAPH, LOOK_STRONG | LOOK_BAD, page->warnings.items[i]);
    add_table(html, page, &page->rows, page->statement->hourly ? _("Hour from") : _("Date"),
              PAGE_COLUMN_COUNT);
    html_open(html, BLOCK_WHOLE);
    add_table(html, page, &page->counters, _("Counters"), PAGE_COUNTER_COUNT);
    add_hours(html, &page->hours);
    for (size_t i = 0; i < page->notes.count; i++)
        html_add(html, TEXT_PARAGRAPH, LOOK_DIM, page->notes.items[i]);
    html_open(html, BLOCK_BESIDE);
    html_signer(html, _("Customer"), "");
    html_signer(html, _("Heat supplier"), "");
    html_close(html);
    html_close(html);
    html_close(html);
}

char *statement_html(const struct statement *statement, const struct statement_head *head)
{
    const struct statement_meter *meter = &statement->meters[statement->meter_count - 1];
    struct html html = {0};
    for (size_t i = 0; i < statement->count; i++) {
        struct page page;
        page_make(&page, statement, i, head);
        if (i == 0)
            html_begin(&html,
                       page_printf(&page, "%s · %s %s · %s", page.title, meter->title,
                                   label_words(meter->serial, meter->origin).text, page.period));
        add_page(&html, &page);
        arena_free(&page.arena);
    }
    return html_end(&html);
}
