/* What the files of the session share. */
#ifndef METERCONF_JOB_SESSION_PARTS_H
#define METERCONF_JOB_SESSION_PARTS_H

#include "job/session/session.h"

/* session.c */

struct link_timing session_timing(const struct session *session);

/* vouch.c */

/* Reads what the meter is known by: its serial number, or else some settings. */
enum status session_meet(struct session *session, struct error *error);

/* portrait.c: the settings by which a meter with no serial number is recognised. */

/* Keeps those of these answered items that belong in it. */
void portrait_add(struct session *session, const struct read_item *items, size_t count);
/* Reads a first few, if it has none. */
enum status portrait_begin(struct session *session, struct error *error);
/* NULL stands for all of them. */
void portrait_forget(struct session *session, const struct param *param);
/* Reads them again. STATUS_CHANGED if any differs. */
enum status portrait_compare(struct session *session, struct error *error);

/* label.c */

/* A value of the model's serial number, as session->number would hold it: "" for 0, or for none. */
void label_format_number(const struct session *session, const struct value *value,
                         char out[VALUE_TEXT_MAX]);
/* Sets session->number from the last read, and session->serial from it and the label. That is the
 * number, or the label where there is none, or both where another meter has the same number. With
 * no label, a number that several meters have names none of them. */
void label_take(struct session *session);

#endif
