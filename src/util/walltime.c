#include "util/walltime.h"

#include <stdio.h>
#include <string.h>

#include "util/local.h"

#define DAY_S 86400
#define SPACES " \t\n\v\f\r"

/* The calendar repeats every 400 years. Counted from 1 March, a year has its leap day last, and
 * every five months have 153 days. */
#define ERA_DAYS 146097
#define DAYS_BEFORE_1970 719468 /* from 0000-03-01 */

static int64_t floor_divide(int64_t number, int64_t by)
{
    return number / by - (number % by < 0);
}

static int64_t days_before_march(int64_t year)
{
    return year * 365 + floor_divide(year, 4) - floor_divide(year, 100) + floor_divide(year, 400);
}

bool walltime_from_civil(const struct civil_time *civil, int64_t *out)
{
    int64_t month = ((int64_t)civil->month + 9) % 12;
    int64_t days = days_before_march((int64_t)civil->year - (civil->month < 3)) +
                   (153 * month + 2) / 5 + civil->day - 1 - DAYS_BEFORE_1970;
    int64_t time = ((days * 24 + civil->hour) * 60 + civil->minute) * 60 + civil->second;
    /* 31 April comes back as 1 May. */
    struct civil_time back = walltime_to_civil(time);
    if (memcmp(&back, civil, sizeof back) != 0)
        return false;
    *out = time;
    return true;
}

struct civil_time walltime_to_civil(int64_t time)
{
    int64_t days = floor_divide(time, DAY_S) + DAYS_BEFORE_1970;
    int second = (int)((time % DAY_S + DAY_S) % DAY_S);
    int64_t year = floor_divide(days * 400, ERA_DAYS) + 1;
    while (days_before_march(year) > days)
        year--;
    int day = (int)(days - days_before_march(year)), month = (5 * day + 2) / 153;
    return (struct civil_time){(int)(year + (month > 9)),
                               (month + 2) % 12 + 1,
                               day - (153 * month + 2) / 5 + 1,
                               second / 3600,
                               second / 60 % 60,
                               second % 60};
}

void walltime_format(char out[WALLTIME_TEXT_MAX], int64_t time, char separator)
{
    struct civil_time civil = walltime_to_civil(time);
    if (separator == ' ' && local_is_russian())
        snprintf(out, WALLTIME_TEXT_MAX, "%02d.%02d.%04d %02d:%02d:%02d", civil.day, civil.month,
                 civil.year, civil.hour, civil.minute, civil.second);
    else
        snprintf(out, WALLTIME_TEXT_MAX, "%04d-%02d-%02d%c%02d:%02d:%02d", civil.year, civil.month,
                 civil.day, separator, civil.hour, civil.minute, civil.second);
}

/* Takes `mark`, unless it is 0, then any spaces and up to so many digits. */
static bool scan(const char **text, char mark, int digits_max, int *out)
{
    if (mark && **text != mark)
        return false;
    const char *start = *text + (mark != 0);
    start += strspn(start, SPACES);
    const char *at = start;
    int number = 0;
    while (at - start < digits_max && *at >= '0' && *at <= '9')
        number = number * 10 + (*at++ - '0');
    if (at == start)
        return false;
    *out = number;
    *text = at;
    return true;
}

static bool scan_date(const char **text, struct civil_time *civil)
{
    const char *start = *text;
    if (scan(text, 0, 4, &civil->year) && scan(text, '-', 2, &civil->month) &&
        scan(text, '-', 2, &civil->day))
        return true;
    *text = start;
    return scan(text, 0, 2, &civil->day) && scan(text, '.', 2, &civil->month) &&
           scan(text, '.', 4, &civil->year);
}

bool walltime_parse(const char *text, int64_t *out)
{
    struct civil_time civil = {0};
    /* A year of two digits could be a day, or of any century. */
    if (!scan_date(&text, &civil) || civil.year < 1900)
        return false;
    if (scan(&text, *text == 'T' ? 'T' : '\0', 2, &civil.hour)) {
        if (!scan(&text, ':', 2, &civil.minute))
            return false;
        scan(&text, ':', 2, &civil.second);
    }
    return !text[strspn(text, SPACES)] && walltime_from_civil(&civil, out);
}
