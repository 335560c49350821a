"""The worked example of docs/new-meter.md, against a server that we did not write."""

import os
import re
import select
import shlex
import socket
import threading
import tty

import pytest
from pymodbus.framer.rtu_framer import ModbusRtuFramer
from pymodbus.framer.socket_framer import ModbusSocketFramer

from conftest import PATIENCE_S, ROOT
from test_cli_interop import ForeignMeter

PAGE = (ROOT / "docs" / "new-meter.md").read_text()
FILES = dict(re.findall(r"```ini\n; ~/\.config/meterconf/(\S+)\n(.*?)```", PAGE, re.S))
DESCRIPTOR, FORM = "devices/hm-1.ini", "forms/hm-1.ini"
SIGNATURE = "wire.ident_register = 300001\nwire.ident_value = 0x4D31\n"
FACTORY_BITS = 0xA5F0


def install(folder, files):
    """Puts {path: text or bytes} in the user's configuration, and returns that folder."""
    config = folder / "config" / "meterconf"
    for name, content in files.items():
        (config / name).parent.mkdir(parents=True, exist_ok=True)
        (config / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return config


class Cable:
    """A pty whose bytes go to a loopback server and back."""

    def __init__(self, port):
        self.master, self.slave = os.openpty()
        tty.setraw(self.slave)
        self.port = os.ttyname(self.slave)
        self.server = socket.create_connection(("127.0.0.1", int(port.rpartition(":")[2])))
        self.thread = threading.Thread(target=self.carry, daemon=True)
        self.thread.start()

    def carry(self):
        while True:
            if self.master in select.select([self.master, self.server], [], [])[0]:
                self.server.sendall(os.read(self.master, 4096))
            elif reply := self.server.recv(4096):
                os.write(self.master, reply)
            else:
                return

    def stop(self):
        self.server.shutdown(socket.SHUT_RDWR)
        self.thread.join(PATIENCE_S)
        self.server.close()
        os.close(self.master)
        os.close(self.slave)


@pytest.fixture
def hm1(request, tmp_path):
    """The meter of the page's table. It is behind a pty, unless a scheme is the parameter."""
    scheme = getattr(request, "param", "pty")
    install(tmp_path, FILES)
    meter = (ForeignMeter("tcp", ModbusSocketFramer) if scheme == "tcp"
             else ForeignMeter("raw", ModbusRtuFramer))
    meter.unit = meter.server.context[1]
    meter.unit.reportSlaveIdData = b"Thermal unit"
    meter.put(300001, 0x4D31, 0x983A, 0x0002, 1)
    meter.put(300011, 0xFF6A, 0x8000, 0x0000, 0x4148)
    meter.put(400001, FACTORY_BITS, 0, 0x0000, 0x4120, 50)
    store = meter.tables[4].setValues

    def obey(address, words):
        if (address, words) == (20, [0xA55A]):
            meter.put(300013, 0, 0)
        else:
            store(address, words)

    meter.tables[4].setValues = obey
    cable = Cable(meter.port) if scheme == "pty" else None
    if cable:
        meter.port = cable.port
    yield meter
    if cable:
        cable.stop()
    meter.stop()


@pytest.mark.parametrize("hm1", ["pty", "raw", "tcp"], indirect=True)
def test_the_pages_commands_find_read_and_write_the_meter(meterconf, hm1, tmp_path):
    client = meterconf.with_options("--port", hm1.port)
    assert [row["model"] for row in client("scan", "--json").json] == ["hm-1"]
    assert client.values() == {
        "serial_number": 170042, "access.jumper": 1, "t1.value": -1.5, "t2.value": None,
        "heat.total": 12.5, "t1.sensor_type": 0, "t2.sensor_type": 0, "flow.pulse_volume": 10,
        "cold_water.temperature": 5}

    sessions = "".join(re.findall(r"```console\n(.*?)```", PAGE, re.S))
    steps = sessions.replace("~/.config", str(tmp_path / "config")).split("$ meterconf ")[1:]
    for command, _, shown in (step.partition("\n") for step in steps):
        result = (meterconf if "--demo" in command else client)(*shlex.split(command))
        assert shown in result.out

    assert hm1.holding() == {400001: FACTORY_BITS | 0b0101, 400004: 0x4020, 400005: 50}
    assert client.values("heat.total") == {"heat.total": 0}
    assert [row["outcome"] for row in meterconf("history", "--json").json] == ["verified"] * 4


@pytest.mark.parametrize("hm1", ["tcp"], indirect=True)
def test_it_is_written_under_guard(meterconf, hm1):
    client = meterconf.with_options("--port", hm1.port, "--yes")
    before = hm1.holding()
    assert "0…30" in client("set", "cold_water.temperature=31", code=2).err
    hm1.put(300004, 0)
    assert "service" in client("set", "t1.sensor_type=Pt500", code=2).err
    hm1.tables[4].setValues = lambda address, words: None
    [row] = client("set", "cold_water.temperature=7", "--json", code=5).json
    assert (row["outcome"], row["read_back"]) == ("mismatch", 5)
    assert hm1.holding() == before


@pytest.mark.parametrize("hm1", ["tcp"], indirect=True)
def test_each_way_of_knowing_the_meter(meterconf, hm1, tmp_path):
    def found():
        return [row["model"] for row in client("scan", "--json", "--address", 1, code=None).json]

    client = meterconf.with_options("--port", hm1.port)
    hm1.put(300001, 0x4D32)
    assert "hm-1" not in found()

    install(tmp_path, {DESCRIPTOR: FILES[DESCRIPTOR].replace(SIGNATURE, "ident = HM-1\n")})
    for name in b"HM-1 v2.4", b"\x07\xffHM-1", b"\x00\x07\x00HM-1\x00":
        hm1.unit.reportSlaveIdData = name
        assert found() == ["hm-1"]

    install(tmp_path, {DESCRIPTOR: FILES[DESCRIPTOR].replace(SIGNATURE, "")})
    assert "hm-1" not in found()
    result = client("--model", "hm-1", "set", "cold_water.temperature=7", "--yes")
    assert "taken to be one" in result.err and hm1.holding()[400005] == 70


def test_the_pages_archive_is_read(meterconf, hm1, tmp_path):
    [archive] = re.findall(r"```ini\n(\[param archive.*?)```", PAGE, re.S)
    install(tmp_path, {DESCRIPTOR: FILES[DESCRIPTOR] + archive})
    hm1.put(300005, 2)
    hm1.put(300101, 0x1401, 0x2600, 0x0000, 0x4120, 0x1501, 0x2600, 0x0000, 0x4148)
    rows = meterconf("--port", hm1.port, "archive", "daily", "--json").json
    assert [(row["start"][:10], row["heat.total.delta"]) for row in rows] == [
        ("2026-01-14", None), ("2026-01-15", 2.5)]


def test_the_console_shows_the_form(hm1, launch):
    console = launch("--port", hm1.port)
    console.expect("HM-1.*170042", r"Temperature t1 +-1\.50? °C", "Set-up")


def check(meterconf, config, code=2):
    return meterconf("describe", "--check", config / DESCRIPTOR, code=code)


def test_the_check_lists_every_mistake_once(meterconf, tmp_path):
    lines = FILES[DESCRIPTOR].splitlines()
    in_keys = {"type = u32": "type = u33", "type = s16": "tipe = s16", "max = 30": "max = x"}
    in_expressions = {"present = t{n}.value > -327": "present = t.value", "max = 30": "valid = ("}
    for mistakes in in_keys, in_expressions:
        text = "\n".join(mistakes.get(line, line) for line in lines)
        error = check(meterconf, install(tmp_path, {DESCRIPTOR: text})).err
        assert re.findall(r"hm-1\.ini:(\d+):", error) == [
            str(lines.index(line) + 1) for line in mistakes]


def test_the_check_covers_the_form_and_each_firmware(meterconf, tmp_path):
    config = install(tmp_path, {**FILES, FORM: FILES[FORM] + "row = heat.totl\n"})
    assert re.search(r"forms/hm-1\.ini:\d+: .*mean heat\.total", check(meterconf, config).err)
    assert "descriptor." in meterconf("describe", "--check", config / FORM, code=2).err

    newer = FILES[DESCRIPTOR].replace("[param heat.total]", "[param heat.total]\nsince = 2")
    install(tmp_path, {**FILES, DESCRIPTOR: newer + "[param twice]\nvalue = 2 * heat.total\n"})
    assert "with firmware 0" in check(meterconf, config).err


@pytest.mark.parametrize("path", sorted((ROOT / "devices").glob("*.ini")), ids=lambda p: p.stem)
def test_the_shipped_descriptors_pass_the_check(meterconf, path):
    assert f"valid descriptor of {path.stem}," in meterconf("describe", "--check", path).out
