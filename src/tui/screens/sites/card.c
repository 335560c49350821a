/* One site's card, and the dialogs that change it. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tui/kit/list.h"
#include "tui/screens/connect/connect.h"
#include "tui/screens/sites/parts.h"
#include "util/text.h"

#define LABEL_WIDTH 36

struct card_row {
    struct card_words key, label, value;
    const char *hint;
};

static const char *const hints[CARD_KEY_COUNT] = {
    [CARD_PORT] =
        N_("tcp://HOST:PORT, raw://HOST:PORT or a device. Only such sites are collected."),
    [CARD_SERIAL] = N_("The meter is recognised by it. For a meter that has none, give its name."),
    [CARD_TZ] = N_("Such as Asia/Omsk or +06:00, if it is not this computer's."),
    [CARD_REPORT_DAY] = N_("The day that the statement's month ends with, if not its last."),
    [CARD_FRAMING] = FRAMING_CHOICES,
};

static int count_rows(const struct card *card)
{
    return CARD_KEY_COUNT + (int)card->instrument_count * INSTRUMENT_KEY_COUNT;
}

static struct card_row row_at(const struct app *app, const struct card *card, int index)
{
    struct card_row row = {.hint = ""};
    if (index >= CARD_KEY_COUNT) {
        index -= CARD_KEY_COUNT;
        const struct instrument *instrument = &card->instruments[index / INSTRUMENT_KEY_COUNT];
        enum instrument_key key = index % INSTRUMENT_KEY_COUNT;
        row.key = instrument_key_name(key, instrument->name);
        row.label = instrument_key_label(key, instrument->name);
        row.value = instrument_value(instrument, key);
        return row;
    }
    text_copy(row.key.text, sizeof row.key.text, card_key_name(index));
    text_copy(row.label.text, sizeof row.label.text, card_key_label(index));
    text_copy(row.value.text, sizeof row.value.text,
              index == CARD_MODEL ? card_model_title(card, app->env->catalog)
                                  : card->values[index]);
    row.hint = hints[index] ? _(hints[index]) : "";
    return row;
}

static struct register_job *job_for(const char *name)
{
    struct register_job *job = mem_alloc(1, sizeof *job);
    text_copy(job->name, sizeof job->name, name);
    return job;
}

static void add_key(struct register_job *job, const char *key)
{
    text_copy(job->settings[job->setting_count++].key, EDITOR_TEXT_MAX, key);
}

static enum status save(struct register_job *job, const struct job_env *env, struct error *error)
{
    struct card_setting settings[DIALOG_FIELDS_MAX];
    for (size_t i = 0; i < job->setting_count; i++)
        settings[i] = (struct card_setting){job->settings[i].key, job->settings[i].value};
    enum status status = sites_set(env, job->name, settings, job->setting_count, error);
    const char *name = card_name_after(job->name, settings, job->setting_count);
    if (name != job->name)
        text_copy(job->name, sizeof job->name, name);
    return status;
}

/* The fields are the values of the job's keys. */
static enum status answer_values(void *context, struct app *app, int button,
                                 const struct dialog_field *fields, struct error *error)
{
    struct register_job *job = context;
    if (button != 0)
        return STATUS_OK;
    for (size_t i = 0; i < job->setting_count; i++) {
        text_copy(job->settings[i].value, EDITOR_TEXT_MAX, fields[i].text);
        struct card_setting setting = {job->settings[i].key, fields[i].text};
        if (card_check_setting(app->env->catalog, &setting, error) != STATUS_OK)
            return STATUS_INVALID;
    }
    job->run = save;
    register_run(app, job);
    return STATUS_OK;
}

static void ask(struct app *app, struct dialog_spec *spec, struct register_job *job)
{
    spec->buttons[0] = _("Save");
    spec->buttons[1] = _("Cancel");
    spec->release = free;
    spec->context = job;
    dialog_open(app, spec);
}

static void ask_value(struct app *app, const struct card *card, int index)
{
    struct card_row row = row_at(app, card, index);
    struct register_job *job = job_for(card->values[CARD_NAME]);
    add_key(job, row.key.text);
    ask(app,
        &(struct dialog_spec){.title = row.label.text,
                              .text = row.hint,
                              .fields = {{_("Value"), .text = row.value.text}},
                              .answer = answer_values},
        job);
}

static enum status answer_instrument(void *context, struct app *app, int button,
                                     const struct dialog_field *fields, struct error *error)
{
    struct register_job *job = context;
    struct dialog_field given[INSTRUMENT_KEY_COUNT];
    job->setting_count = 0;
    for (int key = 0; key < INSTRUMENT_KEY_COUNT; key++) {
        if (!*fields[key + 1].text)
            continue;
        given[job->setting_count] = fields[key + 1];
        add_key(job, instrument_key_name(key, fields[0].text).text);
    }
    if (button == 0 && (!*fields[0].text || !job->setting_count))
        return FAIL(error, STATUS_INVALID, _("Name the instrument, and fill in one more line."));
    return answer_values(job, app, button, given, error);
}

static void ask_instrument(struct app *app, const struct card *card)
{
    struct card_words first = instrument_label(CALCULATOR);
    ask(app,
        &(struct dialog_spec){
            .title = _("Add an instrument"),
            .text = _("Such as: calculator, flow meter 1, thermometer 2, pressure sensor 1."),
            .fields = {{_("Instrument"), .text = card->instrument_count ? "" : first.text},
                       {.label = card_key_label(CARD_SERIAL)},
                       {.label = _("Seal")},
                       {.label = _("Verify by")}},
            .answer = answer_instrument},
        job_for(card->values[CARD_NAME]));
}

static void card_draw(void *state, struct app *app, struct rect area)
{
    struct list *list = state;
    const struct card *card = register_chosen(app);
    struct rect inside = draw_box(area, ROLE_FOCUS, card ? card->values[CARD_NAME] : NULL);
    int end = list_layout(list, inside, card ? count_rows(card) : 0);
    for (int i = list->top; card && i < end; i++) {
        struct card_row row = row_at(app, card, i);
        struct pen pen = list_pen(list, i, ROLE_CURSOR);
        pen_column(&pen, ROLE_TEXT, row.label.text, min_int(LABEL_WIDTH, inside.width / 2));
        pen_printf(&pen, ROLE_VALUE, " %s", row.value.text);
        if (i == list->cursor)
            view_hint(area, ROLE_DIM, row.hint);
    }
}

static bool card_input(void *state, struct app *app, const struct input *input)
{
    struct list *list = state;
    const struct card *card = register_chosen(app);
    if (!card)
        return false;
    if (list_chosen(list, input))
        ask_value(app, card, list->cursor);
    else if (input->action == ACTION_INSERT)
        ask_instrument(app, card);
    else if (input->action == ACTION_CONNECT)
        connect_to_site(app, card);
    else
        return list_input(list, input);
    return true;
}

void card_open(struct app *app)
{
    static const struct bar_item keys[] = {{ACTION_ACCEPT, N_("Edit")},
                                           {ACTION_INSERT, N_("Add an instrument")},
                                           {ACTION_CONNECT, N_("Connect")},
                                           {ACTION_BACK, N_("Back")},
                                           {0}};
    static const struct view_ops ops = {
        .draw = card_draw, .input = card_input, .keys = keys, .free = free};
    view_push(app, &ops, mem_alloc(1, sizeof(struct list)));
}

static enum status answer_new(void *context, struct app *app, int button,
                              const struct dialog_field *fields, struct error *error)
{
    struct register_job *job = context;
    if (button == 0 && cards_named(register_cards(app), fields[0].text))
        return FAIL(error, STATUS_INVALID, _("There is a site \"%s\" already."), fields[0].text);
    text_copy(job->name, sizeof job->name, fields[0].text);
    return answer_values(job, app, button, fields, error);
}

static bool meter_lacks_card(const struct app *app)
{
    const struct cards *cards = register_cards(app);
    for (size_t i = 0; i < cards->count; i++)
        if (label_same_number(cards->items[i].values[CARD_SERIAL], app->status.serial))
            return false;
    return true;
}

void card_ask_new(struct app *app)
{
    static const enum card_key keys[] = {CARD_NAME, CARD_STREET,  CARD_CUSTOMER, CARD_CONTRACT,
                                         CARD_PORT, CARD_ADDRESS, CARD_MODEL,    CARD_SERIAL};
    const struct meter_status *meter = &app->status;
    const char *known[CARD_KEY_COUNT] = {0};
    char address[16];
    struct dialog_spec spec = {.title = _("New site"), .answer = answer_new};
    if (*meter->serial && meter_lacks_card(app)) {
        snprintf(address, sizeof address, "%d", meter->route.address);
        known[CARD_PORT] = meter->stream == STREAM_SERIAL ? "" : meter->port;
        known[CARD_ADDRESS] = address;
        known[CARD_MODEL] = phrase_text(meter->identity.info->title);
        known[CARD_SERIAL] = meter->serial;
        spec.text = _("The connected meter is filled in.");
    }
    struct register_job *job = job_for("");
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        spec.fields[i] = (struct dialog_field){card_key_label(keys[i]), .text = known[keys[i]]};
        add_key(job, card_key_name(keys[i]));
    }
    ask(app, &spec, job);
}

static enum status remove_card(struct register_job *job, const struct job_env *env,
                               struct error *error)
{
    text_copy(job->news, sizeof job->news,
              _("The card is removed. Its meter's history and records are kept."));
    return sites_remove(env, job->name, error);
}

static void confirmed_removal(struct app *app)
{
    struct register_job job = {.run = remove_card};
    text_copy(job.name, sizeof job.name, register_chosen(app)->values[CARD_NAME]);
    register_run(app, &job);
}

void card_ask_remove(struct app *app)
{
    dialog_confirm(app, _("Remove this card?"), register_chosen(app)->values[CARD_NAME],
                   _("Remove"), confirmed_removal);
}
