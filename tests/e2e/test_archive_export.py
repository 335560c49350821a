"""Archive files in and out, with no meter: .ARH to CSV, XLSX and JSON."""

import csv
import json
import os
import signal
import struct
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pytest

from conftest import ROOT, wait_for

CAPACITY = 190650
CARD = bytes.fromhex("0D 33 00 0E 0B 19  00 00 48 C1  01"  # 13:51:00 14.11.25, -12.5, relay 1
                     "0D 34 00 0E 0B 19  F9 02 15 50  00"  # 10 to the 10th: a sensor break
                     "0D 35 00 0E 0B 19  00 80 7C 44  03")  # 1010 is a reading
TITLES = ["Time", "Status", "Value", "# Relays", "Relays", "Note"]


@pytest.fixture
def export(meterconf, tmp_path):
    def run(*args, content=CARD, **options):
        (tmp_path / "14111351.ARH").write_bytes(content)
        return meterconf("archive", "--file", "14111351.ARH", *args, **options)

    return run


def full_card():
    times = (datetime(2025, 1, 1) + timedelta(minutes=n) for n in range(CAPACITY))
    return b"".join(struct.pack("<6BfB", t.hour, t.minute, t.second, t.day, t.month, 25,
                                t.minute / 4, t.hour % 4) for t in times)


def test_a_sensor_break_is_marked_and_is_no_measurement(export):
    records = export("--json").json
    assert [(r["time"], r["status"], r["input.value"], r["relays.state"]) for r in records] == [
        ("2025-11-14T13:51:00", "ok", -12.5, 1), ("2025-11-14T13:52:00", "fault", None, 0),
        ("2025-11-14T13:53:00", "ok", 1010, 3)]
    assert "Sensor break" in records[1]["note"]
    assert export("--json", "--from", "2025-11-14T13:52", "--last", 1).json == records[2:]
    assert export("--json", "--to", "2025-11-14T13:52").json == records[:1]


@pytest.mark.parametrize("content, message", [(CARD[:-4], "middle of a record"),
                                              (b"\xff" * 110, "no archive record")])
def test_a_bad_file_is_refused_and_writes_nothing(export, tmp_path, content, message):
    assert message in export("-o", "out.csv", content=content, code=2).err
    assert not (tmp_path / "out.csv").exists()


@pytest.mark.parametrize("args, code, message", [
    (["-o", "out.xls"], 2, ".csv, .xlsx or .json"), (["-o", "no/out.csv"], 6, "no/out.csv"),
    (["--from", "2025-02-30"], 2, "needs a date"), (["--last", 0], 2, "count of records"),
    (["--from", "2025-02-02", "--to", "2025-02-01"], 2, "Swap")])
def test_bad_options_name_the_cause(export, args, code, message):
    assert message in export(*args, code=code).err


def test_the_extension_chooses_csv_or_json(export, tmp_path):
    export("-o", "out.json")
    assert json.loads((tmp_path / "out.json").read_text()) == export("--json").json
    export("-o", "plain.csv")
    plain = (tmp_path / "plain.csv").read_text()
    assert plain == export().out and plain.startswith(",".join(TITLES) + "\n")
    assert "\n2025-11-14T13:51:00,ok,-12.5,1," in plain
    export("-o", "excel.csv", "--excel", "--lang", "ru")
    excel = (tmp_path / "excel.csv").read_bytes()
    assert excel.startswith(b"\xef\xbb\xbf") and ";Значение;".encode() in excel
    assert b"\r\n2025-11-14 13:51:00;ok;-12,5;1;" in excel


def test_a_workbook_has_real_dates_and_numbers_under_a_frozen_header(meterconf, tmp_path):
    records = meterconf("--demo", "archive", "daily", "--last", 2, "-o", "a.xlsx", "--json").json
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx")["daily"]
    titles, *rows = sheet.values
    assert sheet.freeze_panes == "B2" and len(rows) == 2
    for record, row in zip(records, rows):
        cells = dict(zip(titles, row))
        assert cells["Time"] == datetime.fromisoformat(record["time"])
        assert cells["t1, °C"] == record["t1.value"]
        assert cells["Δ Heat 1, MJ"] == record["system1.heat.delta"] > 0


def test_text_never_becomes_a_formula(export, env, tmp_path):
    own = Path(env["XDG_CONFIG_HOME"]) / "meterconf" / "devices"
    (own / "archives").mkdir(parents=True)
    (own / "trim.ini").write_bytes((ROOT / "devices" / "trim.ini").read_bytes())
    layout = (ROOT / "devices" / "archives" / "trim.ini").read_text()
    (own / "archives" / "trim.ini").write_text(layout.replace("Значение | Value", "=1+2"))
    export("-o", "out.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    assert [(sheet[at].value, sheet[at].data_type) for at in ("C1", "F3")] == [
        ("=1+2", "s"), ("=1+2: Sensor break", "s")]
    rows = list(csv.reader(export().out.splitlines()))
    assert (rows[0][2], rows[2][5], rows[1][2]) == ("'=1+2", "'=1+2: Sensor break", "-12.5")


def peak_megabytes(process):
    """Of the program alone: the system's own count would include the test that started it."""
    peak = 0

    def has_ended():
        nonlocal peak
        for line in Path(f"/proc/{process.pid}/status").read_text().splitlines():
            peak = int(line.split()[1]) if line.startswith("VmHWM") else peak
        return os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT)

    wait_for(has_ended, "the export")
    return peak / 1024


@pytest.mark.long
def test_a_full_archive_is_exported_in_flat_memory(meterconf, binary, tmp_path):
    if b"__asan_init" in binary.read_bytes():
        pytest.skip("a sanitizer holds on to freed memory")
    (tmp_path / "full.ARH").write_bytes(full_card())
    process = meterconf.start("archive", "--file", "full.ARH", "-o", "full.xlsx")
    assert 1 < peak_megabytes(process) < 20
    assert f"{CAPACITY} records" in meterconf.finish(process).err
    book = openpyxl.load_workbook(tmp_path / "full.xlsx", read_only=True)
    assert book.active.max_row == CAPACITY + 1


def test_an_export_can_be_interrupted(meterconf, tmp_path):
    (tmp_path / "card.ARH").write_bytes(full_card()[:11 * 20000])
    os.mkfifo(tmp_path / "pipe.csv")
    process = meterconf.start("archive", "--file", "card.ARH", "-o", "pipe.csv")
    with open(tmp_path / "pipe.csv") as pipe:
        pipe.readline()
        process.send_signal(signal.SIGINT)
        assert len(pipe.readlines()) < 20000
    meterconf.finish(process, code=130)
