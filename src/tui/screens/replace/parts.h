/* What the files behind replace.h share. */
#ifndef METERCONF_TUI_SCREENS_REPLACE_PARTS_H
#define METERCONF_TUI_SCREENS_REPLACE_PARTS_H

#include "job/replace/replace.h"
#include "tui/screens/replace/replace.h"
#include "tui/screens/screens.h"

enum {
    TEXT_SITE,
    TEXT_CUSTOMER,
    TEXT_SEALS,
    TEXT_ENGINEER,
    TEXT_REASON,
    TEXT_FILE,
    TEXT_COUNT
};

/* A task works on a copy, which then takes the original's place. */
struct guide {
    char model[VALUE_TEXT_MAX], serial[VALUE_TEXT_MAX]; /* the old meter's; "" until it is chosen */
    char installed[VALUE_TEXT_MAX]; /* the new one's, to which the rest belongs */
    char stored[1024];              /* what is stored of the old one */
    unsigned groups;
    char texts[TEXT_COUNT][EDITOR_TEXT_MAX], of_card[TEXT_ENGINEER][EDITOR_TEXT_MAX];
    char replaces[EDITOR_TEXT_MAX];
    struct replace_progress progress;
    struct replace_summary summary;
    bool has_new, awaits_new, nothing_to_copy, has_act;
};

/* For a picker, which only borrows its list. */
struct old_choices {
    struct snapshot_list stored;
    bool offers_connected; /* before them */
};

/* guide.c */
struct replace_request guide_request(const struct guide *job);
bool guide_sees_meter(const struct app *app);
/* NULL once the screen is closed. */
struct old_choices *guide_choices(const struct app *app);
/* Starts afresh with this old meter. */
void guide_start(struct app *app, const char *model, const char *serial);
/* A planner, for a copy of the guide. */
enum status guide_plan_copy(void *job, struct session *session, struct write_plan **out,
                            struct error *error);

/* old.c */
void guide_ask_old(struct app *app);

/* ask.c: each borrows the guide, and changes it. */
void guide_ask_copy(struct app *app, struct guide *guide);
void guide_ask_act(struct app *app, struct guide *guide);

#endif
