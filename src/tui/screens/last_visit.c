/* Keeps a full read of the meter, and tells what has changed since the last one. */
#include <stdlib.h>

#include "job/visit/visit.h"
#include "model/form/labels.h"
#include "tui/screens/screens.h"

#define CHANGES_TOLD_MAX 2

static enum status keep_visit(void *context, struct worker *worker, struct error *error)
{
    struct visit *visit = context;
    (void)error;
    struct session *session = worker_session(worker);
    if (!session)
        return STATUS_OK;
    visit_read_totals(session, NULL);
    /* The settings were read over some time, and are about to replace the only copy. */
    if (session_confirm(session, NULL) != STATUS_CHANGED)
        visit_keep(session, visit);
    return STATUS_OK;
}

/* Tasks finish in order, so the sheet, if there is one, belongs to the meter that was read. */
static void tell_visit(void *context, struct app *app, enum status status,
                       const struct error *error)
{
    struct visit *visit = context;
    struct sheet *sheet = app->sheet;
    (void)status, (void)error;
    if (!sheet || !visit->changes.count)
        return;
    sheet->visit = *visit;
    *visit = (struct visit){0};
    struct strbuf named = {0}, text = {0};
    visit_format_changes(&named, &sheet->visit, CHANGES_TOLD_MAX);
    labels_add(&text, sheet->model, strbuf_text(&named));
    strbuf_free(&named);
    app_notify(app, ROLE_WARNING, "%s\n%s", strbuf_text(&text),
               _("The history (h) lists them, and a comparison (d) can put them back."));
    strbuf_free(&text);
}

static void release_visit(void *context)
{
    visit_free(context);
    free(context);
}

void last_visit_compare(struct app *app)
{
    if (!app->sheet || app->sheet->visited || app->sheet->file ||
        app->status.contact != CONTACT_GOOD || app->status.read_percent < 100)
        return;
    app->sheet->visited = true;
    worker_submit(app->worker, &(struct task){.run = keep_visit,
                                              .done = tell_visit,
                                              .release = release_visit,
                                              .context = mem_alloc(1, sizeof(struct visit)),
                                              .without_meter = true});
}
