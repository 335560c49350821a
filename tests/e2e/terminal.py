"""Runs the console on a pty, and reads its screen through a terminal emulator."""

import fcntl
import os
import re
import select
import struct
import termios

import pyte

from conftest import wait_for

KEYS = {
    "Enter": "\r", "Esc": "\x1b", "Tab": "\t", "Space": " ", "Backspace": "\x7f",
    "Up": "\x1bOA", "Down": "\x1bOB", "Right": "\x1bOC", "Left": "\x1bOD",
    "Home": "\x1bOH", "End": "\x1bOF", "Ctrl-C": "\x03", "Ctrl-U": "\x15",
    "Ins": "\x1b[2~", "Del": "\x1b[3~",
    "F1": "\x1bOP", "F2": "\x1bOQ", "F3": "\x1bOR", "F4": "\x1bOS",
    "F5": "\x1b[15~", "F9": "\x1b[20~", "F10": "\x1b[21~",
}


class Screen(pyte.Screen):
    """With the three xterm sequences that curses uses and pyte lacks."""

    last = " "

    def draw(self, data):
        self.last = data[-1]
        super().draw(data)

    def repeat(self, count):
        self.draw(self.last * count)

    def scroll(self, count, row, step):
        y, self.cursor.y = self.cursor.y, (self.margins or (0, self.lines - 1))[row]
        for _ in range(count or 1):
            step()
        self.cursor.y = y

    def scroll_up(self, count):
        self.scroll(count, 1, self.index)

    def scroll_down(self, count):
        self.scroll(count, 0, self.reverse_index)


class Stream(pyte.ByteStream):
    csi = {**pyte.ByteStream.csi, "b": "repeat", "S": "scroll_up", "T": "scroll_down"}
    events = pyte.ByteStream.events | {"repeat", "scroll_up", "scroll_down"}


class Terminal:
    """`output` holds every byte that the program has sent."""

    def __init__(self, meterconf, *args, env=None, size=(80, 24)):
        self.meterconf = meterconf
        self.master, self.slave = os.openpty()
        self.screen = Screen(*size)
        self.stream = Stream(self.screen)
        self.output = b""
        self.resize(*size)
        self.settings_before = termios.tcgetattr(self.slave)
        # Under TERM=linux, curses would load libgpm, which leaks.
        usual = {"TERM": "xterm-256color", "NCURSES_GPM_TERMS": "none"}
        self.process = meterconf.start(
            *args, env={**usual, **(env or {})}, stdin=self.slave,
            stdout=self.slave, start_new_session=True,
            preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0))

    def resize(self, columns, rows):
        self.screen.resize(rows, columns)
        self.shown = None
        fcntl.ioctl(self.master, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))

    def lines(self):
        while self.master is not None and select.select([self.master], [], [], 0)[0]:
            data = os.read(self.master, 65536)
            self.output += data
            self.stream.feed(data)
            self.shown = None
        if self.shown is None:  # rendering is slow, and a wait asks 50 times a second
            self.shown = self.screen.display
        return list(self.shown)

    def text(self):
        return "\n".join(self.lines())

    def wait(self, condition, what):
        try:
            return wait_for(condition, what)
        except AssertionError as failure:
            raise AssertionError(f"{failure}\n{self.text()}") from None

    def expect(self, *patterns):
        """Waits until the screen matches all the regular expressions at once."""
        def shown():
            text = self.text()
            return all(re.search(pattern, text, re.M) for pattern in patterns)

        self.wait(shown, patterns)

    def expect_gone(self, pattern):
        self.wait(lambda: not re.search(pattern, self.text(), re.M), f"{pattern} to go")

    def press(self, *keys):
        """Each is the name of a key, or a text to type."""
        os.write(self.master, "".join(KEYS.get(key, key) for key in keys).encode())

    def click(self, text, button=0):
        """Clicks on the first place where the text stands. Button 65 is the wheel, downward."""
        self.expect(re.escape(text))
        y, line = next((y, line) for y, line in enumerate(self.lines()) if text in line)
        place = f"\x1b[<{button};{line.index(text) + 1};{y + 1}"
        self.press(f"{place}M", f"{place}m" if button == 0 else "")

    def hang_up(self):
        os.close(self.master)
        self.master = None

    def finish(self, code=0):
        """Waits for the exit, and checks its code and that the terminal is as it was."""
        self.wait(lambda: self.lines() and self.process.poll() is not None, "the exit")
        result = self.meterconf.finish(self.process, code)
        if self.master is not None:
            self.lines()
            assert termios.tcgetattr(self.slave) == self.settings_before
            assert not self.screen.cursor.hidden
            for mode in (b"1049", b"1000"):  # the alternate screen, and the mouse
                assert self.output.rfind(mode + b"l") >= self.output.rfind(mode + b"h")
        return result

    def close(self):
        """Ends it by a signal if it still runs, so that a sanitizer gets to look for leaks."""
        try:
            if self.process.poll() is None:
                self.process.terminate()
                self.finish(130)
        finally:
            self.process.kill()
            os.close(self.slave)
            if self.master is not None:
                self.hang_up()
