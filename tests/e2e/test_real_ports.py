"""What real ports and systems do, as far as a pty shows it. scripts/test-adapter has the rest."""

import os
import select
import subprocess
import termios

import pytest

from conftest import wait_for

FOREIGN_WRITE = b":010600100005E4\r\n"


@pytest.fixture
def fresh_port():
    """A pty as the kernel makes it: it echoes. Gives its far end and its name."""
    master, slave = os.openpty()
    assert termios.tcgetattr(slave)[3] & termios.ECHO
    yield master, os.ttyname(slave)
    os.close(master)
    os.close(slave)


def scan_silent(meterconf, port):
    return meterconf("--port", port, "--model", "tsrv-043", "--baud", 4800, "--address", 1,
                     "--timeout", 50, "scan", code=3)


def test_a_port_is_left_so_that_it_repeats_nothing(meterconf, fresh_port):
    master, port = fresh_port
    scan_silent(meterconf, port)
    assert os.read(master, 4096).startswith(b"\x01\x11\xC0\x2C")
    os.write(master, FOREIGN_WRITE)
    assert not select.select([master], [], [], 0.3)[0]


def test_silence_names_rts_and_another_program(meterconf, fresh_port):
    _, port = fresh_port
    message = scan_silent(meterconf, port).err
    assert "only while RTS is driven" in message
    assert f'Another program may be reading the port: see "sudo fuser -v {port}"' in message


@pytest.mark.long
def test_a_program_that_starts_to_take_the_replies_is_named(simulate):
    """On a pty no holder is looked for, so this reader is as unseen as another user's."""
    meter = simulate("tsrv-043", "--realtime", "--baud", 1200)
    dump = meter.client.start("dump", "--baud", 1200, "--trace", "trace")
    trace = meter.client.folder / "trace"
    wait_for(lambda: trace.exists() and trace.read_text().count(" < ") > 1, "the first replies")
    port = os.open(meter.port, os.O_RDONLY | os.O_NOCTTY)
    with subprocess.Popen(["cat"], stdin=port, stdout=subprocess.DEVNULL) as reader:
        os.close(port)
        try:
            message = meter.client.finish(dump, 3).err
        finally:
            reader.kill()
    assert "Another program may also be reading the port" in message


def test_our_own_terminal_is_no_port(launch):
    assert "/dev/tty is not a serial port" in launch("--port", "/dev/tty", "scan").finish(3).err


def test_a_missing_character_set_says_what_to_install(meterconf, tmp_path):
    (tmp_path / "gconv-modules").write_text("alias CP1251// MISSING//\n")
    result = meterconf("--demo", "scan", env={"GCONV_PATH": str(tmp_path)}, code=2)
    assert "lacks the character set CP1251" in result.err and "glibc-gconv-extra" in result.err
