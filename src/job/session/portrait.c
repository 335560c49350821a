/* A meter with no serial number is recognised by the settings that it was seen to hold. */
#include <stdlib.h>

#include "job/session/parts.h"
#include "model/codec.h"

/* They are read again after each long silence, which takes three or four requests. */
#define SETTINGS_MAX 96
#define FIRST_SETTINGS_MAX 32

struct portrait {
    struct read_item items[SETTINGS_MAX]; /* `stored` is VALUE_NONE while it is unknown */
    size_t count;
};

static bool is_steady(const struct param *param)
{
    return param->setting && param->format.encoding != ENCODING_DERIVED &&
           param->link_role == LINK_ROLE_NONE &&
           !(param->tags & (TAG_CLOCK | TAG_VOLATILE | TAG_TOTAL | TAG_SECRET | TAG_LINK));
}

/* A descriptor lists its main settings first. */
static struct portrait *portrait_of(struct session *session)
{
    if (session->portrait)
        return session->portrait;
    struct portrait *portrait = session->portrait = mem_alloc(1, sizeof *portrait);
    const struct model *model = session->model;
    for (size_t i = 0; i < model->param_count && portrait->count < SETTINGS_MAX; i++)
        if (is_steady(&model->params[i]) && &model->params[i] != model->serial)
            portrait->items[portrait->count++].param = &model->params[i];
    return portrait;
}

static struct read_item *find(struct portrait *portrait, const struct param *param)
{
    for (size_t i = 0; i < portrait->count; i++)
        if (portrait->items[i].param == param)
            return &portrait->items[i];
    return NULL;
}

void portrait_add(struct session *session, const struct read_item *items, size_t count)
{
    for (size_t i = 0; i < count && !*session->number; i++) {
        struct read_item *kept = find(portrait_of(session), items[i].param);
        if (kept && items[i].status == STATUS_OK)
            kept->stored = items[i].stored;
    }
}

void portrait_forget(struct session *session, const struct param *param)
{
    for (size_t i = 0; session->portrait && i < session->portrait->count; i++)
        if (!param || session->portrait->items[i].param == param)
            session->portrait->items[i].stored = value_none();
}

static enum status read_items(struct session *session, struct portrait *asked, struct error *error)
{
    struct meter *meter = &session->meter;
    enum status status = asked->count
                             ? meter->driver->read(meter, asked->items, asked->count, NULL, error)
                             : STATUS_OK;
    return status == STATUS_REFUSED ? STATUS_OK : status;
}

/* Setpoints and calibration factors differ between units far more often than choices do. */
enum status portrait_begin(struct session *session, struct error *error)
{
    const struct portrait *portrait = portrait_of(session);
    for (size_t i = 0; i < portrait->count; i++)
        if (portrait->items[i].stored.kind != VALUE_NONE)
            return STATUS_OK;
    struct portrait *first = mem_alloc(1, sizeof *first);
    for (size_t i = 0; i < portrait->count && first->count < FIRST_SETTINGS_MAX; i++) {
        const struct param *param = portrait->items[i].param;
        if (!param->fitted_with.count && !codec_is_integer(&param->format))
            first->items[first->count++].param = param;
    }
    enum status status = read_items(session, first, error);
    if (status == STATUS_OK)
        portrait_add(session, first->items, first->count);
    free(first);
    return status;
}

enum status portrait_compare(struct session *session, struct error *error)
{
    struct portrait *known = portrait_of(session), *now = mem_alloc(1, sizeof *now);
    for (size_t i = 0; i < known->count; i++)
        if (known->items[i].stored.kind != VALUE_NONE)
            now->items[now->count++].param = known->items[i].param;
    enum status status = read_items(session, now, error);
    for (size_t i = 0; i < now->count && status == STATUS_OK; i++) {
        const struct read_item *item = &now->items[i];
        if (item->status == STATUS_OK &&
            !value_equal(&item->stored, &find(known, item->param)->stored))
            status = FAIL(error, STATUS_CHANGED,
                          _("Another meter is answering, or its settings were changed: it has no "
                            "serial number, and %s is not what it was. Connect again."),
                          item->param->name);
    }
    free(now);
    return status;
}
