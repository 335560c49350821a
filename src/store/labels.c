#include "store/labels.h"

#include <stdlib.h>

#include "store/database.h"
#include "util/i18n.h"
#include "util/mem.h"
#include "util/text.h"

struct entering {
    const struct meter_key *numbered;
    const char *label;
    const char *long_name;
    bool found;
    char name[VALUE_TEXT_MAX];
};

static int find_label(sqlite3 *db, void *context)
{
    struct entering *entering = context;
    struct query query =
        query_begin(db, "SELECT label, name FROM labels WHERE " METER_IS " ORDER BY rowid");
    query_bind_meter(&query, entering->numbered);
    const char *name = entering->numbered->serial;
    entering->found = false;
    while (!entering->found && query_step(&query)) {
        entering->found = text_same(query_text(&query), entering->label);
        name = entering->found ? query_text(&query) : entering->long_name;
    }
    text_copy(entering->name, sizeof entering->name, name);
    return query_end(&query);
}

static int add_label(sqlite3 *db, void *context)
{
    struct entering *entering = context;
    int code = find_label(db, entering);
    if (code != SQLITE_OK || entering->found)
        return code;
    struct query query = query_begin(db, "INSERT INTO labels VALUES (?, ?, ?, ?, ?)");
    query_bind_meter(&query, entering->numbered);
    query_bind_text(&query, entering->label);
    query_bind_text(&query, entering->name);
    return query_run(&query);
}

void labels_enter(struct store *store, const struct meter_key *numbered, const char *label,
                  char out[VALUE_TEXT_MAX])
{
    char *long_name = mem_printf("%s (%s)", numbered->serial, label);
    struct entering entering = {numbered, label, long_name, false, ""};
    bool named =
        db_transact(store, DB_LOAD, find_label, &entering, NULL) == STATUS_OK &&
        (entering.found || db_transact(store, DB_CREATE, add_label, &entering, NULL) == STATUS_OK);
    text_copy(out, VALUE_TEXT_MAX, named ? entering.name : long_name);
    free(long_name);
}

struct resolving {
    const char *model, *text;
    struct strbuf names;
    size_t count;
};

static int find_names(sqlite3 *db, void *context)
{
    struct resolving *resolving = context;
    struct query query = query_begin(
        db, "SELECT DISTINCT name FROM labels WHERE model = coalesce(?1, model) AND label = ?2"
            " AND NOT EXISTS (SELECT 1 FROM (SELECT model, serial FROM write_sets"
            "  UNION ALL SELECT model, serial FROM known_meters"
            "  UNION ALL SELECT model, serial FROM archive_series)"
            "  WHERE model = coalesce(?1, model) AND serial = ?2)");
    query_bind_text(&query, resolving->model);
    query_bind_text(&query, resolving->text);
    strbuf_clear(&resolving->names);
    for (resolving->count = 0; query_step(&query); resolving->count++)
        strbuf_join(&resolving->names, ", ", query_text(&query));
    return query_end(&query);
}

enum status labels_resolve(struct store *store, const char *model, const char *text,
                           char out[VALUE_TEXT_MAX], struct error *error)
{
    struct resolving resolving = {.model = model, .text = text};
    enum status status = db_transact(store, DB_LOAD, find_names, &resolving, error);
    text_copy(out, VALUE_TEXT_MAX, resolving.count ? strbuf_text(&resolving.names) : text);
    if (status == STATUS_OK && resolving.count > 1)
        status = FAIL(error, STATUS_INVALID,
                      _("Several meters have the label %s. Give --meter one of these: %s."), text,
                      strbuf_text(&resolving.names));
    strbuf_free(&resolving.names);
    return status;
}
