/* The switch between the fixed units and the engineers', which is remembered between runs. */
#include <stdlib.h>

#include "model/units.h"
#include "store/preferences.h"
#include "tui/screens/screens.h"

#define PREFERENCE "units"

void units_recall(void)
{
    char *name = preference_get(PREFERENCE);
    if (name)
        units_choose_by_name(name, NULL);
    free(name);
}

enum status units_check_remembered(struct error *error)
{
    enum units chosen = units_chosen();
    char *name = preference_get(PREFERENCE);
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
    if (preference_set(PREFERENCE, units_name(units_chosen()), &error) != STATUS_OK)
        app_notify(app, ROLE_WARNING, _("The choice will not be remembered. %s"), error.message);
    app_notify(app, ROLE_GOOD, "%s",
               engineering
                   ? _("Values are now shown and typed in Gcal, kgf/cm², L/pulse, m³ and t.")
                   : _("Values are now shown and typed in their fixed units."));
}
