"""The ВКТ-7 through the command line."""

import pytest

SELECTIONS = {"3F FB", "3F FD", "3F FF"}


def requests_in(path):
    return [line.split(" > ")[1] for line in path.read_text().splitlines() if " > " in line]


def demo(meterconf, variant):
    return meterconf.with_options(f"--demo=vkt-7{variant and ':' + variant}")


def test_read_only_jobs_write_nothing_but_selections(simulate, tmp_path):
    client = simulate("vkt-7").client.with_options("--read-only", "--model", "vkt-7")
    sent = []
    for job in [("report", "-o", "report.html"), ("archive", "totals", "--last", 2)]:
        client(*job, "--trace", "line.txt")
        sent += requests_in(tmp_path / "line.txt")
    assert all(request.startswith("FF FF 01 ") for request in sent)
    assert {request[12:17] for request in sent if request[9:11] != "03"} == SELECTIONS
    assert not any(request[12:17] == "3F EE" for request in sent)


def test_a_write_is_refused(meterconf):
    assert "written" in demo(meterconf, "")("set", "archive.contract_day=20", "--yes", code=2).err


def test_a_snapshot_shows_a_change_of_scheme(simulate):
    meter = simulate("vkt-7")
    meter.client("dump", "-o", "before.ini")
    meter.control("system2.scheme=3", "decimals.heat1=2")
    changes = meter.client("diff", "before.ini", "--json", code=1).json
    assert {row["name"] for row in changes} == {"system2.scheme", "decimals.heat1"}


def test_records_follow_their_own_schemes(meterconf):
    rows = demo(meterconf, "schemes")("archive", "hourly", "--last", 45, "--json").json
    assert len(rows) == 45
    assert {(row["system1.scheme"], row["system1.t2.value"] is None,
             row["system2.heat.delta"] is None) for row in rows} == {(3, False, False),
                                                                     (6, True, True)}


@pytest.mark.parametrize("variant", ["si", "old"])
def test_other_units_and_firmware_give_the_same_values(meterconf, variant):
    def totals(client):
        row = client("archive", "totals", "--last", 1, "--json").json[0]
        live = client.values("system1.heat")
        return row["system1.heat"], row["system1.flow1.mass"], *live.values()

    assert totals(demo(meterconf, variant)) == pytest.approx(totals(demo(meterconf, "")), abs=0.1)


def test_older_firmware_gives_no_false_clock_error(meterconf):
    assert "1.8" in demo(meterconf, "old")("clock", code=2).err
    assert demo(meterconf, "old")("check", "--json").json == []


def test_a_replay_gives_each_date_its_own_record(meterconf):
    rows = demo(meterconf, "")("archive", "daily", "--last", 3, "--json", "--trace", "t.txt").json
    replay = meterconf.with_options("--port", "replay://t.txt", "--json")
    assert replay("archive", "daily", "--last", 3).json == rows
    assert replay("archive", "daily", "--last", 1).json == rows[-1:]
    assert "lacks the request" in replay("archive", "hourly", "--last", 1, code=2).err


def test_a_statement_agrees_with_the_totals_and_the_hours(simulate):
    meter = simulate("vkt-7:two")
    meter.control("clock=2026-03-10 12:00:00", "hourly:count=400", "daily:count=60",
                  "totals:count=3", "daily:empty=12")
    systems = meter.client("statement", "--month", "2026-02", "--report-day", 25, "--json").json
    assert [len(system["rows"]) for system in systems] == [31, 31]
    for system in systems:
        assert system["missing_h"] == 0
        counted = system["closing"]["heat_gj"] - system["opening"]["heat_gj"]
        assert counted > 100 and system["total"]["heat_gj"] == pytest.approx(counted, rel=1e-3)
        assert system["total"]["work_h"] == 31 * 24 and system["warnings"] == []
