"""The console on a pty: how soon it draws, and what it costs when it is left open."""

import fcntl
import os
import re
import select
import struct
import subprocess
import termios
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .rig import BenchError, Rig, Row, Setup, simulated

PATIENCE_S = 60
F9 = b"\x1b[20~"
PRESSES = 20
BETWEEN_KEYS_S = 0.11
SERIAL = b"1400123"


class Console:
    def __init__(self, process: subprocess.Popen[bytes], screen: int) -> None:
        self.process, self.screen = process, screen

    def await_text(self, text: bytes) -> float:
        """Returns the time at which it came."""
        seen = b""
        while text not in seen:
            if not select.select([self.screen], [], [], PATIENCE_S)[0]:
                raise BenchError(f"the console never showed {text!r}")
            seen += os.read(self.screen, 65536)
        return time.perf_counter()

    def watch(self, seconds: float) -> None:
        end = time.perf_counter() + seconds
        while (left := end - time.perf_counter()) > 0:
            if select.select([self.screen], [], [], left)[0]:
                os.read(self.screen, 65536)

    def answer_s(self, key: bytes, text: bytes) -> float:
        self.watch(BETWEEN_KEYS_S)
        start = time.perf_counter()
        os.write(self.screen, key)
        return self.await_text(text) - start

    def cpu_s(self) -> float:
        threads = Path(f"/proc/{self.process.pid}/task").iterdir()
        return sum(int((thread / "schedstat").read_text().split()[0]) for thread in threads) / 1e9

    def memory_kb(self, field: str) -> int:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.findall(rf"{field}:\s+(\d+)", status)[0])


@contextmanager
def launched(rig: Rig) -> Iterator[Console]:
    screen, terminal = os.openpty()
    fcntl.ioctl(screen, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    with subprocess.Popen([rig.binary, "--port", rig.port], env=rig.env, stdin=terminal,
                          stdout=terminal, start_new_session=True) as process:
        os.close(terminal)
        try:
            yield Console(process, screen)
        finally:
            process.kill()
            os.close(screen)


def responsiveness(setup: Setup) -> list[Row]:
    """At 1200 baud the first read of the settings outlasts all the keys."""
    with simulated(setup, "tsrv-043", "--baud", "1200") as rig:
        start = time.perf_counter()
        with launched(rig) as console:
            first_s = console.await_text(b"Quit") - start
            console.await_text(SERIAL)
            answers = []
            for _ in range(PRESSES):
                answers.append(console.answer_s(F9, b"The whole bus"))
                answers.append(console.answer_s(F9, b"Search"))
    return [Row("Start to first screen", 1000 * first_s, "ms", 50),
            Row(f"Key to screen on a busy line, slowest of {len(answers)}", 1000 * max(answers),
                "ms", 50)]


def bus_list(setup: Setup) -> list[Row]:
    """The last meter has the longest reply delay, so it misses the quick wait."""
    with simulated(setup, "tsrv-043@1", "tsrv-043@30", "tsrv-043@31",
                   "--set", "rs485.reply_delay@31=255") as rig, launched(rig) as console:
        console.await_text(SERIAL)
        console.answer_s(b"b", b"Search the bus")
        start = time.perf_counter()
        os.write(console.screen, b"\r")
        usual_s, slow_s = (console.await_text(address) - start for address in (b"#30", b"#31"))
    return [Row("List a bus's addresses 1–31 in the console", usual_s, target=25),
            Row("The same, up to a meter with a reply delay of 255 ms", slow_s, target=25)]


def handover(setup: Setup) -> list[Row]:
    """From closing a step's outcome until the list shows the next step."""
    with simulated(setup, "tsrv-043") as rig, launched(rig) as console:
        console.await_text(SERIAL)
        for key, text in [(b"v", b"steps are left"), (b"\r", b"needs a sync"),
                          (b"w", b"Nothing has been"), (b"\r", b"Verified by")]:
            console.answer_s(key, text)
        after_sync_s = console.answer_s(b"\r", b"only at a first")
        for key, text in [(b"\r", b"Enter runs"), (b"\r", b"To go on"),
                          (SERIAL + b"\t\x1bOC\r", b"Verified by")]:
            console.answer_s(key, text)
        after_reset_s = console.answer_s(b"\r", b"earlier records")
    return [Row("Refresh the hand-over list after a sync or a reset, the slower",
                max(after_sync_s, after_reset_s), target=2)]


def left_open(setup: Setup) -> list[Row]:
    """The first half is for the settings to be read and the traffic view to fill."""
    half_s = setup.idle_s / 2
    with simulated(setup, "tsrv-043") as rig, launched(rig) as console:
        console.await_text(SERIAL)
        console.watch(half_s)
        cpu_s, own_kb = console.cpu_s(), console.memory_kb("RssAnon")
        console.watch(half_s)
        return [
            Row("Console left open: processor", 100 * (console.cpu_s() - cpu_s) / half_s,
                "% of a core", 1),
            Row("Console left open: peak memory", console.memory_kb("VmHWM") / 1000, "MB", 15),
            Row(f"Console left open: growth in {half_s:.0f} s",
                console.memory_kb("RssAnon") - own_kb, "kB", 0)]
