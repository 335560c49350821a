#include "model/load/catalog.h"

#include <stdlib.h>
#include <string.h>

#include "model/load/parts.h"
#include "os/file.h"
#include "os/paths.h"
#include "util/text.h"

/* One descriptor file, sound or broken. */
struct entry {
    struct ini ini;
    struct model_info info;
    const char *name;    /* a broken file goes by its own name */
    const char *problem; /* NULL if it is sound */
    bool shipped;
};

struct catalog {
    struct entry **entries;
    size_t entry_count;
    const struct model_info **models;
    size_t model_count;
    struct strbuf problems;
};

static const struct entry *find_entry(const struct catalog *catalog, const char *name, bool sound)
{
    for (size_t i = 0; i < catalog->entry_count; i++) {
        const struct entry *entry = catalog->entries[i];
        if (sound == !entry->problem && text_same(entry->name, name))
            return entry;
    }
    return NULL;
}

static enum status admit(struct catalog *catalog, struct entry *entry, struct error *error)
{
    const struct entry *namesake = find_entry(catalog, entry->info.name, true);
    if (namesake && namesake->shipped == entry->shipped)
        return INI_FAIL(error, entry->info.source, "name",
                        _("The model %s is already described in %s. Rename one of them."),
                        entry->info.name, namesake->info.path);
    entry->name = entry->info.name;
    if (!namesake) {
        catalog->models = mem_grow(catalog->models, catalog->model_count, sizeof *catalog->models);
        catalog->models[catalog->model_count++] = &entry->info;
    }
    return STATUS_OK;
}

static void add_file(struct catalog *catalog, const char *folder, const char *file, bool shipped)
{
    struct entry *entry = mem_alloc(1, sizeof *entry);
    struct ini *ini = &entry->ini;
    char *path = mem_printf("%s/%s", folder, file);
    char *stem = arena_strdup(&ini->arena, file);
    stem[paths_ini_stem(file)] = '\0';
    entry->name = stem;
    entry->shipped = shipped;
    struct error error;
    if (ini_load_head(ini, arena_strdup(&ini->arena, path), &error) ||
        load_check_head(ini, path, &error) || load_info(ini, &entry->info, &error) ||
        admit(catalog, entry, &error)) {
        entry->problem = arena_strdup(&ini->arena, error.message);
        strbuf_join(&catalog->problems, "\n", error.message);
    }
    free(path);
    catalog->entries = mem_grow(catalog->entries, catalog->entry_count, sizeof *catalog->entries);
    catalog->entries[catalog->entry_count++] = entry;
}

/* Frees `folder`, which may be NULL. */
static void add_folder(struct catalog *catalog, char *folder, bool shipped)
{
    struct arena arena = {0};
    const char **names;
    size_t count = file_list(&arena, folder, &names);
    for (size_t i = 0; i < count; i++)
        if (paths_ini_stem(names[i]))
            add_file(catalog, folder, names[i], shipped);
    arena_free(&arena);
    free(folder);
}

static int compare_models(const void *left, const void *right)
{
    return strcmp((*(const struct model_info *const *)left)->name,
                  (*(const struct model_info *const *)right)->name);
}

struct catalog *catalog_load(void)
{
    struct catalog *catalog = mem_alloc(1, sizeof *catalog);
    add_folder(catalog, paths_config("devices"), false);
    add_folder(catalog, paths_share("meterconf/devices"), true);
    if (catalog->model_count > 1)
        qsort(catalog->models, catalog->model_count, sizeof *catalog->models, compare_models);
    return catalog;
}

void catalog_free(struct catalog *catalog)
{
    if (!catalog)
        return;
    for (size_t i = 0; i < catalog->entry_count; i++) {
        ini_free(&catalog->entries[i]->ini);
        free(catalog->entries[i]);
    }
    free(catalog->entries);
    free(catalog->models);
    strbuf_free(&catalog->problems);
    free(catalog);
}

size_t catalog_count(const struct catalog *catalog)
{
    return catalog->model_count;
}

const struct model_info *catalog_at(const struct catalog *catalog, size_t index)
{
    return catalog->models[index];
}

enum status catalog_find(const struct catalog *catalog, const char *name,
                         const struct model_info **out, struct error *error)
{
    const struct entry *entry = find_entry(catalog, name, true);
    *out = entry ? &entry->info : NULL;
    if (entry)
        return STATUS_OK;
    entry = find_entry(catalog, name, false);
    if (entry)
        return FAIL(error, STATUS_INVALID, "%s", entry->problem);
    char typed[KEYS_NAME_MAX + 1];
    text_copy(typed, sizeof typed, name);
    text_sanitize(typed);
    struct strbuf names = {0};
    for (size_t i = 0; i < catalog->model_count; i++)
        strbuf_join(&names, ", ", catalog->models[i]->name);
    error_format(error, _("There is no model \"%s\". The models are: %s."), typed,
                 strbuf_text(&names));
    strbuf_free(&names);
    return STATUS_INVALID;
}

const char *catalog_problems(const struct catalog *catalog)
{
    return strbuf_text(&catalog->problems);
}
