#include "driver/driver.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#define ANSWERED_WAIT_MS 1000
#define ANSWERED_ATTEMPTS 3

enum status driver_check_wire_keys(const char *driver, const struct ini_section *section,
                                   const char *const *known, struct error *error)
{
    for (size_t i = 0; i < section->entry_count; i++) {
        const char *key = section->entries[i].key;
        const char *const *match = known;
        while (*match && strcmp(*match, key) != 0)
            match++;
        if (!*match && strncmp(key, "wire.", strlen("wire.")) == 0)
            return INI_FAIL(error, section, key, _("The %s driver has no key \"%s\" here."), driver,
                            key);
    }
    return STATUS_OK;
}

void driver_take_time(struct link *link)
{
    struct link_timing timing = link_timing(link);
    link_set_timing(link,
                    (struct link_timing){timing.reply_ms > ANSWERED_WAIT_MS ? timing.reply_ms
                                                                            : ANSWERED_WAIT_MS,
                                         ANSWERED_ATTEMPTS});
}

void identity_find_firmware(struct identity *identity)
{
    int most_dots = 0;
    for (const char *start = identity->ident; *start;) {
        const char *end = start;
        int dots = 0;
        while (isdigit((unsigned char)*end) ||
               (end > start && *end == '.' && isdigit((unsigned char)end[1])))
            dots += *end++ == '.';
        if (dots > most_dots) {
            most_dots = dots;
            snprintf(identity->firmware, sizeof identity->firmware, "%.*s", (int)(end - start),
                     start);
        }
        start = end > start ? end : start + 1;
    }
}
