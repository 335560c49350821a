"""The ВИС.Т-НС from the command line: recognition, its password, its clock and its archives."""

from datetime import datetime, timedelta

import pytest

PASSWORD = {"METERCONF_PASSWORD": "123456"}
MAKEUP = "system1.makeup_temperature"


@pytest.fixture
def connect(simulate):
    """connect("vist-hc:three") gives a simulator whose client skips the search."""

    def start(spec="vist-hc"):
        simulator = simulate(spec)
        simulator.client = simulator.client.with_options("--model", "vist-hc")
        return simulator

    return start


def write(client, *changes, code=0, env=PASSWORD):
    return client("set", "--yes", "--json", *changes, code=code, env=env)


def outcomes(result):
    return [row["outcome"] for row in result.json]


@pytest.mark.parametrize("args, framing", [
    (["vist-hc"], "rtu"), (["vist-hc:ascii"], "ascii"), (["vist-hc", "--listen", "tcp"], "tcp"),
])
def test_it_is_found_read_and_written_with_only_a_port(simulate, args, framing):
    client = simulate(*args).client
    [found] = client("scan", "--json").json
    assert (found["model"], found["ident"], found["framing"]) == (
        "vist-hc", "ВИС.Т-ТС HC-M-2.31", framing)
    values = client.values()
    assert values["system1.name"] == "Отопление"
    assert 70 < values["system1.t1.value"] < 72 and values["system1.heat"] > 1300
    assert values["system1.flow3.volume_flow"] is None
    assert not [name for name in values if name.startswith(("system2.", "system3."))]
    [row] = write(client, f"{MAKEUP}=7,5").json
    assert (row["old"], row["read_back"], row["outcome"]) == (5, 7.5, "verified")
    assert client.values("system1.t3.constant") == {"system1.t3.constant": 7.5}


def test_a_probable_meter_is_offered_and_accepted_with_model(simulate):
    simulator = simulate("vist-hc")
    simulator.control("device.type=Теплосчётчик", "device.firmware=7.1")
    client = simulator.client.with_options("--address", 1, "--baud", 9600, "--framing", "rtu")
    err = client("get", "serial_number", code=3).err
    assert "probably" in err and "Теплосчётчик 7.1" in err and "--model vist-hc" in err
    accepted = client("get", "serial_number", "--model", "vist-hc")
    assert "151207" in accepted.out and "Теплосчётчик 7.1" in accepted.err


def test_two_meters_have_their_own_serial_numbers(simulate):
    client = simulate("vist-hc@1", "vist-hc@2").client.with_options("--model", "vist-hc")
    assert client.with_options("--address", 2).values("serial_number") == {
        "serial_number": "151208"}


@pytest.mark.parametrize("args, value_sent", [
    (["vist-hc"], "01 06 01 00 03 20"),
    (["vist-hc:ascii"], b":010601000320".hex(" ").upper()),
    (["vist-hc", "--listen", "tcp"], "01 06 01 00 03 20"),
])
def test_the_password_is_left_nowhere(simulate, tmp_path, args, value_sent):
    client = simulate(*args).client.with_options("--model", "vist-hc")
    result = write(client, f"{MAKEUP}=8", "--trace", "trace.txt")
    client("dump", "-o", "snapshot.ini", env=PASSWORD)
    assert value_sent in (tmp_path / "trace.txt").read_text()
    kept = [path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()]
    for content in [*kept, result.out.encode(), result.err.encode()]:
        for form in "123456", "00 01 E2 40", "01E240", b"01E240".hex(" "):
            assert form.encode() not in content


def test_the_console_asks_again_after_a_wrong_password_and_never_shows_it(launch, simulate):
    console = launch("--port", simulate("vist-hc:three").port, "--model", "vist-hc")
    console.expect("Heat system 2 ─", "┘└─+┘$")
    console.press("/", "system2.makeup_temperature", "Enter", "8", "Enter")
    for password, outcome in ("654321", "did not accept the password"), ("123456", "✓ verified"):
        console.press("F2")
        console.expect("Nothing has been written yet")
        console.press("Enter")
        console.expect("needs its password")
        console.press(password, "Enter")
        console.expect(outcome, "Enter Close")
        console.press("Enter")
    console.resize(200, 150)
    console.press("t")
    console.expect("01 06 02 00 03 20")
    assert "E2 40" not in console.text() and b"123456" not in console.output


def test_the_overview_has_only_the_systems_of_the_unit(launch):
    console = launch("--demo=vist-hc", "--model", "vist-hc")
    console.expect("Heat system 1 ─", r"t1 +7\d\.\d\d °C")
    console.expect_gone("Heat system 2")


def test_a_wrong_password_is_tried_once_and_named(connect, tmp_path):
    client = connect("vist-hc:three").client
    result = write(client, f"{MAKEUP}=8", "system2.makeup_temperature=8", "--trace", "trace.txt",
                   code=4, env={"METERCONF_PASSWORD": "654321"})
    assert outcomes(result) == ["refused", "not-attempted"] and "password" in result.err
    assert (tmp_path / "trace.txt").read_text().count("> 01 06") == 1
    assert client.values(MAKEUP) == {MAKEUP: 5}


@pytest.mark.parametrize("env", [{}, {"METERCONF_PASSWORD": "secret"}])
def test_without_a_password_nothing_is_written(connect, env):
    client = connect().client
    result = write(client, f"{MAKEUP}=8", code=2, env=env)
    assert "password" in result.err and "secret" not in result.err
    assert client("history", "--json").json == []
    assert client.values(MAKEUP) == {MAKEUP: 5}


def test_the_demo_tells_its_password(meterconf):
    demo = meterconf.with_options("--demo=vist-hc")
    assert "123456" in write(demo, f"{MAKEUP}=8", code=2, env={}).err
    assert outcomes(write(demo, f"{MAKEUP}=8")) == ["verified"]


def test_with_no_single_constant_channel_a_write_is_unverifiable(connect):
    simulator = connect("vist-hc:three")
    simulator.control(f"system1.composition={0x563C1F17}")
    for name in MAKEUP, "system3.makeup_temperature":
        assert outcomes(write(simulator.client, f"{name}=8", code=7)) == ["unverifiable"]


def test_an_acknowledged_write_that_did_not_take_is_a_mismatch(connect):
    simulator = connect()
    simulator.control(f"ignore={MAKEUP}")
    assert outcomes(write(simulator.client, f"{MAKEUP}=8", code=5)) == ["mismatch"]


@pytest.mark.parametrize("change, cause", [
    (f"{MAKEUP}=20.01", "1…20"), ("system2.makeup_temperature=8", "does not have"),
    ("system1.t3.constant=8", "read-only"),
])
def test_what_cannot_be_written_is_refused_before_any_write(connect, change, cause):
    assert cause in write(connect().client, change, code=2).err


def test_the_check_finds_the_mistakes_and_passes_a_sound_meter(connect):
    assert connect("vist-hc:three").client("check", "--json").json == []
    client = connect("vist-hc:mistakes").client
    found = {row["id"] for row in client("check", "--json", code=1).json}
    assert {"system1.swapped.t1.t2", MAKEUP, "system1.min_temperature_difference"} <= found


def offset(client):
    return client("clock", "--json").json["offset_s"]


def test_the_clock_is_shifted_once(connect, tmp_path):
    client = connect().client
    synced = client("clock", "sync", "--yes", "--json", "--trace", "trace.txt", env=PASSWORD)
    assert synced.json["outcome"] == "verified" and abs(offset(client)) < 2
    assert (tmp_path / "trace.txt").read_text().count("> 01 06 00 02 FF F") == 1


def test_the_users_password_moves_the_clock_by_whole_hours_only(connect):
    client = connect("vist-hc:user").client
    client("clock", "sync", "--yes", "--confirm", "151207", "--no-backup", env=PASSWORD, code=5)
    assert 2 < offset(client) < 6
    assert "60 minutes" in client("clock", "sync", "--yes", code=4, env=PASSWORD).err


def test_each_system_has_its_own_archive_and_fields(connect):
    simulator = connect("vist-hc:three")
    simulator.control("system1.hourly:corrupt=3", "system1.hourly:fault=6")
    records = simulator.client("archive", "hourly", "--last", 130, "--json").json
    ends = [datetime.fromisoformat(record["end"]) for record in records]
    assert len(ends) == 130 and ends[-1] - ends[0] == timedelta(hours=129)
    marked = [record for record in records if record["status"] != "ok"]
    assert [record["status"] for record in marked] == ["fault", "corrupt"]
    assert marked[0]["t2.value"] is None and marked[0]["errors.text"] == "t2 open"
    assert marked[1]["heat.delta"] is None
    [third] = simulator.client("archive", "system3.hourly", "--last", 1, "--json").json
    assert third["t3.value"] is None and 65 < third["t1.value"] < 77
    assert records[-1]["t3.value"] == 5


def test_a_system_that_the_unit_lacks_has_no_archive(connect):
    assert "does not keep" in connect().client("archive", "system2.hourly", code=2).err


def test_a_second_visit_fetches_only_the_new_hours(connect, tmp_path):
    simulator = connect()
    simulator.control("system1.hourly:count=60")
    first = simulator.client("archive", "hourly", "--json").json
    simulator.control("wait=10800")
    second = simulator.client("archive", "hourly", "--json", "--trace", "trace.txt").json
    assert second[:len(first)] == first and len(second) - len(first) in (3, 4)
    assert (tmp_path / "trace.txt").read_text().count("> 01 14") < 15


def test_the_simulator_takes_an_order_for_a_makeup_temperature(simulate):
    meter = simulate("vist-hc")
    meter.control("system1.makeup_temperature=9")
    [row] = meter.client("get", "system1.makeup_temperature", "--model", "vist-hc", "--json").json
    assert row["value"] == 9
