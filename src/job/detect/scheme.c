/* Whether a silent gateway is of the other kind: tcp:// for raw://, or the reverse. */
#include <stdlib.h>
#include <string.h>

#include "job/detect/search.h"

/* The trial breaks the connection, so it waits for a slow link's first reply. Behind raw:// more
 * settings are to be tried first, and the trial itself is one question. */
#define TCP_SILENCE_US 4500000
#define RAW_SILENCE_US 7500000

/* A Modbus TCP gateway reports a silent meter in a frame of its own. */
static bool heard_frames(const struct link *link)
{
    struct link_stats stats = link_stats(link);
    return stats.bytes_received > stats.stray_bytes && !stats.echo;
}

static bool names_gateway(const char *port)
{
    return strncmp(port, "tcp://", strlen("tcp://")) == 0 ||
           strncmp(port, "raw://", strlen("raw://")) == 0;
}

bool search_doubts_scheme(const struct search *search, bool ending)
{
    bool tcp = search->log.kind == STREAM_MODBUS_TCP;
    if (!names_gateway(search->line->port) || search->line->has_meter || search->scheme_tried ||
        search->log.findings.count > 0 || link_stats(search->link).late_replies > 0 ||
        (tcp && heard_frames(search->link)))
        return false;
    return ending || link_now_us(search->link) - search->started_us >=
                         (tcp ? TCP_SILENCE_US : RAW_SILENCE_US);
}

static bool is_first_in_framing(const struct probe_list *list, size_t index)
{
    for (size_t i = 0; i < index; i++)
        if (list->items[i].route.framing == list->items[index].route.framing)
            return false;
    return true;
}

/* Any answer will do, a refusal too, so each framing is asked once. */
static bool answers_on(const struct search *search, const char *port, const struct probe_list *list)
{
    struct line *line = NULL;
    if (line_open(&line, search->env, port, NULL) != STATUS_OK)
        return false;
    struct link *link = line->link;
    job_report(search->env, 0, 0, _("Trying %s"), port);
    bool answered = false;
    for (size_t i = 0; i < list->count && !answered; i++) {
        const struct probe *probe = &list->items[i];
        if (!is_first_in_framing(list, i) || link_set_route(link, &probe->route, NULL) != STATUS_OK)
            continue;
        struct identity identity;
        link_set_timing(link, probe->timing);
        enum status status = identify_device(link, search->env->catalog, probe->driver,
                                             search->named, &identity, NULL);
        answered = status == STATUS_OK || status == STATUS_BUSY ||
                   (link_kind(link) == STREAM_MODBUS_TCP && heard_frames(link) &&
                    !link_stats(search->link).echo);
    }
    line_close(line);
    return answered;
}

static enum status fail_scheme(const struct search *search, const char *other, struct error *error)
{
    if (search->log.kind == STREAM_MODBUS_TCP)
        return FAIL(error, STATUS_NO_PORT,
                    _("The gateway does not speak Modbus TCP: it passes bytes unchanged. Give "
                      "the port as %s."),
                    other);
    return FAIL(error, STATUS_NO_PORT, _("The gateway speaks Modbus TCP. Give the port as %s."),
                other);
}

/* Many gateways take one client, and a Modbus TCP one is out of step after serial frames. So the
 * trial has a new connection, in place of the search's own. */
enum status search_try_other_scheme(struct search *search, struct error *error)
{
    search->scheme_tried = true;
    enum stream_kind kind = search->log.kind == STREAM_GATEWAY ? STREAM_MODBUS_TCP : STREAM_GATEWAY;
    struct probe_list list = search_list_probes(search, kind);
    if (list.count == 0)
        return STATUS_OK;
    char *other = stream_with_scheme(search->log.port, kind);
    link_hang_up(search->link);
    stream_await_release(search->env->cancel);
    enum status status = STATUS_OK;
    if (answers_on(search, other, &list)) {
        status = fail_scheme(search, other, error);
    } else {
        stream_await_release(search->env->cancel);
        status = link_reopen(search->link, error);
    }
    free(other);
    free(list.items);
    return status;
}
