/* Commands and the password, on a virtual line. */
#include <stdlib.h>

#include "driver/registry/registry.h"
#include "driver/writer.h"
#include "job/archive/archive.h"
#include "job/command/command.h"
#include "support/write_bench.h"
#include "util/text.h"

static const char descriptor[] =
    "[model]\nformat = 1\nname = doer\ntitle = Doer\nident = DOER\nbauds = 4800, 2400\n"
    "[param relay]\nregister = 300001\n[param starts]\nregister = 300002\n"
    "[param address]\nregister = 400001\nlevel = work\nmin = 1\nmax = 247\nlink_role = address\n"
    "[command test-relay]\nregister = 400002\nlevel = work\ntakes_value = yes\nmin = 1\nmax = 4\n"
    "tags = live_output\nverify = relay == argument\n"
    "[command restart]\nregister = 400003\nlevel = work\nsilent_s = 40\n"
    "verify = starts == before.starts + 1 && elapsed > 20\n"
    "[command beep]\nregister = 400004\nlevel = work\n"
    "[command hang]\nregister = 400005\nlevel = work\nsilent_s = 10\nverify = 1\n"
    "[command reset-link]\nregister = 400006\nlevel = work\nresets_link = yes\n";

static const char profile[] = "[sim]\nformat = 1\n[after test-relay]\nrelay = argument\n"
                              "[after restart]\nstarts = starts + 1\n"
                              "[command restart, hang]\nsilent_s = 25\n";

static void start(const char *specs)
{
    rig_install("doer", descriptor, profile);
    bench_restart(specs);
}

static enum status prepare(const char *name, const char *value)
{
    const struct command *command;
    assert_ok(command_find(bench.session, name, &command, &bench.error), bench.error);
    write_plan_free(bench.plan);
    return command_prepare(&bench.plan, bench.session, command, value, &bench.error);
}

static enum status run(const char *name, const char *value)
{
    assert_ok(prepare(name, value), bench.error);
    struct write_consent consent = {.no_backup = true,
                                    .confirm = write_confirm_word(bench.session)};
    return write_commit(bench.plan, bench.session, &consent, &bench.error);
}

TEST(an_argument_is_required_checked_and_verified)
{
    start("doer");
    assert_int_equal(prepare("test-relay", NULL), STATUS_INVALID);
    assert_contains(bench.error.message, "1…4");
    assert_int_equal(prepare("test-relay", "5"), STATUS_INVALID);
    assert_int_equal(prepare("beep", "1"), STATUS_INVALID);
    assert_ok(run("test-relay", "3"), bench.error);
    assert_contains(bench_warnings(), "relays may move");
    assert_true(rig_number(bench.rig, "relay") == 3);
    assert_string_equal(bench_history(), "test-relay:verified");
}

static size_t waiting_reports;

static void count_progress(void *context, const struct progress *progress)
{
    (void)context;
    waiting_reports += progress->total == 40;
}

static void assert_intent_is_recorded(void)
{
    assert_string_equal(bench_history(), "restart:unknown");
}

TEST(the_intent_goes_first_and_the_silence_is_waited_out_with_no_resend)
{
    start("doer");
    bench.rig->env.hooks.progress = count_progress;
    bench.after_write = assert_intent_is_recorded;
    bench.lose_replies = 1;
    assert_ok(run("restart", NULL), bench.error);
    assert_string_equal(bench_history(), "restart:verified");
    assert_int_equal(bench.write_requests, 1);
    assert_true(waiting_reports >= 5);
}

TEST(a_lost_command_is_a_mismatch_and_is_not_resent)
{
    start("doer");
    bench.lose_requests = 1;
    assert_int_equal(run("restart", NULL), STATUS_REFUSED);
    assert_string_equal(bench_history(), "restart:mismatch");
    assert_contains(bench.plan->rows->note, "starts is 0");
    assert_int_equal(bench.write_requests, 1);
}

TEST(with_nothing_to_look_at_only_a_reply_makes_it_unverifiable)
{
    start("doer");
    assert_ok(run("beep", NULL), bench.error);
    bench.lose_replies = 1;
    assert_int_equal(run("beep", NULL), STATUS_REFUSED);
    assert_string_equal(bench_history(), "beep:unverifiable beep:unknown");
}

TEST(a_meter_that_stays_silent_leaves_it_unknown_and_no_later_read_verifies_it)
{
    start("doer");
    text_copy(bench.session->serial, sizeof bench.session->serial, "boiler");
    text_copy(bench.session->label, sizeof bench.session->label, "boiler");
    assert_int_equal(run("hang", NULL), STATUS_TIMEOUT);
    assert_string_equal(bench_history(), "hang:unknown");
    sim_bus_wait(bench.rig->bus, 30000000);
    write_settle_unknown(bench.session);
    assert_string_equal(bench_history(), "hang:unverifiable");
    assert_contains(strbuf_text(&bench.notices), "The command hang");
}

TEST(a_meter_is_followed_to_the_factory_link_unless_that_is_taken)
{
    start("doer");
    assert_ok(bench_set("address=7"), bench.error);
    assert_ok(run("reset-link", NULL), bench.error);
    assert_int_equal(session_route(bench.session).address, 1);
    assert_ok(bench_set("address=7"), bench.error);
    rig_order(bench.rig, "ignore=reset-link");
    assert_int_equal(run("reset-link", NULL), STATUS_REFUSED);
    assert_ok(sim_bus_add(bench.rig->bus, "doer@1", NULL, &bench.error), bench.error);
    assert_int_equal(prepare("reset-link", NULL), STATUS_INVALID);
    assert_string_equal(
        bench_history(),
        "address:verified reset-link:verified address:verified reset-link:mismatch");
}

TEST(totals_hold_no_more_than_has_flowed_since)
{
    start("tsrv-043");
    assert_ok(run("reset-totals", NULL), bench.error);
    assert_contains(bench.plan->rows->note, "waived. The totals were: flow1.volume 691920");
    assert_true(bench.plan->side_effects[0].before.number > 69192061);
    sim_bus_wait(bench.rig->bus, 600000000);
    rig_order(bench.rig, "ignore=reset-totals");
    assert_int_equal(run("reset-totals", NULL), STATUS_REFUSED);
    assert_contains(bench.plan->rows->note, "flow1.volume is");
    assert_string_equal(bench_history(), "reset-totals:verified reset-totals:mismatch");
}

TEST(small_totals_that_only_ran_on_prove_no_reset)
{
    start("tsrv-043");
    assert_ok(run("reset-totals", NULL), bench.error);
    sim_bus_wait(bench.rig->bus, 12000000);
    rig_order(bench.rig, "ignore=reset-totals");
    assert_ok(run("reset-totals", NULL), bench.error);
    assert_string_equal(bench_history(), "reset-totals:verified reset-totals:unverifiable");
}

static size_t count_records(const char *name, bool saved)
{
    struct model *model = NULL;
    struct records *records = NULL;
    struct archive_range all = {0};
    struct session *session = bench.session;
    assert_ok(saved ? archive_load_saved(session->env, NULL, "1400123", name, &all, &model,
                                         &records, &bench.error)
                    : archive_read(session, model_archive(session->model, name), &all, &records,
                                   &bench.error),
              bench.error);
    size_t count = records_count(records);
    records_free(records);
    model_free(model);
    return count;
}

TEST(every_archive_is_saved_before_it_is_cleared)
{
    start("tsrv-043");
    struct job_env *env = &bench.rig->env;
    env->transient = true; /* so that the snapshot stays out of the state folder */
    assert_ok(prepare("clear-archives", NULL), bench.error);
    assert_ok(bench_commit("1400123"), bench.error);
    assert_string_equal(bench_history(), "clear-archives:verified");
    assert_contains(bench.plan->rows->note, "were saved");
    assert_true(count_records("hourly", true) > 1000);
    assert_true(count_records("journal", true) > 0);
    assert_true(count_records("hourly", false) <= 1);
}

TEST(a_record_that_is_made_during_the_saving_is_saved_too)
{
    start("tsrv-043");
    bench.rig->env.transient = true;
    rig_order(bench.rig, "clock=2036-01-15 12:59:00");
    rig_order(bench.rig, "hourly:count=300"); /* two minutes on the wire */
    assert_ok(prepare("clear-archives", NULL), bench.error);
    assert_ok(bench_commit("1400123"), bench.error);
    assert_int_equal(count_records("hourly", true), 301);
}

TEST(a_record_from_after_the_clearing_is_no_mismatch_but_one_from_before_is)
{
    start("tsrv-043");
    rig_order(bench.rig, "clock=2036-01-15 12:59:58");
    assert_ok(run("clear-archives", NULL), bench.error);
    assert_int_equal(count_records("hourly", false), 1);
    sim_bus_wait(bench.rig->bus, 60000000);
    rig_order(bench.rig, "ignore=clear-archives");
    assert_int_equal(run("clear-archives", NULL), STATUS_REFUSED);
    assert_contains(bench.plan->rows->note, "hourly still has records");
    assert_string_equal(bench_history(), "clear-archives:verified clear-archives:mismatch");
}

static enum status run_confirmed(const struct command *command)
{
    const char *value = !command->takes_value ? NULL : "1";
    assert_ok(prepare(command->name, value), bench.error);
    struct write_consent consent = {.no_backup = true,
                                    .confirm = write_confirm_word(bench.session)};
    return write_commit(bench.plan, bench.session, &consent, &bench.error);
}

static const struct command *start_for_command(const char *spec, size_t index)
{
    start(spec);
    bench.rig->env.expert = true;
    const struct model *model = bench.session->model;
    if (index >= model->command_count)
        return NULL;
    const struct command *command = &model->commands[index];
    char *order = mem_printf("level=%s", model->levels[command->target.level].name);
    if (model->level_needs.count)
        rig_order(bench.rig, order);
    free(order);
    return command;
}

static const char *const commanded[] = {"tsrv-043",     "tsrv-033",     "ivk-102",
                                        "ivk-102:fw10", "ivk-102:fw00", "tsr-010",
                                        "tsrv-010m",    "ersv",         "trim"};

TEST(every_shipped_command_is_carried_out_and_verified_if_it_has_a_check)
{
    for (size_t m = 0; m < COUNT_OF(commanded); m++) {
        const struct command *command;
        for (size_t i = 0; (command = start_for_command(commanded[m], i)); i++) {
            if (command->internal)
                continue;
            run_confirmed(command);
            bool has_check = command->check_count || command->reset_count || command->clear_count;
            if (bench.plan->rows->outcome !=
                    (has_check ? OUTCOME_VERIFIED : OUTCOME_UNVERIFIABLE) ||
                !sim_meter_runs(bench.rig->meters[0], command))
                fail_msg("%s: %s %s", commanded[m], bench_history(), bench.plan->rows->note);
            assert_contains(bench_history(), command->name);
        }
    }
}

/* One command may be made of others. */
static void ignore_every_command(void)
{
    const struct model *model = bench.session->model;
    for (size_t i = 0; i < model->command_count; i++) {
        char *order = mem_printf("ignore=%s", model->commands[i].name);
        rig_order(bench.rig, order);
        free(order);
    }
}

TEST(no_destructive_command_that_is_ignored_passes_for_verified)
{
    for (size_t m = 0; m < COUNT_OF(commanded); m++) {
        const struct command *command;
        for (size_t i = 0; (command = start_for_command(commanded[m], i)); i++) {
            if (command->internal || !command->destructive)
                continue;
            ignore_every_command();
            run_confirmed(command);
            enum outcome outcome = bench.plan->rows->outcome;
            bool erases = command->reset_count || command->clear_count;
            if (outcome == OUTCOME_VERIFIED || (erases && outcome != OUTCOME_MISMATCH))
                fail_msg("%s: %s %s", commanded[m], bench_history(), bench.plan->rows->note);
            assert_contains(bench_warnings(), "lost for good");
        }
    }
}

TEST(empty_archives_alone_do_not_prove_a_reset_of_the_settings)
{
    start("tsrv-043");
    assert_ok(run("clear-archives", NULL), bench.error);
    rig_order(bench.rig, "ignore=reset-settings");
    assert_ok(run("reset-settings", NULL), bench.error);
    assert_string_equal(bench_history(), "clear-archives:verified reset-settings:unverifiable");
    assert_contains(bench.plan->rows->note, "as it did before");
}

TEST(an_interrupted_saving_sends_nothing)
{
    start("tsrv-043");
    assert_ok(prepare("clear-archives", NULL), bench.error);
    cancel_request(bench.rig->env.cancel);
    assert_int_equal(bench_commit("1400123"), STATUS_CANCELLED);
    assert_contains(bench.error.message, "could not all be saved");
    assert_int_equal(bench.write_requests, 0);
}

TEST(confirmation_level_and_modes_hold)
{
    start("tsrv-043");
    assert_ok(prepare("clear-archives", NULL), bench.error);
    assert_contains(bench_warnings(), "the hourly, daily and monthly archives");
    assert_int_equal(bench_commit(NULL), STATUS_DENIED);
    assert_int_equal(bench_commit("1400124"), STATUS_DENIED);
    sim_bus_wait(bench.rig->bus, 5000000);
    rig_order(bench.rig, "level=work");
    struct write_consent consent = {.no_backup = true, .confirm = "1400123"};
    assert_int_equal(write_commit(bench.plan, bench.session, &consent, NULL), STATUS_DENIED);
    rig_order(bench.rig, "level=service");
    assert_int_equal(prepare("factory-reset", NULL), STATUS_DENIED);
    assert_int_equal(prepare("restart", NULL), STATUS_DENIED);
    bench.rig->env.dry_run = true;
    assert_ok(run("clear-archives", NULL), bench.error);
    bench.rig->env.read_only = true;
    assert_int_equal(prepare("display-off", NULL), STATUS_DENIED);
    assert_int_equal(bench.write_requests, 0);
    assert_string_equal(bench_history(), "");
}

static struct {
    const char *typed;
    unsigned asked, tried;
} password;

static bool give_password(void *context, char *out, size_t size)
{
    (void)context;
    password.asked++;
    text_copy(out, size, password.typed);
    return *out;
}

static enum status check_digits(const char *text, struct error *error)
{
    return strspn(text, "0123456789") == strlen(text) ? STATUS_OK
                                                      : FAIL(error, STATUS_INVALID, "Digits.");
}

static enum status write_with_password(struct meter *meter, struct write_item *items, size_t count,
                                       struct error *error)
{
    password.tried++;
    if (strcmp(meter->password, "123456") == 0)
        return driver_find("modbus")->writer->write(meter, items, count, error);
    items->sent = true;
    return items->status = STATUS_DENIED;
}

TEST(a_password_is_asked_for_once_and_a_wrong_one_is_tried_once)
{
    static struct driver guarded;
    guarded = *bench.session->meter.driver;
    guarded.check_password = check_digits;
    static struct driver_writer writer;
    writer = *guarded.writer;
    writer.write = write_with_password;
    guarded.writer = &writer;
    bench.session->meter.driver = &guarded;
    bench.rig->env.hooks.password = give_password;
    password.typed = "";
    assert_ok(bench_set("a=0"), bench.error);
    assert_int_equal(password.asked, 0);
    assert_int_equal(bench_set("a=1"), STATUS_DENIED);
    password.typed = "abc";
    assert_int_equal(bench_set("a=1"), STATUS_INVALID);
    password.typed = "654321";
    assert_int_equal(bench_set("a=1; c=1"), STATUS_REFUSED);
    assert_contains(bench_row("a")->note, "password");
    assert_int_equal(password.tried, 1);
    password.typed = "123456";
    assert_ok(bench_set("a=1"), bench.error);
    assert_ok(bench_set("a=2"), bench.error);
    assert_int_equal(password.asked, 4);
    assert_string_equal(bench_history(),
                        "a:unchanged a:refused c:not-attempted a:verified a:verified");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BENCH_TEST(an_argument_is_required_checked_and_verified),
        BENCH_TEST(the_intent_goes_first_and_the_silence_is_waited_out_with_no_resend),
        BENCH_TEST(a_lost_command_is_a_mismatch_and_is_not_resent),
        BENCH_TEST(with_nothing_to_look_at_only_a_reply_makes_it_unverifiable),
        BENCH_TEST(a_meter_that_stays_silent_leaves_it_unknown_and_no_later_read_verifies_it),
        BENCH_TEST(a_meter_is_followed_to_the_factory_link_unless_that_is_taken),
        BENCH_TEST(totals_hold_no_more_than_has_flowed_since),
        BENCH_TEST(small_totals_that_only_ran_on_prove_no_reset),
        BENCH_TEST(every_archive_is_saved_before_it_is_cleared),
        BENCH_TEST(a_record_that_is_made_during_the_saving_is_saved_too),
        BENCH_TEST(a_record_from_after_the_clearing_is_no_mismatch_but_one_from_before_is),
        BENCH_TEST(every_shipped_command_is_carried_out_and_verified_if_it_has_a_check),
        BENCH_TEST(no_destructive_command_that_is_ignored_passes_for_verified),
        BENCH_TEST(empty_archives_alone_do_not_prove_a_reset_of_the_settings),
        BENCH_TEST(an_interrupted_saving_sends_nothing),
        BENCH_TEST(confirmation_level_and_modes_hold),
        BENCH_TEST(a_password_is_asked_for_once_and_a_wrong_one_is_tried_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
