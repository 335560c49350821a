"""What a script erases is on the disk first. The unit tests have every model and command."""

import re

import pytest

from archive_line import NOW


def start(simulate, spec, *orders):
    """A meter in its highest mode with 7 records in each archive, and its client."""
    model = spec.split(":")[0]
    meter = simulate(spec)
    client = meter.client.with_options("--model", model)
    described = client("describe", model, "--json").json
    meter.archives = [row["name"] for row in client("archive", "--json").json]
    meter.serial = client("dump", "--json").json["serial"]
    meter.levels = {row["name"]: row["level"] for row in described["commands"]}
    meter.control(*([f"clock={NOW}"] if meter.archives else []),
                  *(f"{name}:count=7" for name in meter.archives), *orders)
    return meter, client


def held(client, meter, tmp_path):
    """Read under another state folder, so that nothing of it is saved in the usual one."""
    env = {"XDG_STATE_HOME": str(tmp_path / "judge")}
    return {name: client("archive", name, "--json", env=env).json for name in meter.archives}


@pytest.mark.parametrize("spec, command", [
    ("tsrv-043", "clear-archives"), ("tsrv-043", "reset-settings"), ("tsrv-043", "factory-reset"),
    ("ivk-102", "clear-archives"), ("ivk-102", "factory-reset"), ("ivk-102:fw00", "clear-archives"),
    ("ersv", "factory-reset")])
def test_with_yes_the_settings_totals_and_records_are_saved(simulate, meterconf, tmp_path, spec,
                                                            command):
    meter, client = start(simulate, spec)
    meter.control(f"level={meter.levels[command]}")
    before = held(client, meter, tmp_path)
    client("dump", "-o", "before.ini")
    result = client("run", command, "--yes", "--confirm", meter.serial, code=None)
    assert result.code in (0, 7), result.err
    assert len(re.findall(r": (\d+) of \1 saved\.", result.err)) == len(before)
    for name, records in before.items():
        saved = meterconf("archive", name, "--meter", meter.serial, "--json").json
        assert len(records) >= 7
        assert [{key: row[key] for key in records[0]} for row in saved[:len(records)]] == records
    path = re.search(r"The settings are saved in (.*)\.$", result.err, re.M)[1]
    meterconf("diff", "before.ini", path)
    assert re.search(r"^(; )?flow1\.\w*(volume|mass)( =|:) [1-9]", open(path).read(), re.M)


def test_a_saved_snapshot_outlives_the_next_full_read(simulate, tmp_path):
    meter, client = start(simulate, "tsrv-043")
    client("set", "flow1.pulse_weight=0.25", "--yes")
    client("run", "reset-settings", "--yes", "--confirm", meter.serial)
    [path] = tmp_path.glob("state/meterconf/*.ini")
    text = path.read_text()
    assert f"--meter '{meter.serial}'" in client("archive", "daily").err
    assert re.search(r"^flow1.pulse_weight = 0.25 ", text, re.M)
    client("set", "flow1.pulse_weight=0.1", "--yes")
    client("dump")
    client("run", "reset-totals", "--yes", "--confirm", meter.serial)
    assert path.read_text() == text


@pytest.mark.parametrize("broken", ["folder", "database"])
def test_with_nowhere_to_save_nothing_is_erased(simulate, tmp_path, broken):
    meter, client = start(simulate, "tsrv-043")
    state = tmp_path / "broken"
    if broken == "folder":
        state.write_text("")
    else:
        (state / "meterconf" / "meterconf.db").mkdir(parents=True)
    result = client("run", "clear-archives", "--yes", "--confirm", meter.serial, code=6,
                    env={"XDG_STATE_HOME": str(state)})
    assert "nothing was written" in result.err
    assert len(client("archive", "daily", "--json").json) == 7
