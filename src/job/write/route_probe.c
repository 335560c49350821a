/* Two meters on one route spoil each other's replies, so a route is tried before a meter goes
 * there. */
#include "job/write/parts.h"

#include <stdio.h>
#include <stdlib.h>

#include "job/detect/detect.h"

#define PROBE_ATTEMPTS 2

struct route_words {
    char text[128];
};

/* "5", or "5 (2400 8N1, rtu)" where more than the address differs from the meter's. */
static struct route_words route_words(const struct route *route, const struct route *home)
{
    struct route_words words;
    char format[4];
    line_format_name(&route->line, format);
    if (line_equal(&route->line, &home->line) && route->framing == home->framing)
        snprintf(words.text, sizeof words.text, "%d", route->address);
    else
        snprintf(words.text, sizeof words.text, "%d (%d %s, %s)", route->address, route->line.baud,
                 format, _(framing_name(route->framing)));
    return words;
}

/* What tells our meter from a neighbour of its model: the serial number, or without one the link
 * settings, since a neighbour's describe the route on which it answers. Returns their count. */
static size_t list_marks(const struct session *session, struct read_item *marks)
{
    const struct model *model = session->model;
    struct value serial = model->serial ? values_get(session->values, model->serial) : value_none();
    bool is_numbered =
        serial.kind == VALUE_TEXT ? strtod(serial.text, NULL) != 0 : value_is_true(&serial);
    size_t count = 0;
    for (size_t i = 0; i < model->param_count; i++) {
        const struct param *param = &model->params[i];
        if (is_numbered ? param == model->serial : param->link_role != LINK_ROLE_NONE)
            marks[count++].param = param;
    }
    return count;
}

static enum status read_marks(struct session *session, const struct route *route,
                              struct read_item *marks, size_t *count, struct error *error)
{
    *count = list_marks(session, marks);
    TRY(link_set_route(session->link, route, error));
    enum status status = session->meter.driver->read(&session->meter, marks, *count, NULL, error);
    return status == STATUS_REFUSED ? STATUS_OK : status;
}

/* Most UARTs ignore the count of stop bits and some the parity, so the meter that answers on a
 * route may be our own. */
static enum status is_own_meter(struct session *session, const struct route *route,
                                const struct route *home, bool *own, struct error *error)
{
    size_t room = session->model->param_count, count = 0;
    struct read_item *there = mem_alloc(2 * room, sizeof *there), *here = there + room;
    enum status status = read_marks(session, route, there, &count, error);
    if (status == STATUS_OK)
        status = read_marks(session, home, here, &count, error);
    bool same = status == STATUS_OK, known = false;
    for (size_t i = 0; i < count && same; i++) {
        same = value_equal(&there[i].stored, &here[i].stored);
        known |= here[i].stored.kind != VALUE_NONE;
    }
    *own = same && known;
    free(there);
    return status == STATUS_PORT_LOST || status == STATUS_CANCELLED ? status : STATUS_OK;
}

static enum status ask(struct session *session, const struct route *route, const struct route *home,
                       struct error *error)
{
    struct route_words words = route_words(route, home);
    job_report(session->env, 0, 0, _("Checking that address %s is free"), words.text);
    struct identity identity;
    enum status status = identify_anything(session->link, session->env->catalog, &identity, error);
    bool same_address = route->address == home->address;
    /* In another character format alone, our own meter's replies may come garbled. */
    bool only_format_differs =
        same_address && route->line.baud == home->line.baud && route->framing == home->framing;
    if (status == STATUS_TIMEOUT || (status == STATUS_BAD_FRAME && only_format_differs))
        return STATUS_OK;
    if (status == STATUS_BAD_FRAME)
        return FAIL(error, STATUS_INVALID,
                    _("Address %s seems to be taken: garbled replies come from it."), words.text);
    if (status == STATUS_BUSY)
        return FAIL(error, STATUS_INVALID, _("Address %s is taken by a device that is busy."),
                    words.text);
    bool own = false;
    if (status == STATUS_OK && same_address && identity.info == session->identity.info)
        status = is_own_meter(session, route, home, &own, error);
    if (status != STATUS_OK || own)
        return status;
    return FAIL(error, STATUS_INVALID, _("Address %s is taken by \"%s\"."), words.text,
                identity_text(&identity));
}

/* 0 is nobody's own address, and a point-to-point line has no other meter. */
static bool may_have_neighbours(const struct route *route, const struct route *home)
{
    return route->address != 0 && home->address != 0 && home->framing != FRAMING_VZLET_232;
}

enum status route_probe(struct session *session, const struct route *route, struct error *error)
{
    struct link *link = session->link;
    struct route home = session_route(session);
    struct link_timing timing = link_timing(link);
    struct link_stats stats = link_stats(link);
    link_set_timing(link, (struct link_timing){timing.reply_ms, PROBE_ATTEMPTS});
    bool held = link_hold_keeper(link, true);
    enum status status = link_set_route(link, route, error);
    if (status == STATUS_OK && may_have_neighbours(route, &home))
        status = ask(session, route, &home, error);
    link_hold_keeper(link, held);
    link_excuse_timeouts(link, stats);
    link_set_timing(link, timing);
    enum status back = link_set_route(link, &home, status == STATUS_OK ? error : NULL);
    return status == STATUS_OK ? back : status;
}
