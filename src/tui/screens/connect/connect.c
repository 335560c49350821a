/* The connection dialog, and the search for one meter. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "os/ports.h"
#include "tui/screens/connect/connection.h"
#include "tui/screens/screens.h"
#include "util/number.h"
#include "util/text.h"

enum {
    FIELD_PORT,
    FIELD_MODEL,
    FIELD_BAUD,
    FIELD_ADDRESS,
    FIELD_FRAMING,
    FIELD_PARITY
};
enum {
    BUTTON_CONNECT,
    BUTTON_PORTS,
    BUTTON_CANCEL
};

/* A tcp:// port sets its own framing. */
static const enum framing framings[] = {FRAMING_RTU,       FRAMING_ASCII,       FRAMING_VZLET_232,
                                        FRAMING_VZLET_485, FRAMING_VZLET_RELAY, FRAMING_TEPLOCOM};
static const enum parity parities[] = {PARITY_NONE, PARITY_EVEN, PARITY_ODD};

struct attempt {
    struct destination destination;
    struct sheet *sheet;
    bool label_used;
    char site[CARD_TEXT_MAX + 1]; /* whose card has the meter that was found */
    bool replaces;                /* another meter has taken the place of the last one */
};

static void open_dialog(struct app *app, enum role role, const char *text);

static enum status choose_site(struct worker *worker, const char *name, struct error *error)
{
    struct cards holder = {0};
    const struct card *card = NULL;
    enum status status =
        *name ? sites_find(worker_env(worker)->store, name, &holder, &card, error) : STATUS_OK;
    if (status == STATUS_OK)
        status = worker_choose_site(worker, card, error);
    arena_free(&holder.arena);
    return status;
}

static enum status recognise(struct attempt *attempt, struct worker *worker,
                             const struct session *session, struct error *error)
{
    struct cards holder = {0};
    const struct card *card = sites_recognise_session(session, &holder);
    text_copy(attempt->site, sizeof attempt->site, card->values[CARD_NAME]);
    sites_adopt(card, session, NULL); /* a full disk must not stop the connection */
    enum status status = worker_take_zone(worker, card, error);
    arena_free(&holder.arena);
    return status;
}

/* The greeting names what can be written, of the parts that this meter has. */
static void read_parts(struct session *session)
{
    const struct model *model = session->model;
    struct param_list parts = {0};
    for (const struct param *param = model->params; param < model->params + model->param_count;
         param++)
        for (size_t i = 0; param->level != LEVEL_NONE && i < param->fitted_with.count; i++)
            param_list_add(&parts, param->fitted_with.items[i]);
    if (parts.count)
        session_read(session, &parts, NULL);
    param_list_free(&parts);
}

static enum status find_meter(void *context, struct worker *worker, struct error *error)
{
    struct attempt *attempt = context;
    struct target target = attempt->destination.target;
    struct session *session = NULL;
    target.port = *attempt->destination.port ? attempt->destination.port : NULL;
    target.model = *attempt->destination.model ? attempt->destination.model : NULL;
    target.keep_looking = true;
    if (attempt->label_used)
        target.label = NULL;
    worker_set_session(worker, NULL); /* it has the port locked */
    TRY(choose_site(worker, attempt->destination.site, error));
    TRY(session_open(&session, worker_env(worker), &target, error));
    attempt->label_used = true;
    enum status status = recognise(attempt, worker, session, error);
    write_settle_unknown(session);
    read_parts(session);
    if (status == STATUS_OK)
        status = sheet_new(&attempt->sheet, session->values, worker_env(worker), error);
    if (status == STATUS_OK)
        worker_set_session(worker, session);
    else
        session_close(session);
    return status;
}

static void greet(struct app *app, const struct attempt *attempt)
{
    struct strbuf text = {0};
    if (*attempt->site)
        strbuf_printf(&text, "%s: %s", card_key_label(CARD_NAME), attempt->site);
    param_tell_writable(&text, app->sheet->values);
    if (!*app->status.serial && !attempt->replaces)
        strbuf_join(
            &text, "\n",
            app->status.numbered
                ? _("Press n to say which of them this is.")
                : _("It has no serial number. Press n to name it, so that its history is kept."));
    if (text.length)
        app_notify(app, ROLE_TEXT, "%s", strbuf_text(&text));
    strbuf_free(&text);
}

static void found_meter(void *context, struct app *app, enum status status,
                        const struct error *error)
{
    struct attempt *attempt = context;
    if (status == STATUS_OK) {
        form_view_show(app, attempt->sheet);
        greet(app, attempt);
    } else {
        open_dialog(app, ROLE_WARNING, error->message);
    }
    attempt->sheet = NULL;
    app->connection->label_used = attempt->label_used;
    parked_take(app);
    parked_remind(app);
    if (status == STATUS_OK && !*app->status.serial && attempt->replaces)
        label_open(app);
}

static void release_attempt(void *context)
{
    struct attempt *attempt = context;
    sheet_free(attempt->sheet);
    free(attempt);
}

static void start_attempt(struct app *app, const struct destination *destination)
{
    if (app->sheet && app->sheet->file && app->sheet->staged_count) {
        app_notify(app, ROLE_ERROR,
                   _("Connecting closes the file. Save your changes first, or revert them."));
        return;
    }
    struct attempt *attempt = mem_alloc(1, sizeof *attempt);
    attempt->destination = *destination;
    attempt->label_used = app->connection->label_used;
    attempt->replaces = app->status.contact == CONTACT_OTHER_METER;
    parked_put(app);
    app_drop_sheet(app);
    progress_run(app, _("Looking for a meter"),
                 &(struct task){.run = find_meter,
                                .done = found_meter,
                                .release = release_attempt,
                                .context = attempt,
                                .without_meter = true});
}

static void connect_now(struct app *app)
{
    start_attempt(app, &app->connection->destination);
}

/* Also updates the remembered address and rate, and forgets the model, so that a later
 * connection finds this meter or its replacement. */
void connect_to(struct app *app, const char *model, const struct route *route)
{
    struct target *target = &app->connection->destination.target;
    app->connection->destination.model[0] = '\0';
    target->address = target->address >= 0 ? route->address : -1;
    target->baud = target->baud ? route->line.baud : 0;
    struct destination exact = app->connection->destination;
    text_copy(exact.model, sizeof exact.model, model);
    exact.target.address = route->address;
    exact.target.baud = route->line.baud;
    exact.target.parity = (int)route->line.parity;
    exact.target.framing = (int)route->framing;
    start_attempt(app, &exact);
}

void connect_to_site(struct app *app, const struct card *card)
{
    struct destination exact = app->connection->destination;
    exact.target = TARGET_ANY;
    card_aim(card, &exact.target);
    if (exact.target.port)
        text_copy(exact.port, sizeof exact.port, exact.target.port);
    else if (strstr(exact.port, "://"))
        exact.port[0] = '\0'; /* another site's gateway */
    text_copy(app->connection->destination.port, sizeof exact.port, exact.port);
    text_copy(exact.model, sizeof exact.model, card->values[CARD_MODEL]);
    text_copy(exact.site, sizeof exact.site, card->values[CARD_NAME]);
    start_attempt(app, &exact);
}

/* An empty field leaves *out alone. */
static enum status parse_number(const struct dialog_field *field, long long min, long long max,
                                int *out, struct error *error)
{
    long long number = 0;
    if (!*field->text)
        return STATUS_OK;
    if (!number_parse_int(field->text, min, max, &number))
        return FAIL(
            error, STATUS_INVALID,
            _("%s: give a whole number from %lld to %lld, or leave it empty to try them all."),
            field->label, min, max);
    *out = (int)number;
    return STATUS_OK;
}

enum status connect_parse_rate(const struct dialog_field *field, int *out, struct error *error)
{
    *out = 0;
    return parse_number(field, BAUD_MIN, BAUD_MAX, out, error);
}

static enum status read_fields(const struct dialog_field *fields, const struct catalog *catalog,
                               struct destination *out, struct error *error)
{
    size_t model = fields[FIELD_MODEL].chosen;
    size_t framing = fields[FIELD_FRAMING].chosen, parity = fields[FIELD_PARITY].chosen;
    char port[sizeof out->port];
    text_copy(port, sizeof port, fields[FIELD_PORT].text);
    text_copy(out->port, sizeof out->port, text_trim(port));
    text_copy(out->model, sizeof out->model, model ? catalog_at(catalog, model - 1)->name : "");
    out->target.framing = framing ? (int)framings[framing - 1] : -1;
    out->target.parity = parity ? (int)parities[parity - 1] : -1;
    out->target.address = -1;
    TRY(connect_parse_rate(&fields[FIELD_BAUD], &out->target.baud, error));
    return parse_number(&fields[FIELD_ADDRESS], 0, 255, &out->target.address, error);
}

static enum status answer_dialog(void *context, struct app *app, int button,
                                 const struct dialog_field *fields, struct error *error)
{
    struct destination destination = app->connection->destination;
    (void)context;
    if (button != BUTTON_CONNECT && button != BUTTON_PORTS)
        return STATUS_OK;
    TRY(read_fields(fields, app->env->catalog, &destination, error));
    app->connection->destination = destination;
    if (button == BUTTON_CONNECT && (*destination.port || app->env->fixed_port))
        connect_now(app);
    else
        port_chooser_open(app, false);
    return STATUS_OK;
}

/* Starts with "any". */
static struct dialog_field choice_field(const char *label, const char **options)
{
    options[0] = _("any");
    return (struct dialog_field){.label = label, .options = options, .option_count = 1};
}

static void add_option(struct dialog_field *field, const char **options, const char *name,
                       bool chosen)
{
    if (chosen)
        field->chosen = field->option_count;
    options[field->option_count++] = name;
}

static void open_dialog(struct app *app, enum role role, const char *text)
{
    const struct target *target = &app->connection->destination.target;
    const struct catalog *catalog = app->env->catalog;
    const char **models = mem_alloc(catalog_count(catalog) + 1, sizeof *models);
    const char *framing_names[COUNT_OF(framings) + 1], *parity_names[COUNT_OF(parities) + 1];
    char baud[16] = "", address[16] = "";
    if (target->baud)
        snprintf(baud, sizeof baud, "%d", target->baud);
    if (target->address >= 0)
        snprintf(address, sizeof address, "%d", target->address);
    struct dialog_spec spec = {
        .title = _("Connection"),
        .text = text,
        .role = role,
        .fields = {[FIELD_PORT] = {_("Port"), .text = app->connection->destination.port},
                   [FIELD_MODEL] = choice_field(_("Model"), models),
                   [FIELD_BAUD] = {_("Rate"), .text = baud, .placeholder = _("any")},
                   [FIELD_ADDRESS] = {_("Address"), .text = address, .placeholder = _("any")},
                   [FIELD_FRAMING] = choice_field(_("Framing"), framing_names),
                   [FIELD_PARITY] = choice_field(_("Parity"), parity_names)},
        .buttons = {_("Connect"), _("Ports"), _("Cancel")},
        .answer = answer_dialog};
    for (size_t i = 0; i < catalog_count(catalog); i++)
        add_option(&spec.fields[FIELD_MODEL], models, phrase_text(catalog_at(catalog, i)->title),
                   text_same(catalog_at(catalog, i)->name, app->connection->destination.model));
    for (size_t i = 0; i < COUNT_OF(framings); i++)
        add_option(&spec.fields[FIELD_FRAMING], framing_names, _(framing_name(framings[i])),
                   target->framing == (int)framings[i]);
    for (size_t i = 0; i < COUNT_OF(parities); i++)
        add_option(&spec.fields[FIELD_PARITY], parity_names, _(parity_name(parities[i])),
                   target->parity == (int)parities[i]);
    dialog_open(app, &spec);
    free(models);
}

struct connection *connection_new(const struct target *target, const char *site)
{
    struct connection *connection = mem_alloc(1, sizeof *connection);
    struct destination *destination = &connection->destination;
    destination->target = *target;
    text_copy(destination->port, sizeof destination->port, target->port ? target->port : "");
    text_copy(destination->model, sizeof destination->model, target->model ? target->model : "");
    text_copy(destination->site, sizeof destination->site, site ? site : "");
    connection->ports.stamp = ports_stamp();
    return connection;
}

void connect_start(struct app *app)
{
    if (*app->connection->destination.port || app->env->fixed_port)
        connect_now(app);
    else
        port_chooser_open(app, true);
}

void connect_expect_another(struct app *app)
{
    app->connection->destination.model[0] = app->connection->destination.site[0] = '\0';
}

void connect_ask(struct app *app)
{
    open_dialog(app, ROLE_WARNING, "");
}

void connect_offer_other_meter(struct app *app)
{
    struct strbuf text = {0};
    strbuf_add(&text, _("Another meter is answering on this port. The values on the screen are "
                        "those of the one before."));
    if (!app->status.numbered)
        strbuf_join(&text, "\n",
                    _("Its settings differ, and it has no serial number. Which unit is this? "
                      "Connect to it, and give its name."));
    dialog_confirm(app, _("Another meter"), strbuf_text(&text), _("Connect to it"), connect_now);
    strbuf_free(&text);
}
