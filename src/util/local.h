/* Numbers and dates as the reader spells them. In Russian, screens and paper have 29.12.2026 and
 * 71,35. Files for programs, JSON and pipes have 2026-12-29 and 71.35 in every language. */
#ifndef METERCONF_UTIL_LOCAL_H
#define METERCONF_UTIL_LOCAL_H

#include <stdbool.h>
#include <stdint.h>

enum reader {
    READER_OF_OUTPUT, /* whoever reads the screen or standard output */
    READER_PERSON,
    READER_PROGRAM,
};

struct local_words {
    char text[48];
};

/* Once, before any thread starts. */
void local_set_output_reader(enum reader reader);
/* Says whom this thread writes for. Pass the result back when the file or page is done. */
enum reader local_write_for(enum reader reader);
/* True if numbers take a comma, and dates start with the day. */
bool local_is_russian(void);

/* With so many decimals, and no minus before a zero. "—" for NaN. */
struct local_words local_fixed(double number, int decimals);
/* With as many digits as tell it from any other number. */
struct local_words local_exact(double number);
/* A wall time's day; its day, hour and minute; and those with the second. */
struct local_words local_date(int64_t time);
struct local_words local_minute(int64_t time);
struct local_words local_second(int64_t time);

#endif
