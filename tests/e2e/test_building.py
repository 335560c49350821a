"""The simulated building: its archives agree with physics, with each other and with the totals."""

import pytest
from iapws import IAPWS97

from archive_line import open_line

REFILL = "hourly:count=900", "daily:count=40"


def enthalpy(celsius, mpa):
    return IAPWS97(T=celsius + 273.15, P=mpa).h


def test_hours_days_and_totals_agree(meterconf):
    with open_line(meterconf, "tsrv-043", *REFILL, "wait=172800") as line:
        day = "--from", "2026-03-03", "--through", "2026-03-03"
        hours, [whole] = line.read("hourly", *day), line.read("daily", *day)
        [last] = line.read("hourly", "--last", 1)
        now = line.client.values("system1.heat")["system1.heat"]
    for key in "system1.heat.delta", "flow1.mass.delta", "flow2.volume.delta":
        assert sum(hour[key] for hour in hours) == whole[key]
    assert max(hour["t1.value"] for hour in hours) > min(hour["t1.value"] for hour in hours) + 2
    for row in *hours, whole, last:
        drop = enthalpy(row["t1.value"], 0.72) - enthalpy(row["t2.value"], 0.51)
        assert row["system1.heat.delta"] == pytest.approx(row["flow1.mass.delta"] * drop / 1000,
                                                          rel=0.002, abs=1.5)
    assert 1 / 6 <= (now + 1 - last["system1.heat"]) / last["system1.heat.delta"] < 0.2


def test_records_of_amounts_add_up_to_the_growth_of_the_total(meterconf):
    with open_line(meterconf, "vist-hc", "system1.hourly:count=30") as line:
        before = line.client.values("system1.heat")["system1.heat"]
        line.meter.control("wait=86400")
        growth = line.client.values("system1.heat")["system1.heat"] - before
        hours = line.read("hourly", "--last", 24)
    assert sum(hour["heat.delta"] for hour in hours) == pytest.approx(growth, abs=0.001)


def test_seasons_and_planted_faults(meterconf):
    with open_line(meterconf, "tsrv-043", "building:seasons=on", "clock=2026-05-20T12:10:00",
                   *REFILL, "building:swapped=2026-04-12..2026-04-14",
                   "building:supply-flow=-34d..-33d*4") as line:
        days = {row["start"][5:10]: row for row in line.read("daily")}
        assert line.client.values("flow1.volume_flow") == {"flow1.volume_flow": 0}
        for order in "heat=soon", "swapped=-3d*2", "heat=-3d..-5d", "seasons=1", "roof=on":
            assert line.meter.ask(f"building:{order}") != "ok"
    flowing = {day: row for day, row in days.items() if row["flow2.mass.delta"]}
    assert "04-22" in flowing and "05-09" in days.keys() - flowing.keys()
    assert [day for day, row in flowing.items()
            if row["system1.heat.delta"] < 0] == ["04-12", "04-13"]
    assert [day for day, row in flowing.items()
            if row["flow1.mass.delta"] > 3.9 * row["flow2.mass.delta"]] == ["04-16"]
