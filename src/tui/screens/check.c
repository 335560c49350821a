/* The findings of the commissioning check. Enter goes to a finding's field. */
#include <stdlib.h>

#include "job/check/check.h"
#include "model/form/labels.h"
#include "tui/kit/list.h"
#include "tui/screens/screens.h"
#include "tui/shell/dialog.h"

#define DETAIL_LINES 7

struct check_view {
    struct check_result result;
    struct list list;
};

static const struct check_finding *chosen(const struct check_view *view)
{
    return &view->result.findings[view->list.cursor];
}

static void draw_findings(struct check_view *view, const struct model *model, struct rect inside)
{
    struct rect detail = draw_footnote(&inside, min_int(DETAIL_LINES, inside.height / 2),
                                       severity_text(chosen(view)->severity));
    int end = list_layout(&view->list, inside, (int)view->result.count);
    for (int i = view->list.top; i < end; i++) {
        const struct check_finding *finding = &view->result.findings[i];
        bool error = finding->severity == SEVERITY_ERROR;
        struct pen pen = list_pen(&view->list, i, ROLE_CURSOR);
        pen_put(&pen, error ? ROLE_ERROR : ROLE_WARNING, error ? "✗ " : "! ");
        pen_put(&pen, ROLE_TEXT, finding->seen);
    }
    struct strbuf message = {0};
    labels_add(&message, model, chosen(view)->message);
    draw_wrapped(detail, ROLE_TEXT, strbuf_text(&message), 0);
    strbuf_free(&message);
}

static void check_draw(void *state, struct app *app, struct rect area)
{
    struct check_view *view = state;
    const struct check_result *result = &view->result;
    struct rect inside = draw_box(area, ROLE_FOCUS, _("Commissioning check"));
    if (result->count)
        draw_findings(view, app->sheet->model, inside);
    else
        draw_wrapped(rect_inset(inside, 1, 1), ROLE_GOOD, _("✓ No mistakes were found."), 0);
    char *summary = mem_printf(_("Errors: %zu. Warnings: %zu."), result->errors,
                               result->count - result->errors);
    view_hint(area, result->errors ? ROLE_ERROR : ROLE_TEXT, summary);
    free(summary);
}

static bool check_input(void *state, struct app *app, const struct input *input)
{
    struct check_view *view = state;
    if (!view->result.count || !list_chosen(&view->list, input))
        return list_input(&view->list, input);
    if (chosen(view)->fields.count)
        form_view_jump(app, chosen(view)->fields.items[0]);
    return true;
}

static const struct bar_item *check_bar(const void *state)
{
    static const struct bar_item items[] = {
        {ACTION_ACCEPT, N_("Go to the field")}, {ACTION_BACK, N_("Back")}, {0}};
    const struct check_view *view = state;
    return view->result.count && chosen(view)->fields.count ? items : items + 1;
}

static void check_free(void *state)
{
    struct check_view *view = state;
    check_result_free(&view->result);
    free(view);
}

static enum status run_check(void *context, struct worker *worker, struct error *error)
{
    struct check_view *job = context;
    return check_meter(worker_session(worker), &job->result, error);
}

void check_show(struct app *app, struct check_result *result)
{
    static const struct view_ops ops = {
        .draw = check_draw, .input = check_input, .bar = check_bar, .free = check_free};
    view_push(app, &ops,
              mem_dup(&(struct check_view){.result = *result}, sizeof(struct check_view)));
    *result = (struct check_result){0};
}

static void show_check(void *context, struct app *app, enum status status,
                       const struct error *error)
{
    struct check_view *job = context;
    if (!progress_failed(app, _("The check did not finish"), status, error))
        check_show(app, &job->result);
}

static void check_file(struct app *app)
{
    struct check_view job = {0};
    struct error error;
    struct values *values = sheet_file_values(app->sheet);
    show_check(&job, app, check_settings(values, &job.result, &error), &error);
    check_result_free(&job.result);
    values_free(values);
}

void check_open(struct app *app)
{
    if (app->sheet->file) {
        check_file(app);
        return;
    }
    progress_run(app, _("Commissioning check"),
                 &(struct task){.run = run_check,
                                .done = show_check,
                                .release = check_free,
                                .context = mem_alloc(1, sizeof(struct check_view))});
}
