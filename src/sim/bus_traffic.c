/* Carries each request to the meters that can hear it, and their replies back. */
#include <string.h>

#include "sim/bus_parts.h"

/* After such a silence a meter forgets an unfinished frame. */
#define FRAME_GAP_US 100000

/* What the meters say to one request. */
struct answer {
    struct sim_frame frame;
    struct line_settings line;
    int64_t start_us;
};

static bool can_hear(const struct sim_meter *meter, enum sim_access access,
                     const struct line_settings *line)
{
    const struct line_settings *own = &meter->route.line;
    if (access == SIM_PTY)
        return own->baud == line->baud && own->stop_bits == line->stop_bits;
    return access != SIM_DIRECT || line_equal(own, line);
}

/* The line whose time the bytes take; NULL if they take none. */
static const struct line_settings *paced(const struct sim_bus *bus,
                                         const struct line_settings *line)
{
    return bus->pace == PACE_INSTANT || line->baud <= 0 ? NULL : line;
}

static int64_t sending_time_us(const struct sim_bus *bus, const struct line_settings *line,
                               size_t count)
{
    return paced(bus, line) ? line_time_us(line, count) : 0;
}

/* Two transmitters are never in step, so even equal replies spoil each other. */
static void add_answer(struct answer *all, const struct answer *one)
{
    if (all->frame.count == 0) {
        *all = *one;
        return;
    }
    for (size_t i = 0; i < one->frame.count; i++)
        all->frame.bytes[i] ^= one->frame.bytes[i] >> 1 | 0x80;
    if (one->frame.count > all->frame.count)
        all->frame.count = one->frame.count;
}

/* A frame may come in pieces. */
static void offer(struct station *station, enum framing framing, const struct sim_frame *piece,
                  struct sim_frame *reply)
{
    struct sim_meter *meter = station->meter;
    struct sim_frame *heard = &station->heard;
    if (heard->count + piece->count > SIM_FRAME_MAX)
        heard->count = 0;
    memcpy(heard->bytes + heard->count, piece->bytes, piece->count);
    heard->count += piece->count;
    if (meter->face->hear(meter, framing, heard, reply))
        heard->count = 0;
}

static enum framing framing_at(const struct sim_meter *meter, enum sim_access access)
{
    return access == SIM_MODBUS_TCP ? FRAMING_TCP : meter->route.framing;
}

static void show_to_watcher(const struct sim_bus *bus, const struct sim_meter *meter)
{
    for (size_t i = 0; bus->look && i < bus->station_count; i++)
        if (bus->stations[i].meter == meter || bus->stations[i].relay == meter)
            bus->look(bus->look_context, bus->stations[i].meter);
}

static void listen_at(struct sim_bus *bus, struct station *station, enum sim_access access,
                      const struct sim_exchange *exchange, struct answer *all)
{
    struct sim_meter *meter = station->meter;
    const struct sim_frame *piece = &exchange->request;
    int64_t start_us = exchange->sent_us;
    /* The line and the delay are taken first: a request that changes them is answered as before. */
    struct answer own = {.line = meter->route.line};
    if (start_us - station->heard_until_us > FRAME_GAP_US)
        station->heard.count = 0;
    station->heard_until_us = start_us + sending_time_us(bus, &own.line, piece->count);
    own.start_us = station->heard_until_us;
    if (bus->pace != PACE_INSTANT)
        own.start_us += sim_meter_reply_delay_us(meter);
    sim_meter_advance(meter, station->heard_until_us);
    if (exchange->exception && meter == exchange->meter)
        *all = own;
    if (start_us < meter->silent_until_us || start_us < station->deaf_until_us ||
        exchange->exception || !sim_fault_is_heard(exchange->fault))
        return;
    meter->forgetful = exchange->fault == FAULT_IGNORED;
    offer(station, framing_at(meter, access), piece, &own.frame);
    meter->forgetful = false;
    show_to_watcher(bus, meter);
    if (own.frame.count == 0)
        return;
    add_answer(all, &own);
    int64_t deaf_ms = bus->faults.deaf_ms > meter->model->info.pause_ms
                          ? bus->faults.deaf_ms
                          : meter->model->info.pause_ms;
    if (deaf_ms)
        station->deaf_until_us =
            own.start_us + sending_time_us(bus, &own.line, own.frame.count) + deaf_ms * 1000;
}

/* Only a whole request that some meter would take as its own can get a fault. */
static void find_addressee(const struct station *station, enum sim_access access,
                           struct sim_exchange *exchange)
{
    const struct sim_meter *meter = station->meter;
    if (exchange->meter || !exchange->request.count || exchange->sent_us < meter->silent_until_us)
        return;
    size_t length = 0;
    exchange->framing = framing_at(meter, access);
    if (framer_for(exchange->framing)
                ->parse_request(exchange->request.bytes, exchange->request.count, &exchange->frame,
                                &length) == FRAME_WHOLE &&
        (exchange->frame.address == FRAME_NO_ADDRESS ||
         exchange->frame.address == meter->route.address)) {
        exchange->meter = meter;
        exchange->fault = exchange->sent_us < station->deaf_until_us ? FAULT_UNHEARD : FAULT_NONE;
    }
}

static bool is_in_earshot(const struct sim_bus *bus, const struct station *station,
                          const struct sim_exchange *exchange)
{
    return !station->relay && station->twin == bus->at_twin &&
           exchange->sent_us >= bus->unplugged_until_us &&
           can_hear(station->meter, bus->access, &bus->line);
}

static void disturb(struct sim_bus *bus, struct sim_exchange *exchange)
{
    if (exchange->fault == FAULT_HELD) {
        exchange->sent_us += exchange->fault_us;
        bus->sending_until_us += exchange->fault_us;
    } else if (exchange->fault == FAULT_MOVED) {
        sim_twin_move_cable(bus, exchange->sent_us + exchange->fault_us);
    } else if (exchange->fault == FAULT_CLOSED) {
        bus->connection = CONNECTION_CLOSED;
    } else if (exchange->fault == FAULT_STUCK) {
        bus->connection = CONNECTION_STUCK;
    }
}

/* The exchange comes with its request, and the moment at which that was given to the line. */
static void carry(struct sim_bus *bus, struct sim_exchange *exchange)
{
    exchange->sending = paced(bus, &bus->line);
    exchange->networked = bus->access == SIM_GATEWAY || bus->access == SIM_MODBUS_TCP;
    exchange->converted = bus->access == SIM_MODBUS_TCP && bus->faults.gateway.timeout_ms;
    if (exchange->sent_us < bus->sending_until_us)
        exchange->sent_us = bus->sending_until_us;
    if (exchange->converted && exchange->sent_us < bus->faults.gateway.busy_until_us)
        exchange->sent_us = bus->faults.gateway.busy_until_us;
    bus->sending_until_us =
        exchange->sent_us + sending_time_us(bus, &bus->line, exchange->request.count);
    for (size_t i = 0; i < bus->station_count; i++)
        sim_meter_catch_up(bus->stations[i].meter, exchange->sent_us);
    for (size_t i = 0; i < bus->station_count; i++)
        if (is_in_earshot(bus, &bus->stations[i], exchange))
            find_addressee(&bus->stations[i], bus->access, exchange);
    sim_faults_choose(&bus->faults, exchange);
    if (bus->see && exchange->fault != FAULT_NONE)
        bus->see(bus->see_context, exchange->fault, exchange->fault_us);
    disturb(bus, exchange);
    struct answer answer = {0};
    for (size_t i = 0; i < bus->station_count; i++)
        if (is_in_earshot(bus, &bus->stations[i], exchange))
            listen_at(bus, &bus->stations[i], bus->access, exchange, &answer);
    exchange->reply = answer.frame;
    exchange->reply_us = answer.start_us;
    exchange->replying = paced(bus, &answer.line);
    sim_faults_deliver(&bus->faults, exchange, &bus->wire);
}

static int64_t idle_limit_us(const struct sim_bus *bus)
{
    if (!bus->faults.idle_ms || bus->connection != CONNECTION_OPEN || bus->wire.count ||
        (bus->access != SIM_GATEWAY && bus->access != SIM_MODBUS_TCP))
        return SIM_NEVER;
    return bus->active_us + bus->faults.idle_ms * 1000;
}

/* Takes the lock, does what has fallen due without the client, and returns the time. */
static int64_t catch_up(struct sim_bus *bus)
{
    int64_t now_us = sim_bus_enter(bus);
    while (sim_faults_client_due_us(&bus->faults, now_us) <= now_us) {
        struct sim_exchange exchange = {0};
        if (sim_faults_client_asks(&bus->faults, now_us, &exchange))
            carry(bus, &exchange);
    }
    if (now_us >= idle_limit_us(bus))
        bus->connection = CONNECTION_CLOSED;
    return now_us;
}

void sim_bus_connect(struct sim_bus *bus, enum sim_access access)
{
    int64_t now_us = catch_up(bus);
    uint8_t missed[SIM_WIRE_MAX];
    sim_wire_take(&bus->wire, now_us, missed, sizeof missed);
    bus->access = access;
    bus->connection = CONNECTION_OPEN;
    bus->active_us = now_us;
    sim_bus_leave(bus);
}

void sim_bus_send(struct sim_bus *bus, const struct line_settings *line, const uint8_t *bytes,
                  size_t count)
{
    struct sim_exchange exchange = {.sent_us = catch_up(bus)};
    exchange.request.count = count < SIM_FRAME_MAX ? count : SIM_FRAME_MAX;
    memcpy(exchange.request.bytes, bytes, exchange.request.count);
    bus->line = *line;
    bus->active_us = exchange.sent_us;
    if (bus->connection == CONNECTION_OPEN)
        carry(bus, &exchange);
    sim_bus_leave(bus);
}

static int64_t earlier(int64_t left_us, int64_t right_us)
{
    return left_us < right_us ? left_us : right_us;
}

int64_t sim_bus_due_us(struct sim_bus *bus)
{
    int64_t now_us = catch_up(bus);
    sim_faults_jam(&bus->faults, &bus->wire, now_us);
    int64_t due_us = earlier(sim_wire_due_us(&bus->wire), idle_limit_us(bus));
    due_us = earlier(due_us, sim_faults_client_due_us(&bus->faults, now_us));
    sim_bus_leave(bus);
    return due_us;
}

size_t sim_bus_receive(struct sim_bus *bus, uint8_t *bytes, size_t size)
{
    int64_t now_us = catch_up(bus);
    size_t count = sim_wire_take(&bus->wire, now_us, bytes, size);
    if (count)
        bus->active_us = now_us;
    if (bus->connection != CONNECTION_OPEN)
        count = 0;
    sim_bus_leave(bus);
    return count;
}

bool sim_bus_has_closed(struct sim_bus *bus)
{
    catch_up(bus);
    bool closed = bus->connection == CONNECTION_CLOSED;
    sim_bus_leave(bus);
    return closed;
}

void sim_bus_hang_up(struct sim_bus *bus)
{
    sim_bus_enter(bus);
    bus->connection = bus->access == SIM_PTY ? CONNECTION_OPEN : CONNECTION_NONE;
    if (!bus->faults.lingers) {
        bus->sending_until_us = 0;
        bus->wire.count = 0;
        sim_faults_forget(&bus->faults);
    }
    for (size_t i = 0; i < bus->station_count; i++)
        bus->stations[i].heard.count = 0;
    sim_bus_leave(bus);
}
