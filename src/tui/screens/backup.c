/* A backup to hand over, of the connected meter or of the whole bus: the archives with their times,
 * then the folder, then the files. */
#include <stdlib.h>
#include <string.h>

#include "job/bus/bus.h"
#include "model/form/labels.h"
#include "os/file.h"
#include "tui/kit/list.h"
#include "tui/kit/typed_path.h"
#include "tui/screens/screens.h"
#include "tui/shell/dialog.h"
#include "tui/shell/page.h"

#define USUAL_FOLDER "backup"

struct line_item {
    const struct bus_meter *meter;
    struct backup_file *file; /* NULL for the meter's own line */
};

/* It passes from the first task to the view, and from that to the second task. Between the two the
 * worker leaves the meters alone. */
struct backup_job {
    void (*show_bus)(struct worker *worker); /* NULL unless it is the whole bus */
    struct bus *bus;
    struct bus_meter own; /* the connected meter, unless it is the whole bus */
    struct line_item *items;
    int item_count;
    struct list list;
    char folder[EDITOR_TEXT_MAX];
    struct page outcome;
};

static size_t meter_count(const struct backup_job *job)
{
    return job->bus ? job->bus->count : 1;
}

static struct bus_meter *meter_at(struct backup_job *job, size_t index)
{
    return job->bus ? &job->bus->meters[index] : &job->own;
}

static void job_free(void *context)
{
    struct backup_job *job = context;
    backup_files_free(&job->own.files);
    page_clear(&job->outcome);
    free(job->items);
    free(job);
}

static struct backup_job *job_move(struct backup_job *job)
{
    struct backup_job *moved = mem_dup(job, sizeof *job);
    *job = (struct backup_job){0};
    return moved;
}

static void add_total_time(struct strbuf *out, struct backup_job *job)
{
    double seconds = 0;
    for (size_t i = 0; i < meter_count(job); i++)
        if (meter_at(job, i)->status == STATUS_OK)
            seconds += backup_files_seconds(&meter_at(job, i)->files);
    struct strbuf time = {0};
    job_add_duration(&time, seconds);
    strbuf_printf(out, _("That takes about %s in all."), strbuf_text(&time));
    strbuf_free(&time);
}

static enum status write_meter(void *context, struct bus_meter *meter, struct error *error)
{
    const struct backup_job *job = context;
    return backup_files_write(&meter->files, meter->session, job->folder, error);
}

static size_t list_files(struct pager *pager, const struct bus_meter *meter)
{
    size_t written = 0;
    for (size_t i = 0; i < meter->files.count; i++) {
        const struct backup_file *file = &meter->files.items[i];
        if (!file->path)
            continue;
        char *count =
            mem_printf(ngettext("%zu record", "%zu records", file->records), file->records);
        pager_add(pager, (struct pager_row){.middle = {file_base_name(file->path), ROLE_TEXT},
                                            .right = {file->archive ? count : "", ROLE_DIM}});
        free(count);
        written++;
    }
    return written;
}

static void compose_outcome(struct backup_job *job)
{
    struct page *page = &job->outcome;
    size_t written = 0, failed = 0;
    char *folder = file_real_path(job->folder);
    pager_add_heading(&page->pager, _("Folder"));
    pager_add_text(&page->pager, ROLE_TEXT, folder ? folder : job->folder);
    free(folder);
    for (size_t i = 0; i < meter_count(job); i++) {
        const struct bus_meter *meter = meter_at(job, i);
        pager_add_heading(&page->pager, job->bus ? bus_name(meter).text : _("Files"));
        struct error error = meter->error;
        if (meter->session)
            labels_in_error(meter->status, meter->session->model, &error);
        if (meter->status != STATUS_OK)
            pager_add_text(&page->pager, ROLE_ERROR, error.message);
        failed += meter->status != STATUS_OK;
        written += list_files(&page->pager, meter);
    }
    page->title = _("Backup");
    page->role = failed ? ROLE_ERROR : ROLE_GOOD;
    strbuf_printf(&page->summary, _("Files written: %zu."), written);
    if (failed)
        strbuf_join(&page->summary, " ", _("The backup is not complete."));
}

static enum status write_all(void *context, struct worker *worker, struct error *error)
{
    struct backup_job *job = context;
    (void)error;
    if (job->bus) {
        bus_each(job->bus, write_meter, NULL, job);
        job->show_bus(worker);
    } else {
        job->own.status = write_meter(job, &job->own, &job->own.error);
    }
    compose_outcome(job);
    return STATUS_OK;
}

static void written(void *context, struct app *app, enum status status, const struct error *error)
{
    struct backup_job *job = context;
    if (!progress_failed(app, _("Backup"), status, error))
        page_show(app, &job->outcome);
}

static enum status take_folder(void *context, struct app *app, int button,
                               const struct dialog_field *fields, struct error *error)
{
    struct backup_job *job = context;
    if (button != 0)
        return STATUS_OK;
    if (typed_path(job->folder, *fields->text ? fields->text : USUAL_FOLDER, error) != STATUS_OK ||
        backup_make_folder(job->folder, error) != STATUS_OK)
        return STATUS_INVALID;
    view_close(app, job);
    struct backup_job *moved = job_move(job);
    progress_run(app, _("Backup"),
                 &(struct task){.run = write_all,
                                .done = written,
                                .release = job_free,
                                .context = moved,
                                .without_meter = moved->show_bus != NULL});
    return STATUS_OK;
}

static void ask_folder(struct backup_job *job, struct app *app)
{
    struct strbuf text = {0};
    add_total_time(&text, job);
    strbuf_join(&text, " ", _("The folder is created if need be, and no file in it is replaced."));
    dialog_open(app, &(struct dialog_spec){.title = _("Backup"),
                                           .text = strbuf_text(&text),
                                           .fields = {{_("Folder"), .placeholder = USUAL_FOLDER}},
                                           .buttons = {_("Save"), _("Cancel")},
                                           .answer = take_folder,
                                           .context = job});
    strbuf_free(&text);
}

static void draw_item(struct pen pen, const struct line_item *item)
{
    const struct backup_file *file = item->file;
    if (!file) {
        pen_put(&pen, ROLE_HEADING, bus_name(item->meter).text);
        if (item->meter->status != STATUS_OK)
            pen_printf(&pen, ROLE_ERROR, "  %.*s", (int)strcspn(item->meter->error.message, "\n"),
                       item->meter->error.message);
        return;
    }
    struct strbuf note = {0};
    if (file->archive)
        job_add_duration(&note, file->seconds);
    else
        strbuf_add(&note, file->problem ? _("could not be read") : _("already read"));
    pen_right(&pen, file->problem ? ROLE_ERROR : ROLE_DIM, strbuf_text(&note));
    pen_printf(&pen, file->wanted ? ROLE_TEXT : ROLE_DIM, "[%s] %s", file->wanted ? "x" : " ",
               backup_file_label(file));
    strbuf_free(&note);
}

static void backup_draw(void *state, struct app *app, struct rect area)
{
    struct backup_job *job = state;
    (void)app;
    struct rect inside = draw_box(area, ROLE_FOCUS, _("Backup: what goes into the files"));
    int end = list_layout(&job->list, inside, job->item_count);
    for (int i = job->list.top; i < end; i++)
        draw_item(list_pen(&job->list, i, ROLE_CURSOR), &job->items[i]);
    struct strbuf total = {0};
    add_total_time(&total, job);
    view_hint(area, ROLE_TEXT, strbuf_text(&total));
    strbuf_free(&total);
}

/* An archive is switched for all the meters at once, and a meter's own line switches its archives.
 * The settings are always written. */
static void toggle(struct backup_job *job, const struct line_item *chosen)
{
    bool wanted = true;
    for (int pass = 0; pass < 2; pass++) {
        for (struct line_item *item = job->items; item != END_OF(job->items, job->item_count);
             item++) {
            const struct archive *archive = item->file ? item->file->archive : NULL;
            if (!archive || (chosen->file ? !chosen->file->archive ||
                                                strcmp(archive->name, chosen->file->archive->name)
                                          : item->meter != chosen->meter))
                continue;
            if (pass == 0)
                wanted &= !item->file->wanted;
            else
                item->file->wanted = wanted;
        }
    }
}

static bool backup_input(void *state, struct app *app, const struct input *input)
{
    struct backup_job *job = state;
    if (input->action == ACTION_ACCEPT)
        ask_folder(job, app);
    else if (input->action == ACTION_TOGGLE || list_chosen(&job->list, input))
        toggle(job, &job->items[job->list.cursor]);
    else
        return list_input(&job->list, input);
    return true;
}

static enum status plan_meter(void *context, struct bus_meter *meter, struct error *error)
{
    (void)context;
    return backup_files_plan(&meter->files, meter->session, NULL, 0, error);
}

static enum status plan_all(void *context, struct worker *worker, struct error *error)
{
    struct backup_job *job = context;
    if (!job->show_bus) {
        job->own.session = worker_session(worker);
        return plan_meter(NULL, &job->own, error);
    }
    job->bus = worker_bus(worker);
    bus_begin(job->bus);
    bus_each(job->bus, plan_meter, NULL, NULL);
    job->show_bus(worker);
    return cancel_requested(worker_env(worker)->cancel) ? STATUS_CANCELLED : STATUS_OK;
}

static void add_item(struct backup_job *job, const struct bus_meter *meter,
                     struct backup_file *file)
{
    job->items = mem_grow(job->items, (size_t)job->item_count, sizeof *job->items);
    job->items[job->item_count++] = (struct line_item){meter, file};
}

static void planned(void *context, struct app *app, enum status status, const struct error *error)
{
    static const struct bar_item keys[] = {{ACTION_ACCEPT, N_("Choose the folder")},
                                           {ACTION_TOGGLE, N_("Take or leave")},
                                           {ACTION_BACK, N_("Back")},
                                           {0}};
    static const struct view_ops ops = {
        .draw = backup_draw, .input = backup_input, .keys = keys, .free = job_free};
    if (progress_failed(app, _("Backup"), status, error))
        return;
    struct backup_job *job = job_move(context);
    for (size_t i = 0; i < meter_count(job); i++) {
        struct bus_meter *meter = meter_at(job, i);
        if (job->bus)
            add_item(job, meter, NULL);
        for (size_t k = 0; meter->status == STATUS_OK && k < meter->files.count; k++)
            add_item(job, meter, &meter->files.items[k]);
    }
    view_push(app, &ops, job);
}

static void start(struct app *app, void (*show_bus)(struct worker *worker))
{
    struct backup_job *job = mem_alloc(1, sizeof *job);
    job->show_bus = show_bus;
    progress_run(app, _("Backup"),
                 &(struct task){.run = plan_all,
                                .done = planned,
                                .release = job_free,
                                .context = job,
                                .without_meter = show_bus != NULL});
}

void backup_open(struct app *app)
{
    start(app, NULL);
}

void backup_open_for_bus(struct app *app, void (*show_bus)(struct worker *worker))
{
    start(app, show_bus);
}
