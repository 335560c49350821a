/* Chooses the sites, and shares their lines out among threads. */
#include <stdlib.h>
#include <string.h>

#include "job/collect/parts.h"
#include "job/shelf.h"
#include "os/atomic_file.h"
#include "os/clock.h"
#include "os/file.h"
#include "util/strmap.h"
#include "util/text.h"

/* A line holds up to 7 open files, and 1,024 is the usual limit. */
#define LINES_AT_ONCE 100
#define REPORT_PERIOD_US 250000
#define REPORTS_PER_TURN 8 /* before the progress line goes on to other sites */
#define SITES_REPORTED 6

/* The sites of one line. */
struct queue {
    struct collected **sites;
    size_t count;
};

struct crew {
    struct run run;
    struct arena arena;
    struct queue **queues; /* the longest first */
    size_t queue_count;
    size_t taken; /* under the collection's lock */
};

struct collection *collection_new(void)
{
    struct collection *collection = mem_alloc(1, sizeof *collection);
    collection->lock = mutex_new();
    return collection;
}

void collection_free(struct collection *collection)
{
    mutex_free(collection->lock);
    arena_free(&collection->cards.arena);
    free(collection);
}

static bool is_on_port(const struct job_env *env, const struct card *card, const char *port)
{
    char own[PORT_NAME_MAX], wanted[PORT_NAME_MAX];
    collect_line_key(env, card->values[CARD_PORT], own);
    collect_line_key(env, port, wanted);
    return strcmp(own, wanted) == 0;
}

static enum status mark_named(struct cards *cards, const struct job_env *env,
                              const struct collect_request *request, bool *named,
                              struct error *error)
{
    for (size_t i = 0; i < request->name_count; i++) {
        const struct card *card = cards_named(cards, request->names[i]);
        if (!card)
            return sites_refuse_name(env->store, request->names[i], error);
        named[card - cards->items] = true;
    }
    return STATUS_OK;
}

static enum status choose_sites(struct collection *collection, const struct job_env *env,
                                const struct collect_request *request, struct error *error)
{
    struct cards *cards = &collection->cards;
    TRY(sites_load(env->store, cards, error));
    bool *named = arena_alloc(&cards->arena, cards->count, sizeof *named);
    TRY(mark_named(cards, env, request, named, error));
    collection->sites = arena_alloc(&cards->arena, cards->count, sizeof *collection->sites);
    for (size_t i = 0; i < cards->count; i++) {
        const struct card *card = &cards->items[i];
        if ((request->name_count ? named[i] : *card->values[CARD_PORT] != '\0') &&
            (!request->port || is_on_port(env, card, request->port)))
            collection->sites[collection->count++] = (struct collected){.card = card, .note = ""};
    }
    if (collection->count)
        return STATUS_OK;
    if (request->port)
        return FAIL(error, STATUS_INVALID, _("No such site is on the port %s. Leave out --port."),
                    request->port);
    return FAIL(error, STATUS_INVALID,
                _("No site has a port, so there is nothing to collect. Put its gateway on each "
                  "card, as tcp://HOST:PORT or raw://HOST:PORT."));
}

static int compare_queues(const void *left_item, const void *right_item)
{
    const struct queue *left = *(struct queue *const *)left_item;
    const struct queue *right = *(struct queue *const *)right_item;
    if (left->count != right->count)
        return left->count > right->count ? -1 : 1;
    return (left->sites[0] > right->sites[0]) - (left->sites[0] < right->sites[0]);
}

static void form_queues(struct crew *crew)
{
    struct collection *collection = crew->run.collection;
    struct strmap by_line = {0};
    crew->queues = arena_alloc(&crew->arena, collection->count, sizeof *crew->queues);
    for (size_t i = 0; i < collection->count; i++) {
        char key[PORT_NAME_MAX];
        collect_line_key(&crew->run.env, collection->sites[i].card->values[CARD_PORT], key);
        struct queue *queue = strmap_get(&by_line, key);
        if (!queue) {
            queue = crew->queues[crew->queue_count++] = arena_alloc(&crew->arena, 1, sizeof *queue);
            strmap_put(&by_line, arena_strdup(&crew->arena, key), queue);
        }
        queue->sites = arena_grow(&crew->arena, queue->sites, queue->count, sizeof *queue->sites);
        queue->sites[queue->count++] = &collection->sites[i];
    }
    qsort(crew->queues, crew->queue_count, sizeof *crew->queues, compare_queues);
    strmap_free(&by_line);
}

static const struct queue *take_queue(struct crew *crew)
{
    mutex_lock(crew->run.collection->lock);
    const struct queue *queue =
        crew->taken < crew->queue_count ? crew->queues[crew->taken++] : NULL;
    mutex_unlock(crew->run.collection->lock);
    return queue;
}

static void serve_lines(void *context)
{
    struct crew *crew = context;
    for (const struct queue *queue; (queue = take_queue(crew));) {
        struct hold hold = {0};
        for (size_t i = 0; i < queue->count; i++)
            collect_site(&crew->run, &hold, queue->sites[i]);
        hold_release(&crew->run, &hold);
    }
}

/* A few of the sites that are being read; the next turn gives the next few. */
static void describe_turn(struct strbuf *text, const struct collection *collection, size_t turn)
{
    size_t reading = 0, place = 0;
    for (size_t i = 0; i < collection->count; i++)
        reading += collection->sites[i].state == COLLECT_READING;
    size_t first = reading > SITES_REPORTED ? turn * SITES_REPORTED % reading : 0;
    for (size_t i = 0; i < collection->count; i++) {
        const struct collected *site = &collection->sites[i];
        if (site->state != COLLECT_READING || place++ - first >= SITES_REPORTED)
            continue;
        strbuf_printf(text, " · %s", site->card->values[CARD_NAME]);
        if (site->percent >= 0)
            strbuf_printf(text, " %d%%", site->percent);
    }
}

/* A site that has ended is no longer written to, so it is read without the lock. */
static void watch(struct run *run, const struct job_env *env)
{
    struct collection *collection = run->collection;
    for (size_t told = 0, reports = 0; told < collection->count; reports++) {
        struct strbuf text = {0};
        mutex_lock(collection->lock);
        if (run->ended_count == told)
            mutex_wait(collection->lock, monotonic_us() + REPORT_PERIOD_US);
        size_t ended = run->ended_count;
        strbuf_printf(&text, "%zu/%zu", ended, collection->count);
        describe_turn(&text, collection, reports / REPORTS_PER_TURN);
        mutex_unlock(collection->lock);
        for (; told < ended; told++)
            if (run->request->ended && run->ended[told]->status != STATUS_CANCELLED)
                run->request->ended(run->ended[told], told + 1, collection->count);
        job_report(env, ended, collection->count, "%s", strbuf_text(&text));
        strbuf_free(&text);
    }
}

static void read_sites(struct collection *collection, const struct job_env *env,
                       const struct collect_request *request)
{
    struct crew crew = {.run = {collection, request, *env, mutex_new(), NULL, 0}};
    crew.run.env.hooks = (struct job_hooks){0};
    crew.run.env.shelf = shelf_new();
    crew.run.env.read_only = crew.run.env.any_meter = true;
    crew.run.ended = arena_alloc(&crew.arena, collection->count, sizeof *crew.run.ended);
    form_queues(&crew);
    struct thread *threads[LINES_AT_ONCE];
    size_t started = 0;
    while (started < LINES_AT_ONCE && started < crew.queue_count &&
           (threads[started] = thread_start(serve_lines, &crew)))
        started++;
    if (!started)
        serve_lines(&crew);
    watch(&crew.run, env);
    while (started)
        thread_join(threads[--started]);
    shelf_free(crew.run.env.shelf);
    mutex_free(crew.run.files);
    arena_free(&crew.arena);
}

/* A run of some sites leaves the summary of them all alone. */
static char *summary_stem(const struct job_env *env, const struct collect_request *request)
{
    struct archive_range month;
    char name[MONTH_NAME_MAX];
    routine_month(&request->routine, "", (int64_t)zone_now(env->zone), &month, name, NULL);
    return mem_printf("%s/summary-%s%s", request->folder, name,
                      request->name_count || request->port ? "-part" : "");
}

static enum status prepare(struct collection *collection, const struct job_env *env,
                           const struct collect_request *request, const char *page,
                           struct error *error)
{
    TRY(routine_check_request(&request->routine, error));
    mutex_lock(collection->lock);
    enum status status = choose_sites(collection, env, request, error);
    mutex_unlock(collection->lock);
    if (status != STATUS_OK || !page)
        return status;
    TRY(file_make_parents(page, error));
    return atomic_file_check(page, error);
}

enum status collect_run(struct collection *collection, const struct job_env *env,
                        const struct collect_request *request, struct error *error)
{
    char *stem = request->folder ? summary_stem(env, request) : NULL;
    char *page = stem ? mem_printf("%s.html", stem) : NULL;
    enum status status = prepare(collection, env, request, page, error);
    if (status == STATUS_OK) {
        read_sites(collection, env, request);
        mutex_lock(collection->lock);
        collection_sort(collection);
        collection->has_run = true;
        mutex_unlock(collection->lock);
        if (cancel_requested(env->cancel))
            status = FAIL(error, STATUS_CANCELLED,
                          _("Interrupted. What was read is saved, and the next run goes on from "
                            "there."));
    }
    if (status == STATUS_OK && stem)
        status = summary_write(collection, env, stem, error);
    if (status == STATUS_OK && stem) {
        mutex_lock(collection->lock);
        collection->summary = arena_strdup(&collection->cards.arena, page);
        mutex_unlock(collection->lock);
    }
    free(page);
    free(stem);
    return status;
}
