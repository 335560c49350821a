#include "tui/kit/keyboard.h"

#include <curses.h>
#include <string.h>

#include "os/clock.h"
#include "os/fullscreen.h"
#include "tui/kit/editor.h"
#include "util/text.h"

#define ESCAPE 0x1B
#define SEQUENCE_WAIT_MS 300  /* for each further byte of a sequence */
#define PASTE_WAIT_US 3000000 /* after so long a silence, a paste whose end was lost is over */

/* A character, or a key of curses. */
struct key {
    int kind; /* OK, KEY_CODE_YES, or ERR if there is none */
    wint_t code;
};

/* A process has one terminal. */
static struct {
    bool has_next;
    struct key next; /* read, but not yet used */
    bool pasting;
    int64_t pasted_us;
    char pasted[EDITOR_TEXT_MAX + 8]; /* more than any field takes */
} keyboard;

static struct key next_key(int wait_ms)
{
    if (keyboard.has_next) {
        keyboard.has_next = false;
        return keyboard.next;
    }
    struct key key = {0};
    key.kind = fullscreen_read_key(wait_ms, &key.code);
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
    for (struct key key; (key = next_key(0)).kind != ERR; keyboard.pasted_us = monotonic_us()) {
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

static void read_mouse(struct input *input)
{
    struct pointer pointer = fullscreen_read_pointer();
    if (pointer.action == POINTER_CLICK)
        *input = (struct input){.click = true, .y = pointer.y, .x = pointer.x};
    else if (pointer.action != POINTER_NONE)
        input->key = pointer.action == POINTER_UP ? KEY_UP : KEY_DOWN;
}

static void take_character(struct input *input, wint_t code)
{
    enum sequence sequence = code == ESCAPE ? read_sequence() : SEQUENCE_NONE;
    if (sequence == SEQUENCE_PASTE_START) {
        keyboard.pasting = true;
        keyboard.pasted_us = monotonic_us();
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
    if (keyboard.pasting && monotonic_us() - keyboard.pasted_us <= PASTE_WAIT_US)
        return read_paste(input);
    keyboard.pasting = false;
    struct key key = next_key(0);
    if (key.kind == OK)
        take_character(input, key.code);
    else if (key.kind == KEY_CODE_YES && key.code == KEY_MOUSE)
        read_mouse(input);
    else if (key.kind == KEY_CODE_YES)
        input->key = (int)key.code;
    return key.kind != ERR;
}
