/* A command whose effect cannot be seen may count twice, as a shift of the clock does. So running
 * it again after an interruption does not send it. */
#include <string.h>

#include "job/command/parts.h"
#include "util/walltime.h"

struct last_run {
    const struct command *command;
    bool interrupted;
    struct history_entry entry;
    struct arena arena;
};

static void note_run(void *context, const struct history_entry *entry)
{
    struct last_run *last = context;
    if (entry->outcome == OUTCOME_OBSERVED)
        return;
    last->interrupted = entry->unfinished && strcmp(entry->action, "run") == 0 &&
                        strcmp(entry->name, last->command->name) == 0 &&
                        outcome_may_have_changed(entry->outcome);
    if (last->interrupted)
        last->entry = history_copy(&last->arena, entry);
}

enum status command_check_not_repeated(struct session *session, const struct command *command,
                                       struct error *error)
{
    if (command->check_count || command->reset_count || command->clear_count || !*session->serial)
        return STATUS_OK;
    struct store *store = session->env->store;
    struct last_run last = {.command = command};
    enum status status = history_each(store, session_key(session), note_run, &last, error);
    last.entry.unfinished = false;
    if (status == STATUS_OK && last.interrupted && !session->env->dry_run)
        status = history_update(store, &last.entry, 1, error);
    arena_free(&last.arena);
    if (status != STATUS_OK || !last.interrupted)
        return status;
    char time[WALLTIME_TEXT_MAX];
    walltime_format(time, last.entry.time, ' ');
    return FAIL(error, STATUS_DENIED,
                _("%s was sent on %s, and may have run, so it was not sent again. Look at the "
                  "meter. If the command is still needed, run it once more."),
                command->name, time);
}
