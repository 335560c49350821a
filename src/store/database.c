#include "store/database.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "os/claims.h"
#include "os/clock.h"
#include "os/file.h"
#include "os/paths.h"
#include "os/thread.h"
#include "util/i18n.h"
#include "util/mem.h"

#define STALL_LIMIT_US 5000000
#define BUSY_PAUSE_MAX_MS 50
/* These stand beside SQLite's result codes. */
#define NEWER_SCHEMA (-1)
#define NOTHING_TO_READ (-2)
#define NOT_MIGRATED (-3)
#define REPAIRED (-4)

struct store {
    struct mutex *lock; /* for all that follows */
    char *path;         /* NULL if the user has no home */
    sqlite3 *db;
    sqlite3 *migrated; /* a private copy, for reading an older file that cannot be written */
    struct claims *claims;
    uint64_t stamp;     /* the file's, as last seen while waiting for its lock */
    int64_t stalled_us; /* since when it has been so */
    char *notice;
};

struct store *store_new(const char *path)
{
    struct store *store = mem_alloc(1, sizeof *store);
    store->lock = mutex_new();
    store->path = path ? mem_strdup(path) : paths_state("meterconf.db");
    return store;
}

void store_free(struct store *store)
{
    if (!store)
        return;
    sqlite3_close(store->db);
    sqlite3_close(store->migrated);
    claims_close(store->claims);
    free(store->notice);
    free(store->path);
    mutex_free(store->lock);
    free(store);
}

char *store_take_notice(struct store *store)
{
    mutex_lock(store->lock);
    char *notice = store->notice;
    store->notice = NULL;
    mutex_unlock(store->lock);
    return notice;
}

static bool in_memory(const struct store *store)
{
    return store->path && strcmp(store->path, ":memory:") == 0;
}

static bool is_absent(const struct store *store)
{
    if (store->db)
        return false;
    return !store->path || in_memory(store) || file_is_absent(store->path);
}

int db_execute(sqlite3 *db, const char *sql)
{
    return sqlite3_exec(db, sql, NULL, NULL, NULL);
}

/* A queue of instances may be of any length, so only a lock under which nothing is being written
 * is given up on. */
static int wait_for_turn(void *context, int tries)
{
    struct store *store = context;
    uint64_t stamp = file_stamp(store->path);
    if (tries == 0 || stamp != store->stamp)
        store->stalled_us = monotonic_us();
    store->stamp = stamp;
    if (monotonic_us() - store->stalled_us > STALL_LIMIT_US)
        return false;
    sqlite3_sleep(tries < BUSY_PAUSE_MAX_MS ? tries + 1 : BUSY_PAUSE_MAX_MS);
    return true;
}

/* The journal stays SQLite's default, not WAL, which cannot be read in a read-only folder. */
static int open_database(struct store *store)
{
    /* A nameless database is as private as one in memory, but a large one spills to the disk. */
    const char *path = in_memory(store) ? "" : store->path;
    int code = sqlite3_open_v2(path, &store->db, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, NULL);
    if (code != SQLITE_OK)
        return code;
    sqlite3_busy_handler(store->db, wait_for_turn, store);
    return db_execute(store->db, "PRAGMA synchronous = EXTRA; PRAGMA foreign_keys = ON");
}

/* The version is read in every transaction, since a newer release may be running beside us. */
static int begin(sqlite3 *db, bool writing)
{
    int version = 0;
    int code = db_execute(db, writing ? "BEGIN IMMEDIATE" : "BEGIN");
    if (code == SQLITE_OK)
        code = schema_version(db, &version);
    if (code != SQLITE_OK || version == schema_newest())
        return code;
    if (version > schema_newest())
        return NEWER_SCHEMA;
    if (writing)
        return schema_migrate(db, version);
    /* A full disk leaves an empty file, and has no room for the tables either. */
    if (version == 0)
        return NOTHING_TO_READ;
    db_execute(db, "ROLLBACK");
    code = begin(db, true);
    if (code == SQLITE_OK)
        code = db_execute(db, "COMMIT; BEGIN");
    return code == SQLITE_READONLY || code == SQLITE_CANTOPEN || code == SQLITE_FULL ||
                   code == SQLITE_IOERR
               ? NOT_MIGRATED
               : code;
}

static bool only_reads(enum db_access access)
{
    return access == DB_READ || access == DB_LOAD;
}

static int copy_and_migrate(struct store *store)
{
    sqlite3 *copy;
    int code = sqlite3_open(":memory:", &copy);
    if (code == SQLITE_OK)
        code = db_copy_pages(store->db, copy);
    if (code == SQLITE_OK)
        code = begin(copy, true);
    if (code == SQLITE_OK)
        store->migrated = copy;
    else
        sqlite3_close(copy);
    return code;
}

static int attempt(struct store *store, enum db_access access, int (*work)(sqlite3 *, void *),
                   void *context)
{
    int code = store->db ? SQLITE_OK : open_database(store);
    if (code == SQLITE_OK)
        code = begin(store->db, !only_reads(access));
    if (code == SQLITE_OK)
        code = work(store->db, context);
    if (code == SQLITE_OK)
        code = db_execute(store->db, "COMMIT");
    if (code != SQLITE_OK)
        db_execute(store->db, "ROLLBACK");
    if (code != NOT_MIGRATED)
        return code == NOTHING_TO_READ ? SQLITE_OK : code;
    code = store->migrated ? SQLITE_OK : copy_and_migrate(store);
    return code == SQLITE_OK ? work(store->migrated, context) : code;
}

static void close_database(struct store *store)
{
    sqlite3_close(store->db);
    store->db = NULL;
}

static char *unused_name(const char *path)
{
    for (int number = 1;; number++) {
        char *name = mem_printf("%s.damaged-%d", path, number);
        if (!file_exists(name))
            return name;
        free(name);
    }
}

static bool set_aside(struct store *store)
{
    int moved = 0;
    sqlite3_file_control(store->db, "main", SQLITE_FCNTL_HAS_MOVED, &moved);
    close_database(store);
    if (moved)
        return true; /* by another instance, whose fresh database may stand there by now */
    char *name = unused_name(store->path);
    bool done = file_rename(store->path, name);
    if (done) {
        free(store->notice);
        store->notice = mem_printf(
            _("The database was damaged. It is kept as %s, and the history starts afresh."), name);
    }
    free(name);
    return done;
}

static bool is_damage(int code)
{
    return code == SQLITE_CORRUPT || code == SQLITE_NOTADB;
}

static int rebuild(struct store *store)
{
    struct strbuf lost = {0}, notice = {0};
    char *name = unused_name(store->path);
    int code = repair_rebuild(store->db, name, &lost);
    if (code == SQLITE_OK) {
        strbuf_printf(&notice,
                      _("The database was damaged, and all that could be read is carried over. The "
                        "damaged one is kept as %s."),
                      name);
        if (lost.length) {
            strbuf_add(&notice, " ");
            strbuf_printf(&notice, _("These tables have lost rows: %s."), strbuf_text(&lost));
        }
        free(store->notice);
        store->notice = strbuf_take(&notice);
    } else {
        remove(name);
    }
    strbuf_free(&lost);
    free(name);
    return code;
}

/* It is done in place, so that other instances go on with the repaired file. */
static int repair(struct store *store)
{
    bool sound = false;
    int code = repair_lock(store->db, &sound);
    if (code == SQLITE_OK && !sound)
        code = rebuild(store);
    if (is_damage(code))
        return set_aside(store) ? SQLITE_OK : code;
    close_database(store);
    return code;
}

static enum status explain(const struct store *store, int code, struct error *error)
{
    if (code == NEWER_SCHEMA)
        return FAIL(error, STATUS_STORAGE,
                    _("The database %s belongs to a newer release, and is left untouched. Update "
                      "meterconf, or set XDG_STATE_HOME to another folder."),
                    store->path);
    if (code == REPAIRED)
        return FAIL(error, STATUS_STORAGE,
                    _("The reading stopped at a damaged part of the database %s, which is now "
                      "repaired. Try again."),
                    store->path);
    if (code == SQLITE_BUSY)
        return FAIL(error, STATUS_STORAGE,
                    _("Another program keeps the database %s locked. Close it and try again."),
                    store->path);
    return FAIL(error, STATUS_STORAGE,
                _("Cannot use the database %s: %s. Check the free space and the permissions, or "
                  "set XDG_STATE_HOME to another folder."),
                store->path, _(sqlite3_errstr(code)));
}

static enum status make_folder(const struct store *store, struct error *error)
{
    if (!store->path)
        return FAIL(error, STATUS_STORAGE,
                    _("There is no folder for the database. Set HOME or XDG_STATE_HOME."));
    if (in_memory(store) || file_make_parents(store->path, error) == STATUS_OK)
        return STATUS_OK;
    error_append(error, _("Set XDG_STATE_HOME to a folder that can be written."));
    return STATUS_STORAGE;
}

static enum status transact(struct store *store, enum db_access access,
                            int (*work)(sqlite3 *db, void *context), void *context,
                            struct error *error)
{
    if (is_absent(store)) {
        enum status status = only_reads(access) ? STATUS_OK : make_folder(store, error);
        if (only_reads(access) || status != STATUS_OK)
            return status;
    }
    int code = attempt(store, access, work, context);
    if (is_damage(code) && !in_memory(store) && (code = repair(store)) == SQLITE_OK) {
        if (only_reads(access) && is_absent(store))
            return STATUS_OK;
        code = access == DB_READ ? REPAIRED : attempt(store, access, work, context);
    }
    if (code == SQLITE_OK)
        return STATUS_OK;
    if (!in_memory(store))
        close_database(store); /* the next use starts from whatever file is there by then */
    return explain(store, code, error);
}

enum status db_transact(struct store *store, enum db_access access,
                        int (*work)(sqlite3 *db, void *context), void *context, struct error *error)
{
    mutex_lock(store->lock);
    enum status status = transact(store, access, work, context, error);
    mutex_unlock(store->lock);
    return status;
}

static struct claims *open_claims(struct store *store, bool create)
{
    if (!store->claims && store->path) {
        char *path = mem_printf("%s.lock", store->path);
        store->claims = claims_open(path, create);
        free(path);
    }
    return store->claims;
}

bool db_claim(struct store *store, int64_t key)
{
    return in_memory(store) || (open_claims(store, true) && claims_take(store->claims, key));
}

void db_release(struct store *store, int64_t key)
{
    mutex_lock(store->lock);
    if (store->claims)
        claims_release(store->claims, key);
    mutex_unlock(store->lock);
}

bool db_is_claimed(struct store *store, int64_t key)
{
    return !in_memory(store) && open_claims(store, false) &&
           claims_held_by_other(store->claims, key);
}
