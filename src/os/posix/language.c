#include <langinfo.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>

#include "os/paths.h"
#include "os/process.h"
#include "util/i18n.h"
#include "util/mem.h"

/* Read from the variables, not from setlocale(), which fails for a locale that is not installed. */
static const char *environment_language(void)
{
    static const char *const names[] = {"LC_ALL", "LC_MESSAGES", "LANG"};
    const char *locale = "C";
    for (size_t i = COUNT_OF(names); i-- > 0;) {
        const char *value = getenv(names[i]);
        if (value && *value)
            locale = value;
    }
    const char *preferred = getenv("LANGUAGE");
    return strcmp(locale, "C") != 0 && preferred && *preferred ? preferred : locale;
}

/* gettext obeys LANGUAGE only in a locale other than "C" and, from glibc 2.39, "C.UTF-8". The last
 * is the one locale that is always installed, so it is also tried under another spelling. */
static void enable_translations(void)
{
    static const char *const locales[] = {"ru_RU.UTF-8", "en_US.UTF-8", "/C.utf8", "C.UTF-8"};
    setenv("LANGUAGE", "ru", 1);
    for (size_t i = 0; i < COUNT_OF(locales); i++)
        if (setlocale(LC_MESSAGES, locales[i]))
            return;
}

void process_set_language(const char *code)
{
    bool russian = strncmp(code ? code : environment_language(), "ru", 2) == 0;
    i18n_set_language(russian ? LANGUAGE_RU : LANGUAGE_EN);
    if (!setlocale(LC_CTYPE, "") || strcmp(nl_langinfo(CODESET), "ANSI_X3.4-1968") == 0)
        setlocale(LC_CTYPE, "C.UTF-8");
    setlocale(LC_MESSAGES, "C");
    if (russian)
        enable_translations();

    char *folder = paths_share("locale");
    bindtextdomain("meterconf", folder);
    free(folder);
    bind_textdomain_codeset("meterconf", "UTF-8");
    textdomain("meterconf");
}
