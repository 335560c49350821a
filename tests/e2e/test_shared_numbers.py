"""Meters that have one serial number, from the factory or because it was written to one of them."""

import pytest

from test_identity import LIMIT, history

LONG = "ж" * 78


def meter_with(simulate, number):
    return simulate("tsrv-043", "--level", "setup", "--set", f"serial_number={number}").client


def renumber(client, number, *options, code=0):
    return client("set", f"serial_number={number}", "--yes", *options, code=code)


@pytest.fixture
def twins(simulate):
    a, b = meter_with(simulate, 7), meter_with(simulate, 7)
    a("set", f"{LIMIT}=120", "--yes", "--label", "A")
    b("set", f"{LIMIT}=120", "--yes", "--label", "B")
    return a, b


def test_with_its_label_forgotten_a_meter_takes_nothing_of_its_twins(twins):
    a, b = twins
    a("dump", "-o", "a.ini", "--label", "A")
    assert "Give its label: A, B." in b("undo", "--yes", code=2).err
    assert "taken for another" in b("apply", "a.ini", "--yes").err
    assert a("undo", "--yes", "--label", "A", "--json").json[0]["new"] == 150


def test_the_console_asks_which_twin_it_is(twins, launch, meterconf):
    console = launch(*twins[1].options)
    console.expect("Press n to say which")
    console.press("n")
    console.expect("Names used before: A, B")
    console.press("B", "Enter")
    console.expect(r"№7 \(B\)")
    console.press("z")
    console.expect("reverses set 2")


def test_long_labels_that_begin_alike_keep_meters_apart(simulate, meterconf):
    client = meter_with(simulate, 7)
    for value in range(3):
        client("set", f"{LIMIT}={120 + value}", "--yes", "--label", f"{LONG}{value}")
    assert len(set(history(meterconf, "serial"))) == 3
    assert history(meterconf, "new", options=("--meter", f"{LONG}2")) == [(122,)]


def test_labels_in_another_letter_case_share_no_snapshot_as_they_share_no_history(meterconf):
    meterconf("--demo=trim", "--label", "A", "dump", "-o", "a.ini")
    assert "another meter" in meterconf("--demo=trim", "--label", "a", "apply", "a.ini").err


@pytest.mark.parametrize("number", [0, 8])
def test_a_meter_that_is_given_a_known_number_takes_nothing_with_it(simulate, number):
    old, new = meter_with(simulate, 7), meter_with(simulate, number)
    old("set", f"{LIMIT}=120", "--yes")
    old("dump", "-o", "old.ini")
    assert "--label 7" in renumber(new, 7, code=2).err
    renumber(new, 7, "--label", "new")
    assert "nothing to undo" in new("undo", "--yes", "--label", "new", code=2).err
    assert "another meter, 7" in new("apply", "old.ini", "--yes", "--label", "new").err
    assert "Give its label: new, 7." in old("undo", "--yes", code=2).err
    assert old("undo", "--yes", "--label", 7, "--json").json[0]["new"] == 150


def test_a_number_is_known_by_its_saved_records_alone(simulate):
    meter_with(simulate, 7)("archive", "hourly", "--last", 1)
    assert "known already" in renumber(meter_with(simulate, 8), 7, code=2).err


def test_a_meter_gets_its_own_number_back(simulate):
    client = meter_with(simulate, 7)
    client("set", f"{LIMIT}=120", "--yes")
    renumber(client, 77)
    renumber(client, 7)
    assert client("undo", 1, "--yes", "--json").json[0]["new"] == 150


def test_a_meter_that_has_lost_its_number_is_told_to_be_the_same(simulate):
    meter = simulate("tsrv-043", "--level", "setup")
    meter.client("set", f"{LIMIT}=120", "--yes")
    meter.control("serial_number=0")
    renumber(meter.client, 1400123, "--label", 1400123)
    assert meter.client("undo", 1, "--yes", "--json").json[0]["new"] == 150
