/* The engineer's name for a meter, and the name under which the store keeps that meter. */
#ifndef METERCONF_JOB_SESSION_LABEL_H
#define METERCONF_JOB_SESSION_LABEL_H

#include "job/session/session.h"

/* A value of the model's serial number, as session->number would hold it: "" for 0, or for none. */
void label_format_number(const struct session *session, const struct value *value,
                         char out[VALUE_TEXT_MAX]);

/* Sets session->number from the last read, and session->serial from it and the label. That is the
 * number, or the label where there is none, or both where another meter has the same number. With
 * no label, a number that several meters have names none of them. */
void label_take(struct session *session);
/* Refuses to give the meter a serial number that another has, unless a label tells which it is. */
enum status label_check_number(const struct session *session, const struct value *wanted,
                               struct error *error);
/* As label_take(), once the meter holds the serial number that was written to it. */
void label_follow(struct session *session);
/* What this session wrote while the meter had no label comes under this one. */
enum status label_give(struct session *session, const char *label, struct error *error);

/* "1400123", or "boiler (simulated)". */
struct label_words {
    char text[VALUE_TEXT_MAX + 32];
};

struct label_words label_words(const char *serial, enum origin origin);
/* Adds the labels that this model's meters have had, the latest first. */
void label_list_known(const struct session *session, size_t most, struct strbuf *out);

#endif
