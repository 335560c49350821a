/* The labels of meters that have a serial number too. The first label goes with all that is kept
 * under the number. Another label means another meter, which is kept as "NUMBER (LABEL)". */
#ifndef METERCONF_STORE_LABELS_H
#define METERCONF_STORE_LABELS_H

#include "conf/value.h"
#include "store/store.h"
#include "util/strbuf.h"

/* The name under which the meter with this number and label is kept. If the database cannot be
 * used, it is the one that no other meter has. A `newcomer` has only just been given a number that
 * another meter has, so even the first label keeps it apart. */
void labels_enter(struct store *store, const struct meter_key *numbered, const char *label,
                  bool newcomer, char out[VALUE_TEXT_MAX]);
/* True if several meters are known to have this number. `out` then lists what tells them apart. */
bool labels_list_shared(struct store *store, const struct meter_key *numbered, struct strbuf *out);
/* The name of the meter with this label; the text itself if it is no such label, or if a meter is
 * kept under that very text. STATUS_INVALID if several meters have it. `model` may be NULL. */
enum status labels_resolve(struct store *store, const char *model, const char *text,
                           char out[VALUE_TEXT_MAX], struct error *error);

#endif
