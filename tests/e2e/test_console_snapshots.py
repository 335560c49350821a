"""Snapshots, the history and undo in the console, and the console on a file."""

import pytest

PERIOD = "processing.period"
JOB = "; для улицы\r\nmodel = tsrv-043\r\nt1.use = Вода ; так надо\r\nt1.lower_setpoint = 1\r\n"


@pytest.fixture
def meter(simulate):
    return simulate("tsrv-043")


@pytest.fixture
def connect(launch, meter):
    def start(*args, serial="1400123"):
        console = launch("--port", meter.port, "--baud", 4800, *args)
        console.expect(serial, r"t1 +\d+\.\d+")
        return console

    return start


@pytest.fixture
def job(tmp_path):
    (tmp_path / "job.ini").write_bytes(JOB.encode("cp1251"))
    return tmp_path / "job.ini"


def write_reviewed(console, count):
    console.expect(f"Enter writes {count} change")
    console.press("Enter")
    console.expect(f"Verified by read-back: {count} of {count}")
    console.press("Enter")


def leave(console):
    console.expect("F10 Quit")
    console.press("F10")
    console.finish()


def stage_setpoint(console, typed="5,5"):
    console.press("/", "t1.lower_setpoint", "Enter")
    console.expect("▸Lower setpoint")
    console.press(typed, "Enter")
    console.expect("1 staged")


def test_a_snapshot_is_saved_and_replaces_a_file_only_when_told_twice(connect, meter, job):
    console = connect()
    console.press("s")
    console.expect(r"tsrv-043-1400123-\d+-\d+\.ini")
    console.press("job.ini", "Enter")
    console.expect("That file exists")
    assert job.read_bytes() == JOB.encode("cp1251")
    console.press("Enter")
    console.expect("The settings are saved")
    leave(console)
    assert "Different: 0" in meter.client("diff", job).err and "serial = 1400123" in job.read_text()


def test_a_file_is_compared_applied_and_undone(connect, meter, job):
    job.write_text("t1.sensor_type = Pt1000\nobject_number = 5\nprocessing.period = 6\n")
    (job.parent / "other-model.ini").write_text("model = ersv\nflow1.smoothing = 3\n")
    console = connect()
    console.press("d")
    console.expect("▸job.ini", "Another file")
    assert "other-model" not in console.text()
    console.press("Enter")
    console.expect("t1 sensor type +Pt500 → Pt1000", "17 → 5 +Identity", "3. Different: 2")
    console.press("F2")
    console.expect("Identity +‹Keep the meter's›")
    console.press("Enter")
    console.expect("left +.?\n?.? ?out: Object number")
    write_reviewed(console, 1)
    console.press("h")
    console.expect("From a snapshot №1", "t1 sensor type +Pt500 → Pt1000 +✓ verified")
    console.press("Esc")
    console.expect("F10 Quit")
    console.press("z")
    console.expect("reverses set 1", "Pt1000 → Pt500")
    write_reviewed(console, 1)
    console.press("z")
    console.expect("nothing to undo")
    console.press("Enter")
    leave(console)
    assert meter.client.values("t1.sensor_type", "object_number") == {
        "t1.sensor_type": 2, "object_number": 17}


def test_a_bad_file_shows_its_errors(connect, job):
    job.write_text("t1.sensor_tipe = 1\n\nt1.use = Oil\n")
    console = connect()
    console.press("d")
    console.expect("▸job.ini")
    console.press("End", "Enter")
    console.expect("before anything")
    console.press("~/job.ini", "Enter")
    console.expect("Nothing was compared", "sensor_tipe", '"Oil"')


def test_a_dead_meter_is_replaced_from_its_stored_read(connect, meter):
    meter.control(f"{PERIOD}=12", "object_number=5")
    meter.client("get")
    meter.control("serial_number=777", f"{PERIOD}=6", "object_number=0")
    console = connect(serial="777")
    console.press("d")
    console.expect("▸Stored read of 1400123")
    console.press("Enter")
    console.expect("777 → 1400123 +never applied")
    console.press("F2")
    console.expect("Keep the meter's")
    console.press("Space", "Enter")
    write_reviewed(console, 2)
    leave(console)
    assert meter.client.values(PERIOD, "object_number", "serial_number") == {
        PERIOD: 12, "object_number": 5, "serial_number": 777}


def test_what_changed_since_the_last_visit_is_told_and_marked(connect, meter, meterconf):
    console = connect()
    console.wait(lambda: meterconf("dump", "--meter", 1400123, code=None).code == 0, "a full read")
    leave(console)
    meter.control("t1.sensor_type=Pt100")
    console = connect()
    console.expect("1 setting has changed since", "t1 sensor type: Pt500 → Pt100")
    console.press("h")
    console.expect("Changed since it was last read", "t1 sensor type +Pt500 → Pt100")
    console.press("Down", "Enter")
    console.expect("▸Sensor type +Pt100 +changed")
    console.press("d")
    console.expect("▸This meter, as it was")
    console.press("Enter")
    console.expect("Pt100 → Pt500", "F2 Apply")


def test_the_history_undoes_a_chosen_set(connect, meter):
    meter.client("set", f"{PERIOD}=12", "--yes")
    meter.client("set", "object_number=5", "--yes")
    console = connect()
    console.press("h")
    console.expect(r"▸.*settings №2.*\n.*Object number +17 → 5.*\n.*settings №1")
    console.press("End", "F4")
    write_reviewed(console, 1)
    leave(console)
    assert meter.client.values(PERIOD, "object_number") == {PERIOD: 6, "object_number": 5}


def test_with_no_meter_the_stored_reads_and_all_history_are_at_hand(launch, meter, tmp_path):
    meter.client("get")
    meter.client("set", f"{PERIOD}=12", "--yes")
    console = launch("--port", tmp_path / "no-port")
    console.expect("Connection")
    console.press("Esc")
    console.expect("F10 Quit")
    console.press("s")
    console.expect("‹tsrv-043 1400123")
    console.press("Tab", "old.ini", "Enter")
    console.expect("The settings are saved")
    assert f"{PERIOD} = 12 " in (tmp_path / "old.ini").read_text()
    console.press("h")
    console.expect("TSRV-043 1400123.* №1", "Processing period +6 s → 12 s")


def test_edit_saves_only_the_changed_lines(launch, job):
    console = launch("edit", "job.ini")
    console.expect("file job.ini", "▸Use +Water", "Sensor type +—", "F2 Save")
    assert "Reread" not in console.text()
    console.press("/", "t1.lower_setpoint", "Enter", "-20", "Enter")
    console.expect("out of range")
    console.press("Ctrl-U", "5,5", "Enter", "/", "processing.period", "Enter", "12", "Enter")
    console.expect("2 staged")
    assert job.read_bytes() == JOB.encode("cp1251")
    console.press("F2")
    console.expect("The settings are saved")
    lines = [line.split("  ")[0] for line in job.read_bytes().decode().split("\r\n")]
    assert lines == [*JOB.split("\r\n")[:3], "t1.lower_setpoint = 5.5", f"{PERIOD} = 12", ""]
    console.press("/", "t1.use", "Enter", "X")
    console.expect("Water → —")
    console.press("F2")
    console.expect_gone("staged")
    assert "t1.use" not in job.read_text() and f"{PERIOD} = 12" in job.read_text()
    leave(console)


@pytest.mark.parametrize("keys, saved", [(["Left"], False), (["Left", "Left"], True)])
def test_edit_asks_before_it_quits_with_unsaved_changes(launch, job, keys, saved):
    console = launch("edit", "job.ini")
    console.expect("file job.ini")
    stage_setpoint(console)
    console.press("F10")
    console.expect("1 change has not been saved in job.ini", "▸Cancel")
    console.press(*keys, "Enter")
    console.finish()
    assert (b"= 5.5" in job.read_bytes()) == saved


def test_edit_keeps_the_changes_when_saving_fails_or_the_file_has_moved_on(launch, tmp_path):
    console = launch("edit", "new/job.ini", "--model", "tsrv-043")
    console.expect("file new/job.ini")
    stage_setpoint(console)
    console.press("F2")
    console.expect("The file was not saved", "1 staged")
    (tmp_path / "new").mkdir()
    (tmp_path / "new" / "job.ini").write_text("theirs")
    console.press("Enter", "F2")
    console.expect("Another program has changed the file")
    console.press("Left", "Enter")
    console.expect("The settings are saved")
    text = (tmp_path / "new" / "job.ini").read_text()
    assert "model = tsrv-043\n\n[settings]\nt1.lower_setpoint = 5.5 " in text


def test_edit_saves_no_value_that_a_later_edit_made_invalid(launch, job):
    job.write_text("model = tsrv-043\nt1.use = Air\n")
    console = launch("edit", "job.ini")
    console.expect("file job.ini")
    stage_setpoint(console, "-20")
    console.press("/", "t1.use", "Enter", "Enter", "Water", "Enter", "F2")
    console.expect("The file was not saved", "out of range")
    assert "setpoint" not in job.read_text()


def test_edit_compares_with_another_file_and_sends_nothing(launch, job):
    (job.parent / "a.ini").write_text("t1.lower_setpoint = 7\n")
    console = launch("edit", "job.ini")
    console.expect("file job.ini")
    stage_setpoint(console)
    console.press("c")
    console.expect("Connect to a meter first")
    console.press("d")
    console.expect("▸a.ini")
    console.press("Enter")
    console.expect("5.5 °C → 7 °C")


@pytest.mark.parametrize("model", ["tsrv-043", "ivk-102", "tsr-010", "tsrv-010m", "ersv",
                                   "vist-hc", "trim"])
def test_edit_opens_every_page_of_every_model(launch, meterconf, tmp_path, model):
    meterconf(f"--demo={model}", "--model", model, "dump", "-o", "was.ini")
    console = launch("edit", "was.ini")
    console.expect("file was.ini")
    console.press("]" * 60, "k")
    console.expect("Commissioning check", "Errors: 0")
    console.press("Esc")
    leave(console)


def test_edit_lists_a_bad_file_s_errors_and_opens_nothing(meterconf, job):
    job.write_text("model = tsrv-043\nt1.use = Oil\n")
    assert "job.ini:2: t1.use" in meterconf("edit", "job.ini", code=2).err
