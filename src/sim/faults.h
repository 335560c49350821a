/* What a bad line does to the exchanges that cross it. The same seed gives the same faults. */
#ifndef METERCONF_SIM_FAULTS_H
#define METERCONF_SIM_FAULTS_H

#include "sim/face/face.h"
#include "sim/gateway.h"
#include "sim/sim.h"
#include "sim/wire.h"

#define SIM_SCRIPT_MAX 32
#define SIM_OVERHEARD_MAX 8

enum sim_jam {
    JAM_OFF,
    JAM_NOISE,
    JAM_MASTER,
};

/* One request and its reply. */
struct sim_exchange {
    struct sim_frame request, reply;
    int64_t sent_us, reply_us;                      /* when each starts */
    const struct line_settings *sending, *replying; /* NULL where bytes take no time */
    const struct sim_meter *meter; /* that it is meant for; NULL if there is none */
    enum framing framing;          /* these two are set along with `meter` */
    struct frame frame;
    bool networked;
    bool converted;     /* by a Modbus TCP gateway with a timeout of its own */
    bool second_client; /* its request, of which our client sees nothing */
    enum sim_fault fault;
    int64_t fault_us; /* the length of a fault that has one */
    int exception;    /* to answer with, instead of carrying it out; else 0 */
};

struct sim_step {
    enum sim_fault fault; /* FAULT_KINDS leaves it to chance */
    long long ms;         /* -1 to draw the fault's length */
    long long times;      /* that are left */
};

/* Faults for the coming exchanges, in order. */
struct sim_script {
    struct sim_step steps[SIM_SCRIPT_MAX];
    size_t count, used;
};

struct sim_span {
    long long min_ms, max_ms;
};

/* Starts zeroed, as a perfect line. */
struct sim_faults {
    unsigned short seed[3];
    double share;   /* of exchanges that get a fault */
    unsigned kinds; /* a bit to each kind that is drawn; 0 for all but the rare ones */
    struct sim_script next, next_write;
    bool echo;
    bool lingers;
    struct sim_span delay, late;
    long long deaf_ms, idle_ms;
    long long client_ms; /* between the second client's requests; 0 if there is none */
    struct sim_gateway gateway;
    long long hole; /* a register's six-digit number, or 0 */
    enum sim_jam jam;

    struct sim_fault_counts counts;
    int64_t replying_until_us, jamming_until_us;
    struct sim_frame overheard_request, overheard_reply; /* what the other master repeats */
    struct sim_frame reads[SIM_OVERHEARD_MAX]; /* the latest, for the second client to repeat */
    size_t read_count;
    int64_t client_due_us;
};

/* faults.c */

/* Picks the exchange's fault, and spoils the request if it is of that kind. */
void sim_faults_choose(struct sim_faults *faults, struct sim_exchange *exchange);
/* Puts on the wire what the client gets of it. */
void sim_faults_deliver(struct sim_faults *faults, struct sim_exchange *exchange,
                        struct sim_wire *wire);
/* Keeps a jammed line jammed. Call it before looking at the wire. */
void sim_faults_jam(struct sim_faults *faults, struct sim_wire *wire, int64_t now_us);
/* False if the request never reaches the meter. */
bool sim_fault_is_heard(enum sim_fault fault);
/* When the second client next asks, or SIM_NEVER. */
int64_t sim_faults_client_due_us(struct sim_faults *faults, int64_t now_us);
/* Begins the exchange that is due. False if the second client has nothing to ask yet. */
bool sim_faults_client_asks(struct sim_faults *faults, int64_t now_us, struct sim_exchange *out);
/* No reply is under way any more. */
void sim_faults_forget(struct sim_faults *faults);

/* fault_orders.c */

/* An order line:NAME=TEXT. */
enum status sim_faults_obey(struct sim_faults *faults, const char *name, const char *text,
                            struct error *error);

#endif
