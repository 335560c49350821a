/* What a line of a snapshot file means, where a bare number could mean several things. */
#ifndef METERCONF_JOB_SNAPSHOT_MEANING_H
#define METERCONF_JOB_SNAPSHOT_MEANING_H

#include "job/snapshot/snapshot.h"

/* Sets each bound line's `explained`, from its comment. `origin` is the model for the file's own
 * firmware, and may be NULL. */
void snapshot_read_comments(struct snapshot_file *file, const struct model *origin);
/* `error` may be NULL. */
enum status snapshot_parse_line(const struct file_line *line, const struct values *state,
                                struct value *out, struct error *error);
/* For a file that names no model: complains of each line that another model would read in another
 * unit, as another choice or as another setting. */
void snapshot_check_other_models(struct snapshot_file *file, const struct model *model,
                                 const struct catalog *catalog);

#endif
