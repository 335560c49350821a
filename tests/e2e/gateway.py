"""Network gateways in front of a simulated meter. They share no code with the simulator's own line,
and lose, repeat and reorder nothing unless a test says so."""

import itertools
import queue
import socket
import threading
import time
from contextlib import suppress

import pytest


def spawn(target, *args):
    def run():
        with suppress(OSError):
            target(*args)

    threading.Thread(target=run, daemon=True).start()


def with_crc(frame):
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return frame + crc.to_bytes(2, "little")


class Gateway:
    """A transparent one, which copies each reply to all its clients. `requests` holds what it has
    passed on. A reply takes `delay_s`, or the next of `spell`, and none overtakes another."""

    scheme = "raw"

    def __init__(self, simulator, delay_s=0):
        self.delay_s, self.spell = delay_s, []
        self.idle_s = None
        self.requests, self.clients, self.connections = [], [], 0
        self.trigger = None
        self.meter, self.unplugged_until = None, 0
        self.under_way = queue.Queue()
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port = f"{self.scheme}://127.0.0.1:{self.listener.getsockname()[1]}"
        self.plug(simulator)
        spawn(self.accept)
        spawn(self.release_replies)

    def plug(self, simulator, after_s=0):
        """Moves the cable to a simulator that listens as raw. Until then it is in no meter."""
        self.unplugged_until = time.monotonic() + after_s
        if self.meter:
            self.meter.shutdown(socket.SHUT_RDWR)
            self.meter.close()
        self.meter = socket.create_connection(("127.0.0.1", int(simulator.port.split(":")[2])))
        self.meter.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        spawn(self.hold_replies, self.meter)

    def at(self, matches, act):
        """Calls `act` once, before the first request that matches is passed on."""
        self.trigger = (matches, act)

    def close(self):
        assert not self.trigger, "the awaited request never came"
        self.under_way.put(None)
        for end in (self.listener, self.meter):
            with end, suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def accept(self):
        while True:
            client = self.listener.accept()[0]
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.connections += 1
            self.clients.append(client)
            spawn(self.attend, client)

    def attend(self, client):
        with client:
            client.settimeout(self.idle_s)
            self.serve(client)

    def serve(self, client):
        while request := client.recv(4096):
            if client in self.clients:
                self.pass_on(request)

    def go_deaf(self):
        """The present connections stay open, and carry nothing."""
        self.clients = []

    def pass_on(self, request):
        if self.trigger and self.trigger[0](request):
            act, self.trigger = self.trigger[1], None
            act()
        self.requests.append(request)
        if time.monotonic() >= self.unplugged_until:
            self.meter.sendall(request)

    def hold_replies(self, meter):
        while reply := meter.recv(4096):
            self.under_way.put((time.monotonic(), reply))

    def release_replies(self):
        for heard, reply in iter(self.under_way.get, None):
            delay_s = self.spell.pop(0) if self.spell else self.delay_s
            time.sleep(max(0, self.start_of_delay(heard) + delay_s - time.monotonic()))
            self.deliver(reply)

    def start_of_delay(self, heard):
        return heard

    def deliver(self, reply):
        for client in self.clients:
            with suppress(OSError):
                client.sendall(reply)

    def add_client(self, request, period_s):
        """Another client, which sends that request now and for as long as the gateway lasts."""
        def poll():
            while True:
                time.sleep(period_s)
                self.meter.sendall(request)

        self.meter.sendall(request)
        time.sleep(0.05)  # the meter takes frames that touch for one
        spawn(poll)


class ModbusTcpGateway(Gateway):
    """Answers a request with the first RTU frame that comes within `timeout_s`, or else with 0B."""

    scheme = "tcp"
    timeout_s = 1

    def __init__(self, *args, **options):
        self.frames = queue.Queue()
        super().__init__(*args, **options)

    def start_of_delay(self, heard):
        """The meter turns to a request once it has answered the one before."""
        return time.monotonic()

    def deliver(self, reply):
        self.frames.put(reply)

    def serve(self, client):
        while head := client.recv(6, socket.MSG_WAITALL):
            request = client.recv(int.from_bytes(head[4:], "big"), socket.MSG_WAITALL)
            while not self.frames.empty():
                self.frames.get()
            self.pass_on(with_crc(request))
            try:
                reply = self.frames.get(timeout=self.timeout_s)[:-2]
            except queue.Empty:
                reply = bytes([request[0], request[1] | 0x80, 0x0B])
            client.sendall(head[:4] + len(reply).to_bytes(2, "big") + reply)


class TelnetGateway(Gateway):
    """As ser2net in telnet mode: it offers an option first, and FF is doubled both ways."""

    def serve(self, client):
        client.sendall(bytes.fromhex("FF FB 03"))
        while data := client.recv(4096):
            request, stream = bytearray(), iter(data)
            for byte in stream:
                if byte != 0xFF or next(stream, None) == 0xFF:
                    request.append(byte)
            self.pass_on(bytes(request))

    def deliver(self, reply):
        super().deliver(reply.replace(b"\xFF", b"\xFF\xFF"))


class HeartbeatModem(Gateway):
    """Puts bytes of its own between the replies."""

    def deliver(self, reply):
        super().deliver(bytes.fromhex("B5 BC BD BE BF") + reply)


def nth(number, matches):
    """Matches only that one, from 1, of the requests that match."""
    counter = itertools.count(1)
    return lambda request: matches(request) and next(counter) == number


def after(first, then):
    """Matches what `then` does, once a request has matched `first`."""
    seen = []

    def matches(request):
        if first(request):
            seen.append(request)
        return seen and then(request)

    return matches


@pytest.fixture
def gateway(simulate):
    """gateway(simulator, KIND, delay_s=...) starts one that ends with the test."""
    started = []

    def start(simulator, kind=Gateway, **options):
        started.append(kind(simulator, **options))
        return started[-1]

    yield start
    for one in started:
        one.close()
