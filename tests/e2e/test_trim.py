"""The ТРИМ from the command line, against its simulator."""

import re

import pytest

SETPOINT = "control.setpoint"


@pytest.fixture
def connect(simulate):
    """connect("trim:rtu") gives a simulator whose client looks for a ТРИМ alone."""

    def start(*specs):
        simulator = simulate(*specs or ["trim"])
        simulator.client = simulator.client.with_options("--model", "trim")
        return simulator

    return start


def write(client, *changes, code=0):
    return client("set", "--yes", "--json", *changes, code=code)


def outcomes(result):
    return [row["outcome"] for row in result.json]


def route(client):
    [found] = client("scan", "--json").json
    return found["baud"], found["framing"], found["address"]


@pytest.mark.parametrize("spec, framing", [("trim", "ascii"), ("trim:rtu", "rtu")])
def test_it_is_found_read_and_written_with_only_a_port(simulate, spec, framing):
    client = simulate(spec).client
    [found] = client("scan", "--json").json
    assert (found["model"], found["ident"], found["framing"]) == ("trim", "ТРИМ 1.05", framing)
    values = client.values()
    assert 59 < values["input.value"] < 61 and values["program1.step2.value"] == 150
    assert values["calibration.time"] == "2024-02-14T10:40:00"
    assert "calibration.password" not in values
    assert "program1.step1.advance program1.step2.time_major" in " ".join(values)
    [row] = write(client, f"{SETPOINT}=-12,5").json
    assert (row["old"], row["read_back"], row["outcome"]) == (60, -12.5, "verified")


@pytest.mark.long
def test_the_link_follows_a_change_of_rate_framing_and_address(connect):
    client = connect().client
    changes = "rs485.baud=4", "rs485.framing=RTU", "rs485.address=127", "control.law=PID-C"
    result = write(client, *changes)
    assert outcomes(result) == ["verified"] * 4 and result.json[0]["name"] == "control.law"
    assert route(client) == (115200, "rtu", 127)
    assert client.values("control.law") == {"control.law": 2}


def test_only_settings_of_the_process_warn_of_live_outputs(connect):
    client = connect().client
    for change in ["input.sensor_type=Pt1000", "control.law=Off", "relay4.mode=Control",
                   "pid.integral=1", "program3.step9.value=1"]:
        assert "valves and relays may move" in write(client, change, "--dry-run").err
    assert "valves" not in write(client, "display.brightness=1", "archive.period=5").err


@pytest.mark.parametrize("changes, cause", [
    (["input.sensor_type=40"], "not one of its choices"),
    (["rs485.address=128"], "0…127"),
    (["archive.period=1000"], "0…999"),
    (["program1.step1.time_minor=60"], "0…59"),
    (["program2.step1.type=Jump"], "only one jump"),
    (["rs485.framing=RTU", "rs485.data_bits=7 bits"], "8 data bits"),
    (["hardware.archive=0"], "is a reading"),
    (["400071=0"], "relay1.mode"),
])
def test_a_bad_set_writes_nothing(connect, changes, cause):
    client = connect().client
    assert cause in write(client, f"{SETPOINT}=1", *changes, code=2).err
    assert client.values(SETPOINT) == {SETPOINT: 60}


def test_at_address_0_it_is_listed_once_and_written_when_alone(connect):
    client = connect("trim@0").client.with_options("--baud", 9600, "--framing", "ascii")
    found = client("scan", "--json", "--addresses", "1-3", "--parity", "none")
    assert [row["address"] for row in found.json] == [0] and "every address" in found.err
    assert outcomes(write(client, f"{SETPOINT}=61", "rs485.address=5")) == ["verified"] * 2
    assert route(client) == (9600, "ascii", 5)


def test_at_address_0_it_is_not_written_beside_another_meter(connect):
    client = connect("trim@0", "trim@3").client
    for command in ["set", f"{SETPOINT}=61"], ["run", "mode-test"]:
        err = client(*command, "--yes", code=2).err
        assert "alone on the line" in err and "address 3" in err
    assert client.values(SETPOINT, "mode") == {SETPOINT: 60, "mode": 0}


def test_a_label_stands_for_the_serial_number(connect):
    client = connect().client
    write(client, f"{SETPOINT}=61", "--label", "ИТП 1")
    write(client, f"{SETPOINT}=62")
    assert [row["serial"] or None for row in client("history", "--json").json] == ["ИТП 1", None]


def test_a_broken_sensor_has_no_reading(connect):
    client = connect("trim:faulty").client
    value, faults, state = client("get", "--json", "input.value", "device.faults",
                                  "input.state").json
    assert state["text"] == "Sensor break"
    assert value["value"] is None and faults["text"] == "Sensor break, Battery low or missing"


def test_its_commands_are_verified_where_they_can_be(connect, tmp_path):
    client = connect().client.with_options("--yes", "--json")
    assert outcomes(client("run", "mode-autotune")) == ["verified"]
    assert client.values("mode") == {"mode": 7}
    assert outcomes(client("run", "press-keys", "Up+Enter", code=7)) == ["unverifiable"]
    assert outcomes(client("run", "release-keys")) == ["verified"]
    result = client("run", "set-calibration-password", "31337", "--trace", "trace.txt")
    assert outcomes(result) == ["verified"]
    kept = (tmp_path / "trace.txt").read_text() + result.out + result.err + client("history").out
    assert "31337" not in kept and "36 39 37 41" not in kept and "697A" not in kept


def test_the_check_finds_the_mistakes_and_passes_a_sound_unit(connect):
    unit = connect()
    assert [row["id"] for row in unit.client("check", "--json").json] == [
        "program1.idle", "program2.idle"]
    unit.control("control.source=Program")
    assert unit.client("check", "--json").json == []
    found = {row["id"] for row in connect("trim:mistakes").client("check", "--json", code=1).json}
    assert found >= {"input.cold_junction", "input.slope", "control.setpoint", "control.manual",
                     "control.relays", "output.span", "archive.period"}


def test_the_report_heads_a_programs_times_with_their_units(meterconf, tmp_path):
    meterconf("--demo=trim", "report", "-o", "visit.html")
    words = " ".join(re.sub("<[^>]*>", " ", (tmp_path / "visit.html").read_text()).split())
    assert "№ Time, min:s Value" in words and "№ Time, h:min Value" in words
    assert " 2 15:30 60 °C Ordinary" in words


def test_a_good_line_that_dies_in_a_download_is_soon_given_up(connect, tmp_path):
    unit = connect("trim")
    unit.control("line:next=none*30,unheard*200")
    result = unit.client("archive", "samples", "--timeout", 200, "--trace", "line.txt", code=3)
    trace = (tmp_path / "line.txt").read_text()
    assert "No reply" in result.err and 1 < trace.rpartition(" < ")[2].count("# no reply") <= 16
