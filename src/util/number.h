/* Strict conversion between numbers and text. LC_NUMERIC stays "C" throughout the program. */
#ifndef METERCONF_UTIL_NUMBER_H
#define METERCONF_UTIL_NUMBER_H

#include <stdbool.h>
#include <stddef.h>

#define NUMBER_TEXT_MAX 48

/* The bytes of the minus that starts the text, which a word processor may have made a dash; or 0.
 */
size_t number_minus_length(const char *text);
/* A finite decimal number with a point or a comma, or a whole number as 0x1F. */
bool number_parse(const char *text, double *out);
/* A whole number within min…max, in decimal or as 0x1F. 010 is ten. */
bool number_parse_int(const char *text, long long min, long long max, long long *out);
/* The shortest text that reads back as the same number, with no exponent at ordinary sizes. */
void number_format(char out[NUMBER_TEXT_MAX], double number);
/* The double with the fewest digits that rounds to this float: 0.1f gives 0.1. */
double number_from_float(float number);

#endif
