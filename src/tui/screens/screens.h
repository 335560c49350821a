/* The ways into the screens of this folder. */
#ifndef METERCONF_TUI_SCREENS_SCREENS_H
#define METERCONF_TUI_SCREENS_SCREENS_H

#include "tui/forms/forms.h"
#include "tui/shell/dialog.h"

/* The actions of particular screens. tui/actions.c gives each its key. */
enum {
    ACTION_HANDOVER = ACTION_FIRST_FREE,
    ACTION_CHECK,
    ACTION_CLOCK,
    ACTION_ARCHIVES,
    ACTION_EXPORT,
    ACTION_RANGE,
    ACTION_DIAGNOSIS,
    ACTION_COMMANDS,
    ACTION_REPORT,
    ACTION_STATEMENT,
    ACTION_REVERT_ALL,
    ACTION_OMIT,
    ACTION_COPY,
    ACTION_CONNECT,
    ACTION_BUS,
    ACTION_BUS_SYNC,
    ACTION_BUS_CHECK,
    ACTION_BUS_BACKUP,
    ACTION_BUS_SEARCH,
    ACTION_BACKUP,
    ACTION_LABEL,
    ACTION_TRAFFIC,
    ACTION_SNAPSHOT,
    ACTION_COMPARE,
    ACTION_REPLACE,
    ACTION_HISTORY,
    ACTION_UNDO,
    ACTION_ROUTINE,
    ACTION_SITES,
    ACTION_COLLECT,
    ACTION_FIND_SITE,
    ACTION_DUE,
    ACTION_IMPORT,
    ACTION_UNITS,
    ACTION_THEME,
};

/* The guarded write: checks the staged changes, shows them for consent, writes and shows the
 * outcomes. */
void review_staged(struct app *app);
/* The same for any plan, which is made on the worker's thread. Takes over `context`, for free(). */
typedef enum status planner(void *context, struct session *session, struct write_plan **out,
                            struct error *error);
void review_plan(struct app *app, planner *make_plan, void *context);

/* Asks for the engineer's name, and for a reason. It borrows `reason` while the dialog is open. */
void signer_ask(struct app *app, char reason[EDITOR_TEXT_MAX]);
/* Makes it app->engineer, for later runs too. */
void signer_remember(struct app *app, const char *engineer);
void signer_draw(struct rect line, const struct app *app, const char *reason);

void clock_open(struct app *app);
/* Goes straight to the review. */
void clock_start_sync(struct app *app);
void commands_open(struct app *app);
/* Goes straight to the review. */
void command_start(struct app *app, const struct command *command);

/* Whether the connected meter has a serial number of its own. */
bool label_is_needless(const struct app *app);
void label_open(struct app *app);
/* True if the meter has neither a serial number nor a label. `then` is run once it is named. */
bool label_ask_first(struct app *app, void (*then)(struct app *app));

void check_open(struct app *app);
/* Takes over the result, and leaves it zeroed. */
struct check_result;
void check_show(struct app *app, struct check_result *result);
void diagnosis_open(struct app *app);
void handover_open(struct app *app);
void report_open(struct app *app);
void statement_open(struct app *app);
/* A month, or two days with ".." between them. `report_day` may be "". */
struct statement_request;
enum status statement_parse_period(const char *text, const char *report_day,
                                   struct statement_request *out, struct error *error);
void traffic_open(struct app *app);

void backup_open(struct app *app);
/* The same for every meter of the worker's bus. Each task that has served them calls `show_bus`. */
void backup_open_for_bus(struct app *app, void (*show_bus)(struct worker *worker));

void snapshot_ask_save(struct app *app);
/* Lists files and stored reads, and compares the chosen one with the meter. */
void snapshot_choose(struct app *app);
/* Adds a choice for each of those APPLY_GROUPS: the first option keeps it, the second copies it. */
void groups_offer(struct dialog_field *fields, unsigned asked, unsigned included,
                  const char *const options[2]);
unsigned groups_chosen(const struct dialog_field *fields, unsigned asked);
void history_open(struct app *app);
void undo_open(struct app *app);
/* For the main loop: once the meter is fully read, tells what has changed since the last visit. */
void last_visit_compare(struct app *app);

void units_switch(struct app *app);
/* Chooses the units that the console was last switched to. */
void units_recall(void);
/* Warns of each preference that cannot be used. */
void preferences_warn(struct app *app);
void themes_open(struct app *app);

#endif
