/* Keeps what a meter listens to, and its link settings, in step. */
#include <math.h>

#include "model/param.h"
#include "sim/meter/meter.h"

#define LINK_CODE_MAX 255

static struct route route_with(const struct sim_meter *meter, const struct param *param,
                               struct route route)
{
    struct value value = values_get(meter->values, param);
    param_move_route(param, meter->values, &value, &route);
    return route;
}

void sim_meter_follow(struct sim_meter *meter, const struct param *param)
{
    if (param->link_role != LINK_ROLE_NONE && param_list_has(&meter->profile.link, param))
        meter->route = route_with(meter, param, meter->route);
}

static bool try_code(struct sim_meter *meter, const struct param *param, int code,
                     const struct route *route)
{
    struct value value = value_number(code);
    if (param_check_value(param, NULL, &value, NULL) != STATUS_OK)
        return false;
    sim_meter_store(meter, param, &value);
    struct route result = route_with(meter, param, *route);
    return line_equal(&result.line, &route->line) && result.framing == route->framing &&
           result.address == route->address;
}

/* A descriptor says only which rate a code stands for, so the code for a rate is searched for. */
static void express_route(struct sim_meter *meter, const struct param *param,
                          const struct route *route)
{
    if (param->link_role == LINK_ROLE_NONE)
        return;
    struct value old = values_get(meter->values, param);
    for (int code = 0; code <= LINK_CODE_MAX; code++) {
        if (try_code(meter, param, code, route))
            return;
    }
    if (!try_code(meter, param, route->line.baud, route))
        sim_meter_store(meter, param, &old);
}

void sim_meter_set_route(struct sim_meter *meter, const struct route *route)
{
    meter->route = *route;
    for (size_t i = 0; i < meter->profile.link.count; i++)
        express_route(meter, meter->profile.link.items[i], route);
}

void sim_meter_reset_link(struct sim_meter *meter)
{
    meter->route = meter->model->info.factory;
    for (size_t i = 0; i < meter->model->param_count; i++)
        express_route(meter, &meter->model->params[i], &meter->route);
}

int64_t sim_meter_reply_delay_us(const struct sim_meter *meter)
{
    const struct expr *expr = meter->profile.reply_delay_ms;
    struct value delay = expr ? sim_meter_eval(meter, expr) : value_none();
    if (delay.kind != VALUE_NUMBER)
        delay = value_number(meter->model->info.reply_delay_ms);
    return llround(fmin(fmax(delay.number, 0), INT32_MAX) * 1000);
}
