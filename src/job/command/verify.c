/* A command's reply proves nothing: only what is read afterwards decides its outcome. */
#include <math.h>
#include <string.h>

#include "job/command/parts.h"
#include "model/command.h"
#include "model/param.h"

struct findings {
    struct strbuf missing, unread; /* sentences, and names */
    bool looked_at_any, lacks_proof;
};

static double elapsed_s(const struct write_single *single)
{
    return (double)(link_now_us(single->session->link) - single->sent_us) / 1e6;
}

static enum status look_for_meter(struct write_single *single, const struct route *home,
                                  int attempts, struct error *error)
{
    struct session *session = single->session;
    struct route routes[] = {*home, write_factory_route(session)};
    size_t count =
        single->plan->command->resets_link && !write_same_route(home, &routes[1]) ? 2 : 1;
    struct link_timing timing = link_timing(session->link);
    link_set_timing(session->link, (struct link_timing){timing.reply_ms, attempts});
    enum status status = STATUS_TIMEOUT;
    for (size_t i = 0; i < count; i++) {
        status = count > 1 ? session_aim(session, &routes[i], error) : STATUS_OK;
        if (status == STATUS_OK)
            status = session_confirm(session, error);
        if (status == STATUS_OK || status == STATUS_PORT_LOST || status == STATUS_BUSY)
            break;
    }
    link_set_timing(session->link, timing);
    if (status != STATUS_OK && count > 1)
        session_aim(session, home, NULL);
    return status;
}

enum status command_await_meter(struct write_single *single, struct error *error)
{
    struct route home = session_route(single->session);
    enum status status;
    /* Silence is expected, so each route gets one attempt. A final look has all the retries, in
     * case the line is bad. */
    do
        status = look_for_meter(single, &home, 1, error);
    while (write_wait_again(&single->wait, &status, true, error));
    if (status == STATUS_TIMEOUT || status == STATUS_BAD_FRAME)
        status = look_for_meter(single, &home, link_timing(single->session->link).attempts, error);
    if (status == STATUS_BUSY || !write_failure_may_pass(status))
        return status;
    return FAIL(error, STATUS_TIMEOUT,
                _("The meter has not answered for %lld s since the command. Look for it "
                  "with the scan command."),
                (long long)((single->wait.until_us - single->wait.since_us) / 1000000));
}

static void find_missing(struct findings *findings, const struct session *session,
                         const struct param_list *params)
{
    for (size_t i = 0; i < params->count; i++) {
        struct value value = values_get(session->values, params->items[i]);
        strbuf_join(&findings->missing, " ", "");
        strbuf_printf(&findings->missing, _("%s is %s."), params->items[i]->name,
                      param_words(params->items[i], session->values, &value).text);
    }
}

/* A small total looks reset whether or not it was, so at least one total must have gone down. */
static bool totals_only_ran_on(const struct write_single *single)
{
    const struct command *command = single->plan->command;
    bool any = false;
    for (size_t i = 0; i < command->reset_count; i++) {
        struct value before = values_get(single->plan->before, command->resets[i].total);
        struct value after = values_get(single->session->values, command->resets[i].total);
        if (!value_is_true(&before) || after.kind != VALUE_NUMBER)
            continue;
        if (fabs(after.number) < fabs(before.number))
            return false;
        any = true;
    }
    return any;
}

static void check_values(const struct write_single *single, struct findings *findings,
                         struct param_list *wrong, bool *failed)
{
    const struct command *command = single->plan->command;
    const struct session *session = single->session;
    struct command_evidence evidence = {single->plan->before, session->values,
                                        single->row->new_value, elapsed_s(single)};
    findings->lacks_proof = totals_only_ran_on(single);
    for (size_t i = 0; i < command->check_count + command->reset_count; i++) {
        bool is_total = i >= command->check_count;
        const struct command_check *check =
            is_total ? &command->resets[i - command->check_count] : &command->checks[i];
        struct value holds = is_total ? command_total_was_reset(command, check, &evidence)
                                      : command_check_holds(check, &evidence);
        findings->looked_at_any = true;
        if (!is_total && strcmp(check->name, COMMAND_PROOF) == 0) {
            findings->lacks_proof |= !value_is_true(&holds);
            continue;
        }
        *failed |= holds.kind != VALUE_NONE && !value_is_true(&holds);
        if (holds.kind == VALUE_NONE)
            strbuf_join(&findings->unread, ", ", check->name);
        else if (!value_is_true(&holds) && is_total)
            param_list_add(wrong, check->total);
        else if (!value_is_true(&holds))
            command_list_names(session->model, check->expr, wrong);
    }
}

static enum status check_archives(struct write_single *single, struct findings *findings,
                                  struct error *error)
{
    const struct command *command = single->plan->command;
    for (size_t i = 0; i < command->clear_count; i++) {
        const struct archive *archive = model_archive(single->session->model, command->clears[i]);
        bool cleared = false;
        enum status status = archive ? command_archive_is_cleared(single, archive, &cleared, error)
                                     : STATUS_UNSUPPORTED;
        findings->looked_at_any = true;
        if (status == STATUS_UNSUPPORTED) {
            strbuf_join(&findings->unread, ", ", command->clears[i]);
        } else if (status != STATUS_OK) {
            return status;
        } else if (!cleared) {
            strbuf_join(&findings->missing, " ", "");
            strbuf_printf(&findings->missing, _("The archive %s still has records."),
                          archive->name);
        }
    }
    return STATUS_OK;
}

static enum status gather(struct write_single *single, struct findings *findings,
                          struct error *error)
{
    struct session *session = single->session;
    const struct command *command = single->plan->command;
    struct param_list params = {0}, wrong = {0};
    command_list_inputs(session->model, command, &params);
    for (size_t i = 0; i < command->target.affects.count; i++)
        param_list_add(&params, command->target.affects.items[i]);
    enum status status = session_read_available(session, &params, error);
    bool failed = false;
    if (status == STATUS_OK)
        check_values(single, findings, &wrong, &failed);
    if (failed && !wrong.count)
        strbuf_add(&findings->missing, _("A check of the descriptor failed."));
    find_missing(findings, session, &wrong);
    param_list_free(&params);
    param_list_free(&wrong);
    return status == STATUS_OK ? check_archives(single, findings, error) : status;
}

/* Where the link is all that a command resets, the route that the meter is on is the evidence. */
static void check_link(const struct write_single *single, const struct route *home,
                       struct findings *findings)
{
    struct route now = session_route(single->session);
    struct route factory = write_factory_route(single->session);
    /* A framing with no address is answered whatever the meter's address is. */
    if (now.framing == FRAMING_VZLET_232 && factory.framing == now.framing)
        now.address = factory.address = home->address;
    if (!single->plan->command->resets_link || findings->looked_at_any ||
        write_same_route(home, &factory))
        return;
    findings->looked_at_any = true;
    if (!write_same_route(&now, &factory))
        strbuf_add(&findings->missing, _("The meter still answers at its old link settings."));
}

static bool is_proven(const struct findings *findings)
{
    return findings->looked_at_any && !findings->missing.length && !findings->unread.length &&
           !findings->lacks_proof;
}

static enum outcome judge(const struct write_single *single, const struct findings *findings)
{
    struct write_row *row = single->row;
    if (findings->missing.length) {
        write_add_note(row, _("The effect is not there. %s"), strbuf_text(&findings->missing));
        return OUTCOME_MISMATCH;
    }
    if (is_proven(findings))
        return OUTCOME_VERIFIED;
    if (findings->unread.length)
        write_add_note(row, _("These could not be checked: %s."), strbuf_text(&findings->unread));
    else if (findings->lacks_proof)
        write_add_note(row, _("What the command changes looks as it did before. Either it was in "
                              "that state already, or the command was not carried out."));
    else
        write_add_note(row, _("The meter offers no way to see the effect."));
    if (write_was_taken(single->delivery))
        return OUTCOME_UNVERIFIABLE;
    write_add_note(row, _("No reply to the command came, and it was not sent again."));
    return OUTCOME_UNKNOWN;
}

static void list_side_effects(struct write_single *single)
{
    struct write_plan *plan = single->plan;
    const struct param_list *affects = &plan->command->target.affects;
    for (size_t i = 0; i < plan->command->reset_count && single->row->outcome == OUTCOME_VERIFIED;
         i++) {
        const struct param *total = plan->command->resets[i].total;
        struct side_effect effect = {total, values_get(plan->before, total),
                                     values_get(single->session->values, total)};
        if (value_is_true(&effect.before))
            write_add_side_effect(plan, &effect);
    }
    for (size_t i = 0; i < affects->count; i++) {
        const struct param *param = affects->items[i];
        struct side_effect effect = {param, values_get(plan->before, param),
                                     values_get(single->session->values, param)};
        if (param->setting && !param_runs_by_itself(param) && !(param->tags & TAG_SECRET) &&
            !param_same_or_none(param, plan->before, &effect.before, &effect.after))
            write_add_side_effect(plan, &effect);
    }
}

static void clear_findings(struct findings *findings)
{
    strbuf_free(&findings->missing);
    strbuf_free(&findings->unread);
    *findings = (struct findings){0};
}

/* The meter may answer for a moment before it falls silent, so nothing fails before time is up. */
static enum status await_effect(struct write_single *single, const struct route *home,
                                struct findings *findings, struct error *error)
{
    enum status status;
    do {
        status = command_await_meter(single, error);
        if (status != STATUS_OK)
            return status;
        clear_findings(findings);
        status = gather(single, findings, error);
        check_link(single, home, findings);
    } while (write_wait_again(&single->wait, &status,
                              !findings->missing.length && !findings->lacks_proof, error));
    return status;
}

enum status command_verify(struct write_single *single, struct error *error)
{
    struct route home = session_route(single->session);
    struct findings findings = {0};
    enum status status = await_effect(single, &home, &findings, error);
    if (status == STATUS_OK && single->delivery == STATUS_BUSY && !is_proven(&findings))
        status = write_single_put_off(single, error);
    if (status == STATUS_OK)
        single->row->outcome = judge(single, &findings);
    clear_findings(&findings);
    if (status != STATUS_OK)
        return status;
    struct route now = session_route(single->session);
    if (!write_same_route(&home, &now))
        write_add_note(single->row, _("The meter is now at address %d, %d baud."), now.address,
                       now.line.baud);
    list_side_effects(single);
    return STATUS_OK;
}
