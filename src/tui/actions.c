/* Registers every screen with the shell. The help and the menu list them in this order. */
#include "tui/actions.h"

#include <curses.h>

#include "tui/forms/forms.h"
#include "tui/screens/archive/archive.h"
#include "tui/screens/connect/connect.h"
#include "tui/screens/replace/replace.h"
#include "tui/screens/screens.h"
#include "tui/screens/sites/sites.h"

#define CONTROL(letter) ((letter)&0x1F)

static const struct binding bindings[] = {
    {ACTION_UP, "↑", N_("Move up"), .key = KEY_UP, .group = N_("Keys")},
    {ACTION_DOWN, "↓", N_("Move down"), .key = KEY_DOWN},
    {ACTION_LEFT, "←", N_("The previous tab, then the list of pages"), .key = KEY_LEFT},
    {ACTION_RIGHT, "→", N_("Into the page, then the next tab"), .key = KEY_RIGHT},
    {ACTION_PAGE_UP, "PgUp", .key = KEY_PPAGE},
    {ACTION_PAGE_DOWN, "PgDn", .key = KEY_NPAGE},
    {ACTION_HOME, "Home", .key = KEY_HOME},
    {ACTION_END, "End", .key = KEY_END},
    {ACTION_NEXT, "Tab", N_("Switch between the list and the page"), .key = '\t'},
    {ACTION_PREVIOUS, "Shift-Tab", .key = KEY_BTAB},
    {ACTION_PREVIOUS_PAGE, NULL, N_("The previous page"), .letter = '['},
    {ACTION_NEXT_PAGE, NULL, N_("The next page"), .letter = ']'},
    {ACTION_ACCEPT, "Enter", N_("Edit the field; a digit also starts a number"), .key = '\r'},
    {ACTION_TOGGLE, N_("Space"), N_("Switch a flag, or a choice of two"), .key = ' '},
    {ACTION_BACK, "Esc", N_("Go back, or stop a job"), .key = 0x1B},
    {ACTION_BACKSPACE, "Backspace", .key = KEY_BACKSPACE},
    {ACTION_INSERT, "Ins", N_("Insert a line in a table"), .key = KEY_IC, .letter = '+'},
    {ACTION_DELETE, "Del", N_("Delete a line of a table"), .key = KEY_DC},
    {ACTION_ERASE_LINE, "Ctrl-U", N_("Erase what is typed"), .key = CONTROL('u')},

    {ACTION_HANDOVER, NULL, N_("The hand-over checklist"), N_("Hand-over"), handover_open, 0,
     NEEDS_METER, .letter = 'v', .group = N_("The visit")},
    {ACTION_ROUTINE, NULL, N_("The routine visit, with its act and the statement"),
     N_("Routine visit"), routine_open, 0, NEEDS_METER, .letter = 'f'},
    {ACTION_CHECK, NULL, N_("Check for commissioning mistakes"), N_("Check"), check_open, 0,
     NEEDS_SHEET, .letter = 'k'},
    {ACTION_CLOCK, NULL, N_("Show or sync the clock"), N_("Clock"), clock_open, 0,
     NEEDS_CLOCK | NEEDS_METER, .letter = 'c'},
    {ACTION_ARCHIVES, NULL, N_("Download, view and export the archives"), N_("Archives"),
     archives_open, .letter = 'a'},
    {ACTION_EXPORT, "F6", N_("Export an archive's records"), .key = KEY_F(6), .letter = 'e'},
    {ACTION_RANGE, "F7", N_("Choose an archive's dates"), .key = KEY_F(7), .letter = 'g'},
    {ACTION_DIAGNOSIS, NULL, N_("Find what went wrong in a period, and when"), N_("Diagnosis"),
     diagnosis_open, .letter = 'j'},
    {ACTION_COMMANDS, NULL, N_("Run a meter's command"), N_("Commands"), commands_open, 0,
     NEEDS_METER | NEEDS_WRITING, .letter = 'x'},
    {ACTION_REPORT, NULL, N_("Write the printable report"), N_("Report"), report_open, 0,
     NEEDS_METER, .letter = 'p'},
    {ACTION_STATEMENT, NULL, N_("Make the statement of consumption"), N_("Statement"),
     statement_open, .letter = 'l'},
    {ACTION_REPLACE, NULL, N_("Replace a meter, step by step"), N_("Replace a meter"), replace_open,
     0, NEEDS_WRITING, .letter = 'R'},

    {ACTION_WRITE, "F2", N_("Review and write the staged changes"), N_("Write"), review_staged,
     KEY_F(2), NEEDS_SHEET | NEEDS_WRITING, .letter = 'w', .group = N_("Settings"),
     .menu_column = 1},
    {ACTION_SEARCH, "F3", N_("Search names, labels and registers"), N_("Search"), search_open,
     KEY_F(3), NEEDS_SHEET, .letter = '/'},
    {ACTION_REVERT, "F4", N_("Revert this field"), N_("Revert"), form_view_revert, KEY_F(4),
     NEEDS_SHEET | NEEDS_WRITING, .letter = 'u'},
    {ACTION_REVERT_ALL, NULL, N_("Revert all staged changes"), N_("Revert all"),
     form_view_revert_all, 0, NEEDS_SHEET | NEEDS_WRITING, .letter = 'U'},
    {ACTION_REREAD, "F5", N_("Reread the meter"), N_("Reread"), form_view_reread, KEY_F(5),
     NEEDS_METER, .letter = 'r'},
    {ACTION_COPY, NULL, N_("Copy this program to another"), NULL, form_view_copy, 0,
     NEEDS_SHEET | NEEDS_WRITING, .letter = 'C'},
    {ACTION_OMIT, NULL, N_("Leave this setting out of the file"), N_("Leave out"), file_omit, 0,
     NEEDS_FILE | NEEDS_WRITING, .letter = 'X'},

    {ACTION_CONNECT, NULL, N_("Connect to a meter"), N_("Connect"), connect_ask, .letter = 'o',
     .group = N_("The line"), .menu_column = 1},
    {ACTION_BUS, NULL, N_("List, sync, check or back up the whole bus"), N_("The whole bus"),
     bus_show, .letter = 'b'},
    {ACTION_SITES, NULL, N_("The register of sites"), N_("Sites"), sites_open, .letter = 'y'},
    {ACTION_COLLECT, NULL, N_("Among the sites: collect from them"), .letter = 'G'},
    {ACTION_DUE, NULL, N_("Among the sites: verifications that are due"), .letter = 'D'},
    {ACTION_IMPORT, "F8", N_("Among the sites: import a list"), .key = KEY_F(8), .letter = 'I'},
    /* The key of ACTION_SEARCH, for a bar that needs no meter. */
    {ACTION_FIND_SITE, "F3", .key = KEY_F(3), .letter = '/'},
    {ACTION_LABEL, NULL, N_("Name a meter that has no serial number"), N_("Name the meter"),
     label_open, 0, NEEDS_METER, .letter = 'n', .is_needless = label_is_needless},

    {ACTION_SNAPSHOT, NULL, N_("Save a snapshot of the settings"), N_("Snapshot"),
     snapshot_ask_save, .letter = 's', .group = N_("Snapshots"), .menu_column = 2},
    {ACTION_BACKUP, NULL, N_("Write the settings and archives to a folder"), N_("Backup"),
     backup_open, 0, NEEDS_METER, .letter = 'B'},
    {ACTION_COMPARE, NULL, N_("Compare with a snapshot, or apply it"), N_("Compare"),
     snapshot_choose, 0, NEEDS_SHEET, .letter = 'd'},
    {ACTION_HISTORY, NULL, N_("The history: who changed what"), N_("History"), history_open,
     .letter = 'h'},
    {ACTION_UNDO, NULL, N_("Undo the last write"), N_("Undo"), undo_open, 0,
     NEEDS_METER | NEEDS_WRITING, .letter = 'z'},

    {ACTION_UNITS, NULL, N_("Switch to or from engineers' units"), N_("Units"), units_switch,
     .letter = 'i', .group = N_("Console"), .menu_column = 2},
    {ACTION_THEME, NULL, N_("Choose a colour theme"), N_("Theme"), themes_open, .letter = 'T'},
    {ACTION_TRAFFIC, NULL, N_("Traffic on the line"), N_("Traffic"), traffic_open, .letter = 't'},
    {ACTION_MENU, "F9", N_("Menu"), NULL, menu_open, KEY_F(9), .letter = 'm'},
    {ACTION_HELP, "F1", N_("Help"), NULL, help_open, KEY_F(1), .letter = '?'},
    {ACTION_QUIT, "F10", N_("Quit"), N_("Quit"), form_view_ask_quit, KEY_F(10), .letter = 'q'},

    /* The bus's screen gives these keys a meaning of its own. */
    {ACTION_BUS_SYNC, .needs = NEEDS_WRITING, .letter = 'c'},
    {ACTION_BUS_CHECK, .letter = 'k'},
    {ACTION_BUS_BACKUP, .letter = 'B'},
    {ACTION_BUS_SEARCH, "F3", .key = KEY_F(3), .letter = '/'},
};

static const struct bar_item visit_jobs[] = {{ACTION_HANDOVER, N_("Hand-over")},
                                             {ACTION_CHECK, N_("Check")},
                                             {ACTION_CLOCK, N_("Clock")},
                                             {ACTION_ARCHIVES, N_("Archives")},
                                             {ACTION_SNAPSHOT, N_("Snapshot")},
                                             {ACTION_REPORT, N_("Report")},
                                             {0}};

static const struct bar_item keys_without_meter[] = {{ACTION_HELP, N_("Help")},
                                                     {ACTION_CONNECT, N_("Connect")},
                                                     {ACTION_SITES, N_("Sites")},
                                                     {ACTION_TRAFFIC, N_("Traffic")},
                                                     {ACTION_MENU, N_("Menu")},
                                                     {ACTION_QUIT, N_("Quit")},
                                                     {0}};

void actions_register(struct app *app)
{
    app->screens = (struct screens){bindings, (int)COUNT_OF(bindings), connect_offer_other_meter};
    form_view_open(app, visit_jobs, keys_without_meter);
}
