"""Fixtures that run the real binary in a scratch home, against simulated meters."""

import json
import os
import select
import signal
import subprocess
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PATIENCE_S = int(os.environ.get("PATIENCE_S", 120))  # reached only by a test that is failing
NATIVE = Path(os.environ.get("METERCONF", ROOT / "build" / "meterconf")).resolve()
# scripts/test-windows sets it, and the tests then run that program under wine.
WINDOWS = os.environ.get("METERCONF_EXE")
BEFORE_HOUR_S, AFTER_HOUR_S = 80, 10
SANITIZER_EXIT = 99
# Under wine, a program that faults can even exit with 0.
FAULT_MARKS = ("Sanitizer", "runtime error:", "wine: Unhandled")

collect_ignore = [] if WINDOWS else ["wine"]


def pytest_configure(config):
    config.addinivalue_line("markers", "long: takes over 15 s, so it is started first")
    # Under nohup or in the background, the programs under test would inherit ignored signals.
    # A handler that does nothing is not inherited.
    for number in (signal.SIGHUP, signal.SIGINT, signal.SIGQUIT):
        if signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, lambda *_: None)


def pytest_collection_modifyitems(items):
    if WINDOWS:
        items[:] = [item for item in items if "launch" not in item.fixturenames]
    items.sort(key=lambda item: not item.get_closest_marker("long"))


def pytest_runtest_logfinish(nodeid):
    WineProcess.note_crashes(nodeid)


def wait_for(condition, what):
    """Returns the condition's first true result."""
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return result


def assert_no_fault_report(code, stderr):
    assert code != SANITIZER_EXIT and not any(mark in stderr for mark in FAULT_MARKS), stderr


def as_com_port(pty):
    """Gives wine a COM port, numbered above 9, on the pty."""
    name = f"COM{10 + int(Path(pty).name)}"
    link = Path(os.environ["WINEPREFIX"], "dosdevices", name.lower())
    link.unlink(missing_ok=True)
    link.symlink_to(pty)
    return name


class WineProcess(subprocess.Popen):
    """A Windows program ends with an exit code, even when it faults. So a death by a signal that
    the test did not send is wine's own crash, and is noted for scripts/test-windows."""

    started = []

    def __init__(self, *args, **popen):
        self.sent = set()
        super().__init__(*args, **popen)
        self.started.append(self)

    def send_signal(self, number):
        if self.poll() is None:
            self.sent.add(number)
        super().send_signal(number)

    @classmethod
    def note_crashes(cls, test):
        while cls.started:
            process = cls.started.pop()
            number = -(process.poll() or 0)
            if number > 0 and number not in process.sent:
                with open(os.environ["CRASH_LOG"], "a") as log:
                    print(f"Wine died of signal {number} in {test}.", file=log)


class Result:
    """A finished command."""

    def __init__(self, code, out, err):
        self.code, self.out, self.err = code, out, err

    @property
    def json(self):
        return json.loads(self.out)


class Meterconf:
    """Runs commands with no terminal. `options` go before each command's own."""

    def __init__(self, binary, env, folder, options=()):
        self.binary, self.env, self.folder = binary, env, folder
        self.options = [str(option) for option in options]

    def with_options(self, *options):
        return Meterconf(self.binary, self.env, self.folder, [*self.options, *options])

    @property
    def needs_wine(self):
        return str(self.binary).endswith(".exe")

    def argv(self, *args):
        wine = ["wine"] if self.needs_wine else []
        return [*wine, str(self.binary), *self.options, *map(str, args)]

    def start(self, *args, env=None, **popen):
        """Starts a command; pass the process to finish()."""
        streams = dict(stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        kind = WineProcess if self.needs_wine else subprocess.Popen
        return kind(self.argv(*args), env={**self.env, **(env or {})}, cwd=self.folder,
                    **{**streams, **popen})

    @staticmethod
    def finish(process, code=0):
        """Waits for the process, and checks its exit code unless `code` is None."""
        try:
            out, err = process.communicate(timeout=PATIENCE_S)
        finally:
            process.kill()
        result = Result(process.returncode, (out or b"").decode(), (err or b"").decode())
        assert_no_fault_report(result.code, result.err)
        assert code in (None, result.code), f"exit {result.code}\n{result.out}\n{result.err}"
        return result

    def __call__(self, *args, code=0, **popen):
        return self.finish(self.start(*args, **popen), code)

    def values(self, *names):
        """Reads parameters, as {name: value}."""
        return {row["name"]: row["value"] for row in self("get", "--json", *names).json}


class Simulator:
    """A `meterconf simulate` process. `client` runs commands on its port."""

    def __init__(self, meterconf, *args):
        # Windows has no ptys, so there the Linux build plays the meter.
        on_com = WINDOWS and "--listen" not in args
        host = Meterconf(NATIVE, meterconf.env, meterconf.folder, meterconf.options)
        self.process = (host if on_com else meterconf).start(
            "simulate", *args, stdin=subprocess.PIPE, bufsize=0)
        self.port = as_com_port(self.read_line()) if on_com else self.read_line()
        self.client = meterconf.with_options("--port", self.port)

    def read_line(self):
        ready, _, _ = select.select([self.process.stdout], [], [], PATIENCE_S)
        assert ready, "the simulator says nothing"
        line = self.process.stdout.readline().decode()
        assert line, self.process.stderr.read().decode()
        return line.rstrip("\n")

    def ask(self, order):
        self.process.stdin.write(f"{order}\n".encode())
        return self.read_line()

    def control(self, *orders):
        """Gives orders such as "level=work", and returns once they hold."""
        for order in orders:
            assert self.ask(order) == "ok"

    def stop(self):
        if self.process.returncode is None:
            self.process.send_signal(signal.SIGINT if WINDOWS else signal.SIGTERM)
            Meterconf.finish(self.process, code=130)


@pytest.fixture(autouse=True)
def clear_of_the_hour():
    """On the hour meters make records, days and months end, and a sync must save records first.
    Tests of those moments set the meter's clock themselves. No other test may run into one."""
    to_wait_s = (AFTER_HOUR_S - time.time()) % 3600
    if to_wait_s < BEFORE_HOUR_S + AFTER_HOUR_S:
        time.sleep(to_wait_s)


@pytest.fixture(scope="session")
def binary():
    path = Path(WINDOWS or NATIVE)
    assert path.is_file(), f"{path} is not built"
    return path


@pytest.fixture
def env(tmp_path):
    """The whole environment for a process. A sanitizer report made under it fails the test."""
    reports = tmp_path / "sanitizer"
    reports.mkdir()
    sanitizer = f"exitcode={SANITIZER_EXIT}:log_path={reports}/report"
    yield {
        **{name: value for name, value in os.environ.items() if name.startswith("WINE")},
        "PATH": os.environ["PATH"],
        "HOME": str(tmp_path),
        "XDG_CONFIG_HOME": str(tmp_path / "config"),
        "XDG_STATE_HOME": str(tmp_path / "state"),
        "LANG": "C.UTF-8",
        "TZ": "UTC",
        "ASAN_OPTIONS": sanitizer,
        "UBSAN_OPTIONS": f"{sanitizer}:print_stacktrace=1",
    }
    found = "\n".join(path.read_text(errors="replace") for path in reports.iterdir())
    assert not found, found


@pytest.fixture
def meterconf(binary, env, tmp_path):
    """meterconf("get", "t1.use", code=0) runs a command and checks its exit code."""
    return Meterconf(binary, env, tmp_path)


@pytest.fixture
def simulate(meterconf):
    """simulate("tsrv-043@5", "--level", "work") starts a Simulator that ends with the test."""
    started = []

    def start(*args):
        started.append(Simulator(meterconf, *args))
        return started[-1]

    yield start
    for simulator in started:
        simulator.stop()


@pytest.fixture
def launch(meterconf, simulate):
    """Depends on `simulate` so that consoles end before their meters."""
    from terminal import Terminal  # which imports this file
    started = []

    def start(*args, **options):
        started.append(Terminal(meterconf, *args, **options))
        return started[-1]

    yield start
    for terminal in started:
        terminal.close()
