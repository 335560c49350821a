/* The driver for the older Vzlet protocol. */
#ifndef METERCONF_DRIVER_VZLET_VZLET_H
#define METERCONF_DRIVER_VZLET_VZLET_H

#include "driver/driver.h"
#include "link/frame/frame.h"
#include "model/archive.h"
#include "model/model.h"

extern const struct driver vzlet_driver;

/* A descriptor's wire.* keys for the older Vzlet protocol, for the driver and the simulator. */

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
    long long code;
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
    long long flags_min, flags_max; /* 0 for a number */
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

/* Values in the text and bytes of the older Vzlet protocol. No I/O. */

#define VZLET_CHARSET "CP866"
#define VZLET_CLOCK_DIGITS 12

/* A request's code and body, or a reply with its opening zero. */
struct vzlet_pdu {
    uint8_t bytes[FRAME_PDU_MAX];
    size_t size;
};

/* A reply's data as trimmed UTF-8. */
struct vzlet_text {
    char text[VALUE_TEXT_MAX];
};

struct vzlet_text vzlet_reply_text(const struct vzlet_pdu *reply);
/* Letter case, spaces, ё and Latin letters that look like Cyrillic ones do not matter. */
bool vzlet_text_holds(const char *text, const char *part);
/* True for the words with which a meter says that it lacks a code. */
bool vzlet_is_refusal(const char *text);
/* True for the dashes with which it says that it has no reading. */
bool vzlet_is_blank(const char *text);
/* `step` gets the worth of the last digit, and may be NULL. */
bool vzlet_parse_number(const char *text, double *out, double *step);
/* The length of a string of 0 and 1, or 0 for any other text. */
size_t vzlet_flag_count(const char *text);

/* The whole number or text in a reply, before `bits` pick a part. VALUE_NONE if it holds none.
 * `step` is as above for a real number, and otherwise 0. Not for the clock. */
struct value vzlet_decode(const struct vzlet_wire *wire, const struct vzlet_pdu *reply,
                          double *step);
/* From "DD.MM.YY" and "HH:MM:SS". */
struct value vzlet_decode_clock(const char *date, const char *time);
/* The parameter's own bits of a whole number, and that number with those bits replaced. */
double vzlet_take_part(const struct param *param, double whole);
double vzlet_put_part(const struct param *param, double whole, double part);

struct vzlet_pdu vzlet_encode_read(struct vzlet_call read, const struct vzlet_body *tail);
/* False if the value does not fit the body. */
bool vzlet_encode_write(const struct vzlet_wire *wire, struct vzlet_call write,
                        const struct value *stored, struct vzlet_pdu *out);

/* Where an archive lies in the two memory banks of an older Vzlet heat meter. No I/O. */

struct vzlet_banks {
    size_t start;  /* the address of slot 0 */
    size_t record; /* bytes in a slot of one bank */
    size_t count;  /* of banks: a record is its slot in the first, then that in the second */
    size_t zeros;  /* that close a request */
};

enum status vzlet_load_banks(struct vzlet_banks *out, const struct model *model,
                             const struct archive *archive, struct error *error);
/* The slot for the hour or the day that holds this time. Months have no such rule. */
size_t vzlet_slot_at(const struct archive *archive, int64_t time);
/* The length of an hour or a day. */
int64_t vzlet_period_s(const struct archive *archive);

#endif
