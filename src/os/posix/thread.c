#include "os/thread.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>

#include "os/clock.h"
#include "util/mem.h"

struct thread {
    pthread_t id;
    void (*run)(void *context);
    void *context;
};

struct mutex {
    pthread_mutex_t lock;
    pthread_cond_t condition;
};

static void *enter(void *argument)
{
    const struct thread *thread = argument;
    thread->run(thread->context);
    return NULL;
}

struct thread *thread_start(void (*run)(void *context), void *context)
{
    struct thread *thread = mem_alloc(1, sizeof *thread);
    *thread = (struct thread){.run = run, .context = context};
    int cause = pthread_create(&thread->id, NULL, enter, thread);
    if (cause == 0)
        return thread;
    free(thread);
    errno = cause;
    return NULL;
}

void thread_join(struct thread *thread)
{
    pthread_join(thread->id, NULL);
    free(thread);
}

struct mutex *mutex_new(void)
{
    struct mutex *mutex = mem_alloc(1, sizeof *mutex);
    pthread_mutex_init(&mutex->lock, NULL);
    pthread_cond_init(&mutex->condition, NULL);
    return mutex;
}

void mutex_free(struct mutex *mutex)
{
    pthread_cond_destroy(&mutex->condition);
    pthread_mutex_destroy(&mutex->lock);
    free(mutex);
}

void mutex_lock(struct mutex *mutex)
{
    pthread_mutex_lock(&mutex->lock);
}

void mutex_unlock(struct mutex *mutex)
{
    pthread_mutex_unlock(&mutex->lock);
}

void mutex_wait(struct mutex *mutex, int64_t deadline_us)
{
    if (deadline_us == NO_DEADLINE) {
        pthread_cond_wait(&mutex->condition, &mutex->lock);
        return;
    }
    /* A condition cannot wait on the clock of monotonic_us(). */
    struct timespec due;
    clock_gettime(CLOCK_MONOTONIC, &due);
    int64_t left_us = deadline_us - monotonic_us();
    int64_t due_us = due.tv_nsec / 1000 + (left_us > 0 ? left_us : 0);
    due = (struct timespec){due.tv_sec + due_us / 1000000, due_us % 1000000 * 1000};
    pthread_cond_clockwait(&mutex->condition, &mutex->lock, CLOCK_MONOTONIC, &due);
}

void mutex_notify(struct mutex *mutex)
{
    pthread_cond_broadcast(&mutex->condition);
}
