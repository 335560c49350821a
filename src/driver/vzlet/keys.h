/* A descriptor's wire.* keys for the older Vzlet protocol, for the driver and the simulator. */
#ifndef METERCONF_DRIVER_VZLET_KEYS_H
#define METERCONF_DRIVER_VZLET_KEYS_H

#include "model/model.h"

#define VZLET_NONE (-1)
#define VZLET_TAIL_MAX 4
#define VZLET_OLD_NAME_CODE 0x46 /* of an МТ200DS */
#define VZLET_NAME_CODE 0x4F
#define VZLET_TIME_CODE 0x43

/* "21H/1". Either part may be VZLET_NONE. */
struct vzlet_call {
    int code;
    int byte;
};

enum vzlet_reply {
    VZLET_REPLY_NUMBER,
    VZLET_REPLY_HEX,
    VZLET_REPLY_FLAGS,
    VZLET_REPLY_BYTE,
    VZLET_REPLY_WORDS,
    VZLET_REPLY_TEXT,
    VZLET_REPLY_CLOCK,
};

enum vzlet_field {
    VZLET_FIELD_NONE,
    VZLET_FIELD_TEXT,
    VZLET_FIELD_BYTE,
    VZLET_FIELD_WORD,
    VZLET_FIELD_DIGITS,
};

/* A value, then fixed bytes. */
struct vzlet_body {
    enum vzlet_field field;
    uint8_t tail[VZLET_TAIL_MAX];
    size_t tail_size;
};

struct vzlet_word {
    long code;
    const char *text;
};

/* How one parameter or command travels. */
struct vzlet_wire {
    const struct param *param;
    struct vzlet_call read; /* if it has a code, it has a byte */
    struct vzlet_body read_tail;
    enum vzlet_reply reply;
    struct vzlet_word *words;
    size_t word_count;
    unsigned seen_on; /* a bit for each enum framing */

    struct vzlet_call *writes; /* only a command has more than one */
    size_t write_count;
    struct vzlet_body body;
    double factor, add;
    bool twice, silent;

    int decimals, length; /* the simulator's */
};

/* A read whose reply must have a certain shape. */
struct vzlet_proof {
    struct vzlet_call read;
    long flags_min, flags_max; /* 0 for a number */
};

/* The keys of [model]. */
struct vzlet_traits {
    const char **names; /* `ident`, and the others */
    size_t name_count;
    size_t other_name_count;   /* the others come first */
    struct phrase other_title; /* of a meter that gives one of them */
    const char **strangers;
    size_t stranger_count;
    struct vzlet_proof *proofs;
    size_t proof_count;
    bool preamble, pad_reads;
};

/* Starts zeroed. Free the arena, after a failure too. */
struct vzlet_map {
    struct arena arena;
    struct vzlet_traits traits;
    struct vzlet_wire *params;   /* by the parameter's index */
    struct vzlet_wire *commands; /* in the model's order */
};

bool vzlet_parse_call(const char *text, struct vzlet_call *out);
bool vzlet_same_call(struct vzlet_call left, struct vzlet_call right);
enum status vzlet_load_traits(struct vzlet_traits *out, struct arena *arena,
                              const struct model_info *info, struct error *error);
enum status vzlet_load_map(struct vzlet_map *map, const struct model *model, struct error *error);

#endif
