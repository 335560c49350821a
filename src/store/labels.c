#include "store/labels.h"

#include <stdio.h>
#include <string.h>

#include "store/database.h"
#include "util/i18n.h"
#include "util/text.h"

struct entering {
    const struct meter_key *numbered;
    const char *label;
    bool newcomer;
    bool found;
    char name[VALUE_TEXT_MAX];
};

/* A name that was cut short could be another meter's, so the label's place stands in for it. */
static void name_apart(struct entering *entering, size_t place)
{
    const char *number = entering->numbered->serial;
    if (snprintf(entering->name, sizeof entering->name, "%s (%s)", number, entering->label) >=
        (int)sizeof entering->name)
        snprintf(entering->name, sizeof entering->name, "%s [%zu]", number, place);
}

static struct query select_labels(sqlite3 *db, const struct meter_key *numbered)
{
    struct query query =
        query_begin(db, "SELECT label, name FROM labels WHERE " METER_IS " ORDER BY rowid");
    query_bind_meter(&query, numbered);
    return query;
}

static int find_label(sqlite3 *db, void *context)
{
    struct entering *entering = context;
    const char *number = entering->numbered->serial;
    struct query query = select_labels(db, entering->numbered);
    bool number_is_taken = entering->newcomer;
    size_t place = 1;
    entering->found = false;
    for (; !entering->found && query_step(&query); place++) {
        entering->found = text_same(query_text(&query), entering->label);
        text_copy(entering->name, sizeof entering->name, query_text(&query));
        number_is_taken |= strcmp(entering->name, number) == 0;
    }
    if (!entering->found && number_is_taken)
        name_apart(entering, place);
    else if (!entering->found)
        text_copy(entering->name, sizeof entering->name, number);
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
                  bool newcomer, char out[VALUE_TEXT_MAX])
{
    struct entering entering = {numbered, label, newcomer, false, ""};
    if (db_transact(store, DB_LOAD, find_label, &entering, NULL) != STATUS_OK ||
        (!entering.found && db_transact(store, DB_CREATE, add_label, &entering, NULL) != STATUS_OK))
        name_apart(&entering, 0);
    text_copy(out, VALUE_TEXT_MAX, entering.name);
}

struct sharing {
    const struct meter_key *numbered;
    struct strbuf *labels;
    bool shared, first_is_labelled;
};

static int find_sharers(sqlite3 *db, void *context)
{
    struct sharing *sharing = context;
    struct query query = select_labels(db, sharing->numbered);
    strbuf_clear(sharing->labels);
    while (query_step(&query)) {
        strbuf_join(sharing->labels, ", ", query_text(&query));
        bool is_first = strcmp(query_text(&query), sharing->numbered->serial) == 0;
        sharing->first_is_labelled |= is_first;
        sharing->shared |= !is_first;
    }
    return query_end(&query);
}

bool labels_list_shared(struct store *store, const struct meter_key *numbered, struct strbuf *out)
{
    struct sharing sharing = {.numbered = numbered, .labels = out};
    db_transact(store, DB_LOAD, find_sharers, &sharing, NULL);
    if (!sharing.first_is_labelled)
        strbuf_join(out, ", ", numbered->serial);
    return sharing.shared;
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
