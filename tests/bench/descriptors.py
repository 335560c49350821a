"""Time and memory to load a descriptor that is many times our largest."""

from pathlib import Path
from typing import Any

from .rig import Rig, Row, Setup, simulated

LARGEST = "tsrv-043"
TIMES = (0, 1, 10)
RUNS = 3


def flat_descriptor(parameters: list[dict[str, Any]], times: int) -> str:
    """So many copies of each parameter, with no repeats, so that every line is parsed."""
    lines = ["[model]", "format = 1", "name = large", "title = Large"]
    for copy in range(times):
        for index, parameter in enumerate(parameters):
            name = f"c{copy}.{parameter['name']}"
            lines += [f"[param {name}]", f"label = {parameter['label']}",
                      f"help = {parameter['help']}", "level = work",
                      f"register = {400001 + 2 * (copy * len(parameters) + index)}",
                      f"max_now = c{copy}.{parameters[index // 2]['name']} ? 100 : 50"]
            if not parameter.get("choices"):
                lines += ["type = float", "min = -50", f"unit = {parameter['unit']}"]
                continue
            lines += [f"choices = {name}", f"[choices {name}]"]
            lines += [f"{i} = {item['label']}" for i, item in enumerate(parameter["choices"])]
    return "\n".join(lines)


def cost(rig: Rig, path: Path) -> tuple[float, float]:
    """The least processor time of several checks, in ms, and the peak memory, in MB."""
    results, report = [], rig.home / "memory"
    for _ in range(RUNS):
        # A child's peak memory includes its parent's, so a small program stands in between.
        _, cpu_s, _, _ = rig.timed("/usr/bin/time", "-f", "%M", "-o", str(report), rig.binary,
                                   "describe", "--check", str(path))
        results.append((1000 * cpu_s, int(report.read_text()) / 1000))
    return min(results)


def growth(setup: Setup) -> list[Row]:
    rows = []
    with simulated(setup, LARGEST) as rig:
        parameters = rig.run("describe", LARGEST).result["parameters"]
        path = rig.home / "large.ini"
        for times in TIMES:
            path.write_text(flat_descriptor(parameters, times))
            time_ms, memory_mb = cost(rig, path)
            job = f"Load a descriptor of {times * len(parameters)} parameters"
            rows += [Row(f"{job}: processor", time_ms, "ms"),
                     Row(f"{job}: memory", memory_mb, "MB")]
    return rows
