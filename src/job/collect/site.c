/* Reads one site, on its line's thread. */
#include <stdlib.h>
#include <string.h>

#include "job/collect/parts.h"
#include "os/file.h"
#include "util/text.h"

#define CONNECTIONS_MAX 3 /* a modem may drop the call */

struct call {
    struct run *run;
    struct collected *site;
    struct job_env env;
    struct site_choice choice;
    struct routine routine;
    size_t new_records; /* over all its connections */
    char serial[VALUE_TEXT_MAX];
    struct strbuf note;
};

static void show_progress(void *context, const struct progress *progress)
{
    struct call *call = context;
    struct collected *site = call->site;
    mutex_lock(call->run->collection->lock);
    site->state = COLLECT_READING;
    text_copy(site->doing, sizeof site->doing, progress->text);
    site->percent = progress->total ? (int)(100 * progress->done / progress->total) : -1;
    mutex_unlock(call->run->collection->lock);
}

static void keep_notice(void *context, const char *text)
{
    struct call *call = context;
    if (!strstr(strbuf_text(&call->note), text))
        strbuf_join(&call->note, "\n", text);
}

void collect_line_key(const struct job_env *env, const char *port, char out[PORT_NAME_MAX])
{
    const char *host = strstr(port, "://");
    if (env->fixed_port)
        text_copy(out, PORT_NAME_MAX, env->fixed_port);
    else if (host || !file_identity(port, out, PORT_NAME_MAX))
        text_copy(out, PORT_NAME_MAX, host ? host : port);
    text_lower_ascii(out);
}

void hold_release(const struct run *run, struct hold *hold)
{
    if (hold->line != run->request->open_line)
        line_close(hold->line);
    hold->line = NULL;
}

static bool is_open_line(const struct run *run, const char *port)
{
    char open[PORT_NAME_MAX], wanted[PORT_NAME_MAX];
    if (!run->request->open_line)
        return false;
    collect_line_key(&run->env, run->request->open_line->port, open);
    collect_line_key(&run->env, port, wanted);
    return strcmp(open, wanted) == 0;
}

/* A gateway that is out of reach is waited for once, and not for each of its sites. */
static enum status hold_line(const struct run *run, struct hold *hold, const char *port,
                             struct error *error)
{
    if (!*port && !run->env.fixed_port)
        return FAIL(error, STATUS_NO_PORT, _("Its card has no port."));
    if (is_open_line(run, port))
        hold->line = run->request->open_line;
    else if (hold->line && strcmp(hold->line->port, port) != 0)
        hold_release(run, hold);
    if (hold->line)
        return STATUS_OK;
    if (!hold->dead_port || strcmp(hold->dead_port, port) != 0)
        hold->status = line_open(&hold->line, &run->env, port, &hold->cause);
    hold->dead_port = hold->line ? NULL : port;
    return hold->line ? STATUS_OK : FAIL(error, hold->status, "%s", hold->cause.message);
}

/* One at a time, since a workbook takes several open files. */
static enum status write_statement(struct call *call, struct error *error)
{
    char *name = routine_file_name(call->site->card->values[CARD_NAME]);
    char *stem = mem_printf("%s/%s %s", call->run->request->folder, call->routine.month_name, name);
    mutex_lock(call->run->files);
    enum status status = routine_write_statement(&call->routine, &call->env, stem, error);
    mutex_unlock(call->run->files);
    free(stem);
    free(name);
    return status;
}

static enum status read_meter(struct call *call, struct session *session, struct error *error)
{
    text_copy(call->serial, sizeof call->serial,
              *session->number ? session->number : session->serial);
    TRY(label_check_site(session, error));
    routine_free(&call->routine);
    enum status status = routine_read(&call->routine, session, &call->run->request->routine, error);
    call->new_records += call->routine.result.new_records;
    TRY(status);
    return call->run->request->folder ? write_statement(call, error) : STATUS_OK;
}

static enum status connect_and_read(struct call *call, struct hold *hold, struct error *error)
{
    const struct card *card = call->site->card;
    struct target target = TARGET_ANY;
    target.timeout_ms = call->run->request->timeout_ms;
    card_aim(card, &target);
    job_report(&call->env, 0, 0, _("Connecting"));
    TRY(hold_line(call->run, hold, card->values[CARD_PORT], error));
    struct session *session = NULL;
    enum status status = session_open_on(&session, &call->env, hold->line, &target, error);
    if (status == STATUS_OK)
        status = read_meter(call, session, error);
    else if (status == STATUS_NO_METER || status == STATUS_CHANGED)
        error_append(error, _("When collecting, the address, rate and model come from the site's "
                              "card, so correct them there."));
    session_close(session);
    if (status == STATUS_PORT_LOST)
        hold_release(call->run, hold);
    return status;
}

static bool differ_in(const struct card *left, const struct card *right, enum card_key key)
{
    return *left->values[key] && *right->values[key] &&
           strcmp(left->values[key], right->values[key]) != 0;
}

/* A card with no serial number takes the meter that answers, which must not be a neighbour's. */
static enum status check_neighbours(const struct run *run, const struct card *card,
                                    struct error *error)
{
    const char *address = card->values[CARD_ADDRESS];
    char line[PORT_NAME_MAX], other_line[PORT_NAME_MAX];
    if (*card->values[CARD_SERIAL] || !*card->values[CARD_PORT])
        return STATUS_OK;
    collect_line_key(&run->env, card->values[CARD_PORT], line);
    for (size_t i = 0; i < run->collection->count; i++) {
        const struct card *other = run->collection->sites[i].card;
        if (other == card || differ_in(card, other, CARD_MODEL) ||
            (*address && strcmp(address, other->values[CARD_ADDRESS]) != 0))
            continue;
        collect_line_key(&run->env, other->values[CARD_PORT], other_line);
        if (strcmp(line, other_line) == 0)
            return FAIL(error, STATUS_INVALID,
                        _("It shares its port with %s, and nothing tells their meters apart. Put "
                          "the serial number, or a bus address of its own, on its card."),
                        other->values[CARD_NAME]);
    }
    return STATUS_OK;
}

/* The card's zone wins, since one --tz cannot suit sites in several. */
static enum status read_site(struct call *call, struct hold *hold, struct error *error)
{
    const struct card *card = call->site->card;
    if (cancel_requested(call->env.cancel))
        return STATUS_CANCELLED;
    TRY(check_neighbours(call->run, card, error));
    call->env.zone_given &= !*card->values[CARD_TZ];
    TRY(sites_choose(&call->env, card, &call->choice, error));
    enum status status = STATUS_PORT_LOST;
    for (int i = 0; i < CONNECTIONS_MAX && status == STATUS_PORT_LOST; i++)
        status = connect_and_read(call, hold, error);
    return status;
}

static void publish(const struct call *call, enum status status)
{
    struct collection *collection = call->run->collection;
    struct collected *site = call->site;
    mutex_lock(collection->lock);
    site->status = status;
    site->state = status == STATUS_OK        ? COLLECT_OK
                  : status == STATUS_CHANGED ? COLLECT_OTHER_METER
                                             : COLLECT_FAILED;
    text_copy(site->serial, sizeof site->serial, call->serial);
    site->result = routine_result_copy(&call->routine.result, &collection->cards.arena);
    site->result.new_records = call->new_records;
    site->note = arena_strdup(&collection->cards.arena, strbuf_text(&call->note));
    call->run->ended[call->run->ended_count++] = site;
    mutex_notify(collection->lock);
    mutex_unlock(collection->lock);
}

void collect_site(struct run *run, struct hold *hold, struct collected *site)
{
    struct call call = {.run = run, .site = site, .env = run->env};
    struct error error = {""};
    call.env.hooks =
        (struct job_hooks){.progress = show_progress, .notice = keep_notice, .context = &call};
    enum status status = read_site(&call, hold, &error);
    if (status != STATUS_OK) {
        char *notices = strbuf_take(&call.note);
        strbuf_printf(&call.note, "%s%s%s",
                      status == STATUS_CANCELLED ? _("Interrupted.") : error.message,
                      *notices ? "\n" : "", notices);
        free(notices);
    }
    publish(&call, status);
    routine_free(&call.routine);
    strbuf_free(&call.note);
    zone_free(call.choice.zone);
}
