/* The guided replacement of a meter. Connecting closes every screen, so the job outlives its view,
 * and comes back once another meter answers. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "job/report/report.h"
#include "tui/kit/list.h"
#include "tui/screens/connect/connect.h"
#include "tui/screens/replace/parts.h"
#include "util/text.h"

/* The header's figure is good to about a second. */
#define CLOCK_RIGHT_S 2

enum step {
    STEP_OLD,
    STEP_NEW,
    STEP_COPY,
    STEP_CLOCK,
    STEP_ACT,
    STEP_COUNT
};

struct replace_view {
    struct list list;
    bool outdated; /* a step's screen has been opened */
    bool leads;    /* the cursor is on the next step, until a key moves it */
    struct old_choices choices;
};

static struct guide guide;
/* Whether the last plan had no rows. Only the worker's thread uses it. */
static bool planned_nothing;
static const struct view_ops replace_ops;

static void survey(struct app *app);

struct replace_request guide_request(const struct guide *job)
{
    return (struct replace_request){job->model,
                                    job->serial,
                                    job->groups,
                                    .engineer = job->texts[TEXT_ENGINEER],
                                    .reason = job->texts[TEXT_REASON],
                                    .path = job->texts[TEXT_FILE],
                                    .site = job->texts[TEXT_SITE],
                                    .customer = job->texts[TEXT_CUSTOMER],
                                    .seals = job->texts[TEXT_SEALS]};
}

bool guide_sees_meter(const struct app *app)
{
    return app->sheet && !app->sheet->file && app->status.contact == CONTACT_GOOD;
}

static bool is_another(const struct app *app)
{
    return *guide.serial && guide_sees_meter(app) &&
           (strcmp(app->status.serial, guide.serial) != 0 ||
            strcmp(app->sheet->model->info.name, guide.model) != 0);
}

static bool has_new(const struct app *app)
{
    return guide.has_new && is_another(app);
}

static bool is_done(const struct app *app, int step)
{
    const struct meter_status *status = &app->status;
    if (step == STEP_OLD)
        return *guide.serial;
    if (step == STEP_NEW || !has_new(app))
        return has_new(app);
    if (step == STEP_COPY)
        return guide.nothing_to_copy || (guide.progress.attempted && !guide.progress.failed);
    if (step == STEP_CLOCK)
        return !app->sheet->model->clock ||
               (status->clock_known && fabs(status->clock_offset_s) <= CLOCK_RIGHT_S);
    return guide.has_act;
}

static int next_step(const struct app *app)
{
    int step = STEP_OLD;
    while (step < STEP_ACT && (guide.has_act || is_done(app, step)))
        step++;
    return step;
}

static const char *title_of(int step)
{
    static const char *const titles[STEP_COUNT] = {
        N_("Read or choose the old meter"), N_("Connect the new meter"), N_("Copy the settings"),
        N_("Sync the clock"), N_("Write the act of replacement")};
    return _(titles[step]);
}

static void add_seen(struct strbuf *out, const struct app *app, int step)
{
    const struct replace_progress *progress = &guide.progress;
    if (step == STEP_OLD)
        strbuf_add(out, guide.stored);
    else if (!has_new(app))
        return;
    else if (step == STEP_NEW)
        strbuf_printf(out, _("%s %s is connected."), phrase_text(app->sheet->model->info.title),
                      app->status.serial);
    else if (step == STEP_COPY && progress->attempted)
        strbuf_printf(out, _("Copied and verified: %zu. Not copied: %zu."), progress->verified,
                      guide.nothing_to_copy ? 0 : progress->failed);
    else if (step == STEP_COPY && guide.nothing_to_copy)
        strbuf_add(out, _("There is nothing to write."));
    else if (step == STEP_ACT && guide.has_act)
        strbuf_printf(out, _("The act is in %s. Settings copied and verified: %zu."),
                      guide.texts[TEXT_FILE], guide.summary.copied);
    if (step == STEP_ACT && guide.has_act && guide.summary.left) {
        strbuf_add(out, "\n");
        strbuf_printf(
            out, _("Settings that still differ from the old meter's: %zu. The act names them."),
            guide.summary.left);
    }
}

static const char *advice_at(const struct app *app, int step)
{
    static const char *const advice[STEP_COUNT] = {
        N_("If the old meter still answers, connect to it first: Enter then reads its settings, "
           "last totals and archives. If not, Enter offers what is stored of it."),
        N_("Swap the meters, and press Enter to look for the new one. This screen comes back."),
        N_("Enter asks for the reason, and shows the changes before anything is written."),
        N_("Enter measures the clock, and shows the correction before it is made."),
        N_("Enter compares the meters again, and writes one page to print and sign.")};
    if (step == STEP_ACT && guide.has_act)
        return _("Open it in a browser to print it or save it as PDF.");
    if (step == STEP_NEW && is_another(app) && !has_new(app))
        return _("This meter has no serial number. Enter gives it a name.");
    return is_done(app, step) ? "" : _(advice[step]);
}

static void replace_draw(void *state, struct app *app, struct rect area)
{
    struct replace_view *view = state;
    if (view->leads)
        view->list.cursor = next_step(app);
    struct rect inside = draw_box(area, ROLE_FOCUS, _("Replace a meter"));
    struct rect detail =
        draw_footnote(&inside, inside.height - STEP_COUNT - 1, title_of(view->list.cursor));
    list_layout(&view->list, inside, STEP_COUNT);
    for (int step = 0; step < STEP_COUNT; step++) {
        bool done = is_done(app, step);
        enum role role = done ? ROLE_GOOD : ROLE_WARNING;
        struct pen pen = list_pen(&view->list, step, ROLE_CURSOR);
        pen_right(&pen, role, done ? _("done") : _("to do"));
        pen_put(&pen, role, done ? "✓ " : "· ");
        pen_printf(&pen, ROLE_TEXT, "%d. %s", step + 1, title_of(step));
    }
    struct strbuf text = {0};
    add_seen(&text, app, view->list.cursor);
    strbuf_join(&text, "\n\n", advice_at(app, view->list.cursor));
    if (view->list.cursor == STEP_NEW || view->list.cursor == STEP_COPY)
        strbuf_join(&text, "\n\n", guide.stored);
    draw_wrapped(detail, ROLE_TEXT, strbuf_text(&text), 0);
    strbuf_free(&text);
    if (view->outdated && app->views.items[app->views.count - 1].state == view) {
        view->outdated = false;
        survey(app);
    }
}

/* The new meter has no card yet, so the site's zone comes from the old one's. */
static enum status take_card(struct guide *job, struct worker *worker, struct error *error)
{
    static const enum report_detail details[] = {DETAIL_SITE, DETAIL_CUSTOMER, DETAIL_SEALS};
    struct replace_request request = guide_request(job);
    struct cards holder = {0};
    const struct card *card = replace_card(worker_session(worker), &request, &holder);
    for (size_t i = 0; i < COUNT_OF(details); i++) {
        char *text = report_detail_of_card(card, details[i]);
        for (char *end = text; (end = strchr(end, '\n'));)
            *end = ' ';
        text_copy(job->of_card[i], sizeof job->of_card[i], text);
        free(text);
    }
    enum status status = worker_take_zone(worker, card, error);
    arena_free(&holder.arena);
    return status;
}

/* Once settings have been copied, the replacement is recorded, whether or not an act follows. */
static enum status survey_new(struct guide *job, struct worker *worker, struct error *error)
{
    struct session *session = worker_session(worker);
    struct replace_request request = {.model = job->model, .serial = job->serial};
    if (strcmp(job->installed, session->serial) != 0) {
        text_copy(job->installed, sizeof job->installed, session->serial);
        planned_nothing = job->has_act = false;
        *job->texts[TEXT_FILE] = '\0';
    }
    job->nothing_to_copy = planned_nothing;
    TRY(take_card(job, worker, error));
    TRY(replace_look_back(session, &request, &job->progress, error));
    if (*job->progress.reason && !job->has_act)
        text_copy(job->texts[TEXT_REASON], EDITOR_TEXT_MAX, job->progress.reason);
    if (!job->progress.attempted || job->progress.recorded)
        return STATUS_OK;
    TRY(replace_record(session, &request, error));
    return take_card(job, worker, error);
}

static enum status run_survey(void *context, struct worker *worker, struct error *error)
{
    struct guide *job = context;
    struct replace_request request = guide_request(job);
    struct strbuf stored = {0};
    enum status status = *job->serial
                             ? replace_describe_old(&stored, worker_env(worker), &request, error)
                             : STATUS_OK;
    text_copy(job->stored, sizeof job->stored, strbuf_text(&stored));
    strbuf_free(&stored);
    return status == STATUS_OK && job->has_new ? survey_new(job, worker, error) : status;
}

static void surveyed(void *context, struct app *app, enum status status, const struct error *error)
{
    guide = *(struct guide *)context;
    guide.awaits_new = *guide.serial && !is_another(app);
    struct replace_view *view = view_find(app, &replace_ops);
    if (!view)
        view_push(app, &replace_ops, view = mem_alloc(1, sizeof *view));
    view->leads = true;
    progress_failed(app, _("Replace a meter"), status, error);
}

static void survey(struct app *app)
{
    guide.has_new = is_another(app) && *app->status.serial;
    guide.awaits_new = false;
    progress_run(app, _("Replace a meter"),
                 &(struct task){.release = free,
                                .context = mem_dup(&guide, sizeof guide),
                                .run = run_survey,
                                .done = surveyed,
                                .without_meter = !guide.has_new});
}

void guide_start(struct app *app, const char *model, const char *serial)
{
    guide = (struct guide){0};
    text_copy(guide.model, sizeof guide.model, model);
    text_copy(guide.serial, sizeof guide.serial, serial);
    text_copy(guide.texts[TEXT_REASON], EDITOR_TEXT_MAX, app->env->reason ? app->env->reason : "");
    connect_expect_another(app);
    struct replace_view *view = view_find(app, &replace_ops);
    if (view)
        view->outdated = true;
}

struct old_choices *guide_choices(const struct app *app)
{
    struct replace_view *view = view_find(app, &replace_ops);
    return view ? &view->choices : NULL;
}

enum status guide_plan_copy(void *job, struct session *session, struct write_plan **out,
                            struct error *error)
{
    struct replace_request request = guide_request(job);
    TRY(replace_prepare(out, session, &request, NULL, error));
    planned_nothing = !(*out)->row_count;
    return STATUS_OK;
}

static void follow(struct replace_view *view, struct app *app, int step)
{
    if (step > STEP_OLD && !is_done(app, step > STEP_NEW ? STEP_NEW : STEP_OLD)) {
        app_notify(app, ROLE_ERROR, _("Do the steps above first."));
        return;
    }
    if (step == STEP_ACT && app->env->dry_run) {
        app_notify(app, ROLE_WARNING, _("This is a dry run: nothing is written."));
        return;
    }
    view->outdated = step != STEP_OLD && step != STEP_ACT;
    if (step == STEP_OLD)
        guide_ask_old(app);
    else if (step == STEP_NEW && is_another(app) && !has_new(app))
        label_open(app);
    else if (step == STEP_NEW)
        connect_ask(app);
    else if (step == STEP_COPY)
        guide_ask_copy(app, &guide);
    else if (step == STEP_CLOCK && app->sheet->model->clock)
        clock_start_sync(app);
    else if (step == STEP_ACT)
        guide_ask_act(app, &guide);
}

static bool replace_input(void *state, struct app *app, const struct input *input)
{
    struct replace_view *view = state;
    view->leads = false;
    if (input->action == ACTION_BACK || input->action == ACTION_QUIT) {
        guide.awaits_new = false;
        if (guide.has_act)
            guide = (struct guide){0};
    }
    if (!list_chosen(&view->list, input))
        return list_input(&view->list, input);
    follow(view, app, view->list.cursor);
    return true;
}

static void replace_free(void *state)
{
    arena_free(&((struct replace_view *)state)->choices.stored.arena);
    free(state);
}

static const struct bar_item replace_keys[] = {{ACTION_ACCEPT, N_("Go to the step")},
                                               {ACTION_CONNECT, N_("Connect")},
                                               {ACTION_BACK, N_("Back")},
                                               {0}};

static const struct view_ops replace_ops = {
    .draw = replace_draw, .input = replace_input, .keys = replace_keys, .free = replace_free};

void replace_open(struct app *app)
{
    survey(app);
}

void replace_resume(struct app *app)
{
    if (guide.awaits_new && is_another(app) && app->views.count == 1)
        survey(app);
}
