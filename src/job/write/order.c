/* Sorts writes into steps. Within a step the driver may send them in any order and stop after any
 * of them, so each must be valid whichever of the others have gone before it. */
#include <stdlib.h>

#include "job/write/parts.h"
#include "model/param.h"

/* A write is tried against every subset of the writes in its step that it depends on. */
#define STEP_DEPENDENCIES_MAX 6

/* Rows that share registers, and so reach the meter together. */
struct unit {
    struct write_row **rows;
    size_t row_count;
    size_t step; /* 0 while it waits */
};

struct order {
    const struct write_plan *plan;
    const struct model *model;
    struct values *state; /* the meter after the finished steps */
    struct unit *units;
    size_t unit_count;
    size_t step; /* the one being filled */
    struct write_routes *routes;
    struct arena arena;
};

/* Preferences for the order of writes. When no write meets them all, they are dropped in this
 * order. */
enum care {
    CARE_STATE,   /* no write puts a value that is yet to be written out of range */
    CARE_AFFECTS, /* a value goes after the write that may clamp or reset it */
    CARE_LINK,    /* link settings go last */
    CARE_ACCESS,  /* a lock is closed after the writes that it would bar */
    CARE_NONE,
};

static bool share_registers(const struct param *left, const struct param *right)
{
    const struct location *a = &left->location, *b = &right->location;
    return !param_is_link(left) && !param_is_link(right) && a->address >= 0 && b->address >= 0 &&
           a->table == b->table && a->address < b->address + b->count &&
           b->address < a->address + a->count;
}

static void add_row(struct order *order, struct unit *unit, struct write_row *row, bool *taken)
{
    unit->rows = arena_grow(&order->arena, unit->rows, unit->row_count, sizeof *unit->rows);
    unit->rows[unit->row_count++] = row;
    *taken = true;
}

static void make_units(struct order *order, struct write_plan *plan)
{
    bool *taken = arena_alloc(&order->arena, plan->row_count, sizeof *taken);
    order->units = arena_alloc(&order->arena, plan->row_count, sizeof *order->units);
    for (size_t i = 0; i < plan->row_count; i++)
        taken[i] = plan->rows[i].outcome != OUTCOME_PLANNED;
    for (size_t i = 0; i < plan->row_count; i++) {
        if (taken[i])
            continue;
        struct unit *unit = &order->units[order->unit_count++];
        add_row(order, unit, &plan->rows[i], &taken[i]);
        for (size_t member = 0; member < unit->row_count; member++)
            for (size_t k = i + 1; k < plan->row_count; k++)
                if (!taken[k] && share_registers(unit->rows[member]->param, plan->rows[k].param))
                    add_row(order, unit, &plan->rows[k], &taken[k]);
    }
}

typedef bool relation(const struct model *model, const struct param *param,
                      const struct param *other);

static bool affected_by(const struct model *model, const struct param *param,
                        const struct param *other)
{
    (void)model;
    return param_list_has(&other->affects, param);
}

static bool scaled_by(const struct model *model, const struct param *param,
                      const struct param *other)
{
    (void)model;
    return param->scale_now && param_list_has(&param->shown_with, other);
}

static bool related(const struct order *order, const struct unit *unit, relation *holds,
                    const struct unit *other)
{
    for (size_t i = 0; i < unit->row_count && unit != other; i++)
        for (size_t k = 0; k < other->row_count; k++)
            if (holds(order->model, unit->rows[i]->param, other->rows[k]->param))
                return true;
    return false;
}

static void suppose(struct order *order, const struct unit *unit, bool written)
{
    for (size_t i = 0; i < unit->row_count; i++) {
        const struct write_row *row = unit->rows[i];
        values_set(order->state, row->param, written ? &row->new_value : &row->old_value, 0);
    }
}

static bool has_access(const struct order *order, const struct unit *unit)
{
    for (size_t i = 0; i < unit->row_count; i++)
        if (param_check_access(unit->rows[i]->param, order->state, NULL) != STATUS_OK)
            return false;
    return true;
}

static bool is_valid(const struct order *order, const struct unit *unit)
{
    for (size_t i = 0; i < unit->row_count; i++) {
        const struct param *param = unit->rows[i]->param;
        struct value value = values_get(order->state, param);
        if (value.kind == VALUE_NONE ||
            (param_check_value(param, order->state, &value, NULL) != STATUS_OK &&
             !write_restores_odd_value(order->plan, unit->rows[i])))
            return false;
    }
    return true;
}

static bool fits(struct order *order, const struct unit *unit)
{
    bool allowed = has_access(order, unit);
    suppose(order, unit, true);
    bool valid = is_valid(order, unit);
    suppose(order, unit, false);
    return allowed && valid;
}

static bool fits_in_any_order(struct order *order, const struct unit *unit, size_t from, int depth)
{
    for (size_t i = from; i < order->unit_count; i++) {
        const struct unit *other = &order->units[i];
        if (other->step != order->step || !related(order, unit, write_depends_on, other))
            continue;
        if (depth == STEP_DEPENDENCIES_MAX || !fits_in_any_order(order, unit, i + 1, depth + 1))
            return false;
        suppose(order, other, true);
        bool fits_after = fits_in_any_order(order, unit, i + 1, depth + 1);
        suppose(order, other, false);
        return fits_after;
    }
    return fits(order, unit);
}

/* True if `other` has this quality now, and loses it when `unit` is written. */
static bool spoils(struct order *order, const struct unit *unit, const struct unit *other,
                   bool (*quality)(const struct order *, const struct unit *))
{
    if (!related(order, other, write_depends_on, unit) || !quality(order, other))
        return false;
    suppose(order, unit, true);
    bool kept = quality(order, other);
    suppose(order, unit, false);
    return !kept;
}

static bool waits_for(struct order *order, const struct unit *unit, const struct unit *other,
                      enum care care)
{
    return related(order, unit, scaled_by, other) ||
           (care <= CARE_ACCESS && spoils(order, unit, other, has_access)) ||
           (care <= CARE_AFFECTS && related(order, unit, affected_by, other)) ||
           (care <= CARE_STATE && !related(order, other, affected_by, unit) &&
            spoils(order, unit, other, is_valid));
}

/* `unit` is in the present step on trial. */
static bool may_stay(struct order *order, const struct unit *unit, enum care care)
{
    for (size_t i = 0; i < order->unit_count; i++) {
        const struct unit *other = &order->units[i];
        bool beside = other->step == order->step;
        if ((beside || !other->step) && waits_for(order, unit, other, care))
            return false;
        if (beside && related(order, other, write_depends_on, unit) &&
            !fits_in_any_order(order, other, 0, 0))
            return false;
    }
    return fits_in_any_order(order, unit, 0, 0);
}

static bool leads_to_free_route(struct order *order, const struct unit *unit)
{
    if (unit->rows[0]->param->link_role == LINK_ROLE_NONE)
        return true;
    suppose(order, unit, true);
    bool allowed = write_routes_allow(order->routes, order->state);
    suppose(order, unit, false);
    return allowed;
}

static size_t fill_step(struct order *order, enum care care)
{
    size_t count = 0;
    for (size_t i = 0; i < order->unit_count; i++) {
        struct unit *unit = &order->units[i];
        if (unit->step || (care <= CARE_LINK && param_is_link(unit->rows[0]->param)))
            continue;
        unit->step = order->step;
        if (!may_stay(order, unit, care) || !leads_to_free_route(order, unit))
            unit->step = 0;
        else if (care > CARE_LINK)
            return 1;
        else
            count++;
    }
    return count;
}

static bool adjoins(const struct model *model, const struct param *param, const struct param *other)
{
    (void)model;
    const struct location *a = &param->location, *b = &other->location;
    return !param_is_link(other) && a->address >= 0 && b->address >= 0 && a->table == b->table &&
           (a->address + a->count == b->address || b->address + b->count == a->address);
}

/* True if it could share a request with a later write, and has nothing else to do with any. */
static bool is_cheaper_later(const struct order *order, const struct unit *unit)
{
    bool has_neighbour = false;
    for (size_t i = 0; i < order->unit_count; i++) {
        const struct unit *other = &order->units[i];
        if (other->step)
            continue;
        if (related(order, unit, write_depends_on, other) ||
            related(order, other, write_depends_on, unit) ||
            related(order, other, affected_by, unit))
            return false;
        has_neighbour |= related(order, unit, adjoins, other);
    }
    return has_neighbour;
}

/* Moves out of the step the units that are cheaper to send later. Returns how many of the `count`
 * stay. */
static size_t postpone_neighbours(struct order *order, size_t count)
{
    for (size_t before = 0; before != count;) {
        before = count;
        for (size_t i = 0; i < order->unit_count && count > 1; i++) {
            struct unit *unit = &order->units[i];
            if (unit->step == order->step && is_cheaper_later(order, unit)) {
                unit->step = 0;
                count--;
            }
        }
    }
    return count;
}

static void finish_step(struct order *order)
{
    for (size_t i = 0; i < order->unit_count; i++) {
        const struct unit *unit = &order->units[i];
        if (unit->step != order->step)
            continue;
        suppose(order, unit, true);
        for (size_t k = 0; k < unit->row_count; k++)
            unit->rows[k]->step = order->step;
    }
}

static bool make_steps(struct order *order)
{
    for (size_t placed = 0; placed < order->unit_count;) {
        size_t count = 0;
        order->step++;
        for (int care = CARE_STATE; care <= CARE_NONE && !count; care++)
            count = fill_step(order, (enum care)care);
        if (!count)
            return false;
        placed += postpone_neighbours(order, count);
        finish_step(order);
    }
    return true;
}

static void sort_rows(struct write_plan *plan, size_t last_step)
{
    struct write_row *sorted = mem_alloc(plan->row_count, sizeof *sorted);
    size_t count = 0;
    for (size_t step = 0; step <= last_step; step++)
        for (size_t i = 0; i < plan->row_count; i++)
            if (plan->rows[i].step == step)
                sorted[count++] = plan->rows[i];
    free(plan->rows);
    plan->rows = sorted;
}

static enum status refuse(const struct write_plan *plan, struct error *error)
{
    struct strbuf names = {0};
    for (size_t i = 0; i < plan->row_count; i++)
        if (plan->rows[i].outcome == OUTCOME_PLANNED && !plan->rows[i].step)
            strbuf_join(&names, ", ", plan->rows[i].param->name);
    error_format(error,
                 _("No order was found in which the meter allows each of these writes: %s. Make "
                   "the change in smaller stages."),
                 strbuf_text(&names));
    strbuf_free(&names);
    return STATUS_INVALID;
}

enum status write_order(struct write_plan *plan, struct write_routes *routes, struct error *error)
{
    struct order order = {.plan = plan,
                          .model = values_model(plan->before),
                          .state = values_clone(plan->before),
                          .routes = routes};
    make_units(&order, plan);
    bool found = make_steps(&order);
    values_free(order.state);
    arena_free(&order.arena);
    if (!found)
        return refuse(plan, error);
    sort_rows(plan, order.step);
    return STATUS_OK;
}
