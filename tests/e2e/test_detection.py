"""Finding meters with the real binary: who is there, and what is said of strangers."""

import re
from pathlib import Path

import pytest

from conftest import ROOT
from test_cli_interop import ForeignMeter, ModbusSocketFramer


def listed(result):
    return [(row["address"], row["model"], row["baud"], row["framing"]) for row in result.json]


@pytest.fixture
def impostor(simulate, env):
    """impostor(model, ident) serves a meter that gives another name for itself."""
    def start(model, ident):
        profile = (ROOT / "devices" / "sim" / f"{model}.ini").read_text()
        folder = Path(env["XDG_CONFIG_HOME"]) / "meterconf" / "devices" / "sim"
        folder.mkdir(parents=True)
        for shipped in (ROOT / "devices" / "sim").iterdir():
            (folder / shipped.name).write_text(shipped.read_text())
        (folder / f"{model}.ini").write_text(
            re.sub("^ident = .*", f"ident = {ident}", profile, count=1, flags=re.M))
        return simulate(model)

    return start


@pytest.mark.parametrize("spec, baud, framing", [
    ("tsrv-043", 4800, "rtu"), ("ivk-102", 4800, "rtu"), ("tsr-010", 9600, "vzlet-485"),
    ("tsrv-010m:rs232", 9600, "vzlet-232"), ("ersv", 9600, "vzlet-232"), ("vist-hc", 9600, "rtu"),
    ("trim", 9600, "ascii")])
@pytest.mark.long
def test_a_port_is_enough_and_the_next_visit_starts_where_this_one_ended(simulate, tmp_path, spec,
                                                                         baud, framing):
    client, trace = simulate(spec).client, tmp_path / "trace"
    expected = [(1, spec.split(":")[0], baud, framing)]
    assert listed(client("scan", "--json", "--trace", trace)) == expected
    assert re.search(r"# (\d+) ", trace.read_text())[1] == "19200"
    assert listed(client("scan", "--json", "--trace", trace)) == expected
    assert re.search(r"# (\d+) ", trace.read_text())[1] == str(baud)


def test_a_meter_at_another_address_is_found(simulate):
    client = simulate("tsrv-043@2").client.with_options("--model", "tsrv-043", "--baud", 4800)
    assert listed(client("scan", "--json", "--timeout", 1000)) == [(2, "tsrv-043", 4800, "rtu")]


def test_every_meter_of_a_mixed_bus_is_listed(simulate):
    bus = simulate("trim@1", "tsr-010@2", "vist-hc@3", "ivk-102@4", "--baud", 9600)
    assert listed(bus.client("scan", "--json", "--addresses", "1-4", "--baud", 9600)) == [
        (1, "trim", 9600, "ascii"), (2, "tsr-010", 9600, "vzlet-485"), (3, "vist-hc", 9600, "rtu"),
        (4, "ivk-102", 9600, "rtu")]


def test_a_meter_that_answers_every_address_is_listed_once(simulate):
    result = simulate("trim:address0").client("scan", "--json", "--addresses", "1-2",
                                              "--baud", 9600, "--framing", "ascii")
    assert listed(result) == [(0, "trim", 9600, "ascii")]
    assert "address 0" in result.err and "collision" not in result.err


@pytest.mark.parametrize("specs, baud", [(["tsrv-043", "ivk-102"], 4800),
                                         (["tsr-010", "tsrv-010m"], 4800)])
def test_two_meters_on_one_address_are_a_likely_collision(simulate, specs, baud):
    message = simulate(*specs, "--baud", baud).client("scan", "--baud", baud, code=3).err
    assert message.count("likely a collision of two meters on one address") == 1
    assert "wires" not in message


@pytest.mark.parametrize("model, ident, options", [
    ("tsrv-043", "ACME FLOW 2.1", ["--baud", 4800, "--framing", "rtu"]),
    ("tsrv-043", "VZLJOT TSRV-024M 76.30.03.21", ["--baud", 4800, "--framing", "rtu"]),
    ("tsr-010", "ВЗЛЁТ УРСВ 31.02.01", ["--baud", 9600, "--framing", "vzlet-485"])])
def test_a_stranger_is_named_and_never_taken_for_ours(impostor, model, ident, options):
    client = impostor(model, ident).client.with_options("--address", 1, *options)
    [row] = client("scan", "--json", code=3).json
    assert (row["model"], row["ident"]) == (None, ident)
    result = client("set", "serial_number=5", "--yes", "--model", model, code=3)
    assert f'"{ident}"' in result.err
    assert client("history", "--json").json == []


def test_a_modbus_server_that_we_did_not_write_is_a_stranger(meterconf):
    server = ForeignMeter("tcp", ModbusSocketFramer)
    server.server.context[1].reportSlaveIdData = b"Boiler PLC\0"
    try:
        assert '"Boiler PLC' in meterconf("get", "--port", server.port, "--address", 1, code=3).err
    finally:
        server.stop()


@pytest.mark.parametrize("firmware, warned", [("76.30.04.05", False), ("76.30.09.01", True)])
def test_unknown_firmware_works_with_a_warning_before_writes(impostor, firmware, warned):
    client = impostor("tsrv-043", f"VZLJOT TSRV-043 {firmware}").client
    assert client.values("serial_number") == {"serial_number": 1400123}
    result = client("set", "t1.lower_setpoint=5", "--yes", "--json")
    assert [row["outcome"] for row in result.json] == ["verified"]
    assert ("not written for the firmware" in result.err) == warned
