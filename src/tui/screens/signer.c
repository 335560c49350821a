/* Who writes, and why. */
#include <string.h>

#include "store/preferences.h"
#include "tui/screens/screens.h"
#include "tui/shell/dialog.h"
#include "util/text.h"

void signer_remember(struct app *app, const char *engineer)
{
    char name[sizeof app->engineer];
    text_copy(name, sizeof name, engineer);
    const char *trimmed = text_trim(name);
    if (strcmp(trimmed, app->engineer) == 0)
        return;
    text_copy(app->engineer, sizeof app->engineer, trimmed);
    struct error error;
    if (preference_set(PREFERENCE_ENGINEER, app->engineer, &error) != STATUS_OK)
        app_notify(app, ROLE_WARNING, _("The engineer's name was not remembered. %s"),
                   error.message);
}

static enum status take_answer(void *reason, struct app *app, int button,
                               const struct dialog_field *fields, struct error *error)
{
    (void)error;
    if (button != 0)
        return STATUS_OK;
    signer_remember(app, fields[0].text);
    text_copy(reason, EDITOR_TEXT_MAX, fields[1].text);
    return STATUS_OK;
}

void signer_ask(struct app *app, char reason[EDITOR_TEXT_MAX])
{
    dialog_open(
        app, &(struct dialog_spec){
                 .title = _("Who and why"),
                 .text = _("Both go into the history. The name is remembered."),
                 .fields = {{_("Engineer"), .text = app->engineer}, {_("Reason"), .text = reason}},
                 .buttons = {_("Save"), _("Cancel")},
                 .first_focus = *app->engineer != '\0',
                 .answer = take_answer,
                 .context = reason});
}

void signer_draw(struct rect line, const struct app *app, const char *reason)
{
    struct pen pen = pen_start(line, 0, ROLE_TEXT);
    pen_printf(&pen, ROLE_DIM, "%s: ", _("Engineer"));
    pen_put(&pen, *app->engineer ? ROLE_VALUE : ROLE_WARNING,
            *app->engineer ? app->engineer : _("not named"));
    pen_printf(&pen, ROLE_DIM, "   %s: ", _("Reason"));
    pen_put(&pen, ROLE_VALUE, *reason ? reason : "—");
}
