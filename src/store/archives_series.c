/* One reading of an archive: what it saves, and what it finds saved. */
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "store/archives_parts.h"

struct transaction {
    struct series *series;
    int (*work)(sqlite3 *db, struct series *series, void *context);
    void *context;
    struct anchor own;
    size_t overruled;
};

static int run_work(sqlite3 *db, void *context)
{
    const struct transaction *transaction = context;
    transaction->series->own = transaction->own;
    transaction->series->overruled = transaction->overruled;
    return transaction->work(db, transaction->series, transaction->context);
}

void series_transact(struct series *series, enum db_access access,
                     int (*work)(sqlite3 *db, struct series *series, void *context), void *context)
{
    if (series->status != STATUS_OK)
        return;
    struct transaction transaction = {series, work, context, series->own, series->overruled};
    series->status = db_transact(series->store, access, run_work, &transaction, &series->error);
    if (series->status != STATUS_OK)
        series->overruled = transaction.overruled;
    if (access != DB_LOAD)
        series->window_end = series->window_first;
}

struct query series_query(sqlite3 *db, const struct series *series, const char *sql)
{
    struct query query = query_begin(db, sql);
    query_bind_int(&query, series->own.id);
    query_bind_text(&query, strbuf_text(&series->kin.ids));
    query_bind_int(&query, (int64_t)series->rules.known_from + 1);
    query_bind_int(&query, (int64_t)series->rules.known_size);
    query_bind_int(&query, series->mark);
    query_bind_int(&query, series->defers ? TRUST_ALL : series->rules.trust);
    return query;
}

static int meet_kin(sqlite3 *db, struct series *series, void *context)
{
    (void)context;
    int code = kin_find(db, &series->key, series->rules.trust == TRUST_NONE, &series->kin);
    if (code != SQLITE_OK)
        return code;
    struct query query = series_query(db, series,
                                      "SELECT min(nullif(time, 0)), max(time), max(checked), ?6 "
                                      "FROM archive_records WHERE series IN " KIN);
    if (query_step(&query)) {
        series->kin_first = query_int(&query);
        series->kin_last = query_int(&query);
        int64_t last_mark = query_int(&query);
        series->mark = series->mark > last_mark ? series->mark : last_mark + 1;
    }
    return query_end(&query);
}

struct series *series_open(struct store *store, const struct archive_key *key,
                           const struct series_rules *rules)
{
    struct series *series = mem_alloc(1, sizeof *series);
    series->store = store;
    series->key = *key;
    series->rules = *rules;
    series->defers = rules->shares_places;
    series->mark = time(NULL) > 0 ? time(NULL) : 1;
    strbuf_add(&series->kin.ids, "[0]");
    series_transact(series, DB_LOAD, meet_kin, NULL);
    return series;
}

const char *series_layout_change(const struct series *series)
{
    return series->kin.latest_differs ? series->kin.others.field : NULL;
}

struct survey {
    int64_t from, to;
    struct series_census census;
};

/* clang-format off */
static const char census_sql[] =
    "SELECT count(DISTINCT iif(" DOUBTED("", "?9") ", NULL, time)), max(time) FROM archive_records"
    " WHERE series IN " KIN " AND checked <> " MARK " AND time >= max(?7, 1) AND time < ?8";
/* clang-format on */

static int count_kin(sqlite3 *db, struct series *series, void *context)
{
    struct survey *survey = context;
    struct query query = series_query(db, series, census_sql);
    query_bind_int(&query, survey->from);
    query_bind_int(&query, survey->to);
    query_bind_int(&query, series->rules.trust);
    if (query_step(&query)) {
        survey->census.count = (size_t)query_int(&query);
        survey->census.last = query_int(&query);
    }
    return query_end(&query);
}

struct series_census series_survey(struct series *series, int64_t from, int64_t to)
{
    struct survey survey = {from, to, {0}};
    if (series->kin_last >= from && series->kin_first < to)
        series_transact(series, DB_LOAD, count_kin, &survey);
    return survey.census;
}

struct recollection {
    int64_t time;
    uint8_t *bytes;
    size_t size;
    bool found;
};

static int find_by_start(sqlite3 *db, struct series *series, void *context)
{
    struct recollection *wanted = context;
    struct query query = series_query(
        db, series,
        "SELECT bytes FROM archive_records INDEXED BY archive_times WHERE series IN " KIN
        " AND time = ?7 AND checked <> 0 AND substr(bytes, 1, length(?8)) = ?8 "
        "ORDER BY checked DESC");
    query_bind_int(&query, wanted->time);
    query_bind_blob(&query, wanted->bytes, wanted->size);
    size_t size = 0;
    const uint8_t *bytes = query_step(&query) ? query_blob(&query, &size) : NULL;
    wanted->found = bytes && size == series->key.size;
    if (wanted->found)
        memcpy(wanted->bytes, bytes, size);
    return query_end(&query);
}

// NOLINTNEXTLINE(readability-non-const-parameter): find_by_start() writes the bytes.
bool series_recall(struct series *series, int64_t time, uint8_t *bytes, size_t size)
{
    struct recollection wanted = {time, bytes, size, false};
    if (time >= series->kin_first && time <= series->kin_last)
        series_transact(series, DB_LOAD, find_by_start, &wanted);
    return wanted.found;
}

static int load_window(sqlite3 *db, struct series *series, void *context)
{
    (void)context;
    struct query query =
        query_begin(db, "SELECT place, time, checked, bytes FROM archive_records WHERE "
                        "series = ? AND place <= ? ORDER BY place DESC LIMIT ?");
    query_bind_int(&query, series->own.id);
    query_bind_int(&query, series->own.top - series->window_first);
    query_bind_int(&query, SERIES_ROWS_MAX);
    for (series->window.count = 0; query_step(&query);) {
        struct series_row *row = &series->window.items[series->window.count++];
        row->depth = series->own.top - query_int(&query);
        row->time = query_int(&query);
        row->checked = query_int(&query) != 0;
        size_t size;
        const uint8_t *bytes = query_blob(&query, &size);
        row->is_hole = size != series->key.size;
        if (!row->is_hole)
            memcpy(row->bytes, bytes, size);
        if (series->window.count == SERIES_ROWS_MAX)
            series->window_end = row->depth + 1;
    }
    return query_end(&query);
}

const struct series_row *series_get(struct series *series, int64_t depth)
{
    if (!series->own.id)
        return NULL;
    if (depth < series->window_first || depth >= series->window_end) {
        series->window.count = 0;
        series->window_first = depth;
        series->window_end = INT64_MAX;
        series_transact(series, DB_LOAD, load_window, NULL);
    }
    size_t low = 0, high = series->status == STATUS_OK ? series->window.count : 0, end = high;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (series->window.items[middle].depth < depth)
            low = middle + 1;
        else
            high = middle;
    }
    return low < end ? &series->window.items[low] : NULL;
}

size_t series_overruled(const struct series *series)
{
    return series->overruled;
}

enum status series_status(const struct series *series, struct error *error)
{
    if (series->status != STATUS_OK)
        error_format(error, "%s", series->error.message);
    return series->status;
}

void series_free(struct series *series)
{
    if (series)
        strbuf_free(&series->kin.ids);
    free(series);
}
