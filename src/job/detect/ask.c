/* Whether to send a probe, and what to make of its answer. */
#include "job/detect/search.h"
#include "util/text.h"

#define SECOND_LOOK_ATTEMPTS 3
#define CUT_SHORT_US 3500000
#define LISTEN_MS 1100 /* longer than the usual pause between another master's requests */

/* A receiver may forgive the wrong parity or stop bits, but not the wrong rate. */
static bool heard_alike(const struct search *search, const struct route *left,
                        const struct route *right)
{
    return left->framing == right->framing &&
           (search->log.kind != STREAM_SERIAL || left->line.baud == right->line.baud);
}

static bool is_garbled(const struct search *search, const struct route *route)
{
    for (size_t i = 0; i < search->log.garbled_count; i++)
        if (search->log.garbled[i].address == route->address &&
            heard_alike(search, &search->log.garbled[i], route))
            return true;
    return false;
}

/* The two framings differ so little that a meter of one may reply to a probe of the other. */
static bool overhears(const struct search *search, const struct finding *known, struct route route)
{
    if (!known->identity.info ||
        (route.framing != FRAMING_RTU && route.framing != FRAMING_TEPLOCOM))
        return false;
    route.framing = route.framing == FRAMING_RTU ? FRAMING_TEPLOCOM : FRAMING_RTU;
    return heard_alike(search, &known->route, &route);
}

bool search_is_taken(const struct search *search, const struct route *route)
{
    for (size_t i = 0; i < search->log.findings.count; i++) {
        const struct finding *known = &search->log.findings.items[i];
        if ((known->identity.any_address || known->route.address == route->address) &&
            (heard_alike(search, &known->route, route) || overhears(search, known, *route) ||
             (known->identity.info && search->survey && search->survey->one_each)))
            return true;
    }
    return false;
}

bool search_wants(const struct search *search, const struct probe *probe)
{
    const struct detect_log *log = &search->log;
    if (search_is_taken(search, &probe->route))
        return false;
    if (log->cut_short)
        return link_now_us(search->link) + probe_silence_us(probe) <
               search->started_us + CUT_SHORT_US;
    /* The console goes on, in case the second meter or the other master is unplugged. */
    if (search->target->keep_looking || probe->pass <= PASS_QUICK)
        return true;
    /* A modem's own messages harm no probe, and no probe harms them. */
    if (log->busy && (!probe->networked || link_stats(search->link).foreign_requests > 1))
        return false;
    /* Patience at every address and every setting would take many minutes. */
    if (search->addresses)
        return !is_garbled(search, &probe->route) && (probe->factory || probe->in_use);
    /* Only another character format could still make sense of garbled replies. */
    return !log->garbled_count || (probe->pass == PASS_RARE && is_garbled(search, &probe->route));
}

static void note_collision(struct search *search, const struct route *route)
{
    struct detect_log *log = &search->log;
    log->garbled = mem_grow(log->garbled, log->garbled_count, sizeof *log->garbled);
    log->garbled[log->garbled_count++] = *route;
}

/* Tells replies that collide from a line that is never quiet. */
static enum status diagnose_garble(struct search *search, const struct route *route,
                                   struct error *error)
{
    unsigned long long before = link_stats(search->link).bytes_received;
    TRY(link_pause(search->link, LISTEN_MS, error));
    struct link_stats after = link_stats(search->link);
    if (after.bytes_received > before || after.foreign_requests > 1)
        search->log.busy = true;
    else
        note_collision(search, route);
    return STATUS_BAD_FRAME;
}

static enum status ask(const struct search *search, const struct probe *probe,
                       struct link_timing timing, struct identity *out, struct error *error)
{
    link_set_timing(search->link, timing);
    return identify_device(search->link, search->env->catalog, probe->driver, search->named, out,
                           error);
}

/* A slow meter's answer to a probe at one rate may come during a probe at the next. A real line
 * garbles it, but a pty or a virtual port passes it on whole. */
static bool may_be_late(const struct search *search, const struct route *route,
                        const struct model_info *info)
{
    for (size_t i = 0; i < search->log.tried_count && search->log.kind == STREAM_SERIAL; i++) {
        const struct route *earlier = &search->log.tried[i];
        if (model_has_baud(info, earlier->line.baud) &&
            !detect_log_same_line(&search->log, earlier, route))
            return true;
    }
    return false;
}

enum status search_send(struct search *search, const struct probe *probe, struct identity *out,
                        struct error *error)
{
    enum status status = link_set_route(search->link, &probe->route, error);
    /* An adapter that lacks one of the rates may still have the right one. */
    if (status == STATUS_UNSUPPORTED && search->log.tried_count > 0)
        return STATUS_TIMEOUT;
    if (status != STATUS_OK)
        return status;
    detect_log_tried(&search->log, &probe->route);
    unsigned long long exchanges = link_stats(search->link).exchanges;
    status = ask(search, probe, probe->timing, out, error);
    /* Several meters answer address 0 together, and are then looked for at their own. */
    if (status == STATUS_BAD_FRAME && probe->route.address == 0 && search->target->address < 0)
        return status;
    /* A late reply may answer the first question, but not the ones that follow from it. */
    bool one_question = link_stats(search->link).exchanges - exchanges == 1;
    bool hasty = one_question && !probe->sent_again;
    /* One garbled reply may be noise, and one refusal a passing fault. */
    bool doubtful =
        status == STATUS_OK
            ? !out->info || (hasty && may_be_late(search, &probe->route, out->info))
            : status == STATUS_BAD_FRAME && !search->log.busy && !is_garbled(search, &probe->route);
    if (!doubtful && status != STATUS_BUSY)
        return status;
    /* Noise does not produce a name, so only a slow answer to another driver could change this. */
    bool named = status == STATUS_OK && !out->info && out->gave_name;
    if (named && probe->networked)
        return status;
    struct link_timing patient = {probe->patient_ms, named ? 1 : SECOND_LOOK_ATTEMPTS};
    status = ask(search, probe, patient, out, error);
    if (status == STATUS_BUSY) {
        *out = (struct identity){0};
        text_copy(out->ident, sizeof out->ident, _("busy, try again later"));
        return STATUS_OK;
    }
    return status == STATUS_BAD_FRAME ? diagnose_garble(search, &probe->route, error) : status;
}
