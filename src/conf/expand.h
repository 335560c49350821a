/* Templates and repeats, shared by descriptors, forms and the files beside them. */
#ifndef METERCONF_CONF_EXPAND_H
#define METERCONF_CONF_EXPAND_H

#include "conf/ini.h"

#define EXPAND_REPEAT_MAX 4096     /* copies of one section */
#define EXPAND_SECTIONS_MAX 100000 /* sections in all, after expansion */
#define EXPAND_BYTES_MAX (64 << 20)

/* Rewrites the sections in place:
 *
 *   like = a, b             takes the keys it lacks from [template a], then [template b]
 *   repeat = s=1..3, n=1..4 makes a copy for each combination; the last variable runs fastest
 *   each.channel = 1, 0, 2  gives {channel} one item per copy
 *   interleave = yes        puts each copy after the same copy of the section before
 *   {400012 + n}            in the header, a key or a value, becomes the expression's result
 *   key{k=1..3} = ...       makes one key for each k, in a single section
 *
 * {{ and }} stand for plain braces. Templates and these keys are gone afterwards. */
enum status ini_expand(struct ini *ini, struct error *error);

#endif
