/* What this folder's files share. Other folders use sites.h. */
#ifndef METERCONF_TUI_SCREENS_SITES_PARTS_H
#define METERCONF_TUI_SCREENS_SITES_PARTS_H

#include "job/routine/routine.h"
#include "tui/kit/editor.h"
#include "tui/kit/pager.h"
#include "tui/screens/screens.h"
#include "tui/screens/sites/sites.h"
#include "tui/shell/dialog.h"

/* A change to the register, after which the screens get all the cards afresh. */
struct register_job {
    /* On the worker's thread. May be NULL. */
    enum status (*run)(struct register_job *job, const struct job_env *env, struct error *error);
    char name[EDITOR_TEXT_MAX]; /* the card, which then gets the cursor; or a file */
    struct {
        char key[EDITOR_TEXT_MAX], value[EDITOR_TEXT_MAX];
    } settings[DIALOG_FIELDS_MAX];
    size_t setting_count;
    enum export_format format;
    char news[2 * EDITOR_TEXT_MAX]; /* what to say after it */
    struct cards cards;
};

/* list.c */

/* Copies the job. */
void register_run(struct app *app, const struct register_job *job);
/* The card under the list's cursor, or NULL. It is valid until the next job ends. */
const struct card *register_chosen(const struct app *app);
const struct cards *register_cards(const struct app *app);

/* card.c */

void card_open(struct app *app);
void card_ask_new(struct app *app);
void card_ask_remove(struct app *app);

/* files.c */

void register_ask_import(struct app *app);
void register_ask_export(struct app *app);

/* collect.c */

void collect_ask(struct app *app);

/* findings.c */

/* Gives the text to fill. It borrows the title, which is untranslated, and the keys. */
struct pager *text_view_open(struct app *app, const char *title, const struct bar_item *keys);
void findings_add_to(struct pager *pager, const struct routine_result *result);

#endif
