/* What tells processes of each other: claims on a file, and beacons. */
#include "os/win32/win32.h"

#include <stdlib.h>

#include "os/beacon.h"
#include "os/claims.h"
#include "util/mem.h"

/* A claim is a shared lock on one byte of the file. Windows can test a lock only by taking it, so
 * each step is made under a lock of this byte, where no other process sees it half done. */
#define GATE (INT64_MAX / 2)

struct claims {
    HANDLE file;
};

struct claims *claims_open(const char *path, bool create)
{
    HANDLE file =
        win_open(path, GENERIC_READ | GENERIC_WRITE, create ? OPEN_ALWAYS : OPEN_EXISTING, 0);
    if (file == INVALID_HANDLE_VALUE)
        return NULL;
    struct claims *claims = mem_alloc(1, sizeof *claims);
    claims->file = file;
    return claims;
}

void claims_close(struct claims *claims)
{
    if (claims)
        CloseHandle(claims->file);
    free(claims);
}

static bool lock(const struct claims *claims, int64_t key, DWORD flags)
{
    OVERLAPPED place = {.Offset = (DWORD)key, .OffsetHigh = (DWORD)(key >> 32)};
    return LockFileEx(claims->file, flags, 0, 1, 0, &place);
}

/* False if we did not hold it. */
static bool unlock(const struct claims *claims, int64_t key)
{
    return UnlockFile(claims->file, (DWORD)key, (DWORD)(key >> 32), 1, 0);
}

bool claims_take(struct claims *claims, int64_t key)
{
    lock(claims, GATE, LOCKFILE_EXCLUSIVE_LOCK);
    unlock(claims, key); /* locks taken twice would need releasing twice */
    bool taken = lock(claims, key, LOCKFILE_FAIL_IMMEDIATELY);
    unlock(claims, GATE);
    return taken;
}

void claims_release(struct claims *claims, int64_t key)
{
    unlock(claims, key);
}

bool claims_held_by_other(struct claims *claims, int64_t key)
{
    lock(claims, GATE, LOCKFILE_EXCLUSIVE_LOCK);
    bool ours = unlock(claims, key);
    bool vacant = lock(claims, key, LOCKFILE_EXCLUSIVE_LOCK | LOCKFILE_FAIL_IMMEDIATELY);
    bool held = !vacant && GetLastError() == ERROR_LOCK_VIOLATION;
    if (vacant)
        unlock(claims, key);
    if (ours)
        lock(claims, key, LOCKFILE_FAIL_IMMEDIATELY);
    unlock(claims, GATE);
    return held;
}

/* A beacon is a named event, which lasts as long as a handle to it. */
struct beacon {
    HANDLE event;
};

static HANDLE join(const char *name, bool as_owner)
{
    char global[MAX_PATH];
    snprintf(global, sizeof global, "Global\\%s", name);
    return as_owner ? CreateEventA(NULL, TRUE, FALSE, global)
                    : OpenEventA(SYNCHRONIZE, FALSE, global);
}

struct beacon *beacon_open(const char *name)
{
    HANDLE event = join(name, true);
    if (!event) {
        win_fail();
        return NULL;
    }
    struct beacon *beacon = mem_alloc(1, sizeof *beacon);
    beacon->event = event;
    return beacon;
}

void beacon_close(struct beacon *beacon)
{
    CloseHandle(beacon->event);
    free(beacon);
}

bool beacon_exists(const char *name)
{
    HANDLE event = join(name, false);
    if (!event)
        return GetLastError() == ERROR_ACCESS_DENIED; /* another user's */
    CloseHandle(event);
    return true;
}
