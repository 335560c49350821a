"""Input with two likely meanings is refused with both spelled out, and nothing is written."""

import pytest


@pytest.mark.parametrize("model, name, meanings", [
    ("tsrv-043", "system1.supply_mass", ["M1", "M2"]),
    ("tsrv-043", "flow1.density_source", ["t1", "t2"]),
    ("trim", "rs485.stop_bits", ['"1 bit"', '"2 bits"']),
])
def test_a_code_that_is_another_labels_number_is_refused(meterconf, model, name, meanings):
    refusal = meterconf(f"--demo={model}", "set", f"{name}=1", "--yes", code=2)
    assert all(f"  {name}={meaning}\n" in refusal.err for meaning in meanings)
    assert "verified" not in refusal.out


@pytest.mark.parametrize("assignment, code", [
    ("rs485.baud=2400", 1),
    ("400105=1", 1),
    ("flow1.density_source=code 1", 1),
    ("t1.lower_setpoint=5,5\u00a0°С", 5.5),
    ("p1.contract_value=8 бар", 0.8),
    ("p1.contract_value=800 кПа", 0.8),
])
def test_input_with_one_meaning_is_written(meterconf, assignment, code):
    row, = meterconf("--demo", "set", assignment, "--yes", "--json").json
    assert (row["read_back"], row["outcome"]) == (code, "verified")


def test_engineers_units_refuse_a_bare_number(meterconf):
    client = meterconf.with_options("--demo", "--units", "engineering", "--yes")
    refusal = client("set", "flow1.pulse_weight=10", code=2).err
    assert '="10 L/pulse"' in refusal and '="10 pulse/L"' in refusal
    assert client("set", "flow1.pulse_weight=10 L/pulse", "--json").json[0]["read_back"] == 0.1


@pytest.mark.parametrize("line, code", [
    ("flow1.density_source = 1", None),
    ("flow1.density_source = 1 ; Flow 1 density from: t1", None),
    ("flow1.density_source = 1 ; t2", 1),
    ('flow1.density_source = "1 ; t2"', 1),
    ("400105 = 1", 1),
    ("rs485.baud = 2400", 1),
])
def test_a_line_keeps_its_code_only_where_it_says_so(meterconf, tmp_path, line, code):
    (tmp_path / "t.ini").write_text(f"model = tsrv-043\n{line}\n")
    result = meterconf("--demo", "apply", "t.ini", "--include", "link", "--yes", "--json",
                       code=2 if code is None else 0)
    assert [row["read_back"] for row in result.json] == ([] if code is None else [code])
    assert code or "t.ini:2: flow1.density_source: 1 is the code of t2" in result.err


@pytest.mark.parametrize("model, line, meanings", [
    ("ivk-102", "p1.range_max = 1.6", ["1.6 kPa", "1.6 MPa"]),
    ("ivk-102", "p1.range_max = 1.6 ; P1 upper limit, MPa", ["1.6 kPa", "1.6 MPa"]),
    ("tsrv-043", "t1.sensor_type = 4", ["Pt1000", "Pt500"]),
])
def test_a_template_names_its_model_where_models_differ(meterconf, tmp_path, model, line, meanings):
    (tmp_path / "t.ini").write_text(line)
    client = meterconf.with_options(f"--demo={model}")
    for command in (["apply", "--yes"], ["diff"]):
        refusal = client(*command, "t.ini", code=2).err
        assert all(part in refusal for part in [*meanings, "t.ini:1:", f"model = {model}"])
    assert "verified" in client("apply", "t.ini", "--yes", "--model", model).out


def test_a_template_with_one_meaning_needs_no_model(meterconf, tmp_path):
    (tmp_path / "t.ini").write_text("p1.range_max = 1 MPa\nflow1.pulse_weight = 0,4\n")
    rows = meterconf("--demo=ivk-102", "apply", "t.ini", "--yes", "--json").json
    assert {row["name"]: row["read_back"] for row in rows} == {
        "p1.range_max": 1000, "flow1.pulse_weight": 0.4}
