#include "store/history.h"

#include "store/database.h"

#define PAGE_ENTRIES 128

struct history_entry history_copy(struct arena *arena, const struct history_entry *entry)
{
    struct history_entry copy = *entry;
    const char **texts[] = {&copy.action, &copy.meter.model, &copy.meter.serial,
                            &copy.source, &copy.name,        &copy.ref,
                            &copy.note,   &copy.engineer,    &copy.reason};
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        *texts[i] = arena_strdup(arena, *texts[i] ? *texts[i] : "");
    return copy;
}

struct new_set {
    struct store *store;
    struct history_entry *entries;
    size_t count;
    int64_t id;
};

static void bind_result(struct query *query, const struct history_entry *entry)
{
    query_bind_value(query, &entry->read_back);
    query_bind_text(query, outcome_name(entry->outcome));
    query_bind_text(query, entry->note ? entry->note : "");
}

/* An id of 0 takes the next free one, and an entry that is there already is left alone. */
static int insert_entry(sqlite3 *db, const struct history_entry *entry)
{
    struct query query = query_begin(
        db, "INSERT OR IGNORE INTO writes (id, set_id, name, ref, old_value, new_value, read_back,"
            " outcome, note) VALUES (nullif(?, 0), ?, ?, ?, ?, ?, ?, ?, ?)");
    query_bind_int(&query, entry->id);
    query_bind_int(&query, entry->set_id);
    query_bind_text(&query, entry->name);
    query_bind_text(&query, entry->ref);
    query_bind_value(&query, &entry->old_value);
    query_bind_value(&query, &entry->new_value);
    bind_result(&query, entry);
    return query_run(&query);
}

/* Runs a statement that must change one row. If it does not, the file was replaced under us. */
static int change_one(sqlite3 *db, struct query *query)
{
    int code = query_run(query);
    return code == SQLITE_OK && sqlite3_changes(db) != 1 ? SQLITE_IOERR : code;
}

static int put_set(sqlite3 *db, const struct history_entry *entry)
{
    struct query query = query_begin(
        db, "INSERT INTO write_sets (model, serial, origin, id, time, action, source, since,"
            " undoes, unfinished, engineer, reason)"
            " VALUES (?, ?, ?, nullif(?, 0), ?, ?, ?, ?, ?, ?, ?, ?)"
            " ON CONFLICT (id) DO UPDATE SET unfinished = excluded.unfinished"
            " WHERE (time, model) = (excluded.time, excluded.model)");
    query_bind_meter(&query, &entry->meter);
    query_bind_int(&query, entry->set_id);
    query_bind_int(&query, entry->time);
    query_bind_text(&query, entry->action);
    query_bind_text(&query, entry->source ? entry->source : "");
    query_bind_int(&query, entry->since);
    query_bind_int(&query, entry->undoes);
    query_bind_int(&query, entry->unfinished);
    query_bind_text(&query, entry->engineer ? entry->engineer : "");
    query_bind_text(&query, entry->reason ? entry->reason : "");
    return change_one(db, &query);
}

static int insert_set(sqlite3 *db, void *context)
{
    struct new_set *set = context;
    set->entries->set_id = 0;
    int code = put_set(db, set->entries);
    set->id = sqlite3_last_insert_rowid(db);
    for (size_t i = 0; i < set->count && code == SQLITE_OK; i++) {
        set->entries[i].id = 0;
        set->entries[i].set_id = set->id;
        code = insert_entry(db, &set->entries[i]);
        set->entries[i].id = sqlite3_last_insert_rowid(db);
    }
    /* Before the commit, so that no other instance sees the set unclaimed. */
    return code == SQLITE_OK && !db_claim(set->store, set->id) ? SQLITE_CANTOPEN : code;
}

enum status history_begin(struct store *store, struct history_entry *entries, size_t count,
                          struct error *error)
{
    struct new_set set = {.store = store, .entries = entries, .count = count};
    enum status status = db_transact(store, DB_CREATE, insert_set, &set, error);
    if (status != STATUS_OK)
        db_release(store, set.id);
    return status;
}

struct results {
    const struct history_entry *entries;
    size_t count;
};

static int update_entry(sqlite3 *db, const struct history_entry *entry)
{
    int code = insert_entry(db, entry);
    if (code != SQLITE_OK)
        return code;
    struct query query = query_begin(db, "UPDATE writes SET read_back = ?, outcome = ?, note = ?"
                                         " WHERE id = ? AND set_id = ? AND name = ?");
    bind_result(&query, entry);
    query_bind_int(&query, entry->id);
    query_bind_int(&query, entry->set_id);
    query_bind_text(&query, entry->name);
    return change_one(db, &query);
}

static int update_entries(sqlite3 *db, void *context)
{
    const struct results *results = context;
    int code = SQLITE_OK;
    for (size_t i = 0; i < results->count && code == SQLITE_OK; i++) {
        const struct history_entry *entry = &results->entries[i];
        if (i == 0 || entry->set_id != entry[-1].set_id)
            code = put_set(db, entry);
        if (code == SQLITE_OK)
            code = update_entry(db, entry);
    }
    return code;
}

enum status history_update(struct store *store, const struct history_entry *entries, size_t count,
                           struct error *error)
{
    return db_transact(store, DB_CREATE, update_entries, &(struct results){entries, count}, error);
}

void history_end(struct store *store, int64_t set_id)
{
    db_release(store, set_id);
}

static int name_set(sqlite3 *db, void *context)
{
    const struct history_entry *set = context;
    struct query query =
        query_begin(db, "UPDATE write_sets SET serial = ? WHERE id = ? AND serial = ''");
    query_bind_text(&query, set->meter.serial);
    query_bind_int(&query, set->set_id);
    return query_run(&query);
}

enum status history_name_set(struct store *store, int64_t set_id, const char *label,
                             struct error *error)
{
    return db_transact(store, DB_UPDATE, name_set,
                       &(struct history_entry){.set_id = set_id, .meter.serial = label}, error);
}

/* Entries are visited a page at a time, outside any transaction, so that a listing left waiting in
 * a pager cannot hold up another instance's write. */
struct page {
    struct store *store;
    struct meter_key meter;
    bool abandoned_only;
    int64_t after_id, last_id;
    bool full;
    struct arena arena;
    struct history_entry *entries;
    size_t count;
};

static void load_entry(struct page *page, struct query *query, struct history_entry *entry)
{
    entry->id = query_int(query);
    entry->set_id = query_int(query);
    entry->time = query_int(query);
    entry->action = query_keep_text(query, &page->arena);
    entry->meter.model = query_keep_text(query, &page->arena);
    entry->meter.serial = query_keep_text(query, &page->arena);
    entry->meter.origin = (enum origin)query_int(query);
    entry->source = query_keep_text(query, &page->arena);
    entry->since = query_int(query);
    entry->undoes = query_int(query);
    entry->unfinished = query_int(query);
    entry->name = query_keep_text(query, &page->arena);
    entry->ref = query_keep_text(query, &page->arena);
    entry->old_value = query_value(query);
    entry->new_value = query_value(query);
    entry->read_back = query_value(query);
    entry->outcome = outcome_from_name(query_text(query));
    entry->note = query_keep_text(query, &page->arena);
    entry->engineer = query_keep_text(query, &page->arena);
    entry->reason = query_keep_text(query, &page->arena);
}

#define SELECT_ENTRIES(condition)                                                                  \
    "SELECT writes.id, set_id, time, action, model, serial, origin, source, since, undoes,"        \
    " unfinished, name, ref, old_value, new_value, read_back, outcome, note, engineer, reason"     \
    " FROM writes CROSS JOIN write_sets ON write_sets.id = set_id"                                 \
    " WHERE " METER_IS " AND writes.id > ? AND " condition " ORDER BY writes.id LIMIT ?"

static int load_page(sqlite3 *db, void *context)
{
    struct page *page = context;
    struct query query = query_begin(
        db, page->abandoned_only ? SELECT_ENTRIES("outcome = 'unknown'") : SELECT_ENTRIES("TRUE"));
    query_bind_meter(&query, &page->meter);
    query_bind_int(&query, page->after_id);
    query_bind_int(&query, PAGE_ENTRIES);
    page->count = 0;
    page->entries = arena_alloc(&page->arena, PAGE_ENTRIES, sizeof *page->entries);
    for (size_t seen = 1; query_step(&query); seen++) {
        struct history_entry *entry = &page->entries[page->count];
        load_entry(page, &query, entry);
        page->last_id = entry->id;
        page->full = seen == PAGE_ENTRIES;
        /* Asked while we read, when the owner cannot record its outcome and leave in between. */
        if (!page->abandoned_only || !db_is_claimed(page->store, entry->set_id))
            page->count++;
    }
    return query_end(&query);
}

static enum status visit_pages(struct page *page, int (*load)(sqlite3 *, void *),
                               history_visitor *visit, void *context, struct error *error)
{
    enum status status;
    do {
        page->count = 0;
        page->full = false;
        page->after_id = page->last_id;
        page->arena = (struct arena){0};
        status = db_transact(page->store, DB_LOAD, load, page, error);
        for (size_t i = 0; i < page->count && status == STATUS_OK; i++)
            visit(context, &page->entries[i]);
        arena_free(&page->arena);
    } while (status == STATUS_OK && page->full);
    return status;
}

enum status history_each(struct store *store, struct meter_key meter, history_visitor *visit,
                         void *context, struct error *error)
{
    struct page page = {.store = store, .meter = meter};
    return visit_pages(&page, load_page, visit, context, error);
}

enum status history_each_abandoned(struct store *store, struct meter_key meter,
                                   history_visitor *visit, void *context, struct error *error)
{
    struct page page = {.store = store, .meter = meter, .abandoned_only = true};
    return visit_pages(&page, load_page, visit, context, error);
}

static int insert_side_effect(sqlite3 *db, void *context)
{
    const struct history_entry *effect = context;
    struct query query = query_begin(db, "INSERT OR REPLACE INTO side_effects VALUES (?, ?, ?, ?)");
    query_bind_int(&query, effect->set_id);
    query_bind_text(&query, effect->name);
    query_bind_value(&query, &effect->old_value);
    query_bind_value(&query, &effect->new_value);
    return query_run(&query);
}

enum status history_add_side_effect(struct store *store, const struct history_entry *effect,
                                    struct error *error)
{
    return db_transact(store, DB_UPDATE, insert_side_effect, (void *)effect, error);
}

static int load_side_effects(sqlite3 *db, void *context)
{
    struct page *page = context;
    struct query query =
        query_begin(db, "SELECT set_id, name, old_value, new_value FROM side_effects"
                        " JOIN write_sets ON id = set_id WHERE " METER_IS " ORDER BY set_id");
    query_bind_meter(&query, &page->meter);
    page->entries = NULL;
    for (page->count = 0; query_step(&query); page->count++) {
        page->entries = arena_grow(&page->arena, page->entries, page->count, sizeof *page->entries);
        struct history_entry *effect = &page->entries[page->count];
        effect->set_id = query_int(&query);
        effect->name = query_keep_text(&query, &page->arena);
        effect->old_value = query_value(&query);
        effect->new_value = query_value(&query);
    }
    return query_end(&query);
}

enum status history_each_side_effect(struct store *store, struct meter_key meter,
                                     history_visitor *visit, void *context, struct error *error)
{
    struct page page = {.store = store, .meter = meter};
    return visit_pages(&page, load_side_effects, visit, context, error);
}
