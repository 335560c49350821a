/* Values against literal bytes: a round trip alone would hide a symmetric mistake. */
#include "support/testing.h"

#include <stdlib.h>

#include "model/codec.h"
#include "support/sample_model.h"

static const struct param *param_with(const char *keys)
{
    char *text = mem_printf("[param x]\nregister = 400001\n%s\n", keys);
    sample_load(text, NULL);
    free(text);
    return sample_param("x");
}

static struct value decode(const char *keys, const char *hex)
{
    const struct format *format = &param_with(keys)->format;
    uint8_t bytes[32];
    assert_int_equal(from_hex(hex, bytes, sizeof bytes), format->size);
    return codec_decode(format, bytes);
}

/* `after` is NULL if the value must be refused, which leaves the bytes alone. */
static void expect_encoding(const char *keys, struct value value, const char *before,
                            const char *after)
{
    uint8_t bytes[32] = {0}, expected[32] = {0};
    from_hex(before, bytes, sizeof bytes);
    from_hex(after ? after : before, expected, sizeof expected);
    assert_int_equal(codec_encode(&param_with(keys)->format, &value, bytes), after != NULL);
    assert_memory_equal(bytes, expected, sizeof bytes);
}

static void expect_number(const char *keys, const char *hex, double number)
{
    struct value value = decode(keys, hex);
    if (value.kind != VALUE_NUMBER || value.number != number)
        fail_msg("%s as %s gives %.17g, not %.17g", hex, keys, value.number, number);
    expect_encoding(keys, value, "", hex);
}

TEST(word_and_byte_orders)
{
    expect_number("type = float", "41 48 00 00", 12.5);
    expect_number("type = float\norder = cdab", "00 00 41 48", 12.5);
    expect_number("type = float\norder = badc", "48 41 00 00", 12.5);
    expect_number("type = float\norder = dcba", "00 00 48 C1", -12.5);
    expect_number("order = cdab", "03 E7", 999);
    expect_number("order = dcba", "E7 03", 999);
    expect_number("type = u32\norder = cdab", "03 04 01 02", 0x01020304);
    expect_number("type = s64\norder = cdab", "05 06 03 04 01 02 00 00", 0x010203040506);
}

TEST(whole_numbers_fill_their_range_and_no_more)
{
    expect_number("type = u8\norder = dcba", "FF", 255);
    expect_number("type = s8\nbyte = 1", "80", -128);
    expect_number("type = s16", "FF CE", -50);
    expect_number("type = u32", "FF FF FF FF", 4294967295.0);
    expect_number("type = s32", "80 00 00 00", -2147483648.0);
    expect_number("type = s64", "FF FF FF FF FF FF FF FE", -2);
    expect_encoding("type = u8", value_number(256), "55", NULL);
    expect_encoding("type = s8", value_number(128), "55", NULL);
    expect_encoding("", value_number(-1), "55 55", NULL);
    expect_encoding("", value_number(1.5), "55 55", NULL);
    expect_encoding("", value_text("1"), "55 55", NULL);
    expect_encoding("", value_none(), "55 55", NULL);
    expect_encoding("type = s64", value_number(1e19), "", NULL);
}

TEST(parts_keep_their_neighbours)
{
    expect_number("bits = 3..5", "00 28", 5);
    expect_encoding("bits = 3..5", value_number(2), "FF FF", "FF D7");
    expect_encoding("bits = 3..5", value_number(8), "FF FF", NULL);
    expect_encoding("type = u32\norder = dcba\nbits = 8", value_number(0), "FF FF FF FF",
                    "FF FE FF FF");
    expect_number("type = s16\nbits = 4..7", "00 F0", -1);
    expect_number("type = s16\nbits = 15", "80 00", 1);
    expect_encoding("type = s16\nbits = 4..7", value_number(-8), "12 34", "12 84");
    expect_encoding("type = s16\nbits = 4..7", value_number(8), "12 34", NULL);
    assert_true(decode("type = s16\nbits = 0..3", "FF F7").number == 7);
}

TEST(only_shared_registers_are_partial)
{
    assert_false(codec_is_partial(param_with("type = float")));
    assert_false(codec_is_partial(param_with("bits = 0..15")));
    assert_true(codec_is_partial(param_with("bits = 0")));
    assert_true(codec_is_partial(param_with("type = u8")));
    assert_true(codec_is_partial(param_with("type = u32\nbyte = 1")));
    assert_true(codec_is_partial(param_with("type = time_bytes\nlayout = hm-DMY")));
}

TEST(a_coil_is_the_lowest_bit)
{
    sample_load("[param x]\nregister = 000003\n", NULL);
    const struct param *coil = sample_param("x");
    uint8_t byte = 0xFE;
    struct value one = value_number(1);
    assert_true(codec_decode(&coil->format, &byte).number == 0);
    assert_true(codec_encode(&coil->format, &one, &byte));
    assert_int_equal(byte, 0xFF);
    assert_false(codec_is_partial(coil));
}

TEST(floats_are_short_and_finite)
{
    expect_number("type = float", "3D CC CC CD", 0.1);
    expect_number("type = float", "7F 7F FF FF", 3.4028235e38);
    assert_int_equal(decode("type = float", "7F C0 00 00").kind, VALUE_NONE);
    assert_int_equal(decode("type = float", "FF 80 00 00").kind, VALUE_NONE);
    expect_encoding("type = float", value_number(1e39), "", NULL);
}

TEST(totals_lose_no_digits)
{
    expect_number("type = s32+float", "00 00 17 B2 3F 52 8D 2A", 6066.8224665);
    expect_number("type = s32+float", "FF FF F2 71 BE 34 84 5E", -3471.17628619);
    expect_number("type = s32+float", "00 00 00 00 BF 00 00 00", -0.5);
    expect_number("type = u32+float", "00 00 00 01 3E 0F 5C 29", 1.14);
    expect_number("type = u32+float", "EE 6B 28 00 3E 00 00 00", 4000000000.125);
    expect_number("type = u32+float\norder = cdab", "00 01 00 00 00 00 3F 00", 1.5);
    assert_true(decode("type = u32+float", "3B 9A C9 FF 3D FC D6 DE").number == 999999999.1234567);
    assert_int_equal(decode("type = u32+float", "00 00 00 01 7F C0 00 00").kind, VALUE_NONE);
    expect_encoding("type = u32+float", value_number(1.999999999), "", "00 00 00 02 00 00 00 00");
    expect_encoding("type = u32+float", value_number(-0.5), "", NULL);
}

TEST(meter_text_is_decoded_and_harmless)
{
    const char *keys = "type = text\nsize = 6";
    struct value name = decode(keys, "D3 E7 E5 EB 00 FF");
    struct value escape = decode(keys, "41 1B 5B 32 4A 00");
    assert_string_equal(name.text, "Узел");
    assert_string_equal(escape.text, "A?[2J");
    expect_encoding(keys, name, "FF FF FF FF FF FF", "D3 E7 E5 EB 00 00");
    expect_encoding("type = text\nsize = 4\ncharset = CP866", name, "", "93 A7 A5 AB");
    expect_encoding(keys, value_text("1234567"), "41", NULL);
    expect_encoding(keys, value_text("節"), "41", NULL);
    expect_number("type = decimal\nsize = 4", "31 2E 35 00", 1.5);
    assert_int_equal(decode("type = decimal\nsize = 4", "45 52 52 00").kind, VALUE_NONE);
}

TEST(times_have_no_zone)
{
    const char *keys = "type = time_bytes\nlayout = hmsDMY";
    expect_number("type = time32", "69 68 D6 C0", 1768478400);
    expect_number(keys, "0C 00 00 0F 01 1A", 1768478400);
    assert_int_equal(decode(keys, "0C 00 00 1E 02 1A").kind, VALUE_NONE);
    assert_int_equal(decode(keys, "00 00 00 01 01 FF").kind, VALUE_NONE);
    expect_encoding(keys, value_number(0), "", NULL);
    expect_encoding("type = time_bytes\nlayout = Y-MD", value_number(1768478400), "00 77 00 00",
                    "1A 77 01 0F");
}

TEST(eight_byte_numbers_in_every_order)
{
    expect_number("type = double", "40 09 21 FB 54 44 2D 18", 3.141592653589793);
    expect_number("type = double\norder = cdab", "2D 18 54 44 21 FB 40 09", 3.141592653589793);
    expect_number("type = double\norder = badc", "09 40 FB 21 44 54 18 2D", 3.141592653589793);
    expect_number("type = double\norder = dcba", "18 2D 44 54 FB 21 09 C0", -3.141592653589793);
    assert_int_equal(decode("type = double", "7F F8 00 00 00 00 00 00").kind, VALUE_NONE);
    expect_number("type = u64\norder = cdab", "FF FF FF FF FF FF 00 1F", 9007199254740991.0);
    assert_true(decode("type = u64", "80 00 00 00 00 00 00 00").number == 0x1p63);
    expect_encoding("type = u64", value_number(0x1p53), "", NULL);
    expect_encoding("type = u64", value_number(-1), "", NULL);
}

TEST(bcd_holds_decimal_digits_only)
{
    expect_number("type = bcd16", "99 07", 9907);
    expect_number("type = bcd32\norder = cdab", "56 78 12 34", 12345678);
    expect_number("type = bcd32\norder = dcba", "78 56 34 12", 12345678);
    expect_encoding("type = bcd16\nbits = 8..14", value_number(79), "80 AB", "F9 AB");
    expect_encoding("type = bcd16\nbits = 8..14", value_number(80), "80 AB", NULL);
    expect_encoding("type = bcd16", value_number(10000), "", NULL);
    assert_int_equal(decode("type = bcd16", "1A 00").kind, VALUE_NONE);
    assert_int_equal(decode("type = bcd32", "FF FF FF FF").kind, VALUE_NONE);
}

TEST(clocks_in_bcd_and_from_another_epoch)
{
    const char *keys = "type = time_bcd\nlayout = msDhYM";
    expect_number(keys, "00 00 15 12 26 01", 1768478400);
    assert_int_equal(decode(keys, "00 1A 15 12 26 01").kind, VALUE_NONE);
    expect_number("type = time32\nepoch = 2000-01-01", "30 FB 93 40", 1768478400);
    expect_encoding("type = time32\nepoch = 2000-01-01", value_number(946684799), "", NULL);
}

static void expect_text(const char *keys, const char *hex, const char *text)
{
    struct value value = decode(keys, hex);
    assert_string_equal(value.text, text);
    expect_encoding(keys, value, "", hex);
}

TEST(texts_with_swapped_bytes_or_a_letter_to_a_register)
{
    expect_text("type = text\nsize = 6\norder = badc", "E7 D3 EB E5 00 31", "Узел1");
    expect_text("type = text\nsize = 4\norder = dcba", "E7 D3 EB E5", "Узел");
    expect_text("type = text\nsize = 4\norder = cdab", "D3 E7 E5 EB", "Узел");
    expect_text("type = text\nsize = 8\ncharset = UTF-16", "00 4D 04 23 01 00 00 00", "MУĀ");
    expect_text("type = text\nsize = 4\ncharset = utf-16le", "4D 00 23 04", "MУ");
    expect_encoding("type = text\nsize = 4\ncharset = UTF-16", value_text("abc"), "", NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(word_and_byte_orders),
        cmocka_unit_test(whole_numbers_fill_their_range_and_no_more),
        cmocka_unit_test(parts_keep_their_neighbours),
        cmocka_unit_test(only_shared_registers_are_partial),
        cmocka_unit_test(a_coil_is_the_lowest_bit),
        cmocka_unit_test(floats_are_short_and_finite),
        cmocka_unit_test(totals_lose_no_digits),
        cmocka_unit_test(meter_text_is_decoded_and_harmless),
        cmocka_unit_test(times_have_no_zone),
        cmocka_unit_test(eight_byte_numbers_in_every_order),
        cmocka_unit_test(bcd_holds_decimal_digits_only),
        cmocka_unit_test(clocks_in_bcd_and_from_another_epoch),
        cmocka_unit_test(texts_with_swapped_bytes_or_a_letter_to_a_register),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
