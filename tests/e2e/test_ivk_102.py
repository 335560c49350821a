"""The ИВК-102: against pymodbus holding the document's registers, and against the simulator."""

import re
import struct

import pytest
from pymodbus.datastore import ModbusSparseDataBlock
from pymodbus.framer.socket_framer import ModbusSocketFramer
from pymodbus.pdu import ModbusRequest, ModbusResponse

from test_cli_interop import ForeignMeter

SERIAL = "1200457"
NOON = 1768478400  # 2026-01-15 12:00:00

# The last register of each band, by the firmware that introduced it.
BAND_ENDS = {
    400001: {0: 400034, 1: 400043, 10: 400050, 11: 400054},
    416385: {0: 416391, 10: 416393, 11: 416411},
    432769: {0: 432796, 10: 432800},
    449153: {0: 449266, 10: 449268},
    300001: {0: 300021, 1: 300022, 10: 300031, 11: 300032},
    316385: {0: 316404, 10: 316411, 11: 316414},
    332769: {0: 332856, 10: 332862},
    349153: {0: 349212},
}


def span(first, last, step=1):
    return set(range(first, last + 1, step))


def registers_in_use(version):
    """The document's tables, but for commands: {register: the level that writes it, or None}."""
    def since(introduced, registers, withdrawn=99):
        return set(registers) if introduced <= version < withdrawn else set()

    work = span(400001, 400007) | {432775} | since(10, [400045, 432773])
    service = ({1, 400010, 400014, 400018, 400020, 400021, 400025, 432779, 432783, 432793, 449173,
                449177, 449181, 449209, 449211, 449213, 449251}
               | span(400031, 400034) | span(416389, 416391) | span(449255, 449265, 2)
               | since(0, [400027, 400030, 432773, 432785, 432795, 449235, 449253], 10)
               | since(1, span(400035, 400042)) | since(10, [400046], 11)
               | since(10, [400026, 400028, 400029, 400047, 400048, 400049, 416392])
               | since(11, [400016, 400052, 400053, 400054]))
    setup = ({432769, 432771} | since(0, [449239, 449243], 10) | since(10, [416393, 449267])
             | since(11, span(416396, 416411)))
    read = ({300001, 300003, 300005, 300007, 300019, 300020, 300021, 316385, 316394, 316396, 332769,
             332771, 332783, 332819, 332823, 332855, 349159, 349163, 349177, 349179, 349193, 349207,
             349209, 349211}
            | span(316387, 316392) | span(316398, 316402) | span(332795, 332811, 2)
            | span(332833, 332839, 2) | since(1, [300022, 400043])
            | since(0, {400023, 316393, 316395, 316397, 332785} | span(300015, 300018)
                    | span(332773, 332781, 2) | span(332789, 332793, 2)
                    | span(332849, 332853, 2), 10)
            | since(10, {316386} | span(300023, 300028) | span(316405, 316411)
                    | span(332857, 332861, 2)) | since(10, span(300029, 300031), 11)
            | since(11, {316393, 316397, 316403, 316404, 332813, 332841} | span(316412, 316414)))
    return {register: level for level, registers in
            (("work", work), ("service", service), ("setup", setup), (None, read))
            for register in registers}


class Records(ModbusResponse):
    function_code = 65

    def __init__(self, data):
        super().__init__()
        self.data = data

    def encode(self):
        return bytes([len(self.data)]) + self.data


class Logger(ForeignMeter):
    """Has only the registers of that firmware. `archives` is {(index, slot): record}."""

    def __init__(self, meterconf, version):
        super().__init__("tcp", ModbusSocketFramer)
        unit = self.server.context[1]
        unit.reportSlaveIdData = b"VZLJOT 82.01.91.%02d\0" % version
        for table, key in ((3, "i"), (4, "h")):
            self.tables[table] = unit.store[key] = ModbusSparseDataBlock({
                number % 100000 - 1: 0 for first, ends in BAND_ENDS.items()
                for number in span(first, max(ends[at] for at in ends if at <= version))
                if first // 100000 == table})
        self.coils = unit.store["c"]
        self.archives, self.asked = {}, []
        self.put(300001, 2)
        self.put(432769, 0x0012, 0x5149)
        self.client = meterconf.with_options("--port", self.port)
        logger = self

        class ReadArchive(ModbusRequest):
            function_code = 65

            def decode(self, data):
                self.data = bytes(data)

            def execute(self, context):
                logger.asked.append(self.data.hex(" "))
                index, count, _, first = struct.unpack(">HHBH", self.data[:7])
                size = next(len(item) for key, item in logger.archives.items() if key[0] == index)
                return Records(b"".join(logger.archives.get((index, first + i), bytes(size))
                                        for i in range(count)))

        self.server.decoder.register(ReadArchive)

    def holding(self):
        return {400001 + at: word for at, word in self.tables[4].values.items() if word}


@pytest.fixture
def logger(meterconf):
    started = []

    def start(version=11):
        started.append(Logger(meterconf, version))
        return started[-1]

    yield start
    for meter in started:
        meter.stop()


@pytest.fixture
def connect(simulate):
    def start(variant="default"):
        simulator = simulate(f"ivk-102:{variant}")
        simulator.client = simulator.client.with_options("--baud", 4800)
        return simulator

    return start


def writes(trace):
    """The requests that change something, without their address and checksum."""
    return re.findall(r"> 01 ((?:06|08|0F|10) .*) \w\w \w\w$", trace.read_text(), re.M)


@pytest.mark.parametrize("version", [0, 1, 9, 10, 11])
def test_the_identification_picks_the_registers(logger, version):
    rows = logger(version).client("get", "--expert", "--json")
    assert {int(row["ref"]) for row in rows.json if row["ref"]} == set(registers_in_use(version))
    absent = [row["name"] for row in rows.json if row["value"] is None]
    assert all(name.endswith(".last_time") for name in absent) and not rows.err  # no records yet


def test_levels_are_the_documents(meterconf):
    wanted = {**registers_in_use(0), **{register: level for version in (10, 11) for register, level
                                        in registers_in_use(version).items()}}
    described = meterconf("describe", "ivk-102", "--expert", "--json").json["parameters"]
    assert {int(row["ref"]): row["level"] for row in described if row["ref"]} == wanted


def test_readings_are_decoded(logger):
    meter = logger()
    meter.put(332823, 0x3B9A, 0xC9FF)
    meter.put(349193, 0x3F40, 0)
    meter.put(349163, 0xC148, 0)
    meter.put(300019, 0x83)
    meter.put(316385, 0x1420)
    meter.put(316393, 1990)
    meter.put(416393, 0xFC18)
    meter.put(432771, 0x0032, 0x002A)
    meter.put(400045, 7)
    values = meter.client.values()
    assert {name: value for name, value in values.items() if value and "limit" not in name} == {
        "serial_number": 1200457, "access.level": 2, "flow1.volume": 999999999.75,
        "flow1.volume_whole": 999999999, "flow1.volume_fraction": 0.75, "p1.value": -12.5,
        "flow2.state": 3, "flow2.signal_fault": 1, "flow1.low": 1, "output2.high": 1,
        "power.lost": 1, "archive.journal.last_index": 1990, "archive.journal.room": 9,
        "p1.adc_offset": -1000, "clock.crystal_frequency": 32768.42, "rs485.byte_timeout": 70,
        **{name: value for name, value in values.items() if "1970" in str(value)}}


def test_writes_reach_the_documented_registers_and_no_other(logger):
    meter = logger()
    before = meter.holding()
    meter.client("set", "--yes", "flow2.pulse_weight=12.5", "p1.adc_offset=-2", "flow2.on_low=Zero",
                 "output2.flow1_range=Yes", "output2.lower_setpoint=-12.5", "object_number=70000",
                 "rs485.byte_timeout=250", "flow2.input_mode=Active", "flow2.serial_number=9")
    assert meter.holding() == {**before, 449251: 0x4148, 416393: 0xFFFE, 400054: 1, 400038: 1,
                               449261: 0xC148, 432775: 1, 432776: 4464, 400045: 25, 400026: 1,
                               432794: 9}


@pytest.mark.parametrize("change, old, new", [
    ("p1.height_correction=500", 0, 2), ("flow1.pulse_weight=0.00005", 2, 0),
    ("output1.lower_setpoint=-5", 2, 0), ("flow1.level_check_time=0", 2, 0),
    ("400027=1", 0, 2), ("400026=1", 2, 0)])
def test_limits_and_meanings_change_at_firmware_10(logger, change, old, new):
    for version, code in ((9, old), (10, new)):
        meter = logger(version)
        meter.put(416390, 60)
        meter.client("set", "--dry-run", change, code=code)


@pytest.mark.parametrize("version, clock, code", [
    (10, NOON, 0), (10, NOON + 180 * 86400, 2), (11, NOON + 180 * 86400, 0)])
def test_summer_time_needs_service_in_summer_before_firmware_11(logger, version, clock, code):
    meter = logger(version)
    meter.put(300001, 0)
    meter.put(432773, clock >> 16, clock & 0xFFFF)
    meter.client("set", "--yes", "clock.daylight_saving=On", code=code)


def test_the_object_name_lives_in_coils(logger):
    meter = logger()
    meter.coils.setValues(0, [1] * 264)
    meter.client("set", "--yes", "object_name=Узел")
    bits = meter.coils.getValues(0, 264)
    stored = bytes(sum(bits[at + k] << k for k in range(8)) for at in range(0, 264, 8))
    assert stored == bytes.fromhex("D3 E7 E5 EB") + bytes(28) + b"\xFF"
    assert meter.client.values("000001") == {"object_name": "Узел"}
    meter.client("set", "--yes", "object_name=" + "я" * 32)
    meter.client("set", "--yes", "object_name=" + "я" * 33, code=2)


HEAD = "6968D6BF 0000 01AE 3B9AC9FF 00000007 0801"  # 11:59:59, 430 kPa, V1, V2, two flags
SHORT, LONG = bytes(range(1, 13)).hex(), struct.pack(">12H", *range(301, 313)).hex()
MINUTES = struct.pack(">60H", 0xFFFF, *range(401, 460)).hex()


@pytest.mark.parametrize("version, name, index, tail, last_timer, no_power", [
    (10, "hourly", 1, SHORT + "08", 12, None), (11, "hourly", 6, SHORT + "0D 08", 12, 13),
    (10, "daily", 2, LONG + "08", 312, None), (11, "daily", 7, LONG + "0139 08", 312, 313),
    (10, "monthly", 3, LONG + "08", 312, None), (11, "monthly", 8, LONG + "0139 08", 312, 313),
    (10, "hourly-minutes", 4, SHORT + "08" + MINUTES, 12, None),
    (11, "hourly-minutes", 9, SHORT + "0D 08" + MINUTES, 12, 13)])
def test_interval_records(logger, version, name, index, tail, last_timer, no_power):
    meter = logger(version)
    meter.archives[index, 0] = bytes.fromhex(HEAD + tail)
    [record] = meter.client("archive", name, "--json").json
    assert meter.asked[0] == f"00 0{index} 00 01 00 00 00"
    assert (record["time"], record["end"]) == ("2026-01-15T11:59:59", "2026-01-15T12:00:00")
    assert [record[key] for key in ("p1.value", "flow1.volume", "flow2.volume", "flags", "state")] \
        == [430, 999999999, 7, 0x801, 8]
    assert record["flow1.low_time"] + 11 == record["flow2.too_fast_time"] == last_timer
    assert record.get("power.lost_time") == no_power
    if name == "hourly-minutes":
        assert [record[f"p1.minute{m}"] for m in (0, 1, 59)] == [None, 401, 459]


def test_minute_records(logger):
    meter = logger()
    meter.put(316389, 1)
    meter.archives = {(0, 0): bytes.fromhex("6968D683 0000 01AD"),
                      (0, 1): bytes.fromhex("6968D6BF 0001 01AE")}
    rows = meter.client("archive", "minute", "--json").json
    assert [(row["start"], row["p1.value"]) for row in rows] == [
        ("2026-01-15T11:58:00", 429), ("2026-01-15T11:59:00", 430)]


def test_the_journals_counter_is_not_an_entry(logger):
    meter = logger()
    meter.put(316393, 2)
    meter.archives = {(5, 0): bytes.fromhex("00000000 0000 FFFF 00000003"),
                      (5, 1): bytes.fromhex("6968D6C0 0001 C038 41480000"),
                      (5, 2): bytes.fromhex("6968D6C1 0002 000D 00000002")}
    out = meter.client("archive", "journal").out.splitlines()[1:]
    assert len(out) == 2 and "Flow 1 pulse factor,,12.5" in out[0] and "4-20 mA" in out[1]


def test_it_is_found_with_only_a_port_and_passes_the_check(simulate):
    client = simulate("ivk-102:sealed").client
    [found] = client("scan", "--json").json
    assert (found["model"], found["ident"]) == ("ivk-102", "VZLJOT 82.01.91.11")
    assert all(7000 < row["flow1.volume.delta"] * 1.3 < 12500
               for row in client("archive", "hourly", "--last", 3, "--json").json)


def test_the_review_shows_the_room_and_refuses_a_set_that_does_not_fit(connect, tmp_path):
    client, trace = connect("crowded").client, tmp_path / "trace"
    changes = ["flow1.upper_limit=30", "flow2.upper_limit=30", "p1.range_max=1000"]
    assert "room for 2 more" in client("set", "--yes", *changes, "--trace", trace, code=2).err
    assert writes(trace) == []
    fitting = client("set", "--yes", *changes[:2], "flow1.use=Used", "object_name=A")
    assert "takes 2 entries" in fitting.err
    assert client.values("archive.journal.room") == {"archive.journal.room": 0}
    assert "service centre" in client("set", "--yes", changes[2], code=2).err
    client("set", "--yes", "object_number=5")
    assert len(client("archive", "journal", "--json").json) == 1999


def test_firmware_with_no_journal_takes_any_set(connect):
    assert "journal" not in connect("fw10").client("set", "--yes", "p1.range_max=1000").err


def test_unknown_firmware_is_read_and_warns_before_a_write(connect):
    client = connect("fw12").client
    assert client.values("flow1.on_low") == {"flow1.on_low": 0}
    assert "82.01.91.12" in client("set", "--dry-run", "flow1.on_low=Zero").err


def test_work_mode_corrects_the_clock_gradually_from_firmware_10(connect, tmp_path):
    meter, trace = connect("sealed"), tmp_path / "trace"
    result = meter.client("clock", "sync", "--yes", "--json", "--trace", trace, code=7).json
    assert result["outcome"] == "in-progress"
    assert [request[:17] for request in writes(trace)] == ["10 80 04 00 02 04"]


def test_work_mode_takes_no_time_before_firmware_10(connect, tmp_path):
    meter, trace = connect("fw01"), tmp_path / "trace"
    meter.control("level=work")
    assert "Service" in meter.client("clock", "sync", "--yes", "--trace", trace, code=2).err
    assert writes(trace) == []


@pytest.mark.parametrize("variant, requests", [
    ("fw10", ["10 80 1C 00 04 08 00 00 00 01"]), ("default", ["06 00 16 00 01", "10 80 04 00 02"])])
def test_the_clock_goes_back_past_the_archives_only_by_a_confirmed_clearing(connect, tmp_path,
                                                                            variant, requests):
    meter, trace = connect(variant), tmp_path / "trace"
    meter.control("wait=600")
    sync = meter.client.with_options("clock", "sync", "--yes", "--no-backup", "--trace", trace)
    for options in (["--confirm", SERIAL], ["--clear-archives"]):
        sync(*options, code=2)
        assert writes(trace) == []
    assert sync("--clear-archives", "--confirm", SERIAL, "--json").json["outcome"] == "verified"
    sent = writes(trace)  # twice over, if the meter made a minute's record in between
    assert len(sent) in (len(requests), 4) and all(map(str.startswith, sent, 2 * requests))
    assert meter.client("archive", "daily", "--json").json == []


@pytest.mark.parametrize("command, request_bytes, code", [
    (["reset-totals"], "06 00 15 00 01", 0), (["display-off"], "06 00 2A 00 01", 0),
    (["reset-link"], "08 00 01 00 00", 0), (["measure-pressure"], "06 00 07 00 01", 7),
    (["shift-clock", "-600"], "06 00 32 FD A8", 7)])
def test_commands_have_the_documented_bytes(connect, tmp_path, command, request_bytes, code):
    meter, trace = connect(), tmp_path / "trace"
    meter.control("level=setup")
    meter.client("run", *command, "--yes", "--confirm", SERIAL, "--no-backup", "--trace", trace,
                 code=code)
    assert writes(trace) == [request_bytes]


def test_the_console_shows_the_room_in_its_review(connect, launch):
    console = launch("--port", connect("crowded").port, "--baud", 4800)
    console.expect(SERIAL, r"Q1 +\d\.\d+")
    console.press("/", "p1.range_max", "Enter")
    console.expect("▸P at maximum current +1600")
    console.press("1000", "Enter", "F2")
    console.expect("room for 2 more entries")
    console.press("Enter")
    console.expect("✓ verified")
