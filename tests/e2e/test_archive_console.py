"""The console's archive screens."""

import json
import threading

import openpyxl
import pytest

from archive_line import open_line
from test_archive_export import CARD, full_card

F6, F7 = "\x1b[17~", "\x1b[18~"


@pytest.fixture
def line(meterconf):
    with open_line(meterconf, "tsrv-043", "hourly:count=60", "daily:count=3") as line:
        yield line


@pytest.fixture
def archives(launch, line):
    def start(*args, **options):
        console = launch(*line.options, *args, **options)
        console.expect("1400123", r"t1 +\d+\.\d+")
        console.press("a")
        console.expect(r"[▸>]Hourly +1440 +0 ", "Parameter journal")
        return console

    return start


def newest(console):
    """Shows the newest records, and returns them as the command line gives them."""
    console.press("Enter")
    console.expect("24/24", r"[▸>].2026-03-10 11:00")
    return console.meterconf("archive", "hourly", "--meter", 1400123, "--last", 24, "--json").json


def test_the_table_scrolls_and_marks_bad_records(archives, line):
    line.meter.control("hourly:empty=2", "hourly:corrupt=4")
    console = archives()
    last = newest(console)[-1]
    assert len(line.requests) <= 27
    console.expect("Start +t1 +t2", f"11:00 +{last['t1.value']:.2f} +{last['t2.value']:.2f}",
                   "!2026-03-10 09:00  Empty record  +[│█]", "!2026-03-10 07:00  Corrupt record")
    console.press("Up")
    console.expect("23/24", "Consumption includes the gap")
    console.press("Down", *["Right"] * 7)
    console.expect("‹", "Δ Heat 1", f"11:00.* {last['system1.heat.delta']} ")
    console.press("Enter")
    console.expect(f"Δ Heat 1: {last['system1.heat.delta']} MJ")
    console.press("Enter", "Home", "Space")
    console.expect(" 1/24", "▸ 2026-03-09 12:00")
    console.press(*["Left"] * 20)
    console.expect("t1 +t2 +t3")
    console.press("Esc")
    console.expect(r"▸Hourly +1440 +26 +2026-03-09…2026-03-10")


def test_any_column_is_plotted_even_in_ascii(archives):
    console = archives(env={"LANG": "C", "NO_COLOR": "1"})
    records = newest(console)
    console.press("Tab", "Down", "Left")
    values = [record["t2.value"] for record in records]
    console.expect("t2, 'C", f"2026-03-10 10:00  {values[-2]:.2f} 'C", "Tab Table",
                   "2026-03-09 12:00 .* 2026-03-10 11:00", r"-{60}\S* \|\n.*\n\+-+\+")
    rows = console.lines()[3:19]
    points = sorted((x, y) for y, row in enumerate(rows) for x, c in enumerate(row) if c in "*O")
    low, high = min(values), max(values)
    assert len(points) == 24 and console.text().isascii()
    for (_, y), value in zip(points, values):
        assert abs(y - 15 * (high - value) / (high - low)) < 0.51
    console.press("Tab")
    console.expect(">.2026-03-10 10:00", "23/24")


def test_a_range_is_in_whole_days_with_both_included(archives):
    console = archives()
    console.press(F7, "09.03.2026", "Tab", "09.03.2026", "Enter")
    console.expect("24/24", "▸ 2026-03-09 23:00")
    console.press(F7)
    console.expect(r"From +\[2026-03-09 ", r"Through +\[2026-03-09 ")


def test_a_range_is_exported_and_no_file_is_replaced_unasked(archives, tmp_path):
    console = archives("--read-only")
    console.press(F7, "2026-03-32", "Enter")
    console.expect('"From" needs a date')
    console.press("Ctrl-U", "09.03.2026", "Tab", "2026-03-09 05:00", "Enter")
    console.expect("5/5", "2026-03-09 00:00", "▸ 2026-03-09 04:00")
    console.press(F6, "Enter")
    console.expect("5 records are written to tsrv-043-1400123-hourly.xlsx")
    assert openpyxl.load_workbook(tmp_path / "tsrv-043-1400123-hourly.xlsx").active.max_row == 6
    (tmp_path / "old.json").write_text("mine")
    console.press("e", "~/old.json", "Enter")
    console.expect("exists")
    assert (tmp_path / "old.json").read_text() == "mine"
    console.press("Enter")
    console.expect("5 records are written")
    assert len(json.loads((tmp_path / "old.json").read_text())) == 5


def test_a_download_shows_the_time_left_stops_and_goes_on(archives, line):
    console = archives("--timeout", 30000)
    released = threading.Event()
    line.at_request(30, released.wait)
    console.press("F5")
    console.wait(lambda: console.lines() and len(line.requests) == 30, "the 30th request")
    console.expect(r"Hourly, \d+ (s|min) left", r"█+░+ +4\d%")
    console.press("Esc")
    console.expect_gone(r"Hourly, \d+ (s|min) left")
    released.set()
    console.expect("so far are saved", r"▸Hourly +1440 +2[89] ")
    console.press("Down", "Down", "Down", "Down", "Enter")
    console.expect("Every archive of this meter is saved", "Hourly +1440 +60 ", "Daily +186 +3 ")
    assert len(line.requests) < 120


def test_another_meter_on_the_cable_is_not_saved_as_this_one(archives, line):
    console = archives()
    line.meter.control("serial_number=777")
    console.press("F5")
    console.expect("(?i)another meter|other meter|out of contact")
    assert line.requests == []


def test_saved_records_and_files_open_with_no_meter(launch, line, tmp_path):
    line.read("daily")
    (tmp_path / "card.ARH").write_bytes(CARD)
    console = launch("--port", tmp_path / "nothing")
    console.expect("Framing")
    console.press("Esc")
    console.expect_gone("Framing")
    console.press("a")
    console.expect(r"▸Saved records of 1400123 \(tsrv-043\)")
    console.press("Enter")
    console.expect("▸Daily +186 +3 ")
    console.press("Enter")
    console.expect("Daily, as saved from 1400123", "3/3")
    console.press("q", "q", "Down", "Enter", "card.ARH", "Enter")
    console.expect("Samples, card.ARH", r"13:51:00 +-12\.50", "!2025-11-14 13:52:00 +— .*Sensor br")
    (tmp_path / "long.ARH").write_bytes(full_card()[:11 * 6000])
    console.press("q", "Enter", "long.ARH", "Enter")
    console.expect("6000/6000")
    console.press("Tab")
    console.expect(r"2025-01-05 03:59:00  14\.75", r"14\.8┤.•+O", "2025-01-01 00:00")
