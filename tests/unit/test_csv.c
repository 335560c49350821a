#include "support/testing.h"

#include "conf/csv.h"
#include "util/text.h"

static bool is_heading(const char *text)
{
    return text_same(text, "name") || text_same(text, "адрес");
}

static void add_row(struct strbuf *out, const struct csv *csv, const struct csv_row *row)
{
    strbuf_printf(out, "%d", row->line);
    for (size_t i = 0; i < csv->column_count; i++)
        strbuf_printf(out, "[%s]", row->cells[i]);
}

TEST(files_as_people_save_them)
{
    static const char *const cases[][2] = {
        {"name,b\nx,1", "1[name][b]2[x][1]"},
        {"\xEF\xBB\xBFname;b\r\nx, y;1,5\r\n", "1[name][b]2[x, y][1,5]"},
        {"name\tb\rx\t1\r", "1[name][b]2[x][1]"},
        {"\xE0\xE4\xF0\xE5\xF1;b\n\xFF;1\n", "1[адрес][b]2[я][1]"},
        {"sep=;\nName\n\n;name;адрес;;\n;;;\n; x ;1;;\n", "4[name][адрес]6[x][1]"},
        {"name,b\n\"x,\r\n\"\"y\"\"\" ,1\nz\n", "1[name][b]2[x,\n\"y\"][1]4[z][]"},
        {"name;b\n\"Alpha\" Ltd;OOO \"Beta\"\n", "1[name][b]2[\"Alpha\" Ltd][OOO \"Beta\"]"},
        {"name;b\n\"'=1+1\";=\"007\"\n", "1[name][b]2[=1+1][007]"},
        {"name\nx, y\n", "1[name]2[x, y]"},
        {"name,b\nx,1\nname,b\ny,2\n", "1[name][b]2[x][1]4[y][2]"},
        {"a,b\n1,2\n", "1[a][b]2[1][2]"},
        {"name,b\nx,1,5\n", "t.csv:2: column 3 has a value, but no heading"},
        {"name,b\n\"x,1\ny,2\n", "t.csv:2: a quotation mark is never closed"},
        {"name,b\n\"x,1\n\"y\",2\n", "t.csv:2: a quotation mark is never closed"},
        {" \n\n", "t.csv is empty"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct csv csv = {0};
        struct error error;
        struct strbuf out = {0};
        if (csv_load(&csv, scratch_file("t.csv", cases[i][0]), is_heading, &error) == STATUS_OK) {
            add_row(&out, &csv, &csv.headings);
            for (size_t row = 0; row < csv.row_count; row++)
                add_row(&out, &csv, &csv.rows[row]);
            assert_string_equal(strbuf_text(&out), cases[i][1]);
        } else {
            assert_contains(error.message, cases[i][1]);
        }
        strbuf_free(&out);
        csv_free(&csv);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(files_as_people_save_them)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
