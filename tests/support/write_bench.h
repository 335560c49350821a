/* A session with a small simulated meter, over a line that misbehaves when told to. */
#ifndef METERCONF_SUPPORT_WRITE_BENCH_H
#define METERCONF_SUPPORT_WRITE_BENCH_H

#include "job/write/write.h"
#include "support/rig.h"
#include "support/testing.h"
#include "util/strbuf.h"

/* The model "bench" is described in write_bench.c. */
struct bench {
    struct rig *rig;
    struct session *session;
    struct write_plan *plan;
    struct error error;
    struct strbuf notices;

    unsigned requests, write_requests;
    unsigned lose_requests, lose_replies; /* of so many of the next writes */
    bool unplugged;
    void (*after_write)(void); /* called when a write request has reached the meter */
};

extern struct bench bench;

/* Each test starts connected to one "bench" meter. */
#define BENCH_TEST(name) cmocka_unit_test_setup_teardown(name, bench_set_up, bench_tear_down)
int bench_set_up(void **state);
int bench_tear_down(void **state);
/* Starts again with these meters, connected to the one at address 1. */
void bench_restart(const char *specs);

/* `changes` is "a=1; b=2". The plan is left in bench.plan. */
enum status bench_prepare(const char *changes);
enum status bench_commit(const char *confirm);
/* Both, where the first must succeed. */
enum status bench_set(const char *changes);

const struct write_row *bench_row(const char *name);
/* "a:verified b:mismatch", of the plan and of the whole history. Valid until the next call. */
const char *bench_outcomes(void);
const char *bench_history(void);
/* "a b | c": the rows to be written, with a bar between steps. */
const char *bench_steps(void);
/* The plan's warnings, a line each. */
const char *bench_warnings(void);

#endif
