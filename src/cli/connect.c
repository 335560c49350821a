#include "cli/connect.h"

#include <stdlib.h>

#include "cli/grid.h"
#include "cli/terminal.h"
#include "job/write/write.h"
#include "util/number.h"
#include "util/text.h"

static enum status ask_port(const struct cli *cli, const struct port_info *ports, size_t count,
                            struct port_info *chosen, struct error *error)
{
    struct grid grid = {.indent = 2};
    for (size_t i = 0; i < count; i++) {
        grid_printf(&grid, "%zu", i + 1);
        GRID_ROW(&grid, ports[i].path, ports[i].description);
    }
    grid_print(&grid, stderr);

    char answer[32];
    long long number;
    if (!terminal_ask(cli->env->cancel, _("Which port is the meter on? Type its number:"), answer,
                      sizeof answer) ||
        !number_parse_int(text_trim(answer), 1, (long long)count, &number))
        return FAIL(error, cancel_requested(cli->env->cancel) ? STATUS_CANCELLED : STATUS_NO_PORT,
                    _("No port was chosen. Name one with --port."));
    *chosen = ports[number - 1];
    return STATUS_OK;
}

enum status connect_target(const struct cli *cli, struct target *target, struct port_info *chosen,
                           struct error *error)
{
    *target = cli->args->target;
    if (target->port || cli->env->fixed_port || !terminal_is_interactive())
        return STATUS_OK;

    struct port_info *ports = NULL;
    size_t count = ports_list(&ports);
    size_t adapters = 0;
    for (size_t i = 0; i < count; i++)
        adapters += ports[i].usb;
    enum status status = STATUS_OK;
    if (count > 0 && adapters != 1) {
        status = ask_port(cli, ports, count, chosen, error);
        target->port = chosen->path;
    }
    free(ports);
    return status;
}

enum status connect_open(const struct cli *cli, struct session **out, struct error *error)
{
    struct target target;
    struct port_info chosen;
    *out = NULL;
    TRY(connect_target(cli, &target, &chosen, error));
    enum status status = session_open(out, cli->env, &target, error);
    if (status != STATUS_OK)
        return status;
    if (!cli->env->site) {
        struct cards holder = {0};
        status =
            sites_take_zone(cli->env, sites_recognise_session(*out, &holder), cli->site, error);
        arena_free(&holder.arena);
    }
    write_settle_unknown(*out);
    return status;
}

void connect_close(const struct cli *cli, struct session *session, enum status status)
{
    /* A link failure has this in its own message. */
    if (session && !status_is_link_failure(status) && link_advice(session->link))
        job_notice(cli->env, "%s", link_advice(session->link));
    session_close(session);
}

enum status connect_and_run(struct cli *cli,
                            enum status (*work)(struct cli *cli, struct session *session,
                                                struct error *error),
                            struct error *error)
{
    struct session *session = NULL;
    enum status status = connect_open(cli, &session, error);
    if (status == STATUS_OK)
        status = work(cli, session, error);
    connect_close(cli, session, status);
    return status;
}
