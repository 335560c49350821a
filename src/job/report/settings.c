/* The report's settings, page by page. Like pages, such as t1 to t5, stand side by side. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "job/report/parts.h"

#define PAGES_ABREAST_MAX 6
#define UNSPLIT_LINES_MAX 24

struct settings_line {
    const char *heading, *label; /* the heading that it stands under may be "" */
    const struct param *cells[PAGES_ABREAST_MAX];
};

struct settings_table {
    const struct form_page *pages[PAGES_ABREAST_MAX];
    size_t page_count;
    struct settings_line *lines;
    size_t line_count;
};

struct printer {
    struct report *report;
    bool in_columns;
};

/* A value that is computed from settings alone, such as a heat formula, counts as one. */
static bool is_setting(const struct param *param)
{
    bool setting = param->setting || (param->value && param->shown_with.count);
    for (size_t i = 0; !param->setting && i < param->shown_with.count; i++)
        setting &= param->shown_with.items[i]->setting &&
                   !(param->shown_with.items[i]->tags & (TAG_TOTAL | TAG_CLOCK | TAG_SECRET));
    return setting && !(param->tags & (TAG_TOTAL | TAG_CLOCK | TAG_CHECKSUM));
}

static bool is_printed(const struct report *report, const struct form_page *page,
                       const struct param *param)
{
    size_t home = 0, row = 0;
    if (!is_setting(param) || !report_has(report, param))
        return false;
    return page != report->form->pages || !form_locate(report->form, param, &home, &row) || !home;
}

/* A line that the table lacks goes after the page's previous one. */
static size_t place_row(struct settings_table *table, size_t from, const char *heading,
                        const char *label)
{
    for (size_t i = from; i < table->line_count; i++)
        if (strcmp(table->lines[i].label, label) == 0 &&
            strcmp(table->lines[i].heading, heading) == 0)
            return i;
    table->lines = mem_grow(table->lines, table->line_count, sizeof *table->lines);
    memmove(table->lines + from + 1, table->lines + from,
            (table->line_count++ - from) * sizeof *table->lines);
    table->lines[from] = (struct settings_line){heading, label, {NULL}};
    return from;
}

/* Returns the count of its settings. A page with none is left out. */
static size_t add_page(struct settings_table *table, const struct report *report,
                       const struct form_page *page)
{
    const char *heading = "";
    size_t count = 0, next = 0, end = page->table ? page->table->first_row : page->row_count;
    for (size_t i = 0; i < end; i++) {
        const struct form_row *row = &page->rows[i];
        if (!row->param) {
            heading = phrase_text(row->label);
        } else if (is_printed(report, page, row->param)) {
            next = place_row(table, next, heading, phrase_text(row->label));
            table->lines[next++].cells[table->page_count] = row->param;
            count++;
        }
    }
    if (count)
        table->pages[table->page_count++] = page;
    return count;
}

static bool are_alike(const struct form_page *left, const struct form_page *right)
{
    const char *names[] = {left->name, right->name};
    for (;; names[0]++, names[1]++) {
        for (size_t i = 0; i < COUNT_OF(names); i++)
            while (isdigit((unsigned char)*names[i]))
                names[i]++;
        if (*names[0] != *names[1] || !*names[0])
            return *names[0] == *names[1] && !left->table && !right->table &&
                   strcmp(left->group.en, right->group.en) == 0;
    }
}

static void flow_in_columns(struct printer *printer, bool wanted)
{
    if (wanted && !printer->in_columns)
        html_open(&printer->report->html, BLOCK_COLUMNS);
    else if (!wanted && printer->in_columns)
        html_close(&printer->report->html);
    printer->in_columns = wanted;
}

static void add_title(struct report *report, const struct form_page *page)
{
    html_printf(&report->html, TEXT_SUBHEADING, LOOK_PLAIN, "%s%s%s", phrase_text(page->group),
                *page->group.en ? " › " : "", phrase_text(page->title));
}

static bool was_written(const struct report *report, const struct param *param)
{
    for (size_t i = 0; i < report->log.count; i++) {
        const struct visit_write *write = &report->log.writes[i];
        if (write->param == param && write->last)
            return !visit_write_failed(write) && !report_is_overtaken(report, write);
    }
    return false;
}

static void add_cell(struct report *report, const struct param *param)
{
    bool written = param && was_written(report, param);
    if (param && report_has(report, param))
        html_printf(&report->html, TEXT_CELL, written ? LOOK_STRONG : LOOK_PLAIN, "%s%s",
                    report_value(report, param).text, written ? " *" : "");
    else
        html_add(&report->html, TEXT_CELL, LOOK_DIM, "—");
}

static void print_table(struct printer *printer, const struct settings_table *table)
{
    struct report *report = printer->report;
    struct html *html = &report->html;
    bool alone = table->page_count == 1;
    const char *titles[PAGES_ABREAST_MAX + 2] = {""}, *heading = "";
    flow_in_columns(printer, alone);
    html_open(html, table->line_count <= UNSPLIT_LINES_MAX / (alone ? 2 : 1) ? BLOCK_WHOLE
                                                                             : BLOCK_SECTION);
    if (alone || !*table->pages[0]->group.en)
        add_title(report, table->pages[0]);
    else
        html_add(html, TEXT_SUBHEADING, LOOK_PLAIN, phrase_text(table->pages[0]->group));
    html_open(html, alone ? BLOCK_FACTS : BLOCK_GRID);
    for (size_t i = 0; i < table->page_count; i++)
        titles[i + 1] = phrase_text(table->pages[i]->title);
    if (!alone)
        html_table_head(&report->html, titles);
    for (size_t i = 0; i < table->line_count; i++) {
        const struct settings_line *line = &table->lines[i];
        if (strcmp(line->heading, heading) != 0)
            html_band(html, heading = line->heading, table->page_count + 1);
        html_open(html, BLOCK_ROW);
        html_add(html, TEXT_CELL, LOOK_HEAD, line->label);
        for (size_t k = 0; k < table->page_count; k++)
            add_cell(report, line->cells[k]);
        html_close(html);
    }
    html_close(html);
    html_close(html);
}

static bool repeats_line(const struct report *report, const struct form_table *table, size_t line)
{
    for (size_t k = 0; k < table->column_count; k++) {
        const struct param *above = table->lines[line - 1].cells[k],
                           *cell = table->lines[line].cells[k];
        if (!above || !cell || was_written(report, above) != was_written(report, cell) ||
            strcmp(report_value(report, above).text, report_value(report, cell).text) != 0)
            return false;
    }
    return true;
}

/* The numbered lines of a page, such as the steps of a program. Like lines share a row. */
static void add_time(struct report *report, const struct param *major, const struct param *minor)
{
    bool written = was_written(report, major) || was_written(report, minor);
    struct strbuf text = {0};
    form_format_time(&text, report->session->values, major, minor);
    html_printf(&report->html, TEXT_CELL, written ? LOOK_STRONG : LOOK_PLAIN, "%s%s",
                strbuf_text(&text), written ? " *" : "");
    strbuf_free(&text);
}

static void print_steps(struct printer *printer, const struct form_page *page, bool titled)
{
    struct report *report = printer->report;
    struct html *html = &report->html;
    const struct form_table *table = page->table;
    const char **titles = mem_alloc(table->column_count + 2, sizeof *titles);
    flow_in_columns(printer, true);
    if (!titled)
        add_title(report, page);
    html_open(html, BLOCK_LIST);
    titles[0] = "№";
    struct value *now = mem_alloc(table->column_count, sizeof *now);
    for (size_t i = 0, count = 1; i < table->column_count; i += table->columns[i].joint ? 2 : 1) {
        now[i] = values_eval(report->session->values, table->columns[i].label_now);
        titles[count++] =
            now[i].kind == VALUE_TEXT ? now[i].text : phrase_text(table->columns[i].label);
    }
    html_table_head(&report->html, titles);
    free(now);
    free(titles);
    for (size_t i = 0, end; i < table->line_count; i = end) {
        for (end = i + 1; end < table->line_count && repeats_line(report, table, end);)
            end++;
        html_open(html, BLOCK_ROW);
        if (end > i + 1)
            html_printf(html, TEXT_CELL, LOOK_HEAD | LOOK_UNBROKEN, "%zu–%zu", i + 1, end);
        else
            html_printf(html, TEXT_CELL, LOOK_HEAD, "%zu", i + 1);
        for (size_t k = 0; k < table->column_count; k++) {
            if (table->columns[k].joint)
                add_time(report, table->lines[i].cells[k], table->lines[i].cells[k + 1]);
            else if (!form_is_minor(table, k))
                add_cell(report, table->lines[i].cells[k]);
        }
        html_close(html);
    }
    html_close(html);
}

static bool is_present(const struct report *report, const struct form_page *page)
{
    return !values_rule_out(report->session->values, page->present);
}

/* False, with nothing printed, unless most lines of these pages are the same. */
static bool print_pages(struct printer *printer, const struct form_page *pages, size_t count)
{
    struct settings_table table = {0};
    size_t longest = 0;
    for (size_t i = 0; i < count; i++) {
        size_t rows = is_present(printer->report, &pages[i])
                          ? add_page(&table, printer->report, &pages[i])
                          : 0;
        longest = rows > longest ? rows : longest;
    }
    bool fits = 4 * table.line_count <= 5 * longest;
    if (fits && table.page_count)
        print_table(printer, &table);
    if (pages->table && is_present(printer->report, pages))
        print_steps(printer, pages, table.page_count);
    free(table.lines);
    return fits;
}

void report_add_settings(struct report *report)
{
    const struct form *form = report->form;
    struct printer printer = {report, false};
    html_section(&report->html, _("Settings"));
    if (report->log.count)
        html_add(&report->html, TEXT_PARAGRAPH, LOOK_DIM, _("* marks what this visit wrote."));
    for (size_t first = 0, count; first < form->page_count; first += count) {
        for (count = 1; count < PAGES_ABREAST_MAX && first + count < form->page_count; count++)
            if (!are_alike(&form->pages[first], &form->pages[first + count]))
                break;
        while (!print_pages(&printer, &form->pages[first], count))
            count--;
    }
    flow_in_columns(&printer, false);
    html_close(&report->html);
}
