/* Orders that change a simulated meter directly, outside any protocol. */
#include <string.h>

#include "model/param.h"
#include "sim/meter/archive.h"
#include "util/number.h"

#define BAUD_MAX 4000000
#define WAIT_MAX_S 100000000
#define BUILDING_ORDER "building:"

static enum status order_baud(struct sim_meter *meter, const char *text, struct error *error)
{
    long long baud;
    if (!number_parse_int(text, 1, BAUD_MAX, &baud))
        return FAIL(error, STATUS_INVALID, _("\"%s\" is not a baud rate. Give one such as 4800."),
                    text);
    struct route route = meter->route;
    route.line.baud = (int)baud;
    sim_meter_set_route(meter, &route);
    return STATUS_OK;
}

static enum status order_framing(struct sim_meter *meter, const char *text, struct error *error)
{
    struct route route = meter->route;
    if (!framing_parse(text, &route.framing))
        return FAIL(error, STATUS_INVALID, _("\"%s\" is not a framing. Use one of: %s."), text,
                    FRAMING_CHOICES);
    sim_meter_set_route(meter, &route);
    return STATUS_OK;
}

static enum status order_parity(struct sim_meter *meter, const char *text, struct error *error)
{
    struct route route = meter->route;
    if (!parity_parse(text, &route.line.parity))
        return FAIL(error, STATUS_INVALID, _("\"%s\" is not a parity. Use none, even or odd."),
                    text);
    sim_meter_set_route(meter, &route);
    return STATUS_OK;
}

static enum status order_ignore(struct sim_meter *meter, const char *text, struct error *error)
{
    const struct command *command = model_command(meter->model, text);
    if (command) {
        meter->profile.commands[command - meter->model->commands].ignored = true;
        return STATUS_OK;
    }
    struct param_list params = {0};
    enum status status = model_resolve(meter->model, text, &params, error);
    for (size_t i = 0; i < params.count; i++)
        meter->cells[params.items[i]->index].ignores_writes = true;
    param_list_free(&params);
    return status;
}

static enum status order_wait(struct sim_meter *meter, const char *text, struct error *error)
{
    long long seconds;
    if (!number_parse_int(text, 0, WAIT_MAX_S, &seconds))
        return FAIL(error, STATUS_INVALID, _("\"%s\" is not a count of seconds."), text);
    meter->started_us -= seconds * INT64_C(1000000);
    meter->measured_us -= seconds * INT64_C(1000000);
    sim_meter_advance(meter, meter->now_us);
    return STATUS_OK;
}

static enum status order_building(struct sim_meter *meter, const char *name, const char *text,
                                  struct error *error)
{
    meter->changed = true;
    sim_archives_rebuild(meter);
    return building_obey(&meter->building, name, text, (int64_t)sim_meter_clock(meter), error);
}

static enum status force_value(struct sim_meter *meter, const struct param *param, const char *text,
                               struct error *error)
{
    if (param->format.encoding == ENCODING_DERIVED)
        return FAIL(error, STATUS_INVALID,
                    _("%s is computed from other parameters. Set those instead."), param->name);
    struct value value;
    TRY(param_parse(param, meter->values, text, &value, error));
    sim_meter_put(meter, param, &value);
    /* A setting with no address cannot be read, so only its effects can show the new value. */
    if (param->setting && param->location.address < 0)
        sim_meter_apply_effects(meter, param->name);
    struct sim_cell *cell = &meter->cells[param->index];
    cell->pinned = !param->setting;
    cell->was_ordered = value.kind == VALUE_NUMBER;
    cell->ordered = values_get(meter->values, param).number;
    return STATUS_OK;
}

enum status sim_meter_obey(struct sim_meter *meter, const char *name, const char *text,
                           struct error *error)
{
    static const struct {
        const char *name;
        enum status (*obey)(struct sim_meter *, const char *, struct error *);
    } orders[] = {
        {"level", sim_meter_set_level}, {"baud", order_baud},
        {"framing", order_framing},     {"parity", order_parity},
        {"ignore", order_ignore},       {"wait", order_wait},
        {"lag", sim_order_lag},         {"accept", sim_order_accept},
        {"busy", sim_order_busy},       {"busy-after-write", sim_order_busy_after_write},
    };
    for (size_t i = 0; i < COUNT_OF(orders); i++) {
        if (strcmp(orders[i].name, name) == 0)
            return orders[i].obey(meter, text, error);
    }
    if (strncmp(name, BUILDING_ORDER, strlen(BUILDING_ORDER)) == 0)
        return order_building(meter, name + strlen(BUILDING_ORDER), text, error);
    if (strchr(name, ':'))
        return sim_archives_obey(meter, name, text, error);
    struct param_list params = {0};
    enum status status = model_resolve(meter->model, name, &params, error);
    for (size_t i = 0; status == STATUS_OK && i < params.count; i++)
        status = force_value(meter, params.items[i], text, error);
    param_list_free(&params);
    return status;
}
