/* Asks for a statement's period, writes its file, and shows it. */
#include <stdlib.h>
#include <string.h>

#include "job/archive/archive.h"
#include "job/statement/statement.h"
#include "os/file.h"
#include "tui/kit/pager.h"
#include "tui/kit/typed_path.h"
#include "tui/screens/screens.h"
#include "tui/shell/dialog.h"
#include "util/local.h"
#include "util/str.h"
#include "util/text.h"
#include "util/walltime.h"

enum {
    FIELD_PERIOD,
    FIELD_REPORT_DAY,
    FIELD_ROWS,
    FIELD_CUSTOMER,
    FIELD_CONTRACT,
    FIELD_VERIFY_BY,
    FIELD_FILE,
    FIELD_METER, /* only while none is connected */
    FIELD_COUNT,
};

enum {
    BUTTON_SAVE,
    BUTTON_SHOW,
};

struct order {
    char texts[FIELD_COUNT][EDITOR_TEXT_MAX];
    char of_card[FIELD_COUNT][EDITOR_TEXT_MAX]; /* what an empty line will be given */
    char serial[VALUE_TEXT_MAX];
    bool connected, hourly;
    char path[EDITOR_TEXT_MAX], replaces[EDITOR_TEXT_MAX];
};

struct statement_view {
    struct order order;
    struct statement statement;
    struct statement_head head;
    struct cards cards;
    struct card_words date;
    struct pager pager;
    int width; /* that the pager's lines were made for */
    bool shown;
};

static void view_free(void *state)
{
    struct statement_view *view = state;
    statement_free(&view->statement);
    arena_free(&view->cards.arena);
    pager_clear(&view->pager);
    free(view);
}

static void statement_draw(void *state, struct app *app, struct rect area)
{
    struct statement_view *view = state;
    struct rect inside = draw_box(area, ROLE_FOCUS, _("Statement"));
    (void)app;
    if (view->width != inside.width) {
        struct strbuf text = {0};
        view->width = inside.width;
        statement_format(&text, &view->statement, &view->head, inside.width - 2);
        pager_clear(&view->pager);
        for (char *rest = text.data, *line; (line = str_field(&rest, "\n")) && rest;)
            pager_add_text(&view->pager, *line == '!' ? ROLE_WARNING : ROLE_TEXT, line);
        strbuf_free(&text);
    }
    pager_draw(&view->pager, inside);
}

static bool statement_input(void *state, struct app *app, const struct input *input)
{
    (void)app;
    return pager_input(&((struct statement_view *)state)->pager, input);
}

static const char *given(const char *text)
{
    return *text ? text : NULL;
}

enum status statement_parse_period(const char *text, const char *report_day,
                                   struct statement_request *out, struct error *error)
{
    char first[EDITOR_TEXT_MAX];
    text_copy(first, sizeof first, text);
    char *dots = strstr(first, "..");
    struct range_request request = {.month = {_("Period"), first}};
    struct archive_range range = {0};
    if (dots) {
        *dots = '\0';
        request = (struct range_request){.from = {_("From"), text_trim(first)},
                                         .through = {_("Through"), given(text_trim(dots + 2))}};
    } else {
        request.month.text = text_trim(first);
        request.report_day =
            (struct range_limit){card_key_label(CARD_REPORT_DAY), given(report_day)};
    }
    if (range_parse(&request, &range, error))
        return STATUS_INVALID;
    *out = (struct statement_request){.from = range.from, .to = range.to};
    return statement_check_request(out, error);
}

static void fill_head(struct statement_view *view, const struct card *card)
{
    const struct order *order = &view->order;
    view->head = statement_head_of(card, &view->date);
    if (*order->texts[FIELD_CUSTOMER])
        view->head.customer = order->texts[FIELD_CUSTOMER];
    if (*order->texts[FIELD_CONTRACT])
        view->head.contract = order->texts[FIELD_CONTRACT];
    if (*order->texts[FIELD_VERIFY_BY])
        view->head.verify_by = order->texts[FIELD_VERIFY_BY];
}

static enum status make(void *context, struct worker *worker, struct error *error)
{
    struct statement_view *view = context;
    const struct order *order = &view->order;
    const struct job_env *env = worker_env(worker);
    struct session *session = order->connected ? worker_session(worker) : NULL;
    const struct card *card = session ? sites_recognise_session(session, &view->cards)
                                      : sites_recognise(env, NULL, order->serial, &view->cards);
    const char *day = *order->texts[FIELD_REPORT_DAY] ? order->texts[FIELD_REPORT_DAY]
                                                      : card->values[CARD_REPORT_DAY];
    struct statement_request request;
    fill_head(view, card);
    TRY(statement_parse_period(order->texts[FIELD_PERIOD], day, &request, error));
    request.hourly = order->hourly;
    /* The cable may have been moved since the meter was last asked who it is. */
    if (session)
        TRY(session_confirm(session, error));
    TRY(session ? statement_read(session, &request, &view->statement, error)
                : statement_recall(env, NULL, order->serial, &request, &view->statement, error));
    if (!*order->path)
        return STATUS_OK;
    return statement_write(&view->statement, &view->head, env, order->path, true, error);
}

static void show(void *context, struct app *app, enum status status, const struct error *error)
{
    static const struct bar_item keys[] = {{ACTION_BACK, N_("Back")}, {0}};
    static const struct view_ops ops = {statement_draw, statement_input, keys, .free = view_free};
    struct statement_view *view = context;
    if (progress_failed(app, _("Statement"), status, error))
        return;
    view->shown = true;
    view_push(app, &ops, view);
    char *path = *view->order.path ? file_real_path(view->order.path) : NULL;
    if (*view->order.path)
        app_notify(app, ROLE_GOOD, _("The statement is in %s."), path ? path : view->order.path);
    free(path);
}

static void release_unless_shown(void *context)
{
    if (!((struct statement_view *)context)->shown)
        view_free(context);
}

static void name_file(char out[EDITOR_TEXT_MAX], const char *serial, const char *period)
{
    char *name = mem_printf("%s-%s%s%s.html", _("statement"), serial, *serial ? "-" : "", period);
    for (char *at = name; (at = strpbrk(at, " /\\:*?\"<>|"));)
        *at = '_';
    text_copy(out, EDITOR_TEXT_MAX, name);
    free(name);
}

static enum status choose_file(struct order *order, struct error *error)
{
    char name[EDITOR_TEXT_MAX];
    name_file(name, order->serial, order->texts[FIELD_PERIOD]);
    return typed_path(order->path, *order->texts[FIELD_FILE] ? order->texts[FIELD_FILE] : name,
                      error) ||
                   statement_check_path(order->path, error) ||
                   typed_path_may_replace(order->path, order->replaces, error)
               ? STATUS_INVALID
               : STATUS_OK;
}

static enum status take_answer(void *context, struct app *app, int button,
                               const struct dialog_field *fields, struct error *error)
{
    struct order *order = context;
    struct statement_request request;
    if (button != BUTTON_SAVE && button != BUTTON_SHOW)
        return STATUS_OK;
    for (int i = 0; i < FIELD_COUNT - order->connected; i++)
        text_copy(order->texts[i], sizeof *order->texts, i == FIELD_ROWS ? "" : fields[i].text);
    order->hourly = fields[FIELD_ROWS].chosen == 1;
    *order->path = '\0';
    if (!order->connected)
        text_copy(order->serial, sizeof order->serial, text_trim(order->texts[FIELD_METER]));
    if (!order->connected && !*order->serial)
        return FAIL(
            error, STATUS_INVALID,
            _("No meter is connected. Give the serial number of one whose records are saved."));
    if (statement_parse_period(order->texts[FIELD_PERIOD], order->texts[FIELD_REPORT_DAY], &request,
                               error) ||
        sites_check_dates(fields[FIELD_VERIFY_BY].label, order->texts[FIELD_VERIFY_BY], error) ||
        (button == BUTTON_SAVE && choose_file(order, error)))
        return STATUS_INVALID;
    struct statement_view *view = mem_alloc(1, sizeof *view);
    view->order = *order;
    progress_run(app, _("Statement"),
                 &(struct task){.run = make,
                                .done = show,
                                .release = release_unless_shown,
                                .context = view,
                                .without_meter = !order->connected});
    return STATUS_OK;
}

/* A task, because only the worker may use the session and the database. */
static enum status prepare(void *context, struct worker *worker, struct error *error)
{
    struct order *order = context;
    struct cards holder = {0};
    const char *day = "";
    (void)error;
    if (order->connected) {
        const struct card *card = sites_recognise_session(worker_session(worker), &holder);
        day = card->values[CARD_REPORT_DAY];
        text_copy(order->serial, sizeof order->serial, worker_session(worker)->serial);
        text_copy(order->of_card[FIELD_REPORT_DAY], EDITOR_TEXT_MAX, day);
        text_copy(order->of_card[FIELD_CUSTOMER], EDITOR_TEXT_MAX, card->values[CARD_CUSTOMER]);
        text_copy(order->of_card[FIELD_CONTRACT], EDITOR_TEXT_MAX, card->values[CARD_CONTRACT]);
        text_copy(order->of_card[FIELD_VERIFY_BY], EDITOR_TEXT_MAX, card_verify_by(card).text);
    }
    text_copy(order->texts[FIELD_PERIOD], EDITOR_TEXT_MAX,
              statement_last_month((int64_t)job_host_time(worker_env(worker)), day).text);
    arena_free(&holder.arena);
    return STATUS_OK;
}

static void ask(void *context, struct app *app, enum status status, const struct error *error)
{
    const struct order *order = context;
    const char *rows[] = {_("By the day"), _("By the hour")};
    if (progress_failed(app, _("Statement"), status, error))
        return;
    dialog_open(
        app,
        &(struct dialog_spec){
            .title = _("Statement"),
            .text = _("The period is a month, or two days such as 2026-11-01..2026-11-15. End the "
                      "file's name in .html, .xlsx or .csv."),
            .fields = {{_("Period"), .text = order->texts[FIELD_PERIOD]},
                       {card_key_label(CARD_REPORT_DAY),
                        .placeholder = *order->of_card[FIELD_REPORT_DAY]
                                           ? order->of_card[FIELD_REPORT_DAY]
                                           : _("the month's last")},
                       {_("Rows"), .options = rows, .option_count = COUNT_OF(rows)},
                       {_("Customer"), .placeholder = order->of_card[FIELD_CUSTOMER]},
                       {card_key_label(CARD_CONTRACT),
                        .placeholder = order->of_card[FIELD_CONTRACT]},
                       {_("Next verification"), .placeholder = order->of_card[FIELD_VERIFY_BY]},
                       {_("File"), .placeholder = _("a page, named by the meter and the period")},
                       {.label = order->connected ? NULL : _("Serial number")}},
            .buttons = {_("Save"), _("Only show"), _("Cancel")},
            .first_focus = order->connected ? FIELD_PERIOD : FIELD_METER,
            .answer = take_answer,
            .release = free,
            .context = mem_dup(order, sizeof *order)});
}

void statement_open(struct app *app)
{
    struct order *order = mem_alloc(1, sizeof *order);
    order->connected = app->sheet && !app->sheet->file;
    progress_run(app, _("Statement"),
                 &(struct task){.run = prepare,
                                .done = ask,
                                .release = free,
                                .context = order,
                                .without_meter = !order->connected});
}
