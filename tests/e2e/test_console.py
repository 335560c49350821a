"""The console, driven through a terminal against a simulated meter on a pty."""

import re
import signal
from pathlib import Path

import pytest

from conftest import ROOT

SETPOINT = "t1.lower_setpoint"


@pytest.fixture
def meter(simulate):
    return simulate("tsrv-043")


@pytest.fixture
def connect(launch, meter):
    def start(*args, port=None, **options):
        terminal = launch("--port", port or meter.port, "--baud", 4800, *args, **options)
        terminal.expect("1400123", r"t1 +\d+[.,]\d+")
        return terminal

    return start


@pytest.fixture
def console(connect):
    return connect()


def write_config(env, name, text):
    path = Path(env["XDG_CONFIG_HOME"]) / "meterconf" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def go_to(console, name, row):
    console.press("/", name, "Enter")
    console.expect(f"▸{row}")


def stage_setpoint(console):
    go_to(console, SETPOINT, "Lower setpoint +0 °C")
    console.press("5,5", "Enter")
    console.expect(r"0 °C → 5\.5 °C .*\*", "1 staged")


def review(console):
    console.press("F2")
    console.expect("Nothing has been written yet")


def quit_discarding(console):
    console.press("F10")
    console.expect("not been written")
    console.press("Left", "Enter")
    console.finish()


def test_detect_edit_review_and_verify(launch, meter):
    console = launch("--port", meter.port)
    console.expect("TSRV-043 №1400123", "4800 8N1 #1", "Service", r"on time|\d s (fast|slow)",
                   r"t1 +7\d\.\d\d °C +[▁-▇]{2}", "No active alarms", "F10 Quit")
    console.press("Down", "Enter", "Down")
    console.expect("Temperature › t1", "▸Sensor type +Pt500", r"Now: 7\d\.\d\d °C")
    console.press("Enter")
    console.expect(r"▸\(•\) Pt500")
    console.press("Down", "Down", "Enter", "Down")
    console.expect("Pt500 → Pt1000", r"0…180 °C \(.*water\) · Service · 449193")
    console.press("Enter", "5,5", "Enter")
    console.expect("● 2 staged", "▸Temperature +2")
    review(console)
    console.expect("t1 sensor type +Pt500 → Pt1000", r"t1 lower setpoint +0 °C → 5\.5 °C")
    console.press("Enter")
    console.expect("Pt1000 +✓ verified", r"5\.5 °C +✓ verified", "read-back: 2 of 2")
    console.press("Enter")
    console.expect("Sensor type +Pt1000 +✓ verified")
    console.press("F10")
    console.finish()
    assert meter.client.values("t1.sensor_type", SETPOINT) == {"t1.sensor_type": 4, SETPOINT: 5.5}
    assert [row["outcome"] for row in meter.client("history", "--json").json] == ["verified"] * 2


def test_leaving_the_review_writes_nothing(console, meter):
    stage_setpoint(console)
    review(console)
    console.press("Esc")
    console.expect("▸Lower setpoint", "1 staged")
    quit_discarding(console)
    assert meter.client.values(SETPOINT) == {SETPOINT: 0}


def test_an_ignored_write_is_a_mismatch_and_stays_staged(console, meter):
    meter.control(f"ignore={SETPOINT}")
    stage_setpoint(console)
    review(console)
    console.press("Enter")
    console.expect("✗ mismatch", "Read back: 0 °C", "read-back: 0 of 1", "1 staged")


def test_a_value_changed_behind_our_back_stops_the_write(console, meter):
    stage_setpoint(console)
    meter.control(f"{SETPOINT}=7")
    console.press("F2")
    console.expect("Nothing was written")
    console.press("Enter")
    console.expect(r"7 °C → 5\.5 °C")


def test_billing_data_needs_the_serial_number_typed(connect, env):
    shipped = (ROOT / "devices" / "tsrv-043.ini").read_text()
    header = "[param t{n}.lower_setpoint]\n"
    write_config(env, "devices/tsrv-043.ini", shipped.replace(header, f"{header}tags = total\n"))
    console = connect()
    stage_setpoint(console)
    review(console)
    console.expect("Warnings")
    console.press("Enter", "1400124", "Enter")
    console.expect("That is not 1400123")
    console.press("Backspace", "3", "Enter")
    console.expect("Outcome", "✓ verified")


def test_side_effects_are_shown(console):
    go_to(console, "p1.range_max", r".* 1\.6 MPa")
    console.expect_gone(r"reading \d+%")
    console.press("1", "Enter")
    review(console)
    console.press("Enter")
    console.expect("The meter also changed", r"upper setpoint +1\.6 MPa → 1 MPa")


def test_a_jumper_change_locks_and_unlocks_fields(console, meter):
    go_to(console, SETPOINT, "Lower setpoint +0 °C")
    meter.control("level=work")
    console.expect("│ Work │", "Lower setpoint +0 °C +needs Service")
    console.press("Enter")
    console.expect_gone("now in Work mode")
    console.expect("t1 lower setpoint.*Service", "F2 Write")
    meter.control("level=service")
    console.expect_gone("needs Service")
    console.press("1", "Enter")
    console.expect("1 staged")


@pytest.mark.parametrize("typed, complaint", [("181", "0…180 °C"), ("12abc", '"abc" is unknown')])
def test_bad_input_is_explained_while_typing_and_never_staged(console, typed, complaint):
    go_to(console, SETPOINT, "Lower setpoint +0 °C")
    console.press(typed)
    console.expect(rf"\[{typed} +\] °C +✗", complaint)
    console.press("Enter", "Ctrl-U", "x")
    console.expect(r"\[x +\]")
    assert "staged" not in console.text()


def test_limits_follow_the_staged_state(console):
    go_to(console, "t1.use", "Use +Water")
    console.expect("Lower setpoint +0 °C")
    console.press("Enter", "air", "Enter", "Down", "Down", "-20", "Enter")
    console.expect("Water → Air", "0 °C → -20 °C", "2 staged")
    console.press("Up", "Up", "F4")
    console.expect(r"-20 °C +not allowed \*", "1 staged")


def test_the_clock_is_staged_only_when_its_text_is_changed(console, meter):
    go_to(console, "432773", r"Date and time +\d{4}")
    console.press("Enter")
    console.expect(r"\[\d{4}-")
    meter.control("level=work")
    console.expect("│ Work │")
    console.press("Enter")
    console.expect("F2 Write")
    assert "staged" not in console.text()
    console.press("Enter", "2024-03-31 10:00:00", "Home", *["Right"] * 6, "Down", "Enter")
    console.expect("→ 2024-02-29 10:00:00")


def test_flags_are_ticked_in_a_list(console, meter):
    name = next(row["name"] for row in meter.client("describe", "tsrv-043", "--json")
                .json["parameters"] if row["type"] == "flags" and row["level"] == "service")
    go_to(console, name, r".*  \w")
    console.expect_gone("reading \\d+%")
    console.press("Enter")
    console.expect(r"▸\[[ x]\] ")
    bit = int(re.search(r"▸\[[ x]\] .*? (\d+) [│█]", console.text()).group(1))
    console.press("Space", "Enter")
    review(console)
    console.press("Enter")
    console.expect("read-back: 1 of 1")
    row, = meter.client("history", "--json").json
    assert (row["name"], int(row["old"]) ^ int(row["read_back"])) == (name, 1 << bit)


@pytest.mark.parametrize("query", ["449193", "t1 lower setp", "НИЖНЯЯ уставка t1"])
def test_search_by_register_and_by_label_in_either_language(console, query):
    console.press("F3", query)
    console.expect("▸449193 +t1 lower setpoint +0 °C", "Temperature › t1")
    console.press("zzz", "Enter")
    console.expect("0 matches")


def test_revert_and_reread(console, meter):
    stage_setpoint(console)
    meter.control("t1.upper_setpoint=140")
    console.press("F5")
    console.expect("Upper setpoint +140 °C", "1 staged")
    console.press("F4")
    console.expect_gone("staged|→")
    stage_setpoint(console)
    console.press("U")
    console.expect(r"Revert 1 staged change\?")
    console.press("Left", "Enter")
    console.expect_gone("staged|→")


def test_quitting_warns_of_staged_changes(console):
    stage_setpoint(console)
    console.press("q")
    console.expect("1 staged change has not been written")
    console.press("Enter")
    console.expect("F2 Write", "1 staged")
    quit_discarding(console)


def test_an_alarm_shows_on_the_overview(launch, simulate):
    console = launch("--port", simulate("tsrv-043:faulty").port, "--baud", 4800)
    console.expect("Active alarms", "t2 .* Yes")


def test_help_traffic_and_menu_with_a_russian_layout(console):
    go_to(console, SETPOINT, "Lower setpoint +0 °C")
    console.press(",")
    console.expect("Register +449193", "flags a temperature below", "Keys")
    console.press("End")
    console.expect("F10 q +Quit")
    console.press("й", "ь")
    console.expect("t Traffic")
    console.press("е")
    console.expect("> 01 04 ", "< 01 04 ", r"Requests \d+")
    console.press("й", "й")
    console.finish()


def test_read_only_offers_no_editing(connect):
    console = connect("--read-only")
    go_to(console, SETPOINT, "Lower setpoint +0 °C")
    console.press("5")
    console.expect("Nothing can be changed under --read-only")
    assert "F2" not in console.text()


def test_mouse(console):
    console.click("Temperature  ")
    console.expect("Temperature › t1")
    console.click(" t2 ")
    console.expect("Temperature › t2", "Sensor type +Pt500")
    console.click("Lower setpoint")
    console.expect("▸Lower setpoint")
    console.click("Use ", button=2)
    console.click("Use ")
    console.expect("▸Use")
    console.click("Use ", button=65)
    console.expect("▸Sensor type")
    console.click("Sensor type")
    console.click("Pt1000")
    console.expect("Pt500 → Pt1000")
    console.click("F10 Quit")
    console.click("Discard and quit")
    console.finish()


def test_resizing_keeps_an_open_editor(console):
    go_to(console, SETPOINT, "Lower setpoint +0 °C")
    console.press("12")
    console.expect(r"\[12 ")
    console.resize(40, 10)
    console.expect("too small")
    console.resize(132, 43)
    console.expect(r"\[12 ", "^└ simulated ─+┘└─{100,}┘$")
    console.press("Enter")
    console.expect("0 °C → 12 °C")
    console.resize(60, 16)
    console.expect("^F1Help F2Write .* F10Quit")


def test_cyrillic_lines_up(connect):
    console = connect("--lang", "ru")
    console.press("Down", "Enter")
    console.expect("Температура › t1", "Вода", "Pt500", "150 °C")
    lines = console.lines()
    assert len({line.index(value) for value in ("Вода", "Pt500", "150 °C")
                for line in lines[:12] if value in line}) == 1
    assert all(line[-1] in "│█" for line in lines[2:21])


def test_a_plain_terminal_gets_ascii_and_no_colour(connect):
    console = connect(env={"LANG": "C", "NO_COLOR": "1"})
    console.press("/", SETPOINT, "Enter")
    console.expect(">Lower setpoint +0 ")
    console.press("5", "Enter")
    console.expect(r"> 5 .*\*", r"^\+ simulated -+\+\+")
    assert not re.search("[^\x00-\x7fА-я]", console.output.decode())
    assert not re.search(rb"\x1b\[([34][0-7]|[34]8;5;\d+)m", console.output)


def test_a_replugged_adapter_keeps_edits_only_for_the_same_meter(connect, meter, simulate,
                                                                 tmp_path):
    port = tmp_path / "adapter"

    def plug(simulator):
        port.unlink(missing_ok=True)
        port.symlink_to(simulator.port)
        return simulator

    def unplug(simulator):
        console.expect("Sensor type +Pt500")  # only a value that was read can go stale
        port.unlink()
        simulator.stop()
        console.expect("PORT LOST", "Pt500 +stale", "● 1")

    plug(meter)
    console = connect(port=port)
    stage_setpoint(console)
    unplug(meter)
    console.press("F2")
    console.expect("out of contact")
    console.press("Enter")
    again = plug(simulate("tsrv-043"))
    console.expect_gone("PORT LOST|stale")
    console.expect(r"0 °C → 5\.5 °C")
    unplug(again)
    other = simulate("tsrv-043")
    other.control("serial_number=777")
    plug(other)
    console.expect("OTHER METER", "Connect to it")
    console.press("Left", "Enter")
    console.expect("№777", "No active alarms", "1 staged change is kept")
    assert "staged" not in console.lines()[0]


def test_esc_stops_detection_and_the_dialog_tries_again(launch, simulate):
    meter = simulate("tsrv-043@200")
    console = launch("--port", meter.port)
    console.expect("Looking for a meter", "Trying", "Esc Stop")
    console.press("Esc")
    console.expect("Connection", "A and B|A/B", r"Rate +\[any")
    console.press("Tab", "Tab", "4800", "Tab", "999", "Enter")
    console.expect("Address: give a whole number from 0 to 255")
    console.press("Ctrl-U", "200", "Enter")
    console.expect("№1400123", "#200")


def test_failed_detection_says_what_was_tried(launch, meter):
    console = launch("--port", meter.port, "--baud", 2400, "--address", 9, "--model", "tsrv-043",
                     "--timeout", 50)
    console.expect("Connection", "[Tt]ried.*2400", "power", "‹TSRV-043›", r"Address +\[9 ")
    console.press("Esc")
    console.expect("No meter is connected")
    console.press("q")
    console.finish()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_restores_the_terminal(console, number):
    console.process.send_signal(number)
    console.finish(130)


def test_a_lost_terminal_ends_the_console(console):
    console.hang_up()
    console.finish(130)


def test_a_signal_waits_for_the_read_back(launch, simulate, tmp_path):
    meter = simulate("tsrv-043", "--realtime")
    trace = tmp_path / "trace"
    console = launch("--port", meter.port, "--baud", 4800, "--trace", trace)
    console.expect("№1400123")
    stage_setpoint(console)
    review(console)
    console.press("Enter")
    console.wait(lambda: "> 01 10 " in trace.read_text(), "the write")
    console.press("Ctrl-C")
    console.finish(130)
    assert [row["outcome"] for row in meter.client("history", "--json").json] == ["verified"]


def test_it_refuses_to_start_without_a_usable_terminal(meterconf, launch):
    assert "needs a terminal" in meterconf("--demo", code=2).err
    assert '"dumb"' in launch("--demo", env={"TERM": "dumb"}).finish(2).err
