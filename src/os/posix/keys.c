#include "os/posix/keys.h"

#include <curses.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "os/fullscreen.h"
#include "util/mem.h"

#define ESCAPE 0x1B
#define ESCAPE_DELAY_MS 50                        /* after it, a lone Esc is the key */
#define PAD_KEY(character) (0x4000 + (character)) /* above all the keys of curses */

static bool is_ansi, in_screen;

static void redefine(const char *sequence, int key)
{
    define_key(sequence, 0);
    define_key(sequence, key);
}

/* The pad's application mode, for a terminal that stays in it. */
static void define_pad(void)
{
    static const char finals[] = "pqrstuvwxyjklmnoX", characters[] = "0123456789*+,-./=";
    static const char *const signs[][2] = {
        {"kpADD", "+"}, {"kpSUB", "-"}, {"kpMUL", "*"}, {"kpDIV", "/"}};
    for (size_t i = 0; finals[i]; i++)
        redefine((char[]){ESCAPE, 'O', finals[i], '\0'}, PAD_KEY(characters[i]));
    redefine("\033OM", KEY_ENTER);
    /* PuTTY's signs differ from xterm's. tigetstr() gives -1 for a name that it does not know. */
    for (size_t i = 0; i < COUNT_OF(signs); i++) {
        const char *sequence = tigetstr(signs[i][0]);
        if (sequence && (intptr_t)sequence != -1)
            redefine(sequence, PAD_KEY(*signs[i][1]));
    }
}

/* PuTTY and others call themselves xterm, and send these. */
static void define_other_keys(void)
{
    static const struct {
        const char *sequence;
        int key;
    } keys[] = {{"\033[11~", KEY_F(1)}, {"\033[12~", KEY_F(2)}, {"\033[13~", KEY_F(3)},
                {"\033[14~", KEY_F(4)}, {"\033[1~", KEY_HOME},  {"\033[4~", KEY_END},
                {"\033[H", KEY_HOME},   {"\033[F", KEY_END},    {"\033OH", KEY_HOME},
                {"\033OF", KEY_END},    {"\033[A", KEY_UP},     {"\033[B", KEY_DOWN},
                {"\033[C", KEY_RIGHT},  {"\033[D", KEY_LEFT}};
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (key_defined(keys[i].sequence) == 0)
            define_key(keys[i].sequence, keys[i].key);
}

/* GNU screen 4 keeps these modes from the real terminal, but passes on what a DCS string holds. */
static void send_modes(const char *modes)
{
    const char *parts[] = {modes, "\033P", modes, "\033\\"};
    size_t count = !is_ansi ? 0 : in_screen ? COUNT_OF(parts) : 1;
    /* A terminal that cannot be written to is noticed as lost by the next wait. */
    for (size_t i = 0; i < count; i++)
        if (write(STDOUT_FILENO, parts[i], strlen(parts[i])) < 0)
            return;
}

/* tmux keeps the real terminal's pad in application mode, where PuTTY's minus is F4. It passes on
 * no sequence by default, so it is asked to send this one itself. */
static void free_pad_from_tmux(void)
{
    char *words[] = {(char[]){"tmux"}, (char[]){"run-shell"},
                     (char[]){"printf '\\033>' >'#{client_tty}'; true"}, NULL};
    posix_spawn_file_actions_t actions;
    pid_t child = 0;
    if (!getenv("TMUX") || posix_spawn_file_actions_init(&actions) != 0)
        return;
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        posix_spawn_file_actions_addopen(&actions, fd, "/dev/null", O_RDWR, 0);
    if (posix_spawnp(&child, words[0], &actions, NULL, words, environ) == 0)
        waitpid(child, NULL, 0);
    posix_spawn_file_actions_destroy(&actions);
}

void keys_take(void)
{
    keypad(stdscr, TRUE);
    refresh(); /* sends what curses has buffered, so that our modes come after its own */
    send_modes("\033>\033[?2004h");
}

void keys_give_back(void)
{
    send_modes("\033[?2004l");
}

void keys_start(void)
{
    is_ansi = strncmp(tigetstr("cup"), "\033[", 2) == 0;
    in_screen = strncmp(termname(), "screen", strlen("screen")) == 0;
    keypad(stdscr, TRUE); /* loads the terminal's own keys */
    set_escdelay(ESCAPE_DELAY_MS);
    define_other_keys();
    define_pad();
    mouseinterval(0);
    /* After an event that is not in the mask, curses would block until the next key. */
    mousemask(ALL_MOUSE_EVENTS | REPORT_MOUSE_POSITION, NULL);
    free_pad_from_tmux();
    keys_take();
}

/* A VT100 has four function keys; its description calls keys of the number pad F5 to F10. */
bool fullscreen_has_key(int key)
{
    char name[16];
    snprintf(name, sizeof name, "kf%d", key - KEY_F0);
    if (key < KEY_F(1) || key > KEY_F(12))
        return true;
    return tigetstr(name) && (key <= KEY_F(4) || strncmp(termname(), "vt10", 4) != 0);
}

int fullscreen_read_key(int wait_ms, wint_t *code)
{
    timeout(wait_ms);
    int kind = get_wch(code);
    if (kind != KEY_CODE_YES || *code < PAD_KEY(0))
        return kind;
    *code -= PAD_KEY(0);
    return OK;
}

/* A tap on a touchpad sends its press and its release at once, and curses gives one key for both.
 */
struct pointer fullscreen_read_pointer(void)
{
    struct pointer found = {0};
    for (MEVENT event; getmouse(&event) == OK;) {
        if (event.bstate & (BUTTON1_PRESSED | BUTTON1_CLICKED | BUTTON1_DOUBLE_CLICKED))
            found = (struct pointer){POINTER_CLICK, event.y, event.x};
        else if (event.bstate & (BUTTON4_PRESSED | BUTTON5_PRESSED))
            found.action = event.bstate & BUTTON4_PRESSED ? POINTER_UP : POINTER_DOWN;
    }
    return found;
}
