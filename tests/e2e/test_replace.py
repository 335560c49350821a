"""A new meter in an old one's place: the copy, the record, the card and the act."""

import html
import re
import sqlite3
from contextlib import closing

import pytest

OLD, NEW = "1400123", "1400777"
LIMIT, SENSOR = "t1.upper_setpoint", "t2.sensor_type"
REPLACE = ("replace", OLD, "-o", "act.html")


@pytest.fixture
def old(simulate):
    meter = simulate("tsrv-043")
    meter.control(f"{LIMIT}=130.5", f"{SENSOR}=Pt1000", "object_number=55", "system3.heat=4321")
    return meter


@pytest.fixture
def new(simulate):
    return simulate("tsrv-043", "--set", f"serial_number={NEW}", "--set", "system3.heat=7")


@pytest.fixture
def act(tmp_path):
    def read(name="act.html"):
        body = (tmp_path / name).read_text().partition("<body>")[2]
        return html.unescape(re.sub(r"(<[^>]*>\s*)+", " ", body))
    return read


def history(meterconf, serial, *keys):
    rows = meterconf("history", "--json", "--meter", serial, "replace").json
    return [tuple(row[key] for key in keys) for row in rows]


def age(tmp_path, days, *tables):
    with closing(sqlite3.connect(tmp_path / "state/meterconf/meterconf.db")) as database, database:
        for table in tables:
            database.execute(f"UPDATE {table} SET time = time - {round(days * 86400)}")


def test_a_dead_meter_is_replaced_from_what_is_stored(old, new, meterconf, act, tmp_path):
    old.client("dump")
    old.stop()
    age(tmp_path, 3, "known_meters", "known_totals")
    meterconf("site", "set", "School", f"serial={OLD}", "customer=<Town>", "seal.flow1=0012")
    for refused in (["--dry-run"], [], ["--read-only", "--yes"]):
        new.client(*REPLACE, *refused, code=0 if "--dry-run" in refused else 2)
    assert not (tmp_path / "act.html").exists() and not history(meterconf, OLD)

    result = new.client(*REPLACE, "--yes", "--engineer", "Ivanov", "--reason", "Flooded")
    assert "3 days ago" in result.err and "--include identity" in result.err
    assert new.client.values(LIMIT, "object_number") == {LIMIT: 130.5, "object_number": 17}
    removed, installed = act().split("Meter installed")
    assert OLD in removed and "System 3 heat 4321.000 MJ" in removed
    assert NEW in installed and "System 3 heat 7.000 MJ" in installed
    for text in ("School", "<Town>", "0012", "Flooded", "Ivanov", "last read 3 days before",
                 "back (2): t2 sensor type: Pt1000; t1 upper setpoint: 130.5 °C.",
                 "its own identity (1): Object number."):
        assert text in act()
    record = ("meter", OLD, NEW, "Ivanov", "Flooded")
    keys = ("name", "old", "new", "engineer", "reason")
    assert history(meterconf, OLD, *keys) == [record]
    assert history(meterconf, NEW, *keys)[0] == record and len(history(meterconf, NEW)) == 3
    assert meterconf("site", "list", "--json").json[0]["serial"] == NEW

    new.control("system3.heat=8")
    new.client(*REPLACE, "--yes", "--lang", "ru")
    assert "8,000 МДж" in act() and "чтением (2)" in act() and "Flooded" in act()
    assert set(re.findall(r"\b[a-z][a-z0-9._-]{2,}", act())) == set()
    listing = meterconf("history", "--lang", "ru").out
    assert set(re.findall(r"[A-Za-z]{3,}", listing)) == {"Ivanov", "Flooded"}
    new.control("system3.heat=9")
    age(tmp_path, 2, "replacements", "write_sets")
    new.client(*REPLACE, "--yes")
    assert "heat 8.000 MJ" in act() and len(history(meterconf, OLD)) == 1


def test_what_could_not_be_copied_is_in_the_act(old, new, act):
    old.control("t1.lower_setpoint=-500")
    old.client("dump")
    new.control("level=work")
    assert "Service" in new.client(*REPLACE, "--yes", code=2).err
    new.control("level=service")
    assert "t1.lower_setpoint" in new.client(*REPLACE, "--yes", code=1).err
    assert "0 °C instead of -500 °C (the meter does not allow that value)" in act()
    new.control(f"{SENSOR}=Pt500", f"ignore={SENSOR}")
    new.client(*REPLACE, "--yes", code=5)
    assert "Pt500 instead of Pt1000 (the meter did not keep it)" in act()
    assert "back (1): t1 upper setpoint" in act()


def test_a_meter_that_serves_another_site_is_not_taken_for_the_new_one(old, new, meterconf):
    old.client("dump")
    meterconf("site", "set", "Clinic", f"serial={NEW}")
    assert "on the card of Clinic already" in new.client(*REPLACE, "--dry-run").err
    meterconf("site", "set", "School", f"serial={OLD}")
    for site in ([], ["--site", "School"], ["--site", "Clinic"]):
        assert "is on the card of Clinic" in new.client(*REPLACE, "--yes", *site, code=2).err
    assert new.client.values(LIMIT) == {LIMIT: 150} and not history(meterconf, OLD)
    meterconf("site", "set", "Clinic", "serial=")
    assert "The card of School will pass" in new.client(*REPLACE, "--yes").err


@pytest.mark.parametrize("site", [[], ["--site", "School"]])
def test_the_card_passes_on_from_a_wrong_spare(old, new, simulate, meterconf, act, site):
    old.client("dump")
    meterconf("site", "set", "School", f"serial={OLD}")
    simulate("tsrv-043", "--set", "serial_number=5").client(*REPLACE, "--yes", *site)
    assert "The card of School will pass" in new.client(*REPLACE, "--yes", *site).err
    assert "School" in act() and meterconf("site", "list", "--json").json[0]["serial"] == NEW


def test_renewing_the_act_keeps_what_was_set_since(old, new, act):
    old.client("dump")
    new.client(*REPLACE, "--yes")
    new.client("undo", "--yes", "--only", SENSOR)
    new.client("set", f"{LIMIT}=120", "t3.upper_setpoint=88", "--yes")
    result = new.client(*REPLACE, "--yes", "--json", code=1)
    assert [row["name"] for row in result.json] == [SENSOR]
    assert f"stay as they are now: {LIMIT}, t3.upper_setpoint." in result.err
    assert "88 °C instead of 150 °C (changed after the copying)" in act()


def test_an_act_that_is_printed_again_later_only_finishes_the_copy(old, new, simulate, meterconf,
                                                                   act, tmp_path):
    meterconf("site", "set", "School", f"serial={OLD}")
    old.client("dump")
    new.control("line:next-write=ignored")
    failed, = (row["name"] for row in new.client(*REPLACE, "--yes", "--json", code=5).json
               if row["outcome"] != "verified")
    age(tmp_path, 30, "replacements", "write_sets")
    # The old meter has been repaired, and put in at another site.
    meterconf("site", "set", "Clinic", "serial=5")
    simulate("tsrv-043", "--set", "serial_number=5", "--set", "t4.upper_setpoint=44", "--set",
             f"{LIMIT}=130.5", "--set", f"{SENSOR}=Pt1000").client("dump")
    old.client("replace", 5, "-o", "other.html", "--yes")
    new.control("t3.upper_setpoint=88")
    assert [row["name"] for row in new.client(*REPLACE, "--yes", "--json", code=1).json] == [failed]
    assert "School" in act() and history(meterconf, NEW, "name").count(("meter",)) == 1


@pytest.mark.parametrize("days", [0, 365])
def test_a_spare_that_stands_in_again_is_a_new_replacement(old, new, meterconf, act, tmp_path,
                                                           days):
    old.client("dump")
    new.client(*REPLACE, "--yes")
    age(tmp_path, 0.001, "replacements", "write_sets")
    old.client("replace", NEW, "-o", "back.html", "--yes")
    age(tmp_path, days, "replacements", "write_sets")
    new.client(*REPLACE, "--yes")
    assert "Copied and verified: 0." in act()
    assert history(meterconf, OLD, "old") == [(OLD,), (NEW,), (OLD,)]


def test_the_console_counts_no_copy_that_was_undone(old, new, launch):
    old.client("dump")
    new.client(*REPLACE, "--yes")
    new.client("undo", "--yes")
    new.client(*REPLACE, "--yes")
    new.client("undo", "--yes", "--only", LIMIT)
    console = launch("--port", new.port)
    console.expect(NEW)
    console.press("R")
    console.expect("▸· 1")
    console.press("Enter")
    console.expect("read it now")
    console.press("Down", "Enter")
    console.expect("▸· 3", "Copied and verified: 1. Not copied: 1.")


def test_a_pulse_weight_that_cannot_be_written_is_still_to_be_set(simulate, act):
    simulate("tv7").client("dump")
    new = simulate("tv7", "--set", "serial_number=5", "--set", "pipe1.pulse_weight=25")
    assert "still differ" in new.client("replace", 15021437, "-o", "act.html", "--yes", code=1).err
    assert "should be (1): Pipe 1 pulse weight: 25 instead of 10 (to be set on the meter" in act()


def test_another_model_gets_an_act_and_no_settings(old, simulate, meterconf, act):
    other = simulate("tsrv-010m").client
    assert OLD in other(*REPLACE, "--yes", code=2).err
    old.client("dump")
    assert "itself is connected" in old.client(*REPLACE, "--yes", code=2).err
    assert ".html" in other("replace", OLD, "-o", "act.pdf", code=2).err
    assert "--yes" in other(*REPLACE, code=2).err and not history(meterconf, OLD)
    assert other(*REPLACE, "--yes", "--json").json == []
    assert "different models" in act() and "4321.000 MJ" in act() and "TSRV-010M" in act()
    assert history(meterconf, OLD, "name") == [("meter",)]


def test_the_console_leads_from_the_old_meter_to_the_act(old, new, launch, meterconf, act):
    old.control("hourly:count=3", "daily:count=2", "monthly:count=1")
    console = launch("--port", old.port, "--lang", "ru")
    console.expect(OLD)
    console.press("R")
    console.expect("Замена прибора", "▸· 1")
    console.press("Enter")
    console.expect("прочитать сейчас")
    console.press("Enter")
    console.expect("▸· 2", "Суточный")
    console.press("Enter")
    console.expect(old.port)
    console.press("Ctrl-U", new.port, "Enter")
    console.expect("▸· 3")
    console.press("Enter")
    console.expect("Причина попадёт")
    console.press("Отказ", "Tab", "Петров", "Enter")
    console.expect("Исполнитель: Петров +Причина: Отказ", "150 °C → 130,5 °C")
    console.press("Enter")
    console.expect("2 из 2")
    console.press("Enter")
    console.expect("▸· 4")
    assert history(meterconf, OLD, "new", "reason") == [(NEW, "Отказ")]
    console.press("Enter")
    console.expect("Исполнитель: Петров")
    console.press("Enter")
    console.expect("Закрыть")
    console.press("Enter")
    console.expect("▸· 5")
    console.press("Enter")
    console.expect("Номера пломб")
    console.press("Школа", *["Tab"] * 5, "Ctrl-U", "act.html", "Enter")
    console.expect("✓ 5", "Акт записан")
    for text in ("Школа", "Отказ", "Петров", "4321,000 МДж", "7,000 МДж", "чтением (2)"):
        assert text in act()
    assert len(meterconf("archive", "daily", "--meter", OLD, "--json").json) == 2
