#include "job/session/parts.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "driver/registry/registry.h"
#include "job/detect/detect.h"
#include "job/shelf.h"
#include "os/file.h"
#include "util/text.h"

#define READ_ATTEMPTS 3
#define DELAY_MARGIN_MS 500
#define DELAY_MAX_MS 600000

struct link_timing session_timing(const struct session *session)
{
    int reply_ms =
        session->timeout_ms > 0 ? session->timeout_ms : session->identity.info->reply_timeout_ms;
    if (session->delay_ms > 0 && reply_ms < session->delay_ms + DELAY_MARGIN_MS)
        reply_ms = session->delay_ms + DELAY_MARGIN_MS;
    return (struct link_timing){reply_ms, READ_ATTEMPTS};
}

void session_allow_for_delay(struct session *session, const struct param *param,
                             const struct value *value)
{
    if (!(param->tags & TAG_REPLY_DELAY) || value->kind != VALUE_NUMBER)
        return;
    session->delay_ms = (int)fmin(value->number, DELAY_MAX_MS);
    struct link_timing timing = link_timing(session->link);
    timing.reply_ms = session_timing(session).reply_ms;
    link_set_timing(session->link, timing);
}

void session_number_now(const struct session *session, char out[VALUE_TEXT_MAX])
{
    const struct param *serial = session->model->serial;
    struct value value = serial ? values_get(session->values, serial) : value_none();
    label_format_number(session, &value, out);
}

void session_serial_now(const struct session *session, char out[VALUE_TEXT_MAX])
{
    char number[VALUE_TEXT_MAX];
    session_number_now(session, number);
    bool same = strcmp(number, session->number) == 0;
    text_copy(out, VALUE_TEXT_MAX, same ? session->serial : *number ? number : "0");
}

struct meter_key session_key(const struct session *session)
{
    return (struct meter_key){session->model->info.name, session->serial, session->origin};
}

static enum status vouch_for_link(void *context, struct error *error)
{
    return session_vouch(context, error);
}

static enum status attach_meter(struct session *session, struct error *error)
{
    const struct identity *identity = &session->identity;
    link_set_timing(session->link, session_timing(session));
    link_set_pause(session->link, identity->info->pause_ms);
    TRY(shelf_take(session->env->shelf, &session->model, identity->info->path,
                   identity->firmware[0] ? identity->firmware : NULL, error));
    TRY(meter_open(&session->meter, session->link, session->model, error));
    session->values = values_new(session->model);
    struct error idle;
    if (model_check_idle_keys(session->model, &idle) != STATUS_OK)
        job_notice(session->env, "%s", idle.message);
    if (identity->likely)
        job_notice(session->env,
                   _("The device calls itself \"%s\", and is taken for a %s as asked."),
                   identity->ident, identity_text(identity));
    if (identity->warning)
        job_notice(session->env, "%s", identity->warning);
    if (identity->presumed)
        job_notice(session->env,
                   _("The descriptor gives no way to identify a %s, so the device that answered is "
                     "taken to be one."),
                   identity_text(identity));
    link_set_patient(session->link, true);
    TRY(session_meet(session, error));
    label_take(session);
    link_set_keeper(session->link, (struct link_keeper){vouch_for_link, session});
    return session->env->any_meter ? STATUS_OK : label_check_site(session, error);
}

static struct session *session_new(const struct job_env *env, struct line *line,
                                   const struct target *target)
{
    struct session *session = mem_alloc(1, sizeof *session);
    session->env = env;
    session->line = line;
    session->link = line_new_link(line, env);
    session->origin = line->origin;
    text_copy(session->label, sizeof session->label, target->label ? target->label : "");
    session->opened = (int64_t)zone_now(session->env->zone);
    session->timeout_ms = target->timeout_ms;
    return session;
}

/* `status` is that of identifying the meter. */
static enum status finish_opening(struct session **out, struct session *session, enum status status,
                                  struct error *error)
{
    if (status == STATUS_OK)
        status = attach_meter(session, error);
    *out = status == STATUS_OK ? session : NULL;
    if (!*out)
        session_close(session);
    return status;
}

enum status session_open_on(struct session **out, const struct job_env *env, struct line *line,
                            const struct target *target, struct error *error)
{
    struct session *session = session_new(env, line, target);
    enum status status = detect_meter(env, target, line, session->link, &session->identity, error);
    return finish_opening(out, session, status, error);
}

enum status session_open_at(struct session **out, const struct job_env *env, struct line *line,
                            const struct target *target, const struct route *route,
                            const struct model_info *info, struct error *error)
{
    struct session *session = session_new(env, line, target);
    struct identity *identity = &session->identity;
    identity->info = info;
    link_set_timing(session->link, session_timing(session));
    enum status status = link_set_route(session->link, route, error);
    if (status == STATUS_OK)
        status = identify_device(session->link, env->catalog, info->driver,
                                 target->model ? info : NULL, identity, error);
    if (status == STATUS_OK && !identity->info)
        status = FAIL(error, STATUS_CHANGED,
                      _("Another device is answering: \"%s\" instead of \"%s\". Connect again."),
                      identity->ident, phrase_text(info->title));
    line->has_meter |= status == STATUS_OK;
    return finish_opening(out, session, status, error);
}

enum status session_open(struct session **out, const struct job_env *env,
                         const struct target *target, struct error *error)
{
    *out = NULL;
    struct line *line = NULL;
    enum status status = line_open(&line, env, target->port, error);
    if (status == STATUS_OK)
        status = session_open_on(out, env, line, target, error);
    if (status == STATUS_OK)
        (*out)->closes_line = true;
    else
        line_close(line);
    return status;
}

void session_close(struct session *session)
{
    if (!session)
        return;
    meter_close(&session->meter);
    if (session->values)
        values_free(session->values);
    model_free(session->model);
    link_free(session->link);
    if (session->closes_line)
        line_close(session->line);
    free(session->portrait);
    free(session->sets);
    free(session);
}

struct route session_route(const struct session *session)
{
    return link_route(session->link);
}

static void note_return(struct session *session)
{
    /* Behind the name that we found for it, ttyUSB0 may be ttyUSB1 by now. */
    struct line *line = session->line;
    char *device =
        strcmp(line->port, line->stable_port) != 0 ? file_real_path(line->stable_port) : NULL;
    if (device)
        text_copy(line->port, sizeof line->port, device);
    free(device);
    if (!*session->number)
        job_notice(session->env, _("The port is back. This model has no serial number, so make "
                                   "sure that the cable is still on the same meter."));
}

enum status session_reconnect(struct session *session, struct error *error)
{
    TRY(link_reopen(session->link, error));
    TRY(session_confirm(session, error));
    note_return(session);
    return STATUS_OK;
}

enum status session_aim(struct session *session, const struct route *route, struct error *error)
{
    session->moved = true;
    return link_set_route(session->link, route, error);
}

static void report_line_check(void *context, size_t done, size_t total)
{
    const struct session *session = context;
    job_report(session->env, done, total, _("Checking that the meter is alone on the line"));
}

enum status session_check_line(struct session *session, struct error *error)
{
    struct meter *meter = &session->meter;
    struct read_progress progress = {report_line_check, session};
    return meter->driver->check_line ? meter->driver->check_line(meter, &progress, error)
                                     : STATUS_OK;
}

bool session_firmware_known(const struct session *session)
{
    const struct model_info *info = &session->model->info;
    const char *firmware = session->identity.firmware;
    for (size_t i = 0; i < info->firmware_count; i++) {
        /* 76.30.04 stands for each of its builds. */
        size_t length = strlen(info->firmwares[i]);
        if (strncmp(firmware, info->firmwares[i], length) == 0 &&
            (firmware[length] == '\0' || firmware[length] == '.'))
            return true;
    }
    return info->firmware_count == 0;
}
