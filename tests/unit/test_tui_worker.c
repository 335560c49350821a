#include "support/testing.h"

#include <stdlib.h>

#include "os/clock.h"
#include "tui/actions.h"

#define PATIENCE_MS 60000

struct password_task {
    bool given, done;
    char password[32];
};

static enum status need_password(void *context, struct worker *worker, struct error *error)
{
    struct password_task *task = context;
    const struct job_hooks *hooks = &worker_env(worker)->hooks;
    (void)error;
    task->given = hooks->password(hooks->context, task->password, sizeof task->password);
    return STATUS_OK;
}

static void note_done(void *context, struct app *app, enum status status, const struct error *error)
{
    struct password_task *task = context;
    (void)app, (void)error;
    task->done = status == STATUS_OK;
}

static void finish_one(struct app *app)
{
    struct cancel *wake = worker_wake(app->worker);
    while (!worker_finish_next(app->worker, app)) {
        assert_true(cancel_wait(wake, monotonic_us() + PATIENCE_MS * INT64_C(1000)));
        cancel_reset(wake);
    }
}

/* Types at the prompt, and ends with `last`; with ACTION_NONE the console ends meanwhile. */
static struct password_task answer_prompt(const char *typed, int last)
{
    struct job_env env = {.cancel = cancel_new()};
    struct app app;
    struct password_task task = {0};
    struct error error;
    unsetenv("METERCONF_PASSWORD");
    assert_ok(app_start(&app, &env, &error), error);
    actions_register(&app);
    worker_submit(app.worker, &(struct task){.run = need_password,
                                             .done = note_done,
                                             .context = &task,
                                             .without_meter = true});
    finish_one(&app);
    for (; *typed; typed++) {
        struct input input = {.key = *typed, .character = (uint32_t)*typed};
        input.action = action_for_input(&app, &input);
        views_input(&app, &input, (struct rect){0});
    }
    if (last != ACTION_NONE) {
        views_input(&app, &(struct input){.action = last}, (struct rect){0});
        finish_one(&app);
    }
    app_stop(&app);
    cancel_free(env.cancel);
    return task;
}

TEST(a_typed_password_reaches_the_job)
{
    struct password_task task = answer_prompt("q 12", ACTION_ACCEPT);
    assert_true(task.done && task.given);
    assert_string_equal(task.password, "q 12");
}

TEST(esc_gives_no_password)
{
    struct password_task task = answer_prompt("12", ACTION_BACK);
    assert_true(task.done && !task.given);
}

TEST(ending_at_the_prompt_releases_the_job)
{
    struct password_task task = answer_prompt("12", ACTION_NONE);
    assert_true(!task.done && !task.given);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_typed_password_reaches_the_job),
        cmocka_unit_test(esc_gives_no_password),
        cmocka_unit_test(ending_at_the_prompt_releases_the_job),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
