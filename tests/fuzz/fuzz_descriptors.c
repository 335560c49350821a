/* A descriptor file: it is refused with a reason, or all that it describes can be used. */
#include <stdlib.h>
#include <string.h>

#include "driver/driver.h"
#include "driver/registry/registry.h"
#include "model/archive.h"
#include "model/codec.h"
#include "model/form/form.h"
#include "model/param.h"
#include "support.h"

#define PARAMS_TRIED 64

static void use_params(const struct model *model)
{
    struct values *values = values_new(model);
    size_t count = model->param_count < PARAMS_TRIED ? model->param_count : PARAMS_TRIED;
    for (const struct param *param = model->params; param != model->params + count; param++) {
        uint8_t *bytes = mem_alloc((size_t)param->format.size + 1, 1);
        memset(bytes, (int)(1 + 37 * param->index), (size_t)param->format.size);
        struct value stored = codec_decode(&param->format, bytes);
        struct value value = values_from_stored(values, param, &stored);
        values_set(values, param, &value, 1);
        require_showable(values, param);
        param_check_access(param, values, NULL);
        if (param_check_value(param, values, &value, NULL) == STATUS_OK) {
            stored = values_to_stored(values, param, &value);
            codec_encode(&param->format, &stored, bytes);
        }
        free(bytes);
    }
    values_free(values);
}

static void use_archive(const struct archive *archive)
{
    uint8_t *bytes = memset(mem_alloc(archive->size, 1), 1, archive->size);
    struct values *record = values_new(archive->layout);
    struct record_span span;
    record_decode(archive, bytes, record);
    record_span(archive, record, &span);
    values_free(record);
    free(bytes);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct model *model = NULL;
    struct error error = {""};
    if (model_load(&model, fuzz_file(data, size), size % 2 ? "1.5" : NULL, &error) != STATUS_OK) {
        REQUIRE(*error.message);
        return 0;
    }
    struct meter meter;
    struct form *form = NULL;
    meter_open(&meter, NULL, model, &error);
    meter_close(&meter);
    form_load(&form, model, true, &error);
    form_free(form);
    if (model->param_count)
        use_params(model);
    for (size_t i = 0; i < model->archive_count; i++)
        use_archive(&model->archives[i]);
    model_free(model);
    return 0;
}
