"""A search through a gateway that is of the other kind, slow, talkative or in telnet mode."""

import socket
import time
from contextlib import suppress

import pytest
from pymodbus.framer.socket_framer import ModbusSocketFramer

from gateway import Gateway, ModbusTcpGateway, TelnetGateway, spawn
from gateway import gateway  # noqa: F401
from test_cli_interop import ForeignMeter


def other_kind(port):
    scheme, place = port.split("://")
    return {"tcp": "raw", "raw": "tcp"}[scheme] + "://" + place


class HangsUpOnSerialFrames(ModbusTcpGateway):
    def serve(self, client):
        if client.recv(4, socket.MSG_PEEK | socket.MSG_WAITALL)[2:] == b"\0\0":
            super().serve(client)


class TalkativeModem(Gateway):
    """Sends bytes of its own twice a second."""

    def serve(self, client):
        def talk():
            while True:
                client.sendall(bytes.fromhex("B5 BC BD BE BF"))
                time.sleep(0.5)

        spawn(talk)
        with suppress(ConnectionError):
            super().serve(client)


@pytest.mark.parametrize("spec, kind", [
    ("tsrv-043", Gateway), ("tsrv-010m", Gateway), ("tsrv-043", ModbusTcpGateway),
    ("tsrv-043@9", ModbusTcpGateway), ("tsrv-043", HangsUpOnSerialFrames)])
def test_the_other_kind_of_gateway_is_named(meterconf, simulate, gateway, spec, kind):  # noqa: F811
    line = gateway(simulate(spec, "--listen", "raw"), kind)
    message = meterconf("scan", "--port", other_kind(line.port), code=3).err
    assert f"Give the port as {line.port}." in message


def test_a_pymodbus_server_is_named_as_modbus_tcp(meterconf):
    server = ForeignMeter("tcp", ModbusSocketFramer)
    try:
        message = meterconf("get", "--port", other_kind(server.port), code=3).err
    finally:
        server.stop()
    assert f"The gateway speaks Modbus TCP. Give the port as {server.port}." in message


def test_the_search_goes_on_where_the_kind_is_right(meterconf, simulate, gateway):  # noqa: F811
    line = gateway(simulate("tsrv-043@5", "--listen", "raw"))
    found, = meterconf("scan", "--json", "--port", line.port, "--model", "tsrv-043",
                       "--timeout", 100).json
    assert found["address"] == 5
    # As an older Vzlet meter reads it, this frame's length is 1, which is too short to act on.
    assert line.requests.count(bytes.fromhex("0001 0000 0002 01 11")) == 1


def test_a_meter_behind_a_4_s_link_is_found(meterconf, simulate, gateway):  # noqa: F811
    line = gateway(simulate("tsrv-043", "--listen", "raw"), delay_s=4)
    assert meterconf("scan", "--json", "--port", line.port).json[0]["model"] == "tsrv-043"
    assert line.connections == 1


def test_a_scan_names_telnet_mode(meterconf, simulate, gateway):  # noqa: F811
    line = gateway(simulate("tsrv-043", "--listen", "raw"), TelnetGateway)
    for arguments in (["scan"], ["scan", "--addresses", "1-31"]):
        assert "telnet mode" in meterconf(*arguments, "--port", line.port, code=3).err


def test_a_modems_messages_do_not_end_the_search(meterconf, simulate, gateway):  # noqa: F811
    line = gateway(simulate("tsrv-043@2", "--listen", "raw"), TalkativeModem)
    result = meterconf("scan", "--json", "--port", line.port, "--model", "tsrv-043",
                       "--framing", "rtu", "--timeout", 100)
    assert result.json[0]["address"] == 2


def test_nor_are_they_blamed_on_wires(meterconf, simulate, gateway):  # noqa: F811
    line = gateway(simulate("tsrv-043@2", "--listen", "raw"), TalkativeModem)
    message = meterconf("scan", "--port", line.port, "--model", "tsrv-043", "--address", 1,
                        "--framing", "rtu", "--timeout", 100, code=3).err
    assert "sends messages of its own" in message
    assert "wires" not in message and "resistor" not in message
