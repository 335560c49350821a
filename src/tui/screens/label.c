/* Naming a meter that has no serial number. */
#include <stdlib.h>
#include <string.h>

#include "job/session/session.h"
#include "tui/screens/screens.h"
#include "tui/shell/dialog.h"
#include "util/text.h"

#define KNOWN_SHOWN_MAX 8

struct naming {
    char label[VALUE_TEXT_MAX];
    void (*then)(struct app *app); /* may be NULL */
    char known[512];
};

static enum status give(void *context, struct worker *worker, struct error *error)
{
    const struct naming *naming = context;
    return label_give(worker_session(worker), naming->label, error);
}

static void given(void *context, struct app *app, enum status status, const struct error *error)
{
    const struct naming *naming = context;
    if (status != STATUS_OK) {
        dialog_message(app, _("Name this meter"), ROLE_ERROR, error->message);
        return;
    }
    app->sheet->visited = false;
    if (naming->then)
        naming->then(app);
}

static enum status answer(void *context, struct app *app, int button,
                          const struct dialog_field *fields, struct error *error)
{
    struct naming *naming = context;
    if (button != 0)
        return STATUS_OK;
    if (strlen(fields[0].text) >= sizeof naming->label)
        return FAIL(error, STATUS_INVALID, _("That name is too long. Type a shorter one."));
    text_copy(naming->label, sizeof naming->label, fields[0].text);
    if (!*text_trim(naming->label))
        return FAIL(error, STATUS_INVALID, _("Type a name, such as the site and the circuit."));
    struct task task = {
        .run = give, .done = given, .release = free, .context = mem_dup(naming, sizeof *naming)};
    task.without_meter = true;
    progress_run(app, _("Name this meter"), &task);
    return STATUS_OK;
}

static enum status list_known(void *context, struct worker *worker, struct error *error)
{
    struct naming *naming = context;
    struct strbuf known = {0};
    (void)error;
    label_list_known(worker_session(worker), KNOWN_SHOWN_MAX, &known);
    text_copy(naming->known, sizeof naming->known, strbuf_text(&known));
    strbuf_free(&known);
    return STATUS_OK;
}

static void ask(void *context, struct app *app, enum status status, const struct error *error)
{
    const struct naming *naming = context;
    struct strbuf text = {0};
    (void)status, (void)error;
    strbuf_add(&text,
               app->status.numbered
                   ? _("Several meters have this serial number, and their names tell them "
                       "apart. Give this one the name that it had before.")
                   : _("This meter has no serial number, so its history, settings and "
                       "records are kept under a name. Give it the same one at each visit."));
    if (*naming->known) {
        strbuf_add(&text, "\n");
        strbuf_printf(&text, _("Names used before: %s."), naming->known);
    }
    dialog_open(app, &(struct dialog_spec){.title = _("Name this meter"),
                                           .text = strbuf_text(&text),
                                           .fields = {{_("Name"), .text = app->status.serial}},
                                           .buttons = {_("Save"), _("Cancel")},
                                           .answer = answer,
                                           .release = free,
                                           .context = mem_dup(naming, sizeof *naming)});
    strbuf_free(&text);
}

static void start(struct app *app, void (*then)(struct app *app))
{
    struct naming naming = {.then = then};
    progress_run(app, _("Name this meter"),
                 &(struct task){.run = list_known,
                                .done = ask,
                                .release = free,
                                .context = mem_dup(&naming, sizeof naming),
                                .without_meter = true});
}

bool label_is_needless(const struct app *app)
{
    return app->status.numbered && *app->status.serial;
}

void label_open(struct app *app)
{
    if (label_is_needless(app))
        app_notify(app, ROLE_TEXT,
                   _("This meter is known by its serial number, %s, and needs no name."),
                   app->status.serial);
    else
        start(app, NULL);
}

bool label_ask_first(struct app *app, void (*then)(struct app *app))
{
    bool missing = app->sheet && !app->sheet->file && !*app->status.serial;
    if (missing)
        start(app, then);
    return missing;
}
