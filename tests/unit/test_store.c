#include <signal.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "os/file.h"
#include "store/history.h"
#include "support/testing.h"
#include "util/mem.h"

static struct error error;

struct listing {
    size_t count;
    struct history_entry last;
    char serial[64];
};

static void keep(void *context, const struct history_entry *entry)
{
    struct listing *listing = context;
    assert_true(entry->id > listing->last.id);
    listing->count++;
    listing->last = *entry;
    snprintf(listing->serial, sizeof listing->serial, "%s", entry->meter.serial);
}

static struct listing list(struct store *store, const char *serial)
{
    struct listing listing = {0};
    assert_ok(history_each(store, (struct meter_key){.serial = serial}, keep, &listing, &error),
              error);
    return listing;
}

static size_t count_abandoned(struct store *store)
{
    struct listing listing = {0};
    assert_ok(history_each_abandoned(store, (struct meter_key){"m", "1", ORIGIN_REAL}, keep,
                                     &listing, &error),
              error);
    return listing.count;
}

static struct history_entry an_entry(void)
{
    return (struct history_entry){.time = 1768478400,
                                  .action = "set",
                                  .meter = {"m", "1", ORIGIN_REAL},
                                  .name = "a",
                                  .ref = "400001",
                                  .outcome = OUTCOME_UNKNOWN};
}

static enum status record(struct store *store)
{
    struct history_entry entry = an_entry();
    return history_begin(store, &entry, 1, &error);
}

static void run_sql(const char *path, const char *sql)
{
    sqlite3 *db;
    assert_int_equal(sqlite3_open(path, &db), SQLITE_OK);
    assert_int_equal(sqlite3_exec(db, sql, NULL, NULL, NULL), SQLITE_OK);
    sqlite3_close(db);
}

struct contents {
    uint8_t *bytes;
    size_t count;
};

static struct contents contents_of(const char *path)
{
    struct contents contents;
    assert_ok(file_read(path, 1 << 20, &contents.bytes, &contents.count, &error), error);
    return contents;
}

static void assert_file_is(const char *path, struct contents expected)
{
    struct contents actual = contents_of(path);
    assert_int_equal(actual.count, expected.count);
    assert_memory_equal(actual.bytes, expected.bytes, expected.count);
    free(actual.bytes);
    free(expected.bytes);
}

TEST(values_and_texts_come_back_exactly)
{
    const struct value values[] = {
        value_number(0.1 + 0.2), value_number(-1e-300), value_number(4294967295.999999),
        value_text("007"),       value_text("Узел"),    value_none(),
    };
    struct store *store = store_new(":memory:");
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        struct history_entry entry = an_entry();
        entry.meter.serial = "1'); DROP TABLE writes; --";
        entry.new_value = values[i];
        assert_ok(history_begin(store, &entry, 1, &error), error);
        entry.read_back = values[i];
        entry.outcome = OUTCOME_NOT_ATTEMPTED;
        assert_ok(history_update(store, &entry, 1, &error), error);
        struct listing listing = list(store, entry.meter.serial);
        assert_true(value_equal(&listing.last.new_value, &values[i]));
        assert_true(value_equal(&listing.last.read_back, &values[i]));
        assert_int_equal(listing.last.outcome, OUTCOME_NOT_ATTEMPTED);
        assert_int_equal(listing.last.set_id, i + 1);
        assert_string_equal(listing.serial, entry.meter.serial);
    }
    assert_int_equal(list(store, "1").count, 0);
    store_free(store);
}

TEST(a_long_history_is_listed_whole_and_in_order)
{
    struct history_entry entries[256];
    for (size_t i = 0; i < COUNT_OF(entries); i++)
        entries[i] = an_entry();
    struct store *store = store_new(":memory:");
    assert_ok(history_begin(store, entries, COUNT_OF(entries), &error), error);
    assert_int_equal(list(store, NULL).count, 256);
    assert_ok(record(store), error);
    assert_int_equal(list(store, NULL).count, 257);
    store_free(store);
}

TEST(reading_creates_nothing)
{
    struct store *store = store_new(scratch_path("none/meterconf.db"));
    char model[16];
    struct route route;
    assert_int_equal(list(store, NULL).count, 0);
    assert_false(store_recall_route(store, "port", model, sizeof model, &route));
    assert_int_equal(access(scratch_path("none"), F_OK), -1);
    store_free(store);
}

TEST(the_last_route_is_recalled)
{
    struct store *store = store_new(":memory:");
    struct route first = {{4800, 8, PARITY_NONE, 1}, FRAMING_RTU, 1};
    struct route second = {{9600, 7, PARITY_EVEN, 2}, FRAMING_ASCII, 17};
    store_remember_route(store, "port", "a", &first);
    store_remember_route(store, "port", "b", &second);
    char model[16];
    struct route route;
    assert_true(store_recall_route(store, "port", model, sizeof model, &route));
    assert_string_equal(model, "b");
    assert_memory_equal(&route, &second, sizeof route);
    assert_false(store_recall_route(store, "other", model, sizeof model, &route));
    store_free(store);
}

TEST(damaged_databases_are_each_kept)
{
    const char *names[] = {"bad.db.damaged-1", "bad.db.damaged-2"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        const char *path = scratch_file("bad.db", "This was a database before the disk failed.");
        struct contents before = contents_of(path);
        struct store *store = store_new(path);
        assert_ok(record(store), error);
        assert_int_equal(list(store, NULL).count, 1);
        assert_file_is(scratch_path(names[i]), before);
        char *notice = store_take_notice(store);
        assert_contains(notice, names[i]);
        assert_null(store_take_notice(store));
        free(notice);
        store_free(store);
    }
}

TEST(a_database_that_was_cut_short_is_set_aside)
{
    const char *path = scratch_path("cut.db");
    struct store *store = store_new(path);
    assert_ok(record(store), error);
    store_free(store);
    assert_int_equal(truncate(path, 6000), 0);
    store = store_new(path);
    assert_int_equal(list(store, NULL).count, 0);
    assert_int_equal(access(scratch_path("cut.db.damaged-1"), F_OK), 0);
    assert_ok(record(store), error);
    store_free(store);
}

TEST(a_newer_database_is_left_untouched)
{
    const char *path = scratch_path("newer.db");
    run_sql(path, "CREATE TABLE future (x); PRAGMA user_version = 999");
    struct contents before = contents_of(path);
    struct store *store = store_new(path);
    store_remember_route(store, "port", "a", &(struct route){.line = {4800, 8, PARITY_NONE, 1}});
    assert_int_equal(record(store), STATUS_STORAGE);
    assert_contains(error.message, "newer release");
    store_free(store);
    assert_file_is(path, before);
}

TEST(an_unwritable_place_is_refused_with_the_way_out)
{
    scratch_file("file", "");
    struct store *store = store_new(scratch_path("file/meterconf.db"));
    assert_int_equal(record(store), STATUS_STORAGE);
    assert_contains(error.message, "XDG_STATE_HOME");
    assert_int_equal(list(store, NULL).count, 0);
    store_free(store);
}

TEST(a_full_disk_loses_nothing)
{
    struct store *store = store_new(scratch_path("full.db"));
    assert_ok(record(store), error);
    struct rlimit usual;
    assert_int_equal(getrlimit(RLIMIT_FSIZE, &usual), 0);
    signal(SIGXFSZ, SIG_IGN);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &(struct rlimit){0, usual.rlim_max}), 0);
    enum status status = record(store);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &usual), 0);
    assert_int_equal(status, STATUS_STORAGE);
    assert_ok(record(store), error);
    assert_int_equal(list(store, NULL).count, 2);
    store_free(store);
}

TEST(a_set_is_abandoned_only_when_its_writer_lets_go)
{
    struct store *writer = store_new(scratch_path("two.db"));
    struct store *other = store_new(scratch_path("two.db"));
    struct history_entry entry = an_entry();
    assert_ok(history_begin(writer, &entry, 1, &error), error);
    assert_int_equal(list(other, NULL).count, 1);
    assert_int_equal(count_abandoned(other), 0);
    history_end(writer, entry.set_id);
    assert_int_equal(count_abandoned(other), 1);
    store_free(writer);
    store_free(other);
}

TEST(two_processes_record_side_by_side_and_survive_a_kill)
{
    const char *path = scratch_path("killed.db");
    pid_t child = fork();
    assert_true(child >= 0);
    struct store *store = store_new(path);
    size_t recorded = 0;
    for (int i = 0; i < 5; i++)
        recorded += record(store) == STATUS_OK;
    if (child == 0)
        raise(SIGKILL);
    assert_int_equal(waitpid(child, NULL, 0), child);
    assert_int_equal(recorded, 5);
    struct store *other = store_new(path);
    assert_int_equal(list(other, NULL).count, 10);
    assert_int_equal(count_abandoned(other), 5);
    store_free(other);
    store_free(store);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(values_and_texts_come_back_exactly),
        cmocka_unit_test(a_long_history_is_listed_whole_and_in_order),
        cmocka_unit_test(reading_creates_nothing),
        cmocka_unit_test(the_last_route_is_recalled),
        cmocka_unit_test(damaged_databases_are_each_kept),
        cmocka_unit_test(a_database_that_was_cut_short_is_set_aside),
        cmocka_unit_test(a_newer_database_is_left_untouched),
        cmocka_unit_test(an_unwritable_place_is_refused_with_the_way_out),
        cmocka_unit_test(a_full_disk_loses_nothing),
        cmocka_unit_test(a_set_is_abandoned_only_when_its_writer_lets_go),
        cmocka_unit_test(two_processes_record_side_by_side_and_survive_a_kill),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
