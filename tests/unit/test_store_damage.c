/* A damaged database gives up only what is damaged, and a crowded one nothing. */
#include <fcntl.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "store/history.h"
#include "store/known.h"
#include "support/testing.h"

#define PAGE_BYTES 4096
#define ROWS 600
#define ROWS_IN_PAGE_MAX 200
#define METER ((struct meter_key){"m", "1", ORIGIN_REAL})

static struct error error;

static struct history_entry an_entry(void)
{
    return (struct history_entry){.time = 1768478400,
                                  .action = "set",
                                  .meter = METER,
                                  .name = "a",
                                  .ref = "400001",
                                  .outcome = OUTCOME_UNKNOWN};
}

/* One set of ROWS writes, and a stored read of ROWS settings. */
static struct store *fill(const char *path)
{
    static struct history_entry entries[ROWS];
    static struct known_setting settings[ROWS];
    static char names[ROWS][16];
    for (size_t i = 0; i < ROWS; i++) {
        entries[i] = an_entry();
        snprintf(names[i], sizeof names[i], "setting%zu", i);
        settings[i] = (struct known_setting){names[i], value_number((double)i)};
    }
    struct store *store = store_new(path);
    assert_ok(history_begin(store, entries, ROWS, &error), error);
    assert_ok(
        known_save(store,
                   &(struct known_meter){METER, "", 1, false, settings, .setting_count = ROWS},
                   &error),
        error);
    store_remember_route(store, "port", "m", &(struct route){.line = {4800, 8, PARITY_NONE, 1}});
    return store;
}

/* The change counter moves too, or an open store would go on with the pages that it has cached. */
static void zero_pages(const char *path, const char *sql)
{
    sqlite3 *db;
    sqlite3_stmt *pages;
    off_t offsets[4];
    size_t count = 0;
    assert_int_equal(sqlite3_open(path, &db), SQLITE_OK);
    assert_int_equal(sqlite3_exec(db, "PRAGMA application_id = 1", NULL, NULL, NULL), SQLITE_OK);
    assert_int_equal(sqlite3_prepare_v2(db, sql, -1, &pages, NULL), SQLITE_OK);
    while (count < COUNT_OF(offsets) && sqlite3_step(pages) == SQLITE_ROW)
        offsets[count++] = (sqlite3_column_int64(pages, 0) - 1) * PAGE_BYTES;
    sqlite3_finalize(pages);
    sqlite3_close(db);
    assert_true(count > 0);
    static const char zeros[PAGE_BYTES];
    int fd = open(path, O_WRONLY);
    for (size_t i = 0; i < count; i++)
        assert_int_equal(pwrite(fd, zeros, sizeof zeros, offsets[i]), sizeof zeros);
    close(fd);
}

#define ROOT_OF(name) "SELECT rootpage FROM sqlite_schema WHERE name = '" name "'"

static void count_entry(void *count, const struct history_entry *entry)
{
    (void)entry;
    ++*(size_t *)count;
}

static size_t count_writes(struct store *store)
{
    size_t count = 0;
    assert_ok(history_each(store, METER, count_entry, &count, &error), error);
    return count;
}

static size_t count_settings(struct store *store)
{
    struct known_meters known = {0};
    assert_ok(known_find(store, METER, &known, &error), error);
    size_t count = known.count ? known.items->setting_count : 0;
    arena_free(&known.arena);
    return count;
}

static void assert_notice(struct store *store, const char *part)
{
    char *notice = store_take_notice(store);
    assert_non_null(notice);
    assert_contains(notice, part);
    free(notice);
}

TEST(sound_tables_are_carried_over_and_other_instances_go_on)
{
    const char *path = scratch_path("routes.db");
    struct store *other = fill(path), *store = store_new(path);
    zero_pages(path, ROOT_OF("routes"));
    char model[16];
    struct route route;
    assert_false(store_recall_route(store, "port", model, sizeof model, &route));
    assert_notice(store, "lost rows: routes.");
    assert_int_equal(access(scratch_path("routes.db.damaged-1"), F_OK), 0);
    struct history_entry entry = an_entry();
    assert_ok(history_begin(other, &entry, 1, &error), error);
    assert_null(store_take_notice(other));
    assert_int_equal(count_writes(store), ROWS + 1);
    assert_int_equal(count_settings(store), ROWS);
    store_free(store);
    store_free(other);
}

TEST(a_table_loses_only_its_damaged_pages)
{
    const char *path = scratch_path("leaves.db");
    struct store *store = fill(path);
    sqlite3 *db;
    assert_int_equal(sqlite3_open(path, &db), SQLITE_OK);
    assert_int_equal(sqlite3_exec(db,
                                  "CREATE TABLE doomed AS SELECT name, pageno, ncell FROM dbstat"
                                  " WHERE path = '/001/' AND name IN ('writes', 'known_settings')"
                                  " OR path = '/003/' AND name = 'writes'",
                                  NULL, NULL, NULL),
                     SQLITE_OK);
    sqlite3_stmt *cells;
    sqlite3_prepare_v2(db, "SELECT sum(ncell) FROM doomed GROUP BY name ORDER BY name", -1, &cells,
                       NULL);
    int lost[2];
    for (size_t i = 0; i < COUNT_OF(lost); i++) {
        assert_int_equal(sqlite3_step(cells), SQLITE_ROW);
        lost[i] = sqlite3_column_int(cells, 0);
    }
    sqlite3_finalize(cells);
    sqlite3_close(db);
    zero_pages(path, "SELECT pageno FROM doomed");
    assert_int_equal(count_writes(store), ROWS - lost[1]);
    assert_int_equal(count_settings(store), ROWS - lost[0]);
    assert_notice(store, "known_settings, writes.");
    store_free(store);
}

TEST(a_damaged_index_costs_nothing)
{
    const char *path = scratch_path("index.db");
    struct store *store = fill(path);
    zero_pages(path, ROOT_OF("unknown_writes"));
    struct history_entry entry = an_entry();
    assert_ok(history_begin(store, &entry, 1, &error), error);
    assert_int_equal(count_writes(store), ROWS + 1);
    store_free(store);
}

TEST(writes_whose_set_is_lost_never_join_a_new_set)
{
    const char *path = scratch_path("sets.db");
    struct store *store = fill(path);
    zero_pages(path, ROOT_OF("write_sets"));
    struct history_entry entry = an_entry();
    assert_ok(history_begin(store, &entry, 1, &error), error);
    assert_int_equal(count_writes(store), 1);
    store_free(store);
}

static void keep_outcome(void *outcome, const struct history_entry *entry)
{
    *(enum outcome *)outcome = entry->outcome;
}

TEST(a_write_in_hand_is_recorded_whichever_page_is_lost)
{
    const char *path = scratch_path("any.db");
    for (int page = 1; page <= 20; page++) {
        unlink(path);
        struct store *store = store_new(path);
        struct history_entry entry = an_entry();
        assert_ok(history_begin(store, &entry, 1, &error), error);
        char sql[96];
        snprintf(sql, sizeof sql, "SELECT min(%d, page_count) FROM pragma_page_count", page);
        zero_pages(path, sql);
        entry.outcome = OUTCOME_VERIFIED;
        entry.read_back = value_number(5);
        assert_ok(history_update(store, &entry, 1, &error), error);
        enum outcome outcome = OUTCOME_PLANNED;
        assert_ok(history_each(store, METER, keep_outcome, &outcome, &error), error);
        assert_int_equal(outcome, OUTCOME_VERIFIED);
        store_free(store);
    }
}

TEST(a_file_that_was_cut_short_keeps_its_beginning)
{
    const char *path = scratch_path("cut.db");
    store_free(fill(path));
    int fd = open(path, O_WRONLY);
    assert_int_equal(ftruncate(fd, lseek(fd, -PAGE_BYTES, SEEK_END)), 0);
    close(fd);
    struct store *store = store_new(path);
    assert_int_equal(count_writes(store), ROWS);
    assert_in_range(count_settings(store), ROWS - ROWS_IN_PAGE_MAX, ROWS);
    assert_notice(store, "carried over");
    store_free(store);
}

TEST(sixty_instances_all_get_their_turn)
{
    const char *path = scratch_path("crowd.db");
    for (int i = 0; i < 60; i++) {
        if (fork() != 0)
            continue;
        struct history_entry entry = an_entry();
        struct store *store = store_new(path);
        _exit(history_begin(store, &entry, 1, &error) || history_update(store, &entry, 1, &error));
    }
    for (int status; wait(&status) > 0;)
        assert_int_equal(status, 0);
    struct store *store = store_new(path);
    assert_int_equal(count_writes(store), 60);
    store_free(store);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sound_tables_are_carried_over_and_other_instances_go_on),
        cmocka_unit_test(a_table_loses_only_its_damaged_pages),
        cmocka_unit_test(a_damaged_index_costs_nothing),
        cmocka_unit_test(writes_whose_set_is_lost_never_join_a_new_set),
        cmocka_unit_test(a_write_in_hand_is_recorded_whichever_page_is_lost),
        cmocka_unit_test(a_file_that_was_cut_short_keeps_its_beginning),
        cmocka_unit_test(sixty_instances_all_get_their_turn),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
