#include "job/shelf.h"

#include <stdlib.h>
#include <string.h>

#include "model/load/load.h"
#include "model/load/rules.h"
#include "model/roles/roles.h"
#include "os/thread.h"

struct shelved {
    char *key;
    struct model *model;
};

struct model_shelf {
    struct mutex *lock;
    struct shelved *items;
    size_t count;
};

struct model_shelf *shelf_new(void)
{
    struct model_shelf *shelf = mem_alloc(1, sizeof *shelf);
    shelf->lock = mutex_new();
    return shelf;
}

static void set_shared(struct model *model, bool shared)
{
    model->shared = shared;
    if (model->shared_rules)
        model->shared_rules->shared = shared;
    if (model->shared_roles)
        model->shared_roles->shared = shared;
}

void shelf_free(struct model_shelf *shelf)
{
    for (size_t i = 0; i < shelf->count; i++) {
        struct model *model = shelf->items[i].model;
        set_shared(model, false);
        rules_free(model->shared_rules);
        roles_free(model->shared_roles);
        model_free(model);
        free(shelf->items[i].key);
    }
    mutex_free(shelf->lock);
    free(shelf->items);
    free(shelf);
}

/* Rules or roles that do not load are left to the job that needs them, which tells why. */
static enum status find_or_load(struct model_shelf *shelf, const char *key, struct model **out,
                                const char *path, const char *firmware, struct error *error)
{
    for (size_t i = 0; i < shelf->count; i++) {
        if (strcmp(shelf->items[i].key, key) == 0) {
            *out = shelf->items[i].model;
            return STATUS_OK;
        }
    }
    TRY(model_load(out, path, firmware, error));
    rules_load(&(*out)->shared_rules, *out, NULL);
    roles_load(&(*out)->shared_roles, *out, NULL);
    set_shared(*out, true);
    shelf->items = mem_grow(shelf->items, shelf->count, sizeof *shelf->items);
    shelf->items[shelf->count++] = (struct shelved){mem_strdup(key), *out};
    return STATUS_OK;
}

enum status shelf_take(struct model_shelf *shelf, struct model **out, const char *path,
                       const char *firmware, struct error *error)
{
    if (!shelf)
        return model_load(out, path, firmware, error);
    char *key = mem_printf("%s\n%s", path, firmware ? firmware : "");
    mutex_lock(shelf->lock);
    enum status status = find_or_load(shelf, key, out, path, firmware, error);
    mutex_unlock(shelf->lock);
    free(key);
    return status;
}
