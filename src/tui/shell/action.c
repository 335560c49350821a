#include "tui/shell/action.h"

#include <curses.h>

#include "tui/shell/app.h"
#include "util/text.h"

const struct binding *action_binding(const struct app *app, int action)
{
    static const struct binding none = {0};
    for (int i = 0; i < app->screens.count; i++)
        if (app->screens.bindings[i].action == action)
            return &app->screens.bindings[i];
    return &none;
}

static uint32_t latin_on_same_key(uint32_t character)
{
    const char *russian = "йцукенгшщзхъфывапролджэячсмитьЙЦУКЕНГШЩЗФЫВАПРОЛДЯЧСМИТЬ.,";
    const char *latin = "qwertyuiop[]asdfghjkl;'zxcvbnmQWERTYUIOPASDFGHJKLZXCVBNM/?";
    for (; *latin; latin++)
        if (text_next(&russian) == character)
            return (uint32_t)*latin;
    return character;
}

int action_for_input(const struct app *app, const struct input *input)
{
    uint32_t letter = latin_on_same_key(input->character);
    int key = input->key;
    if (key == '\n' || key == KEY_ENTER)
        key = '\r';
    if (key == '\b' || key == 0x7F)
        key = KEY_BACKSPACE;
    for (int i = 0; i < app->screens.count; i++) {
        const struct binding *binding = &app->screens.bindings[i];
        if ((letter && (uint32_t)binding->letter == letter) || (key && binding->key == key))
            return binding->action;
    }
    return ACTION_NONE;
}

bool action_available(const struct app *app, int action)
{
    unsigned needs = action_binding(app, action)->needs;
    unsigned met = app->env->read_only ? 0 : NEEDS_WRITING;
    if (app->sheet)
        met |= NEEDS_SHEET | (app->sheet->file ? NEEDS_FILE : NEEDS_METER);
    if (app->sheet && app->sheet->model->clock)
        met |= NEEDS_CLOCK;
    return !(needs & ~met);
}

void action_run(struct app *app, int action)
{
    const struct binding *binding = action_binding(app, action);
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
