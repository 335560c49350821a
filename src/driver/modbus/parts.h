/* What the files of the Modbus driver share. */
#ifndef METERCONF_DRIVER_MODBUS_PARTS_H
#define METERCONF_DRIVER_MODBUS_PARTS_H

#include "driver/modbus/modbus.h"
#include "driver/registers/registers.h"

struct modbus_state {
    struct register_map *map;
    enum single_write single;
};

/* ring.c */
extern const struct archive_ops ring_ops;

/* slots.c: `count` records in a row, of an archive in registers. An unused one is all zeros. */
enum status slots_read_registers(struct meter *meter, const struct archive *archive,
                                 const struct ring_wire *wire, size_t slot, size_t count,
                                 uint8_t *records, struct error *error);

#endif
