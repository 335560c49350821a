"""The console's table editor, on the ТРИМ's programs and on a table in a user's own form."""

from pathlib import Path

import pytest


@pytest.fixture
def meter(simulate):
    simulator = simulate("trim")
    simulator.route = ["--model", "trim", "--baud", 9600, "--framing", "ascii"]
    simulator.client = simulator.client.with_options(*simulator.route)
    return simulator


@pytest.fixture
def open_at(launch, meter):
    """Starts the console, and searches for a cell."""

    def start(cell, *args, **options):
        console = launch("--port", meter.port, *meter.route, *args, **options)
        console.expect(r"\d\d[.,]\d\d", "┘└─+┘$")  # with no "reading 40%" in the frame
        console.press("/", cell, "Enter")
        console.expect("› (Steps|Шаги)")
        return console

    return start


def line(number, *cells):
    """A pattern for a line of the grid. A cell that ends in a mark must have that mark."""
    parts = [f"{cell[:-1]}(?: °C)? *[{cell[-1]}]" if cell[-1] in "*✓✗" else cell + "(?: °C)? "
             for cell in cells]
    return rf"[▸ ] +{number} [● ] +" + " +".join(parts)


def steps(meter, program, count):
    columns = ["time_major", "time_minor", "value", "type", "advance"]
    names = [[f"program{program}.step{n + 1}.{column}" for column in columns] for n in range(count)]
    values = meter.client.values(*sum(names, []))
    return [[values[name] for name in step] for step in names]


def write(console, outcome="verified"):
    console.press("F2")
    console.expect("Nothing has been written yet", "live outputs")
    console.press("Enter")
    console.expect(outcome, "Enter Close")
    console.press("Esc")
    console.expect("Esc back")


def test_the_page_shows_the_profile_and_opens_the_table(launch, meter):
    console = launch("--port", meter.port, *meter.route)
    console.click("Programs")
    console.expect("Time scale +min:s", "Steps +4 of 32", "150┤", " 50┤•·+•", "0:00:40")
    console.press("Enter", "End")
    console.expect("▸Steps", "Enter opens the table")
    console.press("Enter", "Down")
    console.expect("Program 1 › Steps", "Time, min:s +Value +Type +Advance on",
                   line(1, "0:10", "50", "Ordinary", "Time"),
                   line(4, "0:10", "100", "End", "Time"),
                   "Line 2: from 0:00:10 to 0:00:21", "150┤ +·*O·+•")
    console.press("End")
    console.expect("▸ 32", "The profile ends at line 4")
    console.press("Home", "]")
    console.expect("Program 2 › Steps", "Time, h:min", line(2, "15:30", "60"), "24:00:00")
    console.press("Esc")
    console.expect("▸Steps +5 of 32")


def test_edits_are_staged_plotted_reverted_and_written(open_at, meter):
    before = steps(meter, 1, 5)
    console = open_at("program1.step2.value")
    console.press("212,5", "Enter", "Left", "0:41", "Enter")
    console.expect(line(2, "0:41*", r"212\.5*"), "2 staged", "0:11 → 0:41", "21[23]┤", "0:01:10")
    console.press("F4")
    console.expect(line(2, "0:11", r"212\.5*"), "1 staged", "0:00:40")
    console.press("0:60", "Enter")
    console.expect("up to 255:59")
    console.press("Esc")
    console.expect("F2 Write")
    console.press("Tab", "Tab", "Tab", "Enter", "Eith", "Enter")
    console.expect(line(2, "0:11", r"212\.5*", "Ordinary", "Either*"))
    assert not meter.client("history", "--json").json
    write(console)
    console.expect(line(2, "0:11", r"212\.5✓", "Ordinary", "Either✓"))
    console.press("F10")
    console.finish()
    before[1][2:] = [212.5, 0, 3]
    assert steps(meter, 1, 5) == before


def test_a_write_that_did_not_take_stays_staged_and_is_marked(open_at, meter):
    meter.control("ignore=program1.step1.value")
    console = open_at("program1.step1.value")
    console.press("7", "Enter")
    write(console, "mismatch")
    console.expect(line(1, "0:10", "7✗"), "50 °C → 7 °C", "1 staged")


def test_a_line_is_inserted_and_deleted_around_the_one_jump(open_at, meter):
    before = steps(meter, 2, 7)
    console = open_at("program2.step3.type")
    console.press("Enter", "Jump", "Enter")
    console.expect(r"only one\s+jump")
    console.press("Esc")
    console.expect("F2 Write")
    console.press("Ins")
    console.expect(line(3, "15:30*", "60*"), line(6, "0:30*", "50*", "Jump*"), "is new")
    console.press("Del")
    console.expect_gone("staged")
    console.press("Up", "Del")
    console.expect(line(4, "0:30*", "50*", "Jump*"), line(5, "0:00*", "0*", "Ordinary*"))
    write(console)
    console.press("F10")
    console.finish()
    assert steps(meter, 2, 6) == [before[0], *before[2:]]


def test_an_insertion_never_pushes_a_step_off_the_end(open_at, meter):
    meter.control("program1.step32.value=5")
    console = open_at("program1.step2.value")
    console.press("+")
    console.expect("Line 32 is not blank")
    assert "staged" not in console.text()


def test_read_only_changes_nothing(open_at):
    console = open_at("program1.step2.value", "--read-only")
    for key in "Ins", "Del", "5":
        console.press("Down")
        console.expect_gone("Nothing can be changed")
        console.press(key)
        console.expect("Nothing can be changed")
    assert "staged" not in console.text()


def test_the_running_step_is_marked_as_it_moves(open_at, meter):
    meter.control("control.source=Program", "control.program=1", "control.step=2")
    console = open_at("program2.step1.value")
    console.expect("  3 ●")
    meter.control("control.step=3")
    console.expect("  4 ●")
    console.press("[")
    console.expect("Program 1 › Steps")
    assert "●" not in console.text()


def test_a_click_chooses_a_cell_and_a_second_edits_it(open_at):
    console = open_at("program1.step1.time_major")
    console.click("End")
    console.expect("▸  4", "step 4 type +End")
    console.click("End")
    console.expect(r"\(•\) End")


def test_it_fits_a_small_a_wide_and_a_russian_screen(open_at):
    console = open_at("program1.step2.advance", "--lang", "ru")
    console.expect("Время, мин:с +Значение +Тип +Условие", line(4, "0:10", "100", "Конец"),
                   "150┤")
    console.resize(130, 40)
    console.expect(line(32, "0:00", "0"), r"Время .*150┤")
    console.resize(60, 16)
    console.expect(r"▸  2 .*Время", "Условие")
    console.expect_gone("150┤")


def test_any_form_may_have_a_table(launch, env):
    form = Path(env["XDG_CONFIG_HOME"]) / "meterconf/forms/tsrv-043.ini"
    form.parent.mkdir(parents=True)
    form.write_text("[form]\nformat = 1\n[page sensors]\ntable = t: Sensors\ncolumn = use: Use\n"
                    + "".join(f"column = {name}\n" for name in
                              ["sensor_type", "lower_setpoint", "upper_setpoint", "value"]))
    console = launch("--demo", size=(60, 16))
    console.expect("Sensors +5 of 5")
    console.press("Enter", "End", "Enter")
    console.expect(line(1, "Water", "Pt500", "0 °C"), "lower_setpoint +›")
    console.press(*["Right"] * 4)
    console.expect("№ ‹", r"▸  1 .* 7\d\.\d\d °C")
    console.press("Del")
    console.expect("read-only")
    assert "staged" not in console.text()


def test_a_snapshot_is_edited_with_no_meter_and_then_applied(launch, meter):
    before = steps(meter, 1, 5)
    meter.client("dump", "-o", "unit.ini", "--label", "A")
    console = launch("edit", "unit.ini")
    console.expect("F2 Save")
    console.press("/", "program1.step2.value", "Enter", "Ins", "75", "Enter")
    console.expect(line(2, "0:10*", "75*"), line(5, "0:10*", "100*", "End*"), "0:00:50")
    console.press("F2")
    console.expect(line(2, "0:10", "75"))
    console.press("F10")
    console.finish()
    meter.client("apply", "unit.ini", "--yes", "--label", "A")
    assert steps(meter, 1, 5) == [before[0], [0, 10, 75, 0, 1], *before[1:4]]


def test_what_a_file_leaves_out_stays_left_out_as_its_lines_move(launch, meter, tmp_path):
    meter.client("dump", "-o", "unit.ini")
    path = tmp_path / "unit.ini"
    path.write_text("".join(text for text in path.read_text().splitlines(keepends=True)
                            if ".step" not in text or "program1.step2.value" in text))
    console = launch("edit", "unit.ini")
    console.expect("F2 Save")
    console.press("/", "program1.step1.value", "Enter", "Del", "F2", "F10")
    console.finish()
    assert "program1.step1.value" in path.read_text()
    assert path.read_text().count(".step") == 1


def test_the_mark_of_a_simulated_meter_leaves_the_frames_keys_whole(open_at):
    open_at("program1.step1.value").expect("^└ simulated ─+ Ins new line .* Esc back ─┘$")


def test_a_step_is_typed_cell_by_cell_and_a_program_is_copied(open_at, meter):
    console = open_at("program2.step1.time_minor")
    console.press("2:05", "Tab", "55", "Tab")
    console.expect(line(1, "2:05*", "55*"), "step 1 type +Ordinary", "3 staged")
    console.press("C")
    console.expect('Copy "Program 2" to')
    console.press("Down", "Enter")
    console.expect("Program 3 › Steps", line(1, "2:05*", "55*"), line(5, "0:30*", "50*", "Jump*"))
    write(console)
    console.press("F10")
    console.finish()
    assert steps(meter, 3, 6) == steps(meter, 2, 6)
    assert meter.client.values("program3.jump_program") == {"program3.jump_program": 2}


def test_the_command_line_takes_a_time_and_copies_a_program(meter):
    client = meter.client.with_options("--yes")
    for bad in "90", "1:60", "1.30", "1:", "256:00", "1:2:3":
        assert "as in 1:30" in client("set", f"program1.step2.time={bad}", code=2).err
    client("set", "program1.step2.time=1:30", "program1.step2.value=140 °C")
    meter.control("program1.step9.type=15", "program1.jump_program=3")
    assert "program1, program2" in client("copy", "program1", "relay1", code=2).err
    assert {row["outcome"] for row in client("copy", "program1", "program2", "--json").json} == {
        "verified"}
    assert steps(meter, 2, 8) == steps(meter, 1, 8)
    assert steps(meter, 2, 2)[1] == [1, 30, 140, 0, 1]
    assert client.values("program2.jump_program") == {"program2.jump_program": 3}
    assert client("copy", "program1", "program2", "--json").json == []


@pytest.mark.parametrize("order, name, shown", [
    ("input.sensor_type=2", "control.setpoint", "60 mA"),
    ("input.sensor_type=35", "relay3.setpoint", "75 Ω"),
    ("relay3.mode=3", "relay3.setpoint", "75  Relay"),
    ("scale.enabled=1", "control.setpoint", "60  Setpoint"),
    ("control.law=2", "pid.maximum", "63 %"),
])
def test_a_unit_follows_the_sensor_and_the_law(meter, order, name, shown):
    meter.control(order)
    assert shown in meter.client("get", name).out
