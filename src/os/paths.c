#include "os/paths.h"

#include <dirent.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/mem.h"

static void cut_last_part(char *path)
{
    char *slash = strrchr(path, '/');
    if (slash)
        *slash = '\0';
}

char *paths_share(const char *relative)
{
    char folder[PATH_MAX] = "";
    if (readlink("/proc/self/exe", folder, sizeof folder - 1) < 0)
        return mem_printf("/usr/share/%s", relative);
    cut_last_part(folder);
    char *beside = mem_printf("%s/share/meterconf", folder);
    if (access(beside, F_OK) != 0)
        cut_last_part(folder);
    free(beside);
    return mem_printf("%s/share/%s", folder, relative);
}

static char *user_path(const char *variable, const char *under_home, const char *relative)
{
    const char *base = getenv(variable);
    if (base && *base)
        return mem_printf("%s/meterconf/%s", base, relative);
    const char *home = getenv("HOME");
    return home && *home ? mem_printf("%s/%s/meterconf/%s", home, under_home, relative) : NULL;
}

char *paths_config(const char *relative)
{
    return user_path("XDG_CONFIG_HOME", ".config", relative);
}

char *paths_state(const char *relative)
{
    return user_path("XDG_STATE_HOME", ".local/state", relative);
}

void paths_make_state_private(void)
{
    char *folder = paths_state("");
    struct stat info;
    if (folder && stat(folder, &info) == 0 && (info.st_mode & (S_IRWXG | S_IRWXO)))
        chmod(folder, info.st_mode & S_IRWXU);
    free(folder);
}

size_t paths_ini_stem(const char *name)
{
    static const char *const suffixes[] = {".ini", ".ini.txt"};
    size_t length = strlen(name);
    for (size_t i = 0; i < COUNT_OF(suffixes) && *name != '.'; i++) {
        size_t suffix = strlen(suffixes[i]);
        if (length > suffix && strcasecmp(name + length - suffix, suffixes[i]) == 0)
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
    DIR *folder = stem ? opendir(path) : NULL;
    if (!folder)
        return NULL;
    char *found = NULL;
    for (const struct dirent *file; !found && (file = readdir(folder));)
        if (paths_ini_stem(file->d_name) == stem && strncasecmp(file->d_name, name, stem) == 0)
            found = mem_printf("%s/%s", path, file->d_name);
    closedir(folder);
    return found;
}

char *paths_find_data(const char *relative)
{
    char *path = paths_config(relative);
    if (path && access(path, F_OK) == 0)
        return path;
    char *respelled = path ? find_respelled(path) : NULL;
    free(path);
    if (respelled)
        return respelled;
    char *shipped = mem_printf("meterconf/%s", relative);
    path = paths_share(shipped);
    free(shipped);
    if (access(path, F_OK) == 0)
        return path;
    free(path);
    return NULL;
}
