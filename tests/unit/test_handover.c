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
    for (int round = 0; round < ROUNDS_MAX; round++) {
        handover_free(&handover);
        assert_ok(handover_survey(session, &handover, &error), error);
        if (handover_next(&handover) == STEP_COUNT)
            break;
        strbuf_join(&story, " ", handover_step_name(handover_next(&handover)));
        do_step(session, &handover);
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

int main(void)
{
    setenv("XDG_CONFIG_HOME", scratch_path("config"), 1);
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_model_can_be_handed_over)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
