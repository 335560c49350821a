#include "util/i18n.h"

static enum language language;
static _Thread_local bool held_to_english;

void i18n_set_language(enum language chosen)
{
    language = chosen;
}

enum language i18n_language(void)
{
    return held_to_english ? LANGUAGE_EN : language;
}

void i18n_hold_english(bool held)
{
    held_to_english = held;
}

const char *phrase_text(struct phrase phrase)
{
    const char *text = i18n_language() == LANGUAGE_RU ? phrase.ru : phrase.en;
    return text ? text : "";
}
