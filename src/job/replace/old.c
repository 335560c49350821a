/* The meter that is taken out: its last read, and what is stored of it. */
#include <string.h>

#include "job/backup/backup.h"
#include "job/replace/parts.h"
#include "store/archives.h"
#include "util/local.h"

#define DAY_S 86400

static enum status store_settings(struct session *session, struct error *error)
{
    struct snapshot *snapshot = NULL;
    enum status status = visit_take_snapshot(&snapshot, session, error);
    snapshot_free(snapshot);
    return status;
}

/* The settings go first, since a failing meter may not last through its archives. */
enum status replace_read_old(struct session *session, bool *stored, struct error *error)
{
    *stored = false;
    TRY(visit_check_known(session, error));
    TRY(store_settings(session, error));
    *stored = true;
    if (!session->model->archive_count)
        return STATUS_OK;
    struct backup *backup = backup_new(0);
    enum status status = backup_save(backup, session, error);
    backup_free(backup);
    return status == STATUS_OK ? store_settings(session, error) : status;
}

static void note_archive(void *context, const struct saved_archive *saved)
{
    struct old_meter *old = context;
    const struct archive *archive = model_archive(old->settings->model, saved->key.archive);
    if (!archive || archive->period == PERIOD_NONE || !saved->last_time)
        return;
    strbuf_join(&old->archives, "; ", phrase_text(archive->label));
    strbuf_printf(&old->archives, " — %s", local_minute(saved->last_time).text);
}

enum status old_meter_load(struct old_meter *old, const struct job_env *env,
                           const struct replace_request *request, const char *likely_model,
                           struct error *error)
{
    struct meter_key wanted = {request->model, request->serial, ORIGIN_ANY};
    TRY(known_find(env->store, wanted, &old->found, error));
    for (size_t i = old->found.count; i-- > 0;)
        if (!likely_model || old->found.count == 1 ||
            strcmp(old->found.items[i].key.model, likely_model) == 0)
            old->known = &old->found.items[i];
    const char *model = old->known ? old->known->key.model : NULL;
    TRY(visit_recall(&old->settings, env, model ? model : request->model, request->serial, error));
    if (!old->known)
        return FAIL(error, STATUS_CHANGED, _("The stored read has just changed. Try again."));
    return archives_each(env->store, old->known->key, note_archive, old, error);
}

void old_meter_free(struct old_meter *old)
{
    arena_free(&old->found.arena);
    snapshot_free(old->settings);
    strbuf_free(&old->archives);
}

void replace_add_age(struct strbuf *out, int64_t seconds)
{
    int days = (int)(seconds / DAY_S);
    if (days > 0)
        strbuf_printf(out, ngettext("%d day", "%d days", (unsigned)days), days);
    else
        job_add_duration(out, seconds > 0 ? (double)seconds : 0);
}

static void describe(struct strbuf *out, const struct old_meter *old, int64_t now)
{
    const struct known_meter *known = old->known;
    const struct model *model = old->settings->model;
    struct strbuf age = {0};
    replace_add_age(&age, now - known->time);
    strbuf_printf(out, _("%s %s was last read on %s, %s ago."), phrase_text(model->info.title),
                  label_words(known->key.serial, known->key.origin).text,
                  local_minute(known->time).text, strbuf_text(&age));
    strbuf_free(&age);
    strbuf_add(out, " ");
    if (known->totals.time)
        strbuf_printf(out, _("Its totals are those of %s."), local_minute(known->totals.time).text);
    else
        strbuf_add(out, _("No totals of it are stored."));
    strbuf_add(out, " ");
    if (old->archives.length)
        strbuf_printf(out, _("Its last saved records: %s."), strbuf_text(&old->archives));
    else
        strbuf_add(out, _("No archive of it is saved."));
}

enum status replace_describe_old(struct strbuf *out, const struct job_env *env,
                                 const struct replace_request *request, struct error *error)
{
    struct old_meter old = {0};
    enum status status = old_meter_load(&old, env, request, NULL, error);
    if (status == STATUS_OK)
        describe(out, &old, (int64_t)zone_now(env->zone));
    old_meter_free(&old);
    return status;
}
