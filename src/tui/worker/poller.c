#include "tui/worker/poller.h"

#include <stdlib.h>

#include "job/write/write.h"
#include "os/clock.h"
#include "util/text.h"

#define POLL_PERIOD_US 1000000
#define POLL_REST_US 200000     /* a page that takes longer than the period still leaves gaps */
#define POLL_PUT_OFF_US 4000000 /* how long the settings may keep the readings waiting */
#define CLOCK_PERIOD_US 5000000
#define CONFIRM_PERIOD_US 15000000 /* a cable can be moved between two polls */
#define SINGLE_READS_IN_CHUNK 4    /* where each value takes a request of its own */
#define QUALITY_MEMORY 0.9

struct poller {
    struct session *session;
    struct meter_status status;
    struct param_list settings; /* in the order of their addresses */
    struct param_list watched;
    bool *unread;    /* by parameter */
    bool doubted;    /* a read failed, and the cable may be on another meter by now */
    bool unplugged;  /* the port is closed until the same meter answers on it */
    bool more_to_do; /* the last step found something unread */
    const char *advised;
    int64_t poll_due_us, clock_due_us, confirm_due_us;
    double requests, failures; /* recent ones count for more */
};

static int by_address(const void *left_item, const void *right_item)
{
    const struct param *left = *(const struct param *const *)left_item;
    const struct param *right = *(const struct param *const *)right_item;
    if (left->location.table != right->location.table)
        return (int)left->location.table - (int)right->location.table;
    if (left->location.address != right->location.address)
        return left->location.address - right->location.address;
    return left->index < right->index ? -1 : 1;
}

struct poller *poller_new(struct session *session)
{
    const struct model *model = session->model;
    struct poller *poller = mem_alloc(1, sizeof *poller);
    poller->session = session;
    poller->unread = mem_alloc(model->param_count + 1, sizeof *poller->unread);
    poller->status.contact = CONTACT_GOOD;
    poller->status.stats = link_stats(session->link);
    poller->confirm_due_us = monotonic_us() + CONFIRM_PERIOD_US;
    for (size_t i = 0; i < model->param_count; i++) {
        const struct param *param = &model->params[i];
        if (param->setting && param->format.encoding != ENCODING_DERIVED &&
            (session->env->expert || !(param->tags & TAG_EXPERT)))
            param_list_add(&poller->settings, param);
    }
    if (poller->settings.count)
        qsort(poller->settings.items, poller->settings.count, sizeof *poller->settings.items,
              by_address);
    poller_reread(poller);
    return poller;
}

void poller_free(struct poller *poller)
{
    if (!poller)
        return;
    param_list_free(&poller->settings);
    param_list_free(&poller->watched);
    free(poller->unread);
    free(poller);
}

static void add_all(struct param_list *to, const struct param_list *from)
{
    for (size_t i = 0; i < from->count; i++)
        param_list_add(to, from->items[i]);
}

static bool moves(const struct param *param)
{
    return !param->setting || param->tags & (TAG_CLOCK | TAG_VOLATILE | TAG_TOTAL);
}

void poller_watch(struct poller *poller, struct param_list *params)
{
    struct param_list watched = {0};
    add_all(&watched, &poller->session->model->level_needs);
    for (size_t i = 0; i < params->count; i++) {
        param_list_add(&watched, params->items[i]);
        add_all(&watched, &params->items[i]->checked_with);
    }
    /* A reading that comes into view may be minutes old. */
    for (size_t i = 0; i < watched.count; i++)
        if (moves(watched.items[i]) && !param_list_has(&poller->watched, watched.items[i]))
            poller->unread[watched.items[i]->index] = true;
    param_list_free(&poller->watched);
    param_list_free(params);
    poller->watched = watched;
    poller->more_to_do = true;
}

void poller_reread(struct poller *poller)
{
    for (size_t i = 0; i < poller->session->model->param_count; i++)
        poller->unread[i] = true;
    poller->more_to_do = true;
    poller->clock_due_us = 0;
    poller->poll_due_us = monotonic_us();
}

void poller_doubt(struct poller *poller)
{
    poller->doubted = poller->more_to_do = true;
}

int64_t poller_due_us(const struct poller *poller)
{
    return poller->more_to_do && poller->status.contact == CONTACT_GOOD ? 0 : poller->poll_due_us;
}

static void lose_contact(struct poller *poller, enum contact contact)
{
    const struct session *session = poller->session;
    poller->status.contact = contact;
    poller->doubted = true;
    poller->status.clock_known = false;
    poller->poll_due_us = monotonic_us() + POLL_PERIOD_US;
    for (size_t i = 0; i < session->model->param_count; i++)
        values_mark_stale(session->values, &session->model->params[i]);
}

/* Nothing more is read until the meter has shown that it is the same one. */
static void regain_contact(struct poller *poller)
{
    struct error error;
    bool reopen = poller->unplugged;
    enum status status = reopen ? session_reconnect(poller->session, &error)
                                : session_confirm(poller->session, &error);
    poller->unplugged = reopen ? status != STATUS_OK : status == STATUS_PORT_LOST;
    if (status == STATUS_OK) {
        poller->confirm_due_us = monotonic_us() + CONFIRM_PERIOD_US;
        if (poller->doubted)
            write_settle_unknown(poller->session);
        if (poller->status.contact != CONTACT_GOOD)
            poller_reread(poller);
        poller->status.contact = CONTACT_GOOD;
        poller->doubted = false;
    } else if (status == STATUS_CHANGED) {
        lose_contact(poller, CONTACT_OTHER_METER);
    } else if (status == STATUS_PORT_LOST || status == STATUS_NO_PORT) {
        lose_contact(poller, CONTACT_PORT_LOST);
    } else if (status != STATUS_CANCELLED) {
        lose_contact(poller, CONTACT_SILENT);
    }
}

/* Frees the list. */
static bool read_list(struct poller *poller, struct param_list *params)
{
    struct error error;
    enum status status = params->count ? session_read(poller->session, params, &error) : STATUS_OK;
    bool failed = status_is_link_failure(status) || status == STATUS_CHANGED;
    for (size_t i = 0; i < params->count && !failed && status != STATUS_CANCELLED; i++)
        poller->unread[params->items[i]->index] = false;
    param_list_free(params);
    if (failed)
        poller_doubt(poller);
    return status == STATUS_OK;
}

static bool read_unread_on_show(struct poller *poller)
{
    struct param_list params = {0};
    for (size_t i = 0; i < poller->watched.count; i++)
        if (poller->unread[poller->watched.items[i]->index])
            param_list_add(&params, poller->watched.items[i]);
    bool any = params.count > 0;
    read_list(poller, &params);
    return any;
}

/* A chunk is what one request can hold, so reading by chunks costs no extra requests. */
static bool fits_chunk(const struct poller *poller, const struct param_list *chunk,
                       const struct param *param)
{
    const struct location *first = &chunk->items[0]->location, *next = &param->location;
    if (first->address < 0 || next->address < 0)
        return first->address == next->address && chunk->count < SINGLE_READS_IN_CHUNK;
    return next->table == first->table &&
           next->address + next->count - first->address <= poller->session->model->read_max;
}

static bool read_next_chunk(struct poller *poller)
{
    struct param_list chunk = {0};
    for (size_t i = 0; i < poller->settings.count; i++) {
        const struct param *param = poller->settings.items[i];
        if (!poller->unread[param->index])
            continue;
        if (chunk.count && !fits_chunk(poller, &chunk, param))
            break;
        param_list_add(&chunk, param);
    }
    bool any = chunk.count > 0;
    read_list(poller, &chunk);
    return any;
}

/* The clock has a request of its own, so the host's time is taken close to the meter's. */
static void read_clock(struct poller *poller)
{
    const struct param *clock = poller->session->model->clock;
    struct param_list params = {0};
    param_list_add(&params, clock);
    bool read = read_list(poller, &params);
    struct value time = values_get(poller->session->values, clock);
    poller->status.clock_known = read && time.kind == VALUE_NUMBER;
    /* The meter drops the fraction of its second: half of one, on average. */
    poller->status.clock_offset_s = time.number + 0.5 - zone_now(poller->session->env->zone);
    poller->clock_due_us = monotonic_us() + CLOCK_PERIOD_US;
}

static void read_moving(struct poller *poller)
{
    int64_t started_us = monotonic_us();
    struct param_list params = {0};
    add_all(&params, &poller->session->model->level_needs);
    for (size_t i = 0; i < poller->watched.count; i++)
        if (moves(poller->watched.items[i]))
            param_list_add(&params, poller->watched.items[i]);
    /* The ping keeps the line busy: after an idle spell, each read confirms the meter first. */
    if (!params.count && link_ping(poller->session->link, NULL) != STATUS_OK)
        poller_doubt(poller);
    read_list(poller, &params);
    poller->status.polls++;
    poller->poll_due_us = started_us + POLL_PERIOD_US;
    if (poller->poll_due_us < monotonic_us() + POLL_REST_US)
        poller->poll_due_us = monotonic_us() + POLL_REST_US;
}

static void take_step(struct poller *poller)
{
    int64_t now_us = monotonic_us();
    if (poller->doubted || now_us >= poller->confirm_due_us) {
        regain_contact(poller);
        return;
    }
    if (read_unread_on_show(poller))
        return;
    if (poller->session->model->clock && now_us >= poller->clock_due_us) {
        read_clock(poller);
        return;
    }
    if (now_us < poller->poll_due_us + POLL_PUT_OFF_US) {
        if (read_next_chunk(poller))
            return;
        poller->more_to_do = false;
    }
    if (now_us >= poller->poll_due_us)
        read_moving(poller);
}

void poller_step(struct poller *poller)
{
    /* Polls do not wait out a stall: they are repeated anyway, and a lost meter must show soon. */
    link_set_patient(poller->session->link, false);
    take_step(poller);
    link_set_patient(poller->session->link, true);
    /* The hint line shows it only while no field is chosen. */
    const char *advice = link_advice(poller->session->link);
    if (advice && advice != poller->advised && poller->status.contact == CONTACT_GOOD) {
        job_notice(poller->session->env, "%s", advice);
        poller->advised = advice;
    }
}

static void measure_quality(struct poller *poller, struct link_stats now)
{
    struct link_stats before = poller->status.stats;
    poller->status.stats = now;
    /* A reopened link counts from zero. */
    if (now.exchanges > before.exchanges && now.bytes_sent > before.bytes_sent) {
        double failures =
            (double)(now.timeouts + now.bad_frames) - (double)(before.timeouts + before.bad_frames);
        failures = failures > 0 ? failures : 0;
        poller->failures = poller->failures * QUALITY_MEMORY + failures;
        poller->requests = poller->requests * QUALITY_MEMORY + failures +
                           (double)(now.exchanges - before.exchanges);
    }
    double failed = poller->requests > 0 ? poller->failures / poller->requests : 0;
    poller->status.quality_percent = (int)(100.5 - 100 * failed);
}

struct meter_status poller_status(struct poller *poller)
{
    const struct session *session = poller->session;
    struct meter_status *status = &poller->status;
    size_t read = 0;
    for (size_t i = 0; i < poller->settings.count; i++)
        read += !poller->unread[poller->settings.items[i]->index];
    status->read_percent =
        poller->settings.count ? (int)(100 * read / poller->settings.count) : 100;
    status->advice = link_advice(session->link);
    if (status->contact == CONTACT_OTHER_METER && !status->numbered)
        status->serial[0] = '\0';
    if (status->contact == CONTACT_GOOD) {
        text_copy(status->port, sizeof status->port,
                  session->env->fixed_port ? _(session->line->port) : session->line->port);
        text_copy(status->serial, sizeof status->serial, session->serial);
        status->numbered = *session->number;
        status->origin = session->origin;
        status->identity = session->identity;
        status->stream = link_kind(session->link);
        status->route = session_route(session);
        measure_quality(poller, link_stats(session->link));
    }
    return *status;
}
