/* The forms: the bottom view, where a sheet's settings are shown, searched and staged. */
#ifndef METERCONF_TUI_FORMS_FORMS_H
#define METERCONF_TUI_FORMS_FORMS_H

#include "tui/shell/app.h"

/* Borrows the keys to offer on the hint line, and the bar for when there is no sheet. */
void form_view_open(struct app *app, const struct bar_item *jobs, const struct bar_item *empty_bar);
/* Takes over the sheet, and shows its first page. */
void form_view_show(struct app *app, struct sheet *sheet);
/* Closes the views above, and puts the cursor on the parameter. */
void form_view_jump(struct app *app, const struct param *param);
void form_view_revert(struct app *app);
void form_view_revert_all(struct app *app);
void form_view_copy(struct app *app);
void form_view_reread(struct app *app);
/* Asks first if edits are staged. */
void form_view_ask_quit(struct app *app);

void search_open(struct app *app);
void help_open(struct app *app);

/* For a sheet that is on a file. */
void file_save(struct app *app);
/* Stages the removal of the field under the cursor. */
void file_omit(struct app *app);

#endif
