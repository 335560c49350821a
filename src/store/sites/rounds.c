#include "store/sites/rounds.h"

#include "store/database.h"

struct round {
    struct meter_key meter;
    int64_t time;
    bool is_visit;
    struct last_rounds *last;
};

static int add_round(sqlite3 *db, void *context)
{
    const struct round *round = context;
    struct query query = query_begin(db, "INSERT OR IGNORE INTO rounds VALUES (?, ?, ?, ?, ?)");
    query_bind_meter(&query, &round->meter);
    query_bind_int(&query, round->time);
    query_bind_int(&query, round->is_visit);
    return query_run(&query);
}

enum status rounds_add(struct store *store, struct meter_key meter, int64_t time, bool is_visit,
                       struct error *error)
{
    return db_transact(store, DB_CREATE, add_round, &(struct round){meter, time, is_visit, NULL},
                       error);
}

static int find_last(sqlite3 *db, void *context)
{
    const struct round *round = context;
    struct query query = query_begin(db, "SELECT max(time), max(time * is_visit) FROM rounds"
                                         " WHERE (model, serial, origin) = (?, ?, ?) AND time < ?");
    query_bind_meter(&query, &round->meter);
    query_bind_int(&query, round->time);
    if (query_step(&query)) {
        round->last->read = query_int(&query);
        round->last->visit = query_int(&query);
    }
    return query_end(&query);
}

enum status rounds_last(struct store *store, struct meter_key meter, int64_t before,
                        struct last_rounds *out, struct error *error)
{
    *out = (struct last_rounds){0};
    return db_transact(store, DB_LOAD, find_last, &(struct round){meter, before, false, out},
                       error);
}
