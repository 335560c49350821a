#include "job/archive/archive.h"

#include <stdlib.h>
#include <string.h>

#include "util/number.h"
#include "util/walltime.h"

#define LAST_MAX 1000000000
#define DAY_S 86400
#define DATE_LENGTH 10

static enum status parse_time(struct range_limit given, int64_t *out, struct error *error)
{
    if (!given.text)
        return STATUS_OK;
    if (!walltime_parse(given.text, out))
        return FAIL(error, STATUS_INVALID,
                    _("\"%s\" needs a date such as 2026-01-15 or 2026-01-15T12:00, not \"%s\"."),
                    given.name, given.text);
    *out = *out > 0 ? *out : 1; /* 0 would mean no limit */
    return STATUS_OK;
}

static bool has_time_of_day(const char *text)
{
    return strchr(text, ':') != NULL;
}

static enum status parse_through(struct range_limit given, int64_t *end, struct error *error)
{
    if (!given.text)
        return STATUS_OK;
    if (has_time_of_day(given.text) || !walltime_parse(given.text, end) || *end < 0)
        return FAIL(error, STATUS_INVALID,
                    _("\"%s\" needs a whole day such as 2026-01-31 or 31.01.2026, not \"%s\"."),
                    given.name, given.text);
    *end += DAY_S;
    return STATUS_OK;
}

/* The end of that day of the month that starts at `first`, or of its last day if it is shorter. */
static int64_t end_of_day(int64_t first, long long day)
{
    int64_t next = period_step(PERIOD_MONTH, first, 1);
    return first + day * DAY_S < next ? first + day * DAY_S : next;
}

static enum status parse_month(const struct range_request *request, struct archive_range *out,
                               struct error *error)
{
    const char *text = request->month.text;
    char *date = strchr(text, '.') ? mem_printf("01.%s", text) : mem_printf("%s-01", text);
    int64_t first;
    bool parsed = !has_time_of_day(text) && walltime_parse(date, &first) && first > 31LL * DAY_S;
    free(date);
    if (!parsed)
        return FAIL(error, STATUS_INVALID,
                    _("\"%s\" needs a month such as 2026-11 or 11.2026, not \"%s\"."),
                    request->month.name, text);
    long long day = 31;
    if (request->report_day.text && !number_parse_int(request->report_day.text, 1, 31, &day))
        return FAIL(error, STATUS_INVALID, _("\"%s\" needs a day from 1 to 31, not \"%s\"."),
                    request->report_day.name, request->report_day.text);
    out->from = end_of_day(period_step(PERIOD_MONTH, first, -1), day);
    out->to = end_of_day(first, day);
    return STATUS_OK;
}

static enum status check_apart(struct range_limit one, struct range_limit other,
                               struct error *error)
{
    if (!one.text || !other.text)
        return STATUS_OK;
    return FAIL(error, STATUS_INVALID, _("Give either %s or %s."), one.name, other.name);
}

static enum status check_combination(const struct range_request *request, struct error *error)
{
    if (request->report_day.text && !request->month.text)
        return FAIL(error, STATUS_INVALID, _("%s needs %s."), request->report_day.name,
                    request->month.name);
    bool clash = check_apart(request->month, request->from, error) ||
                 check_apart(request->month, request->to, error) ||
                 check_apart(request->month, request->through, error) ||
                 check_apart(request->to, request->through, error);
    return clash ? STATUS_INVALID : STATUS_OK;
}

static bool is_whole_months(int64_t from, int64_t to)
{
    struct civil_time first = walltime_to_civil(from), last = walltime_to_civil(to);
    int64_t months = (last.year - first.year) * 12LL + last.month - first.month;
    return months > 0 && period_step(PERIOD_MONTH, from, months) == to;
}

/* In these two cases the user most likely takes the last day to be included. */
static enum status check_to(const struct range_request *request, const struct archive_range *range,
                            struct error *error)
{
    char day[WALLTIME_TEXT_MAX];
    walltime_format(day, range->to, 'T');
    day[DATE_LENGTH] = '\0';
    if (range->from == range->to)
        return FAIL(error, STATUS_INVALID,
                    _("%s leaves out its own time, so this range is empty. For that whole day, "
                      "give %s %s."),
                    request->to.name, request->through.name, day);
    if (!has_time_of_day(request->to.text) && is_whole_months(range->from, range->to + DAY_S))
        return FAIL(error, STATUS_INVALID,
                    _("%s leaves out its own day, so this range is one day short of whole months. "
                      "To include that day, give %s %s. To leave it out, give %s %sT00:00."),
                    request->to.name, request->through.name, day, request->to.name, day);
    return STATUS_OK;
}

static enum status parse_dates(const struct range_request *request, struct archive_range *out,
                               struct error *error)
{
    if (parse_time(request->from, &out->from, error) || parse_time(request->to, &out->to, error) ||
        parse_through(request->through, &out->to, error))
        return STATUS_INVALID;
    if (!out->from || !out->to)
        return STATUS_OK;
    if (out->from > out->to || (request->through.text && out->from == out->to))
        return FAIL(error, STATUS_INVALID, _("\"%s\" is later than \"%s\". Swap them."),
                    request->from.name,
                    request->to.text ? request->to.name : request->through.name);
    return request->to.text ? check_to(request, out, error) : STATUS_OK;
}

enum status range_parse(const struct range_request *request, struct archive_range *out,
                        struct error *error)
{
    struct archive_range range = {0};
    long long count = 0;
    if (check_combination(request, error) ||
        (request->month.text ? parse_month : parse_dates)(request, &range, error))
        return STATUS_INVALID;
    if (request->last.text && !number_parse_int(request->last.text, 1, LAST_MAX, &count))
        return FAIL(error, STATUS_INVALID, _("\"%s\" needs a count of records, not \"%s\"."),
                    request->last.name, request->last.text);
    range.last = (size_t)count;
    *out = range;
    return STATUS_OK;
}
