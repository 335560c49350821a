#include "job/snapshot/snapshot.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "os/atomic_file.h"
#include "os/file.h"
#include "os/paths.h"
#include "util/text.h"
#include "util/walltime.h"

#define REREADS_MAX 3
#define REREAD_PAUSE_MS 1000

struct snapshot *snapshot_new(const struct model *model)
{
    struct snapshot *snapshot = mem_alloc(1, sizeof *snapshot);
    snapshot->model = model;
    snapshot->items = mem_alloc(model->param_count, sizeof *snapshot->items);
    snapshot->values = values_new(model);
    return snapshot;
}

enum status snapshot_create(struct snapshot **out, const struct job_env *env, const char *model,
                            const char *firmware, struct error *error)
{
    *out = NULL;
    const struct model_info *info = NULL;
    struct model *loaded = NULL;
    TRY(catalog_find(env->catalog, model, &info, error));
    TRY(model_load(&loaded, info->path, firmware, error));
    *out = snapshot_new(loaded);
    (*out)->own_model = loaded;
    text_copy((*out)->firmware, sizeof(*out)->firmware, firmware ? firmware : "");
    return STATUS_OK;
}

void snapshot_free(struct snapshot *snapshot)
{
    if (!snapshot)
        return;
    snapshot_file_free(snapshot->file);
    values_free(snapshot->values);
    model_free(snapshot->own_model);
    free(snapshot->items);
    free(snapshot);
}

void snapshot_set(struct snapshot *snapshot, const struct param *param, const struct value *value)
{
    snapshot->items[param->index].value = *value;
    values_set(snapshot->values, param, value, 0);
}

struct values *snapshot_overlay(const struct snapshot *snapshot, const struct values *base)
{
    struct values *state = values_clone(base);
    for (size_t i = 0; i < snapshot->model->param_count; i++)
        if (snapshot->items[i].value.kind != VALUE_NONE)
            values_set(state, &snapshot->model->params[i], &snapshot->items[i].value, 0);
    return state;
}

bool snapshot_file_is_of(const struct snapshot_file *file, struct meter_key meter)
{
    return *meter.serial && strcmp(file->serial, meter.serial) == 0 &&
           (file->origin != ORIGIN_SIMULATED || meter.origin == ORIGIN_SIMULATED);
}

bool snapshot_keeps(const struct param *param)
{
    if (param->tags & (TAG_CLOCK | TAG_SECRET))
        return false;
    return (param->tags & TAG_CHECKSUM) ||
           (param->setting && param->format.encoding != ENCODING_DERIVED);
}

struct snapshot *snapshot_of_session(const struct session *session)
{
    struct snapshot *snapshot = snapshot_new(session->model);
    text_copy(snapshot->firmware, sizeof snapshot->firmware, session->identity.firmware);
    text_copy(snapshot->serial, sizeof snapshot->serial, session->serial);
    snapshot->origin = session->origin;
    snapshot->time = (int64_t)zone_now(session->env->zone);
    for (size_t i = 0; i < session->model->param_count; i++) {
        const struct param *param = &session->model->params[i];
        struct value value = values_get(session->values, param);
        if (snapshot_keeps(param) && value.kind != VALUE_NONE &&
            values_state(session->values, param) != STATE_STALE)
            snapshot_set(snapshot, param, &value);
    }
    return snapshot;
}

/* A meter may refuse for a second or two, as while it writes a record. */
enum status snapshot_read_whole(struct session *session, const struct param_list *params,
                                struct error *error)
{
    enum status status = params->count ? session_read(session, params, error) : STATUS_OK;
    for (int round = 0; round < REREADS_MAX && status == STATUS_REFUSED; round++) {
        struct param_list withheld = {0};
        for (size_t i = 0; i < params->count; i++)
            if (values_state(session->values, params->items[i]) == STATE_ABSENT)
                param_list_add(&withheld, params->items[i]);
        status = link_pause(session->link, REREAD_PAUSE_MS, error);
        if (status == STATUS_OK)
            status = session_confirm(session, error);
        if (status == STATUS_OK)
            status = session_read(session, &withheld, error);
        param_list_free(&withheld);
    }
    return status;
}

char *snapshot_name_for(const struct model *model, const char *serial, int64_t time)
{
    struct civil_time now = walltime_to_civil(time);
    char *name =
        mem_printf("%s%s%s-%04d%02d%02d-%02d%02d%02d.ini", model->info.name, *serial ? "-" : "",
                   serial, now.year, now.month, now.day, now.hour, now.minute, now.second);
    /* A label is any text, slashes included. */
    for (unsigned char *at = (unsigned char *)name; *at; at++)
        if (*at < 0x80 && !isalnum(*at) && *at != '-' && *at != '.')
            *at = '_';
    return name;
}

/* Creates an empty file under that name or, if it is taken, with "_2", "_3"… before its ".ini". */
static enum status reserve(char **path, struct error *error)
{
    char *stem = mem_printf("%.*s", (int)(strlen(*path) - strlen(".ini")), *path);
    FILE *file = file_open(*path, "wx");
    for (int number = 2; !file && errno == EEXIST; number++) {
        free(*path);
        *path = mem_printf("%s_%d.ini", stem, number);
        file = file_open(*path, "wx");
    }
    int cause = errno;
    free(stem);
    if (!file)
        return FAIL(error, STATUS_STORAGE,
                    _("Cannot write %s: %s. Check the folder, its permissions and the free space."),
                    *path, _(strerror(cause)));
    fclose(file);
    return STATUS_OK;
}

enum status snapshot_put_text_away(const char *name, const char *text, char **path,
                                   struct error *error)
{
    *path = paths_state(name);
    if (!*path)
        return FAIL(error, STATUS_STORAGE,
                    _("There is no home folder to save the settings in. Set XDG_STATE_HOME."));
    if (file_make_parents(*path, error) != STATUS_OK || reserve(path, error) != STATUS_OK)
        return STATUS_STORAGE;
    enum status status = atomic_file_write(*path, text, error);
    if (status != STATUS_OK)
        remove(*path);
    return status;
}

enum status snapshot_put_away(const struct snapshot *snapshot, char **path, struct error *error)
{
    char *name = snapshot_name_for(snapshot->model, snapshot->serial, snapshot->time);
    char *text = snapshot_text(snapshot);
    enum status status = snapshot_put_text_away(name, text, path, error);
    free(text);
    free(name);
    return status;
}

char *snapshot_file_name(const struct session *session)
{
    return snapshot_name_for(session->model, session->serial,
                             (int64_t)zone_now(session->env->zone));
}
