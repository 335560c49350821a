/* The engineer's name for a meter, and the name under which the store keeps that meter. */
#ifndef METERCONF_JOB_LABEL_H
#define METERCONF_JOB_LABEL_H

#include "job/session.h"

/* Sets session->number from the last read, and session->serial from it and the label. That is the
 * number, or the label where there is none, or both where another label has the same number. */
void label_take(struct session *session);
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
