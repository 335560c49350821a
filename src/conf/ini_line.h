/* The pre-scan of an INI text: its logical lines, without comments, continuations and quotes. */
#ifndef METERCONF_CONF_INI_LINE_H
#define METERCONF_CONF_INI_LINE_H

#include <stdbool.h>

#include "util/strbuf.h"

#define INI_NAME_MAX 160   /* bytes in a key or a header */
#define INI_PIECES_MAX 256 /* lines that backslashes join into one */

enum ini_line_kind {
    INI_LINE_HEADER,
    INI_LINE_ENTRY,
    INI_LINE_BAD,
};

/* The strings last until the next line is scanned. */
struct ini_line {
    enum ini_line_kind kind;
    int number;
    const char *name; /* the header or the key */
    const char *value;
    const char *comment; /* after an entry's value, without its sign */
    const char *problem;
};

/* Starts zeroed but for `at`. The caller frees `text`. */
struct ini_scanner {
    const char *at;
    int lines_read;
    struct strbuf text;
    char problem[256];
};

/* Passes over blank lines and comments. False at the end. */
bool ini_line_next(struct ini_scanner *scanner, struct ini_line *line);

#endif
