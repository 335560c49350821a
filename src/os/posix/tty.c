#include "os/tty.h"

#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#define USUAL_COLUMNS 80

static struct termios usual;

bool tty_is_terminal(FILE *stream)
{
    return isatty(fileno(stream));
}

int tty_columns(FILE *stream)
{
    struct winsize window;
    bool sized = ioctl(fileno(stream), TIOCGWINSZ, &window) == 0 && window.ws_col > 1;
    return sized ? window.ws_col : USUAL_COLUMNS;
}

bool tty_hide_typing(void)
{
    if (tcgetattr(STDIN_FILENO, &usual) != 0)
        return false;
    struct termios silent = usual;
    silent.c_lflag = (silent.c_lflag & ~(tcflag_t)ECHO) | ECHONL;
    return tcsetattr(STDIN_FILENO, TCSANOW, &silent) == 0;
}

void tty_show_typing(void)
{
    tcsetattr(STDIN_FILENO, TCSANOW, &usual);
}
