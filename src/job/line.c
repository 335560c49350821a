#include "job/line.h"

#include <stdlib.h>
#include <string.h>

#include "link/trace_file.h"
#include "util/text.h"

enum status line_pick_port(const struct port_info *ports, size_t count, char name[PORT_NAME_MAX],
                           struct error *error)
{
    size_t adapters = 0;
    for (size_t i = 0; i < count; i++) {
        if (!ports[i].usb)
            continue;
        adapters++;
        text_copy(name, PORT_NAME_MAX, ports[i].path);
    }
    if (adapters == 1)
        return STATUS_OK;
    name[0] = '\0';
    if (adapters > 1)
        error_format(error, _("There are several USB adapters. Choose one with --port:"));
    else if (count > 0)
        error_format(error, _("There is no USB adapter. Plug one in, or choose one of these ports "
                              "with --port:"));
    else
        error_format(error, _("There is no serial port. Plug in the USB adapter, name a gateway "
                              "with --port, or try a simulated meter with --demo."));
    for (size_t i = 0; i < count; i++)
        if (ports[i].usb || adapters == 0)
            error_append(error, "  %s  %s", ports[i].path, ports[i].description);
    return STATUS_NO_PORT;
}

static enum status pick_attached(char name[PORT_NAME_MAX], struct error *error)
{
    struct port_info *ports = NULL;
    size_t count = ports_list(&ports);
    enum status status = line_pick_port(ports, count, name, error);
    free(ports);
    return status;
}

enum status line_set_port(struct line *line, const char *port, struct error *error)
{
    if (line->env->fixed_port)
        port = line->env->fixed_port;
    if (port && strlen(port) >= PORT_NAME_MAX)
        return FAIL(error, STATUS_INVALID, _("The port's name is too long. Use a shorter path."));
    TRY(port ? STATUS_OK : pick_attached(line->port, error));
    if (port)
        text_copy(line->port, sizeof line->port, port);
    ports_stable_path(line->port, line->stable_port, sizeof line->stable_port);
    return STATUS_OK;
}

static void forward_trace(void *context, const struct trace_event *event)
{
    const struct job_env *env = ((const struct line *)context)->env;
    trace_file_add(env->trace_file, event);
    if (env->hooks.trace)
        env->hooks.trace(env->hooks.context, event);
}

static enum status open_again(void *context, struct stream **out, struct error *error)
{
    const struct line *line = context;
    const struct job_env *env = line->env;
    return env->open_stream(env->stream_context, out, line->stable_port, env->cancel, error);
}

static bool forbids_writes(const struct job_env *env)
{
    return env->read_only || env->dry_run;
}

enum status line_open(struct line **out, const struct job_env *env, const char *port,
                      struct error *error)
{
    *out = NULL;
    struct line *line = mem_alloc(1, sizeof *line);
    line->env = env;
    struct stream *stream = NULL;
    enum status status = line_set_port(line, port, error);
    if (status == STATUS_OK)
        status = env->open_stream(env->stream_context, &stream, line->port, env->cancel, error);
    if (status != STATUS_OK) {
        free(line);
        return status;
    }
    line->origin = stream_is_simulated(stream) ? ORIGIN_SIMULATED : ORIGIN_REAL;
    struct link_options options = {
        .cancel = env->cancel, .read_only = true, .trace = forward_trace, .context = line};
    line->link = link_new(stream, &options);
    *out = line;
    return STATUS_OK;
}

void line_close(struct line *line)
{
    if (line)
        link_free(line->link);
    free(line);
}

struct link *line_new_link(struct line *line, const struct job_env *env)
{
    struct link_options options = {
        .cancel = env->cancel,
        .read_only = forbids_writes(env) || forbids_writes(line->env),
        .trace = forward_trace,
        .open = open_again,
        .context = line,
    };
    return link_beside(line->link, &options);
}
