/* The clocks, and the computer's own zone. */
#include "os/clock.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "os/system.h"

int64_t monotonic_us(void)
{
    struct timespec now;
    clock_gettime(CLOCK_BOOTTIME, &now);
    return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

double utc_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

char *system_zone_file(const char *name)
{
    const char *folder = getenv("TZDIR");
    if (*name == '/')
        return mem_strdup(name);
    return mem_printf("%s/%s", folder && *folder ? folder : "/usr/share/zoneinfo", name);
}

/* TZ may also spell out a rule, such as MSK-3. */
const char *system_zone_name(void)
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

int system_zone_offset_s(int64_t utc)
{
    struct tm local = {0};
    localtime_r(&(time_t){(time_t)utc}, &local);
    return (int)local.tm_gmtoff;
}
