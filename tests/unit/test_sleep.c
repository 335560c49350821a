/* A laptop that sleeps. This program's clock_gettime() stands in for the C library's. */
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "os/clock.h"
#include "support/testing.h"

static time_t slept_s;

/* As clock_gettime(2) has it, CLOCK_MONOTONIC does not count the time of a suspend. */
// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
int clock_gettime(clockid_t clock, struct timespec *now)
{
    int result = (int)syscall(SYS_clock_gettime, clock, now);
    if (clock == CLOCK_BOOTTIME || clock == CLOCK_REALTIME)
        now->tv_sec += slept_s;
    return result;
}

/* Or the link would see no silence, and trust the cable to be in the same meter. */
TEST(intervals_count_the_time_asleep)
{
    int64_t before_us = monotonic_us();
    slept_s = 3600;
    assert_true(monotonic_us() - before_us >= INT64_C(3600000000));
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(intervals_count_the_time_asleep)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
