#include "store/replacements.h"

#include "store/database.h"

static int insert_side(sqlite3 *db, int64_t id, bool installed, const struct replacement_side *side)
{
    struct query query =
        query_begin(db, "INSERT INTO replacement_meters VALUES (?, ?, ?, ?, ?, ?)");
    query_bind_meter(&query, &side->meter);
    query_bind_int(&query, id);
    query_bind_int(&query, installed);
    query_bind_int(&query, side->totals.time);
    int code = query_run(&query);
    for (size_t i = 0; i < side->totals.count && code == SQLITE_OK; i++) {
        query = query_begin(db, "INSERT INTO replacement_totals VALUES (?, ?, ?, ?)");
        query_bind_int(&query, id);
        query_bind_int(&query, installed);
        query_bind_text(&query, side->totals.items[i].name);
        query_bind_value(&query, &side->totals.items[i].value);
        code = query_run(&query);
    }
    return code;
}

static int put_replacement(sqlite3 *db, void *context)
{
    const struct replacement *replacement = context;
    struct query query = query_begin(
        db, "DELETE FROM replacements WHERE time = ?7 AND id IN ("
            " SELECT replacement FROM replacement_meters WHERE NOT installed AND " METER_IS
            " INTERSECT SELECT replacement FROM replacement_meters"
            " WHERE installed AND (model, serial, origin) = (?4, ?5, ?6))");
    query_bind_meter(&query, &replacement->removed.meter);
    query_bind_meter(&query, &replacement->installed.meter);
    query_bind_int(&query, replacement->time);
    int code = query_run(&query);
    if (code != SQLITE_OK)
        return code;
    query = query_begin(db, "INSERT INTO replacements VALUES (NULL, ?, ?, ?, ?)");
    query_bind_int(&query, replacement->time);
    query_bind_int(&query, replacement->set_id);
    query_bind_text(&query, replacement->engineer);
    query_bind_text(&query, replacement->reason);
    code = query_run(&query);
    int64_t id = sqlite3_last_insert_rowid(db);
    if (code == SQLITE_OK)
        code = insert_side(db, id, false, &replacement->removed);
    return code == SQLITE_OK ? insert_side(db, id, true, &replacement->installed) : code;
}

enum status replacement_save(struct store *store, const struct replacement *replacement,
                             struct error *error)
{
    return db_transact(store, DB_CREATE, put_replacement, (void *)replacement, error);
}

static int load_side(sqlite3 *db, struct arena *arena, int64_t id, bool installed,
                     struct replacement_side *side)
{
    struct query query =
        query_begin(db, "SELECT model, serial, origin, read, name, value FROM replacement_meters"
                        " LEFT JOIN replacement_totals USING (replacement, installed)"
                        " WHERE replacement = ? AND installed = ?");
    query_bind_int(&query, id);
    query_bind_int(&query, installed);
    struct known_totals *totals = &side->totals;
    side->meter = (struct meter_key){"", "", ORIGIN_ANY};
    while (query_step(&query)) {
        side->meter.model = query_keep_text(&query, arena);
        side->meter.serial = query_keep_text(&query, arena);
        side->meter.origin = (enum origin)query_int(&query);
        totals->time = query_int(&query);
        totals->items = arena_grow(arena, totals->items, totals->count, sizeof *totals->items);
        struct known_setting *total = &totals->items[totals->count];
        total->name = query_keep_text(&query, arena);
        total->value = query_value(&query);
        totals->count += *total->name != '\0';
    }
    return query_end(&query);
}

struct search {
    struct meter_key meter;
    struct replacements *found;
};

static int load_replacements(sqlite3 *db, void *context)
{
    struct search *search = context;
    struct replacements *found = search->found;
    struct query query = query_begin(
        db, "SELECT id, time, set_id, engineer, reason FROM replacements WHERE id IN"
            " (SELECT replacement FROM replacement_meters WHERE " METER_IS ") ORDER BY time, id");
    query_bind_meter(&query, &search->meter);
    *found = (struct replacements){.arena = found->arena};
    while (query_step(&query)) {
        found->items = arena_grow(&found->arena, found->items, found->count, sizeof *found->items);
        struct replacement *item = &found->items[found->count++];
        int64_t id = query_int(&query);
        item->time = query_int(&query);
        item->set_id = query_int(&query);
        item->engineer = query_keep_text(&query, &found->arena);
        item->reason = query_keep_text(&query, &found->arena);
        query.code = load_side(db, &found->arena, id, false, &item->removed);
        if (query.code == SQLITE_OK)
            query.code = load_side(db, &found->arena, id, true, &item->installed);
    }
    return query_end(&query);
}

enum status replacements_find(struct store *store, struct meter_key meter, struct replacements *out,
                              struct error *error)
{
    return db_transact(store, DB_LOAD, load_replacements, &(struct search){meter, out}, error);
}
