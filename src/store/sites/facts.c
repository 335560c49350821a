#include "store/sites/facts.h"

#include "store/database.h"

#define SELECT_FACTS(condition)                                                                    \
    "SELECT site, key, value FROM site_facts " condition " ORDER BY 1, 2"

struct listing {
    const char *site, *serial;
    void (*visit)(void *context, const struct site_fact *fact);
    void *context;
};

static int list_facts(sqlite3 *db, void *context)
{
    const struct listing *listing = context;
    const char *sql = SELECT_FACTS("");
    if (listing->site)
        sql = SELECT_FACTS("WHERE site = ?");
    else if (listing->serial)
        sql = SELECT_FACTS("WHERE site IN (SELECT site FROM site_facts"
                           " WHERE key = 'serial' AND ltrim(value, '0') = ltrim(?, '0'))");
    struct query query = query_begin(db, sql);
    if (listing->site || listing->serial)
        query_bind_text(&query, listing->site ? listing->site : listing->serial);
    while (query_step(&query)) {
        struct site_fact fact;
        fact.site = query_text(&query);
        fact.key = query_text(&query);
        fact.value = query_text(&query);
        listing->visit(listing->context, &fact);
    }
    return query_end(&query);
}

enum status facts_each(struct store *store, const char *site, const char *serial,
                       void (*visit)(void *context, const struct site_fact *fact), void *context,
                       struct error *error)
{
    return db_transact(store, DB_READ, list_facts, &(struct listing){site, serial, visit, context},
                       error);
}

struct changing {
    const struct site_fact *changes;
    size_t count;
};

static const char *statement_for(const struct site_fact *change)
{
    if (change->key)
        return *change->value ? "INSERT OR REPLACE INTO site_facts VALUES (?1, ?2, ?3)"
                              : "DELETE FROM site_facts WHERE site = ?1 AND key = ?2 AND ?3 = ''";
    return *change->value ? "UPDATE site_facts SET site = ?3 WHERE site = ?1"
                          : "DELETE FROM site_facts WHERE site = ?1 AND ?3 = ''";
}

static int change_facts(sqlite3 *db, void *context)
{
    const struct changing *changing = context;
    int code = SQLITE_OK;
    for (size_t i = 0; i < changing->count && code == SQLITE_OK; i++) {
        const struct site_fact *change = &changing->changes[i];
        struct query query = query_begin(db, statement_for(change));
        query_bind_text(&query, change->site);
        query_bind_text(&query, change->key);
        query_bind_text(&query, change->value);
        code = query_run(&query);
    }
    return code;
}

enum status facts_change(struct store *store, const struct site_fact *changes, size_t count,
                         struct error *error)
{
    return db_transact(store, DB_CREATE, change_facts, &(struct changing){changes, count}, error);
}
