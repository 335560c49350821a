#include "job/snapshot_list.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "job/snapshot_file.h"
#include "store/known.h"
#include "util/paths.h"
#include "util/text.h"

static void add(struct snapshot_list *list, struct snapshot_entry entry)
{
    entry.name = arena_strdup(&list->arena, entry.name);
    entry.model = entry.model ? arena_strdup(&list->arena, entry.model) : NULL;
    list->items = arena_grow(&list->arena, list->items, list->count, sizeof entry);
    list->items[list->count++] = entry;
}

/* `serial` is NULL for a file of the present folder. */
static void add_file(struct snapshot_list *list, const char *path, const char *model,
                     const char *serial)
{
    static const struct job_env silent = {0};
    struct snapshot_file *file = NULL;
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode) ||
        snapshot_file_read(&file, &silent, path, NULL) != STATUS_OK)
        return;
    if ((!file->model || text_same(file->model, model)) &&
        (!serial || text_same(file->serial, serial)))
        add(list, (struct snapshot_entry){path, NULL, serial != NULL, file->time});
    snapshot_file_free(file);
}

static void add_folder(struct snapshot_list *list, const char *folder, const char *model,
                       const char *serial)
{
    struct dirent **names = NULL;
    int count = folder ? scandir(folder, &names, NULL, alphasort) : 0;
    for (int i = 0; i < count; i++) {
        struct dirent *entry = names[serial ? count - 1 - i : i];
        char *path = mem_printf("%s%s", serial ? folder : "", entry->d_name);
        if (paths_ini_stem(entry->d_name))
            add_file(list, path, model, serial);
        free(path);
        free(entry);
    }
    free(names);
}

void snapshot_list(struct snapshot_list *out, const struct job_env *env, const char *model,
                   const char *serial)
{
    char *state = model && *serial && !env->demo ? paths_state("") : NULL;
    add_folder(out, model ? "." : NULL, model, NULL);
    add_folder(out, state, model, serial);
    free(state);

    struct known_meters known = {0};
    known_find(env->store, (struct meter_key){model, NULL, ORIGIN_ANY}, &known, NULL);
    for (size_t i = 0; i < known.count; i++)
        if (strcmp(known.items[i].key.serial, serial) != 0)
            add(out, (struct snapshot_entry){known.items[i].key.serial, known.items[i].key.model,
                                             false, known.items[i].time});
    arena_free(&known.arena);
}
