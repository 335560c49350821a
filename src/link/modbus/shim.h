/* libmodbus as a builder and checker of PDUs that never touches the wire. */
#ifndef METERCONF_LINK_MODBUS_SHIM_H
#define METERCONF_LINK_MODBUS_SHIM_H

#include "link/frame/pdu.h"
#include "link/modbus/client.h"

/* Fills in the exchange's request. False, with errno set, if libmodbus refuses the block. */
bool shim_build(enum pdu_function function, const struct mb_block *block,
                struct exchange *exchange);
/* Checks the exchange's reply, and puts what it carries in block->data (and for function 17 its
 * size in block->count). False, with errno set, if libmodbus rejects it. */
bool shim_decode(enum pdu_function function, struct mb_block *block,
                 const struct exchange *exchange);
const char *shim_error_text(int cause);

#endif
