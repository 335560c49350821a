/* Expressions, and the lists of what each parameter depends on. */
#include <string.h>

#include "model/load/parts.h"
#include "model/names.h"
#include "util/strbuf.h"

#define SEARCHES_MAX 1024

enum {
    UNVISITED = 0,
    ON_PATH = -1
};

static enum status parse_expressions(struct loader *loader, struct param *param)
{
    const struct {
        const char *key;
        const struct expr **expr;
    } keys[] = {
        {"value", &param->value},     {"scale_now", &param->scale_now},
        {"present", &param->present}, {"choices_now", &param->choices_now},
        {"valid", &param->valid},     {"level_now", &param->level_now},
        {"min_now", &param->min_now}, {"max_now", &param->max_now},
        {"require", &param->require}, {"link_value", &param->link_value},
        {"fitted", &param->fitted},   {"unit_now", &param->unit_now},
    };
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (names_get_expr(loader->model, loader->arena, param->source, keys[i].key, keys[i].expr,
                           loader->error))
            return STATUS_INVALID;
    return STATUS_OK;
}

/* The search for values that could never be computed. */
struct chain {
    struct loader *loader;
    const struct param *path[LOAD_CHAIN_MAX + 1];
    int length;
};

static enum status fail_cycle(const struct chain *chain, const struct param *again, const char *key)
{
    struct strbuf names = {0};
    for (int i = 0; i < chain->length; i++)
        if (names.length > 0 || chain->path[i] == again)
            strbuf_join(&names, " → ", chain->path[i]->name);
    enum status status = INI_FAIL(chain->loader->error, chain->path[chain->length - 1]->source, key,
                                  _("These values depend on each other in a cycle: %s → %s."),
                                  strbuf_text(&names), again->name);
    strbuf_free(&names);
    return status;
}

static enum status fail_depth(const struct chain *chain)
{
    return INI_FAIL(chain->loader->error, chain->path[0]->source, "",
                    _("%s is computed through a chain of more than %d values. Shorten it."),
                    chain->path[0]->name, LOAD_CHAIN_MAX);
}

/* Leaves in its mark the length of the longest chain that starts at the parameter. */
static enum status measure_chain(struct chain *chain, const struct param *param)
{
    static const char *const keys[] = {"value", "scale_now", "choices_now", "present", "fitted"};
    const struct expr *exprs[] = {param->value, param->scale_now, param->choices_now,
                                  param->present, param->fitted};
    long long *marks = chain->loader->marks;
    long long longest = 0;
    marks[param->index] = ON_PATH;
    chain->path[chain->length++] = param;
    if (chain->length > LOAD_CHAIN_MAX)
        return fail_depth(chain);
    for (size_t k = 0; k < COUNT_OF(exprs); k++) {
        const size_t *slots = NULL;
        for (size_t i = 0, count = expr_slots(exprs[k], &slots); i < count; i++) {
            const struct param *input = &chain->loader->model->params[slots[i]];
            if (input == param && exprs[k] == param->present)
                continue; /* a special number may stand for "no such value" */
            if (marks[input->index] == ON_PATH)
                return fail_cycle(chain, input, keys[k]);
            if (marks[input->index] == UNVISITED && measure_chain(chain, input))
                return STATUS_INVALID;
            longest = marks[input->index] > longest ? marks[input->index] : longest;
        }
    }
    marks[param->index] = longest + 1;
    if (longest + 1 > LOAD_CHAIN_MAX)
        return fail_depth(chain);
    chain->length--;
    return STATUS_OK;
}

static enum status check_chains(struct loader *loader)
{
    const struct model *model = loader->model;
    struct chain chain = {.loader = loader};
    for (size_t i = 0; i < model->param_count; i++)
        if (loader->marks[i] == UNVISITED && measure_chain(&chain, &model->params[i]))
            return STATUS_INVALID;
    memset(loader->marks, 0, model->param_count * sizeof *loader->marks);
    return STATUS_OK;
}

/* A list in the making. A fresh stamp in loader->marks tells what it has met, so that no list is
 * searched and the marks are never cleared. */
struct gathering {
    struct loader *loader;
    const struct param *owner; /* left out of its own lists */
    struct param_list *list;
    size_t met;
};

static struct gathering start_list(struct loader *loader, const struct param *owner,
                                   struct param_list *list)
{
    loader->stamp++;
    return (struct gathering){loader, owner, list, 0};
}

static bool meet(struct gathering *gathering, const struct param *param)
{
    struct loader *loader = gathering->loader;
    if (param == gathering->owner || loader->marks[param->index] == loader->stamp)
        return false;
    loader->marks[param->index] = loader->stamp;
    gathering->met++;
    return true;
}

static void keep(struct gathering *gathering, const struct param *param)
{
    struct param_list *list = gathering->list;
    list->items =
        arena_grow(gathering->loader->arena, list->items, list->count, sizeof *list->items);
    list->items[list->count++] = param;
}

static void gather_for_display(struct gathering *gathering, const struct param *param);

static void gather(struct gathering *gathering, const struct expr *expr)
{
    const size_t *slots = NULL;
    size_t count = expr_slots(expr, &slots);
    for (size_t i = 0; i < count && gathering->met <= LOAD_INPUTS_MAX; i++) {
        const struct param *input = &gathering->loader->model->params[slots[i]];
        if (!meet(gathering, input))
            continue;
        gather_for_display(gathering, input);
        if (!input->value)
            keep(gathering, input);
    }
}

static void gather_for_display(struct gathering *gathering, const struct param *param)
{
    gather(gathering, param->scale_now);
    gather(gathering, param->value);
    gather(gathering, param->choices_now);
    gather(gathering, param->present);
    gather(gathering, param->valid);
}

static enum status check_size(const struct gathering *gathering, const struct ini_section *section)
{
    if (gathering->met <= LOAD_INPUTS_MAX)
        return STATUS_OK;
    return INI_FAIL(gathering->loader->error, section, "",
                    _("A section may depend on at most %d parameters."), LOAD_INPUTS_MAX);
}

static enum status gather_inputs(struct loader *loader, struct param *param)
{
    struct gathering shown = start_list(loader, param, &param->shown_with);
    gather_for_display(&shown, param);

    struct gathering fitted = start_list(loader, param, &param->fitted_with);
    gather(&fitted, param->fitted);

    const struct expr *rules[] = {
        param->scale_now, param->choices_now, param->present,    param->level_now, param->min_now,
        param->max_now,   param->require,     param->link_value, param->fitted,    param->unit_now};
    struct gathering checked = start_list(loader, param, &param->checked_with);
    for (size_t i = 0; i < COUNT_OF(rules); i++)
        gather(&checked, rules[i]);
    return check_size(shown.met > checked.met ? &shown : &checked, param->source);
}

static enum status gather_affected(struct loader *loader, struct param *param)
{
    const char **patterns = NULL;
    size_t count = 0;
    if (keys_get_list(loader->arena, param->source, "affects", NULL, &patterns, &count,
                      loader->error))
        return STATUS_INVALID;
    struct gathering affected = start_list(loader, param, &param->affects);
    for (size_t i = 0; i < count; i++) {
        struct param_list matches;
        if (!names_match(loader->model, patterns[i], &matches))
            return names_fail_at(loader->model, patterns[i], param->source, "affects",
                                 loader->error);
        for (size_t m = 0; m < matches.count; m++)
            if (meet(&affected, matches.items[m]))
                keep(&affected, matches.items[m]);
        param_list_free(&matches);
    }
    return check_size(&affected, param->source);
}

/* A pattern that goes on after its * may be tried against every name, and match few. */
static enum status count_searches(struct loader *loader, const struct param *param, size_t *count)
{
    const char *at = ini_get(param->source, "affects", "");
    while ((at = strchr(at, '*')))
        *count += !strchr(", ", *++at);
    if (*count <= SEARCHES_MAX)
        return STATUS_OK;
    return INI_FAIL(loader->error, param->source, "affects",
                    _("At most %d patterns in all may go on after a *. Name the parameters."),
                    SEARCHES_MAX);
}

enum status link_params(struct loader *loader)
{
    struct model *model = loader->model;
    loader->marks = arena_alloc(loader->arena, model->param_count + 1, sizeof *loader->marks);
    struct ini_problems problems = {0};
    /* Each failure searches all names for the nearest, so the copies of a bad line are left out. */
    const struct ini_section *failed = NULL;
    for (size_t i = 0; i < model->param_count; i++) {
        const struct ini_section *source = model->params[i].source;
        if ((failed && failed->line == source->line && failed->path == source->path) ||
            !parse_expressions(loader, &model->params[i]))
            continue;
        failed = source;
        if (!ini_problems_add(&problems, loader->error->message))
            break;
    }
    if (ini_problems_report(&problems, loader->error) || check_chains(loader))
        return STATUS_INVALID;
    size_t searches = 0;
    for (size_t i = 0; i < model->param_count; i++)
        if (gather_inputs(loader, &model->params[i]) ||
            count_searches(loader, &model->params[i], &searches) ||
            gather_affected(loader, &model->params[i]))
            return STATUS_INVALID;
    return STATUS_OK;
}

enum status link_target(struct loader *loader, struct param *target)
{
    target->index = loader->model->param_count;
    if (parse_expressions(loader, target) || gather_inputs(loader, target))
        return STATUS_INVALID;
    return gather_affected(loader, target);
}

enum status link_model(struct loader *loader)
{
    struct model *model = loader->model;
    const struct ini_section *section = model->info.source;
    struct error *error = loader->error;
    if (names_get_param(model, section, "serial", &model->serial, error) ||
        names_get_param(model, section, "clock", &model->clock, error) ||
        names_get_expr(model, loader->arena, section, "level_now", &model->level_now, error))
        return STATUS_INVALID;
    if (model->clock && model->clock->kind != KIND_TIME)
        return INI_FAIL(
            error, section, "clock",
            _("The clock must have the type time32, time_bytes or time_bcd, and %s does not."),
            model->clock->name);
    struct gathering needs = start_list(loader, NULL, &model->level_needs);
    gather(&needs, model->level_now);
    return check_size(&needs, section);
}
