#include "cli/review.h"

#include <stdlib.h>

#include "cli/grid.h"
#include "cli/terminal.h"
#include "export/json.h"
#include "job/backup/backup.h"
#include "job/bus/bus.h"
#include "job/detect/detect.h"
#include "job/session/session.h"
#include "util/text.h"

static size_t count_planned(const struct write_plan *plan)
{
    size_t count = 0;
    for (size_t i = 0; i < plan->row_count; i++)
        count += plan->rows[i].outcome == OUTCOME_PLANNED;
    return count;
}

/* Output ends up in logs, where a secret has no place. */
static struct value shown(const struct param *param, const struct value *value)
{
    return param->tags & TAG_SECRET ? value_none() : *value;
}

static void add_change(struct grid *grid, const struct write_plan *plan, const struct param *param,
                       const struct value *from, const struct value *to)
{
    struct value old_value = shown(param, from);
    struct value new_value = shown(param, to);
    grid_add(grid, param->name);
    grid_add_value(grid, param, plan->before, &old_value);
    grid_add(grid, "→");
    grid_add_value(grid, param, plan->after, &new_value);
}

static void add_row(struct grid *grid, const struct write_plan *plan, const struct write_row *row)
{
    if (!write_plan_is_command(plan)) {
        add_change(grid, plan, row->param, &row->old_value, &row->new_value);
        return;
    }
    grid_add(grid, row->param->name);
    if (plan->command->takes_value && !(row->param->tags & TAG_SECRET))
        grid_add_value(grid, row->param, plan->after, &row->new_value);
}

static void print_review(const struct session *session, const struct write_plan *plan)
{
    terminal_say(write_plan_is_command(plan) ? _("A command for %s %s on %s:")
                                             : _("Changes to %s %s on %s:"),
                 identity_text(&session->identity),
                 label_words(session->serial, session->origin).text, session->line->port);
    struct grid grid = {.indent = 2};
    for (size_t i = 0; i < plan->row_count; i++) {
        const struct write_row *row = &plan->rows[i];
        if (row->outcome != OUTCOME_PLANNED)
            continue;
        add_row(&grid, plan, row);
        GRID_ROW(&grid, phrase_text(row->param->label));
    }
    grid_print(&grid, stderr);
}

static bool is_yes(const char *answer)
{
    static const char *const words[] = {"y", "yes", "д", "да"};
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (text_same(answer, words[i]))
            return true;
    return false;
}

static enum status declined(const struct cli *cli, struct error *error)
{
    return FAIL(error, cancel_requested(cli->env->cancel) ? STATUS_CANCELLED : STATUS_DENIED,
                _("Nothing was written."));
}

/* Frees the prompt. */
static enum status ask_yes_to(const struct cli *cli, char *prompt, struct error *error)
{
    char answer[32];
    bool agreed =
        terminal_ask(cli->env->cancel, prompt, answer, sizeof answer) && is_yes(text_trim(answer));
    free(prompt);
    return agreed ? STATUS_OK : declined(cli, error);
}

static char *count_prompt(size_t count)
{
    return mem_printf(ngettext("Write %zu change? [y/N]", "Write %zu changes? [y/N]", count),
                      count);
}

static enum status ask_yes(const struct cli *cli, const struct write_plan *plan,
                           struct error *error)
{
    return ask_yes_to(cli,
                      write_plan_is_command(plan) ? mem_strdup(_("Run it? [y/N]"))
                                                  : count_prompt(count_planned(plan)),
                      error);
}

static enum status need_terminal(struct error *error)
{
    if (terminal_is_interactive())
        return STATUS_OK;
    return FAIL(error, STATUS_DENIED,
                _("Nothing was written: there is no terminal to ask on. Add --yes to write "
                  "without asking."));
}

enum status review_ask(const struct cli *cli, const char *prompt, struct error *error)
{
    if (args_has(cli->args, OPTION_YES))
        return STATUS_OK;
    TRY(need_terminal(error));
    return ask_yes_to(cli, mem_strdup(prompt), error);
}

static enum status ask_confirm_word(const struct cli *cli, const struct session *session,
                                    const struct write_plan *plan, char typed[VALUE_TEXT_MAX],
                                    struct error *error)
{
    char *prompt =
        mem_printf(_("%s To go on, type %s:"), plan->confirm_reason, write_confirm_word(session));
    bool answered = terminal_ask(cli->env->cancel, prompt, typed, VALUE_TEXT_MAX);
    free(prompt);
    return answered ? STATUS_OK : declined(cli, error);
}

static enum status ask_consent(const struct cli *cli, const struct session *session,
                               const struct write_plan *plan, const char **confirm,
                               char typed[VALUE_TEXT_MAX], struct error *error)
{
    if (need_terminal(error) != STATUS_OK)
        return STATUS_DENIED;
    if (!plan->confirm_reason || *confirm)
        return ask_yes(cli, plan, error);
    enum status status = ask_confirm_word(cli, session, plan, typed, error);
    *confirm = status == STATUS_OK ? text_trim(typed) : NULL;
    return status;
}

enum status review_ask_bus(const struct cli *cli, const struct bus *bus, char *typed, size_t size,
                           struct error *error)
{
    size_t count = bus_count_planned(bus);
    *typed = '\0';
    if (!count)
        return STATUS_OK;
    if (need_terminal(error) != STATUS_OK)
        return STATUS_DENIED;
    enum status status = ask_yes_to(cli, count_prompt(count), error);
    struct strbuf words = {0};
    bus_list_confirmations(bus, &words);
    if (status == STATUS_OK && words.length && !args_has(cli->args, OPTION_CONFIRM)) {
        terminal_say(_("Some clocks move a long way, and are left alone unless you type these: %s"),
                     strbuf_text(&words));
        if (!terminal_ask(cli->env->cancel, ">", typed, size))
            status = declined(cli, error);
    }
    strbuf_free(&words);
    return status;
}

static enum status announce_backup(const struct cli *cli, const struct write_plan *plan,
                                   struct session *session, struct error *error)
{
    if (args_has(cli->args, OPTION_NO_BACKUP)) {
        terminal_say(_("Warning: %s"), _("With --no-backup, nothing is saved first."));
        return STATUS_OK;
    }
    struct strbuf text = {0};
    enum status status = write_estimate_backup(plan, session, &text, error);
    if (status == STATUS_OK)
        terminal_say("%s", strbuf_text(&text));
    strbuf_free(&text);
    return status;
}

static void tell_saved(const struct write_plan *plan, const struct session *session)
{
    struct strbuf counts = {0};
    backup_describe(&counts, plan->backup);
    if (counts.length)
        terminal_say("%s", strbuf_text(&counts));
    if (backup_total(plan->backup).saved)
        terminal_say(_("To see the saved records: meterconf archive NAME --meter '%s'"),
                     session->serial);
    strbuf_free(&counts);
}

static bool must_ask(const struct cli *cli, const struct write_plan *plan)
{
    return count_planned(plan) > 0 && !cli->env->dry_run && !args_has(cli->args, OPTION_YES);
}

enum status review_show(const struct cli *cli, struct session *session,
                        const struct write_plan *plan, struct error *error)
{
    if (must_ask(cli, plan) && terminal_is_interactive())
        print_review(session, plan);
    for (size_t i = 0; i < plan->warning_count; i++)
        job_notice(session->env, _("Warning: %s"), plan->warnings[i]);
    return plan->backup ? announce_backup(cli, plan, session, error) : STATUS_OK;
}

enum status review_write(const struct cli *cli, struct session *session, struct write_plan *plan,
                         const char *confirm, struct error *error)
{
    struct write_consent consent = {.no_backup = args_has(cli->args, OPTION_NO_BACKUP),
                                    .confirm = confirm};
    enum status status = write_commit(plan, session, &consent, error);
    if (plan->backed_up)
        tell_saved(plan, session);
    return status;
}

enum status review_commit(const struct cli *cli, struct session *session, struct write_plan *plan,
                          struct error *error)
{
    char typed[VALUE_TEXT_MAX];
    const char *confirm = args_value(cli->args, OPTION_CONFIRM);
    TRY(review_show(cli, session, plan, error));
    if (must_ask(cli, plan))
        TRY(ask_consent(cli, session, plan, &confirm, typed, error));
    return review_write(cli, session, plan, confirm, error);
}

/* Only a dry run says "planned": otherwise such a row is one that we never came to. */
static enum outcome final_outcome(const struct cli *cli, const struct write_row *row)
{
    bool skipped = row->outcome == OUTCOME_PLANNED && !cli->env->dry_run;
    return skipped ? OUTCOME_NOT_ATTEMPTED : row->outcome;
}

static enum exit_code exit_code_of(enum outcome outcome)
{
    switch (outcome) {
    case OUTCOME_MISMATCH:
    case OUTCOME_UNKNOWN:
        return EXIT_NOT_VERIFIED;
    case OUTCOME_REFUSED:
        return EXIT_REFUSED;
    case OUTCOME_IN_PROGRESS:
    case OUTCOME_UNVERIFIABLE:
        return EXIT_PENDING;
    default:
        return EXIT_DONE;
    }
}

static json_t *shown_json(const struct param *param, const struct value *value)
{
    struct value visible = shown(param, value);
    return json_from_value(param, &visible);
}

json_t *review_json(const struct cli *cli, const struct write_plan *plan)
{
    json_t *rows = json_array();
    for (size_t i = 0; i < plan->row_count; i++) {
        const struct write_row *row = &plan->rows[i];
        const struct param *param = row->param;
        json_t *item = json_add_object(rows);
        json_set_text(item, "name", param->name);
        json_set_text(item, "ref", param->ref);
        json_object_set_new(item, "old", shown_json(param, &row->old_value));
        json_object_set_new(item, "new", shown_json(param, &row->new_value));
        json_object_set_new(item, "read_back", shown_json(param, &row->read_back));
        json_set_text(item, "outcome", outcome_name(final_outcome(cli, row)));
        json_set_text(item, "note", row->note);
    }
    return rows;
}

static void print_outcomes(const struct cli *cli, const struct write_plan *plan)
{
    struct grid grid = {0};
    for (size_t i = 0; i < plan->row_count; i++) {
        const struct write_row *row = &plan->rows[i];
        add_row(&grid, plan, row);
        GRID_ROW(&grid, outcome_text(final_outcome(cli, row)), row->note);
    }
    grid_print(&grid, stdout);
}

static void print_side_effects(const struct write_plan *plan)
{
    if (plan->side_effect_count == 0)
        return;
    terminal_say("%s", _("The meter also changed these by itself:"));
    struct grid grid = {.indent = 2};
    for (size_t i = 0; i < plan->side_effect_count; i++) {
        const struct side_effect *effect = &plan->side_effects[i];
        add_change(&grid, plan, effect->param, &effect->before, &effect->after);
        grid_end_row(&grid);
    }
    grid_print(&grid, stderr);
}

void review_print(struct cli *cli, const struct write_plan *plan)
{
    if (!cli->json)
        print_outcomes(cli, plan);
    print_side_effects(plan);
    for (size_t i = 0; i < plan->row_count; i++)
        cli_raise(cli, exit_code_of(plan->rows[i].outcome));
}

enum status review_and_commit(struct cli *cli, struct session *session, struct write_plan *plan,
                              struct error *error)
{
    enum status status = review_commit(cli, session, plan, error);
    if (cli->json)
        cli_print_json(cli, review_json(cli, plan));
    review_print(cli, plan);
    return status;
}
