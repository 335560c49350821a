#include "support/sample_model.h"

#include <stdlib.h>

#include "model/load/load.h"
#include "support/testing.h"
#include "util/strbuf.h"

static struct model *model;
static struct values *values;

const char *sample_file(const char *text)
{
    char *whole = mem_printf("%s%s", SAMPLE_HEAD, text);
    const char *path = scratch_file("sample.ini", whole);
    free(whole);
    return path;
}

const struct model *sample_load(const char *text, const char *firmware)
{
    struct error error;
    values_free(values);
    values = NULL;
    model_free(model);
    assert_ok(model_load(&model, sample_file(text), firmware, &error), error);
    values = values_new(model);
    return model;
}

struct values *sample_values(void)
{
    return values;
}

const struct param *sample_param(const char *name)
{
    const struct param *param = model_param(model, name);
    if (!param)
        fail_msg("there is no parameter %s", name);
    return param;
}

void sample_set(const char *name, double number)
{
    struct value value = value_number(number);
    values_set(values, sample_param(name), &value, 1);
}

const char *sample_names(const struct param_list *list)
{
    static struct strbuf names;
    strbuf_clear(&names);
    for (size_t i = 0; i < list->count; i++)
        strbuf_join(&names, " ", list->items[i]->name);
    return strbuf_text(&names);
}
