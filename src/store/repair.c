/* Rebuilds a damaged database from the rows that can still be read. It knows no table by name, so
 * it serves every version of the schema. */
#include <stdlib.h>
#include <string.h>

#include "store/database.h"
#include "util/mem.h"

/* A page of 4096 bytes holds fewer than 1000 rows. */
#define PROBES_MAX 4096

struct table_copy {
    sqlite3 *from, *to;
    const char *name;
    int64_t last_rowid;
};

static int run_and_free(sqlite3 *db, char *sql)
{
    int code = db_execute(db, sql);
    sqlite3_free(sql);
    return code;
}

static struct query begin_and_free(sqlite3 *db, char *sql)
{
    struct query query = query_begin(db, sql);
    sqlite3_free(sql);
    return query;
}

/* `key` is selected before the row's own columns, and the last one is kept in last_rowid. */
static int copy_rows(struct table_copy *table, const char *key, const char *clauses)
{
    struct query rows =
        begin_and_free(table->from, sqlite3_mprintf("SELECT %s, * FROM \"%w\" NOT INDEXED %s", key,
                                                    table->name, clauses));
    int columns = sqlite3_column_count(rows.statement);
    struct strbuf marks = {0};
    for (int i = 1; i < columns; i++)
        strbuf_join(&marks, ", ", "?");
    struct query insert =
        begin_and_free(table->to, sqlite3_mprintf("INSERT OR IGNORE INTO \"%w\" VALUES (%s)",
                                                  table->name, strbuf_text(&marks)));
    strbuf_free(&marks);
    while (insert.code == SQLITE_OK && query_step(&rows)) {
        table->last_rowid = query_int(&rows);
        for (int i = 1; i < columns; i++)
            sqlite3_bind_value(insert.statement, i, sqlite3_column_value(rows.statement, i));
        query_step(&insert);
        sqlite3_reset(insert.statement);
    }
    int read = query_end(&rows), written = query_end(&insert);
    return read == SQLITE_OK ? written : read;
}

/* Steps over each damaged page by asking for the row numbers after it, one by one. */
static int copy_past_damage(struct table_copy *table)
{
    for (int probe = 1; probe <= PROBES_MAX && table->last_rowid < INT64_MAX - probe; probe++) {
        int64_t last = table->last_rowid;
        char *clause = mem_printf("WHERE rowid >= %lld", (long long)last + probe);
        int code = copy_rows(table, "rowid", clause);
        free(clause);
        if (code != SQLITE_CORRUPT)
            return code;
        if (table->last_rowid > last)
            probe = 0;
        else
            table->last_rowid = last;
    }
    return SQLITE_CORRUPT;
}

static int copy_backwards_by_key(struct table_copy *table)
{
    struct query keys = query_begin(
        table->to, "SELECT 'ORDER BY ' || group_concat(printf('\"%w\" DESC', name)) FROM"
                   " (SELECT name FROM pragma_table_info(?) WHERE pk ORDER BY pk)");
    query_bind_text(&keys, table->name);
    int code = query_step(&keys) ? copy_rows(table, "0", query_text(&keys)) : keys.code;
    query_end(&keys);
    return code;
}

/* SQLITE_CORRUPT if rows were lost. */
static int copy_table(struct table_copy *table, bool has_rowid)
{
    int code = copy_rows(table, has_rowid ? "rowid" : "0", "");
    if (code != SQLITE_CORRUPT)
        return code;
    code = has_rowid ? copy_past_damage(table) : copy_backwards_by_key(table);
    if (code == SQLITE_CORRUPT && has_rowid)
        code = copy_rows(table, "rowid", "ORDER BY rowid DESC");
    return code == SQLITE_OK ? SQLITE_CORRUPT : code;
}

static int copy_definitions(sqlite3 *from, sqlite3 *to, bool of_tables)
{
    struct query query =
        query_begin(from, "SELECT sql FROM sqlite_schema WHERE (type = 'table') = ?"
                          " AND name NOT LIKE 'sqlite%' ORDER BY rowid");
    query_bind_int(&query, of_tables);
    while (query_step(&query))
        query.code = db_execute(to, query_text(&query));
    int code = query_end(&query);
    return code == SQLITE_ERROR ? SQLITE_CORRUPT : code;
}

static int copy_tables(sqlite3 *from, sqlite3 *to, struct strbuf *lost)
{
    struct query tables = query_begin(to, "SELECT name, NOT wr FROM pragma_table_list"
                                          " WHERE name NOT LIKE 'sqlite%' ORDER BY name");
    while (query_step(&tables)) {
        struct table_copy table = {from, to, query_text(&tables), 0};
        int code = copy_table(&table, query_int(&tables));
        if (code == SQLITE_CORRUPT)
            strbuf_join(lost, ", ", table.name);
        else
            tables.code = code;
    }
    return query_end(&tables);
}

/* A row whose parent is lost would pass for a child of the next row to get that number. */
static int drop_orphans(sqlite3 *db)
{
    struct query query = query_begin(
        db, "SELECT printf('DELETE FROM \"%w\" WHERE \"%w\" NOT IN (SELECT rowid FROM \"%w\")',"
            " name, \"from\", \"table\") FROM sqlite_schema, pragma_foreign_key_list(name)"
            " WHERE type = 'table'");
    while (query_step(&query))
        query.code = db_execute(db, query_text(&query));
    return query_end(&query);
}

static int salvage(sqlite3 *from, sqlite3 *to, struct strbuf *lost)
{
    int version;
    int code = schema_version(from, &version);
    if (code != SQLITE_OK)
        return code;
    code = run_and_free(to, sqlite3_mprintf("BEGIN; PRAGMA user_version = %d", version));
    if (code != SQLITE_OK)
        return code;
    code = copy_definitions(from, to, true);
    if (code != SQLITE_OK)
        return code;
    code = copy_tables(from, to, lost);
    if (code != SQLITE_OK)
        return code;
    code = drop_orphans(to);
    if (code != SQLITE_OK)
        return code;
    code = copy_definitions(from, to, false);
    return code == SQLITE_OK ? db_execute(to, "COMMIT") : code;
}

int db_copy_pages(sqlite3 *from, sqlite3 *to)
{
    sqlite3_backup *backup = sqlite3_backup_init(to, "main", from, "main");
    if (!backup)
        return sqlite3_errcode(to);
    int code = sqlite3_backup_step(backup, -1);
    sqlite3_backup_finish(backup);
    return code == SQLITE_DONE ? SQLITE_OK : code;
}

static int keep_copy(sqlite3 *db, const char *path)
{
    sqlite3 *copy;
    int code = sqlite3_open(path, &copy);
    if (code == SQLITE_OK)
        code = db_copy_pages(db, copy);
    sqlite3_close(copy);
    return code;
}

int repair_lock(sqlite3 *db, bool *sound)
{
    /* A writable schema lets SQLite open a file that was cut short. */
    int code = db_execute(db, "PRAGMA writable_schema = ON; BEGIN EXCLUSIVE;"
                              " PRAGMA locking_mode = EXCLUSIVE; COMMIT");
    if (code != SQLITE_OK)
        return code;
    struct query query = query_begin(db, "PRAGMA integrity_check(1)");
    *sound = query_step(&query) && strcmp(query_text(&query), "ok") == 0;
    query_end(&query);
    return SQLITE_OK;
}

int repair_rebuild(sqlite3 *db, const char *copy_path, struct strbuf *lost)
{
    sqlite3 *rebuilt;
    int code = sqlite3_open("", &rebuilt);
    if (code == SQLITE_OK)
        code = salvage(db, rebuilt, lost);
    if (code == SQLITE_OK)
        code = keep_copy(db, copy_path);
    if (code == SQLITE_OK)
        code = db_copy_pages(rebuilt, db);
    sqlite3_close(rebuilt);
    return code;
}
