/* The layout under which records are saved, and what the engineer is told when it has changed. */
#ifndef METERCONF_JOB_ARCHIVE_LAYOUT_H
#define METERCONF_JOB_ARCHIVE_LAYOUT_H

#include "model/archive.h"
#include "util/strbuf.h"

/* For struct archive_key. The caller frees it. */
char *archive_layout(const struct archive *archive);
/* A sentence. `field` is the one that differs, or "" for the size of a record. */
void archive_describe_change(struct strbuf *out, const struct archive *archive, const char *field);

#endif
