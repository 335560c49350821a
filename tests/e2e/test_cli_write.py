"""`set` and `history`: the guarded write, as the command line shows it."""

import os
import pty
import re
import select
import signal
import socket

import pytest

from adapter import Adapter
from conftest import PATIENCE_S

WRITE_FRAME = re.compile(r"> \w\w (?:05|06|0F|10) .*")
PT500, PT1000 = 2, 4


@pytest.fixture
def meter(simulate):
    return simulate("tsrv-043", "--level", "service", "--set", f"t1.sensor_type={PT500}",
                    "--set", "t1.use=1", "--set", "t1.lower_setpoint=1",
                    "--set", "serial_number=1400123")


@pytest.fixture
def client(meter):
    return meter.client.with_options("--trace", "trace")


@pytest.fixture
def writes(tmp_path):
    """The write frames in the trace of the client's last command."""
    def read():
        trace = (tmp_path / "trace").read_text()
        assert "> 01 " in trace
        return WRITE_FRAME.findall(trace)
    return read


def summary(rows):
    return {row["name"]: (row["old"], row["new"], row["read_back"], row["outcome"]) for row in rows}


def outcomes(rows):
    return [row["outcome"] for row in rows]


def test_a_sensor_type_and_a_setpoint_are_verified(client, writes):
    rows = client("set", "t1.sensor_type=pt1000", "449193=5,1", "--yes", "--json").json
    assert summary(rows) == {"t1.sensor_type": (PT500, PT1000, PT1000, "verified"),
                             "t1.lower_setpoint": (1, 5.1, 5.1, "verified")}
    assert {row["ref"] for row in rows} == {"400013", "449193"}
    assert len(writes()) == 2
    assert client.values("t1.sensor_type", "t1.lower_setpoint") == {
        "t1.sensor_type": PT1000, "t1.lower_setpoint": 5.1}


def test_the_outcome_is_shown_in_words(client):
    assert client("set", "t1.use=воздух", "-y").out.split() == [
        "t1.use", "Water", "→", "Air", "verified"]


def test_the_same_value_is_not_written(client, writes):
    assert outcomes(client("set", "t1.sensor_type=Pt500", "--json").json) == ["unchanged"]
    assert writes() == []


def test_an_ignored_write_is_a_mismatch(meter, client):
    meter.control("ignore=t1.sensor_type")
    expected = {"t1.sensor_type": (PT500, PT1000, PT500, "mismatch")}
    assert summary(client("set", "t1.sensor_type=4", "--yes", "--json", code=5).json) == expected
    assert summary(client("history", "--json").json) == expected
    with open("/dev/full", "w") as full:
        client("set", "t1.sensor_type=4", "--yes", stdout=full, code=5)


@pytest.mark.parametrize("assignment, advice", [
    ("t1.upper_setpoint=nan", "0…180"),
    ("t1.upper_setpoint=inf", "0…180"),
    ("t1.upper_setpoint=12abc", 'unit "abc" is unknown'),
    ("t1.upper_setpoint=", "0…180"),
    ("t1.upper_setpoint=180.5", "0…180"),
    ("t1.lower_setpoint=-5", "0…180"),
    ("archive.contract_hour=1.5", "0…23"),
    ("t2.sensor_type=6", "Pt1000"),
    ("t2.sensor_type=Pt200", "Pt1000"),
    ("t1.gain_500=0.01", "Setup"),
    ("t1.value=20", "t1.value"),
    ("t1.sensor_type=0", "t1.sensor_type"),
    ("t1.sensortype=0", "t1.sensor_type"),
    ("416420=0", "system1.template"),
    ("t*.on_fault=0", "t5.on_fault"),
    ("400153=1", "clear-archives"),
])
def test_one_bad_value_stops_the_whole_set(client, writes, assignment, advice):
    assert advice in client("set", "t1.sensor_type=4", assignment, "--yes", code=2).err
    assert writes() == []
    assert client("history", "--json").json == []


def test_work_mode_names_the_mode_that_is_needed(meter, client, writes):
    meter.control("level=work")
    assert "Service" in client("set", "t1.sensor_type=4", "--yes", code=2).err
    assert writes() == []


def test_a_value_is_checked_against_the_state_that_the_set_produces(client):
    rows = client("set", "t1.lower_setpoint=-20", "t1.use=Air", "--yes", "--json").json
    assert [(row["name"], row["outcome"]) for row in rows] == [
        ("t1.use", "verified"), ("t1.lower_setpoint", "verified")]


def test_a_part_of_a_register_leaves_its_neighbours(client):
    before = client.values("system1.template", "system1.*_mass", "system1.*_enthalpy")
    client("set", "system1.supply_mass=M5", "--yes")
    assert before["system1.supply_mass"] != 4
    assert client.values(*before) == {**before, "system1.supply_mass": 4}


@pytest.mark.parametrize("options, code, outcome", [
    (["--dry-run"], 0, ["planned"]),
    (["--dry-run", "--yes"], 0, ["planned"]),
    ([], 2, ["not-attempted"]),
])
def test_nothing_is_written_in_a_dry_run_or_without_consent(client, writes, options, code, outcome):
    rows = client("set", "t1.sensor_type=4", "--json", *options, code=code).json
    assert outcomes(rows) == outcome
    assert writes() == []
    assert client("history", "--json").json == []


def test_read_only_refuses(client, writes):
    assert "read-only" in client("set", "t1.sensor_type=4", "--yes", "--read-only", code=2).err
    assert writes() == []


def test_nothing_is_written_if_the_intent_cannot_be_recorded(client, writes, tmp_path):
    (tmp_path / "state").write_text("a file where the folder should be")
    client("set", "t1.sensor_type=4", "--yes", code=6)
    assert writes() == []
    assert client.values("t1.sensor_type") == {"t1.sensor_type": PT500}


@pytest.mark.long
def test_a_new_address_and_rate_are_followed(client):
    rows = client("set", "rs485.address=17", "rs485.baud=1", "t1.sensor_type=4", "--yes",
                  "--json").json
    assert outcomes(rows) == ["verified"] * 3
    assert rows[0]["name"] == "t1.sensor_type"
    [found] = client("scan", "--json").json
    assert (found["address"], found["baud"]) == (17, 2400)


def test_an_address_that_is_taken_is_refused(simulate):
    bus = simulate("tsrv-043@1", "tsrv-043@2")
    first = bus.client.with_options("--address", 1)
    first("set", "rs485.address=2", "--yes", code=2)
    assert first.values("rs485.address") == {"rs485.address": 1}


def test_history_lists_writes_oldest_first_with_no_port(meter, client, meterconf):
    client("set", "t1.sensor_type=4", "t1.lower_setpoint=0.1", "--yes")
    client("set", "t1.sensor_type=0", "--yes")
    meter.stop()
    rows = meterconf("history", "--json").json
    assert [row["new"] for row in rows if row["ref"] == "400013"] == [PT1000, 0]
    assert rows[0]["set_id"] == rows[1]["set_id"] < rows[2]["set_id"]
    assert {(row["model"], row["serial"]) for row in rows} == {("tsrv-043", "1400123")}
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d", rows[0]["time"])
    assert re.search(r"t1\.sensor_type +Pt1000 +→ +Pt100 +verified\n$", meterconf("history").out)
    assert meterconf("history", "--meter", "1400123", "--json").json == rows
    assert meterconf("history", "--meter", "7", "--json").json == []


def test_the_demo_leaves_the_history_alone(meterconf, tmp_path):
    assert "verified" in meterconf("--demo", "set", "t1.sensor_type=Pt1000", "--yes").out
    assert not (tmp_path / "state").exists()


def test_a_closed_pipe_does_not_cut_a_write_short(client):
    reader, writer = os.pipe()
    os.close(reader)
    client("set", "t1.sensor_type=4", "t1.lower_setpoint=7", "--yes", stdout=writer, stderr=writer,
           code=6)
    os.close(writer)
    assert outcomes(client("history", "--json").json) == ["verified"] * 2


class HeldWrite:
    """A `set` behind a gateway of ours, stopped when its write has reached the meter."""

    def __init__(self, meterconf, simulator):
        self.simulator, self.client = simulator, simulator.client
        with socket.create_server(("127.0.0.1", 0)) as gateway:
            gateway.settimeout(PATIENCE_S)
            self.process = meterconf.start(
                "set", "t1.sensor_type=5", "--yes", "--json", "--timeout", PATIENCE_S * 1000,
                "--port", f"raw://127.0.0.1:{gateway.getsockname()[1]}")
            self.near, _ = gateway.accept()
        self.far = socket.create_connection(("127.0.0.1", int(simulator.port.split(":")[2])))
        assert self.relay(stop_at=(0x06, 0x10))
        assert select.select([self.far], [], [], PATIENCE_S)[0]

    def relay(self, stop_at=()):
        """Passes bytes until a request with one of those functions (True), or a hang-up."""
        while True:
            source = select.select([self.near, self.far], [], [], PATIENCE_S)[0][0]
            data = source.recv(4096)
            if not data:
                return False
            (self.far if source is self.near else self.near).sendall(data)
            if source is self.near and data[1] in stop_at:
                return True

    def finish(self, code):
        self.near.close()
        self.far.close()
        return self.client.finish(self.process, code)


@pytest.fixture
def held(meterconf, simulate):
    return HeldWrite(meterconf, simulate("tsrv-043", "--listen", "raw"))


def test_an_interrupted_write_is_still_read_back(held):
    held.process.send_signal(signal.SIGINT)
    held.relay()
    assert outcomes(held.finish(code=130).json) == ["verified"]


def test_a_link_lost_during_a_write_is_exit_5(held):
    assert outcomes(held.finish(code=5).json) == ["unknown"]


def test_a_killed_write_is_unknown_until_the_next_connection(held, meterconf, tmp_path):
    held.process.kill()
    held.finish(code=-signal.SIGKILL)
    assert outcomes(held.client("history", "--json").json) == ["unknown"]
    # Behind the gateway the meter passed for real, so its simulated self settles nothing.
    assert "t1.sensor_type" not in held.client("get", "t1.use").err
    adapter = Adapter(tmp_path / "adapter")
    adapter.plug(held.simulator)
    try:
        assert "t1.sensor_type" in meterconf("--port", adapter.port, "get", "t1.use").err
    finally:
        adapter.unplug()
    assert outcomes(held.client("history", "--json").json) == ["verified"]


class Dialogue:
    """A command whose input and errors are on a terminal."""

    def __init__(self, client, *args):
        self.terminal, other_end = pty.openpty()
        self.process = client.start(*args, stdin=other_end, stderr=other_end)
        os.close(other_end)

    def expect(self, prompt):
        seen = b""
        while prompt.encode() not in seen:
            assert select.select([self.terminal], [], [], PATIENCE_S)[0], seen
            seen += os.read(self.terminal, 4096)
        return seen.decode(errors="replace")

    def type(self, keys):
        os.write(self.terminal, keys.encode())


@pytest.mark.parametrize("answer, code, value", [
    ("y\n", 0, PT1000), (" Да\n", 0, PT1000), ("\n", 2, PT500), ("yes, but\n", 2, PT500),
    ("\x04", 2, PT500),
])
def test_a_terminal_shows_the_review_and_asks(client, answer, code, value):
    dialogue = Dialogue(client, "set", "t1.sensor_type=4")
    assert re.search(r"1400123.*Pt500 +→ +Pt1000", dialogue.expect("[y/N]"), re.DOTALL)
    dialogue.type(answer)
    client.finish(dialogue.process, code)
    assert client.values("t1.sensor_type") == {"t1.sensor_type": value}


def test_a_terminal_shows_progress_and_wipes_it(client):
    dialogue = Dialogue(client, "set", "t1.sensor_type=4")
    assert re.search(r"4800[^\n]*\r +\rChanges", dialogue.expect("[y/N]"))
    dialogue.type("n\n")
    client.finish(dialogue.process, code=2)


def test_a_signal_at_the_question_writes_nothing(client, writes):
    dialogue = Dialogue(client, "set", "t1.sensor_type=4")
    dialogue.expect("[y/N]")
    dialogue.process.send_signal(signal.SIGINT)
    client.finish(dialogue.process, code=130)
    assert writes() == []


@pytest.fixture
def gauge(simulate, tmp_path):
    """A model of the user's own, with a writable total and a debug register."""
    path = tmp_path / "config" / "meterconf" / "devices" / "gauge.ini"
    path.parent.mkdir(parents=True)
    path.write_text("[model]\nformat = 1\nname = gauge\ntitle = Gauge\nident = GAUGE\n"
                    "[param volume]\nregister = 400001\nlabel = Volume\nlevel = work\n"
                    "tags = total\n"
                    "[param probe]\nregister = 400002\nlabel = Probe\nlevel = work\n"
                    "tags = expert\n")
    return simulate("gauge").client.with_options("--model", "gauge")


def test_a_total_needs_confirmation(gauge):
    assert "--confirm" in gauge("set", "volume=5", "--yes", code=2).err
    gauge("set", "volume=5", "--yes", "--confirm", "other", code=2)
    assert gauge.values("volume") == {"volume": 0}
    gauge("set", "volume=5", "--yes", "--confirm", "gauge", "--label", "Basement")
    assert [row["serial"] for row in gauge("history", "--json").json] == ["Basement"]

    dialogue = Dialogue(gauge, "set", "volume=6")
    dialogue.expect("type gauge:")
    dialogue.type("gauge\n")
    assert "verified" in gauge.finish(dialogue.process).out


def test_a_debug_register_needs_expert(gauge):
    assert "--expert" in gauge("set", "probe=1", "--yes", code=2).err
    assert "verified" in gauge("set", "probe=1", "--yes", "--expert").out
