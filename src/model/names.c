#include "model/names.h"

#include <stdlib.h>
#include <string.h>

#include "model/keys.h"
#include "util/str.h"
#include "util/text.h"

/* False for a text too long to be a name. */
static bool lower_case(char out[KEYS_NAME_MAX + 1], const char *name)
{
    size_t length = strlen(name);
    for (size_t i = 0; length <= KEYS_NAME_MAX && i <= length; i++)
        out[i] = (char)(name[i] >= 'A' && name[i] <= 'Z' ? name[i] - 'A' + 'a' : name[i]);
    return length <= KEYS_NAME_MAX;
}

const struct param *model_param(const struct model *model, const char *name)
{
    char key[KEYS_NAME_MAX + 1];
    return lower_case(key, name) ? strmap_get(&model->by_name, key) : NULL;
}

const struct command *model_command(const struct model *model, const char *name)
{
    for (size_t i = 0; i < model->command_count; i++)
        if (text_same(model->commands[i].name, name))
            return &model->commands[i];
    return NULL;
}

static int compare_names(const void *left, const void *right)
{
    return strcmp(((const struct name_entry *)left)->name,
                  ((const struct name_entry *)right)->name);
}

void names_index(struct model *model, const struct variant *variants)
{
    for (size_t i = 0; i < model->param_count; i++)
        strmap_put(&model->by_name, model->params[i].name, &model->params[i]);
    model->names = arena_alloc(&model->ini.arena, model->ini.section_count, sizeof *model->names);
    for (size_t i = 0; i < model->ini.section_count; i++) {
        const char *name = variants[i].name;
        if (!variants[i].namesake && strcmp(variants[i].section->kind, "param") == 0)
            model->names[model->name_count++] = (struct name_entry){name, model_param(model, name)};
    }
    qsort(model->names, model->name_count, sizeof *model->names, compare_names);
}

static size_t first_with_prefix(const struct model *model, const char *prefix, size_t length)
{
    size_t low = 0;
    for (size_t high = model->name_count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (strncmp(model->names[middle].name, prefix, length) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static int compare_indexes(const void *left, const void *right)
{
    size_t left_index = (*(const struct param *const *)left)->index;
    size_t right_index = (*(const struct param *const *)right)->index;
    return (left_index > right_index) - (left_index < right_index);
}

static void append(struct param_list *list, const struct param *param)
{
    list->items = mem_grow(list->items, list->count, sizeof *list->items);
    list->items[list->count++] = param;
}

bool names_match(const struct model *model, const char *pattern, struct param_list *out)
{
    *out = (struct param_list){0};
    char key[KEYS_NAME_MAX + 1];
    if (!lower_case(key, pattern) || strpbrk(key, "?[\\"))
        return false;
    size_t length = strcspn(key, "*");
    size_t first = first_with_prefix(model, key, length);
    /* A plain name sorts ahead of all the names that it is a prefix of. */
    size_t end = key[length] || first == model->name_count ? model->name_count : first + 1;
    bool known = false;
    for (size_t i = first; i < end && strncmp(model->names[i].name, key, length) == 0; i++) {
        if (!str_matches(key, model->names[i].name))
            continue;
        known = true;
        if (model->names[i].param)
            append(out, model->names[i].param);
    }
    if (out->count > 1)
        qsort(out->items, out->count, sizeof *out->items, compare_indexes);
    return known;
}

static bool is_of_other_firmware(const struct model *model, const char *name)
{
    struct param_list matches;
    bool other = names_match(model, name, &matches) && matches.count == 0;
    param_list_free(&matches);
    return other;
}

static enum status fail_unknown(const struct model *model, const char *name, struct error *error)
{
    char typed[KEYS_NAME_MAX + 1];
    text_copy(typed, sizeof typed, name);
    text_sanitize(typed);
    if (model->firmware && is_of_other_firmware(model, name))
        return FAIL(error, STATUS_INVALID, _("Firmware %s of %s has no parameter \"%s\"."),
                    model->firmware, model->info.name, typed);
    struct strbuf nearest = {0};
    names_suggest(&nearest, model, typed);
    if (nearest.length > 0)
        error_format(error, _("%s has no parameter \"%s\". Did you mean %s?"), model->info.name,
                     typed, strbuf_text(&nearest));
    else
        error_format(error, _("%s has no parameter \"%s\". \"meterconf describe %s\" lists them."),
                     model->info.name, typed, model->info.name);
    strbuf_free(&nearest);
    return STATUS_INVALID;
}

enum status names_fail_at(const struct model *model, const char *name,
                          const struct ini_section *section, const char *key, struct error *error)
{
    enum status status = fail_unknown(model, name, error);
    ini_locate(error, section, key);
    return status;
}

enum status names_get_param(const struct model *model, const struct ini_section *section,
                            const char *key, const struct param **out, struct error *error)
{
    const char *name = ini_get(section, key, NULL);
    *out = name ? model_param(model, name) : NULL;
    if (!name || *out || is_of_other_firmware(model, name))
        return STATUS_OK;
    return names_fail_at(model, name, section, key, error);
}

static bool covers(const struct param *param, const char *ref)
{
    const struct location *place = &param->location;
    enum table table;
    int address;
    return place->address >= 0 && keys_parse_register(ref, &table, &address) &&
           table == place->table && address >= place->address &&
           address < place->address + place->count;
}

static bool has_ref(const struct param *param, const char *ref)
{
    return *param->ref && str_same(param->ref, ref);
}

/* True for a derived value that is filed under the ref of one of these. */
static bool is_derived_from(const struct param *param, const struct param_list *stored)
{
    for (size_t i = 0; param->value && i < stored->count; i++)
        if (has_ref(param, stored->items[i]->ref))
            return true;
    return false;
}

static void match_ref(const struct model *model, const char *ref, struct param_list *out)
{
    for (size_t i = 0; i < model->param_count; i++)
        if (has_ref(&model->params[i], ref))
            append(out, &model->params[i]);
    if (out->count > 0)
        return;
    for (size_t i = 0; i < model->param_count; i++)
        if (covers(&model->params[i], ref))
            append(out, &model->params[i]);
    for (size_t i = 0; i < model->param_count; i++)
        if (is_derived_from(&model->params[i], out))
            append(out, &model->params[i]);
}

/* A code copied from a Russian document may hold Cyrillic letters that look like Latin ones. */
static void latinize(char *text)
{
    static const char alike[] = "АВСЕН", latin[] = "ABCEH";
    for (size_t i = 0; latin[i]; i++) {
        const char letter[] = {alike[2 * i], alike[2 * i + 1], '\0'};
        for (char *at; (at = strstr(text, letter));) {
            *at = latin[i];
            memmove(at + 1, at + 2, strlen(at + 2) + 1);
        }
    }
}

/* A request that needs no channel is sent with channel 0, so "/0" may be added to its ref. */
static void match_typed_ref(const struct model *model, const char *typed, struct param_list *out)
{
    char ref[KEYS_NAME_MAX + 1];
    text_copy(ref, sizeof ref, typed);
    latinize(ref);
    match_ref(model, ref, out);
    char *channel = strchr(ref, '/');
    if (out->count == 0 && channel && strcmp(channel, "/0") == 0) {
        *channel = '\0';
        match_ref(model, ref, out);
    }
}

static enum status explain_miss(const struct model *model, const char *name, struct error *error)
{
    for (size_t i = 0; i < model->command_count; i++) {
        const struct command *command = &model->commands[i];
        if (text_same(command->name, name) || has_ref(&command->target, name) ||
            covers(&command->target, name))
            return FAIL(error, STATUS_INVALID,
                        _("%s is a command, not a parameter. Use \"meterconf run %s\"."), name,
                        command->name);
    }
    return fail_unknown(model, name, error);
}

enum status model_resolve(const struct model *model, const char *name, struct param_list *out,
                          struct error *error)
{
    struct param_list found;
    if (!names_match(model, name, &found))
        match_typed_ref(model, name, &found);
    /* What was found has no repeats, so only the earlier items need to be searched. */
    struct param_list earlier = *out;
    for (size_t i = 0; i < found.count; i++) {
        earlier.items = out->items;
        if (!param_list_has(&earlier, found.items[i]))
            append(out, found.items[i]);
    }
    bool missed = found.count == 0;
    param_list_free(&found);
    return missed ? explain_miss(model, name, error) : STATUS_OK;
}

static enum status refuse_several(const char *name, const struct param_list *matches,
                                  struct error *error)
{
    struct strbuf names = {0};
    for (size_t i = 0; i < matches->count; i++)
        strbuf_join(&names, ", ", matches->items[i]->name);
    error_format(error, _("\"%s\" stands for several parameters. Set each by its name: %s."), name,
                 strbuf_text(&names));
    strbuf_free(&names);
    return STATUS_INVALID;
}

enum status names_resolve_one(const struct model *model, const char *name, const struct param **out,
                              struct error *error)
{
    struct param_list matches = {0};
    enum status status = model_resolve(model, name, &matches, error);
    if (matches.count > 1)
        status = refuse_several(name, &matches, error);
    *out = matches.count == 1 ? matches.items[0] : NULL;
    param_list_free(&matches);
    return status;
}

void param_list_add(struct param_list *list, const struct param *param)
{
    if (!param_list_has(list, param))
        append(list, param);
}

bool param_list_has(const struct param_list *list, const struct param *param)
{
    for (size_t i = 0; i < list->count; i++)
        if (list->items[i] == param)
            return true;
    return false;
}

void param_list_free(struct param_list *list)
{
    free(list->items);
    *list = (struct param_list){0};
}

int model_level(const struct model *model, const char *name)
{
    for (size_t i = 0; i < model->level_count; i++)
        if (str_same(model->levels[i].name, name))
            return (int)i;
    return LEVEL_NONE;
}

/* What the user may have meant by a name or a ref that matches nothing. */

#define SUGGESTIONS_MAX 3

/* Lower is nearer; negative if the two are not alike. A name that holds the other ranks after a
 * slip of two letters. */
static int remoteness(const char *typed, const char *name)
{
    int allowed = 1 + (int)strlen(typed) / 4;
    int distance = text_distance(typed, name);
    if (distance > 2 && strlen(typed) >= 3 && text_contains(name, typed))
        return 3;
    return distance <= allowed ? distance : -1;
}

static void suggest_names(struct strbuf *out, const struct model *model, const char *typed)
{
    struct {
        const char *name;
        int remoteness;
    } best[SUGGESTIONS_MAX + 1] = {0};
    size_t count = 0;
    for (size_t i = 0; i < model->param_count; i++) {
        int score = remoteness(typed, model->params[i].name);
        if (score < 0)
            continue;
        size_t place = count;
        for (; place > 0 && best[place - 1].remoteness > score; place--)
            best[place] = best[place - 1];
        best[place].name = model->params[i].name;
        best[place].remoteness = score;
        count += count < SUGGESTIONS_MAX;
    }
    for (size_t i = 0; i < count; i++)
        strbuf_join(out, ", ", best[i].name);
}

/* For a code that was given without its channel, or with one that it does not have. */
static void suggest_channels(struct strbuf *out, const struct model *model, const char *typed)
{
    size_t length = strcspn(typed, "/");
    for (size_t i = 0; i < model->param_count && length > 0; i++) {
        const char *ref = model->params[i].ref;
        if (strcspn(ref, "/") == length && str_same_start(ref, typed, length) &&
            !strstr(strbuf_text(out), ref))
            strbuf_join(out, ", ", ref);
    }
}

void names_suggest(struct strbuf *out, const struct model *model, const char *typed)
{
    suggest_channels(out, model, typed);
    if (out->length == 0)
        suggest_names(out, model, typed);
}

/* Binds the names in an expression to a model's parameters and levels. */

static bool bind_name(void *context, const char *name, struct expr_binding *out)
{
    const struct model *model = context;
    const struct param *param = model_param(model, name);
    if (param) {
        out->slot = param->index;
        return true;
    }
    int level = model_level(model, name);
    if (level != LEVEL_NONE)
        out->constant = value_number(level);
    return level != LEVEL_NONE;
}

struct expr_names model_names(const struct model *model)
{
    return (struct expr_names){bind_name, (void *)model};
}

/* Remembers the name that failed, so that the message can suggest others. */
struct binder {
    const struct model *model;
    char unknown[KEYS_NAME_MAX + 1];
};

static bool bind_and_remember(void *context, const char *name, struct expr_binding *out)
{
    struct binder *binder = context;
    if (bind_name((void *)binder->model, name, out))
        return true;
    text_copy(binder->unknown, sizeof binder->unknown, name);
    return false;
}

enum status names_get_expr(const struct model *model, struct arena *arena,
                           const struct ini_section *section, const char *key,
                           const struct expr **out, struct error *error)
{
    const char *source = ini_get(section, key, NULL);
    if (!source)
        return STATUS_OK;
    struct binder binder = {.model = model};
    struct expr_names names = {bind_and_remember, &binder};
    if (expr_parse(arena, source, &names, out, error) == STATUS_OK)
        return STATUS_OK;
    if (*binder.unknown)
        return names_fail_at(model, binder.unknown, section, key, error);
    ini_locate(error, section, key);
    return STATUS_INVALID;
}
