/* A meter's history: our own writes, and the changes found since the last visit. */
#include <stdlib.h>
#include <string.h>

#include "job/restore/restore.h"
#include "job/session/session.h"
#include "job/visit/visit.h"
#include "tui/kit/list.h"
#include "tui/screens/screens.h"
#include "tui/sheet/field.h"
#include "tui/shell/dialog.h"
#include "util/walltime.h"

#define CHANGES_TOLD_MAX 2
#define DETAIL_LINES 3
#define OUTCOME_COLUMNS 16

struct history_line {
    const char *label;
    const char *change; /* NULL in a heading */
    const char *note;
    const struct param *param; /* may be NULL */
    int64_t set_id;
    bool reversible;
    enum outcome outcome;
};

struct history_view {
    const struct model *model;  /* NULL with no meter, when every meter's writes are listed */
    struct history_line *lines; /* the newest set first */
    size_t count;
    struct list list;
    struct arena arena;
};

static void append(struct history_view *view, struct history_line line)
{
    line.label = arena_strdup(&view->arena, line.label);
    line.change = line.change ? arena_strdup(&view->arena, line.change) : NULL;
    line.note = arena_strdup(&view->arena, line.note ? line.note : "");
    view->lines = arena_grow(&view->arena, view->lines, view->count, sizeof line);
    view->lines[view->count++] = line;
}

static void put_newest_first(struct history_view *view)
{
    struct history_line *lines = arena_alloc(&view->arena, view->count + 1, sizeof *lines);
    for (size_t start = view->count, end = view->count; start-- > 0;) {
        if (view->lines[start].change)
            continue;
        memcpy(&lines[view->count - end], &view->lines[start], (end - start) * sizeof *lines);
        end = start;
    }
    view->lines = lines;
}

static void add_entry(void *context, const struct history_entry *entry)
{
    struct history_view *view = context;
    struct strbuf text = {0}, note = {0};
    struct history_line line = {.set_id = entry->set_id,
                                .reversible = view->model && undo_covers(entry->action)};
    if (!view->count || view->lines[view->count - 1].set_id != line.set_id) {
        char time[WALLTIME_TEXT_MAX];
        walltime_format(time, entry->since ? entry->since : entry->time, ' ');
        strbuf_printf(&text, entry->since ? _("Changed since it was last read, on %s") : "%s",
                      time);
        strbuf_printf(&text, " · %s %lld", entry->action, (long long)entry->set_id);
        if (!view->model)
            strbuf_printf(&text, " · %s %s", entry->meter.model,
                          label_words(entry->meter.serial, entry->meter.origin).text);
        line.label = strbuf_text(&text);
        append(view, line);
        strbuf_clear(&text);
    }
    const struct command *command = view->model ? model_command(view->model, entry->name) : NULL;
    line.param = view->model ? model_param(view->model, entry->name) : NULL;
    line.label = line.param ? phrase_text(line.param->label)
                 : command  ? phrase_text(command->target.label)
                            : entry->name;
    if (line.param || !command) {
        history_format_value(&text, line.param, &entry->old_value);
        strbuf_add(&text, " → ");
        history_format_value(&text, line.param, &entry->new_value);
    }
    line.change = strbuf_text(&text);
    history_format_note(&note, entry);
    line.note = strbuf_text(&note);
    line.outcome = entry->outcome;
    append(view, line);
    strbuf_free(&note);
    strbuf_free(&text);
}

static void draw_line(struct pen *pen, const struct history_line *line)
{
    if (!line->change) {
        pen_rule(*pen, line->label);
        return;
    }
    struct strbuf outcome = {0};
    outcome_format(&outcome, line->outcome);
    pen_column(pen, ROLE_TEXT, line->label, (pen->end - pen->x - OUTCOME_COLUMNS) / 2);
    pen_right(pen, outcome_role(line->outcome), strbuf_text(&outcome));
    pen_printf(pen, ROLE_VALUE, "  %s", line->change);
    strbuf_free(&outcome);
}

static void history_draw(void *state, struct app *app, struct rect area)
{
    struct history_view *view = state;
    (void)app;
    struct rect inside = draw_box(area, ROLE_FOCUS, _("History"));
    if (!view->count) {
        draw_wrapped(rect_inset(inside, 1, 1), ROLE_DIM, _("No writes are on record."), 0);
        return;
    }
    struct rect detail = draw_footnote(&inside, DETAIL_LINES, NULL);
    int end = list_layout(&view->list, inside, (int)view->count);
    for (int i = view->list.top; i < end; i++) {
        struct pen pen = list_pen(&view->list, i, ROLE_CURSOR);
        draw_line(&pen, &view->lines[i]);
    }
    const struct history_line *line = &view->lines[view->list.cursor];
    if (!line->change)
        return;
    char *text =
        mem_printf("%s%s%s\n%s", line->label, *line->change ? ": " : "", line->change, line->note);
    draw_wrapped(detail, ROLE_DIM, text, 0);
    view_hint(area, ROLE_DIM, line->param ? line->param->name : "");
    free(text);
}

static enum status plan_undo(void *set_id, struct session *session, struct write_plan **out,
                             struct error *error)
{
    return undo_prepare(out, session, *(const int64_t *)set_id, error);
}

static void undo_set(struct app *app, int64_t set_id)
{
    review_plan(app, plan_undo, mem_dup(&set_id, sizeof set_id));
}

void undo_open(struct app *app)
{
    if (!label_ask_first(app, undo_open))
        undo_set(app, UNDO_LAST);
}

static bool history_input(void *state, struct app *app, const struct input *input)
{
    struct history_view *view = state;
    if (!view->count)
        return false;
    const struct history_line *line = &view->lines[view->list.cursor];
    if (list_chosen(&view->list, input) && line->param) {
        form_view_jump(app, line->param);
    } else if (input->action == ACTION_REVERT && line->reversible &&
               action_available(app, ACTION_REVERT)) {
        view_close(app, view);
        undo_set(app, line->set_id);
    } else {
        return list_input(&view->list, input);
    }
    return true;
}

static const struct bar_item *history_bar(const void *state)
{
    static const struct bar_item items[2][2][4] = {
        {{{ACTION_BACK, N_("Back")}},
         {{ACTION_ACCEPT, N_("Go to the field")}, {ACTION_BACK, N_("Back")}}},
        {{{ACTION_REVERT, N_("Undo this set")}, {ACTION_BACK, N_("Back")}},
         {{ACTION_REVERT, N_("Undo this set")},
          {ACTION_ACCEPT, N_("Go to the field")},
          {ACTION_BACK, N_("Back")}}},
    };
    const struct history_view *view = state;
    if (!view->count)
        return items[0][0];
    const struct history_line *line = &view->lines[view->list.cursor];
    return items[line->reversible][line->param != NULL];
}

static void history_free(void *state)
{
    struct history_view *view = state;
    arena_free(&view->arena);
    free(view);
}

static enum status load(void *context, struct worker *worker, struct error *error)
{
    const struct session *session = worker_session(worker);
    const struct history_view *job = context;
    if (!job->model)
        return history_each(worker_env(worker)->store, (struct meter_key){0}, add_entry, context,
                            error);
    enum status status = visit_check_known(session, error);
    if (status != STATUS_OK)
        return status;
    return history_each(session->env->store, session_key(session), add_entry, context, error);
}

static void loaded(void *context, struct app *app, enum status status, const struct error *error)
{
    static const struct view_ops ops = {
        .draw = history_draw, .input = history_input, .bar = history_bar, .free = history_free};
    struct history_view *job = context;
    if (status != STATUS_OK) {
        dialog_message(app, _("History"), ROLE_ERROR, error->message);
        return;
    }
    struct history_view *view = mem_dup(job, sizeof *view);
    *job = (struct history_view){0};
    put_newest_first(view);
    view_push(app, &ops, view);
}

void history_open(struct app *app)
{
    if (label_ask_first(app, history_open))
        return;
    struct history_view *job = mem_alloc(1, sizeof *job);
    if (app->sheet && !app->sheet->file)
        job->model = app->sheet->model;
    progress_run(app, _("History"),
                 &(struct task){.run = load,
                                .done = loaded,
                                .release = history_free,
                                .context = job,
                                .without_meter = true});
}

static enum status keep_visit(void *context, struct worker *worker, struct error *error)
{
    struct visit *visit = context;
    (void)error;
    if (worker_session(worker))
        visit_keep(worker_session(worker), visit);
    return STATUS_OK;
}

/* Tasks finish in order, so the sheet, if there is one, belongs to the meter that was read. */
static void tell_visit(void *context, struct app *app, enum status status,
                       const struct error *error)
{
    struct visit *visit = context;
    struct sheet *sheet = app->sheet;
    (void)status, (void)error;
    if (!sheet || !visit->changes.count)
        return;
    sheet->visit = *visit;
    *visit = (struct visit){0};
    struct strbuf text = {0};
    visit_format_changes(&text, &sheet->visit, CHANGES_TOLD_MAX);
    app_notify(app, ROLE_WARNING, "%s\n%s", strbuf_text(&text),
               _("The history (h) lists them, and a comparison (d) can put them back."));
    strbuf_free(&text);
}

static void release_visit(void *context)
{
    visit_free(context);
    free(context);
}

void last_visit_compare(struct app *app)
{
    if (!app->sheet || app->sheet->visited || app->sheet->file ||
        app->status.contact != CONTACT_GOOD || app->status.read_percent < 100)
        return;
    app->sheet->visited = true;
    worker_submit(app->worker, &(struct task){.run = keep_visit,
                                              .done = tell_visit,
                                              .release = release_visit,
                                              .context = mem_alloc(1, sizeof(struct visit)),
                                              .without_meter = true});
}
