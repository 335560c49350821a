/* What stands in for calls of the C library is compared with that library. */
#include "support/testing.h"

#include <fnmatch.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "os/atomic_file.h"
#include "os/file.h"
#include "os/zone.h"
#include "util/str.h"
#include "util/walltime.h"

#define DAY_S INT64_C(86400)
#define YEAR_2026 INT64_C(1767225600)
#define YEAR_2090 INT64_C(3786912000)

static char folder[] = "/tmp/meterconf-os-XXXXXX";

static int enter_folder(void **state)
{
    (void)state;
    return !mkdtemp(folder) || chdir(folder) != 0;
}

static int remove_folder(void **state)
{
    (void)state;
    return rmdir(folder);
}

static void compare_zone(const char *name, int64_t from, int64_t to, int64_t step_s)
{
    struct zone *zone;
    struct error error;
    assert_ok(zone_open(&zone, name, &error), error);
    setenv("TZ", name, 1);
    tzset();
    for (int64_t utc = from; utc < to; utc += step_s)
        if (zone_offset_s(zone, utc) != zone_offset_s(NULL, utc))
            fail_msg("%s differs at %lld", name, (long long)utc);
    zone_free(zone);
}

TEST(every_zone_agrees_with_the_c_library)
{
    FILE *table = fopen("/usr/share/zoneinfo/zone1970.tab", "r");
    assert_non_null(table);
    int count = 0;
    for (char line[1024], name[64]; fgets(line, sizeof line, table);) {
        if (*line != '#' && sscanf(line, "%*s %*s %63s", name) == 1) {
            compare_zone(name, 0, YEAR_2090, 101 * DAY_S);
            count++;
        }
    }
    fclose(table);
    assert_true(count > 300);
}

/* In 2090 only the rule at the end of a zone's file holds. */
TEST(summer_time_starts_and_ends_on_the_second)
{
    static const char *const names[] = {"Europe/Berlin", "Europe/Dublin", "America/Nuuk",
                                        "Australia/Lord_Howe", "America/Santiago"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        for (int early_s = 0; early_s < 2; early_s++) {
            compare_zone(names[i], YEAR_2026 - early_s, YEAR_2026 + 366 * DAY_S, 1800);
            compare_zone(names[i], YEAR_2090 - early_s, YEAR_2090 + 366 * DAY_S, 1800);
        }
    }
}

TEST(a_zone_is_right_or_refused)
{
    static const struct {
        const char *name, *words;
        int offset_s;
    } good[] = {{"+05:00", "UTC+05:00", 18000},
                {"-3:30", "UTC-03:30", -12600},
                {"+7", "UTC+07:00", 25200},
                {"UTC", "UTC+00:00", 0},
                {"Asia/Omsk", "Asia/Omsk, UTC+06:00", 21600}};
    static const char *const bad[] = {"",    "Asia",   "Asia/Nowhere", "zone1970.tab",  "MSK-3",
                                      "+15", "+05:60", "+0500",        "/etc/localtime"};
    struct zone *zone;
    char words[64];
    for (size_t i = 0; i < COUNT_OF(good); i++) {
        assert_int_equal(zone_open(&zone, good[i].name, NULL), STATUS_OK);
        zone_describe(zone, words, sizeof words);
        assert_string_equal(words, good[i].words);
        assert_true(fabs(zone_now(zone) - (double)time(NULL) - good[i].offset_s) < 600);
        zone_free(zone);
    }
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_int_equal(zone_open(&zone, bad[i], NULL), STATUS_INVALID);
}

TEST(a_zone_file_that_is_cut_short_is_refused)
{
    uint8_t *bytes;
    size_t count;
    struct zone *zone;
    assert_int_equal(file_read("/usr/share/zoneinfo/Europe/Berlin", 1 << 20, &bytes, &count, NULL),
                     STATUS_OK);
    FILE *file = file_open("Cut", "w");
    setenv("TZDIR", folder, 1);
    for (size_t i = 0; i < count; i++) {
        assert_int_equal(zone_open(&zone, "Cut", NULL), STATUS_INVALID);
        fputc(bytes[i], file);
        fflush(file);
    }
    assert_int_equal(zone_open(&zone, "Cut", NULL), STATUS_OK);
    zone_free(zone);
    unsetenv("TZDIR");
    fclose(file);
    remove("Cut");
    free(bytes);
}

TEST(the_calendar_agrees_with_the_c_library)
{
    for (int64_t time = -150000 * DAY_S; time < 200000 * DAY_S; time += DAY_S - 7) {
        struct tm parts;
        gmtime_r(&(time_t){time}, &parts);
        struct civil_time civil = walltime_to_civil(time);
        struct civil_time wanted = {parts.tm_year + 1900, parts.tm_mon + 1, parts.tm_mday,
                                    parts.tm_hour,        parts.tm_min,     parts.tm_sec};
        int64_t back = 0;
        assert_memory_equal(&civil, &wanted, sizeof civil);
        assert_true(walltime_from_civil(&civil, &back) && back == time);
    }
}

/* The digits of the number, in a base as large as the alphabet. */
static const char *spell(char out[8], size_t number, const char *alphabet)
{
    char *at = out;
    for (; number--; number /= strlen(alphabet))
        *at++ = alphabet[number % strlen(alphabet)];
    *at = '\0';
    return out;
}

TEST(patterns_agree_with_the_c_library)
{
    char pattern[8], text[8];
    for (size_t p = 0; p < 364; p++)
        for (size_t t = 0; t < 127; t++)
            assert_int_equal(fnmatch(spell(pattern, p, "ab*"), spell(text, t, "ab"), 0) == 0,
                             str_matches(spell(pattern, p, "ab*"), spell(text, t, "ab")));
}

static size_t files_here(void)
{
    struct arena arena = {0};
    const char **names;
    size_t count = file_list(&arena, ".", &names);
    arena_free(&arena);
    return count;
}

TEST(a_large_file_is_replaced_whole_and_keeps_its_mode)
{
    enum {
        SIZE = 200001
    };
    struct atomic_file file;
    assert_int_equal(atomic_file_write("out", "old", NULL), STATUS_OK);
    assert_int_equal(chmod("out", 0640), 0);
    assert_int_equal(atomic_file_open(&file, "out", NULL), STATUS_OK);
    assert_int_equal(atomic_file_name_draft(&file, NULL), STATUS_OK);
    assert_int_equal(files_here(), 2);
    atomic_file_discard(&file);

    assert_int_equal(atomic_file_open(&file, "out", NULL), STATUS_OK);
    for (int i = 0; i < SIZE; i++)
        fputc(i % 251, file.stream);
    assert_int_equal(file_size("out"), 3);
    assert_int_equal(atomic_file_commit(&file, NULL), STATUS_OK);

    uint8_t *bytes;
    size_t count;
    struct stat info;
    assert_int_equal(file_read("out", SIZE, &bytes, &count, NULL), STATUS_OK);
    assert_int_equal(count, SIZE);
    for (int i = 0; i < SIZE; i++)
        assert_int_equal(bytes[i], i % 251);
    assert_true(stat("out", &info) == 0 && (info.st_mode & 0777) == 0640);
    assert_int_equal(files_here(), 1);
    free(bytes);
    remove("out");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_zone_agrees_with_the_c_library),
        cmocka_unit_test(summer_time_starts_and_ends_on_the_second),
        cmocka_unit_test(a_zone_is_right_or_refused),
        cmocka_unit_test(a_zone_file_that_is_cut_short_is_refused),
        cmocka_unit_test(the_calendar_agrees_with_the_c_library),
        cmocka_unit_test(patterns_agree_with_the_c_library),
        cmocka_unit_test(a_large_file_is_replaced_whole_and_keeps_its_mode),
    };
    return cmocka_run_group_tests(tests, enter_folder, remove_folder);
}
