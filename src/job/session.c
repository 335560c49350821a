#include "job/session.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "job/detect.h"
#include "job/identify.h"
#include "job/label.h"
#include "job/port.h"
#include "model/param.h"
#include "sim/announce.h"
#include "util/text.h"
#include "util/walltime.h"

#define READ_ATTEMPTS 3
#define VACANCY_ATTEMPTS 2
#define DELAY_MARGIN_MS 500
#define DELAY_MAX_MS 600000

static struct link_timing working_timing(const struct session *session)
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
    timing.reply_ms = working_timing(session).reply_ms;
    link_set_timing(session->link, timing);
}

/* A meter that was slow to answer may have been set to be. */
static void learn_delay(struct session *session)
{
    struct link_stats stats = link_stats(session->link);
    for (size_t i = 0; (stats.late_replies || stats.retries) && i < session->model->param_count;
         i++) {
        const struct param *param = &session->model->params[i];
        if (param->tags & TAG_REPLY_DELAY)
            session_read(session, &(struct param_list){&param, 1}, NULL);
    }
}

void session_number_now(const struct session *session, char out[VALUE_TEXT_MAX])
{
    const struct param *serial = session->model->serial;
    struct value value = serial ? values_get(session->values, serial) : value_none();
    struct strbuf text = {0};
    if (value.kind == VALUE_NUMBER
            ? value.number != 0
            : value.kind == VALUE_TEXT && value.text[strspn(value.text, "0 ")])
        param_format(&text, serial, session->values, &value);
    text_copy(out, VALUE_TEXT_MAX, strbuf_text(&text));
    strbuf_free(&text);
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

static enum status read_serial(struct session *session, char out[VALUE_TEXT_MAX],
                               struct error *error)
{
    const struct param *serial = session->model->serial;
    enum status status =
        serial ? session_read(session, &(struct param_list){&serial, 1}, error) : STATUS_OK;
    session_serial_now(session, out);
    return status;
}

static enum status attach_meter(struct session *session, struct error *error)
{
    const struct identity *identity = &session->identity;
    link_set_timing(session->link, working_timing(session));
    enum status status = model_load(&session->model, identity->info->path,
                                    identity->firmware[0] ? identity->firmware : NULL, error);
    if (status == STATUS_OK)
        status = meter_open(&session->meter, session->link, session->model, error);
    if (status != STATUS_OK)
        return status;
    session->values = values_new(session->model);
    if (identity->likely)
        job_notice(session->env,
                   _("The device calls itself \"%s\", and is taken for a %s as asked."),
                   identity->ident, identity_text(identity));
    if (identity->presumed)
        job_notice(session->env,
                   _("The descriptor gives no way to identify a %s, so the device that answered is "
                     "taken to be one."),
                   identity_text(identity));
    char serial[VALUE_TEXT_MAX];
    status = read_serial(session, serial, error);
    session->origin =
        session->env->demo || sim_is_announced(session->port) ? ORIGIN_SIMULATED : ORIGIN_REAL;
    label_take(session);
    if (status == STATUS_OK)
        learn_delay(session);
    /* Unknown firmware may keep its serial number elsewhere, and is still worth reading. */
    return status == STATUS_REFUSED ? STATUS_OK : status;
}

enum status session_open(struct session **out, const struct job_env *env,
                         const struct target *target, struct error *error)
{
    *out = NULL;
    struct session *session = mem_alloc(1, sizeof *session);
    session->env = env;
    text_copy(session->label, sizeof session->label,
              env->label && !target->unlabelled ? env->label : "");
    session->opened = (int64_t)walltime_now();
    session->timeout_ms = target->timeout_ms;
    enum status status = port_choose(env, target, session->port, session->stable_port, error);
    if (status == STATUS_OK)
        status = port_open(&session->link, env, session->port, error);
    if (status == STATUS_OK)
        status = detect_meter(env, target, session->link, session->port, session->stable_port,
                              &session->identity, error);
    if (status == STATUS_OK)
        status = attach_meter(session, error);
    if (status == STATUS_OK)
        *out = session;
    else
        session_close(session);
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
    free(session->sets);
    free(session);
}

struct route session_route(const struct session *session)
{
    return link_route(session->link);
}

static enum status confirm_identity(struct session *session, struct error *error)
{
    const struct identity *known = &session->identity;
    struct identity now;
    enum status status = identify_device(session->link, session->env->catalog, known->info->driver,
                                         known->info, &now, error);
    if (status != STATUS_OK)
        return status;
    if (now.info != known->info || strcmp(now.firmware, known->firmware) != 0)
        return FAIL(error, STATUS_CHANGED,
                    _("Another device is answering: \"%s\" instead of \"%s\". Connect again."),
                    now.ident, known->ident);
    return STATUS_OK;
}

static enum status confirm_serial(struct session *session, struct error *error)
{
    char serial[VALUE_TEXT_MAX];
    enum status status = read_serial(session, serial, error);
    bool same = strcmp(serial, session->serial) == 0;
    if (status == STATUS_REFUSED && same)
        return STATUS_OK;
    if (status == STATUS_OK && !same)
        return FAIL(
            error, STATUS_CHANGED,
            _("Another meter is answering: its serial number is %s, not %s. Connect again."),
            serial, session->serial);
    return status;
}

enum status session_confirm(struct session *session, struct error *error)
{
    enum status status = confirm_identity(session, error);
    if (status == STATUS_OK)
        status = confirm_serial(session, error);
    for (size_t i = 0; i < session->model->param_count && status == STATUS_CHANGED; i++)
        values_mark_stale(session->values, &session->model->params[i]);
    if (status == STATUS_OK && session->moved) {
        struct route route = session_route(session);
        detect_remember(session->env, session->stable_port, session->identity.info, &route);
        session->moved = false;
    }
    return status;
}

enum status session_vouch(struct session *session, struct error *error)
{
    if (link_stats(session->link).timeouts == session->vouched_timeouts)
        return STATUS_OK;
    enum status status = session_confirm(session, error);
    if (status == STATUS_OK)
        session->vouched_timeouts = link_stats(session->link).timeouts;
    return status;
}

static void replace_link(struct session *session, struct link *link)
{
    link_free(session->link);
    session->link = link;
    session->meter.link = link;
    link_set_timing(link, working_timing(session));
}

static void note_return(struct session *session)
{
    /* Behind the name that we found for it, ttyUSB0 may be ttyUSB1 by now. */
    char device[PATH_MAX];
    if (strcmp(session->port, session->stable_port) != 0 && realpath(session->stable_port, device))
        text_copy(session->port, sizeof session->port, device);
    if (!*session->number)
        job_notice(session->env, _("The port is back. This model has no serial number, so make "
                                   "sure that the cable is still on the same meter."));
}

enum status session_reconnect(struct session *session, struct error *error)
{
    struct route route = session_route(session);
    enum stream_kind kind = link_kind(session->link);
    /* The old port goes first, or its lock would keep us out. */
    replace_link(session, port_unplugged(kind, &route));
    struct link *link = NULL;
    enum status status = port_open(&link, session->env, session->stable_port, error);
    if (status != STATUS_OK)
        return status;
    replace_link(session, link);
    status = link_set_route(link, &route, error);
    if (status == STATUS_OK)
        status = session_confirm(session, error);
    /* Nothing more may be read from, or written to, a meter that was not confirmed. */
    if (status != STATUS_OK)
        replace_link(session, port_unplugged(kind, &route));
    else
        note_return(session);
    return status;
}

enum status session_aim(struct session *session, const struct route *route, struct error *error)
{
    session->moved = true;
    return link_set_route(session->link, route, error);
}

static enum status ask_address(struct session *session, int address, struct error *error)
{
    struct route route = session_route(session);
    route.address = address;
    struct identity identity;
    enum status status = link_set_route(session->link, &route, error);
    if (status == STATUS_OK)
        status = identify_anything(session->link, session->env->catalog, &identity, error);
    if (status == STATUS_OK)
        return FAIL(error, STATUS_INVALID, _("Address %d is taken by \"%s\". Choose another."),
                    address, identity_text(&identity));
    if (status == STATUS_BAD_FRAME)
        return FAIL(
            error, STATUS_INVALID,
            _("Address %d seems to be taken: garbled replies come from it. Choose another."),
            address);
    return status == STATUS_TIMEOUT ? STATUS_OK : status;
}

enum status session_check_address_free(struct session *session, int address, struct error *error)
{
    struct route home = session_route(session);
    if (address == home.address)
        return STATUS_OK;
    struct link_timing timing = link_timing(session->link);
    link_set_timing(session->link, (struct link_timing){timing.reply_ms, VACANCY_ATTEMPTS});
    job_report(session->env, 0, 0, _("Checking that address %d is free"), address);
    struct link_stats stats = link_stats(session->link);
    enum status status = ask_address(session, address, error);
    link_excuse_timeouts(session->link, stats);
    link_set_timing(session->link, timing);
    enum status back = link_set_route(session->link, &home, status == STATUS_OK ? error : NULL);
    return status == STATUS_OK ? back : status;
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
