/* A flag that another thread or a signal raises, and that ends any wait which was given it. Mostly
 * it is a request to stop. */
#ifndef METERCONF_OS_CANCEL_H
#define METERCONF_OS_CANCEL_H

#include <stdbool.h>
#include <stdint.h>

struct cancel;

struct cancel *cancel_new(void);
void cancel_free(struct cancel *cancel);
/* Async-signal-safe. */
void cancel_request(struct cancel *cancel);
void cancel_reset(struct cancel *cancel);
/* These two accept NULL, which is never raised. */
bool cancel_requested(const struct cancel *cancel);
/* Sleeps until it is raised, which gives true, or until a deadline of os/clock.h. */
bool cancel_wait(const struct cancel *cancel, int64_t deadline_us);

#endif
