"""A Linux under qemu with the installed product, whose serial ports lead to ptys of ours."""

import itertools
import json
import os
import re
import socket

from conftest import PATIENCE_S, Meterconf, Result
from terminal import Terminal

KERNEL_OPTIONS = "console=ttyS0 loglevel=1 panic=-1 mitigations=off cryptomgr.notests"


class Guest:
    """`screen` is its first serial port, where a shell runs. ttyS1 is a 16550 for a meter."""

    def __init__(self, folder):
        self.trace = folder / "usb-trace"
        self.numbers = itertools.count()
        self.plugged = []
        qemu = Meterconf("qemu-system-x86_64", {"PATH": os.environ["PATH"]}, folder)
        self.screen = Terminal(
            qemu, "-accel", "tcg", "-m", 512, "-nodefaults", "-nic", "none", "-display", "none",
            "-no-reboot", "-kernel", os.environ["GUEST_KERNEL"],
            "-initrd", os.environ["GUEST_INITRAMFS"], "-append", KERNEL_OPTIONS,
            "-chardev", "stdio,id=screen,signal=off", "-serial", "chardev:screen",
            "-chardev", "null,id=uart", "-serial", "chardev:uart", "-device", "piix3-usb-uhci",
            "-qmp", "unix:monitor,server=on,wait=off",
            "-trace", "usb_serial_handle_control", "-D", self.trace)
        self.monitor_path = folder / "monitor"

    def boot(self):
        self.screen.expect("guest>")
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(PATIENCE_S)
            connection.connect(str(self.monitor_path))
            self.monitor = connection.makefile("rw")
        self.order("qmp_capabilities")

    def order(self, command, **arguments):
        print(json.dumps({"execute": command, "arguments": arguments}), file=self.monitor,
              flush=True)
        while "return" not in (answer := json.loads(self.monitor.readline())):
            assert "error" not in answer, answer

    @staticmethod
    def backend(simulator):
        """qemu passes the guest's rate on to the pty, so the meter hears only its own."""
        if not simulator:
            return {"type": "null", "data": {}}
        return {"type": "serial", "data": {"device": simulator.port}}

    def wire_uart(self, simulator):
        self.order("chardev-change", id="uart", backend=self.backend(simulator))

    def plug(self, simulator, serial="FIRST"):
        """Plugs an FTDI adapter into a free socket. The guest takes a moment to see it."""
        name = f"adapter{next(self.numbers)}"
        self.order("chardev-add", id=name, backend=self.backend(simulator))
        self.order("device_add", driver="usb-serial", id=name, chardev=name, serial=serial,
                   port=str(len(self.plugged) + 1), **{"always-plugged": True})
        self.plugged.append(name)

    def unplug_all(self):
        while self.plugged:
            name = self.plugged.pop()
            self.order("device_del", id=name)
            self.screen.wait(lambda: self.release(name), f"qemu to let go of {name}")

    def release(self, name):
        try:
            self.order("chardev-remove", id=name)
        except AssertionError:
            return False
        return True

    def start(self, command):
        """Types a command at the shell. Returns a function that waits for its output."""
        mark = f"end{next(self.numbers)}"
        self.screen.lines()
        start = len(self.screen.output)
        self.screen.press(f'clear; {command}; echo "[$? {mark}]"', "Enter")

        def ended():
            self.screen.lines()
            text = self.screen.output[start:].decode(errors="replace").replace("\r", "")
            return re.search(rf"\x1b\[H\x1b\[J(.*)\[(\d+) {mark}\]", text, re.S)

        def finish(code=0):
            output, status = self.screen.wait(ended, command).groups()
            assert int(status) == code, f"{command}: exit {status}\n{output}"
            return output

        return finish

    def run(self, command, code=0):
        return self.start(command)(code)

    def meterconf(self, arguments, code=0):
        out = self.run(f"meterconf {arguments} >/tmp/out 2>/tmp/err; "
                       "(c=$?; cat /tmp/out; echo '<err>'; cat /tmp/err; exit $c)", code)
        return Result(code, *out.split("<err>\n"))

    def control_requests(self):
        """Every USB control request that an adapter has got, as its type and number."""
        return [int(found, 16) for found in
                re.findall(r"got control (0x\w+)", self.trace.read_text())]

    def stop(self):
        self.screen.process.kill()
        self.screen.process.communicate()
        self.screen.close()
