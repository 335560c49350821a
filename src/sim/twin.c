/* A second meter beside the first, and a cable that moves between them. */
#include "model/param.h"
#include "sim/bus_parts.h"

static bool try_value(struct sim_meter *meter, const struct param *param, double number)
{
    struct value old = values_get(meter->values, param), wanted = value_number(number);
    wanted = param_round(param, meter->values, &wanted);
    if (value_equal(&wanted, &old) ||
        param_check_value(param, meter->values, &wanted, NULL) != STATUS_OK)
        return false;
    sim_meter_put(meter, param, &wanted);
    return true;
}

void sim_twin_vary(struct sim_meter *meter)
{
    const unsigned kept = TAG_IDENTITY | TAG_LINK | TAG_CLOCK | TAG_REPLY_DELAY;
    for (size_t i = 0; i < meter->model->param_count; i++) {
        const struct param *param = &meter->model->params[i];
        struct value old = values_get(meter->values, param);
        if (!param->setting || param->kind != KIND_NUMBER || (param->tags & kept) ||
            param->format.encoding == ENCODING_DERIVED || old.kind != VALUE_NUMBER)
            continue;
        const double others[] = {old.number * 1.03125, old.number + 1, old.number - 1};
        for (size_t k = 0; k < COUNT_OF(others) && !try_value(meter, param, others[k]); k++)
            ;
    }
}

/* The next station on that side, from `*at`; NULL past the last. */
static struct station *next_station(struct sim_bus *bus, bool twin, size_t *at)
{
    while (*at < bus->station_count && bus->stations[*at].twin != twin)
        ++*at;
    return *at < bus->station_count ? &bus->stations[(*at)++] : NULL;
}

void sim_twin_move_cable(struct sim_bus *bus, int64_t until_us)
{
    bus->unplugged_until_us = until_us;
    bus->cable_moves++;
    size_t from_at = 0, to_at = 0, pairs = 0;
    const struct station *from, *to;
    for (; (from = next_station(bus, bus->at_twin, &from_at)) &&
           (to = next_station(bus, !bus->at_twin, &to_at));
         pairs++)
        sim_meter_set_route(to->meter, &from->meter->route);
    if (pairs > 0)
        bus->at_twin = !bus->at_twin;
}
