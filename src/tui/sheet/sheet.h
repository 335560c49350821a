/* What the forms show: a model's values, and the edits staged on them. It knows of no link. */
#ifndef METERCONF_TUI_SHEET_SHEET_H
#define METERCONF_TUI_SHEET_SHEET_H

#include "job/snapshot/snapshot.h"
#include "job/visit/visit.h"
#include "job/write/write.h"
#include "model/form/form.h"
#include "model/param.h"

#define TREND_MAX 48

struct trend {
    double samples[TREND_MAX];
    size_t count;
    unsigned long long poll; /* of the last sample */
};

struct sheet_cell {
    struct value *wanted; /* NULL unless it is staged */
    struct trend *trend;  /* NULL until it has been on show */
    enum outcome outcome; /* of its last write; OUTCOME_PLANNED if there was none */
};

struct sheet {
    const struct model *model;
    struct form *form;
    struct values *values;    /* as last read; call sheet_update() after changing them */
    struct values *staged;    /* as they will be once the edits are written */
    struct sheet_cell *cells; /* by parameter */
    struct param_list alarms; /* all that can be raised */
    size_t staged_count;
    bool read_only;

    bool visited;                   /* the meter's full read has been kept */
    struct visit visit;             /* what had changed since the one before */
    struct snapshot_list snapshots; /* as last offered */

    struct snapshot *file; /* borrowed; NULL unless the forms are on a file, with no meter */
    const char *path;      /* likewise */
    char *text_left;       /* in that file, when we opened or last saved it */
};

/* Borrows the model, and copies the values. */
enum status sheet_new(struct sheet **out, const struct values *values, const struct job_env *env,
                      struct error *error);
void sheet_free(struct sheet *sheet);
void sheet_update(struct sheet *sheet);
/* Adds a sample to the trends of these readings. */
void sheet_sample(struct sheet *sheet, const struct param_list *params, unsigned long long poll);

bool sheet_is_staged(const struct sheet *sheet, const struct param *param);
/* True if it differed, on connecting, from the last visit. */
bool sheet_has_changed(const struct sheet *sheet, const struct param *param);
/* True for an invalid reading of a channel that is switched off: it is no fault. */
bool sheet_is_unused(const struct sheet *sheet, const struct param *param);
/* For an invalid reading, adds the settings that say whether its channel is in use. */
void sheet_list_switches(const struct sheet *sheet, const struct param *param,
                         struct param_list *out);
bool sheet_awaits_switches(const struct sheet *sheet, const struct param *param);
/* The staged value, else the one read. */
struct value sheet_value(const struct sheet *sheet, const struct param *param);
/* Whether it can be edited now. The error says why not. */
enum status sheet_check_access(const struct sheet *sheet, const struct param *param,
                               struct error *error);
/* Validates a value against the other staged edits. */
enum status sheet_check(const struct sheet *sheet, const struct param *param,
                        const struct value *value, struct error *error);
/* Checks the access and the value, then stages. Staging the meter's own value reverts. */
enum status sheet_stage(struct sheet *sheet, const struct param *param, const struct value *value,
                        struct error *error);
/* The same for values that may be valid only together. It stages all or none. */
enum status sheet_stage_all(struct sheet *sheet, const struct change *changes, size_t count,
                            struct error *error);
/* Stages without checking: the value was checked when it was first staged. */
void sheet_restage(struct sheet *sheet, const struct param *param, const struct value *value);
void sheet_revert(struct sheet *sheet, const struct param *param);
void sheet_revert_all(struct sheet *sheet);
/* One for each staged edit. The caller frees it. */
struct change *sheet_changes(const struct sheet *sheet);
/* Notes a write's outcome. An edit whose write failed or was not tried stays staged. */
void sheet_settle(struct sheet *sheet, const struct param *param, enum outcome outcome);
void sheet_forget_outcomes(struct sheet *sheet);

/* A sheet on a snapshot's file, with no meter. Staging VALUE_NONE leaves a setting out. */

enum status sheet_open_file(struct sheet **out, struct snapshot *snapshot, const char *path,
                            const struct job_env *env, struct error *error);
/* False if another program has changed the file. */
bool sheet_file_is_as_left(const struct sheet *sheet);
/* What the file will hold once it is saved; the rest is unread. The caller frees it. */
struct snapshot *sheet_file_copy(const struct sheet *sheet);
struct values *sheet_file_values(const struct sheet *sheet);
/* Atomically. After a failure the edits are still staged. */
enum status sheet_save(struct sheet *sheet, struct error *error);

#endif
