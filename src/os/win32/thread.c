#include "os/win32/win32.h"

#include <process.h>
#include <stdlib.h>

#include "os/thread.h"
#include "util/mem.h"

struct thread {
    HANDLE handle;
    void (*run)(void *context);
    void *context;
};

struct mutex {
    SRWLOCK lock;
    CONDITION_VARIABLE condition;
};

static unsigned __stdcall enter(void *argument)
{
    const struct thread *thread = argument;
    thread->run(thread->context);
    return 0;
}

struct thread *thread_start(void (*run)(void *context), void *context)
{
    struct thread *thread = mem_alloc(1, sizeof *thread);
    *thread = (struct thread){.run = run, .context = context};
    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    thread->handle = (HANDLE)_beginthreadex(NULL, 0, enter, thread, 0, NULL);
    if (thread->handle)
        return thread;
    free(thread);
    return NULL;
}

void thread_join(struct thread *thread)
{
    WaitForSingleObject(thread->handle, INFINITE);
    CloseHandle(thread->handle);
    free(thread);
}

struct mutex *mutex_new(void)
{
    struct mutex *mutex = mem_alloc(1, sizeof *mutex);
    InitializeSRWLock(&mutex->lock);
    InitializeConditionVariable(&mutex->condition);
    return mutex;
}

void mutex_free(struct mutex *mutex)
{
    free(mutex);
}

void mutex_lock(struct mutex *mutex)
{
    AcquireSRWLockExclusive(&mutex->lock);
}

void mutex_unlock(struct mutex *mutex)
{
    ReleaseSRWLockExclusive(&mutex->lock);
}

void mutex_wait(struct mutex *mutex, int64_t deadline_us)
{
    SleepConditionVariableSRW(&mutex->condition, &mutex->lock, win_timeout_ms(deadline_us), 0);
}

void mutex_notify(struct mutex *mutex)
{
    WakeAllConditionVariable(&mutex->condition);
}
