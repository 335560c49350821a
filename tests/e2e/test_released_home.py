"""What a release stored opens whole. tests/released/record.py makes the folders."""

import gzip
import json
import re
import shutil
import sqlite3
from contextlib import closing

import pytest

from conftest import ROOT
from test_faults import fill_disk

RELEASES = [ROOT / "tests" / "released" / "5fc868b"]


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def printed(request, tmp_path):
    """Installs the release's home. printed("dump") gives its [(arguments, output)]."""
    shutil.copytree(request.param, tmp_path, dirs_exist_ok=True)
    runs = json.loads(gzip.decompress((tmp_path / "printed.json.gz").read_bytes()))
    return lambda command: [(run["args"], run["out"]) for run in runs if run["args"][0] == command]


def assert_rows_kept(now, then):
    """Keys may be added, a note may be reworded, and a history also lists the saved journal."""
    now = [row for row in now if row.get("set_id") != 0]
    assert len(now) == len(then) > 0
    for new, old in zip(now, then):
        old.pop("note", None)
        assert {key: new[key] for key in old} == old


def settings(snapshot):
    lines = (line.split(" ;")[0].strip() for line in snapshot.splitlines())
    return {line for line in lines if " = " in line and not line.startswith((";", "format"))}


def test_the_history_is_whole(meterconf, printed):
    [(args, then)] = printed("history")
    assert_rows_kept(meterconf(*args).json, json.loads(then))


def test_the_history_is_read_with_no_room_to_migrate_it(meterconf, printed):
    [(args, then)] = printed("history")
    assert_rows_kept(meterconf(*args, preexec_fn=fill_disk).json, json.loads(then))


def test_damage_that_the_migration_meets_spares_the_history(meterconf, printed, tmp_path):
    path = tmp_path / "state" / "meterconf" / "meterconf.db"
    with closing(sqlite3.connect(path)) as database:
        [(start, size)] = database.execute(
            "SELECT (rootpage - 1) * page_size, page_size FROM sqlite_schema, pragma_page_size"
            " WHERE name = 'known_settings'")
    with path.open("r+b") as file:
        file.seek(start)
        file.write(bytes(size))
    [(args, then)] = printed("history")
    result = meterconf(*args)
    assert_rows_kept(result.json, json.loads(then))
    assert "lost rows: known_settings." in result.err


def test_the_stored_read_of_each_model_is_whole(meterconf, printed):
    assert len(printed("dump")) >= 7
    for args, then in printed("dump"):
        assert settings(meterconf(*args).out) >= settings(then), args
        assert len(settings(then)) > 10


def test_the_snapshot_of_each_model_means_what_it_did(meterconf, printed, tmp_path):
    for args, then in printed("dump"):
        (tmp_path / "then.ini").write_text(then)
        assert meterconf("diff", "then.ini", *args[1:], "--json").json == [], args


def test_the_records_of_each_archive_are_whole(meterconf, printed):
    assert len(printed("archive")) >= 16
    for args, then in printed("archive"):
        assert_rows_kept(meterconf(*args).json, json.loads(then))


def test_a_saved_snapshot_holds_what_the_meter_held(meterconf, printed, tmp_path):
    [saved] = (tmp_path / "state" / "meterconf").glob("*.ini")
    meterconf("dump", "--meter", "1400123", "-o", "now.ini")
    differences = meterconf("diff", saved, "now.ini", code=1).out
    assert re.findall(r"^\w+\.\w+", differences, re.M) == ["t3.upper_setpoint"]


def test_the_preferences_hold(launch, printed):
    launch("--demo").expect("Gcal/h")
