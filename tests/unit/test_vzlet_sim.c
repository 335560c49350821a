/* The older Vzlet models, found and read on a simulated line at wire speed. */
#include "support/testing.h"

#include <math.h>
#include <stdio.h>

#include "job/session/session.h"
#include "support/rig.h"

static const char *const specs[] = {"ersv",           "ersv:rs485",      "tsr-010",
                                    "tsr-010:rs232",  "tsr-010:mt200ds", "tsrv-010m",
                                    "tsrv-010m:rs232"};

static struct session *open_session(struct rig *rig)
{
    struct error error;
    struct session *session = NULL;
    assert_ok(session_open(&session, &rig->env, &TARGET_ANY, &error), error);
    assert_string_equal(session->model->info.name, sim_meter_model(rig->meters[0])->info.name);
    return session;
}

static void assert_untouched(const struct rig *rig)
{
    const struct model *model = sim_meter_model(rig->meters[0]);
    for (size_t i = 0; i < model->param_count; i++)
        assert_int_equal(sim_meter_writes(rig->meters[0], &model->params[i]), 0);
    for (size_t i = 0; i < model->command_count; i++)
        assert_int_equal(sim_meter_runs(rig->meters[0], &model->commands[i]), 0);
}

TEST(each_model_is_found_in_each_form_at_each_rate)
{
    for (size_t i = 0; i < COUNT_OF(specs); i++) {
        for (int baud = 19200; baud >= (strstr(specs[i], "ersv") ? 1200 : 600); baud /= 2) {
            char order[32];
            struct rig *rig = rig_new(specs[i]);
            snprintf(order, sizeof order, "baud=%d", baud);
            rig_order(rig, order);
            struct session *session = open_session(rig);
            assert_int_equal(session_route(session).line.baud, baud);
            assert_int_equal(session_route(session).framing,
                             sim_meter_route(rig->meters[0]).framing);
            assert_untouched(rig);
            session_close(session);
            rig_free(rig);
        }
    }
}

TEST(every_setting_reads_as_the_meter_holds_it)
{
    for (size_t i = 0; i < COUNT_OF(specs); i++) {
        struct error error;
        struct rig *rig = rig_new(specs[i]);
        struct session *session = open_session(rig);
        struct param_list all = {0};
        assert_ok(model_resolve(session->model, "*", &all, &error), error);
        assert_ok(session_read(session, &all, &error), error);
        for (size_t k = 0; k < all.count; k++) {
            const struct param *param = all.items[k];
            struct value read = values_get(session->values, param);
            struct value held = sim_meter_get(rig->meters[0], param);
            bool same = read.kind == held.kind &&
                        fabs(read.number - held.number) <= values_step(session->values, param) / 2;
            if (param->setting && !(param->tags & (TAG_CLOCK | TAG_TOTAL)) &&
                ini_find(param->source, "wire.read") && !same)
                fail_msg("%s: %s is %g, not %g", specs[i], param->name, read.number, held.number);
        }
        assert_untouched(rig);
        param_list_free(&all);
        session_close(session);
        rig_free(rig);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_model_is_found_in_each_form_at_each_rate),
        cmocka_unit_test(every_setting_reads_as_the_meter_holds_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
