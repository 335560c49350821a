"""The console on a bus of several meters."""

import pytest

from test_console import stage_setpoint


@pytest.fixture
def console(launch, simulate):
    bus = simulate("tsrv-043@1", "tsrv-043@2", "tsr-010@3", "--baud", 4800)
    terminal = launch("--port", bus.port, "--baud", 4800, "--address", 1)
    terminal.expect("1400123", r"t1 +\d+\.\d+")
    return terminal


def search(console, addresses):
    console.press("b")
    console.expect("Search the bus")
    console.press(addresses, "Enter")


def test_it_lists_the_bus_and_switches_between_meters(console):
    search(console, "1-3")
    console.expect(r"● #1 +TSRV-043 +1400123 +\S+ s.* none.*\n.*  #2 +TSRV-043 +1400124.*\n"
                   r".*  #3 +TSR-010 +104217", "4800 8N1 rtu")
    console.press("Down", "Enter")
    console.expect(r"1400124.*#2", r"t1 +\d+\.\d+")
    console.press("b")
    console.expect("● #2")
    console.press("Down", "Enter")
    console.expect(r"\A *TSR-010 .*#3")
    console.press("b")
    console.expect("● #3")
    console.press("Home", "Enter")
    console.expect(r"1400123.*#1")


def test_staged_edits_outlive_a_search_and_a_switch(console):
    stage_setpoint(console)
    search(console, "1-2")
    console.expect("#2 +TSRV-043", "1 staged")
    console.press("Down", "Enter")
    console.expect("№1400124", "1 staged change is kept until you return to TSRV-043 1400123")
    assert "staged" not in console.lines()[0]
    console.press("b")
    console.expect("#1 +TSRV-043", "● #2")
    console.press("Home", "Enter")
    console.expect("№1400123.*1 staged")
    console.press("F2")
    console.expect("Nothing has been written yet", "1400123")


def test_a_stopped_search_lists_what_it_found(console):
    search(console, "1-x")
    console.expect("Give addresses from 0 to 255")
    console.press("Ctrl-U", "1-247", "Enter")
    console.expect("Found so far: 2")
    console.press("Esc")
    console.expect("● #1", "#2", "there may be more")


def test_meters_are_listed_and_can_be_chosen_while_the_search_goes_on(launch, simulate):
    bus = simulate("tsrv-043@1", "tsrv-043@3", "--baud", 2400)
    console = launch("--port", bus.port)
    console.expect("1400123", "2400 8N1 #1")
    search(console, "1-247")
    console.expect(r"▸● #1 .*\n.*  #3 +TSRV-043", "Trying 2400 8N1")
    console.press("Down", "Enter")
    console.expect(r"1400124.*#3")


def test_the_console_names_a_collision_and_goes_on_when_one_meter_is_moved(launch, simulate):
    bus = simulate("tsrv-043", "tsrv-043:rs232")
    console = launch("--port", bus.port, "--baud", 4800, "--model", "tsrv-043")
    console.expect("likely a\\s+collision", "Looking for a meter")
    bus.control("rs485.address=2")
    console.expect(r"140012\d")


def test_a_remembered_bus_is_synced_checked_and_backed_up(launch, simulate, tmp_path):
    bus = simulate("tsrv-043@1", "tsrv-043:faulty@2", "tsrv-043@3")
    bus.client("scan", "--addresses", "1-3", "--baud", 4800, "--model", "tsrv-043")
    bus.control("clock@2=2026-01-15 12:00:00", "baud@3=2400")
    console = launch("--port", bus.port, "--address", 1, "--timeout", 400)
    console.expect("№1400123")
    console.press("b")
    console.expect(r"#2 +TSRV-043 +1400124 .* ✗ \d", "#3 +TSRV-043 .* no answer", "F5 Reread")

    console.press("k")
    console.expect("With no error: 1. With errors: 1. Not checked: 1.")
    console.press("Enter", "c")
    console.expect("Enter syncs 2 clocks", "over 30 minutes", "Tab Who and why")
    console.press("Tab")
    console.expect("Both go into the history")
    console.press("Петров", "Tab", "осмотр", "Enter")
    console.expect("Engineer: Петров +Reason: осмотр")
    console.press("Enter")
    console.expect("type these: 1400124")
    console.press("Enter")
    console.expect("now right: 1 of 3", "1400124 was not typed", "verified")
    assert [(row["serial"], row["engineer"], row["reason"])
            for row in bus.client("history", "--json").json] == [("1400123", "Петров", "осмотр")]

    console.press("Enter", "B")
    console.expect(r"\[x\] Hourly", "in all")
    console.press("Down", "Down", "Space", "Enter", "all", "Enter")
    console.expect("Files written: 8. The backup is not complete")
    assert len(list((tmp_path / "all").iterdir())) == 8
    assert not list((tmp_path / "all").glob("*hourly*"))


def test_the_list_keeps_no_good_word_for_a_meter_that_a_job_has_lost(launch, simulate):
    bus = simulate("tsrv-043@1", "tsrv-043@2", "tsrv-043@3")
    bus.client("scan", "--addresses", "1-3", "--baud", 4800, "--model", "tsrv-043")
    console = launch("--port", bus.port, "--address", 1, "--timeout", 400)
    console.expect("№1400123")
    console.press("b")
    console.expect("1400124 .* none", "1400125 .* none", "F5 Reread")
    bus.control("serial_number@2=1400999", "baud@3=2400")
    console.press("B")
    console.expect("in all")
    console.press("Esc")
    console.expect("1400124 +— +—", "1400125 +— +no answer")


def test_a_backup_of_one_meter_tells_its_time_first(launch, tmp_path):
    (tmp_path / "file").write_text("kept")
    console = launch("--demo=ersv")
    console.expect(r"№\d+")
    console.press("B")
    console.expect(r"\[x\] Settings", "That takes about")
    console.press("Enter", "file", "Enter")
    console.expect("file is a file")
    console.press("Ctrl-U", "Enter")
    console.expect("Files written: 1.")
    assert len(list((tmp_path / "backup").glob("ersv-*.ini"))) == 1
