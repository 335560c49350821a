#include "conf/expand.h"

#include <stdlib.h>
#include <string.h>

#include "conf/expr.h"
#include "util/number.h"
#include "util/strbuf.h"
#include "util/strmap.h"
#include "util/text.h"

#define COUNTERS_MAX 4
#define LISTS_MAX 16
#define INTERLEAVED_MAX 128 /* each further section moves all the copies before it */
#define LIKE_DEPTH_MAX 8
#define EACH "each."

/* n=1..5 */
struct counter {
    char name[32];
    long long first, count, now;
};

/* each.channel = 1, 0, 2 */
struct list {
    const char *name;
    const char **items;
};

/* The variables of the copy that is being made. A key's own counter comes after the others. */
struct scope {
    struct counter counters[COUNTERS_MAX + 1];
    size_t counter_count;
    struct list lists[LISTS_MAX];
    size_t list_count;
    size_t copy, copy_count;
};

struct expander {
    struct ini *ini;
    struct strmap templates;
    struct arena scratch; /* emptied after each section */
    struct ini_section *sections;
    size_t section_count;
    size_t run_start, run_copies; /* of the last section that was not interleaved */
    size_t bytes;
    struct error *error;
};

static void add_entry(struct arena *arena, struct ini_section *section, struct ini_entry entry)
{
    section->entries = arena_grow(arena, section->entries, section->entry_count, sizeof entry);
    section->entries[section->entry_count++] = entry;
}

static enum status count_bytes(struct expander *expander, size_t bytes)
{
    expander->bytes += bytes;
    if (expander->bytes <= EXPAND_BYTES_MAX)
        return STATUS_OK;
    return FAIL(expander->error, STATUS_INVALID,
                _("repeats and templates make the file larger than the limit of %d MiB"),
                EXPAND_BYTES_MAX >> 20);
}

/* A section's own `help` also hides a template's `help.ru`. */
static bool has_key(const struct ini_section *section, size_t own_count, const char *key)
{
    for (size_t i = 0; i < own_count; i++) {
        if (*section->entries[i].key != *key)
            continue;
        size_t length = strlen(section->entries[i].key);
        if (strncmp(section->entries[i].key, key, length) == 0 &&
            (!key[length] || strcmp(key + length, ".ru") == 0 || strcmp(key + length, ".en") == 0))
            return true;
    }
    return false;
}

static enum status inherit(struct expander *expander, struct ini_section *merged,
                           const struct ini_section *from, int depth)
{
    size_t own_count = merged->entry_count;
    if (count_bytes(expander, (from->entry_count + 1) * (own_count + 1)) != STATUS_OK)
        return INI_FAIL(expander->error, from, NULL, "%s", expander->error->message);
    for (size_t i = 0; i < from->entry_count; i++)
        if (!has_key(merged, own_count, from->entries[i].key))
            add_entry(&expander->scratch, merged, from->entries[i]);
    const char **names = NULL;
    size_t count = ini_split(&expander->scratch, ini_get(from, "like", ""), &names);
    enum status status = STATUS_OK;
    for (size_t i = 0; status == STATUS_OK && i < count; i++) {
        char *name = text_lower_ascii(arena_strdup(&expander->scratch, names[i]));
        const struct ini_section *template = strmap_get(&expander->templates, name);
        if (!template)
            return INI_FAIL(expander->error, from, "like", _("there is no [template %s]"), name);
        if (depth >= LIKE_DEPTH_MAX)
            return INI_FAIL(expander->error, from, "like",
                            _("templates refer to each other more than %d deep, or in a circle"),
                            LIKE_DEPTH_MAX);
        status = inherit(expander, merged, template, depth + 1);
    }
    return status;
}

static enum status parse_counter(struct expander *expander, const char *text, struct counter *out)
{
    char *name = arena_strdup(&expander->scratch, text);
    char *first = strchr(name, '=');
    char *last = first ? strstr(first, "..") : NULL;
    long long end = 0;
    if (last)
        *first = *last = '\0';
    if (!last || !number_parse_int(first + 1, -1000000, 1000000, &out->first) ||
        !number_parse_int(last + 2, out->first, 1000000000, &end))
        return FAIL(expander->error, STATUS_INVALID, _("a repeat is written as n=1..5, not \"%s\""),
                    text);
    text_copy(out->name, sizeof out->name, text_trim(name));
    out->count = end - out->first + 1;
    return STATUS_OK;
}

static enum status check_copies(struct expander *expander, size_t count)
{
    if (count <= EXPAND_REPEAT_MAX)
        return STATUS_OK;
    return FAIL(expander->error, STATUS_INVALID, _("the repeat is over the limit of %d copies"),
                EXPAND_REPEAT_MAX);
}

static enum status read_counters(struct expander *expander, const struct ini_section *section,
                                 struct scope *scope)
{
    const char **items = NULL;
    size_t count = ini_split(&expander->scratch, ini_get(section, "repeat", ""), &items);
    if (count > COUNTERS_MAX)
        return INI_FAIL(expander->error, section, "repeat", _("a repeat has at most %d variables"),
                        COUNTERS_MAX);
    *scope = (struct scope){.counter_count = count, .copy_count = 1};
    for (size_t i = 0; i < count; i++) {
        enum status status = parse_counter(expander, items[i], &scope->counters[i]);
        scope->copy_count *= (size_t)scope->counters[i].count;
        if (status != STATUS_OK || check_copies(expander, scope->copy_count) != STATUS_OK)
            return INI_FAIL(expander->error, section, "repeat", "%s", expander->error->message);
    }
    return STATUS_OK;
}

/* With no `repeat`, the first list says how many copies there are. */
static enum status read_lists(struct expander *expander, const struct ini_section *section,
                              struct scope *scope)
{
    for (size_t i = 0; i < section->entry_count; i++) {
        const struct ini_entry *entry = &section->entries[i];
        if (strncmp(entry->key, EACH, strlen(EACH)) != 0)
            continue;
        if (scope->list_count == LISTS_MAX)
            return INI_FAIL(expander->error, section, entry->key,
                            _("a section has at most %d lists"), LISTS_MAX);
        struct list *list = &scope->lists[scope->list_count++];
        list->name = entry->key + strlen(EACH);
        size_t count = ini_split(&expander->scratch, entry->value, &list->items);
        if (!scope->counter_count && scope->list_count == 1 && count)
            scope->copy_count = count;
        if (check_copies(expander, count) != STATUS_OK)
            return INI_FAIL(expander->error, section, entry->key, "%s", expander->error->message);
        if (count != scope->copy_count)
            return INI_FAIL(expander->error, section, entry->key,
                            _("%s needs one item for each copy: it has %zu of %zu"), entry->key,
                            count, scope->copy_count);
    }
    return STATUS_OK;
}

static const char *list_item(const struct scope *scope, const char *name)
{
    for (size_t i = 0; i < scope->list_count; i++)
        if (text_same(scope->lists[i].name, name))
            return scope->lists[i].items[scope->copy];
    return NULL;
}

static bool bind_variable(void *context, const char *name, struct expr_binding *out)
{
    const struct scope *scope = context;
    for (size_t i = scope->counter_count; i-- > 0;) {
        if (text_same(scope->counters[i].name, name)) {
            out->constant = value_number((double)scope->counters[i].now);
            return true;
        }
    }
    const char *item = list_item(scope, name);
    double number = 0;
    if (item)
        out->constant = number_parse(item, &number) ? value_number(number) : value_text(item);
    return item != NULL;
}

/* A list's item goes in as it was written, so that 08 and 0x1F keep their spelling. */
static enum status add_result(struct expander *expander, struct scope *scope, const char *source,
                              struct strbuf *out)
{
    const char *item = list_item(scope, source);
    if (item) {
        strbuf_add(out, item);
        return STATUS_OK;
    }
    const struct expr *expr = NULL;
    struct expr_names names = {bind_variable, scope};
    TRY(expr_parse(&expander->scratch, source, &names, &expr, expander->error));
    struct value value = expr_eval(expr, NULL);
    if (value.kind == VALUE_NONE)
        return FAIL(expander->error, STATUS_INVALID, _("{%s} has no value"), source);
    if (value.kind == VALUE_NUMBER)
        number_format(value.text, value.number);
    strbuf_add(out, value.text);
    return STATUS_OK;
}

static enum status substitute(struct expander *expander, struct scope *scope, const char **text,
                              bool lower_case)
{
    const char *at = *text;
    if (!strpbrk(at, "{}"))
        return count_bytes(expander, sizeof(struct ini_entry));
    struct strbuf out = {0};
    enum status status = STATUS_OK;
    while (status == STATUS_OK && *at) {
        const char *end = *at == '{' && at[1] != '{' ? at + strcspn(at, "}") : NULL;
        size_t plain = strcspn(at, "{}");
        if (plain) {
            strbuf_add_bytes(&out, at, plain);
            at += plain;
        } else if (!end) {
            strbuf_add_bytes(&out, at, 1);
            at += at[1] == *at ? 2 : 1;
        } else if (!*end) {
            status = FAIL(expander->error, STATUS_INVALID,
                          _("a { is never closed; write {{ for a plain one"));
        } else {
            char *source = arena_strndup(&expander->scratch, at + 1, (size_t)(end - at - 1));
            status = add_result(expander, scope, text_trim(source), &out);
            status = status != STATUS_OK ? status : count_bytes(expander, (size_t)(end - at) * 8);
            at = end + 1;
        }
    }
    char *result = arena_strdup(&expander->ini->arena, strbuf_text(&out));
    *text = lower_case ? text_lower_ascii(result) : result;
    if (status == STATUS_OK)
        status = count_bytes(expander, out.length + sizeof(struct ini_entry));
    strbuf_free(&out);
    return status;
}

/* Finds the counter in key{k=1..3}, and leaves the key as key{k}. */
static enum status read_key_counter(struct expander *expander, struct ini_entry *entry,
                                    struct counter *counter)
{
    const char *sign = strchr(entry->key, '=');
    const char *open = NULL;
    for (const char *at = entry->key; sign && at < sign; at++)
        if (*at == '{')
            open = at;
    const char *close = open ? strchr(sign, '}') : NULL;
    *counter = (struct counter){.count = 1};
    if (!close || sign[1] == '=')
        return STATUS_OK;
    char *key = arena_strdup(&expander->scratch, entry->key);
    memmove(key + (sign - entry->key), close, strlen(close) + 1);
    entry->key = key;
    const char *text = arena_strndup(&expander->scratch, open + 1, (size_t)(close - open - 1));
    TRY(parse_counter(expander, text, counter));
    return check_copies(expander, (size_t)counter->count);
}

static enum status copy_entry(struct expander *expander, struct scope *scope,
                              struct ini_entry entry, struct ini_section *copy)
{
    if (strcmp(entry.key, "like") == 0 || strcmp(entry.key, "repeat") == 0 ||
        strcmp(entry.key, "interleave") == 0 || strncmp(entry.key, EACH, strlen(EACH)) == 0)
        return STATUS_OK;
    struct counter *counter = &scope->counters[scope->counter_count++];
    enum status status = read_key_counter(expander, &entry, counter);
    for (long long i = 0; status == STATUS_OK && i < counter->count; i++) {
        struct ini_entry made = entry;
        counter->now = counter->first + i;
        status = substitute(expander, scope, &made.key, true);
        if (status == STATUS_OK)
            status = substitute(expander, scope, &made.value, false);
        add_entry(&expander->scratch, copy, made);
    }
    scope->counter_count--;
    if (status != STATUS_OK)
        ini_locate_line(expander->error, copy, entry.line);
    return status;
}

static enum status make_copy(struct expander *expander, const struct ini_section *section,
                             struct scope *scope)
{
    size_t rest = scope->copy;
    for (size_t i = scope->counter_count; i-- > 0; rest /= (size_t)scope->counters[i].count)
        scope->counters[i].now =
            scope->counters[i].first + (long long)(rest % (size_t)scope->counters[i].count);
    if (expander->section_count == EXPAND_SECTIONS_MAX)
        return INI_FAIL(expander->error, section, NULL,
                        _("there are more sections than the limit of %d"), EXPAND_SECTIONS_MAX);
    struct ini_section copy = {section->path, section->line, section->kind, section->name, NULL, 0};
    enum status status = substitute(expander, scope, &copy.name, true);
    if (status != STATUS_OK)
        ini_locate(expander->error, section, NULL);
    for (size_t i = 0; status == STATUS_OK && i < section->entry_count; i++)
        status = copy_entry(expander, scope, section->entries[i], &copy);
    size_t size = copy.entry_count * sizeof *copy.entries;
    if (size)
        copy.entries = memcpy(arena_alloc(&expander->ini->arena, 1, size), copy.entries, size);
    expander->sections =
        arena_grow(&expander->ini->arena, expander->sections, expander->section_count, sizeof copy);
    expander->sections[expander->section_count++] = copy;
    return status;
}

/* The section's `count` copies were made last, and the run before them has as many groups. */
static enum status place_copies(struct expander *expander, const struct ini_section *section,
                                size_t count)
{
    bool interleave = false;
    if (ini_get_bool(section, "interleave", &interleave, expander->error))
        return STATUS_INVALID;
    if (!interleave) {
        expander->run_start = expander->section_count - count;
        expander->run_copies = count;
        return STATUS_OK;
    }
    if (count != expander->run_copies)
        return INI_FAIL(expander->error, section, "interleave",
                        _("it has %zu copies, and the section before it has %zu"), count,
                        expander->run_copies);
    struct ini_section *run = expander->sections + expander->run_start;
    size_t total = expander->section_count - expander->run_start, width = total / count;
    if (width > INTERLEAVED_MAX)
        return INI_FAIL(expander->error, section, "interleave",
                        _("at most %d sections may be interleaved"), INTERLEAVED_MAX);
    struct ini_section *old = arena_alloc(&expander->scratch, total, sizeof *old);
    memcpy(old, run, total * sizeof *old);
    for (size_t i = 0; i < count; i++) {
        memcpy(&run[i * width], &old[i * (width - 1)], (width - 1) * sizeof *old);
        run[i * width + width - 1] = old[total - count + i];
    }
    return STATUS_OK;
}

static enum status expand_section(struct expander *expander, const struct ini_section *section)
{
    struct ini_section merged = *section;
    merged.entries = NULL;
    merged.entry_count = 0;
    struct scope scope = {0};
    enum status status = inherit(expander, &merged, section, 0);
    if (status == STATUS_OK)
        status = read_counters(expander, &merged, &scope);
    if (status == STATUS_OK)
        status = read_lists(expander, &merged, &scope);
    for (; status == STATUS_OK && scope.copy < scope.copy_count; scope.copy++)
        status = make_copy(expander, &merged, &scope);
    if (status == STATUS_OK && scope.copy_count > 0)
        status = place_copies(expander, &merged, scope.copy_count);
    arena_free(&expander->scratch);
    return status;
}

static bool is_template(const struct ini_section *section)
{
    return strcmp(section->kind, "template") == 0;
}

enum status ini_expand(struct ini *ini, struct error *error)
{
    struct error cause = {""};
    struct expander expander = {.ini = ini, .error = &cause};
    enum status status = STATUS_OK;
    for (size_t i = 0; status == STATUS_OK && i < ini->section_count; i++) {
        struct ini_section *section = &ini->sections[i];
        if (!is_template(section))
            continue;
        if (strmap_get(&expander.templates, section->name))
            status = INI_FAIL(&cause, section, NULL, _("[template %s] is given twice; keep one"),
                              section->name);
        strmap_put(&expander.templates, section->name, section);
    }
    for (size_t i = 0; status == STATUS_OK && i < ini->section_count; i++)
        if (!is_template(&ini->sections[i]))
            status = expand_section(&expander, &ini->sections[i]);
    strmap_free(&expander.templates);
    if (status != STATUS_OK)
        return FAIL(error, status, "%s", cause.message);
    ini->sections = expander.sections;
    ini->section_count = expander.section_count;
    return STATUS_OK;
}
