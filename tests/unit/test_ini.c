#include "support/testing.h"

#include <stdio.h>
#include <stdlib.h>

#include "conf/expand.h"
#include "util/strbuf.h"

/* The sections as "[kind|name]key=value|...", or the error. The next call reuses the buffer. */
static const char *describe(struct ini *ini, enum status status, const struct error *error)
{
    static struct strbuf out;
    strbuf_clear(&out);
    for (size_t s = 0; status == STATUS_OK && s < ini->section_count; s++) {
        const struct ini_section *section = &ini->sections[s];
        strbuf_printf(&out, "[%s|%s]", section->kind, section->name);
        for (size_t e = 0; e < section->entry_count; e++)
            strbuf_printf(&out, "%s=%s|", section->entries[e].key, section->entries[e].value);
    }
    if (status != STATUS_OK)
        strbuf_add(&out, error->message);
    ini_free(ini);
    return strbuf_text(&out);
}

static const char *expanded(const char *text)
{
    struct ini ini = {0};
    struct error error;
    enum status status = ini_load_text(&ini, "f.ini", text, &error);
    if (status == STATUS_OK)
        status = ini_expand(&ini, &error);
    return describe(&ini, status, &error);
}

static const char *loaded_bytes(const char *hex)
{
    uint8_t bytes[64];
    size_t count = from_hex(hex, bytes, sizeof bytes);
    FILE *file = fopen(scratch_path("bytes.ini"), "wb");
    assert_non_null(file);
    fwrite(bytes, 1, count, file);
    fclose(file);
    struct ini ini = {0};
    struct error error;
    return describe(&ini, ini_load(&ini, scratch_path("bytes.ini"), &error), &error);
}

TEST(values_keep_their_signs_quotes_and_length)
{
    static const char *const cases[][2] = {
        {"a = #ff0000", "#ff0000"},
        {"a = \"Взлет\" ТСР", "\"Взлет\" ТСР"},
        {"a = \" x ; y \" ; note", " x ; y "},
        {"a = \"ООО \"Тепло\"\"", "ООО \"Тепло\""},
        {"a = 'x' + 'y'", "'x' + 'y'"},
        {"a = “x”", "x"},
        {"a = вода; пар", "вода; пар"},
        {"a=5,5;note", "5,5"},
        {"\t A \t=\t5\xC2\xA0 # note \\\n", "5"},
        {"a = 100% [x] \\n", "100% [x] \\n"},
        {"a = one \\\n     two", "one two"},
        {"; note \\\na = 1", "1"},
        {"a = ; note", ""},
        {"a = Вход #1 # note", "Вход #1"},
        {"a = 5 #1", "5"},
        {"a = \"x ; y\" | \"z\" ; note", "\"x ; y\" | \"z\""},
        {"a = 1\" ; the \"bore\"", "1\""},
        {"a = 1\r\r\n", "1"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char expected[128];
        snprintf(expected, sizeof expected, "[|]a=%s|", cases[i][1]);
        assert_string_equal(expanded(cases[i][0]), expected);
    }
}

TEST(order_and_duplicates_are_kept)
{
    assert_string_equal(expanded("[Page  T1 ] ; c\r\nrow=b\r\nrow=a\r[page t1]\nrow=c"),
                        "[page|t1]row=b|row=a|[page|t1]row=c|");
}

TEST(every_encoding_reads_alike)
{
    assert_string_equal(loaded_bytes("EF BB BF 61 3D D0 AF"), "[|]a=Я|");
    assert_string_equal(loaded_bytes("61 3D DF 0D 0A"), "[|]a=Я|");
    assert_string_equal(loaded_bytes("FF FE 61 00 3D 00 2F 04"), "[|]a=Я|");
    assert_string_equal(loaded_bytes("FE FF 00 61 00 3D 04 2F"), "[|]a=Я|");
    assert_string_equal(loaded_bytes("61 00 3D 00 2F 04"), "[|]a=Я|");
    assert_contains(loaded_bytes("50 4B 03 04 00 00 01"), "not a text file");
}

TEST(long_values_and_many_lines_cross_chunks_whole)
{
    struct strbuf text = {0};
    struct strbuf value = {0};
    for (int i = 0; i < 900; i++)
        strbuf_printf(&value, "я %d;x", i);
    strbuf_add(&text, "[s]\n");
    for (int i = 0; i < 200; i++)
        strbuf_printf(&text, "k%d = %s\n", i, strbuf_text(&value));
    struct ini ini = {0};
    struct error error;
    assert_ok(ini_load_text(&ini, "f.ini", strbuf_text(&text), &error), error);
    assert_int_equal(ini.section_count, 1);
    assert_int_equal(ini.sections[0].entry_count, 200);
    assert_int_equal(ini_find(ini.sections, "k199")->line, 201);
    assert_string_equal(ini_get(ini.sections, "k199", ""), strbuf_text(&value));
    ini_free(&ini);
    strbuf_free(&text);
    strbuf_free(&value);
}

TEST(every_bad_line_is_named)
{
    const char *message = expanded("[a\nx = 1\nwords\n");
    assert_contains(message, "f.ini:1: a section header");
    assert_contains(message, "f.ini:3: expected name = value");
    char *line = mem_printf("a = x%*sx", INI_LINE_MAX, "");
    assert_contains(expanded(line), "f.ini:1: the line is longer than the limit");
    free(line);
}

TEST(repeats_lists_and_templates_expand)
{
    assert_string_equal(expanded("[p s{s}.n{n}]\nrepeat = s=1..2, n=0..1\nr = {10 * s + n}"),
                        "[p|s1.n0]r=10|[p|s1.n1]r=11|[p|s2.n0]r=20|[p|s2.n1]r=21|");
    assert_string_equal(expanded("[p x]\n[p a{n}]\nrepeat = n=1..2\n[p b{n}]\nlike = t\n[p c{n}]\n"
                                 "like = t\n[template t]\nrepeat = n=1..2\ninterleave = yes"),
                        "[p|x][p|a1][p|b1][p|c1][p|a2][p|b2][p|c2]");
    assert_contains(expanded("[p x]\n[p a{n}]\nrepeat = n=1..2\ninterleave = yes"), "f.ini:4: ");
    assert_string_equal(expanded("[p {c}]\neach.c = 08, 0x1F\nr = {c + 1} {{c}}"),
                        "[p|08]r=9 {c}|[p|0x1f]r=32 {c}|");
    assert_string_equal(expanded("[c]\n{k=1..2} = t{k + 1}"), "[c|]1=t2|2=t3|");
    assert_string_equal(
        expanded("[p]\nlike = A\nx = 1\nhelp = h\n[template a]\nx = 2\ny = 3\nhelp.ru = р"),
        "[p|]x=1|help=h|y=3|");
}

TEST(bad_repeats_name_their_line)
{
    assert_contains(expanded("[p]\n\nrepeat = n=1..999999"), "f.ini:3: the repeat is over");
    assert_contains(expanded("[p]\nrepeat = 5"), "f.ini:2: a repeat is written as");
    assert_contains(expanded("[p]\nrepeat = n=1..2\neach.c = 1"), "f.ini:3: each.c needs one");
    assert_contains(expanded("[p]\nx = {m}"), "f.ini:2: unknown name \"m\"");
    assert_contains(expanded("[p]\nlike = a\n[template a]\nlike = a"), "in a circle");
    assert_contains(expanded("[p]\nrepeat = n=1..4096\nk{k=1..4096} = {k}"), "larger than the");
}

TEST(keys_are_checked_and_phrases_fall_back)
{
    static const char *const known[] = {"label", "help", "wire.*", NULL};
    struct ini ini = {0};
    struct error error;
    const char *text = "[a]\nlabel = да | yes\nhelp.ru = р\nwire.x = 1\n[b]\nlable = x\n"
                       "[c]\nhelp = 1\nhelp = 2";
    assert_ok(ini_load_text(&ini, "f.ini", text, &error), error);
    assert_ok(ini_check_keys(&ini.sections[0], known, &error), error);
    assert_string_equal(ini_get_phrase(&ini.arena, ini.sections, "label").en, "yes");
    assert_string_equal(ini_get_phrase(&ini.arena, ini.sections, "help").en, "р");
    assert_int_equal(ini_check_keys(&ini.sections[1], known, &error), STATUS_INVALID);
    assert_contains(error.message,
                    "f.ini:6: unknown key \"lable\"; the nearest known one is \"label");
    assert_int_equal(ini_check_keys(&ini.sections[2], known, &error), STATUS_INVALID);
    assert_contains(error.message, "f.ini:9: help is already given on line 8");
    ini_free(&ini);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(values_keep_their_signs_quotes_and_length),
        cmocka_unit_test(order_and_duplicates_are_kept),
        cmocka_unit_test(every_encoding_reads_alike),
        cmocka_unit_test(long_values_and_many_lines_cross_chunks_whole),
        cmocka_unit_test(every_bad_line_is_named),
        cmocka_unit_test(repeats_lists_and_templates_expand),
        cmocka_unit_test(bad_repeats_name_their_line),
        cmocka_unit_test(keys_are_checked_and_phrases_fall_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
