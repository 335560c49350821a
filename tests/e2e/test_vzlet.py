"""The older Vzlet models on a pty: detection, writes, link changes, the relay and commands."""

import pytest

RELAY = ("--framing", "vzlet-relay", "--address", 5)


def outcomes(result):
    return {row["name"]: (row["outcome"], row["read_back"]) for row in result.json}


def ersv(simulate, spec="ersv"):
    simulator = simulate(spec)
    return simulator, simulator.client.with_options("--model", "ersv", "--baud", 9600)


@pytest.mark.parametrize("spec, model, framing", [
    ("ersv", "ersv", "vzlet-232"),
    ("ersv:rs485", "ersv", "vzlet-485"),
    ("tsr-010", "tsr-010", "vzlet-485"),
    ("tsr-010:rs232", "tsr-010", "vzlet-232"),
    ("tsr-010:mt200ds", "tsr-010", "vzlet-485"),
    ("tsrv-010m", "tsrv-010m", "vzlet-485"),
    ("tsrv-010m:rs232", "tsrv-010m", "vzlet-232"),
])
def test_each_model_is_found_in_each_form_with_only_a_port(simulate, spec, model, framing):
    found, = simulate(spec).client("scan", "--json").json
    assert (found["model"], found["framing"]) == (model, framing)


def test_an_ersv_is_read_whole_and_written(simulate):
    client = simulate("ersv").client
    values = client.values()
    assert None not in values.values()
    assert values["flow1.reverse_volume"] == 1250
    assert client.values("9DH/0", "B1H") == {"flow1.reverse_volume": 1250,
                                             "pulse.fault_frequency": 700}
    result = client("set", "--yes", "--json", "flow1.cutoff_rising=0,5", "pulse.length=10 мс")
    assert outcomes(result) == {"flow1.cutoff_rising": ("verified", 0.5),
                                "pulse.length": ("verified", 2)}


def test_a_rounded_value_is_verified_and_a_kept_one_is_not(simulate):
    simulator, client = ersv(simulate)
    result = client("set", "--yes", "--json", "current.min=3.98765")
    assert outcomes(result) == {"current.min": ("verified", 3.988)}
    assert "rounded it to 19.988 mA" in client("set", "--yes", "current.max=19.98765").out
    simulator.control("ignore=current.min")
    for value in ("5", "3.9881"):
        result = client("set", "--yes", "--json", f"current.min={value}", code=5)
        assert outcomes(result) == {"current.min": ("mismatch", 3.988)}
    assert "steps of 0.001" in result.err


def test_a_locked_meter_takes_only_link_settings(simulate):
    _, client = ersv(simulate, "ersv:sealed")
    assert "needs Service mode" in client("set", "--yes", "current.min=0", code=2).err
    client("set", "--yes", "rs232.reply_delay=30")


def test_link_settings_are_verified_by_reconnecting(simulate):
    simulator, client = ersv(simulate)
    result = client("set", "--yes", "--json", "rs232.connection=1", "rs232.address=7",
                    "rs232.baud=3")
    assert outcomes(result) == {"rs232.connection": ("verified", 1),
                                "rs232.address": ("verified", 7), "rs232.baud": ("verified", 3)}
    found, = simulator.client("scan", "--json").json
    assert (found["framing"], found["address"], found["baud"]) == ("vzlet-485", 7, 4800)


def test_a_rate_that_was_not_taken_is_a_mismatch(simulate):
    simulator, client = ersv(simulate)
    simulator.control("ignore=rs232.baud")
    result = client("set", "--yes", "--json", "rs232.baud=3", code=5)
    assert outcomes(result) == {"rs232.baud": ("mismatch", 4)}


def test_an_ersv_is_reached_through_a_relay(simulate):
    client = simulate("tsrv-010m:relay").client.with_options("--baud", 9600)
    found = client("scan", "--json", "--framing", "vzlet-relay", "--addresses", "1,5").json
    assert [(row["model"], row["address"]) for row in found] == [("tsrv-010m", 1), ("ersv", 5)]
    result = client(*RELAY, "set", "--yes", "--json", "flow1.pulse_weight=2.5")
    assert outcomes(result) == {"flow1.pulse_weight": ("verified", 2.5)}
    assert "relay" in client(*RELAY, "set", "--yes", "rs232.connection=0", code=2).err
    assert client("scan", "--json").json[0]["model"] == "tsrv-010m"


def test_the_console_goes_through_a_relay(simulate, launch):
    console = launch("--port", simulate("tsrv-010m:relay").port, "--baud", 9600)
    console.expect("310458")
    console.press("o")
    console.expect("Framing")
    console.press("Down", "Down", "Down", "5", "Down", *["Right"] * 5)
    console.expect("vzlet-relay")
    console.press("Enter")
    console.expect("ERSV", "410277", r"Flow +\d\.\d+ m³/h")


@pytest.mark.parametrize("spec", ["tsr-010:rs232", "tsr-010:mt200ds", "tsrv-010m"])
def test_archives_clock_and_clearing(simulate, spec):
    client = simulate(spec).client.with_options("--model", spec.split(":")[0], "--baud", 9600)
    for name in ("hourly", "daily", "monthly"):
        records = client("archive", name, "--last", 2, "--json").json
        assert [record["status"] for record in records] == ["ok", "ok"]
        assert records[0]["end"] == records[1]["start"]
    client("clock", "sync", "--yes")
    assert abs(client("clock", "--json").json["offset_s"]) < 2
    serial = client.values("serial_number")["serial_number"]
    client("run", "clear-daily", "--yes", "--confirm", serial, "--no-backup")
    assert client("archive", "daily", "--json", "--last", 1).json == []


def test_the_check_finds_only_the_planted_mistakes(meterconf):
    def errors(variant, code):
        findings = meterconf(f"--demo={variant}", "check", "--json", code=code).json
        return {finding["id"] for finding in findings if finding["severity"] == "error"}

    assert errors("ersv", 0) == set()
    assert errors("ersv:mistakes", 1) == {"pulse.overrun"}


def test_a_counter_is_reset_and_seen_to_be(simulate):
    _, client = ersv(simulate)
    client("run", "reset-reverse-volume", "--yes", code=2)
    client("run", "reset-reverse-volume", "--yes", "--confirm", 410277)
    assert client.values("flow1.reverse_volume") == {"flow1.reverse_volume": 0}
