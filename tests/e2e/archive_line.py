"""A loopback gateway in front of a simulated meter. It counts the requests for archive records,
can answer them in the meter's place, and can hold up or cut the line at one of them."""

import socket
import threading
from contextlib import contextmanager, suppress

from conftest import Simulator

NOW = "2026-03-10T12:10:00"  # far enough from the hour for no test to see one close


def is_record_request(frame):
    """Function 65; function 20, but for the header; 08H and 18H; a move of the cursor."""
    if frame[:1] == b":":
        return frame[3:9] in (b"040010", b"040016", b"04001C", b"040022")
    if frame[1] == len(frame) - 1 and frame[2] in (0x08, 0x18):
        return True
    return frame[1] == 0x41 or (frame[1] == 0x14 and frame[6:8] != b"\0\0")


class Line:
    """`answer(frame)` may give the reply to a record request; for None, the meter gets it."""

    def __init__(self, meterconf, simulator, model):
        self.meter = simulator
        self.requests = []
        self.answer = lambda frame: None
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.options = ["--port", f"raw://127.0.0.1:{self.listener.getsockname()[1]}",
                        "--model", model]
        self.client = meterconf.with_options(*self.options)
        threading.Thread(target=self.serve, daemon=True).start()

    def serve(self):
        host, port = self.meter.port.removeprefix("raw://").split(":")
        while True:
            try:
                master, _ = self.listener.accept()
            except OSError:
                return
            with suppress(OSError), master, socket.create_connection((host, port)) as meter:
                threading.Thread(target=self.pass_replies, args=(meter, master),
                                 daemon=True).start()
                try:
                    self.pass_requests(master, meter)
                finally:
                    meter.shutdown(socket.SHUT_RDWR)

    @staticmethod
    def pass_replies(meter, master):
        with suppress(OSError):
            while reply := meter.recv(4096):
                master.sendall(reply)

    def pass_requests(self, master, meter):
        while frame := master.recv(4096):
            reply = None
            if len(frame) > 7 and is_record_request(frame):
                # On a new connection, a reply that names no slot or bank is asked for twice.
                if frame[1] not in (0x14, len(frame) - 1) or [frame] != self.requests[-1:]:
                    self.requests.append(frame)
                reply = self.answer(frame)
            if reply is None:
                meter.sendall(frame)
            else:
                master.sendall(reply)

    def read(self, *args):
        """The records as JSON. `requests` then holds what they took."""
        self.requests.clear()
        return self.client("archive", "--json", *args).json

    def at_request(self, number, act):
        """Calls `act` once, before that request of the next reading is passed on."""
        def answer(frame):
            if len(self.requests) == number:
                self.answer = lambda frame: None
                act()

        self.requests.clear()
        self.answer = answer

    def cut_at(self, number):
        """Drops the connection at that request, and at each later one."""
        def answer(frame):
            if len(self.requests) >= number:
                raise ConnectionResetError

        self.requests.clear()
        self.answer = answer


@contextmanager
def open_line(meterconf, spec, *orders):
    simulator = Simulator(meterconf, spec, "--listen", "raw")
    line = Line(meterconf, simulator, spec.split(":")[0])
    try:
        simulator.control(f"clock={NOW}", *orders)
        yield line
    finally:
        line.listener.shutdown(socket.SHUT_RDWR)
        line.listener.close()
        simulator.stop()
