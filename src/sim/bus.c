/* The meters on a bus, its clock and its orders. */
#include <stdlib.h>
#include <string.h>

#include "os/clock.h"
#include "sim/bus_parts.h"
#include "sim/face/face.h"
#include "util/number.h"
#include "util/text.h"

/* Not 0, which stands for "never" in what is stamped by a link's clock. */
#define VIRTUAL_START_US 1000000
#define LINE_ORDER "line:"
#define ANY_ADDRESS (-1)
#define AT_TWIN (-2)

struct sim_bus *sim_bus_new(const struct catalog *catalog, enum sim_pace pace)
{
    struct sim_bus *bus = mem_alloc(1, sizeof *bus);
    bus->catalog = catalog;
    bus->pace = pace;
    bus->virtual_us = VIRTUAL_START_US;
    bus->lock = mutex_new();
    return bus;
}

void sim_bus_set_zone(struct sim_bus *bus, const struct zone *zone)
{
    bus->zone = zone;
}

void sim_bus_free(struct sim_bus *bus)
{
    if (!bus)
        return;
    for (size_t i = 0; i < bus->station_count; i++)
        sim_meter_free(bus->stations[i].meter);
    free(bus->stations);
    mutex_free(bus->lock);
    free(bus);
}

int64_t sim_bus_enter(struct sim_bus *bus)
{
    mutex_lock(bus->lock);
    return bus->pace == PACE_VIRTUAL ? bus->virtual_us : monotonic_us();
}

void sim_bus_leave(struct sim_bus *bus)
{
    mutex_unlock(bus->lock);
}

int64_t sim_bus_now_us(struct sim_bus *bus)
{
    int64_t now_us = sim_bus_enter(bus);
    sim_bus_leave(bus);
    return now_us;
}

const char *sim_bus_password(const struct sim_bus *bus)
{
    const struct sim_meter *first = bus->station_count ? bus->stations[0].meter : NULL;
    return first ? ini_get(&first->profile.head, "wire.password", NULL) : NULL;
}

unsigned sim_bus_poll(struct sim_bus *bus, struct channel *const *channels, size_t count,
                      int64_t until_us, const struct cancel *cancel)
{
    int64_t now_us = sim_bus_enter(bus);
    int64_t left_us = until_us > now_us ? until_us - now_us : 0;
    bool jumps = bus->pace == PACE_VIRTUAL && until_us != SIM_NEVER;
    if (jumps)
        bus->virtual_us += left_us;
    sim_bus_leave(bus);
    return jumps ? 0 : channel_wait(channels, count, until_us, cancel);
}

/* Ends the text at the mark, and returns what followed; NULL if there is no mark. */
static char *cut_at(char *text, char mark)
{
    char *at = strchr(text, mark);
    if (at)
        *at++ = '\0';
    return at;
}

static enum status make_meter(struct sim_bus *bus, char *spec, struct sim_meter **out,
                              struct error *error)
{
    const char *address_text = cut_at(spec, '@');
    const char *variant = cut_at(spec, ':');
    const struct model_info *info;
    TRY(catalog_find(bus->catalog, spec, &info, error));
    long long address = 0;
    if (address_text &&
        !number_parse_int(address_text, info->address_min, info->address_max, &address))
        return FAIL(error, STATUS_INVALID, _("The %s takes an address from %d to %d, not \"%s\"."),
                    info->name, info->address_min, info->address_max, address_text);
    const struct sim_face *face = sim_face_find(info->driver);
    if (!face)
        return FAIL(error, STATUS_UNSUPPORTED, _("The simulator does not speak the protocol %s."),
                    info->driver);
    enum status status = sim_meter_new(out, info, face, variant ? variant : "", bus->zone,
                                       sim_bus_now_us(bus), error);
    if (status == STATUS_OK && address_text) {
        struct route route = (*out)->route;
        route.address = (int)address;
        sim_meter_set_route(*out, &route);
    }
    return status;
}

/* No two real meters share a serial number, and the write guard tells them apart by it. */
static void number_meter(const struct sim_bus *bus, struct sim_meter *meter)
{
    const struct param *serial = meter->model->serial;
    if (!serial)
        return;
    struct value value = values_get(meter->values, serial);
    double earlier = 0, number = value.number;
    for (size_t i = 0; i < bus->station_count; i++)
        earlier += strcmp(bus->stations[i].meter->model->info.name, meter->model->info.name) == 0;
    if (!earlier || (value.kind != VALUE_NUMBER && !number_parse(value.text, &number)))
        return;
    if (value.kind == VALUE_TEXT)
        number_format(value.text, number + earlier);
    else
        value.number += earlier;
    sim_meter_put(meter, serial, &value);
}

static enum status add_station(struct sim_bus *bus, const char *spec, struct sim_meter *relay,
                               bool twin, struct sim_meter **out, struct error *error)
{
    struct sim_meter *meter = NULL;
    char *copy = mem_strdup(spec);
    enum status status = make_meter(bus, copy, &meter, error);
    free(copy);
    *out = meter;
    if (status != STATUS_OK)
        return status;
    meter->bus = bus;
    sim_bus_enter(bus);
    number_meter(bus, meter);
    bus->stations = mem_grow(bus->stations, bus->station_count, sizeof *bus->stations);
    bus->stations[bus->station_count++] =
        (struct station){.meter = meter, .relay = relay, .twin = twin};
    if (twin)
        sim_twin_vary(meter);
    if (relay) {
        struct sim_meter **end = &relay->behind;
        while (*end)
            end = &(*end)->next_behind;
        *end = meter;
        struct route route = meter->route;
        route.framing = FRAMING_VZLET_485;
        sim_meter_set_route(meter, &route);
    }
    sim_bus_leave(bus);
    return STATUS_OK;
}

static enum status add_meter(struct sim_bus *bus, const char *spec, bool twin,
                             struct sim_meter **out, struct error *error)
{
    struct sim_meter *meter = NULL, *other = NULL;
    enum status status = add_station(bus, spec, NULL, twin, &meter, error);
    const char *behind = meter ? ini_get(&meter->profile.head, "wire.behind", NULL) : NULL;
    const char **specs = NULL;
    size_t count = behind ? ini_split(&meter->profile.ini.arena, behind, &specs) : 0;
    for (size_t i = 0; i < count && status == STATUS_OK; i++)
        status = add_station(bus, specs[i], meter, twin, &other, error);
    if (out)
        *out = meter;
    return status;
}

enum status sim_bus_add(struct sim_bus *bus, const char *spec, struct sim_meter **out,
                        struct error *error)
{
    return add_meter(bus, spec, false, out, error);
}

enum status sim_bus_add_twin(struct sim_bus *bus, const char *spec, struct sim_meter **out,
                             struct error *error)
{
    return add_meter(bus, spec, true, out, error);
}

enum stream_kind sim_bus_stream_kind(const struct sim_bus *bus)
{
    return bus->stream_kind;
}

/* On a mixed bus it is enough that one meter takes the order. */
static enum status pass_order(struct sim_bus *bus, long long address, const char *name,
                              const char *text, struct error *error)
{
    enum status status = FAIL(error, STATUS_INVALID, _("No simulated meter has that address."));
    int64_t now_us = sim_bus_enter(bus);
    for (size_t i = 0; i < bus->station_count; i++) {
        struct sim_meter *meter = bus->stations[i].meter;
        if (bus->stations[i].twin != (address == AT_TWIN) ||
            (address >= 0 && meter->route.address != address))
            continue;
        sim_meter_advance(meter, now_us);
        if (sim_meter_obey(meter, name, text, error) == STATUS_OK)
            status = STATUS_OK;
    }
    sim_bus_leave(bus);
    return status;
}

static enum status spoil_line(struct sim_bus *bus, const char *name, const char *text,
                              struct error *error)
{
    if (strcmp(name, "twin") == 0)
        return sim_bus_add_twin(bus, text, NULL, error);
    sim_bus_enter(bus);
    enum status status = sim_faults_obey(&bus->faults, name, text, error);
    sim_bus_leave(bus);
    return status;
}

static bool parse_addressee(const char *text, long long *out)
{
    *out = AT_TWIN;
    return strcmp(text, "twin") == 0 || number_parse_int(text, 0, UINT8_MAX, out);
}

enum status sim_bus_control(struct sim_bus *bus, const char *order, struct error *error)
{
    char *copy = mem_strdup(order);
    char *text = cut_at(copy, '=');
    char *address_text = cut_at(copy, '@');
    long long address = ANY_ADDRESS;
    enum status status;
    if (!text || (address_text && !parse_addressee(text_trim(address_text), &address)))
        status = FAIL(error, STATUS_INVALID,
                      _("\"%s\" is not an order. Write NAME=VALUE or NAME@ADDRESS=VALUE."), order);
    else if (!address_text && strncmp(copy, LINE_ORDER, strlen(LINE_ORDER)) == 0)
        status = spoil_line(bus, text_trim(copy + strlen(LINE_ORDER)), text_trim(text), error);
    else
        status = pass_order(bus, address, text_trim(copy), text_trim(text), error);
    free(copy);
    return status;
}

const struct model *sim_meter_model(const struct sim_meter *meter)
{
    return meter->model;
}

struct route sim_meter_route(const struct sim_meter *meter)
{
    sim_bus_enter(meter->bus);
    struct route route = meter->route;
    sim_bus_leave(meter->bus);
    return route;
}
