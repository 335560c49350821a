
#include <stdlib.h>
#include <string.h>

#include "job/snapshot/snapshot.h"
#include "os/file.h"
#include "os/paths.h"
#include "store/known.h"
#include "util/text.h"

static void add(struct snapshot_list *list, struct snapshot_entry entry)
{
    entry.name = arena_strdup(&list->arena, entry.name);
    entry.model = entry.model ? arena_strdup(&list->arena, entry.model) : NULL;
    list->items = arena_grow(&list->arena, list->items, list->count, sizeof entry);
    list->items[list->count++] = entry;
}

/* The serial number is NULL for a file of the present folder. */
static void add_file(struct snapshot_list *list, const char *path, struct meter_key meter)
{
    static const struct job_env silent = {0};
    struct snapshot_file *file = NULL;
    if (file_size(path) < 0 || snapshot_file_read(&file, &silent, path, NULL) != STATUS_OK)
        return;
    if ((!file->model || text_same(file->model, meter.model)) &&
        (!meter.serial || snapshot_file_is_of(file, meter)))
        add(list,
            (struct snapshot_entry){path, NULL, meter.serial != NULL, file->origin, file->time});
    snapshot_file_free(file);
}

static void add_folder(struct snapshot_list *list, const char *folder, struct meter_key meter)
{
    const char **names;
    size_t count = file_list(&list->arena, folder, &names);
    for (size_t i = 0; i < count; i++) {
        const char *name = names[meter.serial ? count - 1 - i : i];
        char *path = mem_printf("%s%s", meter.serial ? folder : "", name);
        if (paths_ini_stem(name))
            add_file(list, path, meter);
        free(path);
    }
}

void snapshot_list(struct snapshot_list *out, const struct job_env *env, struct meter_key meter)
{
    struct meter_key any = {.model = meter.model};
    char *state = meter.model && *meter.serial && !env->transient ? paths_state("") : NULL;
    add_folder(out, meter.model ? "." : NULL, any);
    add_folder(out, state, meter);
    free(state);

    struct known_meters known = {0};
    known_find(env->store, any, &known, NULL);
    for (size_t i = 0; i < known.count; i++) {
        const struct meter_key *key = &known.items[i].key;
        if (strcmp(key->serial, meter.serial) != 0)
            add(out, (struct snapshot_entry){key->serial, key->model, false, key->origin,
                                             known.items[i].time});
    }
    arena_free(&known.arena);
}
