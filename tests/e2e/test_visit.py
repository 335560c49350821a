"""One whole visit in the console, on each model, given nothing but the port. `pytest -s` shows the
screens."""

import re

import pytest

from test_snapshots import MODELS

BAR = "F9 Menu"


def see(console, *patterns):
    console.expect(*patterns)
    print(console.text())


def leave(console, key="Esc"):
    console.press(key)
    console.expect(BAR)


def move_to(console, row):
    """Goes down a list, a step at a time."""
    def cursor():
        return re.findall(r"▸(.{20})", console.text())

    while not re.search(f"▸{row}", console.text()):
        before = cursor()
        console.press("Down")
        console.wait(lambda: cursor() not in (before, []), "the cursor to move")


def change(console, name, value):
    console.press("/", name, "Enter")
    console.expect(r"││▸.*  -?\d")  # the field, once it has been read
    console.press(str(value), "Enter", "F2")
    see(console, "Nothing has been written yet")
    console.press("Enter")
    see(console, "Verified by read-back: 1 of 1")
    leave(console, "Enter")


def sync_clock(console):
    console.press("c")
    see(console, "Difference")
    console.press("F2")
    see(console, "planned")
    console.press("Enter")
    see(console, "Outcome", "✓ verified")
    leave(console, "Enter")


def save_archives(console):
    console.press("a")
    console.expect("Open an archive file")
    if "Download every archive" in console.text():
        move_to(console, "Download every archive")
        console.press("Enter")
    else:  # it has only one
        console.press("F5")
        see(console, r"\d+/\d+ ─┐", "F6 Export")
        console.press("Esc")
    see(console, "Open an archive file", r"\d{4}-\d\d-\d\d", "Esc Back")
    leave(console)


def clear_archives(console, serial):
    console.press("x")
    console.expect("Commands")
    move_to(console, "Clear the archives")
    console.press("Enter")
    see(console, "lost for good", "Enter runs the command")
    console.press("Enter", serial, "Enter")
    see(console, "Outcome", "✓ verified", "were saved first")
    console.press("Enter")
    console.expect("Enter Review")
    leave(console)


def write_report(console):
    console.press("p")
    console.expect("Seal numbers")
    console.press("Boiler room 2", "Enter")
    see(console, "The report is in", "errors: 0")
    leave(console, "Enter")


@pytest.mark.long
@pytest.mark.parametrize("model", MODELS)
def test_a_whole_visit(launch, simulate, meterconf, tmp_path, model):
    _, serial, settings, _ = MODELS[model]
    name, (value, _) = next(iter(settings.items()))
    described = meterconf("describe", model, "--json").json
    archives = [row["name"] for row in described["archives"]]
    clears = any(row["name"] == "clear-archives" for row in described["commands"])
    has_clock = any(row["name"] == "clock" for row in described["parameters"])
    meter = simulate(model)
    meter.control(*(f"{archive}:count=5" for archive in archives))

    console = launch("--port", meter.port, env={"METERCONF_PASSWORD": "123456"})
    console.expect("Overview", BAR)
    if model == "trim":
        console.press("n")
        console.expect("Name this meter", r"Name +\[")
        console.press(serial, "Enter")
    see(console, serial, BAR)
    change(console, name, value)
    if has_clock:
        sync_clock(console)
    console.press("k")
    see(console, "Commissioning check", "Errors: 0|No mistakes")
    leave(console)
    if archives:
        save_archives(console)
    if clears:
        clear_archives(console, serial)
    write_report(console)
    console.press("q")
    console.finish()

    assert meter.client.values(name) == {name: value}
    outcomes = [row["outcome"] for row in meterconf("history", "--json").json if row["set_id"]]
    assert outcomes == ["verified"] * (1 + has_clock + clears)
    for archive in archives[:1]:
        assert len(meterconf("archive", archive, "--meter", serial, "--json").json) >= 5
    [report] = tmp_path.glob("*.html")
    assert "Boiler room 2" in report.read_text() and serial in report.read_text()
