/* The frame forms of the older Vzlet protocol. A request's PDU is its code and body. A reply's is
 * its opening zero, its data and its closing zero. */
#ifndef METERCONF_LINK_FRAME_VZLET_H
#define METERCONF_LINK_FRAME_VZLET_H

#include "link/frame/frame.h"

#define VZLET_ADDRESS_MAX 31
#define VZLET_RELAY 0x55
#define VZLET_BANK_FIRST 0x08
#define VZLET_BANK_SECOND 0x18
#define VZLET_FILLER 0x20 /* one to each byte that a read of a bank asks for */

extern const struct framer framer_vzlet_232;
extern const struct framer framer_vzlet_485;
/* A request inside a 55H to a meter's RS-232 port, and the reply from its RS-485 line. */
extern const struct framer framer_vzlet_relay;

/* Whether the request writes or commands in any of the models. */
bool vzlet_changes_state(const uint8_t *pdu, size_t size);
/* The count of binary bytes that answer this code, or 0 if text does. Not for the banks. */
size_t vzlet_binary_reply_size(uint8_t code);

#endif
