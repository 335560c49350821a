#include "conf/include.h"

#include <stdlib.h>
#include <string.h>

#include "os/file.h"
#include "os/paths.h"

#define INCLUDES_MAX 16

/* The file beside the including one, else the shipped one, else NULL. The caller frees it. */
static char *find_include(const char *including, const char *name)
{
    int folder_length = file_is_absolute(name) ? 0 : (int)(file_base_name(including) - including);
    char *path = mem_printf("%.*s%s", folder_length, including, name);
    if (file_exists(path))
        return path;
    free(path);
    char *relative = mem_printf("meterconf/devices/%s", name);
    path = paths_share(relative);
    free(relative);
    if (path && file_exists(path))
        return path;
    free(path);
    return NULL;
}

enum status ini_include(struct ini *ini, struct error *error)
{
    if (!ini->section_count)
        return STATUS_OK;
    const struct ini_section head = ini->sections[0]; /* a copy, since loading moves them */
    const char **names = NULL;
    char *list = arena_strdup(&ini->arena, ini_get(&head, "include", ""));
    for (char *at = list; (at = strchr(at, '\\'));)
        *at = '/';
    size_t count = ini_split(&ini->arena, list, &names);
    if (count > INCLUDES_MAX)
        return INI_FAIL(error, &head, "include", _("A descriptor may include at most %d files."),
                        INCLUDES_MAX);
    for (size_t i = 0; i < count; i++) {
        char *path = *names[i] ? find_include(head.path, names[i]) : NULL;
        if (!path)
            return INI_FAIL(error, &head, "include",
                            _("There is no file \"%s\" beside this one or among the shipped ones."),
                            names[i]);
        enum status status = ini_load(ini, arena_strdup(&ini->arena, path), error);
        free(path);
        if (status != STATUS_OK)
            return status;
    }
    return STATUS_OK;
}
