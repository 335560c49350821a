/* Forms of value that several kinds of section share. */
#ifndef METERCONF_MODEL_KEYS_H
#define METERCONF_MODEL_KEYS_H

#include "model/model.h"

#define KEYS_NAME_MAX 100

/* A lower-case Latin letter, then such letters, digits and `marks`. */
enum status keys_check_name(const struct ini_section *section, const char *key, const char *name,
                            const char *marks, struct error *error);
bool keys_parse_register(const char *text, enum table *table, int *address);
/* Splits "a..b" into its ends; a lone "a" is both. */
void keys_split_range(struct arena *arena, const char *text, const char **first, const char **last);
/* Leaves the ends alone when the key is absent. */
enum status keys_get_range(struct arena *arena, const struct ini_section *section, const char *key,
                           int min, int max, int *first, int *last, struct error *error);
/* In lower case. `fallback` stands for an absent key. Only if it is NULL may the list be empty. */
enum status keys_get_list(struct arena *arena, const struct ini_section *section, const char *key,
                          const char *fallback, const char ***items, size_t *count,
                          struct error *error);
/* A text that falls back to `name`. */
struct phrase keys_get_label(struct arena *arena, const struct ini_section *section,
                             const char *key, const char *name);

/* True for a shipped form or file of rules over a user's own descriptor. That may be a copy of an
 * earlier release's, so whatever names a parameter that it lacks is left out. */
bool keys_may_outrun(const char *path, const struct model *model);

#endif
