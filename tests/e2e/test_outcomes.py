"""`verified` means that the job's aim holds, and what is under way or done is not done again."""

from datetime import datetime, timedelta, timezone

from adapter import Adapter, is_write


def now():
    return datetime.now(timezone.utc).replace(tzinfo=None)


def fast_by(**lead):
    return f"clock={now() + timedelta(**lead):%Y-%m-%d %H:%M:%S}"


def test_a_clock_that_whole_hours_leave_off_is_not_verified(simulate):
    meter = simulate("vist-hc:user")
    meter.control(fast_by(minutes=85), "system1.hourly:count=3")
    result = meter.client("clock", "sync", "--yes", "--confirm", "151207", "--json", code=5,
                          env={"METERCONF_PASSWORD": "123456"}).json
    assert result["outcome"] == "mismatch" and abs(result["offset_s"] - 1500) < 30
    assert "+2" in result["note"] and "higher password" in result["note"]


def test_a_gradual_correction_is_shown_as_under_way_and_not_offered(simulate, meterconf, launch):
    meter = simulate("ivk-102:sealed")
    meter.control(fast_by(minutes=10))
    first = meter.client("clock", "sync", "--yes", "--json", code=7).json
    ends = datetime.fromisoformat(first["correction_ends"])
    assert timedelta(hours=15) < ends - now() < timedelta(hours=17)
    assert "under way" in first["note"]

    assert "Nothing was sent" in meter.client("clock", "sync", code=7).out
    assert len(meterconf("history", "--json").json) == 1
    assert "expected to end at about 20" in meter.client("clock").out
    step, = (row for row in meter.client("handover", "--json", code=None).json
             if row["id"] == "clock")
    assert step["state"] == "in-progress" and not step["command"]
    finding, = (row for row in meter.client("check", "--json", code=None).json
                if row["id"] == "clock")
    assert "under way" in finding["message"] and "sync the clock" not in finding["message"]

    console = launch("--port", meter.port)
    console.expect("1200457")
    console.press("c")
    console.expect("under way", "Measure again")
    assert "Sync" not in console.text()


def test_an_interrupted_command_with_no_visible_effect_is_not_sent_again_at_once(
        simulate, meterconf, tmp_path):
    meter = simulate("ivk-102", "--listen", "raw")
    adapter = Adapter(tmp_path / "adapter")
    shift = meterconf.with_options("--port", adapter.port, "--model", "ivk-102", "--baud", 4800,
                                   "--address", 1, "--yes", "--confirm", 1200457)
    adapter.after_request = is_write
    adapter.plug(meter)
    try:
        shift("run", "shift-clock", 5, code=5)
        adapter.after_request = lambda request: False
        adapter.plug(meter)
        assert "not sent again" in shift("run", "shift-clock", 5, code=2).err
        assert len(adapter.writes()) == 1
        shift("run", "shift-clock", 5, code=None)
        assert len(adapter.writes()) == 2
    finally:
        adapter.unplug()
