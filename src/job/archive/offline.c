/* Records from the database or from a file, with no meter. */
#include <stdlib.h>

#include "driver/registry/registry.h"
#include "job/archive/archive.h"
#include "job/archive/parts.h"
#include "store/archives.h"
#include "util/text.h"

/* Periods before a range, among which the totals that it starts from are sought. */
#define RECALLED_BEFORE 400

/* Takes records that come oldest first. */
struct intake {
    struct records *records;
    const struct cancel *cancel;
    int64_t series;
    size_t total;
};

static struct records *start(const struct model *model, const struct archive *archive,
                             const struct archive_range *range, bool with_series)
{
    struct records *records = records_new(model, archive, with_series);
    records_limit(records, range->from, range->to);
    return records;
}

static void take_saved(void *context, const struct saved_record *record)
{
    struct intake *intake = context;
    if (record->series != intake->series)
        records_break(intake->records);
    intake->series = record->series;
    records_add(intake->records, record->bytes, !record->repeated);
    intake->total++;
}

static enum status load(const struct job_env *env, struct archive_key key, struct intake *intake,
                        struct layout_change *change, struct error *error)
{
    const struct archive *archive = records_archive(intake->records);
    char *layout = archive_layout(archive);
    key.archive = archive->name;
    key.size = archive->size;
    const struct driver *driver = driver_find(records_model(intake->records)->info.driver);
    key.header_size = driver && driver->archives ? driver->archives->header_size : 0;
    key.layout = layout;
    enum status status = archives_each_record(env->store, &key, take_saved, intake, change, error);
    free(layout);
    return status;
}

enum status archive_recall(const struct job_env *env, struct meter_key meter,
                           const struct model *model, const struct archive *archive,
                           const struct archive_range *range, struct records **out,
                           struct error *error)
{
    struct layout_change change;
    struct archive_key key = {.meter = meter,
                              .from = period_step(archive->period, range->from, -RECALLED_BEFORE),
                              .to = range->to ? period_step(archive->period, range->to, 2) : 0};
    struct intake intake = {.records = *out = start(model, archive, range, true)};
    return load(env, key, &intake, &change, error);
}

/* With no record in the present layout, the change is an error. */
static enum status tell_of_layout(const struct job_env *env, const struct archive *archive,
                                  const struct layout_change *change, size_t readable,
                                  struct error *error)
{
    struct strbuf text = {0};
    archive_describe_change(&text, archive, change->field);
    strbuf_add(&text, " ");
    strbuf_printf(&text,
                  _("Records that are left out for that reason: %zu. They are still in the "
                    "database, and the earlier descriptor shows them."),
                  change->count);
    if (readable > 0)
        job_notice(env, "%s", strbuf_text(&text));
    else
        error_format(error, "%s", strbuf_text(&text));
    strbuf_free(&text);
    return readable > 0 ? STATUS_OK : STATUS_INVALID;
}

enum status archive_load_saved(const struct job_env *env, const char *model_name,
                               const char *serial, const char *name,
                               const struct archive_range *range, struct model **model,
                               struct records **out, struct error *error)
{
    const struct archive *archive;
    *model = NULL;
    *out = NULL;
    enum origin origin;
    TRY(archive_load_owner(env, model_name, serial, model, &origin, error));
    TRY(model_find_archive(*model, name, &archive, error));
    struct archive_key key = {.meter = {(*model)->info.name, serial, origin}};
    struct layout_change change;
    struct intake intake = {.records = *out = start(*model, archive, range, true)};
    TRY(load(env, key, &intake, &change, error));
    if (range->last)
        records_keep_last(*out, range->last);
    archive_recall_meanings(env, serial, *out);
    if (change.count > 0)
        return tell_of_layout(env, archive, &change, intake.total, error);
    if (intake.total == 0)
        return FAIL(error, STATUS_INVALID, _("The archive %s of the meter \"%s\" was never saved."),
                    archive->name, serial);
    return STATUS_OK;
}

static void take_from_file(void *context, const uint8_t *bytes)
{
    const struct intake *intake = context;
    if (!cancel_requested(intake->cancel))
        records_add(intake->records, bytes, true);
}

static enum status load_file_writer(const struct catalog *catalog, const char *model_name,
                                    struct model **model, struct error *error)
{
    for (size_t i = 0; i < catalog_count(catalog); i++) {
        const struct model_info *info = catalog_at(catalog, i);
        const struct driver *driver = driver_find(info->driver);
        if (driver && driver->read_archive_file &&
            (!model_name || text_same(info->name, model_name)))
            return model_load(model, info->path, NULL, error);
    }
    return FAIL(error, STATUS_INVALID, _("That model writes no archive files."));
}

enum status archive_load_file(const struct job_env *env, const char *model_name, const char *path,
                              const char *name, const struct archive_range *range,
                              struct model **model, struct records **out, struct error *error)
{
    const struct archive *archive;
    *model = NULL;
    *out = NULL;
    TRY(load_file_writer(env->catalog, model_name, model, error));
    if (!name)
        name = (*model)->archive_count > 0 ? (*model)->archives[0].name : "";
    TRY(model_find_archive(*model, name, &archive, error));
    *out = start(*model, archive, range, false);
    struct intake intake = {.records = *out, .cancel = env->cancel};
    enum status status = driver_find((*model)->info.driver)
                             ->read_archive_file(archive, path, take_from_file, &intake, error);
    if (cancel_requested(env->cancel))
        return FAIL(error, STATUS_CANCELLED, _("Interrupted."));
    if (range->last)
        records_keep_last(*out, range->last);
    return status;
}
