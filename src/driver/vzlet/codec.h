/* Values in the text and bytes of the older Vzlet protocol. No I/O. */
#ifndef METERCONF_DRIVER_VZLET_CODEC_H
#define METERCONF_DRIVER_VZLET_CODEC_H

#include "driver/vzlet/keys.h"
#include "link/frame/frame.h"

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

#endif
