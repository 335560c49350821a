"""Records that are built here from the makers' tables, and served in the simulator's place."""

import calendar
import struct
from datetime import datetime, timedelta
from functools import reduce

import pytest

from archive_line import open_line

FIRST = datetime(2026, 3, 1)
RESET, EMPTY, CORRUPT = 0x01, 0x40, 0x80


def stamp(time):
    return calendar.timegm(time.timetuple())


def hour_stamp(hour):
    return stamp(FIRST + timedelta(hours=hour + 1)) - 1


def crc(data):
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ (0xA001 if value & 1 else 0)
    return struct.pack("<H", value)


def serve_function_65(line, name, number, slots, newest):
    """`slots` maps a slot to its record; the rest hold zeros."""
    size = len(slots[newest])

    def answer(frame):
        archive, count, by_time, slot = struct.unpack(">HHBH", frame[2:9])
        assert not by_time
        data = b"".join(slots.get(slot + i, bytes(size)) for i in range(count))
        reply = bytes([1, 0x41, len(data)]) + data if archive == number else b"\x01\xc1\x02"
        return reply + crc(reply)

    line.answer = answer
    line.meter.control(f"archive.{name}.last_index={newest}")


def tsrv_record(time, slot, volume=0, heat=0, state=0, minutes="B", events=bytes(7)):
    return struct.pack(
        f">IHI6I6I4i4i6h5H29{minutes}B7s", time, slot, 86400,
        volume, 12, 13, 14, 15, 16, 21, 22, 23, 24, 25, 26, 31, -32, 33, 34, heat, 42, -43, 44,
        7135, 4850, -1234, 400, 500, 550, 7310, 5086, 3000, 4000, 2500, *range(1, 30), state,
        events)


@pytest.fixture
def tsrv(meterconf):
    with open_line(meterconf, "tsrv-043") as line:
        yield line


def serve_hours(line, hours, first_slot=0):
    """Each of `hours` holds the keywords of a record, or is None for an hour with no record."""
    slots = {}
    for hour, fields in enumerate(hours):
        slot = (first_slot + len(slots)) % 1440
        if fields is not None:
            slots[slot] = tsrv_record(hour_stamp(hour), slot, **fields)
    serve_function_65(line, "hourly", 0, slots, slot)


def assert_has(record, expected):
    assert {key: record[key] for key in expected} == expected


@pytest.mark.parametrize("name, number, minutes, start", [
    ("hourly", 0, "B", "2026-02-28T23:00:00"), ("daily", 1, "H", "2026-02-28T00:00:00"),
    ("monthly", 2, "H", "2026-02-01T00:00:00")])
def test_every_field_of_a_tsrv_043_record(tsrv, name, number, minutes, start):
    events = bytes([0x02, 0, 0, 0x01, 0, 0, 0x04])  # discrete inputs 2, 25 and 51
    data = tsrv_record(stamp(FIRST) - 1, 0, 11, 41, 0x28, minutes, events)
    serve_function_65(tsrv, name, number, {0: data}, 0)
    [record] = tsrv.read(name)
    assert tsrv.requests[0][:9] == bytes([1, 0x41, 0, number, 0, 1, 0, 0, 0])
    assert_has(record, {
        "time": "2026-02-28T23:59:59", "start": start, "end": "2026-03-01T00:00:00",
        "status": "ok", "run_time": 86400, "cold_water.temperature": 5.5,
        "cold_water.pressure": 0.25, "flow1.volume.delta": None,
        "state.text": "Service mode, Clock changed", "flow_faults.text": "Input 2 fault",
        "temperature_faults.text": "t1 fault", "pressure_faults.text": "P4 low"})
    for key, values in {"flow{}.volume": range(11, 17), "flow{}.mass": range(21, 27),
                        "system{}.mass": [31, -32, 33, 34], "system{}.heat": [41, 42, -43, 44],
                        "t{}.value": [71.35, 48.5, -12.34, 4, 5],
                        "p{}.value": [0.731, 0.5086, 0.3, 0.4],
                        "system{}.stopped_minutes": range(4, 8),
                        "system2.situation{}.minutes": range(12, 16),
                        "condition{}.minutes": range(20, 30)}.items():
        assert_has(record, {key.format(n): value for n, value in enumerate(values, 1)})


def test_marked_records_show_no_measurements_and_lose_no_consumption(tsrv):
    serve_hours(tsrv, [dict(volume=100), dict(volume=0, state=EMPTY),
                       dict(volume=999999, state=CORRUPT), dict(volume=130), None,
                       dict(volume=150)], first_slot=1438)
    records = tsrv.read("hourly", "--last", 5)
    assert [record["status"] for record in records] == ["ok", "empty", "corrupt", "ok", "ok"]
    for record in records[1:3]:
        assert {key for key, value in record.items() if value is not None} == {
            "time", "start", "end", "status", "note"}
    assert [record["flow1.volume.delta"] for record in records] == [None, None, None, 30, 20]
    assert records[3]["since"] == records[0]["end"] and "gap" in records[4]["note"]
    assert tsrv.read("hourly", "--last", 2) == records[3:]


@pytest.mark.parametrize("before, after, state, delta, note", [
    (5000, 5600, 0, 600, None),
    (999_999_900, 500, 0, 600, "overflowed"),
    (5000, 40, RESET, 40, "reset"),
    (30, 40, RESET, 40, "reset"),
    (5000, 40, 0, None, "reset"),
    (5000, 4900, 0, None, "unknown")])
def test_consumption_across_a_reset_or_an_overflow(tsrv, before, after, state, delta, note):
    serve_hours(tsrv, [dict(volume=before), dict(volume=after, state=state)])
    [record] = tsrv.read("hourly", "--last", 1)
    assert record["flow1.volume.delta"] == delta
    assert note in record["note"] if note else record["note"] is None


def test_heat_may_run_backwards_and_a_reset_may_lie_in_an_empty_record(tsrv):
    serve_hours(tsrv, [dict(heat=20), dict(heat=-5), dict(heat=900), dict(state=EMPTY | RESET),
                       dict(heat=1200)])
    assert [record["system1.heat.delta"] for record in tsrv.read("hourly")] == [
        None, -25, 905, None, 1200]


def test_a_range_far_back_is_found_in_few_requests(tsrv):
    serve_hours(tsrv, [dict(volume=10 * hour) if hour % 7 else None for hour in range(216)])
    records = tsrv.read("hourly", "--from", "2026-03-02T05:00", "--to", "02.03.2026 08:00")
    assert [record["flow1.volume"] for record in records] == [290, 300, 310]
    assert len(tsrv.requests) <= 130  # of 185; every seventh hour is missing, so steps are short


def test_the_journal_names_each_parameter_with_both_values(tsrv):
    changes = [(12, struct.pack(">II", 4, 2)), (49192, struct.pack(">ff", 5.5, 0)),
               (30000, struct.pack(">II", 0xABCD, 1))]
    serve_function_65(tsrv, "journal", 3, {
        slot: struct.pack(">IHH", stamp(FIRST) + slot, slot, address) + values
        for slot, (address, values) in enumerate(changes)}, 2)
    keys = ("name", "ref", "old.text", "new.text", "old", "new")
    assert [[entry[key] for key in keys] for entry in tsrv.read("journal")] == [
        ["t1.sensor_type", "400013", "Pt500", "Pt1000", 2, 4],
        ["t1.lower_setpoint", "449193", "0 °C", "5.5 °C", 0, 5.5],
        [None, "430001", "0x00000001", "0x0000ABCD", 1, 0xABCD]]


def ivk_record(hour, times, minutes=(), width="B"):
    return struct.pack(f">IHHIIH{len(times)}{width}B{len(minutes)}H", hour_stamp(hour), hour, 412,
                       1000 + hour, 2000, 0x0011, *times, 0x08, *minutes)


@pytest.mark.parametrize("spec, name, number, times, width", [
    ("ivk-102:fw10", "hourly", 1, 12, "B"), ("ivk-102:fw10", "daily", 2, 12, "H"),
    ("ivk-102", "hourly", 6, 13, "B"), ("ivk-102", "monthly", 8, 13, "H")])
def test_ivk_102_records_before_and_after_firmware_11(meterconf, spec, name, number, times, width):
    with open_line(meterconf, spec) as line:
        serve_function_65(line, name, number, {0: ivk_record(0, range(1, times + 1), (), width)}, 0)
        [record] = line.read(name)
    assert_has(record, {"p1.value": 412, "flow1.volume": 1000, "flow2.volume": 2000,
                        "flags.text": "Flow meter 1 missing, Q1 high", "flow1.low_time": 1,
                        "output2.high_time": 8, "flow2.too_fast_time": 12,
                        "state.text": "Clock set"})
    assert record.get("power.lost_time") == (13 if times == 13 else None)


def test_minutes_that_the_meter_has_since_lost_stay_saved(meterconf):
    def hours(count, minutes):
        return {hour: ivk_record(hour, range(13), minutes) for hour in range(count)}

    with open_line(meterconf, "ivk-102") as line:
        serve_function_65(line, "hourly", 9, hours(30, [0xFFFF, *range(401, 460)]), 29)
        first = line.read("hourly-minutes")
        assert_has(first[0], {"p1.minute0": None, "p1.minute1": 401, "p1.minute59": 459})
        serve_function_65(line, "hourly", 9, hours(32, [0xFFFF] * 60), 31)
        assert line.read("hourly-minutes")[:30] == first
        assert len(line.requests) <= 3 + 5  # the rest show that the ring has not wrapped
        serial = line.client.values("serial_number")["serial_number"]
    assert len(meterconf("archive", "hourly-minutes", "--meter", serial, "--json").json) == 32


def test_the_ivk_102_journal_skips_its_counter(meterconf):
    with open_line(meterconf, "ivk-102") as line:
        serve_function_65(line, "journal", 5, {0: struct.pack(">IHHI", 0, 0, 0xFFFF, 3),
                                               1: struct.pack(">IHHI", stamp(FIRST), 1, 0, 17)}, 1)
        [entry] = line.read("journal")
    assert_has(entry, {"ref": "400001", "old": None, "new": 17})


def serve_banks(line, records):
    """`records` maps an hour of 10 March 2026 to its bytes in both banks, less the stamp."""
    day = 2025 * 365 + 2025 // 4 + 59 + 10
    memory = {2048 + (day * 24 + hour) % 1428 * 42: (bytes([10, 3, 26, hour]) + first, second)
              for hour, (first, second) in records.items()}

    def answer(frame):
        record = memory.get(int.from_bytes(frame[3:5], "big"), [b"\xff" * 42] * 2)[frame[2] >> 4]
        body = b"\0" + frame[3:5] + record + b"\0"
        body = bytes([len(body) + 2]) + body
        return b"\x01" + body + bytes([-reduce(int.__xor__, body) & 0xFF])

    line.answer = answer


def totals(heat, flow):
    return struct.pack("<6f", heat, 20.5, flow, 2.25, 4.25, 5.25)


def test_both_banks_of_a_tsr_010_record(meterconf):
    def banks(heat, flow):
        return (totals(heat, flow) + struct.pack(">5HI", 7135, 6000, 4850, 0x9F50, 0x1002, 77),
                struct.pack("<4f", 0.625, 0.5, 0.25, 1) + struct.pack(">6IH", 1, 2, 3, 4, 5, 6, 0))

    with open_line(meterconf, "tsr-010") as line:
        serve_banks(line, {8: banks(1000, 999998.5), 9: banks(1600.5, 2.5), 11: banks(1500, 2)})
        _, second, third = line.read("hourly", "--from", "2026-03-10")
    assert_has(second, {
        "start": "2026-03-10T09:00:00", "system1.heat": 1600.5, "system1.heat.delta": 600.5,
        "system2.heat": 20.5, "flow1.total.delta": 4, "flow2.total": 2.25, "flow5.total": 5.25,
        "t1.value": 71.35, "t4.value": 60, "t2.value": 48.5, "t5.value": None, "timer.fault": 77,
        "systems.situations": 0x1002, "p1.value": 0.625, "p2.value": 0.5, "p5.value": 1,
        "system1.run_time": 3, "system1.fault_time": 4, "system2.fault_time": 6})
    assert_has(third, {"system1.heat.delta": None, "flow1.total.delta": None})


def test_both_banks_of_a_tsrv_010m_record(meterconf):
    with open_line(meterconf, "tsrv-010m") as line:
        serve_banks(line, {11: (
            totals(1000, 1.25) + struct.pack(">4hIH", 7135, -550, 4850, 100, 0x10002, 0),
            struct.pack(">6H7IH", 625, 500, 250, 1000, 300, 525, 0, 1, 2, 3, 4, 5, 6, 0x0021))})
        [record] = line.read("hourly", "--from", "2026-03-10T11:00")
    assert_has(record, {
        "end": "2026-03-10T12:00:00", "system1.heat": 1000, "flow4.total": 4.25, "t4.value": -5.5,
        "t2.value": 48.5, "systems.situations": 0x10002, "p1.value": 0.625, "p4.value": 0.25,
        "cold_water.pressure": 0.3, "cold_water.temperature": 5.25, "timer.spare1": 1,
        "systems.situation_time": 2, "system1.run_time": 3, "system2.fault_time": 6,
        "sensors.faults.text": "G1, t2"})


@pytest.mark.parametrize("wrong_hours", [-26 * 365 * 24, 9000])
def test_a_range_is_found_past_records_from_a_wrong_clock(tsrv, wrong_hours):
    hours = [hour + wrong_hours * (20 <= hour < 90) for hour in range(100)]
    serve_function_65(tsrv, "hourly", 0, {
        slot: tsrv_record(hour_stamp(hour), slot, slot) for slot, hour in enumerate(hours)}, 99)
    records = tsrv.read("hourly", "--from", "2026-03-01T18:00", "--to", "2026-03-04T20:00")
    assert [record["flow1.volume"] for record in records] == [18, 19, 90, 91]


def test_a_record_in_another_slot_is_refused_and_the_rest_are_given(tsrv):
    slots = {slot: tsrv_record(hour_stamp(slot), slot, slot) for slot in range(5)}
    serve_function_65(tsrv, "hourly", 0, {**slots, 2: tsrv_record(hour_stamp(2), 7, 2)}, 4)
    result = tsrv.client("archive", "hourly", "--json", code=4)
    assert [record["flow1.volume"] for record in result.json] == [0, 1, 3, 4]
    assert "in another record's slot are left out: 1" in result.err
