/* Stored values and their bytes. */
#ifndef METERCONF_MODEL_CODEC_H
#define METERCONF_MODEL_CODEC_H

#include <stdint.h>

#include "model/model.h"

#define EXACT_WHOLE_MAX 9007199254740991.0 /* above it, a double skips whole numbers */

/* `bytes` holds format->size bytes. The result is not scaled. An impossible date or BCD digit,
 * NaN or an infinity gives VALUE_NONE; a float comes back as number_from_float() gives it. */
struct value codec_decode(const struct format *format, const uint8_t *bytes);
/* Changes only the bits that are the value's own. False if it does not fit. */
bool codec_encode(const struct format *format, const struct value *stored, uint8_t *bytes);
/* True if other values may share its registers, so that it is read, modified and written. */
bool codec_is_partial(const struct param *param);
/* Sets, in format->size bytes, the bits that are the value's own, and clears the others. */
void codec_mask(const struct format *format, uint8_t *mask);
/* True for the encodings that hold whole numbers and are not times. */
bool codec_is_integer(const struct format *format);
/* True for the times that have a `layout`. */
bool codec_has_layout(const struct format *format);
/* The lowest and highest stored number. */
void codec_limits(const struct format *format, double *min, double *max);
/* Drops the noise that binary arithmetic leaves on a decimal: 2270 × 0.01 gives 22.7. */
double codec_tidy(double number);
/* The same for a sum, whose noise is that of its greater term: 273.16 - 273.15 gives 0.01. */
double codec_sum(double left, double right);

#endif
