#include "util/number.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "util/text.h"

#define DIGITS "0123456789"

/* strtod() alone would take "inf", "nan" and hexadecimal fractions. */
static bool is_number(const char *text)
{
    text += *text == '-' || *text == '+';
    if (text[0] == '0' && (text[1] == 'x' || text[1] == 'X'))
        return text[2] && !text[2 + strspn(text + 2, DIGITS "abcdefABCDEF")];
    return *text && !text[strspn(text, DIGITS ".eE+-")];
}

size_t number_minus_length(const char *text)
{
    static const char *const signs[] = {"-", "−", "–"};
    for (size_t i = 0; i < sizeof signs / sizeof *signs; i++)
        if (*text == *signs[i] && strncmp(text, signs[i], strlen(signs[i])) == 0)
            return strlen(signs[i]);
    return 0;
}

bool number_parse(const char *text, double *out)
{
    char copy[128];
    if (strlen(text) >= sizeof copy)
        return false;
    text_copy(copy, sizeof copy, text);
    char *start = text_trim(copy);
    size_t minus = number_minus_length(start);
    if (minus) {
        start += minus - 1;
        *start = '-';
    }
    char *comma = strchr(start, ',');
    if (comma)
        *comma = '.';
    if (!is_number(start))
        return false;
    char *end = NULL;
    double number = strtod(start, &end);
    if (*end || !isfinite(number))
        return false;
    *out = number == 0 ? 0 : number;
    return true;
}

bool number_parse_int(const char *text, long long min, long long max, long long *out)
{
    double number = 0;
    if (!number_parse(text, &number) || number != floor(number) || fabs(number) > 0x1p53 ||
        number < (double)min || number > (double)max)
        return false;
    *out = (long long)number;
    return true;
}

void number_format(char out[NUMBER_TEXT_MAX], double number)
{
    if (number == floor(number) && fabs(number) < 1e17) {
        snprintf(out, NUMBER_TEXT_MAX, "%lld", (long long)number);
        return;
    }
    /* %g drops trailing zeros, so 15 digits also give every shorter form. */
    int digits = 15;
    for (;; digits++) {
        snprintf(out, NUMBER_TEXT_MAX, "%.*g", digits, number);
        if (digits == 17 || strtod(out, NULL) == number)
            break;
    }
    const char *mark = strchr(out, 'e');
    long long exponent = mark ? strtoll(mark + 1, NULL, 10) : 0;
    if (exponent < 0 && exponent >= -9) {
        const char *point = strchr(out, '.');
        int decimals = (point ? (int)(mark - point) - 1 : 0) - (int)exponent;
        snprintf(out, NUMBER_TEXT_MAX, "%.*f", decimals, number);
    }
}

double number_from_float(float number)
{
    char text[NUMBER_TEXT_MAX];
    for (int digits = 6; digits <= 9; digits++) {
        snprintf(text, sizeof text, "%.*g", digits, number);
        double shorter = strtod(text, NULL);
        if ((float)shorter == number)
            return shorter;
    }
    return number;
}
