/* The dialogs that import and export the register. */
#include <stdio.h>
#include <stdlib.h>

#include "tui/kit/typed_path.h"
#include "tui/screens/sites/parts.h"

static enum status import(struct register_job *job, const struct job_env *env, struct error *error)
{
    struct import_tally tally;
    enum status status = sites_import(env, job->name, &tally, error);
    snprintf(job->news, sizeof job->news, _("New cards: %zu. Updated: %zu."), tally.added,
             tally.updated);
    return status;
}

static enum status answer_import(void *context, struct app *app, int button,
                                 const struct dialog_field *fields, struct error *error)
{
    struct register_job job = {.run = import};
    (void)context;
    if (button != 0)
        return STATUS_OK;
    if (typed_path(job.name, fields[0].text, error) != STATUS_OK)
        return STATUS_INVALID;
    register_run(app, &job);
    return STATUS_OK;
}

void register_ask_import(struct app *app)
{
    dialog_open(app, &(struct dialog_spec){
                         .title = _("Import"),
                         .text = _("A CSV file with a row for each site. Head its columns as the "
                                   "lines of a card are named; an export shows how."),
                         .fields = {{.label = _("File")}},
                         .buttons = {_("Import"), _("Cancel")},
                         .answer = answer_import});
}

static enum status export(struct register_job *job, const struct job_env *env,
                          struct error *error) {
    enum status status = sites_load(env->store, &job->cards, error);
        size_t count = job->cards.count;
        snprintf(job->news, sizeof job->news,
                 ngettext("%zu card is written to %s.", "%zu cards are written to %s.", count),
                 count, job->name);
        return status == STATUS_OK ? sites_export(&job->cards, env, job->name, job->format, error)
                                   : status;
}

static enum status answer_export(void *warned_of, struct app *app, int button,
                                 const struct dialog_field *fields, struct error *error)
{
    struct register_job job = {.run = export};
    if (button != 0)
        return STATUS_OK;
    if (typed_path(job.name, fields[0].text, error) ||
        export_choose_format(job.name, fields[1].chosen == 1, &job.format, error) ||
        typed_path_may_replace(job.name, warned_of, error))
        return STATUS_INVALID;
    register_run(app, &job);
    return STATUS_OK;
}

void register_ask_export(struct app *app)
{
    const char *styles[] = {_("Commas and decimal points"), _("For a Russian Excel")};
    dialog_open(app, &(struct dialog_spec){
                         .title = _("Export"),
                         .text = _("Every card is written. End the name in .csv or .xlsx."),
                         .fields = {{_("File"), .text = "sites.csv"},
                                    {_("CSV"), .options = styles, .option_count = COUNT_OF(styles),
                                     .chosen = i18n_language() == LANGUAGE_RU}},
                         .buttons = {_("Export"), _("Cancel")},
                         .answer = answer_export,
                         .release = free,
                         .context = mem_alloc(1, EDITOR_TEXT_MAX)});
}
