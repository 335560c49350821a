/* The shapes of Modbus requests and replies, whatever envelope they travel in. */
#ifndef METERCONF_LINK_FRAME_PDU_H
#define METERCONF_LINK_FRAME_PDU_H

#include "link/frame/frame.h"

/* The first digit of a six-digit register number. */
enum table {
    TABLE_COIL = 0,
    TABLE_DISCRETE = 1,
    TABLE_INPUT = 3,
    TABLE_HOLDING = 4,
};

enum pdu_function {
    PDU_READ_COILS = 1,
    PDU_READ_DISCRETE = 2,
    PDU_READ_HOLDING = 3,
    PDU_READ_INPUT = 4,
    PDU_WRITE_COIL = 5,
    PDU_WRITE_REGISTER = 6,
    PDU_READ_STATUS = 7,
    PDU_DIAGNOSTICS = 8,
    PDU_WRITE_COILS = 15,
    PDU_WRITE_REGISTERS = 16,
    PDU_IDENTIFY = 17,
    PDU_READ_FILE = 20,
    PDU_READ_ARCHIVE = 65, /* Vzlet's own */
    PDU_WRITE_READ = 72,   /* a ТВ7's own: it writes registers, and then reads others */
    PDU_EXCEPTION_FLAG = 0x80,
};

/* The bytes before the data of PDU_WRITE_READ. They end with the request's number, which the reply
 * repeats, and so may a refusal that is as long as the reply's head. */
#define PDU_WRITE_READ_HEAD 13
#define PDU_WRITE_READ_REPLY_HEAD 5

enum pdu_exception {
    PDU_ACCEPTED = 5,
    PDU_BUSY = 6,
    PDU_GATEWAY_NO_PATH = 10,
    PDU_GATEWAY_NO_REPLY = 11,
};

/* A big-endian 16-bit field. */
unsigned pdu_word(const uint8_t *bytes);
void pdu_put_word(uint8_t *bytes, unsigned word);

/* The full size of a PDU, from its first `known` bytes (at least 1). While those are too few to
 * tell, the result exceeds `known`. A request of an unknown function gives 0; a reply of one is
 * taken to have a byte count. */
size_t pdu_request_size(const uint8_t *pdu, size_t known);
size_t pdu_reply_size(const uint8_t *pdu, size_t known, const struct frame *request);
bool pdu_is_write(const uint8_t *pdu);
/* A refusal of PDU_WRITE_READ has two lengths, and only its envelope tells which. */
bool pdu_may_be_long_refusal(const struct frame *reply);

/* As in struct framer. */
bool pdu_answers(const struct frame *request, const struct frame *reply);
bool pdu_confusable(const struct frame *left, const struct frame *right);
bool pdu_vary_fence(struct frame *fence, unsigned variant);
int pdu_exception(const struct frame *reply);

#endif
