#include "os/atomic_file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/i18n.h"
#include "util/mem.h"
#include "util/walltime.h"

static enum status give_up(struct atomic_file *file, struct error *error)
{
    error_format(error,
                 _("Cannot write %s: %s. Check the folder, its permissions and the free space."),
                 file->path, _(strerror(errno ? errno : EIO)));
    atomic_file_discard(file);
    return STATUS_STORAGE;
}

static int open_folder(const char *path, int flags)
{
    char *copy = mem_strdup(path);
    int fd = open(dirname(copy), flags | O_CLOEXEC, 0666);
    free(copy);
    return fd;
}

static char *draft_name(const char *path)
{
    return mem_printf("%s.%x%llx.tmp", path, (unsigned)getpid(), (long long)monotonic_us());
}

static int open_draft(struct atomic_file *file)
{
    int fd = open_folder(file->path, O_TMPFILE | O_RDWR);
    if (fd >= 0)
        return fd;
    file->draft_path = draft_name(file->path);
    return open(file->draft_path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
}

enum status atomic_file_open(struct atomic_file *file, const char *path, struct error *error)
{
    struct stat old;
    bool exists = stat(path, &old) == 0;
    /* What a link points to is replaced, not the link. */
    char *real = exists && S_ISREG(old.st_mode) ? realpath(path, NULL) : NULL;
    *file = (struct atomic_file){.path = real ? real : mem_strdup(path), .direct = exists && !real};
    if (exists && access(path, W_OK) != 0)
        return give_up(file, error);
    int fd = file->direct ? open(path, O_WRONLY | O_NOCTTY | O_CLOEXEC) : open_draft(file);
    if (fd < 0)
        return give_up(file, error);
    if (real)
        fchmod(fd, old.st_mode & 0777);
    file->stream = fdopen(fd, "w");
    if (!file->stream)
        close(fd);
    return file->stream ? STATUS_OK : give_up(file, error);
}

static bool put_in_place(struct atomic_file *file)
{
    if (fsync(fileno(file->stream)) != 0)
        return false;
    if (!file->draft_path) {
        char self[32];
        snprintf(self, sizeof self, "/proc/self/fd/%d", fileno(file->stream));
        file->draft_path = draft_name(file->path);
        if (linkat(AT_FDCWD, self, AT_FDCWD, file->draft_path, AT_SYMLINK_FOLLOW) != 0)
            return false;
    }
    if (rename(file->draft_path, file->path) != 0)
        return false;
    int folder = open_folder(file->path, O_RDONLY | O_DIRECTORY);
    if (folder >= 0) {
        fsync(folder);
        close(folder);
    }
    return true;
}

enum status atomic_file_commit(struct atomic_file *file, struct error *error)
{
    if (fflush(file->stream) != 0 || ferror(file->stream) || !(file->direct || put_in_place(file)))
        return give_up(file, error);
    atomic_file_discard(file);
    return STATUS_OK;
}

void atomic_file_discard(struct atomic_file *file)
{
    if (file->stream)
        fclose(file->stream);
    if (file->draft_path)
        unlink(file->draft_path);
    free(file->draft_path);
    free(file->path);
    *file = (struct atomic_file){0};
}

enum status atomic_file_write(const char *path, const char *text, struct error *error)
{
    struct atomic_file file;
    enum status status = atomic_file_open(&file, path, error);
    if (status != STATUS_OK)
        return status;
    fputs(text, file.stream);
    return atomic_file_commit(&file, error);
}

enum status atomic_file_check(const char *path, struct error *error)
{
    /* Opening a pipe twice would end its reader's input. */
    struct stat info;
    if (stat(path, &info) == 0 && S_ISFIFO(info.st_mode))
        return STATUS_OK;
    struct atomic_file file = {0};
    enum status status = atomic_file_open(&file, path, error);
    atomic_file_discard(&file);
    return status;
}
