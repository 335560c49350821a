/* Writes records to a file or to standard output. */
#include "job/archive/archive.h"
#include "job/snapshot/snapshot.h"
#include "util/local.h"

#define ROWS_PER_REPORT 2048

enum status archive_export(struct records *records, const struct job_env *env, const char *path,
                           enum export_format format, struct error *error)
{
    if (snapshot_keep_replaced(env, path, error) != STATUS_OK)
        return STATUS_STORAGE;
    struct export_layout layout = records_layout(records);
    struct table_export *export;
    TRY(export_open(&export, path, format, &layout, error));
    for (size_t row = 0; row < records_count(records); row++) {
        if (cancel_requested(env->cancel)) {
            export_discard(export);
            return path ? FAIL(error, STATUS_CANCELLED, _("Interrupted. %s was not written."), path)
                        : FAIL(error, STATUS_CANCELLED, _("Interrupted."));
        }
        if (path && row % ROWS_PER_REPORT == ROWS_PER_REPORT - 1)
            job_report(env, row, records_count(records), _("Writing %s"), path);
        enum reader reader = local_write_for(READER_PROGRAM);
        export_row(export, records_row(records, row));
        local_write_for(reader);
    }
    return export_finish(export, error);
}
