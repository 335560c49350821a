/* The [model] and [level] sections. */
#include <string.h>

#include "model/load/parts.h"
#include "util/number.h"
#include "util/text.h"

#define BAUD_MIN 50
#define BAUD_MAX 4000000
#define WAIT_MAX_MS 60000
#define PAUSE_MAX_MS 1000 /* a longer silence would pass for a moved cable */
#define LEVELS_MAX 16
#define REGISTERS_DEFAULT 120
#define READ_REGISTERS_MAX 125 /* the limits of Modbus functions 3 and 16 */
#define WRITE_REGISTERS_MAX 123

static const char *const model_keys[] = {"format",
                                         "name",
                                         "title",
                                         "driver",
                                         "ident",
                                         "firmware",
                                         "bauds",
                                         "framings",
                                         "formats",
                                         "address",
                                         "addresses",
                                         "reply_delay_ms",
                                         "reply_timeout_ms",
                                         "levels",
                                         "level_now",
                                         "serial",
                                         "clock",
                                         "readable",
                                         "read_max",
                                         "write_max",
                                         "order",
                                         "charset",
                                         "include",
                                         "rare_formats",
                                         "pause_ms",
                                         "commit",
                                         "wire.*",
                                         NULL};

enum status load_check_head(const struct ini *ini, const char *path, struct error *error)
{
    const struct ini_section *head = ini->section_count ? &ini->sections[0] : NULL;
    if (!head || strcmp(head->kind, "model") != 0 || *head->name)
        return FAIL(error, STATUS_INVALID, _("%s:%d: A descriptor must start with [model]."), path,
                    head && head->line > 0 ? head->line : 1);
    /* The format goes first: a newer one would otherwise show as unknown keys. */
    if (ini_check_format(head, LOAD_FORMAT_NEWEST, error))
        return STATUS_INVALID;
    return ini_check_keys(head, model_keys, error);
}

static enum status load_names(struct arena *arena, struct model_info *info, struct error *error)
{
    const struct ini_section *section = info->source;
    info->path = section->path;
    info->name = text_lower_ascii(arena_strdup(arena, ini_get(section, "name", "")));
    info->title = ini_get_phrase(arena, section, "title");
    info->driver = text_lower_ascii(arena_strdup(arena, ini_get(section, "driver", "modbus")));
    info->ident = ini_get(section, "ident", NULL);
    if (!*info->name || !(*info->title.en || *info->title.ru))
        return INI_FAIL(error, section, "", _("[model] needs a \"name\" and a \"title\"."));
    if (info->ident && !*info->ident)
        return INI_FAIL(error, section, "ident",
                        _("An empty \"ident\" would match every device. Fill it in or remove it."));
    if (keys_check_name(section, "name", info->name, "-_.", error))
        return STATUS_INVALID;
    return keys_get_list(arena, section, "firmware", NULL, &info->firmwares, &info->firmware_count,
                         error);
}

static bool parse_baud(const char *text, void *out)
{
    long long baud = 0;
    bool parsed = number_parse_int(text, BAUD_MIN, BAUD_MAX, &baud);
    *(int *)out = (int)baud;
    return parsed;
}

static bool parse_framing(const char *text, void *out)
{
    return framing_parse(text, out);
}

static bool parse_line_format(const char *text, void *out)
{
    return line_format_parse(text, out);
}

struct option_list {
    const char *key, *fallback, *examples;
    size_t item_size;
    bool (*parse)(const char *text, void *out);
};

/* NULL after an error. */
static void *load_options(struct arena *arena, const struct ini_section *section,
                          const struct option_list *list, size_t *count, struct error *error)
{
    const char **texts = NULL;
    if (keys_get_list(arena, section, list->key, list->fallback, &texts, count, error))
        return NULL;
    char *items = arena_alloc(arena, *count, list->item_size);
    for (size_t i = 0; i < *count; i++) {
        if (list->parse(texts[i], items + i * list->item_size))
            continue;
        error_format(error, _("\"%s\" cannot be in \"%s\", which takes items such as %s."),
                     texts[i], list->key, list->examples);
        ini_locate(error, section, list->key);
        return NULL;
    }
    return items;
}

static enum status load_lines(struct arena *arena, struct model_info *info, struct error *error)
{
    static const struct option_list bauds = {"bauds", "9600", "4800, 19200", sizeof(int),
                                             parse_baud};
    static const struct option_list framings = {"framings", "rtu", "tcp, " FRAMING_CHOICES,
                                                sizeof(enum framing), parse_framing};
    static const struct option_list formats = {"formats", "8N1", "8N1, 8E1, 8N2",
                                               sizeof(struct line_settings), parse_line_format};
    static const struct option_list rare_formats = {
        "rare_formats", NULL, "7E1, 8O2", sizeof(struct line_settings), parse_line_format};
    info->rare_formats =
        load_options(arena, info->source, &rare_formats, &info->rare_format_count, error);
    info->bauds = load_options(arena, info->source, &bauds, &info->baud_count, error);
    info->framings = load_options(arena, info->source, &framings, &info->framing_count, error);
    info->formats = load_options(arena, info->source, &formats, &info->format_count, error);
    if (!info->bauds || !info->framings || !info->formats || !info->rare_formats)
        return STATUS_INVALID;
    info->factory.line = info->formats[0];
    info->factory.line.baud = info->bauds[0];
    info->factory.framing = info->framings[0];
    return STATUS_OK;
}

static enum status get_int(const struct ini_section *section, const char *key, long long min,
                           long long max, long long fallback, int *out, struct error *error)
{
    enum status status = ini_get_int(section, key, min, max, &fallback, error);
    *out = (int)fallback;
    return status;
}

static enum status load_addresses(struct arena *arena, struct model_info *info, struct error *error)
{
    info->address_min = 1;
    info->address_max = 247;
    if (keys_get_range(arena, info->source, "addresses", 0, 255, &info->address_min,
                       &info->address_max, error))
        return STATUS_INVALID;
    int usual = info->address_min <= 1 && info->address_max >= 1 ? 1 : info->address_min;
    return get_int(info->source, "address", info->address_min, info->address_max, usual,
                   &info->factory.address, error);
}

enum status load_info(struct ini *ini, struct model_info *info, struct error *error)
{
    const struct ini_section *section = &ini->sections[0];
    info->source = section;
    if (load_names(&ini->arena, info, error) || load_lines(&ini->arena, info, error) ||
        load_addresses(&ini->arena, info, error) ||
        get_int(section, "pause_ms", 0, PAUSE_MAX_MS, 0, &info->pause_ms, error) ||
        get_int(section, "reply_delay_ms", 0, WAIT_MAX_MS, 50, &info->reply_delay_ms, error))
        return STATUS_INVALID;
    return get_int(section, "reply_timeout_ms", 1, WAIT_MAX_MS, 1000, &info->reply_timeout_ms,
                   error);
}

static enum status load_level_names(struct loader *loader, const struct ini_section *section)
{
    struct model *model = loader->model;
    const char **names = NULL;
    size_t count = 0;
    if (keys_get_list(loader->arena, section, "levels", "work", &names, &count, loader->error))
        return STATUS_INVALID;
    if (count > LEVELS_MAX)
        return INI_FAIL(loader->error, section, "levels", _("A model may have at most %d levels."),
                        LEVELS_MAX);
    model->levels = loader->levels = arena_alloc(loader->arena, count, sizeof *loader->levels);
    for (size_t i = 0; i < count; i++) {
        if (keys_check_name(section, "levels", names[i], "_", loader->error))
            return STATUS_INVALID;
        if (model_level(model, names[i]) != LEVEL_NONE)
            return INI_FAIL(loader->error, section, "levels", _("The level \"%s\" is given twice."),
                            names[i]);
        loader->levels[model->level_count++] = (struct level){names[i], {names[i], names[i]}};
    }
    return STATUS_OK;
}

static bool parse_span(struct arena *arena, const char *text, struct span *span)
{
    const char *first, *last;
    enum table last_table;
    keys_split_range(arena, text, &first, &last);
    return keys_parse_register(first, &span->table, &span->first) &&
           keys_parse_register(last, &last_table, &span->last) && last_table == span->table &&
           span->first <= span->last;
}

static enum status load_spans(struct loader *loader, const struct ini_section *section,
                              const char *key, const char *fallback)
{
    struct model *model = loader->model;
    const char **texts = NULL;
    size_t count = 0;
    if (keys_get_list(loader->arena, section, key, fallback, &texts, &count, loader->error))
        return STATUS_INVALID;
    for (size_t i = 0; i < count; i++) {
        model->spans =
            arena_grow(loader->arena, model->spans, model->span_count, sizeof *model->spans);
        if (!parse_span(loader->arena, texts[i], &model->spans[model->span_count++]))
            return INI_FAIL(loader->error, section, key,
                            _("\"%s\" is not a rising run of registers in one table, such as "
                              "400001..400020."),
                            texts[i]);
    }
    return STATUS_OK;
}

enum status load_readable(struct loader *loader, const struct variant *variant)
{
    static const char *const keys[] = {FIRMWARE_KEYS, "registers", NULL};
    if (ini_check_keys(variant->section, keys, loader->error))
        return STATUS_INVALID;
    return load_spans(loader, variant->section, "registers", "");
}

enum status load_model(struct loader *loader, const struct variant *variant)
{
    struct model *model = loader->model;
    const struct ini_section *section = variant->section;
    struct error *error = loader->error;
    if (section != &model->ini.sections[0])
        return INI_FAIL(error, section, "", _("A descriptor has only one [model] section."));
    loader->defaults.charset = "CP1251";
    if (load_info(&model->ini, &model->info, error) || load_level_names(loader, section) ||
        load_spans(loader, section, "readable", NULL) ||
        load_conventions(section, &loader->defaults, error) ||
        get_int(section, "read_max", 1, READ_REGISTERS_MAX, REGISTERS_DEFAULT, &model->read_max,
                error))
        return STATUS_INVALID;
    return get_int(section, "write_max", 1, WRITE_REGISTERS_MAX, REGISTERS_DEFAULT,
                   &model->write_max, error);
}

enum status load_level(struct loader *loader, const struct variant *variant)
{
    static const char *const keys[] = {FIRMWARE_KEYS, "label", "wire.*", NULL};
    int level = model_level(loader->model, variant->name);
    if (level == LEVEL_NONE)
        return INI_FAIL(loader->error, variant->section, "",
                        _("\"%s\" is not among the \"levels\" of [model]."), variant->name);
    loader->levels[level].label =
        keys_get_label(loader->arena, variant->section, "label", variant->name);
    return ini_check_keys(variant->section, keys, loader->error);
}
