/* Reads an INI file as people save it, keeping order and line numbers. */
#ifndef METERCONF_CONF_INI_H
#define METERCONF_CONF_INI_H

#include <stdbool.h>
#include <stddef.h>

#include "util/i18n.h"
#include "util/mem.h"
#include "util/status.h"
#include "util/strbuf.h"

#define INI_FILE_MAX (8 << 20)
#define INI_LINE_MAX 16384

struct ini_entry {
    const char *key;   /* in lower case */
    const char *value; /* without its comment, outer spaces and outer quotes */
    int line;
};

/* [kind name]. Entries before the first header are in a section whose kind is "". */
struct ini_section {
    const char *path;
    int line;
    const char *kind; /* the header's first word, in lower case */
    const char *name; /* the rest, in lower case; may be "" */
    struct ini_entry *entries;
    size_t entry_count;
};

/* Starts zeroed. Sections and keys that appear twice are kept twice, in file order. */
struct ini {
    struct arena arena; /* owns everything above; loaders may allocate from it too */
    struct ini_section *sections;
    size_t section_count;
};

/* Each adds the file's sections to `ini`. The error lists every bad line. */
enum status ini_load(struct ini *ini, const char *path, struct error *error);
/* Stops after the first section. */
enum status ini_load_head(struct ini *ini, const char *path, struct error *error);
enum status ini_load_text(struct ini *ini, const char *path, const char *text, struct error *error);
void ini_free(struct ini *ini);
/* A file's text as UTF-8, for ini_load_text(). The caller frees it. */
enum status ini_read_text(const char *path, char **out, struct error *error);
/* Adds a text in the form that reads back as exactly that value. */
void ini_add_quoted(struct strbuf *out, const char *text);

/* NULL if absent. A NULL name matches any, and a NULL section has no keys. */
const struct ini_section *ini_section(const struct ini *ini, const char *kind, const char *name);
const struct ini_entry *ini_find(const struct ini_section *section, const char *key);
const char *ini_get(const struct ini_section *section, const char *key, const char *fallback);

/* Gives STATUS_INVALID and "path:line: cause". The line is the key's, else the section's. */
#define INI_FAIL(error, section, key, ...)                                                         \
    (error_format((error), __VA_ARGS__), ini_locate((error), (section), (key)), STATUS_INVALID)
void ini_locate(struct error *error, const struct ini_section *section, const char *key);
void ini_locate_line(struct error *error, const struct ini_section *section, int line);

/* Errors that each start with "path:line:", gathered so that one run shows them all. Starts zeroed.
 */
struct ini_problems {
    struct error list;
    int count;
};

/* A line is listed once, however many copies a repeat makes of it. False once the list is full. */
bool ini_problems_add(struct ini_problems *problems, const char *message);
/* STATUS_INVALID, with the list, unless it is empty. */
enum status ini_problems_report(const struct ini_problems *problems, struct error *error);

/* These leave *out alone when the key is absent. */
enum status ini_get_int(const struct ini_section *section, const char *key, long long min,
                        long long max, long long *out, struct error *error);
enum status ini_get_number(const struct ini_section *section, const char *key, double *out,
                           struct error *error);
enum status ini_get_bool(const struct ini_section *section, const char *key, bool *out,
                         struct error *error);
/* The index of the value in `words`, a NULL-terminated list. */
enum status ini_get_word(const struct ini_section *section, const char *key,
                         const char *const *words, int *out, struct error *error);
/* `key = русский | English`, `key = both`, or `key.ru` and `key.en`. */
struct phrase ini_get_phrase(struct arena *arena, const struct ini_section *section,
                             const char *key);
struct phrase ini_parse_phrase(struct arena *arena, const char *text);
/* Splits at commas outside brackets and single quotes, and trims spaces and double quotes. */
size_t ini_split(struct arena *arena, const char *list, const char ***items);
/* Refuses a key that is given two values or is not in `known`, a NULL-terminated list. "label"
 * there also allows "label.ru" and "label.en", and "wire.*" allows any key that starts so. */
enum status ini_check_keys(const struct ini_section *section, const char *const *known,
                           struct error *error);
/* Requires a `format` key from 1 to `newest`. */
enum status ini_check_format(const struct ini_section *section, int newest, struct error *error);

#endif
