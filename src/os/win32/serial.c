/* COM ports, with overlapped reads, so that a wait can be cancelled. */
#include "os/win32/win32.h"

#include <stdlib.h>
#include <string.h>

#include "os/clock.h"
#include "os/pty.h"
#include "os/serial.h"
#include "util/i18n.h"
#include "util/mem.h"

#define QUEUE_BYTES 4096
#define QUEUED_READ_MS 100 /* for bytes that the driver already holds */
#define EMPTY_READS_MAX 3
#define BYTE_BITS_MAX 12

/* A read asks for what the driver holds, or else for one byte, and has no time limit. It stays
 * pending across our own timeouts, so no byte is lost to a cancellation. */
struct serial {
    struct channel channel;
    HANDLE port;
    DCB saved;
    COMMTIMEOUTS saved_timeouts;
    OVERLAPPED reading, writing;
    int byte_us;
    bool is_reading;
    bool is_lost;
    int empty_reads; /* in a row */
    uint8_t bytes[QUEUE_BYTES];
    DWORD start, end;
};

/* It also clears a line error, such as one of parity. The frame's checksum deals with that. */
static bool count_queued(struct serial *self, DWORD *count)
{
    COMSTAT state = {0};
    DWORD errors = 0;
    self->is_lost |= !ClearCommError(self->port, &errors, &state);
    *count = state.cbInQue < QUEUE_BYTES ? state.cbInQue : QUEUE_BYTES;
    return !self->is_lost;
}

static void start_read(struct serial *self)
{
    DWORD queued = 0;
    if (!count_queued(self, &queued))
        return;
    self->reading = (OVERLAPPED){.hEvent = self->channel.event};
    self->is_reading =
        ReadFile(self->port, self->bytes, queued ? queued : 1, NULL, &self->reading) ||
        GetLastError() == ERROR_IO_PENDING;
    self->is_lost = !self->is_reading;
    if (self->is_reading && queued)
        WaitForSingleObject(self->channel.event, QUEUED_READ_MS);
}

/* False while it goes on. A read also ends empty when the thread that started it ends. */
static bool finish_read(struct serial *self, bool wait)
{
    DWORD count = 0;
    if (!GetOverlappedResult(self->port, &self->reading, &count, wait) &&
        GetLastError() == ERROR_IO_INCOMPLETE)
        return false;
    self->is_reading = false;
    self->start = 0;
    self->end = count;
    return true;
}

static void stop_read(struct serial *self)
{
    if (!self->is_reading)
        return;
    CancelIoEx(self->port, &self->reading);
    finish_read(self, true);
}

static bool is_ready(struct channel *channel)
{
    struct serial *self = (struct serial *)channel;
    while (self->start == self->end && !self->is_lost) {
        if (!self->is_reading)
            start_read(self);
        if (self->is_lost)
            break;
        if (!finish_read(self, false))
            return false;
        self->empty_reads = self->end ? 0 : self->empty_reads + 1;
        self->is_lost = self->empty_reads >= EMPTY_READS_MAX;
    }
    return true;
}

/* The first byte of a reply comes by itself, so it goes on to those that came with it. */
static bool take(struct channel *channel, uint8_t *bytes, size_t size, size_t *count)
{
    struct serial *self = (struct serial *)channel;
    *count = 0;
    while (*count < size && is_ready(channel) && self->start < self->end)
        bytes[(*count)++] = self->bytes[self->start++];
    return *count || !self->is_lost;
}

static bool write_port(struct channel *channel, const uint8_t *bytes, size_t count,
                       int64_t deadline_us)
{
    struct serial *self = (struct serial *)channel;
    DWORD done = 0;
    self->writing = (OVERLAPPED){.hEvent = self->writing.hEvent};
    if (!WriteFile(self->port, bytes, (DWORD)count, NULL, &self->writing) &&
        GetLastError() != ERROR_IO_PENDING)
        return false;
    /* Unlike Linux, a UART's driver finishes a write only as its last bytes go out. */
    int64_t wire_us = (int64_t)count * self->byte_us;
    if (win_wait(self->writing.hEvent, deadline_us + wire_us, NULL) != STATUS_OK)
        CancelIoEx(self->port, &self->writing);
    return GetOverlappedResult(self->port, &self->writing, &done, TRUE) && done == count;
}

static void close_port(struct channel *channel)
{
    struct serial *self = (struct serial *)channel;
    stop_read(self);
    /* With XOFF on, the port would send on its own. */
    self->saved.fInX = FALSE;
    SetCommState(self->port, &self->saved);
    SetCommTimeouts(self->port, &self->saved_timeouts);
    CloseHandle(self->port);
    CloseHandle(self->channel.event);
    CloseHandle(self->writing.hEvent);
    free(self);
}

static enum status explain(const char *path, DWORD code, struct error *error)
{
    if (code == ERROR_FILE_NOT_FOUND || code == ERROR_PATH_NOT_FOUND)
        return FAIL(error, STATUS_NO_PORT,
                    _("The port %s does not exist, or is gone. Plug the adapter in, and see "
                      "\"meterconf ports\". If Device Manager does not show it under Ports, "
                      "install the adapter's driver."),
                    path);
    if (code == ERROR_ACCESS_DENIED || code == ERROR_SHARING_VIOLATION || code == ERROR_BUSY)
        return FAIL(error, STATUS_NO_PORT,
                    _("The port %s is busy. Close the other program that uses it, such as the "
                      "maker's own tool, and try again."),
                    path);
    char *cause = win_error_text(code);
    error_format(error,
                 _("Cannot open the port %s: %s. Plug the adapter in again, and check its driver "
                   "in Device Manager."),
                 path, cause);
    free(cause);
    return STATUS_NO_PORT;
}

static enum status refuse_name(const char *path, struct error *error)
{
    return FAIL(error, STATUS_NO_PORT,
                _("%s is not a serial port. See \"meterconf ports\" for those that are."), path);
}

/* No flow control. DTR and RTS are raised, as on Linux; some adapters draw their power from them.
 */
static void make_raw(DCB *state)
{
    state->fBinary = TRUE;
    state->fParity = state->fErrorChar = state->fNull = state->fAbortOnError = FALSE;
    state->fOutxCtsFlow = state->fOutxDsrFlow = state->fDsrSensitivity = FALSE;
    state->fOutX = state->fInX = FALSE;
    state->fDtrControl = DTR_CONTROL_ENABLE;
    state->fRtsControl = RTS_CONTROL_ENABLE;
    /* SetCommState() fails if these two are the same. */
    state->XonChar = 0x11;
    state->XoffChar = 0x13;
}

enum status serial_open(struct channel **out, const char *path, struct error *error)
{
    static const struct channel_ops ops = {is_ready, take, write_port, close_port};
    int number = win_port_number(path);
    if (!number && strncmp(path, "\\\\.\\", 4) != 0)
        return refuse_name(path, error);
    /* Ports above COM9 have only this name. */
    char *name = number ? mem_printf("\\\\.\\COM%d", number) : mem_strdup(path);
    HANDLE port = CreateFileA(name, GENERIC_READ | GENERIC_WRITE, 0, NULL, OPEN_EXISTING,
                              FILE_FLAG_OVERLAPPED, NULL);
    DWORD code = GetLastError();
    free(name);
    if (port == INVALID_HANDLE_VALUE)
        return explain(path, code, error);
    DCB state = {.DCBlength = sizeof state};
    COMMTIMEOUTS timeouts;
    if (!GetCommState(port, &state) || !GetCommTimeouts(port, &timeouts)) {
        code = GetLastError();
        CloseHandle(port);
        return number ? explain(path, code, error) : refuse_name(path, error);
    }
    struct serial *self = mem_alloc(1, sizeof *self);
    *self = (struct serial){.channel = {&ops, win_event()},
                            .port = port,
                            .saved = state,
                            .saved_timeouts = timeouts,
                            .writing.hEvent = win_event()};
    /* Some drivers start with settings that they refuse, so serial_configure() is the judge. */
    make_raw(&state);
    SetCommState(port, &state);
    SetupComm(port, QUEUE_BYTES, QUEUE_BYTES);
    if (!SetCommTimeouts(port, &(COMMTIMEOUTS){0}) || !PurgeComm(port, PURGE_RXCLEAR)) {
        code = GetLastError();
        close_port(&self->channel);
        return explain(path, code, error);
    }
    *out = &self->channel;
    return STATUS_OK;
}

enum status serial_configure(struct channel *port, const struct serial_settings *settings,
                             int *true_baud)
{
    struct serial *self = (struct serial *)port;
    stop_read(self);
    DCB wanted = self->saved, got = {.DCBlength = sizeof got};
    make_raw(&wanted);
    wanted.BaudRate = (DWORD)settings->baud;
    wanted.ByteSize = (BYTE)settings->data_bits;
    wanted.Parity = settings->parity == 'E'   ? EVENPARITY
                    : settings->parity == 'O' ? ODDPARITY
                                              : NOPARITY;
    wanted.StopBits = settings->stop_bits == 2 ? TWOSTOPBITS : ONESTOPBIT;
    if (settings->baud > 0 && SetCommState(self->port, &wanted) && GetCommState(self->port, &got) &&
        got.ByteSize == wanted.ByteSize && got.Parity == wanted.Parity &&
        got.StopBits == wanted.StopBits) {
        *true_baud = (int)got.BaudRate;
        self->byte_us = BYTE_BITS_MAX * 1000000 / settings->baud;
        return STATUS_OK;
    }
    DWORD queued = 0;
    return count_queued(self, &queued) ? STATUS_UNSUPPORTED : STATUS_PORT_LOST;
}

enum status pty_open(struct channel **out, char *path, size_t size, struct error *error)
{
    *out = NULL;
    memset(path, 0, size);
    return FAIL(error, STATUS_UNSUPPORTED,
                _("Windows has no virtual serial ports for the simulator. Add --listen raw or "
                  "--listen tcp, or use --demo."));
}

/* No pty is ever open, so these two are never reached. */
struct channel *pty_hold(const char *path)
{
    (void)path;
    abort();
}

struct serial_settings pty_settings(const struct channel *pty)
{
    (void)pty;
    abort();
}
