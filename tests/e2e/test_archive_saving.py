"""Each way of reading an archive: ranges, what they cost, resuming, and whose records are whose."""

import signal
from collections import namedtuple
from datetime import datetime, timedelta
from math import ceil

import pytest

from archive_line import open_line

COUNT = 50
SEARCH = 8  # requests that look through the rest of these rings for repeated dates

# `cost` is the requests for one record, and `overhead` those that a reading may take besides.
Kind = namedtuple("Kind", "spec archive capacity step_s cost overhead")
KINDS = [
    Kind("tsrv-043", "hourly", 1440, 3600, 1, 4),
    Kind("ivk-102", "daily", 186, 86400, 1 / 5, 4),
    Kind("tsr-010", "daily", 60, 86400, 2, 12),
    Kind("tsrv-010m", "daily", 60, 86400, 2, 12),
    Kind("vist-hc", "system1.hourly", 2376, 3600, 1, 4),
    Kind("trim", "samples", 190650, 60, 1, 10),
]


@pytest.fixture(params=KINDS, ids=lambda kind: kind.spec)
def kind(request):
    return request.param


@pytest.fixture
def line(meterconf, kind):
    with open_line(meterconf, kind.spec, f"{kind.archive}:count={COUNT}") as line:
        if kind.spec == "trim":
            line.client = line.client.with_options("--label", "Boiler 1")
        yield line


def saved(line, kind, *args):
    """What is saved of the one meter, as a command with no port gives it."""
    serial = "Boiler 1"
    if kind.spec != "trim":
        serial = line.client.values("serial_number")["serial_number"]
    offline = type(line.client)(line.client.binary, line.client.env, line.client.folder)
    return offline("archive", kind.archive, "--meter", serial, "--json", *args).json


def without_series(records):
    return [{key: value for key, value in record.items() if key != "series"} for record in records]


def start_of(record):
    return record.get("start", record["time"])


def assert_consecutive(records, kind):
    times = [datetime.fromisoformat(record["time"]) for record in records]
    assert {b - a for a, b in zip(times, times[1:])} == {timedelta(seconds=kind.step_s)}


def assert_cost(line, kind, records, search=0):
    assert 0 < len(line.requests) <= ceil(records * kind.cost) + kind.overhead + search


def test_a_second_visit_fetches_only_what_is_new(line, kind):
    first = line.read(kind.archive)
    assert len(first) == COUNT and {record["status"] for record in first} == {"ok"}
    assert_cost(line, kind, COUNT)
    line.meter.control(f"wait={3 * kind.step_s}")
    second = line.read(kind.archive)
    assert second[:COUNT] == first and len(second) == COUNT + 3
    assert_consecutive(second, kind)
    assert_cost(line, kind, 4)
    assert without_series(saved(line, kind)) == second
    assert without_series(saved(line, kind, "--last", 2)) == second[-2:]


def test_records_come_oldest_first_across_the_wrap(line, kind):
    line.meter.control(f"{kind.archive}:count={kind.capacity + 5}")
    records = line.read(kind.archive, "--last", 24)
    assert len(records) == 24
    assert_consecutive(records, kind)
    assert_cost(line, kind, 25)


def test_a_range_reads_only_what_it_needs(line, kind, tmp_path):
    every = line.read(kind.archive)
    line.client.env = {**line.client.env, "XDG_STATE_HOME": str(tmp_path / "second")}
    assert line.read(kind.archive, "--from", start_of(every[-6])) == every[-6:]
    assert_cost(line, kind, COUNT if kind.spec == "trim" else 8, SEARCH)
    line.client.env = {**line.client.env, "XDG_STATE_HOME": str(tmp_path / "third")}
    dates = ["--from", start_of(every[10]), "--to", start_of(every[14])]
    assert line.read(kind.archive, *dates) == every[10:14]
    assert_cost(line, kind, COUNT if kind.spec == "trim" else 9, SEARCH)
    assert line.read(kind.archive, *dates, "--last", 1) == [every[13]]
    assert line.read(kind.archive, "--to", start_of(every[0])) == []
    assert line.read(kind.archive, "--from", "2030-01-01") == []
    assert line.read(kind.archive) == every
    assert without_series(saved(line, kind, *dates)) == every[10:14]


def interrupt(line, kind, at):
    started = []
    line.at_request(at, lambda: started[0].send_signal(signal.SIGINT))
    started.append(line.client.start("archive", kind.archive, "-o", "out.csv"))
    return line.client.finish(started[0], code=130)


def pull_the_cable(line, kind, at):
    line.cut_at(at)
    result = line.client("archive", kind.archive, "-o", "out.csv", code=3)
    line.answer = lambda frame: None
    return result


@pytest.mark.parametrize("stop", [interrupt, pull_the_cable])
def test_a_download_goes_on_where_it_stopped(line, kind, stop, tmp_path):
    count = 150 if kind.spec == "ivk-102" else COUNT  # more than one batch
    line.meter.control(f"{kind.archive}:count={count}")
    assert "so far are saved" in stop(line, kind, ceil(0.8 * count * kind.cost)).err
    assert not (tmp_path / "out.csv").exists()
    kept = len(saved(line, kind))
    assert count // 3 <= kept < count
    line.meter.control(f"wait={kind.step_s}")
    records = line.read(kind.archive)
    assert len(records) == count + 1
    assert_consecutive(records, kind)
    assert_cost(line, kind, count if kind.spec == "trim" else count - kept + 2)
    assert without_series(saved(line, kind)) == records


def test_a_cleared_archive_starts_a_series_of_its_own(line, kind):
    before = line.read(kind.archive)
    line.meter.control(f"{kind.archive}:count=0")
    assert line.read(kind.archive) == []
    line.meter.control(f"wait={2 * kind.step_s}")
    after = line.read(kind.archive)
    assert len(after) == 2
    both = saved(line, kind)
    assert without_series(both) == before + after
    assert [record["series"] for record in both] == [1] * COUNT + [2] * 2


def test_a_clock_set_back_overwrites_nothing_saved(line, kind):
    before = line.read(kind.archive)
    earlier = datetime.fromisoformat(start_of(before[-5])) + timedelta(seconds=10)
    line.meter.control(f"clock={earlier.isoformat()}", f"wait={2 * kind.step_s}")
    now = line.read(kind.archive)
    both = without_series(saved(line, kind))
    assert both[:COUNT] == before
    new = both[COUNT:]
    assert len(new) == 2 and all(record in now and record not in before for record in new)
    assert {record["time"] for record in new} < {record["time"] for record in before}


def test_another_meter_shares_nothing(line, kind):
    first = line.read(kind.archive)
    if kind.spec == "trim":
        line.client.options[-1] = "Boiler 2"
    else:
        line.meter.control("serial_number=777")
    assert line.read(kind.archive) == first
    assert len(line.requests) >= COUNT * kind.cost
    [listed] = [row for row in line.client("archive", "--json").json if row["count"]]
    assert (listed["name"], listed["count"]) == (kind.archive, COUNT)
    assert (listed["first"], listed["last"]) == (first[0]["time"], first[-1]["time"])


def test_without_a_label_nothing_is_kept_for_a_meter_with_no_serial_number(meterconf):
    with open_line(meterconf, "trim", "samples:count=20") as line:
        assert "--label" in line.client("archive", "samples").err
        assert len(line.read("samples")) == 20 and len(line.requests) >= 20


def test_the_whole_of_a_wrapped_ring_is_read_once(meterconf):
    with open_line(meterconf, "ivk-102", "daily:count=500") as line:
        records = line.read("daily")
    assert len(records) == 186 and len(line.requests) <= 186 // 5 + 3
    assert all(a["end"] == b["start"] for a, b in zip(records, records[1:]))


def test_a_date_bounds_the_search_of_a_young_archive(meterconf):
    with open_line(meterconf, "tsr-010", "hourly:count=3") as line:
        assert len(line.read("hourly", "--from", "2026-03-10")) == 3
        assert len(line.requests) < 60


@pytest.mark.parametrize("spec", ["tsrv-043", "ivk-102", "ivk-102:fw00", "ivk-102:fw10", "tsr-010",
                                  "tsr-010:mt200ds", "tsrv-010m", "vist-hc:three", "trim"])
def test_every_archive_of_every_model_gives_sound_records(simulate, spec):
    client = simulate(spec).client.with_options("--model", spec.split(":")[0])
    archives = client("archive", "--json").json
    assert archives
    for archive in archives:
        records = client("archive", archive["name"], "--last", 2, "--json").json
        assert [record["status"] for record in records] == ["ok", "ok"], archive["name"]
        assert records[0]["time"] < records[1]["time"]
        assert records[0].get("end") == records[1].get("start")


def test_a_write_shows_in_the_journal_by_name(simulate):
    client = simulate("tsrv-043").client
    client("set", "--yes", "t1.sensor_type=Pt1000")
    [entry] = client("archive", "journal", "--last", 1, "--json").json
    assert (entry["name"], entry["old.text"], entry["new.text"]) == (
        "t1.sensor_type", "Pt500", "Pt1000")


def test_an_unknown_meter_or_archive_names_the_known_ones(simulate, meterconf):
    client = simulate("tsrv-043").client
    assert "hourly, daily, monthly, journal" in client("archive", "weekly", code=2).err
    client("archive", "monthly")
    assert "1400123 (tsrv-043)" in meterconf("archive", "monthly", "--meter", 1, code=2).err
    assert "never saved" in meterconf("archive", "daily", "--meter", 1400123, code=2).err
    assert "monthly  48        3" in meterconf("archive", "--meter", 1400123).out


def test_records_are_delivered_even_if_they_cannot_be_saved(simulate, tmp_path):
    client = simulate("tsrv-043").client
    (tmp_path / "state").write_text("in the way")
    result = client("archive", "monthly", "--json", code=6)
    assert len(result.json) == 3 and "not saved" in result.err
