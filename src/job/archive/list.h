/* Which archives a meter has, and how much of each is saved. */
#ifndef METERCONF_JOB_ARCHIVE_LIST_H
#define METERCONF_JOB_ARCHIVE_LIST_H

#include "job/session/session.h"
#include "model/archive.h"

struct archive_summary {
    const struct archive *archive;
    size_t saved;
    int64_t first, last; /* the stamps that the saved records span; 0 if there are none */
    char dates[32];      /* the same, for people */
    bool just_cleared;   /* by us, or so it may be, within a day; and some records are saved */
};

struct archive_list {
    const struct model *model;
    struct model *own_model; /* NULL if it is the session's */
    char serial[VALUE_TEXT_MAX];
    struct archive_summary *items;
    size_t count;
};

/* Whatever the result of these two, call archive_list_free(). */

/* Borrows the session's model. A database that cannot be read counts as holding nothing. */
enum status archive_list_meter(struct session *session, struct archive_list *out,
                               struct error *error);
/* The archives that have saved records. `model_name` may be NULL. */
enum status archive_list_saved(const struct job_env *env, const char *model_name,
                               const char *serial, struct archive_list *out, struct error *error);
/* Leaves it empty. */
void archive_list_free(struct archive_list *list);

/* The model under which that meter's records are saved, which the caller frees. A real meter is
 * chosen before a simulated one of its name. */
enum status archive_load_owner(const struct job_env *env, const char *model_name,
                               const char *serial, struct model **model, enum origin *origin,
                               struct error *error);

#endif
