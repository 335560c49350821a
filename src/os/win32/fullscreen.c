/* Curses draws through its driver for the Windows console. That driver reads only ASCII, so the
 * keys are read here. */
#include "os/win32/win32.h"

#include <curses.h>
#include <stdlib.h>

#include "os/fullscreen.h"
#include "os/process.h"
#include "os/tty.h"
#include "util/i18n.h"
#include "util/mem.h"
#include "util/text.h"

#define PASTE_LENGTH_MIN 3
#define PASTE_GAP_MS 30
#define RECORDS_MAX 256

struct key {
    int kind; /* OK for a character, or KEY_CODE_YES */
    wint_t code;
    struct pointer pointer; /* with KEY_MOUSE */
};

/* A process has one console. */
static SCREEN *screen;
static HANDLE input;
static DWORD usual_mode;
static struct cancel *ending;
static struct key *keys; /* read from Windows, and from `next_key` on not yet given out */
static size_t key_count, next_key;
static struct pointer pointer;

enum status fullscreen_open(struct error *error)
{
    input = win_handle(stdin);
    /* Set, these would override the size, or make the driver draw over the shell's text. */
    _putenv("LINES=");
    _putenv("COLUMNS=");
    _putenv("NCURSES_CONSOLE2=");
    if (!GetConsoleMode(input, &usual_mode) || !tty_is_terminal(stdout) ||
        !(screen = newterm("#win32con", stdout, stdin)))
        return FAIL(error, STATUS_INVALID,
                    _("The console needs a terminal. In a script or a pipe, give a command such as "
                      "get or set (see meterconf --help)."));
    ending = cancel_new();
    process_cancel_on_signals(ending);
    refresh(); /* the first one sets the driver's own modes */
    /* Quick Edit, which would take the mouse, is off. */
    SetConsoleMode(input, ENABLE_EXTENDED_FLAGS | ENABLE_PROCESSED_INPUT | ENABLE_MOUSE_INPUT |
                              ENABLE_WINDOW_INPUT);
    return STATUS_OK;
}

void fullscreen_close(void)
{
    endwin();
    delscreen(screen);
    SetConsoleMode(input, usual_mode);
    process_cancel_on_signals(NULL);
    cancel_free(ending);
    free(keys);
    keys = NULL;
    key_count = next_key = 0;
}

bool fullscreen_wait(const struct cancel *wake, int limit_ms)
{
    HANDLE events[] = {input, cancel_event(ending), wake ? cancel_event(wake) : NULL};
    DWORD wait_ms = next_key < key_count ? 0 : limit_ms < 0 ? INFINITE : (DWORD)limit_ms, waiting;
    WaitForMultipleObjects(wake ? 3 : 2, events, FALSE, wait_ms);
    return !cancel_requested(ending) && GetNumberOfConsoleInputEvents(input, &waiting);
}

static void add(struct key key)
{
    keys = mem_grow(keys, key_count, sizeof *keys);
    keys[key_count++] = key;
}

/* 0 for a key that types a character, or nothing. */
static int curses_key(const KEY_EVENT_RECORD *event)
{
    static const short named[][2] = {
        {VK_UP, KEY_UP},       {VK_DOWN, KEY_DOWN},  {VK_LEFT, KEY_LEFT},     {VK_RIGHT, KEY_RIGHT},
        {VK_PRIOR, KEY_PPAGE}, {VK_NEXT, KEY_NPAGE}, {VK_HOME, KEY_HOME},     {VK_END, KEY_END},
        {VK_INSERT, KEY_IC},   {VK_DELETE, KEY_DC},  {VK_BACK, KEY_BACKSPACE}};
    WORD key = event->wVirtualKeyCode;
    if (key == VK_TAB && event->dwControlKeyState & SHIFT_PRESSED)
        return KEY_BTAB;
    /* With Alt, the number pad spells a character's code. */
    if (event->dwControlKeyState & (LEFT_ALT_PRESSED | RIGHT_ALT_PRESSED))
        return 0;
    if (key >= VK_F1 && key <= VK_F12)
        return KEY_F(key - VK_F1 + 1);
    for (size_t i = 0; i < COUNT_OF(named); i++)
        if (named[i][0] == key)
            return named[i][1];
    return 0;
}

static void add_key(const KEY_EVENT_RECORD *event)
{
    wchar_t character = event->uChar.UnicodeChar;
    int key = event->bKeyDown ? curses_key(event) : 0;
    /* A character that the layout lacks comes with the release of Alt. */
    bool types = character && (event->bKeyDown || event->wVirtualKeyCode == VK_MENU) &&
                 !IS_HIGH_SURROGATE(character) && !IS_LOW_SURROGATE(character);
    for (int i = 0; (key || types) && i < (event->wRepeatCount ? event->wRepeatCount : 1); i++)
        add((struct key){.kind = key ? KEY_CODE_YES : OK, .code = key ? (wint_t)key : character});
}

static void add_mouse(const MOUSE_EVENT_RECORD *event)
{
    struct pointer found = {POINTER_CLICK, event->dwMousePosition.Y, event->dwMousePosition.X};
    if (event->dwEventFlags & MOUSE_WHEELED)
        found.action = (short)HIWORD(event->dwButtonState) > 0 ? POINTER_UP : POINTER_DOWN;
    else if (event->dwEventFlags & ~(DWORD)DOUBLE_CLICK ||
             event->dwButtonState != FROM_LEFT_1ST_BUTTON_PRESSED)
        return;
    add((struct key){KEY_CODE_YES, KEY_MOUSE, found});
}

/* Takes all that waits, once something has come within that time. */
static bool read_events(DWORD wait_ms)
{
    INPUT_RECORD records[RECORDS_MAX];
    DWORD count = 0;
    bool any = false;
    WaitForSingleObject(input, wait_ms);
    while (GetNumberOfConsoleInputEvents(input, &count) && count &&
           ReadConsoleInputW(input, records, RECORDS_MAX, &count)) {
        any = true;
        for (const INPUT_RECORD *record = records; record < records + count; record++) {
            if (record->EventType == KEY_EVENT) {
                add_key(&record->Event.KeyEvent);
            } else if (record->EventType == MOUSE_EVENT) {
                add_mouse(&record->Event.MouseEvent);
            } else if (record->EventType == WINDOW_BUFFER_SIZE_EVENT) {
                COORD size = record->Event.WindowBufferSizeEvent.dwSize;
                resize_term(size.Y, size.X);
                clearok(curscr, TRUE);
                add((struct key){.kind = KEY_CODE_YES, .code = KEY_RESIZE});
            }
        }
    }
    return any;
}

/* Windows does not mark a paste, but no hand types several different characters at once. */
static bool is_paste(void)
{
    bool varied = false;
    for (size_t i = 0; i < key_count; i++) {
        if (keys[i].kind != OK)
            return false;
        varied |= keys[i].code != keys[0].code;
    }
    return varied && key_count >= PASTE_LENGTH_MIN;
}

static void add_text(const char *text)
{
    for (; *text; text++)
        add((struct key){.kind = OK, .code = (wint_t)*text});
}

/* Gives the paste the brackets that a terminal would, so that it never runs as keys. */
static void bracket_paste(void)
{
    while (read_events(PASTE_GAP_MS))
        continue;
    struct key *pasted = keys;
    size_t count = key_count;
    keys = NULL;
    key_count = 0;
    add_text("\033[200~");
    for (size_t i = 0; i < count; i++)
        if (pasted[i].kind == OK)
            add((struct key){.kind = OK, .code = pasted[i].code < ' ' ? ' ' : pasted[i].code});
    add_text("\033[201~");
    free(pasted);
}

int fullscreen_read_key(int wait_ms, wint_t *code)
{
    if (next_key == key_count) {
        free(keys);
        keys = NULL;
        next_key = key_count = 0;
        read_events((DWORD)wait_ms);
        if (is_paste())
            bracket_paste();
    }
    if (next_key == key_count)
        return ERR;
    const struct key *key = &keys[next_key++];
    *code = key->code;
    pointer = key->pointer;
    return key->kind;
}

struct pointer fullscreen_read_pointer(void)
{
    return pointer;
}

bool fullscreen_has_key(int key)
{
    (void)key;
    return true;
}

/* Only Windows Terminal looks in other fonts for what Consolas lacks. */
bool fullscreen_lacks_symbol(uint32_t code)
{
    return code <= WCHAR_MAX && wcschr(L"▸✓✗▁▂▃▄▅▆▇┃⁰⁹", (wchar_t)code) && !getenv("WT_SESSION");
}

/* The driver draws one column for each character. */
int fullscreen_char_width(uint32_t code)
{
    char text[5];
    if (code < ' ' || (code >= 0x7F && code < 0xA0) || code > WCHAR_MAX)
        return -1;
    text_encode_char(code, text);
    int width = text_width(text);
    return width > 1 ? -1 : width;
}
