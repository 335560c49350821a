"""Jobs for a round of sites: the routine visit, collecting from many, and a long register."""

import json
import math
import re
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from .meters import DEVICES, METERS, Planner
from .rig import BenchError, Rig, Row, Setup
from .transfers import ALSO_READ, BATCH_CHARACTERS, by_function_65, compare, known

MODEL = "tsrv-043"
MONTH_DAYS = 31
DAILY_SIZE = 178
OPEN_FILES = 1024


def checked_names(planner: Planner) -> list[str]:
    """The parameters that the check's rules name, with {n} standing for any channel."""
    text = (DEVICES / "checks" / f"{MODEL}.ini").read_text()
    words = set(re.findall(r"[a-z][\w.]*", re.sub(r"\{\w\}|\d", "0", text)))
    return [name for name in planner.places if re.sub(r"\d", "0", name) in words]


def visit(setup: Setup) -> list[Row]:
    meter = METERS[MODEL]
    with known(setup, meter) as rig:
        settings = [row["name"] for row in rig.run("dump").result["settings"]]
        rig.run("visit", code=None)
        rig.order(f"wait={MONTH_DAYS * 86400}")
        run = rig.run("visit", code=None)
        count = run.result["new_records"]
        if count not in (MONTH_DAYS + 1, MONTH_DAYS + 2):
            raise BenchError(f"the visit saved {count} records")
        planner = Planner(meter, rig, run)
        records = by_function_65(DAILY_SIZE)
        # In each archive, one record that is saved already shows that the new ones follow on.
        download = records(planner, MONTH_DAYS + 1) + records(planner, count - MONTH_DAYS + 1)
        batches = math.ceil(sum(map(meter.line.characters, download)) / BATCH_CHARACTERS)
        best = (planner.meet() + planner.read_with_totals(settings + checked_names(planner)) +
                planner.ask(bytes.fromhex(ALSO_READ[MODEL][0])) + download +
                planner.fence() * (1 + batches))
        return [compare(f"Routine visit with {MONTH_DAYS} new days, `{MODEL}`", planner, run, best,
                        1.10)]


@contextmanager
def gateways(setup: Setup, count: int, meters: int, *orders: str) -> Iterator[Rig]:
    """A register of so many loopback gateways, each with so many meters."""
    with tempfile.TemporaryDirectory(prefix="meterconf-bench-") as home, ExitStack() as stack:
        rig = Rig(setup, Path(home))
        rows = ["name,port,address,model,serial"]
        for gateway in range(count):
            serials = {address: 1000 * (gateway + 1) + address for address in range(1, meters + 1)}
            given = [*orders, *(f"serial_number@{at}={serial}" for at, serial in serials.items())]
            simulator = stack.enter_context(subprocess.Popen(
                [rig.binary, "simulate", *(f"{MODEL}@{address}" for address in serials),
                 "--listen", "tcp", *(f"--set={order}" for order in given),
                 *(["--realtime"] if setup.paced else [])],
                env=rig.env, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True))
            stack.callback(simulator.terminate)
            assert simulator.stdout
            with simulator.stdout:
                port = simulator.stdout.readline().strip()
            rows += [f"{serial},{port},{at},{MODEL},{serial}" for at, serial in serials.items()]
        (rig.home / "sites.csv").write_text("\n".join(rows))
        rig.timed(rig.binary, "site", "import", "sites.csv")
        yield rig


def collect(rig: Rig) -> tuple[float, list[str]]:
    """Gives the time, and the notes of the sites that were not read."""
    seconds, _, out, _ = rig.timed("sh", "-c", f'ulimit -n {OPEN_FILES} && exec "$@"', "sh",
                                   rig.binary, "collect", "--json", "-o", "out", code=None)
    return seconds, [row["note"] for row in json.loads(out) if row["outcome"] != "ok"]


def side_by_side(setup: Setup, count: int = 60) -> list[Row]:
    times = []
    for sites in (1, count):
        with gateways(setup, sites, 1) as rig:
            seconds, failures = collect(rig)
        if failures:
            raise BenchError(f"a site was not read: {failures[0]}")
        times.append(seconds)
    return [Row("Collect 1 site", times[0]),
            Row(f"Collect {count} sites, against 1", times[1] / times[0], "×", 1.2),
            Row(f"Collect {count} sites, peak memory", rig.peak_mb, "MB", 100)]


def many(setup: Setup, count: int = 600) -> list[Row]:
    with gateways(setup, count // 2, 2, "daily:count=7", "hourly:count=1") as rig:
        seconds, failures = collect(rig)
    job = f"Collect {count} sites with {OPEN_FILES} open files"
    return [Row(job, seconds), Row(f"{job}, not read", len(failures), "sites", 0)]


def long_list(setup: Setup, count: int = 5000) -> list[Row]:
    with tempfile.TemporaryDirectory(prefix="meterconf-bench-") as home:
        rig = Rig(setup, Path(home))
        (rig.home / "sites.csv").write_text(
            "name;street;customer;contract;port;address;model;serial;seal.flow1;verify_by.flow1;"
            "verify_by.calculator\n" + "".join(
                f"Школа № {n};ул. Мира, {n};МБОУ СОШ № {n};{n}-Т;tcp://127.0.0.1:{n};1;{MODEL};"
                f"{n};{n:07};14.03.2029;15.03.2029\n" for n in range(1, count + 1)))
        rig.timed(rig.binary, "site", "import", "sites.csv")
        rows = []
        forms: dict[str, list[str]] = {"text": [], "JSON": ["--json"]}
        for form, options in forms.items():
            seconds, _, out, _ = rig.timed(rig.binary, "site", "list", *options)
            if out.count("tcp://") != count:
                raise BenchError("some cards were not listed")
            rows.append(Row(f"List {count} cards as {form}", seconds, target=0.2))
        return rows
