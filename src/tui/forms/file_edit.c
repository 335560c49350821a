/* Saving and quitting when the forms are on a file. */
#include <stdlib.h>

#include "tui/forms/form_view.h"
#include "tui/sheet/field.h"
#include "tui/shell/dialog.h"

enum {
    BUTTON_SAVE,
    BUTTON_DISCARD
};

static bool save(struct app *app)
{
    struct error error;
    if (app->env->dry_run) {
        app_notify(app, ROLE_WARNING, _("This is a dry run: nothing is written."));
        return false;
    }
    bool saved = sheet_save(app->sheet, &error) == STATUS_OK;
    if (saved)
        app_notify(app, ROLE_GOOD, _("The settings are saved in %s."), app->sheet->path);
    else
        dialog_message(app, _("The file was not saved"), ROLE_ERROR, error.message);
    return saved;
}

static void save_and_stay(struct app *app)
{
    save(app);
}

static void save_and_quit(struct app *app)
{
    app->quit = save(app);
}

/* One edit can make an earlier one invalid. */
static const struct param *find_unsound(const struct sheet *sheet, struct error *error)
{
    for (size_t i = 0; i < sheet->model->param_count; i++)
        if (!field_is_sound(sheet, &sheet->model->params[i], error))
            return &sheet->model->params[i];
    return NULL;
}

static void save_with_care(struct app *app, void (*go_on)(struct app *app))
{
    struct error error;
    const struct param *unsound = find_unsound(app->sheet, &error);
    if (unsound) {
        form_view_jump(app, unsound);
        dialog_message(app, _("The file was not saved"), ROLE_ERROR, error.message);
    } else if (sheet_file_is_as_left(app->sheet)) {
        go_on(app);
    } else {
        dialog_confirm(app, _("Save"),
                       _("Another program has changed the file since it was opened here. Saving "
                         "discards those changes."),
                       _("Save anyway"), go_on);
    }
}

void file_save(struct app *app)
{
    if (app->sheet->staged_count)
        save_with_care(app, save_and_stay);
    else
        app_notify(app, ROLE_TEXT, _("Nothing is staged. Press Enter on a field to change it."));
}

static enum status answer_quit(void *context, struct app *app, int button,
                               const struct dialog_field *fields, struct error *error)
{
    (void)context, (void)fields, (void)error;
    if (button == BUTTON_SAVE)
        save_with_care(app, save_and_quit);
    else if (button == BUTTON_DISCARD)
        app->quit = true;
    return STATUS_OK;
}

void file_ask_quit(struct app *app)
{
    size_t count = app->sheet->staged_count;
    char *text = mem_printf(ngettext("%zu change has not been saved in %s.",
                                     "%zu changes have not been saved in %s.", count),
                            count, app->sheet->path);
    dialog_open(app, &(struct dialog_spec){.title = _("Quit"),
                                           .text = text,
                                           .role = ROLE_WARNING,
                                           .buttons = {_("Save"), _("Discard"), _("Cancel")},
                                           .first_focus = 2,
                                           .answer = answer_quit});
    free(text);
}

void file_omit(struct app *app)
{
    const struct param *param = form_view_param(app);
    struct value none = value_none();
    struct error error;
    if (!param)
        app_notify(app, ROLE_TEXT, _("Put the cursor on a setting first."));
    else if (sheet_stage(app->sheet, param, &none, &error) != STATUS_OK)
        app_notify(app, ROLE_ERROR, "%s", error.message);
}
