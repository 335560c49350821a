#include "driver/driver.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "driver/modbus/modbus.h"
#include "driver/trim/trim.h"
#include "driver/vist/vist.h"
#include "driver/vzlet/vzlet.h"
#include "util/mem.h"
#include "util/strbuf.h"

#define ANSWERED_WAIT_MS 1000
#define ANSWERED_ATTEMPTS 3

static const struct driver *const drivers[] = {
    &modbus_driver,
    &trim_driver,
    &vist_driver,
    &vzlet_driver,
};

const struct driver *driver_find(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(drivers); i++)
        if (strcmp(drivers[i]->name, name) == 0)
            return drivers[i];
    return NULL;
}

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

static enum status fail_unknown_driver(const struct model_info *info, struct error *error)
{
    struct strbuf names = {0};
    for (size_t i = 0; i < COUNT_OF(drivers); i++)
        strbuf_join(&names, ", ", drivers[i]->name);
    enum status status =
        INI_FAIL(error, info->source, "driver", _("There is no driver \"%s\". Use one of: %s."),
                 info->driver, strbuf_text(&names));
    strbuf_free(&names);
    return status;
}

enum status meter_open(struct meter *meter, struct link *link, const struct model *model,
                       struct error *error)
{
    *meter = (struct meter){.link = link, .model = model};
    meter->driver = driver_find(model->info.driver);
    if (!meter->driver)
        return fail_unknown_driver(&model->info, error);
    enum status status = meter->driver->open(meter, error);
    if (status != STATUS_OK)
        *meter = (struct meter){0};
    return status;
}

void meter_close(struct meter *meter)
{
    if (meter->driver)
        meter->driver->close(meter);
    mem_wipe(meter->password, sizeof meter->password);
    *meter = (struct meter){0};
}
