/* What the files of os/win32 share. Include it first. */
#ifndef METERCONF_OS_WIN32_WIN32_H
#define METERCONF_OS_WIN32_WIN32_H

#include <winsock2.h>

#include <windows.h>
#undef STATUS_TIMEOUT /* ours is in util/status.h */

#include <stdio.h>

#include "os/channel.h"

/* Each kind of channel starts a larger struct with this. */
struct channel {
    const struct channel_ops *ops;
    HANDLE event; /* after is_ready() gave false, it is set once that may have changed */
};

struct channel_ops {
    /* Whether it has bytes, has a client to accept, or is lost. */
    bool (*is_ready)(struct channel *channel);
    /* Follows is_ready(). False if it is lost; *count may be 0. */
    bool (*take)(struct channel *channel, uint8_t *bytes, size_t size, size_t *count);
    bool (*write)(struct channel *channel, const uint8_t *bytes, size_t count, int64_t deadline_us);
    void (*close)(struct channel *channel);
};

/* An event that stays set until it is reset. It aborts if there is none, as mem_alloc() does. */
HANDLE win_event(void);
/* The time left, rounded up, as Windows' waits take it. */
DWORD win_timeout_ms(int64_t deadline_us);
/* Set while the flag is raised. */
HANDLE cancel_event(const struct cancel *cancel);
/* STATUS_OK once the event is set, STATUS_TIMEOUT or STATUS_CANCELLED. */
enum status win_wait(HANDLE event, int64_t deadline_us, const struct cancel *cancel);

/* These three return what the caller frees. */
wchar_t *win_wide(const char *text);
char *win_utf8(const wchar_t *text);
/* Windows' own words for an error, in its language, with no full stop. */
char *win_error_text(DWORD code);

/* Such as NUL, CON, COM1 or \\.\pipe\NAME. Merely opening one may disturb it. */
bool win_is_device(const char *path);
/* CreateFile(), sharing all. INVALID_HANDLE_VALUE, with errno and the last error set, on failure.
 */
HANDLE win_open(const char *path, DWORD access, DWORD disposition, DWORD flags);
/* Takes over the handle. NULL for INVALID_HANDLE_VALUE. */
FILE *win_stream(HANDLE handle, bool writing);
HANDLE win_handle(FILE *stream);
/* Sets errno from the last error, which it leaves as it is. Always false. */
bool win_fail(void);

/* The number in COM12, com12: or \\.\COM12; 0 for any other name. */
int win_port_number(const char *name);

#endif
