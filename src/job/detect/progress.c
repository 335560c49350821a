/* What the engineer is told while a search runs. */
#include <math.h>
#include <stdlib.h>

#include "job/detect/search.h"

/* How long the probes from `first` on take if no further meter answers. */
static double silence_s(const struct search *search, const struct probe_list *list, size_t first)
{
    int64_t total_us = 0;
    for (size_t i = first; i < list->count; i++)
        if (search_wants(search, &list->items[i]))
            total_us += probe_silence_us(&list->items[i]);
    return (double)total_us / 1e6;
}

void search_announce(const struct search *search, const struct probe_list *list)
{
    long long minutes = llround(silence_s(search, list, 0) / 60);
    if (minutes > 0)
        job_notice(search->env,
                   _("This takes about %lld min, since each address is tried with every rate and "
                     "protocol. --baud, --model or --framing shorten it. Factory settings come "
                     "first, and Ctrl-C lists what has been found."),
                   minutes);
}

static void report_survey(const struct search *search, const struct probe_list *list, size_t index,
                          const char *where)
{
    double left_s = silence_s(search, list, index), whole_s = silence_s(search, list, 0);
    struct strbuf left = {0};
    job_add_time_left(&left, left_s);
    job_report(search->env, (size_t)(1000 * (whole_s - left_s)), (size_t)(1000 * whole_s),
               _("Trying %s. Found so far: %zu; %s"), where, search->log.findings.count,
               strbuf_text(&left));
    strbuf_free(&left);
}

void search_report(const struct search *search, const struct probe_list *list, size_t index,
                   const struct probe *probe)
{
    char *where = detect_route_text(search->log.kind, &probe->route);
    if (search->addresses)
        report_survey(search, list, index, where);
    else if (probe->pass == PASS_PATIENT)
        job_report(search->env, index, list->count, _("Trying %s, with a longer wait"), where);
    else
        job_report(search->env, index, list->count, _("Trying %s"), where);
    free(where);
}

void search_advise(struct search *search, const struct probe *next)
{
    const struct detect_log *log = &search->log;
    bool heard = log->garbled_count > 0 || log->busy || log->findings.count > 0;
    bool named = log->findings.count > 0 && log->findings.items[0].identity.gave_name;
    if (!search->target->keep_looking || search->advised ||
        !(named || next->pass == PASS_ADDRESSES || (heard && next->pass > PASS_QUICK)))
        return;
    struct error advice;
    error_format(&advice, _("No meter has been found at the usual address. The search goes on."));
    detect_log_explain(log, &advice);
    job_notice(search->env, "%s", advice.message);
    search->advised = true;
}
