/* The thread that owns the session. It runs queued tasks, and reads the meter between them. */
#ifndef METERCONF_TUI_WORKER_WORKER_H
#define METERCONF_TUI_WORKER_WORKER_H

#include "job/sites/sites.h"
#include "tui/worker/poller.h"

struct app;
struct bus;
struct worker;

/* Only `run` is called on the worker's thread. It may touch its context, and nothing of the app. */
struct task {
    enum status (*run)(void *context, struct worker *worker, struct error *error);
    void (*done)(void *context, struct app *app, enum status status, const struct error *error);
    /* After `done`, or instead of it when the console ends first. May be NULL. */
    void (*release)(void *context);
    void *context;
    bool without_meter; /* else it fails unrun while the meter is out of contact */
};

struct task_progress {
    char text[512];
    size_t done, total;
    bool stopping;
};

/* What worker_finish_next() calls on the drawing thread. */
struct worker_listener {
    void (*collect)(struct app *app); /* before each `done`, so that it sees its task's results */
    void (*notice)(struct app *app, const char *text);
    void (*ask_password)(struct app *app); /* a job waits until worker_give_password() */
};

/* Sets env->hooks, and borrows the listener. */
enum status worker_start(struct worker **out, struct job_env *env,
                         const struct worker_listener *listener, struct error *error);
/* Cancels the running task and waits for it: a write in flight is still read back. */
void worker_stop(struct worker *worker);
/* Closes the session, whose model nothing may borrow any longer. */
void worker_free(struct worker *worker);

/* For the drawing thread. */

/* Raised when there is something to collect. The drawing thread resets it before it looks. */
struct cancel *worker_wake(const struct worker *worker);
void worker_submit(struct worker *worker, const struct task *task);
/* Stops the task that is running, or else the next one. */
void worker_cancel(struct worker *worker);
struct task_progress worker_progress(struct worker *worker);
/* Finishes the next task that has run. False if there is none. */
bool worker_finish_next(struct worker *worker, struct app *app);
/* Copies the status and, if `values` is of the session's model, the values. False if neither is
 * new. `values` may be NULL. */
bool worker_collect(struct worker *worker, struct meter_status *status, struct values *values);
void worker_watch(struct worker *worker, const struct param_list *params);
void worker_reread(struct worker *worker);
/* The recent trace, oldest first. `visit` must not call the worker. */
void worker_each_trace(struct worker *worker,
                       void (*visit)(void *context, enum trace_kind kind, const char *line),
                       void *context);
/* Answers the password hook; NULL for no password. */
void worker_give_password(struct worker *worker, const char *password);

/* For a task's `run`. */

const struct job_env *worker_env(const struct worker *worker);
struct session *worker_session(const struct worker *worker);
/* Closes the present session and takes over this one, which may be NULL. The drawing thread must
 * have let go of the old model. */
void worker_set_session(struct worker *worker, struct session *session);
/* The meters of the line, or NULL. It is closed before the session is. */
struct bus *worker_bus(const struct worker *worker);
/* Closes the present one and takes over this one, which may be NULL. */
void worker_set_bus(struct worker *worker, struct bus *bus);
/* sites_choose() and sites_take_zone() for the worker's environment. The drawing thread reads its
 * zone, so call them only while no sheet is on show. */
enum status worker_choose_site(struct worker *worker, const struct card *card, struct error *error);
enum status worker_take_zone(struct worker *worker, const struct card *card, struct error *error);
/* No card is then in use. The zone stays, so a sheet may be on show. */
void worker_leave_site(struct worker *worker);
/* Has a task's `done` called on the drawing thread, with no `run`. */
void worker_post(struct worker *worker, const struct task *task);

#endif
