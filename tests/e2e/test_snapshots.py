"""`dump`, `diff`, `apply` and `undo`, on every model."""

import random
import re

import pytest

from conftest import wait_for

PASSWORD = {"METERCONF_PASSWORD": "123456"}
LABEL = "boiler house"

# For each model: its rate and serial number, two ordinary settings with two new values each, and a
# setting of each group that is not copied to another meter.
MODELS = {
    "tsrv-043": (4800, "1400123", {"processing.period": (12, 18), "t2.contract_value": (41.5, 42)},
                 {"identity": ("object_number", 9), "link": ("rs232.reply_delay", 9)}),
    "ivk-102": (4800, "1200457", {"archive.contract_day": (3, 4), "flow1.upper_limit": (20.5, 21)},
                {"identity": ("object_number", 9), "link": ("rs485.reply_delay", 9)}),
    "tsr-010": (9600, "104217", {"t1.contract_value": (71.5, 72), "t2.contract_value": (41, 42)},
                {"calibration": ("flow1.k_forward", 1.5)}),
    "tsrv-010m": (9600, "310458", {"t1.contract_value": (71.5, 72), "p1.contract_value": (1, 0.5)},
                  {"link": ("rs485.reply_delay", 9)}),
    "ersv": (9600, "410277", {"flow1.smoothing": (3, 4), "display.cutoff": (0.5, 0.6)},
             {"calibration": ("flow1.k_forward", 1.5), "link": ("rs232.reply_delay", 40)}),
    "vist-hc": (9600, "151207",
                {"system1.makeup_temperature": (7.5, 8), "system2.makeup_temperature": (3, 4)}, {}),
    "trim": (9600, LABEL, {"control.setpoint": (61.5, 62), "display.brightness": (1, 2)},
             {"calibration": ("input.offset", 1.5)}),
}


class Bench:
    """A simulated meter, and commands for it."""

    def __init__(self, simulate, model, folder):
        baud, self.serial, self.plain, self.groups = MODELS[model]
        self.model, self.folder = model, folder
        self.meter = simulate(model + (":three" if model == "vist-hc" else ""), "--baud", baud)
        self.bare = self.meter.client.with_options("--model", model, "--baud", baud)
        self.client = self.bare.with_options("--label", LABEL) if model == "trim" else self.bare

    def new_values(self, index):
        return {name: values[index] for name, values in self.plain.items()}

    def write(self, *args, code=0):
        return self.client(*args, "--yes", "--json", code=code, env=PASSWORD)

    def set(self, values, *args):
        self.write("set", *(f"{name}={value}" for name, value in values.items()), *args)

    def template(self, values, header=""):
        lines = "".join(f"{name} = {value}\n" for name, value in values.items())
        (self.folder / "job.ini").write_text(header + lines)
        return "job.ini"

    def change_at_the_keypad(self, name, value):
        """A make-up temperature is kept as a channel's constant."""
        self.meter.control(f"{name.replace('makeup_temperature', 't3.constant')}={value}")

    def holds(self, values):
        return self.client.values(*values) == values

    def history(self):
        return self.client("history", "--json").json


@pytest.fixture(params=MODELS)
def bench(request, simulate, tmp_path):
    return Bench(simulate, request.param, tmp_path)


@pytest.fixture
def tsrv(simulate, tmp_path):
    return Bench(simulate, "tsrv-043", tmp_path)


def outcomes(result):
    return {row["name"]: row["outcome"] for row in result.json}


def verified(names):
    return dict.fromkeys(names, "verified")


def settings_of(text):
    return dict(re.findall(r"^(\S+) = (.*?) +; ", text, re.M))


def test_a_dump_applies_as_nothing_and_restores_what_changed(bench, meterconf):
    bench.client("dump", "-o", "was.ini")
    text = (bench.folder / "was.ini").read_text()
    assert f"[snapshot]\nformat = 1\nmodel = {bench.model}\nfirmware = " in text
    assert re.search(rf'^serial = "?{bench.serial}"?\nsimulated = yes\n'
                     r"time = \d{4}-\d\d-\d\dT", text, re.M)
    assert "clock" not in settings_of(text) and "password" not in text
    assert bench.write("apply", "was.ini").json == []
    assert bench.history() == []

    old, new = bench.client.values(*bench.plain), bench.new_values(0)
    bench.set(new)
    rows = bench.client("diff", "was.ini", "--json", code=1).json
    assert {row["name"]: (row["left"], row["right"]) for row in rows if row["name"] in new} == {
        name: (old[name], new[name]) for name in new}
    assert meterconf("diff", "was.ini", "--meter", bench.serial, "--json", code=1).json == rows
    assert outcomes(bench.write("apply", "was.ini")).items() >= verified(new).items()
    assert bench.holds(old)


def random_value(rng, param):
    if "choices" in param:
        return rng.choice(param["choices"])["code"]
    if param["type"] == "text":
        return '"Узел ""7""; a#b"'
    low, high = max(param["min"] or 0, -50), min(param["max"] or 200, 200)
    if param["type"] in ("integer", "flags") and low <= high:
        return rng.randint(int(low), int(high))
    return round(rng.uniform(low, high), 1)


def test_a_random_set_up_is_applied_and_undone(bench):
    """Whatever passes validation must get through in some order, and come back again."""
    rng = random.Random(1)
    bench.client("dump", "-o", "was.ini")
    held = settings_of((bench.folder / "was.ini").read_text())
    params = [param for param in bench.client("describe", bench.model, "--json").json["parameters"]
              if param["name"] in held and param["writable"] and param["type"] != "time"]
    job = {param["name"]: random_value(rng, param)
           for param in rng.sample(params, min(len(params), 40))}
    while (trial := bench.client("apply", bench.template(job), "--dry-run", "--json",
                                 code=None)).code:
        bad = {int(number) for number in re.findall(r"job\.ini:(\d+): ", trial.err)}
        assert bad, trial.err
        job = {name: job[name] for number, name in enumerate(job, 1) if number not in bad}
    planned = [name for name, outcome in outcomes(trial).items() if outcome == "planned"]
    assert len(planned) >= 2

    assert outcomes(bench.write("apply", "job.ini")).items() >= verified(planned).items()
    left = bench.client("diff", "job.ini", "--json", code=None).json
    assert not {row["name"] for row in left} & set(planned)
    bench.write("undo")
    assert bench.client("diff", "was.ini", "--json").json == []


def test_a_template_writes_only_what_it_names_and_what_differs(bench):
    new = bench.new_values(0)
    first, second = new
    bench.set({first: new[first]})
    job = bench.template(new)
    assert bench.client("apply", job, "--json", code=2).json[0]["outcome"] == "not-attempted"
    assert outcomes(bench.write("apply", job, "--dry-run")) == {second: "planned"}
    assert outcomes(bench.write("apply", job)) == {second: "verified"}
    assert bench.holds(new)
    assert [(row["action"], row["name"]) for row in bench.history()] == [
        ("set", first), ("apply", second)]


def test_another_meter_keeps_its_own_groups_unless_they_are_asked_for(bench):
    plain, special = bench.new_values(0), dict(bench.groups.values())
    before = bench.client.values(*plain, *special)
    job = bench.template({**plain, **special}, "[snapshot]\nserial = 999\n[settings]\n")
    result = bench.write("apply", job)
    assert outcomes(result) == verified(plain)
    assert bench.holds({**before, **plain})
    for group, (name, value) in bench.groups.items():
        assert re.search(f"{group}.* left out: {name}", result.err)
        assert re.search(f"--include .*{group}", result.err)
        assert outcomes(bench.write("apply", job, "--include", group)) == {name: "verified"}
    assert bench.holds({**plain, **special})


def test_its_own_snapshot_restores_those_groups_but_never_the_serial_number(tsrv):
    tsrv.meter.control("level=setup")
    values = {"object_number": 9, "verification.data0": 1, "rs485.baud": 1}
    job = tsrv.template({**values, "serial_number": 5}, "[snapshot]\nserial = 1400123\n")
    result = tsrv.write("apply", job)
    assert outcomes(result) == verified(values) and result.json[-1]["name"] == "rs485.baud"
    assert "never applied: serial_number" in result.err
    assert tsrv.meter.client.with_options("--baud", 2400).values(*values, "serial_number") == {
        **values, "serial_number": 1400123}


def test_totals_clocks_and_commands_are_never_applied(bench):
    described = bench.client("describe", bench.model, "--json").json
    names = {param["name"] for param in described["parameters"]}
    running = {"clock": "2030-01-01 00:00:00", "flow1.mass": 1, "flow1.volume": 1,
               "system1.heat": 1, "run_time": 1, "flow1.forward_volume": 1}
    running = {name: value for name, value in running.items() if name in names}
    assert running
    job = bench.template(running, f"[snapshot]\nserial = {bench.serial}\n[settings]\n")
    result = bench.write("apply", job, "--include", "all", "--confirm", bench.serial, code=None)
    assert result.json == [] and result.code in (0, 2)
    assert all(name in result.err for name in running)
    for command in described["commands"][:1]:
        job = bench.template({command["name"]: 1, **bench.new_values(0)})
        assert "job.ini:1: " in bench.write("apply", job, code=2).err
    assert bench.history() == []


def test_a_file_for_another_model_is_refused(bench):
    other = "ersv" if bench.model == "trim" else "trim"
    job = bench.template(bench.new_values(0), f"[snapshot]\nmodel = {other}\n[settings]\n")
    for command in ("apply", "diff"):
        assert f"for the model {other}, not {bench.model}" in bench.write(command, job, code=2).err
    assert bench.history() == []


def test_every_error_is_listed_with_its_line_and_nothing_is_written(bench):
    (first, one), (second, _) = bench.plain.items()
    (bench.folder / "job.ini").write_text(
        f"; a job\n{first} = {one[0]}\nno.such_name = 1\n\n{first} = {one[1]}\n{second} = 9e30\n"
        f"just words\n{second}x = 1\n{first} = abc\n")
    err = bench.write("apply", "job.ini", code=2).err
    assert re.findall(r"job\.ini:(\d+): ", err) == ["3", "5", "6", "7", "8", "9"]
    assert "in line 2" in err
    assert bench.history() == []


def test_a_long_list_of_errors_is_not_cut(tsrv):
    err = tsrv.write("apply", tsrv.template({f"t1.name{i}": 1 for i in range(300)}), code=2).err
    assert re.findall(r"job\.ini:(\d+): ", err) == [str(i) for i in range(1, 301)]


def test_a_value_is_judged_by_the_state_that_the_file_produces(tsrv):
    job = tsrv.template({"t1.lower_setpoint": -20, "t1.use": "Air"})
    assert list(outcomes(tsrv.write("apply", job))) == ["t1.use", "t1.lower_setpoint"]
    job = tsrv.template({"t1.use": "Water", "t1.lower_setpoint": -20})
    assert "job.ini:2: t1.lower_setpoint" in tsrv.write("apply", job, code=2).err
    tsrv.meter.control("level=work")
    assert re.search(r"job\.ini:1: t1\.use needs Service",
                     tsrv.write("apply", tsrv.template({"t1.use": "Water"}), code=2).err)


def test_an_apply_that_was_cut_short_is_finished_by_running_it_again(bench):
    new = bench.new_values(0)
    job = bench.template(new)
    bench.meter.control("line:next-write=" + ",".join(["none", *["ignored"] * 8]))
    cut = outcomes(bench.write("apply", job, code=5))
    bench.meter.control("line:next-write=none")
    rest = [name for name in new if cut[name] != "verified"]
    assert outcomes(bench.write("apply", job)) == verified(rest)
    assert bench.holds(new)


def test_a_killed_apply_is_finished_by_running_it_again(tsrv):
    new = {"processing.period": 12, "t2.contract_value": 41.5, "flow3.upper_limit": 20}
    job = tsrv.template(new)
    tsrv.meter.control("line:next-write=none,lost")
    process = tsrv.client.start("apply", job, "--yes", "--timeout", 60000, "--trace", "trace")
    trace = tsrv.folder / "trace"
    wait_for(lambda: trace.exists() and len(re.findall(r"> 01 (06|10) ", trace.read_text())) == 2,
             "the second write")
    process.kill()
    tsrv.client.finish(process, code=-9)
    assert "unknown" in {row["outcome"] for row in tsrv.history()}
    assert 1 <= len(tsrv.write("apply", job).json) <= 2
    assert tsrv.holds(new)
    assert "unknown" not in {row["outcome"] for row in tsrv.history()}


def test_a_dead_meter_is_replaced_from_its_stored_read(bench, simulate, meterconf):
    assert "No settings of meter" in meterconf("dump", "--meter", bench.serial, code=2).err
    bench.client("get")
    new = bench.new_values(0)
    bench.set(new)
    bench.meter.stop()
    stored = settings_of(meterconf("dump", "--meter", bench.serial).out)
    assert {name: float(stored[name]) for name in new} == new

    spare = Bench(simulate, bench.model, bench.folder)
    if bench.model == "trim":
        spare.client = spare.bare.with_options("--label", "spare")
    else:
        spare.meter.control("serial_number=777")
    result = spare.write("apply", "--meter", bench.serial)
    assert outcomes(result) == verified(new)
    assert spare.holds(new)


def test_a_full_read_tells_what_changed_since_the_last_one_but_not_our_own_writes(bench):
    (ours, our_values), (theirs, their_values) = bench.plain.items()
    assert "changed" not in bench.client("dump").err
    bench.set({ours: our_values[0]})
    bench.change_at_the_keypad(theirs, their_values[0])
    err = bench.client("get").err
    assert "changed since this meter was last read" in err
    assert re.search(f"{theirs}: .* → ", err) and ours not in err
    assert bench.client("dump", "--meter", bench.serial).out.count(f"{theirs} = {their_values[0]} ")


def test_undo_steps_back_and_stops_at_a_changed_value(bench):
    start, one, two = bench.client.values(*bench.plain), bench.new_values(0), bench.new_values(1)
    assert "nothing to undo" in bench.write("undo", code=2).err
    bench.set(one)
    bench.write("apply", bench.template(two))
    bench.set(two)  # changes nothing, and so is no step
    assert set(outcomes(bench.write("undo", "--dry-run")).values()) == {"planned"}
    assert outcomes(bench.write("undo")) == verified(two)
    assert bench.holds(one)

    name = next(iter(one))
    bench.change_at_the_keypad(name, two[name])
    assert re.search(f"{name} went from .* and is now", bench.write("undo", code=2).err)
    assert bench.holds({**one, name: two[name]})
    bench.change_at_the_keypad(name, one[name])
    bench.write("undo")
    assert bench.holds(start)
    assert "nothing to undo" in bench.write("undo", code=2).err


def test_a_set_after_an_undo_is_undone_first(tsrv):
    name = "processing.period"
    tsrv.set({name: 12})
    tsrv.set({name: 18})
    tsrv.write("undo")
    tsrv.set({name: 24})
    assert [tsrv.write("undo").json[0]["read_back"] for _ in range(2)] == [12, 6]


def test_undo_restores_what_the_meter_changed_by_itself(tsrv):
    tsrv.set({"t1.use": "Air", "t1.lower_setpoint": -20})
    tsrv.set({"t1.use": "Water"})
    assert tsrv.holds({"t1.lower_setpoint": 0})
    assert outcomes(tsrv.write("undo")) == verified(["t1.use", "t1.lower_setpoint"])
    assert tsrv.holds({"t1.lower_setpoint": -20})
    tsrv.write("undo")
    assert tsrv.holds({"t1.lower_setpoint": 0})
    tsrv.write("undo", code=2)


def test_undo_never_touches_a_total_nor_reaches_past_one_unasked(simulate, tmp_path):
    bench = Bench(simulate, "tsr-010", tmp_path)
    bench.set({"t1.contract_value": 72})
    bench.set({"timer.spare1": 6000}, "--confirm", bench.serial)
    bench.set({"timer.spare2": 6000, "t2.contract_value": 41}, "--confirm", bench.serial)
    result = bench.write("undo")
    assert outcomes(result) == {"t2.contract_value": "verified"}
    assert "never undone: timer.spare2" in result.err
    assert "changed timer.spare1" in bench.write("undo", code=2).err
    assert bench.holds({"t1.contract_value": 72})
    first = bench.history()[0]["set_id"]
    bench.write("undo", first)
    assert bench.holds({"t1.contract_value": 70, "timer.spare1": 6000, "timer.spare2": 6000})
    assert "still in effect" in bench.write("undo", first, code=2).err


def test_a_partly_failed_undo_is_finished_before_it_steps_further(tsrv):
    tsrv.set({"object_number": 9})
    tsrv.set(tsrv.new_values(0))
    tsrv.meter.control("line:next-write=none,ignored")
    failed = [name for name, outcome in outcomes(tsrv.write("undo", code=5)).items()
              if outcome != "verified"]
    assert len(failed) == 1 and outcomes(tsrv.write("undo")) == verified(failed)
    assert outcomes(tsrv.write("undo")) == {"object_number": "verified"}


def test_undo_is_for_this_meter_alone(tsrv):
    tsrv.set({"processing.period": 12})
    tsrv.meter.control("serial_number=777")
    assert "nothing to undo" in tsrv.write("undo", code=2).err


def test_with_no_serial_number_and_no_label_nothing_saved_is_its_own(simulate, tmp_path):
    bench = Bench(simulate, "trim", tmp_path)
    bench.client = bench.bare
    bench.client("dump", "-o", "was.ini")
    bench.set({"input.offset": 1.5})
    assert "--label" in bench.write("undo", code=2).err
    result = bench.write("apply", "was.ini")
    assert result.json == [] and "calibration is left out: input.offset" in result.err


def test_a_meter_that_lost_its_settings_does_not_cost_us_the_stored_ones(tsrv):
    tsrv.client("get")
    tsrv.meter.control("object_number=0")
    for _ in range(2):
        tsrv.client("diff", "--meter", tsrv.serial, code=1)
    kept = re.search(r"as they were then are saved in (.*)\.$", tsrv.client("get").err, re.M)[1]
    assert outcomes(tsrv.write("apply", kept)) == {"object_number": "verified"}
    assert tsrv.holds({"object_number": 17})


def test_a_snapshot_crosses_to_another_firmware(meterconf):
    meterconf("--demo=ivk-102", "dump", "-o", "new.ini")
    meterconf("--demo=ivk-102:fw00", "dump", "-o", "old.ini")
    for name, demo in (("new.ini", "ivk-102:fw00"), ("old.ini", "ivk-102")):
        result = meterconf(f"--demo={demo}", "apply", name, "--yes", "--json")
        assert "is from firmware" in result.err
        assert set(outcomes(result).values()) <= {"verified"}
