/* Which sections of a descriptor or a form hold for a firmware version. */
#ifndef METERCONF_CONF_FIRMWARE_H
#define METERCONF_CONF_FIRMWARE_H

#include "conf/ini.h"

#define FIRMWARE_VARIANTS_MAX 64 /* sections for one name */
/* The keys that any section may have, for ini_check_keys(). */
#define FIRMWARE_KEYS "since", "before"

struct variant {
    const struct ini_section *section;
    const char *name; /* without its @suffix */
    bool holds;
    struct variant *namesake; /* the previous section of this kind and name */
};

/* Compares dotted versions number by number, so 1.9 comes before 1.10, and 1.2 equals 1.02.0. */
int firmware_compare(const char *left, const char *right);
/* True if some version has both sections. */
bool firmware_shared(const struct ini_section *left, const struct ini_section *right);
/* Gives one variant for each section, from the file's arena, and refuses two sections of one name
 * that a version shares. With a NULL firmware all hold, except that namesakes yield to the newest.
 */
enum status firmware_select(struct ini *ini, const char *firmware, struct variant **out,
                            struct error *error);

#endif
