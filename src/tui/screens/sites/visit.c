/* The routine visit: one key reads the meter and writes the papers, and this shows what it found.
 */
#include <stdlib.h>

#include "job/routine/routine.h"
#include "os/file.h"
#include "tui/kit/pager.h"
#include "tui/screens/sites/parts.h"

struct visit_job {
    struct routine routine;
    char *act;
    enum status written;
    struct error problem;
};

static void add_fact(struct pager *pager, const char *name, enum role role, const char *value)
{
    char *text = mem_printf("%s: %s", name, value);
    pager_add_text(pager, role, text);
    free(text);
}

static void add_files(struct pager *pager, const struct visit_job *job)
{
    char *folder = file_real_path(".");
    pager_add_heading(pager, _("The act and the statement"));
    add_fact(pager, _("Folder"), ROLE_TEXT, folder ? folder : ".");
    pager_add_text(pager, job->written == STATUS_OK ? ROLE_VALUE : ROLE_ERROR,
                   job->written == STATUS_OK ? job->act : job->problem.message);
    for (size_t i = 0; i < COUNT_OF(job->routine.pages) && job->routine.pages[i]; i++)
        pager_add_text(pager, ROLE_VALUE, job->routine.pages[i]);
    free(folder);
}

static void add_summary(struct pager *pager, const struct routine *routine)
{
    const struct routine_result *result = &routine->result;
    char *counts = mem_printf(_("Errors: %zu. Warnings: %zu."), result->errors, result->warnings);
    char *records = mem_printf("%zu", result->new_records);
    if (*routine->card->values[CARD_NAME])
        add_fact(pager, card_key_label(CARD_NAME), ROLE_VALUE, routine->card->values[CARD_NAME]);
    add_fact(pager, _("Check and diagnosis"),
             result->errors     ? ROLE_ERROR
             : result->warnings ? ROLE_WARNING
                                : ROLE_GOOD,
             counts);
    add_fact(pager, _("New records"), ROLE_VALUE, records);
    if (result->has_clock)
        add_fact(pager, _("Clock"),
                 routine_offers_sync(result) || routine_clock_is_off(result) ? ROLE_WARNING
                                                                             : ROLE_GOOD,
                 routine_clock_words(result).text);
    free(counts);
    free(records);
}

static void fill(struct pager *pager, const struct visit_job *job)
{
    const struct routine *routine = &job->routine;
    add_summary(pager, routine);
    if (routine_offers_sync(&routine->result))
        pager_add_text(pager, ROLE_WARNING, _("Next, correct the clock: press c."));
    add_files(pager, job);
    pager_add_heading(pager, routine_since_words(routine).text);
    for (size_t i = 0; i < routine->change_count; i++)
        pager_add_text(pager, routine->changes[i].by_others ? ROLE_WARNING : ROLE_TEXT,
                       routine_change_words(&routine->changes[i]).text);
    if (!routine->change_count)
        pager_add_text(pager, ROLE_TEXT, routine_unchanged_text(routine));
    findings_add_to(pager, &routine->result);
}

static enum status run_visit(void *context, struct worker *worker, struct error *error)
{
    struct visit_job *job = context;
    struct session *session = worker_session(worker);
    TRY(routine_read(&job->routine, session, &(struct routine_request){.is_visit = true}, error));
    job->act = routine_act_name(&job->routine, session);
    job->written = routine_write_papers(&job->routine, session, job->act, &job->problem);
    return STATUS_OK;
}

static void show_visit(void *context, struct app *app, enum status status,
                       const struct error *error)
{
    static const struct bar_item keys[] = {{ACTION_CLOCK, N_("Clock")},
                                           {ACTION_HISTORY, N_("History")},
                                           {ACTION_BACK, N_("Back")},
                                           {0}};
    const struct visit_job *job = context;
    if (progress_failed(app, _("The visit did not finish"), status, error))
        return;
    fill(text_view_open(app, N_("Routine visit"), keys), job);
}

static void release_visit(void *context)
{
    struct visit_job *job = context;
    routine_free(&job->routine);
    free(job->act);
    free(job);
}

void routine_open(struct app *app)
{
    if (label_ask_first(app, routine_open))
        return;
    progress_run(app, _("Routine visit"),
                 &(struct task){.run = run_visit,
                                .done = show_visit,
                                .release = release_visit,
                                .context = mem_alloc(1, sizeof(struct visit_job))});
}
