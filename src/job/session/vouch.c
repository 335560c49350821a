/* The link proves that replies answer our requests. This proves that they are the same meter's. */
#include <string.h>

#include "job/detect/detect.h"
#include "job/session/parts.h"

#define CONFIRMATIONS_MAX 32
#define DOUBTS_MAX 5
#define LOOKS_MAX 4 /* a refusal may be a passing fault */

static enum status check_identity(struct session *session, struct error *error)
{
    const struct identity *known = &session->identity;
    struct identity now;
    for (int look = 0; look < LOOKS_MAX; look++) {
        TRY(identify_device(session->link, session->env->catalog, known->info->driver, known->info,
                            &now, error));
        if (now.info == known->info && strcmp(now.firmware, known->firmware) == 0)
            return STATUS_OK;
    }
    return FAIL(error, STATUS_CHANGED,
                _("Another device is answering: \"%s\" instead of \"%s\". Connect again."),
                now.ident, known->ident);
}

static enum status glance_at_serial(struct session *session, struct error *error)
{
    const struct param *serial = session->model->serial;
    enum status status = serial ? STATUS_REFUSED : STATUS_OK;
    for (int look = 0; look < LOOKS_MAX && status == STATUS_REFUSED; look++)
        status = session_glance(session, serial, error);
    return status;
}

static enum status check_serial(struct session *session, struct error *error)
{
    enum status status = glance_at_serial(session, error);
    /* Unknown firmware may keep its serial number elsewhere. */
    if (status == STATUS_REFUSED)
        return *session->number ? STATUS_BAD_FRAME : STATUS_OK;
    if (status != STATUS_OK || !session->model->serial)
        return status;
    char serial[VALUE_TEXT_MAX];
    session_serial_now(session, serial);
    struct value value = values_get(session->values, session->model->serial);
    if (strcmp(serial, session->serial) == 0 ||
        (value.kind != VALUE_NONE && value_equal(&value, &session->serial_sent)))
        return STATUS_OK;
    return FAIL(error, STATUS_CHANGED,
                _("Another meter is answering: its serial number is %s, not %s. Connect again."),
                serial, session->serial);
}

/* One lost reply is too short for the cable to have moved, and settings take long to read. */
static bool needs_confirming(const struct session *session, enum silence silence)
{
    return silence >= SILENCE_SLOW || (silence == SILENCE_BRIEF && *session->number);
}

static enum status recognise(struct session *session, enum silence silence, struct error *error)
{
    link_set_silence(session->link, SILENCE_NONE);
    TRY(check_serial(session, error));
    if (!*session->number && silence >= SILENCE_SLOW)
        TRY(portrait_compare(session, error));
    return STATUS_OK;
}

/* Fences the replies that the verdict rests on. A failed proof replaces the verdict. */
static enum status prove_verdict(struct session *session, enum status verdict, struct error *error)
{
    if (verdict != STATUS_OK && verdict != STATUS_CHANGED)
        return verdict;
    struct error cause;
    enum status status = link_prove(session->link, &cause);
    bool outweighs =
        status != STATUS_OK &&
        (verdict == STATUS_OK || link_has_surplus(session->link) || status == STATUS_DOUBTFUL);
    return outweighs ? FAIL(error, status, "%s", cause.message) : verdict;
}

static unsigned long long count_losses(const struct session *session)
{
    struct link_stats stats = link_stats(session->link);
    return stats.timeouts + stats.bad_frames;
}

/* A confirmation counts only if there is no long silence during it. The old meter's serial number
 * may come a second time in the middle of one, so a serial number counts only if no reply is lost.
 */
static enum status confirm_until_steady(struct session *session, enum silence *worst,
                                        struct error *error)
{
    unsigned long long losses = 0;
    for (int round = 0; round < CONFIRMATIONS_MAX; round++) {
        enum silence silence = link_silence(session->link);
        *worst = silence > *worst ? silence : *worst;
        bool lost = *session->number && silence != SILENCE_NONE && count_losses(session) != losses;
        if (round > 0 && silence != SILENCE_LONG && !lost)
            return STATUS_OK;
        losses = count_losses(session);
        enum status status = recognise(session, silence, error);
        /* With no silence there is nothing to suspect, and the next fence proves this too. */
        if (status != STATUS_OK || silence != SILENCE_NONE)
            status = prove_verdict(session, status, error);
        if (status != STATUS_OK)
            return status;
    }
    return FAIL(error, STATUS_TIMEOUT,
                _("The meter keeps falling silent, so it cannot be shown to be the same one. Check "
                  "the cable."));
}

/* After a failure the silence stays, so that nothing is read or written without another try. */
static enum status confirm(struct session *session, struct error *error)
{
    struct link *link = session->link;
    struct link_timing timing = link_timing(link);
    struct values *proven = values_clone(session->values);
    enum silence worst = SILENCE_BRIEF;
    enum status status = check_identity(session, error);
    link_set_timing(link, session_timing(session));
    status = status == STATUS_OK ? confirm_until_steady(session, &worst, error)
                                 : prove_verdict(session, status, error);
    link_set_timing(link, timing);
    if (status != STATUS_OK)
        values_copy(session->values, proven);
    values_free(proven);
    if (status == STATUS_CHANGED || link_silence(link) == SILENCE_LONG)
        worst = SILENCE_LONG;
    link_set_silence(link, status == STATUS_OK ? SILENCE_NONE : worst);
    for (size_t i = 0; i < session->model->param_count && status == STATUS_CHANGED; i++)
        values_mark_stale(session->values, &session->model->params[i]);
    return status;
}

enum status session_vouch(struct session *session, struct error *error)
{
    struct link *link = session->link;
    bool held = link_hold_keeper(link, true);
    enum status status = STATUS_OK;
    if (!needs_confirming(session, link_silence(link)))
        status = link_prove(link, error);
    if (status == STATUS_OK && needs_confirming(session, link_silence(link)))
        status = confirm(session, error);
    if (status == STATUS_OK)
        link_set_silence(link, SILENCE_NONE);
    link_hold_keeper(link, held);
    return status;
}

enum status session_confirm(struct session *session, struct error *error)
{
    bool held = link_hold_keeper(session->link, true);
    enum status status = STATUS_DOUBTFUL;
    for (int doubts = 0; doubts < DOUBTS_MAX && status == STATUS_DOUBTFUL; doubts++)
        status = confirm(session, error);
    link_hold_keeper(session->link, held);
    if (status == STATUS_OK && session->moved) {
        struct route route = session_route(session);
        store_remember_route(session->env->store, session->line->stable_port,
                             session->identity.info->name, &route);
        session->moved = false;
    }
    return status;
}

static enum status look_at_meter(struct session *session, struct error *error)
{
    enum status status = glance_at_serial(session, error);
    /* Unknown firmware may keep its serial number elsewhere, and is still worth reading. */
    if (status != STATUS_OK && status != STATUS_REFUSED)
        return status;
    char number[VALUE_TEXT_MAX];
    session_number_now(session, number);
    portrait_forget(session, NULL);
    return *number ? STATUS_OK : portrait_begin(session, error);
}

/* On a quiet line the fence after the first read proves this too, before any result is given. */
enum status session_meet(struct session *session, struct error *error)
{
    link_set_silence(session->link, SILENCE_NONE);
    enum status status = STATUS_DOUBTFUL;
    for (int doubts = 0; doubts < DOUBTS_MAX && status == STATUS_DOUBTFUL; doubts++) {
        status = look_at_meter(session, error);
        if (status == STATUS_OK && (doubts || link_stats(session->link).unexpected_replies ||
                                    link_kind(session->link) != STREAM_SERIAL))
            status = link_prove(session->link, error);
    }
    return status;
}

void session_expect(struct session *session, const struct param *param, const struct value *value)
{
    portrait_forget(session, param);
    for (size_t i = 0; param && i < param->affects.count; i++)
        portrait_forget(session, param->affects.items[i]);
    if (param && param == session->model->serial)
        session->serial_sent = *value;
}
