"""An interrupted undo that is run again is finished, and no earlier set is touched."""

import signal

import pytest

from adapter import Adapter, is_write
from test_identity import ROUTE

FIRST, SECOND, THIRD = "t1.upper_setpoint", "t2.upper_setpoint", "flow1.pulse_weight"


@pytest.fixture
def meter(simulate):
    return simulate("tsrv-043", "--listen", "raw", "--set", f"{THIRD}=10")


@pytest.fixture
def adapter(meter, tmp_path):
    adapter = Adapter(tmp_path / "adapter")
    adapter.plug(meter)
    yield adapter
    adapter.unplug()


@pytest.fixture
def client(meterconf, adapter):
    return meterconf.with_options("--port", adapter.port, *ROUTE, "--yes")


def interrupt_undo(meter, adapter, client, how, *operands):
    """At its first write, which the meter has taken."""
    def strike(request):
        if is_write(request) and how:
            process.send_signal(how)
        return is_write(request) and how != signal.SIGINT

    adapter.after_request = strike
    process = client.start("undo", *operands)
    assert client.finish(process, code=None).code != 0
    adapter.after_request = lambda request: False
    adapter.plug(meter)


@pytest.mark.parametrize("how", [None, signal.SIGKILL, signal.SIGINT])
@pytest.mark.parametrize("more", [(), (f"{THIRD}=25",)])
def test_the_second_run_finishes_the_first_and_stops(meter, adapter, client, how, more):
    client("set", f"{FIRST}=120")
    client("set", f"{SECOND}=130", *more)
    interrupt_undo(meter, adapter, client, how)
    client("get", FIRST)
    assert "finishes the interrupted undo of set 2" in client("undo").err
    assert client.values(FIRST, SECOND, THIRD) == {FIRST: 120, SECOND: 150, THIRD: 10}
    assert "reverses set 1" in client("undo").err
    assert client.values(FIRST) == {FIRST: 150}


@pytest.mark.parametrize("again", [(), (1,)])
def test_an_undo_by_number_is_finished_and_spares_the_later_set(meter, adapter, client, again):
    client("set", f"{FIRST}=120")
    client("set", f"{SECOND}=130")
    interrupt_undo(meter, adapter, client, None, 1)
    assert [row["outcome"] for row in client("undo", *again, "--json").json] == ["unchanged"]
    assert client.values(FIRST, SECOND) == {FIRST: 150, SECOND: 130}


def test_finishing_does_not_count_for_an_earlier_set_of_the_same_values(meter, adapter, client):
    for value in (120, 150, 120):
        client("set", f"{FIRST}={value}")
    interrupt_undo(meter, adapter, client, None)
    assert [client("undo", "--json").json[0]["new"] for _ in range(3)] == [150, 120, 150]


def test_the_console_finishes_it_and_then_steps_further(meter, adapter, client, launch):
    client("set", f"{FIRST}=120")
    client("set", f"{SECOND}=130")
    interrupt_undo(meter, adapter, client, None)
    console = launch("--port", adapter.port, *ROUTE)
    console.expect("1400123", r"t1 +\d+\.\d+")
    console.press("z")
    console.expect("finishes the interrupted undo of set 2")
    console.press("Enter")
    console.expect("Enter Close")
    console.press("Enter")
    console.expect_gone("Enter Close")
    console.press("z")
    console.expect("reverses set 1")
