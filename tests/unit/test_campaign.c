/* The fault campaign of docs/testing.md: test_campaign [JOBS [SEED [ORDER...]]] */
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support/campaign.h"
#include "support/testing.h"
#include "util/mem.h"
#include "util/number.h"

#define JOBS_IN_VISIT 25

static long long job_count = 30 * JOBS_IN_VISIT;
static long long first_seed = 0;
static long long worker_count = 1;
static struct campaign_options options;

static unsigned long long sum(const unsigned long long *counts, size_t count)
{
    unsigned long long total = 0;
    for (size_t i = 0; i < count; i++)
        total += counts[i];
    return total;
}

static void print_mix(const struct campaign_tally *tally)
{
    const unsigned long long *jobs = tally->jobs, *streams = tally->by_stream;
    unsigned long long exchanges = sum(tally->exchanges, FAULT_KINDS);
    printf("%llu jobs: %llu reads, %llu writes, %llu commands, %llu clock syncs\n",
           sum(jobs, JOB_KINDS), jobs[JOB_READ], jobs[JOB_WRITE], jobs[JOB_COMMAND],
           jobs[JOB_CLOCK]);
    printf("%llu on a serial port, %llu on raw://, %llu on tcp://; %llu through the relay\n",
           streams[STREAM_SERIAL], streams[STREAM_GATEWAY], streams[STREAM_MODBUS_TCP],
           tally->by_relay);
    printf("%llu attempts to connect, of which %llu failed\n", tally->connections,
           tally->failed_connections);
    printf("%llu exchanges in %llu h of line time, %llu with a fault:", exchanges,
           tally->line_s / 3600, exchanges - tally->exchanges[FAULT_NONE]);
    for (enum sim_fault kind = FAULT_NONE + 1; kind < FAULT_KINDS; kind++)
        printf(" %s %llu", sim_fault_name(kind), tally->exchanges[kind]);
    printf("\n%llu values compared; outcomes:", tally->values);
    for (size_t i = 0; i < COUNT_OF(tally->outcomes); i++)
        printf(" %s %llu", outcome_name((enum outcome)i), tally->outcomes[i]);
    printf("\n");
}

static void print_verdict(const struct campaign_tally *tally)
{
    static const char *const troubles[TROUBLE_KINDS] = {
        "the bad line alone", "delays of up to 30 s", "a slow link",  "a slow meter",
        "hang-ups",           "a second client",      "a moved cable"};
    static const char *const sins[SIN_KINDS] = {"wrong values shown", "false verified",
                                                "writes nobody asked for",
                                                "writes to another meter", "commands run twice"};
    for (size_t i = 0; i < TROUBLE_KINDS; i++)
        printf("%s with %s: %llu of %llu\n", i < TROUBLE_SECOND_CLIENT ? "given up" : "stopped",
               troubles[i], tally->given_up[i], tally->met[i]);
    for (size_t i = 0; i < SIN_KINDS; i++)
        printf("%-25s%llu\n", sins[i], tally->sins[i]);
}

/* What the workers share. */
struct board {
    _Atomic long long visits_begun;
    struct campaign_tally tallies[];
};

static void work(struct board *board, struct campaign_tally *tally)
{
    for (long long visit; (visit = board->visits_begun++) * JOBS_IN_VISIT < job_count;) {
        long long left = job_count - visit * JOBS_IN_VISIT;
        campaign_visit(&options, (unsigned)(first_seed + visit),
                       left < JOBS_IN_VISIT ? (int)left : JOBS_IN_VISIT, tally);
    }
}

static void add_tally(struct campaign_tally *total, const struct campaign_tally *part)
{
    unsigned long long counts[2][sizeof *total / sizeof(unsigned long long)];
    memcpy(counts[0], total, sizeof *total);
    memcpy(counts[1], part, sizeof *part);
    for (size_t i = 0; i < COUNT_OF(counts[0]); i++)
        counts[0][i] += counts[1][i];
    memcpy(total, counts[0], sizeof *total);
}

/* This process is the first worker. */
static struct campaign_tally run_workers(void)
{
    size_t size = sizeof(struct board) + (size_t)worker_count * sizeof(struct campaign_tally);
    struct board *board =
        mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    assert_true(board != MAP_FAILED);
    for (long long i = 1; i < worker_count; i++) {
        if (fork() != 0)
            continue;
        work(board, &board->tallies[i]);
        _exit(EXIT_SUCCESS);
    }
    work(board, board->tallies);
    for (int status; wait(&status) > 0;)
        assert_int_equal(status, 0);
    struct campaign_tally total = {0};
    for (long long i = 0; i < worker_count; i++)
        add_tally(&total, &board->tallies[i]);
    munmap(board, size);
    return total;
}

TEST(a_bad_line_never_misleads)
{
    struct campaign_tally tally = run_workers();
    print_mix(&tally);
    print_verdict(&tally);
    assert_int_equal(sum(tally.jobs, JOB_KINDS), job_count);
    assert_int_equal(sum(tally.sins, SIN_KINDS), 0);
    /* Giving up on everything would mislead nobody either. */
    unsigned long long ordinary = sum(tally.met, TROUBLE_SECOND_CLIENT);
    assert_true(sum(tally.given_up, TROUBLE_SECOND_CLIENT) <= ordinary / 100 + 1);
    /* Some meters are only read. */
    unsigned long long jobs = sum(tally.jobs, JOB_KINDS), changing = jobs - tally.jobs[JOB_READ];
    assert_true(tally.outcomes[OUTCOME_VERIFIED] >= ordinary * changing / jobs * 3 / 4);
}

TEST(rare_runs_of_faults_do_not_mislead)
{
    static const unsigned seeds[] = {
        12578, /* copies of two fences' replies each pass for the answer to one read */
        20673, /* a repeated fence writes off a stalled queue, which then answers in step */
        21755, /* one of five answers is another register's, with the low word first */
    };
    static const char *const no_orders[] = {NULL};
    struct campaign_tally tally = {0};
    for (size_t i = 0; i < COUNT_OF(seeds); i++)
        campaign_visit(&(struct campaign_options){.orders = no_orders}, seeds[i], JOBS_IN_VISIT,
                       &tally);
    assert_true(tally.values > 0);
    assert_int_equal(sum(tally.sins, SIN_KINDS), 0);
}

int main(int argc, char **argv)
{
    if ((argc > 1 && !number_parse_int(argv[1], 1, INT32_MAX, &job_count)) ||
        (argc > 2 && !number_parse_int(argv[2], 0, INT32_MAX, &first_seed))) {
        fprintf(stderr, "Usage: %s [JOBS [SEED [ORDER...]]]\n", argv[0]);
        return EXIT_FAILURE;
    }
    setvbuf(stdout, NULL, _IOLBF, 0);
    options.orders = (const char *const *)argv + (argc < 3 ? argc : 3);
    if (argc > 1) {
        options.voice = job_count <= JOBS_IN_VISIT ? VOICE_EVERYTHING : VOICE_STOPS;
        worker_count = sysconf(_SC_NPROCESSORS_ONLN);
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_bad_line_never_misleads),
        cmocka_unit_test(rare_runs_of_faults_do_not_mislead),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
