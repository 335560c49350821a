"""Secrets stay out of `ps` and off the screen, and the state folder is private."""

import os
import select
import socket
import stat
from pathlib import Path

import pytest

from conftest import PATIENCE_S, wait_for

RUN = ("run", "set-calibration-password")


class Dialogue:
    """A command whose questions go to a terminal."""

    def __init__(self, client, *args):
        self.master, self.slave = os.openpty()
        self.seen = b""
        self.process = client.start(*args, stdin=self.slave, stderr=self.slave)

    def expect(self, text):
        def shown():
            while select.select([self.master], [], [], 0)[0]:
                self.seen += os.read(self.master, 4096)
            return text.encode() in self.seen

        wait_for(shown, text)

    def answer(self, question, text):
        self.expect(question)
        os.write(self.master, f"{text}\n".encode())


@pytest.fixture
def talk():
    started = []

    def start(*args):
        started.append(Dialogue(*args))
        return started[-1]

    yield start
    for dialogue in started:
        dialogue.process.kill()
        os.close(dialogue.master)
        os.close(dialogue.slave)


@pytest.mark.parametrize("command", [(*RUN, "31337"), ("set", "archive.period=31337")])
def test_a_given_value_is_hidden_from_ps(meterconf, command):
    with socket.create_server(("127.0.0.1", 0)) as gateway:
        gateway.settimeout(PATIENCE_S)
        process = meterconf.start("--port", f"raw://127.0.0.1:{gateway.getsockname()[1]}", *command)
        with gateway.accept()[0]:
            words = Path(f"/proc/{process.pid}/cmdline").read_text().split("\0")
            process.terminate()
            meterconf.finish(process, 130)
    assert [word for word in words[3:] if word] == " ".join(command).replace("31337", "").split()


def test_a_secret_that_is_left_out_is_asked_for_unseen(simulate, talk):
    client = simulate("trim").client.with_options("--model", "trim")
    assert "needs a value" in client(*RUN, "--yes", code=2).err
    dialogue = talk(client, *RUN, "--yes")
    dialogue.answer("which is not shown:", 31337)
    result = client.finish(dialogue.process)
    dialogue.expect("\n")
    assert "verified" in result.out and "31337" not in result.out + dialogue.seen.decode()


def test_so_is_a_secret_setting(meterconf, talk, env):
    devices = Path(env["XDG_CONFIG_HOME"]) / "meterconf" / "devices"
    devices.mkdir(parents=True)
    (devices / "safe.ini").write_text(
        "[model]\nformat = 1\nname = safe\ntitle = Safe\nident = SAFE\nbauds = 9600\n"
        "[param pin]\nregister = 400001\nlabel = PIN\nlevel = work\ntags = secret\n")
    dialogue = talk(meterconf, "--demo=safe", "set", "pin=", "--yes")
    dialogue.answer("PIN. Type the value", 31337)
    result = meterconf.finish(dialogue.process)
    dialogue.expect("\n")
    assert "verified" in result.out and "31337" not in result.out + dialogue.seen.decode()


@pytest.mark.parametrize("exists", [False, True])
def test_the_state_folder_is_private(simulate, env, exists):
    folder = Path(env["XDG_STATE_HOME"]) / "meterconf"
    client = simulate("tsrv-043").client
    if exists:
        folder.mkdir(parents=True, exist_ok=True)
        folder.chmod(0o755)
    client("set", "object_number=5", "--yes", umask=0o022)
    assert (folder / "meterconf.db").exists() and stat.S_IMODE(folder.stat().st_mode) == 0o700
