"""A meter with no serial number, named in the console."""


def history(meterconf):
    return [(row["serial"], row["new"]) for row in meterconf("history", "--json").json]


def write_setpoint(console, value):
    console.press("/", "control.setpoint", "Enter")
    console.expect(r"▸Setpoint +\d")
    console.press(value, "Enter", "F2")
    console.expect("Nothing has been written yet")
    console.press("Enter")
    console.expect("1 of 1")
    console.press("Enter")
    console.expect_gone("1 of 1")


def test_a_write_made_before_the_naming_can_be_undone(launch, simulate, meterconf):
    unit = simulate("trim")
    unit.client("set", "control.setpoint=61", "--yes")
    console = launch("--port", unit.port)
    console.expect("Press n to name it", "Setpoint +61")
    write_setpoint(console, "65")
    console.press("z")
    console.expect(r"Name +\[")
    console.press(" ", "Enter")
    console.expect("Type a name")
    console.press("ИТП 1 ", "Enter")
    console.expect("TRIM ИТП 1 │", "65 °C → 61 °C", "Nothing has been written yet")
    console.press("Enter")
    console.expect("1 of 1")
    assert history(meterconf) == [("", 61), ("ИТП 1", 65), ("ИТП 1", 61)]


def test_the_label_does_not_follow_to_another_meter(launch, simulate, meterconf):
    bus = simulate("trim@1", "trim@2")
    console = launch("--port", bus.port, "--baud", 9600, "--address", 1, "--label", "boiler")
    console.expect("TRIM boiler │", "Setpoint +60")
    write_setpoint(console, "65")
    console.press("b")
    console.expect("Search the bus")
    console.press("1-2", "Enter")
    console.expect("#2 +TRIM")
    console.press("Down", "Enter")
    console.expect(r"\A TRIM │.*#2", "Setpoint +60")
    write_setpoint(console, "70")
    assert history(meterconf) == [("boiler", 65), ("", 70)]


def test_renaming_leaves_earlier_writes_under_their_name(launch, simulate, meterconf):
    unit = simulate("trim")
    unit.client("dump", "--label", "cellar")
    console = launch("--port", unit.port, "--label", "boiler")
    console.expect("Setpoint +60")
    write_setpoint(console, "65")
    console.press("n")
    console.expect("Names used before:.*cellar", r"Name +\[boiler")
    console.press("Ctrl-U", "attic", "Enter")
    console.expect("TRIM attic │")
    assert history(meterconf) == [("boiler", 65)]


def test_after_a_silence_it_is_not_said_to_be_the_same_meter(launch, simulate):
    unit = simulate("trim")
    console = launch("--port", unit.port, "--timeout", 100)
    console.expect("Setpoint +60")
    unit.control("baud=19200")
    console.expect("NO REPLY")
    unit.control("baud=9600")
    console.expect("press o to connect anew")
    assert "The same meter" not in console.text()


def test_a_meter_with_a_serial_number_takes_no_name(launch):
    console = launch("--demo")
    console.expect("1400123")
    console.press("n")
    console.expect("needs no name")
