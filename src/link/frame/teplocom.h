/* Teplocom's variant of Modbus RTU. Two FF bytes wake the meter before each request, register
 * counts mean nothing, and an exception has a byte after its code. */
#ifndef METERCONF_LINK_FRAME_TEPLOCOM_H
#define METERCONF_LINK_FRAME_TEPLOCOM_H

#include "link/frame/frame.h"

/* Each register is a request of its own. */
enum teplocom_register {
    TEPLOCOM_SCHEME_1 = 0x3ECD,
    TEPLOCOM_SCHEME_2 = 0x3F5B,
    TEPLOCOM_DATABASE = 0x3FE9,
    TEPLOCOM_DATES = 0x3FF6,
    TEPLOCOM_SERVICE = 0x3FF9,
    TEPLOCOM_DATE = 0x3FFB, /* read, it gives the clock; written, it selects a record */
    TEPLOCOM_ACTIVE = 0x3FFC,
    TEPLOCOM_TYPE = 0x3FFD,
    TEPLOCOM_DATA = 0x3FFE,
    TEPLOCOM_LIST = 0x3FFF, /* also starts a session */
};

/* The service information is the meter's fence, and is known by its size. So never select a list
 * whose data has this size. */
#define TEPLOCOM_SERVICE_SIZE 16
#define TEPLOCOM_ENTRY_SIZE 6 /* in a list of elements */
/* Stands in the place of the byte count, before four bytes. */
#define TEPLOCOM_SESSION_MARK 0xCC
#define TEPLOCOM_EXCEPTION_SIZE 3 /* of the PDU */

/* A parsed request has `preamble` set if the wake-up bytes came before it. */
extern const struct framer framer_teplocom;

#endif
