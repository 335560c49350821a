/* What the fuzz targets share. */
#ifndef METERCONF_FUZZ_SUPPORT_H
#define METERCONF_FUZZ_SUPPORT_H

#include <stdint.h>

#include "model/load/catalog.h"
#include "model/values.h"

/* libFuzzer calls it with each input. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define REQUIRE(condition) ((condition) ? (void)0 : fuzz_fail(#condition, __FILE__, __LINE__))
_Noreturn void fuzz_fail(const char *condition, const char *file, int line);

/* An input that is used up from the front, and then gives zeros. */
struct input {
    const uint8_t *data;
    size_t size;
};

uint8_t input_byte(struct input *input);
void input_bytes(struct input *input, uint8_t *out, size_t count);

/* A file in memory with these bytes. The next call replaces it. */
const char *fuzz_file(const uint8_t *data, size_t size);
/* The shipped models, each loaded once. `choice` picks one, whatever its value. */
const struct catalog *fuzz_catalog(void);
const struct model *fuzz_model(size_t choice);

/* Requires valid UTF-8 with no control character. */
void require_harmless(const char *text);
/* Puts a parameter's value into words as the screens do, and requires them to be harmless. */
void require_showable(const struct values *values, const struct param *param);

#endif
