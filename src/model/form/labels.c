#include "model/form/labels.h"

#include <stdlib.h>
#include <string.h>

#include "util/text.h"

#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyz0123456789_.-"

/* A name such as "clock" is also a plain word, so it counts only as the message's subject. */
static const char *label_of(const struct model *model, const char *word, size_t length,
                            bool is_marked)
{
    char *name = mem_printf("%.*s", (int)length, word);
    const struct param *param = is_marked || strpbrk(name, "._") ? model_param(model, name) : NULL;
    const struct command *command =
        is_marked || strchr(name, '-') ? model_command(model, name) : NULL;
    free(name);
    if (param)
        return phrase_text(param->label);
    return command ? phrase_text(command->target.label) : NULL;
}

/* The length of " (name)" after its own label, which ends `before`; else 0. */
static size_t measure_aside(const struct model *model, const char *at, const struct strbuf *before)
{
    if (strncmp(at, " (", 2) != 0)
        return 0;
    size_t length = strspn(at + 2, NAME_CHARACTERS);
    const char *label = at[2 + length] == ')' ? label_of(model, at + 2, length, true) : NULL;
    bool repeats = label && before->length >= strlen(label) &&
                   strcmp(strbuf_text(before) + before->length - strlen(label), label) == 0;
    return repeats ? length + strlen(" ()") : 0;
}

void labels_add(struct strbuf *out, const struct model *model, const char *message)
{
    for (const char *word = message; *word;) {
        size_t length = strspn(word, NAME_CHARACTERS);
        while (length && word[length - 1] == '.')
            length--;
        const char *label = label_of(model, word, length, word == message);
        if (label) {
            strbuf_add(out, label);
            word += length;
        }
        size_t rest = strcspn(word, " \n(");
        strbuf_printf(out, "%.*s", (int)rest, word);
        word += rest;
        size_t aside = measure_aside(model, word, out);
        word += aside;
        if (!aside && *word)
            strbuf_printf(out, "%c", *word++);
    }
}

enum status labels_in_error(enum status status, const struct model *model, struct error *error)
{
    struct strbuf text = {0};
    if (status == STATUS_OK || !error)
        return status;
    labels_add(&text, model, error->message);
    text_copy(error->message, sizeof error->message, strbuf_text(&text));
    strbuf_free(&text);
    return status;
}
