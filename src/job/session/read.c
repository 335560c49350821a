#include <stdlib.h>

#include "job/session/parts.h"
#include "util/strbuf.h"

#define MISSED_NAMES_MAX 8
#define DOUBTS_MAX 8 /* in a row */

/* One call of session_read(). */
struct batch {
    struct session *session;
    struct read_item *items;
    size_t count;
    size_t done;                 /* the items that are proven */
    struct read_item **by_index; /* for each of the model's parameters; NULL if it is not read */
    int64_t read_us;             /* before the proof, which may take long on a bad line */
};

/* Lists of dependencies are transitive, so a scale's own inputs have shorter ones. */
static size_t scaling_depth(const struct param *param)
{
    return param->scale_now ? 1 + param->shown_with.count : 0;
}

static int compare_depths(const void *left_item, const void *right_item)
{
    const struct param *left = ((const struct read_item *)left_item)->param;
    const struct param *right = ((const struct read_item *)right_item)->param;
    if (scaling_depth(left) != scaling_depth(right))
        return scaling_depth(left) < scaling_depth(right) ? -1 : 1;
    return (left->index > right->index) - (left->index < right->index);
}

static void add_item(struct batch *batch, const struct param *param)
{
    if (param->format.encoding == ENCODING_DERIVED || batch->by_index[param->index] ||
        !values_is_fitted(batch->session->values, param))
        return;
    batch->items[batch->count].param = param;
    batch->by_index[param->index] = &batch->items[batch->count++];
}

/* Items come in an order in which each scale is known before it is needed. */
static struct batch gather(struct session *session, const struct param_list *params)
{
    struct batch batch = {.session = session};
    batch.items = mem_alloc(session->model->param_count, sizeof *batch.items);
    batch.by_index = mem_alloc(session->model->param_count, sizeof *batch.by_index);
    for (size_t i = 0; i < params->count; i++) {
        const struct param *param = params->items[i];
        add_item(&batch, param);
        for (size_t k = 0; k < param->shown_with.count; k++)
            add_item(&batch, param->shown_with.items[k]);
    }
    qsort(batch.items, batch.count, sizeof *batch.items, compare_depths);
    for (size_t i = 0; i < batch.count; i++)
        batch.by_index[batch.items[i].param->index] = &batch.items[i];
    return batch;
}

static bool was_answered(const struct read_item *item)
{
    return item->status == STATUS_OK || item->status == STATUS_REFUSED;
}

/* A fresh number under an old scale, or an old meaning, would be a wrong value. */
static bool inputs_are_fresh(const struct batch *batch, const struct param *param)
{
    for (size_t i = 0; (param->scale_now || param->present) && i < param->shown_with.count; i++) {
        const struct read_item *input = batch->by_index[param->shown_with.items[i]->index];
        if (input && !was_answered(input))
            return false;
    }
    return true;
}

static void keep_results(const struct batch *batch, enum status status)
{
    struct values *values = batch->session->values;
    int64_t read_us = batch->read_us ? batch->read_us : link_now_us(batch->session->link);
    for (size_t i = 0; i < batch->count; i++) {
        const struct read_item *item = &batch->items[i];
        if (was_answered(item) && inputs_are_fresh(batch, item->param)) {
            struct value value = item->status == STATUS_OK
                                     ? values_from_stored(values, item->param, &item->stored)
                                     : value_none();
            values_set(values, item->param, &value, read_us);
            values_set_step(values, item->param, item->step);
            session_allow_for_delay(batch->session, item->param, &value);
        } else if (status != STATUS_CANCELLED) {
            values_mark_stale(values, item->param);
        }
    }
}

static bool is_switched_off(const struct values *values, const struct param *param)
{
    return values_rule_out(values, param->present);
}

/* What the meter gives for a reading that is switched off is something else, such as the mass in
 * place of the volume. Kept, it would be shown once the reading is switched on. */
static void drop_switched_off(const struct batch *batch)
{
    struct values *values = batch->session->values;
    struct value none = value_none();
    for (size_t i = 0; i < batch->count; i++) {
        const struct param *param = batch->items[i].param;
        if ((!param->setting || (param->tags & TAG_TOTAL)) && was_answered(&batch->items[i]) &&
            is_switched_off(values, param))
            values_set(values, param, &none, link_now_us(batch->session->link));
    }
}

/* A refusal is expected for a parameter that the meter's settings switch off. */
static bool is_missed(const struct batch *batch, const struct param *param)
{
    const struct read_item *item = batch->by_index[param->index];
    return item && item->status == STATUS_REFUSED &&
           !is_switched_off(batch->session->values, param);
}

/* Only refusals of what was asked for count. The driver's message names the first refusal. */
static enum status judge_refusals(const struct batch *batch, const struct param_list *params,
                                  struct error *error)
{
    size_t missed = 0;
    size_t refused = 0;
    struct strbuf names = {0};
    for (size_t i = 0; i < batch->count; i++)
        refused += batch->items[i].status == STATUS_REFUSED;
    for (size_t i = 0; i < params->count; i++) {
        if (is_missed(batch, params->items[i]) && ++missed <= MISSED_NAMES_MAX)
            strbuf_join(&names, ", ", params->items[i]->name);
    }
    if (missed > MISSED_NAMES_MAX)
        strbuf_add(&names, ", …");
    if (missed > 0 && refused > 1)
        error_append(error,
                     ngettext("%zu value could not be read: %s.",
                              "%zu values could not be read: %s.", missed),
                     missed, strbuf_text(&names));
    strbuf_free(&names);
    return missed ? STATUS_REFUSED : STATUS_OK;
}

static void report_progress(void *context, size_t done, size_t total)
{
    const struct batch *batch = context;
    (void)total;
    job_report(batch->session->env, batch->done + done, batch->count, _("Reading the meter"));
}

static enum status read_part(struct batch *batch, size_t count, struct error *error)
{
    struct meter *meter = &batch->session->meter;
    struct read_progress progress = {report_progress, batch};
    enum status status =
        meter->driver->read(meter, batch->items + batch->done, count, &progress, error);
    batch->read_us = link_now_us(meter->link);
    if (status != STATUS_OK && status != STATUS_REFUSED)
        return status;
    struct error cause;
    enum status proof = session_vouch(batch->session, &cause);
    return proof == STATUS_OK ? status : FAIL(error, proof, "%s", cause.message);
}

/* A surplus reply spoils all reads since the last fence, so the rest then goes in smaller parts.
 */
static enum status read_proven(struct batch *batch, struct error *error)
{
    enum status result = STATUS_OK;
    struct error cause;
    for (size_t size = batch->count, doubts = 0; batch->done < batch->count;) {
        size_t count = size < batch->count - batch->done ? size : batch->count - batch->done;
        enum status status = read_part(batch, count, &cause);
        if (status == STATUS_DOUBTFUL && ++doubts < DOUBTS_MAX) {
            size = (count + 2) / 3;
            continue;
        }
        if (status != STATUS_OK && status != result)
            result = FAIL(error, status, "%s", cause.message);
        if (status != STATUS_OK && status != STATUS_REFUSED)
            break;
        batch->done += count;
        doubts = 0;
    }
    for (size_t i = batch->done; i < batch->count; i++)
        batch->items[i].status = result;
    portrait_add(batch->session, batch->items, batch->done);
    return result;
}

static enum status read_unproven(struct batch *batch, struct error *error)
{
    struct meter *meter = &batch->session->meter;
    return meter->driver->read(meter, batch->items, batch->count, NULL, error);
}

static enum status read_batch(struct session *session, const struct param_list *params,
                              enum status (*read)(struct batch *batch, struct error *error),
                              struct error *error)
{
    struct batch batch = gather(session, params);
    enum status status = read(&batch, error);
    keep_results(&batch, status);
    drop_switched_off(&batch);
    if (status == STATUS_REFUSED)
        status = judge_refusals(&batch, params, error);
    free(batch.items);
    free(batch.by_index);
    return status;
}

enum status session_glance(struct session *session, const struct param *param, struct error *error)
{
    return read_batch(session, &(struct param_list){&param, 1}, read_unproven, error);
}

static void add_unknown_parts(const struct values *values, const struct param *param,
                              struct param_list *out)
{
    for (size_t i = 0; i < param->fitted_with.count; i++)
        if (values_state(values, param->fitted_with.items[i]) != STATE_GOOD)
            param_list_add(out, param->fitted_with.items[i]);
}

/* A meter's fitted options do not change, so they are read once and not with every poll. */
static enum status learn_parts(struct session *session, const struct param_list *params,
                               struct error *error)
{
    struct param_list unknown = {0};
    for (size_t i = 0; i < params->count; i++) {
        const struct param *param = params->items[i];
        add_unknown_parts(session->values, param, &unknown);
        for (size_t k = 0; k < param->shown_with.count; k++)
            add_unknown_parts(session->values, param->shown_with.items[k], &unknown);
    }
    enum status status =
        unknown.count ? read_batch(session, &unknown, read_proven, error) : STATUS_OK;
    param_list_free(&unknown);
    return status;
}

enum status session_read(struct session *session, const struct param_list *params,
                         struct error *error)
{
    enum status status = learn_parts(session, params, error);
    if (status == STATUS_OK)
        return read_batch(session, params, read_proven, error);
    for (size_t i = 0; i < params->count && status != STATUS_CANCELLED; i++)
        values_mark_stale(session->values, params->items[i]);
    return status;
}

enum status session_read_available(struct session *session, const struct param_list *params,
                                   struct error *error)
{
    struct error cause;
    enum status status = params->count ? session_read(session, params, &cause) : STATUS_OK;
    if (status == STATUS_OK || status == STATUS_REFUSED)
        return STATUS_OK;
    return FAIL(error, status, "%s", cause.message);
}

bool session_has_read(const struct session *session, const struct param *param)
{
    enum value_state state = values_state(session->values, param);
    return state != STATE_STALE && state != STATE_UNREAD;
}
