/* Data does not say which type, list or date it is for, and every acknowledgement looks like the
 * one before it. So each request here rests on those before it: if the link sees anything that may
 * have changed them, the request is not sent, or its reply is dropped, and all is selected anew. */
#include <math.h>
#include <string.h>

#include "driver/vkt7/parts.h"

#define UPSETS_MAX 16
#define FAILURES_MAX 3
#define SCHEME_CHANGES_MAX 4
#define WARY_US 120000000
#define GAP_STRIDE 8    /* of the missing dates in a row, one in so many is confirmed */
#define NORMAL_HOURS 17 /* an element; the uncounted ones follow it */
#define MONTH_MIN_H (28 * 24)
#define MONTH_MAX_H (31 * 24)

/* One try at a reading. */
struct errand {
    struct link *link;
    struct vkt7_state *state;
    unsigned long long upsets; /* when it began */
    bool upset;
    bool misfit; /* a reply lacked the form that the selections call for */

    const struct vkt7_wish *wish;
    struct vkt7_data *data;
    bool found;
    struct exchange *exchange;
};

typedef enum status errand_work(struct errand *errand, struct error *error);

static enum status ask(struct errand *errand, struct exchange *exchange, struct error *error)
{
    exchange->rests_on = errand->upsets;
    enum status status = mb_transact(errand->link, exchange, error);
    errand->upset |= exchange->upset;
    return status;
}

static enum status fail_misfit(struct errand *errand, struct error *error)
{
    errand->misfit = true;
    return FAIL(error, STATUS_BAD_FRAME,
                _("The meter's reply does not fit what was selected. Stop any other program or "
                  "modem that reads this meter, and try again."));
}

static enum status start_session(struct errand *errand, struct error *error)
{
    struct exchange start = vkt7_start_request(), data = vkt7_read_request(TEPLOCOM_DATA);
    errand->state->held = (struct vkt7_selection){errand->upsets, .type = VKT7_NO_TYPE};
    TRY(ask(errand, &start, error));
    TRY(ask(errand, &data, error));
    errand->state->server_version =
        data.reply[1] > VKT7_VERSION_AT ? data.reply[2 + VKT7_VERSION_AT] : 0;
    errand->state->started = true;
    return STATUS_OK;
}

static enum status select_type(struct errand *errand, enum vkt7_type type, struct error *error)
{
    struct vkt7_selection *held = &errand->state->held;
    if (!errand->state->started)
        TRY(start_session(errand, error));
    if (held->type == (int)type)
        return STATUS_OK;
    struct exchange request = vkt7_type_request(type);
    TRY(ask(errand, &request, error));
    held->type = type;
    held->list.count = 0;
    held->knows_schemes = false;
    return STATUS_OK;
}

static bool is_same_list(const struct vkt7_list *left, const struct vkt7_list *right)
{
    return left->count == right->count &&
           memcmp(left->entries, right->entries, left->count * sizeof *left->entries) == 0;
}

static enum status select_list(struct errand *errand, const struct vkt7_list *list,
                               struct error *error)
{
    if (is_same_list(&errand->state->held.list, list))
        return STATUS_OK;
    struct exchange request = vkt7_list_request(list);
    TRY(ask(errand, &request, error));
    errand->state->held.list = *list;
    return STATUS_OK;
}

static enum status read_properties(struct errand *errand, struct error *error)
{
    struct vkt7_state *state = errand->state;
    struct vkt7_list list = vkt7_property_list();
    struct exchange data = vkt7_read_request(TEPLOCOM_DATA);
    TRY(select_type(errand, VKT7_PROPERTIES, error));
    TRY(select_list(errand, &list, error));
    TRY(ask(errand, &data, error));
    /* This read too may have taken the meter's only word of another scheme. */
    state->held.knows_active = false;
    state->has_properties = vkt7_parse_properties(&data, state->server_version, &state->properties);
    state->properties_us = link_now_us(errand->link);
    return state->has_properties ? STATUS_OK : fail_misfit(errand, error);
}

/* Leaves in *list what suits the type under the scheme that the meter last used. */
static enum status choose_list(struct errand *errand, struct vkt7_list *list, struct error *error)
{
    struct vkt7_selection *held = &errand->state->held;
    if (!held->knows_active) {
        struct exchange active = vkt7_read_request(TEPLOCOM_ACTIVE);
        active.steady = true;
        TRY(ask(errand, &active, error));
        if (!vkt7_parse_active(&active, held->active))
            return fail_misfit(errand, error);
        held->knows_active = true;
        held->knows_schemes = false;
    }
    if (!vkt7_choose_list(held->active, errand->wish->type, list))
        return FAIL(error, STATUS_UNSUPPORTED,
                    _("The meter's scheme has more values than one request can hold. Read them on "
                      "its display."));
    return STATUS_OK;
}

/* The date is written only under an archive's type: the same register holds the clock. */
static enum status select_date(struct errand *errand, struct error *error)
{
    errand->found = true;
    if (errand->wish->type >= VKT7_CURRENT)
        return STATUS_OK;
    struct exchange date = vkt7_date_request(errand->wish->stamp);
    enum status status = ask(errand, &date, error);
    errand->found = !vkt7_is_refusal(status, &date, VKT7_NO_RECORD);
    return errand->found ? status : STATUS_OK;
}

/* The meter tells of another scheme only once, by an exception, and then gives data without the
 * elements that the scheme has added. That exception may be lost, or be followed by the link's own
 * retry. So after any retry, the active elements are read again. */
static enum status read_selected(struct errand *errand, struct exchange *data, struct error *error)
{
    struct vkt7_selection *held = &errand->state->held;
    for (int changes = 0; changes < SCHEME_CHANGES_MAX; changes++) {
        struct vkt7_list list;
        TRY(choose_list(errand, &list, error));
        TRY(select_list(errand, &list, error));
        TRY(select_date(errand, error));
        if (!errand->found)
            return STATUS_OK;
        unsigned long long retries = link_stats(errand->link).retries;
        *data = vkt7_read_request(TEPLOCOM_DATA);
        data->steady = errand->wish->type < VKT7_CURRENT;
        enum status status = ask(errand, data, error);
        held->knows_active = status == STATUS_OK && link_stats(errand->link).retries == retries;
        if (vkt7_is_refusal(status, data, VKT7_OTHER_SCHEME))
            continue;
        TRY(status);
        TRY(choose_list(errand, &list, error));
        if (is_same_list(&held->list, &list))
            return STATUS_OK;
    }
    return fail_misfit(errand, error);
}

static bool is_same_reply(const struct exchange *left, const struct exchange *right)
{
    return left->reply_size == right->reply_size &&
           memcmp(left->reply, right->reply, left->reply_size) == 0;
}

/* A meter that has missed a date gives the record before it. */
static bool repeats_last(const struct errand *errand, const struct exchange *data)
{
    const struct vkt7_state *state = errand->state;
    return errand->wish->stamp != state->last_stamp && is_same_reply(data, &state->last);
}

static enum status read_schemes(struct errand *errand, struct error *error)
{
    static const enum teplocom_register addresses[] = {TEPLOCOM_SCHEME_1, TEPLOCOM_SCHEME_2};
    struct vkt7_selection *held = &errand->state->held;
    for (size_t i = 0; i < VKT7_INPUTS && !held->knows_schemes; i++) {
        struct exchange scheme = vkt7_read_request(addresses[i]);
        scheme.steady = true;
        TRY(ask(errand, &scheme, error));
        held->schemes[i] = scheme.reply[3] == VKT7_NOT_IN_SCHEME ? 0 : scheme.reply[2];
    }
    held->knows_schemes = true;
    memcpy(errand->data->schemes, held->schemes, sizeof held->schemes);
    return STATUS_OK;
}

static enum status read_once(struct errand *errand, struct exchange *data, struct error *error)
{
    const struct vkt7_wish *wish = errand->wish;
    TRY(select_type(errand, wish->type, error));
    TRY(read_selected(errand, data, error));
    if (errand->found && wish->type < VKT7_CURRENT && repeats_last(errand, data))
        TRY(read_selected(errand, data, error));
    if (!errand->found)
        return STATUS_OK;
    if (!vkt7_parse_data(data, &errand->state->held.list, wish->type, errand->data))
        return fail_misfit(errand, error);
    return wish->with_schemes ? read_schemes(errand, error) : STATUS_OK;
}

/* Normal and uncounted hours together, of the first input that has them. -1 if they were asked for
 * and are not given; NAN if they were not asked for. */
static double hours_of(const struct errand *errand)
{
    double hours = NAN;
    for (int number = NORMAL_HOURS; number < VKT7_INPUTS * VKT7_INPUT_STEP;
         number += VKT7_INPUT_STEP) {
        const struct vkt7_sample *normal = &errand->data->samples[number], *uncounted = normal + 1;
        if (normal->given)
            return normal->numbers[0] + uncounted->numbers[0];
        hours = errand->state->held.active[number] ? -1 : hours;
    }
    return hours;
}

static bool is_wary(const struct link *link, const struct vkt7_state *state)
{
    return link_now_us(link) < state->wary_until_us;
}

/* A gateway may hide another client. If that has selected its own type, our dates have no records,
 * or records of another length. Its date may also bring another scheme. */
static bool is_suspect(const struct errand *errand, const struct exchange *data)
{
    const struct vkt7_state *state = errand->state;
    if (is_wary(errand->link, state))
        return true;
    if (!errand->found)
        return state->gap % GAP_STRIDE == 0;
    if (state->last.reply_size && state->last.reply_size != data->reply_size)
        return true;
    double hours = hours_of(errand);
    enum vkt7_type type = errand->wish->type;
    if (type == VKT7_MONTH_TOTALS)
        return hours <= MONTH_MAX_H ||
               (errand->wish->stamp < state->last_stamp && hours >= state->last_hours);
    int least = type == VKT7_HOURLY ? 1 : type == VKT7_DAILY ? 24 : MONTH_MIN_H;
    return (hours < least || hours > (type == VKT7_MONTHLY ? MONTH_MAX_H : least)) &&
           hours != state->last_hours;
}

/* The same must come of a whole new selection. */
static enum status confirm(struct errand *errand, const struct exchange *data, struct error *error)
{
    struct vkt7_selection *held = &errand->state->held, first = *held;
    struct exchange again = {0};
    bool found = errand->found;
    *held = (struct vkt7_selection){errand->upsets, .type = VKT7_NO_TYPE};
    TRY(read_once(errand, &again, error));
    bool same = found == errand->found &&
                (!found || (is_same_reply(data, &again) && is_same_list(&first.list, &held->list) &&
                            memcmp(first.schemes, held->schemes, sizeof first.schemes) == 0));
    return same ? STATUS_OK : fail_misfit(errand, error);
}

static enum status read_data(struct errand *errand, struct error *error)
{
    struct vkt7_state *state = errand->state;
    struct exchange data = {0};
    TRY(read_once(errand, &data, error));
    if (errand->wish->type >= VKT7_CURRENT)
        return STATUS_OK;
    if (is_suspect(errand, &data))
        TRY(confirm(errand, &data, error));
    state->gap = errand->found ? 0 : state->gap + 1;
    if (errand->found) {
        state->last = data;
        state->last_stamp = errand->wish->stamp;
        state->last_hours = hours_of(errand);
    }
    return STATUS_OK;
}

static enum status read_database(struct errand *errand, struct error *error)
{
    TRY(select_type(errand, VKT7_CURRENT, error));
    return ask(errand, errand->exchange, error);
}

/* A refusal or a misfit may mean that the meter has ended the session, so a new one is started. */
static enum status run(struct meter *meter, struct errand *errand, errand_work *work,
                       struct error *error)
{
    struct vkt7_state *state = errand->state = meter->state;
    errand->link = meter->link;
    for (int upsets = 0, failures = 0;;) {
        errand->upsets = link_upsets(meter->link);
        errand->upset = errand->misfit = false;
        if (state->held.upsets != errand->upsets)
            state->held = (struct vkt7_selection){errand->upsets, .type = VKT7_NO_TYPE};
        enum status status = work(errand, error);
        if (status == STATUS_OK)
            return status;
        state->held.upsets = 0;
        bool failed = status == STATUS_REFUSED || errand->misfit;
        state->started &= !failed;
        if (failed)
            state->wary_until_us = link_now_us(meter->link) + WARY_US;
        if (failed ? ++failures == FAILURES_MAX : !errand->upset || ++upsets == UPSETS_MAX)
            return status;
    }
}

enum status vkt7_fetch_properties(struct meter *meter, struct error *error)
{
    return run(meter, &(struct errand){0}, read_properties, error);
}

enum status vkt7_fetch_data(struct meter *meter, const struct vkt7_wish *wish,
                            struct vkt7_data *out, bool *found, struct error *error)
{
    struct errand errand = {.wish = wish, .data = out};
    bool was_wary = is_wary(meter->link, meter->state);
    enum status status = run(meter, &errand, read_data, error);
    *found = errand.found;
    if (status != STATUS_OK || wish->type >= VKT7_CURRENT || was_wary ||
        !is_wary(meter->link, meter->state))
        return status;
    /* The records just before the first sign of another client are in doubt too. */
    fail_misfit(&errand, error);
    return STATUS_DOUBTFUL;
}

enum status vkt7_fetch_register(struct meter *meter, enum teplocom_register address,
                                struct exchange *out, struct error *error)
{
    const struct vkt7_state *state = meter->state;
    *out = vkt7_read_request(address);
    if (address == TEPLOCOM_DATABASE)
        return run(meter, &(struct errand){.exchange = out}, read_database, error);
    /* The service information has been given without a session already. */
    if (!state->started && address != TEPLOCOM_SERVICE)
        TRY(run(meter, &(struct errand){0}, start_session, error));
    return mb_transact(meter->link, out, error);
}
