/* Reads what is saved, with no meter. */
#include "store/archives_parts.h"

/* The first series of the same archive, as a column of the table `own`. */
#define EARLIEST "min(id) OVER (PARTITION BY model, archive) AS earliest"
/* True if an earlier series of that archive has the record `r` too, past a header of so many bytes.
 */
#define REPEATED(header)                                                                           \
    "(r.series > own.earliest AND r.time <> 0 AND EXISTS ("                                        \
    "  SELECT 1 FROM archive_records AS other INDEXED BY archive_times"                            \
    "  JOIN own AS kin ON kin.id = other.series WHERE other.time = r.time"                         \
    "  AND other.series < r.series AND kin.earliest = own.earliest"                                \
    "  AND substr(other.bytes, 1 + " header ") = substr(r.bytes, 1 + " header ")))"

struct listing {
    struct meter_key meter;
    void (*visit)(void *context, const struct saved_archive *archive);
    void *context;
};

static int list_archives(sqlite3 *db, void *context)
{
    const struct listing *listing = context;
    struct query query = query_begin(
        db,
        "WITH own AS (SELECT id, model, archive, origin, " EARLIEST " FROM archive_series"
        "  WHERE " METER_IS ")"
        "SELECT model, archive, firmware, size, count, first, last, known_origin"
        " FROM archive_series JOIN ("
        "  SELECT max(id) AS id, min(nullif(origin, 0)) AS known_origin, total(NOT " REPEATED(
            "0") ") AS count,"
                 "    min(nullif(time, 0)) AS first, max(time) AS last"
                 "  FROM own CROSS JOIN archive_records AS r WHERE series = id AND bytes NOT NULL"
                 "  GROUP BY earliest) USING (id) ORDER BY model, archive");
    query_bind_meter(&query, &listing->meter);
    while (query_step(&query)) {
        struct saved_archive saved = {.key.meter.serial = listing->meter.serial};
        saved.key.meter.model = query_text(&query);
        saved.key.archive = query_text(&query);
        saved.key.firmware = query_text(&query);
        saved.key.size = (size_t)query_int(&query);
        saved.count = (size_t)query_int(&query);
        saved.first_time = query_int(&query);
        saved.last_time = query_int(&query);
        saved.key.meter.origin = (enum origin)query_int(&query);
        listing->visit(listing->context, &saved);
    }
    return query_end(&query);
}

enum status archives_each(struct store *store, struct meter_key meter,
                          void (*visit)(void *context, const struct saved_archive *archive),
                          void *context, struct error *error)
{
    struct listing listing = {meter, visit, context};
    return db_transact(store, DB_READ, list_archives, &listing, error);
}

static int list_meters(sqlite3 *db, void *context)
{
    const struct listing *listing = context;
    struct query query = query_begin(
        db,
        "SELECT model, serial FROM archive_series GROUP BY model, serial ORDER BY serial, model");
    while (query_step(&query)) {
        struct saved_archive saved = {.key.meter.model = query_text(&query)};
        saved.key.meter.serial = query_text(&query);
        listing->visit(listing->context, &saved);
    }
    return query_end(&query);
}

enum status archives_each_meter(struct store *store,
                                void (*visit)(void *context, const struct saved_archive *archive),
                                void *context, struct error *error)
{
    struct listing listing = {.visit = visit, .context = context};
    return db_transact(store, DB_READ, list_meters, &listing, error);
}

struct reading {
    const struct archive_key *key;
    void (*visit)(void *context, const struct saved_record *record);
    void *context;
    struct kin kin;
};

static int read_records(sqlite3 *db, void *context)
{
    struct reading *reading = context;
    int code = kin_find(db, reading->key, false, &reading->kin);
    if (code != SQLITE_OK)
        return code;
    struct query query =
        query_begin(db, "WITH own AS (SELECT id, " EARLIEST " FROM archive_series"
                        "  WHERE id IN (SELECT value FROM json_each(?)))"
                        "SELECT series, " REPEATED(
                            "?5") ", bytes FROM archive_records AS r JOIN own ON series = id "
                                  "WHERE series IN (SELECT id FROM own) AND length(bytes) = ?2 "
                                  "AND (r.time = 0 OR (r.time >= ?3 AND (?4 = 0 OR r.time < ?4))) "
                                  "ORDER BY series, place");
    query_bind_text(&query, strbuf_text(&reading->kin.ids));
    query_bind_int(&query, (int64_t)reading->key->size);
    query_bind_int(&query, reading->key->from);
    query_bind_int(&query, reading->key->to);
    query_bind_int(&query, (int64_t)reading->key->header_size);
    while (query_step(&query)) {
        struct saved_record record = {.series = query_int(&query)};
        size_t size;
        record.repeated = query_int(&query);
        record.bytes = query_blob(&query, &size);
        reading->visit(reading->context, &record);
    }
    return query_end(&query);
}

enum status archives_each_record(struct store *store, const struct archive_key *key,
                                 void (*visit)(void *context, const struct saved_record *record),
                                 void *context, struct layout_change *left_out, struct error *error)
{
    struct reading reading = {.key = key, .visit = visit, .context = context};
    enum status status = db_transact(store, DB_READ, read_records, &reading, error);
    *left_out = reading.kin.others;
    strbuf_free(&reading.kin.ids);
    return status;
}
