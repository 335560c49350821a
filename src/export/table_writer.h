/* What each file format gives to export/table.h. */
#ifndef METERCONF_EXPORT_TABLE_WRITER_H
#define METERCONF_EXPORT_TABLE_WRITER_H

#include "export/table.h"
#include "os/atomic_file.h"

struct table_export {
    const struct table_writer *writer;
    enum export_format format;
    struct export_layout layout;
    struct atomic_file file;
    FILE *stream;
    size_t row_count;
    void *state; /* the writer's own */
};

struct table_writer {
    void (*begin)(struct table_export *export);
    void (*row)(struct table_export *export, const struct export_cell *cells);
    /* Frees the state. NULL if there is nothing to do. */
    enum status (*end)(struct table_export *export, bool keep, struct error *error);
};

extern const struct table_writer csv_writer, xlsx_writer, json_writer;

#endif
