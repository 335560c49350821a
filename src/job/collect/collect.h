/* Does the routine reading for many sites. Lines run side by side, and the sites of one line take
 * turns. Nothing that changes a meter is sent. */
#ifndef METERCONF_JOB_COLLECT_COLLECT_H
#define METERCONF_JOB_COLLECT_COLLECT_H

#include "job/routine/routine.h"
#include "os/thread.h"

enum collect_state {
    COLLECT_WAITING,
    COLLECT_READING,
    COLLECT_OK,
    COLLECT_FAILED,
    COLLECT_OTHER_METER,
};

struct collected {
    const struct card *card;
    enum collect_state state;
    char doing[160];
    int percent; /* of that; -1 if unknown */

    /* Once it has ended. */
    enum status status;
    char serial[VALUE_TEXT_MAX]; /* of the meter that answered; "" if none did */
    struct routine_result result;
    const char *note;
};

struct collect_request {
    const char *const *names; /* with none, every site that has a port */
    size_t name_count;
    const char *port; /* only the sites on it; may be NULL */
    int timeout_ms;   /* 0: the cards' own */
    struct routine_request routine;
    const char *folder;     /* for the statements and the summary; may be NULL */
    struct line *open_line; /* the caller's, for the sites on its port; may be NULL */
    /* Called on the caller's thread as each site ends. May be NULL. */
    void (*ended)(const struct collected *site, size_t done, size_t total);
};

/* While collect_run() runs, another thread may read this if it holds the lock. */
struct collection {
    struct mutex *lock;
    struct collected *sites; /* by name; at the end, worst first */
    size_t count;
    bool has_run;        /* every site has ended */
    const char *summary; /* the page that was written; NULL if none was */
    struct cards cards;  /* its arena holds all the rest */
};

struct collection *collection_new(void);
void collection_free(struct collection *collection);
/* A site that fails is no failure of the run. Progress is reported a few times a second. */
enum status collect_run(struct collection *collection, const struct job_env *env,
                        const struct collect_request *request, struct error *error);

/* The word in JSON: "ok", "failed" or "other-meter". */
const char *collect_outcome_name(enum collect_state state);
/* What came of a site, in a few words. */
struct card_words collected_words(const struct collected *site);
/* "✓", "!" or "✗". */
const char *collected_mark(const struct collected *site);
/* Its note and its findings in brief, a line each. The caller frees it. */
char *collected_remarks(const struct collected *site);
/* How many were read, and how many have each kind of trouble. */
struct card_words collection_words(const struct collection *collection);

#endif
