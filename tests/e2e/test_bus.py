"""--addresses and backup, on the command line."""

import openpyxl
import pytest

from archive_line import open_line
from test_cli_write import Dialogue


@pytest.fixture
def bus(simulate):
    bus = simulate("tsrv-043@1", "tsrv-043@2", "tsrv-043:faulty@3")
    bus.client = bus.client.with_options("--baud", 4800, "--model", "tsrv-043")
    return bus


def by_address(result, key=lambda document: document):
    return {row["address"]: row["result"] and key(row["result"]) for row in result.json}


def test_every_meter_is_checked_and_the_worst_code_wins(bus):
    result = bus.client("check", "--addresses", "1-4", "--json", code=1)
    assert [(row["address"], row["model"], row["serial"]) for row in result.json] == [
        (1, "tsrv-043", "1400123"), (2, "tsrv-043", "1400124"), (3, "tsrv-043", "1400125")]
    assert result.json[2]["result"] == bus.client("check", "--address", 3, "--json", code=1).json
    text = bus.client("check", "--addresses", "1,2,4", code=3)
    assert "#2 TSRV-043 1400124" in text.out and "#4: No meter answers" in text.err


def test_two_meters_with_one_number_share_no_records(bus, tmp_path):
    bus.control("serial_number@2=1400123")
    backup = bus.client.with_options("backup", "monthly", "--addresses", "1-3", "--json", "-o")
    rows = backup(tmp_path / "first", code=2).json
    assert [bool(row["result"]) for row in rows] == [True, False, True]
    assert "address 1 has the same serial number" in rows[1]["error"]
    for address, label in (1, "A"), (2, "B"):
        bus.client("dump", "--address", address, "--label", label)
    assert all(row["result"] for row in bus.client("clock", "--addresses", "1-3", "--json").json)


def test_one_refusal_stops_no_other_sync(bus):
    bus.control("clock@1=2026-01-15 12:00:00", "ignore@2=clock")
    sync = bus.client.with_options("clock", "sync", "--addresses", "1-3", "--json")
    result = sync("--yes", "--confirm", "140012,14001234", code=5)
    assert by_address(result, lambda document: document["outcome"]) == {
        1: "not-attempted", 2: "mismatch", 3: "verified"}
    assert "--confirm 1400123" in result.json[0]["error"]


def test_one_review_covers_all_the_clocks(bus):
    bus.control("clock@2=2026-01-15 12:00:00")
    sync = ("clock", "sync", "--addresses", "1-2", "--json")
    assert "no terminal" in bus.client(*sync, code=2).err
    assert bus.client("history", "--json").json == []
    dialogue = Dialogue(bus.client, *sync)
    review = dialogue.expect("Write 2 changes? [y/N]")
    assert "1400123" in review and "1400124" in review and "over 30 minutes" in review
    dialogue.type("y\n")
    dialogue.expect("type these: 1400124")
    dialogue.type("1400124\n")
    result = bus.client.finish(dialogue.process)
    assert by_address(result, lambda document: document["outcome"]) == {
        1: "verified", 2: "verified"}


def test_a_backup_holds_the_settings_and_every_record(simulate, tmp_path):
    meter = simulate("tsrv-043", "--set", "hourly:count=30", "--set", "daily:count=7")
    client = meter.client.with_options("--baud", 4800)
    planned = client("backup", "-o", "папка/a", "--dry-run")
    assert "in all" in planned.err and not (tmp_path / "папка").exists()

    files = {row["archive"]: row for row in client("backup", "-o", "папка/a", "--json").json}
    assert list(files) == [None, "hourly", "daily", "monthly", "journal"]
    assert all("1400123" in row["file"] for row in files.values())
    assert client("diff", files[None]["file"], "--json").json == []
    client("archive", "daily", "-o", "daily.xlsx")
    ours, single = (list(openpyxl.load_workbook(tmp_path / name).active.values)
                    for name in (files["daily"]["file"], "daily.xlsx"))
    assert ours == single and len(ours) == 1 + files["daily"]["records"] >= 8

    client("backup", "-o", "папка/a", "daily")
    assert len(list((tmp_path / "папка" / "a").iterdir())) == 7


def test_a_backup_that_is_cut_off_gives_a_cause_for_each_file_it_lacks(meterconf):
    with open_line(meterconf, "tsrv-043", "hourly:count=30") as line:
        line.cut_at(25)
        rows = line.client("backup", "-o", ".", "--json", code=3).json
    assert [(bool(row["file"]), bool(row["error"])) for row in rows] == [
        (True, False), *[(False, True)] * 4]


def test_a_backup_of_a_bus_takes_from_each_what_it_has(simulate, tmp_path):
    client = simulate("tsrv-043@1", "trim@2", "--baud", 9600).client.with_options("--baud", 9600)
    backup = client.with_options("backup", "-o", "all", "--addresses", "1-2")
    assert "no archive \"dayly\"" in backup("dayly", code=2).err
    assert not list((tmp_path / "all").iterdir())
    result = backup("monthly", "--json")
    assert by_address(result, lambda files: [row["archive"] for row in files]) == {
        1: [None, "monthly"], 2: [None]}
    assert len(list((tmp_path / "all").glob("trim-address2-*.ini"))) == 1


@pytest.mark.parametrize("args, message", [
    (["backup"], "Name the folder"),
    (["backup", "-o", "file"], "file is a file"),
    (["check", "--addresses", "1-2", "--label", "x"], "--label is for one meter"),
    (["clock", "sync", "--addresses", "1-2", "--clear-archives"], "is for one meter"),
    (["check", "a.ini", "--addresses", "1"], "either"),
    (["clock", "--addresses", "3-1"], "from 0 to 255"),
])
def test_bad_usage_is_refused(meterconf, tmp_path, args, message):
    (tmp_path / "file").write_text("kept")
    assert message in meterconf("--demo", *args, code=2).err


def test_a_bus_without_the_cards_meter_is_another_site(bus):
    bus.control("clock=2026-01-15 12:00:00")
    bus.client("site", "set", "Школа", "serial=1400125")
    sync = bus.client.with_options("clock", "sync", "--site", "Школа", "--json", "--yes",
                                   "--confirm", "1400123,1400124,1400125")
    result = sync("--addresses", "1-2", code=2)
    assert by_address(result) == {1: None, 2: None} and "another site" in result.err
    assert bus.client("history", "--json").json == []
    assert by_address(sync("--addresses", "2-3"), lambda document: document["outcome"]) == {
        2: "verified", 3: "verified"}


def test_a_card_gives_the_zone_and_stops_no_neighbour(bus):
    bus.client("site", "set", "Школа", "serial=1400124", "model=tsrv-043", "tz=+06:00")
    clock = bus.client.with_options("clock", "--addresses", "1-2", "--json")

    def hours(document):
        return round(document["offset_s"] / 3600), "+06:00" in document["zone"]

    assert by_address(clock(), hours) == {1: (0, False), 2: (-6, True)}
    assert by_address(clock("--site", "Школа"), hours) == {1: (-6, True), 2: (-6, True)}
