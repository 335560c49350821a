/* The clocks, and the computer's own zone. The C runtime misreads TZ, so it is never asked. */
#include "os/win32/win32.h"

#include <stdlib.h>

#include "os/clock.h"
#include "os/paths.h"
#include "os/system.h"

#define TICKS_PER_S 10000000
#define S_FROM_1601_TO_1970 11644473600

int64_t monotonic_us(void)
{
    LARGE_INTEGER count, rate;
    QueryPerformanceCounter(&count);
    QueryPerformanceFrequency(&rate);
    return count.QuadPart / rate.QuadPart * 1000000 +
           count.QuadPart % rate.QuadPart * 1000000 / rate.QuadPart;
}

static int64_t ticks_since_1970(FILETIME time)
{
    return ((int64_t)time.dwHighDateTime << 32 | time.dwLowDateTime) -
           S_FROM_1601_TO_1970 * TICKS_PER_S;
}

double utc_now(void)
{
    FILETIME now;
    GetSystemTimePreciseAsFileTime(&now);
    return (double)ticks_since_1970(now) / TICKS_PER_S;
}

char *system_zone_file(const char *name)
{
    char *folder = paths_share("zoneinfo");
    char *path = mem_printf("%s/%s", folder, name);
    free(folder);
    return path;
}

const char *system_zone_name(void)
{
    return "";
}

int system_zone_offset_s(int64_t utc)
{
    uint64_t ticks = ((uint64_t)utc + S_FROM_1601_TO_1970) * TICKS_PER_S;
    FILETIME time = {(DWORD)ticks, (DWORD)(ticks >> 32)};
    SYSTEMTIME universal, local;
    if (FileTimeToSystemTime(&time, &universal) &&
        SystemTimeToTzSpecificLocalTime(NULL, &universal, &local) &&
        SystemTimeToFileTime(&local, &time))
        return (int)(ticks_since_1970(time) / TICKS_PER_S - utc);
    /* Outside the years 1601 to 30827, the zone's standard time holds. */
    TIME_ZONE_INFORMATION zone = {0};
    GetTimeZoneInformation(&zone);
    return (int)-zone.Bias * 60;
}
