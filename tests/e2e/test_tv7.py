"""The ТВ7, which is only read."""

import re


def test_a_change_at_the_keypad_shows_in_diff_and_nothing_can_be_written(meterconf, simulate):
    meter = simulate("tv7:ascii")
    client = meter.client.with_options("--model", "tv7", "--framing", "ascii")
    client("dump", "-o", "before.ini")
    meter.control("pipe1.pulse_weight=25")
    [row] = client("diff", "before.ini", "--json", code=1).json
    assert row["name"] == "pipe1.pulse_weight"
    assert "written" in client("clock", "sync", "--yes", code=2).err


def test_a_download_plays_back_from_its_trace(meterconf):
    command = "archive", "daily", "--last", 3, "--json"
    recorded = meterconf("--demo=tv7", "--read-only", "--trace", "t", *command).json
    assert len(recorded) == 3 and meterconf("--port", "replay://t", *command).json == recorded


def test_no_advice_is_to_sync_its_clock(meterconf):
    for command in "check", "handover":
        assert not re.search("clock sync|then sync", meterconf("--demo=tv7:mistakes", command,
                                                               code=1).out)


def test_its_first_screen_says_what_it_rests_on(launch):
    launch("--demo=tv7").expect("From public drivers, with no maker's document")
