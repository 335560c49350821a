#include "os/process.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stddef.h>
#include <unistd.h>

static struct cancel *_Atomic signal_target;

/* If a standard descriptor were closed, the port would take its number and our text would go down
 * the wire. Its stand-in is read-only, so that printing still fails. */
static void fill_standard_descriptors(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", O_RDONLY) != fd)
            return;
}

void process_prepare(void)
{
    fill_standard_descriptors();
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
}

static void on_signal(int number)
{
    (void)number;
    int saved = errno;
    struct cancel *cancel = signal_target;
    if (cancel)
        cancel_request(cancel);
    errno = saved;
}

void process_cancel_on_signals(struct cancel *cancel)
{
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    struct sigaction hangup;
    signal_target = cancel;
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    /* nohup asks us to outlive the terminal. */
    if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler != SIG_IGN)
        sigaction(SIGHUP, &action, NULL);
}

void process_allow_background(void)
{
    signal(SIGTTIN, SIG_IGN);
}

/* A terminal's own settings decide whether it stays. */
void process_keep_window(void)
{
}
