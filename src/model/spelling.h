/* Labels and units as people type them. */
#ifndef METERCONF_MODEL_SPELLING_H
#define METERCONF_MODEL_SPELLING_H

#include <stdbool.h>

/* The text after the spaces, of any width, that it starts with. */
const char *spelling_skip_spaces(const char *text);
/* Ignores letter case, spaces and the point of an abbreviation. Takes ² for 2, a dash for a hyphen,
 * a decimal comma for a point, and a Cyrillic letter for the Latin one that looks the same. */
bool spelling_same(const char *left, const char *right);
/* True if `words` stand in the text with no letter or digit next to them, in any letter case. */
bool spelling_mentions(const char *text, const char *words);

#endif
