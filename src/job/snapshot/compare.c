
#include "job/snapshot/snapshot.h"
#include "model/param.h"

struct side {
    const struct param *param;
    const struct values *state;
    struct value value;
};

static bool is_compared(const struct param *param)
{
    return !param_runs_by_itself(param) && !(param->tags & (TAG_CHECKSUM | TAG_SECRET));
}

static const char *keep_words(struct differences *out, const struct side *side)
{
    return arena_strdup(&out->arena, param_words(side->param, side->state, &side->value).text);
}

static void compare_sides(struct differences *out, struct side left, struct side right)
{
    out->compared++;
    if (param_same_or_none(right.param, right.state, &left.value, &right.value))
        return;
    out->items = arena_grow(&out->arena, out->items, out->count, sizeof *out->items);
    out->items[out->count++] = (struct difference){right.param, left.value, right.value,
                                                   keep_words(out, &left), keep_words(out, &right)};
}

static size_t count_held(const struct snapshot *snapshot)
{
    size_t count = 0;
    for (size_t i = 0; i < snapshot->model->param_count; i++)
        count +=
            snapshot->items[i].value.kind != VALUE_NONE && is_compared(&snapshot->model->params[i]);
    return count;
}

void compare_snapshots(struct differences *out, const struct snapshot *left,
                       const struct snapshot *right)
{
    for (size_t i = 0; i < right->model->param_count; i++) {
        const struct param *param = &right->model->params[i];
        const struct param *twin = model_param(left->model, param->name);
        if (!twin || !is_compared(param) || !is_compared(twin) ||
            right->items[i].value.kind == VALUE_NONE ||
            left->items[twin->index].value.kind == VALUE_NONE)
            continue;
        compare_sides(out, (struct side){twin, left->values, left->items[twin->index].value},
                      (struct side){param, right->values, right->items[i].value});
    }
    out->one_sided = count_held(left) + count_held(right) - 2 * out->compared;
}

void compare_with_meter(struct differences *out, const struct snapshot *snapshot,
                        const struct values *meter)
{
    struct values *state = snapshot_overlay(snapshot, meter);
    for (size_t i = 0; i < snapshot->model->param_count; i++) {
        const struct param *param = &snapshot->model->params[i];
        if (is_compared(param) && snapshot->items[i].value.kind != VALUE_NONE)
            compare_sides(out, (struct side){param, state, snapshot->items[i].value},
                          (struct side){param, meter, values_get(meter, param)});
    }
    values_free(state);
}

void differences_free(struct differences *differences)
{
    arena_free(&differences->arena);
    *differences = (struct differences){0};
}
