/* Dates of verification: which are near, and which cannot be. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "job/sites/sites.h"
#include "util/walltime.h"

#define DAY_S 86400
#define DIGITS "0123456789"

static int compare_dues(const void *left_item, const void *right_item)
{
    const struct due *left = left_item, *right = right_item;
    if (left->days != right->days)
        return left->days < right->days ? -1 : 1;
    if (left->card != right->card)
        return left->card < right->card ? -1 : 1;
    return strcmp(left->instrument->name, right->instrument->name);
}

size_t sites_due(const struct card *cards, size_t count, int64_t now, int within_days,
                 struct due **out)
{
    size_t found = 0;
    *out = NULL;
    for (size_t i = 0; i < count; i++) {
        for (size_t k = 0; k < cards[i].instrument_count; k++) {
            const struct instrument *instrument = &cards[i].instruments[k];
            int64_t day;
            if (!walltime_parse(instrument->values[INSTRUMENT_VERIFY_BY], &day) ||
                day / DAY_S - now / DAY_S > within_days)
                continue;
            *out = mem_grow(*out, found, sizeof **out);
            (*out)[found++] = (struct due){&cards[i], instrument, (int)(day / DAY_S - now / DAY_S)};
        }
    }
    if (found)
        qsort(*out, found, sizeof **out, compare_dues);
    return found;
}

struct card_words due_words(int days)
{
    struct card_words words;
    if (days < 0)
        snprintf(words.text, sizeof words.text,
                 ngettext("expired %d day ago", "expired %d days ago", (unsigned)-days), -days);
    else if (days > 0)
        snprintf(words.text, sizeof words.text,
                 ngettext("%d day left", "%d days left", (unsigned)days), days);
    else
        snprintf(words.text, sizeof words.text, "%s", _("the last day is today"));
    return words;
}

struct card_words due_sentence(const struct due *due)
{
    struct card_words words;
    snprintf(words.text, sizeof words.text, _("Verification (%.400s) until %.40s: %.200s."),
             instrument_label(due->instrument->name).text,
             instrument_value(due->instrument, INSTRUMENT_VERIFY_BY).text,
             due_words(due->days).text);
    return words;
}

static bool is_day(int year, int month, int day)
{
    int64_t time;
    return walltime_from_civil(&(struct civil_time){.year = year, .month = month, .day = day},
                               &time);
}

/* Whether three numbers, such as 31.02.2025, are meant for a date and are none. */
static bool is_false_date(const char *text, size_t length)
{
    int numbers[3];
    size_t digits[3];
    const char *at = text;
    char mark = text[strspn(text, DIGITS)];
    for (int i = 0; i < 3; i++) {
        digits[i] = strspn(at, DIGITS);
        if (!digits[i] || digits[i] > 4 || (i < 2 && (!mark || at[digits[i]] != mark)))
            return false;
        numbers[i] = (int)strtoll(at, NULL, 10);
        at += digits[i] + (i < 2);
    }
    if (at != text + length || digits[1] > 2)
        return false;
    if (digits[0] == 4)
        return digits[2] <= 2 && !is_day(numbers[0], numbers[1], numbers[2]);
    /* With a short year it may as well be the number of a certificate. */
    bool is_short = digits[2] == 2 && numbers[0] <= 31 && numbers[1] <= 12;
    if (digits[0] > 2 || (digits[2] != 4 && !is_short))
        return false;
    int year = numbers[2] + (is_short ? 2000 : 0);
    return !is_day(year, numbers[1], numbers[0]) &&
           (mark != '/' || !is_day(year, numbers[0], numbers[1]));
}

enum status sites_check_dates(const char *name, const char *text, struct error *error)
{
    for (text += strcspn(text, DIGITS); *text; text += strcspn(text, DIGITS)) {
        char mark = text[strspn(text, DIGITS)];
        size_t length = strspn(text, mark == '-'   ? DIGITS "-"
                                     : mark == '/' ? DIGITS "/"
                                                   : DIGITS ".");
        length -= !strchr(DIGITS, text[length - 1]);
        if (is_false_date(text, length))
            return FAIL(error, STATUS_INVALID, _("%s: there is no such day as %.*s."), name,
                        (int)length, text);
        text += length;
    }
    return STATUS_OK;
}
