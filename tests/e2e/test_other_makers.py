"""Meters of other makers, told by descriptors alone, against pymodbus and by the bytes on the wire.
"""

import os
import select
import struct
import time
from datetime import datetime, timezone

import pytest
from pymodbus.framer.rtu_framer import ModbusRtuFramer
from pymodbus.framer.socket_framer import ModbusSocketFramer

from conftest import ROOT
from test_cli_interop import ForeignMeter
from test_new_meter import Cable, install

MAKERS = {f"devices/{path.name}": path.read_bytes()
          for path in (ROOT / "tests" / "e2e" / "makers").glob("*.ini")}
OLDER_NAME_REQUEST = bytes.fromhex("01 04 4F 00 B5")


class Tap(Cable):
    """Keeps each request, and the silence between it and the reply before."""

    def __init__(self, port):
        self.requests, self.gaps = [], []
        super().__init__(port)

    def carry(self):
        replied = None
        while True:
            if self.master in select.select([self.master, self.server], [], [])[0]:
                self.requests.append(os.read(self.master, 4096))
                if replied:
                    self.gaps.append(time.monotonic() - replied)
                if self.requests[-1] != OLDER_NAME_REQUEST:  # a real meter drops it at the silence
                    self.server.sendall(self.requests[-1])
            elif reply := self.server.recv(4096):
                replied = time.monotonic()
                os.write(self.master, reply)
            else:
                return

    def sent(self, *functions):
        """The PDUs of those functions, in hex."""
        return [frame[1:-2].hex(" ") for frame in self.requests
                if frame[1] in functions and frame != OLDER_NAME_REQUEST]


@pytest.fixture
def meter(meterconf, tmp_path):
    """meter("logger") starts pymodbus behind a tapped pty, or with tcp=True as a network host."""
    install(tmp_path, MAKERS)
    started = []

    def start(model, tcp=False):
        server = (ForeignMeter("tcp", ModbusSocketFramer) if tcp
                  else ForeignMeter("raw", ModbusRtuFramer))
        started.append(server)
        server.server.context[1].reportSlaveIdData = model.upper().encode()
        if not tcp:
            server.tap = Tap(server.port)
            started.append(server.tap)
        server.client = meterconf.with_options("--port", started[-1].port, "--model", model)
        return server

    yield start
    for each in reversed(started):
        each.stop()


def words(layout, *values):
    data = struct.pack(">" + layout, *values)
    return struct.unpack(f">{len(data) // 2}H", data)


def outcomes(client, *args, code=0):
    return [row["outcome"] for row in client(*args, "--yes", "--json", code=code).json]


@pytest.fixture
def pairs(meter):
    server = meter("pairs")
    server.put(464513, 0, 77, 0x70)
    server.put(400011, *words("f", 3))
    server.put(400021, *words("f", 1))
    server.put(400029, *words("f", 2))
    return server


@pytest.fixture
def letters(meter):
    server = meter("letters")
    server.put(400201, *b"MAP3E")
    server.put(300271, 0xFE00, 0x1234)
    server.put(400111, 96, 0, 2)
    server.put(300005, 5001)
    server.put(300001 + 0x1410, *words("I", 230125))
    return server


@pytest.fixture
def logger(meter):
    server = meter("logger")
    server.put(401529, 0x1234, 0x5678)
    server.put(400053, 0x3045, 0x1512, 0x2601)
    server.put(400064, 27316)
    return server


def test_every_request_is_of_whole_pairs_and_follows_a_pause(pairs):
    pairs.put(464644, 0x0203)
    pairs.put(300001, *words("f", 229.5))
    assert pairs.client.values("software", "phase1.voltage") == {
        "software": 0x0203, "phase1.voltage": 229.5}
    reads = [struct.unpack(">BHH", bytes.fromhex(pdu)) for pdu in pairs.tap.sent(3, 4)]
    assert (3, 0xFC82, 2) in reads
    assert not [read for read in reads if read[1] % 2 or read[2] % 2]
    assert len(pairs.tap.gaps) >= 4 and min(pairs.tap.gaps) >= 0.1


def test_a_password_opens_the_settings(pairs):
    store = pairs.tables[4].setValues
    pairs.tables[4].setValues = lambda address, values: store(
        *((14, list(words("f", 1))) if (address, *values) == (24, *words("f", 1000))
          else (address, values)))
    assert "service" in pairs.client("set", "wiring=1P2W", "--yes", code=2).err
    pairs.client("run", "unlock", "1000", "--yes")
    assert outcomes(pairs.client, "set", "wiring=1P2W") == ["verified"]
    assert pairs.tap.sent(6, 16) == ["10 00 18 00 02 04 44 7a 00 00",
                                     "10 00 0a 00 02 04 3f 80 00 00"]


@pytest.mark.parametrize("label, code", [("8E1", "3f 80"), ("8n2", "40 40")])
def test_one_register_holds_parity_and_stop_bits(pairs, meterconf, tmp_path, label, code):
    client = meterconf.with_options("--port", pairs.port, "--model", "pairs")
    if label == "8n2":  # a pty takes no parity
        client = pairs.client
    assert outcomes(client, "--trace", "trace", "set", f"port.format={label}") == ["verified"]
    assert f"01 10 00 12 00 02 04 {code} 00 00" in (tmp_path / "trace").read_text().lower()
    if label == "8n2":
        assert "00 8N2" in (tmp_path / "trace").read_text().rpartition("01 10 00 12")[2]


def test_an_address_that_waits_for_a_restart_is_verified_at_the_old_one(pairs):
    pairs.server.ignore_missing_slaves = True
    result = pairs.client("set", "port.address=9", "--yes", "--timeout", 150)
    assert "when it next starts" in result.out + result.err and "verified" in result.out
    assert pairs.tap.sent(6, 16) == ["10 00 14 00 02 04 41 10 00 00"]


def test_texts_of_swapped_bytes_and_of_a_letter_to_a_register(letters):
    assert outcomes(letters.client, "set", "site=Цех1", "node=Узел") == ["verified"] * 2
    assert letters.tap.sent(6, 16) == ["10 01 2c 00 04 08 04 26 04 35 04 45 00 31",
                                       "10 01 36 00 02 04 e7 d3 eb e5"]
    assert letters.client.values("model", "site", "node", "serial_number") == {
        "model": "MAP3E", "site": "Цех1", "node": "Узел", "serial_number": 0x1234}
    assert "up to 4 characters" in letters.client("set", "site=Цех 1", "--yes", code=2).err


@pytest.mark.parametrize("energy, pulses, shown", [
    (999999999999999, 2**53 - 1, ["9999999999.99999", "9007199254740991"]),
    (8999999999999999, 2**53 + 1, None)])
def test_a_u64_keeps_every_digit_or_is_marked(letters, energy, pulses, shown):
    letters.put(300001 + 0x1200, *words("Q", energy)[::-1], *words("Q", pulses)[::-1])
    rows = letters.client("get", "energy", "pulses", "--json").json
    assert [row["valid"] for row in rows] == [bool(shown)] * 2
    if shown:
        assert [row["text"] for row in rows] == shown
        assert [row["value"] for row in rows] == [float(shown[0]), pulses]


def test_a_read_that_an_older_meter_would_obey_starts_a_register_earlier(letters):
    assert letters.client.values("frequency", "voltage") == {"frequency": 50.01, "voltage": 230.125}
    assert {"04 00 03 00 02", "04 14 0f 00 03"} <= set(letters.tap.sent(4))
    assert not [pdu for pdu in letters.tap.sent(4) if pdu.startswith(("04 00 04", "04 14 10"))]


def test_with_no_neighbour_it_is_read_alone_once_no_older_meter_has_answered(letters):
    letters.tables[3].validate = lambda address, count=1: address >= 4
    assert letters.client.values("frequency") == {"frequency": 50.01}
    frames = [frame[:6] for frame in letters.tap.requests]
    assert OLDER_NAME_REQUEST in frames[:frames.index(bytes.fromhex("01 04 00 04 00 01"))]


def test_bcd_double_and_offset_are_read(logger):
    logger.put(400115, *words("d", 123456789.012345)[::-1])
    logger.put(400063, 0x0907)
    assert logger.client.values("serial_number", "volume", "clock", "menu_code", "cold_water") == {
        "serial_number": 12345678, "volume": 123456789.012345, "clock": "2026-01-15T12:30:45",
        "menu_code": 907, "cold_water": 0.01}


def test_a_meter_with_only_function_6_gets_a_register_at_a_time(logger):
    assert outcomes(logger.client, "set", "cutoff=0.1", "menu_code=1234",
                    "cold_water=-5.5") == ["verified"] * 3
    assert logger.tap.sent(6, 16) == [
        "06 00 3c cc cd", "06 00 3d 3d cc", "06 00 3e 12 34", "06 00 3f 68 8d"]
    assert "steps" in logger.client("set", "cold_water=5.555", "--yes", code=2).err


def test_a_bcd_clock_is_written(logger):
    assert outcomes(logger.client, "set", "clock=2026-01-15 12:47:19") == ["verified"]
    assert logger.tap.sent(6, 16) == ["06 00 34 47 19", "06 00 35 15 12", "06 00 36 26 01"]


def test_a_ring_in_registers(logger):
    logger.put(402817, *[0xFFFF] * 512)
    for slot, day, volume in (62, 0x12, 100), (63, 0x13, 107), (0, 0x14, 2**60):
        logger.put(402817 + 8 * slot, day << 8 | 5, 0x2601, *words("Q", volume)[::-1])
    logger.put(400162, 1)
    rows = logger.client("archive", "daily", "--last", 3, "--json").json
    assert [(row["start"][:10], row["volume"], row["volume.delta"], row["error"], row["status"])
            for row in rows][1:] == [("2026-01-13", 107, 7, 5, "ok"),
                                     ("2026-01-14", None, None, 5, "fault")]
    assert {"03 0b 00 00 06", "03 0c f8 00 06"} <= set(logger.tap.sent(3))
    assert not logger.tap.sent(6, 16, 65)


def test_an_archive_whose_newest_record_is_always_first(logger):
    for place, (month, volume) in enumerate([(0x2601, 30.5), (0x2512, 20), (0x2511, 12)]):
        logger.put(403329 + 4 * place, 0, month, *words("f", volume)[::-1])
    rows = logger.client("archive", "monthly", "--json").json
    assert [(row["start"][:10], row["volume.delta"]) for row in rows] == [
        ("2025-11-01", None), ("2025-12-01", 8), ("2026-01-01", 10.5)]


def test_a_clock_from_2000_a_commit_and_a_lone_read_on_a_network_host(meter):
    module = meter("module", tcp=True)
    module.tables[3].validate = lambda address, count=1: (address, count) == (4, 1)
    module.put(300005, 3)
    module.put(400001 + 0xF080, 0x9340, 0x30FB)
    assert module.client.values("clock", "state") == {"clock": "2026-01-15T12:00:00", "state": 3}

    writes, store = [], module.tables[4].setValues
    module.tables[4].setValues = lambda *write: (writes.append(write), store(*write))
    assert outcomes(module.client, "set", "input1.sensor=Pt100",
                    "input2.sensor=Pt100") == ["verified"] * 2
    assert outcomes(module.client, "set", "input1.sensor=Pt100") == ["unchanged"]
    assert outcomes(module.client, "set", "clock=2026-01-15 12:00:30") == ["verified"]
    assert writes == [(4100, [3, 0]), (4116, [3, 0]), (899, [0x81]), (0xF080, [0x935E, 0x30FB])]

    module.tables[4].validate = lambda address, count=1: address != 899
    result = module.client("set", "input1.sensor=Off", "--yes", "--json", code=None)
    assert result.code != 0 and [row["outcome"] for row in result.json] == ["unknown"]
    assert "Run its command save" in result.err


@pytest.mark.parametrize("model, change", [
    ("pairs", "wiring=3P4W"), ("letters", "site=Цех1"), ("logger", "cutoff=2.3"),
    ("module", "input1.sensor=Pt100")])
def test_each_has_a_simulator(meterconf, tmp_path, model, change):
    config = install(tmp_path, MAKERS)
    meterconf("describe", "--check", config / "devices" / f"{model}.ini")
    demo = meterconf.with_options(f"--demo={model}")
    assert outcomes(demo, "set", change) == ["verified"]
    values = demo.values()
    assert None not in values.values()
    if "clock" in values:
        assert values["clock"][:4] >= str(datetime.now(timezone.utc).year - 1)


def test_the_simulator_serves_archives_from_registers(simulate, tmp_path):
    install(tmp_path, MAKERS)
    meter = simulate("logger", "--listen", "tcp")
    meter.control("clock=2026-04-10 12:00:00", "daily:count=70", "monthly:count=3")
    days = meter.client("archive", "daily", "--json").json
    assert (len(days), days[-1]["start"][:10]) == (64, "2026-04-09")
    assert [row["start"][:10] for row in meter.client("archive", "monthly", "--json").json] == [
        "2026-01-01", "2026-02-01", "2026-03-01"]


def test_a_key_with_no_effect_is_an_error_that_does_not_lock_the_meter_out(meterconf, tmp_path):
    text = MAKERS["devices/module.ini"].decode().replace("300005\n", "300005\ncharset = CP866\n")
    path = install(tmp_path, {"devices/module.ini": text}) / "devices" / "module.ini"
    place = f"module.ini:{text.splitlines().index('charset = CP866') + 1}: \"charset\" has no"
    assert place in meterconf("describe", "--check", path, code=2).err
    assert place in meterconf("--demo=module", "get", "state").err


def test_a_copy_of_an_earlier_descriptor_suits_the_shipped_form_and_rules(meterconf, tmp_path):
    text = (ROOT / "devices" / "tsrv-043.ini").read_text()
    older = text.replace("[param systems.timed_state]", "[param systems.old_name]")
    assert older != text
    path = install(tmp_path, {"devices/tsrv-043.ini": older}) / "devices" / "tsrv-043.ini"
    meterconf("describe", "--check", path)
