#include "tui/worker/worker.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "job/bus/bus.h"
#include "os/clock.h"
#include "os/thread.h"
#include "util/mem.h"
#include "util/text.h"

#define TRACE_LINES 400
#define OVERDUE_US 3000000

enum entry_kind {
    ENTRY_TASK,
    ENTRY_NOTICE, /* its task's context is the text */
    ENTRY_PASSWORD,
};

struct entry {
    enum entry_kind kind;
    struct task task;
    enum status status;
    struct error error;
    struct entry *next;
};

struct trace_line {
    enum trace_kind kind;
    char *text;
};

struct worker {
    struct job_env *env;
    const struct worker_listener *listener;
    struct thread *thread;
    struct cancel *wake;
    struct session *session; /* these four are the thread's own */
    struct poller *poller;
    struct bus *bus;
    struct site_choice site;

    struct mutex *lock; /* for all that follows */
    struct entry *waiting, *finished;
    bool running_task, stopping, reread, rewatch, news;
    bool awaiting_watch; /* a new meter is not read until we know what is on show */
    struct param_list watched;
    struct task_progress progress;
    struct meter_status status;
    struct values *values;
    struct trace_line trace[TRACE_LINES];
    size_t trace_count;
    int64_t unanswered_us; /* since when the line has been in use with no answer; else 0 */
    bool overdue;          /* and the readings are marked for it */
    bool password_asked;
    char *password;
};

static void lock(struct worker *worker)
{
    mutex_lock(worker->lock);
}

static void unlock(struct worker *worker)
{
    mutex_unlock(worker->lock);
}

static void unlock_and_wake_worker(struct worker *worker)
{
    mutex_notify(worker->lock);
    unlock(worker);
}

static void unlock_and_wake_screen(struct worker *worker)
{
    cancel_request(worker->wake);
    unlock(worker);
}

static void enqueue(struct entry **queue, struct entry *entry)
{
    while (*queue)
        queue = &(*queue)->next;
    entry->next = NULL;
    *queue = entry;
}

static struct entry *dequeue(struct entry **queue)
{
    struct entry *entry = *queue;
    if (entry)
        *queue = entry->next;
    return entry;
}

static struct entry *entry_new(enum entry_kind kind, const struct task *task)
{
    struct entry *entry = mem_alloc(1, sizeof *entry);
    entry->kind = kind;
    entry->task = *task;
    return entry;
}

static void entry_free(struct entry *entry)
{
    if (entry->task.release)
        entry->task.release(entry->task.context);
    free(entry);
}

static void on_progress(void *context, const struct progress *progress)
{
    struct worker *worker = context;
    lock(worker);
    if (!worker->running_task) {
        unlock(worker);
        return;
    }
    text_copy(worker->progress.text, sizeof worker->progress.text, progress->text);
    worker->progress.done = progress->done;
    worker->progress.total = progress->total;
    unlock_and_wake_screen(worker);
}

/* A read on a bad line may take half a minute to fail, so readings go stale before it does. */
static void mark_overdue_readings(struct worker *worker)
{
    if (!worker->values || worker->overdue || !worker->unanswered_us ||
        monotonic_us() - worker->unanswered_us < OVERDUE_US)
        return;
    const struct model *model = values_model(worker->values);
    for (size_t i = 0; i < model->param_count; i++)
        if (!model->params[i].setting)
            values_mark_stale(worker->values, &model->params[i]);
    worker->overdue = worker->news = true;
    cancel_request(worker->wake);
}

static void on_trace(void *context, const struct trace_event *event)
{
    struct worker *worker = context;
    char text[2048];
    trace_format(event, text, sizeof text);
    lock(worker);
    struct trace_line *line = &worker->trace[worker->trace_count++ % TRACE_LINES];
    free(line->text);
    *line = (struct trace_line){event->kind, mem_strdup(text)};
    if (event->kind == TRACE_RECEIVED)
        worker->unanswered_us = 0;
    else if (!worker->unanswered_us)
        worker->unanswered_us = monotonic_us();
    mark_overdue_readings(worker);
    unlock(worker);
}

static void on_notice(void *context, const char *text)
{
    struct worker *worker = context;
    struct task task = {.release = free, .context = mem_strdup(text)};
    lock(worker);
    enqueue(&worker->finished, entry_new(ENTRY_NOTICE, &task));
    unlock_and_wake_screen(worker);
}

static bool on_password(void *context, char *out, size_t size)
{
    struct worker *worker = context;
    const char *given = getenv("METERCONF_PASSWORD");
    if (given && *given) {
        text_copy(out, size, given);
        return true;
    }
    lock(worker);
    worker->password_asked = true;
    enqueue(&worker->finished, entry_new(ENTRY_PASSWORD, &(struct task){0}));
    cancel_request(worker->wake);
    while (worker->password_asked && !worker->stopping)
        mutex_wait(worker->lock, NO_DEADLINE);
    char *password = worker->password;
    worker->password = NULL;
    unlock(worker);
    if (!password)
        return false;
    text_copy(out, size, password);
    mem_wipe(password, strlen(password));
    free(password);
    return true;
}

/* The functions from here to work() are called with the lock held. */

static void publish(struct worker *worker)
{
    worker->status = worker->poller ? poller_status(worker->poller) : (struct meter_status){0};
    if (worker->session)
        values_copy(worker->values, worker->session->values);
    worker->overdue = false;
    mark_overdue_readings(worker);
    worker->news = true;
    cancel_request(worker->wake);
}

static void run_task(struct worker *worker, struct entry *entry)
{
    bool can_run = entry->task.without_meter || worker->status.contact == CONTACT_GOOD;
    worker->running_task = true;
    unlock(worker);
    entry->status = can_run ? entry->task.run(entry->task.context, worker, &entry->error)
                            : FAIL(&entry->error, STATUS_NO_METER,
                                   _("The meter is out of contact, so nothing was sent. Check the "
                                     "cable and the adapter, then try again."));
    if (worker->poller && entry->status != STATUS_OK)
        poller_doubt(worker->poller);
    lock(worker);
    worker->running_task = false;
    worker->progress = (struct task_progress){0};
    if (!worker->stopping)
        cancel_reset(worker->env->cancel);
    enqueue(&worker->finished, entry);
    publish(worker);
}

static void read_or_sleep(struct worker *worker)
{
    if (worker->rewatch)
        poller_watch(worker->poller, &worker->watched);
    if (worker->reread) {
        poller_doubt(worker->poller);
        poller_reread(worker->poller);
    }

    worker->rewatch = worker->reread = false;
    int64_t due_us = poller_due_us(worker->poller);
    if (due_us > monotonic_us()) {
        mutex_wait(worker->lock, due_us);
        return;
    }
    unlock(worker);
    poller_step(worker->poller);
    lock(worker);
    publish(worker);
}

static void work(void *context)
{
    struct worker *worker = context;
    lock(worker);
    while (!worker->stopping) {
        if (worker->waiting)
            run_task(worker, dequeue(&worker->waiting));
        else if (worker->poller && !worker->awaiting_watch)
            read_or_sleep(worker);
        else
            mutex_wait(worker->lock, NO_DEADLINE);
    }
    unlock(worker);
}

enum status worker_start(struct worker **out, struct job_env *env,
                         const struct worker_listener *listener, struct error *error)
{
    struct worker *worker = mem_alloc(1, sizeof *worker);
    worker->env = env;
    worker->listener = listener;
    worker->lock = mutex_new();
    worker->wake = cancel_new();
    env->hooks = (struct job_hooks){.progress = on_progress,
                                    .notice = on_notice,
                                    .password = on_password,
                                    .trace = on_trace,
                                    .context = worker};
    worker->thread = thread_start(work, worker);
    int cause = errno;
    *out = worker->thread ? worker : NULL;
    if (*out)
        return STATUS_OK;
    worker_free(worker);
    return FAIL(error, STATUS_INVALID, _("The console cannot start: %s."), _(strerror(cause)));
}

void worker_stop(struct worker *worker)
{
    lock(worker);
    worker->stopping = true;
    cancel_request(worker->env->cancel);
    unlock_and_wake_worker(worker);
    thread_join(worker->thread);
    while (worker->waiting)
        entry_free(dequeue(&worker->waiting));
    while (worker->finished)
        entry_free(dequeue(&worker->finished));
    cancel_reset(worker->env->cancel);
}

void worker_free(struct worker *worker)
{
    worker->env->hooks = (struct job_hooks){0};
    worker_set_session(worker, NULL);
    for (size_t i = 0; i < TRACE_LINES; i++)
        free(worker->trace[i].text);
    worker_choose_site(worker, NULL, NULL);
    cancel_free(worker->wake);
    mutex_free(worker->lock);
    free(worker->password);
    free(worker);
}

struct cancel *worker_wake(const struct worker *worker)
{
    return worker->wake;
}

void worker_submit(struct worker *worker, const struct task *task)
{
    lock(worker);
    enqueue(&worker->waiting, entry_new(ENTRY_TASK, task));
    unlock_and_wake_worker(worker);
}

void worker_cancel(struct worker *worker)
{
    lock(worker);
    if (worker->running_task || worker->waiting) {
        worker->progress.stopping = true;
        cancel_request(worker->env->cancel);
    }
    unlock(worker);
}

struct task_progress worker_progress(struct worker *worker)
{
    lock(worker);
    struct task_progress progress = worker->progress;
    unlock(worker);
    return progress;
}

bool worker_finish_next(struct worker *worker, struct app *app)
{
    lock(worker);
    struct entry *entry = dequeue(&worker->finished);
    unlock(worker);
    if (!entry)
        return false;
    worker->listener->collect(app);
    if (entry->kind == ENTRY_NOTICE)
        worker->listener->notice(app, entry->task.context);
    else if (entry->kind == ENTRY_PASSWORD)
        worker->listener->ask_password(app);
    else
        entry->task.done(entry->task.context, app, entry->status, &entry->error);
    entry_free(entry);
    return true;
}

bool worker_collect(struct worker *worker, struct meter_status *status, struct values *values)
{
    lock(worker);
    bool news = worker->news;
    worker->news = false;
    *status = worker->status;
    if (news && values && worker->values && values_model(values) == values_model(worker->values))
        values_copy(values, worker->values);
    unlock(worker);
    return news;
}

void worker_watch(struct worker *worker, const struct param_list *params)
{
    lock(worker);
    param_list_free(&worker->watched);
    for (size_t i = 0; i < params->count; i++)
        param_list_add(&worker->watched, params->items[i]);
    worker->rewatch = true;
    worker->awaiting_watch = false;
    unlock_and_wake_worker(worker);
}

void worker_reread(struct worker *worker)
{
    lock(worker);
    worker->reread = true;
    unlock_and_wake_worker(worker);
}

void worker_each_trace(struct worker *worker,
                       void (*visit)(void *context, enum trace_kind kind, const char *line),
                       void *context)
{
    lock(worker);
    size_t count = worker->trace_count;
    for (size_t i = count > TRACE_LINES ? count - TRACE_LINES : 0; i < count; i++)
        visit(context, worker->trace[i % TRACE_LINES].kind, worker->trace[i % TRACE_LINES].text);
    unlock(worker);
}

void worker_give_password(struct worker *worker, const char *password)
{
    lock(worker);
    worker->password = password ? mem_strdup(password) : NULL;
    worker->password_asked = false;
    unlock_and_wake_worker(worker);
}

const struct job_env *worker_env(const struct worker *worker)
{
    return worker->env;
}

struct session *worker_session(const struct worker *worker)
{
    return worker->session;
}

struct bus *worker_bus(const struct worker *worker)
{
    return worker->bus;
}

void worker_set_bus(struct worker *worker, struct bus *bus)
{
    bus_close(worker->bus);
    worker->bus = bus;
}

void worker_set_session(struct worker *worker, struct session *session)
{
    lock(worker);
    if (worker->values)
        values_free(worker->values);
    worker->values = session ? values_clone(session->values) : NULL;
    worker->status = (struct meter_status){0};
    param_list_free(&worker->watched);
    worker->awaiting_watch = true;
    unlock(worker);
    worker_set_bus(worker, NULL);
    poller_free(worker->poller);
    session_close(worker->session);
    worker->session = session;
    worker->poller = session ? poller_new(session) : NULL;
}

enum status worker_choose_site(struct worker *worker, const struct card *card, struct error *error)
{
    return sites_choose(worker->env, card, &worker->site, error);
}

enum status worker_take_zone(struct worker *worker, const struct card *card, struct error *error)
{
    return sites_take_zone(worker->env, card, &worker->site, error);
}

void worker_leave_site(struct worker *worker)
{
    worker->env->site = worker->env->site_serial = NULL;
}

void worker_post(struct worker *worker, const struct task *task)
{
    lock(worker);
    enqueue(&worker->finished, entry_new(ENTRY_TASK, task));
    unlock_and_wake_screen(worker);
}
