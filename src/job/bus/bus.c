/* A meter's session is opened when its first turn comes. One that waited through the others' turns
 * would have to be confirmed again. */
#include "job/bus/bus.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "job/sites/sites.h"
#include "store/known.h"
#include "util/str.h"
#include "util/text.h"

#define WORD_SEPARATORS ",; "

struct bus_words bus_name(const struct bus_meter *meter)
{
    const struct session *session = meter->session;
    const char *serial = session && *session->serial ? session->serial : meter->number;
    struct strbuf text = {0};
    strbuf_printf(&text, "#%d", meter->route.address);
    if (*meter->title)
        strbuf_join(&text, " ", meter->title);
    if (*serial)
        strbuf_join(&text, " ", label_words(serial, session ? session->origin : ORIGIN_ANY).text);
    struct bus_words words;
    text_copy(words.text, sizeof words.text, strbuf_text(&text));
    strbuf_free(&text);
    return words;
}

static void name_progress(void *context, const struct progress *progress)
{
    const struct bus *bus = context;
    job_report(bus->outer, progress->done, progress->total, "%s: %s", bus_name(bus->turn).text,
               progress->text);
}

static void name_notice(void *context, const char *text)
{
    const struct bus *bus = context;
    job_notice(bus->outer, "%s: %s", bus_name(bus->turn).text, text);
}

static bool ask_password(void *context, char *out, size_t size)
{
    const struct bus *bus = context;
    const struct job_hooks *hooks = &bus->outer->hooks;
    name_notice(context, _("The meter needs its password for this."));
    return hooks->password && hooks->password(hooks->context, out, size);
}

static struct bus_meter *add_meter(struct bus *bus, const struct route *route)
{
    bus->meters = mem_resize(bus->meters, bus->count + 1, sizeof *bus->meters);
    size_t at = bus->count++;
    for (; at > 0 && bus->meters[at - 1].route.address > route->address; at--)
        bus->meters[at] = bus->meters[at - 1];
    bus->meters[at] = (struct bus_meter){.route = *route};
    return &bus->meters[at];
}

static void drop_work(struct bus_meter *meter)
{
    write_plan_free(meter->plan);
    meter->plan = NULL;
    backup_files_free(&meter->files);
}

static void drop_meter(struct bus *bus, size_t index)
{
    struct bus_meter *meter = &bus->meters[index];
    drop_work(meter);
    check_result_free(&meter->findings);
    session_close(meter->session);
    zone_free(meter->zone);
    memmove(meter, meter + 1, (--bus->count - index) * sizeof *meter);
}

static void take_identity(struct bus_meter *meter, const struct identity *identity)
{
    meter->info = identity->info;
    text_copy(meter->title, sizeof meter->title, identity_text(identity));
}

static void recall(struct bus *bus)
{
    struct known_place *places = NULL;
    size_t count = known_bus_recall(bus->outer->store, bus->line->stable_port, &places);
    for (size_t i = 0; i < count; i++) {
        struct identity identity = {0};
        if (catalog_find(bus->outer->catalog, places[i].model, &identity.info, NULL) != STATUS_OK)
            continue;
        struct bus_meter *meter = add_meter(bus, &places[i].route);
        take_identity(meter, &identity);
        text_copy(meter->number, sizeof meter->number, places[i].number);
        meter->recalled = true;
    }
    free(places);
}

/* What is remembered of other addresses than these stays. NULL stands for all. */
static void remember(const struct bus *bus, const struct addresses *addresses)
{
    struct known_place *places = mem_alloc(bus->count + 1, sizeof *places);
    size_t count = 0;
    for (const struct bus_meter *meter = bus->meters; meter != END_OF(bus->meters, bus->count);
         meter++) {
        if (!meter->info || (addresses && !detect_has_address(addresses, meter->route.address)))
            continue;
        places[count].route = meter->route;
        text_copy(places[count].model, sizeof places->model, meter->info->name);
        text_copy(places[count++].number, sizeof places->number, meter->number);
    }
    known_bus_remember(bus->outer->store, bus->line->stable_port,
                       addresses ? addresses->items : NULL, addresses ? addresses->count : 0,
                       places, count);
    free(places);
}

enum status bus_open(struct bus **out, const struct job_env *env, struct line *line,
                     const struct target *target, struct error *error)
{
    *out = NULL;
    bool closes_line = !line;
    TRY(line ? STATUS_OK : line_open(&line, env, target->port, error));
    struct bus *bus = *out = mem_alloc(1, sizeof *bus);
    *bus = (struct bus){.line = line, .closes_line = closes_line, .target = *target, .outer = env};
    recall(bus);
    return STATUS_OK;
}

void bus_close(struct bus *bus)
{
    if (!bus)
        return;
    while (bus->count)
        drop_meter(bus, bus->count - 1);
    if (bus->closes_line)
        line_close(bus->line);
    free(bus->meters);
    free(bus);
}

static bool suits(const struct bus *bus, const struct target *target, const struct bus_meter *meter)
{
    const struct route *route = &meter->route;
    const struct model_info *named = NULL;
    if (target->model)
        catalog_find(bus->outer->catalog, target->model, &named, NULL);
    return (!target->model || named == meter->info) &&
           (!target->baud || target->baud == route->line.baud) &&
           (target->parity < 0 || target->parity == (int)route->line.parity) &&
           (target->framing < 0 || target->framing == (int)route->framing);
}

static enum status search(const struct bus *bus, const struct addresses *addresses,
                          struct findings *out, struct error *error)
{
    struct survey survey = {*addresses, .home = bus->count ? &bus->meters->route : NULL,
                            .one_each = true};
    return detect_survey(bus->outer, &bus->target, bus->line, &survey, out, error);
}

static bool has_address(const struct bus *bus, int address)
{
    for (size_t i = 0; i < bus->count; i++)
        if (bus->meters[i].route.address == address)
            return true;
    return false;
}

static void take_found(struct bus *bus, const struct finding *finding)
{
    struct bus_meter *meter = add_meter(bus, &finding->route);
    take_identity(meter, &finding->identity);
    if (bus->wanted.alone[finding->route.address] ||
        (meter->info && suits(bus, &bus->target, meter)))
        return;
    job_notice(bus->outer,
               meter->info ? _("%s is passed over: it is not of the model that was asked for.")
                           : _("%s is passed over: meterconf has no descriptor for it."),
               bus_name(meter).text);
    drop_meter(bus, (size_t)(meter - bus->meters));
}

enum status bus_find(struct bus *bus, const struct addresses *addresses, struct error *error)
{
    bus->wanted = *addresses;
    for (size_t i = bus->count; i-- > 0;)
        if (!detect_has_address(addresses, bus->meters[i].route.address) ||
            !suits(bus, &bus->target, &bus->meters[i]))
            drop_meter(bus, i);
    struct addresses unknown = {0};
    for (size_t i = 0; i < addresses->count; i++)
        if (!has_address(bus, addresses->items[i]))
            unknown.items[unknown.count++] = addresses->items[i];
    struct findings findings = {0};
    enum status status = unknown.count ? search(bus, &unknown, &findings, error) : STATUS_OK;
    for (size_t i = 0; i < findings.count; i++)
        take_found(bus, &findings.items[i]);
    free(findings.items);
    if (status != STATUS_OK && (status != STATUS_NO_METER || !bus->count))
        return status;
    for (size_t i = 0; i < unknown.count; i++)
        if (addresses->alone[unknown.items[i]] && !has_address(bus, unknown.items[i]))
            add_meter(bus, &(struct route){.address = unknown.items[i]});
    for (size_t i = 0; i < bus->count; i++)
        bus->meters[i].named = addresses->alone[bus->meters[i].route.address];
    return STATUS_OK;
}

static bool is_at(const struct bus *bus, const struct bus_meter *meter, struct route route)
{
    return meter->route.address == route.address && meter->route.framing == route.framing &&
           (link_kind(bus->line->link) != STREAM_SERIAL ||
            meter->route.line.baud == route.line.baud);
}

bool bus_start_from(struct bus *bus, const struct session *host)
{
    struct route route = session_route(host);
    route.address = host->identity.any_address ? 0 : route.address;
    bus->host = host;
    for (const struct bus_meter *meter = bus->meters; meter != END_OF(bus->meters, bus->count);
         meter++)
        if (is_at(bus, meter, route) && meter->info == host->identity.info &&
            (!*meter->number || strcmp(meter->number, host->number) == 0))
            return true;
    while (bus->count)
        drop_meter(bus, bus->count - 1);
    take_identity(add_meter(bus, &route), &host->identity);
    return false;
}

static enum status fail_silent(const struct bus_meter *meter, struct error *error)
{
    return FAIL(error, STATUS_NO_METER,
                meter->recalled ? _("It answered here last time, and now does not. Check its power "
                                    "and wiring. If it was taken away, search the bus again.")
                                : _("No meter answers at this address. Check its power, wiring "
                                    "and address."));
}

static enum status open_session(struct bus *bus, struct bus_meter *meter, struct error *error)
{
    if (!meter->info)
        return *meter->title ? FAIL(error, STATUS_UNSUPPORTED,
                                    _("meterconf has no descriptor for this device."))
                             : fail_silent(meter, error);
    struct target target = bus->target;
    target.label =
        bus->host && is_at(bus, meter, session_route(bus->host)) ? bus->host->label : NULL;
    enum status status = session_open_at(&meter->session, &bus->env, bus->line, &target,
                                         &meter->route, meter->info, error);
    return status == STATUS_TIMEOUT ? fail_silent(meter, error) : status;
}

/* Its rate may have been changed, or this may be another site. */
static enum status open_elsewhere(struct bus *bus, struct bus_meter *meter, struct error *error)
{
    struct findings findings = {0};
    struct addresses address = {{meter->route.address}, 1, {0}};
    enum status status = search(bus, &address, &findings, error);
    if (status == STATUS_OK) {
        meter->route = findings.items->route;
        take_identity(meter, &findings.items->identity);
        status = open_session(bus, meter, error);
    }
    free(findings.items);
    return status == STATUS_NO_METER ? fail_silent(meter, error) : status;
}

/* As for a single meter, its card gives the zone unless the user has given a zone or a site. */
static enum status take_zone(struct bus *bus, struct bus_meter *meter, struct error *error)
{
    const struct session *session = meter->session;
    struct cards holder = {0};
    const struct card *card =
        bus->outer->zone_given || bus->outer->site || !*session->serial
            ? NULL
            : sites_recognise(&bus->env, session->model->info.name, session->serial, &holder);
    zone_free(meter->zone);
    meter->zone = NULL;
    enum status status = card && *card->values[CARD_TZ]
                             ? zone_open(&meter->zone, card->values[CARD_TZ], error)
                             : STATUS_OK;
    arena_free(&holder.arena);
    bus->env.zone = meter->zone ? meter->zone : bus->outer->zone;
    return status;
}

/* Records and history are kept under the number, so two meters with one would mix theirs. */
static enum status check_namesakes(const struct bus *bus, const struct session *session,
                                   struct error *error)
{
    for (size_t i = 0; i < bus->count && *session->serial; i++) {
        const struct session *other = bus->meters[i].session;
        if (other && other != session && other->identity.info == session->identity.info &&
            strcmp(other->serial, session->serial) == 0)
            return FAIL(error, STATUS_INVALID,
                        _("The meter at address %d has the same serial number. Connect to each by "
                          "itself, and give it a label of its own."),
                        bus->meters[i].route.address);
    }
    return STATUS_OK;
}

static enum status meet(struct bus *bus, struct bus_meter *meter, struct error *error)
{
    const struct model_info *expected = meter->info;
    enum status status = open_session(bus, meter, error);
    if ((status == STATUS_NO_METER || status == STATUS_BAD_FRAME) && meter->recalled &&
        bus->wanted.count)
        status = open_elsewhere(bus, meter, error);
    if (status != STATUS_OK)
        return status;
    const struct session *session = meter->session;
    bool same = session->identity.info == expected &&
                (!*meter->number || strcmp(meter->number, session->number) == 0);
    bus->recognised |= meter->recalled && same;
    bus->has_stranger |= meter->recalled && !same;
    take_identity(meter, &session->identity);
    text_copy(meter->number, sizeof meter->number, session->number);
    status = check_namesakes(bus, session, error);
    if (status == STATUS_OK)
        status = take_zone(bus, meter, error);
    if (status == STATUS_OK) {
        write_settle_unknown(meter->session);
        return STATUS_OK;
    }
    session_close(meter->session);
    meter->session = NULL;
    return status;
}

static enum status run_step(struct bus *bus, struct bus_meter *meter, bus_step *step, void *context,
                            struct error *error)
{
    if (cancel_requested(bus->outer->cancel))
        return FAIL(error, STATUS_CANCELLED, _("The job was stopped before this meter's turn."));
    job_report(bus->outer, (size_t)(meter - bus->meters), bus->count, "%s", bus_name(meter).text);
    TRY(meter->session ? STATUS_OK : meet(bus, meter, error));
    if (!suits(bus, &bus->target, meter))
        return FAIL(error, STATUS_CHANGED, _("It is not of the model that was asked for."));
    return step(context, meter, error);
}

/* One adapter serves many sites. Where no remembered meter has answered, the silent ones are taken
 * to be those of another site, unless there would be nothing left to tell of. */
static void drop_other_site(struct bus *bus)
{
    bool any_answered = false;
    for (size_t i = 0; i < bus->count; i++)
        any_answered |= bus->meters[i].session != NULL;
    for (size_t i = bus->count; i-- > 0 && any_answered && !bus->recognised;) {
        const struct bus_meter *meter = &bus->meters[i];
        if (meter->recalled && !meter->named && meter->status == STATUS_NO_METER)
            drop_meter(bus, i);
    }
}

static bool is_lost(const struct bus_meter *meter)
{
    return meter->status == STATUS_CHANGED || status_is_link_failure(meter->status);
}

/* A meter that has failed is met anew, since another may have taken its place. */
void bus_begin(struct bus *bus)
{
    bus->at_site = false;
    for (struct bus_meter *meter = bus->meters; meter != END_OF(bus->meters, bus->count); meter++) {
        drop_work(meter);
        if (is_lost(meter)) {
            session_close(meter->session);
            meter->session = NULL;
        }
        meter->status = STATUS_OK;
    }
}

static void take_turn(struct bus *bus, struct bus_meter *meter, bus_step *step, void *context)
{
    bus->env = *bus->outer;
    bus->env.hooks = (struct job_hooks){name_progress, name_notice, ask_password, NULL, bus};
    /* A site's card names one meter, and says nothing of its neighbours but their zone. */
    bus->env.site = bus->env.site_serial = NULL;
    bus->env.zone = meter->zone ? meter->zone : bus->outer->zone;
    bus->turn = meter;
    *meter->error.message = '\0';
    meter->status = run_step(bus, meter, step, context, &meter->error);
    if (meter->status == STATUS_CANCELLED && !*meter->error.message)
        error_format(&meter->error, _("Interrupted."));
    if (is_lost(meter)) {
        check_result_free(&meter->findings);
        meter->timed = meter->judged = false;
    }
}

/* A meter with no number can be only that of a card which names its meter by a label. */
static enum status seek_cards_meter(void *context, struct bus_meter *meter, struct error *error)
{
    struct bus *bus = context;
    const char *wanted = bus->outer->site_serial, *number = meter->session->number;
    (void)error;
    bus->at_site =
        *number ? label_same_number(number, wanted) : wanted[strspn(wanted, "0123456789")] != '\0';
    return STATUS_OK;
}

/* Only the card's own meter shows that its neighbours are that site's. */
static void check_site(struct bus *bus)
{
    const struct job_env *env = bus->outer;
    if (!env->site_serial || !*env->site_serial || bus->host)
        return;
    for (size_t i = 0; i < bus->count && !bus->at_site; i++)
        if (bus->meters[i].status == STATUS_OK)
            take_turn(bus, &bus->meters[i], seek_cards_meter, bus);
    for (size_t i = 0; i < bus->count && !bus->at_site; i++)
        if (bus->meters[i].status == STATUS_OK)
            bus->meters[i].status =
                FAIL(&bus->meters[i].error, STATUS_CHANGED,
                     _("The card of %s has the meter %s, which answers at none of these addresses, "
                       "so this may be another site. Check the connection, and include that "
                       "meter's address."),
                     env->site, env->site_serial);
}

static size_t count_met(const struct bus *bus)
{
    size_t count = 0;
    for (size_t i = 0; i < bus->count; i++)
        count += bus->meters[i].session != NULL;
    return count;
}

void bus_each(struct bus *bus, bus_step *step, bus_settled *settled, void *context)
{
    size_t met_before = count_met(bus);
    check_site(bus);
    for (struct bus_meter *meter = bus->meters; meter != END_OF(bus->meters, bus->count); meter++) {
        if (meter->status == STATUS_OK)
            take_turn(bus, meter, step, context);
        if (settled)
            settled(context, meter);
    }
    if (bus->wanted.count)
        drop_other_site(bus);
    if (count_met(bus) > met_before)
        remember(bus, bus->wanted.count ? &bus->wanted : NULL);
}

enum status bus_look(void *context, struct bus_meter *meter, struct error *error)
{
    struct session *session = meter->session;
    (void)context;
    check_result_free(&meter->findings);
    meter->timed = false;
    enum status status = check_faults(session, &meter->findings, error);
    meter->judged = status == STATUS_OK;
    if (status != STATUS_OK || !session->model->clock)
        return status;
    status = clock_measure(session, &meter->clock, error);
    meter->timed = status == STATUS_OK;
    return status;
}

struct sweep {
    struct bus *bus;
    bus_settled *settled;
    void *context;
};

static void look_at(const struct sweep *sweep, struct bus_meter *meter)
{
    if (!sweep->settled || meter->judged)
        return;
    sweep->settled(sweep->context, meter);
    take_turn(sweep->bus, meter, bus_look, NULL);
    sweep->settled(sweep->context, meter);
}

static void take_answer(void *context, const struct finding *finding)
{
    const struct sweep *sweep = context;
    struct bus *bus = sweep->bus;
    for (size_t i = bus->count; i-- > 0;) {
        const struct bus_meter *known = &bus->meters[i];
        if (!is_at(bus, known, finding->route))
            continue;
        if (known->judged && known->info == finding->identity.info)
            return;
        drop_meter(bus, i);
    }
    struct bus_meter *meter = add_meter(bus, &finding->route);
    take_identity(meter, &finding->identity);
    look_at(sweep, meter);
}

static bool was_found(const struct bus *bus, const struct bus_meter *meter,
                      const struct findings *findings)
{
    for (size_t i = 0; i < findings->count; i++)
        if (is_at(bus, meter, findings->items[i].route))
            return true;
    return false;
}

enum status bus_search(struct bus *bus, const struct target *target,
                       const struct addresses *addresses, bus_settled *settled, void *context,
                       struct findings *out, struct error *error)
{
    struct sweep sweep = {bus, settled, context};
    struct route home = bus->host ? session_route(bus->host) : (struct route){0};
    for (size_t i = 0; bus->host && i < bus->count; i++)
        if (is_at(bus, &bus->meters[i], home))
            look_at(&sweep, &bus->meters[i]);
    struct survey survey = {*addresses, take_answer, &sweep, bus->host ? &home : NULL, false};
    enum status status = detect_survey(bus->outer, target, bus->line, &survey, out, error);
    bool whole = status == STATUS_OK || status == STATUS_NO_METER;
    /* A search is seldom waited out, so one that is stopped drops a meter that is known to be mute.
     */
    for (size_t i = bus->count; i-- > 0;) {
        const struct bus_meter *meter = &bus->meters[i];
        if ((whole || (meter->recalled && !meter->session && settled)) &&
            !was_found(bus, meter, out) && suits(bus, target, meter) &&
            detect_has_address(addresses, meter->route.address))
            drop_meter(bus, i);
    }
    bus->has_stranger = false;
    remember(bus, NULL);
    return status;
}

const char *bus_confirmation(const struct bus_meter *meter, const char *typed)
{
    const char *word = write_confirm_word(meter->session);
    size_t length = strlen(word);
    for (const char *at = typed; at && *at; at++)
        if ((at == typed || strchr(WORD_SEPARATORS, at[-1])) && strlen(at) >= length &&
            str_same_start(at, word, length) && strchr(WORD_SEPARATORS, at[length]))
            return word;
    return NULL;
}

static bool is_planned(const struct bus_meter *meter)
{
    return meter->status == STATUS_OK && meter->plan &&
           meter->plan->rows->outcome == OUTCOME_PLANNED;
}

void bus_list_confirmations(const struct bus *bus, struct strbuf *out)
{
    for (const struct bus_meter *meter = bus->meters; meter != END_OF(bus->meters, bus->count);
         meter++)
        if (is_planned(meter) && meter->plan->confirm_reason)
            strbuf_join(out, ", ", write_confirm_word(meter->session));
}

size_t bus_count_planned(const struct bus *bus)
{
    size_t count = 0;
    for (size_t i = 0; i < bus->count; i++)
        count += is_planned(&bus->meters[i]);
    return count;
}
