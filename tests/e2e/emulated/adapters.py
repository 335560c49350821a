"""The installed product on the kernel's own serial drivers. scripts/test-adapter runs these."""

import os
import re
import select
import threading
import tty

import pytest

from guest import Guest
from test_real_ports import FOREIGN_WRITE

SET_MODEM_LINES, SET_RATE = 0x4001, 0x4003


@pytest.fixture(scope="module")
def booted(tmp_path_factory):
    guest = Guest(tmp_path_factory.mktemp("guest"))
    try:
        guest.boot()
        yield guest
    finally:
        guest.stop()


@pytest.fixture
def guest(booted, simulate):
    """With an empty home and no adapter. Depends on `simulate` to let go of its ptys first."""
    booted.run("export HOME=$(mktemp -d); "
               "while ls /dev /dev/serial/by-id | grep -qE 'USB|FIRST'; do sleep 1; done")
    yield booted
    booted.screen.press("Ctrl-C")
    booted.unplug_all()
    booted.wire_uart(None)


@pytest.fixture
def meter(guest, simulate):
    """A ТСРВ-043 behind /dev/ttyUSB0."""
    simulator = simulate("tsrv-043")
    guest.plug(simulator)
    guest.run("until [ -e /dev/serial/by-id/FIRST ]; do usleep 50000; done")
    return simulator


class OtherMaster:
    """Sends a write ten times a second, and keeps all that it hears."""

    def __init__(self):
        self.line, self.far_end = os.openpty()
        tty.setraw(self.far_end)
        self.port, self.heard = os.ttyname(self.far_end), b""
        self.done = threading.Event()
        self.thread = threading.Thread(target=self.talk)

    def talk(self):
        while not self.done.wait(0.1):
            os.write(self.line, FOREIGN_WRITE)
            while select.select([self.line], [], [], 0)[0]:
                self.heard += os.read(self.line, 4096)

    def stop(self):
        self.done.set()
        self.thread.join()
        os.close(self.line)
        os.close(self.far_end)


def stage_pt1000(screen):
    screen.expect("TSRV-043 №1400123", "4800 8N1 #1", r"t1 +7\d\.\d\d °C")
    screen.press("Down", "Enter", "Down")
    screen.expect("▸Sensor type +Pt500")
    screen.press("Enter")
    screen.expect(r"▸\(•\) Pt500")
    screen.press("Down", "Down", "Enter")
    screen.expect("Pt500 → Pt1000", "1 staged")


def write_and_quit(screen):
    screen.press("F2")
    screen.expect("Nothing has been written yet", "t1 sensor type +Pt500 → Pt1000")
    screen.press("Enter")
    screen.expect("Pt1000 +✓ verified", "read-back: 1 of 1")
    screen.press("Enter")
    screen.expect("Sensor type +Pt1000 +✓ verified")
    screen.press("F10")


def test_ports_lists_the_adapter_first(guest, meter):
    first, *others = guest.meterconf("ports --json").json
    assert (first["port"], first["stable_port"]) == ("/dev/ttyUSB0", "/dev/serial/by-id/FIRST")
    assert (first["vendor_id"], first["product_id"], first["serial"]) == (0x403, 0x6001, "FIRST")
    assert [port["port"] for port in others] == ["/dev/ttyS0", "/dev/ttyS1"]


def test_a_bare_scan_finds_the_meter_with_one_call_for_each_line_change(guest, meter):
    before = len(guest.control_requests())
    found, = guest.meterconf("scan --json --trace /tmp/trace").json
    assert (found["model"], found["baud"], found["address"]) == ("tsrv-043", 4800, 1)
    requests = guest.control_requests()[before:]
    changes = len(re.findall(r" \d+ [78][NEO][12]$", guest.run("cat /tmp/trace"), re.M))
    assert changes >= 3
    # Opening and closing account for the rest.
    assert changes <= requests.count(SET_RATE) <= changes + 3
    assert requests.count(SET_MODEM_LINES) <= 5
    assert "-echo" in guest.run("stty -a -F /dev/ttyUSB0").split()


def test_another_masters_writes_are_not_repeated_while_proc_is_searched(guest):
    """Open files make the search last. One write may still fall between the two system calls that
    open the port and make it raw."""
    other = OtherMaster()
    other.thread.start()
    try:
        guest.plug(other)
        guest.run("until [ -e /dev/serial/by-id/FIRST ]; do usleep 50000; done")
        guest.run("(ulimit -n 9999; for n in $(seq 100 9000); do eval \"exec $n</dev/null\"; done; "
                  "meterconf scan --model tsrv-043 --baud 4800 --address 1)", code=3)
        guest.unplug_all()
    finally:
        other.stop()
    assert bytes.fromhex("01 11 C0 2C") in other.heard
    assert other.heard.count(FOREIGN_WRITE.strip()) <= 1


def test_the_console_writes_a_sensor_type(guest, meter):
    finish = guest.start("meterconf")
    stage_pt1000(guest.screen)
    write_and_quit(guest.screen)
    finish()
    assert [row["outcome"] for row in guest.meterconf("history --json").json] == ["verified"]
    guest.unplug_all()
    assert meter.client.values("t1.sensor_type") == {"t1.sensor_type": 4}


def test_a_change_of_rate_is_followed(guest, meter):
    assert "verified" in guest.meterconf("set 'rs485.baud=2400 bit/s' --yes").out
    assert guest.meterconf("scan --json --baud 2400").json[0]["model"] == "tsrv-043"
    guest.meterconf("scan --baud 4800 --model tsrv-043 --address 1", code=3)


def test_an_unplugged_adapter_is_reopened_and_staged_edits_are_kept(guest, meter):
    finish = guest.start("meterconf")
    stage_pt1000(guest.screen)
    guest.unplug_all()
    guest.screen.expect("PORT LOST", "1 staged")
    guest.plug(meter)
    guest.screen.expect("The same meter is answering again")
    write_and_quit(guest.screen)
    finish()


def test_adapters_are_listed_as_they_come_and_a_spare_is_offered(guest, simulate):
    meter, screen = simulate("tsrv-043"), guest.screen
    finish = guest.start("meterconf")
    screen.expect("Which port is the meter on", "/dev/ttyS1")
    guest.plug(None, "OTHER")
    screen.expect("/dev/ttyUSB0")
    guest.plug(meter)
    screen.expect("/dev/ttyUSB1")
    screen.press("Down", "Enter")
    stage_pt1000(screen)
    guest.unplug_all()
    screen.expect("PORT LOST")
    guest.plug(meter, "SPARE")
    screen.expect("Choose the one that replaces it", r"▸/dev/ttyUSB\d .*SPARE")
    screen.press("Enter")
    screen.expect("The same meter is answering again", "1 staged")
    write_and_quit(screen)
    finish()


@pytest.mark.parametrize("asked, given", [(230400, 9600), (62500, 57600)])
def test_a_16550_refuses_a_rate_that_it_lacks(guest, asked, given):
    message = guest.meterconf(f"scan --port /dev/ttyS1 --baud {asked}", code=2).err
    assert f"cannot run at {asked} bit/s: it gives {given} instead" in message


def test_a_meter_is_not_moved_to_a_rate_that_the_port_lacks(guest, simulate):
    meter = simulate("tsrv-010m", "--set", "framing=vzlet-485")
    guest.wire_uart(meter)
    on_uart = "--port /dev/ttyS1 --model tsrv-010m --framing vzlet-485"
    before = guest.meterconf(f"{on_uart} get --json rs485.baud").json
    refusal = guest.meterconf(f"{on_uart} set 'rs485.baud=62500 bit/s' --yes", code=2)
    assert "cannot run at 62500" in refusal.err
    assert guest.meterconf(f"{on_uart} get --json rs485.baud").json == before
