/* The ways into each screen. The action table names most of them. */
#ifndef METERCONF_TUI_SCREENS_SCREENS_H
#define METERCONF_TUI_SCREENS_SCREENS_H

#include "tui/shell/app.h"

void header_draw(const struct app *app, struct rect area);
/* Marks a simulated meter at the right end of this line, over the frame that is drawn there. */
void header_draw_origin(const struct app *app, struct rect line);

/* The forms: the bottom view. */
void form_view_open(struct app *app);
void form_view_reset(struct app *app);
/* Closes the views above, and puts the cursor on the parameter. */
void form_view_jump(struct app *app, const struct param *param);
/* The parameter under the cursor, or NULL. */
const struct param *form_view_param(const struct app *app);
void form_view_revert(struct app *app);
void form_view_revert_all(struct app *app);
void form_view_reread(struct app *app);

/* Opens the editor that suits the type, and stages the result. A line editor is drawn over
 * `*place`, which is borrowed, and starts with the character `typed` unless that is 0. */
void edit_open(struct app *app, const struct param *param, const struct rect *place,
               uint32_t typed);
/* Flips a choice of two; opens the editor for anything else. */
void edit_toggle(struct app *app, const struct param *param, const struct rect *place);

/* The guarded write: checks the staged changes, shows them for consent, writes and shows the
 * outcomes. */
void review_staged(struct app *app);
/* The same for any plan, which is made on the worker's thread. Takes over `context`, for free(). */
typedef enum status planner(void *context, struct session *session, struct write_plan **out,
                            struct error *error);
void review_plan(struct app *app, planner *make_plan, void *context);

void clock_open(struct app *app);
void commands_open(struct app *app);
/* Goes straight to the review. */
void command_start(struct app *app, const struct command *command);

/* Looks for a meter at app->destination, asking for the port if it is not plain which. */
void connect_start(struct app *app);
void connect_ask(struct app *app);
void connect_offer_other_meter(struct app *app);
void password_ask(struct app *app);

/* Whether the connected meter has a serial number of its own. */
bool label_is_needless(const struct app *app);
void label_open(struct app *app);
/* True if the meter has neither a serial number nor a label. `then` is run once it is named. */
bool label_ask_first(struct app *app, void (*then)(struct app *app));

void search_open(struct app *app);
void help_open(struct app *app);
/* All about the parameter under the cursor, without the keys. */
void help_open_field(struct app *app);
void menu_open(struct app *app);
void check_open(struct app *app);
void handover_open(struct app *app);
void report_open(struct app *app);
void units_switch(struct app *app);
/* Chooses the units that the console was last switched to. */
void units_recall(void);
/* Fails if the preferences name units that there are not. */
enum status units_check_remembered(struct error *error);
/* Warns of each preference that cannot be used. */
void preferences_warn(struct app *app);
void archives_open(struct app *app);
void themes_open(struct app *app);
void traffic_open(struct app *app);

#endif
