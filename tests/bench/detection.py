"""Finding a meter with nothing but its port."""

import re
from collections.abc import Iterator

from .meters import METERS, descriptor_head
from .rig import BenchError, Rig, Row, Run, Setup, simulated

DOCUMENTED_WAIT_S = "0.5"
SWEEP = [19200, 9600, 4800]
STRANGER = "VZLJOT 99.01.00.07"
STRANGER_FILES = {
    "stranger.ini": "[model]\nformat = 1\nname = stranger\ntitle = Stranger\nident = STRANGER\n"
                    "bauds = 4800\n[param a]\nlabel = a\nregister = 400001\n",
    "sim/stranger.ini": f"[sim]\nformat = 1\nident = {STRANGER}\n"}
LINKS: dict[str, list[str]] = {
    "serial": [], "raw": ["--listen", "raw"], "tcp": ["--listen", "tcp"]}

# Each model in each of its framings.
FORMS = ["tsrv-043", "tsrv-033", "ivk-102", "tsr-010", "tsr-010:rs232", "tsrv-010m",
         "tsrv-010m:rs232", "ersv",
         "ersv:rs485", "vist-hc", "vist-hc:ascii", "trim", "trim:rtu", "vkt-7",
         "tv7", "tv7:ascii"]


def documented_rates() -> Iterator[tuple[str, int]]:
    for spec in FORMS:
        for baud in re.findall(r"\d+", descriptor_head(spec.split(":")[0])["bauds"]):
            yield spec, int(baud)


def checked(run: Run, spec: str, baud: int) -> Run:
    if [(row["model"], row["baud"]) for row in run.result] != [(spec.split(":")[0], baud)]:
        raise BenchError(f"the {spec} at {baud} baud was taken for {run.result}")
    return run


def factory_set(setup: Setup) -> list[Row]:
    meter = METERS["tsrv-043"]
    with simulated(setup, meter.spec) as rig:
        cold, known = (checked(rig.run("scan"), meter.spec, meter.line.baud) for _ in range(2))
        patient_s = sum(rig.mbpoll(baud, "-u", "-o", DOCUMENTED_WAIT_S,
                                   may_fail=baud != meter.line.baud) for baud in SWEEP)
    return [Row("Detect a factory-set `tsrv-043` from cold", cold.seconds, target=1.5,
                mbpoll=patient_s),
            Row("The same, against mbpoll's probes with 500 ms waits", patient_s / cold.seconds,
                unit="× faster", target=3, at_least=True),
            Row("The same, on a known adapter", known.seconds, target=0.3)]


def at_rate(setup: Setup, spec: str, baud: int) -> list[Row]:
    with simulated(setup, spec, "--baud", str(baud)) as rig:
        run = checked(rig.run("scan"), spec, baud)
    return [Row(f"Detect `{spec}` at {baud} baud", run.seconds, target=10)]


def refusal_s(rig: Rig, port: str, *phrases: str) -> float:
    seconds, _, _, message = rig.timed(rig.binary, "--port", port, "scan", code=3)
    if not all(phrase in message for phrase in phrases):
        raise BenchError(f"the scan of {port} did not say {phrases}:\n{message}")
    return seconds


def unsupported(setup: Setup) -> list[Row]:
    with simulated(setup, "stranger", devices=STRANGER_FILES) as rig:
        seconds = refusal_s(rig, rig.port, STRANGER, "--addresses")
    return [Row("Report a meter that names itself but is not supported", seconds, target=5)]


def wrong_scheme(setup: Setup, right: str, wrong: str) -> list[Row]:
    with simulated(setup, "tsrv-043", *LINKS[right]) as rig:
        seconds = refusal_s(rig, rig.port.replace(right, wrong), f"port as {rig.port}")
    return [Row(f"Tell that a gateway needs `{right}://`, not `{wrong}://`", seconds, target=10)]


def slow_link(setup: Setup, link: str) -> list[Row]:
    with simulated(setup, "tsrv-043", *LINKS[link], "--set", "line:delay=4000") as rig:
        run = rig.run("scan")
    if [row["model"] for row in run.result] != ["tsrv-043"]:
        raise BenchError(f"the tsrv-043 on a slow link was taken for {run.result}")
    where = "a serial port" if link == "serial" else f"`{link}://`"
    return [Row(f"Detect `tsrv-043` on {where} where every reply takes 4 s", run.seconds,
                target=30)]
