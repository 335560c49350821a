/* Finds the meters that served in the period, and compiles each system from them. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "job/archive/archive.h"
#include "job/statement/witness.h"
#include "util/number.h"
#include "util/text.h"
#include "util/walltime.h"

struct inquiry {
    struct statement *statement;
    struct statement_request request;
    struct witness witnesses[STATEMENT_METERS_MAX]; /* newest first */
    struct statement_meter abouts[STATEMENT_METERS_MAX];
    struct replacements replacements[STATEMENT_METERS_MAX];
    size_t count;
    struct job_env quiet; /* for the meters that were replaced */
};

struct local_words statement_last_month(int64_t now, const char *report_day)
{
    long long day;
    bool is_over = number_parse_int(report_day, 1, 31, &day) && walltime_to_civil(now).day > day;
    struct civil_time month = walltime_to_civil(period_step(PERIOD_MONTH, now, is_over ? 0 : -1));
    struct local_words words;
    if (local_is_russian())
        snprintf(words.text, sizeof words.text, "%02d.%d", month.month, month.year);
    else
        snprintf(words.text, sizeof words.text, "%d-%02d", month.year, month.month);
    return words;
}

enum status statement_check_request(const struct statement_request *request, struct error *error)
{
    if (!request->from)
        return FAIL(error, STATUS_INVALID,
                    _("Give the period, as in --month 2026-11, or --from with --through."));
    if (request->to - request->from > STATEMENT_YEARS_MAX * 366 * DAY_S)
        return FAIL(error, STATUS_INVALID,
                    _("The period may be at most %d years. Give a shorter one."),
                    STATEMENT_YEARS_MAX);
    return STATUS_OK;
}

static enum status load_roles(struct witness *witness, struct error *error)
{
    const struct model_info *info = &witness->model->info;
    TRY(roles_load(&witness->roles, witness->model, error));
    if (witness->roles->count)
        return STATUS_OK;
    return FAIL(error, STATUS_UNSUPPORTED,
                _("The descriptor of the %s gives no roles: it does not say which archive columns "
                  "are a heat system's heat, water and temperatures. If this model keeps them, "
                  "write devices/roles/%s.ini, as meterconf-roles(5) describes."),
                phrase_text(info->title), info->name);
}

static struct witness *add_witness(struct inquiry *inquiry, const struct job_env *env,
                                   struct meter_key key)
{
    struct witness *witness = &inquiry->witnesses[inquiry->count];
    *witness = (struct witness){env, .key = key, .about = &inquiry->abouts[inquiry->count++]};
    text_copy(witness->about->serial, sizeof witness->about->serial, key.serial);
    text_copy(witness->about->title, sizeof witness->about->title, key.model ? key.model : "");
    witness->about->origin = key.origin;
    return witness;
}

static enum status load_saved_model(struct witness *witness, struct error *error)
{
    struct meter_key *key = &witness->key;
    TRY(archive_load_owner(witness->env, key->model, key->serial, &witness->own_model, &key->origin,
                           error));
    witness->model = witness->own_model;
    key->model = witness->model->info.name;
    witness->about->origin = key->origin;
    return STATUS_OK;
}

/* The latest in which it was installed, before it was removed. NULL if there is none that bears on
 * the period. */
static const struct replacement *find_installation(struct inquiry *inquiry,
                                                   const struct witness *witness)
{
    struct replacements *all = &inquiry->replacements[inquiry->count - 1];
    if (*witness->key.serial)
        replacements_find(witness->env->store, witness->key, all, NULL);
    for (size_t i = all->count; i-- > 0;) {
        const struct replacement *one = &all->items[i];
        if (strcmp(one->installed.meter.serial, witness->key.serial) == 0 &&
            strcmp(one->installed.meter.model, witness->key.model) == 0 &&
            (!witness->about->removed || one->time < witness->about->removed))
            return one->time > inquiry->request.from - DAY_S ? one : NULL;
    }
    return NULL;
}

static void add_predecessors(struct inquiry *inquiry)
{
    struct witness *witness = inquiry->witnesses;
    inquiry->quiet = *witness->env;
    inquiry->quiet.hooks.notice = NULL;
    for (const struct replacement *replacement;
         inquiry->count < STATEMENT_METERS_MAX &&
         (replacement = find_installation(inquiry, witness));) {
        witness->about->installed = replacement->time;
        witness->as_installed = replacement->installed.totals;
        witness = add_witness(inquiry, &inquiry->quiet, replacement->removed.meter);
        witness->about->removed = replacement->time;
        witness->as_removed = replacement->removed.totals;
        witness->about->unsaved =
            load_saved_model(witness, NULL) != STATUS_OK || load_roles(witness, NULL) != STATUS_OK;
    }
}

static enum status hear(struct inquiry *inquiry, struct witness *witness,
                        const struct values *given, struct error *error)
{
    if (witness->model)
        text_copy(witness->about->title, sizeof witness->about->title,
                  phrase_text(witness->model->info.title));
    if (witness->about->unsaved)
        return STATUS_OK;
    TRY(witness_take_values(witness, given, &inquiry->request, error));
    return witness_fetch(witness, &inquiry->request, error);
}

/* NULL unless that meter has the system, and its rows are wanted. */
static struct account *find_account(const struct witness *witness, int number)
{
    for (size_t i = 0; witness->accounts && i < witness->roles->count; i++)
        if (witness->accounts[i].view.system->number == number && witness->accounts[i].table)
            return &witness->accounts[i];
    return NULL;
}

/* The one whose settings describe the system: the last that served in the period. */
static const struct account *find_chief(const struct inquiry *inquiry, int number)
{
    for (size_t i = 0; i < inquiry->count; i++) {
        const struct account *account = find_account(&inquiry->witnesses[i], number);
        if (account && inquiry->abouts[i].installed < inquiry->request.to)
            return account;
    }
    return find_account(inquiry->witnesses, number);
}

static void compile(const struct inquiry *inquiry, struct heat_statement *page)
{
    struct heat_meter meters[STATEMENT_METERS_MAX] = {0};
    for (size_t i = 0; i < inquiry->count; i++) {
        const struct account *account = find_account(&inquiry->witnesses[i], page->system.number);
        if (account)
            meters[inquiry->count - 1 - i] = account->meter;
    }
    heat_statement_compile(page, meters, inquiry->count);
}

/* A day belongs to the date on which it ends, as in the meter's own monthly record. */
static void start_page(const struct inquiry *inquiry, const struct account *chief,
                       struct heat_statement *page)
{
    int64_t offset = account_day_offset(chief), shift = offset ? offset - DAY_S : 0;
    *page = (struct heat_statement){
        .system = role_describe(&chief->view),
        .start = inquiry->request.from + shift,
        .end = inquiry->request.to + shift,
        .step = inquiry->request.hourly ? HOUR_S : DAY_S,
        .now = inquiry->statement->made,
    };
    if (chief->switched_off) {
        page->switched_off = true;
        page->system.formula = FORMULA_UNKNOWN;
        *page->system.formula_text = '\0';
    }
    memcpy(page->system.resolution, chief->resolution, sizeof chief->resolution);
    for (size_t i = 0; i < chief->meter.count; i++) {
        const struct heat_row *row = &chief->meter.records[i].row;
        if (row->state == ROW_RECORDED && row->end > page->now)
            page->now = row->end;
    }
}

static bool is_in_use(const struct account *chief, const struct heat_statement *page)
{
    bool counts = role_fact(&chief->view, FACT_WHEN).kind != VALUE_NONE ||
                  (page->stretch_count && fabs(page->stretches->closing.value[HEAT_GJ]) > 0);
    for (int i = 0; i < COUNTER_COUNT; i++)
        counts |= fabs(page->total.value[i]) > 0;
    return counts;
}

static enum status complete(struct inquiry *inquiry, struct heat_statement *page,
                            struct error *error)
{
    for (size_t i = 0; i < inquiry->count; i++) {
        struct witness *witness = &inquiry->witnesses[i];
        struct account *account = find_account(witness, page->system.number);
        if (!account)
            continue;
        size_t before = account->meter.count + account->meter.reading_count;
        TRY(witness_fetch_hours(witness, account, page, error));
        if (!inquiry->request.rows_only)
            TRY(witness_fetch_counters(witness, account, page, error));
        if (account->meter.count + account->meter.reading_count != before)
            compile(inquiry, page);
    }
    return STATUS_OK;
}

static enum status refuse_systems(const struct inquiry *inquiry, struct error *error)
{
    bool has_hours = false;
    const struct roles *roles = inquiry->witnesses->roles;
    for (size_t i = 0; i < roles->count; i++)
        has_hours |= roles->systems[i].hours.archive != NULL;
    if (inquiry->request.hourly && !has_hours)
        return FAIL(error, STATUS_UNSUPPORTED,
                    _("This model's roles name no hourly archive. Ask for days instead."));
    if (inquiry->request.system)
        return FAIL(error, STATUS_INVALID,
                    _("Heat system %d is not in use in this meter. Leave out --system to get all "
                      "that are."),
                    inquiry->request.system);
    return FAIL(error, STATUS_INVALID,
                _("No heat system of this meter was in use in that period. Check its formulas."));
}

/* A system whose use the settings do not tell is kept if it counts anything, or is the first. */
static enum status add_pages(struct inquiry *inquiry, struct error *error)
{
    struct statement *statement = inquiry->statement;
    const struct roles *roles = inquiry->witnesses->roles;
    statement->systems = mem_alloc(roles->count, sizeof *statement->systems);
    for (size_t i = 0; i < roles->count; i++) {
        const struct account *chief = find_chief(inquiry, roles->systems[i].number);
        if (!chief)
            continue;
        struct heat_statement *page = &statement->systems[statement->count++];
        start_page(inquiry, chief, page);
        compile(inquiry, page);
        bool may_be_unused = role_fact(&chief->view, FACT_WHEN).kind == VALUE_NONE && i > 0;
        enum status status = STATUS_OK;
        if (!may_be_unused || page->total.state != ROW_RECORDED || is_in_use(chief, page))
            status = complete(inquiry, page, error);
        if (status != STATUS_OK)
            return status;
        if (may_be_unused && !is_in_use(chief, page))
            heat_statement_free(&statement->systems[--statement->count]);
    }
    return statement->count ? STATUS_OK : refuse_systems(inquiry, error);
}

static int64_t round_up(int64_t time, int64_t step)
{
    return (time + step - 1) / step * step;
}

static enum status set_period(struct inquiry *inquiry, struct error *error)
{
    struct statement_request *request = &inquiry->request;
    int64_t step = request->hourly ? HOUR_S : DAY_S, now = inquiry->statement->made;
    if (!request->to)
        request->to = now > request->from ? now : request->from + 1;
    enum status status = statement_check_request(request, error);
    request->from = round_up(request->from, step);
    request->to = round_up(request->to, step);
    if (status == STATUS_OK && request->from >= request->to)
        return FAIL(error, STATUS_INVALID,
                    _("No row starts within that period. Give a longer one, or add --hourly."));
    return status;
}

static enum status inquire(struct inquiry *inquiry, const struct values *given, struct error *error)
{
    struct witness *first = inquiry->witnesses;
    struct statement *statement = inquiry->statement;
    statement->hourly = inquiry->request.hourly;
    statement->made = (int64_t)job_host_time(first->env);
    TRY(set_period(inquiry, error));
    if (!first->model)
        TRY(load_saved_model(first, error));
    TRY(load_roles(first, error));
    add_predecessors(inquiry);
    for (size_t i = 0; i < inquiry->count; i++)
        TRY(hear(inquiry, &inquiry->witnesses[i], i ? NULL : given, error));
    return add_pages(inquiry, error);
}

static void dismiss(struct witness *witness)
{
    for (size_t i = 0; witness->accounts && i < witness->roles->count; i++) {
        free(witness->accounts[i].meter.records);
        free(witness->accounts[i].meter.readings);
    }
    free(witness->accounts);
    for (size_t i = 0; i < witness->era_count; i++)
        values_free(witness->eras[i].values);
    free(witness->eras);
    values_free(witness->values);
    arena_free(&witness->parts.arena);
}

/* The statement takes over the first witness's model and roles. */
static enum status run(struct inquiry *inquiry, const struct values *given, struct error *error)
{
    struct statement *statement = inquiry->statement;
    struct error cause = {""};
    enum status status = inquire(inquiry, given, &cause);
    statement->model = inquiry->witnesses->model;
    statement->own_model = inquiry->witnesses->own_model;
    statement->roles = inquiry->witnesses->roles;
    for (size_t i = inquiry->count; i-- > 0;) {
        statement->meters[statement->meter_count++] = inquiry->abouts[i];
        dismiss(&inquiry->witnesses[i]);
        arena_free(&inquiry->replacements[i].arena);
        if (i > 0) {
            roles_free(inquiry->witnesses[i].roles);
            model_free(inquiry->witnesses[i].own_model);
        }
    }
    return status == STATUS_OK ? status : FAIL(error, status, "%s", cause.message);
}

enum status statement_read(struct session *session, const struct statement_request *request,
                           struct statement *out, struct error *error)
{
    *out = (struct statement){.from_meter = true};
    struct inquiry inquiry = {out, .request = *request};
    struct witness *witness = add_witness(&inquiry, session->env, session_key(session));
    witness->model = session->model;
    witness->session = request->already_read ? NULL : session;
    return run(&inquiry, request->already_read ? session->values : NULL, error);
}

enum status statement_recall(const struct job_env *env, const char *model_name, const char *serial,
                             const struct statement_request *request, struct statement *out,
                             struct error *error)
{
    *out = (struct statement){0};
    struct inquiry inquiry = {out, .request = *request};
    add_witness(&inquiry, env, (struct meter_key){model_name, serial, ORIGIN_ANY});
    return run(&inquiry, NULL, error);
}

void statement_free(struct statement *statement)
{
    for (size_t i = 0; i < statement->count; i++)
        heat_statement_free(&statement->systems[i]);
    for (size_t i = 0; i < statement->meter_count; i++) {
        strbuf_free(&statement->meters[i].changed);
        strbuf_free(&statement->meters[i].changed_since);
    }
    free(statement->systems);
    roles_free(statement->roles);
    model_free(statement->own_model);
    *statement = (struct statement){0};
}
