#include "tui/shell/app.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "tui/screens/screens.h"
#include "tui/screens/snapshots.h"
#include "tui/sheet/labels.h"
#include "tui/shell/dialog.h"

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

void app_act(struct app *app, enum action action)
{
    const struct binding *binding = action_binding(action);
    if (!binding->run)
        return;
    if (action_available(app, action))
        binding->run(app);
    else if ((binding->needs & NEEDS_FILE) && !(app->sheet && app->sheet->file))
        app_notify(app, ROLE_ERROR, _("That is for a file: start with meterconf edit FILE."));
    else if (app->sheet && (binding->needs & NEEDS_CLOCK) && !app->sheet->model->clock)
        app_notify(app, ROLE_TEXT, _("The %s has no clock."),
                   phrase_text(app->sheet->model->info.title));
    else if (app->sheet && !(app->sheet->file && (binding->needs & NEEDS_METER)))
        app_notify(app, ROLE_ERROR, _("Nothing can be changed under --read-only."));
    else
        app_notify(app, ROLE_ERROR, _("Connect to a meter first."));
}

static void quit(struct app *app)
{
    app->quit = true;
}

void app_ask_quit(struct app *app)
{
    size_t count = parked_count_staged(app);
    char text[512];
    if (!count) {
        quit(app);
        return;
    }
    if (app->sheet && app->sheet->file) {
        file_ask_quit(app);
        return;
    }
    snprintf(text, sizeof text,
             ngettext("%zu staged change has not been written to the meter.",
                      "%zu staged changes have not been written to the meter.", count),
             count);
    dialog_confirm(app, _("Quit"), text, _("Discard and quit"), quit);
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
        connect_offer_other_meter(app);
    if (now == CONTACT_GOOD || now == CONTACT_OTHER_METER)
        app->other_meter_offered = now == CONTACT_OTHER_METER;
}

void app_collect(struct app *app)
{
    struct sheet *sheet = app->sheet;
    enum contact contact = app->status.contact;
    unsigned long polls = app->status.polls;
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

void app_show_sheet(struct app *app, struct sheet *sheet)
{
    app->sheet = sheet;
    form_view_reset(app);
}

void app_drop_sheet(struct app *app)
{
    views_unwind(app);
    sheet_free(app->sheet);
    app->sheet = NULL;
    param_list_free(&app->watched);
    app->watch_sent = app->other_meter_offered = false;
}
