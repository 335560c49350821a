#include "os/paths.h"

#include <stdlib.h>
#include <string.h>

#include "os/file.h"
#include "os/system.h"
#include "util/str.h"

static void cut_last_part(char *path)
{
    char *slash = strrchr(path, '/');
    if (slash)
        *slash = '\0';
}

char *paths_share(const char *relative)
{
    char *folder = system_program_path();
    if (!folder)
        return mem_printf("/usr/share/%s", relative);
    cut_last_part(folder);
    char *beside = mem_printf("%s/share/meterconf", folder);
    if (!file_exists(beside))
        cut_last_part(folder);
    char *path = mem_printf("%s/share/%s", folder, relative);
    free(beside);
    free(folder);
    return path;
}

/* Frees `folder`, which may be NULL. */
static char *our_path(char *folder, const char *relative)
{
    char *path = folder ? mem_printf("%s/meterconf/%s", folder, relative) : NULL;
    free(folder);
    return path;
}

char *paths_config(const char *relative)
{
    return our_path(system_config_folder(), relative);
}

char *paths_state(const char *relative)
{
    return our_path(system_state_folder(), relative);
}

void paths_make_state_private(void)
{
    char *folder = paths_state("");
    if (folder)
        system_make_private(folder);
    free(folder);
}

size_t paths_ini_stem(const char *name)
{
    static const char *const suffixes[] = {".ini", ".ini.txt"};
    size_t length = strlen(name);
    for (size_t i = 0; i < COUNT_OF(suffixes) && *name != '.'; i++) {
        size_t suffix = strlen(suffixes[i]);
        if (length > suffix && str_same(name + length - suffix, suffixes[i]))
            return length - suffix;
    }
    return 0;
}

/* That INI file under another spelling of its name, or NULL. It cuts `path` to its folder. */
static char *find_respelled(char *path)
{
    const char *name = strrchr(path, '/') + 1;
    size_t stem = paths_ini_stem(name);
    cut_last_part(path);
    struct arena arena = {0};
    const char **names;
    size_t count = file_list(&arena, stem ? path : NULL, &names);
    char *found = NULL;
    for (size_t i = 0; i < count && !found; i++)
        if (paths_ini_stem(names[i]) == stem && str_same_start(names[i], name, stem))
            found = mem_printf("%s/%s", path, names[i]);
    arena_free(&arena);
    return found;
}

char *paths_find_data(const char *relative)
{
    char *path = paths_config(relative);
    if (path && file_exists(path))
        return path;
    char *respelled = path ? find_respelled(path) : NULL;
    free(path);
    if (respelled)
        return respelled;
    char *shipped = mem_printf("meterconf/%s", relative);
    path = paths_share(shipped);
    free(shipped);
    if (file_exists(path))
        return path;
    free(path);
    return NULL;
}
