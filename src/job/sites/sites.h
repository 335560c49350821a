/* The register of sites: a card for each, with its connection, its papers and its instruments. */
#ifndef METERCONF_JOB_SITES_SITES_H
#define METERCONF_JOB_SITES_SITES_H

#include "export/table.h"
#include "job/session/session.h"

#define CARD_TEXT_MAX 500 /* bytes in a value */
#define DUE_WITHIN_DAYS 60
#define CALCULATOR "calculator" /* the instrument that the meter itself is */

enum card_key {
    CARD_NAME,
    CARD_STREET,
    CARD_CUSTOMER,
    CARD_CONTRACT,
    CARD_PORT,
    CARD_BAUD,
    CARD_ADDRESS,
    CARD_MODEL,
    CARD_SERIAL,
    CARD_TZ,
    CARD_REPORT_DAY,
    CARD_FRAMING,
    CARD_TIMEOUT,
    CARD_KEY_COUNT,
};

enum instrument_key {
    INSTRUMENT_SERIAL,
    INSTRUMENT_SEAL,
    INSTRUMENT_VERIFY_BY,
    INSTRUMENT_KEY_COUNT,
};

/* No value is NULL; one that is not given is "". A date is in ISO 8601. */
struct instrument {
    const char *name; /* "flow1" */
    const char *values[INSTRUMENT_KEY_COUNT];
};

struct card {
    const char *values[CARD_KEY_COUNT];
    struct instrument *instruments; /* by name */
    size_t instrument_count;
    int64_t last_read; /* of its meter's settings; 0 if there was none. Set by sites_load(). */
};

/* Holds the cards that the functions below give. Starts zeroed. Release it with arena_free(). */
struct cards {
    struct card *items;
    size_t count;
    struct arena arena;
};

/* Keys and values. */

struct card_words {
    char text[2 * CARD_TEXT_MAX];
};

const char *card_key_name(enum card_key key);
const char *card_key_label(enum card_key key);
bool card_key_is_number(enum card_key key);
/* "seal.flow1", "Seal: flow meter 1" and "flow meter 1". */
struct card_words instrument_key_name(enum instrument_key key, const char *instrument);
struct card_words instrument_key_label(enum instrument_key key, const char *instrument);
struct card_words instrument_label(const char *instrument);
/* Its value as people read it. */
struct card_words instrument_value(const struct instrument *instrument, enum instrument_key key);
/* Its name with its street, and its customer with the contract, on two lines. The caller frees
 * them. */
char *card_place(const struct card *card);
char *card_party(const struct card *card);
/* A line for each instrument that has this key: "flow meter 1: 0012345". The caller frees it. */
char *card_list_instruments(const struct card *card, enum instrument_key key);
/* The calculator's next verification as people read it, or "". */
struct card_words card_verify_by(const struct card *card);
/* Its model's title, or "". */
const char *card_model_title(const struct card *card, const struct catalog *catalog);
/* True if any of its values holds the text, in any letter case. */
bool card_contains(const struct card *card, const char *text);
/* Fills in what the target leaves open. It then borrows from the card. */
void card_aim(const struct card *card, struct target *target);

/* The register. A name is matched in any letter case. */

/* Every card, by name. */
enum status sites_load(struct store *store, struct cards *out, struct error *error);
/* NULL if there is none. */
const struct card *cards_named(const struct cards *cards, const char *name);
/* Gives STATUS_INVALID for a name that no card has, and tells the nearest. */
enum status sites_refuse_name(struct store *store, const char *name, struct error *error);
/* That, if there is no such card. */
enum status sites_find(struct store *store, const char *name, struct cards *holder,
                       const struct card **out, struct error *error);
/* The card in use, else the only one that has this meter, else a blank one. `model` may be NULL.
 * Trouble becomes a notice. */
const struct card *sites_recognise(const struct job_env *env, const char *model, const char *serial,
                                   struct cards *holder);
const struct card *sites_recognise_session(const struct session *session, struct cards *holder);

/* What an environment borrows of the card in use. Starts zeroed. Release it with zone_free(). */
struct site_choice {
    char name[CARD_TEXT_MAX + 1], serial[VALUE_TEXT_MAX];
    struct zone *zone;
};

/* Makes it the card in use, and takes its zone. With NULL there is none. */
enum status sites_choose(struct job_env *env, const struct card *card, struct site_choice *choice,
                         struct error *error);
/* Only the zone, unless the user has given one. */
enum status sites_take_zone(struct job_env *env, const struct card *card,
                            struct site_choice *choice, struct error *error);

/* As typed. A key may be its label, and an empty value removes it. */
struct card_setting {
    const char *key, *value;
};

enum status card_check_setting(const struct catalog *catalog, const struct card_setting *setting,
                               struct error *error);
/* The name that these settings leave a card with. */
const char *card_name_after(const char *name, const struct card_setting *settings, size_t count);

/* These change nothing if they fail, or under a dry run. */

/* Creates the card if there is none. The key `name` renames it. */
enum status sites_set(const struct job_env *env, const char *name,
                      const struct card_setting *settings, size_t count, struct error *error);
enum status sites_remove(const struct job_env *env, const char *name, struct error *error);
/* Gives the card to the meter that has replaced its own, and drops what it said of the old
 * calculator. */
enum status sites_move(const struct card *card, const struct session *session, struct error *error);
/* Enters the meter on a card that names none, with a notice. */
enum status sites_adopt(const struct card *card, const struct session *session,
                        struct error *error);
/* For a store that stands in for the user's own. */
enum status sites_copy(const struct card *card, struct store *to, struct error *error);

struct import_tally {
    size_t added, updated;
};

/* A card keeps the keys that the file has no column for, and loses those whose cells are empty. */
enum status sites_import(const struct job_env *env, const char *path, struct import_tally *out,
                         struct error *error);
/* A NULL path is standard output. Plain CSV and JSON are headed by keys, and the rest by labels. */
enum status sites_export(const struct cards *cards, const struct job_env *env, const char *path,
                         enum export_format format, struct error *error);

/* Verifications. */

struct due {
    const struct card *card;
    const struct instrument *instrument;
    int days; /* to its last valid day; below 0 once it has expired */
};

/* Those of these cards that end within so many days of `now`, soonest first. The caller frees
 * *out. */
size_t sites_due(const struct card *cards, size_t count, int64_t now, int within_days,
                 struct due **out);
/* "expired 3 days ago", "12 days left". */
struct card_words due_words(int days);
/* The same with the instrument and the date. */
struct card_words due_sentence(const struct due *due);
/* STATUS_INVALID if a free text holds a date that cannot be, such as 31.02.2025. */
enum status sites_check_dates(const char *name, const char *text, struct error *error);

#endif
