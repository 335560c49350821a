/* Finds two writable values that share a bit, which is nearly always a mistyped register. */
#include <stdlib.h>

#include "model/codec.h"
#include "model/load/parts.h"

/* Bits are numbered through all tables: coils one by one, and registers byte by byte. */
#define TABLE_BITS (1LL << 24)

struct claim {
    const struct param *param;
    bool is_command;
    long long first, end;
};

static void add_claim(struct claim *claims, size_t *count, const struct param *param,
                      bool is_command)
{
    const struct location *place = &param->location;
    if (param->level == LEVEL_NONE || place->address < 0)
        return;
    bool in_bits = table_holds_bits(place->table);
    long long first = place->table * TABLE_BITS +
                      (in_bits ? place->address : place->address * 16LL + place->byte * 8LL);
    long long length = in_bits ? place->count : param->format.size * 8LL;
    claims[(*count)++] = (struct claim){param, is_command, first, first + length};
}

static int compare_claims(const void *left, const void *right)
{
    const struct claim *a = left, *b = right;
    if (a->first != b->first)
        return a->first < b->first ? -1 : 1;
    return (a->param->source > b->param->source) - (a->param->source < b->param->source);
}

static bool mask_has(const uint8_t *mask, long long bit)
{
    return mask[bit / 8] >> bit % 8 & 1;
}

/* `right` does not start before `left`. */
static bool share_bits(const struct claim *left, const struct claim *right)
{
    uint8_t left_mask[VALUE_TEXT_MAX], right_mask[VALUE_TEXT_MAX];
    codec_mask(&left->param->format, left_mask);
    codec_mask(&right->param->format, right_mask);
    for (long long bit = right->first; bit < left->end && bit < right->end; bit++)
        if (mask_has(left_mask, bit - left->first) && mask_has(right_mask, bit - right->first))
            return true;
    return false;
}

static enum status check_pair(const struct claim *left, const struct claim *right,
                              struct error *error)
{
    /* Commands often share a register, and differ in their argument. */
    if ((left->is_command && right->is_command) || !share_bits(left, right) ||
        !firmware_shared(left->param->source, right->param->source))
        return STATUS_OK;
    bool in_order = left->param->source < right->param->source;
    const struct param *earlier = (in_order ? left : right)->param;
    const struct param *later = (in_order ? right : left)->param;
    return INI_FAIL(error, later->source, "register",
                    _("%s overlaps %s (%s:%d), and both can be written. Check \"register\", "
                      "\"type\" and \"bits\"."),
                    later->name, earlier->name, earlier->source->path, earlier->source->line);
}

enum status load_check_overlaps(struct loader *loader)
{
    const struct model *model = loader->model;
    struct claim *claims = mem_alloc(model->param_count + model->command_count + 1, sizeof *claims);
    size_t count = 0;
    for (size_t i = 0; i < model->param_count; i++)
        add_claim(claims, &count, &model->params[i], false);
    for (size_t i = 0; i < model->command_count; i++)
        add_claim(claims, &count, &model->commands[i].target, true);
    qsort(claims, count, sizeof *claims, compare_claims);

    enum status status = STATUS_OK;
    for (size_t i = 0; i < count; i++)
        for (size_t k = i + 1; status == STATUS_OK && k < count && claims[k].first < claims[i].end;
             k++)
            status = check_pair(&claims[i], &claims[k], loader->error);
    free(claims);
    return status;
}
