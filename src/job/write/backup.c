/* What is saved before a write that erases or redates data. */
#include <stdlib.h>
#include <string.h>

#include "job/backup/backup.h"
#include "job/snapshot/snapshot.h"
#include "job/visit/visit.h"
#include "job/write/parts.h"

enum status write_estimate_backup(const struct write_plan *plan, struct session *session,
                                  struct strbuf *out, struct error *error)
{
    double seconds;
    job_report(session->env, 0, 0, "%s", _("Looking at what must be saved first"));
    enum status status = backup_estimate(plan->backup, session, &seconds, error);
    if (status == STATUS_CANCELLED)
        return status;
    strbuf_add(out, plan->destructive
                        ? _("The settings and all archives are saved first.")
                        : _("The records that this may overwrite or redate are saved first."));
    if (status != STATUS_OK || !session->model->archive_count)
        return STATUS_OK;
    struct strbuf time = {0};
    job_add_duration(&time, seconds);
    strbuf_add(out, " ");
    strbuf_printf(out, _("That takes about %s in all."), strbuf_text(&time));
    strbuf_free(&time);
    return STATUS_OK;
}

/* Totals that cannot be written are no part of a snapshot, so they go below it as comments. */
static enum status add_totals(struct strbuf *text, struct session *session, struct error *error)
{
    struct param_list totals = {0};
    for (size_t i = 0; i < session->model->param_count; i++) {
        const struct param *param = &session->model->params[i];
        if ((param->tags & TAG_TOTAL) && !snapshot_keeps(param))
            param_list_add(&totals, param);
    }
    enum status status = snapshot_read_whole(session, &totals, error);
    if (totals.count)
        strbuf_printf(text, "\n; %s\n", _("The totals at that time:"));
    for (size_t i = 0; i < totals.count; i++) {
        struct value value = values_get(session->values, totals.items[i]);
        if (value.kind != VALUE_NONE)
            strbuf_printf(text, "; %s: %s\n", totals.items[i]->name,
                          param_words(totals.items[i], session->values, &value).text);
    }
    param_list_free(&totals);
    return status;
}

/* A file, since the settings in the database give way to those of the next full read. */
static enum status save_settings(struct session *session, struct error *error)
{
    struct snapshot *snapshot = NULL;
    TRY(visit_take_snapshot(&snapshot, session, error));
    struct strbuf text = {0};
    char *settings = snapshot_text(snapshot), *name = snapshot_file_name(session), *path = NULL;
    strbuf_add(&text, settings);
    enum status status = add_totals(&text, session, error);
    if (status == STATUS_OK && !session->env->transient)
        status = snapshot_put_text_away(name, strbuf_text(&text), &path, error);
    if (status == STATUS_OK && path)
        job_notice(session->env, _("The settings are saved in %s."), path);
    strbuf_free(&text);
    free(settings);
    free(name);
    free(path);
    snapshot_free(snapshot);
    return status;
}

static enum status explain(enum status status, struct error *error)
{
    if (status != STATUS_OK)
        error_append(error, _("What would be lost could not all be saved first, so nothing was "
                              "written. Try again, or skip the saving with --no-backup."));
    return status;
}

enum status write_back_up(struct write_plan *plan, struct session *session, struct error *error)
{
    enum status status = session_confirm(session, error);
    if (status == STATUS_OK && plan->destructive)
        status = save_settings(session, error);
    if (status == STATUS_OK)
        status = backup_save(plan->backup, session, error);
    return explain(status, error);
}

/* Among plain writes, only the clock's puts records at risk. */
static struct write_row *row_at_risk(const struct write_plan *plan, const struct session *session)
{
    return plan->way ? plan->rows : write_find_row(plan, session->model->clock);
}

enum status write_finish_backup(struct write_plan *plan, struct session *session,
                                struct error *error)
{
    enum status status = backup_catch_up(plan->backup, session, error);
    if (status != STATUS_OK)
        return explain(status, error);
    struct archive_tally total = backup_total(plan->backup);
    struct write_row *row = row_at_risk(plan, session);
    if (plan->destructive)
        write_add_note(row, _("The settings and archives were saved first."));
    else
        write_add_note(row, _("The records at risk were saved first."));
    if (session->model->archive_count)
        write_add_note(row, _("Records: %zu of %zu saved."), total.saved, total.held);
    row->preface = strlen(row->note);
    plan->backed_up = true;
    return STATUS_OK;
}

void write_waive_backup(struct write_plan *plan, const struct session *session)
{
    struct write_row *row = row_at_risk(plan, session);
    write_add_note(row, _("Saving first was waived."));
    row->preface = strlen(row->note);
}
