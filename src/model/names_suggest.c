/* What the user may have meant by a name or a ref that matches nothing. */
#include <string.h>

#include "model/names.h"
#include "util/str.h"
#include "util/text.h"

#define SUGGESTIONS_MAX 3

/* Lower is nearer; negative if the two are not alike. A name that holds the other ranks after a
 * slip of two letters. */
static int remoteness(const char *typed, const char *name)
{
    int allowed = 1 + (int)strlen(typed) / 4;
    int distance = text_distance(typed, name);
    if (distance > 2 && strlen(typed) >= 3 && text_contains(name, typed))
        return 3;
    return distance <= allowed ? distance : -1;
}

static void suggest_names(struct strbuf *out, const struct model *model, const char *typed)
{
    struct {
        const char *name;
        int remoteness;
    } best[SUGGESTIONS_MAX + 1] = {0};
    size_t count = 0;
    for (size_t i = 0; i < model->param_count; i++) {
        int score = remoteness(typed, model->params[i].name);
        if (score < 0)
            continue;
        size_t place = count;
        for (; place > 0 && best[place - 1].remoteness > score; place--)
            best[place] = best[place - 1];
        best[place].name = model->params[i].name;
        best[place].remoteness = score;
        count += count < SUGGESTIONS_MAX;
    }
    for (size_t i = 0; i < count; i++)
        strbuf_join(out, ", ", best[i].name);
}

/* For a code that was given without its channel, or with one that it does not have. */
static void suggest_channels(struct strbuf *out, const struct model *model, const char *typed)
{
    size_t length = strcspn(typed, "/");
    for (size_t i = 0; i < model->param_count && length > 0; i++) {
        const char *ref = model->params[i].ref;
        if (strcspn(ref, "/") == length && str_same_start(ref, typed, length) &&
            !strstr(strbuf_text(out), ref))
            strbuf_join(out, ", ", ref);
    }
}

void names_suggest(struct strbuf *out, const struct model *model, const char *typed)
{
    suggest_channels(out, model, typed);
    if (out->length == 0)
        suggest_names(out, model, typed);
}
