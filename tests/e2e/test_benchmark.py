"""The benchmark runs, and the program's requests are those of the best plan. Nothing is timed."""

import json
import subprocess

import pytest

from conftest import ROOT


@pytest.fixture
def benchmark(binary, env):
    def run(*args, code=0):
        done = subprocess.run([ROOT / "scripts" / "benchmark", "--unpaced", "--repeat", "1", *args],
                              env={**env, "METERCONF": str(binary)}, capture_output=True, text=True)
        assert done.returncode == code, done.stderr
        return done.stdout + (done.stderr if code else "")

    return run


def test_all_settings_are_read_by_the_best_plan(benchmark):
    results = json.loads(benchmark("read", "--json"))
    assert len(results) == 10
    for name, [row] in results.items():
        # One more keeps equal replies apart, or asks again for a total that has just moved. Only in
        # the ЭРСВ's short job is that over 1%.
        extra = row["requests"][0] - row["requests"][1]
        assert extra in (0, 1), row
        slack = 0.02 if extra and name == "read/ersv" else 0.01
        assert row["sent"] == pytest.approx(row["limit"], rel=slack), row


def test_what_apply_and_archive_send_fits_their_targets(benchmark):
    results = json.loads(benchmark("apply", "archive", "--json"))
    assert len(results) == 15
    for [row] in results.values():
        assert row["sent"] <= row["limit"] * row["target"], row


def test_what_a_statement_sends_fits_its_target(benchmark):
    results = json.loads(benchmark("statement/tsrv-*", "--json"))
    assert len(results) == 2
    for [row] in results.values():
        assert row["sent"] <= row["limit"] * row["target"], row


def test_it_prints_a_table_of_the_jobs_that_are_named(benchmark):
    table = benchmark("detect/factory", "detect/rates/ivk-102/*", "detect/unsupported",
                      "console/bus", "console/idle", "--idle", "0.2")
    assert [line.count("|") for line in table.splitlines()[:9]] == [11] * 9
    assert "`ivk-102` at 1200 baud, slowest of 3" in table and "peak memory" in table
    assert "no job raed" in benchmark("raed", code=2)
