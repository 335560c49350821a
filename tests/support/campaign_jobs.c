/* Invents the jobs of a visit. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "job/clock_sync/clock_sync.h"
#include "job/command/command.h"
#include "model/param.h"
#include "support/campaign_parts.h"
#include "util/walltime.h"

#define READ_MAX 12
#define CHANGES_MAX 4
#define CLOCK_DRIFT_MAX_S 90
#define AGEING_S "7200"

static const struct param *pick_param(void)
{
    return &visit.session->model->params[campaign_roll(visit.session->model->param_count)];
}

static enum status read_some(struct error *error)
{
    struct param_list params = {0};
    for (size_t count = 1 + campaign_roll(READ_MAX); count > 0; count--)
        param_list_add(&params, pick_param());
    enum status status = session_read(visit.session, &params, error);
    param_list_free(&params);
    return status;
}

static struct value invent_value(const struct param *param, const struct values *state)
{
    const struct choice_list *choices = param_choices(param, state);
    const struct choice *choice =
        choices && choices->count ? &choices->items[campaign_roll(choices->count)] : NULL;
    if (choice)
        return value_number(param->kind == KIND_FLAGS ? ldexp(1, (int)choice->code)
                                                      : (double)choice->code);
    if (param->kind == KIND_TIME)
        return value_number(CAMPAIGN_START_TIME + 86400.0 * (double)campaign_roll(300));
    if (param->kind == KIND_TEXT) {
        char text[8];
        snprintf(text, sizeof text, "%zu", campaign_roll(1000));
        return value_text(text);
    }
    double min, max;
    param_limits(param, state, &min, &max);
    min = fmax(min, fmin(-1000, max));
    max = fmin(max, min + 10000);
    double number = min + (max - min) * erand48(visit.random);
    struct value value = value_number(round(number * 100) / 100);
    return param_round(param, state, &value);
}

/* The meter's memory only spares us changes that validation would turn down. */
static bool invent_change(struct change *change)
{
    const struct param *param = pick_param();
    const struct param *own = model_param(visit.meter->model, param->name);
    const struct values *state = visit.meter->values;
    if (param == visit.session->model->clock || param_check_access(own, state, NULL) != STATUS_OK ||
        !values_is_fitted(state, own))
        return false;
    *change = (struct change){.param = param, .wanted = invent_value(own, state)};
    return param_check_value(own, state, &change->wanted, NULL) == STATUS_OK;
}

static enum status prepare_changes(struct write_plan **plan, struct error *error)
{
    struct change changes[CHANGES_MAX];
    size_t count = 0, wanted = 1 + campaign_roll(CHANGES_MAX);
    for (int pick = 0; pick < CAMPAIGN_PICKS_MAX && count < wanted; pick++)
        count += invent_change(&changes[count]);
    return count ? write_prepare(plan, visit.session, "set", changes, count, error)
                 : STATUS_INVALID;
}

static enum status prepare_command(struct write_plan **plan, struct error *error)
{
    const struct model *model = visit.session->model;
    if (!model->command_count)
        return STATUS_INVALID;
    const struct command *command = &model->commands[campaign_roll(model->command_count)];
    struct value argument = invent_value(&command->target, NULL);
    struct strbuf text = {0};
    param_format(&text, &command->target, NULL, &argument);
    enum status status = command_prepare(plan, visit.session, command,
                                         command->takes_value ? strbuf_text(&text) : NULL, error);
    strbuf_free(&text);
    return status;
}

void campaign_set_clock(double time)
{
    char text[WALLTIME_TEXT_MAX];
    walltime_format(text, (int64_t)time, ' ');
    if (visit.meter->model->clock)
        campaign_order_meter(visit.meter->model->clock->name, text);
}

/* The meter is given something to clear, or to correct. */
enum campaign_job campaign_choose_job(void)
{
    size_t dice = campaign_roll(20);
    if (dice < 17)
        return dice < 8 ? JOB_READ : JOB_WRITE;
    if (dice < 19) {
        campaign_order_meter("wait", AGEING_S);
        visit.host_lead_s += strtod(AGEING_S, NULL);
        return JOB_COMMAND;
    }
    campaign_set_clock(campaign_host_time() + (double)campaign_roll(2 * CLOCK_DRIFT_MAX_S) -
                       CLOCK_DRIFT_MAX_S);
    return JOB_CLOCK;
}

enum status campaign_start_job(enum campaign_job job, struct write_plan **plan, struct error *error)
{
    switch (job) {
    case JOB_READ:
        return read_some(error);
    case JOB_WRITE:
        return prepare_changes(plan, error);
    case JOB_COMMAND:
        return prepare_command(plan, error);
    default:
        return clock_prepare(plan, visit.session, false, error);
    }
}
