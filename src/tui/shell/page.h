/* A screen of text that scrolls, with a summary under it: a review, or an outcome. */
#ifndef METERCONF_TUI_SHELL_PAGE_H
#define METERCONF_TUI_SHELL_PAGE_H

#include "tui/kit/editor.h"
#include "tui/kit/pager.h"
#include "tui/shell/view.h"
#include "util/strbuf.h"

/* Starts zeroed. A task may fill it in on the worker's thread. */
struct page {
    const char *title; /* translated, and borrowed */
    struct pager pager;
    struct strbuf summary;
    enum role role; /* of the summary */
    /* With these, it is a review: Enter does something else than to close it. */
    const struct bar_item *keys;
    bool (*input)(struct app *app, struct page *page, int action);
    void (*draw_footer)(struct rect line, const struct app *app, const char *typed);
    struct strbuf note;          /* for `input` */
    char typed[EDITOR_TEXT_MAX]; /* likewise */
};

/* Takes over what the page holds, and leaves it zeroed. */
void page_show(struct app *app, struct page *page);
void page_clear(struct page *page);

#endif
