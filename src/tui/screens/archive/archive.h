/* What the archive screens share: the list, the table with its plot, and their dialogs. */
#ifndef METERCONF_TUI_SCREENS_ARCHIVE_ARCHIVE_H
#define METERCONF_TUI_SCREENS_ARCHIVE_ARCHIVE_H

#include "job/archive/archive.h"
#include "tui/kit/editor.h"
#include "tui/screens/screens.h"

enum archive_origin {
    ORIGIN_METER,
    ORIGIN_SAVED,
    ORIGIN_FILE,
};

/* Which records are wanted. */
struct archive_query {
    enum archive_origin origin;
    bool connected; /* it is the meter on the line, so it has both of the first two origins */
    char model[VALUE_TEXT_MAX], serial[VALUE_TEXT_MAX], name[VALUE_TEXT_MAX];
    char path[EDITOR_TEXT_MAX];
    struct archive_range range;
};

/* The answer to a query. A table and a task may both hold it. */
struct archive_result {
    struct archive_query query;
    struct model *model; /* NULL if it is the session's */
    struct records *records;
    bool lent; /* the worker is using the records, so nothing may draw them */
    int holders;
};

/* list.c */
void archives_open(struct app *app);
/* Counts the saved records again, if the list of the connected meter is open. */
void archives_refresh(struct app *app);

/* tasks.c */
/* Gets the records under a progress box, and shows them. */
void archive_query_run(struct app *app, const struct archive_query *query);
void archive_ask_range(struct app *app, const struct archive_query *query);
void archive_ask_file(struct app *app);
void archive_ask_export(struct app *app, struct archive_result *result);
void archive_download_all(struct app *app);
struct archive_result *archive_result_hold(struct archive_result *result);
void archive_result_release(struct archive_result *result);

/* table.c: holds the result, and replaces a table that is open. */
void archive_table_open(struct app *app, struct archive_result *result);

#endif
