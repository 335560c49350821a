#include "model/form/labels.h"

#include <stdlib.h>
#include <string.h>

#include "util/text.h"

#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyz0123456789_.-"

/* A name such as "clock" is also a plain word, so it counts only as the message's subject. */
static const char *label_of(const struct model *model, const char *word, size_t length,
                            bool is_subject)
{
    char *name = mem_printf("%.*s", (int)length, word);
    const struct param *param = is_subject || strpbrk(name, "._") ? model_param(model, name) : NULL;
    const struct command *command = is_subject ? model_command(model, name) : NULL;
    free(name);
    if (param)
        return phrase_text(param->label);
    return command ? phrase_text(command->target.label) : NULL;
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
        size_t rest = strcspn(word, " \n");
        rest += word[rest] != '\0';
        strbuf_printf(out, "%.*s", (int)rest, word);
        word += rest;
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
