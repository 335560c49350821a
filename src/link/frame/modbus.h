/* The three envelopes of Modbus. Reach them through framer_for(). */
#ifndef METERCONF_LINK_FRAME_MODBUS_H
#define METERCONF_LINK_FRAME_MODBUS_H

#include "link/frame/frame.h"

/* Transaction, protocol, length and unit. */
#define FRAME_TCP_HEADER 7

extern const struct framer framer_rtu;
extern const struct framer framer_ascii;
extern const struct framer framer_tcp;

/* An RTU frame whose PDU is known to have that size. */
enum frame_state rtu_parse(const uint8_t *bytes, size_t count, size_t pdu_size, struct frame *out,
                           size_t *length);

#endif
