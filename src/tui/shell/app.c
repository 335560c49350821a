#include "tui/shell/app.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "model/form/labels.h"
#include "tui/shell/dialog.h"
#include "util/text.h"

void app_notify(struct app *app, enum role role, const char *format, ...)
{
    char text[ERROR_MESSAGE_MAX];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof text, format, args);
    va_end(args);
    if (app->notice_role != ROLE_WARNING || app->notice.length > sizeof text)
        strbuf_clear(&app->notice);
    if (!app->notice.length)
        app->notice_role = role;
    struct strbuf labelled = {0};
    if (app->sheet)
        labels_add(&labelled, app->sheet->model, text);
    const char *shown = app->sheet ? strbuf_text(&labelled) : text;
    if (!strstr(strbuf_text(&app->notice), shown))
        strbuf_join(&app->notice, "\n", shown);
    strbuf_free(&labelled);
}

static void announce_contact(struct app *app, enum contact before)
{
    enum contact now = app->status.contact;
    bool is_back = now == CONTACT_GOOD && before != CONTACT_NONE;
    if (is_back && !app->status.numbered)
        app_notify(app, ROLE_WARNING,
                   _("A meter is answering again, but it has no serial number. If the "
                     "cable is now on another one, press o to connect anew."));
    else if (is_back)
        app_notify(app, ROLE_GOOD, _("The same meter is answering again."));
    else if (app->notice_role != ROLE_WARNING)
        strbuf_clear(&app->notice); /* it would hide the advice on the hint line */
    if (now == CONTACT_OTHER_METER)
        sheet_forget_outcomes(app->sheet);
    if (now == CONTACT_OTHER_METER && !app->other_meter_offered)
        app->screens.on_other_meter(app);
    if (now == CONTACT_GOOD || now == CONTACT_OTHER_METER)
        app->other_meter_offered = now == CONTACT_OTHER_METER;
}

void app_collect(struct app *app)
{
    struct sheet *sheet = app->sheet;
    enum contact contact = app->status.contact;
    unsigned long long polls = app->status.polls;
    int level = sheet ? values_level(sheet->values) : LEVEL_NONE;
    if (!worker_collect(app->worker, &app->status, sheet ? sheet->values : NULL) || !sheet)
        return;
    sheet_update(sheet);
    if (app->status.polls != polls)
        sheet_sample(sheet, &app->watched, app->status.polls);
    if (app->status.contact != contact)
        announce_contact(app, contact);
    int new_level = values_level(sheet->values);
    if (new_level != level && level != LEVEL_NONE && new_level != LEVEL_NONE)
        app_notify(app, ROLE_GOOD, _("The meter is now in %s mode."),
                   phrase_text(sheet->model->levels[new_level].label));
}

void app_send_watch(struct app *app)
{
    if (!app->sheet)
        return;
    struct param_list watched = {0};
    views_watch(app, &watched);
    bool same = app->watch_sent && watched.count == app->watched.count;
    for (size_t i = 0; same && i < watched.count; i++)
        same = watched.items[i] == app->watched.items[i];
    if (!same)
        worker_watch(app->worker, &watched);
    param_list_free(&app->watched);
    app->watched = watched;
    app->watch_sent = true;
}

void app_drop_sheet(struct app *app)
{
    views_unwind(app);
    sheet_free(app->sheet);
    app->sheet = NULL;
    param_list_free(&app->watched);
    app->watch_sent = app->other_meter_offered = false;
}

static enum status answer_password(void *context, struct app *app, int button,
                                   const struct dialog_field *fields, struct error *error)
{
    (void)context, (void)error;
    worker_give_password(app->worker, button == 0 ? fields[0].text : NULL);
    return STATUS_OK;
}

static void ask_password(struct app *app)
{
    dialog_open(app, &(struct dialog_spec){.title = _("Password"),
                                           .text = _("The meter needs its password for this."),
                                           .fields = {{.label = _("Password"), .secret = true}},
                                           .buttons = {_("Send"), _("Cancel")},
                                           .answer = answer_password});
}

static void show_notice(struct app *app, const char *text)
{
    if (*text)
        app_notify(app, ROLE_WARNING, "%s", text);
    else
        strbuf_clear(&app->notice);
}

enum status app_start(struct app *app, struct job_env *env, struct error *error)
{
    static const struct worker_listener listener = {app_collect, show_notice, ask_password};
    *app = (struct app){.env = env};
    text_copy(app->engineer, sizeof app->engineer, env->engineer ? env->engineer : "");
    return worker_start(&app->worker, env, &listener, error);
}

void app_stop(struct app *app)
{
    worker_stop(app->worker);
    app_drop_sheet(app);
    parked_free(&app->parked);
    views_free(app);
    worker_free(app->worker);
    strbuf_free(&app->notice);
}
