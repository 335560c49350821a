/* What the files behind replace.h share. */
#ifndef METERCONF_JOB_REPLACE_PARTS_H
#define METERCONF_JOB_REPLACE_PARTS_H

#include "job/replace/replace.h"
#include "job/sites/sites.h"
#include "store/replacements.h"

/* What is stored of the old meter. Starts zeroed. Release it with old_meter_free(). */
struct old_meter {
    struct known_meters found;
    const struct known_meter *known;
    struct snapshot *settings; /* with a model of its own */
    struct strbuf archives;    /* how far each is saved; empty if none is */
};

/* old.c. `likely_model` decides between meters of several models, and may be NULL. */
enum status old_meter_load(struct old_meter *old, const struct job_env *env,
                           const struct replace_request *request, const char *likely_model,
                           struct error *error);
void old_meter_free(struct old_meter *old);
/* "3 days" or "5 min". */
void replace_add_age(struct strbuf *out, int64_t seconds);

/* replace.c */

/* One replacement. Starts zeroed. Release it with swap_free(). */
struct swap {
    const struct replace_request *request;
    struct old_meter old;
    bool same_model;
    struct replacements of_old, of_new;
    struct replacement record;        /* its time is 0 until there is one */
    const struct replacement *before; /* the new meter's last one before it; may be NULL */
    char source[VALUE_TEXT_MAX];      /* the old meter, as the history names it */
    struct history_entry *rows;       /* the attempts to copy, and our writes since */
    size_t row_count;
    /* The sites whose cards have the two meters; "" for none, and if no card is to pass. */
    struct card_words old_site, new_site;
    struct arena arena;
};

enum status swap_load(struct swap *swap, const struct session *session,
                      const struct replace_request *request, struct error *error);
enum status swap_record(struct swap *swap, struct session *session, struct error *error);
void swap_free(struct swap *swap);
/* The last attempt to copy it that reached the meter; NULL if there was none. */
const struct history_entry *swap_find_copy(const struct swap *swap, const struct param *param);
/* True if we have given it a value of its own since the replacement. */
bool swap_was_changed(const struct swap *swap, const struct param *param);
/* The old meter's stored read, to apply. */
enum status swap_file(struct snapshot_file **out, const struct swap *swap,
                      const struct job_env *env, struct error *error);

#endif
