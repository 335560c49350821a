/* The console's remembered choices, in preferences.ini in the user's config folder. */
#ifndef METERCONF_STORE_PREFERENCES_H
#define METERCONF_STORE_PREFERENCES_H

#include "util/status.h"

#define PREFERENCE_ENGINEER "engineer"

/* NULL if it is not set, or if the file cannot be read. The caller frees it. */
char *preference_get(const char *key);
/* Fails if the file cannot be read, or gives a key two values. */
enum status preferences_check(struct error *error);
/* `key` is in lower case. The other keys are kept. A file that cannot be read, such as one from a
 * newer release, is left as it is, and the error says why. */
enum status preference_set(const char *key, const char *value, struct error *error);

#endif
