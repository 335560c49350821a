"""What is no measurement and no consumption is not shown as one."""

import shutil
import struct

import pytest

from archive_line import open_line
from conftest import ROOT
from test_archive_records import (EMPTY, FIRST, assert_has, serve_banks,
                                  serve_function_65, serve_hours, stamp, totals)
from test_report import Page

DAY = 86400
TOTALS_FAULT, CLOCK_SET, V1_WRITTEN = 0x02, 0x08, 0x10


@pytest.fixture
def tsrv(meterconf):
    with open_line(meterconf, "tsrv-043") as line:
        yield line


@pytest.fixture
def ivk(meterconf):
    with open_line(meterconf, "ivk-102:fw00") as line:
        yield line


def serve_days(line, days):
    """Each is (days from FIRST to its end, V1, state). V2 grows by 5 L in each."""
    serve_function_65(line, "daily", 2, {
        slot: struct.pack(">IHHIIH12HB", stamp(FIRST) + round(end * DAY) - 1, slot, 412, volume,
                          2000 + 5 * slot, 0, *[0] * 12, state)
        for slot, (end, volume, state) in enumerate(days)}, len(days) - 1)


def column(records, key):
    return [record[key] for record in records]


@pytest.mark.parametrize("after, state, other", [
    (25_000_000, V1_WRITTEN, 5), (4_000_000, V1_WRITTEN, 5), (25_000_000, TOTALS_FAULT, None)])
def test_a_preset_is_no_consumption(ivk, after, state, other):
    serve_days(ivk, [(1, 10_100_000, 0), (2, after, state), (3, after + 700, 0)])
    records = ivk.read("daily")
    assert column(records, "flow1.volume.delta") == [None, None, 700]
    assert records[1]["flow2.volume.delta"] == other and "preset" in records[1]["note"]


def test_a_preset_counts_even_in_an_empty_record(tsrv):
    serve_hours(tsrv, [dict(volume=100), dict(state=EMPTY | TOTALS_FAULT), dict(volume=9000)])
    assert column(tsrv.read("hourly"), "flow1.volume.delta") == [None] * 3


@pytest.mark.parametrize("readings, amounts", [
    ([1_000_000, 0, 1_002_000, 1_003_000], [None, 2000, 1000]),
    ([1_000_000, 0, 0, 1_002_000], [None, 0, 2000]),
    ([1_000_000, 400_000, 401_000, 1_003_000], [None, 1000, 2000]),
    ([1_000_000, 0, 999_000, 1_000_000], [None, None, 1000]),
    ([1_000_000, 40, 1040, 2040], [None, 1000, 1000]),
    ([100, 20, 130, 240], [None, None, 110])])
def test_a_dip_is_no_consumption(tsrv, readings, amounts):
    serve_hours(tsrv, [dict(volume=reading) for reading in readings])
    records = tsrv.read("hourly")
    assert column(records, "flow1.volume.delta") == [None, *amounts]
    assert "went down" in records[1]["note"]


def test_a_dip_of_a_signed_total_and_a_dip_just_before_the_range(tsrv):
    serve_hours(tsrv, [dict(heat=heat, volume=heat) for heat in (1_000_000, 0, 1_002_000)])
    assert column(tsrv.read("hourly"), "system1.heat.delta") == [None, None, 2000]
    [record] = tsrv.read("hourly", "--last", 1)
    assert record["flow1.volume.delta"] == 2000 and "dip" in record["note"]


@pytest.mark.parametrize("limit", [("--last", 1), ("--from", "2026-03-01T12:00")])
def test_a_long_dip_that_ends_within_the_range(tsrv, limit):
    serve_hours(tsrv, [dict(volume=volume) for volume in (1_000_000, *[0] * 20, 1_002_000)])
    records = tsrv.read("hourly", *limit)
    assert len(records) < 12 and sum(column(records, "flow1.volume.delta")) == 2000


def test_a_day_that_was_closed_early_starts_where_the_last_one_ended(ivk):
    serve_days(ivk, [(1, 1_000_000, 0), (2, 1_100_000, 0), (2 + 9 / 24, 1_137_000, CLOCK_SET),
                     (2 + 10 / 24, 0, EMPTY | CLOCK_SET), (3, 1_200_000, 0)])
    records = ivk.read("daily")
    assert column(records, "start")[1:] == column(records, "end")[:-1]
    for day, total in (("2026-03-02", 100_000), ("2026-03-03", 100_000)):
        records = ivk.read("daily", "--from", day, "--through", day)
        assert sum(amount or 0 for amount in column(records, "flow1.volume.delta")) == total


def test_a_failed_sensor_is_not_zero_degrees(meterconf):
    [record] = meterconf("--demo=tsrv-043:faulty", "archive", "hourly", "--last", 1, "--json").json
    assert_has(record, {"status": "fault", "t2.value": None, "t3.value": 0})
    assert "t2: sensor failure" in record["note"] and record["t1.value"] > 0


@pytest.mark.parametrize("model, main, second, withheld", [
    ("tsrv-010m", struct.pack(">4hIH", 7135, -24752, 0, -24752, 0, 0),
     struct.pack(">6H7IH", 0, 500, 0, 0, 300, 525, *range(7), 0x0160), ["t4", "t2", "P1"]),
    ("tsr-010", struct.pack(">5HI", 7135, 0x9F50, 0, 0x9F50, 0xC000, 0),
     struct.pack("<4f", 0, 0.5, 1, 1) + bytes(26), ["t2", "P1"])], ids=["tsrv-010m", "tsr-010"])
def test_nor_is_it_on_an_older_meter(meterconf, model, main, second, withheld):
    with open_line(meterconf, model) as line:
        serve_banks(line, {11: (totals(1000, 1.25) + main, second)})
        [record] = line.read("hourly", "--from", "2026-03-10T11:00")
    assert_has(record, {"status": "fault", "t1.value": 71.35, "t2.value": None, "p1.value": None,
                        "p2.value": 0.5})
    assert record["note"] == "; ".join(f"{name}: sensor failure" for name in withheld)


@pytest.mark.parametrize("name, limits, valid", [
    ("t1", 4, False), ("t1", 8, True), ("p1", 8, False), ("p1", 4, True)])
def test_a_reading_below_the_metrological_limit_is_not_valid(simulate, name, limits, valid):
    meter = simulate("tsrv-010m")
    meter.control(f"{name}.limits={limits}")
    [row] = meter.client("get", "--model", "tsrv-010m", "--json", f"{name}.measured").json
    assert row["valid"] == valid


def test_the_time_balance_turns_minutes_stopped_into_sensor_failure(tsrv, meterconf):
    def headings(client, *args):
        return client("archive", "hourly", *args).out.splitlines()[0]

    serve_hours(tsrv, [dict()])
    assert "System 1 stopped, min" in headings(tsrv.client)
    assert "stopped / System 1 sensor failure" in headings(meterconf, "--meter", 1400123)
    tsrv.meter.control("systems.time_balance=1")
    assert "System 1 sensor failure, not" in tsrv.read("hourly")[0]["note"]
    assert "Sensor failures" in tsrv.client("get", "systems.timed_state").out
    tsrv.client("dump")
    for line in headings(tsrv.client), headings(meterconf, "--meter", 1400123):
        assert "System 1 sensor failure" in line and "System 1 stopped" not in line
        assert "System 4 stopped" in line


@pytest.mark.parametrize("model", ["tsrv-043", "ivk-102"])
def test_an_empty_archive_has_no_last_record(simulate, model):
    meter = simulate(model)
    meter.control("monthly:count=0")
    times = meter.client.values("archive.monthly.last_time", "archive.daily.last_time")
    assert times["archive.monthly.last_time"] is None and times["archive.daily.last_time"] > "2020"


def test_the_reports_last_day_is_24_hours_after_any_gap(tsrv, tmp_path):
    hours = [*range(30), *range(121, 126)]
    serve_hours(tsrv, [dict(volume=1000 + 7 * hour) if hour in hours else None
                       for hour in range(126)])
    tsrv.client("report", "-o", "visit.html")
    page = Page(tmp_path / "visit.html")
    top = next(i for i, row in enumerate(page.rows) if "Δ V1" in "".join(row))
    volume = next(i for i, title in enumerate(page.rows[top]) if "Δ V1" in title)
    hours = page.rows[top + 1:top + 7]
    assert [row[volume] for row in hours] == ["—", "7", "7", "7", "7", "—"]
    assert hours[0][0] == "2026-03-06 01:00" and hours[-1][0] == "Sum"


def test_the_report_chooses_the_hourly_archive_by_its_period(meterconf, tmp_path):
    own = tmp_path / "config" / "meterconf"
    for folder in "devices", "forms":
        shutil.copytree(ROOT / folder, own / folder)
    for path in own.rglob("tsrv-043.ini"):
        path.write_text(path.read_text().replace("hourly", "hours"))
    names = [row["name"] for row in meterconf("--demo", "archive", "--json").json]
    assert "hours" in names and "hourly" not in names
    meterconf("--demo", "report", "-o", "visit.html")
    assert "The last day" in (tmp_path / "visit.html").read_text()
