"""Our simulator against another client, and our client against another server."""

import asyncio
import re
import subprocess
import threading

import pytest
from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.framer.rtu_framer import ModbusRtuFramer
from pymodbus.framer.socket_framer import ModbusSocketFramer
from pymodbus.server.async_io import ModbusTcpServer

from conftest import PATIENCE_S


def mbpoll(port, kind, number, *options):
    """Reads one value. `number` is the last five digits of the register."""
    out = subprocess.run(["mbpoll", "-m", "rtu", "-b", "4800", "-P", "none", "-o", "10", "-1",
                          "-t", kind, "-r", str(number), *options, port],
                         capture_output=True, text=True, timeout=PATIENCE_S, check=True).stdout
    return float(re.search(rf"\[{number}\]:\s+(\S+)", out)[1])


def test_mbpoll_reads_what_we_wrote(simulate):
    meter = simulate("tsrv-043")
    meter.client("set", "t1.sensor_type=1000П", "t1.lower_setpoint=12.5", "object_number=70000",
                 "--yes")
    assert mbpoll(meter.port, "4", 13) == 5
    assert mbpoll(meter.port, "4:float", 49193, "-B") == 12.5
    assert mbpoll(meter.port, "4:int", 32775, "-B") == 70000


class ForeignMeter:
    """pymodbus with blank registers, which it serves on loopback under the ТСРВ-043's name."""

    def __init__(self, scheme, framer):
        blocks = {table: ModbusSequentialDataBlock(0, [0] * 65536)
                  for table in ("di", "co", "ir", "hr")}
        self.tables = {3: blocks["ir"], 4: blocks["hr"]}
        unit = ModbusSlaveContext(**blocks, zero_mode=True)
        unit.reportSlaveIdData = b"VZLJOT TSRV-043 76.30.04.05\0"
        self.loop = asyncio.new_event_loop()
        self.server = ModbusTcpServer(ModbusServerContext({1: unit}, single=False), framer,
                                      address=("127.0.0.1", 0), loop=self.loop)
        self.serving = self.loop.create_task(self.server.serve_forever())
        self.loop.run_until_complete(self.server.serving)
        self.port = f"{scheme}://127.0.0.1:{self.server.server.sockets[0].getsockname()[1]}"
        self.thread = threading.Thread(target=self.loop.run_until_complete,
                                       args=[asyncio.wait([self.serving])], daemon=True)
        self.thread.start()

    def put(self, register, *words):
        self.tables[register // 100000].setValues(register % 100000 - 1, list(words))

    def holding(self):
        """Every holding register that is not 0."""
        return {400001 + at: word for at, word in enumerate(self.tables[4].values) if word}

    def stop(self):
        self.loop.call_soon_threadsafe(self.serving.cancel)
        self.thread.join(PATIENCE_S)


@pytest.fixture(params=[("tcp", ModbusSocketFramer), ("raw", ModbusRtuFramer)], ids=["tcp", "rtu"])
def foreign(request):
    meter = ForeignMeter(*request.param)
    yield meter
    meter.stop()


def test_we_read_a_pymodbus_server(meterconf, foreign):
    foreign.put(432769, 0x0015, 0x5D3B)
    foreign.put(400013, 3)
    foreign.put(449193, 0x4148, 0x0000)
    foreign.put(432773, 0x6968, 0xD6C0)
    foreign.put(332773, 0x075B, 0xCD15, 0x3E80, 0x0000)
    foreign.put(332837, 0xFFFF, 0xFFFE, 0xBF00, 0x0000)
    expected = {"serial_number": 1400123, "t1.sensor_type": 3, "t1.lower_setpoint": 12.5,
                "clock": "2026-01-15T12:00:00", "flow1.volume": 123456789.25, "system1.heat": -2.5}
    assert meterconf.with_options("--port", foreign.port).values(*expected) == expected


def test_we_write_a_pymodbus_server_and_touch_nothing_else(meterconf, foreign):
    foreign.put(300001, 1)
    foreign.put(432769, 0x0015, 0x5D3B)
    foreign.put(416420, 0b1_001_000_001_000_101)
    before = foreign.holding()
    rows = meterconf("--port", foreign.port, "set", "t1.sensor_type=Pt1000",
                     "t1.upper_setpoint=0.1", "system1.supply_mass=M3", "--yes", "--json").json
    assert [row["outcome"] for row in rows] == ["verified"] * 3
    assert foreign.holding() == {**before, 400013: 4, 449195: 0x3DCC, 449196: 0xCCCD,
                                 416420: 0b1_001_000_001_010_101}
