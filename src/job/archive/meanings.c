/* Some fields of a record mean one thing or another by a setting that the record does not hold. */
#include "job/archive/parts.h"

#include "job/snapshot/snapshot.h"
#include "job/visit/visit.h"

static void list_settings(const struct archive *archive, struct param_list *out)
{
    for (size_t i = 0; i < archive->layout->param_count; i++)
        if (archive->fields[i].other_if)
            param_list_add(out, archive->fields[i].other_if);
}

void archive_read_meanings(struct session *session, struct records *records)
{
    struct param_list settings = {0};
    list_settings(records_archive(records), &settings);
    if (settings.count && session_read(session, &settings, NULL) == STATUS_OK)
        records_use_settings(records, session->values);
    param_list_free(&settings);
}

void archive_recall_meanings(const struct job_env *env, const char *serial, struct records *records)
{
    const struct archive *archive = records_archive(records);
    struct param_list settings = {0};
    struct snapshot *stored = NULL;
    list_settings(archive, &settings);
    if (settings.count &&
        visit_recall(&stored, env, records_model(records)->info.name, serial, NULL) == STATUS_OK)
        records_use_settings(records, stored->values);
    snapshot_free(stored);
    param_list_free(&settings);
}
