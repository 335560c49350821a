/* What the console and the command line both do with a page's table: copy it, and take a time of
 * two parts. */
#include <stdlib.h>
#include <string.h>

#include "model/form/form.h"
#include "model/param.h"
#include "util/number.h"
#include "util/str.h"
#include "util/text.h"

bool form_can_copy(const struct form_page *from, const struct form_page *to)
{
    if (from == to || !from->table || !to->table || from->row_count != to->row_count ||
        from->table->first_row != to->table->first_row ||
        from->table->column_count != to->table->column_count)
        return false;
    for (size_t i = 0; i < from->table->column_count; i++)
        if (strcmp(from->table->columns[i].name, to->table->columns[i].name) != 0)
            return false;
    for (size_t i = 0; i < from->row_count; i++) {
        const struct param *left = from->rows[i].param, *right = to->rows[i].param;
        if (!left != !right || (left && left->kind != right->kind))
            return false;
    }
    return true;
}

static bool is_copied(const struct param *source, const struct param *target)
{
    unsigned own = TAG_TOTAL | TAG_IDENTITY | TAG_CALIBRATION | TAG_LINK | TAG_CLOCK |
                   TAG_VOLATILE | TAG_SECRET;
    return target && target != source && target->level != LEVEL_NONE && !(target->tags & own);
}

size_t form_list_copy(const struct form_page *from, const struct form_page *to,
                      const struct values *values, struct form_value *out)
{
    const struct form_table *table = from->table;
    size_t used = table->first_row + form_table_length(table, values) * table->column_count;
    size_t count = 0;
    for (size_t i = 0; i < from->row_count; i++) {
        const struct param *source = from->rows[i].param, *target = to->rows[i].param;
        if (!is_copied(source, target))
            continue;
        struct value value = values_get(values, source);
        if (source == table->self && to->table->self && value.kind == VALUE_NUMBER &&
            value.number == table->self_value)
            value = value_number(to->table->self_value);
        /* An unused line may hold what the memory happened to hold. */
        if (i < used || param_check_value(target, NULL, &value, NULL) == STATUS_OK)
            out[count++] = (struct form_value){target, value};
    }
    return count;
}

bool form_is_minor(const struct form_table *table, size_t column)
{
    return column > 0 && table->columns[column - 1].joint;
}

const struct param *form_minor_of(const struct form *form, const struct param *major)
{
    size_t page = 0, row = 0;
    const struct form_table *table =
        form_locate(form, major, &page, &row) ? form->pages[page].table : NULL;
    if (!table || row < table->first_row ||
        !table->columns[(row - table->first_row) % table->column_count].joint)
        return NULL;
    return form->pages[page].rows[row + 1].param;
}

static bool names_joint(const char *name, const struct param *major, const char *joint)
{
    size_t stem = (size_t)(strrchr(major->name, '.') + 1 - major->name);
    return strlen(name) > stem && str_same_start(name, major->name, stem) &&
           str_same(name + stem, joint);
}

const struct param *form_find_time(const struct form *form, const char *name)
{
    for (size_t page = 0; page < form->page_count; page++) {
        const struct form_table *table = form->pages[page].table;
        for (size_t i = 0; table && i < table->line_count * table->column_count; i++) {
            const char *joint = table->columns[i % table->column_count].joint;
            const struct param *cell = form->pages[page].rows[table->first_row + i].param;
            if (joint && names_joint(name, cell, joint))
                return cell;
        }
    }
    return NULL;
}

void form_format_time(struct strbuf *out, const struct values *values, const struct param *major,
                      const struct param *minor)
{
    struct value parts[] = {values_get(values, major), values_get(values, minor)};
    param_format(out, major, values, &parts[0]);
    strbuf_add(out, parts[1].kind == VALUE_NUMBER && parts[1].number < 10 ? ":0" : ":");
    param_format(out, minor, values, &parts[1]);
}

static bool parse_part(const struct param *param, char *text, struct form_value *out)
{
    long long number = 0;
    if (!text || !number_parse_int(text_trim(text), 0, INT32_MAX, &number))
        return false;
    *out = (struct form_value){param, value_number((double)number)};
    return param_check_value(param, NULL, &out->value, NULL) == STATUS_OK;
}

enum status form_parse_time(const struct param *major, const struct param *minor, const char *text,
                            struct form_value out[2], struct error *error)
{
    char *copy = mem_strdup(text), *rest = text_trim(copy);
    char *first = str_field(&rest, strchr(rest, ':') ? ":" : " ");
    /* Any other single number could be either part. */
    bool good = parse_part(major, first, &out[0]) &&
                parse_part(minor, !rest && out[0].value.number == 0 ? first : rest, &out[1]);
    free(copy);
    if (good)
        return STATUS_OK;
    double min, major_max, minor_max;
    param_limits(major, NULL, &min, &major_max);
    param_limits(minor, NULL, &min, &minor_max);
    return FAIL(error, STATUS_INVALID,
                _("Give the time in two parts, as in 1:30 or 0:45, up to %.0f:%02.0f."), major_max,
                minor_max);
}
