/* The guarded write's check that a set fits the meter's own journal of writes. */

#include "job/write/parts.h"
#include "model/command.h"
#include "model/param.h"
#include "util/strbuf.h"

static size_t count_entries(const struct write_plan *plan, const struct model *model)
{
    size_t count = 0;
    for (size_t i = 0; i < plan->row_count; i++)
        count += plan->rows[i].outcome == OUTCOME_PLANNED &&
                 journal_takes_entry(model, plan->rows[i].param);
    return count;
}

static enum status read_room(struct session *session, struct error *error)
{
    struct param_list inputs = {0};
    command_list_names(session->model, session->model->journal_rules.room, &inputs);
    enum status status = session_read_available(session, &inputs, error);
    param_list_free(&inputs);
    return status;
}

static void describe_room(struct strbuf *text, const struct model *model, size_t room,
                          size_t needed)
{
    const char *note = phrase_text(model->journal_rules.full_note);
    strbuf_printf(text,
                  ngettext("The meter's journal has room for %zu more entry.",
                           "The meter's journal has room for %zu more entries.", room),
                  room);
    strbuf_add(text, " ");
    strbuf_printf(text,
                  ngettext("This write takes %zu entry.", "This write takes %zu entries.", needed),
                  needed);
    if (needed >= room && *note)
        strbuf_printf(text, " %s", note);
}

enum status journal_room_check(struct write_plan *plan, struct session *session,
                               struct error *error)
{
    size_t room = 0;
    size_t needed = count_entries(plan, session->model);
    enum status status = needed ? read_room(session, error) : STATUS_OK;
    if (!needed || status != STATUS_OK)
        return status;
    struct strbuf text = {0};
    if (journal_room_left(session->values, &room)) {
        describe_room(&text, session->model, room, needed);
        if (needed > room)
            status = FAIL(error, STATUS_DENIED,
                          _("The changes do not fit the journal, so nothing was written. %s"),
                          strbuf_text(&text));
    } else {
        strbuf_add(&text, _("The meter does not tell the room left in its journal. If that is "
                            "full, it will refuse the write."));
    }
    plan->warnings = mem_grow(plan->warnings, plan->warning_count, sizeof *plan->warnings);
    plan->warnings[plan->warning_count++] = strbuf_take(&text);
    return status;
}
