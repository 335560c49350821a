/* The interface language. */
#ifndef METERCONF_UTIL_I18N_H
#define METERCONF_UTIL_I18N_H

#include <libintl.h>
#include <stdbool.h>

#define _(text) gettext(text)
/* Marks a string in a table for translation; pass it through _() where it is shown. */
#define N_(text) (text)

enum language {
    LANGUAGE_EN,
    LANGUAGE_RU,
};

/* A text from a data file, in both languages. Neither is NULL; an absent text is "". */
struct phrase {
    const char *en;
    const char *ru;
};

/* For process_set_language(), which sets up gettext too. */
void i18n_set_language(enum language chosen);
enum language i18n_language(void);
/* While held, this thread takes the texts of data files in English. Messages are not affected. */
void i18n_hold_english(bool held);
const char *phrase_text(struct phrase phrase);

#endif
