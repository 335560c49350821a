/* What the files behind sites.h share. */
#ifndef METERCONF_JOB_SITES_PARTS_H
#define METERCONF_JOB_SITES_PARTS_H

#include "job/sites/sites.h"
#include "store/sites/facts.h"

/* One of a card's own keys or, if `instrument` is not "", one of an instrument's. */
struct card_field {
    int key; /* an enum card_key or an enum instrument_key */
    char instrument[VALUE_TEXT_MAX];
};

/* keys.c */

/* By its key, or by its label in either language. */
bool field_find(const char *typed, struct card_field *out);
/* The same, with an error that lists the keys. */
enum status field_parse(const char *typed, struct card_field *out, struct error *error);
struct card_words field_name(const struct card_field *field);
/* Puts a stored value in its place. The card borrows it. */
void card_put(struct card *card, struct arena *arena, const char *key, const char *value);
struct card card_blank(void);
/* Compares letters and digits alone, in any case. */
bool same_letters(const char *left, const char *right);
/* In small letters, with single spaces between words and none around them. */
struct card_words fold_name(const char *typed);

/* values.c */

/* The value as it is stored, or "" for none. */
enum status field_check(const struct catalog *catalog, const struct card_field *field,
                        const char *typed, struct card_words *out, struct error *error);

/* sites.c */

/* Starts zeroed. Release it with arena_free(). */
struct card_changes {
    struct site_fact *items;
    size_t count;
    struct arena arena;
};

/* Copies the key, which may be NULL, and the value. Borrows `site`, a folded name. */
void changes_add(struct card_changes *changes, const char *site, const char *key,
                 const char *value);
enum status changes_save(const struct card_changes *changes, const struct job_env *env,
                         struct error *error);

#endif
