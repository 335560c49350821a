#include "model/form/table.h"

#include <stdlib.h>
#include <string.h>

#include "model/names.h"
#include "util/number.h"
#include "util/text.h"

#define LABEL_NOW "label_now."
#define TIME "time."

/* One line of a table, as a scope for names. */
struct scope {
    const struct model *model;
    const char *stem;
    size_t number;
};

static const struct param *find_cell(const struct scope *scope, const char *column)
{
    char *name = mem_printf("%s%zu.%s", scope->stem, scope->number, column);
    const struct param *param = model_param(scope->model, name);
    free(name);
    return param;
}

static bool bind_name(void *context, const char *name, struct expr_binding *out)
{
    const struct scope *scope = context;
    const struct param *cell = find_cell(scope, name);
    struct expr_names names = model_names(scope->model);
    return names.bind(names.context, cell ? cell->name : name, out);
}

/* "name: label", where the label may be left out. */
static const char *split_label(struct arena *arena, const char *text, struct phrase *label)
{
    size_t length = strcspn(text, ":");
    const char *name = text_trim(arena_strndup(arena, text, length));
    *label = ini_parse_phrase(arena, text[length] ? text + length + 1 : name);
    return name;
}

static void load_columns(struct arena *arena, const struct ini_section *section,
                         struct form_table *table)
{
    table->columns = arena_alloc(arena, section->entry_count, sizeof *table->columns);
    for (size_t i = 0; i < section->entry_count; i++) {
        if (strcmp(section->entries[i].key, "column") != 0)
            continue;
        struct table_column *column = &table->columns[table->column_count++];
        column->name = split_label(arena, section->entries[i].value, &column->label);
    }
}

static enum status load_labels_now(const struct model *model, struct arena *arena,
                                   const struct ini_section *section, struct form_table *table,
                                   struct error *error)
{
    for (size_t i = 0; i < section->entry_count; i++) {
        const char *key = section->entries[i].key;
        struct table_column *column = table->columns, *end = column + table->column_count;
        if (strncmp(key, LABEL_NOW, strlen(LABEL_NOW)) != 0)
            continue;
        while (column < end && strcmp(column->name, key + strlen(LABEL_NOW)) != 0)
            column++;
        if (column == end)
            return INI_FAIL(error, section, key, _("The table has no column \"%s\"."),
                            key + strlen(LABEL_NOW));
        if (names_get_expr(model, arena, section, key, &column->label_now, error))
            return STATUS_INVALID;
    }
    return STATUS_OK;
}

/* "time.NAME = MAJOR, MINOR". */
static enum status load_time(struct arena *arena, const struct ini_section *section,
                             const struct ini_entry *entry, struct form_table *table,
                             struct error *error)
{
    const char **names = NULL;
    size_t count = ini_split(arena, entry->value, &names);
    for (size_t i = 0; count == 2 && i + 1 < table->column_count; i++) {
        struct table_column *column = &table->columns[i];
        const struct param *const *cells = &table->lines->cells[i];
        if (strcmp(column->name, names[0]) == 0 && strcmp(column[1].name, names[1]) == 0 &&
            cells[0]->kind == KIND_NUMBER && cells[1]->kind == KIND_NUMBER &&
            !form_is_minor(table, i) && !column[1].joint) {
            column->joint = entry->key + strlen(TIME);
            return STATUS_OK;
        }
    }
    return INI_FAIL(error, section, entry->key,
                    _("A time needs two neighbouring columns of numbers."));
}

/* "table.self = NAME: VALUE". */
static enum status load_self(const struct model *model, struct arena *arena,
                             const struct ini_section *section, struct form_table *table,
                             struct error *error)
{
    const char *text = ini_get(section, "table.self", NULL);
    struct phrase value;
    if (!text)
        return STATUS_OK;
    table->self = model_param(model, split_label(arena, text, &value));
    if (!table->self || !number_parse(value.en, &table->self_value))
        return INI_FAIL(error, section, "table.self",
                        _("Give a parameter's name, a colon and a number."));
    return STATUS_OK;
}

static enum status load_exprs(struct scope *scope, struct arena *arena,
                              const struct ini_section *section, struct table_line *line,
                              struct error *error)
{
    static const char *const keys[] = {"plot.seconds", "plot.level", "table.last"};
    const struct expr **exprs[] = {&line->seconds, &line->level, &line->last};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        const char *source = ini_get(section, keys[i], NULL);
        if (source &&
            expr_parse(arena, source, &(struct expr_names){bind_name, scope}, exprs[i], error)) {
            ini_locate(error, section, keys[i]);
            return STATUS_INVALID;
        }
    }
    if (!line->seconds != !line->level)
        return INI_FAIL(error, section, "table",
                        _("A plot needs both plot.seconds and plot.level."));
    return STATUS_OK;
}

static enum status load_line(struct scope *scope, struct arena *arena,
                             const struct ini_section *section, struct form_table *table,
                             struct error *error)
{
    table->lines = arena_grow(arena, table->lines, table->line_count, sizeof *table->lines);
    struct table_line *line = &table->lines[table->line_count++];
    line->cells = arena_alloc(arena, table->column_count, sizeof *line->cells);
    for (size_t i = 0; i < table->column_count; i++) {
        line->cells[i] = find_cell(scope, table->columns[i].name);
        if (!line->cells[i])
            return INI_FAIL(error, section, "table",
                            _("The table needs a parameter %s%zu.%s. Check \"table\" and "
                              "\"column\"."),
                            scope->stem, scope->number, table->columns[i].name);
    }
    return load_exprs(scope, arena, section, line, error);
}

/* The first key that only a table has, or NULL. */
static const char *find_table_key(const struct ini_section *section)
{
    static const char *const starts[] = {"table", "column", "plot.", LABEL_NOW, TIME};
    for (size_t i = 0; i < section->entry_count; i++)
        for (size_t k = 0; k < COUNT_OF(starts); k++)
            if (strncmp(section->entries[i].key, starts[k], strlen(starts[k])) == 0)
                return section->entries[i].key;
    return NULL;
}

enum status form_load_table(const struct model *model, struct arena *arena,
                            const struct ini_section *section, struct form_table **out,
                            struct error *error)
{
    const char *key = find_table_key(section), *text = ini_get(section, "table", NULL);
    *out = NULL;
    if (!key)
        return STATUS_OK;
    if (!text || !ini_find(section, "column"))
        return INI_FAIL(error, section, key,
                        _("A table needs \"table\" and at least one \"column\"."));
    struct form_table *table = *out = arena_alloc(arena, 1, sizeof *table);
    struct scope scope = {model, split_label(arena, text, &table->label), 1};
    load_columns(arena, section, table);
    for (; scope.number == 1 || find_cell(&scope, table->columns[0].name); scope.number++)
        if (load_line(&scope, arena, section, table, error))
            return STATUS_INVALID;
    for (size_t i = 0; i < section->entry_count; i++)
        if (strncmp(section->entries[i].key, TIME, strlen(TIME)) == 0)
            TRY(load_time(arena, section, &section->entries[i], table, error));
    if (load_labels_now(model, arena, section, table, error) ||
        load_self(model, arena, section, table, error))
        return STATUS_INVALID;
    return names_get_param(model, section, "table.current", &table->current, error);
}

size_t form_table_length(const struct form_table *table, const struct values *values)
{
    for (size_t i = 0; i < table->line_count; i++) {
        struct value last = values_eval(values, table->lines[i].last);
        if (value_is_true(&last))
            return i + 1;
    }
    return table->line_count;
}
