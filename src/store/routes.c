#include "store/database.h"
#include "store/known.h"
#include "util/text.h"

struct known_route {
    const char *port;
    char model[VALUE_TEXT_MAX];
    struct route route;
    bool found;
};

/* Binds the model, baud, format, framing and address. */
static void bind_route(struct query *query, const char *model, const struct route *route)
{
    char format[4];
    line_format_name(&route->line, format);
    query_bind_text(query, model);
    query_bind_int(query, route->line.baud);
    query_bind_text(query, format);
    query_bind_text(query, framing_name(route->framing));
    query_bind_int(query, route->address);
}

/* Takes the model, baud, address, format and framing. False if they make no route. */
static bool take_route(struct query *query, char model[VALUE_TEXT_MAX], struct route *route)
{
    text_copy(model, VALUE_TEXT_MAX, query_text(query));
    route->line.baud = (int)query_int(query);
    int64_t address = query_int(query);
    route->address = (int)address;
    return route->line.baud > 0 && address >= 0 && address <= UINT8_MAX &&
           line_format_parse(query_text(query), &route->line) &&
           framing_parse(query_text(query), &route->framing);
}

static int save_route(sqlite3 *db, void *context)
{
    const struct known_route *known = context;
    /* The condition spares the disk a flush when the route is the same as last time. */
    struct query query =
        query_begin(db, "INSERT INTO routes (port, model, baud, format, framing, address)"
                        " VALUES (?1, ?2, ?3, ?4, ?5, ?6) ON CONFLICT (port) DO UPDATE"
                        " SET (model, baud, format, framing, address) = (?2, ?3, ?4, ?5, ?6)"
                        " WHERE (model, baud, format, framing, address) != (?2, ?3, ?4, ?5, ?6)");
    query_bind_text(&query, known->port);
    bind_route(&query, known->model, &known->route);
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
    known->found = query_step(&query) && take_route(&query, known->model, &known->route);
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

struct bus_update {
    const char *port;
    const int *addresses;
    size_t address_count;
    const struct known_place *places;
    size_t count;
};

static int forget_places(sqlite3 *db, const char *port, int address)
{
    struct query query =
        query_begin(db, "DELETE FROM bus_places WHERE port = ?1 AND ?2 IN (-1, address)");
    query_bind_text(&query, port);
    query_bind_int(&query, address);
    return query_run(&query);
}

static int save_bus(sqlite3 *db, void *context)
{
    const struct bus_update *update = context;
    int code = update->addresses ? SQLITE_OK : forget_places(db, update->port, -1);
    for (size_t i = 0; update->addresses && i < update->address_count && code == SQLITE_OK; i++)
        code = forget_places(db, update->port, update->addresses[i]);
    for (size_t i = 0; i < update->count && code == SQLITE_OK; i++) {
        struct query query =
            query_begin(db, "INSERT INTO bus_places (port, number, model, baud, format, framing,"
                            " address) VALUES (?, ?, ?, ?, ?, ?, ?)");
        query_bind_text(&query, update->port);
        query_bind_text(&query, update->places[i].number);
        bind_route(&query, update->places[i].model, &update->places[i].route);
        code = query_run(&query);
    }
    return code;
}

void known_bus_remember(struct store *store, const char *port, const int *addresses,
                        size_t address_count, const struct known_place *places, size_t count)
{
    db_transact(store, count ? DB_CREATE : DB_UPDATE, save_bus,
                &(struct bus_update){port, addresses, address_count, places, count}, NULL);
}

struct bus_places {
    const char *port;
    struct known_place *items;
    size_t count;
};

static int load_bus(sqlite3 *db, void *context)
{
    struct bus_places *places = context;
    struct query query = query_begin(db, "SELECT number, model, baud, address, format, framing"
                                         " FROM bus_places WHERE port = ? ORDER BY rowid");
    query_bind_text(&query, places->port);
    places->count = 0;
    while (query_step(&query)) {
        places->items = mem_resize(places->items, places->count + 1, sizeof *places->items);
        struct known_place *place = &places->items[places->count];
        text_copy(place->number, sizeof place->number, query_text(&query));
        places->count += take_route(&query, place->model, &place->route);
    }
    return query_end(&query);
}

size_t known_bus_recall(struct store *store, const char *port, struct known_place **out)
{
    struct bus_places places = {.port = port};
    enum status status = db_transact(store, DB_LOAD, load_bus, &places, NULL);
    *out = places.items;
    return status == STATUS_OK ? places.count : 0;
}
