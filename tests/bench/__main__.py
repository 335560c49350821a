"""Times each job on a simulated line at real wire speed, and prints it beside its limit."""

import argparse
import json
import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path

from . import console, descriptors, detection, diagnosis, statements, sites, transfers
from .meters import METERS
from .rig import BenchError, Row, Setup

Job = Callable[[Setup], list[Row]]

LONG_JOB = "console/idle"
BUS_BACKUP = "bus/backup"
RATES = "detect/rates/"
CROWDS = "sites/collect/"  # each runs once, with the machine to itself
LINES_AT_ONCE = 4  # they spend nearly all their time waiting for the wire


def all_jobs() -> dict[str, Job]:
    jobs: dict[str, Job] = {}
    for spec in (spec for spec, meter in METERS.items() if not meter.only_downloads):
        jobs[f"read/{spec}"] = partial(transfers.read_all, spec=spec)
    for spec in transfers.CHANGES:
        for name, whole in [("snapshot", True), ("changes", False)]:
            jobs[f"apply/{spec}/{name}"] = partial(transfers.apply_changes, spec=spec, whole=whole)
    for spec in transfers.ARCHIVES:
        jobs[f"archive/{spec}"] = partial(transfers.download, spec=spec)
    for spec in statements.CASES:
        jobs[f"statement/{spec}"] = partial(statements.month, spec=spec)
    for spec, archive in [("tsrv-043", "daily"), ("vist-hc:8n1", "hourly")]:
        jobs[f"statement/saved/{spec}"] = partial(statements.from_saved, spec=spec, archive=archive)
    jobs["bus/check"] = transfers.check_bus
    jobs[BUS_BACKUP] = transfers.back_up_bus
    jobs["detect/factory"] = detection.factory_set
    for spec, baud in detection.documented_rates():
        jobs[f"{RATES}{spec}/{baud}"] = partial(detection.at_rate, spec=spec, baud=baud)
    jobs["detect/unsupported"] = detection.unsupported
    for right, wrong in [("raw", "tcp"), ("tcp", "raw")]:
        jobs[f"detect/scheme/{right}"] = partial(detection.wrong_scheme, right=right, wrong=wrong)
    for link in detection.LINKS:
        jobs[f"detect/slow/{link}"] = partial(detection.slow_link, link=link)
    jobs["console/bus"] = console.bus_list
    jobs["console/handover"] = console.handover
    jobs["console/keys"] = console.responsiveness
    jobs[LONG_JOB] = console.left_open
    jobs["diagnose"] = diagnosis.growth
    jobs["descriptors"] = descriptors.growth
    jobs["sites/visit"] = sites.visit
    jobs["sites/list"] = sites.long_list
    jobs[f"{CROWDS}60"] = sites.side_by_side
    jobs[f"{CROWDS}600"] = sites.many
    return jobs


def middle(rows: tuple[Row, ...]) -> Row:
    """The median run, with mbpoll's own median."""
    row = sorted(rows, key=lambda run: run.measured)[len(rows) // 2]
    rivals = sorted(run.mbpoll for run in rows if run.mbpoll is not None)
    return replace(row, mbpoll=rivals[len(rivals) // 2] if rivals else None)


def measure(jobs: dict[str, Job], setup: Setup, repeat: int) -> dict[str, list[Row]]:
    def run(name: str) -> list[Row]:
        once = name in (LONG_JOB, BUS_BACKUP) or name.startswith((RATES, CROWDS))
        runs = [jobs[name](setup) for _ in range(1 if once else repeat)]
        print(f"done: {name}", file=sys.stderr)
        return [middle(rows) for rows in zip(*runs)]

    with ThreadPoolExecutor(LINES_AT_ONCE + (LONG_JOB in jobs)) as pool:
        try:
            started = {name: pool.submit(run, name)
                       for name in sorted(jobs, key=lambda name: name != LONG_JOB)
                       if not name.startswith(CROWDS)}
            results = {name: future.result() for name, future in started.items()}
        finally:
            pool.shutdown(cancel_futures=True)
    return {name: results[name] if name in results else run(name) for name in jobs}


def keep_slowest_rates(results: dict[str, list[Row]]) -> list[Row]:
    """One row for each model."""
    groups: dict[str, list[Row]] = {}
    for name, rows in results.items():
        model = name.split("/")[2].split(":")[0] if name.startswith(RATES) else None
        groups.setdefault(f"{RATES}{model}" if model else name, []).extend(rows)
    kept = []
    for name, rows in groups.items():
        if name.startswith(RATES) and len(rows) > 1:
            slowest = max(rows, key=lambda row: row.measured)
            rows = [replace(slowest, job=f"{slowest.job}, slowest of {len(rows)}")]
        kept += rows
    return kept


def cells(row: Row) -> list[str]:
    def amount(number: float) -> str:
        digits = 0 if row.unit in ("ms", "kB", "sites") else 2
        return f"{number:.{digits}f} {row.unit}".replace(" ×", "×")

    verdict = ["", ""]
    if row.target is not None:
        bound = f"{row.target:.2f}×" if row.limit else f"{row.target:g} {row.unit}"
        verdict = [f"{'≥' if row.at_least else '≤'} {bound}".replace(" ×", "×"),
                   "yes" if row.met else "**no**"]
    against_limit = [""] * 5
    if row.limit and row.sent and row.cpu_s is not None and row.requests:
        against_limit = [amount(row.limit), f"{row.measured / row.limit:.3f}×",
                         "{} / {}".format(*row.requests), f"{row.sent / row.limit:.3f}×",
                         f"{1000 * row.cpu_s:.0f} ms"]
    return [row.job, amount(row.measured), *against_limit,
            amount(row.mbpoll) if row.mbpoll else "", *verdict]


def print_table(rows: list[Row]) -> None:
    head = ["job", "measured", "limit", "ratio", "requests / best", "sent", "processor", "mbpoll",
            "target", "met"]
    print(f"| {' | '.join(head)} |\n|---|{'--:|' * (len(head) - 2)}---|")
    for row in rows:
        print(f"| {' | '.join(cells(row))} |")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__,
                                     epilog="The exit code is 1 if a target is missed.")
    parser.add_argument("jobs", nargs="*", metavar="JOB", default=["*"],
                        help="a job, a group such as read, or a pattern; all by default")
    parser.add_argument("--list", action="store_true", help="list the jobs")
    parser.add_argument("--repeat", type=int, default=3, choices=range(1, 100), metavar="N",
                        help="runs to take the median of (3)")
    parser.add_argument("--idle", type=float, default=Setup.idle_s, metavar="SECONDS",
                        help="how long the console is left open (%(default)s)")
    parser.add_argument("--unpaced", action="store_true",
                        help="let the meters answer at once: only the requests mean anything")
    parser.add_argument("--json", action="store_true", help="print every row as JSON")
    arguments = parser.parse_args()
    if arguments.idle <= 0:
        parser.error("--idle takes a time above 0")
    return arguments


def select(patterns: list[str]) -> dict[str, Job]:
    jobs, names = all_jobs(), set()
    for pattern in patterns:
        matches = {name for name in jobs
                   if fnmatchcase(name, pattern) or fnmatchcase(name, f"{pattern}/*")}
        if not matches:
            raise BenchError(f"there is no job {pattern}; see --list")
        names |= matches
    return {name: job for name, job in jobs.items() if name in names}


def main() -> int:
    arguments = parse_arguments()
    jobs = select(arguments.jobs)
    if arguments.list:
        print(*jobs, sep="\n")
        return 0
    setup = Setup(Path(os.environ["METERCONF"]).resolve(), not arguments.unpaced, arguments.idle)
    results = measure(jobs, setup, arguments.repeat)
    rows = keep_slowest_rates(results)
    if arguments.json:
        print(json.dumps({name: list(map(asdict, own)) for name, own in results.items()}))
    else:
        print_table(rows)
        print(f"\n{os.cpu_count()} cores; load average {os.getloadavg()[1]:.1f} over 5 minutes.")
    return int(setup.paced and not all(row.met for row in rows))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (BenchError, OSError) as failure:
        print(f"benchmark: {failure}", file=sys.stderr)
        sys.exit(2)
