/* One search of a line, as the parts of detection share it. */
#ifndef METERCONF_JOB_DETECT_SEARCH_H
#define METERCONF_JOB_DETECT_SEARCH_H

#include "job/detect/detect.h"
#include "job/detect/probes.h"

/* What a search has tried and heard. */
struct detect_log {
    const char *port;
    enum stream_kind kind;
    struct route *tried; /* each line setting and framing once */
    size_t tried_count;
    bool addresses[UINT8_MAX + 1];
    struct route *garbled; /* where replies came that could not be read */
    size_t garbled_count;
    bool busy; /* bytes arrive when nobody has asked */
    bool echo;
    bool cut_short; /* by a device that gave a name which we do not know */
    struct findings findings;
};

struct search {
    const struct job_env *env;
    const struct target *target;
    struct line *line;
    struct link *link;
    const int *addresses; /* NULL to stop at the first meter */
    size_t address_count;
    const struct survey *survey; /* may be NULL */
    const struct model_info *named;
    const struct finding *meter; /* in the log; set once the search for one meter is over */
    struct detect_log log;
    int64_t started_us;
    bool advised;
    bool scheme_tried;
};

/* detect.c */

/* What the search would send on that kind of port. */
struct probe_list search_list_probes(const struct search *search, enum stream_kind kind);

/* ask.c */

/* Whether a device that is already listed would be the one to answer. */
bool search_is_taken(const struct search *search, const struct route *route);
/* Whether the probe is worth its time, after what has been heard so far. */
bool search_wants(const struct search *search, const struct probe *probe);
/* Takes a second look at a doubtful answer, and logs a collision or a busy line. */
enum status search_send(struct search *search, const struct probe *probe, struct identity *out,
                        struct error *error);

/* scheme.c */

/* Whether it is time to try the other kind of gateway. `ending` if the search has no more to try.
 */
bool search_doubts_scheme(const struct search *search, bool ending);
/* STATUS_NO_PORT, naming the right port, if that answers. Otherwise it connects as before. */
enum status search_try_other_scheme(struct search *search, struct error *error);

/* log.c */

void detect_log_free(struct detect_log *log);
void detect_log_tried(struct detect_log *log, const struct route *route);
/* Whether the two differ in their address at most. Behind a gateway, line settings are ignored. */
bool detect_log_same_line(const struct detect_log *log, const struct route *left,
                          const struct route *right);

/* The caller frees it. */
char *detect_collision_text(enum stream_kind kind, const struct route *route);
/* Adds lines that say what was heard, what was tried and what to check. */
void detect_log_explain(const struct detect_log *log, struct error *error);
/* Gives notice of a survey that will take minutes. */
void search_announce(const struct search *search, const struct probe_list *list);
/* `index` is how far the list has got. */
void search_report(const struct search *search, const struct probe_list *list, size_t index,
                   const struct probe *probe);
/* An endless search never fails, so it gives its advice as a notice, before the address sweep. */
void search_advise(struct search *search, const struct probe *next);

#endif
