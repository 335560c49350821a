/* A simulated meter's archives, whatever its protocol. Records are computed when they are asked
 * for, in the descriptor's layout, and a face puts them into the wire's. */
#ifndef METERCONF_SIM_METER_ARCHIVE_H
#define METERCONF_SIM_METER_ARCHIVE_H

#include "model/archive.h"
#include "sim/meter/meter.h"

/* What an order has made of a record. Its fields show these through the profile's expressions. */
enum sim_mark {
    SIM_MARK_EMPTY = 1 << 0,
    SIM_MARK_CORRUPT = 1 << 1,
    SIM_MARK_FAULT = 1 << 2, /* a broken sensor */
};

/* Records are numbered from 0 since the archive was last cleared, so in a ring a record's slot is
 * its number modulo the capacity. Those from `first` up to but not including `next` are held. */
struct sim_extent {
    size_t first, next;
};

/* `archive` is one of meter->model's. */
struct sim_extent sim_archive_extent(const struct sim_meter *meter, const struct archive *archive);
/* Writes archive->size bytes, and returns the record's marks. It must have been written. */
unsigned sim_archive_record(const struct sim_meter *meter, const struct archive *archive,
                            size_t number, uint8_t *bytes);
/* When that record was written: the end of its interval. */
int64_t sim_archive_time(const struct sim_meter *meter, const struct archive *archive,
                         size_t number);
/* The first of the records that were written at even steps up to that one. */
size_t sim_archive_run_start(const struct sim_meter *meter, const struct archive *archive,
                             size_t number);
/* The newest record whose interval holds that time; of events, the oldest that is not earlier. */
bool sim_archive_find(const struct sim_meter *meter, const struct archive *archive, int64_t time,
                      size_t *number);
void sim_archive_clear(struct sim_meter *meter, const struct archive *archive);

/* For the meter itself. */
enum status sim_archives_open(struct sim_meter *meter, struct error *error);
void sim_archives_close(struct sim_meter *meter);
/* Writes the records that have come due, and notes a change of the settings. */
void sim_archives_advance(struct sim_meter *meter, bool changed);
void sim_archives_follow_clock(struct sim_meter *meter);
/* The building has changed, and the invented past changes with it. */
void sim_archives_rebuild(struct sim_meter *meter);
/* Adds a request's changes to the journals, while meter->trial alone holds them. */
void sim_archives_log(struct sim_meter *meter, const struct sim_change *changes, size_t count);
/* An order ARCHIVE:WHAT=TEXT. */
enum status sim_archives_obey(struct sim_meter *meter, const char *name, const char *text,
                              struct error *error);

#endif
