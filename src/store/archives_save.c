/* Puts the records of one reading into its series. */
#include <stdlib.h>
#include <string.h>

#include "store/archives_parts.h"

int series_set_aside(sqlite3 *db, struct series *series, const char *condition, int64_t first,
                     int64_t second)
{
    static const char *const steps[] = {
        "INSERT INTO archive_overruled SELECT model, serial, origin, archive, layout, " MARK
        ", time, bytes FROM archive_records AS r JOIN archive_series ON id = series",
        "DELETE FROM archive_records AS r",
    };
    int code = SQLITE_OK;
    for (size_t i = 0; i < COUNT_OF(steps) && code == SQLITE_OK; i++) {
        char *sql =
            mem_printf("%s WHERE r.bytes NOT NULL AND ?8 NOT NULL AND %s", steps[i], condition);
        struct query query = series_query(db, series, sql);
        query_bind_int(&query, first);
        query_bind_int(&query, second);
        code = query_run(&query);
        free(sql);
    }
    series->overruled += code == SQLITE_OK ? (size_t)sqlite3_changes(db) : 0;
    return code;
}

static int add_series(sqlite3 *db, struct series *series)
{
    struct query query = query_begin(
        db, "INSERT INTO archive_series (model, serial, origin, archive, size, firmware, layout, "
            "first_slot) VALUES (?, ?, ?, ?, ?, ?, ?, nullif(?, -1))");
    query_bind_meter(&query, &series->key.meter);
    query_bind_text(&query, series->key.archive);
    query_bind_int(&query, (int64_t)series->key.size);
    query_bind_text(&query, series->key.firmware);
    query_bind_text(&query, series->key.layout);
    query_bind_int(&query, series->rules.newest_slot);
    int code = query_run(&query);
    series->own = (struct anchor){.id = sqlite3_last_insert_rowid(db)};
    return code;
}

/* The meter has another record than the series at some place, and both are true. What this reading
 * has seen goes on in a new series. */
static int branch_off(sqlite3 *db, struct series *series, int64_t place)
{
    struct anchor old = series->own;
    series_add_lead(series, old)->refuted = true;
    int code = add_series(db, series);
    if (code != SQLITE_OK)
        return code;
    struct query query = series_query(
        db, series,
        "INSERT INTO archive_records SELECT " OWN ", place - ?8, time, bytes, checked "
        "FROM archive_records WHERE series = ?7 AND checked = " MARK " AND place <> ?9");
    query_bind_int(&query, old.id);
    query_bind_int(&query, old.top);
    query_bind_int(&query, place);
    return query_run(&query);
}

/* Makes the row's place free, unless the same record is there. */
static int clear_place(sqlite3 *db, struct series *series, const struct series_row *row)
{
    const struct series_rules *rules = &series->rules;
    int64_t place = series->own.top - row->depth;
    struct query query = series_query(db, series,
                                      "SELECT " YIELDS("") ", bytes FROM archive_records "
                                                           "WHERE series = " OWN
                                                           " AND place = ?7 AND bytes NOT NULL");
    query_bind_int(&query, place);
    bool yields = false, differs = false;
    if (query_step(&query)) {
        yields = query_int(&query);
        size_t size, from = rules->trust == TRUST_NONE && yields ? 0 : rules->known_from;
        const uint8_t *bytes = query_blob(&query, &size);
        differs =
            size != series->key.size || memcmp(bytes + from, row->bytes + from,
                                               rules->known_from + rules->known_size - from) != 0;
    }
    int code = query_end(&query);
    if (code != SQLITE_OK || !differs)
        return code;
    return yields ? series_set_aside(db, series, "series = " OWN " AND place = ?7", place, 0)
                  : branch_off(db, series, place);
}

/* A copy that is there already keeps its bytes: it may hold what the meter has since lost. */
static int save_row(sqlite3 *db, struct series *series, const struct series_row *row)
{
    int code = row->is_hole ? SQLITE_OK : clear_place(db, series, row);
    if (code != SQLITE_OK)
        return code;
    struct query query = query_begin(
        db, "INSERT INTO archive_records VALUES (?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET "
            "checked = excluded.checked, time = iif(bytes IS NULL, excluded.time, time), "
            "bytes = coalesce(bytes, excluded.bytes) WHERE excluded.bytes NOT NULL");
    query_bind_int(&query, series->own.id);
    query_bind_int(&query, series->own.top - row->depth);
    query_bind_int(&query, row->time);
    query_bind_blob(&query, row->is_hole ? NULL : row->bytes, series->key.size);
    query_bind_int(&query, series->mark);
    return query_run(&query);
}

int series_save_pending(sqlite3 *db, struct series *series)
{
    int code = series->own.id ? SQLITE_OK : add_series(db, series);
    for (size_t i = 0; i < series->pending.count && code == SQLITE_OK; i++)
        code = save_row(db, series, &series->pending.items[i]);
    return code;
}

void series_put(struct series *series, const struct series_row *row)
{
    /* A series starts at its first record: one of holes alone could never be joined to another. */
    series->has_record |= !row->is_hole;
    if (!series->has_record)
        return;
    series->pending.items[series->pending.count++] = *row;
    if (series->pending.count == SERIES_ROWS_MAX)
        series_flush(series);
}
