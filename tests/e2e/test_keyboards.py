"""The bytes that xterm, PuTTY, tmux and screen send: the number pad, pastes and unknown keys."""

import os
import select
import signal
import subprocess

import pytest

from conftest import PATIENCE_S, wait_for

PAD = {**{str(digit): f"\x1bO{chr(ord('p') + digit)}" for digit in range(10)},
       ".": "\x1bOn", "-": "\x1bOm", "+": "\x1bOk", "*": "\x1bOj", "/": "\x1bOo", "\n": "\x1bOM"}
PUTTY_PAD = {**PAD, "-": "\x1bOS", "+": "\x1bOl", "*": "\x1bOR", "/": "\x1bOQ"}
UNKNOWN = [
    "\x1b[1;2B", "\x1b[1;5Q", "\x1bO2Q", "\x1b[21;3~", "\x1b[27;5;113~", "\x1b[113;5u", "\x1b[I",
    "\x1b[[B", "\x1b[23$", "\x1b[?62;4c", "\x1b]11;rgb:ffff/0000/0000\x07", "\x1bP>|tmux q\x1b\\",
]


def paste(text):
    return f"\x1b[200~{text}\x1b[201~"


def at_setpoint(launch, term="xterm-256color", *args):
    console = launch(*(args or ["--demo"]), env={"TERM": term})
    console.expect("1400123")
    console.press("/", "t1.lower_setpoint")
    console.expect("t1 lower setpoint")
    console.press("Enter")
    console.expect("Lower setpoint +0 ")
    return console


@pytest.mark.parametrize("term, pad", [
    ("xterm", PAD), ("tmux-256color", PAD), ("screen", PAD), ("putty", PUTTY_PAD)])
def test_the_number_pad_types_its_characters(launch, term, pad):
    console = at_setpoint(launch, term)
    console.press(*(pad[key] for key in "1234567890-+*/"))
    console.expect(r"\[?1234567890-\+\*/")
    console.press("Ctrl-U", *(pad[key] for key in "5.5\n"))
    console.expect(r"0 °C → 5\.5 °C", "1 staged")
    # In the pad's application mode, PuTTY's minus could not be told from F4.
    assert console.output.rfind(b"\x1b>") > console.output.rfind(b"\x1b=")


@pytest.mark.parametrize("term", ["xterm", "screen"])
def test_an_unknown_sequence_is_dropped_whole(launch, term):
    console = at_setpoint(launch, term)
    console.press("1", *UNKNOWN, "2")
    console.expect(r"\[12 *\]")
    console.press("Enter", *UNKNOWN, "Enter", "3", "Enter")
    console.expect(r"0 °C → 3 °C", "1 staged")


def test_a_paste_goes_to_a_field_or_nowhere(launch):
    console = at_setpoint(launch)
    assert b"\x1b[?2004h" in console.output
    console.press("7", "Enter", paste("flow1\r"), paste("q\x1b[A\x1bOQ" * 2000), "Enter")
    console.expect(r"\[7 *\]", "1 staged")
    console.press(paste(" 5,5 °С\r\n"))
    console.expect(r"\[5,5 °С *\]")
    console.press("Ctrl-U", paste("1\r2"), paste("9" * 600))
    console.expect(r"\[1 2 *\]")
    console.press("Ctrl-U", "\x1b[200~8")
    console.press("9\x1b[201~", "Enter")
    console.expect(r"0 °C → 89 °C")
    console.process.terminate()
    console.finish(130)
    assert console.output.rfind(b"\x1b[?2004l") > console.output.rfind(b"\x1b[?2004h")


def test_an_unknown_unit_is_named_whole_with_the_known_ones(launch):
    console = launch("--demo")
    console.expect("1400123", "simulated")
    console.press("/", "p1.range_max")
    console.expect("P1 at maximum current")
    console.press("Enter")
    console.expect(r"▸.* 1\.6 MPa")
    console.press("1 psi")
    console.expect(r'"psi" is unknown for this setting\.\s+Use\s+one\s+of:\s+MPa, kPa')


def test_the_modes_are_passed_through_gnu_screen(launch):
    console = at_setpoint(launch, "screen")
    assert b"\x1bP\x1b>\x1b[?2004h\x1b\\" in console.output
    console.process.terminate()
    console.finish(130)
    assert b"\x1bP\x1b[?2004l\x1b\\" in console.output


def test_the_pad_of_the_terminal_outside_tmux_leaves_application_mode(binary, env, tmp_path):
    master, slave = os.openpty()
    tmux, seen = ["tmux", "-S", "socket", "-f", os.devnull], bytearray()
    client = subprocess.Popen([*tmux, "new", binary, "--demo"], stdin=slave, stdout=slave,
                              cwd=tmp_path, env={**env, "TERM": "xterm"}, start_new_session=True)

    def shown():
        while select.select([master], [], [], 0)[0]:
            seen.extend(os.read(master, 65536))
        return b"1400123" in seen

    try:
        wait_for(shown, "the console")
        assert seen.rfind(b"\x1b>") > seen.rfind(b"\x1b=") > 0
    finally:
        subprocess.run([*tmux, "kill-server"], cwd=tmp_path, env=env, check=False)
        os.close(master)
        os.close(slave)
        client.wait(PATIENCE_S)


def test_pasting_is_bracketed_again_after_a_suspension(launch):
    console = at_setpoint(launch)

    def suspended():
        """Curses ignores the signal while it redraws, so one may not be enough."""
        os.kill(console.process.pid, signal.SIGTSTP)
        return console.lines() and b"\x1b[?2004l" in console.output

    def resumed():
        os.kill(console.process.pid, signal.SIGCONT)
        console.lines()
        last = console.output.rfind
        return last(b"\x1b[?2004h") > last(b"\x1b[?2004l") and last(b"\x1b>") > last(b"\x1b=")

    wait_for(suspended, "the suspension")
    wait_for(resumed, "the return")


def test_staged_edits_wait_for_their_meter(launch, simulate):
    first, second = simulate("tsrv-043"), simulate("tsrv-043", "--set", "serial_number=77")
    console = at_setpoint(launch, "xterm", "--port", first.port)
    console.press("7", "Enter", "o", "Ctrl-U", first.port + "-gone", "Enter")
    console.expect("1 staged change is kept until you return to TSRV-043 1400123")
    console.press("Ctrl-U", second.port, "Enter")
    console.expect("№77 ", "1 staged change is kept")
    assert "staged" not in console.lines()[0]
    console.press("q")
    console.expect("1 staged change has not been written")
    console.press("Esc")
    console.expect_gone("has not been written")
    console.press("o", "Ctrl-U", first.port, "Enter")
    console.expect("№1400123.*1 staged", "is staged again")
    console.press("w")
    console.expect("0 °C → 7 °C", "Nothing has been written yet")
    console.press("Enter")
    console.expect("Verified by read-back: 1 of 1")


def test_a_nameless_units_edits_reach_no_unit_with_other_settings(launch, simulate):
    first, second = simulate("trim"), simulate("trim", "--set", "control.setpoint=70")
    console = launch("--port", first.port, "--model", "trim")
    console.expect("Setpoint +60")
    console.press("/", "control.setpoint", "Enter")
    console.expect("▸Setpoint +60")
    console.press("61", "Enter")
    console.expect("1 staged")
    console.press("o", "Ctrl-U", second.port, "Enter")
    console.expect("Setpoint +70", "kept until you return to TRIM #1")
    assert "staged" not in console.lines()[0]
    console.press("o", "Ctrl-U", first.port, "Enter")
    console.expect("60 °C → 61 °C", "is staged again")


def test_connecting_does_not_drop_a_files_edits(launch, simulate, tmp_path):
    (tmp_path / "t.ini").write_text("model = tsrv-043\nt1.lower_setpoint = 0\n")
    console = launch("edit", "t.ini")
    console.expect("Lower setpoint")
    console.press("7", "Enter", "o", simulate("tsrv-043").port, "Enter")
    console.expect("Save your changes first", "0 °C → 7 °C")
