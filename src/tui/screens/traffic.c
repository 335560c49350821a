#include <limits.h>
#include <stdlib.h>

#include "tui/kit/pager.h"
#include "tui/screens/screens.h"

struct traffic {
    struct pager pager;
    bool paused;
};

static void add_line(void *context, enum trace_kind kind, const char *line)
{
    static const enum role roles[] = {[TRACE_SENT] = ROLE_TREND,
                                      [TRACE_RECEIVED] = ROLE_TEXT,
                                      [TRACE_DISCARDED] = ROLE_WARNING,
                                      [TRACE_NOTE] = ROLE_DIM};
    pager_add_text(context, roles[kind], line);
}

static void traffic_draw(void *state, struct app *app, struct rect area)
{
    struct traffic *traffic = state;
    const struct link_stats *stats = &app->status.stats;
    if (!traffic->paused) {
        pager_clear(&traffic->pager);
        worker_each_trace(app->worker, add_line, &traffic->pager);
        traffic->pager.top = INT_MAX;
    }
    const char *title = traffic->paused ? _("Traffic, paused") : _("Traffic");
    pager_draw(&traffic->pager, draw_box(area, ROLE_FOCUS, title));
    char *text = mem_printf(
        _("Requests %llu · retries %llu · timeouts %llu · bad frames %llu · stray bytes %llu"),
        stats->exchanges, stats->retries, stats->timeouts, stats->bad_frames, stats->stray_bytes);
    view_hint(area, ROLE_TEXT, text);
    free(text);
}

static bool traffic_input(void *state, struct app *app, const struct input *input)
{
    struct traffic *traffic = state;
    if (input->action == ACTION_TRAFFIC)
        view_close(app, traffic);
    else if (input->action == ACTION_TOGGLE)
        traffic->paused = !traffic->paused;
    else if (pager_input(&traffic->pager, input))
        traffic->paused = traffic->pager.top < traffic->pager.last;
    else
        return false;
    return true;
}

static const struct bar_item *traffic_bar(const void *state)
{
    static const struct bar_item items[][3] = {
        {{ACTION_TOGGLE, N_("Pause")}, {ACTION_BACK, N_("Back")}},
        {{ACTION_TOGGLE, N_("Follow")}, {ACTION_BACK, N_("Back")}},
    };
    const struct traffic *traffic = state;
    return items[traffic->paused];
}

static void traffic_free(void *state)
{
    struct traffic *traffic = state;
    pager_clear(&traffic->pager);
    free(traffic);
}

void traffic_open(struct app *app)
{
    static const struct view_ops ops = {
        .draw = traffic_draw, .input = traffic_input, .bar = traffic_bar, .free = traffic_free};
    view_push(app, &ops, mem_alloc(1, sizeof(struct traffic)));
}
