"""A ВКТ-7 that is played from the maker's protocol, and shares no code with the driver or the
simulator. An hour has the same heat all day: as many Mcal as the day of the month."""

import os
import pty
import select
import struct
import threading
import tty
from datetime import datetime, timedelta

import pytest

from conftest import WINDOWS
from test_archive_records import crc

pytestmark = pytest.mark.skipif(WINDOWS, reason="the meter is on a pty")

HOURLY, DAILY, MONTHLY, TOTALS, CURRENT, PROPERTIES = 0, 1, 2, 3, 4, 6
T1, HEAT, WORK, IDLE = 0, 12, 17, 18
GOOD, ABSENT, OUT_OF_RANGE = 0xC0, 0x04, 0x0C
UNITS = {44: "°C", 45: "м3/ч", 46: " м3", 47: " т", 48: "кг/см2", 53: "Гкал", 55: "ч", 56: "м3"}
HOUR = timedelta(hours=1)
NOW = datetime(2026, 3, 10, 12)
WEEK = "statement", "--from", "2026-03-01", "--through", "2026-03-07", "--json"
GJ = 24 * 4.1868 / 1000  # of the month's first day


def pack_date(time):
    return bytes([time.day, time.month, time.year - 2000, time.hour])


class Meter:
    def __init__(self):
        self.first, self.factor, self.qualities = datetime(2026, 2, 20), 1, {}
        self.type, self.elements, self.date, self.dates = CURRENT, [], None, 0
        self.intrude = lambda: None  # runs after each date, as a client that cannot be heard

    def select(self, register, data):
        if register == 0x3FFF:
            self.elements = [] if data[0] == 0x80 else list(struct.iter_unpack("<BxxxH", data))
        elif register == 0x3FFD:
            self.type = data[0]
        else:
            assert register == 0x3FFB
            date = datetime(2000 + data[2], data[1], data[0], data[3])
            if self.type > DAILY or not self.first <= date < NOW or self.type and date.hour != 23:
                return 3
            self.date = date
            self.dates += 1
            self.intrude()
        return None

    def give(self, element, size):
        if self.type == PROPERTIES:
            unit = UNITS.get(element, "").encode("cp866")
            decimals = bytes([3 if element in (66, 76) else 2])
            return (struct.pack("<H", len(unit)) + unit if unit else decimals) + b"\xC0\0"
        hours = 24 if self.type == DAILY else 1
        values = {T1: 7000 + self.date.hour, HEAT: self.factor * self.date.day * hours, WORK: hours}
        quality = self.qualities.get((self.type, self.date.day, element), GOOD)
        if self.type == CURRENT and element != T1:
            quality = ABSENT
        value = values.get(element, 0) if quality == GOOD else 30000
        return value.to_bytes(size, "little") + bytes([quality, 0])

    def read(self, register):
        if register == 0x3FFE and self.elements:
            return b"".join(self.give(*element) for element in self.elements)
        return {0x3FFE: bytes(61) + b"\1",
                0x3FF9: b"\x27\x08\x06\0\0" b"00000001\x01\x19\x04",
                0x3FF6: pack_date(self.first) + pack_date(NOW) + pack_date(self.first + 23 * HOUR),
                0x3FFB: pack_date(NOW) + b"\x14\0\xC0\0",
                0x3FFC: struct.pack("<" + "IH" * 4, T1, 2, HEAT, 4, WORK, 4, IDLE, 4),
                0x3ECD: b"\3\xC0\0", 0x3F5B: b"\0\xC0\0", 0x3FE9: b"\0\xC0\0"}[register]

    def answer(self, frame):
        register = int.from_bytes(frame[2:4], "big")
        if frame[1] == 3:
            data = self.read(register)
            return bytes([1, 3, len(data)]) + data
        code = self.select(register, frame[7:-2])
        return bytes([1, 0x90, code, 0x3F]) if code else frame[:6]


@pytest.fixture
def meter(meterconf):
    master, slave = pty.openpty()
    tty.setraw(slave)
    played, done = Meter(), threading.Event()
    played.client = meterconf.with_options("--port", os.ttyname(slave), "--model", "vkt-7",
                                           "--address", 1, "--baud", 19200, "--read-only")

    def serve():
        heard = b""
        while not done.is_set():
            if select.select([master], [], [], 0.05)[0]:
                heard = (heard + os.read(master, 300)).lstrip(b"\xFF")
            if len(heard) >= 8 and heard[-2:] == crc(heard[:-2]):
                reply, heard = played.answer(heard), b""
                os.write(master, reply + crc(reply))

    thread = threading.Thread(target=serve)
    thread.start()
    yield played
    done.set()
    thread.join()
    os.close(master)
    os.close(slave)


def assert_own_days(meter):
    rows = meter.client("archive", "daily", "--last", 8, "--json").json
    assert [(row["time"], row["system1.heat.delta"]) for row in rows] == [
        (f"2026-03-{day:02}T23:00:00", pytest.approx(0.024 * day)) for day in range(2, 10)]


@pytest.mark.parametrize("other", [HOURLY, MONTHLY, CURRENT])
def test_an_unheard_clients_type_is_not_taken_for_ours(meter, other):
    meter.intrude = lambda: meter.dates == 3 and meter.select(0x3FFD, [other])
    assert_own_days(meter)


def test_an_unheard_clients_dates_are_not_taken_for_ours_once_its_list_is_noticed(meter):
    def intrude():
        if meter.dates in (2, 9):
            meter.date = datetime(2026, 2, 25, 23)
        if meter.dates == 3:
            meter.elements = [(T1, 2)]

    meter.intrude = intrude
    assert_own_days(meter)


def test_a_day_with_no_heat_is_added_up_from_its_hours(meter):
    meter.qualities = {(DAILY, 3, HEAT): OUT_OF_RANGE}
    week, = meter.client(*WEEK).json
    assert week["total"]["heat_gj"] == pytest.approx(28 * GJ) and week["warnings"] == []
    assert week["rows"][2]["codes"] == ["from-hours"]


def test_heat_that_no_record_holds_is_warned_of(meter):
    meter.qualities = {(DAILY, 3, HEAT): ABSENT, (HOURLY, 3, HEAT): ABSENT}
    week, = meter.client(*WEEK).json
    assert week["total"]["heat_gj"] == pytest.approx(25 * GJ)
    assert week["rows"][2]["heat_gj"] is None and "not known" in week["warnings"][0]


def test_another_meter_with_the_same_subscriber_number_fills_no_gaps(meter):
    meter.client(*WEEK)
    meter.first, meter.factor = datetime(2026, 3, 4), 2
    week, = meter.client(*WEEK).json
    assert week["total"]["heat_gj"] == pytest.approx(2 * (4 + 5 + 6 + 7) * GJ)
    assert any("--label" in warning for warning in week["warnings"])
