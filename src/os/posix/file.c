/* Files, folders and the claims on them. */
#include "os/file.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/stat.h>
#include <unistd.h>

#include "os/claims.h"
#include "os/paths.h"
#include "os/system.h"

FILE *file_open(const char *path, const char *mode)
{
    char full[8];
    snprintf(full, sizeof full, "%se", mode);
    return fopen(path, full);
}

bool file_rename(const char *from, const char *to)
{
    return rename(from, to) == 0;
}

bool file_exists(const char *path)
{
    return access(path, F_OK) == 0;
}

bool file_is_absent(const char *path)
{
    return !file_exists(path) && (errno == ENOENT || errno == ENOTDIR);
}

int64_t file_size(const char *path)
{
    struct stat info;
    return stat(path, &info) == 0 && S_ISREG(info.st_mode) ? info.st_size : -1;
}

uint64_t file_stamp(const char *path)
{
    struct stat info;
    if (stat(path, &info) != 0)
        return 0;
    return (uint64_t)info.st_mtim.tv_sec * 1000000000 + (uint64_t)info.st_mtim.tv_nsec;
}

bool file_identity(const char *path, char *out, size_t size)
{
    struct stat info;
    if (stat(path, &info) != 0)
        return false;
    snprintf(out, size, "%llx %llx", (unsigned long long)info.st_dev,
             (unsigned long long)info.st_ino);
    return true;
}

char *file_real_path(const char *path)
{
    return realpath(path, NULL);
}

const char *file_base_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

bool file_is_absolute(const char *path)
{
    return *path == '/';
}

bool system_make_folder(const char *path)
{
    return mkdir(path, 0700) == 0 || errno == EEXIST;
}

void system_make_private(const char *folder)
{
    struct stat info;
    if (stat(folder, &info) == 0 && (info.st_mode & (S_IRWXG | S_IRWXO)))
        chmod(folder, info.st_mode & S_IRWXU);
}

size_t system_list_folder(struct arena *arena, const char *folder, const char ***names)
{
    size_t count = 0;
    DIR *files = opendir(folder);
    if (!files)
        return 0;
    for (const struct dirent *file; (file = readdir(files));) {
        if (strcmp(file->d_name, ".") == 0 || strcmp(file->d_name, "..") == 0)
            continue;
        *names = arena_grow(arena, *names, count, sizeof **names);
        (*names)[count++] = arena_strdup(arena, file->d_name);
    }
    closedir(files);
    return count;
}

FILE *system_scratch_file(void)
{
    return tmpfile();
}

bool system_write_at(FILE *file, const void *bytes, size_t count, uint64_t offset)
{
    return pwrite(fileno(file), bytes, count, (off_t)offset) == (ssize_t)count;
}

bool system_read_at(FILE *file, void *bytes, size_t count, uint64_t offset)
{
    return pread(fileno(file), bytes, count, (off_t)offset) == (ssize_t)count;
}

static char program_path[PATH_MAX];

/* The name given to execve() may be relative, so it is resolved before anything can chdir(). */
__attribute__((constructor)) static void find_program(void)
{
    const char *name = (const char *)getauxval(AT_EXECFN); /* NOLINT(performance-no-int-to-ptr) */
    if (!name || !realpath(name, program_path))
        *program_path = '\0';
}

char *system_program_path(void)
{
    return *program_path ? mem_strdup(program_path) : NULL;
}

const char *paths_home(void)
{
    const char *home = getenv("HOME");
    return home && *home ? home : NULL;
}

static char *user_folder(const char *variable, const char *under_home)
{
    const char *base = getenv(variable);
    if (base && *base)
        return mem_strdup(base);
    return paths_home() ? mem_printf("%s/%s", paths_home(), under_home) : NULL;
}

char *system_config_folder(void)
{
    return user_folder("XDG_CONFIG_HOME", ".config");
}

char *system_state_folder(void)
{
    return user_folder("XDG_STATE_HOME", ".local/state");
}

/* A claim is a shared lock on one byte of the file. */
struct claims {
    int fd;
};

struct claims *claims_open(const char *path, bool create)
{
    int fd = open(path, O_RDWR | O_CLOEXEC | (create ? O_CREAT : 0), 0666);
    if (fd < 0)
        return NULL;
    struct claims *claims = mem_alloc(1, sizeof *claims);
    claims->fd = fd;
    return claims;
}

void claims_close(struct claims *claims)
{
    if (claims)
        close(claims->fd);
    free(claims);
}

static struct flock byte_lock(short type, int64_t key)
{
    return (struct flock){.l_type = type, .l_whence = SEEK_SET, .l_start = key, .l_len = 1};
}

bool claims_take(struct claims *claims, int64_t key)
{
    struct flock lock = byte_lock(F_RDLCK, key);
    return fcntl(claims->fd, F_OFD_SETLK, &lock) == 0;
}

void claims_release(struct claims *claims, int64_t key)
{
    struct flock lock = byte_lock(F_UNLCK, key);
    fcntl(claims->fd, F_OFD_SETLK, &lock);
}

bool claims_held_by_other(struct claims *claims, int64_t key)
{
    struct flock lock = byte_lock(F_WRLCK, key);
    return fcntl(claims->fd, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
}
