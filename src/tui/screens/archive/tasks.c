/* The archive screens' dialogs, and the work that they give to the worker. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "job/archive/archive.h"
#include "job/backup/backup.h"
#include "os/file.h"
#include "tui/kit/typed_path.h"
#include "tui/screens/archive/archive.h"
#include "tui/shell/dialog.h"
#include "util/walltime.h"

#define DAY_S 86400

enum {
    FIELD_FROM,
    FIELD_THROUGH,
    FIELD_LAST,
    FIELD_ORIGIN
};

struct archive_result *archive_result_hold(struct archive_result *result)
{
    result->holders++;
    return result;
}

void archive_result_release(struct archive_result *result)
{
    if (--result->holders > 0)
        return;
    records_free(result->records);
    model_free(result->model);
    free(result);
}

static void release_result(void *context)
{
    archive_result_release(context);
}

/* The cable may have been moved since the meter was last asked who it is. */
static enum status read_meter(struct archive_result *result, struct session *session,
                              struct error *error)
{
    const struct archive *archive;
    TRY(model_find_archive(session->model, result->query.name, &archive, error));
    TRY(session_confirm(session, error));
    return archive_read(session, archive, &result->query.range, &result->records, error);
}

static enum status get_records(void *context, struct worker *worker, struct error *error)
{
    struct archive_result *result = context;
    const struct archive_query *query = &result->query;
    const struct job_env *env = worker_env(worker);
    enum status status;
    if (query->origin == ORIGIN_FILE)
        status = archive_load_file(env, NULL, query->path, NULL, &query->range, &result->model,
                                   &result->records, error);
    else if (query->origin == ORIGIN_SAVED)
        status = archive_load_saved(env, query->model, query->serial, query->name, &query->range,
                                    &result->model, &result->records, error);
    else
        status = read_meter(result, worker_session(worker), error);
    if (result->records)
        records_survey(result->records);
    return status;
}

static void tell_failure(struct app *app, enum status status, const struct error *error)
{
    if (status == STATUS_CANCELLED)
        app_notify(app, ROLE_TEXT, "%s", error->message);
    else if (status != STATUS_OK)
        dialog_message(app, _("Archives"), ROLE_ERROR, error->message);
}

static void show_records(void *context, struct app *app, enum status status,
                         const struct error *error)
{
    struct archive_result *result = context;
    bool from_meter = result->query.origin == ORIGIN_METER;
    if (status == STATUS_OK || (from_meter && result->records))
        archive_table_open(app, result);
    if (from_meter)
        archives_refresh(app);
    tell_failure(app, status, error);
}

void archive_query_run(struct app *app, const struct archive_query *query)
{
    struct archive_result *result = mem_alloc(1, sizeof *result);
    result->query = *query;
    progress_run(app, _("Archives"),
                 &(struct task){.run = get_records,
                                .done = show_records,
                                .release = release_result,
                                .context = archive_result_hold(result),
                                .without_meter = query->origin != ORIGIN_METER});
}

static enum status save_all(void *context, struct worker *worker, struct error *error)
{
    struct session *session = worker_session(worker);
    struct strbuf time = {0};
    double seconds;
    TRY(session_confirm(session, error));
    TRY(backup_estimate(context, session, &seconds, error));
    job_add_duration(&time, seconds);
    job_notice(session->env, _("That takes about %s in all."), strbuf_text(&time));
    strbuf_free(&time);
    return backup_save(context, session, error);
}

static void saved_all(void *context, struct app *app, enum status status, const struct error *error)
{
    struct archive_tally total = backup_total(context);
    archives_refresh(app);
    if (status == STATUS_OK)
        app_notify(app, ROLE_GOOD, _("Every archive of this meter is saved: %zu of %zu records."),
                   total.saved, total.held);
    tell_failure(app, status, error);
}

static void release_backup(void *context)
{
    backup_free(context);
}

void archive_download_all(struct app *app)
{
    progress_run(app, _("Archives"),
                 &(struct task){.run = save_all,
                                .done = saved_all,
                                .release = release_backup,
                                .context = backup_new(0)});
}

static struct range_limit limit_in(const struct dialog_field *field)
{
    return (struct range_limit){field->label, *field->text ? field->text : NULL};
}

/* A limit at midnight is shown as the day that it begins, or ends. */
static void format_limit(char out[WALLTIME_TEXT_MAX], int64_t time, bool is_end)
{
    bool whole_day = time % DAY_S == 0;
    walltime_format(out, time - (whole_day && is_end), ' ');
    if (whole_day)
        out[strcspn(out, " ")] = '\0';
}

static enum status answer_range(void *context, struct app *app, int button,
                                const struct dialog_field *fields, struct error *error)
{
    struct archive_query *query = context;
    if (button != 0)
        return STATUS_OK;
    struct range_limit end = limit_in(&fields[FIELD_THROUGH]), no_end = {end.name, NULL};
    bool ends_at_time = end.text && strchr(end.text, ':');
    struct range_request request = {.from = limit_in(&fields[FIELD_FROM]),
                                    .to = ends_at_time ? end : no_end,
                                    .through = ends_at_time ? no_end : end,
                                    .last = limit_in(&fields[FIELD_LAST])};
    if (range_parse(&request, &query->range, error))
        return STATUS_INVALID;
    if (fields[FIELD_ORIGIN].options)
        query->origin = (enum archive_origin)fields[FIELD_ORIGIN].chosen;
    archive_query_run(app, query);
    return STATUS_OK;
}

void archive_ask_range(struct app *app, const struct archive_query *query)
{
    const char *origins[] = {[ORIGIN_METER] = _("The meter"), [ORIGIN_SAVED] = _("Saved records")};
    char from[WALLTIME_TEXT_MAX] = "", through[WALLTIME_TEXT_MAX] = "";
    if (query->range.from)
        format_limit(from, query->range.from, false);
    if (query->range.to)
        format_limit(through, query->range.to, true);
    struct dialog_spec spec = {
        .title = _("Range"),
        .text = _("A day is 2026-01-15 or 15.01.2026. Both days are included, unless you add a "
                  "time such as 12:00."),
        .fields = {[FIELD_FROM] = {_("From"), from, .placeholder = _("the oldest")},
                   [FIELD_THROUGH] = {_("Through"), through, .placeholder = _("the newest")},
                   [FIELD_LAST] = {_("Only the last"), .placeholder = _("all of them")}},
        .buttons = {_("Show"), _("Cancel")},
        .answer = answer_range,
        .release = free,
        .context = mem_dup(query, sizeof *query)};
    if (query->connected && *query->serial)
        spec.fields[FIELD_ORIGIN] =
            (struct dialog_field){_("Source"), .options = origins,
                                  .option_count = COUNT_OF(origins), .chosen = query->origin};
    dialog_open(app, &spec);
}

static enum status answer_file(void *context, struct app *app, int button,
                               const struct dialog_field *fields, struct error *error)
{
    struct archive_query query = {.origin = ORIGIN_FILE};
    (void)context;
    if (button != 0)
        return STATUS_OK;
    if (typed_path(query.path, fields[0].text, error))
        return STATUS_INVALID;
    if (!file_exists(query.path))
        return FAIL(error, STATUS_INVALID, _("Cannot read %s: %s."), query.path,
                    _(strerror(errno)));
    archive_query_run(app, &query);
    return STATUS_OK;
}

void archive_ask_file(struct app *app)
{
    dialog_open(app,
                &(struct dialog_spec){.title = _("Open an archive file"),
                                      .text = _("A file that a meter wrote to its memory card."),
                                      .fields = {{.label = _("File")}},
                                      .buttons = {_("Open"), _("Cancel")},
                                      .answer = answer_file});
}

struct export_task {
    struct archive_result *result;
    char path[EDITOR_TEXT_MAX], warned_of[EDITOR_TEXT_MAX];
    enum export_format format;
};

static struct export_task *export_task_new(const struct export_task *from)
{
    struct export_task *task = mem_dup(from, sizeof *task);
    archive_result_hold(task->result);
    return task;
}

static void export_task_free(void *context)
{
    struct export_task *task = context;
    archive_result_release(task->result);
    free(task);
}

static enum status write_file(void *context, struct worker *worker, struct error *error)
{
    const struct export_task *task = context;
    return archive_export(task->result->records, worker_env(worker), task->path, task->format,
                          error);
}

static void file_written(void *context, struct app *app, enum status status,
                         const struct error *error)
{
    const struct export_task *task = context;
    size_t count = records_count(task->result->records);
    task->result->lent = false;
    if (status == STATUS_OK)
        app_notify(
            app, ROLE_GOOD,
            ngettext("%zu record is written to %s.", "%zu records are written to %s.", count),
            count, task->path);
    tell_failure(app, status, error);
}

static enum status answer_export(void *context, struct app *app, int button,
                                 const struct dialog_field *fields, struct error *error)
{
    struct export_task *task = context;
    if (button != 0)
        return STATUS_OK;
    if (typed_path(task->path, fields[0].text, error) ||
        export_choose_format(task->path, fields[1].chosen == 1, &task->format, error) ||
        typed_path_may_replace(task->path, task->warned_of, error))
        return STATUS_INVALID;
    task->result->lent = true;
    progress_run(app, _("Export"),
                 &(struct task){.run = write_file,
                                .done = file_written,
                                .release = export_task_free,
                                .context = export_task_new(task),
                                .without_meter = true});
    return STATUS_OK;
}

void archive_ask_export(struct app *app, struct archive_result *result)
{
    const struct archive_query *query = &result->query;
    const char *styles[] = {_("Commas and decimal points"), _("For a Russian Excel")};
    struct strbuf name = {0};
    strbuf_add(&name, query->model);
    if (*query->serial)
        strbuf_join(&name, "-", query->serial);
    strbuf_join(&name, "-", records_archive(result->records)->name);
    strbuf_add(&name, ".xlsx");
    for (char *slash = name.data; (slash = strchr(slash, '/'));)
        *slash = '-';
    dialog_open(
        app, &(struct dialog_spec){
                 .title = _("Export"),
                 .text = _("The records on show are written with all their columns. End the name "
                           "in .xlsx, .csv or .json."),
                 .fields = {{_("File"), .text = strbuf_text(&name)},
                            {_("CSV"), .options = styles, .option_count = COUNT_OF(styles)}},
                 .buttons = {_("Export"), _("Cancel")},
                 .answer = answer_export,
                 .release = export_task_free,
                 .context = export_task_new(&(struct export_task){.result = result})});
    strbuf_free(&name);
}
