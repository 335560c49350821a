/* A snapshot file: it is refused with a reason, or its values survive being saved anew. */
#include <stdlib.h>
#include <string.h>

#include "job/snapshot/snapshot.h"
#include "support.h"

static enum status load(struct snapshot **out, const void *data, size_t size)
{
    struct job_env env = {.catalog = fuzz_catalog()};
    struct error error = {""};
    enum status status = snapshot_load(out, &env, fuzz_file(data, size), "sample", &error);
    REQUIRE(status == STATUS_OK || *error.message);
    return status;
}

static void require_survival(const struct snapshot *snapshot)
{
    struct snapshot *again = NULL;
    char *text = snapshot_text(snapshot);
    REQUIRE(load(&again, text, strlen(text)) == STATUS_OK);
    for (size_t i = 0; i < snapshot->model->param_count; i++)
        REQUIRE(value_equal(&snapshot->items[i].value, &again->items[i].value));
    snapshot_free(again);
    free(text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct snapshot *snapshot = NULL;
    if (load(&snapshot, data, size) != STATUS_OK)
        return 0;
    require_harmless(snapshot->serial);
    require_harmless(snapshot->firmware);
    require_survival(snapshot);

    /* The file's own lines are kept above. A copy of its values is written from scratch. */
    struct snapshot *copy = snapshot_new(snapshot->model);
    memcpy(copy->firmware, snapshot->firmware, sizeof copy->firmware);
    for (size_t i = 0; i < snapshot->model->param_count; i++) {
        const struct param *param = &snapshot->model->params[i];
        if (snapshot->items[i].value.kind == VALUE_NONE || !snapshot_keeps(param))
            continue;
        require_showable(snapshot->values, param);
        snapshot_set(copy, param, &snapshot->items[i].value);
    }
    require_survival(copy);
    snapshot_free(copy);
    snapshot_free(snapshot);
    return 0;
}
