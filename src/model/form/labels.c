#include "model/form/labels.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "model/archive.h"
#include "util/text.h"

#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyz0123456789_.-"

/* A name such as "clock" is also a plain word, so it counts only where it is marked as a name. */
static const char *label_of(const struct model *model, const char *word, size_t length,
                            bool is_name)
{
    char *name = mem_printf("%.*s", (int)length, word);
    const struct param *param = is_name || strpbrk(name, "._") ? model_param(model, name) : NULL;
    const struct command *command =
        is_name || strchr(name, '-') ? model_command(model, name) : NULL;
    const struct archive *archive =
        is_name && i18n_language() == LANGUAGE_RU ? model_archive(model, name) : NULL;
    free(name);
    if (param)
        return phrase_text(param->label);
    if (archive)
        return phrase_text(archive->label);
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

/* In a Russian sentence a Latin word is a name, unless it is one of several, as in "clock sync". */
static bool is_marked(const char *message, const char *word, size_t length)
{
    if (word == message || i18n_language() != LANGUAGE_RU)
        return word == message;
    const char *end = word + length;
    bool follows = word - message > 1 && word[-1] == ' ' && islower((unsigned char)word[-2]);
    return !follows && !(*end == ' ' && islower((unsigned char)end[1]));
}

/* A Russian label cannot be inflected, so inside a sentence it stands in quotation marks. */
static void add_label(struct strbuf *out, const char *label, bool starts_line, const char *after)
{
    bool is_bare = i18n_language() != LANGUAGE_RU || (starts_line && (*after == ':' || !*after)) ||
                   strncmp(after, "»", strlen("»")) == 0;
    strbuf_printf(out, is_bare ? "%s" : "«%s»", label);
}

void labels_add(struct strbuf *out, const struct model *model, const char *message)
{
    for (const char *word = message; *word;) {
        if (strncmp(word, "«", strlen("«")) == 0) {
            strbuf_add(out, "«");
            word += strlen("«");
        }
        size_t length = strspn(word, NAME_CHARACTERS);
        while (length && word[length - 1] == '.')
            length--;
        const char *label = label_of(model, word, length, is_marked(message, word, length));
        if (label) {
            add_label(out, label, word == message || word[-1] == '\n', word + length);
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
