/* Asks for the report's details and its file, and writes it. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "job/report/report.h"
#include "job/snapshot/snapshot.h"
#include "os/file.h"
#include "tui/kit/typed_path.h"
#include "tui/screens/screens.h"
#include "tui/shell/dialog.h"
#include "util/text.h"

#define FILE_FIELD DETAIL_COUNT

struct report_job {
    char texts[DETAIL_COUNT + 1][EDITOR_TEXT_MAX];
    char of_card[DETAIL_COUNT][EDITOR_TEXT_MAX]; /* what an empty line will be given */
    char meter[2 * VALUE_TEXT_MAX];
    char replaces[EDITOR_TEXT_MAX]; /* the file that the engineer has been warned of */
    struct report_summary summary;
};

/* What was last typed, so that a second report of the same meter needs no typing. */
static struct report_job last_typed;

static enum status run_report(void *context, struct worker *worker, struct error *error)
{
    struct report_job *job = context;
    struct report_request request = {.path = job->texts[FILE_FIELD]};
    for (size_t i = 0; i < DETAIL_COUNT; i++)
        request.details[i] = job->texts[i];
    return report_write(worker_session(worker), &request, &job->summary, error);
}

static void show_result(void *context, struct app *app, enum status status,
                        const struct error *error)
{
    const struct report_job *job = context;
    if (progress_failed(app, _("The report was not written"), status, error))
        return;
    char *path = file_real_path(job->texts[FILE_FIELD]);
    struct strbuf text = {0};
    strbuf_printf(&text, _("The report is in %s. Its check found errors: %zu, warnings: %zu."),
                  path ? path : job->texts[FILE_FIELD], job->summary.errors, job->summary.warnings);
    strbuf_join(&text, "\n", _("Open it in a browser to print it or save it as PDF."));
    dialog_message(app, _("Report"), job->summary.errors ? ROLE_WARNING : ROLE_GOOD,
                   strbuf_text(&text));
    strbuf_free(&text);
    free(path);
}

static enum status take_answer(void *context, struct app *app, int button,
                               const struct dialog_field *fields, struct error *error)
{
    struct report_job *job = context;
    for (size_t i = 0; i < DETAIL_COUNT; i++)
        text_copy(job->texts[i], sizeof job->texts[i], fields[i].text);
    last_typed = *job;
    if (button != 0)
        return STATUS_OK;
    for (int i = 0; i < DETAIL_COUNT; i++)
        if (report_check_detail(i, job->texts[i], error) != STATUS_OK)
            return STATUS_INVALID;
    char *path = job->texts[FILE_FIELD];
    if (typed_path(path, fields[FILE_FIELD].text, error) || report_check_path(path, error) ||
        typed_path_may_replace(path, job->replaces, error))
        return STATUS_INVALID;
    if (*job->texts[DETAIL_ENGINEER])
        signer_remember(app, job->texts[DETAIL_ENGINEER]);
    struct report_job *task = mem_dup(job, sizeof *task);
    progress_run(
        app, _("Writing the report"),
        &(struct task){.run = run_report, .done = show_result, .release = free, .context = task});
    return STATUS_OK;
}

static void look_at_card(struct report_job *job, const struct session *session)
{
    struct cards holder = {0};
    const struct card *card = sites_recognise_session(session, &holder);
    for (int i = 0; i < DETAIL_COUNT; i++) {
        char *text = report_detail_of_card(card, i);
        for (char *at = text; (at = strchr(at, '\n'));)
            *at = ' ';
        text_copy(job->of_card[i], EDITOR_TEXT_MAX, text);
        free(text);
    }
    arena_free(&holder.arena);
}

/* A task, because only the worker may use the session. */
static enum status name_file(void *context, struct worker *worker, struct error *error)
{
    struct report_job *job = context;
    const struct session *session = worker_session(worker);
    char *name = snapshot_file_name(session);
    (void)error;
    snprintf(job->texts[FILE_FIELD], EDITOR_TEXT_MAX, "%.*s.html", (int)(strrchr(name, '.') - name),
             name);
    snprintf(job->meter, sizeof job->meter, "%s %s %lld", session->model->info.name,
             session->serial, (long long)(*session->serial ? 0 : session->opened));
    free(name);
    look_at_card(job, session);
    return STATUS_OK;
}

static void ask(void *context, struct app *app, enum status status, const struct error *error)
{
    if (progress_failed(app, _("Report"), status, error))
        return;
    struct report_job *job = mem_dup(context, sizeof *job);
    bool again = strcmp(last_typed.meter, job->meter) == 0;
    bool staged = app->sheet && app->sheet->staged_count;
    struct dialog_spec spec = {
        .title = _("Report"),
        .text = staged
                    ? _("Staged changes are not in the meter, so the report will not show them.")
                    : _("Tab goes to the next line. An empty one is printed with room to write."),
        .role = staged ? ROLE_WARNING : ROLE_TEXT,
        .buttons = {_("Save"), _("Cancel")},
        .answer = take_answer,
        .release = free,
        .context = job};
    for (int i = 0; i < DETAIL_COUNT; i++)
        spec.fields[i] =
            (struct dialog_field){report_detail_label(i), .text = again ? last_typed.texts[i] : "",
                                  .placeholder = job->of_card[i]};
    if (!staged && *job->of_card[DETAIL_SITE])
        spec.text = _("The site's card fills in the lines that you leave as they are.");
    if (!again)
        spec.fields[DETAIL_ENGINEER].text = app->engineer;
    spec.fields[FILE_FIELD] = (struct dialog_field){_("File"), .text = job->texts[FILE_FIELD]};
    dialog_open(app, &spec);
}

void report_open(struct app *app)
{
    progress_run(app, _("Report"),
                 &(struct task){.run = name_file,
                                .done = ask,
                                .release = free,
                                .context = mem_alloc(1, sizeof(struct report_job))});
}
