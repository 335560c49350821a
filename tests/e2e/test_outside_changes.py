"""A change that someone else made enters the history and the report for good."""

import pytest

from test_identity import LIMIT, history, report

WEIGHT = "flow1.pulse_weight"


@pytest.fixture
def meter(simulate):
    return simulate("tsrv-043")


def test_it_is_kept_once_with_its_two_times(meter, meterconf):
    before = meter.client("dump", "--json").json
    old = next(row["value"] for row in before["settings"] if row["name"] == WEIGHT)
    meter.control(f"{WEIGHT}=25")
    assert WEIGHT in meter.client("dump", "--tz", "+02:00").err
    assert WEIGHT not in meter.client("dump").err

    row, = meterconf("history", "--json").json
    assert (row["action"], row["name"], row["old"], row["new"]) == ("outside", WEIGHT, old, 25)
    assert row["since"] <= before["time"] < row["time"]
    times = [row[key].replace("T", " ") for key in ("since", "time")]
    assert f"between {times[0]} and {times[1]}" in meterconf("history").out
    summary, page = report(meter.client, "--since", "2069-01-01")
    assert (summary["changes"], summary["outside"]) == (0, 1)
    assert all(text in page for text in ("Outside changes: 1", times[0][:16], times[1][:16]))
    assert "nothing to undo" in meter.client("undo", "--yes", code=2).err


@pytest.mark.parametrize("command", [("get", WEIGHT), ("check",), ("handover",)])
def test_one_that_is_seen_in_passing_and_then_put_back_is_kept(meter, meterconf, command):
    meter.control(f"{WEIGHT}=10")
    meter.client("dump")
    meter.control(f"{WEIGHT}=25")
    assert WEIGHT in meter.client(*command, code=None).err
    assert "has changed" not in meter.client(*command, code=None).err
    meter.control(f"{WEIGHT}=10")
    meter.client("dump")
    assert history(meterconf, "action", "old", "new") == [("outside", 10, 25), ("outside", 25, 10)]


def test_our_own_write_does_not_cover_it_up(meter, meterconf):
    meter.client("dump")
    meter.control(f"{LIMIT}=99")
    assert "150 °C → 99 °C" in meter.client("set", f"{LIMIT}=150", "--yes").err
    meter.client("dump")
    assert history(meterconf, "action", "old", "new") == [("outside", 150, 99), ("set", 99, 150)]


def test_what_our_initialisation_changed_is_not_outside(meter, meterconf):
    meter.control("level=setup")
    meter.client("dump")
    meter.client("run", "factory-reset", "--yes", "--confirm", "1400123", "--no-backup")
    meter.client("dump")
    assert set(history(meterconf, "action")) == {("run",), ("effect",)}
    assert "effect of factory-reset" in meterconf("history").out
    assert report(meter.client)[0]["outside"] == 0


def test_the_console_lists_it_at_a_later_visit(meter, launch, meterconf):
    meter.client("dump")
    meter.control(f"{LIMIT}=99")
    first = launch("--port", meter.port)
    first.expect("1 setting has changed")
    first.press("F10")
    first.finish()
    second = launch("--port", meter.port)
    second.expect("1400123", r"t1 +\d+\.\d+")
    second.press("h")
    second.expect("last read, on .* · Outside change", "150 °C → 99 °C +· observed")
    second.press("Down")
    second.expect(r"It changed between \d.* and \d")
    assert history(meterconf, "action") == [("outside",)]


def test_a_write_carries_the_engineer_who_is_remembered_and_its_own_reason(meter, meterconf):
    meter.client("set", f"{LIMIT}=140", "--yes")
    meter.client("set", f"{LIMIT}=130", "--yes", "--engineer", "Иванов", "--reason", "Заявка 7")
    meter.client("undo", "--yes")
    meter.client("undo", "--yes", "--engineer", "Петров")
    assert history(meterconf, "engineer", "reason") == [
        (None, None), ("Иванов", "Заявка 7"), ("Иванов", None), ("Петров", None)]
