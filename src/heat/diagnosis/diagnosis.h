/* What went wrong in a heat system's rows, and when. Rows may differ in length. */
#ifndef METERCONF_HEAT_DIAGNOSIS_DIAGNOSIS_H
#define METERCONF_HEAT_DIAGNOSIS_DIAGNOSIS_H

#include "heat/row.h"
#include "util/mem.h"
#include "util/strbuf.h"

enum episode_kind {
    EPISODE_IMBALANCE,
    EPISODE_SWAPPED_SENSORS,
    EPISODE_LOW_DIFFERENCE,
    EPISODE_STUCK_SENSOR,
    EPISODE_HEAT_MISMATCH,
    EPISODE_STEP,
    EPISODE_STOPPED,
    EPISODE_GAP,
    EPISODE_SETTING_CHANGED,
    EPISODE_KINDS,
};

enum gravity {
    GRAVITY_ERROR,
    GRAVITY_WARNING,
    GRAVITY_INFO,
};

/* A change of a setting that bears on the bill. It happened between `since` and `time`, which are
 * equal when the moment is known. */
struct setting_change {
    int64_t since, time;
    const char *words; /* "Pulse weight: 10 → 1" */
};

/* Its texts are translated, and spelled for the reader of util/local.h. */
struct episode {
    enum episode_kind kind;
    enum gravity gravity;
    int system; /* 0 for the whole meter */
    int64_t start, end;
    bool of_return;   /* it is the return's sensor that is stuck */
    bool lasts;       /* to the end of the rows */
    double effect_gj; /* an estimate of the counted heat less the true; NAN if it cannot be told */
    const char *seen, *cause, *advice;
    const char *changes; /* of settings, just before it; "" if none */
};

/* Starts zeroed. */
struct diagnosis {
    struct arena arena;
    struct episode *episodes; /* by their start */
    size_t count;
    struct strbuf limits; /* a line for each system whose figures do not allow every test */
};

/* Each system takes time in proportion to its rows. Changes come oldest first. */
void diagnosis_make(struct diagnosis *diagnosis, const struct heat_system *systems,
                    size_t system_count, const struct setting_change *changes, size_t change_count);
size_t diagnosis_count(const struct diagnosis *diagnosis, enum gravity gravity);
void diagnosis_free(struct diagnosis *diagnosis);

/* How long before an episode a change may be its cause. */
#define DIAGNOSIS_LEAD_S (2 * 86400)

/* "swapped-sensors" and "error", in every language. */
const char *episode_id(enum episode_kind kind);
const char *gravity_name(enum gravity gravity);
/* These are translated. */
const char *episode_title(enum episode_kind kind);
const char *gravity_text(enum gravity gravity);
/* When it was, and all that is said of it. The caller frees these. */
char *episode_time(const struct episode *episode);
char *episode_message(const struct episode *episode);

#endif
