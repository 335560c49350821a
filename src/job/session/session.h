/* One identified meter on a line, and what we have read from it. */
#ifndef METERCONF_JOB_SESSION_SESSION_H
#define METERCONF_JOB_SESSION_SESSION_H

#include "driver/driver.h"
#include "job/line.h"
#include "model/values.h"

/* Fronts read these fields, and only jobs change them. It is used on its line's thread. */
struct session {
    const struct job_env *env;
    struct line *line;
    bool closes_line;
    int timeout_ms;    /* the user's; 0 for the model's own */
    int delay_ms;      /* the reply delay that the meter is set to; 0 if unknown */
    struct link *link; /* its own, on that line */
    int64_t opened;    /* by the host's wall clock */
    bool moved;        /* to a route that is not yet remembered */
    struct identity identity;
    char number[VALUE_TEXT_MAX]; /* its serial number; "" if it has none, or 0 */
    char serial[VALUE_TEXT_MAX]; /* its name in the store: see label_take(); may be "" */
    enum origin origin;
    char label[VALUE_TEXT_MAX]; /* at first the target's */
    int64_t *sets;              /* what it has put in the history */
    size_t set_count;
    struct model *model; /* for this meter's firmware */
    struct meter meter;
    struct values *values;
    struct portrait *portrait; /* the settings that stand in for a serial number */
    struct value serial_sent;  /* by the write in hand; the meter may answer with either */
};

/* Finds the meter and reads its serial number. Borrows `env` and `line`, and ignores the target's
 * port. When nothing is found, the error says what was tried and what to check. */
enum status session_open_on(struct session **out, const struct job_env *env, struct line *line,
                            const struct target *target, struct error *error);
/* The same with no search, where a meter of that model was last seen. Any of ours that answers
 * there is taken. It leaves the adapter's remembered route alone. */
enum status session_open_at(struct session **out, const struct job_env *env, struct line *line,
                            const struct target *target, const struct route *route,
                            const struct model_info *info, struct error *error);
/* session_open_on() on a new line to the target's port, which is closed with the session. */
enum status session_open(struct session **out, const struct job_env *env,
                         const struct target *target, struct error *error);
/* Accepts NULL. */
void session_close(struct session *session);
struct route session_route(const struct session *session);
/* It borrows from the session. */
struct meter_key session_key(const struct session *session);

/* Reads these parameters, and what they are shown with, afresh into session->values. One that the
 * meter refuses becomes absent, and the result is STATUS_REFUSED once the rest are read. Only
 * values that the session vouches for are kept: after a link failure the others are stale. */
enum status session_read(struct session *session, const struct param_list *params,
                         struct error *error);
/* Reads one with no fence after it, where timing matters. Follow it with session_vouch(), and
 * if that fails, put the earlier values back. */
enum status session_glance(struct session *session, const struct param *param, struct error *error);
/* Tells the session that we are changing this, so that it still recognises the meter. NULL stands
 * for a reset of the settings. */
void session_expect(struct session *session, const struct param *param, const struct value *value);
/* If the parameter is the meter's reply delay, waits for replies accordingly from now on. */
void session_allow_for_delay(struct session *session, const struct param *param,
                             const struct value *value);
/* The serial number in the last read of it; "" if there is none, or it is 0. */
void session_number_now(const struct session *session, char out[VALUE_TEXT_MAX]);
/* session->serial, unless the last read gave another serial number: then that one. */
void session_serial_now(const struct session *session, char out[VALUE_TEXT_MAX]);
/* Identifies the meter again. STATUS_CHANGED if its model, firmware or serial number differs, or,
 * where it has no serial number and has been long silent, its settings. */
enum status session_confirm(struct session *session, struct error *error);
/* Proves all that was read since the last call. After STATUS_DOUBTFUL, drop it and read it again.
 * After any other failure drop it too: STATUS_CHANGED means that another meter is answering. */
enum status session_vouch(struct session *session, struct error *error);
/* Opens the port again after STATUS_PORT_LOST, under its stable name, and confirms the meter.
 * After a failure the session is still valid, and this may be called again. */
enum status session_reconnect(struct session *session, struct error *error);

/* Aims the session at another route, to follow a meter whose link settings were written. It sends
 * nothing: follow it with session_confirm(), which also remembers the route for the next visit. */
enum status session_aim(struct session *session, const struct route *route, struct error *error);
/* Fails if the line as it stands makes a write unsafe. It may take a while, the first time. */
enum status session_check_line(struct session *session, struct error *error);

/* False when the descriptor was not written for this firmware. */
bool session_firmware_known(const struct session *session);
/* session_read(), for which a parameter that the meter refuses to give is merely absent. */
enum status session_read_available(struct session *session, const struct param_list *params,
                                   struct error *error);
/* True if the last read reached it, even if only to find it absent. */
bool session_has_read(const struct session *session, const struct param *param);

/* Labels: the engineer's name for a meter, and the name under which the store keeps it. */

/* Refuses to give the meter a serial number that another has, unless a label tells which it is. */
enum status label_check_number(const struct session *session, const struct value *wanted,
                               struct error *error);
/* Renews session->number and session->serial after the serial number was written. */
void label_follow(struct session *session);
/* What this session wrote while the meter had no label comes under this one. */
enum status label_give(struct session *session, const char *label, struct error *error);

/* Fails if a card is in use, and another has this meter: records are kept under the number, so one
 * site would get the other's. `model` may be NULL. */
enum status label_check_other_cards(const struct job_env *env, const char *model,
                                    const char *serial, struct error *error);
/* That, and STATUS_CHANGED if this is another meter than the one on the card in use. */
enum status label_check_site(const struct session *session, struct error *error);
/* Whether two serial numbers are one. Spreadsheets drop leading zeros. */
bool label_same_number(const char *left, const char *right);

/* "1400123", or "boiler (simulated)". */
struct label_words {
    char text[VALUE_TEXT_MAX + 32];
};

struct label_words label_words(const char *serial, enum origin origin);
/* Adds the labels that this model's meters have had, the latest first. */
void label_list_known(const struct session *session, size_t most, struct strbuf *out);

#endif
