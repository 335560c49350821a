#include "export/table.h"

#include <stdlib.h>
#include <string.h>

#include "export/table_writer.h"
#include "util/i18n.h"
#include "util/mem.h"
#include "util/text.h"

#define XLSX_ROWS_MAX 1048576

static const struct {
    const char *extension;
    const struct table_writer *writer;
} formats[] = {
    [EXPORT_CSV] = {".csv", &csv_writer},
    [EXPORT_CSV_EXCEL] = {".csv", &csv_writer},
    [EXPORT_XLSX] = {".xlsx", &xlsx_writer},
    [EXPORT_JSON] = {".json", &json_writer},
};

enum status export_choose_format(const char *path, bool excel, enum export_format *out,
                                 struct error *error)
{
    const char *extension = strrchr(path, '.');
    for (size_t i = 0; extension && i < COUNT_OF(formats); i++) {
        if (text_same(extension, formats[i].extension)) {
            *out = i == EXPORT_CSV && excel ? EXPORT_CSV_EXCEL : (enum export_format)i;
            return STATUS_OK;
        }
    }
    return FAIL(
        error, STATUS_INVALID,
        _("The name %s does not say which format to write. End it in .csv, .xlsx or .json."), path);
}

enum status export_open(struct table_export **out, const char *path, enum export_format format,
                        const struct export_layout *layout, struct error *error)
{
    *out = NULL;
    if (format == EXPORT_XLSX && layout->row_count >= XLSX_ROWS_MAX)
        return FAIL(error, STATUS_STORAGE,
                    _("%s was not written: a sheet holds 1,048,576 rows with its header, and there "
                      "are %zu records. Write a .csv file, or choose a shorter range."),
                    path, layout->row_count);
    struct atomic_file file = {0};
    TRY(path ? atomic_file_open(&file, path, error) : STATUS_OK);
    *out = mem_alloc(1, sizeof **out);
    **out = (struct table_export){.writer = formats[format].writer,
                                  .format = format,
                                  .layout = *layout,
                                  .file = file,
                                  .stream = path ? file.stream : stdout};
    (*out)->writer->begin(*out);
    return STATUS_OK;
}

void export_row(struct table_export *export, const struct export_cell *cells)
{
    export->writer->row(export, cells);
    export->row_count++;
}

static enum status end_export(struct table_export *export, bool keep, struct error *error)
{
    enum status status = export->writer->end ? export->writer->end(export, keep, error) : STATUS_OK;
    if (keep && status == STATUS_OK && export->file.path)
        status = atomic_file_commit(&export->file, error);
    atomic_file_discard(&export->file);
    free(export);
    return status;
}

enum status export_finish(struct table_export *export, struct error *error)
{
    return end_export(export, true, error);
}

void export_discard(struct table_export *export)
{
    if (export)
        end_export(export, false, NULL);
}
