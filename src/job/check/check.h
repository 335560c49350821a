/* Looks for the commissioning mistakes that cost a second trip. */
#ifndef METERCONF_JOB_CHECK_CHECK_H
#define METERCONF_JOB_CHECK_CHECK_H

#include "job/clock/clock.h"
#include "model/load/rules.h"

/* A clock that is further off is a warning, or an error. */
#define CHECK_CLOCK_WARNING_S 60
#define CHECK_CLOCK_ERROR_S 300

struct check_finding {
    char *id;
    enum severity severity;
    char *seen;
    char *message;            /* what was seen, why it matters and what to do */
    struct param_list fields; /* to change, the likeliest first; may be empty */
};

/* Starts zeroed. Errors come first. It borrows the model's parameters. */
struct check_result {
    struct check_finding *findings;
    size_t count;
    size_t errors;
    struct clock_reading clock; /* of check_meter(): from one read, so to about a second */
    bool without_readings;      /* only the settings could be judged */
};

/* Reads what the rules need. Soon after a write, it first waits for the meter to measure again. */
enum status check_meter(struct session *session, struct check_result *out, struct error *error);
/* The same, and reads these too, in the same requests. */
enum status check_meter_with(struct session *session, const struct param_list *also,
                             struct check_result *out, struct error *error);
/* After check_meter(): judges again from what the session has read since, and from this measurement
 * of the clock. It asks the meter only for what has gone stale, and for its faults if there is an
 * error. */
enum status check_recall(struct session *session, const struct clock_reading *clock,
                         bool with_readings, struct check_result *out, struct error *error);
/* Only the faults that the meter itself reports. */
enum status check_faults(struct session *session, struct check_result *out, struct error *error);
/* The rules that these settings alone decide, as for a snapshot. */
enum status check_settings(const struct values *values, struct check_result *out,
                           struct error *error);
void check_result_free(struct check_result *result);

/* Adds "23866 (0x5D3A)", since certificates give either. */
void check_format_checksum(struct strbuf *out, const struct values *values,
                           const struct param *param);

#endif
