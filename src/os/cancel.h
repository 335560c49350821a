/* A request to stop, raised from another thread or a signal handler, that wakes poll(). */
#ifndef METERCONF_OS_CANCEL_H
#define METERCONF_OS_CANCEL_H

#include <stdbool.h>

struct cancel;

struct cancel *cancel_new(void);
void cancel_free(struct cancel *cancel);
/* Async-signal-safe. */
void cancel_request(struct cancel *cancel);
void cancel_reset(struct cancel *cancel);
/* These two accept NULL, which is never cancelled. */
bool cancel_requested(const struct cancel *cancel);
/* Readable while cancellation is requested; -1 for NULL, which poll() ignores. */
int cancel_fd(const struct cancel *cancel);

#endif
