"""The hand-over checklist follows the meter, on the command line and in the console."""

import pytest

SERIAL = "1400123"


def steps(client, code=1):
    return {row["id"]: row for row in client("handover", "--json", code=code).json}


def left(client):
    return [key for key, row in steps(client).items() if row["state"] == "to-do"]


@pytest.fixture
def meter(simulate):
    """Measuring often, so that a check after a write waits little."""
    started = simulate("tsrv-043")
    started.control("processing.period=2")
    return started


def test_a_tick_is_the_meters_word_and_not_the_historys(meter):
    client = meter.client
    meter.control("ignore=t1.upper_setpoint")
    client("set", "t1.upper_setpoint=140", "--yes", code=5)
    client("run", "reset-totals", "--yes", "--confirm", SERIAL, "--no-backup")
    assert left(client) == ["settings", "clock", "archives", "mode", "record"]
    meter.control("t1.upper_setpoint=140", "flow1.volume=5000000", "p1.current=2")
    rows = steps(client)
    assert [rows[key]["state"] for key in ("settings", "check", "totals")] == [
        "done", "to-do", "to-do"]
    assert rows["totals"]["command"] == "meterconf run reset-totals"


@pytest.mark.long
def test_the_console_leads_through_a_first_commissioning(launch, meter):
    console = launch("--port", meter.port)
    console.expect(SERIAL)
    console.press("v")
    console.expect(r"\[✓\] 1\. Enter the settings", r"▸\[ \] 3\. Sync", "5 steps are left")
    console.press("Enter")
    console.expect("needs a sync")
    console.press("w")
    console.expect("Nothing has been written yet")
    console.press("Enter")
    console.expect("Verified by read-back: 1 of 1")
    for step in r"4\. Reset the totals", r"5\. Clear the archives":
        console.press("Enter")
        console.expect(rf"▸\[ \] {step}", "only at a first commissioning", "Go to the step")
        console.press("Enter")
        console.expect("Enter runs the command")
        console.press("Enter")
        console.expect(f"type {SERIAL}")
        console.press(SERIAL, "Tab", "Right", "Enter")
        console.expect("Verified by read-back: 1 of 1")
    console.press("Enter")
    console.expect(r"\[✓\] 5", r"▸\[ \] 6\. Take the jumper off", "in Service mode")
    meter.control("level=work")
    console.expect(r"▸\[✓\] 7", r"Firmware checksum: 23866 \(0x5D3A\)", "Go to the step")
    console.press("Enter")
    console.expect("Seal numbers")
    console.press("Esc")
    console.expect("ready to be sealed")
    console.press("q", "q")
    console.finish()
    assert steps(meter.client, code=0)["record"]["command"].startswith("meterconf report")


def test_a_mistake_leads_to_its_field_and_a_staged_edit_to_the_review(launch):
    console = launch("--demo=tsrv-043:mistakes", "--read-only")
    console.expect(SERIAL)
    console.press("v")
    console.expect(r"▸\[ \] 1\. Enter the settings", "paired sensors differ")
    console.press("Down", "Down", "Down", "Enter")
    console.expect("Nothing can be changed under --read-only")
    console.press("Home", "Enter")
    console.expect("Temperature › t2", "▸Sensor type")

    console = launch("--demo")
    console.expect(SERIAL)
    console.press("/", "t1.upper_setpoint")
    console.expect("150 °C")
    console.press("Enter", "140", "Enter", "v")
    console.expect(r"▸\[ \] 1", "Staged changes have not been written")
    console.press("Enter")
    console.expect("150 °C → 140 °C", "Nothing has been written yet")
