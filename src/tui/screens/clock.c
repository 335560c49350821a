/* The meter's clock beside the host's, with a key to sync it. */
#include <math.h>
#include <stdlib.h>

#include "job/clock_sync/clock_sync.h"
#include "tui/screens/screens.h"
#include "tui/shell/dialog.h"

#define BOX_WIDTH 62
#define LABEL_WIDTH 14

static const char *verdict(const struct clock_reading *reading, enum role *role)
{
    bool far = !reading->known || fabs(reading->offset_s) > CLOCK_JUMP_S;
    bool right = !far && fabs(reading->offset_s) <= CLOCK_TOLERANCE_S;
    *role = far ? ROLE_ERROR : right ? ROLE_GOOD : ROLE_WARNING;
    if (right)
        return _("✓ The meter's clock is right.");
    if (far && reading->known)
        return _("So large a difference usually means a wrong time zone. For a site in another "
                 "zone, start with --tz.");
    return _("The meter's clock needs a sync.");
}

static void clock_draw(void *state, struct app *app, struct rect area)
{
    const struct clock_reading *reading = state;
    (void)app;
    struct rect inside =
        rect_inset(draw_popup(area, CLOCK_LINE_COUNT + 6, BOX_WIDTH, _("Clock")), 0, 1);
    struct clock_line lines[CLOCK_LINE_COUNT];
    clock_describe(reading, app->env->zone, zone_now(app->env->zone), lines);
    for (int i = 0; i < CLOCK_LINE_COUNT; i++) {
        struct pen pen = pen_start(inside, i + 1, ROLE_TEXT);
        pen_column(&pen, ROLE_TEXT, lines[i].label, LABEL_WIDTH);
        pen_put(&pen, ROLE_READING, lines[i].words.text);
    }
    enum role role;
    const char *text = verdict(reading, &role);
    inside.y += CLOCK_LINE_COUNT + 2;
    inside.height = 2;
    if (reading->correction_ends)
        draw_wrapped(inside, ROLE_WARNING, clock_correction_words(reading->correction_ends).text,
                     0);
    else
        draw_wrapped(inside, role, text, 0);
}

/* Allows clearing the archives: the review says so, and asks for the serial number. */
static enum status plan_sync(void *context, struct session *session, struct write_plan **out,
                             struct error *error)
{
    (void)context;
    return clock_prepare(out, session, true, error);
}

void clock_start_sync(struct app *app)
{
    review_plan(app, plan_sync, NULL);
}

static bool clock_input(void *state, struct app *app, const struct input *input)
{
    const struct clock_reading *reading = state;
    if (input->action == ACTION_WRITE && reading->correction_ends)
        return true;
    bool syncs = input->action == ACTION_WRITE && action_available(app, ACTION_WRITE);
    if (!syncs && input->action != ACTION_REREAD)
        return false;
    view_close(app, state);
    if (syncs)
        clock_start_sync(app);
    else
        clock_open(app);
    return true;
}

static const struct bar_item *clock_bar(const void *state)
{
    static const struct bar_item items[] = {{ACTION_WRITE, N_("Sync")},
                                            {ACTION_REREAD, N_("Measure again")},
                                            {ACTION_BACK, N_("Back")},
                                            {0}};
    const struct clock_reading *reading = state;
    return reading->correction_ends ? items + 1 : items;
}

static enum status measure(void *context, struct worker *worker, struct error *error)
{
    return clock_look(worker_session(worker), context, error);
}

static void measured(void *context, struct app *app, enum status status, const struct error *error)
{
    static const struct view_ops ops = {
        .draw = clock_draw, .input = clock_input, .bar = clock_bar, .free = free, .overlay = true};
    if (progress_failed(app, _("Clock"), status, error))
        return;
    struct clock_reading *reading = mem_dup(context, sizeof *reading);
    view_push(app, &ops, reading);
}

void clock_open(struct app *app)
{
    progress_run(app, _("Measuring the clock"),
                 &(struct task){.run = measure,
                                .done = measured,
                                .release = free,
                                .context = mem_alloc(1, sizeof(struct clock_reading))});
}
