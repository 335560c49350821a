"""A month's statement: from a meter with none of its records saved, and then with no meter."""

import math
from collections.abc import Callable
from datetime import date, timedelta

from .meters import METERS, Planner
from .rig import BenchError, Row, Setup
from .transfers import BATCH_CHARACTERS, by_banks, by_function_65, compare, known
from .wire import Plan

# How its days are read, its clock, and the settings that say what its columns mean.
CASES: dict[str, tuple[Callable[[Planner, int], Plan], list[str], list[str]]] = {
    "tsrv-043": (by_function_65(178), ["03 8004 0002"], [
        *(f"system{n}.{name}" for n in "123" for name in (
            "type", "template", "excess_factor", "min_temperature_difference")),
        *(f"flow{n}.{name}" for n in "123456" for name in (
            "use", "density_source", "pulse_weight", "lower_limit", "upper_limit")),
        *(f"t{n}.pressure_source" for n in "12345"),
        "system4.type", "system4.heat_added", "system4.leak_enthalpy"]),
    "tsrv-010m": (by_banks(1), [], [
        *(f"flow{n}.unit" for n in "1245"), "metering.mode", "systems.excess_factor",
        "cold_water.contract_temperature"]),
}


def month(setup: Setup, spec: str) -> list[Row]:
    """The month is the 30 days that ended five days ago."""
    meter = METERS[spec]
    plan, clock, settings = CASES[spec]
    end = date.today() - timedelta(days=5)
    period = "--from", str(end - timedelta(days=30)), "--to", f"{end}T00:00"
    with known(setup, meter) as rig:
        run = rig.run("statement", *period, "--label", "bench")
        if len(run.result[0]["rows"]) != 30 or run.result[0]["warnings"]:
            raise BenchError(f"the {spec}'s statement is not whole: {run.result[0]['warnings']}")
        planner = Planner(meter, rig, run)
        records = plan(planner, 30 + 1)  # the first day's growth needs the day before
        batches = math.ceil(sum(map(meter.line.characters, records)) / BATCH_CHARACTERS)
        best = (planner.meet() + planner.read(settings) + planner.fence() +
                planner.ask(*map(bytes.fromhex, clock)) + records + planner.fence() * batches)
        return [compare(f"A month's statement, `{spec}`", planner, run, best, 1.10)]


def from_saved(setup: Setup, spec: str, archive: str) -> list[Row]:
    """The whole archive is saved first, at no pace."""
    last_month = f"{date.today().replace(day=1) - timedelta(days=1):%Y-%m}"
    with known(Setup(setup.binary, paced=False), METERS[spec]) as rig:
        rig.run("archive", archive, "--label", "bench", "-o", "all.csv")
        online = rig.run("statement", "--month", last_month, "--label", "bench").result
        [serial] = {part["serial"] for part in online[0]["stretches"]}
        run = rig.run("statement", "--month", last_month, "--meter", serial, "-o", "month.html")
        if run.frames or run.result != online:
            raise BenchError(f"the {spec}'s saved records gave another statement")
        return [Row(f"A month's statement from saved records, `{spec}`", run.seconds, target=0.2)]
