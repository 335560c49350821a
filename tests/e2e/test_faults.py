"""A bad line, a pulled adapter and a failing laptop, as the real program meets them."""

import ctypes
import grp
import os
import resource
import signal
import sqlite3
import termios
from contextlib import closing

import pytest

from adapter import Adapter, is_write
from conftest import wait_for
from test_console import SETPOINT, go_to, review, stage_setpoint

ROUTE = ("--model", "tsrv-043", "--baud", 4800, "--address", 1)
LAST_HOURS = ("archive", "hourly", "--last", 2, "--json")
PR_CAPBSET_DROP, CAP_DAC_OVERRIDE = 24, 1


@pytest.fixture
def meter(simulate):
    return simulate("tsrv-043", "--listen", "raw")


@pytest.fixture
def adapter(meter, tmp_path):
    adapter = Adapter(tmp_path / "adapter")
    adapter.plug(meter)
    yield adapter
    adapter.unplug()


@pytest.fixture
def client(meterconf, adapter):
    return meterconf.with_options("--port", adapter.port, *ROUTE)


@pytest.fixture
def console(adapter, launch):
    terminal = launch("--port", adapter.port, *ROUTE)
    terminal.expect("1400123", r"t1 +\d+\.\d+")
    return terminal


@pytest.fixture
def database(tmp_path):
    return tmp_path / "state" / "meterconf" / "meterconf.db"


def history(meterconf):
    return [(row["name"], row["outcome"]) for row in meterconf("history", "--json").json]


def set_setpoint(client, value=5, **options):
    return client("set", f"{SETPOINT}={value}", "--yes", **options)


# The line


@pytest.mark.parametrize("spec, name, options", [
    ("tsrv-043", SETPOINT, ()),
    ("tsrv-043", SETPOINT, ("--listen", "tcp")),
    ("tsr-010", "t1.contract_value", ()),
    ("tsrv-010m:rs232", "t1.contract_value", ()),
    ("vist-hc", "system1.makeup_temperature", ()),
    ("trim", "control.setpoint", ()),
])
def test_a_meter_is_found_and_written_through_echo_noise_and_pieces(simulate, spec, name, options):
    meter = simulate(spec, *options)
    meter.control("line:kinds=stray-before,stray-after,pieces", "line:faults=0.5", "line:seed=3",
                  f"line:echo={'off' if options else 'on'}")
    rows = meter.client("set", f"{name}=9", "--yes", "--json",
                        env={"METERCONF_PASSWORD": "123456"}).json
    assert [(row["read_back"], row["outcome"]) for row in rows] == [(9, "verified")]


def test_a_hole_in_the_map_costs_only_its_own_value(meter, client):
    names = ("t1.*", "t2.*")
    rows = client("get", "--json", *names).json
    hole = next(row["ref"] for row in rows if row["name"] == "t2.sensor_type")
    meter.control(f"line:hole={hole}")
    result = client("get", "--json", *names, code=4)
    assert "t2.sensor_type" in result.err
    assert [row["name"] for row in result.json if row["value"] is None] == [
        row["name"] for row in rows if row["ref"] == hole or row["value"] is None]


def test_a_slow_gateway_only_takes_longer(simulate):
    meter = simulate("tsrv-043", "--listen", "raw")
    meter.control(f"{SETPOINT}=5", "line:delay=200-1400", "line:next=none,none,lost")
    assert meter.client.values(SETPOINT) == {SETPOINT: 5}


def test_endless_noise_ends_in_a_diagnosis(simulate):
    meter = simulate("tsrv-043", "--realtime")
    meter.control("line:jam=noise")
    assert "picking up noise" in meter.client("get", SETPOINT, *ROUTE, code=3).err


def test_frequent_stray_bytes_bring_a_hint_about_bias_resistors(meter, client):
    meter.control("line:kinds=stray-before,stray-after", "line:faults=1")
    assert "bias resistors" in client("get", "t*.*").err


def test_the_console_shows_the_lines_quality_and_marks_stale_values(meter, console):
    console.expect("100%")
    meter.control("line:next=corrupt,none,corrupt,none,corrupt")
    console.expect(r"\b[1-9]\d%")
    meter.control("line:kinds=corrupt", "line:faults=1")
    console.expect("NO REPLY", r"t1 .*stale")
    meter.control("line:faults=0")
    console.expect_gone("NO REPLY|stale")


def test_readings_are_stale_while_a_read_drags_on(meter, launch, tmp_path):
    console = launch("--port", meter.port, *ROUTE, "--timeout", 2000, "--trace", "trace")
    console.expect("1400123", r"t1 +\d+\.\d+")
    meter.control("line:kinds=lost", "line:faults=1")
    console.expect(r"t1 .*stale")
    assert (tmp_path / "trace").read_text().count("no reply") < 3


def test_the_console_names_another_master(meter, console):
    go_to(console, SETPOINT, "Lower setpoint")
    meter.control("line:jam=master")
    console.expect("Another master")


# The adapter


def test_a_write_that_is_cut_off_is_settled_by_the_next_connection(meter, adapter, client):
    adapter.after_request = is_write
    assert "unknown" in set_setpoint(client, code=5).out
    assert history(client) == [(SETPOINT, "unknown")]
    adapter.plug(meter)
    assert "It took effect" in client("get", SETPOINT).err
    assert history(client) == [(SETPOINT, "verified")]
    assert len(adapter.writes()) == 1


def test_the_console_settles_such_a_write_by_itself(meterconf, meter, adapter, console):
    stage_setpoint(console)
    review(console)
    adapter.after_request = is_write
    console.press("Enter")
    console.expect("unknown")
    console.press("Enter")
    console.expect("PORT LOST")
    adapter.plug(meter)
    console.expect("It took effect")
    assert history(meterconf) == [(SETPOINT, "verified")]
    assert len(adapter.writes()) == 1


def test_another_meter_gets_no_pending_write(meterconf, simulate, adapter, console):
    stage_setpoint(console)
    review(console)
    other = simulate("tsrv-043", "--listen", "raw", "--set", "serial_number=777")
    adapter.plug(other)
    console.press("Enter")
    console.expect("OTHER METER")
    assert adapter.writes() == []
    assert (SETPOINT, "verified") not in history(meterconf)


def test_a_port_in_use_names_its_holder_and_a_missing_one_is_gone(adapter, client, console):
    assert f"busy: meterconf (process {console.process.pid})" in client("get", code=3).err
    adapter.unplug()
    assert "is gone. Plug the adapter in" in client("get", code=3).err


def obey_permissions():
    """Root passes every permission check unless it gives this up."""
    ctypes.CDLL(None).prctl(PR_CAPBSET_DROP, CAP_DAC_OVERRIDE, 0, 0, 0)


def test_a_forbidden_port_names_its_group(adapter, client):
    os.chmod(adapter.port, 0)
    group = grp.getgrgid(os.stat(adapter.port).st_gid).gr_name
    message = client("get", code=3, preexec_fn=obey_permissions).err
    assert "no permission" in message and f"group {group}" in message and "sudo" in message


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_restores_the_port_and_leaves_the_old_file(adapter, client, tmp_path, number):
    folder = tmp_path / "out"
    folder.mkdir()
    (folder / "hourly.csv").write_text("last month")
    before = termios.tcgetattr(adapter.slave)
    during = []

    def interrupt(request):
        if sum(earlier[1] == 65 for earlier in adapter.requests) == 5:
            during.append(termios.tcgetattr(adapter.slave))
            process.send_signal(number)

    adapter.after_request = interrupt
    process = client.start("archive", "hourly", "-o", folder / "hourly.csv")
    client.finish(process, code=130)
    assert during[0] != before and termios.tcgetattr(adapter.slave) == before
    assert [path.read_text() for path in folder.iterdir()] == ["last month"]


# The laptop


@pytest.mark.long
def test_after_a_kill_at_any_request_the_history_has_all_that_reached_the_meter(meter, adapter,
                                                                                client):
    names = [SETPOINT, "t3.upper_setpoint", "rs485.reply_delay"]
    unknown = set()

    def kill(request):
        if len(adapter.requests) == count:
            process.kill()
            process.wait()
            return True

    for count in range(1, 100):
        old = client.values(*names)
        recorded = len(history(client))
        adapter.requests.clear()
        adapter.after_request = kill
        process = client.start("set", *(f"{name}={count + 60 * i}" for i, name in enumerate(names)),
                               "--yes")
        code = client.finish(process, code=None).code
        adapter.after_request = lambda request: False
        adapter.plug(meter)
        rows = dict(history(client)[recorded:])
        unknown |= {name for name in rows if rows[name] == "unknown"}
        changed = {name for name, value in client.values(*names).items() if value != old[name]}
        assert changed <= {name for name in rows if rows[name] in ("unknown", "verified")}
        assert changed == {name for name, outcome in history(client)[recorded:]
                           if outcome == "verified"}
        if code != -signal.SIGKILL:
            break
    assert code == 0 and unknown == set(names)


def fill_disk():
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))


@pytest.mark.parametrize("has_database", [False, True])
@pytest.mark.parametrize("trouble", [fill_disk, obey_permissions])
def test_with_no_room_or_a_read_only_home_only_reading_works(adapter, client, tmp_path, database,
                                                             trouble, has_database):
    database.parent.mkdir(parents=True)
    if has_database:
        set_setpoint(client, 3)
        adapter.requests.clear()
    if trouble is obey_permissions:
        for path in (*database.parent.iterdir(), database.parent):
            path.chmod(0o555)
    for command in (("set", f"{SETPOINT}=5"), ("run", "restart", "--expert"), ("clock", "sync")):
        message = client(*command, "--yes", code=6, preexec_fn=trouble).err
        assert "XDG_STATE_HOME" in message
    assert adapter.writes() == []
    rows = client("get", SETPOINT, "--json", preexec_fn=trouble).json
    assert rows[0]["value"] == (3 if has_database else 0)
    assert client("dump", preexec_fn=trouble).out
    assert len(client(*LAST_HOURS, code=6, preexec_fn=trouble).json) == 2
    assert len(client("history", "--json", preexec_fn=trouble).json) == has_database


@pytest.mark.parametrize("command", [("get", SETPOINT), ("history",), ("scan",),
                                     ("set", f"{SETPOINT}=5", "--yes")])
def test_a_damaged_database_is_set_aside_and_the_user_is_told(client, database, command):
    database.parent.mkdir(parents=True)
    database.write_bytes(b"not a database " * 500)
    assert "meterconf.db.damaged-1" in client(*command).err
    assert database.with_suffix(".db.damaged-1").read_bytes() == b"not a database " * 500


def test_a_newer_database_is_left_untouched(adapter, client, database):
    set_setpoint(client, 3)
    with closing(sqlite3.connect(database)) as connection:
        connection.execute("PRAGMA user_version = 999")
    before = database.read_bytes()
    assert "newer release" in set_setpoint(client, code=6).err
    assert client.values(SETPOINT) == {SETPOINT: 3}
    assert client("dump").out
    assert len(client(*LAST_HOURS, code=6).json) == 2
    assert database.read_bytes() == before and len(adapter.writes()) == 1


def test_the_console_writes_nothing_that_it_cannot_record(adapter, launch, tmp_path):
    (tmp_path / "file").touch()
    console = launch("--port", adapter.port, *ROUTE, env={"XDG_STATE_HOME": f"{tmp_path}/file"})
    console.expect("1400123", r"t1 +\d+\.\d+")
    stage_setpoint(console)
    review(console)
    console.press("Enter")
    console.expect("Nothing was written", "XDG_STATE_HOME", "● 1")
    assert adapter.writes() == []


def test_two_instances_share_one_history(meterconf, simulate):
    meters = [simulate("tsrv-043", "--set", f"serial_number={serial}") for serial in (11, 22)]
    for value in range(1, 6):
        processes = [meter.client.start("set", f"{SETPOINT}={value}", "--yes", *ROUTE)
                     for meter in meters]
        for process in processes:
            meterconf.finish(process)
    rows = meterconf("history", "--json").json
    assert len({row["set_id"] for row in rows}) == 10
    assert sorted((row["serial"], row["new"], row["outcome"]) for row in rows) == [
        (serial, value, "verified") for serial in ("11", "22") for value in range(1, 6)]


def test_a_dropped_session_still_reads_back_the_write_in_flight(meterconf, adapter, console):
    stage_setpoint(console)
    review(console)
    adapter.after_request = lambda request: is_write(request) and console.hang_up()
    console.press("Enter")
    wait_for(adapter.writes, "the write")
    meterconf.finish(console.process, code=130)
    assert history(meterconf) == [(SETPOINT, "verified")]
