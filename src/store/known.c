#include "store/known.h"

#include "store/database.h"

static struct query begin_for(sqlite3 *db, const char *sql, const struct known_meter *meter)
{
    struct query query = query_begin(db, sql);
    query_bind_meter(&query, &meter->key);
    return query;
}

static int put_settings(sqlite3 *db, void *context)
{
    const struct known_meter *meter = context;
    int code = SQLITE_OK;
    for (size_t i = 0; i < meter->setting_count && code == SQLITE_OK; i++) {
        struct query query =
            begin_for(db,
                      "INSERT OR REPLACE INTO known_settings SELECT model, serial, origin, ?4, ?5"
                      " FROM known_meters WHERE " METER_IS,
                      meter);
        query_bind_text(&query, meter->settings[i].name);
        query_bind_value(&query, &meter->settings[i].value);
        code = query_run(&query);
    }
    return code;
}

static int replace_totals(sqlite3 *db, const struct known_meter *meter)
{
    struct query query = begin_for(db, "DELETE FROM known_totals WHERE " METER_IS, meter);
    int code = query_run(&query);
    for (size_t i = 0; i < meter->totals.count && code == SQLITE_OK; i++) {
        query = begin_for(db, "INSERT INTO known_totals VALUES (?, ?, ?, ?, ?, ?)", meter);
        query_bind_text(&query, meter->totals.items[i].name);
        query_bind_value(&query, &meter->totals.items[i].value);
        query_bind_int(&query, meter->totals.time);
        code = query_run(&query);
    }
    return code;
}

static int replace_meter(sqlite3 *db, void *context)
{
    const struct known_meter *meter = context;
    struct query query = begin_for(db, "DELETE FROM known_settings WHERE " METER_IS, meter);
    int code = query_run(&query);
    if (code != SQLITE_OK)
        return code;
    query = begin_for(db, "DELETE FROM known_meters WHERE " METER_IS, meter);
    code = query_run(&query);
    if (code != SQLITE_OK)
        return code;
    query = begin_for(db, "INSERT INTO known_meters VALUES (?, ?, ?, ?, ?, FALSE)", meter);
    query_bind_text(&query, meter->firmware);
    query_bind_int(&query, meter->time);
    code = query_run(&query);
    if (code == SQLITE_OK && meter->totals.time)
        code = replace_totals(db, meter);
    return code == SQLITE_OK ? put_settings(db, context) : code;
}

enum status known_save(struct store *store, const struct known_meter *meter, struct error *error)
{
    return db_transact(store, DB_CREATE, replace_meter, (void *)meter, error);
}

enum status known_amend(struct store *store, const struct known_meter *meter, struct error *error)
{
    return db_transact(store, DB_UPDATE, put_settings, (void *)meter, error);
}

struct search {
    struct known_meter wanted;
    struct known_meters *found;
};

static int load_settings(sqlite3 *db, struct arena *arena, struct known_meter *meter)
{
    struct query query = begin_for(
        db, "SELECT name, value FROM known_settings WHERE model = ? AND serial = ? AND origin = ?",
        meter);
    while (query_step(&query)) {
        meter->settings =
            arena_grow(arena, meter->settings, meter->setting_count, sizeof *meter->settings);
        struct known_setting *setting = &meter->settings[meter->setting_count++];
        setting->name = query_keep_text(&query, arena);
        setting->value = query_value(&query);
    }
    return query_end(&query);
}

static int load_totals(sqlite3 *db, struct arena *arena, struct known_meter *meter)
{
    struct known_totals *totals = &meter->totals;
    struct query query = begin_for(
        db, "SELECT name, value, time FROM known_totals WHERE (model, serial, origin) = (?, ?, ?)",
        meter);
    while (query_step(&query)) {
        totals->items = arena_grow(arena, totals->items, totals->count, sizeof *totals->items);
        struct known_setting *total = &totals->items[totals->count++];
        total->name = query_keep_text(&query, arena);
        total->value = query_value(&query);
        totals->time = query_int(&query);
    }
    return query_end(&query);
}

static int load_meters(sqlite3 *db, void *context)
{
    struct search *search = context;
    struct known_meters *found = search->found;
    struct query query =
        begin_for(db,
                  "SELECT model, serial, min(origin), firmware, time, amended"
                  " FROM known_meters WHERE " METER_IS " GROUP BY model, serial ORDER BY time DESC",
                  &search->wanted);
    *found = (struct known_meters){.arena = found->arena};
    while (query_step(&query)) {
        found->items = arena_grow(&found->arena, found->items, found->count, sizeof *found->items);
        struct known_meter *meter = &found->items[found->count++];
        meter->key.model = query_keep_text(&query, &found->arena);
        meter->key.serial = query_keep_text(&query, &found->arena);
        meter->key.origin = (enum origin)query_int(&query);
        meter->firmware = query_keep_text(&query, &found->arena);
        meter->time = query_int(&query);
        meter->amended = query_int(&query);
        if (search->wanted.key.serial)
            query.code = load_settings(db, &found->arena, meter);
        if (search->wanted.key.serial && query.code == SQLITE_OK)
            query.code = load_totals(db, &found->arena, meter);
    }
    return query_end(&query);
}

enum status known_find(struct store *store, struct meter_key wanted, struct known_meters *out,
                       struct error *error)
{
    struct search search = {{.key = wanted}, out};
    return db_transact(store, DB_LOAD, load_meters, &search, error);
}

struct part_work {
    struct known_meter meter;
    int64_t from, to;
    struct known_meters *found;
};

static int replace_part(sqlite3 *db, void *context)
{
    const struct part_work *work = context;
    const struct known_meter *meter = &work->meter;
    struct query query =
        begin_for(db, "DELETE FROM known_parts WHERE " METER_IS " AND time >= ?4", meter);
    query_bind_int(&query, work->from);
    int code = query_run(&query);
    for (size_t i = 0; i < meter->setting_count && code == SQLITE_OK; i++) {
        query = begin_for(db, "INSERT INTO known_parts VALUES (?, ?, ?, ?, ?, ?)", meter);
        query_bind_text(&query, meter->settings[i].name);
        query_bind_value(&query, &meter->settings[i].value);
        query_bind_int(&query, meter->time);
        code = query_run(&query);
    }
    return code;
}

enum status known_save_part(struct store *store, const struct known_meter *meter,
                            int64_t replaces_from, struct error *error)
{
    return db_transact(store, DB_CREATE, replace_part,
                       &(struct part_work){*meter, .from = replaces_from}, error);
}

static int load_parts(sqlite3 *db, void *context)
{
    const struct part_work *work = context;
    struct known_meters *found = work->found;
    struct query query = begin_for(
        db,
        "SELECT time, name, value FROM known_parts WHERE (model, serial) = (?1, ?2) AND " METER_IS
        " AND (time BETWEEN ?4 AND ?5 OR time = (SELECT max(time) FROM known_parts"
        "  WHERE (model, serial) = (?1, ?2) AND " METER_IS ")) ORDER BY time",
        &work->meter);
    query_bind_int(&query, work->from);
    query_bind_int(&query, work->to);
    *found = (struct known_meters){.arena = found->arena};
    while (query_step(&query)) {
        int64_t time = query_int(&query);
        if (!found->count || found->items[found->count - 1].time != time) {
            found->items =
                arena_grow(&found->arena, found->items, found->count, sizeof *found->items);
            found->items[found->count++] = (struct known_meter){work->meter.key, .time = time};
        }
        struct known_meter *part = &found->items[found->count - 1];
        part->settings =
            arena_grow(&found->arena, part->settings, part->setting_count, sizeof *part->settings);
        struct known_setting *setting = &part->settings[part->setting_count++];
        setting->name = query_keep_text(&query, &found->arena);
        setting->value = query_value(&query);
    }
    return query_end(&query);
}

enum status known_find_parts(struct store *store, struct meter_key meter, int64_t from, int64_t to,
                             struct known_meters *out, struct error *error)
{
    return db_transact(store, DB_LOAD, load_parts,
                       &(struct part_work){{.key = meter}, from, to, out}, error);
}
