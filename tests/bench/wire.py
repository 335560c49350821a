"""The physical limit: what the best plan for a job costs on the wire.

Nothing here comes from the program's own planner."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

BIT_TABLES = (0, 1)
TABLE_STEP = 100_000
BITS_MAX = 2000
SILENT_CHARACTERS = 3.5

Exchange = tuple[int, int]  # the sizes of a request and its reply, without their envelopes
Plan = list[Exchange]


@dataclass(frozen=True)
class Line:
    baud: int
    bits: int  # of a character, with its start and stop bits
    framing: str
    reply_delay_s: float

    def characters(self, exchange: Exchange) -> int:
        size = sum(exchange)
        return {"rtu": size + 6, "ascii": 2 * size + 14, "vzlet-485": size + 6,
                "vzlet-232": size + 2, "teplocom": size + 8}[self.framing]

    @property
    def silence_s(self) -> float:
        """Every framing but ASCII requires it before a request."""
        return 0 if self.framing == "ascii" else SILENT_CHARACTERS * self.bits / self.baud

    def cost_s(self, exchange: Exchange) -> float:
        sending_s = self.characters(exchange) * self.bits / self.baud
        return sending_s + self.reply_delay_s + self.silence_s

    def seconds(self, plan: Plan) -> float:
        return sum(map(self.cost_s, plan)) - self.silence_s


@dataclass(frozen=True)
class Registers:
    """A Modbus meter's limits. A register is known by its six-digit number."""

    readable: frozenset[int]
    read_max: int
    write_max: int
    has_function_6: bool


def read_exchange(first: int, count: int) -> Exchange:
    return 5, 2 + ((count + 7) // 8 if first // TABLE_STEP in BIT_TABLES else 2 * count)


def best_reads(line: Line, meter: Registers, values: Iterable[range]) -> list[range]:
    """The cheapest requests in which each value lies whole. It tries every way to cut the list."""
    ordered = sorted(set(values), key=lambda value: (value.start, -value.stop))

    def cost_s(requests: tuple[range, ...]) -> float:
        return sum(line.cost_s(read_exchange(block.start, len(block))) for block in requests)

    @cache
    def best_from(index: int) -> tuple[range, ...]:
        if index == len(ordered):
            return ()
        start = end = ordered[index].start
        most = BITS_MAX if start // TABLE_STEP in BIT_TABLES else meter.read_max
        options = []
        for after, value in enumerate(ordered[index:], index + 1):
            if value.stop - start > most or not meter.readable.issuperset(range(end, value.start)):
                break
            end = max(end, value.stop)
            options.append((range(start, end), *best_from(after)))
        return min(options, key=cost_s)

    for index in reversed(range(len(ordered))):  # so that the recursion stays shallow
        best_from(index)
    return list(best_from(0))


def best_writes(meter: Registers, values: Iterable[range], shared: set[int], fence: Plan) -> Plan:
    """Neighbours share a request, and no register between two changes is rewritten. Registers that
    are `shared` with an unchanged value are read and proven just before their write."""
    runs: list[range] = []
    for register in sorted({register for value in values for register in value}):
        if runs and runs[-1].stop == register and len(runs[-1]) < meter.write_max:
            runs[-1] = range(runs[-1].start, register + 1)
        else:
            runs.append(range(register, register + 1))
    plan = []
    for run in runs:
        if kept := shared.intersection(run):
            plan += [read_exchange(run.start, max(kept) + 1 - min(kept)), *fence]
        plan.append((5 if len(run) == 1 and meter.has_function_6 else 6 + 2 * len(run), 5))
    return plan
