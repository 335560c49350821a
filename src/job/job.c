#include "job/job.h"

#include <stdarg.h>
#include <stdlib.h>

double job_host_time(const struct job_env *env)
{
    return env->host_time ? env->host_time() : zone_now(env->zone);
}

void job_report(const struct job_env *env, size_t done, size_t total, const char *format, ...)
{
    if (!env->hooks.progress)
        return;
    va_list args;
    va_start(args, format);
    char *text = mem_vprintf(format, args);
    va_end(args);
    env->hooks.progress(env->hooks.context, &(struct progress){text, done, total});
    free(text);
}

void job_notice(const struct job_env *env, const char *format, ...)
{
    if (!env->hooks.notice)
        return;
    va_list args;
    va_start(args, format);
    char *text = mem_vprintf(format, args);
    va_end(args);
    env->hooks.notice(env->hooks.context, text);
    free(text);
}

void job_pass_on_notice(const struct job_env *env)
{
    char *notice = store_take_notice(env->store);
    if (notice)
        job_notice(env, "%s", notice);
    free(notice);
}

void job_add_duration(struct strbuf *text, double seconds)
{
    long long minutes = (long long)(seconds / 60 + 0.5);
    if (seconds < 60)
        strbuf_printf(text, _("%lld s"), (long long)seconds + 1);
    else if (minutes < 60)
        strbuf_printf(text, _("%lld min"), minutes);
    else
        strbuf_printf(text, _("%lld h %lld min"), minutes / 60, minutes % 60);
}

void job_add_time_left(struct strbuf *text, double seconds)
{
    struct strbuf duration = {0};
    job_add_duration(&duration, seconds);
    strbuf_printf(text, _("%s left"), strbuf_text(&duration));
    strbuf_free(&duration);
}
