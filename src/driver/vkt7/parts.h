/* What the files of the driver share. */
#ifndef METERCONF_DRIVER_VKT7_PARTS_H
#define METERCONF_DRIVER_VKT7_PARTS_H

#include "driver/vkt7/vkt7.h"
#include "link/frame/teplocom.h"
#include "link/modbus/client.h"

#define VKT7_NO_TYPE (-1)
#define VKT7_LIST_MAX 41 /* entries that fit a frame */
#define VKT7_SERVICE_ADDRESS 13
#define VKT7_SERVICE_REPORT_DAY 14

struct vkt7_list {
    size_t count;
    struct {
        uint8_t number, size;
    } entries[VKT7_LIST_MAX];
};

/* One element of a reply. Starts zeroed, which is an element that is not in the scheme. */
struct vkt7_sample {
    bool given, failed, flagged;
    uint8_t code;                   /* of its fault; 0 for none */
    double numbers[VKT7_DURATIONS]; /* as on the wire; only durations have more than one */
};

struct vkt7_data {
    struct vkt7_sample samples[VKT7_ELEMENTS];
    int schemes[VKT7_INPUTS]; /* of a record, if asked for; 0 is also an unknown one */
};

/* What the meter is known to hold. It is known only while link_upsets() equals `upsets`. */
struct vkt7_selection {
    unsigned long long upsets;
    int type;
    bool knows_active, knows_schemes;
    uint8_t active[VKT7_ELEMENTS]; /* the sizes; 0 for an element that is not active */
    int schemes[VKT7_INPUTS];
    struct vkt7_list list;
};

struct vkt7_state {
    bool started;
    int server_version;
    bool has_properties;
    int64_t properties_us; /* when they were read */
    struct vkt7_properties properties;
    struct vkt7_selection held;
    /* The last record's reply, and the date that it was given for. */
    struct exchange last;
    int64_t last_stamp;
    double last_hours;     /* that it accounts for */
    size_t gap;            /* dates in a row that had no record */
    int64_t wary_until_us; /* a reply has suggested a client that the link cannot see */
};

/* What a reading is for. */
struct vkt7_wish {
    enum vkt7_type type;
    int64_t stamp;     /* for an archive */
    bool with_schemes; /* likewise */
};

/* wire.c: single requests. An exception gives STATUS_REFUSED, with its code in reply[1]. */

struct exchange vkt7_read_request(enum teplocom_register address);
struct exchange vkt7_start_request(void);
struct exchange vkt7_type_request(enum vkt7_type type);
struct exchange vkt7_list_request(const struct vkt7_list *list);
struct exchange vkt7_date_request(int64_t stamp);
bool vkt7_is_refusal(enum status status, const struct exchange *exchange, enum vkt7_exception code);

/* elements.c */

/* In the order of the maker's example. */
struct vkt7_list vkt7_property_list(void);
/* Each of these is false if the reply does not have the form that it should. */
bool vkt7_parse_properties(const struct exchange *reply, int server_version,
                           struct vkt7_properties *out);
bool vkt7_parse_active(const struct exchange *reply, uint8_t sizes[VKT7_ELEMENTS]);
bool vkt7_parse_data(const struct exchange *reply, const struct vkt7_list *list,
                     enum vkt7_type type, struct vkt7_data *out);
/* False if the active elements are too many for one request. */
bool vkt7_choose_list(const uint8_t sizes[VKT7_ELEMENTS], enum vkt7_type type,
                      struct vkt7_list *out);
struct value vkt7_summarise(const struct vkt7_data *data, const struct vkt7_place *place);
/* Says that vkt7_divisor() gave 0. */
enum status vkt7_fail_unit(const struct vkt7_properties *properties, int number,
                           const struct param *param, struct error *error);

/* select.c: readings that rest on selections. */

enum status vkt7_fetch_properties(struct meter *meter, struct error *error);
/* *found is false if the archive has no such record. */
enum status vkt7_fetch_data(struct meter *meter, const struct vkt7_wish *wish,
                            struct vkt7_data *out, bool *found, struct error *error);
/* Any register but those of selected data. */
enum status vkt7_fetch_register(struct meter *meter, enum teplocom_register address,
                                struct exchange *out, struct error *error);

/* The operations of struct driver. */

enum status vkt7_identify(struct link *link, const struct candidates *candidates,
                          struct identity *out, struct error *error);
enum status vkt7_read(struct meter *meter, struct read_item *items, size_t count,
                      const struct read_progress *progress, struct error *error);
extern const struct archive_ops vkt7_archive_ops;

#endif
