"""`diagnose`, on simulated meters and on files."""

import re
from datetime import datetime, timedelta, timezone

import pytest
from iapws import IAPWS97

from archive_line import open_line
from test_report import Page

WEEK = "--from", "2026-03-03", "--through", "2026-03-08"
SWAPPED = "building:swapped=2026-03-05T07:00..2026-03-06T19:00"
HEADINGS = "start", "end", "heat_gj", "m1_t", "m2_t", "t1", "t2"


def brief(episodes):
    return [(episode["id"], episode["start"][5:13], episode["end"][5:13]) for episode in episodes]


def days():
    """Ten days in which the supply's flow meter reads double from the 4th to the 7th."""
    for day in range(10):
        start, t1, t2 = datetime(2026, 11, 1) + timedelta(day), 70.5 + day % 4, 48.25 + day % 3
        back = 1140.5 + day
        mass = back * (2 if 3 <= day < 7 else 1)
        drop = IAPWS97(T=t1 + 273.15, P=0.6).h - IAPWS97(T=t2 + 273.15, P=0.6).h
        yield start, start + timedelta(1), round(mass * drop / 1000, 2), mass, back, t1, t2


def clean_lines():
    return [",".join(HEADINGS), *(",".join(map(str, day)) for day in days())]


@pytest.fixture
def diagnose_text(meterconf, tmp_path):
    def run(text, *args, code=1, encoding="utf-8"):
        (tmp_path / "rows.csv").write_bytes(text.encode(encoding))
        return meterconf("diagnose", "--file", "rows.csv", *args, code=code)

    return run


@pytest.mark.parametrize("model, archive", [
    ("tsrv-043", "hourly"), ("tsrv-010m", "hourly"), ("vist-hc", "system1.hourly")])
def test_a_planted_fault_is_found_to_the_hour_and_again_with_no_meter(meterconf, model, archive):
    with open_line(meterconf, model, f"{archive}:count=200", SWAPPED) as line:
        [episode] = line.client("diagnose", *WEEK, "--json", "--read-only", code=1).json
        serial = line.client.values("serial_number")["serial_number"]
    assert brief([episode]) == [("swapped-sensors", "03-05T07", "03-06T19")]
    assert (episode["severity"], episode["system"]) == ("error", 1)
    # That model's heat cannot fall, so its growth in those hours is unknown.
    assert episode["effect_gj"] is None if model == "tsrv-010m" else episode["effect_gj"] < -15
    assert meterconf("diagnose", *WEEK, "--meter", serial, "--json", code=1).json == [episode]


@pytest.mark.parametrize("model", ["tsrv-033", "tsr-010", "vkt-7", "tv7"])
def test_the_other_models_show_what_was_planted_and_nothing_else(meterconf, model):
    with open_line(meterconf, model, "daily:count=12",
                   "building:supply-flow=2026-03-03..2026-03-05",
                   "building:failed=2026-03-07T02:00..2026-03-07T11:00") as line:
        found = line.client("diagnose", *WEEK, "--daily", "--json", code=1).json
    assert brief(found) == [("imbalance", "03-03T00", "03-05T00"),
                            ("stopped", "03-07T00", "03-08T00")]


def test_days_stand_in_for_the_hours_that_are_gone(meterconf):
    with open_line(meterconf, "tsrv-043", "hourly:count=70", "daily:count=20", "journal:count=0",
                   "building:return-flow=2026-03-04..2026-03-08T15:00*0.93") as line:
        assert brief(line.client("diagnose", *WEEK, "--json").json) == [
            ("imbalance", "03-04T00", "03-08T15")]
        assert brief(line.client("diagnose", *WEEK, "--daily", "--json").json) == [
            ("imbalance", "03-04T00", "03-09T00")]
        quiet = line.client("diagnose", "--from", "2026-02-22", "--through", "2026-03-02")
    assert "No fault was found" in quiet.out


def test_a_step_names_the_change_that_the_journal_has_before_it(meterconf):
    with open_line(meterconf, "tsrv-043", "journal:count=0", "clock=2026-03-05T23:30:00") as line:
        elsewhere = {"XDG_STATE_HOME": str(meterconf.folder / "another-laptop")}
        line.client("set", "flow1.pulse_weight=2.5", "display.contrast=30", "--yes", env=elsewhere)
        line.meter.control("clock=2026-03-10T12:10:00", "daily:count=20",
                           "building:both-flows=2026-03-06*2.5")
        change, step = line.client("diagnose", "--from", "2026-02-25", "--through", "2026-03-09",
                                   "--daily", "--json", code=1).json
    assert brief([change, step]) == [("setting-changed", "03-05T23", "03-05T23"),
                                     ("step", "03-06T00", "03-10T00")]
    assert (change["severity"], change["system"]) == ("warning", None)
    assert "→ 2.5" in step["message"] and "contrast" not in step["message"] + change["message"]


def test_without_a_journal_our_history_and_stored_reads_tell_of_changes(simulate):
    meter, now = simulate("tsrv-010m"), datetime.now(timezone.utc)
    client = meter.client.with_options("--model", "tsrv-010m")
    client("dump")
    client("set", "flow1.pulse_weight=25", "--yes")
    meter.control("flow2.pulse_weight=26")
    client("dump")
    meter.control(f"clock={now + timedelta(8):%Y-%m-%d}T12:10:00", "daily:count=20",
                  "building:both-flows=-7d")
    found = client("diagnose", "--from", f"{now - timedelta(7):%Y-%m-%d}", "--through",
                   f"{now + timedelta(6):%Y-%m-%d}", "--daily", "--json", code=1).json
    assert found[-1]["id"] == "step"
    assert "→ 25" in found[-1]["message"] and "→ 26" in found[-1]["message"]


def test_a_file_gives_the_same_however_it_is_saved(diagnose_text):
    clean = diagnose_text("\n".join(clean_lines()), "--json").json
    assert brief(clean) == [("imbalance", "11-04T00", "11-08T00")]
    assert "a steady 2" in clean[0]["message"]
    assert clean[0]["effect_gj"] == pytest.approx(sum(day[2] for day in [*days()][3:7]) / 2, 0.002)
    rows = [[f"{start:%d.%m.%Y}", f"{end:%d.%m.%Y %H:%M}",
             *(f"{number:_}".replace("_", "\xa0").replace(".", ",") for number in numbers), "да"]
            for start, end, *numbers in days()]
    excel = ["Ведомость за ноябрь", "", ";".join([*HEADINGS, "Проверено"]).upper(),
             *map(";".join, reversed(rows)), ";;;", "Итого:;;1 480,5"]
    result = diagnose_text("\r\n".join(excel), "--json", encoding="cp1251")
    assert result.json == clean and "not used: ПРОВЕРЕНО" in result.err


def test_a_statements_own_file_is_read_in_both_languages(meterconf):
    with open_line(meterconf, "tsrv-043", "hourly:count=0", "daily:count=20", "journal:count=0",
                   "building:heat=2026-03-03..2026-03-06",
                   "building:unpowered=2026-03-07..2026-03-08") as line:
        expected = line.client("diagnose", *WEEK, "--daily", "--json", code=1).json
        assert [episode["id"] for episode in expected] == ["heat-mismatch", "stopped"]
        for options in [], ["--excel", "--lang", "ru"]:
            line.client("statement", *WEEK, "-o", "week.csv", *options)
            found = meterconf("diagnose", "--file", "week.csv", "--json", code=1).json
            assert brief(found) == brief(expected)
            assert found[0]["effect_gj"] == pytest.approx(expected[0]["effect_gj"], 0.01)


@pytest.mark.parametrize("old, new, words", [
    ("1142.5,1142.5", "1142.5,many", 'rows.csv:4: the column m2_t has "many"'),
    ("1142.5,1142.5", '1142.5,"1,142"', "rows.csv:4: .* thousands"),
    ("72.5,50.25", "7250,50.25", "rows.csv:4: the column t1 .* no temperature"),
    ("\n2026-11-03 00:00:00", "\n11/03/2026", "rows.csv:4: the column start .* Write a time"),
    ("\n2026-11-03 00:00:00", "\n2026-11-02 12:00", "rows.csv:4: .* overlaps that of line 3"),
    ("heat_gj,m1_t,m2_t,t1,t2", "W,G1,G2,Ta,Tb", "no column of figures"),
    ("start,end", "from,to", "no columns named start and end")])
def test_a_bad_cell_is_named_with_its_line(diagnose_text, old, new, words):
    spoilt = "\n".join(clean_lines()).replace(old, new, 1)
    assert re.search(words, diagnose_text(spoilt, code=2).err)


def test_the_page_marks_each_episode_on_its_plots(diagnose_text, tmp_path):
    lines = clean_lines()
    del lines[9]
    diagnose_text("\n".join(lines), "-o", "page.html", "--lang", "ru")
    html = (tmp_path / "page.html").read_text()
    Page(tmp_path / "page.html")
    assert html.count("<svg") == 3 and html.count("<rect") == 6
    assert "1. Небаланс масс · 04.11.2026 00:00 – 08.11.2026 00:00" in html and "2. Нет зап" in html


def test_the_console_shows_the_episodes_under_a_plot(launch, simulate, tmp_path):
    meter = simulate("tsrv-043", "--set", "hourly:count=20", "--set", "journal:count=0",
                     "--set", "building:swapped=-6d..-3d")
    console = launch("--port", meter.port)
    console.expect("Overview")
    console.press("j")
    console.expect("Saved meter")
    console.press(f"{datetime.now() - timedelta(12):%Y-%m-%d}..", "\r")
    console.expect("✗ .* Swapped sensors", "Δt, °C", "█", "each other's pockets", "Errors: 1")
    console.press("Right")
    console.expect("Q, Gcal/h")
    console.press("e")
    console.expect("diagnosis.html")
    console.press("\r")
    console.expect("The diagnosis is in")
    assert "Swapped sensors" in (tmp_path / "diagnosis.html").read_text()
