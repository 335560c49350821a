/* The list of sites, or of their verifications that are due. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "tui/kit/list.h"
#include "tui/screens/connect/connect.h"
#include "tui/screens/sites/parts.h"
#include "util/local.h"
#include "util/text.h"

#define METER_WIDTH 22
#define DATE_WIDTH 11
#define DETAIL_LINES 3

struct sites_view {
    struct cards cards;
    int64_t now;
    struct due *rows; /* with no instrument, a card that has nothing due */
    size_t row_count;
    struct list list;
    struct editor search;
    bool searching, only_due;
    struct rect more_keys;
};

static const struct view_ops ops;

static const struct bar_item more_keys[] = {
    {ACTION_CONNECT, N_("Connect")}, {ACTION_DUE, N_("Verifications")},
    {ACTION_IMPORT, N_("Import")},   {ACTION_EXPORT, N_("Export")},
    {ACTION_DELETE, N_("Remove")},   {0}};

static void add_row(struct sites_view *view, struct due row)
{
    if (!card_contains(row.card, view->search.text))
        return;
    view->rows = mem_grow(view->rows, view->row_count, sizeof row);
    view->rows[view->row_count++] = row;
}

static void gather(struct sites_view *view)
{
    const struct cards *cards = &view->cards;
    struct due *dues;
    free(view->rows);
    view->rows = NULL;
    view->row_count = 0;
    for (size_t i = 0; !view->only_due && i < cards->count; i++) {
        size_t count = sites_due(&cards->items[i], 1, view->now, DUE_WITHIN_DAYS, &dues);
        add_row(view, count ? dues[0] : (struct due){.card = &cards->items[i]});
        free(dues);
    }
    if (view->only_due) {
        size_t count = sites_due(cards->items, cards->count, view->now, DUE_WITHIN_DAYS, &dues);
        for (size_t i = 0; i < count; i++)
            add_row(view, dues[i]);
        free(dues);
    }
    view->list.count = (int)view->row_count;
    view->list.cursor = max_int(min_int(view->list.cursor, view->list.count - 1), 0);
}

static enum role due_role(const struct due *row)
{
    return row->days < 0 ? ROLE_ERROR : ROLE_WARNING;
}

static void draw_row(const struct sites_view *view, const struct app *app, const struct due *row,
                     struct pen pen)
{
    const struct card *card = row->card;
    bool as_due = view->only_due && row->instrument;
    pen_put(&pen, due_role(row), !row->instrument ? "  " : row->days < 0 ? "✗ " : "! ");
    pen_column(&pen, ROLE_TEXT, card->values[CARD_NAME],
               pen.end - pen.x - METER_WIDTH - DATE_WIDTH - 2);
    pen_put(&pen, ROLE_TEXT, " ");
    char *meter =
        mem_printf("%s %s", card_model_title(card, app->env->catalog), card->values[CARD_SERIAL]);
    pen_column(&pen, ROLE_VALUE,
               as_due ? instrument_label(row->instrument->name).text : text_trim(meter),
               METER_WIDTH);
    free(meter);
    if (as_due)
        pen_printf(&pen, due_role(row), " %s",
                   instrument_value(row->instrument, INSTRUMENT_VERIFY_BY).text);
    else if (card->last_read)
        pen_printf(&pen, ROLE_DIM, " %s", local_date(card->last_read).text);
}

static void draw_titles(const struct sites_view *view, struct pen pen)
{
    pen.x += 3;
    pen_column(&pen, ROLE_DIM, card_key_label(CARD_NAME),
               pen.end - pen.x - METER_WIDTH - DATE_WIDTH - 2);
    pen_column(&pen, ROLE_DIM, view->only_due ? _("Instrument") : _("Meter"), METER_WIDTH + 1);
    pen_put(&pen, ROLE_DIM, view->only_due ? _("Verify by") : _("Last read"));
}

static void draw_details(const struct due *row, struct rect area)
{
    const char *const *values = row->card->values;
    struct pen pen = pen_start(area, 0, ROLE_TEXT);
    pen_right(&pen, ROLE_DIM, values[CARD_PORT]);
    pen_put(&pen, ROLE_TEXT, values[CARD_STREET]);
    pen = pen_start(area, 1, ROLE_TEXT);
    pen_right(&pen, ROLE_DIM, values[CARD_CONTRACT]);
    pen_put(&pen, ROLE_TEXT, values[CARD_CUSTOMER]);
    pen = pen_start(area, 2, ROLE_TEXT);
    if (row->instrument)
        pen_printf(&pen, due_role(row), "%s", due_sentence(row).text);
}

static const char *why_empty(const struct sites_view *view)
{
    if (!view->cards.count)
        return _("The register is empty. Add a card, or import a list of sites from a CSV file.");
    return *view->search.text ? _("No card has this text.")
                              : _("No verification has expired, or ends soon.");
}

static void sites_draw(void *state, struct app *app, struct rect area)
{
    struct sites_view *view = state;
    char *title =
        mem_printf("%s: %zu", view->only_due ? _("Verifications") : _("Sites"), view->row_count);
    struct rect inside = draw_box(area, ROLE_FOCUS, title);
    free(title);
    if (view->searching || *view->search.text) {
        struct pen pen = pen_start(rect_inset(inside, 0, 1), 0, ROLE_TEXT);
        pen_printf(&pen, ROLE_TEXT, "%s ", _("Search"));
        editor_draw(&view->search, &pen, pen.end - pen.x, view->searching, "");
        inside.y++;
        inside.height--;
    }
    view->more_keys = view->searching ? (struct rect){0} : view_hint_keys(app, area, more_keys);
    if (!view->row_count) {
        draw_wrapped(rect_inset(inside, 1, 1), ROLE_TEXT, why_empty(view), 0);
        return;
    }
    struct rect details = draw_footnote(&inside, DETAIL_LINES, NULL);
    draw_titles(view, pen_start(inside, 0, ROLE_TEXT));
    inside.y++;
    inside.height--;
    int end = list_layout(&view->list, inside, (int)view->row_count);
    for (int i = view->list.top; i < end; i++)
        draw_row(view, app, &view->rows[i], list_pen(&view->list, i, ROLE_CURSOR));
    draw_details(&view->rows[view->list.cursor], details);
}

static bool search_input(struct sites_view *view, const struct input *input)
{
    if (editor_input(&view->search, input))
        view->list.cursor = 0;
    else if (input->action == ACTION_ACCEPT || input->action == ACTION_BACK)
        view->searching = false;
    else
        return list_input(&view->list, input);
    if (!view->searching && input->action == ACTION_BACK)
        editor_set(&view->search, "");
    gather(view);
    return true;
}

static bool card_input(struct sites_view *view, struct app *app, const struct input *input,
                       int action)
{
    if (list_chosen(&view->list, input))
        card_open(app);
    else if (action == ACTION_DELETE)
        card_ask_remove(app);
    else if (action == ACTION_CONNECT)
        connect_to_site(app, view->rows[view->list.cursor].card);
    else
        return list_input(&view->list, input);
    return true;
}

static bool sites_input(void *state, struct app *app, const struct input *input)
{
    struct sites_view *view = state;
    if (view->searching)
        return search_input(view, input);
    int action = input->click && rect_has(view->more_keys, input->y, input->x)
                     ? view_key_at(app, more_keys, view->more_keys, input->x)
                     : input->action;
    if (action == ACTION_SEARCH || action == ACTION_FIND_SITE)
        view->searching = view->search.selected = true;
    else if (action == ACTION_BACK && *view->search.text)
        editor_set(&view->search, "");
    else if (action == ACTION_DUE)
        view->only_due ^= true;
    else if (action == ACTION_INSERT)
        card_ask_new(app);
    else if (action == ACTION_COLLECT)
        collect_ask(app);
    else if (action == ACTION_IMPORT)
        register_ask_import(app);
    else if (action == ACTION_EXPORT)
        register_ask_export(app);
    else
        return view->row_count && card_input(view, app, input, action);
    gather(view);
    return true;
}

static const struct bar_item *sites_bar(const void *state)
{
    static const struct bar_item items[] = {
        {ACTION_ACCEPT, N_("Card")},      {ACTION_INSERT, N_("New")},
        {ACTION_FIND_SITE, N_("Search")}, {ACTION_COLLECT, N_("Collect")},
        {ACTION_BACK, N_("Back")},        {0}};
    static const struct bar_item searching[] = {
        {ACTION_ACCEPT, N_("Accept")}, {ACTION_BACK, N_("Cancel")}, {0}};
    const struct sites_view *view = state;
    return view->searching ? searching : view->row_count ? items : items + 1;
}

static void sites_free(void *state)
{
    struct sites_view *view = state;
    arena_free(&view->cards.arena);
    free(view->rows);
    free(view);
}

static const struct view_ops ops = {
    .draw = sites_draw, .input = sites_input, .bar = sites_bar, .free = sites_free};

const struct card *register_chosen(const struct app *app)
{
    const struct sites_view *view = view_find(app, &ops);
    return view && view->row_count ? view->rows[view->list.cursor].card : NULL;
}

const struct cards *register_cards(const struct app *app)
{
    const struct sites_view *view = view_find(app, &ops);
    return &view->cards;
}

static bool has_other_zone(const struct card *card, const struct job_env *env)
{
    struct zone *zone = NULL;
    if (*card->values[CARD_TZ])
        zone_open(&zone, card->values[CARD_TZ], NULL);
    bool differs = fabs(zone_now(zone) - zone_now(env->zone)) > 30;
    zone_free(zone);
    return differs && !env->zone_given;
}

/* The card in use may have been renamed, removed or given another meter. The connected meter is
 * then recognised by its number. */
static void follow_change(struct register_job *job, struct worker *worker)
{
    const struct session *session = worker_session(worker);
    const struct job_env *env = worker_env(worker);
    const struct card *card = sites_recognise_session(session, &job->cards);
    if (env->site && (strcmp(card->values[CARD_NAME], env->site) != 0 ||
                      !label_same_number(card->values[CARD_SERIAL],
                                         *session->number ? session->number : session->serial))) {
        worker_leave_site(worker);
        card = sites_recognise_session(session, &job->cards);
    }
    if (*card->values[CARD_NAME] && has_other_zone(card, env))
        job_notice(env, _("Connect again to take the card's time zone, before you correct the "
                          "clock."));
}

static enum status run_job(void *context, struct worker *worker, struct error *error)
{
    struct register_job *job = context;
    const struct job_env *env = worker_env(worker);
    enum status status = job->run ? job->run(job, env, error) : STATUS_OK;
    const struct session *session = worker_session(worker);
    if (job->run && status == STATUS_OK && session)
        follow_change(job, worker);
    if (!job->run && !*job->name && session)
        text_copy(job->name, sizeof job->name,
                  sites_recognise_session(session, &job->cards)->values[CARD_NAME]);
    return status == STATUS_OK ? sites_load(env->store, &job->cards, error) : status;
}

static bool move_to(struct sites_view *view, const struct card *card)
{
    for (size_t i = 0; i < view->row_count; i++) {
        if (view->rows[i].card == card) {
            view->list.cursor = (int)i;
            return true;
        }
    }
    return false;
}

static void show_cards(void *context, struct app *app, enum status status,
                       const struct error *error)
{
    struct register_job *job = context;
    if (progress_failed(app, _("Sites"), status, error))
        return;
    struct sites_view *view = view_find(app, &ops);
    if (!view)
        view_push(app, &ops, view = mem_alloc(1, sizeof *view));
    arena_free(&view->cards.arena);
    view->cards = job->cards;
    view->now = (int64_t)zone_now(NULL);
    job->cards = (struct cards){0};
    gather(view);
    const struct card *card = cards_named(&view->cards, job->name);
    /* A card that was edited may no longer pass the filters. */
    if (card && !move_to(view, card)) {
        view->only_due = false;
        editor_set(&view->search, "");
        gather(view);
        move_to(view, card);
    }
    if (job->run && app->env->dry_run)
        app_notify(app, ROLE_WARNING, "%s", _("This is a dry run, so the register is unchanged."));
    else if (*job->news)
        app_notify(app, ROLE_GOOD, "%s", job->news);
}

static void release_job(void *context)
{
    struct register_job *job = context;
    arena_free(&job->cards.arena);
    free(job);
}

static struct task task_of(const struct register_job *job)
{
    return (struct task){run_job, show_cards, release_job, mem_dup(job, sizeof *job), true};
}

void register_run(struct app *app, const struct register_job *job)
{
    struct task task = task_of(job);
    progress_run(app, _("Sites"), &task);
}

void sites_open(struct app *app)
{
    register_run(app, &(struct register_job){0});
}

static void tell_dues(void *context, struct app *app, enum status status, const struct error *error)
{
    const struct register_job *job = context;
    struct due *dues;
    (void)status, (void)error;
    size_t expired = 0, count = sites_due(job->cards.items, job->cards.count,
                                          (int64_t)zone_now(NULL), DUE_WITHIN_DAYS, &dues);
    while (expired < count && dues[expired].days < 0)
        expired++;
    if (count)
        app_notify(app, ROLE_WARNING,
                   _("Verifications expired: %zu. Ending within %d days: %zu. See the sites (y).\n"
                     "%s. %s"),
                   expired, DUE_WITHIN_DAYS, count - expired, dues->card->values[CARD_NAME],
                   due_sentence(dues).text);
    free(dues);
}

void sites_warn(struct app *app)
{
    struct task task = task_of(&(struct register_job){0});
    task.done = tell_dues;
    worker_submit(app->worker, &task);
}
