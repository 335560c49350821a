/* What came of all the sites, worst first: in words, as a page and as a workbook. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "export/html.h"
#include "job/collect/parts.h"
#include "os/atomic_file.h"
#include "util/local.h"
#include "util/text.h"

const char *collect_outcome_name(enum collect_state state)
{
    return state == COLLECT_OK ? "ok" : state == COLLECT_OTHER_METER ? "other-meter" : "failed";
}

static const char *outcome_text_of(const struct collected *site)
{
    if (site->state == COLLECT_OK)
        return _("read");
    if (site->state == COLLECT_OTHER_METER)
        return _("another meter");
    return site->status == STATUS_CANCELLED ? _("interrupted")
           : site->status == STATUS_STORAGE ? _("not saved")
                                            : _("not read");
}

struct card_words collected_words(const struct collected *site)
{
    const struct routine_result *result = &site->result;
    struct card_words words;
    struct strbuf text = {0};
    if (site->state != COLLECT_OK)
        strbuf_add(&text, outcome_text_of(site));
    if (routine_clock_is_off(result))
        strbuf_printf(&text, "%s%s %s", text.length ? "; " : "", _("clock"),
                      routine_clock_words(result).text);
    const struct {
        const char *label;
        size_t count;
    } counts[] = {{_("errors"), result->errors},
                  {_("warnings"), result->warnings},
                  {_("new records"), result->new_records}};
    for (size_t i = 0; i < COUNT_OF(counts); i++)
        if (counts[i].count || (i + 1 == COUNT_OF(counts) && site->state == COLLECT_OK))
            strbuf_printf(&text, "%s%s: %zu", text.length ? "; " : "", counts[i].label,
                          counts[i].count);
    text_copy(words.text, sizeof words.text, strbuf_text(&text));
    strbuf_free(&text);
    return words;
}

struct card_words collection_words(const struct collection *collection)
{
    size_t read = 0, clocks = 0, faulty = 0;
    for (size_t i = 0; i < collection->count; i++) {
        const struct collected *site = &collection->sites[i];
        read += site->state == COLLECT_OK;
        clocks += routine_clock_is_off(&site->result);
        faulty += site->result.errors > 0;
    }
    struct card_words words;
    snprintf(words.text, sizeof words.text,
             _("Sites read: %zu of %zu. With the clock off: %zu. With errors: %zu."), read,
             collection->count, clocks, faulty);
    return words;
}

static double clock_badness(const struct routine_result *result)
{
    if (!routine_clock_is_off(result))
        return 0;
    return result->clock.known ? fabs(result->clock.offset_s) : INFINITY;
}

static int compare_sites(const void *left_item, const void *right_item)
{
    const struct collected *left = left_item, *right = right_item;
    const double measures[][2] = {
        {left->state != COLLECT_OK, right->state != COLLECT_OK},
        {left->status != STATUS_CANCELLED, right->status != STATUS_CANCELLED},
        {clock_badness(&left->result), clock_badness(&right->result)},
        {(double)left->result.errors, (double)right->result.errors},
        {(double)left->result.warnings, (double)right->result.warnings},
    };
    for (size_t i = 0; i < COUNT_OF(measures); i++)
        if (measures[i][0] != measures[i][1])
            return measures[i][0] > measures[i][1] ? -1 : 1;
    return (left->card > right->card) - (left->card < right->card);
}

void collection_sort(struct collection *collection)
{
    qsort(collection->sites, collection->count, sizeof *collection->sites, compare_sites);
}

const char *collected_mark(const struct collected *site)
{
    return site->state != COLLECT_OK || site->result.errors ? "✗"
           : site->result.warnings                          ? "!"
                                                            : "✓";
}

char *collected_remarks(const struct collected *site)
{
    struct strbuf text = {0};
    strbuf_add(&text, site->note);
    for (size_t i = 0; i < site->result.finding_count; i++)
        strbuf_printf(&text, "%s%s %s", text.length ? "\n" : "",
                      routine_mark(&site->result.findings[i]), site->result.findings[i].brief);
    return strbuf_take(&text);
}

static void add_row(struct html *html, const struct collected *site)
{
    const struct routine_result *result = &site->result;
    char *remarks = collected_remarks(site);
    html_open(html, BLOCK_ROW);
    html_add(html, TEXT_CELL, LOOK_STRONG, site->card->values[CARD_NAME]);
    html_add(html, TEXT_CELL,
             site->state != COLLECT_OK || result->errors ? LOOK_BAD
             : result->warnings                          ? LOOK_WARNING
                                                         : LOOK_GOOD,
             collected_words(site).text);
    html_add(html, TEXT_CELL, LOOK_PLAIN, site->serial);
    html_add(html, TEXT_CELL, LOOK_PLAIN, remarks);
    html_close(html);
    free(remarks);
}

static enum status write_page(const struct collection *collection, const struct job_env *env,
                              const char *path, struct error *error)
{
    struct html html = {0};
    char *title = mem_printf("%s · %s", _("Summary of the collection"),
                             local_minute((int64_t)zone_now(env->zone)).text);
    html_begin(&html, title);
    html_add(&html, TEXT_TITLE, LOOK_PLAIN, title);
    html_add(&html, TEXT_PARAGRAPH, LOOK_PLAIN, collection_words(collection).text);
    html_open(&html, BLOCK_LIST);
    html_table_head(&html, (const char *const[]){card_key_label(CARD_NAME), _("Outcome"),
                                                 _("Meter"), _("Remarks"), NULL});
    for (size_t i = 0; i < collection->count; i++)
        add_row(&html, &collection->sites[i]);
    html_close(&html);
    char *text = html_end(&html);
    enum status status = atomic_file_write(path, text, error);
    free(text);
    free(title);
    return status;
}

static void export_site(struct table_export *export, const struct collected *site)
{
    const struct routine_result *result = &site->result;
    enum cell_kind if_checked = result->checked ? CELL_NUMBER : CELL_EMPTY;
    char *remarks = collected_remarks(site), cell[30000]; /* a cell holds 32,767 characters */
    text_copy(cell, sizeof cell, remarks);
    free(remarks);
    export_row(export,
               (const struct export_cell[]){
                   {CELL_TEXT, 0, site->card->values[CARD_NAME]},
                   {CELL_TEXT, 0, site->serial},
                   {CELL_TEXT, 0, outcome_text_of(site)},
                   {CELL_NUMBER, (double)result->new_records, NULL},
                   {result->clock.known ? CELL_NUMBER : CELL_EMPTY, result->clock.offset_s, NULL},
                   {if_checked, (double)result->errors, NULL},
                   {if_checked, (double)result->warnings, NULL},
                   {CELL_TEXT, 0, cell},
               });
}

static enum status write_workbook(const struct collection *collection, const char *path,
                                  struct error *error)
{
    const struct export_column columns[] = {
        {"", card_key_label(CARD_NAME)},
        {"", card_key_label(CARD_SERIAL)},
        {"", _("Outcome")},
        {"", _("New records")},
        {"", _("Clock error, s")},
        {"", _("Errors")},
        {"", _("Warnings")},
        {"", _("Remarks")},
    };
    struct table_export *export;
    TRY(export_open(
        &export, path, EXPORT_XLSX,
        &(struct export_layout){_("Sites"), columns, COUNT_OF(columns), collection->count}, error));
    for (size_t i = 0; i < collection->count; i++)
        export_site(export, &collection->sites[i]);
    return export_finish(export, error);
}

enum status summary_write(const struct collection *collection, const struct job_env *env,
                          const char *stem, struct error *error)
{
    enum reader reader = local_write_for(READER_PERSON);
    char *page = mem_printf("%s.html", stem), *workbook = mem_printf("%s.xlsx", stem);
    enum status status = write_page(collection, env, page, error);
    if (status == STATUS_OK)
        status = write_workbook(collection, workbook, error);
    free(page);
    free(workbook);
    local_write_for(reader);
    return status;
}
