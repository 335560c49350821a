#include "tui/kit/keyboard.h"

#include <curses.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "tui/kit/editor.h"
#include "util/mem.h"
#include "util/text.h"

#define ESCAPE 0x1B
#define ESCAPE_DELAY_MS 50   /* after it, a lone Esc is the key */
#define SEQUENCE_WAIT_MS 300 /* for each further byte of a sequence */
#define PASTE_WAIT_S 3       /* after so long a silence, a paste whose end was lost is over */
#define PAD_KEY(character) (0x4000 + (character)) /* above all the keys of curses */

/* A character, or a key of curses. */
struct key {
    int kind; /* OK, KEY_CODE_YES, or ERR if there is none */
    wint_t code;
};

/* A process has one terminal. */
static struct {
    bool is_ansi;
    bool in_screen;
    bool has_next;
    struct key next; /* read, but not yet used */
    bool pasting;
    time_t pasted_at;
    char pasted[EDITOR_TEXT_MAX + 8]; /* more than any field takes */
} keyboard;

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
    size_t count = !keyboard.is_ansi ? 0 : keyboard.in_screen ? COUNT_OF(parts) : 1;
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

void keyboard_take(void)
{
    keypad(stdscr, TRUE);
    refresh(); /* sends what curses has buffered, so that our modes come after its own */
    send_modes("\033>\033[?2004h");
}

void keyboard_give_back(void)
{
    send_modes("\033[?2004l");
}

void keyboard_start(void)
{
    keyboard.is_ansi = strncmp(tigetstr("cup"), "\033[", 2) == 0;
    keyboard.in_screen = strncmp(termname(), "screen", strlen("screen")) == 0;
    keypad(stdscr, TRUE); /* loads the terminal's own keys */
    set_escdelay(ESCAPE_DELAY_MS);
    define_other_keys();
    define_pad();
    mouseinterval(0);
    /* After an event that is not in the mask, curses would block until the next key. */
    mousemask(ALL_MOUSE_EVENTS | REPORT_MOUSE_POSITION, NULL);
    free_pad_from_tmux();
    keyboard_take();
}

static struct key next_key(int wait_ms)
{
    if (keyboard.has_next) {
        keyboard.has_next = false;
        return keyboard.next;
    }
    struct key key = {0};
    timeout(wait_ms);
    key.kind = get_wch(&key.code);
    return key;
}

static void put_back(struct key key)
{
    keyboard.next = key;
    keyboard.has_next = key.kind != ERR;
}

/* The next byte of a sequence; 0 if none comes, or a control character or another key does. */
static int next_byte(void)
{
    struct key key = next_key(SEQUENCE_WAIT_MS);
    if (key.kind == OK && key.code >= ' ')
        return (int)key.code;
    put_back(key);
    return 0;
}

enum sequence {
    SEQUENCE_NONE, /* the Esc key */
    SEQUENCE_UNKNOWN,
    SEQUENCE_PASTE_START,
    SEQUENCE_PASTE_END,
};

/* ECMA-48: parameter bytes, then a final byte from @ to ~. */
static enum sequence read_control_sequence(bool is_csi)
{
    char parameters[8] = "";
    size_t length = 0;
    int byte = next_byte();
    /* rxvt ends its shifted keys with $. */
    for (; byte && byte < '@' && byte != '$'; byte = next_byte())
        if (length + 1 < sizeof parameters)
            parameters[length++] = (char)byte;
    /* The Linux console's F1 is ESC [ [ A, and an X10 mouse report is ESC [ M and three bytes. */
    int more = !is_csi || length ? 0 : byte == '[' ? 1 : byte == 'M' ? 3 : 0;
    while (more-- > 0 && next_byte())
        continue;
    if (byte == '~' && strcmp(parameters, "200") == 0)
        return SEQUENCE_PASTE_START;
    return byte == '~' && strcmp(parameters, "201") == 0 ? SEQUENCE_PASTE_END : SEQUENCE_UNKNOWN;
}

/* A string ends with BEL or with ESC \. */
static void skip_control_string(void)
{
    while (next_byte())
        continue;
    struct key end = next_key(0);
    if (end.kind == OK && end.code == ESCAPE)
        next_byte();
    else if (end.kind != OK || end.code != '\a')
        put_back(end);
}

/* Reads what follows an Esc that starts no key known to curses. */
static enum sequence read_sequence(void)
{
    struct key key = next_key(keyboard.pasting ? SEQUENCE_WAIT_MS : 0);
    wint_t code = key.kind == OK ? key.code : 0;
    if (code == '[' || code == 'O')
        return read_control_sequence(code == '[');
    if (!keyboard.pasting && (code == ']' || code == 'P' || code == '_')) {
        skip_control_string();
        return SEQUENCE_UNKNOWN;
    }
    put_back(key);
    return SEQUENCE_NONE;
}

static bool is_printable(wint_t code)
{
    return code >= ' ' && (code < 0x7F || code >= 0xA0);
}

static time_t now_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec;
}

/* Line breaks and tabs become spaces, so that two lines never join into one number. */
static void add_pasted(struct key key)
{
    char bytes[5];
    size_t length = strlen(keyboard.pasted);
    size_t count =
        text_encode_char(key.kind == OK && is_printable(key.code) ? key.code : ' ', bytes);
    if (length + count < sizeof keyboard.pasted)
        memcpy(keyboard.pasted + length, bytes, count + 1);
}

/* False while the paste goes on. */
static bool read_paste(struct input *input)
{
    for (struct key key; (key = next_key(0)).kind != ERR; keyboard.pasted_at = now_s()) {
        if (key.kind != OK || key.code != ESCAPE) {
            add_pasted(key);
        } else if (read_sequence() == SEQUENCE_PASTE_END) {
            keyboard.pasting = false;
            bool is_cut = strlen(keyboard.pasted) >= EDITOR_TEXT_MAX;
            input->pasted = is_cut ? keyboard.pasted : text_trim(keyboard.pasted);
            return true;
        }
    }
    return false;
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
            *input = (struct input){.key = event.bstate & BUTTON4_PRESSED ? KEY_UP : KEY_DOWN};
    }
}

static void take_character(struct input *input, wint_t code)
{
    enum sequence sequence = code == ESCAPE ? read_sequence() : SEQUENCE_NONE;
    if (sequence == SEQUENCE_PASTE_START) {
        keyboard.pasting = true;
        keyboard.pasted_at = now_s();
        keyboard.pasted[0] = '\0';
    } else if (code == '\f') {
        clearok(curscr, TRUE);
    } else if (sequence == SEQUENCE_NONE) {
        /* Above ASCII, the codes of letters and of curses keys overlap. */
        input->key = code < 0x80 ? (int)code : 0;
        input->character = is_printable(code) ? code : 0;
    }
}

bool keyboard_read(struct input *input)
{
    *input = (struct input){0};
    if (keyboard.pasting && now_s() - keyboard.pasted_at <= PASTE_WAIT_S)
        return read_paste(input);
    keyboard.pasting = false;
    struct key key = next_key(0);
    if (key.kind == OK)
        take_character(input, key.code);
    else if (key.kind == KEY_CODE_YES && key.code == KEY_MOUSE)
        read_mouse(input);
    else if (key.kind == KEY_CODE_YES && key.code >= PAD_KEY(0))
        take_character(input, key.code - PAD_KEY(0));
    else if (key.kind == KEY_CODE_YES)
        input->key = (int)key.code;
    return key.kind != ERR;
}
