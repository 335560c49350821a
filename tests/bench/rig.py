"""Runs the program against a simulated meter on a pty, in a scratch home."""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any


class BenchError(Exception):
    """A job did not do its work, so its time means nothing."""


@dataclass(frozen=True)
class Setup:
    binary: Path
    paced: bool = True  # without it the plans are still compared, but times mean nothing
    idle_s: float = 180


@dataclass(frozen=True)
class Row:
    job: str
    measured: float
    unit: str = "s"
    target: float | None = None  # of the ratio if there is a limit, else of `measured`
    limit: float | None = None
    sent: float | None = None  # the wire time of what the program sent
    cpu_s: float | None = None
    requests: tuple[int, int] | None = None  # the program's, and the best plan's
    mbpoll: float | None = None
    at_least: bool = False

    @property
    def met(self) -> bool:
        figure = self.measured / self.limit if self.limit else self.measured
        if self.target is None:
            return True
        within = figure >= self.target if self.at_least else figure <= self.target
        return within and (self.mbpoll is None or self.measured <= self.mbpoll)


@dataclass(frozen=True)
class Run:
    seconds: float  # from the start of the process to its end
    cpu_s: float
    result: Any
    frames: list[tuple[bytes, bytes]]  # each request and its reply, which is empty if none came


def read_trace(path: Path) -> list[tuple[bytes, bytes]]:
    frames = []
    for line in path.read_text().splitlines():
        _, mark, text = line.split(maxsplit=2)
        if mark == ">":
            frames.append((bytes.fromhex(text), b""))
        elif mark == "<":
            frames[-1] = (frames[-1][0], bytes.fromhex(text))
    return frames


class Rig:
    def __init__(self, setup: Setup, home: Path) -> None:
        self.binary, self.home, self.port = str(setup.binary), home, ""
        self.orders: subprocess.Popen[str] | None = None  # the simulator
        self.peak_mb = 0.0  # of the last process that was timed
        kept = {name: value for name, value in os.environ.items()
                if name == "PATH" or name.endswith("SAN_OPTIONS")}
        self.env = {**kept, "HOME": str(home), "LANG": "C.UTF-8", "TERM": "xterm-256color"}

    def timed(self, *argv: str, code: int | None = 0) -> tuple[float, float, str, str]:
        """Gives the time that passed, the processor's time, the output and the messages.
        Any exit code will do if `code` is None."""
        with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
            start = time.perf_counter()
            process = subprocess.Popen(argv, env=self.env, cwd=self.home, stdin=subprocess.DEVNULL,
                                       stdout=out, stderr=err)
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - start
            self.peak_mb = usage.ru_maxrss * 1024 / 1e6
            process.returncode = os.waitstatus_to_exitcode(status)
            out.seek(0)
            err.seek(0)
            if code not in (None, process.returncode):
                raise BenchError(f"{' '.join(argv)} gave exit {process.returncode}:\n{err.read()}")
            return seconds, usage.ru_utime + usage.ru_stime, out.read(), err.read()

    def mbpoll(self, baud: int, *args: str, may_fail: bool = False) -> float:
        return self.timed("mbpoll", "-m", "rtu", "-b", str(baud), "-P", "none", "-1", *args,
                          self.port, code=None if may_fail else 0)[0]

    def order(self, order: str) -> None:
        assert self.orders and self.orders.stdin and self.orders.stdout
        print(order, file=self.orders.stdin, flush=True)
        if (answer := self.orders.stdout.readline()) != "ok\n":
            raise BenchError(f"{order}: {answer}")

    def run(self, *args: str, code: int | None = 0) -> Run:
        trace = self.home / "trace"
        trace.write_text("")
        seconds, cpu_s, out, _ = self.timed(self.binary, "--port", self.port, "--json",
                                            "--trace", str(trace), *args, code=code)
        return Run(seconds, cpu_s, json.loads(out or "null"), read_trace(trace))


@contextmanager
def simulated(setup: Setup, *args: str, devices: dict[str, str] | None = None) -> Iterator[Rig]:
    """`devices` are the names and texts of files for the user's own folder of descriptors."""
    with tempfile.TemporaryDirectory(prefix="meterconf-bench-") as home:
        rig = Rig(setup, Path(home))
        for name, text in (devices or {}).items():
            path = rig.home / ".config" / "meterconf" / "devices" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        argv = [rig.binary, "simulate", *args, *(["--realtime"] if setup.paced else [])]
        with subprocess.Popen(argv, env=rig.env, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                              text=True) as simulator:
            try:
                assert simulator.stdout
                rig.orders, rig.port = simulator, simulator.stdout.readline().strip()
                if not rig.port:
                    raise BenchError(f"{' '.join(argv)} did not start")
                yield rig
            finally:
                simulator.terminate()
