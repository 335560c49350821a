/* Numbered claims that processes share through a file. They end with their process, however it
 * dies. */
#ifndef METERCONF_OS_CLAIMS_H
#define METERCONF_OS_CLAIMS_H

#include <stdbool.h>
#include <stdint.h>

struct claims;

/* NULL if the file cannot be opened. */
struct claims *claims_open(const char *path, bool create);
/* Ends all that were taken through it. Accepts NULL. */
void claims_close(struct claims *claims);
/* Several may hold the same key. */
bool claims_take(struct claims *claims, int64_t key);
void claims_release(struct claims *claims, int64_t key);
/* Whether it is held through another claims_open(), in any process. */
bool claims_held_by_other(struct claims *claims, int64_t key);

#endif
