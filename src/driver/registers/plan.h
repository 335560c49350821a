/* Finds the cheapest block requests that fetch a set of values from one table. No I/O. */
#ifndef METERCONF_DRIVER_REGISTERS_PLAN_H
#define METERCONF_DRIVER_REGISTERS_PLAN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "link/frame/route.h"

#define TABLE_SIZE 65536
/* How far a request may be widened to make it safe. */
#define PLAN_PADDING_MAX 8

/* What is known of one address. */
enum cell {
    CELL_DEFINED = 1 << 0, /* it may be read, though nobody asked for it */
    CELL_INSIDE = 1 << 1,  /* a value that starts before it goes on here */
    CELL_BREAK = 1 << 2,   /* the meter refuses a request that runs into it from before */
    CELL_SECRET = 1 << 3,  /* its contents stay out of the trace */
    CELL_BARRED = 1 << 4,  /* the meter has refused a widened request that starts here */
};

/* A run of registers or bits. */
struct extent {
    int address;
    int count;
};

struct plan_cost {
    int64_t request_us; /* both envelopes, the reply delay and the silences */
    int64_t byte_us;    /* each byte of data */
    /* The risk in a request as long as the one before: the link asks again if the replies are
     * equal, as those for two blocks of zeros are. */
    int64_t same_length_us;
};

struct plan_rules {
    const uint8_t *cells; /* TABLE_SIZE of them */
    int unit_bits;        /* 16 for registers, 1 for coils and discrete inputs */
    int count_max;
    struct plan_cost cost;
    bool (*is_safe)(const void *context, struct extent request);
    const void *context;
};

/* One request, and the values that it fetches. */
struct plan_step {
    struct extent request; /* its count is 0 for a value that no allowed request reaches */
    size_t first;
    size_t count;
};

struct plan_cost plan_cost_at(const struct route *route, int reply_delay_ms);
int64_t plan_request_us(const struct plan_rules *rules, int count);

/* The order that read_plan() needs: by address, and the longer first. */
int extent_compare(struct extent left, struct extent right);
/* Values may overlap, and each lies whole in its request. `steps` has room for `count` of them.
 * Returns how many there are. */
size_t read_plan(const struct plan_rules *rules, const struct extent *values, size_t count,
                 struct plan_step *steps);

#endif
