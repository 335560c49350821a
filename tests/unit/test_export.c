#include "support/testing.h"

#include <glob.h>
#include <stdlib.h>

#include "export/table.h"
#include "os/atomic_file.h"
#include "os/file.h"
#include "util/mem.h"

static const struct export_column columns[] = {
    {"time", "Время"}, {"t1", "t1, °C"}, {"gap", "P1"}, {"note", "Узел"}};
static const struct export_layout layout = {"hourly", columns, COUNT_OF(columns), 0};
static const struct export_cell cells[] = {{CELL_TIME, 1768478400, NULL},
                                           {CELL_NUMBER, -22.7, NULL},
                                           {CELL_EMPTY, 0, NULL},
                                           {CELL_TEXT, 0, "=1+\"2\""}};

static void assert_file_starts(const char *path, const char *expected, bool whole)
{
    uint8_t *bytes = NULL;
    size_t count = 0;
    struct error error;
    assert_ok(file_read(path, 1 << 20, &bytes, &count, &error), error);
    assert_true(whole ? count == strlen(expected) : count > strlen(expected));
    assert_memory_equal(bytes, expected, strlen(expected));
    free(bytes);
}

static struct table_export *start(const char *path, bool excel)
{
    enum export_format format = EXPORT_CSV;
    struct table_export *export = NULL;
    struct error error;
    assert_ok(export_choose_format(path, excel, &format, &error), error);
    assert_ok(export_open(&export, path, format, &layout, &error), error);
    export_row(export, cells);
    return export;
}

static const char *exported(const char *name, bool excel)
{
    struct error error;
    assert_ok(export_finish(start(scratch_path(name), excel), &error), error);
    return scratch_path(name);
}

TEST(each_format_has_its_exact_bytes)
{
    assert_file_starts(exported("a.csv", false),
                       "Время,\"t1, °C\",P1,Узел\n2026-01-15T12:00:00,-22.7,,\"'=1+\"\"2\"\"\"\n",
                       true);
    assert_file_starts(exported("b.CSV", true),
                       "\xEF\xBB\xBFВремя;\"t1, °C\";P1;Узел\r\n"
                       "2026-01-15 12:00:00;-22,7;;\"'=1+\"\"2\"\"\"\r\n",
                       true);
    assert_file_starts(exported("c.json", false),
                       "[\n  {\"time\": \"2026-01-15T12:00:00\", \"t1\": -22.7, \"gap\": null, "
                       "\"note\": \"=1+\\\"2\\\"\"}\n]\n",
                       true);
    assert_file_starts(exported("d.xlsx", false), "PK\x03\x04", false);
}

TEST(a_discarded_export_leaves_the_old_file_and_nothing_else)
{
    static const char *const names[] = {"old/a.csv", "old/a.xlsx"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        const char *path = scratch_file(names[i], "old");
        export_discard(start(path, false));
        assert_file_starts(path, "old", true);
    }
    glob_t found;
    assert_int_equal(glob(scratch_path("old/*"), 0, NULL, &found), 0);
    assert_int_equal(found.gl_pathc, COUNT_OF(names));
    globfree(&found);
}

TEST(failures_name_the_file)
{
    enum export_format format;
    struct error error;
    assert_int_equal(export_choose_format("a.xls", false, &format, &error), STATUS_INVALID);
    assert_contains(error.message, ".csv, .xlsx or .json");
    assert_int_equal(atomic_file_write(scratch_path("no/a"), "x", &error), STATUS_STORAGE);
    assert_contains(error.message, "no/a: No such file");
    assert_int_equal(atomic_file_write("/dev/full", "x", &error), STATUS_STORAGE);
    assert_contains(error.message, "No space left");
}

TEST(more_rows_than_a_sheet_holds_are_refused_at_once)
{
    struct export_layout large = layout;
    struct table_export *export;
    struct error error;
    large.row_count = 1048576;
    assert_int_equal(export_open(&export, scratch_path("a.xlsx"), EXPORT_XLSX, &large, &error),
                     STATUS_STORAGE);
    assert_contains(error.message, "1,048,576 rows");
    assert_contains(error.message, ".csv");
    assert_ok(export_open(&export, scratch_path("a.csv"), EXPORT_CSV, &large, &error), error);
    export_discard(export);
    large.row_count--;
    assert_ok(export_open(&export, scratch_path("a.xlsx"), EXPORT_XLSX, &large, &error), error);
    export_discard(export);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_format_has_its_exact_bytes),
        cmocka_unit_test(a_discarded_export_leaves_the_old_file_and_nothing_else),
        cmocka_unit_test(more_rows_than_a_sheet_holds_are_refused_at_once),
        cmocka_unit_test(failures_name_the_file),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
