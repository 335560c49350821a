/* Searches a bus, lists the meters as they answer, and switches between them. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tui/kit/list.h"
#include "tui/screens/connect/connection.h"
#include "tui/shell/dialog.h"
#include "tui/shell/picker.h"
#include "util/text.h"

#define USUAL_ADDRESSES "1-31"
#define SEARCH_WIDTH 66
#define PROGRESS_LINES 3

enum {
    FIELD_ADDRESSES,
    FIELD_BAUD
};

/* The task owns it, since it may outlive a view that is closed from outside. */
struct bus_search {
    struct destination destination;
    struct addresses addresses;

    /* The drawing thread's own. */
    struct list list;
    bool chosen; /* the search was stopped to switch to the meter under the cursor */
};

struct news {
    struct bus_search *search;
    struct finding finding;
};

static void ask_where(struct app *app, const char *problem);

static bool is_connected(const struct app *app, const struct bus_device *device)
{
    const struct route *route = &app->status.route;
    return app->sheet && device->info && device->info == app->status.identity.info &&
           (device->route.address == route->address || app->status.identity.any_address) &&
           device->route.framing == route->framing &&
           (app->connection->bus.networked || device->route.line.baud == route->line.baud);
}

static enum status switch_to(struct app *app, size_t index, struct error *error)
{
    const struct bus_device *device = &app->connection->bus.items[index];
    if (!device->info)
        return FAIL(error, STATUS_UNSUPPORTED, _("meterconf has no descriptor for this device."));
    if (!is_connected(app, device))
        connect_to(app, device->info->name, &device->route);
    return STATUS_OK;
}

static enum status take_choice(const void *context, struct app *app,
                               const struct picker_choice *choice, struct error *error)
{
    (void)context;
    if (choice->cursor < app->connection->bus.count)
        return switch_to(app, choice->cursor, error);
    ask_where(app, NULL);
    return STATUS_OK;
}

/* The item's texts are in the arena. */
static struct picker_item describe(struct arena *arena, const struct app *app, size_t index)
{
    const struct bus_device *device = &app->connection->bus.items[index];
    const struct route *route = &device->route;
    char label[256], note[64], format[4], name[160];
    if (device->info)
        text_copy(name, sizeof name, phrase_text(device->info->title));
    else
        snprintf(name, sizeof name, _("Unsupported: %s"), device->ident);
    snprintf(label, sizeof label, "%s #%-3d %s", is_connected(app, device) ? "●" : " ",
             route->address, name);
    line_format_name(&route->line, format);
    snprintf(note, sizeof note, "%d %s %s", route->line.baud, format, framing_name(route->framing));
    return (struct picker_item){.label = arena_strdup(arena, label),
                                .note = arena_strdup(arena, app->connection->bus.networked
                                                                ? framing_name(route->framing)
                                                                : note)};
}

static void show_list(struct app *app)
{
    const struct bus_list *bus = &app->connection->bus;
    struct arena arena = {0};
    struct picker_item *items = arena_alloc(&arena, bus->count + 1, sizeof *items);
    struct picker_choice start = {items, bus->count + 1, 0};
    for (size_t i = 0; i < bus->count; i++) {
        items[i] = describe(&arena, app, i);
        start.cursor = is_connected(app, &bus->items[i]) ? i : start.cursor;
    }
    items[bus->count].label = _("Search again…");
    picker_open(app, &(struct picker_spec){.kind = PICKER_MENU,
                                           .title = _("Meters on this bus"),
                                           .start = start,
                                           .chosen = take_choice});
    arena_free(&arena);
}

/* Keeps the list in the order of addresses, and the cursor on its meter. */
static void add_finding(void *context, struct app *app, enum status status,
                        const struct error *error)
{
    const struct news *news = context;
    const struct finding *found = &news->finding;
    struct bus_list *bus = &app->connection->bus;
    (void)status, (void)error;
    if (bus->count == COUNT_OF(bus->items))
        return;
    size_t at = bus->count++;
    for (; at > 0 && bus->items[at - 1].route.address > found->route.address; at--)
        bus->items[at] = bus->items[at - 1];
    bus->items[at] = (struct bus_device){.info = found->identity.info, .route = found->route};
    text_copy(bus->items[at].ident, sizeof bus->items[at].ident, found->identity.ident);
    bus->networked = found->networked;
    struct list *list = &news->search->list;
    list->cursor += bus->count > 1 && (int)at <= list->cursor;
}

struct reporter {
    struct bus_search *search;
    struct worker *worker;
};

static void post_finding(void *context, const struct finding *finding)
{
    const struct reporter *reporter = context;
    struct news *news = mem_alloc(1, sizeof *news);
    *news = (struct news){reporter->search, *finding};
    worker_post(reporter->worker,
                &(struct task){.done = add_finding, .release = free, .context = news});
}

/* The present meter keeps its session, and so its staged edits. */
static enum status run_search(void *context, struct worker *worker, struct error *error)
{
    struct bus_search *search = context;
    const struct session *session = worker_session(worker);
    struct target target = search->destination.target;
    target.port = *search->destination.port ? search->destination.port : NULL;
    struct route home = session ? session_route(session) : (struct route){0};
    struct survey survey = {search->addresses, post_finding, &(struct reporter){search, worker},
                            session ? &home : NULL};
    struct findings findings = {0};
    enum status status = detect_survey(worker_env(worker), &target, session ? session->line : NULL,
                                       &survey, &findings, error);
    free(findings.items);
    return status;
}

static void end_search(void *context, struct app *app, enum status status,
                       const struct error *error)
{
    const struct bus_search *search = context;
    view_close(app, search);
    if (!app->connection->bus.count) {
        ask_where(app, error->message);
        return;
    }
    struct error refusal;
    if (search->chosen && switch_to(app, (size_t)search->list.cursor, &refusal) == STATUS_OK)
        return;
    show_list(app);
    if (search->chosen)
        app_notify(app, ROLE_ERROR, "%s", refusal.message);
    else if (status == STATUS_CANCELLED)
        app_notify(app, ROLE_WARNING, _("The search was stopped, so there may be more meters."));
    else if (status != STATUS_OK && status != STATUS_NO_METER)
        app_notify(app, ROLE_WARNING, "%s", error->message);
}

static void search_draw(void *state, struct app *app, struct rect area)
{
    struct bus_search *search = state;
    int count = (int)app->connection->bus.count;
    struct rect inside = draw_popup(area, max_int(count, 1) + PROGRESS_LINES + 3, SEARCH_WIDTH,
                                    _("Looking for meters"));
    struct task_progress progress = worker_progress(app->worker);
    const char *text = *progress.text ? progress.text : _("Please wait…");
    progress_draw_state(draw_footnote(&inside, PROGRESS_LINES, NULL), &progress,
                        progress.stopping ? _("Stopping…") : text);
    struct arena arena = {0};
    int end = list_layout(&search->list, inside, count);
    for (int i = search->list.top; i < end; i++) {
        struct picker_item item = describe(&arena, app, (size_t)i);
        struct pen pen = list_pen(&search->list, i, ROLE_CURSOR);
        pen_right(&pen, ROLE_DIM, item.note);
        pen_put(&pen, ROLE_TEXT, item.label);
    }
    arena_free(&arena);
}

static bool search_input(void *state, struct app *app, const struct input *input)
{
    struct bus_search *search = state;
    if (search->chosen)
        return true;
    search->chosen = app->connection->bus.count > 0 && list_chosen(&search->list, input);
    if (search->chosen || input->action == ACTION_BACK)
        worker_cancel(app->worker);
    else if (input->action == ACTION_QUIT)
        action_run(app, ACTION_QUIT);
    else if (app->connection->bus.count > 0)
        list_input(&search->list, input);
    return true;
}

static const struct bar_item *search_bar(const void *state)
{
    static const struct bar_item items[] = {
        {ACTION_ACCEPT, N_("Connect")}, {ACTION_BACK, N_("Stop")}, {ACTION_QUIT, N_("Quit")}, {0}};
    const struct bus_search *search = state;
    return search->list.count > 0 ? items : items + 1;
}

static void start_search(struct app *app, const struct bus_search *wanted)
{
    static const struct view_ops ops = {
        .draw = search_draw, .input = search_input, .bar = search_bar, .overlay = true};
    struct bus_search *search = mem_dup(wanted, sizeof *search);
    text_copy(app->connection->bus.port, sizeof app->connection->bus.port,
              search->destination.port);
    app->connection->bus.count = 0;
    view_push(app, &ops, search);
    worker_submit(app->worker, &(struct task){.run = run_search,
                                              .done = end_search,
                                              .release = free,
                                              .context = search,
                                              .without_meter = true});
}

static enum status take_answer(void *context, struct app *app, int button,
                               const struct dialog_field *fields, struct error *error)
{
    (void)context;
    if (button != 0)
        return STATUS_OK;
    const char *typed = fields[FIELD_ADDRESSES].text;
    struct bus_search wanted = {.destination = app->connection->destination};
    struct target *target = &wanted.destination.target;
    target->model = NULL;
    target->address = -1;
    if (!detect_parse_addresses(*typed ? typed : USUAL_ADDRESSES, &wanted.addresses))
        return FAIL(error, STATUS_INVALID,
                    _("Give addresses from 0 to 255, as in 1-31 or 1,5,10-12."));
    enum status status = connect_parse_rate(&fields[FIELD_BAUD], &target->baud, error);
    if (status != STATUS_OK)
        return status;
    text_copy(app->connection->bus.addresses, sizeof app->connection->bus.addresses, typed);
    start_search(app, &wanted);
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
        app,
        &(struct dialog_spec){
            .title = _("Search the bus"),
            .text = problem ? problem : advice,
            .role = problem ? ROLE_WARNING : ROLE_TEXT,
            .fields = {[FIELD_ADDRESSES] = {_("Addresses"), .text = app->connection->bus.addresses,
                                            .placeholder = USUAL_ADDRESSES},
                       [FIELD_BAUD] = {_("Rate"), .text = baud, .placeholder = _("any")}},
            .buttons = {_("Search"), _("Cancel")},
            .answer = take_answer});
}

void bus_open(struct app *app)
{
    if (!*app->connection->destination.port && !app->env->fixed_port)
        app_notify(app, ROLE_ERROR, _("Choose a port in the connection dialog first."));
    else if (app->connection->bus.count &&
             strcmp(app->connection->bus.port, app->connection->destination.port) == 0)
        show_list(app);
    else
        ask_where(app, NULL);
}
