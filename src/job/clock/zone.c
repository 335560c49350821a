/* The site's time zone. The C library takes a zone that it does not know for UTC, so we check. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "job/clock/clock.h"
#include "os/file.h"
#include "util/text.h"

#define ZONE_FOLDER "/usr/share/zoneinfo"
#define ZONE_MAGIC "TZif"
#define OFFSET_HOURS_MAX 14

static bool zone_exists(const char *name)
{
    if (strcmp(name, "UTC") == 0)
        return true;
    const char *folder = getenv("TZDIR");
    char *path = *name == '/' ? mem_strdup(name)
                              : mem_printf("%s/%s", folder && *folder ? folder : ZONE_FOLDER, name);
    FILE *file = file_open(path, "r");
    free(path);
    if (!file)
        return false;
    char magic[sizeof ZONE_MAGIC] = "";
    bool read = fread(magic, strlen(ZONE_MAGIC), 1, file) == 1;
    fclose(file);
    return read && strcmp(magic, ZONE_MAGIC) == 0;
}

/* POSIX counts its offsets westwards, so "+05:00" becomes "UTC-05:00". */
static bool offset_to_rule(const char *text, char *out, size_t size)
{
    struct tm parts = {0};
    if (*text != '+' && *text != '-')
        return false;
    const char *rest = strptime(text + 1, strchr(text, ':') ? "%H:%M" : "%H", &parts);
    if (!rest || *rest || parts.tm_hour > OFFSET_HOURS_MAX)
        return false;
    snprintf(out, size, "<%c%02d%02d>%c%02d:%02d", *text, parts.tm_hour, parts.tm_min,
             *text == '+' ? '-' : '+', parts.tm_hour, parts.tm_min);
    return true;
}

enum status clock_use_zone(const char *name, struct error *error)
{
    char rule[64];
    bool is_offset = offset_to_rule(name, rule, sizeof rule);
    if (!is_offset && (*name == '/' || !zone_exists(name)))
        return FAIL(error, STATUS_INVALID,
                    _("There is no time zone \"%s\". Give a name such as Asia/Yekaterinburg, or "
                      "an offset such as +05:00."),
                    name);
    setenv("TZ", is_offset ? rule : name, 1);
    tzset();
    return STATUS_OK;
}

/* "" if the system's own zone holds, or TZ spells out a rule such as MSK-3. */
static const char *zone_name(void)
{
    const char *name = getenv("TZ");
    if (!name)
        return "";
    name += *name == ':';
    const char *offset =
        name + strspn(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz");
    bool is_rule = *name == '<' || isdigit((unsigned char)offset[*offset == '+' || *offset == '-']);
    return is_rule ? "" : name;
}

enum status clock_check_zone(struct error *error)
{
    const char *name = zone_name();
    if (!*name || zone_exists(name))
        return STATUS_OK;
    return FAIL(error, STATUS_INVALID,
                _("TZ is \"%s\", which this computer does not know as a time zone. Correct it, or "
                  "give the site's zone with --tz."),
                name);
}

struct clock_words clock_zone_words(void)
{
    time_t now = time(NULL);
    struct tm local = {0};
    localtime_r(&now, &local);
    long minutes = labs(local.tm_gmtoff) / 60;
    const char *name = strcmp(zone_name(), "UTC") == 0 ? "" : zone_name();
    char *text = mem_printf("%s%sUTC%c%02ld:%02ld", name, *name ? ", " : "",
                            local.tm_gmtoff < 0 ? '-' : '+', minutes / 60, minutes % 60);
    struct clock_words words;
    text_copy(words.text, sizeof words.text, text);
    text_sanitize(words.text);
    free(text);
    return words;
}
