#include <stdlib.h>

#include "tui/shell/app.h"
#include "tui/shell/dialog.h"

#define PROGRESS_WIDTH 60

struct progress_view {
    char *title;
    struct task task;
};

/* The bar is drawn only from 1% to 99%: a search has thousands of steps, and may end at any. */
void progress_draw_state(struct rect area, const struct task_progress *progress, const char *text)
{
    struct pen pen = pen_start(area, area.height - 1, ROLE_TEXT);
    int percent = progress->total ? (int)(100 * progress->done / progress->total) : 0;
    area.height--;
    draw_wrapped(area, ROLE_TEXT, text, 0);
    if (percent <= 0 || percent >= 100)
        return;
    int width = area.width - 4, filled = width * percent / 100;
    pen_repeat(&pen, ROLE_FOCUS, "█", filled);
    pen_repeat(&pen, ROLE_FRAME, "░", width - filled);
    pen_printf(&pen, ROLE_TEXT, " %2d%%", percent);
}

static void progress_draw(void *state, struct app *app, struct rect area)
{
    const struct progress_view *view = state;
    struct task_progress progress = worker_progress(app->worker);
    struct rect inside = rect_inset(draw_popup(area, 6, PROGRESS_WIDTH, view->title), 0, 1);
    bool has_ended = progress.total && progress.done >= progress.total;
    const char *text = *progress.text && !has_ended ? progress.text : _("Please wait…");
    inside.y++;
    inside.height--;
    progress_draw_state(inside, &progress, progress.stopping ? _("Stopping…") : text);
}

static bool progress_input(void *state, struct app *app, const struct input *input)
{
    (void)state;
    if (input->action == ACTION_BACK)
        worker_cancel(app->worker);
    else if (input->action == ACTION_QUIT)
        action_run(app, ACTION_QUIT);
    return true;
}

static const struct bar_item progress_keys[] = {
    {ACTION_BACK, N_("Stop")}, {ACTION_QUIT, N_("Quit")}, {0}};

static enum status run(void *context, struct worker *worker, struct error *error)
{
    const struct progress_view *view = context;
    return view->task.run(view->task.context, worker, error);
}

static void done(void *context, struct app *app, enum status status, const struct error *error)
{
    const struct progress_view *view = context;
    /* Its screens were closed for another connection, which will free what the result borrows. */
    if (!view_is_open(app, view))
        status = STATUS_CANCELLED;
    view_close(app, view);
    view->task.done(view->task.context, app, status, error);
}

/* The task owns the state, since it may outlive a view that is closed from outside. */
static void release(void *context)
{
    struct progress_view *view = context;
    if (view->task.release)
        view->task.release(view->task.context);
    free(view->title);
    free(view);
}

void progress_run(struct app *app, const char *title, const struct task *task)
{
    static const struct view_ops ops = {
        .draw = progress_draw, .input = progress_input, .keys = progress_keys, .overlay = true};
    struct progress_view *view = mem_alloc(1, sizeof *view);
    *view = (struct progress_view){.title = mem_strdup(title), .task = *task};
    view_push(app, &ops, view);
    worker_submit(app->worker, &(struct task){.run = run,
                                              .done = done,
                                              .release = release,
                                              .context = view,
                                              .without_meter = task->without_meter});
}

bool progress_failed(struct app *app, const char *title, enum status status,
                     const struct error *error)
{
    if (status != STATUS_OK && status != STATUS_CANCELLED)
        dialog_message(app, title, ROLE_ERROR, error->message);
    return status != STATUS_OK;
}
