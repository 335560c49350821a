/* Records from the database or from a file, with no meter. */
#include <string.h>

#include "job/archive_list.h"
#include "job/archive_source.h"
#include "util/text.h"

/* Takes records that come oldest first. */
struct intake {
    const struct archive *archive;
    const struct archive_range *range;
    struct records *records;
    struct values *record;
    const struct cancel *cancel;
    bool inside;
    int64_t series;
    size_t total, unreadable;
};

static struct intake start(const struct model *model, const struct archive *archive,
                           const struct archive_range *range, bool with_series)
{
    return (struct intake){.archive = archive,
                           .range = range,
                           .records = records_new(model, archive, with_series),
                           .record = values_new(archive->layout)};
}

static struct records *finish(struct intake *intake)
{
    if (intake->range->last)
        records_keep_last(intake->records, intake->range->last);
    values_free(intake->record);
    return intake->records;
}

static void take(struct intake *intake, const uint8_t *bytes, bool repeated)
{
    struct finding finding = {.slot = SLOT_RECORD};
    memcpy(finding.bytes, bytes, intake->archive->size);
    finding_examine(&finding, intake->archive, intake->record);
    bool within = finding_is_within(&finding, intake->range);
    if (finding.timed && !finding.corrupt)
        intake->inside = within;
    records_add(intake->records, bytes, (within || intake->inside) && !repeated);
    intake->total++;
}

static void take_saved(void *context, const struct saved_record *record)
{
    struct intake *intake = context;
    if (record->series != intake->series)
        records_break(intake->records);
    intake->series = record->series;
    if (record->size == intake->archive->size)
        take(intake, record->bytes, record->repeated);
    else
        intake->unreadable++;
}

enum status archive_load_saved(const struct job_env *env, const char *model_name,
                               const char *serial, const char *name,
                               const struct archive_range *range, struct model **model,
                               struct records **out, struct error *error)
{
    const struct archive *archive;
    *model = NULL;
    *out = NULL;
    enum status status = archive_load_owner(env, model_name, serial, model, error);
    if (status == STATUS_OK)
        status = model_find_archive(*model, name, &archive, error);
    if (status != STATUS_OK)
        return status;
    struct archive_key key = {
        .model = (*model)->info.name, .serial = serial, .archive = archive->name};
    struct intake intake = start(*model, archive, range, true);
    status = archives_each_record(env->store, &key, take_saved, &intake, error);
    *out = finish(&intake);
    if (intake.unreadable > 0)
        job_notice(env,
                   _("Records that were saved in another firmware's layout are left out: %zu."),
                   intake.unreadable);
    if (status == STATUS_OK && intake.total + intake.unreadable == 0)
        return FAIL(error, STATUS_INVALID, _("The archive %s of the meter \"%s\" was never saved."),
                    archive->name, serial);
    return status;
}

static void take_from_file(void *context, const uint8_t *bytes)
{
    struct intake *intake = context;
    if (!cancel_requested(intake->cancel))
        take(intake, bytes, false);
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
    enum status status = load_file_writer(env->catalog, model_name, model, error);
    if (status != STATUS_OK)
        return status;
    if (!name)
        name = (*model)->archive_count > 0 ? (*model)->archives[0].name : "";
    status = model_find_archive(*model, name, &archive, error);
    if (status != STATUS_OK)
        return status;
    struct intake intake = start(*model, archive, range, false);
    intake.cancel = env->cancel;
    status = driver_find((*model)->info.driver)
                 ->read_archive_file(archive, path, take_from_file, &intake, error);
    *out = finish(&intake);
    return cancel_requested(env->cancel) ? FAIL(error, STATUS_CANCELLED, _("Interrupted."))
                                         : status;
}
