/* Windows has no nameless files, so a process that is killed may leave its draft behind. */
#include "os/win32/win32.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "os/atomic_file.h"
#include "os/clock.h"
#include "os/file.h"
#include "util/i18n.h"

/* `code` is a Windows error, or 0 if only errno knows. */
static enum status give_up(struct atomic_file *file, DWORD code, struct error *error)
{
    if (code == ERROR_SHARING_VIOLATION)
        error_format(error,
                     _("Cannot write %s: it is open in Excel or another program. Close it there, "
                       "or choose another name."),
                     file->path);
    else if (code == ERROR_INVALID_NAME)
        error_format(error,
                     _("Cannot write %s: Windows allows none of : * ? \" < > | in a name. Choose "
                       "another."),
                     file->path);
    else
        error_format(
            error, _("Cannot write %s: %s. Check the folder, its permissions and the free space."),
            file->path, _(strerror(errno ? errno : EIO)));
    atomic_file_discard(file);
    return STATUS_STORAGE;
}

/* Why the file at that path cannot be replaced, or 0. */
static DWORD find_obstacle(const char *path)
{
    HANDLE old = win_open(path, GENERIC_WRITE | DELETE, OPEN_EXISTING, 0);
    if (old == INVALID_HANDLE_VALUE)
        return GetLastError() == ERROR_FILE_NOT_FOUND ? 0 : GetLastError();
    CloseHandle(old);
    return 0;
}

enum status atomic_file_open(struct atomic_file *file, const char *path, struct error *error)
{
    /* What a link points to is replaced, not the link. */
    char *real = file_real_path(path);
    *file =
        (struct atomic_file){.path = real ? real : mem_strdup(path), .direct = win_is_device(path)};
    if (file->direct) {
        file->draft_path = mem_strdup(path);
        file->stream = file_open(path, "w");
        return file->stream ? STATUS_OK : give_up(file, 0, error);
    }
    /* Without this a file that is open in Excel would be noticed only once the work is done. */
    DWORD obstacle = find_obstacle(file->path);
    if (obstacle)
        return give_up(file, obstacle, error);
    file->draft_path =
        mem_printf("%s.%lx%llx.tmp", file->path, GetCurrentProcessId(), (long long)monotonic_us());
    HANDLE draft = win_open(file->draft_path, GENERIC_WRITE, CREATE_NEW, 0);
    if (draft == INVALID_HANDLE_VALUE)
        return give_up(file, GetLastError(), error);
    file->named = true;
    file->stream = win_stream(draft, true);
    return file->stream ? STATUS_OK : give_up(file, 0, error);
}

/* It closes the stream, because a library that writes by name will not share the file. */
enum status atomic_file_name_draft(struct atomic_file *file, struct error *error)
{
    if (!file->stream)
        return STATUS_OK;
    if (fflush(file->stream) != 0 || ferror(file->stream))
        return give_up(file, 0, error);
    int closed = fclose(file->stream);
    file->stream = NULL;
    return closed == 0 ? STATUS_OK : give_up(file, 0, error);
}

static bool flush_draft(const struct atomic_file *file)
{
    HANDLE draft = win_open(file->draft_path, GENERIC_WRITE, OPEN_EXISTING, 0);
    if (draft == INVALID_HANDLE_VALUE)
        return false;
    bool flushed = FlushFileBuffers(draft) || win_fail();
    CloseHandle(draft);
    return flushed;
}

enum status atomic_file_commit(struct atomic_file *file, struct error *error)
{
    if (atomic_file_name_draft(file, error) != STATUS_OK)
        return STATUS_STORAGE;
    if (!file->direct && !flush_draft(file))
        return give_up(file, 0, error);
    /* Renaming onto an open file fails with a mere "access denied". */
    if (!file->direct && !file_rename(file->draft_path, file->path))
        return give_up(file, errno == EACCES ? find_obstacle(file->path) : 0, error);
    file->named = false;
    atomic_file_discard(file);
    return STATUS_OK;
}

enum status atomic_file_check(const char *path, struct error *error)
{
    /* Opening a pipe twice would end its reader's input. */
    if (win_is_device(path))
        return STATUS_OK;
    struct atomic_file file = {0};
    enum status status = atomic_file_open(&file, path, error);
    atomic_file_discard(&file);
    return status;
}
