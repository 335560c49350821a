/* Asks for the meter's password, on behalf of a job that is waiting for it. */
#include "tui/screens/screens.h"
#include "tui/shell/dialog.h"

static enum status answer_password(void *context, struct app *app, int button,
                                   const struct dialog_field *fields, struct error *error)
{
    (void)context, (void)error;
    worker_give_password(app->worker, button == 0 ? fields[0].text : NULL);
    return STATUS_OK;
}

void password_ask(struct app *app)
{
    dialog_open(app, &(struct dialog_spec){.title = _("Password"),
                                           .text = _("The meter needs its password for this."),
                                           .fields = {{.label = _("Password"), .secret = true}},
                                           .buttons = {_("Send"), _("Cancel")},
                                           .answer = answer_password});
}
