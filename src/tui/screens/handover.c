/* The hand-over checklist. Each step opens its screen, and is checked again on return. */
#include <stdlib.h>

#include "job/handover/handover.h"
#include "model/form/labels.h"
#include "tui/kit/list.h"
#include "tui/screens/screens.h"
#include "tui/shell/dialog.h"

struct handover_view {
    struct handover result;
    struct list list;
    bool outdated; /* a step's screen has been opened, or the mode has changed */
    int worked_on; /* that step */
    int level;     /* as the forms last had it */
};

/* With no view, it asks about every step. */
static void survey(struct app *app, const struct handover_view *view, int step);

/* The survey reads the meter, so it does not see staged edits. */
static enum step_state state_of(const struct handover_view *view, const struct app *app, int step)
{
    return step == STEP_SETTINGS && app->sheet->staged_count ? STEP_TO_DO
                                                             : view->result.items[step].state;
}

static const char *seen_at(const struct handover_view *view, const struct app *app, int step)
{
    return step == STEP_SETTINGS && app->sheet->staged_count
               ? _("Staged changes have not been written to the meter.")
               : strbuf_text(&view->result.items[step].seen);
}

static int next_step(const struct handover_view *view, const struct app *app)
{
    return app->sheet->staged_count ? STEP_SETTINGS : (int)handover_next(&view->result);
}

static const char *advice_at(const struct handover_view *view, const struct app *app, int step)
{
    enum step_state state = state_of(view, app, step);
    if (step == STEP_RECORD)
        return _("Enter writes the report.");
    if (state == STEP_NOT_APPLICABLE)
        return "";
    if (step == STEP_SETTINGS)
        return app->sheet->staged_count ? _("Enter reviews the staged changes.")
                                        : _("Enter goes to the forms, and v comes back here.");
    if (step == STEP_CHECK || step == STEP_CLOCK)
        return step == STEP_CHECK ? _("Enter shows the findings.") : _("Enter shows the clock.");
    if (state == STEP_DONE)
        return "";
    if (step == STEP_MODE)
        return _("Do the steps above first. Then take the jumper off, or lock writing on the "
                 "meter, and this ticks by itself.");
    return _("Reset and clear only at a first commissioning: on a meter in service, this is "
             "billing data.");
}

static void draw_step(struct handover_view *view, const struct app *app, int step)
{
    enum step_state state = state_of(view, app, step);
    struct pen pen = list_pen(&view->list, step, ROLE_CURSOR);
    enum role role = state == STEP_DONE             ? ROLE_GOOD
                     : state == STEP_NOT_APPLICABLE ? ROLE_DIM
                                                    : ROLE_WARNING;
    pen_right(&pen, role,
              state == STEP_DONE        ? _("done")
              : state == STEP_TO_DO     ? _("to do")
              : state == STEP_UNDER_WAY ? _("under way")
                                        : _("not for this model"));
    pen_printf(&pen, role, "%s ", handover_state_mark(state));
    pen_printf(&pen, state == STEP_NOT_APPLICABLE ? ROLE_DIM : ROLE_TEXT, "%d. %s", step + 1,
               handover_step_title(step));
}

static void draw_detail(const struct handover_view *view, const struct app *app, struct rect area)
{
    int step = view->list.cursor;
    const char *advice = advice_at(view, app, step);
    int advice_lines = min_int(draw_wrapped_height(advice, area.width), area.height);
    area.height -= advice_lines;
    struct strbuf seen = {0};
    labels_add(&seen, app->sheet->model, seen_at(view, app, step));
    int lines = draw_wrapped(area, ROLE_TEXT, strbuf_text(&seen), 0);
    strbuf_free(&seen);
    area.y += min_int(lines + 1, area.height);
    area.height = advice_lines;
    draw_wrapped(area, view->result.items[step].command ? ROLE_WARNING : ROLE_DIM, advice, 0);
}

static void handover_draw(void *state, struct app *app, struct rect area)
{
    struct handover_view *view = state;
    struct rect inside = draw_box(area, ROLE_FOCUS, _("Hand-over: first commissioning"));
    struct rect detail = draw_footnote(&inside, inside.height - STEP_COUNT - 1,
                                       handover_step_title(view->list.cursor));
    list_layout(&view->list, inside, STEP_COUNT);
    int left = 0;
    for (int step = 0; step < STEP_COUNT; step++) {
        draw_step(view, app, step);
        enum step_state now = state_of(view, app, step);
        left += now == STEP_TO_DO || now == STEP_UNDER_WAY;
    }
    draw_detail(view, app, detail);
    char *summary = mem_printf(ngettext("%d step is left.", "%d steps are left.", left), left);
    view_hint(area, left ? ROLE_TEXT : ROLE_GOOD,
              left ? summary : _("✓ The meter is ready to be sealed and handed over."));
    free(summary);

    int level = values_level(app->sheet->values);
    if (!view->outdated && level != view->level && level != view->result.level) {
        view->outdated = true;
        view->worked_on = STEP_MODE;
    }
    view->level = level;
    if (view->outdated && app->views.items[app->views.count - 1].state == view) {
        view->outdated = false;
        survey(app, view, view->worked_on);
    }
}

static void go_to_settings(struct handover_view *view, struct app *app)
{
    const struct param *field = view->result.items[STEP_SETTINGS].field;
    if (app->sheet->staged_count)
        action_run(app, ACTION_WRITE);
    else if (field)
        form_view_jump(app, field);
    else
        view_close(app, view);
}

static void follow(struct handover_view *view, struct app *app, int step)
{
    const struct handover_item *item = &view->result.items[step];
    if (step == STEP_RECORD) {
        report_open(app);
        return;
    }
    if (item->state == STEP_NOT_APPLICABLE || (item->command && item->state == STEP_DONE))
        return;
    if (item->command && app->env->read_only) {
        app_notify(app, ROLE_ERROR, _("Nothing can be changed under --read-only."));
        return;
    }
    view->outdated = step != STEP_CHECK;
    view->worked_on = step;
    if (step == STEP_SETTINGS)
        go_to_settings(view, app);
    else if (item->command)
        command_start(app, item->command);
    else if (step == STEP_CHECK)
        survey(app, view, step);
    else if (step == STEP_CLOCK)
        action_run(app, ACTION_CLOCK);
}

static bool handover_input(void *state, struct app *app, const struct input *input)
{
    struct handover_view *view = state;
    if (input->action == ACTION_REREAD)
        survey(app, NULL, STEP_COUNT);
    else if (list_chosen(&view->list, input))
        follow(view, app, view->list.cursor);
    else
        return list_input(&view->list, input);
    return true;
}

static const struct bar_item handover_keys[] = {{ACTION_ACCEPT, N_("Go to the step")},
                                                {ACTION_REREAD, N_("Reread")},
                                                {ACTION_REPORT, N_("Report")},
                                                {ACTION_BACK, N_("Back")},
                                                {0}};

static void view_free(void *state)
{
    struct handover_view *view = state;
    handover_free(&view->result);
    free(view);
}

static const struct view_ops ops = {
    .draw = handover_draw, .input = handover_input, .keys = handover_keys, .free = view_free};

struct survey_job {
    struct handover result;
    int step; /* that was worked on, or STEP_COUNT for a whole survey */
    struct check_result findings;
    bool opens;
};

static enum status run_survey(void *context, struct worker *worker, struct error *error)
{
    struct survey_job *job = context;
    struct session *session = worker_session(worker);
    return job->step == STEP_COUNT
               ? handover_survey(session, &job->result, error)
               : handover_update(session, &job->result, job->step, &job->findings, error);
}

/* A failure closes the list, because its ticks may be out of date. */
static void show_survey(void *context, struct app *app, enum status status,
                        const struct error *error)
{
    struct survey_job *job = context;
    struct handover_view *view = view_find(app, &ops); /* it may have been closed meanwhile */
    if (status != STATUS_OK && view)
        view_close(app, view);
    if (progress_failed(app, _("The checklist could not be read"), status, error) || !app->sheet ||
        (!view && !job->opens))
        return;
    if (!view)
        view_push(app, &ops, view = mem_alloc(1, sizeof *view));
    handover_free(&view->result);
    view->result = job->result;
    job->result = (struct handover){0};
    view->level = values_level(app->sheet->values);
    if (job->opens || state_of(view, app, view->list.cursor) != STEP_TO_DO)
        view->list.cursor = min_int(next_step(view, app), STEP_RECORD);
    if (job->step == STEP_CHECK)
        check_show(app, &job->findings);
}

static void release_survey(void *context)
{
    struct survey_job *job = context;
    handover_free(&job->result);
    check_result_free(&job->findings);
    free(job);
}

static void survey(struct app *app, const struct handover_view *view, int step)
{
    struct survey_job *job = mem_alloc(1, sizeof *job);
    job->opens = !view_find(app, &ops);
    job->step = step;
    if (view)
        job->result = handover_clone(&view->result);
    progress_run(
        app, _("Hand-over"),
        &(struct task){
            .run = run_survey, .done = show_survey, .release = release_survey, .context = job});
}

void handover_open(struct app *app)
{
    survey(app, NULL, STEP_COUNT);
}
