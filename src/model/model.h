/* A meter model, as its descriptor gives it. Read-only once loaded, so threads may share it. */
#ifndef METERCONF_MODEL_MODEL_H
#define METERCONF_MODEL_MODEL_H

#include <stdbool.h>
#include <stddef.h>

#include "conf/expr.h"
#include "conf/ini.h"
#include "conf/value.h"
#include "link/frame/pdu.h"
#include "link/frame/route.h"
#include "util/i18n.h"
#include "util/strmap.h"

#define LEVEL_NONE (-1) /* nobody can write it */
#define FLAG_BIT_MAX 52 /* a set of flags is held in a double */

/* What a value means. */
enum param_kind {
    KIND_NUMBER,
    KIND_CHOICE,
    KIND_FLAGS,
    KIND_TEXT,
    KIND_TIME,
};

/* How a value is stored: the descriptor's `type`. */
enum encoding {
    ENCODING_U8,
    ENCODING_S8,
    ENCODING_U16,
    ENCODING_S16,
    ENCODING_U32,
    ENCODING_S32,
    ENCODING_BCD16, /* a decimal digit to each four bits */
    ENCODING_BCD32,
    ENCODING_U64,
    ENCODING_S64,
    ENCODING_FLOAT,
    ENCODING_DOUBLE,
    ENCODING_U32_FLOAT, /* a whole part, then a fraction */
    ENCODING_S32_FLOAT,
    ENCODING_BIT,        /* one coil or discrete input */
    ENCODING_TEXT,       /* `size` bytes, padded with zeros */
    ENCODING_TIME32,     /* wall-clock seconds since `epoch` */
    ENCODING_TIME_BYTES, /* one byte to each letter of `layout` */
    ENCODING_TIME_BCD,   /* the same, with two decimal digits in each */
    ENCODING_DECIMAL,    /* a number that travels as text */
    ENCODING_DERIVED,    /* not stored: computed by `value` */
};

/* Where the bytes of a big-endian number ABCD stand. */
enum byte_order {
    ORDER_ABCD,
    ORDER_CDAB,
    ORDER_BADC,
    ORDER_DCBA,
};

struct format {
    enum encoding encoding;
    enum byte_order order;
    int size;            /* bytes */
    int bit_first;       /* of the decoded whole number */
    int bit_count;       /* 0 for all of it */
    const char *charset; /* text */
    const char *layout;  /* time bytes, such as "hmsDMY" */
    int64_t epoch;       /* time32: the time that 0 stands for */
};

/* A value starts `byte` (0 or 1) bytes into register `address`. */
struct location {
    enum table table;
    int address; /* from 0; -1 if the parameter is not in a Modbus table */
    int byte;
    int count; /* registers or bits that it touches */
};

enum param_tag {
    TAG_TOTAL = 1 << 0,
    TAG_IDENTITY = 1 << 1,
    TAG_CALIBRATION = 1 << 2,
    TAG_LINK = 1 << 3,
    TAG_LIVE_OUTPUT = 1 << 4,
    TAG_CLOCK = 1 << 5,    /* runs by itself */
    TAG_VOLATILE = 1 << 6, /* the meter may change it: never copied, and no old value is expected */
    TAG_EXPERT = 1 << 7,   /* hidden, and not writable, without --expert */
    TAG_SECRET = 1 << 8,   /* reaches no trace, history, snapshot or report */
    TAG_ALARM = 1 << 9,    /* a fault when it is not 0 */
    TAG_CHECKSUM = 1 << 10,
    TAG_REPLY_DELAY = 1 << 11, /* in ms; the wait for a reply follows it */
    TAG_COSMETIC = 1 << 12,    /* it has no bearing on what is counted */
};

/* The part of the route that a setting moves. */
enum link_role {
    LINK_ROLE_NONE,
    LINK_ROLE_ADDRESS,
    LINK_ROLE_BAUD,
    LINK_ROLE_FRAMING,
    LINK_ROLE_PARITY,
    LINK_ROLE_DATA_BITS,
    LINK_ROLE_STOP_BITS,
    LINK_ROLE_FORMAT, /* the last three together, as in 8E1 */
};

struct choice {
    long long code; /* for flags, the bit's number */
    struct phrase label;
};

struct choice_list {
    const struct choice *items; /* by rising code */
    size_t count;
};

struct param;

struct param_list {
    const struct param **items;
    size_t count;
};

/* Expressions are NULL when absent. Their slots are indexes into model->params. */
struct param {
    size_t index;
    const char *name;
    const char *ref; /* "" if it has none */
    struct phrase label;
    struct phrase help;
    struct phrase unit;          /* unit.en is the name that JSON and snapshots use */
    const struct expr *unit_now; /* for people, where the unit follows other settings */
    enum param_kind kind;
    bool setting; /* else a reading */
    unsigned tags;

    struct format format;
    struct location location;
    double scale, offset;         /* value = stored number × scale + offset */
    const struct expr *scale_now; /* replaces `scale` */
    int decimals;                 /* to display; -1 for as many as it has */
    const struct expr *value;     /* for ENCODING_DERIVED */
    const struct expr *present;   /* when false, the meter has no such value */
    const struct expr *fitted;    /* when false, the unit lacks the part: never read or listed */
    const struct expr *valid;     /* when false, the value is shown but not to be trusted */

    int level; /* the lowest that may ever write it, as an index into model->levels */
    const struct expr *level_now;
    bool has_range;
    double min, max; /* the widest limits */
    const struct expr *min_now, *max_now;
    struct phrase range_note; /* why the limits vary */
    const struct choice_list *choice_lists;
    size_t choice_list_count;
    const struct expr *choices_now; /* which of the lists holds; the first if NULL */
    const struct expr *require;     /* must be true once it is written */
    struct phrase require_note;
    struct phrase warning; /* for the review */

    enum link_role link_role;
    const struct expr *link_value; /* the number or name that its value stands for */

    /* The first three lists hold stored parameters only, each after those that it needs. */
    struct param_list shown_with;   /* read these too, to compute, scale or trust its value */
    struct param_list checked_with; /* and these, to validate a write; both lists are transitive */
    struct param_list fitted_with;  /* read these once, before it is first asked for */
    struct param_list affects;      /* the meter may change these when it is written */

    const struct ini_section *source; /* for messages, and for the driver's wire.* keys */
};

/* A rule by which a command's effect is judged; see model/command.h. */
struct command_check {
    const char *name;
    const struct param *total; /* NULL in `checks` */
    const struct expr *expr;   /* must be true afterwards; for a total, its growth in an hour */
};

/* Something that a meter does when `argument` is written to `target`. */
struct command {
    const char *name;
    struct param target; /* label, help, level, tags and place; it is not among model->params */
    struct value argument;
    bool takes_value; /* the user gives the argument, within the target's limits */
    bool internal;    /* a part of another command or of a clock sync, and never run alone */
    const struct command *with; /* written in the same call; may be NULL */
    bool destructive;
    struct phrase loses; /* what is gone afterwards */

    long long
        silent_s; /* the longest that it may then fail to answer, or take to show the effect */
    bool resets_link;
    const char **clears; /* the names of archives */
    size_t clear_count;
    struct command_check *checks, *resets;
    size_t check_count, reset_count;
    const struct expr *cycle_s; /* how often the meter adds to its totals */
};

/* What a change of the clock does to the records that the meter holds. */
enum clock_records {
    RECORDS_OVERWRITTEN, /* those that it goes back over */
    RECORDS_SLOTTED,     /* the same, and any others after a jump forward */
    RECORDS_REDATED,     /* all of them, in either direction */
    RECORDS_KEPT,
};

/* The [clock] section. With none, model->clock is simply written. Anything here may be NULL or 0.
 */
struct clock_rules {
    const struct expr *refused, *gradual; /* true in the states in which a new time is so treated */
    struct phrase refused_note;
    const struct expr *earliest;    /* a new time must be later, unless it is taken gradually */
    const struct command *clearing; /* takes an earlier time too, and clears the archives */
    const struct command *shift;    /* takes seconds to add; the clock cannot be set outright */
    long long shift_step_s;         /* a lower password allows only multiples of this */
    long long shift_limit_s;        /* of all shifts together */
    struct phrase forward_note, backward_note; /* what crossing an archive boundary does */
    enum clock_records records;
    const struct ini_section *source;
};

/* The [journal] section; see model/param.h. With none, `room` is NULL. */
struct journal_rules {
    const struct expr *room; /* the entries left */
    int level;               /* a write of a parameter of this level takes one */
    struct param_list exempt;
    struct phrase full_note;
    const struct ini_section *source;
};

struct level {
    const char *name;
    struct phrase label;
};

/* Registers that may be read in one request, whether or not a parameter uses them. */
struct span {
    enum table table;
    int first, last; /* addresses from 0 */
};

/* The [model] section: enough to list a model and to look for it on a line. */
struct model_info {
    const char *name;
    const char *path;
    struct phrase title;
    const char *driver;
    const char *ident;      /* a part of the identification string; NULL if it has none */
    const char **firmwares; /* the versions that the descriptor was written for */
    size_t firmware_count;

    struct route factory; /* the first of each list below, and the factory address */
    const int *bauds;
    size_t baud_count;
    const enum framing *framings;
    size_t framing_count;
    const struct line_settings *formats; /* their rates are 0 */
    size_t format_count;
    const struct line_settings *rare_formats; /* it can be set to these too, but seldom is */
    size_t rare_format_count;
    int address_min, address_max;
    int reply_delay_ms;   /* as the factory sets it */
    int reply_timeout_ms; /* the longest wait that is reasonable */
    int pause_ms;         /* that it needs between a reply and the next request */

    const struct ini_section *source;
};

struct model {
    struct model_info info;
    const char *firmware;       /* the version that it was loaded for; NULL for every version */
    const struct level *levels; /* lowest first; at least one */
    size_t level_count;
    const struct expr *level_now; /* the meter's present level; NULL means the highest */
    struct param_list level_needs;
    const struct param *serial;   /* NULL if it has none */
    const struct param *clock;    /* likewise */
    const struct command *commit; /* makes written settings last; NULL if it needs none */
    struct clock_rules clock_rules;
    struct journal_rules journal_rules;

    struct span *spans;
    size_t span_count;
    int read_max, write_max; /* registers in one request */

    struct param *params; /* in the descriptor's order */
    size_t param_count;
    struct command *commands;
    size_t command_count;
    struct archive *archives; /* see model/archive.h */
    size_t archive_count;

    /* job/shelf.h owns a shared model, so model_free() leaves it. rules_load() and roles_load()
     * then give these, unless they are NULL. */
    bool shared;
    struct rules *shared_rules;
    struct roles *shared_roles;

    struct strmap by_name;
    struct name_entry *names; /* see model/names.h */
    size_t name_count;
    struct ini ini; /* the expanded descriptor; its arena owns all of the above */
};

/* By exact name, in any letter case. NULL if there is none. */
const struct param *model_param(const struct model *model, const char *name);
const struct command *model_command(const struct model *model, const char *name);
/* LEVEL_NONE if there is none of that name. */
int model_level(const struct model *model, const char *name);
/* Adds what a user's NAME stands for: a name; a ref, which parts of a register share; or a pattern
 * with `*`. The error suggests the nearest names, and says so when it is a command's register. */
enum status model_resolve(const struct model *model, const char *name, struct param_list *out,
                          struct error *error);
/* Binds parameter names, and level names as constants, for expr_parse(). */
struct expr_names model_names(const struct model *model);

/* A list that starts zeroed and is the caller's to free. Adding a parameter twice is harmless. */
void param_list_add(struct param_list *list, const struct param *param);
bool param_list_has(const struct param_list *list, const struct param *param);
void param_list_free(struct param_list *list);

static inline bool table_holds_bits(enum table table)
{
    return table == TABLE_COIL || table == TABLE_DISCRETE;
}

#endif
