/* Binds the names in an expression to a model's parameters and levels. */
#include "model/load/parts.h"
#include "model/names.h"
#include "util/text.h"

static bool bind_name(void *context, const char *name, struct expr_binding *out)
{
    const struct model *model = context;
    const struct param *param = model_param(model, name);
    if (param) {
        out->slot = param->index;
        return true;
    }
    int level = load_find_level(model, name);
    if (level != LEVEL_NONE)
        out->constant = value_number(level);
    return level != LEVEL_NONE;
}

struct expr_names model_names(const struct model *model)
{
    return (struct expr_names){bind_name, (void *)model};
}

/* Remembers the name that failed, so that the message can suggest others. */
struct binder {
    const struct model *model;
    char unknown[LOAD_NAME_MAX + 1];
};

static bool bind_and_remember(void *context, const char *name, struct expr_binding *out)
{
    struct binder *binder = context;
    if (bind_name((void *)binder->model, name, out))
        return true;
    text_copy(binder->unknown, sizeof binder->unknown, name);
    return false;
}

enum status names_get_expr(const struct model *model, struct arena *arena,
                           const struct ini_section *section, const char *key,
                           const struct expr **out, struct error *error)
{
    const char *source = ini_get(section, key, NULL);
    if (!source)
        return STATUS_OK;
    struct binder binder = {.model = model};
    struct expr_names names = {bind_and_remember, &binder};
    if (expr_parse(arena, source, &names, out, error) == STATUS_OK)
        return STATUS_OK;
    if (*binder.unknown)
        return names_fail_at(model, binder.unknown, section, key, error);
    ini_locate(error, section, key);
    return STATUS_INVALID;
}
