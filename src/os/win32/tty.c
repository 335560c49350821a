/* The console window as commands use it, and the standard input. */
#include "os/win32/win32.h"

#include <process.h>
#include <stdlib.h>
#include <string.h>

#include "os/tty.h"

#define USUAL_COLUMNS 80
#define LINE_UNITS 2048
#define END_OF_FILE 0x1A /* Ctrl-Z */

static DWORD usual_mode;

bool tty_is_terminal(FILE *stream)
{
    DWORD mode;
    return GetConsoleMode(win_handle(stream), &mode);
}

int tty_columns(FILE *stream)
{
    CONSOLE_SCREEN_BUFFER_INFO info;
    bool sized = GetConsoleScreenBufferInfo(win_handle(stream), &info) &&
                 info.srWindow.Right > info.srWindow.Left;
    return sized ? info.srWindow.Right - info.srWindow.Left + 1 : USUAL_COLUMNS;
}

bool tty_hide_typing(void)
{
    return GetConsoleMode(win_handle(stdin), &usual_mode) &&
           SetConsoleMode(win_handle(stdin), usual_mode & ~(DWORD)ENABLE_ECHO_INPUT);
}

void tty_show_typing(void)
{
    SetConsoleMode(win_handle(stdin), usual_mode);
    fputc('\n', stderr); /* Windows hid the end of the line too */
}

/* Neither a console's line nor a pipe can be waited for, so a thread makes each read. While
 * `is_reading`, the fields after it are that thread's. */
static struct {
    struct channel channel;
    bool is_reading;
    bool has_ended;
    char bytes[3 * LINE_UNITS];
    DWORD start, end;
} input;

/* In bytes, the console would give zeros for all but ASCII. Ctrl-C ends a read with nothing. */
static void read_console(void)
{
    wchar_t line[LINE_UNITS];
    DWORD count = 0, kept = 0;
    input.has_ended = !ReadConsoleW(win_handle(stdin), line, LINE_UNITS, &count, NULL) ||
                      (count && *line == END_OF_FILE);
    for (DWORD i = 0; i < count && !input.has_ended; i++)
        if (line[i] != '\r')
            line[kept++] = line[i];
    input.end = (DWORD)WideCharToMultiByte(CP_UTF8, 0, line, (int)kept, input.bytes,
                                           sizeof input.bytes, NULL, NULL);
}

static void read_input(void *unused)
{
    (void)unused;
    input.start = input.end = 0;
    if (tty_is_terminal(stdin))
        read_console();
    else
        input.has_ended =
            !ReadFile(win_handle(stdin), input.bytes, sizeof input.bytes, &input.end, NULL) ||
            !input.end;
    SetEvent(input.channel.event);
}

static bool is_ready(struct channel *channel)
{
    if (input.is_reading && WaitForSingleObject(channel->event, 0) != WAIT_OBJECT_0)
        return false;
    input.is_reading = false;
    if (input.start < input.end || input.has_ended)
        return true;
    ResetEvent(channel->event);
    input.is_reading = _beginthread(read_input, 0, NULL) != (uintptr_t)-1;
    if (!input.is_reading)
        input.has_ended = true;
    return !input.is_reading;
}

static bool take(struct channel *channel, uint8_t *bytes, size_t size, size_t *count)
{
    (void)channel;
    *count = size < input.end - input.start ? size : input.end - input.start;
    memcpy(bytes, input.bytes + input.start, *count);
    input.start += (DWORD)*count;
    return *count > 0;
}

struct channel *channel_stdin(void)
{
    static const struct channel_ops ops = {.is_ready = is_ready, .take = take};
    if (!input.channel.ops)
        input.channel = (struct channel){&ops, win_event()};
    return &input.channel;
}
