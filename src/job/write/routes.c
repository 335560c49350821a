/* Link settings are written one at a time, so a meter passes through a route after each of them.
 * Every such route is probed before the first write. */
#include <stdlib.h>
#include <string.h>

#include "job/write/parts.h"

/* The longest that a relay waits for the meter behind it. */
#define RELAY_WAIT_MS 800

struct probed_route {
    struct route route;
    bool is_free;
};

static bool is_moving(const struct write_row *row)
{
    return row->outcome == OUTCOME_PLANNED && row->param->link_role != LINK_ROLE_NONE;
}

static enum status check_relay(const struct write_plan *plan, const struct session *session,
                               struct error *error)
{
    for (size_t i = 0; i < plan->row_count; i++) {
        const struct write_row *row = &plan->rows[i];
        const struct param *param = row->param;
        if (is_moving(row) && !write_can_follow(session, param->link_role))
            return FAIL(error, STATUS_INVALID,
                        _("%s is not changed through a relay, which could then no longer reach the "
                          "meter. Connect to the meter itself."),
                        param->name);
        if (row->outcome == OUTCOME_PLANNED && (param->tags & TAG_REPLY_DELAY) &&
            row->new_value.number >= RELAY_WAIT_MS)
            return FAIL(
                error, STATUS_INVALID,
                _("A relay waits %d ms at most, so it could no longer reach the meter. Keep "
                  "%s below that, or connect to the meter itself."),
                RELAY_WAIT_MS, param->name);
    }
    return STATUS_OK;
}

/* A port's settings share their name up to its last dot. One that the model has only once, such as
 * a single address, serves every port. */
static bool serves_port_of(const struct model *model, const struct param *param,
                           const struct param *other)
{
    size_t alike = 0;
    for (size_t i = 0; i < model->param_count; i++)
        alike += model->params[i].link_role == param->link_role;
    const char *dot = strrchr(other->name, '.');
    return alike == 1 || !dot ||
           strncmp(param->name, other->name, (size_t)(dot - other->name) + 1) == 0;
}

/* Where the meter is in that state, if the port that we are on is the one that has this setting. */
static struct route route_if_on_port_of(const struct write_routes *routes, const struct param *port,
                                        const struct values *state)
{
    const struct write_plan *plan = routes->plan;
    const struct session *session = routes->session;
    struct route route = session_route(session);
    for (size_t i = 0; i < plan->row_count; i++) {
        const struct param *param = plan->rows[i].param;
        if (is_moving(&plan->rows[i]) && serves_port_of(session->model, param, port) &&
            write_can_follow(session, param->link_role) &&
            write_may_be_our_port(plan, session, param))
            write_route_take(&route, param, state);
    }
    return route;
}

static bool is_free(struct write_routes *routes, const struct route *route)
{
    struct route home = session_route(routes->session);
    if (write_same_route(route, &home))
        return true;
    for (size_t i = 0; i < routes->count; i++)
        if (write_same_route(route, &routes->probed[i].route))
            return routes->probed[i].is_free;
    /* After a failure of the link itself nothing more is asked. */
    if (routes->status != STATUS_OK && routes->status != STATUS_INVALID &&
        routes->status != STATUS_UNSUPPORTED)
        return false;
    struct error cause;
    enum status status = route_probe(routes->session, route, &cause);
    if (status != STATUS_OK)
        routes->status = FAIL(&routes->obstacle, status, "%s", cause.message);
    routes->probed = mem_grow(routes->probed, routes->count, sizeof *routes->probed);
    routes->probed[routes->count++] = (struct probed_route){*route, status == STATUS_OK};
    return status == STATUS_OK;
}

bool write_routes_allow(struct write_routes *routes, const struct values *state)
{
    const struct write_plan *plan = routes->plan;
    for (size_t i = 0; i < plan->row_count; i++) {
        if (!is_moving(&plan->rows[i]))
            continue;
        struct route route = route_if_on_port_of(routes, plan->rows[i].param, state);
        if (!is_free(routes, &route))
            return false;
    }
    return true;
}

static enum status refuse(const struct write_routes *routes, const char *advice,
                          struct error *error)
{
    error_format(error, "%s", routes->obstacle.message);
    if (routes->status == STATUS_INVALID)
        error_append(error, "%s", advice);
    return routes->status;
}

static enum status find_way(struct write_routes *routes, struct write_plan *plan,
                            struct error *error)
{
    if (!write_routes_allow(routes, plan->after))
        return refuse(routes, _("Neither meter could be reached there. Choose another address."),
                      error);
    enum status status = write_order(plan, routes, error);
    if (status != STATUS_OK && routes->status != STATUS_OK)
        return refuse(routes,
                      _("The settings go one at a time, and in every order the meter would meet "
                        "another on the way. Move it to a free address first."),
                      error);
    /* During the silence the cable may have gone to another meter. */
    return status == STATUS_OK && routes->count ? session_confirm(routes->session, error) : status;
}

enum status write_find_way(struct write_plan *plan, struct session *session, struct error *error)
{
    TRY(session_route(session).framing == FRAMING_VZLET_RELAY ? check_relay(plan, session, error)
                                                              : STATUS_OK);
    struct write_routes routes = {.plan = plan, .session = session};
    enum status status = find_way(&routes, plan, error);
    free(routes.probed);
    return status;
}

enum status write_check_factory_route(struct session *session, struct error *error)
{
    struct route home = session_route(session), factory = write_factory_route(session);
    if (write_same_route(&home, &factory))
        return STATUS_OK;
    enum status status = route_probe(session, &factory, error);
    if (status == STATUS_INVALID)
        error_append(error, _("This command may return the meter to that address. Take the other "
                              "device off the line first."));
    return status == STATUS_OK ? session_confirm(session, error) : status;
}
