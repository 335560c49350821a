/* Threads and their locks. */
#ifndef METERCONF_OS_THREAD_H
#define METERCONF_OS_THREAD_H

#include <stdint.h>

struct thread;

/* NULL, with errno set, on failure. */
struct thread *thread_start(void (*run)(void *context), void *context);
/* Waits for its end, and frees it. */
void thread_join(struct thread *thread);

/* A lock, not recursive, with one condition to wait on. */
struct mutex;

struct mutex *mutex_new(void);
void mutex_free(struct mutex *mutex);
void mutex_lock(struct mutex *mutex);
void mutex_unlock(struct mutex *mutex);
/* Releases the lock until mutex_notify() or a deadline of os/clock.h. It may return earlier. */
void mutex_wait(struct mutex *mutex, int64_t deadline_us);
/* Wakes every waiting thread. */
void mutex_notify(struct mutex *mutex);

#endif
