/* Files and folders. */
#include "os/win32/win32.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <io.h>
#include <stdlib.h>
#include <string.h>

#include "os/clock.h"
#include "os/file.h"
#include "os/paths.h"
#include "os/system.h"

#define PATH_UNITS_MAX 32768
/* A virus scanner or the search indexer holds a new file for a moment. */
#define SCANNER_PATIENCE_US 1000000
#define SCANNER_PAUSE_MS 20

bool win_fail(void)
{
    DWORD code = GetLastError();
    switch (code) {
    case ERROR_FILE_NOT_FOUND:
    case ERROR_PATH_NOT_FOUND:
    case ERROR_INVALID_DRIVE:
    case ERROR_INVALID_NAME:
    case ERROR_DIRECTORY:
        errno = ENOENT;
        break;
    case ERROR_ACCESS_DENIED:
    case ERROR_SHARING_VIOLATION:
    case ERROR_LOCK_VIOLATION:
        errno = EACCES;
        break;
    case ERROR_FILE_EXISTS:
    case ERROR_ALREADY_EXISTS:
        errno = EEXIST;
        break;
    case ERROR_DISK_FULL:
    case ERROR_HANDLE_DISK_FULL:
        errno = ENOSPC;
        break;
    case ERROR_WRITE_PROTECT:
        errno = EROFS;
        break;
    case ERROR_FILENAME_EXCED_RANGE:
        errno = ENAMETOOLONG;
        break;
    default:
        errno = EIO;
    }
    SetLastError(code);
    return false;
}

/* Frees a path, and keeps the error of the call that used it. */
static void release(wchar_t *path)
{
    DWORD code = GetLastError();
    free(path);
    SetLastError(code);
}

bool win_is_device(const char *path)
{
    wchar_t *wide = win_wide(path), full[MAX_PATH];
    DWORD length = GetFullPathNameW(wide, COUNT_OF(full), full, NULL);
    free(wide);
    return length && length < COUNT_OF(full) && wcsncmp(full, L"\\\\.\\", 4) == 0;
}

static DWORD attributes_of(const char *path)
{
    wchar_t *wide = win_wide(path);
    DWORD attributes = GetFileAttributesW(wide);
    release(wide);
    return attributes;
}

static bool is_folder(const char *path)
{
    DWORD attributes = attributes_of(path);
    return attributes != INVALID_FILE_ATTRIBUTES && attributes & FILE_ATTRIBUTE_DIRECTORY;
}

HANDLE win_open(const char *path, DWORD access, DWORD disposition, DWORD flags)
{
    /* NTFS would take what follows a colon for a hidden stream of another file. */
    if (strchr(file_base_name(path), ':') && !win_is_device(path)) {
        SetLastError(ERROR_INVALID_NAME);
        win_fail();
        return INVALID_HANDLE_VALUE;
    }
    wchar_t *wide = win_wide(path);
    int64_t deadline_us = monotonic_us() + SCANNER_PATIENCE_US;
    DWORD sharing = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;
    HANDLE handle;
    while ((handle = CreateFileW(wide, access, sharing, NULL, disposition, flags, NULL)) ==
               INVALID_HANDLE_VALUE &&
           GetLastError() == ERROR_SHARING_VIOLATION && monotonic_us() < deadline_us)
        Sleep(SCANNER_PAUSE_MS);
    release(wide);
    if (handle == INVALID_HANDLE_VALUE) {
        DWORD code = GetLastError();
        win_fail();
        if (code == ERROR_ACCESS_DENIED && !win_is_device(path) && is_folder(path))
            errno = EISDIR;
        SetLastError(code);
    }
    return handle;
}

FILE *win_stream(HANDLE handle, bool writing)
{
    if (handle == INVALID_HANDLE_VALUE)
        return NULL;
    int fd = _open_osfhandle((intptr_t)handle, _O_BINARY | _O_NOINHERIT);
    FILE *stream = fd < 0 ? NULL : _fdopen(fd, writing ? "wb" : "rb");
    if (fd < 0)
        CloseHandle(handle);
    else if (!stream)
        _close(fd);
    return stream;
}

HANDLE win_handle(FILE *stream)
{
    return (HANDLE)_get_osfhandle(_fileno(stream)); /* NOLINT(performance-no-int-to-ptr) */
}

FILE *file_open(const char *path, const char *mode)
{
    bool writing = *mode == 'w';
    DWORD disposition = !writing || win_is_device(path) ? OPEN_EXISTING
                        : mode[1] == 'x'                ? CREATE_NEW
                                                        : CREATE_ALWAYS;
    return win_stream(win_open(path, writing ? GENERIC_WRITE : GENERIC_READ, disposition, 0),
                      writing);
}

bool file_rename(const char *from, const char *to)
{
    wchar_t *old = win_wide(from), *new = win_wide(to);
    int64_t deadline_us = monotonic_us() + SCANNER_PATIENCE_US;
    bool moved;
    while (!(moved = MoveFileExW(old, new, MOVEFILE_REPLACE_EXISTING | MOVEFILE_WRITE_THROUGH))) {
        win_fail();
        if (errno != EACCES || monotonic_us() >= deadline_us)
            break;
        Sleep(SCANNER_PAUSE_MS);
    }
    release(old);
    release(new);
    return moved;
}

bool file_exists(const char *path)
{
    return win_is_device(path) || attributes_of(path) != INVALID_FILE_ATTRIBUTES || win_fail();
}

bool file_is_absent(const char *path)
{
    return !file_exists(path) && errno == ENOENT;
}

static HANDLE open_to_ask(const char *path)
{
    return win_is_device(path) ? INVALID_HANDLE_VALUE
                               : win_open(path, 0, OPEN_EXISTING, FILE_FLAG_BACKUP_SEMANTICS);
}

/* Through a handle, since a folder's entry lags behind a file that is open. */
static bool describe(const char *path, BY_HANDLE_FILE_INFORMATION *info)
{
    HANDLE handle = open_to_ask(path);
    if (handle == INVALID_HANDLE_VALUE)
        return false;
    bool known = GetFileInformationByHandle(handle, info);
    CloseHandle(handle);
    return known;
}

int64_t file_size(const char *path)
{
    BY_HANDLE_FILE_INFORMATION info;
    if (!describe(path, &info) || info.dwFileAttributes & FILE_ATTRIBUTE_DIRECTORY)
        return -1;
    return (int64_t)info.nFileSizeHigh << 32 | info.nFileSizeLow;
}

uint64_t file_stamp(const char *path)
{
    BY_HANDLE_FILE_INFORMATION info;
    if (!describe(path, &info))
        return 0;
    return (uint64_t)info.ftLastWriteTime.dwHighDateTime << 32 | info.ftLastWriteTime.dwLowDateTime;
}

bool file_identity(const char *path, char *out, size_t size)
{
    BY_HANDLE_FILE_INFORMATION info;
    if (win_port_number(path))
        return snprintf(out, size, "COM%d", win_port_number(path)) > 0;
    return describe(path, &info) && snprintf(out, size, "%lx %lx %lx", info.dwVolumeSerialNumber,
                                             info.nFileIndexHigh, info.nFileIndexLow) > 0;
}

char *file_real_path(const char *path)
{
    HANDLE handle = open_to_ask(path);
    if (handle == INVALID_HANDLE_VALUE)
        return NULL;
    wchar_t *wide = mem_alloc(PATH_UNITS_MAX, sizeof *wide), *start = wide;
    DWORD length = GetFinalPathNameByHandleW(handle, wide, PATH_UNITS_MAX, 0);
    CloseHandle(handle);
    if (wcsncmp(wide, L"\\\\?\\UNC\\", 8) == 0)
        *(start += 6) = '\\';
    else if (wcsncmp(wide, L"\\\\?\\", 4) == 0)
        start += 4;
    char *real = length && length < PATH_UNITS_MAX ? win_utf8(start) : NULL;
    free(wide);
    return real;
}

static bool has_drive(const char *path)
{
    return isalpha((unsigned char)*path) && path[1] == ':';
}

const char *file_base_name(const char *path)
{
    const char *name = has_drive(path) ? path + 2 : path;
    for (const char *at = name; *at; at++)
        if (*at == '/' || *at == '\\')
            name = at + 1;
    return name;
}

bool file_is_absolute(const char *path)
{
    return *path == '/' || *path == '\\' || has_drive(path);
}

bool system_make_folder(const char *path)
{
    /* In //SERVER/SHARE, the server is no folder. */
    if (is_folder(path) || (strncmp(path, "//", 2) == 0 && !strchr(path + 2, '/')))
        return true;
    wchar_t *wide = win_wide(path);
    bool made = CreateDirectoryW(wide, NULL) || GetLastError() == ERROR_ALREADY_EXISTS;
    release(wide);
    return made || win_fail();
}

/* A folder in the user's profile inherits rights that already shut other users out. */
void system_make_private(const char *folder)
{
    (void)folder;
}

size_t system_list_folder(struct arena *arena, const char *folder, const char ***names)
{
    WIN32_FIND_DATAW file;
    char *pattern = mem_printf("%s/*", folder);
    wchar_t *wide = win_wide(pattern);
    HANDLE search = FindFirstFileW(wide, &file);
    free(wide);
    free(pattern);
    if (search == INVALID_HANDLE_VALUE)
        return 0;
    size_t count = 0;
    do {
        if (wcscmp(file.cFileName, L".") == 0 || wcscmp(file.cFileName, L"..") == 0)
            continue;
        char *name = win_utf8(file.cFileName);
        *names = arena_grow(arena, *names, count, sizeof **names);
        (*names)[count++] = arena_strdup(arena, name);
        free(name);
    } while (FindNextFileW(search, &file));
    FindClose(search);
    return count;
}

FILE *system_scratch_file(void)
{
    wchar_t folder[MAX_PATH + 1], wide[MAX_PATH];
    if (!GetTempPathW(COUNT_OF(folder), folder) || !GetTempFileNameW(folder, L"met", 0, wide))
        return NULL;
    return win_stream(CreateFileW(wide, GENERIC_READ | GENERIC_WRITE, 0, NULL, CREATE_ALWAYS,
                                  FILE_ATTRIBUTE_TEMPORARY | FILE_FLAG_DELETE_ON_CLOSE, NULL),
                      true);
}

bool system_write_at(FILE *file, const void *bytes, size_t count, uint64_t offset)
{
    OVERLAPPED place = {.Offset = (DWORD)offset, .OffsetHigh = (DWORD)(offset >> 32)};
    DWORD done = 0;
    return WriteFile(win_handle(file), bytes, (DWORD)count, &done, &place) && done == count;
}

bool system_read_at(FILE *file, void *bytes, size_t count, uint64_t offset)
{
    OVERLAPPED place = {.Offset = (DWORD)offset, .OffsetHigh = (DWORD)(offset >> 32)};
    DWORD done = 0;
    return ReadFile(win_handle(file), bytes, (DWORD)count, &done, &place) && done == count;
}

static char *with_slashes(char *path)
{
    for (char *at = path; (at = strchr(at, '\\'));)
        *at = '/';
    return path;
}

char *system_program_path(void)
{
    wchar_t *wide = mem_alloc(PATH_UNITS_MAX, sizeof *wide);
    char *path = GetModuleFileNameW(NULL, wide, PATH_UNITS_MAX) ? win_utf8(wide) : NULL;
    free(wide);
    return path ? with_slashes(path) : NULL;
}

static const char *variable(const char *name)
{
    const char *value = getenv(name);
    return value && *value ? value : NULL;
}

const char *paths_home(void)
{
    return variable("USERPROFILE");
}

/* The XDG variables move our folders here too, for instance to the flash drive that we run from. */
static char *user_folder(const char *chosen, const char *usual)
{
    const char *folder = variable(chosen) ? variable(chosen) : variable(usual);
    return folder ? with_slashes(mem_strdup(folder)) : NULL;
}

char *system_config_folder(void)
{
    return user_folder("XDG_CONFIG_HOME", "APPDATA");
}

char *system_state_folder(void)
{
    return user_folder("XDG_STATE_HOME", "LOCALAPPDATA");
}
