"""Jobs that move data: reading all settings, applying changes, and downloading an archive."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from .meters import METERS, Meter, Planner
from .rig import BenchError, Rig, Row, Run, Setup, simulated
from .wire import Plan, read_exchange

MBPOLL_TABLES = {1: "0", 2: "1", 3: "4", 4: "3"}
MBPOLL_COUNT_MAX = 125
FUNCTION_17 = 17
FUNCTION_65_DATA_MAX = 251
BATCH_CHARACTERS = 2400  # of a download, that one fence proves before they are saved

Changes = dict[str, float]


def each(pattern: str, numbers: str, value: float) -> Changes:
    return {pattern.format(number): value for number in numbers}


# What is changed, and what else the guard must see to know that those changes are allowed.
CHANGES: dict[str, tuple[Changes, list[str]]] = {
    "tsrv-043": (
        each("t{}.sensor_type", "12345", 4) | each("t{}.lower_setpoint", "12345", 2) |
        each("t{}.upper_setpoint", "12345", 140) | each("t{}.contract_value", "12345", 55) |
        each("p{}.upper_setpoint", "1234", 1.5) | each("p{}.contract_value", "1234", 0.4) |
        each("flow{}.lower_limit", "123456", 0.2) | each("flow{}.upper_limit", "123456", 30),
        ["access.level", *each("t{}.use", "12345", 0), *each("p{}.range_min", "1234", 0),
         *each("p{}.range_max", "1234", 0), *each("p{}.lower_setpoint", "1234", 0)]),
    "tsrv-010m": (
        each("t{}.contract_value", "12345", 55) | each("p{}.contract_value", "12345", 0.4) |
        each("flow{}.contract_mass_flow", "12345", 3) |
        each("flow{}.lower_mass_limit", "12345", 0.2) |
        each("flow{}.upper_mass_limit", "12345", 30) | each("flow{}.pulse_weight", "1245", 25) |
        each("p{}.range_max", "1245", 2.5) | each("p{}.height_correction", "1245", 0.01) |
        {"cold_water.contract_temperature": 7, "cold_water.contract_pressure": 0.4,
         "situation11.setpoint": 4},
        ["access.level", "access.write_lock", *each("p{}.use", "1245", 0)]),
    "trim": (
        {f"program3.step{step}.{field}": value + step for step in range(1, 21)
         for field, value in [("time_minor", 20), ("value", 40)]},
        ["rs485.address", "input.sensor_type", "scale.enabled"]),
}


@contextmanager
def known(setup: Setup, meter: Meter) -> Iterator[Rig]:
    """The meter has been found once, so the job starts with no sweep."""
    with simulated(setup, meter.spec) as rig:
        rig.run("scan", "--baud", str(meter.line.baud), "--model", meter.model)
        yield rig


def compare(job: str, planner: Planner, run: Run, best: Plan, target: float) -> Row:
    line = planner.meter.line
    if line.seconds(planner.sent) < line.seconds(best) - 1e-9:
        raise BenchError(f"{job}: the program beat the best plan, so the limit is wrong")
    return Row(job, run.seconds, target=target, limit=line.seconds(best),
               sent=line.seconds(planner.sent), cpu_s=run.cpu_s,
               requests=(len(planner.sent), len(best)))


def time_mbpoll(meter: Meter, rig: Rig, planner: Planner) -> float:
    """It makes one request in a run, and takes no more than 125 values, even of bits. A request
    that it cannot make costs it only the wire's time."""
    seconds = 0.0
    for request, reply in planner.exchanges:
        if request[0] not in (FUNCTION_17, *MBPOLL_TABLES):
            seconds += meter.line.cost_s((len(request), len(reply)))
            continue
        first, count = int.from_bytes(request[1:3], "big"), int.from_bytes(request[3:5], "big")
        runs = [["-u"]] if request[0] == FUNCTION_17 else [
            ["-t", MBPOLL_TABLES[request[0]], "-0", "-r", str(at),
             "-c", str(min(MBPOLL_COUNT_MAX, first + count - at))]
            for at in range(first, first + count, MBPOLL_COUNT_MAX)]
        seconds += sum(rig.mbpoll(meter.line.baud, "-s", str(meter.line.bits - 9), "-o", "10", *run)
                       for run in runs)
    return seconds


def read_all(setup: Setup, spec: str) -> list[Row]:
    meter = METERS[spec]
    with known(setup, meter) as rig:
        run = rig.run("dump")
        planner = Planner(meter, rig, run)
        names = [row["name"] for row in run.result["settings"]]
        row = compare(f"Read all {len(names)} settings and the totals, `{spec}`", planner, run,
                      planner.meet() + planner.read_with_totals(names) + planner.fence(), 1.05)
        rival_s = time_mbpoll(meter, rig, planner) if meter.line.framing == "rtu" else None
        return [replace(row, mbpoll=rival_s)]


def apply_changes(setup: Setup, spec: str, whole: bool) -> list[Row]:
    """The file is either a whole snapshot with the changes in it, or the changes alone."""
    meter = METERS[spec]
    changes, guarded = CHANGES[spec]
    with known(setup, meter) as rig:
        held = rig.run("dump", "-o", "meter.ini").result["settings"] if whole else []
        text = (rig.home / "meter.ini").read_text() if whole else (
            f"[snapshot]\nformat = 1\nmodel = {meter.model}\n[settings]\n")
        kept = [line for line in text.splitlines() if line.partition(" =")[0] not in changes]
        (rig.home / "new.ini").write_text(
            "\n".join([*kept, *(f"{name} = {value}" for name, value in changes.items())]))
        run = rig.run("apply", "new.ini", "--yes")
        if {row["name"] for row in run.result if row["outcome"] == "verified"} != set(changes):
            raise BenchError(f"the changes to the {spec} were not all verified: {run.result}")
        planner = Planner(meter, rig, run)
        comparing = planner.meet() + planner.read([*changes, *(row["name"] for row in held)])
        guarding = planner.identify() + planner.read([*changes, *guarded])
        fence = planner.fence()
        best = (comparing + fence + guarding + fence + planner.write(list(changes)) +
                planner.read(changes) + fence)
        source = "from a whole snapshot" if whole else "alone"
        return [compare(f"Apply {len(changes)} changes {source}, `{spec}`", planner, run, best,
                        1.10)]


def by_function_65(size: int) -> Callable[[Planner, int], Plan]:
    """The newest record's index, then as many records to a request as fit."""
    def plan(_: Planner, count: int) -> Plan:
        most = FUNCTION_65_DATA_MAX // size
        return [read_exchange(300001, 1),
                *((8, 2 + size * min(most, count - done)) for done in range(0, count, most))]

    return plan


def by_search(size: int) -> Callable[[Planner, int], Plan]:
    """No register points at the newest record. The time counters and the ring's two ends place it,
    and it and its successor prove that."""
    def plan(planner: Planner, count: int) -> Plan:
        return [read_exchange(332787, 4), *[(8, 2 + size)] * 4,
                *by_function_65(size)(planner, count)[1:]]

    return plan


def by_banks(zeros: int) -> Callable[[Planner, int], Plan]:
    """The date and the time give the slot. A record is two halves of 42 bytes, and a request is as
    long as its reply."""
    def plan(planner: Planner, count: int) -> Plan:
        return planner.ask(b"\x42\0", b"\x43\0") + [(45 + zeros, 45 + zeros)] * 2 * count

    return plan


def by_function_20(_: Planner, count: int) -> Plan:
    """The header dates the 40-byte records, so it is read before and after them."""
    return [(9, 4 + 96), *[(9, 4 + 40)] * count, (9, 4 + 96)]


def by_function_72(_: Planner, count: int) -> Plan:
    """The archives' extent, and then a request that selects and reads each record."""
    return [read_exchange(402677, 27), *[(23, 5 + 218)] * count]


def by_cursor(_: Planner, count: int) -> Plan:
    """The oldest record, to know the end by, and then one step for each."""
    return [read_exchange(300017, 6)] * (count + 1)


def by_selection(_: Planner, count: int) -> Plan:
    """A session, the 16 properties and the range of dates. Then the type, the 16 active elements,
    a list of the 14 that suit, and the two schemes. A record is a date and 71 bytes of data."""
    choice = (8, 5)
    opening = [(10, 5), (5, 2 + 72), choice, (6 + 6 * 16, 5), (5, 2 + 77), (5, 2 + 12)]
    choosing = [choice, (5, 2 + 6 * 16), (6 + 6 * 14, 5), (5, 5), (5, 5)]
    return opening + choosing + [(10, 5), (5, 2 + 71)] * count


# The first record's consumption comes from the totals of the one before it.
WITH_TOTALS = {"tsrv-043", "tsrv-033", "tsr-010", "tsrv-010m"}
# The clock, which the records' dates are checked against, and what a field's meaning depends on.
ALSO_READ = {"vkt-7": ["03 3FFB 0000"],
             "tsrv-043": ["03 8004 0002", "03 00B5 0001"], "ivk-102": ["03 8004 0002"],
             "tsrv-033": ["03 8010 0002", "03 0053 0003"],
             "tv7:fw220": ["03 0DD4 0003"],
             "vist-hc:8n1": ["04 0000 0003"], "trim": ["03 021C 0003"]}
ARCHIVES: dict[str, tuple[str, int, Callable[[Planner, int], Plan]]] = {
    "tsrv-043": ("hourly", 48, by_function_65(149)),
    "tsrv-033": ("hourly", 168, by_search(53)),
    "ivk-102": ("minute", 1000, by_function_65(8)),
    "tsr-010": ("hourly", 72, by_banks(2)),
    "tsrv-010m": ("hourly", 72, by_banks(1)),
    "vist-hc:8n1": ("hourly", 168, by_function_20),
    "vkt-7": ("hourly", 72, by_selection),
    "tv7:fw220": ("hourly", 96, by_function_72),
    "trim": ("samples", 240, by_cursor),
}


def download(setup: Setup, spec: str) -> list[Row]:
    meter = METERS[spec]
    archive, count, plan = ARCHIVES[spec]
    with known(setup, meter) as rig:
        run = rig.run("archive", archive, "--last", str(count), "--label", "bench")
        if len(run.result) != count:
            raise BenchError(f"the {spec} gave {len(run.result)} records instead of {count}")
        planner = Planner(meter, rig, run)
        records = plan(planner, count + (spec in WITH_TOTALS))
        batches = math.ceil(sum(map(meter.line.characters, records)) / BATCH_CHARACTERS)
        best = (planner.meet() + planner.ask(*map(bytes.fromhex, ALSO_READ.get(spec, []))) +
                records + planner.fence() * batches)
        return [compare(f"Download {count} records, `{spec}`", planner, run, best, 1.05)]


BUS = "tsrv-043@1", "tsrv-043@2", "tsrv-043@3"
BUS_RECORDS = 96


@contextmanager
def known_bus(setup: Setup) -> Iterator[Rig]:
    orders = [f"--set=hourly:count@{index + 1}={BUS_RECORDS}" for index in range(len(BUS))]
    with simulated(setup, *BUS, *orders) as rig:
        rig.run("scan", "--addresses", "1-3", "--baud", "4800", "--model", "tsrv-043")
        yield rig


def check_bus(setup: Setup) -> list[Row]:
    """What a check must read is up to its rules, so the limit is that of the requests of one."""
    meter = METERS["tsrv-043"]
    with known_bus(setup) as rig:
        rig.run("scan", "--address", "1")
        one = Planner(meter, rig, rig.run("check", "--address", "1")).sent
        run = rig.run("check", "--addresses", "1-3")
        return [compare("Check three `tsrv-043` on a bus", Planner(meter, rig, run), run,
                        one * len(BUS), 1.10)]


def back_up_bus(setup: Setup) -> list[Row]:
    """Each meter is identified again when its second turn comes, after the total time is told. One
    more record shows where its archive ends."""
    meter = METERS["tsrv-043"]
    with known_bus(setup) as rig:
        names = [row["name"] for row in rig.run("dump", "--address", "1").result["settings"]]
        run = rig.run("backup", "hourly", "-o", "backup", "--addresses", "1-3")
        if any(row["result"][1]["records"] < BUS_RECORDS for row in run.result):
            raise BenchError(f"the backup of the bus is not whole: {run.result}")
        planner = Planner(meter, rig, run)
        records = by_function_65(149)(planner, BUS_RECORDS + 1)
        batches = math.ceil(sum(map(meter.line.characters, records)) / BATCH_CHARACTERS)
        best = (planner.meet() + planner.read(names) + planner.fence() + planner.identify() +
                planner.ask(*map(bytes.fromhex, ALSO_READ[meter.spec])) + records +
                planner.fence() * batches)
        return [compare(f"Back up three `tsrv-043` on a bus, with {BUS_RECORDS} records each",
                        planner, run, best * len(BUS), 1.10)]
