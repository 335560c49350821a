"""The command line's promises to scripts: commands, options, names, JSON keys and exit codes.

A later release may add to these, and may change none of them.
"""

import re
import signal
from collections import namedtuple
from datetime import datetime
from pathlib import Path

import pytest

from conftest import wait_for

# A setting of each model, a new value for it as typed and as stored, and an archive.
Sample = namedtuple("Sample", "name ref unit typed stored archive")
SAMPLES = {
    "tsrv-043": Sample("t1.sensor_type", "400013", "", "500п", 3, "hourly"),
    "tsrv-033": Sample("flow1.pulse_weight", "449163", "pulse/L", "2,5", 2.5, "hourly"),
    "ivk-102": Sample("flow1.pulse_weight", "449209", "pulse/L", "2,5", 2.5, "hourly"),
    "tsr-010": Sample("flow1.diameter", "81H/1", "mm", "80", 80, "hourly"),
    "tsrv-010m": Sample("t1.sensor_type", "D7H/1", "", "PT100", 6, "hourly"),
    "ersv": Sample("flow1.pulse_weight", "83H", "pulse/L", "2.5", 2.5, None),
    "vist-hc": Sample("system1.makeup_temperature", "400257", "°C", "7,5", 7.5, "hourly"),
    "trim": Sample("control.setpoint", "400059", "", "-12,5", -12.5, "samples"),
}
OLDER_VZLET = {"tsr-010", "tsrv-010m", "ersv"}
WITH_CLOCK = [model for model in SAMPLES if model != "ersv"]
every_model = pytest.mark.parametrize("model", SAMPLES)

GENERAL = """--port --baud --address --model --framing --parity --timeout --demo --label --yes
    --confirm --dry-run --read-only --expert --json --trace --tz --lang --theme --units"""
COMMANDS = {
    "ports": "", "scan": "--addresses", "get": "", "set": "", "run": "", "edit": "", "check": "",
    "clock": "--clear-archives", "archive": "--from --to --last -o --meter --excel --file",
    "dump": "-o --meter", "diff": "--meter", "apply": "--meter --include", "handover": "",
    "report": "-o --site --customer --engineer --seal --verified --verify-by --since",
    "history": "--meter", "undo": "", "describe": "--check",
}

NUMBER, NULL = (int, float), (type(None),)
VALUE = (*NUMBER, str, *NULL)
WRITE = dict(name=str, ref=str, old=VALUE, new=VALUE, read_back=VALUE, outcome=str)
SHAPES = {
    "scan": dict(model=str, ident=str, port=str, baud=int, address=int, framing=str),
    "get": dict(name=str, ref=str, value=VALUE, text=str, unit=str),
    "set": WRITE, "apply": WRITE, "undo": WRITE,
    "history": dict(WRITE, time=datetime, model=str, serial=str, set_id=int),
    "diff": dict(name=str, ref=str, left=VALUE, right=VALUE),
    "clock": dict(meter=datetime, host=datetime, offset_s=NUMBER),
    "archive": dict(time=datetime),
    "check": dict(id=str, severity=str, message=str, refs=list),
    "parameter": dict(name=str, ref=str, type=str, unit=str, min=VALUE, max=VALUE,
                      level=(str, *NULL), writable=bool),
}


def moment(text):
    return datetime.strptime(text, "%Y-%m-%dT%H:%M:%S")


def shaped(kind, rows):
    assert isinstance(rows, list) and rows
    for row in rows:
        for key, expected in SHAPES[kind].items():
            if expected is datetime:
                moment(row[key])
            else:
                assert type(row[key]) in (expected if type(expected) is tuple else (expected,)), row
    return rows


def pick(rows, *keys):
    return [tuple(row[key] for key in keys) for row in rows]


def runner(client):
    """run("get", NAME) gives the rows of --json, once their keys and types are checked."""
    def run(command, *args, code=0):
        result = client(command, *args, "--json", code=code, env={"METERCONF_PASSWORD": "123456"})
        return shaped(command, result.json)
    return run


@pytest.mark.parametrize("command, options", COMMANDS.items())
def test_commands_and_options(meterconf, command, options):
    listed = re.findall(r"(?:^  |, )(--?[a-z-]+)", meterconf(command, "--help").out, re.M)
    assert set(f"{GENERAL} {options}".split()) <= set(listed)


def test_help_is_a_word_too_and_names_what_is_required(meterconf):
    assert meterconf("help", "report").out.startswith("Usage: meterconf report -o FILE\n")
    assert meterconf("help").out == meterconf("--help").out


@every_model
def test_a_visit_on_a_pty(simulate, meterconf, model):
    sample, meter = SAMPLES[model], simulate(model)
    client = meter.client.with_options("--label", "boiler", "--model", model)
    run = runner(client)
    assert pick(run("scan"), "model", "port", "address") == [(model, meter.port, 1)]
    (before,) = run("get", sample.ref.lower())
    assert pick([before], "name", "ref", "unit") == [(sample.name, sample.ref, sample.unit)]
    old, new, change = before["value"], sample.stored, f"{sample.name}={sample.typed}"
    assert client("dump", "-o", "before.ini").out == ""

    keys = ("ref", "old", "new", "read_back", "outcome")
    forth, back = (sample.ref, old, new, new, "verified"), (sample.ref, new, old, old, "verified")
    assert pick(run("set", change, code=2), *keys) == [(*forth[:3], None, "not-attempted")]
    assert pick(run("set", change, "--dry-run"), *keys) == [(*forth[:3], None, "planned")]
    assert pick(run("set", change, "--yes"), *keys) == [forth]
    assert (sample.ref, old, new) in pick(run("diff", "before.ini", code=1), "ref", "left", "right")
    assert back in pick(run("apply", "before.ini", "--yes"), *keys)
    assert pick(run("undo", "--yes"), *keys) == [forth]

    history = runner(meterconf)("history")
    assert pick(history, *keys) == [forth, back, forth]
    assert {row["model"] for row in history} == {model}
    assert history[0]["set_id"] < history[1]["set_id"] < history[2]["set_id"]


@every_model
def test_get_agrees_with_describe_in_both_languages(meterconf, model):
    english = meterconf("describe", model, "--json").json
    russian = meterconf("describe", model, "--json", "--lang", "ru").json
    assert english["model"] == model
    assert isinstance(english["commands"], list) and isinstance(english["archives"], list)
    facts = shaped("parameter", english["parameters"])
    assert pick(facts, *SHAPES["parameter"]) == pick(russian["parameters"], *SHAPES["parameter"])
    by_name = {row["name"]: row for row in facts}
    assert len(by_name) == len(facts)
    form = r"[0-9A-F]{2}H(/\d+)?" if model in OLDER_VZLET else r"[0134]\d{5}"
    for row in facts:
        assert re.fullmatch(r"[a-z][a-z0-9_]*(\.[a-z0-9_]+)*", row["name"])
        assert re.fullmatch(form, row["ref"]) or not (row["ref"] or row["writable"]), row
        levels = {"password"} if model == "vist-hc" else {"work", "service", "setup"}
        assert row["level"] in (levels if row["writable"] else {None}), row
        if row["type"] == "choice":
            codes = [choice["code"] for choice in row["choices"]]
            assert (row["min"], row["max"]) == (min(codes), max(codes)), row

    run = runner(meterconf.with_options(f"--demo={model}"))
    rows, in_russian = run("get"), run("get", "--lang", "ru", "--units", "engineering")
    for row, other in zip(rows, in_russian, strict=True):
        fact = by_name[row["name"]]
        assert pick([row, other], "ref", "unit") == pick([fact, fact], "ref", "unit")
        if fact["type"] == "text" or fact["unit"] in ("MPa", "pulse/L") and fact["setting"]:
            assert row["value"] == other["value"]


def released_names(model):
    """Rows of released_names.txt: a name with # for a channel's number, and its unit."""
    text = Path(__file__).with_name("released_names.txt").read_text()
    return set(text.split(f"[{model}]\n")[1].split("\n\n")[0].splitlines())


@pytest.mark.parametrize("model", re.findall(
    r"^\[(.*)\]$", Path(__file__).with_name("released_names.txt").read_text(), re.M))
def test_no_released_name_is_lost_or_changes_its_unit(meterconf, model):
    facts = meterconf("describe", model, "--json").json
    rows = [row for part in ("parameters", "commands", "archives") for row in facts[part]]
    names = {re.sub(r"(?<=[a-z])\d\d?(?=\.)", "#", row["name"]) + f" {row.get('unit', '')}".rstrip()
             for row in rows}
    assert released_names(model) and not released_names(model) - names


@pytest.mark.parametrize("name, models", [
    ("serial_number", set(SAMPLES) - {"trim"}),
    ("clock", set(WITH_CLOCK)),
    ("rs485.address", set(SAMPLES) - {"ersv", "tsrv-033"}),
    ("rs485.baud", set(SAMPLES) - {"ersv", "tsrv-033"}),
    ("device.faults", set(SAMPLES) - {"vist-hc"}),
    ("device.firmware", {"vist-hc", "trim"}),
    ("device.type", {"vist-hc", "trim"}),
    ("archive.contract_day", {"tsrv-043", "ivk-102", "vist-hc"}),
    ("t1.sensor_type", {"tsrv-043", "tsr-010", "tsrv-010m"}),
    ("p1.value", {"tsrv-043", "ivk-102", "tsr-010", "tsrv-010m"}),
    ("flow1.volume", set(SAMPLES) - {"vist-hc", "trim"}),
])
def test_one_meaning_has_one_name(meterconf, name, models):
    for model in models:
        assert f"\n{name} " in meterconf("describe", model).out, model


@pytest.mark.parametrize("typed, name", [
    ("81Н/1", "flow1.diameter"), ("А2Н", "rs485.baud"), ("40H/0", "rs485.address"),
])
def test_a_ref_may_be_copied_from_the_document(meterconf, typed, name):
    assert list(meterconf.with_options("--demo=tsr-010").values(typed)) == [name]


@pytest.mark.parametrize("model", WITH_CLOCK)
def test_clock_and_archive(meterconf, model):
    demo = meterconf.with_options(f"--demo={model}")
    (clock,) = shaped("clock", [demo("clock", "--json").json])
    lead = moment(clock["meter"]) - moment(clock["host"])
    assert abs(lead.total_seconds() - clock["offset_s"]) <= 1.01

    rows = runner(demo)("archive", SAMPLES[model].archive, "--last", 3)
    assert len(rows) == 3 and rows[0]["time"] < rows[1]["time"] < rows[2]["time"]
    if model != "trim":
        assert {(moment(row["end"]) - moment(row["start"])).seconds for row in rows} == {3600}
        assert rows[0]["end"] == rows[1]["start"]


@every_model
def test_check_finds_errors_with_exit_1(meterconf, model):
    rows = runner(meterconf.with_options(f"--demo={model}:mistakes"))("check", code=1)
    assert "error" in {row["severity"] for row in rows} <= {"error", "warning"}
    assert all(isinstance(ref, str) and ref for row in rows for ref in row["refs"])


@pytest.mark.parametrize("args, keys", [
    (["clock"], {"meter", "host", "offset_s"}),
    (["clock", "sync", "--nonsense"], {"meter", "host", "offset_s"}),
    (["describe", "nothing"], {"model", "parameters", "commands", "archives"}),
    (["dump"], {"model", "settings"}),
    (["report", "-o", "r.html"], {"file"}),
])
def test_a_failure_keeps_the_shape_of_an_object(meterconf, args, keys):
    result = meterconf("--port", "no-such-port", "--json", *args, code=None)
    assert result.code in (2, 3) and result.err
    assert set(result.json) == keys and not any(result.json.values())


@pytest.mark.parametrize("args, advice", [
    (["--demo=tsr-010", "get", "81H"], "81H/1"),
    (["--demo=tsr-010", "get", "81H/9"], "81H/1"),
    (["--demo=trim", "set", "control.setpoint=1e39", "--yes"], "so large a number"),
    (["--demo", "get", "-o", "file"], "--output. See meterconf get --help"),
])
def test_a_mistake_names_the_next_step(meterconf, args, advice):
    result = meterconf(*args, code=2)
    assert advice in result.err and result.out == ""


@pytest.mark.parametrize("command, name", [
    (["dump"], "s.ini"), (["archive", "hourly"], "a.csv"), (["report"], "r.html"),
])
def test_a_bad_output_is_named_before_a_port_is_opened(meterconf, tmp_path, command, name):
    (tmp_path / name).mkdir()
    for path in (name, f"nowhere/{name}"):
        assert path in meterconf("--port", "no-such-port", *command, "-o", path, code=6).err


def test_a_dash_is_standard_output(meterconf, tmp_path):
    assert "t1.sensor_type" in meterconf("--demo", "dump", "-o", "-").out
    assert meterconf("--demo", "archive", "daily", "--last", 1, "-o", "-").out.count("\n") == 2
    assert "report.html" in meterconf("--demo", "report", "-o", "-", code=2).err
    assert not (tmp_path / "-").exists()


@pytest.mark.parametrize("orders, options, code", [
    ([], [], 6),
    (["ignore=t1.sensor_type"], [], 5),
    (["level=work"], [], 6),
    ([], ["--port", "no-such-port"], 6),
])
def test_only_a_failed_write_outranks_lost_output(simulate, meterconf, orders, options, code):
    meter = simulate("tsrv-043")
    meter.control(*orders)
    with open("/dev/full", "w") as full:
        meterconf(*(options or ["--port", meter.port]), "set", "t1.sensor_type=3", "--yes",
                  "--json", stdout=full, code=code)


def test_a_rate_narrows_a_scan_to_the_models_that_have_it(simulate, tmp_path):
    client = simulate("tsrv-043@2").client
    rows = runner(client)("scan", "--addresses", "1-2", "--baud", 4800, "--trace", "trace")
    assert pick(rows, "model", "address") == [("tsrv-043", 2)]
    trace = (tmp_path / "trace").read_text()
    trim, vist = "> 01 03 00 00 00 03", "> 01 03 00 00 00 63"
    assert "01 11" in trace and trim not in trace and vist not in trace


def test_a_long_scan_says_so_and_keeps_what_it_found(simulate, tmp_path):
    client, trace = simulate("tsrv-043@2").client, tmp_path / "trace"
    scan = client.start("scan", "--addresses", "1-31", "--json", "--trace", trace)
    wait_for(lambda: trace.exists() and re.search(r"\b04 11\b", trace.read_text()), "address 4")
    scan.send_signal(signal.SIGINT)
    result = client.finish(scan, code=130)
    assert re.search(r"takes about \d min.*--baud", result.err)
    assert pick(result.json, "model", "address") == [("tsrv-043", 2)]
