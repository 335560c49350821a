/* A name narrows the models down, and the shape of a few replies decides. */
#include <string.h>

#include "driver/vzlet/parts.h"
#include "util/text.h"

struct inquiry {
    struct link *link;
    bool preamble;
    struct vzlet_call asked; /* two models may be told apart by one read */
    struct vzlet_text answer;
};

static enum status ask(struct inquiry *inquiry, struct vzlet_call call, struct error *error)
{
    if (vzlet_same_call(call, inquiry->asked))
        return STATUS_OK;
    struct vzlet_pdu request = vzlet_encode_read(call, NULL), reply;
    enum status status = vzlet_ask(inquiry->link, inquiry->preamble, &request, &reply, error);
    inquiry->asked = status == STATUS_OK ? call : (struct vzlet_call){VZLET_NONE, VZLET_NONE};
    inquiry->answer = vzlet_reply_text(&reply);
    return status;
}

static bool wants_preamble(const struct model_info *info)
{
    bool preamble = false;
    ini_get_bool(info->source, "wire.preamble", &preamble, NULL);
    return preamble;
}

/* The one model that wants a preamble is also the one that takes one stop bit, so a quick probe
 * need try only one form. A gateway hides the stop bits, and there both are tried. */
static enum status first_contact(struct inquiry *inquiry, const struct candidates *candidates,
                                 struct error *error)
{
    struct route route = link_route(inquiry->link);
    bool serial = link_kind(inquiry->link) == STREAM_SERIAL;
    struct vzlet_call name = {VZLET_NAME_CODE, 0};
    inquiry->preamble =
        candidates->named ? wants_preamble(candidates->named) : serial && route.line.stop_bits == 1;
    enum status status = ask(inquiry, name, error);
    if (status != STATUS_TIMEOUT || serial || candidates->named ||
        route.framing != FRAMING_VZLET_232)
        return status;
    inquiry->preamble = true;
    return ask(inquiry, name, error);
}

static bool holds_any(const char *text, const char *const *parts, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (vzlet_text_holds(text, parts[i]))
            return true;
    return false;
}

static bool fits(const struct vzlet_proof *proof, const char *text)
{
    double number = 0;
    long long flags = (long long)vzlet_flag_count(text);
    if (proof->flags_max > 0)
        return flags >= proof->flags_min && flags <= proof->flags_max;
    return vzlet_is_blank(text) || vzlet_parse_number(text, &number, NULL);
}

static enum status prove(struct inquiry *inquiry, const struct vzlet_traits *traits, bool *proved,
                         struct error *error)
{
    *proved = true;
    for (size_t i = 0; i < traits->proof_count && *proved; i++) {
        enum status status = ask(inquiry, traits->proofs[i].read, error);
        *proved = status == STATUS_OK && fits(&traits->proofs[i], inquiry->answer.text);
        if (status != STATUS_OK && status != STATUS_TIMEOUT)
            return status;
    }
    return STATUS_OK;
}

/* With `guess`, it looks only at models whose name is not documented. */
static enum status match(struct inquiry *inquiry, const struct candidates *candidates, bool guess,
                         struct identity *out, struct error *error)
{
    struct arena arena = {0};
    enum status status = STATUS_OK;
    for (size_t i = 0; i < candidates->count && status == STATUS_OK; i++) {
        const struct model_info *info = candidates->models[i];
        struct vzlet_traits traits;
        bool proved = false;
        if ((out->info && info != candidates->named) ||
            vzlet_load_traits(&traits, &arena, info, NULL) != STATUS_OK)
            continue;
        if (guess ? traits.stranger_count > 0 &&
                        !holds_any(out->ident, traits.strangers, traits.stranger_count)
                  : holds_any(out->ident, traits.names, traits.name_count))
            status = prove(inquiry, &traits, &proved, error);
        if (proved) {
            out->info = info;
            out->presumed = guess;
            bool other_name = holds_any(out->ident, traits.names, traits.other_name_count);
            text_copy(out->title, sizeof out->title,
                      other_name ? phrase_text(traits.other_title) : "");
        }
    }
    arena_free(&arena);
    return status;
}

static enum status name_and_match(struct inquiry *inquiry, const struct candidates *candidates,
                                  struct identity *out, struct error *error)
{
    struct vzlet_text name = inquiry->answer;
    /* 46H is not documented, so it goes only to a meter that answers as an МТ200DS does. */
    if (vzlet_text_holds(name.text, "Not implemented")) {
        TRY(ask(inquiry, (struct vzlet_call){VZLET_OLD_NAME_CODE, 0}, error));
        name = inquiry->answer;
    }
    link_keep_fence(inquiry->link);
    text_copy(out->ident, sizeof out->ident, *name.text ? name.text : _("an empty reply"));
    identity_find_firmware(out);
    out->gave_name = *name.text && !vzlet_is_refusal(name.text);
    TRY(match(inquiry, candidates, false, out, error));
    return !out->info && out->gave_name ? match(inquiry, candidates, true, out, error) : STATUS_OK;
}

enum status vzlet_identify(struct link *link, const struct candidates *candidates,
                           struct identity *out, struct error *error)
{
    struct inquiry inquiry = {.link = link, .asked = {VZLET_NONE, VZLET_NONE}};
    TRY(first_contact(&inquiry, candidates, error));
    driver_take_time(link);
    return name_and_match(&inquiry, candidates, out, error);
}
