/* The choices that are remembered between runs: the theme and the units. */
#include <stdlib.h>
#include <string.h>

#include "model/units.h"
#include "store/preferences.h"
#include "tui/screens/screens.h"
#include "tui/shell/picker.h"

#define UNITS_PREFERENCE "units"

static enum status use_chosen(const void *context, struct app *app,
                              const struct picker_choice *choice, struct error *error)
{
    struct theme theme;
    struct error unsaved;
    struct arena arena = {0};
    const char **names;
    (void)context;
    bool is_listed = (size_t)choice->cursor < theme_names(&arena, &names);
    enum status status = theme_load(&theme, is_listed ? names[choice->cursor] : "", error);
    arena_free(&arena);
    if (status != STATUS_OK)
        return status;
    draw_set_theme(&theme);
    if (theme_remember(&theme, &unsaved) != STATUS_OK)
        app_notify(app, ROLE_WARNING, _("The theme holds only until you quit. %s"),
                   unsaved.message);
    else if (!draw_has_colors())
        app_notify(app, ROLE_WARNING, _("NO_COLOR is set, or this terminal has no colours."));
    return STATUS_OK;
}

void themes_open(struct app *app)
{
    struct arena arena = {0};
    const char **names;
    struct picker_choice start = {.count = theme_names(&arena, &names)};
    struct picker_item *items = arena_alloc(&arena, start.count, sizeof *items);
    for (size_t i = 0; i < start.count; i++) {
        struct theme theme;
        struct error error;
        /* A broken one is listed too: choosing it shows what is wrong with it. */
        bool sound = theme_load(&theme, names[i], &error) == STATUS_OK;
        items[i] =
            (struct picker_item){.label = sound ? arena_strdup(&arena, theme.title) : names[i],
                                 .marked = strcmp(names[i], draw_theme_name()) == 0};
        if (items[i].marked)
            start.cursor = i;
    }
    start.items = items;
    if (start.count)
        picker_open(app, &(struct picker_spec){.kind = PICKER_ONE,
                                               .title = _("Theme"),
                                               .start = start,
                                               .chosen = use_chosen});
    arena_free(&arena);
}

void units_recall(void)
{
    char *name = preference_get(UNITS_PREFERENCE);
    if (name)
        units_choose_by_name(name, NULL);
    free(name);
}

static enum status units_check_remembered(struct error *error)
{
    enum units chosen = units_chosen();
    char *name = preference_get(UNITS_PREFERENCE);
    enum status status = name ? units_choose_by_name(name, error) : STATUS_OK;
    units_choose(chosen);
    free(name);
    return status;
}

void units_switch(struct app *app)
{
    bool engineering = units_chosen() == UNITS_FIXED;
    struct error error;
    units_choose(engineering ? UNITS_ENGINEERING : UNITS_FIXED);
    if (preference_set(UNITS_PREFERENCE, units_name(units_chosen()), &error) != STATUS_OK)
        app_notify(app, ROLE_WARNING, _("The choice will not be remembered. %s"), error.message);
    app_notify(app, ROLE_GOOD, "%s",
               engineering
                   ? _("Values are now shown and typed in Gcal, kgf/cm², L/pulse, m³ and t.")
                   : _("Values are now shown and typed in their fixed units."));
}

void preferences_warn(struct app *app)
{
    enum status (*const checks[])(struct error *) = {preferences_check, theme_check_remembered,
                                                     units_check_remembered};
    for (size_t i = 0; i < COUNT_OF(checks); i++) {
        struct error error;
        if (checks[i](&error) != STATUS_OK)
            app_notify(app, ROLE_WARNING, _("In the preferences: %s"), error.message);
    }
}
