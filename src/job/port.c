#include "job/port.h"

#include <stdlib.h>
#include <string.h>

#include "link/trace_file.h"
#include "sim/sim.h"
#include "util/text.h"

enum status port_pick(const struct port_info *ports, size_t count, char name[PORT_NAME_MAX],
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
    enum status status = port_pick(ports, count, name, error);
    free(ports);
    return status;
}

enum status port_choose(const struct job_env *env, const struct target *target,
                        char name[PORT_NAME_MAX], char stable_name[PORT_NAME_MAX],
                        struct error *error)
{
    if (env->demo) {
        text_copy(name, PORT_NAME_MAX, "demo");
        text_copy(stable_name, PORT_NAME_MAX, name);
        return STATUS_OK;
    }
    enum status status = STATUS_OK;
    if (!target->port)
        status = pick_attached(name, error);
    else if (strlen(target->port) < PORT_NAME_MAX)
        text_copy(name, PORT_NAME_MAX, target->port);
    else
        status = FAIL(error, STATUS_INVALID, _("The port's name is too long. Use a shorter path."));
    if (status == STATUS_OK)
        ports_stable_path(name, stable_name, PORT_NAME_MAX);
    return status;
}

static void forward_trace(void *context, const struct trace_event *event)
{
    const struct job_env *env = context;
    trace_file_add(env->trace_file, event);
    if (env->hooks.trace)
        env->hooks.trace(env->hooks.context, event);
}

enum status port_open_stream(struct stream **out, const struct job_env *env, const char *name,
                             struct error *error)
{
    *out = env->demo ? sim_stream(env->demo) : NULL;
    return *out ? STATUS_OK : stream_open(out, name, env->cancel, error);
}

enum status port_open(struct link **out, const struct job_env *env, const char *name,
                      struct error *error)
{
    *out = NULL;
    struct stream *stream = NULL;
    enum status status = port_open_stream(&stream, env, name, error);
    if (status != STATUS_OK)
        return status;
    struct link_options options = {
        .cancel = env->cancel,
        .read_only = env->read_only || env->dry_run,
        .trace = forward_trace,
        .trace_context = (void *)env,
    };
    *out = link_new(stream, &options);
    return STATUS_OK;
}
