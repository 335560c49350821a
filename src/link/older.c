/* Makes sure that no meter of the older Vzlet protocol shares a Modbus meter's address. */
#include "link/link_private.h"

#include "link/frame/vzlet.h"

#define NAME_CODE 0x4F
#define WAIT_MS 1000
#define ATTEMPTS 2

/* STATUS_OK if nothing at all answers. */
static enum status hear_silence(struct link *link, struct route route, struct error *error)
{
    route.framing = FRAMING_VZLET_485;
    route.line = (struct line_settings){route.line.baud, 8, PARITY_NONE, 2};
    TRY(link_set_route(link, &route, error));
    struct exchange exchange = {.request = {NAME_CODE, 0}, .request_size = 2, .identifies = true};
    enum status status = link_transact(link, &exchange, error);
    if (status == STATUS_TIMEOUT)
        return STATUS_OK;
    return status == STATUS_OK || status == STATUS_BAD_FRAME ? STATUS_UNSUPPORTED : status;
}

enum status link_rule_out_older(struct link *link, struct error *error)
{
    if (link_kind(link) == STREAM_MODBUS_TCP || link->older == OLDER_HEARD)
        return STATUS_UNSUPPORTED;
    struct route home = link->route;
    struct link_timing timing = link->timing;
    struct link_stats stats = link->stats;
    link->timing = (struct link_timing){(int)later(timing.reply_ms, WAIT_MS), ATTEMPTS};
    bool held = link_hold_keeper(link, true);
    enum status status = hear_silence(link, home, error);
    link_hold_keeper(link, held);
    link_excuse_timeouts(link, stats);
    link->timing = timing;
    enum status back = link_set_route(link, &home, error);
    if (status == STATUS_OK || status == STATUS_UNSUPPORTED)
        link->older = status == STATUS_OK ? OLDER_ABSENT : OLDER_HEARD;
    return back == STATUS_OK ? status : back;
}

void link_declare_no_line(struct link *link)
{
    link->older = OLDER_ABSENT;
}
