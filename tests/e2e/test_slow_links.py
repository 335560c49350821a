"""Gateways and modems that are late, one reply behind, shared or hung up, with no --timeout."""

import pytest

from adapter import is_write
from conftest import wait_for
from gateway import HeartbeatModem, ModbusTcpGateway, TelnetGateway, after, with_crc
from gateway import gateway  # noqa: F401
from test_cli_write import Dialogue
from test_console import write_config

LIMITS = ("flow1.upper_mass_limit", "flow2.upper_mass_limit")
READ_SERIAL, READ_LIMIT, WRITE_LIMIT = 0x50, 0xB3, 0xB2
READ_SERIAL_RTU = bytes.fromhex("01 03 80 00 00 02")
GAUGE = """[model]
format = 1
name = gauge
title = Gauge
bauds = 9600
levels = work
""" + "".join(f"""
[param {name}]
register = {register}
type = {kind}
label = {name}
level = work
""" for name, register, kind in [("a", 400001, "u32"), ("b", 400201, "u32"),
                                 ("c", 400401, "float")])


def outcomes(result):
    return [(row["name"], row["old"], row["new"], row["outcome"]) for row in result.json]


class Site:
    """`client` goes through the gateway."""

    def __init__(self, meterconf, meter, line, *options):
        self.meter, self.line = meter, line
        self.options = ("--port", line.port, *options)
        self.client = meterconf.with_options(*self.options)

    def set(self, *changes, code=0):
        return outcomes(self.client("set", "--yes", "--json", *changes, code=code))

    def calm_down(self):
        self.line.delay_s = 0
        wait_for(lambda: self.line.under_way.empty() and not self.line.spell, "the last replies")


@pytest.fixture
def site(meterconf, simulate, gateway):  # noqa: F811
    def start(model, *orders, **options):
        meter = simulate(model, "--listen", "raw")
        meter.control(*orders)
        return Site(meterconf, meter, gateway(meter, **options), "--model", model, "--address", 1)

    return start


# A slow spell: replies take 0.5 s, but one takes 3 s and the next 6 s.


def has_code(code):
    return lambda request: request[2] == code


@pytest.fixture
def spell_at(site):
    def start(matches, *orders):
        place = site("tsrv-010m", f"{LIMITS[0]}=34", f"{LIMITS[1]}=4191.919", *orders, delay_s=0.5)
        place.line.at(matches, lambda: place.line.spell.extend([3, 6]))
        return place

    return start


def test_a_slow_spell_does_not_shift_the_values(spell_at):
    wanted = {"flow1.pulse_weight": 10, "flow1.pulse_quota": 60, "flow1.lower_mass_limit": 0.14,
              LIMITS[0]: 34}
    assert spell_at(has_code(READ_SERIAL)).client.values(*wanted) == wanted


@pytest.mark.long
def test_an_ignored_write_is_not_verified_by_a_late_reply(spell_at):
    place = spell_at(after(has_code(WRITE_LIMIT), has_code(READ_LIMIT)), f"ignore={LIMITS[1]}")
    assert place.set(*(f"{name}=4999" for name in LIMITS), code=5) == [
        (LIMITS[0], 34, 4999, "verified"), (LIMITS[1], 4191.919, 4999, "mismatch")]


@pytest.mark.long
def test_a_late_reply_does_not_make_a_write_look_needless(spell_at):
    place = spell_at(has_code(READ_LIMIT))
    assert place.set(*(f"{name}=34" for name in LIMITS)) == [
        (LIMITS[0], 34, 34, "unchanged"), (LIMITS[1], 4191.919, 34, "verified")]
    place.calm_down()
    assert place.client.values(*LIMITS) == dict.fromkeys(LIMITS, 34)


@pytest.mark.long
def test_undo_puts_back_the_true_old_values_after_a_slow_spell(spell_at):
    place = spell_at(has_code(READ_LIMIT))
    place.set(*(f"{name}=4999" for name in LIMITS))
    place.calm_down()
    place.client("undo", "--yes")
    assert place.client.values(*LIMITS) == {LIMITS[0]: 34, LIMITS[1]: 4191.919}


# A Modbus TCP gateway gives up on one reply, and then pairs each with the next request.


@pytest.fixture
def one_behind(site, env):
    def start(matches, *orders):
        write_config(env, "devices/gauge.ini", GAUGE)
        place = site("gauge", "a=111", "b=122", "c=2.5", *orders, kind=ModbusTcpGateway,
                     delay_s=0.2)
        place.line.at(matches, lambda: place.line.spell.append(1.4))
        return place

    return start


def reads(address):
    return lambda request: request[1:6] == bytes([3, *address.to_bytes(2, "big"), 0, 2])


@pytest.mark.parametrize("address", [0, 200])
def test_a_gateway_that_is_one_behind_does_not_shift_the_values(one_behind, address):
    assert one_behind(reads(address)).client.values("a", "b", "c") == {"a": 111, "b": 122, "c": 2.5}


@pytest.mark.parametrize("late", ["old value", "read-back"])
def test_a_gateway_that_is_one_behind_verifies_nothing_falsely(one_behind, late):
    matches = reads(0) if late == "old value" else after(is_write, reads(0))
    assert one_behind(matches, "ignore=b").set("a=7", "b=7", code=5) == [
        ("a", 111, 7, "verified"), ("b", 122, 7, "mismatch")]


# Connections


def test_a_connection_that_was_closed_during_the_review_is_opened_again(site, meterconf):
    place = site("tsrv-043")
    place.line.idle_s = 2
    dialogue = Dialogue(place.client, "set", "t1.upper_setpoint=99")
    dialogue.expect("[y/N]")
    wait_for(lambda: all(client.fileno() < 0 for client in place.line.clients), "the hang-up")
    before = len(place.line.requests)
    dialogue.type("y\n")
    meterconf.finish(dialogue.process)
    later = place.line.requests[before:]
    assert [is_write(request) for request in later].count(True) == 1
    unwritten = later[:[is_write(request) for request in later].index(True)]
    assert with_crc(READ_SERIAL_RTU) in unwritten
    assert [row["outcome"] for row in meterconf("history", "--json").json] == ["verified"]


def test_the_console_leaves_a_connection_that_has_gone_deaf(site, launch):
    place = site("tsrv-043")
    console = launch(*place.options)
    console.expect("1400123", r"t1 +\d+\.\d+")
    place.line.go_deaf()
    place.meter.control("t1.measured=88.88")
    console.expect(r"t1 +88\.88")
    assert place.line.connections > 1


# Company on the line


@pytest.fixture
def shared(site):
    place = site("tsrv-043", "flow1.upper_limit=84.375", delay_s=0.3)
    place.line.at(reads(49194),
                  lambda: place.line.add_client(with_crc(READ_SERIAL_RTU), period_s=1))
    return place


def test_a_second_client_is_named_or_does_no_harm_to_a_read(shared):
    result = shared.client("get", "--json", "t1.upper_setpoint", "flow1.upper_limit", code=None)
    if result.code == 0:
        assert [row["value"] for row in result.json] == [150, 84.375]
    else:
        assert (result.code, "second client" in result.err) == (3, True), result.err


def test_a_second_client_gives_no_false_old_value(shared, meterconf):
    result = shared.client("set", "--yes", "t1.upper_setpoint=99", "flow1.upper_limit=50",
                           code=None)
    history = {row["name"]: row["old"] for row in meterconf("history", "--json").json}
    if result.code != 0:
        assert "second client" in result.err + result.out
    if result.code == 0 or any(map(is_write, shared.line.requests)):
        assert history == {"t1.upper_setpoint": 150, "flow1.upper_limit": 84.375}


def test_a_gateway_in_telnet_mode_is_named_before_any_write(site):
    place = site("tsrv-043", kind=TelnetGateway)
    assert "telnet mode" in place.client("set", "--yes", "t1.upper_setpoint=127.5", code=3).err
    assert not any(map(is_write, place.line.requests))


def test_a_modems_own_bytes_bring_no_advice_about_wires(site):
    result = site("tsrv-043", kind=HeartbeatModem).client("get", "--json")
    assert {row["name"]: row["value"] for row in result.json}["t1.upper_setpoint"] == 150
    assert "resistor" not in result.err and "wires" not in result.err
