#include "job/label.h"

#include <string.h>

#include "store/history.h"
#include "store/known.h"
#include "store/labels.h"
#include "util/text.h"

void label_take(struct session *session)
{
    char number[VALUE_TEXT_MAX];
    session_number_now(session, number);
    if (*session->serial && strcmp(number, session->number) == 0)
        return;
    text_copy(session->number, sizeof session->number, number);
    text_copy(session->serial, sizeof session->serial,
              *session->number ? session->number : session->label);
    if (!*session->number || !*session->label)
        return;
    struct meter_key numbered = {session->model->info.name, session->number, session->origin};
    labels_enter(session->env->store, &numbered, session->label, session->serial);
    if (strcmp(session->serial, session->number) != 0)
        job_notice(session->env,
                   _("A meter with the serial number %s has another label, so this one is kept "
                     "apart from it, as %s."),
                   session->number, session->serial);
}

enum status label_give(struct session *session, const char *label, struct error *error)
{
    if (*session->number)
        return FAIL(error, STATUS_INVALID,
                    _("This meter is known by its serial number, %s, and needs no name."),
                    session->serial);
    char typed[VALUE_TEXT_MAX];
    text_copy(typed, sizeof typed, label);
    label = text_trim(typed);
    for (size_t i = 0; i < session->set_count; i++) {
        enum status status = history_name_set(session->env->store, session->sets[i], label, error);
        if (status != STATUS_OK)
            return status;
    }
    text_copy(session->label, sizeof session->label, label);
    text_copy(session->serial, sizeof session->serial, label);
    return STATUS_OK;
}

struct label_words label_words(const char *serial, enum origin origin)
{
    struct label_words words;
    struct strbuf text = {0};
    history_format_meter(&text, serial, origin);
    text_copy(words.text, sizeof words.text, strbuf_text(&text));
    strbuf_free(&text);
    return words;
}

void label_list_known(const struct session *session, size_t most, struct strbuf *out)
{
    struct known_meters known = {0};
    known_find(session->env->store,
               (struct meter_key){session->model->info.name, NULL, session->origin}, &known, NULL);
    for (size_t i = 0; i < known.count && i <= most; i++)
        strbuf_join(out, ", ", i < most ? known.items[i].key.serial : "…");
    arena_free(&known.arena);
}
