/* The timeline as a file: a table, or a page to print. */
#include <stdlib.h>
#include <string.h>

#include "export/html.h"
#include "export/table.h"
#include "job/snapshot/snapshot.h"
#include "job/timeline/parts.h"
#include "os/atomic_file.h"
#include "util/local.h"
#include "util/text.h"

#define PAGE_COLUMNS 5

static bool is_page(const char *path)
{
    const char *extension = strrchr(path, '.');
    return extension && (text_same(extension, ".html") || text_same(extension, ".htm"));
}

static enum status choose_format(const char *path, bool excel, enum export_format *out,
                                 struct error *error)
{
    if (is_page(path) || export_choose_format(path, excel, out, NULL) == STATUS_OK)
        return STATUS_OK;
    return FAIL(error, STATUS_INVALID,
                _("The name %s must end in .html for a page to print, or in .xlsx, .csv or .json "
                  "for a table."),
                path);
}

enum status timeline_check_path(const char *path, struct error *error)
{
    enum export_format format;
    TRY(choose_format(path, false, &format, error));
    return atomic_file_check(path, error);
}

static struct export_cell text_cell(const char *text)
{
    return (struct export_cell){*text ? CELL_TEXT : CELL_EMPTY, 0, text};
}

static struct export_cell number_cell(enum cell_kind kind, int64_t number)
{
    return (struct export_cell){number ? kind : CELL_EMPTY, (double)number, NULL};
}

static enum status save_table(const struct timeline *timeline, const char *path,
                              enum export_format format, struct error *error)
{
    const struct export_column columns[] = {
        {"time", _("Time")},         {"since", _("Not before")},
        {"meter", _("Meter")},       {"action", _("Action")},
        {"set_id", _("Set")},        {"label", _("Setting or command")},
        {"ref", _("Register")},      {"old", _("Old value")},
        {"new", _("New value")},     {"outcome", _("Outcome")},
        {"engineer", _("Engineer")}, {"reason", _("Reason")},
        {"note", _("Note")},         {"journal_time", _("In the meter's journal")},
    };
    struct export_layout layout = {_("History"), columns, COUNT_OF(columns), timeline->count};
    struct table_export *export;
    TRY(export_open(&export, path, format, &layout, error));
    for (size_t i = 0; i < timeline->count; i++) {
        const struct timeline_item *item = &timeline->items[i];
        const struct history_entry *entry = &item->entry;
        export_row(export, (struct export_cell[COUNT_OF(columns)]){
                               number_cell(CELL_TIME, entry->time),
                               number_cell(CELL_TIME, entry->since),
                               text_cell(item->meter),
                               text_cell(history_action_text(entry->action)),
                               number_cell(CELL_NUMBER, entry->set_id),
                               text_cell(item->label),
                               text_cell(entry->ref),
                               text_cell(item->old_words),
                               text_cell(item->new_words),
                               text_cell(item->outcome),
                               text_cell(entry->engineer),
                               text_cell(entry->reason),
                               text_cell(item->note),
                               number_cell(CELL_TIME, item->journal_time),
                           });
    }
    return export_finish(export, error);
}

static void add_scope(struct html *html, const struct timeline *timeline,
                      const struct timeline_filter *filter)
{
    struct strbuf text = {0};
    if (filter->from)
        strbuf_printf(&text, _("From %s. "), local_minute(filter->from).text);
    if (filter->to)
        strbuf_printf(&text, _("Before %s. "), local_minute(filter->to).text);
    if (filter->words && *filter->words)
        strbuf_printf(&text, _("Only rows with: %s. "), filter->words);
    if (timeline->hidden)
        strbuf_printf(&text, _("Rows left out by the filter: %zu. "), timeline->hidden);
    if (timeline->meter)
        timeline_describe_journal(&text, timeline);
    if (text.length)
        html_add(html, TEXT_PARAGRAPH, LOOK_PLAIN, strbuf_text(&text));
    strbuf_free(&text);
}

static unsigned look_of(const struct timeline_item *item)
{
    enum outcome outcome = item->entry.outcome;
    if (strcmp(item->entry.action, "outside") == 0)
        return LOOK_WARNING | LOOK_STRONG;
    if (outcome == OUTCOME_MISMATCH || outcome == OUTCOME_REFUSED || outcome == OUTCOME_UNKNOWN)
        return LOOK_BAD | LOOK_STRONG;
    return outcome == OUTCOME_VERIFIED ? LOOK_GOOD : LOOK_PLAIN;
}

/* Returns the length of what its rows' notes start with: where their values came from. */
static size_t add_set(struct html *html, const struct timeline_item *item, bool with_meter)
{
    struct history_entry bare = {.source = item->entry.source, .note = ""};
    struct strbuf text = {0}, source = {0};
    history_format_note(&source, &bare);
    const char *const parts[] = {with_meter ? item->meter : "", item->action, item->entry.engineer,
                                 item->entry.reason, strbuf_text(&source)};
    strbuf_add(&text, local_minute(item->entry.time).text);
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        if (*parts[i])
            strbuf_join(&text, " · ", parts[i]);
    html_band(html, strbuf_text(&text), PAGE_COLUMNS);
    size_t length = strncmp(item->note, strbuf_text(&source), source.length) ? 0 : source.length;
    strbuf_free(&text);
    strbuf_free(&source);
    return length;
}

static void add_row(struct html *html, const struct timeline_item *item, const char *note)
{
    html_open(html, BLOCK_ROW);
    html_add(html, TEXT_CELL, LOOK_PLAIN, item->label);
    html_add(html, TEXT_CELL, LOOK_PLAIN, item->old_words);
    html_add(html, TEXT_CELL, LOOK_PLAIN, item->new_words);
    html_add(html, TEXT_CELL, look_of(item) | LOOK_UNBROKEN, item->outcome);
    html_add(html, TEXT_CELL, LOOK_DIM, note + (*note == ' '));
    html_close(html);
}

static void add_rows(struct html *html, const struct timeline *timeline, bool with_meter)
{
    html_open(html, BLOCK_LIST);
    html_table_head(html,
                    (const char *const[PAGE_COLUMNS + 1]){_("Setting or command"), _("Old value"),
                                                          _("New value"), _("Outcome"), _("Note")});
    for (size_t i = 0, shared = 0; i < timeline->count; i++) {
        const struct timeline_item *item = &timeline->items[i];
        if (i == 0 || !timeline_same_set(item - 1, item))
            shared = add_set(html, item, with_meter);
        add_row(html, item, strlen(item->note) < shared ? item->note : item->note + shared);
    }
    html_close(html);
}

static char *compose_page(const struct timeline *timeline, const struct timeline_filter *filter,
                          const struct job_env *env)
{
    const char *meter = timeline->meter;
    struct html html = {0};
    char *subject = mem_printf("%s%s%s", meter ? meter : "", meter ? " · " : "",
                               local_minute((int64_t)zone_now(env->zone)).text);
    char *title = mem_printf("%s · %s", _("History of changes"), subject);
    html_begin(&html, title);
    html_add(&html, TEXT_TITLE, LOOK_PLAIN, _("History of changes"));
    html_add(&html, TEXT_PARAGRAPH, LOOK_PLAIN, subject);
    add_scope(&html, timeline, filter);
    add_rows(&html, timeline, !meter);
    if (!timeline->count)
        html_add(&html, TEXT_PARAGRAPH, LOOK_PLAIN,
                 timeline->hidden ? _("No row of the history passes this filter.")
                                  : _("No changes are on record."));
    html_open(&html, BLOCK_WHOLE);
    html_section(&html, _("Signatures"));
    html_signatures(&html, env->engineer ? env->engineer : "", "");
    html_close(&html);
    html_close(&html);
    free(title);
    free(subject);
    return html_end(&html);
}

static enum status save(const struct timeline *timeline, const struct job_env *env,
                        const struct timeline_filter *filter, const char *path,
                        enum export_format format, struct error *error)
{
    TRY(snapshot_keep_replaced(env, path, error));
    if (!is_page(path))
        return save_table(timeline, path, format, error);
    char *text = compose_page(timeline, filter, env);
    enum status status = atomic_file_write(path, text, error);
    free(text);
    return status;
}

enum status timeline_save(const struct job_env *env, struct meter_key meter,
                          const struct timeline_filter *filter, const char *path, bool excel,
                          size_t *count, struct error *error)
{
    enum export_format format = EXPORT_XLSX;
    TRY(choose_format(path, excel, &format, error));
    bool plain = format == EXPORT_CSV || format == EXPORT_JSON;
    enum reader reader = local_write_for(plain ? READER_PROGRAM : READER_PERSON);
    struct timeline timeline;
    enum status status = timeline_load(&timeline, env, meter, filter, error);
    if (status == STATUS_OK)
        status = save(&timeline, env, filter, path, format, error);
    *count = timeline.count;
    timeline_free(&timeline);
    local_write_for(reader);
    return status;
}
