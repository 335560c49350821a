/* The settings of a serial line, and the frame forms spoken over it. */
#ifndef METERCONF_LINK_FRAME_ROUTE_H
#define METERCONF_LINK_FRAME_ROUTE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum parity {
    PARITY_NONE,
    PARITY_EVEN,
    PARITY_ODD,
};

enum framing {
    FRAMING_RTU,
    FRAMING_ASCII,
    FRAMING_TCP,
    FRAMING_VZLET_232,
    FRAMING_VZLET_485,
    FRAMING_VZLET_RELAY, /* to an RS-485 line, through the RS-232 port of a meter on it */
    FRAMING_TEPLOCOM,
};

/* Those that a user may name. */
#define FRAMING_CHOICES "rtu, ascii, vzlet-232, vzlet-485, vzlet-relay, teplocom"

struct line_settings {
    int baud;
    int data_bits;
    enum parity parity;
    int stop_bits;
};

/* All that is needed to reach one meter through an open port. */
struct route {
    struct line_settings line;
    enum framing framing;
    int address;
};

/* The names of the command line: "rtu", "ascii", "tcp", "vzlet-232" and so on. */
const char *framing_name(enum framing framing);
bool framing_parse(const char *name, enum framing *out);
/* "none", "even", "odd". */
const char *parity_name(enum parity parity);
bool parity_parse(const char *name, enum parity *out);
/* "8N1". Parsing leaves the rate alone. */
void line_format_name(const struct line_settings *line, char out[4]);
bool line_format_parse(const char *name, struct line_settings *line);
bool line_equal(const struct line_settings *left, const struct line_settings *right);
/* The time that so many bytes take on the wire. */
int64_t line_time_us(const struct line_settings *line, size_t bytes);

#endif
