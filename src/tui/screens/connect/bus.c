/* The meters of a bus, with their clocks and faults. The worker keeps the bus, and the screen is
 * drawn from the lists that its tasks post. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "job/bus/bus.h"
#include "tui/kit/list.h"
#include "tui/kit/pager.h"
#include "tui/screens/connect/connection.h"
#include "tui/screens/screens.h"
#include "util/text.h"

#define USUAL_ADDRESSES "1-31"
#define DETAIL_LINES 5

enum {
    FIELD_ADDRESSES,
    FIELD_BAUD
};

enum {
    CELL_ADDRESS,
    CELL_MODEL,
    CELL_SERIAL,
    CELL_CLOCK,
    CELL_FAULTS,
    CELL_COUNT
};

struct bus_row {
    const struct model_info *info;
    struct route route;
    struct pager_cell cells[CELL_COUNT];
    const char *way; /* "4800 8N1 rtu" */
    struct pager_cell detail;
};

struct bus_list {
    struct bus_row *rows;
    int count;
    bool networked, has_stranger;
    struct arena arena;
};

struct bus_view {
    struct bus_list bus;
    struct list list;
    struct rect jobs_place;
    bool busy;
    int then; /* the action for which the present task was stopped */
};

struct bus_task {
    struct destination destination;
    struct addresses addresses; /* to search; none to look at those that are known */
    struct worker *worker;
    bool is_known; /* the remembered bus is the one that we are on */
};

static const struct view_ops ops;

static void ask_where(struct app *app, const char *problem);

static struct pager_cell cell(struct arena *arena, enum role role, const char *text)
{
    return (struct pager_cell){arena_strdup(arena, text), role};
}

static struct pager_cell clock_cell(struct arena *arena, const struct bus_meter *meter)
{
    double offset_s = fabs(meter->clock.offset_s);
    if (!meter->timed || !meter->clock.known)
        return meter->timed ? cell(arena, ROLE_ERROR, _("no valid time"))
                            : cell(arena, ROLE_DIM, "—");
    return cell(arena,
                offset_s > CHECK_CLOCK_ERROR_S     ? ROLE_ERROR
                : offset_s > CHECK_CLOCK_WARNING_S ? ROLE_WARNING
                                                   : ROLE_TEXT,
                clock_offset_words(meter->clock.offset_s).text);
}

static struct pager_cell faults_cell(struct arena *arena, const struct bus_meter *meter)
{
    const struct check_result *found = &meter->findings;
    if (!meter->info)
        return cell(arena, ROLE_DIM, _("unsupported"));
    if (meter->status == STATUS_NO_METER || status_is_link_failure(meter->status))
        return cell(arena, ROLE_ERROR, _("no answer"));
    if (!meter->judged)
        return cell(arena, ROLE_DIM, "—");
    if (!found->count)
        return cell(arena, ROLE_GOOD, _("✓ none"));
    struct strbuf text = {0};
    if (found->errors)
        strbuf_printf(&text, "✗ %zu  ", found->errors);
    if (found->count > found->errors)
        strbuf_printf(&text, "! %zu", found->count - found->errors);
    struct pager_cell made =
        cell(arena, found->errors ? ROLE_ERROR : ROLE_WARNING, strbuf_text(&text));
    strbuf_free(&text);
    return made;
}

static struct bus_row describe(struct bus_list *list, const struct bus_meter *meter)
{
    struct arena *arena = &list->arena;
    const struct route *route = &meter->route;
    const struct session *session = meter->session;
    const char *serial = session && *session->serial ? session->serial : meter->number;
    char address[16], format[4], way[64];
    snprintf(address, sizeof address, "#%d", route->address);
    line_format_name(&route->line, format);
    snprintf(way, sizeof way, "%d %s %s", route->line.baud, format,
             _(framing_name(route->framing)));
    struct strbuf seen = {0};
    for (size_t i = 0; meter->judged && i < meter->findings.count; i++)
        strbuf_join(&seen, " ", meter->findings.findings[i].seen);
    bool failed = meter->status != STATUS_OK && meter->status != STATUS_CANCELLED;
    struct bus_row row = {
        meter->info,
        *route,
        {cell(arena, ROLE_TEXT, address), cell(arena, ROLE_TEXT, meter->title),
         cell(arena, session ? ROLE_TEXT : ROLE_DIM, *serial ? serial : "—"),
         clock_cell(arena, meter), faults_cell(arena, meter)},
        arena_strdup(arena, list->networked ? _(framing_name(route->framing)) : way),
        failed ? cell(arena, ROLE_ERROR, meter->error.message)
               : cell(arena, ROLE_TEXT, strbuf_text(&seen))};
    strbuf_free(&seen);
    return row;
}

static void release_list(void *context)
{
    struct bus_list *list = context;
    arena_free(&list->arena);
    free(list);
}

static bool same_place(const struct route *left, const struct route *right, bool networked)
{
    return left->address == right->address && left->framing == right->framing &&
           (networked || left->line.baud == right->line.baud);
}

static bool is_connected(const struct app *app, const struct bus_list *bus, int index)
{
    const struct bus_row *row = &bus->rows[index];
    struct route route = app->status.route;
    if (app->status.identity.any_address)
        route.address = row->route.address;
    return app->sheet && row->info && row->info == app->status.identity.info &&
           same_place(&row->route, &route, bus->networked);
}

/* The cursor stays on its meter, and starts on the connected one. */
static void take_list(void *context, struct app *app, enum status status, const struct error *error)
{
    struct bus_list *fresh = context;
    struct bus_view *view = view_find(app, &ops);
    (void)status, (void)error;
    if (!view)
        return;
    struct bus_list old = view->bus;
    int cursor = 0;
    for (int i = 0; i < fresh->count; i++)
        if (old.count ? same_place(&fresh->rows[i].route, &old.rows[view->list.cursor].route,
                                   old.networked)
                      : is_connected(app, fresh, i))
            cursor = i;
    view->list.cursor = cursor;
    view->list.count = fresh->count;
    view->bus = *fresh;
    *fresh = old;
}

void bus_post_list(struct worker *worker)
{
    const struct bus *bus = worker_bus(worker);
    struct bus_list *list = mem_alloc(1, sizeof *list);
    list->networked = link_kind(bus->line->link) != STREAM_SERIAL;
    list->has_stranger = bus->has_stranger;
    list->rows = arena_alloc(&list->arena, bus->count + 1, sizeof *list->rows);
    for (size_t i = 0; i < bus->count; i++)
        list->rows[list->count++] = describe(list, &bus->meters[i]);
    worker_post(worker,
                &(struct task){.done = take_list, .release = release_list, .context = list});
}

static void post_settled(void *context, const struct bus_meter *meter)
{
    const struct bus_task *task = context;
    (void)meter;
    bus_post_list(task->worker);
}

/* The connected meter keeps its own session, and so its staged edits. */
static enum status run_look(void *context, struct worker *worker, struct error *error)
{
    struct bus_task *task = context;
    struct bus *bus = worker_bus(worker);
    task->worker = worker;
    bus_begin(bus);
    if (!task->addresses.count) {
        bus_post_list(worker);
        bus_each(bus, bus_look, post_settled, task);
        return STATUS_OK;
    }
    struct findings findings = {0};
    enum status status = bus_search(bus, &task->destination.target, &task->addresses, post_settled,
                                    task, &findings, error);
    free(findings.items);
    bus_post_list(worker);
    return status;
}

static void start_look(struct app *app, const struct bus_task *wanted);

static void act(struct bus_view *view, struct app *app, int action)
{
    const struct bus_row *row = &view->bus.rows[view->list.cursor];
    if (action == ACTION_BUS_SYNC)
        bus_sync_all(app);
    else if (action == ACTION_BUS_CHECK)
        bus_check_all(app);
    else if (action == ACTION_BUS_BACKUP)
        backup_open_for_bus(app, bus_post_list);
    else if (action == ACTION_BUS_SEARCH)
        ask_where(app, NULL);
    else if (action == ACTION_REREAD)
        start_look(app, &(struct bus_task){0});
    else if (is_connected(app, &view->bus, view->list.cursor))
        view_close(app, view);
    else if (row->info)
        connect_to(app, row->info->name, &row->route);
    else
        app_notify(app, ROLE_ERROR, _("meterconf has no descriptor for this device."));
}

static void end_look(void *context, struct app *app, enum status status, const struct error *error)
{
    const struct bus_task *task = context;
    struct bus_view *view = view_find(app, &ops);
    if (!view)
        return;
    int then = view->then;
    view->busy = false;
    view->then = ACTION_NONE;
    if (!view->bus.count) {
        view_close(app, view);
        ask_where(app, error->message);
        return;
    }
    if (then != ACTION_NONE)
        act(view, app, then);
    else if (status == STATUS_CANCELLED && task->addresses.count)
        app_notify(app, ROLE_WARNING, _("The search was stopped, so there may be more meters."));
    else if (status != STATUS_OK && status != STATUS_NO_METER)
        app_notify(app, ROLE_WARNING, "%s", error->message);
    else if (view->bus.has_stranger)
        app_notify(app, ROLE_WARNING,
                   _("These are not the meters that were found last time. Search the bus again."));
}

static void start_look(struct app *app, const struct bus_task *wanted)
{
    struct bus_view *view = view_find(app, &ops);
    if (!view)
        view_push(app, &ops, view = mem_alloc(1, sizeof *view));
    view->busy = true;
    worker_submit(app->worker, &(struct task){.run = run_look,
                                              .done = end_look,
                                              .release = free,
                                              .context = mem_dup(wanted, sizeof *wanted),
                                              .without_meter = true});
}

static void draw_rows(struct bus_view *view, const struct app *app, struct rect area)
{
    const struct bus_list *bus = &view->bus;
    const char *const titles[CELL_COUNT] = {_("Address"), _("Model"), _("Serial number"),
                                            _("Clock"), _("Faults")};
    int widths[CELL_COUNT];
    struct pen pen = pen_start(area, 0, ROLE_TEXT);
    pen_put(&pen, ROLE_TEXT, "   ");
    for (int column = 0; column < CELL_COUNT; column++) {
        int width = text_width(titles[column]);
        for (int i = 0; i < bus->count; i++)
            width = max_int(width, text_width(bus->rows[i].cells[column].text));
        widths[column] = min_int(width, area.width / (column == CELL_CLOCK ? 3 : 5));
        pen_column(&pen, ROLE_HEADING, titles[column], widths[column]);
        pen_put(&pen, ROLE_TEXT, "  ");
    }
    area.y++;
    area.height--;
    int end = list_layout(&view->list, area, bus->count);
    for (int i = view->list.top; i < end; i++) {
        pen = list_pen(&view->list, i, ROLE_CURSOR);
        pen_put(&pen, ROLE_GOOD, is_connected(app, bus, i) ? "● " : "  ");
        for (int column = 0; column < CELL_COUNT; column++) {
            const struct pager_cell *shown = &bus->rows[i].cells[column];
            pen_column(&pen, shown->role, shown->text, widths[column]);
            if (column + 1 < CELL_COUNT)
                pen_put(&pen, ROLE_TEXT, "  ");
        }
    }
}

static const struct bar_item jobs[] = {{ACTION_BUS_SYNC, N_("Sync all clocks")},
                                       {ACTION_BUS_CHECK, N_("Check all")},
                                       {ACTION_BUS_BACKUP, N_("Back up all")},
                                       {0}};

static void bus_draw(void *state, struct app *app, struct rect area)
{
    struct bus_view *view = state;
    const struct bus_row *rows = view->bus.rows;
    int cursor = view->list.cursor;
    bool any = view->bus.count > 0;
    struct rect inside = draw_box(area, ROLE_FOCUS, _("Meters on this bus"));
    struct rect detail = draw_footnote(&inside, DETAIL_LINES, any ? rows[cursor].way : NULL);
    draw_rows(view, app, inside);
    struct task_progress progress = worker_progress(app->worker);
    const char *text = *progress.text ? progress.text : _("Please wait…");
    if (view->busy)
        progress_draw_state(detail, &progress, progress.stopping ? _("Stopping…") : text);
    else if (any)
        draw_wrapped(detail, rows[cursor].detail.role, rows[cursor].detail.text, 0);
    if (any)
        view->jobs_place = view_hint_keys(app, area, jobs);
}

/* Here the keys of these jobs stand for all the meters, and work with none connected. */
static int own_action(int action)
{
    return action == ACTION_CLOCK    ? ACTION_BUS_SYNC
           : action == ACTION_CHECK  ? ACTION_BUS_CHECK
           : action == ACTION_BACKUP ? ACTION_BUS_BACKUP
           : action == ACTION_SEARCH ? ACTION_BUS_SEARCH
                                     : action;
}

/* A key that is pressed while the bus is being read stops that first. */
static bool bus_input(void *state, struct app *app, const struct input *input)
{
    struct bus_view *view = state;
    int action = view->bus.count && list_chosen(&view->list, input) ? ACTION_ACCEPT
                                                                    : own_action(input->action);
    if (input->click && rect_has(view->jobs_place, input->y, input->x))
        action = view_key_at(app, jobs, view->jobs_place, input->x);
    bool acts = view->bus.count && (action == ACTION_ACCEPT || action == ACTION_BUS_SYNC ||
                                    action == ACTION_BUS_CHECK || action == ACTION_BUS_BACKUP ||
                                    action == ACTION_BUS_SEARCH || action == ACTION_REREAD);
    if (view->then != ACTION_NONE)
        return true;
    if (view->busy && (acts || action == ACTION_BACK)) {
        view->then = acts ? action : ACTION_NONE;
        worker_cancel(app->worker);
    } else if (acts) {
        act(view, app, action);
    } else if (view->busy && action == ACTION_QUIT) {
        action_run(app, ACTION_QUIT);
    } else {
        return (view->bus.count && list_input(&view->list, input)) || view->busy;
    }
    return true;
}

static const struct bar_item *bus_bar(const void *state)
{
    static const struct bar_item idle[] = {{ACTION_ACCEPT, N_("Connect")},
                                           {ACTION_REREAD, N_("Reread")},
                                           {ACTION_BUS_SEARCH, N_("Search")},
                                           {ACTION_BACK, N_("Back")},
                                           {0}};
    static const struct bar_item busy[] = {
        {ACTION_ACCEPT, N_("Connect")}, {ACTION_BACK, N_("Stop")}, {ACTION_QUIT, N_("Quit")}, {0}};
    const struct bus_view *view = state;
    return !view->busy ? idle : view->bus.count ? busy : busy + 1;
}

static void bus_free(void *state)
{
    struct bus_view *view = state;
    arena_free(&view->bus.arena);
    free(view);
}

static const struct view_ops ops = {
    .draw = bus_draw, .input = bus_input, .bar = bus_bar, .free = bus_free};

static enum status take_answer(void *context, struct app *app, int button,
                               const struct dialog_field *fields, struct error *error)
{
    (void)context;
    if (button != 0)
        return STATUS_OK;
    const char *typed = fields[FIELD_ADDRESSES].text;
    struct bus_task wanted = {.destination = app->connection->destination};
    struct target *target = &wanted.destination.target;
    target->model = NULL;
    target->address = -1;
    if (!detect_parse_addresses(*typed ? typed : USUAL_ADDRESSES, &wanted.addresses))
        return FAIL(error, STATUS_INVALID,
                    _("Give addresses from 0 to 255, as in 1-31 or 1,5,10-12."));
    TRY(connect_parse_rate(&fields[FIELD_BAUD], &target->baud, error));
    text_copy(app->connection->addresses, sizeof app->connection->addresses, typed);
    start_look(app, &wanted);
    return STATUS_OK;
}

/* `problem` replaces the advice, unless it is NULL. */
static void ask_where(struct app *app, const char *problem)
{
    char baud[16] = "";
    if (app->connection->destination.target.baud)
        snprintf(baud, sizeof baud, "%d", app->connection->destination.target.baud);
    const char *advice =
        _("Meters are listed as they answer. Line settings that are known to work go first, and "
          "the search goes on through the others until you stop it.");
    dialog_open(
        app, &(struct dialog_spec){
                 .title = _("Search the bus"),
                 .text = problem ? problem : advice,
                 .role = problem ? ROLE_WARNING : ROLE_TEXT,
                 .fields = {[FIELD_ADDRESSES] = {_("Addresses"), .text = app->connection->addresses,
                                                 .placeholder = USUAL_ADDRESSES},
                            [FIELD_BAUD] = {_("Rate"), .text = baud, .placeholder = _("any")}},
                 .buttons = {_("Search"), _("Cancel")},
                 .answer = take_answer});
}

static enum status run_open(void *context, struct worker *worker, struct error *error)
{
    struct bus_task *task = context;
    const struct session *session = worker_session(worker);
    struct target target = TARGET_ANY;
    target.port = *task->destination.port ? task->destination.port : NULL;
    target.timeout_ms = task->destination.target.timeout_ms;
    struct bus *bus;
    worker_set_bus(worker, NULL); /* it may have the port locked */
    TRY(bus_open(&bus, worker_env(worker), session ? session->line : NULL, &target, error));
    worker_set_bus(worker, bus);
    task->is_known = session ? bus_start_from(bus, session) : bus->count > 0;
    return STATUS_OK;
}

static void opened(void *context, struct app *app, enum status status, const struct error *error)
{
    const struct bus_task *task = context;
    if (progress_failed(app, _("Meters on this bus"), status, error))
        return;
    if (task->is_known)
        start_look(app, task);
    else
        ask_where(app, NULL);
}

void bus_show(struct app *app)
{
    struct bus_task task = {.destination = app->connection->destination};
    if (!*task.destination.port && !app->env->fixed_port) {
        app_notify(app, ROLE_ERROR, _("Choose a port in the connection dialog first."));
        return;
    }
    progress_run(app, _("Meters on this bus"),
                 &(struct task){.run = run_open,
                                .done = opened,
                                .release = free,
                                .context = mem_dup(&task, sizeof task),
                                .without_meter = true});
}
