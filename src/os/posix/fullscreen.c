#include "os/fullscreen.h"

#include <curses.h>
#include <langinfo.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "os/posix/descriptor.h"
#include "os/posix/keys.h"
#include "util/i18n.h"
#include "util/mem.h"

static const int caught[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGSEGV, SIGBUS, SIGFPE, SIGABRT};
#define ENDING_COUNT 4 /* the rest are crashes */

/* A process has one terminal, and signal handlers have no context. */
static SCREEN *screen;
static bool is_plain;
static struct sigaction handlers_before[COUNT_OF(caught)];
static struct sigaction suspension_by_curses;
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
    keys_give_back();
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

/* It runs only inside fullscreen_wait(). The handler of curses returns once the process is resumed.
 */
static void on_suspension(int number)
{
    keys_give_back();
    suspension_by_curses.sa_handler(number);
    keys_take();
}

static void catch_suspension(void)
{
    sigaction(SIGTSTP, NULL, &suspension_by_curses);
    if (suspension_by_curses.sa_handler != SIG_DFL && suspension_by_curses.sa_handler != SIG_IGN)
        sigaction(SIGTSTP, &(struct sigaction){.sa_handler = on_suspension}, NULL);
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

/* We run in a UTF-8 locale even under LANG=C, so only the environment tells what the user has. The
 * fonts of the Linux console and of DEC's terminals lack most of the symbols. */
static bool find_plain(void)
{
    static const char *const variables[] = {"LC_ALL", "LC_CTYPE", "LANG"};
    const char *locale = "";
    for (size_t i = 0; i < COUNT_OF(variables) && !*locale; i++) {
        const char *value = getenv(variables[i]);
        locale = value ? value : "";
    }
    return !strcasestr(locale, "utf") || strcmp(nl_langinfo(CODESET), "UTF-8") != 0 ||
           strncmp(termname(), "linux", 5) == 0 || strncmp(termname(), "vt", 2) == 0;
}

enum status fullscreen_open(struct error *error)
{
    if (!isatty(STDIN_FILENO) || !isatty(STDOUT_FILENO))
        return FAIL(error, STATUS_INVALID,
                    _("The console needs a terminal. In a script or a pipe, give a command such as "
                      "get or set (see meterconf --help)."));
    TRY(start_curses(error));
    ending = 0;
    is_plain = find_plain();
    catch_signals();
    cbreak();
    noecho();
    nonl();
    keys_start();
    catch_suspension();
    return STATUS_OK;
}

void fullscreen_close(void)
{
    sigaction(SIGTSTP, &suspension_by_curses, NULL);
    keys_give_back();
    endwin();
    delscreen(screen);
    pthread_sigmask(SIG_SETMASK, &mask_before, NULL);
    restore_handlers();
}

bool fullscreen_lacks_symbol(uint32_t code)
{
    (void)code;
    return is_plain;
}

int fullscreen_char_width(uint32_t code)
{
    return wcwidth((wchar_t)code);
}

bool fullscreen_wait(const struct cancel *wake, int limit_ms)
{
    struct pollfd waits[] = {{.fd = STDIN_FILENO, .events = POLLIN},
                             {.fd = cancel_fd(wake), .events = POLLIN}};
    struct timespec limit = {limit_ms / 1000, limit_ms % 1000 * 1000000L};
    ppoll(waits, COUNT_OF(waits), limit_ms < 0 ? NULL : &limit, &mask_before);
    return !ending && !(waits[0].revents & (POLLHUP | POLLERR | POLLNVAL));
}
