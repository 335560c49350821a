#include "tui/terminal.h"

#include <curses.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "util/i18n.h"
#include "util/mem.h"

#define ESCAPE_DELAY_MS 25

static const int caught[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGSEGV, SIGBUS, SIGFPE, SIGABRT};
#define ENDING_COUNT 4 /* the rest are crashes */

/* A process has one terminal, and signal handlers have no context. */
static SCREEN *screen;
static struct sigaction handlers_before[COUNT_OF(caught)];
static sigset_t mask_before;
static volatile sig_atomic_t ending;

static void restore_handlers(void)
{
    for (size_t i = 0; i < COUNT_OF(caught); i++)
        sigaction(caught[i], &handlers_before[i], NULL);
}

static void on_ending(int number)
{
    ending = number;
}

/* endwin() is not safe in a handler, but the process is lost anyway and the shell is not. */
static void on_crash(int number)
{
    restore_handlers();
    endwin();
    raise(number);
}

static void catch_signals(void)
{
    sigset_t blocked;
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGWINCH); /* curses handles these two */
    sigaddset(&blocked, SIGTSTP);
    for (size_t i = 0; i < COUNT_OF(caught); i++) {
        struct sigaction handler = {.sa_handler = i < ENDING_COUNT ? on_ending : on_crash};
        sigaction(caught[i], &handler, &handlers_before[i]);
        if (i < ENDING_COUNT)
            sigaddset(&blocked, caught[i]);
    }
    pthread_sigmask(SIG_BLOCK, &blocked, &mask_before);
}

/* PuTTY and others call themselves xterm, and send these. */
static void define_other_keys(void)
{
    static const struct {
        const char *sequence;
        int key;
    } keys[] = {{"\033[11~", KEY_F(1)}, {"\033[12~", KEY_F(2)}, {"\033[13~", KEY_F(3)},
                {"\033[14~", KEY_F(4)}, {"\033[1~", KEY_HOME},  {"\033[4~", KEY_END},
                {"\033[H", KEY_HOME},   {"\033[F", KEY_END},    {"\033[A", KEY_UP},
                {"\033[B", KEY_DOWN},   {"\033[C", KEY_RIGHT},  {"\033[D", KEY_LEFT}};
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (key_defined(keys[i].sequence) == 0)
            define_key(keys[i].sequence, keys[i].key);
}

static enum status start_curses(struct error *error)
{
    /* Exported, these would freeze the size. */
    unsetenv("LINES");
    unsetenv("COLUMNS");
    screen = newterm(NULL, stdout, stdin);
    if (screen && tigetstr("cup"))
        return STATUS_OK;
    if (screen) {
        endwin();
        delscreen(screen);
    }
    const char *name = getenv("TERM");
    return FAIL(error, STATUS_INVALID,
                _("The console cannot draw on a terminal of type \"%s\". Set TERM, for example to "
                  "xterm, or give a command (see meterconf --help)."),
                name ? name : "");
}

enum status terminal_open(struct error *error)
{
    if (!isatty(STDIN_FILENO) || !isatty(STDOUT_FILENO))
        return FAIL(error, STATUS_INVALID,
                    _("The console needs a terminal. In a script or a pipe, give a command such as "
                      "get or set (see meterconf --help)."));
    enum status status = start_curses(error);
    if (status != STATUS_OK)
        return status;
    ending = 0;
    catch_signals();
    cbreak();
    noecho();
    nonl();
    keypad(stdscr, TRUE);
    nodelay(stdscr, TRUE);
    set_escdelay(ESCAPE_DELAY_MS);
    define_other_keys();
    mouseinterval(0);
    /* After an event that is not in the mask, curses would block until the next key. */
    mousemask(ALL_MOUSE_EVENTS | REPORT_MOUSE_POSITION, NULL);
    return STATUS_OK;
}

void terminal_close(void)
{
    endwin();
    delscreen(screen);
    pthread_sigmask(SIG_SETMASK, &mask_before, NULL);
    restore_handlers();
}

/* A VT100 has four function keys; its description calls keys of the number pad F5 to F10. */
bool terminal_has_key(int key)
{
    char name[16];
    snprintf(name, sizeof name, "kf%d", key - KEY_F0);
    if (key < KEY_F(1) || key > KEY_F(12))
        return true;
    return tigetstr(name) && (key <= KEY_F(4) || strncmp(termname(), "vt10", 4) != 0);
}

bool terminal_wait(int wake_fd, int limit_ms)
{
    struct pollfd waits[] = {{.fd = STDIN_FILENO, .events = POLLIN},
                             {.fd = wake_fd, .events = POLLIN}};
    struct timespec limit = {limit_ms / 1000, limit_ms % 1000 * 1000000L};
    ppoll(waits, COUNT_OF(waits), limit_ms < 0 ? NULL : &limit, &mask_before);
    return !ending && !(waits[0].revents & (POLLHUP | POLLERR | POLLNVAL));
}

/* A tap on a touchpad sends its press and its release at once, and curses gives one key for both.
 */
static void read_mouse(struct input *input)
{
    MEVENT event;
    while (getmouse(&event) == OK) {
        if (event.bstate & (BUTTON1_PRESSED | BUTTON1_CLICKED | BUTTON1_DOUBLE_CLICKED))
            *input = (struct input){.click = true, .y = event.y, .x = event.x};
        else if (event.bstate & (BUTTON4_PRESSED | BUTTON5_PRESSED))
            *input =
                (struct input){.action = event.bstate & BUTTON4_PRESSED ? ACTION_UP : ACTION_DOWN};
    }
}

bool terminal_read(struct input *input)
{
    wint_t code = 0;
    int kind = get_wch(&code);
    *input = (struct input){0};
    if (kind == ERR)
        return false;
    if (kind == KEY_CODE_YES && code == KEY_MOUSE) {
        read_mouse(input);
    } else if (kind == KEY_CODE_YES) {
        input->action = action_for_key((int)code);
    } else if (code == '\f') {
        clearok(curscr, TRUE);
    } else {
        input->action = action_for_character(code);
        input->character = code >= ' ' && (code < 0x7F || code >= 0xA0) ? code : 0;
    }
    return true;
}
