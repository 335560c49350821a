/* Syncs or checks every meter of the worker's bus. Each step ends in a page of text. */
#include <stdlib.h>

#include "job/bus/bus.h"
#include "job/clock_sync/clock_sync.h"
#include "model/form/labels.h"
#include "tui/kit/editor.h"
#include "tui/screens/connect/connection.h"
#include "tui/screens/screens.h"
#include "tui/sheet/field.h"
#include "tui/shell/page.h"
#include "util/text.h"

struct bus_job {
    struct page page;
    char typed[EDITOR_TEXT_MAX]; /* the serial numbers that confirm a large change */
    char engineer[EDITOR_TEXT_MAX], reason[EDITOR_TEXT_MAX];
    size_t good, failed;
};

static void add_message(struct page *page, const struct bus_meter *meter, enum role role,
                        const char *mark, const char *message)
{
    struct strbuf text = {0};
    strbuf_add(&text, mark);
    if (meter->session)
        labels_add(&text, meter->session->model, message);
    else
        strbuf_add(&text, message);
    pager_add_text(&page->pager, role, strbuf_text(&text));
    strbuf_free(&text);
}

/* Begins the meter's part of the page. False if it has failed, which is then told. */
static bool add_meter(struct bus_job *job, const struct bus_meter *meter)
{
    pager_add_heading(&job->page.pager, bus_name(meter).text);
    if (meter->status == STATUS_OK)
        return true;
    add_message(&job->page, meter, ROLE_ERROR, "✗ ", meter->error.message);
    job->failed++;
    return false;
}

static void release(void *context)
{
    struct bus_job *job = context;
    page_clear(&job->page);
    free(job);
}

static void show(void *context, struct app *app, enum status status, const struct error *error)
{
    struct bus_job *job = context;
    if (!progress_failed(app, _("The whole bus"), status, error))
        page_show(app, &job->page);
}

static void start(struct app *app, const char *title, const struct bus_job *wanted,
                  enum status (*run)(void *context, struct worker *worker, struct error *error))
{
    struct bus_job *job = mem_dup(wanted, sizeof *job);
    progress_run(
        app, title,
        &(struct task){
            .run = run, .done = show, .release = release, .context = job, .without_meter = true});
}

static enum status check_one(void *context, struct bus_meter *meter, struct error *error)
{
    (void)context;
    check_result_free(&meter->findings);
    enum status status = check_meter(meter->session, &meter->findings, error);
    meter->judged = status == STATUS_OK;
    if (meter->judged)
        visit_tell_part(meter->session);
    return status;
}

static void add_findings(void *context, const struct bus_meter *meter)
{
    struct bus_job *job = context;
    if (!add_meter(job, meter))
        return;
    const struct check_result *result = &meter->findings;
    job->good += !result->errors;
    if (!result->count)
        pager_add_text(&job->page.pager, ROLE_GOOD, _("✓ No mistakes were found."));
    for (size_t i = 0; i < result->count; i++) {
        bool error = i < result->errors;
        pager_add(&job->page.pager,
                  (struct pager_row){{error ? "✗" : "!", error ? ROLE_ERROR : ROLE_WARNING},
                                     {result->findings[i].message, ROLE_TEXT},
                                     {0}});
    }
}

static enum status check_all(void *context, struct worker *worker, struct error *error)
{
    struct bus_job *job = context;
    struct bus *bus = worker_bus(worker);
    (void)error;
    bus_begin(bus);
    bus_each(bus, check_one, add_findings, job);
    bus_post_list(worker);
    job->page.title = _("Commissioning check");
    job->page.role = job->good == bus->count ? ROLE_GOOD : ROLE_ERROR;
    strbuf_printf(&job->page.summary, _("With no error: %zu. With errors: %zu. Not checked: %zu."),
                  job->good, bus->count - job->good - job->failed, job->failed);
    return STATUS_OK;
}

void bus_check_all(struct app *app)
{
    start(app, _("Commissioning check"), &(struct bus_job){0}, check_all);
}

static enum status commit_one(void *context, struct bus_meter *meter, struct error *error)
{
    const struct bus_job *job = context;
    if (!meter->plan || meter->plan->rows->outcome != OUTCOME_PLANNED)
        return STATUS_OK;
    struct write_consent consent = {.confirm = bus_confirmation(meter, job->typed),
                                    .engineer = job->engineer,
                                    .reason = *job->reason ? job->reason : NULL};
    if (meter->plan->confirm_reason && !consent.confirm)
        return FAIL(error, STATUS_DENIED, _("%s was not typed, so this clock was left alone."),
                    write_confirm_word(meter->session));
    enum status status = write_commit(meter->plan, meter->session, &consent, error);
    meter->clock = *meter->plan->clock;
    meter->timed = meter->clock.known;
    return status;
}

static void add_outcome(struct page *page, const struct bus_meter *meter)
{
    const struct write_row *row = meter->plan->rows;
    struct strbuf text = {0};
    outcome_format(&text, row->outcome);
    pager_add_text(&page->pager, outcome_role(row->outcome), strbuf_text(&text));
    if (*row->note)
        add_message(page, meter, ROLE_TEXT, "", row->note);
    strbuf_free(&text);
}

static void add_committed(void *context, const struct bus_meter *meter)
{
    struct bus_job *job = context;
    if (add_meter(job, meter) && !meter->plan)
        pager_add_text(&job->page.pager, ROLE_DIM, _("This model has no clock."));
    enum outcome outcome = meter->plan ? meter->plan->rows->outcome : OUTCOME_PLANNED;
    if (outcome != OUTCOME_PLANNED)
        add_outcome(&job->page, meter);
    job->good += outcome_is_done(outcome);
}

static size_t count_clocks(const struct bus *bus)
{
    size_t count = 0;
    for (size_t i = 0; i < bus->count; i++)
        count += bus->meters[i].plan || bus->meters[i].status != STATUS_OK;
    return count;
}

static enum status commit_all(void *context, struct worker *worker, struct error *error)
{
    struct bus_job *job = context;
    struct bus *bus = worker_bus(worker);
    (void)error;
    bus_each(bus, commit_one, add_committed, job);
    bus_post_list(worker);
    worker_reread(worker);
    job->page.title = _("Outcome");
    job->page.role = job->good == count_clocks(bus) ? ROLE_GOOD : ROLE_ERROR;
    strbuf_printf(&job->page.summary, _("Clocks that are now right: %zu of %zu."), job->good,
                  count_clocks(bus));
    return STATUS_OK;
}

static void start_commit(struct app *app, const struct page *review, const char *typed)
{
    struct bus_job job = {0};
    text_copy(job.typed, sizeof job.typed, typed);
    text_copy(job.engineer, sizeof job.engineer, app->engineer);
    text_copy(job.reason, sizeof job.reason, review->typed);
    view_close(app, review);
    start(app, _("Syncing the clocks"), &job, commit_all);
}

static enum status take_confirmation(void *context, struct app *app, int button,
                                     const struct dialog_field *fields, struct error *error)
{
    (void)error;
    if (button == 0)
        start_commit(app, context, fields->text);
    return STATUS_OK;
}

static void accept_review(struct app *app, struct page *review)
{
    if (!review->note.length) {
        start_commit(app, review, "");
        return;
    }
    char *text = mem_printf(_("Some clocks move a long way, and are left alone unless you type "
                              "these: %s"),
                            strbuf_text(&review->note));
    dialog_open(app, &(struct dialog_spec){.title = _("Confirm"),
                                           .text = text,
                                           .role = ROLE_WARNING,
                                           .fields = {{.label = _("Meters")}},
                                           .buttons = {_("Write"), _("Cancel")},
                                           .answer = take_confirmation,
                                           .context = review});
    free(text);
}

static bool review_input(struct app *app, struct page *review, int action)
{
    if (action == ACTION_ACCEPT)
        accept_review(app, review);
    else if (action == ACTION_NEXT)
        signer_ask(app, review->typed);
    return action == ACTION_ACCEPT || action == ACTION_NEXT;
}

/* Archives are never cleared from here: that is decided for one meter at a time. */
static enum status plan_one(void *context, struct bus_meter *meter, struct error *error)
{
    struct bus_job *job = context;
    struct session *session = meter->session;
    if (!session->model->clock)
        return STATUS_OK;
    enum status status = clock_prepare(&meter->plan, session, false, error);
    strbuf_clear(&job->page.note);
    if (status != STATUS_OK || !meter->plan->backup)
        return status;
    return write_estimate_backup(meter->plan, session, &job->page.note, error);
}

static void add_planned(void *context, const struct bus_meter *meter)
{
    struct bus_job *job = context;
    struct page *page = &job->page;
    const struct write_plan *plan = meter->plan;
    if (!add_meter(job, meter))
        return;
    if (!plan) {
        pager_add_text(&page->pager, ROLE_DIM, _("This model has no clock."));
        return;
    }
    if (plan->rows->outcome != OUTCOME_PLANNED) {
        add_outcome(page, meter);
        return;
    }
    struct clock_line lines[CLOCK_LINE_COUNT];
    clock_describe(plan->clock, plan->zone, plan->clock->host, lines);
    pager_add(&page->pager, (struct pager_row){{lines[0].words.text, ROLE_VALUE},
                                               {lines[2].words.text, ROLE_VALUE},
                                               {_("to be synced"), ROLE_STAGED}});
    for (size_t i = 0; i < plan->warning_count; i++)
        add_message(page, meter, ROLE_WARNING, "! ", plan->warnings[i]);
    if (page->note.length)
        pager_add_text(&page->pager, ROLE_TEXT, strbuf_text(&page->note));
}

static enum status plan_all(void *context, struct worker *worker, struct error *error)
{
    static const struct bar_item keys[] = {{ACTION_ACCEPT, N_("Sync")},
                                           {ACTION_NEXT, N_("Who and why")},
                                           {ACTION_BACK, N_("Back")},
                                           {0}};
    struct bus_job *job = context;
    struct page *page = &job->page;
    struct bus *bus = worker_bus(worker);
    const struct job_env *env = worker_env(worker);
    (void)error;
    bus_begin(bus);
    bus_each(bus, plan_one, add_planned, job);
    bus_post_list(worker);
    size_t count = bus_count_planned(bus);
    page->title = _("Sync all clocks");
    page->role = count ? ROLE_STAGED : job->failed ? ROLE_ERROR : ROLE_GOOD;
    strbuf_clear(&page->note);
    bus_list_confirmations(bus, &page->note);
    if (!count || env->dry_run) {
        strbuf_add(&page->summary, count ? _("This is a dry run: nothing is written.")
                                         : _("There is nothing to write."));
    } else {
        strbuf_printf(&page->summary,
                      ngettext("Nothing has been written yet. Enter syncs %zu clock.",
                               "Nothing has been written yet. Enter syncs %zu clocks.", count),
                      count);
        page->keys = keys;
        page->input = review_input;
        page->draw_footer = signer_draw;
    }
    return cancel_requested(env->cancel) ? STATUS_CANCELLED : STATUS_OK;
}

void bus_sync_all(struct app *app)
{
    if (app->env->read_only)
        app_notify(app, ROLE_ERROR, _("Nothing can be changed under --read-only."));
    else
        start(app, _("Measuring the clocks"), &(struct bus_job){0}, plan_all);
}
