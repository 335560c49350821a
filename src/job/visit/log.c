#include "job/visit/visit.h"

#include <string.h>

#include "util/strmap.h"

#define DAY_S 86400
#define NIGHT_SHIFT_S (12 * 3600LL)

struct collector {
    struct visit_log *log;
    const struct session *session;
};

static bool is_of_this_visit(const struct collector *collector, const struct history_entry *entry)
{
    const struct session *session = collector->session;
    bool own = *session->serial;
    for (size_t i = 0; i < session->set_count && !own; i++)
        own = session->sets[i] == entry->set_id;
    return own && entry->time >= collector->log->since && entry->outcome != OUTCOME_OBSERVED &&
           (outcome_may_have_changed(entry->outcome) || entry->outcome == OUTCOME_REFUSED);
}

static void collect(void *context, const struct history_entry *entry)
{
    const struct collector *collector = context;
    const struct model *model = collector->session->model;
    struct visit_log *log = collector->log;
    bool outside = strcmp(entry->action, "outside") == 0;
    if (!outside && !is_of_this_visit(collector, entry))
        return;
    struct visit_write write = {.entry = history_copy(&log->arena, entry)};
    if (strcmp(entry->action, "run") == 0)
        write.command = model_command(model, entry->name);
    write.param = write.command ? &write.command->target : model_param(model, entry->name);
    if (write.param) {
        write.entry.old_value = history_unpack(write.param, &entry->old_value);
        write.entry.new_value = history_unpack(write.param, &entry->new_value);
        write.entry.read_back = history_unpack(write.param, &entry->read_back);
    }
    struct visit_write **writes = outside ? &log->outside : &log->writes;
    size_t *count = outside ? &log->outside_count : &log->count;
    *writes = arena_grow(&log->arena, *writes, *count, sizeof write);
    (*writes)[(*count)++] = write;
}

static void mark_last_writes(struct visit_log *log)
{
    struct strmap seen = {0};
    for (size_t i = log->count; i-- > 0;) {
        struct visit_write *write = &log->writes[i];
        write->last = !strmap_get(&seen, write->entry.name);
        strmap_put(&seen, write->entry.name, write);
    }
    strmap_free(&seen);
}

int64_t visit_began(int64_t now)
{
    return now - (now % DAY_S > NIGHT_SHIFT_S ? now % DAY_S : NIGHT_SHIFT_S);
}

enum status visit_log_load(struct visit_log *out, const struct session *session, int64_t since,
                           struct error *error)
{
    out->since = since ? since : visit_began((int64_t)zone_now(session->env->zone));
    if (!*session->serial && out->since < session->opened)
        out->since = session->opened;
    enum status status = history_each(session->env->store, session_key(session), collect,
                                      &(struct collector){out, session}, error);
    mark_last_writes(out);
    return status;
}

bool visit_write_failed(const struct visit_write *write)
{
    enum outcome outcome = write->entry.outcome;
    return outcome == OUTCOME_MISMATCH || outcome == OUTCOME_REFUSED || outcome == OUTCOME_UNKNOWN;
}
