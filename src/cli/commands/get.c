/* meterconf get [NAME...] */
#include <string.h>

#include "cli/commands/commands.h"
#include "cli/connect.h"
#include "cli/grid.h"
#include "cli/terminal.h"
#include "export/json.h"
#include "job/visit/visit.h"
#include "model/param.h"
#include "util/str.h"

/* Debug registers and secrets are read only when they are named exactly. */
static bool is_listed(const struct cli *cli, const struct param *param)
{
    return !(param->tags & TAG_SECRET) && (cli->env->expert || !(param->tags & TAG_EXPERT));
}

static enum status select_name(const struct cli *cli, const struct model *model, const char *name,
                               struct param_list *params, struct error *error)
{
    struct param_list matches = {0};
    size_t taken = 0;
    enum status status = model_resolve(model, name, &matches, error);
    for (size_t i = 0; i < matches.count; i++) {
        if (!strchr(name, '*') || is_listed(cli, matches.items[i])) {
            param_list_add(params, matches.items[i]);
            taken++;
        }
    }
    param_list_free(&matches);
    if (status == STATUS_OK && taken == 0)
        return FAIL(error, STATUS_INVALID,
                    _("\"%s\" matches only hidden parameters. Name them, or add --expert."), name);
    return status;
}

static enum status select_params(const struct cli *cli, const struct model *model,
                                 struct param_list *params, struct error *error)
{
    const struct words *names = &cli->args->operands;
    if (names->count == 0)
        return select_name(cli, model, "*", params, error);
    enum status status = STATUS_OK;
    for (size_t i = 0; i < names->count; i++) {
        struct error problem;
        if (select_name(cli, model, names->items[i], params, &problem) != STATUS_OK) {
            error_append(error, "%s", problem.message);
            status = STATUS_INVALID;
        }
    }
    return status;
}

/* A computed text, such as a formula, must not change with the language. */
static json_t *value_json(const struct values *values, const struct param *param)
{
    i18n_hold_english(true);
    struct value value = values_get(values, param);
    i18n_hold_english(false);
    return json_from_value(param, &value);
}

static json_t *values_json(const struct values *values, const struct param_list *params)
{
    json_t *rows = json_array();
    for (size_t i = 0; i < params->count; i++) {
        const struct param *param = params->items[i];
        struct value value = values_get(values, param);
        struct strbuf text = {0};
        param_format(&text, param, values, &value);
        json_t *item = json_add_object(rows);
        json_set_text(item, "name", param->name);
        json_set_text(item, "ref", param->ref);
        json_object_set_new(item, "value", value_json(values, param));
        json_set_text(item, "text", strbuf_text(&text));
        json_set_text(item, "unit", param->unit.en);
        json_object_set_new(item, "valid", json_boolean(values_state(values, param) == STATE_GOOD));
        strbuf_free(&text);
    }
    return rows;
}

static void print_values(const struct values *values, const struct param_list *params)
{
    struct grid grid = {0};
    for (size_t i = 0; i < params->count; i++) {
        const struct param *param = params->items[i];
        struct value value = values_get(values, param);
        grid_add(&grid, param->name);
        grid_add(&grid, param->ref);
        grid_add_value(&grid, param, values, &value);
        GRID_ROW(&grid, values_state(values, param) == STATE_INVALID ? _("not valid") : "",
                 phrase_text(param->label));
    }
    grid_print(&grid, stdout);
}

static bool has_any_value(const struct values *values, const struct param_list *params)
{
    for (size_t i = 0; i < params->count; i++)
        if (values_state(values, params->items[i]) == STATE_GOOD)
            return true;
    return false;
}

static bool is_named(const struct cli *cli, const struct param *param)
{
    const struct words *names = &cli->args->operands;
    for (size_t i = 0; i < names->count; i++)
        if (str_same(names->items[i], param->name) || strcmp(names->items[i], param->ref) == 0)
            return true;
    return false;
}

/* A part that the unit lacks is listed, with no value, only when it is asked for by name. */
static void drop_unfitted(const struct cli *cli, const struct values *values,
                          struct param_list *params)
{
    size_t kept = 0;
    for (size_t i = 0; i < params->count; i++)
        if (values_is_fitted(values, params->items[i]) || is_named(cli, params->items[i]))
            params->items[kept++] = params->items[i];
    params->count = kept;
}

/* A value is still worth showing without its unit, so a failure here is passed over. */
static void read_units(struct session *session, const struct param_list *params)
{
    struct param_list inputs = {0};
    for (size_t i = 0; i < params->count; i++) {
        const struct param_list *needs = &params->items[i]->checked_with;
        for (size_t k = 0; params->items[i]->unit_now && k < needs->count; k++)
            if (!session_has_read(session, needs->items[k]))
                param_list_add(&inputs, needs->items[k]);
    }
    if (inputs.count)
        session_read(session, &inputs, NULL);
    param_list_free(&inputs);
}

static enum status read_and_print(struct cli *cli, struct session *session,
                                  struct param_list *params, struct error *error)
{
    enum status status = session_read(session, params, error);
    if (status != STATUS_OK && status != STATUS_REFUSED)
        return status;
    if (status == STATUS_OK && visit_is_covered(session, params))
        visit_tell(session);
    else
        visit_tell_part(session);
    drop_unfitted(cli, session->values, params);
    if (params->count == 0)
        return FAIL(error, STATUS_INVALID,
                    _("All of those belong to parts that this meter does not have."));
    if (!cli->json)
        read_units(session, params);
    if (cli->json)
        cli_print_json(cli, values_json(session->values, params));
    else
        print_values(session->values, params);

    bool asked_for_all = cli->args->operands.count == 0;
    if (status == STATUS_REFUSED && asked_for_all && has_any_value(session->values, params)) {
        terminal_say(_("Warning: %s"), error->message);
        return STATUS_OK;
    }
    return status;
}

static enum status get_values(struct cli *cli, struct session *session, struct error *error)
{
    struct param_list params = {0};
    struct error problems = {0};
    enum status status = select_params(cli, session->model, &params, &problems);
    if (status == STATUS_OK)
        status = read_and_print(cli, session, &params, error);
    else
        *error = problems;
    param_list_free(&params);
    return status;
}

enum status cmd_get(struct cli *cli, struct error *error)
{
    return connect_and_run(cli, get_values, error);
}
