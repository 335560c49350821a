/* A backup to hand over: a snapshot and a workbook for each archive, in one folder. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "job/backup/backup.h"
#include "job/visit/visit.h"
#include "os/atomic_file.h"
#include "os/file.h"
#include "util/text.h"

/* After any other failure the meter may still give the remaining files. */
static bool ends_job(enum status status)
{
    return status_is_link_failure(status) || status == STATUS_CANCELLED || status == STATUS_CHANGED;
}

static bool is_named(const struct model *model, const struct archive *archive,
                     const char *const *names, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const struct archive *named = NULL;
        if (model_find_archive(model, names[i], &named, NULL) == STATUS_OK && named == archive)
            return true;
    }
    return count == 0;
}

static enum status plan_archive(struct backup_files *files, struct session *session,
                                const struct archive *archive, struct error *error)
{
    bool present;
    TRY(archive_is_present(session, archive, &present, error));
    if (!present)
        return STATUS_OK;
    struct backup_file *file = &files->items[files->count++];
    *file = (struct backup_file){.archive = archive, .wanted = true};
    job_report(session->env, 0, 0, _("Looking at the size of \"%s\""), phrase_text(archive->label));
    enum status status = archive_estimate_save(session, archive, 0, &file->seconds, error);
    return ends_job(status) ? status : STATUS_OK;
}

enum status backup_files_plan(struct backup_files *out, struct session *session,
                              const char *const *names, size_t name_count, struct error *error)
{
    const struct model *model = session->model;
    *out = (struct backup_files){mem_alloc(model->archive_count + 1, sizeof *out->items), 1, NULL};
    out->items->wanted = true;
    /* They take seconds, and nothing but reading them tells how many. */
    enum status status = visit_take_snapshot(&out->settings, session, error);
    if (ends_job(status))
        return status;
    out->items->status = status;
    out->items->problem = status == STATUS_OK ? NULL : mem_strdup(error->message);
    for (size_t i = 0; i < model->archive_count; i++) {
        if (!is_named(model, &model->archives[i], names, name_count))
            continue;
        status = plan_archive(out, session, &model->archives[i], error);
        if (status != STATUS_OK)
            return status;
    }
    return STATUS_OK;
}

bool backup_files_have(const struct backup_files *files, const struct model *model,
                       const char *name)
{
    for (size_t i = 1; i < files->count; i++)
        if (is_named(model, files->items[i].archive, &name, 1))
            return true;
    return false;
}

double backup_files_seconds(const struct backup_files *files)
{
    double seconds = 0;
    for (size_t i = 0; i < files->count; i++)
        seconds += files->items[i].wanted ? files->items[i].seconds : 0;
    return seconds;
}

const char *backup_file_label(const struct backup_file *file)
{
    return file->archive ? phrase_text(file->archive->label) : _("Settings");
}

static char *path_in(const char *folder, const char *name)
{
    size_t length = strlen(folder);
    return mem_printf("%s%s%s", folder, length && folder[length - 1] == '/' ? "" : "/", name);
}

enum status backup_make_folder(const char *folder, struct error *error)
{
    char *path = path_in(folder, "backup.ini");
    enum status status =
        file_size(folder) >= 0
            ? FAIL(error, STATUS_INVALID, _("%s is a file. Name a folder for the backup."), folder)
            : file_make_parents(path, error);
    if (status == STATUS_OK)
        status = atomic_file_check(path, error);
    free(path);
    return status;
}

static char *path_of(const char *stem, const struct backup_file *file)
{
    return file->archive ? mem_printf("%s-%s.xlsx", stem, file->archive->name)
                         : mem_printf("%s.ini", stem);
}

static bool is_taken(const char *stem, const struct backup_files *files)
{
    bool taken = false;
    for (size_t i = 0; i < files->count && !taken; i++) {
        char *path = path_of(stem, &files->items[i]);
        taken = file_exists(path);
        free(path);
    }
    return taken;
}

/* "FOLDER/MODEL-SERIAL-20260115-120000", with a number if a file would be replaced. */
static char *choose_stem(const struct backup_files *files, const struct session *session,
                         const char *folder)
{
    char address[32];
    snprintf(address, sizeof address, "address%d", session_route(session).address);
    const char *serial = *session->number   ? session->number
                         : *session->serial ? session->serial
                                            : address;
    char *name = snapshot_name_for(session->model, serial, (int64_t)job_host_time(session->env));
    name[strlen(name) - strlen(".ini")] = '\0';
    char *first = path_in(folder, name), *stem = mem_strdup(first);
    for (int number = 2; is_taken(stem, files); number++) {
        free(stem);
        stem = mem_printf("%s_%d", first, number);
    }
    free(first);
    free(name);
    return stem;
}

/* Records that come with a failure are still written, and the failure is told. */
static enum status write_archive(struct backup_file *file, struct session *session,
                                 const char *path, bool *written, struct error *error)
{
    struct records *records = NULL;
    enum status status =
        archive_read(session, file->archive, &(struct archive_range){0}, &records, error);
    if (!records)
        return status;
    file->records = records_count(records);
    enum status exported = archive_export(records, session->env, path, EXPORT_XLSX, error);
    records_free(records);
    *written = exported == STATUS_OK;
    return *written ? status : exported;
}

static void write_file(struct backup_files *files, struct backup_file *file,
                       struct session *session, const char *stem)
{
    struct error error = {""};
    char *path = path_of(stem, file);
    bool written = false;
    if (file->archive) {
        file->status = write_archive(file, session, path, &written, &error);
    } else {
        file->status = snapshot_save(files->settings, path, &error);
        written = file->status == STATUS_OK;
    }
    if (file->status != STATUS_OK)
        file->problem = mem_strdup(*error.message ? error.message : _("Interrupted."));
    if (written)
        file->path = path;
    else
        free(path);
}

enum status backup_files_write(struct backup_files *files, struct session *session,
                               const char *folder, struct error *error)
{
    char *stem = choose_stem(files, session, folder);
    enum status status = STATUS_OK;
    *error->message = '\0';
    for (struct backup_file *file = files->items; file != END_OF(files->items, files->count);
         file++) {
        if (ends_job(status)) {
            file->problem = file->wanted ? mem_strdup(_("The backup stopped before this.")) : NULL;
            continue;
        }
        if (file->wanted && file->status == STATUS_OK)
            write_file(files, file, session, stem);
        if (file->status == STATUS_OK)
            continue;
        status = file->status;
        if (!*error->message)
            error_format(error, _("The backup is not complete."));
        error_append(error, "%s: %s", backup_file_label(file), file->problem);
    }
    free(stem);
    return status;
}

void backup_files_free(struct backup_files *files)
{
    for (size_t i = 0; i < files->count; i++) {
        free(files->items[i].path);
        free(files->items[i].problem);
    }
    free(files->items);
    snapshot_free(files->settings);
    *files = (struct backup_files){0};
}
