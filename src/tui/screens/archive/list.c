/* Lists a meter's archives with what is saved of each, and other meters' saved records. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "job/archive/archive.h"
#include "store/archives.h"
#include "tui/kit/list.h"
#include "tui/screens/archive/archive.h"
#include "tui/screens/screens.h"
#include "tui/shell/dialog.h"
#include "util/text.h"

#define NEWEST_COUNT 24
#define COUNT_WIDTH 10
#define DATES_WIDTH 21

enum line_kind {
    LINE_ARCHIVE,
    LINE_ALL,
    LINE_METER,
    LINE_FILE
};

struct row {
    enum line_kind kind;
    const struct archive_summary *summary;
    const char *model, *serial;
};

struct shelf {
    /* The meter. With no model there is none, and only the others are listed. */
    char model[VALUE_TEXT_MAX], serial[VALUE_TEXT_MAX];
    bool connected; /* it is on the line, and answers */
    bool top;       /* the first list, which leads to the others */

    struct archive_list archives;
    struct arena arena;
    struct row *rows;
    size_t row_count;
    struct list list;
};

static void add_row(struct shelf *shelf, struct row row)
{
    shelf->rows = arena_grow(&shelf->arena, shelf->rows, shelf->row_count, sizeof row);
    shelf->rows[shelf->row_count++] = row;
}

static void add_meter(void *context, const struct saved_archive *saved)
{
    struct shelf *shelf = context;
    if (strcmp(saved->key.meter.model, shelf->model) != 0 ||
        strcmp(saved->key.meter.serial, shelf->serial) != 0)
        add_row(shelf,
                (struct row){LINE_METER, NULL, arena_strdup(&shelf->arena, saved->key.meter.model),
                             arena_strdup(&shelf->arena, saved->key.meter.serial)});
}

static enum status fill_shelf(void *context, struct worker *worker, struct error *error)
{
    struct shelf *shelf = context;
    const struct job_env *env = worker_env(worker);
    struct session *session = worker_session(worker);
    enum status status = STATUS_OK;
    if (shelf->connected) {
        text_copy(shelf->model, sizeof shelf->model, session->model->info.name);
        text_copy(shelf->serial, sizeof shelf->serial, session->serial);
        status = archive_list_meter(session, &shelf->archives, error);
    } else if (!shelf->top) {
        status = archive_list_saved(env, shelf->model, shelf->serial, &shelf->archives, error);
    }
    for (size_t i = 0; i < shelf->archives.count; i++)
        add_row(shelf, (struct row){LINE_ARCHIVE, .summary = &shelf->archives.items[i]});
    if (shelf->connected && shelf->archives.count > 1)
        add_row(shelf, (struct row){.kind = LINE_ALL});
    if (shelf->top) {
        archives_each_meter(env->store, add_meter, shelf, NULL);
        add_row(shelf, (struct row){.kind = LINE_FILE});
    }
    return status;
}

static void shelf_free(void *state)
{
    struct shelf *shelf = state;
    archive_list_free(&shelf->archives);
    arena_free(&shelf->arena);
    free(shelf);
}

static const struct row *chosen(const struct shelf *shelf)
{
    static const struct row none = {.kind = LINE_FILE};
    return shelf->row_count ? &shelf->rows[shelf->list.cursor] : &none;
}

static void draw_columns(struct pen *pen, enum role role, const char *label, const char *capacity,
                         const char *saved, const char *dates)
{
    pen_column(pen, role, label, pen->end - pen->x - 2 * COUNT_WIDTH - DATES_WIDTH - 2);
    pen_printf(pen, role, "%*s%s", max_int(COUNT_WIDTH - text_width(capacity), 1), "", capacity);
    pen_printf(pen, role, "%*s%s", max_int(COUNT_WIDTH - text_width(saved), 1), "", saved);
    pen_printf(pen, role, "  %s", dates);
}

static void draw_row(const struct row *row, struct pen *pen)
{
    char capacity[32], saved[32];
    switch (row->kind) {
    case LINE_ARCHIVE:
        snprintf(capacity, sizeof capacity, "%zu", row->summary->archive->capacity);
        snprintf(saved, sizeof saved, "%zu", row->summary->saved);
        draw_columns(pen, ROLE_VALUE, phrase_text(row->summary->archive->label), capacity, saved,
                     row->summary->dates);
        break;
    case LINE_ALL:
        pen_put(pen, ROLE_TEXT, _("Download every archive"));
        break;
    case LINE_METER:
        pen_printf(pen, ROLE_TEXT, _("Saved records of %s (%s)…"), row->serial, row->model);
        break;
    default:
        pen_put(pen, ROLE_TEXT, _("Open an archive file…"));
    }
}

static const char *hint_for(const struct shelf *shelf)
{
    if (shelf->connected && shelf->archives.count == 0)
        return _("This meter keeps no archives.");
    if (chosen(shelf)->kind != LINE_ARCHIVE && chosen(shelf)->kind != LINE_ALL)
        return "";
    if (shelf->connected && !*shelf->serial)
        return _("To keep this meter's records, go back and name it (n).");
    if (chosen(shelf)->kind == LINE_ARCHIVE && chosen(shelf)->summary->just_cleared)
        return _("Enter shows the saved records, with those from before the clearing.");
    return shelf->connected ? _("What is read is saved, and a download fetches only the rest.")
                            : "";
}

static void shelf_draw(void *state, struct app *app, struct rect area)
{
    struct shelf *shelf = state;
    (void)app;
    char *title = shelf->top
                      ? mem_strdup(_("Archives"))
                      : mem_printf(_("Saved records of %s (%s)"), shelf->serial, shelf->model);
    struct rect inside = draw_box(area, ROLE_FOCUS, title);
    free(title);
    if (shelf->archives.count > 0) {
        struct pen pen = pen_start(rect_inset(inside, 0, 1), 0, ROLE_TEXT);
        draw_columns(&pen, ROLE_HEADING, _("Archive"), _("Capacity"), _("Saved"), _("Dates"));
        inside.y++;
        inside.height--;
    }
    int end = list_layout(&shelf->list, inside, (int)shelf->row_count);
    for (int i = shelf->list.top; i < end; i++) {
        struct pen pen = list_pen(&shelf->list, i, ROLE_CURSOR);
        draw_row(&shelf->rows[i], &pen);
    }
    view_hint(area, ROLE_TEXT, hint_for(shelf));
}

static void open_shelf(struct app *app, const struct shelf *wanted);

static bool archive_input(const struct shelf *shelf, struct app *app, int action)
{
    struct archive_query query = {.origin = shelf->connected ? ORIGIN_METER : ORIGIN_SAVED,
                                  .connected = shelf->connected};
    text_copy(query.model, sizeof query.model, shelf->model);
    text_copy(query.serial, sizeof query.serial, shelf->serial);
    text_copy(query.name, sizeof query.name, chosen(shelf)->summary->archive->name);
    if (action == ACTION_ACCEPT && chosen(shelf)->summary->just_cleared)
        action = ACTION_TOGGLE;
    if (action == ACTION_ACCEPT && shelf->connected)
        query.range.last = NEWEST_COUNT;
    if (action == ACTION_TOGGLE)
        query.origin = ORIGIN_SAVED;
    if (action == ACTION_TOGGLE && chosen(shelf)->summary->saved == 0)
        app_notify(app, ROLE_TEXT, _("Nothing of this archive is saved yet."));
    else if (action == ACTION_RANGE)
        archive_ask_range(app, &query);
    else if (action == ACTION_ACCEPT || action == ACTION_TOGGLE || action == ACTION_REREAD)
        archive_query_run(app, &query);
    else
        return false;
    return true;
}

static bool shelf_input(void *state, struct app *app, const struct input *input)
{
    struct shelf *shelf = state;
    const struct row *row = chosen(shelf);
    int action = list_chosen(&shelf->list, input) ? ACTION_ACCEPT : input->action;
    if (row->kind == LINE_ARCHIVE && archive_input(shelf, app, action))
        return true;
    if (row->kind == LINE_ALL && (action == ACTION_ACCEPT || action == ACTION_REREAD)) {
        archive_download_all(app);
    } else if (action == ACTION_ACCEPT && row->kind == LINE_METER) {
        struct shelf other = {0};
        text_copy(other.model, sizeof other.model, row->model);
        text_copy(other.serial, sizeof other.serial, row->serial);
        open_shelf(app, &other);
    } else if (action == ACTION_ACCEPT) {
        archive_ask_file(app);
    } else {
        return list_input(&shelf->list, input);
    }
    return true;
}

static const struct bar_item *shelf_bar(const void *state)
{
    static const struct bar_item live[] = {
        {ACTION_ACCEPT, N_("Newest")}, {ACTION_REREAD, N_("Download")}, {ACTION_RANGE, N_("Range")},
        {ACTION_TOGGLE, N_("Saved")},  {ACTION_BACK, N_("Back")},       {0}};
    static const struct bar_item cleared[] = {{ACTION_ACCEPT, N_("Saved")},
                                              {ACTION_REREAD, N_("Download")},
                                              {ACTION_RANGE, N_("Range")},
                                              {ACTION_BACK, N_("Back")},
                                              {0}};
    static const struct bar_item saved[] = {
        {ACTION_ACCEPT, N_("Show")}, {ACTION_RANGE, N_("Range")}, {ACTION_BACK, N_("Back")}, {0}};
    static const struct bar_item other[] = {
        {ACTION_ACCEPT, N_("Choose")}, {ACTION_BACK, N_("Back")}, {0}};
    const struct shelf *shelf = state;
    if (chosen(shelf)->kind != LINE_ARCHIVE)
        return other;
    return chosen(shelf)->summary->just_cleared ? cleared : shelf->connected ? live : saved;
}

static const struct view_ops shelf_ops = {
    .draw = shelf_draw, .input = shelf_input, .bar = shelf_bar, .free = shelf_free};

/* The connected meter's list is always the first that was opened. */
static struct shelf *find_connected(const struct app *app)
{
    struct shelf *shelf = view_find(app, &shelf_ops);
    return shelf && shelf->connected ? shelf : NULL;
}

/* Leaves the old contents in `fresh`, which its task frees. */
static void swap_shelves(struct shelf *shown, struct shelf *fresh)
{
    struct shelf old = *shown;
    *shown = *fresh;
    shown->list = old.list;
    shown->list.cursor = max_int(min_int(old.list.cursor, (int)shown->row_count - 1), 0);
    *fresh = old;
}

static void show_shelf(void *context, struct app *app, enum status status,
                       const struct error *error)
{
    if (progress_failed(app, _("Archives"), status, error))
        return;
    struct shelf *shelf = mem_alloc(1, sizeof *shelf);
    swap_shelves(shelf, context);
    view_push(app, &shelf_ops, shelf);
}

static struct task shelf_task(const struct shelf *wanted)
{
    struct shelf *shelf = mem_dup(wanted, sizeof *shelf);
    return (struct task){.run = fill_shelf,
                         .done = show_shelf,
                         .release = shelf_free,
                         .context = shelf,
                         .without_meter = true};
}

static void open_shelf(struct app *app, const struct shelf *wanted)
{
    struct task task = shelf_task(wanted);
    progress_run(app, _("Archives"), &task);
}

void archives_open(struct app *app)
{
    open_shelf(app, &(struct shelf){.connected = app->status.contact == CONTACT_GOOD, .top = true});
}

static void replace_shelf(void *context, struct app *app, enum status status,
                          const struct error *error)
{
    struct shelf *shown = find_connected(app);
    (void)error;
    if (shown && status == STATUS_OK)
        swap_shelves(shown, context);
}

void archives_refresh(struct app *app)
{
    if (!find_connected(app))
        return;
    struct task task = shelf_task(&(struct shelf){.connected = true, .top = true});
    task.done = replace_shelf;
    worker_submit(app->worker, &task);
}
