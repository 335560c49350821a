/* Collecting from the sites: what to read, each site's progress, and then the summary. */
#include <stdlib.h>
#include <string.h>

#include "job/collect/collect.h"
#include "os/file.h"
#include "tui/kit/list.h"
#include "tui/kit/typed_path.h"
#include "tui/screens/sites/parts.h"
#include "util/text.h"

#define DETAIL_LINES 5

enum {
    FIELD_SITES,
    FIELD_MONTH,
    FIELD_HOURS,
    FIELD_FOLDER
};

/* The task and the view each hold it, since either may end first. */
struct collect_view {
    int holders;
    struct arena arena;
    struct collect_request request;
    struct collection *collection;
    bool running;
    struct list list;
};

static void let_go(void *state)
{
    struct collect_view *view = state;
    if (--view->holders > 0)
        return;
    collection_free(view->collection);
    arena_free(&view->arena);
    free(view);
}

static void draw_site(const struct collected *site, struct pen pen)
{
    bool ended = site->state >= COLLECT_OK;
    enum role role = site->state != COLLECT_OK || site->result.errors ? ROLE_ERROR
                     : site->result.warnings                          ? ROLE_WARNING
                                                                      : ROLE_GOOD;
    pen_printf(&pen, role, "%s ", ended ? collected_mark(site) : " ");
    pen_column(&pen, ROLE_TEXT, site->card->values[CARD_NAME], (pen.end - pen.x) / 3);
    if (ended)
        pen_printf(&pen, role, " %s", collected_words(site).text);
    else if (site->state == COLLECT_WAITING)
        pen_printf(&pen, ROLE_DIM, " %s", _("waiting for its turn"));
    else if (site->percent >= 0)
        pen_printf(&pen, ROLE_VALUE, " %2d%% %s", site->percent, site->doing);
    else
        pen_printf(&pen, ROLE_VALUE, " %s", site->doing);
}

static void draw_sites(struct collect_view *view, struct rect inside)
{
    const struct collection *collection = view->collection;
    struct rect details = draw_footnote(&inside, min_int(DETAIL_LINES, inside.height / 3), NULL);
    int end = list_layout(&view->list, inside, (int)collection->count);
    for (int i = view->list.top; i < end; i++)
        draw_site(&collection->sites[i], list_pen(&view->list, i, ROLE_CURSOR));
    char *remarks = collected_remarks(&collection->sites[view->list.cursor]);
    draw_wrapped(details, ROLE_TEXT, remarks, 0);
    free(remarks);
}

static void collect_draw(void *state, struct app *app, struct rect area)
{
    struct collect_view *view = state;
    bool stopping = view->running && worker_progress(app->worker).stopping;
    struct rect inside = draw_box(area, ROLE_FOCUS, _("Collection"));
    mutex_lock(view->collection->lock);
    if (view->collection->count)
        draw_sites(view, inside);
    view_hint(area, ROLE_TEXT, stopping ? _("Stopping…") : collection_words(view->collection).text);
    mutex_unlock(view->collection->lock);
}

static void show_details(struct app *app, const struct collected *site)
{
    static const struct bar_item keys[] = {{ACTION_BACK, N_("Back")}, {0}};
    struct pager *pager = text_view_open(app, N_("Collection"), keys);
    pager_add_heading(pager, site->card->values[CARD_NAME]);
    pager_add_text(pager, ROLE_VALUE, collected_words(site).text);
    pager_add_text(pager, ROLE_TEXT, site->note);
    findings_add_to(pager, &site->result);
}

static bool collect_input(void *state, struct app *app, const struct input *input)
{
    struct collect_view *view = state;
    bool leaves = input->action == ACTION_BACK || input->action == ACTION_QUIT;
    if (leaves && view->running)
        worker_cancel(app->worker);
    else if (leaves)
        sites_open(app); /* the cards may have got their meters, and their times of reading */
    else if (!view->running && list_chosen(&view->list, input))
        show_details(app, &view->collection->sites[view->list.cursor]);
    else
        return list_input(&view->list, input);
    if (leaves && !view->running)
        view_close(app, view);
    return true;
}

static const struct bar_item *collect_bar(const void *state)
{
    static const struct bar_item running[] = {{ACTION_BACK, N_("Stop")}, {0}};
    static const struct bar_item ended[] = {
        {ACTION_ACCEPT, N_("Details")}, {ACTION_BACK, N_("Back")}, {0}};
    const struct collect_view *view = state;
    return view->running ? running : ended;
}

static enum status run_collection(void *context, struct worker *worker, struct error *error)
{
    struct collect_view *view = context;
    const struct session *session = worker_session(worker);
    view->request.open_line = session ? session->line : NULL;
    return collect_run(view->collection, worker_env(worker), &view->request, error);
}

static void end_collection(void *context, struct app *app, enum status status,
                           const struct error *error)
{
    struct collect_view *view = context;
    view->running = false;
    view->list.cursor = 0;
    if (!view->collection->has_run)
        view_close(app, view);
    if (progress_failed(app, _("Collection"), status, error) || !view->collection->summary)
        return;
    char *path = file_real_path(view->collection->summary);
    app_notify(app, ROLE_GOOD, _("The summary is in %s, and the statements are beside it."),
               path ? path : view->collection->summary);
    free(path);
}

static void start(struct app *app, const struct routine_request *routine, const char *folder,
                  bool only_chosen)
{
    static const struct view_ops ops = {
        .draw = collect_draw, .input = collect_input, .bar = collect_bar, .free = let_go};
    struct collect_view *view = mem_alloc(1, sizeof *view);
    *view = (struct collect_view){.holders = 2, .collection = collection_new(), .running = true};
    struct collect_request *request = &view->request;
    request->routine = *routine;
    request->routine.month = routine->month ? arena_strdup(&view->arena, routine->month) : NULL;
    request->folder = *folder ? arena_strdup(&view->arena, folder) : NULL;
    if (only_chosen) {
        const char **name = arena_alloc(&view->arena, 1, sizeof *name);
        *name = arena_strdup(&view->arena, register_chosen(app)->values[CARD_NAME]);
        request->names = name;
        request->name_count = 1;
    }
    view_push(app, &ops, view);
    worker_submit(app->worker, &(struct task){run_collection, end_collection, let_go, view, true});
}

static enum status answer(void *context, struct app *app, int button,
                          const struct dialog_field *fields, struct error *error)
{
    char month[EDITOR_TEXT_MAX], folder[EDITOR_TEXT_MAX] = "";
    (void)context;
    if (button != 0)
        return STATUS_OK;
    text_copy(month, sizeof month, fields[FIELD_MONTH].text);
    const char *typed = text_trim(month);
    struct routine_request routine = {*typed ? typed : NULL, .hourly = fields[FIELD_HOURS].chosen};
    TRY(routine_check_request(&routine, error));
    if (*fields[FIELD_FOLDER].text)
        TRY(typed_path(folder, fields[FIELD_FOLDER].text, error));
    start(app, &routine, folder, fields[FIELD_SITES].chosen);
    return STATUS_OK;
}

void collect_ask(struct app *app)
{
    const struct card *chosen = register_chosen(app);
    const char *sites[] = {_("All that have a port"), chosen ? chosen->values[CARD_NAME] : NULL};
    const char *hours[] = {_("Days and months"), _("Hours too")};
    dialog_open(
        app,
        &(struct dialog_spec){
            .title = _("Collection"),
            .text = _("Reads the new records, the settings and the clocks, and writes each "
                      "site's statement and a summary. Nothing is written to a meter."),
            .fields = {[FIELD_SITES] = {_("Sites"), .options = sites, .option_count = 1 + !!chosen},
                       [FIELD_MONTH] = {_("Month"), .placeholder = _("the last that has ended")},
                       [FIELD_HOURS] = {_("Records"), .options = hours, .option_count = 2},
                       [FIELD_FOLDER] = {_("Folder"), .text = _("statements"),
                                         .placeholder = _("write no files")}},
            .buttons = {_("Collect"), _("Cancel")},
            .answer = answer});
}
