/* SQLite helpers for the files of src/store. Nothing outside that folder includes this. */
#ifndef METERCONF_STORE_DATABASE_H
#define METERCONF_STORE_DATABASE_H

#include <sqlite3.h>
#include <stdint.h>

#include "conf/value.h"
#include "store/store.h"
#include "util/mem.h"
#include "util/strbuf.h"

enum db_access {
    DB_READ,   /* with no database there is nothing to read, and the work is not run */
    DB_LOAD,   /* the same, for work that can be run again from its start */
    DB_UPDATE, /* changes rows that must be there already */
    DB_CREATE, /* makes the database if there is none */
};

/* Runs `work` in one transaction, which is on the disk when this returns STATUS_OK. The work
 * returns an SQLite result code. If it meets damage, the database is repaired and the work is run
 * again; with DB_READ the call fails instead. */
enum status db_transact(struct store *store, enum db_access access,
                        int (*work)(sqlite3 *db, void *context), void *context,
                        struct error *error);

int db_execute(sqlite3 *db, const char *sql);
/* Replaces all that `to` holds, in one transaction. */
int db_copy_pages(sqlite3 *from, sqlite3 *to);

/* Locks other instances out until `db` is closed, and checks every page. */
int repair_lock(sqlite3 *db, bool *sound);
/* Keeps a copy of the damaged file, and leaves in `db` the rows that could be read. `lost` gets the
 * names of the tables that lost some. SQLITE_CORRUPT if the list of tables is itself unreadable. */
int repair_rebuild(sqlite3 *db, const char *copy_path, struct strbuf *lost);

/* Tells other instances that this one is working on `key`, until it lets go or its process ends.
 * Only db_release() is called outside a transaction. */
bool db_claim(struct store *store, int64_t key);
void db_release(struct store *store, int64_t key);
bool db_is_claimed(struct store *store, int64_t key);

/* A statement that keeps its first failure, so that only query_end() needs checking. */
struct query {
    sqlite3_stmt *statement;
    int code;
    int bound;  /* parameters so far */
    int column; /* the next of the present row */
};

struct query query_begin(sqlite3 *db, const char *sql);
/* Each binds the next parameter. A NULL text and VALUE_NONE become NULL. */
void query_bind_int(struct query *query, int64_t number);
void query_bind_text(struct query *query, const char *text);
void query_bind_value(struct query *query, const struct value *value);
void query_bind_blob(struct query *query, const uint8_t *bytes, size_t size);
/* Binds the first three: the model, the serial number and the origin. */
void query_bind_meter(struct query *query, const struct meter_key *meter);
/* The condition that goes with them. A row with no recorded origin suits either. */
#define METER_IS                                                                                   \
    "model = coalesce(?1, model) AND serial = coalesce(?2, serial)"                                \
    " AND (?3 = 0 OR origin IN (0, ?3))"
/* Runs the statement as far as its next row. False at the end, and after a failure. */
bool query_step(struct query *query);
/* Each takes the next column. A text is never NULL, and is valid until the next step. */
int64_t query_int(struct query *query);
const char *query_text(struct query *query);
struct value query_value(struct query *query);
/* A copy in the arena, with no control characters. */
const char *query_keep_text(struct query *query, struct arena *arena);
/* NULL for an empty one. */
const uint8_t *query_blob(struct query *query, size_t *size);
/* Each releases the statement and gives SQLITE_OK or the first failure; the second runs it first.
 */
int query_end(struct query *query);
int query_run(struct query *query);

/* The schema that this release writes. */
int schema_newest(void);
int schema_version(sqlite3 *db, int *version);
/* Brings an older schema up to date, inside the caller's transaction. */
int schema_migrate(sqlite3 *db, int from_version);

#endif
