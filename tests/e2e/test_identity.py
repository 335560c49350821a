"""What is kept of one meter never reaches another, and a simulated meter is marked as one."""

import html

import pytest

from adapter import Adapter

ROUTE = ("--model", "tsrv-043", "--baud", 4800, "--address", 1)
LIMIT = "t1.upper_setpoint"


@pytest.fixture
def real(simulate, meterconf, tmp_path):
    """A meter behind an adapter, where nothing shows that it is simulated."""
    adapter = Adapter(tmp_path / "adapter")
    adapter.plug(simulate("tsrv-043", "--listen", "raw"))
    yield meterconf.with_options("--port", adapter.port, *ROUTE)
    adapter.unplug()


def history(meterconf, *keys, options=()):
    rows = meterconf("history", "--json", *options).json
    return [tuple(row[key] for key in keys) for row in rows]


def report(client, *options):
    summary = client("report", "-o", "report.html", "--json", *options).json
    return summary, html.unescape((client.folder / "report.html").read_text())


@pytest.mark.parametrize("number, name_a, name_b", [(0, "A", "B"), (7, "7", "7 (B)")])
def test_labels_tell_apart_meters_of_one_number(simulate, meterconf, number, name_a, name_b):
    a, b = (simulate("tsrv-043", "--set", f"serial_number={number}") for _ in "ab")
    a.control("rs485.reply_delay=77")
    b.control(f"{LIMIT}=120")
    on_a, on_b = a.client.with_options("--label", "A"), b.client.with_options("--label", "B")
    on_a("set", f"{LIMIT}=120", "--yes")
    on_a("dump", "-o", "a.ini")

    assert "nothing to undo" in on_b("undo", "--yes", code=2).err
    b.control(f"{LIMIT}=110")
    result = on_b("apply", "a.ini", "--yes", "--json")
    assert [row["name"] for row in result.json] == [LIMIT]
    assert f"another meter, {name_a}" in result.err and "link settings are left out" in result.err
    assert history(meterconf, "serial") == [(name_a,), (name_b,)]
    assert history(meterconf, "action", options=("--meter", "A")) == [("set",)]
    assert history(meterconf, "action", options=("--meter", "B")) == [("apply",)]


@pytest.mark.parametrize("model",
                         ["tsrv-043", "ivk-102", "tsr-010", "tsrv-010m", "ersv", "vist-hc"])
def test_a_serial_number_of_0_is_none(simulate, model):
    client = simulate(model, "--set", "serial_number=0").client.with_options("--model", model)
    assert "--label" in client("undo", "--yes", code=2).err


def test_one_label_leaves_a_numbered_meter_its_history(simulate, meterconf):
    client = simulate("tsrv-043").client
    client("set", f"{LIMIT}=120", "--yes")
    assert client("undo", "--label", "Дом 5", "--yes", "--json").json[0]["new"] == 150
    client("set", f"{LIMIT}=121", "--label", "дом 5", "--yes")
    assert history(meterconf, "serial") == [("1400123",)] * 3


def test_a_label_of_two_numbered_meters_is_refused_with_both(simulate, meterconf):
    for number in (7, 8):
        meter = simulate("tsrv-043", "--set", f"serial_number={number}")
        meter.client("get", LIMIT, "--label", "A")
    assert "7, 8" in meterconf("history", "--meter", "A", code=2).err


def test_a_report_takes_no_write_of_another_nameless_meter(simulate):
    simulate("trim").client("set", "control.setpoint=61", "--yes", "--tz", "+03:00")
    assert report(simulate("trim").client)[0]["changes"] == 0


def test_an_apply_names_the_meter_that_the_snapshot_is_of(real, simulate, meterconf):
    real("dump", "-o", "old.ini")
    new = simulate("tsrv-043", "--set", "serial_number=1400777", "--set", f"{LIMIT}=99")
    assert "another meter, 1400123." in new.client("apply", "old.ini", "--yes").err
    new.control(f"{LIMIT}=99")
    new.client("apply", "--meter", "1400123", "--yes")
    real("set", f"{LIMIT}=99", "--yes")
    assert "another meter" not in real("apply", "old.ini", "--yes").err
    assert [source for action, source in history(meterconf, "action", "source")
            if action == "apply"] == ["1400123", "1400123", None]
    assert meterconf("history").out.count("From the snapshot of meter 1400123.") == 2
    assert "From the snapshot of meter 1400123." in report(new.client)[1]


@pytest.mark.parametrize("listen", [(), ("--listen", "tcp"), ("--listen", "raw")])
def test_a_simulated_meter_is_marked_in_the_history_and_the_report(simulate, meterconf, listen):
    client = simulate("tsrv-043", *listen).client
    client("set", f"{LIMIT}=120", "--yes")
    assert history(meterconf, "serial", "simulated") == [("1400123", True)]
    assert "1400123 (simulated)" in meterconf("history").out
    assert "the meter is simulated" in report(client)[1]


def test_a_simulated_meter_leaves_a_real_one_of_its_number_alone(real, simulate, meterconf):
    real("set", f"{LIMIT}=120", "--yes")
    real("dump")
    twin = simulate("tsrv-043", "--set", f"{LIMIT}=120", "--set", "t2.upper_setpoint=77").client
    assert "changed" not in twin("dump").err
    assert "nothing to undo" in twin("undo", "--yes", code=2).err
    twin("set", f"{LIMIT}=99", "--yes")

    stored = meterconf("dump", "--meter", "1400123", "--json").json
    assert {row["name"]: row["value"] for row in stored["settings"]}[LIMIT] == 120
    summary, page = report(real)
    assert summary["changes"] == 1 and "simulated" not in page
    assert real("undo", "--yes", "--json").json[0]["new"] == 150
    assert history(meterconf, "simulated") == [(False,), (True,), (False,)]


def test_simulated_records_are_marked_and_never_join_a_real_meters(real, simulate, meterconf):
    saved = meterconf.with_options("--meter", "1400123", "--json")
    simulate("tsrv-043").client("archive", "hourly", "--last", 20)
    assert "is simulated" in saved("archive", "hourly").err
    assert sum(row["count"] for row in real("archive", "--json").json) == 0
    real("archive", "hourly", "--last", 2)
    result = saved("archive", "hourly")
    assert 2 <= len(result.json) < 20 and "simulated" not in result.err
    assert [row["count"] for row in saved("archive").json] == [len(result.json)]


def test_a_simulated_snapshot_is_marked_and_never_a_real_meters_own(real, simulate, meterconf):
    twin = simulate("tsrv-043", "--set", "rs485.reply_delay=77", "--set", f"{LIMIT}=99").client
    assert twin("dump", "-o", "twin.ini", "--json").json["simulated"] is True
    assert "simulated = yes" in meterconf("dump", "--meter", "1400123").out
    result = real("apply", "twin.ini", "--yes", "--json")
    assert [row["name"] for row in result.json] == [LIMIT]
    assert "another meter, 1400123 (simulated)" in result.err
    assert "simulated" not in real("dump").out


def test_the_console_marks_a_simulated_meter(simulate, launch):
    launch("--port", simulate("tsrv-043").port).expect("1400123", "^└ simulated ─")


def test_a_scan_and_an_edited_snapshot_are_marked(real, simulate, launch):
    client = simulate("tsrv-043").client
    assert "(simulated)" in client("scan").out
    assert [each("scan", "--json").json[0]["simulated"] for each in (client, real)] == [True, False]
    client("dump", "-o", "twin.ini")
    launch("edit", "twin.ini").expect("1400123", "^└ simulated ─")
