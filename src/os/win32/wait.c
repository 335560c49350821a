/* Cancellation, and waiting on channels. */
#include "os/win32/win32.h"

#include <assert.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "os/clock.h"
#include "util/mem.h"

struct cancel {
    atomic_bool requested;
    HANDLE event;
};

HANDLE win_event(void)
{
    HANDLE event = CreateEventW(NULL, TRUE, FALSE, NULL);
    if (!event)
        abort();
    return event;
}

DWORD win_timeout_ms(int64_t deadline_us)
{
    int64_t now_us = monotonic_us();
    if (deadline_us <= now_us)
        return 0;
    int64_t left_ms = (deadline_us - now_us - 1) / 1000 + 1;
    return left_ms < INFINITE ? (DWORD)left_ms : INFINITE;
}

struct cancel *cancel_new(void)
{
    struct cancel *cancel = mem_alloc(1, sizeof *cancel);
    cancel->event = win_event();
    return cancel;
}

void cancel_free(struct cancel *cancel)
{
    if (cancel)
        CloseHandle(cancel->event);
    free(cancel);
}

void cancel_request(struct cancel *cancel)
{
    atomic_store(&cancel->requested, true);
    SetEvent(cancel->event);
}

void cancel_reset(struct cancel *cancel)
{
    atomic_store(&cancel->requested, false);
    ResetEvent(cancel->event);
    /* A request that came between the two lines above must still end a wait. */
    if (atomic_load(&cancel->requested))
        SetEvent(cancel->event);
}

bool cancel_requested(const struct cancel *cancel)
{
    return cancel && atomic_load(&cancel->requested);
}

HANDLE cancel_event(const struct cancel *cancel)
{
    return cancel->event;
}

/* `events` has room for one more. It may return before the deadline. */
static DWORD sleep_on(HANDLE *events, DWORD count, int64_t deadline_us, const struct cancel *cancel)
{
    if (cancel)
        events[count++] = cancel->event;
    if (count)
        return WaitForMultipleObjects(count, events, FALSE, win_timeout_ms(deadline_us));
    Sleep(win_timeout_ms(deadline_us));
    return WAIT_TIMEOUT;
}

enum status win_wait(HANDLE event, int64_t deadline_us, const struct cancel *cancel)
{
    do {
        DWORD result = sleep_on((HANDLE[2]){event}, event != NULL, deadline_us, cancel);
        if (cancel_requested(cancel))
            return STATUS_CANCELLED;
        if (event && result == WAIT_OBJECT_0)
            return STATUS_OK;
    } while (monotonic_us() < deadline_us);
    return STATUS_TIMEOUT;
}

bool cancel_wait(const struct cancel *cancel, int64_t deadline_us)
{
    return win_wait(NULL, deadline_us, cancel) == STATUS_CANCELLED;
}

unsigned channel_wait(struct channel *const *channels, size_t count, int64_t deadline_us,
                      const struct cancel *cancel)
{
    assert(count <= CHANNEL_WAIT_MAX);
    while (!cancel_requested(cancel)) {
        /* Taken first, so that bytes which came before the deadline are always seen. */
        bool is_late = monotonic_us() >= deadline_us;
        HANDLE events[CHANNEL_WAIT_MAX + 1];
        DWORD event_count = 0;
        unsigned ready = 0;
        for (size_t i = 0; i < count; i++) {
            if (!channels[i])
                continue;
            ready |= (channels[i]->ops->is_ready(channels[i]) ? 1U : 0) << i;
            events[event_count++] = channels[i]->event;
        }
        if (ready || is_late)
            return ready;
        sleep_on(events, event_count, deadline_us, cancel);
    }
    return 0;
}

enum status channel_read(struct channel *channel, uint8_t *bytes, size_t size, size_t *count,
                         int64_t deadline_us, const struct cancel *cancel)
{
    *count = 0;
    while (channel_wait(&channel, 1, deadline_us, cancel)) {
        if (!channel->ops->take(channel, bytes, size, count))
            return STATUS_PORT_LOST;
        if (*count)
            return STATUS_OK;
    }
    return cancel_requested(cancel) || monotonic_us() < deadline_us ? STATUS_CANCELLED
                                                                    : STATUS_TIMEOUT;
}

bool channel_write(struct channel *channel, const uint8_t *bytes, size_t count, int64_t deadline_us)
{
    return channel->ops->write(channel, bytes, count, deadline_us);
}

void channel_close(struct channel *channel)
{
    if (channel)
        channel->ops->close(channel);
}
