"""Time to diagnose a year of hours from a file, and ten years."""

import json
import math
import random
from datetime import datetime, timedelta

from .rig import BenchError, Row, Setup, simulated

YEAR_H = 8760
RUNS = 3


def hours(years: int) -> str:
    """Each year has one week with a wrong pulse weight."""
    dice, lines = random.Random(1), ["start,end,heat_gj,m1_t,m2_t,t1,t2,p1_mpa,p2_mpa,work_h"]
    for hour in range(years * YEAR_H):
        start = datetime(2016, 1, 1) + timedelta(hours=hour)
        load = 0.8 + 0.3 * math.cos(math.tau * hour / YEAR_H) + dice.gauss(0, 0.01)
        t1, t2, back = 18 + 53 * load, 18 + 30 * load, dice.gauss(6, 0.05)
        mass = back * (2.5 if 1000 <= hour % YEAR_H < 1168 else 1)
        lines.append(f"{start.isoformat()},{(start + timedelta(hours=1)).isoformat()},"
                     f"{mass * (t1 - t2) * 0.00419:.4f},{mass:.3f},{back:.3f},{t1:.2f},{t2:.2f},"
                     "0.7,0.5,1")
    return "\n".join(lines)


def growth(setup: Setup) -> list[Row]:
    seconds = {}
    with simulated(setup, "tsrv-043") as rig:
        for years in 1, 10:
            (rig.home / "hours.csv").write_text(hours(years))
            runs = [rig.timed(rig.binary, "diagnose", "--file", "hours.csv", "--json", code=1)
                    for _ in range(RUNS)]
            if [episode["id"] for episode in json.loads(runs[0][2])] != ["imbalance"] * years:
                raise BenchError(f"diagnose gave other episodes than the planted: {runs[0][2]}")
            seconds[years] = min(run[0] for run in runs)
    return [Row("Diagnose a year of hours", seconds[1], target=1),
            Row("Diagnose ten years of hours", seconds[10], target=10),
            Row("Ten years against one", seconds[10] / seconds[1], "×")]
