"""clock, clock sync and run, against simulated meters on a pty."""

import re
from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest

from test_cli_write import Dialogue

SERIAL = "1400123"
ZONE = "Asia/Yekaterinburg"
CLOCK_WRITE = re.compile(r"> 01 10 80 04 00 02 04 ((?:\w\w ){4})")


@pytest.fixture
def meter(simulate):
    return simulate("tsrv-043")


@pytest.fixture
def client(meter):
    return meter.client.with_options("--baud", 4800)


def history(client):
    return [(row["name"], row["outcome"], row["note"]) for row in client("history", "--json").json
            if row["set_id"]]


def test_noon_in_any_zone_is_sent_and_shown_as_noon(client, meter, tmp_path):
    trace, env = tmp_path / "trace", {"TZ": ZONE}
    meter.control("clock=2026-01-15 12:10:00")
    client("set", "clock=2026-01-15 12:00:00", "--yes", "--trace", trace, env=env)
    assert CLOCK_WRITE.findall(trace.read_text()) == ["69 68 D6 C0 "]  # 1768478400
    assert client("clock", "--json", env=env).json["meter"].startswith("2026-01-15T12:00")


@pytest.mark.parametrize("options, host", [
    ([], {"TZ": ZONE}), (["--tz", ZONE], {"TZ": "EST5EDT"}),
    (["--tz=+05:00"], {})])
def test_a_sync_sends_the_wall_clock_of_the_zone(client, tmp_path, options, host):
    def wall_clock():
        return datetime.now(ZoneInfo(ZONE)).replace(tzinfo=timezone.utc).timestamp()

    sync = client.with_options("clock", "sync", "--yes", "--json", *options)
    assert "UTC+05:00" in sync(env=host, code=2).err
    start = wall_clock()
    result = sync("--confirm", SERIAL, "--trace", tmp_path / "trace", env=host).json
    [sent] = CLOCK_WRITE.findall((tmp_path / "trace").read_text())
    assert start <= int(sent.replace(" ", ""), 16) <= wall_clock()
    assert result["outcome"] == "verified"
    assert abs(result["offset_s"]) <= 1 + result["uncertainty_s"]


def test_the_offset_is_meter_minus_host(client):
    result = client("clock", "--json", "--tz", "+01:00").json
    assert result["offset_s"] == pytest.approx(4 - 3600, abs=0.1 + result["uncertainty_s"])
    gap = datetime.fromisoformat(result["host"]) - datetime.fromisoformat(result["meter"])
    assert abs(gap - timedelta(seconds=3596)) <= timedelta(seconds=2)


def test_nothing_is_sent_without_a_known_zone_and_consent(client):
    assert "Asia/Ekat" in client("clock", "sync", "--yes", "--tz", "Asia/Ekat", code=2).err
    client("clock", "sync", code=2)
    client("clock", "synk", "--yes", code=2)
    client("clock", "sync", "--yes", "--read-only", code=2)
    assert client("clock", "sync", "--dry-run", "--json").json["outcome"] == "planned"
    client("set", "clock=2030-01-01", "--yes", code=2)
    assert "reset-totals" in client("run", "reset", "--yes", code=2).err
    assert "monthly archives" in client("run", "clear-archives", "--yes", code=2).err
    client("run", "clear-archives", "--yes", "--confirm", "1400124", code=2)
    client("run", "display-off", "-1", "--yes", code=2)
    assert history(client) == []


def test_an_ignored_sync_is_a_mismatch(client, meter):
    meter.control("ignore=clock")
    assert client("clock", "sync", "--yes", "--json", code=5).json["outcome"] == "mismatch"


def test_only_no_backup_clears_the_archives_unsaved_and_the_history_says_so(client, tmp_path):
    client("run", "clear-archives", "--yes", "--confirm", SERIAL, "--no-backup",
           "--trace", tmp_path / "trace")
    assert (tmp_path / "trace").read_text().count("> 01 06 00 98 00 01") == 1
    assert history(client) == [("clear-archives", "verified", "Saving first was waived.")]
    assert not list(tmp_path.glob("state/meterconf/*.ini"))


def test_a_terminal_tells_the_time_and_saves_first(client, meter, tmp_path):
    meter.control("hourly:count=20")
    dialogue = Dialogue(client, "run", "reset-totals")
    review = dialogue.expect(f"type {SERIAL}:")
    assert "accumulated volumes" in review and "in all." in review
    dialogue.type(f"{SERIAL}\n")
    dialogue.expect("flow1.volume")
    client.finish(dialogue.process)
    assert "were saved" in history(client)[0][2]
    assert len(list(tmp_path.glob(f"state/meterconf/tsrv-043-{SERIAL}-*.ini"))) == 1


def test_a_link_reset_is_followed(simulate):
    client = simulate("tsrv-043@9", "--baud", 2400).client
    [row] = client("run", "reset-link", "--baud", 2400, "--address", 9, "--yes", "--json").json
    assert row["outcome"] == "verified" and "address 1, 4800" in row["note"]


def test_the_console_syncs_and_runs_a_command(launch, meter, client):
    console = launch("--port", meter.port, "--baud", 4800)
    console.expect(SERIAL, r"t1 +\d+\.\d+")
    console.press("c")
    console.expect(r"Difference +\+\d\.\d s")
    console.press("F2")
    console.expect("planned")
    console.press("Enter")
    console.expect("Outcome", "✓ verified")
    console.press("Enter", "x", "Enter")
    console.expect("Enter runs the command")
    console.press("Enter", "1400124", "Enter")
    console.expect("That is not")
    console.press("Backspace", "3", "Tab", "Right")
    console.expect("Save nothing")
    console.press("Tab", "Enter")
    console.expect("✓ verified", "waived")
    assert [row[:2] for row in history(client)] == [("clock", "verified"),
                                                    ("clear-archives", "verified")]


@pytest.mark.parametrize("model", ["ivk-102", "tsr-010", "tsrv-010m", "vist-hc", "trim"])
def test_the_console_syncs_every_other_clock(launch, simulate, model):
    meter = simulate(model)
    # A zone where it is 20 past, so that the sync crosses no hour.
    now = datetime.now(timezone.utc)
    minutes = (20 - now.minute) % 60
    meter.control(f"clock={now + timedelta(hours=1, minutes=minutes, seconds=-200):%F %T}")
    console = launch("--port", meter.port, "--model", model, "--tz", f"+01:{minutes:02}",
                     env={"METERCONF_PASSWORD": "123456"})
    console.expect(r"[34] min slow")
    console.press("c")
    console.expect(r"Difference +-3 min")
    console.press("F2")
    console.expect("planned")
    console.press("Enter")
    console.expect("Outcome", "✓ verified")


def test_a_meter_with_no_clock_says_so(meterconf):
    assert "no clock" in meterconf("--demo=ersv", "clock", "sync", "--yes", code=2).err


@pytest.mark.parametrize("model, serial, kept", [
    ("tsrv-043", SERIAL, ["hourly", "daily", "monthly", "journal"]),
    ("ivk-102", "1200457", ["minute", "hourly", "hourly-minutes", "daily", "monthly", "journal"])])
def test_the_console_saves_a_snapshot_and_every_archive_before_clearing(
        launch, simulate, meterconf, tmp_path, model, serial, kept):
    meter = simulate(model)
    meter.control(*(f"{name}:count=20" for name in kept))
    console = launch("--port", meter.port, "--model", model)
    console.expect(serial, "No active alarms")
    console.press("x")
    console.expect("▸Clear the archives")
    console.press("Enter")
    console.expect("lost for good", "Enter runs the command")
    console.press("Enter", serial, "Enter")
    console.expect("Outcome", "✓ verified", "were saved first")
    for name in kept:
        saved = meterconf("archive", name, "--meter", serial, "--json").json
        assert 20 <= len(saved) <= 22  # the meter records on while the test runs
    [snapshot] = tmp_path.glob(f"state/meterconf/{model}-{serial}-*.ini")
    assert "flow1.pulse_weight" in snapshot.read_text()
    console.expect(r"Daily: 2\d of 2\d saved")
    console.press("Enter")
    console.expect("▸Clear the archives")
    console.press("Esc")
    console.expect("┌ Pages")
    console.press("a")
    console.expect("Enter shows the saved records")
    console.press("Enter")
    console.expect(f"as saved from {serial}", r"▸ \d{4}-")


def test_a_commands_secret_value_is_shown_nowhere(simulate):
    client = simulate("trim").client.with_options("--model", "trim")
    results = [client("run", "set-calibration-password", 54321, "--yes"), client("history")]
    assert all("verified" in result.out and "54321" not in result.out + result.err
               for result in results)
