#include "os/win32/win32.h"

#include <fcntl.h>
#include <io.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>

#include "os/clock.h"
#include "os/paths.h"
#include "os/process.h"
#include "os/tty.h"
#include "util/i18n.h"

#define EXIT_UNSUPPORTED 2

/* Stops MinGW from expanding t1.* into file names. */
int _dowildcard = 0; /* NOLINT(bugprone-reserved-identifier) */

static UINT usual_code_page;
/* Windows calls on_signal() in a thread of its own. */
static SRWLOCK target_lock = SRWLOCK_INIT;
static struct cancel *signal_target;

static void restore_code_page(void)
{
    fflush(stdout);
    SetConsoleOutputCP(usual_code_page);
}

void process_prepare(void)
{
    /* An older Windows ignores the manifest, and would garble every name that is not ASCII. */
    if (GetACP() != CP_UTF8) {
        fputs("meterconf needs Windows 10 version 1903 or later.\n", stderr);
        process_keep_window();
        exit(EXIT_UNSUPPORTED);
    }
    SetErrorMode(SEM_FAILCRITICALERRORS); /* no dialog for a flash drive that is gone */
    timeBeginPeriod(1);                   /* or each silence between frames would take 16 ms */
    /* libintl.h puts its own function in place of this one, which would also read LANG. */
#undef setlocale
    setlocale(LC_CTYPE, ".UTF-8");
    /* Output is the same bytes as on Linux: UTF-8, with no CR. */
    _setmode(_fileno(stdout), _O_BINARY);
    _setmode(_fileno(stderr), _O_BINARY);
    usual_code_page = GetConsoleOutputCP();
    if (usual_code_page && SetConsoleOutputCP(CP_UTF8))
        atexit(restore_code_page);
}

void process_set_language(const char *code)
{
    bool russian = code ? strncmp(code, "ru", 2) == 0
                        : PRIMARYLANGID(GetUserDefaultUILanguage()) == LANG_RUSSIAN;
    i18n_set_language(russian ? LANGUAGE_RU : LANGUAGE_EN);
    /* Only gettext reads these. */
    _putenv(russian ? "LC_ALL=ru" : "LC_ALL=C");
    _putenv("LANGUAGE=");
    char *folder = paths_share("locale");
    bindtextdomain("meterconf", folder);
    free(folder);
    textdomain("meterconf");
}

static BOOL WINAPI on_signal(DWORD kind)
{
    AcquireSRWLockExclusive(&target_lock);
    if (signal_target)
        cancel_request(signal_target);
    ReleaseSRWLockExclusive(&target_lock);
    /* When the window is closed, returning would end the process at once. Windows waits 5 s, in
     * which the job records its outcome and main() returns. */
    if (kind != CTRL_C_EVENT && kind != CTRL_BREAK_EVENT)
        Sleep(INFINITE);
    return TRUE;
}

void process_cancel_on_signals(struct cancel *cancel)
{
    static bool is_caught;
    AcquireSRWLockExclusive(&target_lock);
    signal_target = cancel;
    ReleaseSRWLockExclusive(&target_lock);
    if (!is_caught)
        is_caught = SetConsoleCtrlHandler(on_signal, TRUE);
}

/* Windows stops no process for reading its console. */
void process_allow_background(void)
{
}

void process_keep_window(void)
{
    DWORD processes[2];
    if (!tty_is_terminal(stdin) || !tty_is_terminal(stderr) ||
        GetConsoleProcessList(processes, 2) != 1)
        return;
    struct cancel *closed = cancel_new();
    process_cancel_on_signals(closed);
    FlushConsoleInputBuffer(win_handle(stdin));
    fprintf(stderr, "%s", _("Press Enter to close this window."));
    uint8_t byte;
    size_t count;
    channel_read(channel_stdin(), &byte, 1, &count, NO_DEADLINE, closed);
    process_cancel_on_signals(NULL);
    cancel_free(closed);
}
