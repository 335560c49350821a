/* The standard Modbus requests, built and checked by libmodbus and carried by our link. */
#ifndef METERCONF_LINK_MODBUS_CLIENT_H
#define METERCONF_LINK_MODBUS_CLIENT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "link/frame/pdu.h"
#include "link/send.h"

/* Data is as on the wire: two bytes to a register, or eight bits to a byte, lowest first. */
struct mb_block {
    enum table table;
    int address; /* from 0 */
    int count;   /* registers or bits */
    uint8_t data[LINK_PDU_MAX];

    bool secret;
    bool identifies; /* as in struct exchange; once answered, it is the meter's fence */
    bool once;
    const struct dialect *dialect;
    int responder; /* the address in the reply */
    bool sent;     /* a write may have reached the meter */
    int exception; /* the code behind STATUS_REFUSED */
};

/* Functions 1 to 4. A gateway's "no answer" exceptions come back as STATUS_TIMEOUT. */
enum status mb_read(struct link *link, struct mb_block *block, struct error *error);
bool mb_read_is_safe(const struct link *link, enum table table, int address, int count);
/* Function 6. */
enum status mb_write_single(struct link *link, struct mb_block *block, struct error *error);
/* Function 15 or 16. */
enum status mb_write(struct link *link, struct mb_block *block, struct error *error);
/* Function 17. *size is the count of bytes put in `data`. */
enum status mb_identify(struct link *link, uint8_t data[LINK_PDU_MAX], size_t *size, int *exception,
                        struct error *error);
/* Any other function. An exception gives STATUS_REFUSED, with its code in reply[1]. */
enum status mb_transact(struct link *link, struct exchange *exchange, struct error *error);

struct exception_words {
    char text[512];
};

/* Its meaning in a dialect, or with NULL the standard's. */
struct exception_words mb_exception_words(const struct dialect *dialect, int exception);

#endif
