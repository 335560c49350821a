"""Every command through tcp:// and raw://, and through a gateway that is slow."""

import socket
import threading
import time

import pytest

SERIAL = "1400123"
SETPOINT = "t1.lower_setpoint"


def outcomes(result):
    return [(row["name"], row["new"], row["outcome"]) for row in result.json]


class SlowGateway:
    """Stands before a simulator's loopback port. Each reply is late, and comes in two packets."""

    def __init__(self, port, delay_s, gap_s):
        scheme, place = port.split("://")
        self.meter = ("127.0.0.1", int(place.split(":")[1]))
        self.delay_s, self.gap_s = delay_s, gap_s
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port = f"{scheme}://127.0.0.1:{self.listener.getsockname()[1]}"
        self.requests = []
        threading.Thread(target=self.serve_one_client, daemon=True).start()

    def serve_one_client(self):
        with self.listener, self.listener.accept()[0] as client:
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            with socket.create_connection(self.meter) as meter:
                while request := client.recv(512):
                    self.requests.append(request)
                    meter.sendall(request)
                    reply = meter.recv(512)
                    time.sleep(self.delay_s)
                    client.sendall(reply[:3])
                    time.sleep(self.gap_s)
                    client.sendall(reply[3:])


@pytest.mark.parametrize("scheme", ["tcp", "raw"])
def test_every_command_works_through_a_gateway(simulate, tmp_path, scheme):
    client = simulate("tsrv-043", "--listen", scheme).client
    [row] = client("scan", "--json").json
    assert (row["model"], row["baud"]) == ("tsrv-043", None)
    assert row["framing"] == {"tcp": "tcp", "raw": "rtu"}[scheme]

    client("dump", "-o", "before.ini")
    write = client.with_options("--yes", "--json")
    assert outcomes(write("set", f"{SETPOINT}=5")) == [(SETPOINT, 5, "verified")]
    assert client.values(SETPOINT) == {SETPOINT: 5}
    assert SETPOINT in [row["name"] for row in client("diff", "before.ini", "--json", code=1).json]
    assert (SETPOINT, 0, "verified") in outcomes(write("apply", "before.ini"))
    assert outcomes(write("undo")) == [(SETPOINT, 5, "verified")]

    assert client("clock", "--json").json["offset_s"] > 2
    assert write("clock", "sync").json["outcome"] == "verified"
    assert len(client("archive", "hourly", "--last", 3, "--json").json) == 3
    assert client("check", "--json").err == ""
    client("report", "-o", "visit.html")
    assert SERIAL in (tmp_path / "visit.html").read_text()
    reset = write("run", "reset-totals", "--confirm", SERIAL, "--no-backup")
    assert outcomes(reset)[0][2] == "verified"


@pytest.mark.parametrize("scheme", ["tcp", "raw"])
def test_the_console_works_through_a_gateway(simulate, launch, scheme):
    console = launch("--port", simulate("tsrv-043", "--listen", scheme).port)
    console.expect(SERIAL, r"t1 +\d+\.\d+")


@pytest.mark.parametrize("spec, scheme, framing", [
    ("ivk-102", "tcp", "tcp"), ("vist-hc", "tcp", "tcp"), ("trim", "tcp", "tcp"),
    ("vist-hc", "raw", "rtu"), ("trim", "raw", "ascii"), ("tsr-010", "raw", "vzlet-485"),
    ("tsrv-010m:rs232", "raw", "vzlet-232"), ("ersv", "raw", "vzlet-232")])
def test_every_family_is_read_through_a_gateway(simulate, spec, scheme, framing):
    narrowing = ["--framing", framing] if scheme == "raw" else []
    client = simulate(spec, "--listen", scheme).client.with_options(*narrowing)
    [row] = client("scan", "--json").json
    assert (row["model"], row["framing"]) == (spec.split(":")[0], framing)
    assert sum(row["valid"] for row in client("get", "--json").json) > 20


@pytest.mark.parametrize("scheme, function_at", [("tcp", 7), ("raw", 1)])
def test_a_slow_gateway_gets_each_write_once(simulate, meterconf, scheme, function_at):
    meter = simulate("tsrv-043", "--listen", scheme)
    gateway = SlowGateway(meter.port, delay_s=0.45, gap_s=0.15)
    result = meterconf("set", "object_number=77", "--yes", "--json", "--port", gateway.port)
    assert outcomes(result) == [("object_number", 77, "verified")]
    assert [request[function_at] for request in gateway.requests].count(16) == 1


def test_a_gateway_that_is_not_there_is_named(meterconf):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{unused.getsockname()[1]}"
        assert place in meterconf("scan", "--port", f"tcp://{place}", code=3).err
