#include <stdlib.h>

#include "driver/registers/map.h"
#include "model/codec.h"

/* Registers that the descriptor does not name, which may be read on each side of a value. */
#define WIDENING_MAX 2

/* One call of registers_fetch(). Ranges of values are indexes into `order` and `extents`. */
struct reader {
    const struct meter *meter;
    struct register_map *map;
    struct fetch **order;
    struct extent *extents;
    size_t total;
    size_t settled;   /* values are settled in order */
    size_t refused;   /* values */
    size_t refusals;  /* requests that were refused for their addresses */
    enum table table; /* the one being read */
    const struct read_progress *progress;
    struct error *error;
    struct error first_refusal;
};

static enum status read_range(struct reader *reader, size_t first, size_t count);

static void settle(struct reader *reader, size_t count, enum status status)
{
    for (size_t i = 0; i < count; i++)
        reader->order[reader->settled++]->status = status;
    if (status == STATUS_REFUSED)
        reader->refused += count;
    if (reader->progress)
        reader->progress->report(reader->progress->context, reader->settled, reader->total);
}

static void settle_read(struct reader *reader, const struct plan_step *step,
                        const struct mb_block *block)
{
    for (size_t i = step->first; i < step->first + step->count; i++)
        table_copy(reader->table, reader->order[i]->data, 0, block->data,
                   reader->extents[i].address - block->address, reader->extents[i].count);
    register_map_mark(reader->map, reader->table, block->address, block->address + block->count,
                      CELL_DEFINED, 0);
    settle(reader, step->count, STATUS_OK);
}

static void settle_refused(struct reader *reader, const struct plan_step *step, int exception)
{
    if (!reader->refused && !exception && reader->error)
        error_format(&reader->first_refusal, "%s: %s", reader->order[step->first]->name,
                     reader->error->message);
    else if (!reader->refused)
        error_format(&reader->first_refusal, _("The meter refused to give %s (exception %d: %s)."),
                     reader->order[step->first]->name, exception,
                     mb_exception_words(reader->meter->dialect, exception).text);
    settle(reader, step->count, STATUS_REFUSED);
}

static void settle_unreachable(struct reader *reader, const struct plan_step *step)
{
    if (!reader->refused)
        error_format(&reader->first_refusal,
                     _("%s was not read: an older meter on this line would take every request for "
                       "it as a command. Give this meter an address above 31."),
                     reader->order[step->first]->name);
    settle(reader, step->count, STATUS_REFUSED);
}

/* How many values go in the first half; 0 if all are in one place. */
static size_t find_split(const struct reader *reader, const struct plan_step *step)
{
    const struct extent *values = reader->extents + step->first;
    size_t split = 0;
    for (size_t i = 1; i < step->count && (!split || i <= step->count / 2); i++)
        if (extent_compare(values[i - 1], values[i]) != 0)
            split = i;
    return split;
}

/* Keeps later requests from joining values[second] to the value before it. */
static void remember_gap(struct reader *reader, size_t second)
{
    const struct extent *before = &reader->extents[second - 1];
    int from = before->address + before->count;
    int to = reader->extents[second].address;
    if (from < to)
        register_map_mark(reader->map, reader->table, from, to, 0, CELL_DEFINED);
    else
        register_map_mark(reader->map, reader->table, to, to + 1, CELL_BREAK, 0);
}

/* A value that was refused is asked for alone from now on, in case it comes back. */
static void remember_refusal(struct reader *reader, struct extent value)
{
    int end = value.address + value.count;
    register_map_mark(reader->map, reader->table, value.address, end, 0, CELL_DEFINED);
    register_map_mark(reader->map, reader->table, value.address, value.address + 1, CELL_BREAK, 0);
    register_map_mark(reader->map, reader->table, end, end + 1, CELL_BREAK, 0);
}

static enum status read_halves(struct reader *reader, const struct plan_step *step, size_t split)
{
    size_t refusals_before = reader->refusals;
    TRY(read_range(reader, step->first, split));
    enum status status = read_range(reader, step->first + split, step->count - split);
    /* With both halves in order, the fault lies between them. */
    if (status == STATUS_OK && reader->refusals == refusals_before)
        remember_gap(reader, step->first + split);
    return status;
}

/* The refusal may be for what was added to make the request safe, so plan without that. */
static enum status read_without_padding(struct reader *reader, const struct plan_step *step)
{
    struct extent value = reader->extents[step->first];
    struct extent request = step->request;
    register_map_mark(reader->map, reader->table, request.address, value.address, 0, CELL_DEFINED);
    register_map_mark(reader->map, reader->table, value.address + value.count,
                      request.address + request.count, 0, CELL_DEFINED);
    return read_range(reader, step->first, step->count);
}

/* The link has already asked twice, so the refusal stands. One with no exception code comes from
 * the stream, which cannot serve this block and has said why. */
static enum status recover(struct reader *reader, const struct plan_step *step, int exception)
{
    if (!exception ||
        link_classify_exception(reader->meter->dialect, exception) == REFUSAL_OF_REGISTERS) {
        reader->refusals++;
        size_t split = find_split(reader, step);
        if (split)
            return read_halves(reader, step, split);
        if (step->request.count > reader->extents[step->first].count)
            return read_without_padding(reader, step);
        remember_refusal(reader, step->request);
    }
    settle_refused(reader, step, exception);
    return STATUS_OK;
}

static enum status ask(struct reader *reader, const struct plan_step *step, int *exception)
{
    struct mb_block block = {
        .table = reader->table,
        .address = step->request.address,
        .count = step->request.count,
        .secret = register_map_any(reader->map, reader->table, step->request, CELL_SECRET),
        .dialect = reader->meter->dialect,
    };
    enum status status = mb_read(reader->meter->link, &block, reader->error);
    *exception = block.exception;
    if (status == STATUS_OK)
        settle_read(reader, step, &block);
    return status;
}

static enum status read_step(struct reader *reader, const struct plan_step *step)
{
    int exception = 0;
    enum status status = ask(reader, step, &exception);
    return status == STATUS_REFUSED ? recover(reader, step, exception) : status;
}

static bool request_is_safe(const void *context, struct extent request)
{
    const struct reader *reader = context;
    return register_map_suits(reader->map, reader->table, request) &&
           mb_read_is_safe(reader->meter->link, reader->table, request.address, request.count);
}

/* The least widening of the value that may be asked for from that start. Its count is 0 if none. */
static struct extent widen(const struct reader *reader, struct extent value, int start)
{
    int most = table_count_max(reader->table, reader->meter->model->read_max);
    struct extent request = {start, value.address + value.count - start};
    if (start < 0 || (reader->map->cells[reader->table][start] & CELL_BARRED))
        return (struct extent){0};
    for (int after = 0; after < WIDENING_MAX; after++, request.count++)
        if (request.count <= most && start + request.count <= TABLE_SIZE &&
            request_is_safe(reader, request))
            return request;
    return (struct extent){0};
}

/* A model that speaks only Modbus TCP has no serial line behind it. */
static enum status rule_out_older(const struct meter *meter, struct error *error)
{
    const struct model_info *info = &meter->model->info;
    if (info->framing_count > 1 || info->framings[0] != FRAMING_TCP)
        return link_rule_out_older(meter->link, error);
    link_declare_no_line(meter->link);
    return STATUS_OK;
}

/* For a value that no request within the descriptor's registers may fetch. It is read together with
 * neighbours that the descriptor does not name. If the meter will not give those, it is read alone
 * once that is known to be harmless. */
static enum status read_hemmed_in(struct reader *reader, struct plan_step *step)
{
    struct extent value = reader->extents[step->first];
    int pair_start = value.address - (reader->map->even_starts ? value.address % 2 : 0);
    bool is_harmless = mb_read_is_safe(reader->meter->link, reader->table, pair_start, value.count);
    int exception = 0;
    for (int start = pair_start; start >= pair_start - WIDENING_MAX; start--) {
        step->request = widen(reader, value, start);
        if (step->request.count == 0)
            continue;
        enum status status = ask(reader, step, &exception);
        if (status != STATUS_REFUSED && (status != STATUS_TIMEOUT || is_harmless))
            return status;
        if (!is_harmless)
            register_map_mark(reader->map, reader->table, start, start + 1, CELL_BARRED, 0);
    }
    if (is_harmless && exception) {
        settle_refused(reader, step, exception);
        return STATUS_OK;
    }
    enum status status =
        is_harmless ? STATUS_UNSUPPORTED : rule_out_older(reader->meter, reader->error);
    if (status == STATUS_OK)
        return read_range(reader, step->first, step->count);
    if (status == STATUS_UNSUPPORTED)
        settle_unreachable(reader, step);
    return status == STATUS_UNSUPPORTED ? STATUS_OK : status;
}

static struct plan_rules rules_for(const struct reader *reader)
{
    const struct model *model = reader->meter->model;
    struct route route = link_route(reader->meter->link);
    return (struct plan_rules){
        .cells = reader->map->cells[reader->table],
        .unit_bits = table_holds_bits(reader->table) ? 1 : 16,
        .count_max = table_count_max(reader->table, model->read_max),
        .cost = plan_cost_at(&route, model->info.reply_delay_ms + model->info.pause_ms),
        .is_safe = request_is_safe,
        .context = reader,
    };
}

static enum status read_range(struct reader *reader, size_t first, size_t count)
{
    struct plan_rules rules = rules_for(reader);
    struct plan_step *steps = mem_alloc(count, sizeof *steps);
    size_t step_count = read_plan(&rules, reader->extents + first, count, steps);
    enum status status = STATUS_OK;
    for (size_t i = 0; i < step_count && status == STATUS_OK; i++) {
        steps[i].first += first;
        status = steps[i].request.count ? read_step(reader, &steps[i])
                                        : read_hemmed_in(reader, &steps[i]);
    }
    free(steps);
    return status;
}

static enum status read_tables(struct reader *reader)
{
    enum status status = STATUS_OK;
    while (reader->settled < reader->total && status == STATUS_OK) {
        size_t first = reader->settled;
        size_t end = first;
        reader->table = reader->order[first]->location.table;
        while (end < reader->total && reader->order[end]->location.table == reader->table)
            end++;
        status = read_range(reader, first, end - first);
    }
    for (size_t i = reader->settled; i < reader->total; i++)
        reader->order[i]->status = status;
    if (status == STATUS_OK && reader->refused)
        return FAIL(reader->error, STATUS_REFUSED, "%s", reader->first_refusal.message);
    return status;
}

static int compare_fetches(const void *left, const void *right)
{
    return location_compare(&(*(struct fetch *const *)left)->location,
                            &(*(struct fetch *const *)right)->location);
}

enum status registers_fetch(const struct meter *meter, struct register_map *map,
                            struct fetch *fetches, size_t count,
                            const struct read_progress *progress, struct error *error)
{
    if (count == 0)
        return STATUS_OK;
    struct reader reader = {
        .meter = meter, .map = map, .total = count, .progress = progress, .error = error};
    reader.order = mem_alloc(count, sizeof *reader.order);
    reader.extents = mem_alloc(count, sizeof *reader.extents);
    for (size_t i = 0; i < count; i++)
        reader.order[i] = &fetches[i];
    qsort(reader.order, count, sizeof *reader.order, compare_fetches);
    for (size_t i = 0; i < count; i++) {
        const struct location *at = &reader.order[i]->location;
        reader.extents[i] = (struct extent){at->address, at->count};
    }
    enum status status = read_tables(&reader);
    free(reader.order);
    free(reader.extents);
    return status;
}

enum status registers_read(const struct meter *meter, struct register_map *map,
                           struct read_item *items, size_t count,
                           const struct read_progress *progress, struct error *error)
{
    struct fetch *fetches = mem_alloc(count, sizeof *fetches);
    for (size_t i = 0; i < count; i++) {
        fetches[i].location = items[i].param->location;
        fetches[i].name = items[i].param->name;
    }
    enum status status = registers_fetch(meter, map, fetches, count, progress, error);
    for (size_t i = 0; i < count; i++) {
        const struct param *param = items[i].param;
        items[i].status = fetches[i].status;
        items[i].stored = fetches[i].status == STATUS_OK
                              ? codec_decode(&param->format, fetches[i].data + param->location.byte)
                              : value_none();
    }
    free(fetches);
    return status;
}
