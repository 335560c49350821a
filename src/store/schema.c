#include <stdio.h>

#include "store/database.h"
#include "util/mem.h"

/* Item N leads from version N to N + 1. A released item never changes: add another.
 * Columns for values have no type, so that the text "007" stays a text and a float keeps every bit.
 */
static const char *const migrations[] = {
    "CREATE TABLE routes ("
    "  port TEXT PRIMARY KEY, model TEXT NOT NULL, baud INTEGER NOT NULL, format TEXT NOT NULL,"
    "  framing TEXT NOT NULL, address INTEGER NOT NULL);"
    "CREATE TABLE write_sets ("
    "  id INTEGER PRIMARY KEY, time INTEGER NOT NULL, action TEXT NOT NULL,"
    "  model TEXT NOT NULL, serial TEXT NOT NULL);"
    "CREATE TABLE writes ("
    "  id INTEGER PRIMARY KEY, set_id INTEGER NOT NULL REFERENCES write_sets,"
    "  name TEXT NOT NULL, ref TEXT NOT NULL, old_value, new_value, read_back,"
    "  outcome TEXT NOT NULL, note TEXT NOT NULL);"
    "CREATE INDEX unknown_writes ON writes (id) WHERE outcome = 'unknown';",

    "CREATE TABLE known_meters ("
    "  model TEXT NOT NULL, serial TEXT NOT NULL, firmware TEXT NOT NULL, time INTEGER NOT NULL,"
    "  amended INTEGER NOT NULL, PRIMARY KEY (model, serial));"
    "CREATE TABLE known_settings ("
    "  model TEXT NOT NULL, serial TEXT NOT NULL, name TEXT NOT NULL, value,"
    "  PRIMARY KEY (model, serial, name)) WITHOUT ROWID;"
    /* In the outcome's own transaction, so that no crash leaves the two at odds. */
    "CREATE TRIGGER keep_read_back AFTER UPDATE ON writes"
    "  WHEN new.outcome IN ('verified', 'mismatch') AND new.read_back IS NOT NULL BEGIN"
    "  UPDATE known_meters SET amended = TRUE"
    "    WHERE (model, serial) = (SELECT model, serial FROM write_sets WHERE id = new.set_id);"
    "  INSERT OR REPLACE INTO known_settings SELECT model, serial, new.name, new.read_back"
    "    FROM write_sets JOIN known_meters USING (model, serial) WHERE id = new.set_id;"
    "END;",

    /* A slot with no record has no bytes. A record with no stamp to trust has the time 0. */
    "CREATE TABLE archive_series ("
    "  id INTEGER PRIMARY KEY AUTOINCREMENT, model TEXT NOT NULL, serial TEXT NOT NULL,"
    "  archive TEXT NOT NULL, size INTEGER NOT NULL, firmware TEXT NOT NULL);"
    "CREATE TABLE archive_records ("
    "  series INTEGER NOT NULL REFERENCES archive_series ON DELETE CASCADE,"
    "  place INTEGER NOT NULL, is_end INTEGER NOT NULL, time INTEGER NOT NULL, bytes BLOB,"
    "  PRIMARY KEY (series, place)) WITHOUT ROWID;"
    "CREATE INDEX archive_times ON archive_records (time);",

    "CREATE TABLE side_effects ("
    "  set_id INTEGER NOT NULL REFERENCES write_sets, name TEXT NOT NULL, old_value, new_value,"
    "  PRIMARY KEY (set_id, name)) WITHOUT ROWID;",

    /* An origin is an enum origin. Earlier rows do not say whether their meter was simulated. */
    "DROP TRIGGER keep_read_back;"
    "ALTER TABLE write_sets ADD origin INTEGER NOT NULL DEFAULT 0;"
    "ALTER TABLE write_sets ADD source TEXT NOT NULL DEFAULT '';"
    "ALTER TABLE write_sets ADD since INTEGER NOT NULL DEFAULT 0;"
    "ALTER TABLE write_sets ADD undoes INTEGER NOT NULL DEFAULT 0;"
    "ALTER TABLE write_sets ADD unfinished INTEGER NOT NULL DEFAULT FALSE;"
    "UPDATE write_sets SET unfinished = TRUE"
    "  WHERE id IN (SELECT set_id FROM writes WHERE outcome = 'unknown');"
    "ALTER TABLE archive_series ADD origin INTEGER NOT NULL DEFAULT 0;"
    "CREATE TABLE labels ("
    "  model TEXT NOT NULL, serial TEXT NOT NULL, origin INTEGER NOT NULL, label TEXT NOT NULL,"
    "  name TEXT NOT NULL, PRIMARY KEY (model, serial, origin, label));"
    "ALTER TABLE known_meters RENAME TO old_meters;"
    "ALTER TABLE known_settings RENAME TO old_settings;"
    "CREATE TABLE known_meters ("
    "  model TEXT NOT NULL, serial TEXT NOT NULL, origin INTEGER NOT NULL, firmware TEXT NOT NULL,"
    "  time INTEGER NOT NULL, amended INTEGER NOT NULL, PRIMARY KEY (model, serial, origin));"
    "CREATE TABLE known_settings ("
    "  model TEXT NOT NULL, serial TEXT NOT NULL, origin INTEGER NOT NULL, name TEXT NOT NULL,"
    "  value, PRIMARY KEY (model, serial, origin, name)) WITHOUT ROWID;"
    "INSERT INTO known_meters SELECT model, serial, 0, firmware, time, amended FROM old_meters;"
    "INSERT INTO known_settings SELECT model, serial, 0, name, value FROM old_settings;"
    "DROP TABLE old_meters;"
    "DROP TABLE old_settings;"
    "CREATE TRIGGER keep_read_back AFTER UPDATE ON writes"
    "  WHEN new.outcome IN ('verified', 'mismatch') AND new.read_back IS NOT NULL BEGIN"
    "  UPDATE known_meters SET amended = TRUE WHERE rowid IN (SELECT known.rowid"
    "    FROM write_sets AS sets JOIN known_meters AS known USING (model, serial)"
    "    WHERE id = new.set_id AND (known.origin IN (0, sets.origin) OR sets.origin = 0));"
    "  INSERT OR REPLACE INTO known_settings"
    "    SELECT model, serial, known.origin, new.name, new.read_back"
    "    FROM write_sets AS sets JOIN known_meters AS known USING (model, serial)"
    "    WHERE id = new.set_id AND (known.origin IN (0, sets.origin) OR sets.origin = 0);"
    "END;",

    /* `checked` is the reading that last saw a record in the meter, and 0 for those of 0.1.0. That
     * release's holes and ends were seen only once. `first_slot` is the ring's slot of place 0. */
    "DELETE FROM archive_records WHERE bytes IS NULL;"
    "ALTER TABLE archive_records DROP is_end;"
    "ALTER TABLE archive_records ADD checked INTEGER NOT NULL DEFAULT 0;"
    "ALTER TABLE archive_series ADD layout TEXT NOT NULL DEFAULT '';"
    "ALTER TABLE archive_series ADD first_slot INTEGER;"
    "CREATE TABLE archive_overruled ("
    "  model TEXT NOT NULL, serial TEXT NOT NULL, origin INTEGER NOT NULL, archive TEXT NOT NULL,"
    "  layout TEXT NOT NULL, overruled INTEGER NOT NULL, time INTEGER NOT NULL, bytes BLOB NOT "
    "NULL);",

    "CREATE TABLE bus_places ("
    "  port TEXT NOT NULL, model TEXT NOT NULL, baud INTEGER NOT NULL, format TEXT NOT NULL,"
    "  framing TEXT NOT NULL, address INTEGER NOT NULL, number TEXT NOT NULL);",

    /* Who wrote and why, the totals of a stored read, and replacements. */
    "ALTER TABLE write_sets ADD engineer TEXT NOT NULL DEFAULT '';"
    "ALTER TABLE write_sets ADD reason TEXT NOT NULL DEFAULT '';"
    "CREATE TABLE known_totals ("
    "  model TEXT NOT NULL, serial TEXT NOT NULL, origin INTEGER NOT NULL, name TEXT NOT NULL,"
    "  value, time INTEGER NOT NULL, PRIMARY KEY (model, serial, origin, name)) WITHOUT ROWID;"
    "CREATE TABLE replacements ("
    "  id INTEGER PRIMARY KEY AUTOINCREMENT, time INTEGER NOT NULL, set_id INTEGER NOT NULL,"
    "  engineer TEXT NOT NULL, reason TEXT NOT NULL);"
    "CREATE TABLE replacement_meters ("
    "  model TEXT NOT NULL, serial TEXT NOT NULL, origin INTEGER NOT NULL,"
    "  replacement INTEGER NOT NULL REFERENCES replacements ON DELETE CASCADE,"
    "  installed INTEGER NOT NULL, read INTEGER NOT NULL, PRIMARY KEY (replacement, installed));"
    "CREATE TABLE replacement_totals ("
    "  replacement INTEGER NOT NULL REFERENCES replacements ON DELETE CASCADE,"
    "  installed INTEGER NOT NULL, name TEXT NOT NULL, value,"
    "  PRIMARY KEY (replacement, installed, name)) WITHOUT ROWID;",

    /* `site` is the name in small letters. */
    "CREATE TABLE site_facts ("
    "  site TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY (site, key))"
    "  WITHOUT ROWID;"
    "CREATE INDEX site_serials ON site_facts (ltrim(value, '0')) WHERE key = 'serial';"
    "CREATE TABLE rounds ("
    "  model TEXT NOT NULL, serial TEXT NOT NULL, origin INTEGER NOT NULL, time INTEGER NOT NULL,"
    "  is_visit INTEGER NOT NULL, PRIMARY KEY (model, serial, origin, time, is_visit))"
    "  WITHOUT ROWID;",

    /* The values that each statement read, so that a later one needs no meter. */
    "CREATE TABLE known_parts ("
    "  model TEXT NOT NULL, serial TEXT NOT NULL, origin INTEGER NOT NULL, name TEXT NOT NULL,"
    "  value, time INTEGER NOT NULL, PRIMARY KEY (model, serial, origin, time, name))"
    "  WITHOUT ROWID;",
};

int schema_newest(void)
{
    return (int)COUNT_OF(migrations);
}

int schema_version(sqlite3 *db, int *version)
{
    struct query query = query_begin(db, "PRAGMA user_version");
    *version = query_step(&query) ? (int)query_int(&query) : 0;
    int code = query_end(&query);
    return code == SQLITE_OK && *version < 0 ? SQLITE_CORRUPT : code;
}

int schema_migrate(sqlite3 *db, int from_version)
{
    for (int version = from_version; version < schema_newest(); version++) {
        int code = sqlite3_exec(db, migrations[version], NULL, NULL, NULL);
        if (code != SQLITE_OK)
            return code;
    }
    char sql[48]; /* a pragma takes no bound parameter */
    snprintf(sql, sizeof sql, "PRAGMA user_version = %d", schema_newest());
    return sqlite3_exec(db, sql, NULL, NULL, NULL);
}
