#include "os/atomic_file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "os/clock.h"
#include "util/i18n.h"
#include "util/mem.h"

#define BLOCK_BYTES 65536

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

static int create_draft(struct atomic_file *file, mode_t mode)
{
    int fd = open(file->draft_path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    file->named = fd >= 0;
    return fd;
}

static int open_draft(struct atomic_file *file)
{
    int fd = open_folder(file->path, O_TMPFILE | O_RDWR);
    return fd >= 0 ? fd : create_draft(file, 0666);
}

enum status atomic_file_open(struct atomic_file *file, const char *path, struct error *error)
{
    struct stat old;
    bool exists = stat(path, &old) == 0;
    /* What a link points to is replaced, not the link. */
    char *real = exists && S_ISREG(old.st_mode) ? realpath(path, NULL) : NULL;
    *file = (struct atomic_file){.path = real ? real : mem_strdup(path), .direct = exists && !real};
    file->draft_path = file->direct ? mem_strdup(path) : draft_name(file->path);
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

/* From the end, giving space back as it goes, so that the disk need not hold the content twice. */
static bool move_content(int from, int to)
{
    struct stat info;
    char block[BLOCK_BYTES];
    if (fstat(from, &info) != 0 || fchmod(to, info.st_mode & 0777) != 0)
        return false;
    for (off_t end = info.st_size, start; end > 0; end = start) {
        start = (end - 1) / BLOCK_BYTES * BLOCK_BYTES;
        ssize_t size = (ssize_t)(end - start);
        errno = ENOSPC; /* a short write sets none */
        if (pread(from, block, (size_t)size, start) != size || ftruncate(from, start) != 0 ||
            pwrite(to, block, (size_t)size, start) != size)
            return false;
    }
    return true;
}

/* linkat() could name the file itself, but only through /proc or with a privilege. */
enum status atomic_file_name_draft(struct atomic_file *file, struct error *error)
{
    if (fflush(file->stream) != 0 || ferror(file->stream))
        return give_up(file, error);
    if (file->direct || file->named)
        return STATUS_OK;
    int nameless = fileno(file->stream), fd = create_draft(file, 0600);
    bool moved = fd >= 0 && move_content(nameless, fd) && dup3(fd, nameless, O_CLOEXEC) >= 0;
    if (fd >= 0)
        close(fd);
    return moved ? STATUS_OK : give_up(file, error);
}

static bool put_in_place(struct atomic_file *file)
{
    if (fsync(fileno(file->stream)) != 0 || rename(file->draft_path, file->path) != 0)
        return false;
    file->named = false;
    int folder = open_folder(file->path, O_RDONLY | O_DIRECTORY);
    if (folder >= 0) {
        fsync(folder);
        close(folder);
    }
    return true;
}

enum status atomic_file_commit(struct atomic_file *file, struct error *error)
{
    if (atomic_file_name_draft(file, error) != STATUS_OK)
        return STATUS_STORAGE;
    if (!file->direct && !put_in_place(file))
        return give_up(file, error);
    atomic_file_discard(file);
    return STATUS_OK;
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
