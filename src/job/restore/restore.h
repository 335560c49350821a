/* Puts settings back, through the guarded write: from a snapshot, or from the history. */
#ifndef METERCONF_JOB_RESTORE_RESTORE_H
#define METERCONF_JOB_RESTORE_RESTORE_H

#include "job/snapshot/snapshot.h"
#include "job/write/write.h"

/* Makes a meter match a snapshot. */

/* What goes to another meter than the snapshot's own only when it is asked for. */
#define APPLY_GROUPS (TAG_IDENTITY | TAG_CALIBRATION | TAG_LINK)

/* "identity,link" or "all", as tags. */
enum status apply_parse_groups(const char *list, unsigned *out, struct error *error);

/* False for what no apply ever writes. */
bool apply_can_write(const struct model *model, const struct param *param);
/* Those of APPLY_GROUPS that must be asked for before it goes to another meter. */
unsigned apply_groups_of(const struct model *model, const struct param *param);

/* As write_prepare(), for the settings that differ; the plan has no rows if none does. `groups` are
 * the tags that were asked for. The warnings say what is left out, and `withheld`, unless it is
 * NULL, gets the names of those groups. The error lists every bad line. Takes over the file. */
enum status apply_prepare(struct write_plan **out, struct session *session,
                          struct snapshot_file *file, unsigned groups, struct strbuf *withheld,
                          struct error *error);

/* The same for a meter that takes the snapshot's own place, with the action "replace". A setting
 * that it cannot take is left out with a warning, unless the meter only needs unlocking. So is one
 * among the `settled`. */
enum status apply_prepare_spare(struct write_plan **out, struct session *session,
                                struct snapshot_file *file, unsigned groups,
                                const struct param_list *settled, struct strbuf *withheld,
                                struct error *error);

/* Why a meter differs from a snapshot. From GAP_ACCESS on, it should not. */
enum gap_reason {
    GAP_IDENTITY,
    GAP_CALIBRATION,
    GAP_LINK,
    GAP_RUNNING,
    GAP_READ_ONLY,
    GAP_BY_HAND,
    GAP_ACCESS,   /* the meter's mode does not let it be written */
    GAP_UNFIT,    /* the meter does not allow that value */
    GAP_ON_METER, /* it bears on the metering, and cannot be written; only in a survey */
    GAP_SETTLED,  /* a replacement that is run again leaves it; never in a survey */
    GAP_WRITABLE, /* nothing keeps it from being written */
};

struct apply_gap {
    const struct param *param;
    enum gap_reason reason;
};

/* Starts zeroed. Checksums and values that run by themselves are never among the same. */
struct apply_survey {
    struct param_list same;
    struct apply_gap *gaps;
    size_t gap_count;
};

/* Reads what the file names, and writes nothing. Takes over the file. */
enum status apply_survey(struct apply_survey *out, struct session *session,
                         struct snapshot_file *file, unsigned groups, struct error *error);
void apply_survey_free(struct apply_survey *survey);

/* Reverses a set, an apply or a replacement's copy from the history, or some rows of one. */

#define UNDO_LAST 0

struct undo_request {
    int64_t set_id;
    const char *const *only; /* names, refs, labels or patterns; with none, the whole set */
    size_t only_count;
};

/* True for the history's actions that can be undone. */
bool undo_covers(const char *action);
/* As write_prepare(), for what that set changed on this meter and no undo has reversed yet.
 * After an undo that did not finish, UNDO_LAST is that undo's set, even if nothing is left of it,
 * and only that undo's rows are taken.
 * STATUS_CHANGED if the meter no longer holds what the set left in it. */
enum status undo_prepare(struct write_plan **out, struct session *session,
                         const struct undo_request *request, struct error *error);

#endif
