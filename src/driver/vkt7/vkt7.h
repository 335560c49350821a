/* The Teplocom ВКТ-7. Its values are numbered elements, which it gives for whichever type, list and
 * date were selected last. The simulator shares what is here. */
#ifndef METERCONF_DRIVER_VKT7_VKT7_H
#define METERCONF_DRIVER_VKT7_VKT7_H

#include "driver/archive.h"

#define VKT7_DRIVER_NAME "vkt7"
#define VKT7_ELEMENTS 83
#define VKT7_INPUTS 2
#define VKT7_INPUT_STEP 22 /* from an element of heat input 1 to that of input 2 */
#define VKT7_DURATIONS 5   /* in an element of fault durations */
#define VKT7_LIST_FLAG 0x40000000U
#define VKT7_UNIT_SIZE 7
#define VKT7_VERSION_AT 61 /* in the data that follows the start of a session */
#define VKT7_HOUR_S 3600
/* With gaps, an archive spans more than its capacity. It is followed so many times as far. */
#define VKT7_REACH 2

extern const struct driver vkt7_driver;

enum vkt7_type {
    VKT7_HOURLY,
    VKT7_DAILY,
    VKT7_MONTHLY,
    VKT7_MONTH_TOTALS,
    VKT7_CURRENT,
    VKT7_TOTALS,
    VKT7_PROPERTIES,
};

enum vkt7_quality {
    VKT7_NOT_IN_SCHEME = 0x04,
    VKT7_OUT_OF_RANGE = 0x0C,
    VKT7_ABNORMAL = 0x50,
    VKT7_GOOD = 0xC0,
};

enum vkt7_exception {
    VKT7_NO_SUCH = 2,
    VKT7_NO_RECORD = 3,
    VKT7_OTHER_SCHEME = 5,
};

enum vkt7_form {
    VKT7_RESERVED,
    VKT7_SCALED, /* a signed whole number */
    VKT7_HOURS,
    VKT7_REAL,
    VKT7_MARK, /* an asterisk or a space */
    VKT7_DURATION_LIST,
    VKT7_UNIT,
    VKT7_DECIMALS,
};

struct vkt7_element {
    enum vkt7_form form;
    unsigned types;     /* a bit for each type in which it has a meaning */
    int unit, decimals; /* the elements that hold them; 0 for none */
    int input, bit;     /* its place in the masks; the input counts from 0 */
};

struct vkt7_element vkt7_element(int number);

struct vkt7_properties {
    char units[VKT7_ELEMENTS][32];
    int decimals[VKT7_ELEMENTS];
};

/* The element's number on the wire for one `unit`. 0 if the meter's unit does not convert to it. */
double vkt7_divisor(const struct vkt7_properties *properties, int number, struct phrase unit);

/* What is told of all the elements of one heat input: three masks, and a text. */
enum vkt7_summary {
    VKT7_GIVEN,   /* it has a value */
    VKT7_FAILED,  /* it is out of range */
    VKT7_FLAGGED, /* it has an abnormal situation */
    VKT7_CODES,   /* the fault codes, each once: "2 4" */
};

/* The wire.* keys of a parameter, a field or an archive. An absent one is -1, or 0 for the byte,
 * the part and the input. */
struct vkt7_place {
    int read, byte; /* a register, and an offset in its data */
    int type;
    int element, part;
    int divisor; /* of this element */
    int summary, input;
};

/* Of a section that the driver has accepted. */
struct vkt7_place vkt7_place_of(const struct ini_section *section);

#endif
