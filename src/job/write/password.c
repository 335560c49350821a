/* The password lives in the session's meter alone, and only the driver sends it. */

#include "job/write/parts.h"
#include "util/mem.h"

static void forget(struct meter *meter)
{
    mem_wipe(meter->password, sizeof meter->password);
}

enum status write_get_password(struct session *session, struct error *error)
{
    struct meter *meter = &session->meter;
    const struct job_hooks *hooks = &session->env->hooks;
    if (!meter->driver->check_password || *meter->password)
        return STATUS_OK;
    if (session->env->password_hint)
        job_notice(session->env, "%s", session->env->password_hint);
    enum status status;
    if (hooks->password &&
        hooks->password(hooks->context, meter->password, sizeof meter->password) &&
        *meter->password)
        status = meter->driver->check_password(meter->password, error);
    else if (cancel_requested(session->env->cancel))
        status = FAIL(error, STATUS_CANCELLED, _("Interrupted."));
    else
        status = FAIL(error, STATUS_DENIED,
                      _("This meter needs its password, so nothing was written. Type it at the "
                        "prompt, or put it in METERCONF_PASSWORD."));
    if (status != STATUS_OK)
        forget(meter);
    return status;
}

enum status write_check_password(struct session *session, enum status status,
                                 struct write_item *items, size_t count, struct error *error)
{
    if (status != STATUS_DENIED || !session->meter.driver->check_password)
        return status;
    forget(&session->meter);
    for (size_t i = 0; i < count; i++)
        if (items[i].status == STATUS_DENIED)
            items[i].status = STATUS_REFUSED;
    return FAIL(error, STATUS_REFUSED,
                _("The meter did not accept the password, which was tried only once. Check it "
                  "before you try again."));
}
