/* The building's words: in a profile's expressions, and in orders. */
#include <stdlib.h>
#include <string.h>

#include "sim/building/building.h"
#include "util/i18n.h"
#include "util/mem.h"
#include "util/number.h"
#include "util/str.h"
#include "util/text.h"
#include "util/walltime.h"

#define DAY_S 86400
#define DAYS_AGO_MAX 36500
#define NUMBER_MAX 1000

bool building_find_name(const char *name, size_t *out)
{
    static const char *const circuits[BUILDING_CIRCUITS] = {"heating.", "hot_water."};
    static const char *const figures[BUILDING_FIGURES] = {
        "t1",   "t2",    "outdoor", "v1",   "v2",   "m1",     "m2",
        "heat", "heat1", "heat2",   "cold", "work", "failed", "unpowered"};
    for (size_t i = 0; i < BUILDING_NAMES; i++) {
        const char *circuit = circuits[i / BUILDING_FIGURES];
        if (strncmp(name, circuit, strlen(circuit)) == 0 &&
            strcmp(name + strlen(circuit), figures[i % BUILDING_FIGURES]) == 0) {
            *out = i;
            return true;
        }
    }
    return false;
}

/* A date, or "-10d" for the midnight ten days before the last one. */
static bool parse_time(char *text, int64_t now, int64_t *out)
{
    text = text_trim(text);
    size_t length = strlen(text);
    long long days;
    if (length == 0 || text[length - 1] != 'd')
        return walltime_parse(text, out);
    text[length - 1] = '\0';
    if (!number_parse_int(text, -DAYS_AGO_MAX, 0, &days))
        return false;
    *out = (now / DAY_S + days) * DAY_S;
    return true;
}

static bool parse_number(const char *text, double *out)
{
    double number;
    if (!number_parse(text, &number) || number < 0 || number > NUMBER_MAX)
        return false;
    *out = number;
    return true;
}

/* FROM[..TO][*FACTOR] */
static bool parse_fault(char *text, int64_t now, struct building_fault *fault)
{
    char *from = str_field(&text, "*"), *to = strstr(from, "..");
    if (to)
        *to = '\0';
    return parse_time(from, now, &fault->from) && (!to || parse_time(to + 2, now, &fault->to)) &&
           fault->from < fault->to &&
           (!text || (fault->factor != 0 && parse_number(text_trim(text), &fault->factor)));
}

static enum status plant(struct building *building, struct building_fault fault, const char *text,
                         int64_t now, struct error *error)
{
    if (building->fault_count == BUILDING_FAULTS_MAX)
        return FAIL(error, STATUS_INVALID, _("A building takes at most %d faults."),
                    BUILDING_FAULTS_MAX);
    char *copy = mem_strdup(text);
    bool understood = parse_fault(copy, now, &fault);
    free(copy);
    if (!understood)
        return FAIL(error, STATUS_INVALID,
                    _("\"%s\" is not a fault's time. Write 2026-11-10, 2026-11-10..2026-11-14 or "
                      "-10d..-6d; a fault of a flow or of the heat may add a factor, as in *2.5."),
                    text);
    building->faults[building->fault_count++] = fault;
    return STATUS_OK;
}

static enum status set_switch(bool *flag, const char *text, struct error *error)
{
    if (strcmp(text, "on") != 0 && strcmp(text, "off") != 0)
        return FAIL(error, STATUS_INVALID, _("\"%s\" is neither on nor off."), text);
    *flag = strcmp(text, "on") == 0;
    return STATUS_OK;
}

enum status building_obey(struct building *building, const char *name, const char *text,
                          int64_t now, struct error *error)
{
    /* As enum building_trouble, with the factor that each has unless the order gives one. */
    static const struct {
        const char *name;
        double factor;
    } troubles[] = {
        {"supply-flow", 2.5}, {"return-flow", 0.9}, {"both-flows", 2.5}, {"heat", 1.1},
        {"swapped", 0},       {"bypass", 0},        {"stuck-supply", 0}, {"stuck-return", 0},
        {"failed", 0},        {"unpowered", 0},     {"still", 0},
    };
    for (size_t i = 0; i < COUNT_OF(troubles); i++) {
        struct building_fault fault = {(enum building_trouble)i, 0, INT64_MAX, troubles[i].factor};
        if (strcmp(troubles[i].name, name) == 0)
            return plant(building, fault, text, now, error);
    }
    if (strcmp(name, "seasons") == 0)
        return set_switch(&building->seasons, text, error);
    if (strcmp(name, "throttled") == 0)
        return set_switch(&building->throttled, text, error);
    long long seed;
    if (strcmp(name, "seed") == 0 && number_parse_int(text, 0, UINT32_MAX, &seed)) {
        building->seed = (uint32_t)seed;
        return STATUS_OK;
    }
    if (strcmp(name, "draw-off") == 0 && parse_number(text, &building->draw_off))
        return STATUS_OK;
    return FAIL(error, STATUS_INVALID,
                _("The building has no order %s=%s. See man meterconf-simulator."), name, text);
}
