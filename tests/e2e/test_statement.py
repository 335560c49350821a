"""The statement, from ТСРВ-043 records whose sums are worked out here by hand."""

import csv
import sqlite3
import struct
from datetime import datetime, timedelta

import openpyxl
import pytest

from archive_line import open_line
from conftest import ROOT
from test_archive_records import CORRUPT, EMPTY, RESET, assert_has, crc, stamp
from test_report import HOSTILE, Page

SERIAL = "1400123"
FEBRUARY = "--month", "2026-02"
EVE = datetime(2026, 2, 1)  # the end of "day 0"
UNTIMED = "The working time is not known for a part of the period, so its total lacks that part."


def record(end, slot, heat, m1, m2, seconds, t1=7000, state=0, stopped=0, width="H"):
    """Heat in MJ, masses in kg and volumes of the same number of litres. t2 is 50 °C."""
    minutes = [0] * 29
    minutes[3] = stopped
    return struct.pack(
        f">IHI6I6I4i4i6h5H29{width}B7x", stamp(end) - 1, slot, seconds, m1, m2, 0, 0, 0, 0,
        m1, m2, 7000, 0, 0, 0, m1, 0, 0, 0, heat, 0, 0, 0, t1, 5000, 0, 0, 0, 500,
        6865, 4903, 0, 0, 3000, *minutes, state)


def days(first=-8, last=37, hour=0, **changes):
    """Day k of February has k GJ, and other days 1 GJ. An odd day has 10 t at 60 °C, and an even
    one 30 t at 80 °C; 0.1 t less comes back. `changes` gives day dK other keywords, or None."""
    heat, m1, m2, seconds, slots = 1_000_000, 5_000_000, 4_000_000, 10**7, {}
    for day in range(-8, last + 1):
        change = changes.get(f"d{day}", {})
        if change and change.pop("from_zero", False):
            heat = m1 = m2 = seconds = 0
        heat += 1000 * (day if 1 <= day <= 28 else 1)
        m1 += 10_000 if day % 2 else 30_000
        m2 += 9_900 if day % 2 else 29_900
        seconds += 86400
        if change is not None and day >= first:
            slots[len(slots)] = record(EVE + timedelta(days=day, hours=hour), len(slots), heat,
                                       m1, m2, seconds, 6000 if day % 2 else 8000, **change)
    return slots


def serve(line, daily, hourly=None):
    hourly = hourly or {}

    def answer(frame):
        archive, count, _, slot = struct.unpack(">HHBH", frame[2:9])
        slots, size = (daily, 178) if archive else (hourly, 149)
        data = b"".join(slots.get(slot + i, bytes(size)) for i in range(count))
        reply = bytes([1, 0x41, len(data)]) + data
        return reply + crc(reply)

    line.answer = answer
    line.meter.control(f"archive.daily.last_index={len(daily) - 1}",
                       f"archive.hourly.last_index={max(len(hourly) - 1, 0)}")


@pytest.fixture
def line(meterconf):
    with open_line(meterconf, "tsrv-043") as opened:
        yield opened


def state(line, *args):
    [system] = line.client("statement", "--json", *(args or FEBRUARY)).json
    return system


def test_a_month_in_every_form(line, meterconf, tmp_path):
    serve(line, days(d10=dict(stopped=360)))
    month = state(line)
    assert_has(month, dict(system=1, formula="Q = M1·(h1 − h2)", start="2026-02-01T00:00:00",
                           end="2026-03-01T00:00:00", missing_h=0, warnings=[], uncounted_h=6))
    assert_has(month["total"], dict(heat_gj=406, m1_t=560, m2_t=557.2, v1_m3=560, t1=75, t2=50,
                                    p1_mpa=0.6865, p2_mpa=0.4903, work_h=666, idle_h=6))
    assert month["estimate_gj"] == 3.657658  # 406 / 666 × 6
    assert_has(month["opening"], dict(heat_gj=1009, m1_t=5190, m2_t=4189.1))
    assert_has(month["closing"], dict(heat_gj=1415, m1_t=5750, m2_t=4746.3))
    assert [row["heat_gj"] for row in month["rows"]] == list(range(1, 29))
    assert [row["codes"] for row in month["rows"]] == [[]] * 9 + [["failure"]] + [[]] * 18

    office = meterconf.with_options("statement", *FEBRUARY, "--meter", SERIAL)
    assert office("--json").json == [month]
    total = "96.971 560.00 557.20 2.80 75.00 50.00 25.00 7.00 5.00 666.00 6.00".split()
    assert ["Total", *total] in [row.split() for row in office().out.splitlines()]

    office("-o", "s.html", "--customer", HOSTILE)
    page = Page(tmp_path / "s.html")
    assert page.row("Total") == [*total, ""] and page.row("The difference") == total[:4]
    assert page.row("Estimate") == ["0.874", *[""] * 10, "for 6.00 h"]
    assert page.row("Hours")[:6] == ["672.00", "672.00", "0.00", "666.00", "0.00", "6.00"]
    assert not page.tags & {"script", "img"} and "alert" in page.row("Customer")[0]
    office("-o", "ru.html", "--lang", "ru")
    assert Page(tmp_path / "ru.html").row("02.02.2026")[:2] == ["0,478", "30,00"]

    office("-o", "s.xlsx", "--contract", "=1+1")
    sheet = openpyxl.load_workbook(tmp_path / "s.xlsx")["Heat system 1"]
    rows = {row[0].value: row[1:] for row in sheet.rows}
    assert [cell.value for cell in rows["Total"][:3]] == [96.971434, 560, 557.2]
    assert rows[datetime(2026, 2, 28)][1].value == 30
    assert (rows["Contract"][0].value, rows["Contract"][0].data_type) == ("=1+1", "s")

    office("-o", "s.csv")
    table = list(csv.DictReader((tmp_path / "s.csv").open()))
    assert [row["Kind of line"] for row in table[27:]] == [
        "row", "total", "estimate", "counters", "counters", "difference"]
    assert table[28]["Q, Gcal"] == table[-1]["Q, Gcal"] == "96.971434"


def test_the_report_day_comes_from_the_option_or_the_card(line):
    serve(line, days())
    month = state(line, *FEBRUARY, "--report-day", "25")
    assert (month["start"], month["end"]) == ("2026-01-26T00:00:00", "2026-02-26T00:00:00")
    assert month["total"]["heat_gj"] == 6 + 325 and len(month["rows"]) == 31
    line.client("site", "set", "School", f"serial={SERIAL}", "report_day=25", "contract=417")
    assert state(line) == month
    assert "Contract: 417" in line.client("statement", *FEBRUARY).out


def test_a_day_that_ends_at_a_contract_hour_belongs_to_that_date(line):
    serve(line, days(hour=-14))
    month = state(line)
    assert (month["start"], month["end"]) == ("2026-01-31T10:00:00", "2026-02-28T10:00:00")
    assert month["total"]["heat_gj"] == 406 and month["warnings"] == []


def test_lost_days_lose_no_heat(line):
    serve(line, days(d5=dict(state=CORRUPT), d12=None, d13=dict(state=EMPTY)))
    month = state(line)
    rows = month["rows"][4:6] + month["rows"][11:14]
    assert [(row["heat_gj"], row["codes"]) for row in rows] == [
        (None, ["corrupt"]), (11, ["carried"]), (None, ["missing"]), (None, ["missing"]),
        (39, ["carried"])]
    assert (month["total"]["heat_gj"], month["missing_h"], month["estimate_gj"]) == (406, 72, None)
    assert month["warnings"] == ["The archive has no records for 2026-02-12 – 2026-02-13.",
                                 "The archive's records are corrupt for 2026-02-05."]


@pytest.mark.parametrize("lost, day, heat, m1, m2, short, words", [
    ("d28", 28, 1_387_000, 5_720_000, 4_716_400, 378, "ends at 2026-02-28 00:00"),
    ("d0", 1, 1_009_000, 5_190_000, 4_189_100, 407, "from 2026-01-31 00:00")])
def test_a_lost_day_at_either_end_is_taken_from_its_hours(line, lost, day, heat, m1, m2, short,
                                                          words):
    daily = days(**{lost: dict(state=CORRUPT)})
    serve(line, daily)
    month = state(line)
    assert month["total"]["heat_gj"] == short and words in month["warnings"][-1]

    mass = 10_000 if day % 2 else 30_000
    serve(line, daily, {
        slot: record(EVE + timedelta(days=day - 1, hours=hour), slot,
                     heat + 1000 * day * hour // 24, m1 + mass * hour // 24,
                     m2 + (mass - 100) * hour // 24, 10**7 + 3600 * hour, width="B")
        for slot, hour in enumerate(range(-2, 25))})
    month = state(line)
    assert_has(month["total"], dict(heat_gj=406, m1_t=560))
    assert "from-hours" in month["rows"][day - 1]["codes"]
    assert (month["opening"]["heat_gj"], month["closing"]["heat_gj"]) == (1009, 1415)


def test_collect_makes_up_a_lost_day_as_the_statement_does(meterconf, tmp_path):
    with open_line(meterconf, "tsrv-043", "hourly:count=400", "daily:count=45",
                   "daily:corrupt=9") as line:
        meterconf("site", "set", "School", f"port={line.options[1]}", "model=tsrv-043")
        meterconf("collect", "--month", "2026-02", "-o", ".")
        month = state(line)
    assert "from-hours" in month["rows"][27]["codes"]
    assert Page(tmp_path / "2026-02 School.html").row("Total")[0] == (
        f"{month['total']['heat_gj'] / 4.1868:.3f}")


def test_a_stop_within_a_gap_is_given_no_cause(meterconf):
    with open_line(meterconf, "tsrv-043", "building:unpowered=2026-03-05..2026-03-07",
                   "daily:count=12") as line:
        out = line.client("statement", "--from", "2026-03-03", "--through", "2026-03-08").out
    assert "Idle, cause not known 48.00" in " ".join(out.split())


def test_a_day_that_the_clock_closed_twice_has_no_idle_time(line):
    """Ten minutes after midnight, the clock was set back by half an hour."""
    slots = {}
    for day, hours in (0, 0), (1, 24), (2, 48), (2, 48.5), (3, 72.5):
        amount = int(1000 * hours)
        slots[len(slots)] = record(EVE + timedelta(days=day), len(slots), 10**6 + amount,
                                   10**6 + amount, 10**6 + amount, 10**7 + int(3600 * hours))
    serve(line, slots)
    days = state(line, "--from", "2026-02-01", "--through", "2026-02-03")
    assert [(row["heat_gj"], row["work_h"], row["idle_h"], row["codes"]) for row in days["rows"]
            ] == [(24, 24, 0, []), (24.5, 24.5, 0, ["clock"]), (24, 24, 0, [])]
    assert days["total"]["idle_h"] == 0 and days["warnings"] == []


def test_a_reset_is_shown(line):
    serve(line, days(d20=dict(state=RESET, from_zero=True)))
    month = state(line)
    assert month["rows"][19]["codes"] == ["reset"] and month["total"]["heat_gj"] == 406
    assert [(part["opening"]["heat_gj"], part["closing"]["heat_gj"])
            for part in month["stretches"]] == [(1009, 1199), (0, 216)]
    assert "reset or written: 2026-02-20" in month["warnings"][0]


@pytest.mark.parametrize("model", ["tsrv-043", "tsrv-010m"])
def test_a_reset_costs_an_hour_and_not_the_day(meterconf, model):
    with open_line(meterconf, model, "hourly:count=40", "daily:count=3", "level=setup") as line:
        serial = line.client.values("serial_number")["serial_number"]
        line.client("run", "reset-totals", "--yes", "--confirm", serial, "--no-backup",
                    env={"METERCONF_PASSWORD": "0"})
        line.meter.control("wait=150000")
        period = "--from", "2026-03-10", "--through", "2026-03-11"
        daily, hourly = state(line, *period), state(line, *period, "--hourly")
    assert daily["total"]["heat_gj"] == pytest.approx(hourly["total"]["heat_gj"], abs=1e-4)
    assert 0 < daily["uncounted_h"] <= 1 and "reset" in daily["rows"][0]["codes"]


def test_saved_days_stand_in_for_those_that_the_meter_has_lost(line):
    serve(line, days(first=15))
    month = state(line)
    assert (month["total"]["heat_gj"], month["missing_h"]) == (286, 14 * 24)  # days 16 to 28
    assert "no longer holds" in month["warnings"][0] and "starts at" in month["warnings"][1]
    serve(line, days(last=14))
    line.read("daily")
    serve(line, days(first=15))
    assert_has(state(line), dict(missing_h=0, warnings=[UNTIMED]))  # day 15 begins a new ring
    assert state(line)["total"]["heat_gj"] == 406


def test_a_replaced_meters_saved_records_come_first(line, tmp_path):
    """It was replaced at noon on 15 February, having counted 6 GJ that day."""
    serve(line, days(last=14))
    line.read("daily")
    noon = stamp(datetime(2026, 2, 15, 12))
    with sqlite3.connect(tmp_path / "state/meterconf/meterconf.db") as database:
        database.execute("INSERT INTO replacements VALUES (1, ?, 0, '', '')", [noon])
        for installed, (serial, heat) in enumerate([(SERIAL, 1_120_000), ("77", 6_000)]):
            database.execute("INSERT INTO replacement_meters VALUES ('tsrv-043', ?, 0, 1, ?, ?)",
                             [serial, installed, noon])
            database.execute("INSERT INTO replacement_totals VALUES (1, ?, 'system1.heat', ?)",
                             [installed, heat])
    database.close()
    line.meter.control("serial_number=77")
    serve(line, days(first=15, d15=dict(from_zero=True)))
    month = state(line)
    assert (month["total"]["heat_gj"], month["missing_h"]) == (406, 0)
    assert (month["rows"][14]["heat_gj"], month["rows"][14]["codes"]) == (6 + 9, ["replaced"])
    assert [(part["serial"], part["opening"]["heat_gj"], part["closing"]["heat_gj"])
            for part in month["stretches"]] == [(SERIAL, 1009, 1120), ("77", 6, 301)]
    assert "Meter 1400123 was replaced by meter 77 on 2026-02-15 12:00." in month["warnings"]
    assert month["total"]["work_h"] == 648 and UNTIMED in month["warnings"]

    with sqlite3.connect(tmp_path / "state/meterconf/meterconf.db") as database:
        database.execute("UPDATE replacements SET time = time + 4 * 86400")
    database.close()
    late = state(line)  # days 16 to 18 have 51 GJ
    assert any("new meter counted 12.181 Gcal" in warning for warning in late["warnings"])


def test_the_settings_choose_the_pipes_as_they_were(line, meterconf):
    serve(line, days())
    line.read("daily")
    [unread] = meterconf("statement", "--json", *FEBRUARY, "--meter", SERIAL).json
    assert unread["formula"] is None and "never read" in unread["warnings"][0]
    line.client("set", "system1.supply_mass=M3", "--yes", "--confirm", SERIAL)
    assert state(line)["total"]["m1_t"] == 560
    assert "have changed since" in line.client("statement", *FEBRUARY).out


def test_a_system_that_was_switched_off_afterwards_keeps_its_heat(line):
    line.meter.control("system1.template=0")
    serve(line, days())
    month = state(line)
    assert (month["total"]["heat_gj"], month["formula"]) == (406, None)
    assert "switched off" in month["warnings"][0]


@pytest.mark.parametrize("change, v1", [
    ("system1.supply_mass=M3", 280), ("system1.template=0", 560)])
def test_each_row_is_read_by_the_settings_of_its_time(line, tmp_path, change, v1):
    """The change is moved to 15 February. Nothing flows in channel 3."""
    serve(line, days())
    line.client("set", change, "--yes", "--confirm", SERIAL)
    with sqlite3.connect(tmp_path / "state/meterconf/meterconf.db") as database:
        database.execute("UPDATE write_sets SET time = ?", [stamp(datetime(2026, 2, 15, 0, 5))])
    database.close()
    month = state(line)
    assert_has(month["total"], dict(heat_gj=406, v1_m3=v1, m2_t=557.2))
    assert month["rows"][0]["m1_t"] == 10 and "within the period" in month["warnings"][-1]


@pytest.mark.parametrize("model, hours", [("tsr-010", True), ("tv7", False), ("tv7", True)])
def test_the_day_of_a_replacement_is_both_meters(meterconf, simulate, model, hours):
    """The spare has counted all along, as on a bench. The building's present is steady."""
    old = simulate(model, "--listen", "raw", "--set", "serial_number=1")
    new = simulate(model, "--listen", "raw", "--set", "serial_number=2")
    now = datetime.utcnow()
    zone, today = f"--tz={12 - now.hour:+03d}:00", now.date()
    period = "statement", "--json", "--system", "1", "--model", model, "--from", today
    for meter in old, new:
        meter.control(f"clock={today}T12:{now:%M:%S}", "hourly:count=40",
                      "daily:count=3", *["totals:count=3"] * (model == "tv7"))
        meter.client = meter.client.with_options(zone)
    old.client("backup", "-o", "old", "daily", *["hourly"] * hours, *["totals"] * (model == "tv7"))
    new.client("replace", "1", "-o", "act.html", "--yes", "--confirm", "2")
    new.control("wait=86400")
    [joined] = new.client(*period, "--through", today).json
    first, second = joined["stretches"]
    assert (first["serial"], second["serial"]) == ("1", "2")
    assert first["closing"]["time"] >= f"{today}T12" <= second["opening"]["time"]
    assert joined["total"]["m1_t"] == pytest.approx(sum(
        part["closing"]["m1_t"] - part["opening"]["m1_t"] for part in (first, second)))
    assert 130 < joined["total"]["m1_t"] < 155 and 10 < joined["total"]["heat_gj"] < 20
    assert joined["uncounted_h"] <= 2


def test_a_flow_meter_in_the_return_pipe(line):
    line.meter.control("system1.supply_mass=M2", "flow1.use=0")
    serve(line, days())
    assert_has(state(line)["total"], dict(m1_t=None, m2_t=557.2, t2=50))


@pytest.mark.parametrize("model, amount", [
    ("tsrv-043", "heat_gj"), ("tsr-010", "heat_gj"), ("tsr-010:mt200ds", "heat_gj"),
    ("tsrv-010m", "m2_t"), ("vist-hc", "heat_gj"), ("ivk-102", "v1_m3"),
    ("tsrv-033", "heat_gj"), ("tsrv-033:volume", "v2_m3"), ("tv7", "heat_gj")])
def test_days_hours_and_counters_agree(meterconf, model, amount):
    with open_line(meterconf, model, "hourly:count=120",
                   *["daily:count=8"] * (model != "vist-hc"),
                   *["totals:count=8"] * (model == "tv7")) as line:
        period = "--from", "2026-03-07", "--through", "2026-03-08", "--system", "1"
        daily, hourly = state(line, *period), state(line, *period, "--hourly")
    assert (len(daily["rows"]), len(hourly["rows"])) == (2, 48)
    total = daily["total"][amount]
    assert total > 1 and daily["warnings"] == hourly["warnings"] == []
    assert sum(row[amount] for row in hourly["rows"]) == pytest.approx(total, rel=1e-4)
    assert daily["closing"][amount] - daily["opening"][amount] == pytest.approx(total, abs=1e-5)


def test_sums_that_the_totals_records_contradict_are_reported(meterconf):
    """This meter's totals stood still while its days were recorded."""
    with open_line(meterconf, "tv7", "daily:count=8", "totals:count=8", "system1.heat=0") as line:
        line.meter.control("totals:count=8")
        result = state(line, "--from", "2026-03-07", "--through", "2026-03-08", "--system", "1")
    assert result["total"]["heat_gj"] > 1 and len(result["warnings"]) == 1
    assert "counters" in result["warnings"][0]


@pytest.mark.parametrize("model, off", [
    ("tv7", "system1.scheme=0"), ("tsrv-033", "system1.first_term=0")])
def test_a_system_that_was_switched_off_since_keeps_its_page(meterconf, model, off):
    period = "statement", "--from", "2026-03-07", "--through", "2026-03-08", "--json"
    with open_line(meterconf, model, "daily:count=8", off) as line:
        first = line.client(*period).json[0]
    assert first["system"] == 1 and first["total"]["heat_gj"] > 1


def test_a_channel_that_is_archived_by_volume_gives_no_mass(meterconf):
    with open_line(meterconf, "tsrv-010m", "flow2.unit=1", "daily:count=8") as line:
        total = state(line, "--from", "2026-03-07", "--through", "2026-03-08")["total"]
    assert total["m2_t"] is total["v1_m3"] is None and total["v2_m3"] > total["m1_t"] > 0


def test_a_period_that_is_not_over_says_so(meterconf):
    today = datetime.utcnow().date()
    [system] = meterconf("--demo", "statement", "--json", "--from", today - timedelta(days=3),
                         "--through", today + timedelta(days=3)).json
    assert not system["over"] and "not over" in system["warnings"][0]
    assert len(system["rows"]) in (3, 4) and system["estimate_gj"] is None


@pytest.mark.parametrize("args, words", [
    (["--demo"], "--month 2026-11"),
    (["--demo=ersv", *FEBRUARY], "devices/roles/ersv.ini"),
    (["--demo", *FEBRUARY, "--system", "2"], "system 2 is not in use"),
    (["--port", "none", *FEBRUARY, "-o", "s.pdf"], ".html, .xlsx or .csv"),
    (["--port", "none", "--from", "1990-01-01", "--to", "2026-01-01"], "at most 12 years"),
    ([*FEBRUARY, "--meter", "77"], "No records of the meter")])
def test_a_mistake_names_the_next_step(meterconf, args, words):
    result = meterconf("statement", "--json", *args, code=2)
    assert words in result.err and result.json == []


def test_a_mistake_in_roles_names_its_line(meterconf, tmp_path):
    own = tmp_path / "config/meterconf/devices/roles/tsrv-043.ini"
    own.parent.mkdir(parents=True)
    own.write_text("[roles]\nformat = 1\n[system 1]\n[rows 1]\narchives = daily\nt1 = t9.value\n")
    result = meterconf("describe", "--check", ROOT / "devices/tsrv-043.ini", code=2)
    assert "tsrv-043.ini:6" in result.err and "t9.value" in result.err


def test_the_console_writes_last_month(launch, tmp_path):
    console = launch("--demo")
    console.expect(SERIAL, "100%")
    console.press("l")
    console.expect(r"Period +\[20")
    console.press("Enter")
    console.expect("Statement of heat consumption", "Gcal")
    [path] = tmp_path.glob(f"statement-{SERIAL}-*.html")
    assert float(Page(path).row("Total")[0]) > 1


def test_a_vist_gives_a_corrupt_hours_heat_from_an_earlier_reading(meterconf):
    def two_days(serial, *orders):
        args = "--from", "2026-03-09", "--through", "2026-03-10"
        with open_line(meterconf, "vist-hc", f"serial_number={serial}", "hourly:count=60") as line:
            state(line, *args)
            line.meter.control("wait=86400", *orders)
            return state(line, *args)

    sound, spoilt = two_days("1"), two_days("2", "hourly:corrupt=20")
    assert spoilt["missing_h"] == 1 and spoilt["rows"][1]["codes"] == ["corrupt"]
    assert spoilt["rows"][1]["heat_gj"] < sound["rows"][1]["heat_gj"] - 0.1
    assert spoilt["total"]["heat_gj"] == pytest.approx(
        sound["closing"]["heat_gj"] - sound["opening"]["heat_gj"], abs=1e-3)
    assert spoilt["estimate_gj"] is None


def test_a_mass_that_some_rows_lack_is_no_leak(meterconf):
    since = datetime.utcnow().date() - timedelta(days=3)
    out = meterconf("--demo=vkt-7:schemes", "statement", "--from", since, "--hourly").out
    assert "M2 is not known" in out
    assert next(row for row in out.splitlines() if row.startswith("Total")).split()[4] == "—"
