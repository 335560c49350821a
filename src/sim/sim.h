/* Simulated meters on a simulated line. They speak real frames, so the real drivers run. */
#ifndef METERCONF_SIM_SIM_H
#define METERCONF_SIM_SIM_H

#include <stdbool.h>

#include "link/stream.h"
#include "model/load/catalog.h"
#include "os/channel.h"

struct sim_bus;
struct sim_meter;
struct zone;

enum sim_pace {
    PACE_INSTANT, /* replies at once */
    PACE_WIRE,    /* bytes and reply delays take their real time */
    PACE_VIRTUAL, /* as PACE_WIRE on a clock that jumps ahead; sim_stream() only */
};

/* What may befall one exchange. man meterconf-simulator describes each. */
enum sim_fault {
    FAULT_NONE,
    FAULT_ECHO,
    FAULT_STRAY_BEFORE,
    FAULT_STRAY_AFTER,
    FAULT_PIECES,
    FAULT_CORRUPT,
    FAULT_CUT,
    FAULT_LOST,
    FAULT_SLOW,
    FAULT_LATE,
    FAULT_FOREIGN,
    FAULT_UNHEARD,
    FAULT_GARBLED,
    FAULT_BUSY,
    FAULT_REFUSED,
    FAULT_IGNORED,
    FAULT_REPEATED,
    FAULT_DROPPED,
    FAULT_HELD,
    FAULT_NO_PATH,
    FAULT_MOVED,
    FAULT_CLOSED,
    FAULT_STUCK,
    FAULT_KINDS,
};

/* This kind and the later ones are drawn only where line:kinds names them. */
#define FAULT_FIRST_RARE FAULT_REPEATED

/* Of the requests that were meant for a meter on the bus. */
struct sim_fault_counts {
    unsigned long long exchanges[FAULT_KINDS];
};

/* Borrows the catalog. */
struct sim_bus *sim_bus_new(const struct catalog *catalog, enum sim_pace pace);
/* Meters that are added later start with that zone's time. Borrows it. */
void sim_bus_set_zone(struct sim_bus *bus, const struct zone *zone);
void sim_bus_free(struct sim_bus *bus);
/* `spec` is MODEL[:VARIANT][@ADDRESS]. The bus owns the meter. `out` may be NULL. Each further
 * meter of one model gets the next serial number. */
enum status sim_bus_add(struct sim_bus *bus, const char *spec, struct sim_meter **out,
                        struct error *error);
/* The meter that the fault `moved` takes the cable to. It has other settings than a meter of its
 * kind, and takes on the link settings of the one that the cable leaves. */
enum status sim_bus_add_twin(struct sim_bus *bus, const char *spec, struct sim_meter **out,
                             struct error *error);
/* Changes every meter on the bus, from any thread, with no level or range check:
 *   NAME=VALUE       a parameter; a reading stays at that value
 *   level=NAME       the jumpers
 *   baud=N, framing=NAME, parity=NAME   the line that it listens to
 *   ignore=NAME      acknowledge writes to that parameter, and keep the old value
 * NAME@ADDRESS=VALUE is for the meter at that address alone, NAME@twin=VALUE for the twin,
 * and line:NAME=VALUE spoils the line. */
enum status sim_bus_control(struct sim_bus *bus, const char *order, struct error *error);
/* The first meter's password, for a demonstration; NULL if it has none. */
const char *sim_bus_password(const struct sim_bus *bus);
/* The clock that the bus's streams and meters run by. */
int64_t sim_bus_now_us(struct sim_bus *bus);

const char *sim_fault_name(enum sim_fault fault);

/* An in-process stream to the bus, which must outlive it. */
struct stream *sim_stream(struct sim_bus *bus);

const struct model *sim_meter_model(const struct sim_meter *meter);
/* What it listens to now. */
struct route sim_meter_route(const struct sim_meter *meter);

/* The bus on a pty or a loopback port. */
struct sim_server;

/* `listen` is NULL for a pty, or "tcp" or "raw" for a free loopback port. */
enum status sim_server_open(struct sim_server **out, struct sim_bus *bus, const char *listen,
                            struct error *error);
/* What a client gives to --port. */
const char *sim_server_port(const struct sim_server *server);
/* Serves until cancelled. Each line from `orders` (NULL for none) is an order as above, and is
 * answered through `answer` with NULL or an error message. */
enum status sim_server_run(struct sim_server *server, struct channel *orders,
                           void (*answer)(const char *problem), const struct cancel *cancel,
                           struct error *error);
void sim_server_close(struct sim_server *server);

#endif
