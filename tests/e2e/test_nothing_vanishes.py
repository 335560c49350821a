"""No output replaces the only copy of a snapshot, and a database gives up only what is damaged."""

import sqlite3
import time
from contextlib import closing

import pytest

from test_identity import LIMIT, history, report


@pytest.fixture
def state(tmp_path):
    return tmp_path / "state" / "meterconf"


@pytest.fixture
def site(meterconf, tmp_path):
    meterconf("--demo=ersv", "dump", "-o", "site.ini")
    return (tmp_path / "site.ini").read_bytes()


def kept(state):
    return [path.read_bytes() for path in state.glob("replaced-*.ini")]


@pytest.mark.parametrize("args", [
    ("dump", "-o", "site.ini"),
    ("report", "-o", "site.ini"),
    ("get", LIMIT, "--trace", "site.ini"),
    ("apply", "--trace", "site.ini"),
    ("apply", "site.ini", "--trace", "site.ini"),
    ("dump", "-o", "link.ini"),
])
def test_a_snapshot_survives_an_output_of_its_name(meterconf, site, state, tmp_path, args):
    (tmp_path / "link.ini").symlink_to("site.ini")
    result = meterconf("--demo", *args, code=None)
    assert kept(state) == [site]
    assert f"is kept as {state}/replaced-" in result.err


def test_each_replaced_snapshot_is_kept(meterconf, site, state, tmp_path):
    meterconf("--demo", "dump", "-o", "site.ini")
    second = (tmp_path / "site.ini").read_bytes()
    meterconf("--demo", "get", LIMIT, "--trace", "site.ini")
    assert sorted(kept(state)) == sorted([site, second])


@pytest.mark.parametrize("option", ["-o", "--trace"])
def test_a_snapshot_that_cannot_be_kept_is_not_replaced(meterconf, site, tmp_path, option):
    result = meterconf("--demo", "dump", option, "site.ini", code=6,
                       env={"XDG_STATE_HOME": str(tmp_path / "site.ini")})
    assert "was not replaced" in result.err and (tmp_path / "site.ini").read_bytes() == site


def test_a_zeroed_page_of_routes_costs_only_the_routes(simulate, meterconf, state):
    client = simulate("tsrv-043").client
    client("set", f"{LIMIT}=120", "--yes")
    client("archive", "hourly", "--last", 3)
    records = meterconf("archive", "hourly", "--meter", 1400123, "--json").json
    assert len(records) >= 3
    with closing(sqlite3.connect(state / "meterconf.db")) as database:
        page, size = database.execute("SELECT rootpage, page_size FROM sqlite_master,"
                                      " pragma_page_size WHERE name = 'routes'").fetchone()
    with open(state / "meterconf.db", "r+b") as file:
        file.seek((page - 1) * size)
        file.write(bytes(size))

    assert "damaged" in client("get", LIMIT).err
    assert history(meterconf, "name", "new") == [(LIMIT, 120)]
    assert meterconf("archive", "hourly", "--meter", 1400123, "--json").json == records
    assert client("undo", "--yes", "--json").json[0]["new"] == 150


def test_fifty_thousand_sets_of_one_day_are_all_counted(simulate, state):
    client = simulate("tsrv-043").client
    client("set", f"{LIMIT}=120", "--yes")
    with closing(sqlite3.connect(state / "meterconf.db")) as database, database:
        numbers = [(number,) for number in range(2, 50001)]
        database.executemany("INSERT INTO write_sets (id, time, action, model, serial)"
                             f" VALUES (?, {int(time.time())}, 'set', 'tsrv-043', '1400123')",
                             numbers)
        database.executemany("INSERT INTO writes SELECT NULL, ?, name, ref, old_value, new_value,"
                             " read_back, outcome, note FROM writes WHERE id = 1", numbers)
    assert "Enter the settings" in client("handover", code=1).out
    assert report(client)[0]["changes"] == 50000
    assert "reverses set 50000" in client("undo", "--yes").err
