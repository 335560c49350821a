"""`scan`, `get` and `simulate`."""

import os
import pty
import re
import signal
import subprocess

import pytest

from conftest import wait_for


def test_scan_finds_a_factory_set_meter(simulate):
    meter = simulate("tsrv-043")
    result = meter.client("scan", "--json")
    [found] = result.json
    assert "TSRV-043" in found["ident"]
    assert [found[key] for key in ("model", "port", "baud", "address", "framing")] == [
        "tsrv-043", meter.port, 4800, 1, "rtu"]
    assert result.err == "", "progress is for terminals only"


def test_scan_sweeps_down_to_a_slower_meter(simulate):
    meter = simulate("tsrv-043", "--baud", 2400)
    assert "2400 8N1" in meter.client("scan", "--model", "tsrv-043").out


def test_scan_lists_every_meter_in_a_range(simulate):
    bus = simulate("tsrv-043@2", "tsrv-043@4", "tsrv-043@9")
    found = bus.client("scan", "--addresses", "2-3,4", "--baud", 4800, "--model", "tsrv-043",
                       "--json").json
    assert [row["address"] for row in found] == [2, 4]


def test_silence_is_exit_3_with_what_to_check(simulate):
    meter = simulate("tsrv-043")
    result = meter.client("scan", "--address", 7, "--baud", 4800, "--model", "tsrv-043",
                          "--timeout", 50, "--json", code=3)
    assert result.json == []
    assert "4800" in result.err and "power" in result.err


def test_get_by_name_and_by_ref(simulate):
    meter = simulate("tsrv-043", "--set", "t1.sensor_type=4", "--set", "p1.range_max=1.6")
    rows = meter.client("get", "400013", "P1.Range_Max", "--json").json
    assert [[row[key] for key in ("name", "ref", "value", "text", "unit")] for row in rows] == [
        ["t1.sensor_type", "400013", 4, "Pt1000", ""],
        ["p1.range_max", "449243", 1.6, "1.6", "MPa"]]


def test_json_numbers_keep_their_digits_and_no_more(simulate):
    meter = simulate("tsrv-043")
    meter.control("t1.lower_setpoint=0.1", "t1.upper_setpoint=150", "flow1.volume=4000000123.625")
    text = meter.client("get", "t1.*_setpoint", "flow1.volume", "--json").out
    assert re.findall(r'"value": ([^,]*),', text) == ["0.1", "150", "4000000123.625"]


def test_json_is_the_same_in_russian_but_for_the_text(meterconf):
    english, russian = (meterconf("--demo", "get", "p1.range_max", "t1.use", "--json", "--lang",
                                  language).json for language in ("en", "ru"))
    assert (english[1]["text"], russian[1]["text"]) == ("Water", "Вода")
    assert [{**row, "text": ""} for row in english] == [{**row, "text": ""} for row in russian]


def test_a_time_is_iso_8601_with_no_zone(meterconf):
    clock = meterconf.with_options("--demo").values("clock")["clock"]
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d", clock)


def test_a_shared_ref_gives_all_the_parts(meterconf):
    names = meterconf.with_options("--demo").values("416420")
    assert {"system1.template", "system1.supply_mass", "system1.return_sign"} <= set(names)


def test_plain_get_gives_all_but_the_debug_registers(meterconf):
    described = meterconf("describe", "tsrv-043", "--json").json["parameters"]
    plain = meterconf.with_options("--demo").values()
    assert list(plain) == [row["name"] for row in described if not row["expert"]]
    assert None not in plain.values()
    assert len(meterconf.with_options("--demo", "--expert").values()) == len(described)


def test_reading_sends_no_write(meterconf, tmp_path):
    meterconf("--demo", "--expert", "get", "--trace", "trace")
    functions = re.findall(r"> \w\w (\w\w)", (tmp_path / "trace").read_text())
    assert set(functions) == {"11", "02", "03", "04"}


def test_only_a_named_get_fails_when_the_meter_refuses(simulate, tmp_path):
    meter = simulate("tsrv-043")
    shipped = meter.client("describe", "tsrv-043", "--json").json["file"]
    own = tmp_path / "config" / "meterconf" / "devices" / "tsrv-043.ini"
    own.parent.mkdir(parents=True)
    with open(shipped) as file:
        own.write_text(file.read() + "\n[param extra]\nregister = 405000\nlabel = Extra\n")

    everything = meter.client.values()
    assert everything["extra"] is None and everything["t1.use"] == 1
    rows = meter.client("get", "extra", "t1.use", "--json", code=4).json
    assert [row["value"] for row in rows] == [None, 1]


@pytest.mark.parametrize("kind", ["tcp", "raw"])
def test_the_simulator_serves_on_loopback(simulate, kind):
    meter = simulate("tsrv-043", "--listen", kind, "--set", "object_number=77")
    assert meter.port.startswith(f"{kind}://127.0.0.1:")
    assert meter.client.values("object_number") == {"object_number": 77}


def test_the_simulator_answers_each_order_with_one_line(simulate):
    meter = simulate("tsrv-043")
    assert meter.ask("t1.sensortype=1").startswith("error: ")
    assert meter.ask("level=work") == "ok"
    assert meter.client.values("access.level") == {"access.level": 0}


@pytest.mark.parametrize("popen", [{}, {"preexec_fn": lambda: os.close(0)}])
def test_the_simulator_serves_with_no_input(meterconf, popen):
    process = meterconf.start("simulate", "tsrv-043", **popen)
    try:
        port = process.stdout.readline().decode().strip()
        assert "Water" in meterconf("--port", port, "get", "t1.use").out
    finally:
        process.terminate()
    meterconf.finish(process, code=130)


def test_the_simulator_serves_in_the_background_of_a_shell(meterconf):
    terminal, other_end = pty.openpty()
    os.write(terminal, b"typed for the shell\n")
    script = ('"$0" simulate tsrv-043 >port & '
              'until [ -s port ]; do sleep 0.02; done; '
              '"$0" --port "$(cat port)" --baud 4800 --address 1 get t1.use; kill $!')
    shell = subprocess.Popen(["setsid", "--ctty", "--wait", "bash", "-mc", script,
                              meterconf.binary], env=meterconf.env, cwd=meterconf.folder,
                             stdin=other_end, stderr=other_end, stdout=subprocess.PIPE)
    assert "Water" in meterconf.finish(shell).out


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_cancels_with_exit_130(simulate, tmp_path, number):
    meter = simulate("tsrv-043")
    trace = tmp_path / "trace"
    process = meter.client.start("get", "--address", 9, "--timeout", 30000, "--trace", trace,
                                 "--json")
    wait_for(lambda: trace.exists() and ">" in trace.read_text(), "the first probe")
    process.send_signal(number)
    assert meter.client.finish(process, code=130).json == []
