/* A meter's timeline, newest first: to filter, to save, and to undo from. */
#include <stdlib.h>
#include <string.h>

#include "job/archive/archive.h"
#include "job/restore/restore.h"
#include "job/timeline/timeline.h"
#include "job/visit/visit.h"
#include "os/file.h"
#include "tui/kit/list.h"
#include "tui/kit/typed_path.h"
#include "tui/screens/screens.h"
#include "tui/sheet/field.h"
#include "tui/shell/dialog.h"
#include "util/local.h"
#include "util/text.h"

#define DETAIL_LINES 3
#define OUTCOME_COLUMNS 16

enum {
    FIELD_WORDS,
    FIELD_FROM,
    FIELD_THROUGH,
    FIELD_COUNT
};

/* What is asked for, and what a task makes of it. */
struct history_job {
    bool own; /* the connected meter's; else every meter's */
    bool fetches;
    char typed[FIELD_COUNT][EDITOR_TEXT_MAX];
    struct archive_range range;
    char path[EDITOR_TEXT_MAX], replaces[EDITOR_TEXT_MAX];
    bool excel;
    size_t saved;
    struct timeline timeline;
};

struct history_line {
    const struct timeline_item *item;
    bool is_heading;
    size_t set_size;
};

struct history_view {
    struct history_job shown;
    const struct model *model; /* the sheet's; NULL with no meter */
    struct history_line *lines;
    size_t count;
    struct list list;
    struct bar_item bar[7];
};

struct undo_choice {
    int64_t set_id;
    char name[VALUE_TEXT_MAX]; /* "" for the whole set */
};

static const struct view_ops history_ops;

static void load(struct app *app, const struct history_job *asked, bool fetches);

static void lay_out(struct history_view *view)
{
    const struct timeline *timeline = &view->shown.timeline;
    free(view->lines);
    view->lines = mem_alloc(2 * timeline->count + 1, sizeof *view->lines);
    view->count = 0;
    view->list = (struct list){0};
    for (size_t end = timeline->count, start = end; start-- > 0;) {
        const struct timeline_item *first = &timeline->items[start];
        if (start > 0 && timeline_same_set(first - 1, first))
            continue;
        view->lines[view->count++] = (struct history_line){first, true, end - start};
        for (size_t i = start; i < end; i++)
            view->lines[view->count++] =
                (struct history_line){&timeline->items[i], false, end - start};
        end = start;
    }
}

static void add_change(struct strbuf *out, const struct timeline_item *item)
{
    strbuf_printf(out, "%s%s%s", item->old_words, *item->old_words ? " → " : "", item->new_words);
}

static void add_heading(struct strbuf *out, const struct history_view *view,
                        const struct timeline_item *item)
{
    const struct history_entry *entry = &item->entry;
    if (entry->since)
        strbuf_printf(out, _("Changed since it was last read, on %s"),
                      local_minute(entry->since).text);
    else
        strbuf_add(out, local_minute(entry->time).text);
    const char *const parts[] = {view->model ? "" : item->meter, item->action, entry->engineer,
                                 entry->reason};
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        if (*parts[i])
            strbuf_join(out, " · ", parts[i]);
}

static void draw_line(struct pen *pen, const struct history_view *view,
                      const struct history_line *line)
{
    const struct timeline_item *item = line->item;
    struct strbuf text = {0};
    if (line->is_heading) {
        add_heading(&text, view, item);
        pen_rule(*pen, strbuf_text(&text));
    } else {
        pen_column(pen, ROLE_TEXT, item->label, (pen->end - pen->x - OUTCOME_COLUMNS) / 2);
        if (*item->outcome)
            outcome_format(&text, item->entry.outcome);
        pen_right(pen, outcome_role(item->entry.outcome), strbuf_text(&text));
        strbuf_clear(&text);
        add_change(&text, item);
        pen_printf(pen, ROLE_VALUE, "  %s", strbuf_text(&text));
    }
    strbuf_free(&text);
}

static void draw_detail(struct rect area, const struct history_view *view,
                        const struct history_line *line)
{
    const struct timeline_item *item = line->item;
    struct strbuf text = {0};
    if (line->is_heading) {
        add_heading(&text, view, item);
    } else {
        strbuf_printf(&text, "%s%s", item->label, *item->new_words ? ": " : "");
        add_change(&text, item);
        strbuf_join(&text, "\n", item->note);
    }
    draw_wrapped(area, ROLE_DIM, strbuf_text(&text), 0);
    strbuf_free(&text);
}

static void draw_hint(struct rect area, const struct history_view *view)
{
    const struct timeline *timeline = &view->shown.timeline;
    struct strbuf text = {0};
    if (timeline->hidden)
        strbuf_printf(&text, _("The filter shows %zu of %zu rows."), timeline->count,
                      timeline->count + timeline->hidden);
    else if (view->model && timeline->journal_time)
        timeline_describe_journal(&text, timeline);
    else if (view->model && timeline_model_has_journal(view->model))
        strbuf_add(&text, _("F5 adds the entries of the meter's own journal."));
    view_hint(area, timeline->hidden ? ROLE_WARNING : ROLE_DIM, strbuf_text(&text));
    strbuf_free(&text);
}

static const struct param *field_of(const struct history_view *view)
{
    const struct history_line *line = &view->lines[view->list.cursor];
    if (!view->count || !view->model || line->is_heading || !line->item->param)
        return NULL;
    return model_param(view->model, line->item->param->name);
}

static bool is_reversible(const struct history_view *view)
{
    const struct timeline_item *item = view->lines[view->list.cursor].item;
    return view->count && view->model && !item->is_replacement && undo_covers(item->entry.action);
}

static void fill_bar(struct history_view *view)
{
    struct bar_item *item = view->bar;
    *item++ = (struct bar_item){ACTION_RANGE, N_("Filter")};
    if (is_reversible(view))
        *item++ = (struct bar_item){ACTION_REVERT, N_("Reverse")};
    if (view->model && timeline_model_has_journal(view->model))
        *item++ = (struct bar_item){ACTION_REREAD, N_("Journal")};
    *item++ = (struct bar_item){ACTION_EXPORT, N_("Export")};
    if (field_of(view))
        *item++ = (struct bar_item){ACTION_ACCEPT, N_("Field")};
    *item++ = (struct bar_item){ACTION_BACK, N_("Back")};
    *item = (struct bar_item){0};
}

static void history_draw(void *state, struct app *app, struct rect area)
{
    struct history_view *view = state;
    (void)app;
    struct rect inside = draw_box(area, ROLE_FOCUS, _("History"));
    fill_bar(view);
    draw_hint(area, view);
    if (!view->count) {
        draw_wrapped(rect_inset(inside, 1, 1), ROLE_DIM,
                     view->shown.timeline.hidden ? _("No row of the history passes this filter.")
                                                 : _("No writes are on record."),
                     0);
        return;
    }
    struct rect detail = draw_footnote(&inside, DETAIL_LINES, NULL);
    int end = list_layout(&view->list, inside, (int)view->count);
    for (int i = view->list.top; i < end; i++) {
        struct pen pen = list_pen(&view->list, i, ROLE_CURSOR);
        draw_line(&pen, view, &view->lines[i]);
    }
    draw_detail(detail, view, &view->lines[view->list.cursor]);
}

static enum status plan_undo(void *context, struct session *session, struct write_plan **out,
                             struct error *error)
{
    const struct undo_choice *choice = context;
    const char *name = choice->name;
    return undo_prepare(out, session, &(struct undo_request){choice->set_id, &name, *name != '\0'},
                        error);
}

static void start_undo(struct app *app, int64_t set_id, const char *name)
{
    struct undo_choice *choice = mem_alloc(1, sizeof *choice);
    choice->set_id = set_id;
    text_copy(choice->name, sizeof choice->name, name);
    review_plan(app, plan_undo, choice);
}

void undo_open(struct app *app)
{
    if (!label_ask_first(app, undo_open))
        start_undo(app, UNDO_LAST, "");
}

static enum status take_extent(void *context, struct app *app, int button,
                               const struct dialog_field *fields, struct error *error)
{
    struct history_view *view = context;
    const struct history_entry *entry = &view->lines[view->list.cursor].item->entry;
    (void)fields, (void)error;
    if (button != 0 && button != 1)
        return STATUS_OK;
    view_close(app, view);
    start_undo(app, entry->set_id, button == 0 ? entry->name : "");
    return STATUS_OK;
}

/* A filter may hide the set's other rows. */
static void ask_extent(struct history_view *view, struct app *app)
{
    const struct history_line *line = &view->lines[view->list.cursor];
    if (line->is_heading || (line->set_size == 1 && !view->shown.timeline.hidden)) {
        take_extent(view, app, 1, NULL, NULL);
        return;
    }
    char *text = mem_printf(_("Undo only \"%s\", or all that was written with it? You will see the "
                              "changes before anything is written."),
                            line->item->label);
    dialog_open(app, &(struct dialog_spec){.title = _("Undo"),
                                           .text = text,
                                           .buttons = {_("This row"), _("Whole set"), _("Cancel")},
                                           .answer = take_extent,
                                           .context = view});
    free(text);
}

static struct range_limit limit_of(const struct dialog_field *field)
{
    return (struct range_limit){field->label, *field->text ? field->text : NULL};
}

static enum status take_filter(void *context, struct app *app, int button,
                               const struct dialog_field *fields, struct error *error)
{
    const struct history_view *view = context;
    struct history_job asked = {.own = view->shown.own};
    struct range_request request = {.from = limit_of(&fields[FIELD_FROM]),
                                    .through = limit_of(&fields[FIELD_THROUGH])};
    if (button == 0 && range_parse(&request, &asked.range, error) != STATUS_OK)
        return STATUS_INVALID;
    for (size_t i = 0; i < FIELD_COUNT && button == 0; i++)
        text_copy(asked.typed[i], sizeof asked.typed[i], fields[i].text);
    if (button == 0 || button == 1)
        load(app, &asked, false);
    return STATUS_OK;
}

static void ask_filter(struct history_view *view, struct app *app)
{
    const struct history_job *shown = &view->shown;
    dialog_open(
        app, &(struct dialog_spec){
                 .title = _("Filter"),
                 .text = _("A row is shown if it holds each word: of a setting's name, a value, an "
                           "engineer's name or a reason."),
                 .fields = {[FIELD_WORDS] = {_("Words"), .text = shown->typed[FIELD_WORDS]},
                            [FIELD_FROM] = {_("From"), .text = shown->typed[FIELD_FROM]},
                            [FIELD_THROUGH] = {_("Through"), .text = shown->typed[FIELD_THROUGH]}},
                 .buttons = {_("Show"), _("Show all"), _("Cancel")},
                 .answer = take_filter,
                 .context = view});
}

static struct timeline_filter filter_of(const struct history_job *job)
{
    return (struct timeline_filter){job->range.from, job->range.to, job->typed[FIELD_WORDS]};
}

static struct meter_key key_of(const struct history_job *job, const struct worker *worker)
{
    return job->own ? session_key(worker_session(worker)) : (struct meter_key){0};
}

static enum status run_export(void *context, struct worker *worker, struct error *error)
{
    struct history_job *job = context;
    struct timeline_filter filter = filter_of(job);
    return timeline_save(worker_env(worker), key_of(job, worker), &filter, job->path, job->excel,
                         &job->saved, error);
}

static void exported(void *context, struct app *app, enum status status, const struct error *error)
{
    const struct history_job *job = context;
    if (progress_failed(app, _("Export"), status, error))
        return;
    char *path = file_real_path(job->path);
    app_notify(app, ROLE_GOOD, _("The history is in %s. Rows: %zu."), path ? path : job->path,
               job->saved);
    free(path);
}

static enum status take_path(void *context, struct app *app, int button,
                             const struct dialog_field *fields, struct error *error)
{
    struct history_job *shown = &((struct history_view *)context)->shown;
    if (button != 0)
        return STATUS_OK;
    if (typed_path(shown->path, fields[0].text, error) || timeline_check_path(shown->path, error) ||
        typed_path_may_replace(shown->path, shown->replaces, error))
        return STATUS_INVALID;
    shown->excel = fields[1].chosen == 1;
    progress_run(app, _("Export"),
                 &(struct task){.run = run_export,
                                .done = exported,
                                .release = free,
                                .context = mem_dup(shown, sizeof *shown),
                                .without_meter = true});
    return STATUS_OK;
}

static void ask_path(struct history_view *view, struct app *app)
{
    const char *styles[] = {_("Commas and decimal points"), _("For a Russian Excel")};
    char *name = view->model ? snapshot_name_for(view->model, app->status.serial,
                                                 (int64_t)zone_now(app->env->zone))
                             : mem_strdup(".ini");
    char *path = mem_printf("%s%s%.*s.html", _("history"), view->model ? "-" : "",
                            (int)(strlen(name) - 4), name);
    dialog_open(app,
                &(struct dialog_spec){
                    .title = _("Export"),
                    .text = _("The rows that pass the filter are saved. End the name in .html "
                              "for a page to print, or in .xlsx or .csv for a table."),
                    .fields = {{_("File"), .text = path},
                               {_("CSV"), .options = styles, .option_count = COUNT_OF(styles)}},
                    .buttons = {_("Save"), _("Cancel")},
                    .answer = take_path,
                    .context = view});
    free(path);
    free(name);
}

static bool history_input(void *state, struct app *app, const struct input *input)
{
    struct history_view *view = state;
    if (input->action == ACTION_RANGE || input->action == ACTION_SEARCH)
        ask_filter(view, app);
    else if (input->action == ACTION_EXPORT || input->action == ACTION_REPORT)
        ask_path(view, app);
    else if (input->action == ACTION_REREAD)
        load(app, &view->shown, view->shown.own);
    else if (list_chosen(&view->list, input) && field_of(view))
        form_view_jump(app, field_of(view));
    else if (input->action == ACTION_REVERT && is_reversible(view) &&
             action_available(app, ACTION_REVERT))
        ask_extent(view, app);
    else
        return view->count && list_input(&view->list, input);
    return true;
}

static const struct bar_item *history_bar(const void *state)
{
    return ((const struct history_view *)state)->bar;
}

static void history_free(void *state)
{
    struct history_view *view = state;
    timeline_free(&view->shown.timeline);
    free(view->lines);
    free(view);
}

static const struct view_ops history_ops = {
    .draw = history_draw, .input = history_input, .bar = history_bar, .free = history_free};

static enum status run_load(void *context, struct worker *worker, struct error *error)
{
    struct history_job *job = context;
    struct timeline_filter filter = filter_of(job);
    TRY(job->own ? visit_check_known(worker_session(worker), error) : STATUS_OK);
    if (job->fetches)
        TRY(timeline_fetch_journal(worker_session(worker), error));
    return timeline_load(&job->timeline, worker_env(worker), key_of(job, worker), &filter, error);
}

static void loaded(void *context, struct app *app, enum status status, const struct error *error)
{
    struct history_job *job = context;
    if (progress_failed(app, _("History"), status, error))
        return;
    struct history_view *view = view_find(app, &history_ops);
    if (!view)
        view_push(app, &history_ops, view = mem_alloc(1, sizeof *view));
    timeline_free(&view->shown.timeline);
    view->shown = *job;
    view->model = job->own ? app->sheet->model : NULL;
    job->timeline = (struct timeline){0};
    lay_out(view);
    fill_bar(view);
}

static void release_job(void *context)
{
    struct history_job *job = context;
    timeline_free(&job->timeline);
    free(job);
}

static void load(struct app *app, const struct history_job *asked, bool fetches)
{
    struct history_job *job = mem_dup(asked, sizeof *job);
    job->timeline = (struct timeline){0};
    job->fetches = fetches;
    progress_run(app, _("History"),
                 &(struct task){.run = run_load,
                                .done = loaded,
                                .release = release_job,
                                .context = job,
                                .without_meter = !fetches});
}

void history_open(struct app *app)
{
    if (!label_ask_first(app, history_open))
        load(app, &(struct history_job){.own = app->sheet && !app->sheet->file}, false);
}
