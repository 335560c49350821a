/* Tells the user of what in the preferences could not be used. */
#include "store/preferences.h"
#include "tui/screens/screens.h"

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
