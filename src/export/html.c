#include "export/html.h"

#include <assert.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "export/html_style.h"
#include "util/i18n.h"
#include "util/mem.h"
#include "util/text.h"

struct element {
    const char *tag, *class;
};

static const struct element blocks[] = {
    [BLOCK_SECTION] = {"section", ""},
    [BLOCK_PAGE] = {"section", "page"},
    [BLOCK_WHOLE] = {"div", "whole"},
    [BLOCK_BESIDE] = {"div", "beside"},
    [BLOCK_COLUMNS] = {"div", "columns"},
    [BLOCK_TILE] = {"div", "tile"},
    [BLOCK_FACTS] = {"table", "facts"},
    [BLOCK_LIST] = {"table", "list"},
    [BLOCK_GRID] = {"table", "grid"},
    [BLOCK_SERIES] = {"table", "series"},
    [BLOCK_RULED] = {"table", "series ruled"},
    [BLOCK_HEAD] = {"thead", ""},
    [BLOCK_ROW] = {"tr", ""},
};

static const struct element texts[] = {
    [TEXT_TITLE] = {"h1", ""},    [TEXT_HEADING] = {"h2", ""}, [TEXT_SUBHEADING] = {"h3", ""},
    [TEXT_PARAGRAPH] = {"p", ""}, [TEXT_CELL] = {"td", ""},    [TEXT_BLANK] = {"p", "blank"},
};

/* By the bits of enum html_look. */
static const char *const look_classes[] = {NULL,   "number",  "strong", "dim",
                                           "good", "warning", "bad",    "unbroken"};

static bool is_control(uint32_t code)
{
    return (code < ' ' && code != '\n') || (code >= 0x7F && code < 0xA0);
}

void html_escape(struct html *html, const char *text)
{
    static const char *const entities[] = {
        ['&'] = "&amp;", ['<'] = "&lt;", ['>'] = "&gt;", ['"'] = "&quot;", ['\''] = "&#39;"};
    char bytes[5];
    for (uint32_t code; (code = text_next(&text));) {
        text_encode_char(is_control(code) ? ' ' : code, bytes);
        strbuf_add(&html->text,
                   code < COUNT_OF(entities) && entities[code] ? entities[code] : bytes);
    }
}

/* Entities mean nothing in a style sheet, so there every character goes by its code. */
static void add_css_string(struct html *html, const char *text)
{
    strbuf_add(&html->text, "\"");
    for (uint32_t code; (code = text_next(&text));)
        strbuf_printf(&html->text, "\\%X", (unsigned)(code < ' ' ? ' ' : code));
    strbuf_add(&html->text, "\"");
}

void html_begin(struct html *html, const char *title)
{
    html->reader_before = local_write_for(READER_PERSON);
    strbuf_printf(&html->text,
                  "<!DOCTYPE html>\n<html lang=\"%s\">\n<head>\n<meta charset=\"utf-8\">\n"
                  "<meta http-equiv=\"Content-Security-Policy\" "
                  "content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
                  "<meta name=\"viewport\" content=\"width=device-width\">\n"
                  "<meta name=\"generator\" content=\"meterconf " METERCONF_VERSION "\">\n<title>",
                  i18n_language() == LANGUAGE_RU ? "ru" : "en");
    html_escape(html, title);
    strbuf_printf(&html->text, "</title>\n<style>\n%s@page { @bottom-left { content: ", html_style);
    add_css_string(html, title);
    strbuf_add(&html->text, " } }\n</style>\n</head>\n<body>\n");
}

char *html_end(struct html *html)
{
    assert(html->depth == 0);
    local_write_for(html->reader_before);
    strbuf_add(&html->text, "</body>\n</html>\n");
    return strbuf_take(&html->text);
}

static void start_tag(struct html *html, struct element element, unsigned looks)
{
    struct strbuf classes = {0};
    strbuf_add(&classes, element.class);
    for (size_t bit = 0; bit < COUNT_OF(look_classes); bit++)
        if ((looks >> bit & 1) && look_classes[bit])
            strbuf_join(&classes, " ", look_classes[bit]);
    strbuf_printf(&html->text, "<%s", element.tag);
    if (classes.length)
        strbuf_printf(&html->text, " class=\"%s\"", strbuf_text(&classes));
    strbuf_add(&html->text, ">");
    strbuf_free(&classes);
}

void html_open(struct html *html, enum html_block block)
{
    assert(html->depth < HTML_DEPTH_MAX);
    html->open[html->depth++] = block;
    start_tag(html, blocks[block], LOOK_PLAIN);
}

void html_close(struct html *html)
{
    assert(html->depth > 0);
    strbuf_printf(&html->text, "</%s>\n", blocks[html->open[--html->depth]].tag);
}

void html_add(struct html *html, enum html_text kind, unsigned looks, const char *text)
{
    struct element element = texts[kind];
    if (looks & LOOK_HEAD)
        element.tag = "th";
    start_tag(html, element, looks);
    html_escape(html, text);
    strbuf_printf(&html->text, "</%s>%s", element.tag, kind == TEXT_CELL ? "" : "\n");
}

void html_printf(struct html *html, enum html_text kind, unsigned looks, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    char *text = mem_vprintf(format, args);
    va_end(args);
    html_add(html, kind, looks, text);
    free(text);
}

void html_band(struct html *html, const char *text, size_t columns)
{
    strbuf_printf(&html->text, "<tr class=\"band\"><th colspan=\"%zu\">", columns);
    html_escape(html, text);
    strbuf_add(&html->text, "</th></tr>\n");
}

void html_fact(struct html *html, const char *name, unsigned looks, const char *value)
{
    html_open(html, BLOCK_ROW);
    html_add(html, TEXT_CELL, LOOK_HEAD, name);
    html_add(html, TEXT_CELL, looks, value);
    html_close(html);
}

void html_section(struct html *html, const char *heading)
{
    html_open(html, BLOCK_SECTION);
    html_add(html, TEXT_HEADING, LOOK_PLAIN, heading);
}

void html_table_head(struct html *html, const char *const *titles)
{
    html_open(html, BLOCK_HEAD);
    html_open(html, BLOCK_ROW);
    while (*titles)
        html_add(html, TEXT_CELL, LOOK_HEAD, *titles++);
    html_close(html);
    html_close(html);
}

void html_tile(struct html *html, const char *name, unsigned looks, const char *text)
{
    html_open(html, BLOCK_TILE);
    html_add(html, TEXT_PARAGRAPH, LOOK_DIM, name);
    html_add(html, TEXT_PARAGRAPH, LOOK_STRONG | looks, text);
    html_close(html);
}

void html_signer(struct html *html, const char *role, const char *name)
{
    html_open(html, BLOCK_WHOLE);
    html_add(html, TEXT_SUBHEADING, LOOK_PLAIN, role);
    html_add(html, TEXT_PARAGRAPH, LOOK_PLAIN, name);
    html_add(html, TEXT_BLANK, LOOK_PLAIN, _("Name, signature and date"));
    html_close(html);
}

void html_signatures(struct html *html, const char *engineer, const char *customer)
{
    html_open(html, BLOCK_BESIDE);
    html_signer(html, _("Engineer"), engineer);
    html_signer(html, _("Customer"), customer);
    html_signer(html, _("Heat supplier"), "");
    html_close(html);
}
