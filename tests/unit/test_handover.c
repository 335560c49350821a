/* Doing what the checklist proposes gets every step ticked, on every model. */
#include "support/testing.h"

#include <stdlib.h>

#include "job/clock_sync/clock_sync.h"
#include "job/command/command.h"
#include "job/handover/handover.h"
#include "support/rig.h"
#include "util/text.h"
#include "util/walltime.h"

#define ROUNDS_MAX 8

static struct rig *rig;
static double host_lead_s;

static double host_time(void)
{
    return (double)sim_bus_now_us(rig->bus) / 1e6 + host_lead_s;
}

static bool give_password(void *context, char *out, size_t size)
{
    (void)context;
    text_copy(out, size, "123456");
    return true;
}

static void do_step(struct session *session, const struct handover *handover)
{
    enum handover_step step = handover_next(handover);
    const struct handover_item *item = &handover->items[step];
    struct write_plan *plan = NULL;
    struct error error;
    if (step == STEP_MODE) {
        rig_order(rig, "level=work");
        return;
    }
    if (strstr(strbuf_text(&item->seen), "needs Setup mode"))
        rig_order(rig, "level=setup");
    if (step != STEP_CLOCK && !item->command)
        fail_msg("%s: %s", session->model->info.name, strbuf_text(&item->seen));
    assert_ok(item->command ? command_prepare(&plan, session, item->command, NULL, &error)
                            : clock_prepare(&plan, session, false, &error),
              error);
    struct write_consent consent = {.no_backup = true, .confirm = write_confirm_word(session)};
    assert_ok(write_commit(plan, session, &consent, &error), error);
    write_plan_free(plan);
}

/* After a step, the quick update must say what a whole survey does. */
static void update(struct session *session, struct handover *handover, enum handover_step step)
{
    struct error error;
    struct handover whole = {0};
    assert_ok(session_read(session, &session->model->level_needs, &error), error);
    int64_t started_us = sim_bus_now_us(rig->bus);
    assert_ok(handover_update(session, handover, step, NULL, &error), error);
    int64_t spent_us = sim_bus_now_us(rig->bus) - started_us;
    if (spent_us > 2000000)
        fail_msg("%s: the line is busy for %lld us after %s", session->model->info.name,
                 (long long)spent_us, handover_step_name(step));
    assert_ok(handover_survey(session, &whole, &error), error);
    for (int i = 0; i < STEP_COUNT; i++)
        if (handover->items[i].state != whole.items[i].state)
            fail_msg("%s after %s: \"%s\" for \"%s\"", session->model->info.name,
                     handover_step_name(step), strbuf_text(&handover->items[i].seen),
                     strbuf_text(&whole.items[i].seen));
    handover_free(&whole);
}

/* `wanted` names the steps that had to be done, and then, after a bar, those that do not apply. */
static void commission(const char *model, const char *wanted)
{
    struct session *session;
    struct error error;
    struct handover handover = {0};
    struct strbuf story = {0};
    rig = rig_new(model);
    host_lead_s = zone_now(NULL) - (double)sim_bus_now_us(rig->bus) / 1e6;
    rig->env.host_time = host_time;
    rig->env.hooks.password = give_password;
    assert_ok(session_open(&session, &rig->env, &TARGET_ANY, &error), error);
    assert_ok(handover_survey(session, &handover, &error), error);
    for (int round = 0; round < ROUNDS_MAX && handover_next(&handover) != STEP_COUNT; round++) {
        enum handover_step step = handover_next(&handover);
        strbuf_join(&story, " ", handover_step_name(step));
        do_step(session, &handover);
        update(session, &handover, step);
    }
    strbuf_add(&story, " |");
    for (int step = 0; step < STEP_COUNT; step++)
        if (handover.items[step].state == STEP_NOT_APPLICABLE)
            strbuf_join(&story, " ", handover_step_name(step));
    assert_string_equal(strbuf_text(&story), wanted);
    strbuf_free(&story);
    handover_free(&handover);
    session_close(session);
    rig_free(rig);
}

TEST(every_model_can_be_handed_over)
{
    commission("tsrv-043", "clock totals archives mode |");
    commission("ivk-102", "clock totals archives mode |");
    commission("tsrv-010m", "clock totals archives mode |");
    commission("tsr-010", "clock archives mode | totals");
    commission("ersv", "totals totals mode | clock archives");
    commission("vist-hc", "clock | totals archives mode");
    commission("trim", "clock | totals archives mode record");
}

TEST(an_update_follows_the_clock_and_the_settings_into_the_check)
{
    struct session *session;
    struct error error;
    struct handover handover = {0};
    struct write_plan *plan = NULL;
    rig = rig_new("tsrv-043");
    host_lead_s = zone_now(NULL) - (double)sim_bus_now_us(rig->bus) / 1e6 + 600;
    rig->env.host_time = host_time;
    assert_ok(session_open(&session, &rig->env, &TARGET_ANY, &error), error);
    assert_ok(handover_survey(session, &handover, &error), error);
    assert_int_equal(handover_next(&handover), STEP_CHECK);
    assert_ok(clock_prepare(&plan, session, false, &error), error);
    assert_ok(write_commit(plan, session, NULL, &error), error);
    write_plan_free(plan);
    update(session, &handover, STEP_CLOCK);
    assert_int_equal(handover_next(&handover), STEP_TOTALS);

    struct change change = {.param = model_param(session->model, "t1.upper_setpoint"),
                            .text = "140"};
    assert_ok(write_prepare(&plan, session, "set", &change, 1, &error), error);
    assert_ok(write_commit(plan, session, NULL, &error), error);
    write_plan_free(plan);
    assert_ok(handover_update(session, &handover, STEP_SETTINGS, NULL, &error), error);
    assert_int_equal(handover_next(&handover), STEP_CHECK);
    rig_order(rig, "p1.current=2");
    struct check_result findings = {0};
    assert_ok(handover_update(session, &handover, STEP_CHECK, &findings, &error), error);
    assert_int_equal(handover_next(&handover), STEP_CHECK);
    assert_int_equal(findings.errors, 1);
    check_result_free(&findings);
    handover_free(&handover);
    session_close(session);
    rig_free(rig);
}

int main(void)
{
    setenv("XDG_CONFIG_HOME", scratch_path("config"), 1);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_model_can_be_handed_over),
        cmocka_unit_test(an_update_follows_the_clock_and_the_settings_into_the_check)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
