/* The statement for programs, in fixed units. */
#include <math.h>

#include "export/json.h"
#include "job/statement/page.h"
#include "util/local.h"

double tidy_figure(double number)
{
    return round(number * 1e6) / 1e6 + 0.0;
}

static void set_number(json_t *object, const char *key, double number)
{
    json_object_set_new(object, key,
                        isfinite(number) ? json_from_number(tidy_figure(number)) : json_null());
}

static void set_time(json_t *object, const char *key, int64_t time)
{
    json_object_set_new(object, key, time ? json_from_time(time) : json_null());
}

static void set_figures(json_t *object, const double *values, int count)
{
    for (int i = 0; i < count; i++)
        set_number(object, quantity_key((enum quantity)i), values[i]);
}

static json_t *from_codes(unsigned codes)
{
    json_t *names = json_array();
    for (int code = 0; code < ROLE_FLAG_COUNT; code++)
        if (codes >> code & 1)
            json_array_append_new(names, json_from_text(code_name(code)));
    return names;
}

static json_t *from_row(const struct heat_row *row)
{
    static const char *const states[] = {"ok", "missing", "corrupt"};
    json_t *object = json_object();
    set_time(object, "start", row->start);
    set_time(object, "end", row->end);
    set_time(object, "since", row->since);
    json_set_text(object, "status", states[row->state]);
    set_figures(object, row->value, QUANTITY_COUNT);
    json_object_set_new(object, "codes", from_codes(row->codes | row->reckoned));
    json_object_set_new(object, "calculated", from_codes(row->reckoned));
    json_set_text(object, "remark", *row->remark ? row->remark : NULL);
    return object;
}

static json_t *from_counters(const struct heat_counters *counters)
{
    json_t *object = json_object();
    set_time(object, "time", counters->time);
    set_figures(object, counters->value, COUNTER_COUNT);
    json_object_set_new(object, "calculated", json_boolean(counters->derived));
    return object;
}

static void add_counters(json_t *object, const struct statement *statement,
                         const struct heat_statement *figures)
{
    struct heat_counters unknown = heat_counters_unknown();
    const struct heat_stretch *all = figures->stretches;
    size_t count = figures->stretch_count;
    json_t *stretches = json_array();
    json_object_set_new(object, "opening", from_counters(count ? &all->opening : &unknown));
    json_object_set_new(object, "closing",
                        from_counters(count ? &all[count - 1].closing : &unknown));
    json_object_set_new(object, "stretches", stretches);
    for (size_t i = 0; i < count; i++) {
        json_t *stretch = json_add_object(stretches);
        json_set_text(stretch, "serial", statement->meters[all[i].meter].serial);
        json_object_set_new(stretch, "opening", from_counters(&all[i].opening));
        json_object_set_new(stretch, "closing", from_counters(&all[i].closing));
    }
}

static void add_system(json_t *object, const struct page *page)
{
    const struct heat_statement *figures = page->figures;
    const struct heat_system *system = &figures->system;
    json_t *rows = json_array(), *warnings = json_array();
    set_number(object, "system", system->number);
    json_set_text(object, "formula", *system->formula_text ? system->formula_text : NULL);
    set_time(object, "start", figures->start);
    set_time(object, "end", figures->end);
    json_object_set_new(object, "over", json_boolean(figures->total.end == figures->end));
    for (size_t i = 0; i < system->count; i++)
        json_array_append_new(rows, from_row(&system->rows[i]));
    json_object_set_new(object, "rows", rows);
    json_object_set_new(object, "total", from_row(&figures->total));
    add_counters(object, page->statement, figures);
    set_number(object, "missing_h", figures->missing_h);
    set_number(object, "uncounted_h", figures->uncounted_h);
    set_number(object, "estimate_gj", figures->estimate_gj);
    for (size_t i = 0; i < page->warnings.count; i++)
        json_array_append_new(warnings, json_from_text(page->warnings.items[i]));
    json_object_set_new(object, "warnings", warnings);
}

json_t *statement_json(const struct statement *statement)
{
    json_t *systems = json_array();
    enum reader before = local_write_for(READER_PROGRAM);
    for (size_t i = 0; i < statement->count; i++) {
        struct page page;
        page_make(&page, statement, i, &(struct statement_head){0});
        add_system(json_add_object(systems), &page);
        arena_free(&page.arena);
    }
    local_write_for(before);
    return systems;
}
