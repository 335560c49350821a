/* The C library knows one zone for the whole process, and on Windows no names, so named zones are
 * read here from the tz database's files (RFC 8536). */
#include "os/zone.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "os/clock.h"
#include "os/file.h"
#include "os/system.h"
#include "util/i18n.h"
#include "util/text.h"
#include "util/walltime.h"

#define HOUR_S 3600
#define DAY_S 86400
#define OFFSET_HOURS_MAX 14
#define FILE_BYTES_MAX (1 << 20)
#define HEADER_BYTES 44
#define TYPE_BYTES 6

/* "M3.5.0/2": the last Sunday of March at 02:00. */
struct yearly_change {
    int month, week, weekday, time_s;
};

/* What holds after the last listed change. */
struct rule {
    int winter_s, summer_s;
    struct yearly_change start, end; /* of summer time; month 0 if there is none */
};

struct zone {
    char *name; /* "" for a plain offset */
    int first_offset_s;
    struct change {
        int64_t utc;
        int offset_s;
    } * changes;
    size_t change_count;
    struct rule rule;
};

static bool skip(const char **at, char mark)
{
    bool found = **at == mark;
    *at += found;
    return found;
}

static bool scan_number(const char **at, int digits_max, int max, int *out)
{
    const char *start = *at;
    for (*out = 0; *at - start < digits_max && isdigit((unsigned char)**at); ++*at)
        *out = *out * 10 + (**at - '0');
    return *at > start && *out <= max;
}

/* [+-]H[:MM[:SS]] */
static bool scan_time(const char **at, int *out_s)
{
    int sign = skip(at, '-') ? -1 : 1, hours = 0, minutes = 0, seconds = 0;
    skip(at, '+');
    if (!scan_number(at, 3, 167, &hours) || (skip(at, ':') && !scan_number(at, 2, 59, &minutes)) ||
        (skip(at, ':') && !scan_number(at, 2, 59, &seconds)))
        return false;
    *out_s = sign * (hours * HOUR_S + minutes * 60 + seconds);
    return true;
}

static bool skip_abbreviation(const char **at)
{
    const char *start = *at;
    if (skip(at, '<')) {
        *at += strcspn(*at, ">");
        return skip(at, '>');
    }
    while (isalpha((unsigned char)**at))
        ++*at;
    return *at > start;
}

static bool scan_change(const char **at, struct yearly_change *out)
{
    out->time_s = 2 * HOUR_S;
    return skip(at, ',') && skip(at, 'M') && scan_number(at, 2, 12, &out->month) && out->month &&
           skip(at, '.') && scan_number(at, 1, 5, &out->week) && out->week && skip(at, '.') &&
           scan_number(at, 1, 6, &out->weekday) && (!skip(at, '/') || scan_time(at, &out->time_s));
}

/* "CET-1CEST,M3.5.0,M10.5.0/3\n". Its offsets count westwards. */
static bool parse_rule(const char *at, struct rule *rule)
{
    int west_s = 0;
    if (!skip_abbreviation(&at) || !scan_time(&at, &west_s))
        return false;
    rule->winter_s = -west_s;
    if (*at == '\n')
        return true;
    west_s -= HOUR_S;
    if (!skip_abbreviation(&at) || (*at != ',' && !scan_time(&at, &west_s)))
        return false;
    rule->summer_s = -west_s;
    return scan_change(&at, &rule->start) && scan_change(&at, &rule->end) && *at == '\n';
}

static int64_t wall_time_of(const struct yearly_change *change, int year)
{
    int64_t first = 0;
    walltime_from_civil(&(struct civil_time){year, change->month, 1, 0, 0, 0}, &first);
    int first_weekday = (int)((first / DAY_S % 7 + 11) % 7); /* 1970 began on a Thursday */
    int64_t days = (change->weekday - first_weekday + 7) % 7 + (change->week - 1) * 7;
    if (walltime_to_civil(first + days * DAY_S).month != change->month)
        days -= 7;
    return first + days * DAY_S + change->time_s;
}

static int rule_offset_s(const struct rule *rule, int64_t utc)
{
    if (!rule->start.month)
        return rule->winter_s;
    int year = walltime_to_civil(utc + rule->winter_s).year;
    int64_t start = wall_time_of(&rule->start, year) - rule->winter_s;
    int64_t end = wall_time_of(&rule->end, year) - rule->summer_s;
    bool summer = start < end ? utc >= start && utc < end : utc >= start || utc < end;
    return summer ? rule->summer_s : rule->winter_s;
}

static uint64_t big_endian(const uint8_t *bytes, int count)
{
    uint64_t number = 0;
    for (int i = 0; i < count; i++)
        number = number << 8 | bytes[i];
    return number;
}

/* The counts of a header, in their order. */
enum {
    UT_FLAGS,
    STANDARD_FLAGS,
    LEAPS,
    CHANGES,
    TYPES,
    LETTERS
};

static uint64_t count_of(const uint8_t *header, size_t what)
{
    return big_endian(header + 20 + 4 * what, 4);
}

/* The size of a header with its data, or 0 if they are not whole. */
static size_t block_size(const uint8_t *header, size_t room, uint64_t time_bytes)
{
    if (room < HEADER_BYTES || memcmp(header, "TZif", 4) != 0 || header[4] < '2')
        return 0;
    uint64_t size = HEADER_BYTES + count_of(header, CHANGES) * (time_bytes + 1) +
                    count_of(header, TYPES) * TYPE_BYTES + count_of(header, LETTERS) +
                    count_of(header, LEAPS) * (time_bytes + 4) + count_of(header, STANDARD_FLAGS) +
                    count_of(header, UT_FLAGS);
    return size < room && count_of(header, TYPES) ? (size_t)size : 0;
}

/* A block with 32-bit times, one with 64-bit times, and the rule. A zero follows the bytes. */
static bool parse_file(struct zone *zone, const uint8_t *bytes, size_t count)
{
    size_t old_size = block_size(bytes, count, 4);
    const uint8_t *header = bytes + old_size;
    size_t size = old_size ? block_size(header, count - old_size, 8) : 0;
    if (!size || header[size] != '\n')
        return false;
    zone->change_count = (size_t)count_of(header, CHANGES);
    zone->changes = mem_alloc(zone->change_count, sizeof *zone->changes);
    const uint8_t *times = header + HEADER_BYTES, *kinds = times + 8 * zone->change_count;
    const uint8_t *types = kinds + zone->change_count;
    zone->first_offset_s = (int32_t)big_endian(types, 4);
    for (size_t i = 0; i < zone->change_count; i++) {
        if (kinds[i] >= count_of(header, TYPES))
            return false;
        zone->changes[i].utc = (int64_t)big_endian(times + 8 * i, 8);
        zone->changes[i].offset_s = (int32_t)big_endian(types + (size_t)kinds[i] * TYPE_BYTES, 4);
    }
    /* With an empty rule, the last offset stays. */
    const char *rule = (const char *)header + size + 1;
    zone->rule.winter_s =
        zone->change_count ? zone->changes[zone->change_count - 1].offset_s : zone->first_offset_s;
    return *rule == '\n' || parse_rule(rule, &zone->rule);
}

static bool load_file(struct zone *zone, const char *name)
{
    char *path = system_zone_file(name);
    uint8_t *bytes = NULL;
    size_t count = 0;
    bool loaded = file_size(path) > 0 &&
                  file_read(path, FILE_BYTES_MAX, &bytes, &count, NULL) == STATUS_OK &&
                  parse_file(zone, bytes, count);
    free(bytes);
    free(path);
    return loaded;
}

/* +H or +H:MM, eastwards. */
static bool parse_offset(const char *at, int *out_s)
{
    int sign = skip(&at, '+') ? 1 : skip(&at, '-') ? -1 : 0, hours = 0, minutes = 0;
    if (!sign || !scan_number(&at, 2, OFFSET_HOURS_MAX, &hours) ||
        (skip(&at, ':') && !scan_number(&at, 2, 59, &minutes)) || *at)
        return false;
    *out_s = sign * (hours * HOUR_S + minutes * 60);
    return true;
}

/* NULL if there is no such zone. */
static struct zone *find(const char *name)
{
    struct zone *zone = mem_alloc(1, sizeof *zone);
    bool is_offset = strcmp(name, "UTC") == 0 || parse_offset(name, &zone->rule.winter_s);
    zone->name = mem_strdup(is_offset ? "" : name);
    if (is_offset || load_file(zone, name))
        return zone;
    zone_free(zone);
    return NULL;
}

enum status zone_open(struct zone **out, const char *name, struct error *error)
{
    *out = file_is_absolute(name) ? NULL : find(name);
    if (*out)
        return STATUS_OK;
    return FAIL(error, STATUS_INVALID,
                _("There is no time zone \"%s\". Give a name such as Asia/Yekaterinburg, or "
                  "an offset such as +05:00."),
                name);
}

void zone_free(struct zone *zone)
{
    if (!zone)
        return;
    free(zone->changes);
    free(zone->name);
    free(zone);
}

enum status zone_check(const struct zone *zone, struct error *error)
{
    const char *name = zone ? "" : system_zone_name();
    if (!*name || strcmp(name, "UTC") == 0)
        return STATUS_OK;
    struct zone own = {0};
    bool known = load_file(&own, name);
    free(own.changes);
    if (known)
        return STATUS_OK;
    return FAIL(error, STATUS_INVALID,
                _("TZ is \"%s\", which this computer does not know as a time zone. Correct it, or "
                  "give the site's zone with --tz."),
                name);
}

int zone_offset_s(const struct zone *zone, int64_t utc)
{
    if (!zone)
        return system_zone_offset_s(utc);
    size_t passed = zone->change_count;
    while (passed && zone->changes[passed - 1].utc > utc)
        passed--;
    if (passed == zone->change_count)
        return rule_offset_s(&zone->rule, utc);
    return passed ? zone->changes[passed - 1].offset_s : zone->first_offset_s;
}

double zone_now(const struct zone *zone)
{
    double now = utc_now();
    return now + zone_offset_s(zone, (int64_t)floor(now));
}

void zone_describe(const struct zone *zone, char *out, size_t size)
{
    const char *name = zone ? zone->name : system_zone_name();
    if (strcmp(name, "UTC") == 0)
        name = "";
    int offset_s = zone_offset_s(zone, (int64_t)utc_now()), minutes = abs(offset_s) / 60;
    char *text = mem_printf("%s%sUTC%c%02d:%02d", name, *name ? ", " : "", offset_s < 0 ? '-' : '+',
                            minutes / 60, minutes % 60);
    text_copy(out, size, text);
    text_sanitize(out);
    free(text);
}
