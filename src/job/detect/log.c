/* What a search has tried and heard, and what the engineer is told of it. */
#include "job/detect/search.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "os/ports.h"

void detect_log_free(struct detect_log *log)
{
    free(log->tried);
    free(log->garbled);
    free(log->findings.items);
}

bool detect_log_same_line(const struct detect_log *log, const struct route *left,
                          const struct route *right)
{
    return left->framing == right->framing &&
           (log->kind != STREAM_SERIAL || line_equal(&left->line, &right->line));
}

void detect_log_tried(struct detect_log *log, const struct route *route)
{
    log->addresses[route->address & UINT8_MAX] = true;
    for (size_t i = 0; i < log->tried_count; i++)
        if (detect_log_same_line(log, &log->tried[i], route))
            return;
    log->tried = mem_grow(log->tried, log->tried_count, sizeof *log->tried);
    log->tried[log->tried_count++] = *route;
}

/* "9600 8N1 rtu, address 1"; through a gateway, "rtu, address 1". The caller frees it. */
static char *detect_route_text(enum stream_kind kind, const struct route *route)
{
    const char *framing = _(framing_name(route->framing));
    if (kind != STREAM_SERIAL)
        return mem_printf(_("%s, address %d"), framing, route->address);
    char format[4];
    line_format_name(&route->line, format);
    return mem_printf(_("%d %s %s, address %d"), route->line.baud, format, framing, route->address);
}

char *detect_collision_text(enum stream_kind kind, const struct route *route)
{
    char *where = detect_route_text(kind, route);
    char *text = mem_printf(_("The replies at %s are garbled. This is likely a collision of two "
                              "meters on one address: connect them one at a time."),
                            where);
    free(where);
    return text;
}

static bool same_but_for_rate(const struct route *left, const struct route *right)
{
    struct line_settings moved = right->line;
    moved.baud = left->line.baud;
    return left->framing == right->framing && line_equal(&left->line, &moved);
}

/* "19200, 9600", for the first of the routes that differ only in their rate, and else "". The
 * caller frees it. */
static char *rates_tried(const struct detect_log *log, size_t first)
{
    struct strbuf rates = {0};
    for (size_t i = 0; i < log->tried_count; i++) {
        if (!same_but_for_rate(&log->tried[first], &log->tried[i]))
            continue;
        if (i < first)
            break;
        strbuf_printf(&rates, "%s%d", rates.length ? ", " : "", log->tried[i].line.baud);
    }
    return strbuf_take(&rates);
}

/* "rtu 8N1/8E1 (19200, 9600)": formats that were tried at the same rates stand together. */
static void add_lines(struct strbuf *out, const struct detect_log *log)
{
    char **rates = mem_alloc(log->tried_count, sizeof *rates);
    for (size_t i = 0; i < log->tried_count; i++)
        rates[i] = rates_tried(log, i);
    for (size_t first = 0; first < log->tried_count; first++) {
        if (*rates[first])
            strbuf_join(out, "; ", _(framing_name(log->tried[first].framing)));
        for (size_t i = first; i < log->tried_count && *rates[first]; i++) {
            if (log->tried[i].framing != log->tried[first].framing ||
                strcmp(rates[i], rates[first]) != 0)
                continue;
            char format[4];
            line_format_name(&log->tried[i].line, format);
            strbuf_printf(out, "%s%s", i == first ? " " : "/", format);
            if (i > first)
                rates[i][0] = '\0';
        }
        if (*rates[first])
            strbuf_printf(out, " (%s)", rates[first]);
        free(rates[first]);
    }
    free(rates);
}

/* "1-20, 31". */
static void add_addresses(struct strbuf *out, const struct detect_log *log)
{
    for (int first = 0; first <= UINT8_MAX; first++) {
        if (!log->addresses[first] || (first > 0 && log->addresses[first - 1]))
            continue;
        int last = first;
        while (last < UINT8_MAX && log->addresses[last + 1])
            last++;
        strbuf_printf(out, "%s%d", out->length ? ", " : "", first);
        if (last > first)
            strbuf_printf(out, "-%d", last);
    }
}

static void explain_tried(const struct detect_log *log, struct error *error)
{
    struct strbuf lines = {0};
    struct strbuf addresses = {0};
    if (log->kind == STREAM_SERIAL)
        add_lines(&lines, log);
    for (size_t i = 0; i < log->tried_count && log->kind != STREAM_SERIAL; i++)
        strbuf_join(&lines, ", ", _(framing_name(log->tried[i].framing)));
    add_addresses(&addresses, log);
    if (log->tried_count > 0)
        error_append(error, _("Tried: %s. Addresses: %s."), strbuf_text(&lines),
                     strbuf_text(&addresses));
    strbuf_free(&lines);
    strbuf_free(&addresses);
}

static void explain_heard(const struct detect_log *log, struct error *error)
{
    for (size_t i = 0; i < log->findings.count; i++) {
        const struct finding *finding = &log->findings.items[i];
        char *where = detect_route_text(log->kind, &finding->route);
        const struct model_info *likely = finding->identity.likely;
        if (likely)
            error_append(error,
                         _("The device at %s is probably a %s, but calls itself \"%s\". If its "
                           "nameplate agrees, accept it with --model %s."),
                         where, phrase_text(likely->title), finding->identity.ident, likely->name);
        else if (*finding->identity.title)
            error_append(error,
                         _("A %s answered at %s: \"%s\". meterconf does not support that model, "
                           "and writes nothing to it."),
                         finding->identity.title, where, finding->identity.ident);
        else
            error_append(error, _("A device that meterconf does not know answered at %s: \"%s\"."),
                         where, finding->identity.ident);
        free(where);
    }
    for (size_t i = 0; i < log->garbled_count; i++) {
        char *text = detect_collision_text(log->kind, &log->garbled[i]);
        error_append(error, "%s", text);
        free(text);
    }
    if (log->busy && log->kind != STREAM_SERIAL)
        error_append(error, _("Bytes arrive when nothing was asked. The gateway or modem sends "
                              "messages of its own, or another client or master is using it."));
    else if (log->busy)
        error_append(error, _("Bytes arrive when nothing was asked. Another master is on the line, "
                              "or it is picking up noise: disconnect the modem or data logger, and "
                              "check the bias resistors."));
    else if (log->echo && log->findings.count == 0)
        error_append(error, _("The adapter hears its own requests, so it is sending."));
}

static void explain_other_reader(const struct detect_log *log, struct error *error)
{
    if (log->kind == STREAM_SERIAL)
        ports_mention_sharing(log->port, error);
}

void detect_log_explain(const struct detect_log *log, struct error *error)
{
    explain_heard(log, error);
    /* Replies show that the wires are right, and advice on them would lead astray. */
    if (log->garbled_count > 0) {
        explain_other_reader(log, error);
        return;
    }
    explain_tried(log, error);
    if (log->cut_short) {
        error_append(error, _("The search ended early, since a device has answered. If you want "
                              "another meter on this line, give its --address or --baud, or search "
                              "with scan --addresses 1-247."));
        return;
    }
    if (log->findings.count > 0) {
        error_append(error, _("If the meter is at another address, give it with --address, or "
                              "search with scan --addresses 1-247."));
        return;
    }
    if (log->kind != STREAM_SERIAL) {
        error_append(error, _("Check that the meter has power and is connected to the gateway, and "
                              "its address (give it with --address, or search with scan "
                              "--addresses 1-247)."));
        error_append(error, _("Check that the gateway's rate and parity are the meter's, and "
                              "whether it speaks Modbus TCP (tcp://) or passes bytes (raw://)."));
        return;
    }
    error_append(error, _("Check that the meter has power, that the A and B wires are not swapped, "
                          "and its address (give it with --address, or search with scan "
                          "--addresses 1-247). A slow meter needs --timeout."));
    error_append(error, _("An adapter that sends only while RTS is driven will not work: use one "
                          "that switches direction by itself."));
    explain_other_reader(log, error);
}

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
