"""Engineers' units change what is shown and typed, and nothing that a program reads."""


def find(console, name, label):
    console.expect("1400123")
    console.press("/", name)
    console.expect(label)
    console.press("Enter")


def test_a_value_typed_in_the_shown_unit_is_reviewed_in_both(launch, simulate):
    meter = simulate("tsrv-043")
    console = launch("--port", meter.port)
    find(console, "flow1.pulse_weight", "pulse factor")
    console.expect("▸Pulse factor +1 pulse/L")
    console.press("i")
    console.expect("▸Pulse factor +1 L/pulse")
    console.press("5000")
    console.expect(r'"5000" is not allowed. Allowed: 0.000001…1000\s+L/pulse')
    console.press("Ctrl-U", "2,5")
    console.expect(r"\[2,5 *\] L/pulse", r"= 0.4 pulse/L")
    console.press("Enter", "w")
    console.expect(r"0\.4 pulse/L \(2\.5 L/pulse\)", "Nothing has been written yet")
    console.press("Enter")
    console.expect("Verified by read-back: 1 of 1")
    console.press("Enter", "q")
    console.finish()
    assert meter.client.values("flow1.pulse_weight") == {"flow1.pulse_weight": 0.4}

    assert "L/pulse" not in meter.client("get", "flow1.pulse_weight").out
    launch("--demo").expect("Gcal/h")
    launch("--demo", "--units", "fixed").expect("GJ/h")


def test_the_command_line_shows_both_units_and_stores_the_fixed_one(simulate):
    client = simulate("tsrv-043").client.with_options("--units", "engineering")
    result = client("set", "p1.contract_value=0.6MPa", "p2.contract_value=5 кгс/см2", "--yes")
    assert "0.6 MPa (6.1183 kgf/cm²)" in result.out and "0.4903325 MPa (5 kgf/cm²)" in result.out
    row, = client("get", "p2.contract_value", "--json").json
    assert (row["value"], row["text"], row["unit"]) == (0.4903325, "0.4903325", "MPa")
    assert "p1.contract_value = 0.6 " in " ".join(client("dump").out.split()) + " "


def test_unknown_units_are_refused(meterconf):
    assert "fixed or engineering" in meterconf("--demo", "--units", "psi", "get", code=2).err
