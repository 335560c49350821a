/* What a reread may set aside. A record here is two bytes: its date and its value. */
#include "store/archives.h"
#include "support/testing.h"

static const struct archive_key key = {
    {.model = "model", .serial = "1"}, "monthly", "1.0", 2, .layout = ""};

/* `records` is as "9a 8b", in the order of reading. Returns how many it has overruled. */
static size_t read_meter(struct store *store, struct series_rules rules, const char *records,
                         enum reading_end end)
{
    rules.kind = ARCHIVE_SLOTS;
    rules.known_size = key.size;
    rules.values_from = rules.alike_proof = 1;
    rules.ring_size = 24;
    rules.newest_slot = -1;
    struct series *series = series_open(store, &key, &rules);
    for (size_t i = 0; i < strlen(records); i += 3) {
        struct series_row row = {.depth = '9' - records[i], .time = records[i]};
        memcpy(row.bytes, records + i, key.size);
        series_meet(series, &row);
        series_put(series, &row);
        series_join(series);
    }
    series_settle(series, end);
    struct error error;
    assert_ok(series_status(series, &error), error);
    size_t overruled = series_overruled(series);
    series_free(series);
    return overruled;
}

struct search {
    const char *record;
    bool found;
};

static void look_at(void *context, const struct saved_record *record)
{
    struct search *search = context;
    search->found |= memcmp(record->bytes, search->record, key.size) == 0;
}

static bool is_saved(struct store *store, const char *record)
{
    struct search search = {record, false};
    struct layout_change change;
    struct error error;
    assert_ok(archives_each_record(store, &key, look_at, &search, &change, &error), error);
    return search.found;
}

TEST(saved_records_do_not_overrule_each_other)
{
    struct store *store = store_new(":memory:");
    struct series_rules rules = {.trust = TRUST_ALL};
    read_meter(store, rules, "9a 8b 7c 1x 1y 1z", READING_WHOLE);
    rules.trust = TRUST_NONE;
    assert_int_equal(read_meter(store, rules, "9a 8b 7c", READING_BROKEN), 0);
    assert_true(is_saved(store, "1x") && is_saved(store, "1y") && is_saved(store, "1z"));
    store_free(store);
}

TEST(one_record_of_a_month_does_not_overrule_those_not_yet_read)
{
    static const char *const readings[] = {"9a 8b 1x", "1y 9a 8b", "9a 8b 1z 1x"};
    for (size_t i = 0; i < COUNT_OF(readings); i++) {
        struct store *store = store_new(":memory:");
        struct series_rules rules = {.trust = TRUST_ALL, .shares_places = true};
        read_meter(store, rules, "9a 8b 1x 1y 1z", READING_WHOLE);
        rules.trust = TRUST_NONE;
        assert_int_equal(read_meter(store, rules, readings[i], READING_BROKEN), 0);
        assert_true(is_saved(store, "1x") && is_saved(store, "1y") && is_saved(store, "1z"));
        read_meter(store, rules, "9a 8b 1x 1y 1z", READING_WHOLE);
        assert_true(is_saved(store, "1x") && is_saved(store, "1y") && is_saved(store, "1z"));
        store_free(store);
    }
}

TEST(a_whole_reread_mends_a_month)
{
    struct store *store = store_new(":memory:");
    struct series_rules rules = {.trust = TRUST_ALL, .shares_places = true};
    read_meter(store, rules, "9a 8b 7x 6d", READING_WHOLE);
    rules.trust = TRUST_NONE;
    assert_int_equal(read_meter(store, rules, "9a 8b 7c 6d", READING_WHOLE), 1);
    assert_true(is_saved(store, "7c") && !is_saved(store, "7x"));
    store_free(store);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(saved_records_do_not_overrule_each_other),
        cmocka_unit_test(one_record_of_a_month_does_not_overrule_those_not_yet_read),
        cmocka_unit_test(a_whole_reread_mends_a_month),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
