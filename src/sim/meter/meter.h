/* One simulated meter, whatever its protocol: memory, clock, and the rules for a write. */
#ifndef METERCONF_SIM_METER_METER_H
#define METERCONF_SIM_METER_METER_H

#include <stdint.h>

#include "link/frame/frame.h"
#include "model/values.h"
#include "os/zone.h"
#include "sim/meter/profile.h"

struct sim_bus;
struct sim_meter;

#define SIM_FRAME_MAX FRAME_WIRE_MAX

struct sim_frame {
    uint8_t bytes[SIM_FRAME_MAX];
    size_t count;
};

/* The protocol that a meter shows to the line. */
struct sim_face {
    const char *driver;           /* the descriptor's */
    bool has_standard_exceptions; /* so it can say "accepted" and "busy" */
    /* Checks the profile's wire.* keys. If it sets meter->face_state, close() is called. */
    enum status (*open)(struct sim_meter *meter, struct error *error);
    void (*close)(struct sim_meter *meter);
    /* False until the bytes hold a whole frame, to whichever address. The reply starts empty,
     * and stays so for silence. It is sent at the line settings that the request came at. */
    bool (*hear)(struct sim_meter *meter, enum framing framing, const struct sim_frame *heard,
                 struct sim_frame *reply);
};

/* What the simulator keeps beside a parameter's value. */
struct sim_cell {
    double exact;    /* before rounding, so that a total loses no small steps */
    unsigned writes; /* refused ones too */
    bool pinned;     /* no rule changes it */
    bool ignores_writes;
    bool was_ordered;
    double ordered; /* the last number that an order gave it, which it takes whatever the range */
};

struct sim_change {
    const struct param *param;
    struct value value; /* in the parameter's unit */
};

/* A write or a command that has passed its checks. */
struct sim_task {
    const struct sim_change *changes;
    size_t change_count;
    const struct command *command; /* NULL for a write */
    struct value argument;
    int64_t due_us;
};

/* Everything here is guarded by the bus's lock. */
struct sim_meter {
    struct sim_bus *bus;
    struct sim_profile profile;
    const struct model *model;
    const struct sim_face *face;
    void *face_state;
    struct sim_meter *behind, *next_behind; /* a list of the meters that only this one can reach */
    struct sim_archives *archives;
    struct building building;
    struct route route; /* what it listens to */
    /* It checks no range, lets a request cut a number in two, and passes over what is read-only. */
    bool takes_anything;
    bool shows_blanks; /* a float or a time that has no value goes out as all ones, not as 0 */
    bool forgetful;    /* it acknowledges the present request, and does not carry it out */

    struct values *values;
    struct values *trial; /* the state that a write would produce */
    struct sim_cell *cells;
    struct value *variables;
    unsigned *command_runs;
    unsigned long long requests;

    int64_t started_us, now_us, measured_us; /* by the bus's clock */
    int64_t silent_until_us;
    double clock_at_start;
    double clock_owed_s; /* what a gradual correction has yet to make up */
    bool changed;        /* since the readings were computed */

    int64_t lag_us, busy_after_write_us, busy_until_us;
    bool accepts;           /* it answers a write with exception 5 */
    struct sim_task *tasks; /* that wait for the lag, oldest first */
    size_t task_count;
    unsigned long long tasks_taken;
};

/* meter.c */
enum status sim_meter_new(struct sim_meter **out, const struct model_info *info,
                          const struct sim_face *face, const char *variant, const struct zone *zone,
                          int64_t now_us, struct error *error);
/* Accepts NULL. */
void sim_meter_free(struct sim_meter *meter);
/* Stores a value at the meter's precision, with no check and no side effect. */
void sim_meter_store(struct sim_meter *meter, const struct param *param, const struct value *value);
/* The same, and the clock, the route and the readings follow it. */
void sim_meter_put(struct sim_meter *meter, const struct param *param, const struct value *value);
/* One request's changes: all or none. STATUS_DENIED for the level, STATUS_INVALID for a range. */
enum status sim_meter_write(struct sim_meter *meter, const struct sim_change *changes,
                            size_t count);
/* Stores changes that were checked. */
void sim_meter_commit(struct sim_meter *meter, const struct sim_change *changes, size_t count);
/* Gives their defaults to the settings up to that level, but for identity, link, clock and totals.
 */
void sim_meter_initialise(struct sim_meter *meter, int level);
enum status sim_meter_set_level(struct sim_meter *meter, const char *name, struct error *error);

/* commands.c */
/* STATUS_DENIED if the level is too low, STATUS_INVALID if the argument is out of range. */
enum status sim_meter_run(struct sim_meter *meter, const struct command *command,
                          const struct value *argument);
/* Carries out a command that was checked. */
void sim_meter_carry_out(struct sim_meter *meter, const struct command *command,
                         const struct value *argument);
bool sim_meter_refuses_time(const struct sim_meter *meter, double time);
/* At once, or gradually. */
void sim_meter_take_time(struct sim_meter *meter, double time);

/* slow.c */
/* Carries the task out: now, or after the meter's lag. */
void sim_meter_undertake(struct sim_meter *meter, struct sim_task task);
/* Carries out the tasks that are due by then. It costs nothing if there are none. */
void sim_meter_catch_up(struct sim_meter *meter, int64_t now_us);
void sim_meter_drop_tasks(struct sim_meter *meter);
enum status sim_order_lag(struct sim_meter *meter, const char *text, struct error *error);
enum status sim_order_accept(struct sim_meter *meter, const char *text, struct error *error);
enum status sim_order_busy(struct sim_meter *meter, const char *text, struct error *error);
enum status sim_order_busy_after_write(struct sim_meter *meter, const char *text,
                                       struct error *error);

/* readings.c */
/* Brings the clock, the readings and the totals up to that moment. */
void sim_meter_measure(struct sim_meter *meter, int64_t now_us);
/* The same, after sim_meter_catch_up(). */
void sim_meter_advance(struct sim_meter *meter, int64_t now_us);
/* Wall-clock seconds, with their fraction. */
double sim_meter_clock(const struct sim_meter *meter);
void sim_meter_set_clock(struct sim_meter *meter, double time);
/* Smooth, within ±1, and the same in every run. */
double sim_noise(int channel, double time_s);
/* Evaluates one of the profile's expressions. */
struct value sim_meter_eval(const struct sim_meter *meter, const struct expr *expr);
/* Does what the profile says follows a write to that parameter, or that command. */
void sim_meter_apply_effects(struct sim_meter *meter, const char *trigger);

/* route.c */
/* Moves the route if the parameter is a link setting of the port on the bus. */
void sim_meter_follow(struct sim_meter *meter, const struct param *param);
/* Moves the route, and makes that port's settings say so where they can. */
void sim_meter_set_route(struct sim_meter *meter, const struct route *route);
/* Puts every port's settings back to the factory's. */
void sim_meter_reset_link(struct sim_meter *meter);
int64_t sim_meter_reply_delay_us(const struct sim_meter *meter);

/* orders.c */
/* One order of sim_bus_control(), split at its "=". */
enum status sim_meter_obey(struct sim_meter *meter, const char *name, const char *text,
                           struct error *error);

#endif
