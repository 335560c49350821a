"""What the limits need to know of each simulated meter, and the best plans for it."""

import configparser
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from .rig import BenchError, Rig, Run
from .wire import Exchange, Line, Plan, Registers, best_reads, best_writes, read_exchange

DEVICES = Path(__file__).resolve().parents[2] / "devices"


@dataclass(frozen=True)
class Meter:
    spec: str
    line: Line
    identification: tuple[str, ...]  # the requests for its model, its serial number and its parts
    recognition: tuple[str, ...] = ()  # the settings that stand in for a serial number
    has_parts: bool = False
    only_downloads: bool = False  # its settings take a few fixed requests, with nothing to plan
    totals: tuple[str, ...] = ()  # the requests for totals that lie in no register

    @property
    def model(self) -> str:
        return self.spec.split(":")[0]

    @property
    def speaks_modbus(self) -> bool:
        return self.line.framing in ("rtu", "ascii")


BY_FUNCTION_17 = ("11", "03 8000 0002")
BY_FLAGS = ("4F 00", "3B 00", "50 00")
BY_TYPE_CODE = ("03 0000 0003", "03 021C 0003")
BY_SETPOINTS = ("03 0007 0020", "03 0027 001F", "03 0053 000A")

METERS = {meter.spec: meter for meter in [
    Meter("tsrv-043", Line(4800, 10, "rtu", 0.050), BY_FUNCTION_17),
    Meter("tsrv-033", Line(4800, 11, "rtu", 0), BY_FUNCTION_17),
    Meter("ivk-102", Line(4800, 10, "rtu", 0.050), BY_FUNCTION_17),
    Meter("tsr-010", Line(9600, 11, "vzlet-485", 0), BY_FLAGS),
    Meter("tsrv-010m", Line(9600, 11, "vzlet-485", 0.010), BY_FLAGS),
    Meter("ersv", Line(9600, 11, "vzlet-232", 0.010), ("4F 00", "04 00", "32 00", "50 00")),
    Meter("vist-hc:8n1", Line(9600, 10, "rtu", 0.050),
          ("03 0000 0063", "04 0000 0003", "03 0017 000B", "03 0062 0001"), has_parts=True,
          totals=("14 07 06 0000 0000 0030",)),
    Meter("tv7:fw220", Line(9600, 10, "rtu", 0.020),
          ("03 0000 0007", "03 0DD4 0003", "03 0005 0002")),
    Meter("trim", Line(9600, 10, "ascii", 0.020), BY_TYPE_CODE, BY_SETPOINTS),
    Meter("trim:rtu", Line(9600, 10, "rtu", 0.020), BY_TYPE_CODE, BY_SETPOINTS),
    Meter("vkt-7", Line(9600, 11, "teplocom", 0.080), ("03 3FF9 0000", "03 3FF9 0000"),
          only_downloads=True),
]}


def descriptor_text(model: str) -> str:
    return (DEVICES / f"{model}.ini").read_text().replace("\\\n", " ")


def descriptor_head(model: str) -> configparser.SectionProxy:
    parser = configparser.ConfigParser(interpolation=None)
    parser.read_string("[model]" + descriptor_text(model).split("[model]")[1].split("\n[")[0])
    return parser["model"]


def readable_spans(model: str) -> list[range]:
    lists = re.findall("^(?:readable|registers) = (.*)", descriptor_text(model), re.M)
    return [range(int(first), int(last or first) + 1)
            for first, last in re.findall(r"(\d+)(?:\.\.(\d+))?", " ".join(lists))]


def unwrap(line: Line, request: bytes, reply: bytes) -> tuple[bytes, bytes]:
    """Takes the envelopes off."""
    if line.framing == "ascii":
        return bytes.fromhex(request[3:-4].decode()), bytes.fromhex(reply[3:-4].decode())
    if line.framing == "rtu":
        return request[1:-2], reply[1:-2]
    if line.framing == "teplocom":
        return request[3:-2], reply[1:-2]
    if line.framing == "vzlet-485":
        return request[2:-1], reply[2:-1]
    return request[1:-1], reply


class Planner:
    """The run tells only how long the meter's replies are, where that is up to the meter."""

    def __init__(self, meter: Meter, rig: Rig, run: Run) -> None:
        self.meter = meter
        self.exchanges = [unwrap(meter.line, *frames) for frames in run.frames]
        self.sent: Plan = [(len(request), len(reply)) for request, reply in self.exchanges]
        self.reply_sizes = {request: len(reply) for request, reply in self.exchanges}
        described = rig.run("describe", meter.model).result["parameters"]
        self.refs = {row["name"]: row["ref"] for row in described}
        self.totals = [row["name"] for row in described if row["total"] and not row["setting"]]
        self.places = {row["name"]: range(int(row["ref"]), int(row["ref"]) + row["registers"])
                       for row in described if "registers" in row}
        head = descriptor_head(meter.model)
        spans = [*readable_spans(meter.model), *self.places.values()]
        self.registers = Registers(
            frozenset(register for span in spans for register in span),
            head.getint("read_max", 125), head.getint("write_max", 123), head["driver"] != "trim")

    def ask(self, *requests: bytes) -> Plan:
        """A reply with no checksum is read twice."""
        times = 2 if self.meter.line.framing == "vzlet-232" else 1
        return [self.exchange(request) for request in requests] * times

    def exchange(self, request: bytes) -> Exchange:
        if request not in self.reply_sizes:
            raise BenchError(f"the {self.meter.spec} was never asked {request.hex(' ')}")
        return len(request), self.reply_sizes[request]

    def identify(self) -> Plan:
        return self.ask(*map(bytes.fromhex, self.meter.identification))

    def fence(self) -> Plan:
        """The first request of identification; if that is a read, one register of it."""
        request = bytes.fromhex(self.meter.identification[0])
        is_read = self.meter.speaks_modbus and len(request) > 1
        return [read_exchange(400001, 1) if is_read else self.exchange(request)]

    def meet(self) -> Plan:
        """The parts decide what is read next, so they are proven first."""
        recognising = self.ask(*map(bytes.fromhex, self.meter.recognition))
        return self.identify() + recognising + (self.fence() if self.meter.has_parts else [])

    def read(self, names: Iterable[str]) -> Plan:
        if self.meter.speaks_modbus:
            places = [self.places[name] for name in names if name in self.places]
            return [read_exchange(block.start, len(block))
                    for block in best_reads(self.meter.line, self.registers, places)]
        return self.ask(*{request for name in names for request in self.requests_for(name)})

    def read_with_totals(self, names: list[str]) -> Plan:
        return self.read(names + self.totals) + self.ask(*map(bytes.fromhex, self.meter.totals))

    def requests_for(self, name: str) -> list[bytes]:
        """A setting with no read code of its own, such as the rate, costs nothing."""
        code, _, channel = (self.refs[name] or "").partition("H")
        start = bytes.fromhex(code) + (bytes([int(channel[1:])]) if channel else b"")
        return [request for request in self.reply_sizes if start and request.startswith(start)][:1]

    def write(self, names: list[str]) -> Plan:
        if self.meter.speaks_modbus:
            shared = {register for name, place in self.places.items() if name not in names
                      for register in place}
            return best_writes(self.registers, [self.places[name] for name in names], shared,
                               self.fence())
        # One request carries one value, as text. A read has one byte after its code.
        writes = [request for request in self.reply_sizes if len(request) > 2]
        if len(writes) != len(names):
            raise BenchError(f"{len(names)} changes took {len(writes)} different writes")
        return [self.exchange(request) for request in writes]
