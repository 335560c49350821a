#include "driver/registry/registry.h"

#include <string.h>

#include "driver/modbus/modbus.h"
#include "driver/trim/trim.h"
#include "driver/tv7/tv7.h"
#include "driver/vist/vist.h"
#include "driver/vkt7/vkt7.h"
#include "driver/vzlet/vzlet.h"
#include "util/strbuf.h"

static const struct driver *const drivers[] = {
    &modbus_driver, &trim_driver, &tv7_driver, &vist_driver, &vkt7_driver, &vzlet_driver,
};

const struct driver *driver_find(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(drivers); i++)
        if (strcmp(drivers[i]->name, name) == 0)
            return drivers[i];
    return NULL;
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
