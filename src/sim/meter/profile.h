/* What a simulated meter holds and measures, as devices/sim/MODEL.ini gives it. */
#ifndef METERCONF_SIM_METER_PROFILE_H
#define METERCONF_SIM_METER_PROFILE_H

#include "model/model.h"
#include "sim/building/building.h"

#define SIM_NOISE_COUNT 32

/* A slot is a parameter's index, or model->param_count plus one of these. */
enum sim_variable {
    SIM_TIME,
    SIM_ELAPSED,
    SIM_REQUESTS,
    SIM_SETTINGS_SUM,
    SIM_CALIBRATION_SUM,
    SIM_ARGUMENT,
    SIM_BUILDING,
    SIM_NOISE = SIM_BUILDING + BUILDING_NAMES,
    SIM_OWN_VARIABLES = SIM_NOISE + SIM_NOISE_COUNT, /* the profile's own follow */
};

struct sim_rule {
    size_t slot;
    const struct expr *expr;
    bool accumulates; /* the expression is the growth in an hour */
};

struct sim_rules {
    struct sim_rule *items;
    size_t count;
};

struct sim_effect {
    const char *trigger; /* a parameter's or a command's name */
    struct sim_rules rules;
};

struct sim_initial {
    const struct param *param;
    const struct ini_section *section;
    const struct ini_entry *entry;
};

/* How it takes a new time. The expressions are the descriptor's, unless the profile has its own. */
struct sim_clock {
    const struct expr *refused, *gradual, *earliest;
    double slew; /* seconds that a gradual correction makes up in a second */
};

struct sim_command {
    double silent_s;
    bool initialises;
    bool ignored; /* by an order */
};

struct sim_profile {
    struct ini ini;          /* its arena owns all but the model */
    struct ini_section head; /* [sim], with the variant's keys first; faces read wire.* here */
    const char *variant;
    struct model *model; /* for the profile's firmware */
    const char *ident;   /* NULL if the meter has none */
    double clock_offset_s;
    struct sim_clock clock;
    struct sim_command *commands;      /* one for each of the model's */
    const struct expr *reply_delay_ms; /* NULL for the factory's */
    struct param_list link;            /* the settings of the port that is on the bus */

    struct sim_initial *initials;
    size_t initial_count;
    const char **variables;
    size_t variable_count;
    struct sim_rules readings; /* in the order in which they are computed */
    struct sim_effect *effects;
    size_t effect_count;
};

/* `variant` is "" for the plain one. The profile starts zeroed; free it after a failure too. */
enum status sim_profile_load(struct sim_profile *profile, const struct model_info *info,
                             const char *variant, struct error *error);
void sim_profile_free(struct sim_profile *profile);
/* False for a section that is meant for other meters than this one. */
bool sim_profile_holds(struct sim_profile *profile, const struct ini_section *section);

#endif
