/* Which meter, link and trouble a seed stands for. */
#include <stdio.h>

#include "sim/face/face.h"
#include "support/campaign_parts.h"
#include "util/mem.h"

#define KINDS                                                                                      \
    "echo,stray-before,stray-after,pieces,corrupt,cut,lost,slow,late,foreign,unheard,garbled,"     \
    "busy,refused,ignored,repeated,dropped,held,no-path"

/* Each model in both of its framings, or with another firmware or port. */
static const struct {
    const char *spec;
    bool modbus, relayed;
} meters[] = {
    {"tsrv-043", true, false},       {"ivk-102", true, false},
    {"tsr-010", false, false},       {"tsrv-010m", false, false},
    {"ersv", false, false},          {"vist-hc", true, false},
    {"trim", true, false},           {"tsrv-010m:relay", false, true},
    {"tsrv-043:rs232", true, false}, {"ivk-102@17", true, false},
    {"tsr-010:rs232", false, false}, {"tsrv-010m:rs232", false, false},
    {"ersv:rs485", false, false},    {"vist-hc:ascii", true, false},
    {"trim:rtu", true, false},       {"tsrv-033", true, false},
    {"tsrv-033:034", true, false},   {"vkt-7", false, false},
    {"vkt-7:strict", false, false},  {"tv7", true, false},
    {"tv7:ascii", true, false},
};

/* Their count has no factor in common with that of the meters, so each meter meets each. */
static const enum campaign_trouble troubles[] = {
    TROUBLE_NONE, TROUBLE_LONG_DELAYS, TROUBLE_MOVED_CABLE,   TROUBLE_SLOW_LINK,
    TROUBLE_NONE, TROUBLE_SLOW_METER,  TROUBLE_SECOND_CLIENT, TROUBLE_HANG_UPS,
};

static bool is_modbus(void)
{
    return meters[visit.seed % COUNT_OF(meters)].modbus;
}

void campaign_choose_scene(void)
{
    static const enum stream_kind streams[] = {STREAM_SERIAL, STREAM_GATEWAY, STREAM_MODBUS_TCP};
    visit.spec = meters[visit.seed % COUNT_OF(meters)].spec;
    visit.relayed = meters[visit.seed % COUNT_OF(meters)].relayed;
    visit.trouble = troubles[visit.seed % COUNT_OF(troubles)];
    size_t first = visit.trouble == TROUBLE_SECOND_CLIENT || visit.trouble == TROUBLE_SLOW_LINK;
    visit.stream = streams[first + campaign_roll(2 + is_modbus() - first)];
}

/* The write path waits 2 s after a plain acknowledgement, and 20 s after "accepted" or "busy". */
static void slow_the_meter(void)
{
    bool has_exceptions = visit.meter->face->has_standard_exceptions;
    size_t way = campaign_roll(has_exceptions ? 4 : 3);
    if (way == 0)
        campaign_order("line:deaf=%zu", 20 + campaign_roll(180));
    else if (way == 1)
        campaign_order("busy-after-write=%zu", 100 + campaign_roll(has_exceptions ? 10000 : 1400));
    else
        campaign_order("lag=%zu", 100 + campaign_roll(1400));
    if (way == 3)
        campaign_order("accept=on");
}

void campaign_spoil_line(void)
{
    size_t delay_ms = 0;
    campaign_order("line:seed=%u", visit.seed);
    campaign_order("line:faults=0.2");
    campaign_order("line:kinds=%s", KINDS);
    if (visit.stream != STREAM_MODBUS_TCP && campaign_roll(2))
        campaign_order("line:echo=on");
    campaign_order("line:linger=on");
    if (visit.trouble == TROUBLE_LONG_DELAYS) {
        campaign_order("line:late=2000-30000");
    } else if (visit.trouble == TROUBLE_SLOW_LINK) {
        delay_ms = 500 + campaign_roll(3501);
        campaign_order("line:delay=%zu-%zu", delay_ms / 2, delay_ms);
    } else if (visit.trouble == TROUBLE_SLOW_METER) {
        slow_the_meter();
    }
    if (visit.stream == STREAM_MODBUS_TCP && campaign_roll(4))
        campaign_order("line:gateway-timeout=%zu", delay_ms + 1000);
}

/* Short jobs are the most, and long ones must be reached too. */
static size_t choose_position(void)
{
    return campaign_roll((size_t)4 << campaign_roll(5));
}

static void move_cable_now(void)
{
    int64_t gap_us = (int64_t)(2000 + campaign_roll(5000)) * 1000;
    if (visit.options->voice == VOICE_EVERYTHING)
        puts("the cable moves");
    sim_bus_move_cable(visit.rig->bus, gap_us);
    sim_bus_wait(visit.rig->bus, gap_us);
}

/* Before the job, or in it, or in it and back again. */
static void plan_move(void)
{
    size_t way = campaign_roll(8);
    if (way == 0)
        move_cable_now();
    else if (way == 1)
        campaign_order("line:next=any*%zu,moved,any*%zu,moved", choose_position(),
                       1 + campaign_roll(4));
    else if (way < 7)
        campaign_order("line:next=any*%zu,moved", choose_position());
}

void campaign_review(void)
{
    if (campaign_roll(4))
        return;
    if (visit.trouble == TROUBLE_MOVED_CABLE)
        move_cable_now();
    else
        sim_bus_wait(visit.rig->bus, (int64_t)campaign_roll(10000) * 1000);
}

void campaign_start_trouble(void)
{
    if (visit.trouble == TROUBLE_SECOND_CLIENT)
        campaign_order("line:second-client=%zu", 300 + campaign_roll(3000));
    else if (visit.trouble == TROUBLE_MOVED_CABLE)
        plan_move();
    else if (visit.trouble == TROUBLE_HANG_UPS)
        campaign_order("line:next=any*%zu,%s", choose_position(),
                       visit.stream != STREAM_SERIAL && campaign_roll(2) ? "closed" : "stuck");
}

void campaign_end_trouble(void)
{
    if (visit.trouble == TROUBLE_SECOND_CLIENT)
        campaign_order("line:second-client=off");
    else if (visit.trouble == TROUBLE_MOVED_CABLE || visit.trouble == TROUBLE_HANG_UPS)
        campaign_order("line:next=any");
}
