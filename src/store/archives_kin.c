/* Which saved series may be decoded with the present descriptor. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "store/archives_parts.h"

static const char *next_line(const char *line)
{
    line += strcspn(line, "\n");
    return *line ? line + 1 : line;
}

/* A field that only one of the two has is no difference. */
static bool find_changed_field(const char *saved, const char *present, struct layout_change *out)
{
    for (const char *old = saved; *old; old = next_line(old)) {
        size_t name = strcspn(old, "="), whole = (size_t)(next_line(old) - old);
        for (const char *line = present; *line; line = next_line(line)) {
            if (strncmp(line, old, name + 1) != 0 || strncmp(line, old, whole) == 0)
                continue;
            snprintf(out->field, sizeof out->field, "%.*s", (int)name, old);
            return true;
        }
    }
    return false;
}

int kin_find(sqlite3 *db, const struct archive_key *key, bool any_form, struct kin *out)
{
    struct query query = query_begin(
        db, "SELECT id, size, layout,"
            "  (SELECT count(*) FROM archive_records WHERE series = id AND bytes NOT NULL) "
            "FROM archive_series WHERE " METER_IS " AND archive = ?4 ORDER BY id");
    query_bind_meter(&query, &key->meter);
    query_bind_text(&query, key->archive);
    strbuf_free(&out->ids);
    *out = (struct kin){0};
    strbuf_add(&out->ids, "[0");
    while (query_step(&query)) {
        int64_t id = query_int(&query);
        bool resized = (size_t)query_int(&query) != key->size;
        const char *layout = query_text(&query);
        if (resized)
            *out->others.field = '\0';
        out->latest_differs =
            resized || (!any_form && find_changed_field(layout, key->layout, &out->others));
        if (out->latest_differs)
            out->others.count += (size_t)query_int(&query);
        else
            strbuf_printf(&out->ids, ",%" PRId64, id);
    }
    strbuf_add(&out->ids, "]");
    return query_end(&query);
}
