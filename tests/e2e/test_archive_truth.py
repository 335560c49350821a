"""A record is known by what it says itself, whatever the clock, the line or the database says."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from archive_line import open_line
from conftest import ROOT

SERIAL = 1400123


def saved(meterconf, name, serial=SERIAL):
    return meterconf("archive", name, "--meter", serial, "--json").json


def query(tmp_path, *statements):
    with closing(sqlite3.connect(next((tmp_path / "state" / "meterconf").glob("*.db")))) as db, db:
        return [db.execute(statement).fetchall() for statement in statements][-1]


def spoil(tmp_path, place, checked):
    """Gives one saved record its neighbour's values under its own stamp, as 0.1.0 could."""
    query(tmp_path, f"UPDATE archive_records SET checked = checked * {int(checked)}",
          "UPDATE archive_records AS r SET bytes = CAST(substr(bytes, 1, 6) || (SELECT "
          "substr(bytes, 7) FROM archive_records WHERE series = r.series AND place = r.place - 1) "
          f"AS BLOB) WHERE place = {place}")


@pytest.mark.parametrize("clock", ["2026-03-07", "2025-03-10", "2026-04-09", "2026-06-08"])
def test_with_a_wrong_clock_every_record_is_read_and_the_clock_is_named(meterconf, clock):
    with open_line(meterconf, "tsrv-010m", "daily:count=60", f"clock={clock}T12:10:00") as line:
        result = line.client("archive", "daily", "--json")
    assert [record["start"][:10] for record in result.json[::59]] == ["2026-01-09", "2026-03-09"]
    assert len(result.json) == 60 and f"clock reads {clock} 12:10" in result.err


def test_a_right_clock_is_not_mentioned(meterconf):
    with open_line(meterconf, "tsrv-010m", "daily:count=60") as line:
        assert "clock" not in line.client("archive", "daily").err


def test_a_reply_that_comes_again_is_not_saved_for_the_next_slot(meterconf):
    with open_line(meterconf, "tsrv-043", "hourly:count=4") as line:
        line.at_request(2, lambda: line.meter.control("line:next=repeated:40"))
        hours = [record["start"][11:13] for record in line.read("hourly")]
    assert hours == ["08", "09", "10", "11"]
    assert [record["start"][11:13] for record in saved(meterconf, "hourly")] == hours


def test_a_clock_correction_doubles_no_unstamped_record(meterconf):
    with open_line(meterconf, "vist-hc", "hourly:count=100") as line:
        line.read("hourly")
        line.meter.control("wait=18000", "clock=2026-03-10T16:10:00", "wait=3600")
        heat = [record["heat.delta"] for record in line.read("hourly")]
        serial = line.client.values("serial_number")["serial_number"]
    assert len(heat) == 106
    assert [record["heat.delta"] for record in saved(meterconf, "hourly", serial)] == heat


def test_a_range_gives_both_records_of_a_repeated_date(meterconf):
    with open_line(meterconf, "tsrv-043", "daily:count=40", "clock=2026-02-20T12:10:00",
                   f"wait={20 * 86400}") as line:
        records = line.read("daily", "--from", "2026-02-25", "--through", "2026-03-01")
    days = ["02-25", "02-26", "02-27", "02-28", "03-01"]
    assert [record["start"][5:10] for record in records] == days + days


def test_a_range_names_the_part_that_the_meter_no_longer_holds(meterconf):
    with open_line(meterconf, "tsrv-043", "hourly:count=2000") as line:
        result = line.client("archive", "hourly", "--json", "--from", "2025-12-12T02:00",
                             "--to", "2026-01-11T02:00")
    assert len(result.json) == 38
    assert "no records for 2025-12-12 02:00 – 2026-01-09 12:00" in result.err


@pytest.mark.parametrize("checked", [False, True])
def test_reread_mends_a_saved_record_and_keeps_the_old_one(meterconf, tmp_path, checked):
    with open_line(meterconf, "tsrv-043", "hourly:count=12") as line:
        true = line.read("hourly")
        before = saved(meterconf, "hourly")
        spoil(tmp_path, -6, checked)
        assert saved(meterconf, "hourly") != before
        result = line.client("archive", "hourly", "--reread", "--json")
        assert result.json == true and "differ from the meter's: 1." in result.err
        assert "No saved record differs" in line.client("archive", "hourly", "--reread").err
    assert saved(meterconf, "hourly") == before
    assert query(tmp_path, "SELECT count(*) FROM archive_overruled") == [(1,)]


def test_a_backup_checks_the_records_of_the_first_release(meterconf, tmp_path):
    with open_line(meterconf, "tsrv-043", "hourly:count=12", "daily:count=0", "monthly:count=0",
                   "level=service") as line:
        line.read("hourly")
        before = saved(meterconf, "hourly")
        spoil(tmp_path, -6, checked=False)
        line.client("run", "clear-archives", "--yes", "--confirm", SERIAL)
    assert saved(meterconf, "hourly") == before


@pytest.mark.parametrize("other", [("--meter", SERIAL), ("--file", "card.ARH")])
def test_reread_needs_the_meter(meterconf, other):
    assert "either --reread or" in meterconf("archive", "hourly", "--reread", *other, code=2).err


def test_a_changed_scale_is_named_and_never_applied_to_saved_records(meterconf, tmp_path):
    with open_line(meterconf, "tsrv-043", "hourly:count=3") as line:
        true = line.read("hourly")
    devices = tmp_path / "config" / "meterconf" / "devices"
    shutil.copytree(ROOT / "devices", devices)
    layout = devices / "archives" / "tsrv-043.ini"
    layout.write_text(layout.read_text().replace("scale = 0.01", "scale = 0.1"))
    error = meterconf("archive", "hourly", "--meter", SERIAL, code=2).err
    assert "layout of hourly has changed" in error and "left out for that reason: 3" in error
    shutil.rmtree(devices)
    assert saved(meterconf, "hourly")[0]["t1.value"] == true[0]["t1.value"]


def test_a_simulated_meter_shares_no_records_with_a_real_one(meterconf, tmp_path):
    with open_line(meterconf, "tsrv-043", "hourly:count=30") as line:
        line.read("hourly")
        query(tmp_path, "UPDATE archive_series SET origin = 3 - origin")
        line.read("hourly")
        assert len(line.requests) >= 30
    assert query(tmp_path, "SELECT origin FROM archive_series ORDER BY 1") == [(1,), (2,)]
