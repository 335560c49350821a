#include "job/detect/probes.h"

#include <stdlib.h>
#include <string.h>

#include "driver/modbus/modbus.h"
#include "driver/registry/registry.h"
#include "job/detect/detect.h"

#define SWEEP_TOP_BAUD 19200
/* A meter waits for its byte interval, 20 ms as a rule, to see that a request has ended, and a USB
 * adapter holds what it receives back for up to 16 ms. */
#define QUICK_MARGIN_MS 40
#define QUICK_MARGIN_BYTES 5
#define REMEMBERED_MS 350 /* covers the longest reply delay that a byte can set */
#define PATIENT_MAX_MS 1000
#define SURVEY_PATIENT_MS 500
#define NETWORK_MS 1500 /* about what the link adds behind a gateway */
#define PROBE_BYTES 8
#define PASS_BUDGET_US 15000000
#define NEARBY_BUDGET_US 5000000
#define FEW_SETTINGS 2

/* One way to speak on the line, and the addresses at which some model listens to it. */
struct setting {
    struct probe probe; /* at the factory address, for the quick pass */
    int address_min, address_max;
    size_t arrival;
};

struct builder {
    const struct probe_request *request;
    struct setting *settings;
    size_t setting_count;
    struct probe_list list;
    int64_t patient_us; /* spent so far */
    int round;          /* of the address sweep */
};

static int larger(int left, int right)
{
    return left > right ? left : right;
}

static int smaller(int left, int right)
{
    return left < right ? left : right;
}

int64_t probe_silence_us(const struct probe *probe)
{
    int wait_ms = probe->timing.reply_ms + (probe->networked ? NETWORK_MS : 0);
    int64_t once_us = line_time_us(&probe->route.line, PROBE_BYTES) + wait_ms * INT64_C(1000);
    return once_us * probe->timing.attempts;
}

static bool by_function_17(const struct probe *probe)
{
    return strcmp(probe->driver, MODBUS_DRIVER_NAME) == 0;
}

static struct probe quick_probe(const struct probe_request *request, const struct model_info *info,
                                struct route route)
{
    int timeout_ms = request->target->timeout_ms;
    struct probe probe = {.driver = info->driver, .route = route, .pass = PASS_QUICK};
    int quick_ms = info->reply_delay_ms + QUICK_MARGIN_MS +
                   (int)(line_time_us(&route.line, QUICK_MARGIN_BYTES) / 1000);
    int documented_ms = larger(smaller(info->reply_timeout_ms, PATIENT_MAX_MS), quick_ms);
    probe.patient_ms = timeout_ms > 0 ? timeout_ms : documented_ms;
    probe.timing = (struct link_timing){smaller(quick_ms, probe.patient_ms), 1};
    probe.networked = request->kind != STREAM_SERIAL;
    return probe;
}

/* Whatever answers one driver's probe is then shown to the others. */
static const char *question_of(const struct probe *probe)
{
    const struct driver *driver = driver_find(probe->driver);
    return driver && driver->answers_probe_of ? driver->answers_probe_of : probe->driver;
}

/* Behind a gateway we cannot set the line, so its settings are ignored. */
static bool same_setting(const struct builder *builder, const struct probe *left,
                         const struct probe *right)
{
    return strcmp(question_of(left), question_of(right)) == 0 &&
           left->route.framing == right->route.framing &&
           left->route.address == right->route.address &&
           (builder->request->kind != STREAM_SERIAL ||
            line_equal(&left->route.line, &right->route.line));
}

static void merge_setting(struct setting *known, const struct setting *fresh)
{
    known->probe.timing.reply_ms =
        larger(known->probe.timing.reply_ms, fresh->probe.timing.reply_ms);
    known->probe.patient_ms = larger(known->probe.patient_ms, fresh->probe.patient_ms);
    known->probe.factory |= fresh->probe.factory;
    known->probe.rare &= fresh->probe.rare;
    known->address_min = smaller(known->address_min, fresh->address_min);
    known->address_max = larger(known->address_max, fresh->address_max);
}

/* The target's rate, parity and address override the model's, listed or not. */
static struct route narrowed(const struct probe_request *request, struct route route)
{
    const struct target *target = request->target;
    if (target->baud > 0)
        route.line.baud = target->baud;
    if (target->parity >= 0)
        route.line.parity = (enum parity)target->parity;
    if (target->address >= 0)
        route.address = target->address;
    if (request->addresses)
        route.address = 0; /* each probe gets its own */
    if (request->kind == STREAM_MODBUS_TCP)
        route.framing = FRAMING_TCP;
    /* The line is then the relay's RS-232 port. */
    if (target->framing == FRAMING_VZLET_RELAY && route.framing == FRAMING_VZLET_485) {
        route.framing = FRAMING_VZLET_RELAY;
        route.line.stop_bits = 1;
    }
    return route;
}

static bool can_be_there(const struct probe_request *request, const struct model_info *info,
                         const struct route *route)
{
    int framing = request->target->framing;
    bool in_range = route->address >= info->address_min && route->address <= info->address_max;
    /* A relay is used only when asked for, or it would hide the meter that is plugged in. */
    if ((route->framing == FRAMING_VZLET_485 && route->line.stop_bits != 2) ||
        (route->framing == FRAMING_VZLET_RELAY && framing < 0))
        return false;
    return (in_range || request->addresses) && identify_speaks(info, route->framing) &&
           (framing < 0 || framing == (int)route->framing);
}

static void add_setting(struct builder *builder, const struct model_info *info, struct route own,
                        bool rare)
{
    struct route route = narrowed(builder->request, own);
    if (!can_be_there(builder->request, info, &route))
        return;
    struct setting fresh = {quick_probe(builder->request, info, route), info->address_min,
                            info->address_max, builder->setting_count};
    fresh.probe.rare = rare;
    fresh.probe.factory =
        own.framing == info->factory.framing && line_equal(&own.line, &info->factory.line);
    for (size_t i = 0; i < builder->setting_count; i++) {
        if (same_setting(builder, &builder->settings[i].probe, &fresh.probe)) {
            merge_setting(&builder->settings[i], &fresh);
            return;
        }
    }
    builder->settings = mem_grow(builder->settings, builder->setting_count, sizeof fresh);
    builder->settings[builder->setting_count++] = fresh;
}

static void add_format(struct builder *builder, const struct model_info *info, enum framing framing,
                       struct line_settings format, bool rare)
{
    /* Only ASCII fits in seven bits. */
    if (format.data_bits < 8 && framing != FRAMING_ASCII)
        return;
    for (size_t baud = 0; baud < info->baud_count; baud++) {
        struct route route = {format, framing, info->factory.address};
        route.line.baud = info->bauds[baud];
        add_setting(builder, info, route, rare);
    }
}

static void add_model(struct builder *builder, const struct model_info *info)
{
    for (size_t framing = 0; framing < info->framing_count; framing++) {
        for (size_t i = 0; i < info->format_count; i++)
            add_format(builder, info, info->framings[framing], info->formats[i], false);
        for (size_t i = 0; i < info->rare_format_count; i++)
            add_format(builder, info, info->framings[framing], info->rare_formats[i], true);
    }
    /* Function 17 goes out at every usual rate, so that an unknown device is reported. */
    if (builder->request->target->model || strcmp(info->driver, MODBUS_DRIVER_NAME) != 0)
        return;
    struct route route = info->factory;
    route.line.stop_bits = 1; /* a receiver does not count them */
    for (route.line.baud = SWEEP_TOP_BAUD; route.line.baud >= 1200; route.line.baud /= 2)
        add_setting(builder, info, route, false);
}

/* The few settings that a driver does not share with the one whose probe it answers come last. */
static int tier_of(const struct probe *probe)
{
    if (!probe->rare && question_of(probe) != probe->driver)
        return 4;
    return (probe->rare ? 5 : 0) + (probe->route.line.baud > SWEEP_TOP_BAUD ? 2 : 0) +
           !by_function_17(probe);
}

/* Within a tier, the rates nearest to 19200 go first. */
static int compare_settings(const void *left_item, const void *right_item)
{
    const struct setting *left = left_item, *right = right_item;
    int order = tier_of(&left->probe) - tier_of(&right->probe);
    if (order == 0)
        order = abs(left->probe.route.line.baud - SWEEP_TOP_BAUD) -
                abs(right->probe.route.line.baud - SWEEP_TOP_BAUD);
    return order ? order : (int)left->arrival - (int)right->arrival;
}

/* Returns the time that the probe takes. */
static int64_t emit(struct builder *builder, struct probe probe)
{
    struct probe_list *list = &builder->list;
    list->items = mem_grow(list->items, list->count, sizeof probe);
    list->items[list->count++] = probe;
    return probe_silence_us(&probe);
}

static void emit_remembered(struct builder *builder)
{
    const struct probe_request *request = builder->request;
    const struct route *route = &request->remembered_route;
    struct route allowed = narrowed(request, *route);
    if (!request->remembered_model || !can_be_there(request, request->remembered_model, route) ||
        !line_equal(&allowed.line, &route->line) || allowed.address != route->address ||
        allowed.framing != route->framing)
        return;
    struct probe probe = quick_probe(request, request->remembered_model, *route);
    probe.pass = PASS_REMEMBERED;
    probe.timing.reply_ms = larger(probe.timing.reply_ms, smaller(REMEMBERED_MS, probe.patient_ms));
    emit(builder, probe);
}

static void emit_quick(struct builder *builder, bool rare)
{
    for (size_t i = 0; i < builder->setting_count; i++) {
        struct probe probe = builder->settings[i].probe;
        probe.pass = rare ? PASS_RARE : PASS_QUICK;
        if (probe.rare == rare)
            emit(builder, probe);
    }
}

/* In this framing a meter answers address 0 whatever its own, and many have no other. */
static void emit_address_zero(struct builder *builder)
{
    for (size_t i = 0; i < builder->setting_count && builder->request->target->address < 0; i++) {
        struct probe probe = builder->settings[i].probe;
        probe.pass = PASS_RARE;
        probe.route.address = 0;
        if (probe.route.framing == FRAMING_TEPLOCOM)
            emit(builder, probe);
    }
}

static void emit_patient(struct builder *builder, bool factory)
{
    bool unbounded = builder->request->target->timeout_ms > 0;
    for (size_t i = 0; i < builder->setting_count; i++) {
        struct probe probe = builder->settings[i].probe;
        if (probe.factory != factory || (builder->patient_us >= PASS_BUDGET_US && !unbounded))
            continue;
        probe.pass = PASS_PATIENT;
        probe.timing.reply_ms = probe.patient_ms;
        probe.timing.attempts = builder->setting_count <= FEW_SETTINGS ? 2 : 1;
        builder->patient_us += emit(builder, probe);
    }
}

static bool listens_at(const struct setting *setting, int address)
{
    return address >= setting->address_min && address <= setting->address_max;
}

/* How many rounds of the address sweep go by for each address that a setting is tried at. Those
 * who change a meter's address mostly leave its other settings alone. */
static int rounds_per_address(const struct probe *probe)
{
    if (probe->factory && by_function_17(probe))
        return 1;
    return probe->factory || by_function_17(probe) ? 3 : 16;
}

static int64_t emit_address_round(struct builder *builder, int round)
{
    int64_t spent_us = 0;
    for (size_t i = 0; i < builder->setting_count; i++) {
        const struct setting *setting = &builder->settings[i];
        struct probe probe = setting->probe;
        int pace = rounds_per_address(&probe);
        int address = round / pace;
        if (round % pace || address == probe.route.address || !listens_at(setting, address) ||
            probe.route.framing == FRAMING_VZLET_232 ||
            (probe.rare && !builder->request->target->model))
            continue;
        probe.pass = PASS_ADDRESSES;
        probe.route.address = address;
        if (builder->request->target->timeout_ms > 0)
            probe.timing.reply_ms = probe.patient_ms;
        spent_us += emit(builder, probe);
    }
    return spent_us;
}

/* Goes on from where it last stopped. False once there are no more. */
static bool emit_addresses(struct builder *builder, int64_t budget_us)
{
    if (builder->request->target->address >= 0)
        return false;
    for (int64_t spent_us = 0; spent_us < budget_us;) {
        if (++builder->round > 16 * UINT8_MAX)
            return false;
        spent_us += emit_address_round(builder, builder->round);
    }
    return true;
}

/* By now the engineer may have swapped the wires or switched the meter on. */
static void emit_return(struct builder *builder)
{
    for (size_t i = 0; i < builder->setting_count; i++)
        if (rounds_per_address(&builder->settings[i].probe) <= 3)
            emit(builder, builder->settings[i].probe);
}

static void drop_rare_settings(struct builder *builder)
{
    const struct route *home = builder->request->home;
    size_t kept = 0;
    for (size_t i = 0; i < builder->setting_count; i++) {
        const struct probe *probe = &builder->settings[i].probe;
        if (!probe->rare || (home && line_equal(&home->line, &probe->route.line)))
            builder->settings[kept++] = builder->settings[i];
    }
    builder->setting_count = kept;
}

/* From the likeliest: a slow meter as it left the factory, then one that was given the next
 * address, and only then the odd settings. */
static void emit_search(struct builder *builder)
{
    emit_remembered(builder);
    emit_quick(builder, false);
    /* On a network, the late reply to the last probe would pass for one from address 0. */
    bool serial = builder->request->kind == STREAM_SERIAL;
    if (serial)
        emit_address_zero(builder);
    emit_patient(builder, true);
    if (!serial)
        emit_address_zero(builder);
    emit_addresses(builder, NEARBY_BUDGET_US);
    emit_quick(builder, true);
    /* Rare formats are tried further only if the model is named. */
    if (!builder->request->target->model)
        drop_rare_settings(builder);
    emit_patient(builder, false);
    while (emit_addresses(builder, PASS_BUDGET_US) && builder->request->target->keep_looking)
        emit_return(builder);
}

static void emit_survey(struct builder *builder, enum probe_pass pass, bool factory)
{
    const struct probe_request *request = builder->request;
    bool brief = request->target->timeout_ms == 0;
    for (size_t i = 0; i < builder->setting_count; i++) {
        struct probe probe = builder->settings[i].probe;
        probe.pass = pass;
        if (probe.factory != factory)
            continue;
        if (pass == PASS_PATIENT)
            probe.timing.reply_ms =
                brief ? smaller(probe.patient_ms, SURVEY_PATIENT_MS) : probe.patient_ms;
        for (size_t at = 0; at < request->address_count; at++) {
            probe.route.address = request->addresses[at];
            if (!listens_at(&builder->settings[i], probe.route.address))
                continue;
            emit(builder, probe);
            if (probe.route.framing == FRAMING_VZLET_232) /* its frames carry no address */
                break;
        }
    }
}

/* Factory settings come first, since the engineer may stop it. A network's allowance already makes
 * the quick wait a long one. */
static void emit_surveys(struct builder *builder)
{
    const struct probe_request *request = builder->request;
    if (request->target->parity < 0 || !request->target->model)
        drop_rare_settings(builder);
    emit_survey(builder, PASS_QUICK, true);
    emit_survey(builder, PASS_QUICK, false);
    if (request->kind == STREAM_SERIAL || request->target->timeout_ms > 0) {
        emit_survey(builder, PASS_PATIENT, true);
        emit_survey(builder, PASS_PATIENT, false);
    }
    for (size_t i = 0; request->home && i < builder->setting_count; i++) {
        const struct probe *probe = &builder->settings[i].probe;
        if (probe->route.framing == request->home->framing &&
            (probe->networked || line_equal(&probe->route.line, &request->home->line))) {
            probes_favour(&builder->list, 0, probe);
            return;
        }
    }
}

bool model_has_baud(const struct model_info *info, int baud)
{
    for (size_t i = 0; i < info->baud_count; i++)
        if (info->bauds[i] == baud)
            return true;
    return false;
}

/* To save time, a survey skips the models that lack the given rate, unless all lack it. Function 17
 * always goes out, so that an unknown device is reported. */
static bool is_ruled_out(const struct probe_request *request, const struct model_info *info)
{
    int baud = request->target->baud;
    if (!request->addresses || request->kind != STREAM_SERIAL || model_has_baud(info, baud) ||
        strcmp(info->driver, MODBUS_DRIVER_NAME) == 0)
        return false;
    for (size_t i = 0; i < request->model_count; i++)
        if (model_has_baud(request->models[i], baud))
            return true;
    return false;
}

struct probe_list probes_build(const struct probe_request *request)
{
    struct builder builder = {.request = request, .list.survey = request->addresses != NULL};
    for (size_t i = 0; i < request->model_count; i++)
        if (!is_ruled_out(request, request->models[i]))
            add_model(&builder, request->models[i]);
    if (!builder.settings)
        return builder.list;
    qsort(builder.settings, builder.setting_count, sizeof *builder.settings, compare_settings);
    if (request->addresses) {
        emit_surveys(&builder);
    } else {
        emit_search(&builder);
    }
    free(builder.settings);
    return builder.list;
}
