"""The routine visit, and collecting from many sites."""

import html
import re
import signal
import socket
import sqlite3
from contextlib import closing
from datetime import datetime, timedelta, timezone

import openpyxl
import pytest

from conftest import wait_for

FEW = "--set=daily:count=12", "--set=monthly:count=1", "--set=hourly:count=3"
WRITES = {"05", "06", "0F", "10"}


def last_month():
    return f"{datetime.now(timezone.utc).replace(day=1) - timedelta(1):%Y-%m}"


def text_of(path):
    return html.unescape(re.sub(r"<[^>]*>", " ", path.read_text()))


def functions(trace, at=1):
    return [line.split()[2 + at] for line in trace.read_text().splitlines() if " > " in line]


@pytest.fixture
def card(meterconf):
    def make(name, meter, *keys, address=1):
        meterconf("site", "set", name, f"port={meter.port}", "model=tsrv-043", f"address={address}",
                  *keys)
    return make


def test_a_visit_tells_what_is_new_and_writes_its_papers(meterconf, simulate, card, tmp_path):
    meter = simulate("tsrv-043", "--set=building:swapped=-5d..-2d")
    card("School <12>", meter, "serial=1400123", "customer=Alpha", "seal.flow1=0012345",
         "verify_by.t1=01.02.2020")
    first = meter.client("visit", "--json", "--trace", "trace", code=1).json
    assert not WRITES & set(functions(tmp_path / "trace"))
    assert {"swapped-sensors", "verification"} <= {row["id"] for row in first["findings"]}
    assert 29 < first["new_records"] < 70 and 2 <= first["clock_offset_s"] <= 6
    assert (tmp_path / first["file"]).is_file() and first["changes"] == []

    meter.control("t1.contract_value=55")
    result = meterconf("--site", "school <12>", "visit", "-o", "act.html", code=1)
    assert re.search(r"New records +[0-2]\n", result.out) and "55 °C" in result.out
    act = text_of(tmp_path / "act.html")
    assert all(text in act for text in ("School <12>", "Alpha", "0012345", "→ 55 °C"))
    assert "Alpha" in text_of(tmp_path / f"act-statement-{last_month()}.html")
    assert (tmp_path / f"act-statement-{last_month()}.xlsx").is_file()


def test_only_an_earlier_days_read_shows_that_no_setting_has_changed(meterconf, simulate, tmp_path):
    meter = simulate("tsrv-043", *FEW)
    meter.client("dump")
    assert "no earlier visit" in meter.client("visit", "-o", "act.html").out
    assert "Outside changes" not in text_of(tmp_path / "act.html")
    with closing(sqlite3.connect(next(tmp_path.rglob("*.db")))) as database, database:
        database.execute("UPDATE rounds SET time = time - 2 * 86400")
    assert "No setting has changed" in meter.client("visit").out


@pytest.mark.parametrize("model, pages", [("trim", 0), ("ersv", 0), ("tsrv-010m", 2)])
def test_a_visit_suits_any_model(meterconf, model, pages):
    result = meterconf(f"--demo={model}", "visit", "--json", "--lang", "ru", code=None)
    assert result.code in (0, 1) and len(result.json["statement_files"]) == pages


@pytest.mark.parametrize("model, advised", [("tv7", False), ("vkt-7", False), ("vist-hc", True)])
def test_a_sync_is_advised_only_where_the_clock_can_be_set(meterconf, model, advised):
    assert ("clock sync" in meterconf(f"--demo={model}", "visit").err) == advised


def test_a_site_whose_statement_is_not_whole_is_not_passed_as_sound(meterconf, simulate, card):
    card("Whole", simulate("tsrv-043", "--listen", "raw", "--level", "work"))
    card("New", simulate("tsrv-043", "--listen", "raw", "--level", "work", "--set=serial_number=7",
                         "--set=daily:count=1", "--set=monthly:count=0", "--set=hourly:count=3"))
    new, whole = meterconf("collect", "--json").json
    assert (whole["site"], whole["findings"]) == ("Whole", [])
    [found] = [row for row in new["findings"] if row["id"] == "statement"]
    assert found["severity"] == "warning" and last_month() in found["message"]
    assert "no longer holds records, or never did" in found["message"]
    assert "! New" in meterconf("collect").out
    assert "never did" in meterconf("--site", "New", "visit", "--json").out


def test_a_month_that_has_not_begun_gets_no_statement(meterconf, simulate, card, tmp_path):
    card("A", simulate("tsrv-043", "--listen", "raw", *FEW))
    coming = f"{datetime.now(timezone.utc).replace(day=28) + timedelta(4):%Y-%m}"
    [row] = meterconf("collect", "--month", coming, "-o", "out", "--json", code=3).json
    assert row["outcome"] == "failed" and "has not begun" in row["note"]
    assert not list(tmp_path.glob(f"out/{coming} A.*"))
    assert "has not begun" in meterconf("--site", "A", "visit", "--month", coming, code=2).err


def test_advice_on_a_meter_that_is_not_found_leads_to_the_card(meterconf, simulate, card):
    card("A", simulate("tsrv-043@5", "--listen", "tcp"), address=6)
    [row] = meterconf("collect", "--json", code=3).json
    assert "No meter was found" in row["note"] and "from the site's card" in row["note"]


def test_each_site_gets_its_own_outcome_worst_first(meterconf, simulate, card, tmp_path):
    bus = simulate("tsrv-043@1", "tsrv-043@2", "--listen", "raw", *FEW)
    swapped = simulate("tsrv-043", "--listen", "tcp", "--set=serial_number=77", *FEW)
    card("../=A1", bus, "serial=1400123")
    card("Late", bus, "tz=+01:00", address=2)
    card("Swapped", swapped, "serial=78")
    meterconf("site", "set", "On foot")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        meterconf("site", "set", "Dead", f"port=tcp://127.0.0.1:{closed.getsockname()[1]}")
        result = meterconf("collect", "-o", "out", "--json", code=3)
    rows = result.json
    assert [(row["site"], row["outcome"], row["serial"]) for row in rows] == [
        ("Dead", "failed", None), ("Swapped", "other-meter", "77"), ("Late", "ok", "1400124"),
        ("../=A1", "ok", "1400123")]
    assert [row["new_records"] for row in rows] == [0, 0, 13, 13]
    assert abs(rows[2]["clock_offset_s"] + 3600) < 30 and rows[0]["clock_offset_s"] is None
    assert "Cannot connect" in rows[0]["note"] and "4/4" in result.err
    assert meterconf("site", "show", "Late", "--json").json["serial"] == "1400124"
    assert meterconf("dump", "--meter", 77, code=2)

    names = sorted(path.name for path in (tmp_path / "out").iterdir())
    assert len(names) == 6 and all(last_month() in name for name in names)
    sheet = openpyxl.load_workbook(tmp_path / "out" / f"summary-{last_month()}.xlsx").active
    assert [cell.value for cell in sheet["A"][1:]] == [row["site"] for row in rows]

    again = meterconf("collect", "late", "--json", "--hourly", "--trace", "trace").json
    assert again[0]["new_records"] in (3, 4) and not WRITES & set(functions(tmp_path / "trace"))
    assert "nearest" in meterconf("collect", "Lat", code=2).err


@pytest.mark.parametrize("address", ["", "1"])
def test_cards_that_share_a_port_do_not_guess_whose_meter_answers(
        meterconf, simulate, card, tmp_path, address):
    meter = simulate("tsrv-043", "--listen", "raw", *FEW)
    for name in "AB":
        card(name, meter, address=address)
    rows = meterconf("collect", "-o", "out", "--json", code=3).json
    assert [(row["outcome"], row["serial"]) for row in rows] == [("failed", None)] * 2
    assert not list((tmp_path / "out").glob("2*"))
    assert meterconf("collect", "B", "--json").json[0]["serial"] == "1400123"


def test_two_cards_with_one_number_do_not_mix_their_records(meterconf, simulate, card, tmp_path):
    meters = {"A": simulate("tsrv-043", "--listen", "raw"),
              "B": simulate("tsrv-043", "--listen", "raw", "--set=building:seed=7")}
    for name, meter in meters.items():
        card(name, meter, "serial=1400123")
    rows = meterconf("collect", "--json", code=3).json
    assert all(row["outcome"] == "failed" and "both have" in row["note"] for row in rows)
    assert "both have" in meterconf("--site", "A", "visit", code=2).err

    def total(name):
        return re.search(r"Total\s+([\d.]+)", text_of(tmp_path / name))[1]

    for name in meters:
        meterconf("--site", name, "--label", name, "visit", "-o", f"{name}.html")
    meterconf("collect", "-o", "out")
    own = [total(f"{name}-statement-{last_month()}.html") for name in meters]
    assert [total(f"out/{last_month()} {name}.html") for name in meters] == own and own[0] != own[1]


@pytest.mark.parametrize("number, code", [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_stopped_run_goes_on_and_a_slow_site_holds_up_no_other(
        meterconf, simulate, card, tmp_path, number, code):
    slow = simulate("tsrv-043", "--listen", "raw", "--set=monthly:count=0")
    quick = simulate("tsrv-043", "--listen", "raw", "--set=serial_number=5", *FEW)
    card("Slow", slow, "serial=1400123")
    card("Quick", quick, "serial=5")
    slow.control("line:next=none*75,late:1000*100")
    run = meterconf.start("collect", "--month", last_month(), "--timeout", 5000)

    def saved(serial):
        rows = meterconf("archive", "--meter", serial, "--json", code=None).json
        return sum(row["count"] for row in rows)

    wait_for(lambda: saved(5) == 13 and saved(1400123), "the first records")
    run.send_signal(number)
    meterconf.finish(run, code)
    slow.control("line:next=none")
    before = saved(1400123)
    [row] = meterconf("collect", "Slow", "--json", "--trace", "two").json
    assert row["new_records"] == saved(1400123) - before > 0
    assert functions(tmp_path / "two").count("41") < row["new_records"] + before


def test_the_console_visits_and_collects(simulate, card, launch, tmp_path):
    here = simulate("tsrv-043", "--set=wait=90", *FEW)
    there = simulate("tsrv-043", "--listen", "tcp", "--set=serial_number=5", *FEW)
    card("Here", here, "serial=1400123", "baud=4800")
    card("There", there, "serial=6")
    console = launch("--site", "Here")
    console.expect("1400123")
    console.press("f")
    console.expect("Routine visit", r"Here\.html", "correct the clock")
    console.press("c")
    console.expect("needs a sync")
    console.press("Esc")
    console.expect_gone("needs a sync")
    console.press("Esc")
    console.expect_gone("Routine visit")
    console.press("y")
    console.expect("Sites: 2")
    console.press("G", "Enter")
    console.expect("The summary is in", "✗ There +another meter", r"Here +clock \+1 min")
    assert len(list((tmp_path / "statements").iterdir())) == 4
