"""--port replay://FILE. Each NAME.trace in tests/traces/ is a test, with NAME.json beside it:

    {"command": "get serial_number", "output": [{"name": "serial_number", "value": 1400123}]}

`output` is what the command prints with --json. Keys that it leaves out are not compared.
"""

import json
import shlex

import pytest
from pymodbus.utilities import computeCRC

from conftest import ROOT

TRACES = ROOT / "tests" / "traces"
# A ТСРВ-043 with the serial number 1400123.
OPENING = """\
  0.004 # 4800 8N1
  0.007 > 01 11 C0 2C
  0.008 < 01 11 1C 56 5A 4C 4A 4F 54 20 54 53 52 56 2D 30 34 33 20 37 36 2E 33 30 2E 30 34 2E 30 \
35 00 60 76
  0.058 > 01 03 80 00 00 02 ED CB
  0.058 < 01 03 04 00 15 5D 3B 92 B4
"""


def cut_like(actual, expected):
    """`actual` without the keys that `expected` lacks."""
    if isinstance(actual, dict) and isinstance(expected, dict):
        return {key: cut_like(actual[key], expected[key]) for key in expected if key in actual}
    if isinstance(actual, list) and isinstance(expected, list) and len(actual) == len(expected):
        return list(map(cut_like, actual, expected))
    return actual


def exchange(request, reply):
    """Two lines of a trace, from Modbus RTU frames without their checksums."""
    def framed(text):
        frame = bytes.fromhex(text)
        return (frame + computeCRC(frame).to_bytes(2, "big")).hex(" ").upper()

    return f"  1.000 > {framed(request)}\n  1.001 < {framed(reply)}\n"


@pytest.fixture
def playing(meterconf, tmp_path):
    """playing(content) runs commands on a replay of that trace."""
    def play(content):
        (tmp_path / "trace.txt").write_bytes(content if isinstance(content, bytes)
                                             else content.encode())
        return meterconf.with_options("--port", "replay://trace.txt")

    return play


@pytest.mark.parametrize("name", sorted({path.stem for path in TRACES.iterdir()}))
def test_a_kept_trace_gives_its_result(meterconf, name):
    expected = json.loads((TRACES / f"{name}.json").read_text(encoding="utf-8"))
    result = meterconf("--port", f"replay://{TRACES / name}.trace", "--json",
                       *shlex.split(expected["command"]))
    assert expected["output"] and cut_like(result.json, expected["output"]) == expected["output"]


@pytest.mark.parametrize("meter, options", [
    ("tsrv-043@77 --baud 2400", "--address 77 --baud 2400"),
    ("tsrv-043 --listen tcp", ""),
    ("tv7:ascii", ""),
    ("ivk-102 --listen raw --set line:echo=on", ""),
    ("vist-hc --framing ascii", "--framing ascii --model vist-hc"),
    ("trim --framing rtu", "--framing rtu --model trim"),
    ("trim --listen tcp", ""),
    ("ersv@3 --framing vzlet-485", "--framing vzlet-485 --address 3 --model ersv"),
    ("tsr-010 --framing vzlet-232 --listen raw", "--framing vzlet-232"),
    ("tsrv-010m:relay", "--framing vzlet-relay --address 5 --baud 9600"),
])
def test_every_framing_and_kind_of_port_plays_back(meterconf, simulate, meter, options):
    recorded = simulate(*meter.split()).client("dump", "--json", "--trace", "t", *options.split())
    played = meterconf("--port", "replay://t", "dump", "--json")
    assert played.json["settings"] == recorded.json["settings"] != []


def test_a_walk_of_a_cursor_plays_back_without_its_lost_steps(meterconf, simulate, tmp_path):
    meter = simulate("trim", "--set", "line:next=none*12,lost,none*7,corrupt,none*5,unheard")
    recorded = meter.client("--model", "trim", "--lang", "ru", "--trace", "t", "archive", "samples",
                            "--last", 25, "--json")
    assert "нет ответа" in (tmp_path / "t").read_text()
    played = meterconf.with_options("--port", "replay://t", "--lang", "ru", "archive", "samples")
    assert played("--last", 25, "--json").json == recorded.json
    assert "нет запроса" in played("--last", 40, code=2).err


def test_blocks_are_cut_and_joined_and_a_gap_is_not_made_up(playing):
    """These are the registers 400001 to 400004, which would be read in one request."""
    names = [f"rs232.{name}" for name in ("address", "baud", "reply_delay", "flow_control")]
    meter = playing(OPENING + exchange("01 03 0003 0002", "01 03 04 0001 0000")
                    + exchange("01 03 0001 0001", "01 03 02 0003")
                    + exchange("01 03 0000 0001", "01 03 02 0009"))
    assert list(meter.values(*names[:2], names[3]).values()) == [9, 3, 1]
    result = meter("get", "--json", *names, code=4)
    assert "rs232.reply_delay: The trace trace.txt lacks" in result.err


def test_replies_come_in_their_order(playing):
    """The clock reads 10:00:00 three times, and then 10:00:07."""
    ticks = "".join(exchange("01 03 8004 0002", f"01 03 04 {1767261600 + tick:08X}")
                    for tick in (0, 0, 0, 7))
    meter = playing(OPENING + ticks)
    assert meter.values("clock") == {"clock": "2026-01-01T10:00:00"}
    meter("clock", "--trace", "again.txt")
    seconds = [line.split()[8] for line in (meter.folder / "again.txt").read_text().splitlines()
               if "< 01 03 04 69" in line]
    assert seconds[:4] == ["A0", "A0", "A0", "A7"] and set(seconds[4:]) <= {"A7"}


def test_it_writes_nothing_and_stores_nothing(meterconf, simulate, tmp_path):
    simulate("tsrv-043", "--level", "setup").client("get", "--trace", "t")
    state = {path: path.read_bytes() for path in (tmp_path / "state").rglob("*") if path.is_file()}
    played = meterconf.with_options("--port", "replay://t")
    assert "read-only" in played("set", "object_number=5", "--yes", code=2).err.lower()
    played("dump", "-o", "meter.ini")
    played("check", code=None)
    assert state and state == {path: path.read_bytes() for path in (tmp_path / "state").rglob("*")
                               if path.is_file()}
    trace = (tmp_path / "t").read_bytes()
    assert "overwrite" in played("scan", "--trace", "./t", code=2).err
    assert (tmp_path / "t").read_bytes() == trace


@pytest.mark.parametrize("content", [
    OPENING.replace("\n", "\r\n").encode("utf-8-sig"),
    OPENING.lower().replace("8n1", "8N1").encode("utf-16"),
    (OPENING + "0.1 > скрыто 11 байт\n\n0.2 ? 00  (шум)\n0.3 < скрыто 8 байт").encode("cp1251"),
    OPENING + "  0.100 > 11 bytes hidden\n  0.200 < 12 bytes hidden\n  0.3 > 01 11 C0 2C\n",
], ids=["bom-crlf", "utf-16", "russian-cp1251", "hidden-and-cut"])
def test_a_trace_is_read_however_it_was_saved(playing, content):
    assert playing(content).values("serial_number") == {"serial_number": 1400123}


@pytest.mark.parametrize("content, cause", [
    (OPENING.replace("5D 3B", "5D 3C"), "trace.txt:5: this reply is cut short or altered"),
    (OPENING[:-7], "trace.txt:5: this reply is cut short"),
    (OPENING[:-2], "trace.txt:5: expected the bytes of one frame"),
    (OPENING.replace("C0 2C", "C0"), "trace.txt:2: this request is cut short"),
    (OPENING.replace("  0.007 > 01 11 C0 2C\n", ""), "trace.txt:2: this reply has no request"),
    (OPENING + "  0.1 > " + "00 " * 9999, "trace.txt:6: expected the bytes of one frame"),
    ("Hello,\n" + OPENING, "trace.txt:1: expected a time"),
    ("  0.007 > 01 11 C0 2C\n  0.5 # no reply\n", "holds no reply"),
    ("", "holds no reply"),
    (b"PK\3\4\0\0\0", "not a text file"),
], ids=lambda value: value[-24:] if isinstance(value, str) and "\n" not in value else "")
def test_a_damaged_trace_is_named(playing, content, cause):
    assert cause in playing(content)("get", "serial_number", code=2).err


def test_a_huge_or_missing_trace_is_refused(meterconf, tmp_path):
    with open(tmp_path / "huge", "wb") as file:
        file.truncate((64 << 20) + 1)
    assert "larger than the limit" in meterconf("--port", "replay://huge", "scan", code=2).err
    assert "Cannot read none" in meterconf("--port", "replay://none", "scan", code=2).err
    assert "Name the trace" in meterconf("--port", "replay://", "scan", code=2).err


def test_a_request_that_the_trace_lacks_is_named(meterconf, playing):
    lacking = playing(OPENING)("get", "object_number", code=4)
    assert "trace.txt lacks the request 01 03 80 06" in lacking.err
    records = meterconf("--port", f"replay://{TRACES}/tsrv-043-archive.trace", "archive",
                        "daily", "--last", 9, code=2)
    assert "lacks the request 01 41" in records.err and "saved" not in records.err
    headless = "".join(OPENING.splitlines(True)[i] for i in (0, 3, 4))
    assert "holds no answer to this search" in playing(headless)("scan", code=3).err


def test_the_console_shows_a_trace(meterconf, launch):
    meterconf("--demo", "get", "--trace", "t")
    launch("--port", "replay://t").expect("1400123", "read-only", "No active alarms")


def test_readings_that_the_trace_lacks_do_not_pass_for_good_ones(meterconf, launch):
    meterconf("--demo", "dump", "--trace", "t")
    assert "Not everything could be checked" in meterconf("--port", "replay://t", "check",
                                                          code=None).err
    console = launch("--port", "replay://t")
    console.expect("1400123", "on time| fast| slow")
    console.press("F5")
    console.expect("Alarms are not known")
    assert "No active alarms" not in console.text()
