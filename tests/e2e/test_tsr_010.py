"""The ТСР-010 and ТСРВ-010М on a pty, against request bytes taken from the maker's tables.

The simulator is built from the descriptors, so only these tables can show a wrong channel byte.
"""

import re
from functools import reduce
from operator import xor

import pytest

MODELS = ["tsr-010", "tsrv-010m"]

# The byte for each channel's number.
ONE = {0: "00"}
TWO = {1: "01", 2: "00"}
THREE = {1: "01", 2: "00", 3: "02"}
HEATS = {1: "01", 2: "00", 3: "02", 4: "03"}
INPUTS = {1: "01", 2: "00", 4: "04", 5: "03"}
PIPES = {1: "01", 2: "00", 3: "02", 4: "04", 5: "03"}
CORRECTIONS = {1: "00", 2: "01", 4: "03", 5: "04"}
REVERSED = {1: "04", 2: "03", 4: "01", 5: "00"}
LATE = {1: "01", 2: "02", 3: "00", 4: "03", 5: "04"}

# Each row: the name, its channels, the read, and then perhaps a value and the write that it makes.
# N stands for the channel's number, and # for its byte. Quotes hold text.
SHARED = [
    ("situation1N.setpoint", {1: "00", 2: "01"}, "21 #", "-N.5", "20 # '-N.5' 00"),
    ("flowN.mass", INPUTS, "30 #", "N000", "4A # 'N' 00"),
    ("flow3.mass", ONE, "30 02"),
    ("flowN.mass_flow", PIPES, "31 #"),
    ("system1.temperature_difference", ONE, "35 00"),
    ("device.faults", ONE, "38 00"),
    ("systems.situations", ONE, "3B 00"),
    ("rs485.address", ONE, "40 00"),
    ("clock", ONE, "42 00"),
    ("device.name", ONE, "4F 00"),
    ("serial_number", ONE, "50 00"),
    ("rs485.reply_delay", ONE, "57 00"),
    ("timer.spareN", {1: "00", 2: "01"}, "59 #", "1N", "5A # '1N' 00"),
    ("systemN.run_time", {1: "02", 2: "04"}, "59 #", "2N", "5A # '2N' 00"),
    ("systemN.fault_time", {1: "03", 2: "05"}, "59 #", "3N", "5A # '3N' 00"),
    ("access.write_lock", ONE, "6F 00"),
    ("flowN.output_factor", TWO, "73 #", "N.25", "72 # 'N.25' 00"),
    ("flowN.unit", PIPES, "9E #"),
    ("rs485.baud", ONE, "A2 00"),
    ("systems.excess_factor", ONE, "CB 00", "1.02", "CC '1.02' 00"),
    ("cold_water.contract_temperature", ONE, "D1 00", "7.5", "D0 '7.5' 00"),
    ("tN.sensor_type", {1: "1", 2: "0", 4: "4", 5: "3"}, "D7 0#", "Pt100", "D8 #6 00"),
    ("pN.use", INPUTS, "DB #"),
    ("tN.w100", INPUTS, "DD #", "1.39N", "DC # '1.39N' 00"),
    ("tN.r0", INPUTS, "E3 #", "10N", "E2 # '10N' 00"),
    ("temperature.reference_resistance", ONE, "E5 00", "601.5", "E4 00 '601.5' 00"),
    ("tN.use", INPUTS, "E8 #"),
]

TABLES = {
    "tsr-010": SHARED + [
        ("tN.value", INPUTS, "34 #"),
        ("heatN.total", THREE, "36 #", "4186.8", "49 # '1' 00"),
        ("timer.run", ONE, "39 00", "77", "4B 00 '77' 00"),
        ("timer.fault", ONE, "3A 00", "78", "4C 00 '78' 00"),
        ("tN.correction", CORRECTIONS, "3E #", "0.N", "3D # '0.N' 00"),
        ("flowN.k_forward", TWO, "4D #", "1.1N", "47 # '1.1N' 00"),
        ("flowN.p_forward", TWO, "4E #", "0.1N", "48 # '0.1N' 00"),
        ("flowN.zero_reference", TWO, "52 #"),
        ("flowN.span_reference", TWO, "53 #"),
        ("consumption.mass", ONE, "61 00", "9000", "69 '9' 00"),
        ("consumption.heat", ONE, "63 00", "8373.6", "6B '2' 00"),
        ("flowN.raw_pulse_interval", {4: "01", 5: "00"}, "65 #", "N5", "64 # 'N5' 00"),
        ("flowN.raw_pulse_quota", {4: "01", 5: "00"}, "67 #", "1N", "66 # '1N' 00"),
        ("flowN.max_velocity", TWO, "71 #", "N", "70 # 'N' 00"),
        ("flowN.k_reverse", TWO, "75 #", "1.2N", "74 # '1.2N' 00"),
        ("flowN.p_reverse", TWO, "77 #", "0.2N", "76 # '0.2N' 00"),
        ("flowN.direction", TWO, "78 #"),
        ("tN.density", INPUTS, "7B #"),
        ("tN.enthalpy", INPUTS, "7D #"),
        ("flow1.diameter", ONE, "81 01", "300", "80 01 01 2C 00"),
        ("flow2.diameter", ONE, "81 00", "17", "80 00 00 11 00"),
        ("flowN.pulse_weight", TWO, "83 #", "N.5", "82 # 'N.5' 00"),
        ("flowN.pulse_weight", {4: "04", 5: "03"}, "83 #"),
        ("flowN.output_frequency", TWO, "84 #"),
        ("flowN.frequency", TWO, "85 #"),
        ("flows.calibration_period", ONE, "8D 00", "30", "89 1E"),
        ("heat.pulse_weight", ONE, "A4 00", "x0.1", "A3 03 00"),
        ("heatN.power", THREE, "A5 #"),
        ("heatN.unit", THREE, "A9 #"),
        ("flows.sensors", ONE, "AA 00", "Supply only", "AB 01 00"),
        ("tN.input", REVERSED, "AE #", "Cold water", "AF # 00"),
        ("flowN.correction_factor", TWO, "C9 #"),
        ("flowN.input_offset", TWO, "CA #"),
        ("rs485.protocol", ONE, "CD 00", "ASCII", "CE 02 00"),
        ("pN.value", INPUTS, "D3 # 00"),
        ("cold_water.pressure", ONE, "D3 02 00"),
        ("metering.mode", ONE, "D5 00", "Б-5", "D4 51 00"),
        ("pN.contract_value", INPUTS, "D9 #", "1.N", "D2 # '1N' 00"),
        ("cold_water.contract_pressure", ONE, "D9 02", "0.25", "D2 02 '2.5' 00"),
        ("pN.range_max", INPUTS, "DA #"),
        ("tN.curve_a", {1: "10", 2: "00", 4: "40", 5: "30"}, "DF #", "0.00N", "DE # '0.00N' 00"),
        ("tN.curve_b", {1: "11", 2: "01", 4: "41", 5: "31"}, "DF #", "-0.000000N",
         "DE # '-0.000000N' 00"),
        ("tN.contract_value", INPUTS, "EA #", "8N", "E9 # '8N' 00"),
        ("pN.input", INPUTS, "EE #", "Cold water", "EF # '2' 00"),
    ],
    "tsrv-010m": SHARED + [
        ("summer_mode.allowed", ONE, "06 00", "On", "05 00 '1' 00"),
        ("tN.resistance", INPUTS, "07 #"),
        ("pN.height_correction", INPUTS, "11 #", "0.0N", "10 # '0.0N' 00"),
        ("pN.current", INPUTS, "12 #"),
        ("pN.measured", INPUTS, "13 #"),
        ("atmosphere.pressure_mmhg", ONE, "15 00", "748", "14 00 '748' 00"),
        ("tN.measured", INPUTS, "16 #"),
        ("tN.limits", INPUTS, "17 #"),
        ("pN.current_range", INPUTS, "23 #", "0-20 mA", "22 # '2' 00"),
        ("pN.limits", INPUTS, "24 #"),
        ("pN.gain", INPUTS, "26 #", "1.0N", "25 # '1.0N' 00"),
        ("pN.offset", INPUTS, "28 #", "0.N", "27 # '0.N' 00"),
        ("pN.upper_margin", INPUTS, "2A #", "1.N", "29 # '1N' 00"),
        ("pN.lower_margin", INPUTS, "2C #", "3.N", "2B # '3N' 00"),
        ("pN.zero_offset", INPUTS, "2F #", "0.00N", "2E # '0.00N' 00"),
        ("tN.value", PIPES, "34 #"),
        ("heatN.total", HEATS, "36 #", "4186.8", "49 # '1' 00"),
        ("tN.offset", CORRECTIONS, "3E #", "0.N", "3D # '0.N' 00"),
        ("tN.gain", CORRECTIONS, "5C #", "1.00N", "5B # '1.00N' 00"),
        ("systems.imbalance_method", ONE, "5E 00", "3", "5D 00 '3' 00"),
        ("systems.hot_water_method", ONE, "60 00", "5", "5F 00 '5' 00"),
        ("flows.pulse_interval", ONE, "65 00", "360", "64 00 '360' 00"),
        ("flowN.pulse_quota", REVERSED, "67 #", "1N", "66 # '1N' 00"),
        ("systems.allowed_leak", ONE, "7A 00", "0.5", "79 00 '0.5' 00"),
        ("tN.density", PIPES, "7B #"),
        ("tN.enthalpy", PIPES, "7D #"),
        ("flowN.pulse_weight", INPUTS, "83 #", "N.5", "82 # 'N.5' 00"),
        ("flowN.output_frequency", INPUTS, "84 #"),
        ("flowN.frequency", INPUTS, "85 #"),
        ("heatN.power", HEATS, "A5 #"),
        ("heatN.unit", HEATS, "A9 #"),
        ("tN.input", {1: "04", 2: "03", 3: "02", 4: "01"}, "AE #", "Input 5", "AF # 04"),
        ("t5.input", ONE, "AE 00", "Input 4", "AF 00 03"),
        ("flowN.upper_mass_limit", PIPES, "B3 #", "5N", "B2 # '5N' 00"),
        ("flowN.lower_mass_limit", PIPES, "B5 #", "0.N", "B4 # '0.N' 00"),
        ("cold_water.contract_pressure", ONE, "B7 00", "0.25", "B6 00 '0.25' 00"),
        ("pN.value", PIPES, "D3 # 00"),
        ("metering.mode", ONE, "D5 00"),
        ("pN.contract_value", PIPES, "D9 #", "1.N", "D2 # '1.N' 00"),
        ("pN.range_max", INPUTS, "DA #", "2.N", "2D # '2.N' 00"),
        ("tN.contract_value", PIPES, "EA #", "8N", "E9 # '8N' 00"),
        ("pN.input", {1: "01", 2: "00", 3: "02", 4: "04"}, "EE #", "Input 5", "EF # '3' 00"),
        ("p5.input", ONE, "EE 03", "Input 2", "EF 03 '0' 00"),
        ("tN.source", PIPES, "F1 #", "Cold water", "F0 # '3' 00"),
        ("pN.source", PIPES, "F3 #", "Cold water", "F2 # '2' 00"),
        ("flowN.source", PIPES, "F5 #", "P/I input", "F4 # '2' 00"),
        ("flowN.input", {1: "01", 2: "02", 3: "00", 4: "03"}, "F7 #", "Input 5", "F6 # '3' 00"),
        ("flow5.input", ONE, "F7 04", "Input 4", "F6 04 '2' 00"),
        ("flowN.contract_mass_flow", LATE, "F9 #", "N.5", "F8 # 'N.5' 00"),
        ("pipeN.faults", LATE, "FA #"),
        ("flowN.measured", INPUTS, "FB #"),
        ("access.level", ONE, "FC 00"),
        ("systems.enabled_situations", ONE, "FE 00", "131073", "FD 00 '131073' 00"),
    ],
}

STATE_CHANGING = {
    "tsr-010": """00 44 45 54 6C 6D 6E C5 C6 20 3C 3D 41 47 48 49 4A 4B 4C 51 56 5A 64 66 69 6B 70
        72 74 76 80 82 89 9F A0 A1 A3 A8 AB AC AF CC CE D0 D2 D4 D8 DC DE E2 E4 E7 E9 EB EF""",
    "tsrv-010m": """00 45 58 6C 6D 6E 05 10 14 20 22 25 27 29 2B 2D 2E 3D 3F 41 49 4A 51 55 56 5A 5B
        5D 5F 64 66 72 79 82 9F A0 A1 A8 AC AF B2 B4 B6 CC D0 D2 D8 DC E2 E4 E7 E9 EB EF F0 F2 F4 F6
        F8 FD""",
}
CHANGING = set(" ".join(STATE_CHANGING.values()).split())


def rows(model):
    for name, channels, *cells in TABLES[model]:
        for number, byte in channels.items():
            yield [cell.replace("N", str(number)).replace("#", byte) for cell in (name, *cells)]


def spell(request):
    """Turns quoted text into hex."""
    return re.sub("'(.*)'", lambda text: text[1].encode().hex(" ").upper(), request)


def requests(meterconf):
    """The code and body of each RS-485 request of the last command, after its identification."""
    trace = (meterconf.folder / "trace").read_text()
    sent = [bytes.fromhex(line) for line in re.findall(r"> ((?:[0-9A-F]{2} ?)+)", trace)]
    return [frame[2:-1].hex(" ").upper() for frame in sent
            if frame[1] == len(frame) - 1 and (reduce(xor, frame[1:-1]) + frame[-1]) % 256 == 0]


def writes(meterconf):
    return [request for request in requests(meterconf) if request[:2] in CHANGING]


@pytest.fixture
def connect(simulate):
    """connect("tsr-010:early") gives a client with a trace, and its simulator as `.meter`."""
    def start(spec, *options):
        meter = simulate(spec, *options)
        client = meter.client.with_options("--model", re.split("[:@]", spec)[0], "--trace", "trace")
        client.meter = meter
        return client
    return start


@pytest.mark.parametrize("spec, ident", [
    ("tsr-010", "ВЗЛЁТ ТСР 20.18"), ("tsr-010:rs232", "ВЗЛЁТ ТСР 20.18"),
    ("tsr-010:early", "ВЗЛЁТ ТСР 20.01.01.08"), ("tsr-010:mt200ds", "MT-200DS V1.16"),
    ("tsrv-010m", "ВЗЛЁТ ТСР 20.19"), ("tsrv-010m:rs232", "ВЗЛЁТ ТСР 20.19")])
def test_found_from_the_port_alone_then_read_and_written(simulate, spec, ident):
    client = simulate(spec).client
    [found] = client("scan", "--json").json
    assert found["model"] == spec.split(":")[0] and ident in found["ident"]
    values = client.values()
    assert 70 < values["t1.value"] < 72 and 5.8 < values["flow1.mass_flow"] < 6.3
    [row] = client("set", "D1H=7,5", "--yes", "--json").json
    assert (row["old"], row["read_back"], row["outcome"]) == (5, 7.5, "verified")


@pytest.mark.parametrize("model", MODELS)
def test_reading_everything_sends_the_documented_reads_and_no_other(connect, model):
    client = connect(model)
    refs = {row["name"]: row["ref"] for row in client("get", "--json").json}
    assert set(requests(client)) == {row[1] for row in rows(model)} | {"43 00"}
    assert writes(client) == []
    for name, read, *_ in rows(model):
        code, _, byte = refs[name].partition("H")
        assert read.startswith(f"{code} {int(byte[1:] or 0):02X}"), name


@pytest.mark.parametrize("model, level", [("tsr-010", "service"), ("tsrv-010m", "setup")])
def test_every_write_has_the_documented_bytes(connect, model, level):
    client = connect(model, "--level", level, "--set", "serial_number=7")
    table = [row for row in rows(model) if len(row) == 4]
    sent = {name: spell(write) for name, _, _, write in table}
    # Totals go first, as they are verified by counting on, and other writes stop the flow.
    totals = [row for row in table if row[3][:2] in ("49", "4A", "69", "6B")]
    for batch in totals, [row for row in table if row not in totals]:
        result = client("set", *(f"{name}={value}" for name, _, value, _ in batch),
                        "--yes", "--confirm", "7", "--json").json
        assert [row["outcome"] for row in result] == ["verified"] * len(batch)
        assert writes(client) == [sent[row["name"]] for row in result]


@pytest.mark.parametrize("spec, assignment, write", [
    ("tsr-010", "flow4.unit=0", "9F 04 00 00"),
    ("tsr-010", "heat3.unit=1", "A8 02 01 00"),
    ("tsr-010", "t5.use=Flow", "E7 03 '2' 00"),
    ("tsr-010", "p2.use=Not used", "EB 00 '3' 00"),
    ("tsr-010", "serial_number=555", "51 '555' 00"),
    ("tsr-010", "rs485.reply_delay=200", "56 02"),
    ("tsr-010", "rs485.baud=1", "A1 01 00"),
    ("tsr-010", "metering.mode=A-7", "D4 73 00"),
    ("tsr-010", "metering.mode=Ve-0", "D4 02 00"),
    ("tsr-010", "metering.mode=Flow test both", "D4 06 00"),
    ("tsr-010:early", "temperature.w100=1.391", "DC 00 '1.391' 00"),
    ("tsrv-010m", "flow3.unit=1", "9F 02 01"),
    ("tsrv-010m", "heat4.unit=0", "A8 03 00"),
    ("tsrv-010m", "t4.use=Temperature", "E7 04 '1' 00"),
    ("tsrv-010m", "p1.use=Flow", "EB 01 '2' 00"),
    ("tsrv-010m", "rs485.address=31", "3F 00 '31' 00"),
    ("tsrv-010m", "rs485.reply_delay=200", "56 C8"),
    ("tsrv-010m", "rs485.baud=5", "A1 05 00")])
def test_writes_that_change_what_follows(connect, spec, assignment, write):
    client = connect(spec)
    assert client("set", assignment, "--yes", "--json").json[0]["outcome"] == "verified"
    assert writes(client) == [spell(write)]


def test_whole_frames(connect):
    client = connect("tsr-010")
    client("set", "cold_water.contract_temperature=7.5", "--yes")
    assert "> 01 07 D0 37 2E 35 00 05" in (client.folder / "trace").read_text()
    client = connect("tsrv-010m:rs232")
    assert client("set", "rs232.baud=3", "--yes", "--json").json[0]["outcome"] == "verified"
    assert "05 A0 03 00 5A" in (client.folder / "trace").read_text()


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("unit, assignment, write", [
    ("flow4.unit=0", "flow4.volume=2500", "4A 04 '2500' 00"),
    ("flow4.unit=1", "flow4.volume=2500", "4A 04 '2.5' 00"),
    ("heat2.unit=0", "heat2.total=9000", "49 00 '9' 00"),
    ("heat2.unit=1", "heat2.total=9000", "49 00 '2.5' 00")])
def test_a_total_is_sent_in_the_meters_unit(connect, model, unit, assignment, write):
    client = connect(model, "--set", unit, "--set", "serial_number=7")
    client("set", assignment, "--yes", code=2)
    assert writes(client) == []
    client("set", assignment, "--yes", "--confirm", "7")
    assert writes(client) == [spell(write)]


def test_readings_keep_their_unit_whatever_the_meter_shows(connect):
    client = connect("tsrv-010m")
    for unit in range(3):
        client.meter.control(f"flow1.unit={unit}", f"heat1.unit={unit}")
        values = client.values("flow1.volume_flow", "flow1.mass_flow", "heat1.power")
        shown, hidden = ("mass", "volume") if unit == 2 else ("volume", "mass")
        assert 5.8 < values[f"flow1.{shown}_flow"] < 6.4 and values[f"flow1.{hidden}_flow"] is None
        assert 1.7 < values["heat1.power"] < 1.9


def test_a_current_input_takes_the_limits_of_its_use(connect):
    client = connect("tsrv-010m")
    client("set", "p4.temperature_max=200", "--yes", code=2)
    client("set", "p4.temperature_max=200", "p4.use=Temperature", "--yes")
    assert writes(client) == [spell("EB 04 '1' 00"), spell("2D 04 '200' 00")]


def test_early_firmware_has_three_sensor_types(connect):
    client = connect("tsr-010:early")
    client("set", "t1.sensor_type=4", "--yes", code=2)
    assert writes(client) == []


def test_a_locked_010_is_sent_no_write(connect):
    client = connect("tsr-010:sealed")
    client("set", "cold_water.contract_temperature=6", "--yes", code=2)
    assert writes(client) == []


def test_010m_levels_follow_the_table(meterconf):
    parameters = meterconf("describe", "tsrv-010m", "--json").json["parameters"]
    levels = {level: {row["ref"][:2] for row in parameters if row["level"] == level}
              for level in ("work", "setup")}
    assert levels == {"work": set("15 40 57 9E A0 A2 A9 B7 D1 D9".split()),
                      "setup": set("26 28 3E 5C E5".split())}


@pytest.mark.parametrize("code, allowed", [(3, 1), (2, 2), (1, 3), (0, 3)])
def test_010m_mode_codes_run_from_test_to_work(connect, code, allowed):
    client = connect("tsrv-010m", "--set", f"access.level={code}")
    for rank, assignment in enumerate(["D1H=6", "CBH=1.01", "E5H=599"]):
        client("set", assignment, "--yes", code=0 if rank < allowed else 2)


@pytest.mark.parametrize("model, findings", [
    ("tsr-010", {"system1.swapped", "system1.pair_types", "metering.mode", "flow2.direction",
                 "flow2.diameter", "device.faults", "systems.situations", "access.level"}),
    ("tsrv-010m", {"t1.sensor_type", "system1.pair_types", "t4.off", "flow2.limits",
                   "flow1.pulse_rate.input1", "pipe1.faults", "pipe4.faults", "systems.situations",
                   "access.level"})])
def test_check_finds_the_mistakes_and_passes_a_good_meter(meterconf, model, findings):
    assert meterconf(f"--demo={model}:sealed", "check", "--json").json == []
    found = meterconf(f"--demo={model}:mistakes", "check", "--json", code=1).json
    assert {row["id"] for row in found} == findings


@pytest.mark.parametrize("unit, total, most", [
    ("flow1.unit=0", "flow1.volume", 1e9), ("heat1.unit=0", "heat1.total", 1e12)])
def test_a_total_has_nine_digits_in_the_meters_unit(connect, unit, total, most):
    client = connect("tsrv-010m", "--set", unit)
    client("set", f"{total}={most}", "--dry-run")
    assert "own unit" in client("set", f"{total}={2 * most}", "--dry-run", code=2).err


def test_a_reset_clock_is_seen_to_start_again(connect):
    client = connect("tsr-010")
    [row] = client("run", "reset-clock", "--yes", "--confirm", 104217, "--no-backup",
                   "--json").json
    assert row["outcome"] == "verified" and writes(client) == ["44 00"]
    assert client.values("clock")["clock"].startswith("2000-01-01")
