#include "store/database.h"
#include "util/text.h"

struct known_route {
    const char *port;
    char model[VALUE_TEXT_MAX];
    struct route route;
    bool found;
};

static int save_route(sqlite3 *db, void *context)
{
    const struct known_route *known = context;
    char format[4];
    line_format_name(&known->route.line, format);
    /* The condition spares the disk a flush when the route is the same as last time. */
    struct query query =
        query_begin(db, "INSERT INTO routes (port, model, baud, format, framing, address)"
                        " VALUES (?1, ?2, ?3, ?4, ?5, ?6) ON CONFLICT (port) DO UPDATE"
                        " SET (model, baud, format, framing, address) = (?2, ?3, ?4, ?5, ?6)"
                        " WHERE (model, baud, format, framing, address) != (?2, ?3, ?4, ?5, ?6)");
    query_bind_text(&query, known->port);
    query_bind_text(&query, known->model);
    query_bind_int(&query, known->route.line.baud);
    query_bind_text(&query, format);
    query_bind_text(&query, framing_name(known->route.framing));
    query_bind_int(&query, known->route.address);
    return query_run(&query);
}

void store_remember_route(struct store *store, const char *port, const char *model,
                          const struct route *route)
{
    struct known_route known = {.port = port, .route = *route};
    text_copy(known.model, sizeof known.model, model);
    db_transact(store, DB_CREATE, save_route, &known, NULL);
}

static int load_route(sqlite3 *db, void *context)
{
    struct known_route *known = context;
    struct query query =
        query_begin(db, "SELECT model, baud, address, format, framing FROM routes WHERE port = ?");
    query_bind_text(&query, known->port);
    if (query_step(&query)) {
        text_copy(known->model, sizeof known->model, query_text(&query));
        known->route.line.baud = (int)query_int(&query);
        known->route.address = (int)query_int(&query);
        known->found = known->route.line.baud > 0 &&
                       line_format_parse(query_text(&query), &known->route.line) &&
                       framing_parse(query_text(&query), &known->route.framing);
    }
    return query_end(&query);
}

bool store_recall_route(struct store *store, const char *port, char *model, size_t model_size,
                        struct route *route)
{
    struct known_route known = {.port = port};
    if (db_transact(store, DB_LOAD, load_route, &known, NULL) != STATUS_OK || !known.found)
        return false;
    text_copy(model, model_size, known.model);
    *route = known.route;
    return true;
}
