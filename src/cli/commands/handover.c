/* meterconf handover */
#include <stdlib.h>

#include "cli/commands/commands.h"
#include "cli/connect.h"
#include "cli/grid.h"
#include "cli/terminal.h"
#include "export/json.h"
#include "job/handover/handover.h"
#include "job/visit/visit.h"

#define INDENT 7

/* The command that does a step or looks into it; "" for a step done by hand. The caller frees it.
 */
static char *next_command(const struct handover *handover, enum handover_step step)
{
    const struct handover_item *item = &handover->items[step];
    static const char *const commands[STEP_COUNT] = {
        [STEP_SETTINGS] = "check", [STEP_CHECK] = "check", [STEP_CLOCK] = "clock sync"};
    if (step == STEP_RECORD && handover_next(handover) == STEP_COUNT)
        return mem_strdup("meterconf report -o report.html");
    if (item->state != STEP_TO_DO)
        return mem_strdup("");
    if (item->command)
        return mem_printf("meterconf run %s", item->command->name);
    if (item->field && item->field->level != LEVEL_NONE)
        return mem_printf("meterconf set %s=VALUE", item->field->name);
    return commands[step] ? mem_printf("meterconf %s", commands[step]) : mem_strdup("");
}

static json_t *steps_json(const struct handover *handover)
{
    json_t *rows = json_array();
    for (int step = 0; step < STEP_COUNT; step++) {
        char *command = next_command(handover, step);
        json_t *row = json_add_object(rows);
        json_set_text(row, "id", handover_step_name(step));
        json_set_text(row, "state", handover_state_name(handover->items[step].state));
        json_set_text(row, "title", handover_step_title(step));
        json_set_text(row, "message", strbuf_text(&handover->items[step].seen));
        json_set_text(row, "command", *command ? command : NULL);
        free(command);
    }
    return rows;
}

static void print_steps(const struct handover *handover)
{
    const struct handover_item *items = handover->items;
    for (int step = 0; step < STEP_COUNT; step++) {
        char *command = next_command(handover, step);
        printf("%s %d. %s\n", handover_state_mark(items[step].state), step + 1,
               handover_step_title(step));
        paragraph_print(strbuf_text(&items[step].seen), INDENT);
        if (*command)
            printf("%*s→ %s\n", INDENT, "", command);
        free(command);
    }
    if (items[STEP_TOTALS].state == STEP_TO_DO || items[STEP_ARCHIVES].state == STEP_TO_DO) {
        putchar('\n');
        paragraph_print(_("Reset and clear only at a first commissioning: on a meter in service, "
                          "this is billing data."),
                        0);
    }
}

static enum status survey(struct cli *cli, struct session *session, struct error *error)
{
    struct handover handover = {0};
    enum status status = handover_survey(session, &handover, error);
    if (status == STATUS_OK)
        visit_tell_part(session);
    terminal_clear_progress();
    if (status == STATUS_OK && cli->json)
        cli_print_json(cli, steps_json(&handover));
    else if (status == STATUS_OK)
        print_steps(&handover);
    if (status == STATUS_OK && (handover_next(&handover) != STEP_COUNT ||
                                handover.items[STEP_CLOCK].state == STEP_UNDER_WAY))
        cli_raise(cli, EXIT_FOUND);
    handover_free(&handover);
    return status;
}

enum status cmd_handover(struct cli *cli, struct error *error)
{
    return connect_and_run(cli, survey, error);
}
