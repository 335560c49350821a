/* A meter may have several ports, and does not say which one we are on. */
#include "job/write/parts.h"

/* The first round asks each route only once, since one of them is sure to be silent. The second is
 * for a bad line, or a meter that takes a moment to switch. */
#define FOLLOW_ROUNDS 2

void write_route_take(struct route *route, const struct param *param, const struct values *state)
{
    struct value value = values_get(state, param);
    param_move_route(param, state, &value, route);
}

/* The present route, with the part that this setting stands for in that state. */
static struct route route_in(const struct session *session, const struct param *param,
                             const struct values *state)
{
    struct route route = session_route(session);
    bool had_no_address = route.framing == FRAMING_VZLET_232;
    write_route_take(&route, param, state);
    /* Frames that now carry an address need the meter's own, which the setting's rules name. */
    for (size_t i = 0; i < param->checked_with.count; i++) {
        const struct param *other = param->checked_with.items[i];
        if (had_no_address && route.framing != FRAMING_VZLET_232 &&
            other->link_role == LINK_ROLE_ADDRESS)
            write_route_take(&route, other, session->values);
    }
    return route;
}

bool write_same_route(const struct route *left, const struct route *right)
{
    return line_equal(&left->line, &right->line) && left->framing == right->framing &&
           left->address == right->address;
}

bool write_may_be_our_port(const struct write_plan *plan, const struct session *session,
                           const struct param *param)
{
    struct route now = session_route(session);
    struct route described = route_in(session, param, plan->before);
    return write_same_route(&now, &described);
}

/* A gateway keeps its own line settings; a Modbus TCP one, or a relay, its own framing too. */
bool write_can_follow(const struct session *session, enum link_role role)
{
    enum stream_kind kind = link_kind(session->link);
    if (session_route(session).framing == FRAMING_VZLET_RELAY)
        return role == LINK_ROLE_ADDRESS;
    return kind == STREAM_SERIAL || role == LINK_ROLE_ADDRESS ||
           (kind == STREAM_GATEWAY && role == LINK_ROLE_FRAMING);
}

struct route write_factory_route(const struct session *session)
{
    const struct route *factory = &session->model->info.factory;
    struct route route = session_route(session);
    route.address = factory->address;
    if (write_can_follow(session, LINK_ROLE_FRAMING))
        route.framing = factory->framing;
    if (write_can_follow(session, LINK_ROLE_BAUD))
        route.line = factory->line;
    return route;
}

static enum status look_at(struct session *session, const struct route *routes, size_t count,
                           struct error *error)
{
    enum status status = STATUS_TIMEOUT;
    struct link_timing timing = link_timing(session->link);
    for (size_t i = 0; i < FOLLOW_ROUNDS * count; i++) {
        link_set_timing(session->link,
                        i < count ? (struct link_timing){timing.reply_ms, 1} : timing);
        job_report(session->env, 0, 0, _("Looking for the meter after the link change"));
        status = session_aim(session, &routes[i % count], error);
        if (status == STATUS_OK)
            status = session_confirm(session, error);
        if (status == STATUS_OK || status == STATUS_PORT_LOST || status == STATUS_BUSY)
            break;
    }
    link_set_timing(session->link, timing);
    return status;
}

enum status write_follow(const struct write_plan *plan, const struct write_row *row,
                         struct session *session, struct error *error)
{
    const struct param *param = row->param;
    bool reachable = write_can_follow(session, param->link_role);
    struct route old = session_route(session);
    struct route moved = reachable ? route_in(session, param, plan->after) : old;
    bool ours = write_may_be_our_port(plan, session, param);
    struct route routes[] = {ours ? moved : old, ours ? old : moved};
    enum status status = look_at(session, routes, write_same_route(&old, &moved) ? 1 : 2, error);
    if (status == STATUS_OK || status == STATUS_PORT_LOST)
        return status;
    session_aim(session, &old, NULL);
    if (status == STATUS_BUSY)
        return status;
    error_append(error,
                 reachable ? _("The meter was not found after %s was set to %s. Look for it with "
                               "the scan command; the next connection settles the write.")
                           : _("The meter was not found after %s was set to %s. Give the gateway "
                               "the same setting; the next connection settles the write."),
                 param->name, param_words(param, plan->after, &row->new_value).text);
    return status;
}
