/* Boxes over the present screen: a text, labelled fields and buttons; and a task's progress. */
#ifndef METERCONF_TUI_SHELL_DIALOG_H
#define METERCONF_TUI_SHELL_DIALOG_H

#include "tui/kit/draw.h"
#include "tui/worker/worker.h"

#define DIALOG_FIELDS_MAX 8
#define DIALOG_BUTTONS_MAX 4
#define DIALOG_ESCAPED (-1)

/* A line of text or, if it has options, a choice. */
struct dialog_field {
    const char *label; /* NULL ends the fields */
    const char *text;
    const char *placeholder; /* shown while it is empty */
    bool secret;
    const char *const *options;
    size_t option_count;
    size_t chosen;
};

/* Texts are translated, and are copied. */
struct dialog_spec {
    const char *title;
    const char *text; /* may be NULL */
    enum role role;   /* of the text */
    struct dialog_field fields[DIALOG_FIELDS_MAX];
    const char *buttons[DIALOG_BUTTONS_MAX]; /* Enter in a field presses the first */
    int first_focus;                         /* counting the fields, then the buttons */
    /* Gets the fields as they were left. Anything but STATUS_OK keeps the dialog open, with the
     * error in it. May be NULL. */
    enum status (*answer)(void *context, struct app *app, int button,
                          const struct dialog_field *fields, struct error *error);
    void (*release)(void *context); /* may be NULL */
    void *context;
};

void dialog_open(struct app *app, const struct dialog_spec *spec);
void dialog_message(struct app *app, const char *title, enum role role, const char *text);
/* The focus starts on Cancel. */
void dialog_confirm(struct app *app, const char *title, const char *text, const char *button,
                    void (*confirmed)(struct app *app));

/* Submits the task, and shows its progress until it is done. Esc cancels it. */
void progress_run(struct app *app, const char *title, const struct task *task);
/* For a task's `done`: true unless it succeeded. Shows the error, unless it was cancelled. */
bool progress_failed(struct app *app, const char *title, enum status status,
                     const struct error *error);
/* For a screen that shows the progress itself: the text, and a bar on the area's last line. */
void progress_draw_state(struct rect area, const struct task_progress *progress, const char *text);

#endif
