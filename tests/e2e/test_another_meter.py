"""The cable moves, in the middle of a job, to a twin on the same address and rate."""

import pytest

from adapter import is_write
from archive_line import is_record_request
from gateway import gateway, nth  # noqa: F401
from test_label import history, write_setpoint

SERIAL, TWIN_SERIAL = "1400123", "1400777"
SETPOINT = "t1.upper_setpoint"


class Pair:
    """The cable starts in `first`."""

    def __init__(self, meterconf, line, first, twin):
        self.line, self.first, self.twin = line, first, twin
        self.client = meterconf.with_options("--port", line.port, "--model", "tsrv-043")

    def move_at(self, matches, gap_s=2):
        self.line.at(matches, lambda: self.line.plug(self.twin, gap_s))

    def run_into_twin(self, *args):
        result = self.client(*args, code=2)
        assert "Another meter is answering" in result.err
        return result


@pytest.fixture
def pair(meterconf, simulate, gateway):  # noqa: F811
    first, twin = (simulate("tsrv-043", "--listen", "raw") for _ in range(2))
    twin.control(f"serial_number={TWIN_SERIAL}", f"{SETPOINT}=123", "t1.measured=99.5",
                 "daily:count=0", "wait=900000")
    return Pair(meterconf, gateway(first), first, twin)


def reads_setpoint(request):
    first, count = (int.from_bytes(request[at:at + 2], "big") for at in (2, 4))
    return request[1] == 3 and first <= 49194 < first + count


def assert_nothing_written(pair, meterconf):
    assert not any(map(is_write, pair.line.requests))
    assert all(row["outcome"] == "not-attempted" for row in meterconf("history", "--json").json)


def test_a_move_while_the_old_values_are_read_stops_the_write(pair, meterconf):
    pair.move_at(reads_setpoint)
    pair.run_into_twin("set", "--yes", f"{SETPOINT}=99")
    assert_nothing_written(pair, meterconf)


def test_a_move_while_an_address_is_tried_stops_the_write(pair, meterconf):
    pair.move_at(lambda request: request[0] == 5, gap_s=7)
    pair.run_into_twin("set", "--yes", f"{SETPOINT}=99", "rs485.address=5", "--confirm", SERIAL)
    assert_nothing_written(pair, meterconf)


def test_the_twins_records_are_not_saved_as_the_first_meters(pair, meterconf):
    pair.move_at(nth(3, lambda request: len(request) > 7 and is_record_request(request)))
    pair.run_into_twin("archive", "daily")
    saved = meterconf("archive", "daily", "--meter", SERIAL, "--json", code=None)
    elsewhere = {"XDG_STATE_HOME": meterconf.folder / "elsewhere"}
    own = pair.first.client("archive", "daily", "--json", env=elsewhere).json
    assert len(own) > 20
    assert all(record in own for record in (saved.json if saved.code == 0 else []))


def test_the_twins_settings_are_not_saved_as_the_first_meters(pair, tmp_path):
    pair.move_at(reads_setpoint)
    assert pair.run_into_twin("dump", "-o", "site.ini").out == ""
    assert not (tmp_path / "site.ini").exists()
    kept = [path.read_bytes() for path in (tmp_path / "state").rglob("*") if path.is_file()]
    assert not any(f"{SETPOINT} = 123".encode() in content for content in kept)


def test_a_regulator_is_known_by_its_settings(meterconf, simulate, launch, gateway):  # noqa: F811
    first, other = (simulate("trim", "--listen", "raw") for _ in range(2))
    other.control("control.setpoint=42", "pid.proportional=9", "scale.end=300")
    line = gateway(first)
    console = launch("--port", line.port, "--model", "trim", "--label", "Печь 2")
    console.expect("TRIM Печь 2 │", "Setpoint +60")
    write_setpoint(console, "65")
    line.plug(other, after_s=4)
    console.expect("OTHER METER|[Aa]nother (meter|unit)")
    assert not any("42" in row and "✓" in row for row in console.lines())
    assert history(meterconf) == [("Печь 2", 65)]
