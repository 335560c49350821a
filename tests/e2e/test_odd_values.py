"""Values and labels that the descriptors and the file formats do not expect."""

import pytest


def test_undo_puts_back_a_value_outside_the_known_range_once_confirmed(simulate):
    client = simulate("tsrv-010m", "--set", "summer_mode.allowed=3").client
    client = client.with_options("--model", "tsrv-010m")
    serial = client.values("serial_number")["serial_number"]
    client("set", "summer_mode.allowed=0", "--yes")
    client("set", "summer_mode.allowed=3", "--yes", code=2)
    assert "outside the known range" in client("undo", "--yes", code=2).err
    assert client.values("summer_mode.allowed") == {"summer_mode.allowed": 0}
    result = client("undo", "--yes", "--confirm", serial)
    assert "held this value before" in result.out + result.err
    assert client.values("summer_mode.allowed") == {"summer_mode.allowed": 3}


@pytest.mark.parametrize("label", ["Печь\n2", "Печь 2\r", "\x1b[2JПечь", "a\x9bb", "\udccf\udce5"])
def test_a_label_that_is_not_one_line_of_text_is_refused(meterconf, tmp_path, label):
    result = meterconf("--demo=trim", "--label", label, "dump", "-o", "unit.ini", code=2)
    assert "one line of plain text" in result.err
    assert "\x1b" not in result.err and "\x9b" not in result.err
    assert not (tmp_path / "unit.ini").exists()


def test_a_label_that_would_be_cut_short_is_refused(meterconf):
    meterconf("--demo=trim", "--label", "ж" * 79 + "1", "dump")
    assert "159 bytes" in meterconf("--demo=trim", "--label", "ж" * 80 + "1", "dump", code=2).err


@pytest.mark.parametrize("label", ['Печь "2"; #1', "it's \\ [a] = b", " both \"' ", "«Печь»"])
def test_any_other_label_survives_a_snapshot(meterconf, label):
    unit = meterconf.with_options("--demo=trim", "--label", label)
    unit("dump", "-o", "unit.ini")
    assert "another meter" not in unit("apply", "unit.ini", "--yes").err
