#include "heat/row.h"

#include <math.h>

struct heat_row heat_row_blank(int64_t start, int64_t end, enum row_state state)
{
    struct heat_row row = {.start = start, .end = end, .since = start, .state = state};

    for (int i = 0; i < QUANTITY_COUNT; i++)
        row.value[i] = NAN;
    for (int i = 0; i < HEAT_OWN_CODES; i++)
        row.own_h[i] = NAN;
    return row;
}

struct heat_system heat_system_blank(int number)
{
    return (struct heat_system){
        .number = number,
        .least_difference = HEAT_LEAST_DIFFERENCE,
        .imbalance_limit = HEAT_IMBALANCE_LIMIT,
        .cold_c = NAN,
        .flow_min = {NAN, NAN},
        .flow_max = {NAN, NAN},
    };
}

const char *quantity_key(enum quantity quantity)
{
    static const char *const keys[QUANTITY_COUNT] = {
        [HEAT_GJ] = "heat_gj",
        [M1_T] = "m1_t",
        [M2_T] = "m2_t",
        [V1_M3] = "v1_m3",
        [V2_M3] = "v2_m3",
        [WORK_H] = "work_h",
        [IDLE_H] = "idle_h",
        [NO_POWER_H] = "no_power_h",
        [FAILURE_H] = "failure_h",
        [LOW_DIFFERENCE_H] = "low_difference_h",
        [LOW_FLOW_H] = "low_flow_h",
        [HIGH_FLOW_H] = "high_flow_h",
        [T1_C] = "t1",
        [T2_C] = "t2",
        [COLD_C] = "t_cold",
        [P1_MPA] = "p1_mpa",
        [P2_MPA] = "p2_mpa",
    };

    return keys[quantity];
}
