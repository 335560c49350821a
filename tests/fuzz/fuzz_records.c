/* Archive records of every shipped layout, as far as the cells of a table. Input: the model and the
 * archive, then records; or, for a model that writes archive files, such a file. */
#include <math.h>
#include <stdlib.h>

#include "driver/driver.h"
#include "driver/registry/registry.h"
#include "records/records.h"
#include "support.h"

#define RECORDS_MAX 4

static void take(void *context, const uint8_t *bytes)
{
    struct records *records = context;
    if (records_count(records) < RECORDS_MAX)
        records_add(records, bytes, true);
}

static void show_row(struct records *records, size_t index)
{
    const struct record_column *columns;
    size_t count = records_columns(records, &columns);
    const struct export_cell *cells = records_row(records, index);
    struct strbuf words = {0};
    for (size_t i = 0; i < count; i++) {
        REQUIRE(cells[i].kind != CELL_NUMBER || isfinite(cells[i].number));
        records_format(&words, &columns[i], &cells[i]);
    }
    require_harmless(strbuf_text(&words));
    strbuf_free(&words);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct input input = {data, size};
    const struct model *model = fuzz_model(input_byte(&input));
    if (!model->archive_count)
        return 0;
    size_t choice = input_byte(&input);
    const struct archive *archive = &model->archives[choice % model->archive_count];
    const struct driver *driver = driver_find(model->info.driver);
    struct records *records = records_new(model, archive, true);
    if (driver->read_archive_file && choice > INT8_MAX) {
        driver->read_archive_file(archive, fuzz_file(input.data, input.size), take, records, NULL);
        input.size = 0;
    }
    uint8_t *bytes = mem_alloc(archive->size, 1);
    while (input.size && records_count(records) < RECORDS_MAX) {
        input_bytes(&input, bytes, archive->size);
        take(records, bytes);
    }
    for (size_t i = 0; i < records_count(records); i++)
        show_row(records, i);
    free(bytes);
    records_free(records);
    return 0;
}
