"""Ways in which a user could come to write, or lose, what they did not mean to."""

import re
import time
from datetime import datetime, timedelta

import pytest


def test_a_clock_reviewed_as_right_is_not_then_written(launch, simulate, meterconf):
    meter = simulate("trim")
    host = meter.client("clock", "sync", "--yes", "--json").json["host"]
    console = launch("--port", meter.port)
    console.expect("Setpoint +60")
    console.press("c")
    console.expect("clock is right")
    console.press("F2")
    console.expect("Review", "unchanged|planned")
    if "planned" in console.text():
        pytest.skip("the machine is too busy to set a clock to half a second")
    behind = datetime.fromisoformat(host) - timedelta(minutes=5)
    meter.control(f"clock={behind.isoformat()}")
    console.expect(r"\d \w+ slow")
    time.sleep(0.5)  # a younger check is not repeated
    console.press("Enter")
    console.expect("This review is out of date")
    assert len(meterconf("history", "--json").json) == 1


@pytest.mark.parametrize("model, command, kept", [
    ("tsr-010", "clear-monthly", ["hourly", "daily", "monthly"]),
    ("ersv", "reset-net-volume", [])])
def test_the_console_saves_before_a_destructive_command(launch, simulate, meterconf, tmp_path,
                                                        model, command, kept):
    meter = simulate(model)
    meter.control(*(f"{name}:count=5" for name in kept))
    client = meter.client.with_options("--model", model)
    serial = client("get", "serial_number", "--json").json[0]["text"]
    console = launch("--port", meter.port, "--model", model)
    console.expect(serial)
    console.press("x")
    console.expect("Commands")
    commands = meterconf("describe", model, "--json").json["commands"]
    labels = {row["name"]: row["label"] for row in commands}
    for _ in labels:
        shown = re.search(r"^│ (\S.*?) ─", console.text(), re.M)[1]
        if shown == labels[command]:
            break
        console.press("Down")
        console.expect_gone(f"│ {re.escape(shown)} ─")
    console.press("Enter")
    console.expect("lost for good", "Enter runs the command")
    console.press("Enter", serial, "Enter")
    console.expect("Outcome", "✓ verified", "were saved first")
    for name in kept:
        assert 5 <= len(meterconf("archive", name, "--meter", serial, "--json").json) <= 6
    [snapshot] = tmp_path.glob(f"state/meterconf/{model}-{serial}-*.ini")
    assert serial in snapshot.read_text()


def test_the_password_reaches_no_file(simulate, tmp_path):
    client = simulate("vist-hc").client.with_options("--model", "vist-hc", "--trace", "line.txt")
    secret = {"METERCONF_PASSWORD": "123456"}
    client("set", "system1.makeup_temperature=7.5", "--yes", env=secret)
    assert not re.search("E2 ?40", (tmp_path / "line.txt").read_text(), re.I)
    client("dump", "-o", "meter.ini", env=secret)
    client("report", "-o", "visit.html", env=secret)
    assert "7.50" in (tmp_path / "visit.html").read_text()
    for name in ["meter.ini", "visit.html", "state/meterconf/meterconf.db"]:
        assert b"123456" not in (tmp_path / name).read_bytes()


def confirm_clearing(launch, meter, *options):
    console = launch("--port", meter.port, "--model", "tsrv-043", "--trace", "line.txt", *options)
    console.expect("1400123", "No active alarms")
    console.press("x")
    console.expect("▸ ?Clear the archives")
    console.press("Enter")
    console.expect("planned")
    console.press("Enter", "1400123", "Tab", "Right")
    console.expect("Save nothing")
    return console


def writes_in(trace):
    return len(re.findall("> 01 (05|06|0F|10) ", trace.read_text()))


@pytest.mark.parametrize("options, writes", [([], 1), (["--dry-run"], 0)])
def test_the_console_sends_a_command_once_and_not_in_a_dry_run(launch, simulate, tmp_path,
                                                               options, writes):
    console = confirm_clearing(launch, simulate("tsrv-043"), *options)
    console.press("Enter")
    console.expect("Outcome")
    assert writes_in(tmp_path / "line.txt") == writes


def test_a_meter_swapped_during_the_confirmation_is_not_cleared(launch, simulate, tmp_path):
    meter = simulate("tsrv-043")
    console = confirm_clearing(launch, meter)
    meter.control("serial_number=777")
    time.sleep(0.5)  # no cable moves faster, so a younger check is not repeated
    console.press("Enter")
    console.expect("its serial number is 777")
    assert writes_in(tmp_path / "line.txt") == 0
