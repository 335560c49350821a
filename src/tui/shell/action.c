#include "tui/shell/action.h"

#include <curses.h>
#include <stdio.h>

#include "tui/screens/screens.h"
#include "tui/screens/snapshots.h"
#include "tui/shell/app.h"
#include "util/text.h"

#define CONTROL(letter) ((letter)&0x1F)

static const struct binding bindings[ACTION_COUNT] = {
    [ACTION_UP] = {"↑", N_("Move up"), .key = KEY_UP},
    [ACTION_DOWN] = {"↓", N_("Move down"), .key = KEY_DOWN},
    [ACTION_LEFT] = {"←", N_("The previous tab, then the list of pages"), .key = KEY_LEFT},
    [ACTION_RIGHT] = {"→", N_("Into the page, then the next tab"), .key = KEY_RIGHT},
    [ACTION_PAGE_UP] = {"PgUp", .key = KEY_PPAGE},
    [ACTION_PAGE_DOWN] = {"PgDn", .key = KEY_NPAGE},
    [ACTION_HOME] = {"Home", .key = KEY_HOME},
    [ACTION_END] = {"End", .key = KEY_END},
    [ACTION_NEXT] = {"Tab", N_("Switch between the list and the page"), .key = '\t'},
    [ACTION_PREVIOUS] = {"Shift-Tab", .key = KEY_BTAB},
    [ACTION_PREVIOUS_PAGE] = {NULL, N_("The previous page"), .letter = '['},
    [ACTION_NEXT_PAGE] = {NULL, N_("The next page"), .letter = ']'},
    [ACTION_ACCEPT] = {"Enter", N_("Edit the field; a digit also starts a number"), .key = '\r'},
    [ACTION_TOGGLE] = {"Space", N_("Switch a flag, or a choice of two"), .key = ' '},
    [ACTION_BACK] = {"Esc", N_("Go back, or stop a job"), .key = 0x1B},
    [ACTION_BACKSPACE] = {"Backspace", .key = KEY_BACKSPACE},
    [ACTION_INSERT] = {"Ins", N_("Insert a line in a table"), .key = KEY_IC, .letter = '+'},
    [ACTION_DELETE] = {"Del", N_("Delete a line of a table"), .key = KEY_DC},
    [ACTION_ERASE_LINE] = {"Ctrl-U", N_("Erase what is typed"), .key = CONTROL('u')},
    [ACTION_HANDOVER] = {NULL, N_("The hand-over checklist"), N_("Hand-over"), handover_open, 0,
                         NEEDS_METER, 'v'},
    [ACTION_CHECK] = {NULL, N_("Check for commissioning mistakes"), N_("Check"), check_open, 0,
                      NEEDS_SHEET, 'k'},
    [ACTION_CLOCK] = {NULL, N_("Show or sync the clock"), N_("Clock"), clock_open, 0,
                      NEEDS_CLOCK | NEEDS_METER, 'c'},
    [ACTION_ARCHIVES] = {NULL, N_("Download, view and export the archives"), N_("Archives"),
                         archives_open, .letter = 'a'},
    [ACTION_EXPORT] = {"F6", N_("Export an archive's records"), .key = KEY_F(6), .letter = 'e'},
    [ACTION_RANGE] = {"F7", N_("Choose an archive's dates"), .key = KEY_F(7), .letter = 'g'},
    [ACTION_COMMANDS] = {NULL, N_("Run a meter's command"), N_("Commands"), commands_open, 0,
                         NEEDS_METER | NEEDS_WRITING, 'x'},
    [ACTION_REPORT] = {NULL, N_("Write the printable report"), N_("Report"), report_open, 0,
                       NEEDS_METER, 'p'},
    [ACTION_WRITE] = {"F2", N_("Review and write the staged changes"), N_("Write"), review_staged,
                      KEY_F(2), NEEDS_SHEET | NEEDS_WRITING, 'w'},
    [ACTION_SEARCH] = {"F3", N_("Search names, labels and registers"), N_("Search"), search_open,
                       KEY_F(3), NEEDS_SHEET, '/'},
    [ACTION_REVERT] = {"F4", N_("Revert this field"), N_("Revert"), form_view_revert, KEY_F(4),
                       NEEDS_SHEET | NEEDS_WRITING, 'u'},
    [ACTION_REVERT_ALL] = {NULL, N_("Revert all staged changes"), N_("Revert all"),
                           form_view_revert_all, 0, NEEDS_SHEET | NEEDS_WRITING, 'U'},
    [ACTION_REREAD] = {"F5", N_("Reread the meter"), N_("Reread"), form_view_reread, KEY_F(5),
                       NEEDS_METER, 'r'},
    [ACTION_OMIT] = {NULL, N_("Leave this setting out of the file"), N_("Leave out"), file_omit, 0,
                     NEEDS_FILE | NEEDS_WRITING, 'X'},
    [ACTION_CONNECT] = {NULL, N_("Connect to a meter"), N_("Connect"), connect_ask, .letter = 'o'},
    [ACTION_BUS] = {NULL, N_("List the meters on this bus"), N_("Other meters"), bus_open,
                    .letter = 'b'},
    [ACTION_LABEL] = {NULL, N_("Name a meter that has no serial number"), N_("Name the meter"),
                      label_open, 0, NEEDS_METER, 'n'},
    [ACTION_TRAFFIC] = {NULL, N_("Traffic on the line"), N_("Traffic"), traffic_open,
                        .letter = 't'},
    [ACTION_SNAPSHOT] = {NULL, N_("Save a snapshot of the settings"), N_("Snapshot"),
                         snapshot_ask_save, .letter = 's'},
    [ACTION_COMPARE] = {NULL, N_("Compare with a snapshot, or apply it"), N_("Compare"),
                        snapshot_choose, 0, NEEDS_SHEET, 'd'},
    [ACTION_HISTORY] = {NULL, N_("The history of writes"), N_("History"), history_open,
                        .letter = 'h'},
    [ACTION_UNDO] = {NULL, N_("Undo the last write"), N_("Undo"), undo_open, 0,
                     NEEDS_METER | NEEDS_WRITING, 'z'},
    [ACTION_UNITS] = {NULL, N_("Switch to or from engineers' units"), N_("Units"), units_switch,
                      .letter = 'i'},
    [ACTION_THEME] = {NULL, N_("Choose a colour theme"), N_("Theme"), themes_open, .letter = 'T'},
    [ACTION_MENU] = {"F9", N_("Menu"), NULL, menu_open, KEY_F(9), .letter = 'm'},
    [ACTION_HELP] = {"F1", N_("Help"), N_("Help"), help_open, KEY_F(1), .letter = '?'},
    [ACTION_QUIT] = {"F10", N_("Quit"), N_("Quit"), app_ask_quit, KEY_F(10), .letter = 'q'},
};

static const struct action_group groups[ACTION_COUNT] = {
    [ACTION_UP] = {N_("Keys"), 0},
    [ACTION_HANDOVER] = {N_("The visit"), 0},
    [ACTION_WRITE] = {N_("Settings"), 1},
    [ACTION_CONNECT] = {N_("The line"), 1},
    [ACTION_SNAPSHOT] = {N_("Snapshots"), 2},
    [ACTION_UNITS] = {N_("Console"), 2},
};

const struct binding *action_binding(enum action action)
{
    return &bindings[action];
}

const struct action_group *action_group_starting_at(enum action action)
{
    return groups[action].title ? &groups[action] : NULL;
}

enum action action_for_key(int key)
{
    if (key == '\n' || key == KEY_ENTER)
        key = '\r';
    if (key == '\b' || key == 0x7F)
        key = KEY_BACKSPACE;
    for (int action = ACTION_NONE + 1; action < ACTION_COUNT && key; action++)
        if (bindings[action].key == key)
            return (enum action)action;
    return ACTION_NONE;
}

static uint32_t latin_on_same_key(uint32_t character)
{
    const char *russian = "йцукенгшщзхъфывапролджэячсмитьЙЦУКЕНГШЩЗФЫВАПРОЛДЯЧСМИТЬ.,";
    const char *latin = "qwertyuiop[]asdfghjkl;'zxcvbnmQWERTYUIOPASDFGHJKLZXCVBNM/?";
    for (; *latin; latin++)
        if (text_next(&russian) == character)
            return (uint32_t)*latin;
    return character;
}

enum action action_for_character(uint32_t character)
{
    uint32_t letter = latin_on_same_key(character);
    for (int action = ACTION_NONE + 1; action < ACTION_COUNT && letter; action++)
        if ((uint32_t)bindings[action].letter == letter)
            return (enum action)action;
    /* Above ASCII, the codes of letters and of curses keys overlap. */
    return character < 0x80 ? action_for_key((int)character) : ACTION_NONE;
}

bool action_available(const struct app *app, enum action action)
{
    unsigned needs = bindings[action].needs;
    unsigned met = app->env->read_only ? 0 : NEEDS_WRITING;
    if (app->sheet)
        met |= NEEDS_SHEET | (app->sheet->file ? NEEDS_FILE : NEEDS_METER);
    if (app->sheet && app->sheet->model->clock)
        met |= NEEDS_CLOCK;
    return !(needs & ~met);
}

void action_keys(enum action action, char out[32])
{
    const struct binding *binding = &bindings[action];
    const char letter[2] = {binding->letter, '\0'};
    snprintf(out, 32, "%-3s %s", binding->key_name ? binding->key_name : "", letter);
}
