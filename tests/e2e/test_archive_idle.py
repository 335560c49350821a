"""A meter that stands idle writes the same record hour after hour. None stands for another."""

from datetime import datetime, timedelta

import pytest

from archive_line import open_line

SERIAL = 151207
STILL = ("building:still=2000-01-01",)
IDLE = *STILL, "building:both-flows=2000-01-01*0"
DOUBT = "cannot be told"


def saved(meterconf):
    return meterconf("archive", "hourly", "--meter", SERIAL, "--json").json


def starts(records):
    return [record["start"] for record in records]


@pytest.mark.parametrize("building", [IDLE, STILL])
@pytest.mark.parametrize("again", [(), ("--reread",)])
def test_alike_records_after_a_clear_are_new_ones(meterconf, building, again):
    with open_line(meterconf, "vist-hc", *building, "hourly:count=30") as line:
        before = line.read("hourly")
        line.meter.control("hourly:count=0", f"wait={40 * 3600}")
        result = line.client("archive", "hourly", "--json", *again)
    first = datetime(2026, 3, 10, 12)
    assert starts(result.json) == [(first + timedelta(hours=i)).isoformat() for i in range(40)]
    assert starts(saved(meterconf)) == starts(before + result.json)
    assert DOUBT in result.err


def test_alike_records_a_whole_ring_later_are_new_ones(meterconf):
    with open_line(meterconf, "vist-hc", *IDLE, "hourly:count=30") as line:
        before = line.read("hourly")
        line.meter.control(f"wait={2376 * 3600}")
        result = line.client("archive", "hourly", "--json", "--last", 5)
    assert starts(result.json) == [f"2026-06-17T{hour:02}:00:00" for hour in range(7, 12)]
    assert set(starts(before + result.json)) <= set(starts(saved(meterconf)))
    assert DOUBT not in result.err


def test_an_hours_correction_doubles_no_idle_record(meterconf):
    with open_line(meterconf, "vist-hc", *IDLE, "hourly:count=30") as line:
        line.read("hourly")
        line.meter.control("clock=2026-03-10T13:10:00", "wait=7200")
        result = line.client("archive", "hourly", "--json")
    assert len(result.json) == len(saved(meterconf)) == 32 and DOUBT not in result.err


def test_a_second_visit_samples_the_idle_run_and_no_more(meterconf):
    with open_line(meterconf, "vist-hc", *IDLE, "hourly:count=100") as line:
        line.read("hourly")
        line.meter.control("wait=7200")
        assert len(line.read("hourly")) == 102
        assert 2 + 24 <= len(line.requests) <= 40


def test_steady_samples_of_a_repeated_time_hide_no_others(meterconf):
    with open_line(meterconf, "trim", *STILL, "samples:count=40") as line:
        line.read("samples")
        line.meter.control("wait=300", "clock=2026-03-10T12:00:00", "wait=1200")
        assert len(line.read("samples")) == 40 + 5 + 20


def test_a_sample_that_equals_the_oldest_does_not_end_the_archive(meterconf):
    reset = "clock=2020-01-01T00:00:00"
    with open_line(meterconf, "trim", *STILL, reset, "samples:count=0", "wait=600", reset,
                   "wait=180") as line:
        for _ in range(2):
            minutes = [int(sample["time"][14:16]) for sample in line.read("samples")]
            assert minutes == [*range(1, 11), 1, 2, 3]


def test_an_idle_summer_month_is_billed_as_nothing_and_has_no_fault(meterconf):
    month = "--month", "2026-07", "--json"
    with open_line(meterconf, "vist-hc", *STILL, "building:seasons=on", "clock=2026-08-01T12:10:00",
                   "hourly:count=760") as line:
        statement = line.client("statement", *month).json
        assert line.client("diagnose", *month).json == []
    assert meterconf("statement", *month, "--meter", SERIAL).json == statement
    [system] = statement
    assert [(day["status"], day["heat_gj"], day["m1_t"], day["work_h"])
            for day in system["rows"]] == [("ok", 0, 0, 24)] * 31
    assert system["opening"]["heat_gj"] == system["closing"]["heat_gj"]
    assert (system["missing_h"], system["uncounted_h"], system["warnings"]) == (0, 0, [])
