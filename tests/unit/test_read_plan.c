#include "support/testing.h"

#include <stdlib.h>

#include "driver/registers/plan.h"
#include "util/mem.h"

#define WORLD 24
#define VALUES_MAX 10
#define IMPOSSIBLE INT64_MAX

static uint8_t cells[TABLE_SIZE];

static bool always_safe(const void *context, struct extent request)
{
    (void)context, (void)request;
    return true;
}

static bool safe_unless_from(const void *context, struct extent request)
{
    return request.address != *(const int *)context;
}

/* 4800 8N1 with a 50 ms delay, and the first `defined` registers readable. */
static struct plan_rules slow_line(size_t defined)
{
    memset(cells, 0, sizeof cells);
    memset(cells, CELL_DEFINED, defined);
    struct route route = {{4800, 8, PARITY_NONE, 1}, FRAMING_RTU, 1};
    return (struct plan_rules){cells, 16, 120, plan_cost_at(&route, 50), always_safe, NULL};
}

static void assert_request(const struct plan_step *step, int address, int count)
{
    assert_int_equal(step->request.address, address);
    assert_int_equal(step->request.count, count);
}

TEST(a_request_costs_its_bytes_silences_and_delay)
{
    /* 8 + 5 bytes and two silences of 3.5, at 2083 us each. */
    struct plan_cost rtu = slow_line(0).cost;
    assert_in_range(rtu.request_us, 91660, 91670);
    assert_in_range(rtu.byte_us, 2083, 2084);
    /* ":010300000001FB\r\n" is 17 characters, and a reply with no data would be 11. */
    struct route route = {{9600, 8, PARITY_NONE, 1}, FRAMING_ASCII, 1};
    struct plan_cost ascii = plan_cost_at(&route, 0);
    assert_in_range(ascii.request_us, 29160, 29170);
    assert_in_range(ascii.byte_us, 2083, 2084);
}

TEST(a_gap_is_read_only_when_that_is_cheaper)
{
    struct plan_rules rules = slow_line(200);
    struct plan_step steps[2];
    assert_int_equal(read_plan(&rules, (struct extent[]){{0, 1}, {22, 1}}, 2, steps), 1);
    assert_request(&steps[0], 0, 23);
    assert_int_equal(read_plan(&rules, (struct extent[]){{0, 1}, {24, 2}}, 2, steps), 2);
    assert_request(&steps[1], 24, 2);
    rules.unit_bits = 1;
    assert_int_equal(read_plan(&rules, (struct extent[]){{0, 1}, {100, 1}}, 2, steps), 1);
}

TEST(neighbouring_requests_differ_in_length_where_that_is_cheap)
{
    struct plan_rules rules = slow_line(200);
    rules.count_max = 4;
    struct extent values[10];
    for (int i = 0; i < 10; i++)
        values[i] = (struct extent){i, 1};
    struct plan_step steps[10];
    assert_int_equal(read_plan(&rules, values, 10, steps), 3);
    assert_int_not_equal(steps[0].request.count, steps[1].request.count);
    assert_int_not_equal(steps[1].request.count, steps[2].request.count);
}

TEST(a_long_run_is_cut_at_its_widest_gap)
{
    struct plan_rules rules = slow_line(200);
    rules.count_max = 20;
    struct extent values[] = {{0, 2}, {16, 2}, {18, 2}, {20, 2}};
    struct plan_step steps[4];
    assert_int_equal(read_plan(&rules, values, 4, steps), 2);
    assert_request(&steps[0], 0, 2);
    assert_request(&steps[1], 16, 6);
}

TEST(an_unsafe_request_starts_one_whole_value_earlier)
{
    struct plan_rules rules = slow_line(300);
    int unsafe = 0xFD;
    rules.is_safe = safe_unless_from;
    rules.context = &unsafe;
    cells[0xFC] |= CELL_INSIDE;
    struct plan_step step;
    assert_int_equal(read_plan(&rules, &(struct extent){0xFD, 1}, 1, &step), 1);
    assert_request(&step, 0xFB, 3);
    cells[0xFC] = 0;
    assert_int_equal(read_plan(&rules, &(struct extent){0xFD, 1}, 1, &step), 1);
    assert_int_equal(step.request.count, 0);
}

TEST(the_ends_of_the_table_are_in_reach)
{
    struct plan_rules rules = slow_line(TABLE_SIZE);
    struct plan_step steps[3];
    struct extent values[] = {{0, 1}, {65533, 1}, {65534, 2}};
    assert_int_equal(read_plan(&rules, values, 3, steps), 2);
    assert_request(&steps[1], 65533, 3);
    assert_int_equal(read_plan(&rules, values, 0, steps), 0);
}

/* A small random table, and the values that are wanted from it. */
struct world {
    struct plan_rules rules;
    struct extent values[VALUES_MAX];
    size_t count;
    unsigned salt; /* decides which requests are unsafe; 0 for none */
};

static int pick(unsigned *seed, int limit)
{
    return rand_r(seed) % limit;
}

static bool safe_by_hash(const void *context, struct extent request)
{
    unsigned salt = *(const unsigned *)context;
    unsigned mixed = (request.address * 131U + request.count + salt) * 2654435761U;
    return salt == 0 || (mixed >> 16) % 4 != 0;
}

static void make_world(struct world *world, unsigned seed)
{
    *world = (struct world){.rules = slow_line(0)};
    world->rules.count_max = 4 + pick(&seed, 6);
    world->rules.cost = (struct plan_cost){1 + pick(&seed, 16), 1, 0};
    world->rules.is_safe = safe_by_hash;
    world->rules.context = &world->salt;
    world->salt = pick(&seed, 2) * (1U + pick(&seed, 1000));
    for (int at = 0, size; at < WORLD - 4; at += size) {
        size = (int[]){1, 1, 2, 2, 4}[pick(&seed, 5)];
        if (pick(&seed, 8) == 0)
            continue;
        for (int i = 0; i < size; i++)
            cells[at + i] = CELL_DEFINED | (i ? CELL_INSIDE : 0);
        cells[at] |= pick(&seed, 12) == 0 ? CELL_BREAK : 0;
        /* Two copies stand for parts of one register. */
        for (int copies = (int[]){0, 0, 1, 1, 1, 2}[pick(&seed, 6)]; copies > 0; copies--)
            if (world->count < VALUES_MAX)
                world->values[world->count++] = (struct extent){at, size};
    }
}

static bool is_legal(const struct world *world, struct extent request)
{
    for (int i = 0; i < request.count; i++) {
        uint8_t cell = cells[request.address + i];
        if (!(cell & CELL_DEFINED) || (cell & (i ? CELL_BREAK : CELL_INSIDE)))
            return false;
    }
    return !(cells[request.address + request.count] & CELL_INSIDE) &&
           request.count <= world->rules.count_max && safe_by_hash(&world->salt, request);
}

static unsigned values_within(const struct world *world, struct extent request)
{
    unsigned set = 0;
    for (size_t i = 0; i < world->count; i++) {
        struct extent value = world->values[i];
        if (value.address >= request.address &&
            value.address + value.count <= request.address + request.count)
            set |= 1U << i;
    }
    return set;
}

/* The cheapest set of legal requests, of any shape, that covers every value that can be covered. */
static int64_t brute_force(const struct world *world, unsigned *reachable)
{
    static int64_t best[1 << VALUES_MAX];
    for (size_t set = 0; set < COUNT_OF(best); set++)
        best[set] = set ? IMPOSSIBLE : 0;
    *reachable = 0;
    for (int address = 0; address < WORLD; address++) {
        for (int count = 1; address + count <= WORLD; count++) {
            if (!is_legal(world, (struct extent){address, count}))
                continue;
            unsigned covered = values_within(world, (struct extent){address, count});
            int64_t cost = world->rules.cost.request_us + 2 * count;
            *reachable |= covered;
            for (unsigned set = 0; set < 1U << world->count; set++)
                if (best[set] != IMPOSSIBLE && best[set] + cost < best[set | covered])
                    best[set | covered] = best[set] + cost;
        }
    }
    return best[*reachable];
}

TEST(plans_are_legal_and_as_cheap_as_brute_force)
{
    for (unsigned seed = 1; seed <= 3000; seed++) {
        struct world world;
        make_world(&world, seed);
        struct plan_step steps[VALUES_MAX];
        size_t step_count = read_plan(&world.rules, world.values, world.count, steps);
        int64_t cost = 0;
        unsigned covered = 0;
        size_t next = 0;
        for (const struct plan_step *step = steps; step < steps + step_count; step++) {
            assert_int_equal(step->first, next);
            next += step->count;
            if (step->request.count == 0)
                continue;
            unsigned claimed = ((1U << step->count) - 1) << step->first;
            assert_true(is_legal(&world, step->request));
            assert_int_equal(values_within(&world, step->request) & claimed, claimed);
            covered |= claimed;
            cost += plan_request_us(&world.rules, step->request.count);
        }
        assert_int_equal(next, world.count);
        unsigned reachable = 0;
        int64_t best = brute_force(&world, &reachable);
        if (cost != best || covered != reachable)
            fail_msg("seed %u: cost %lld for %x, but %lld is possible for %x", seed,
                     (long long)cost, covered, (long long)best, reachable);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_request_costs_its_bytes_silences_and_delay),
        cmocka_unit_test(a_gap_is_read_only_when_that_is_cheaper),
        cmocka_unit_test(neighbouring_requests_differ_in_length_where_that_is_cheap),
        cmocka_unit_test(a_long_run_is_cut_at_its_widest_gap),
        cmocka_unit_test(an_unsafe_request_starts_one_whole_value_earlier),
        cmocka_unit_test(the_ends_of_the_table_are_in_reach),
        cmocka_unit_test(plans_are_legal_and_as_cheap_as_brute_force),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
