#include "util/local.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "util/i18n.h"
#include "util/number.h"
#include "util/walltime.h"

#define FIXED_POINT_BELOW 1e15
#define DECIMALS_MAX 15

static enum reader output_reader = READER_PROGRAM;
static _Thread_local enum reader present_reader;

void local_set_output_reader(enum reader reader)
{
    output_reader = reader;
}

enum reader local_write_for(enum reader reader)
{
    enum reader before = present_reader;
    present_reader = reader;
    return before;
}

bool local_is_russian(void)
{
    enum reader reader = present_reader == READER_OF_OUTPUT ? output_reader : present_reader;
    return reader == READER_PERSON && i18n_language() == LANGUAGE_RU;
}

static struct local_words with_local_point(struct local_words words)
{
    char *point = strchr(words.text, '.');
    if (point && local_is_russian())
        *point = ',';
    return words;
}

struct local_words local_fixed(double number, int decimals)
{
    if (isnan(number))
        return (struct local_words){"—"};
    if (fabs(number) >= FIXED_POINT_BELOW)
        return local_exact(number);
    struct local_words words;
    snprintf(words.text, sizeof words.text, "%.*f",
             decimals < DECIMALS_MAX ? decimals : DECIMALS_MAX, number);
    if (!words.text[strspn(words.text, "-0.")] && *words.text == '-')
        memmove(words.text, words.text + 1, strlen(words.text));
    return with_local_point(words);
}

struct local_words local_exact(double number)
{
    struct local_words words;
    _Static_assert(sizeof words.text >= NUMBER_TEXT_MAX, "number_format() fills it");
    number_format(words.text, number + 0.0);
    return with_local_point(words);
}

struct local_words local_second(int64_t time)
{
    struct local_words words;
    walltime_format(words.text, time, ' ');
    return words;
}

struct local_words local_minute(int64_t time)
{
    struct local_words words = local_second(time);
    *strrchr(words.text, ':') = '\0';
    return words;
}

struct local_words local_date(int64_t time)
{
    struct local_words words = local_second(time);
    *strchr(words.text, ' ') = '\0';
    return words;
}
