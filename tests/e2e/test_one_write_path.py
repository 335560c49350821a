"""A change to a meter that goes round the guarded write does not compile.

Each snippet is compiled with the command that the build uses for a real file of that folder.
"""

import json
import shlex
import subprocess

import pytest

from conftest import ROOT

# The header, a function that sends, and a folder that has the right to.
WAYS = {
    "driver's write": ("driver/writer.h", "job/write",
                       "void f(struct meter *m) { m->driver->writer->write(m, 0, 0, 0); }"),
    "driver's run": ("driver/writer.h", "job/write",
                     "void f(struct meter *m) { m->driver->writer->run(m, 0, 0, 0); }"),
    "registers": ("driver/registers/registers.h", "driver/modbus",
                  "void f(struct meter *m) { registers_write(m, 0, 0, 0, 0, 0); }"),
    "vzlet": ("driver/vzlet/parts.h", "driver/vzlet",
              "void f(struct meter *m) { vzlet_send(m, 0, 0, 0, 0); }"),
    "mb_write": ("link/modbus/client.h", "driver/modbus",
                 "void f(struct link *l) { mb_write(l, 0, 0); }"),
    "exchange": ("link/send.h", "driver/vzlet",
                 "void f(struct link *l) { link_transact(l, 0, 0); }"),
    "stream": ("link/stream_ops.h", "link",
               "void f(struct stream *s) { s->ops->write(s, 0, 0, 0); }"),
    "port": ("os/serial.h", "link", 'void f(void) { serial_open(0, "", 0); }'),
    "socket": ("os/socket.h", "link", 'void f(void) { socket_connect(0, "", 0, "", 0, 0); }'),
}
PUBLIC = '#include "job/write/write.h"\n#include "job/write/way.h"\n'


@pytest.fixture
def errors_in(meterconf):
    database = meterconf.binary.parent / "compile_commands.json"
    if not database.exists():
        pytest.skip("the binary is not in a build tree")
    entries = json.loads(database.read_text())

    def compile_as(folder, text):
        entry = next(entry for entry in entries
                     if entry["file"].rpartition("/")[0] == str(ROOT / "src" / folder))
        words = shlex.split(entry["command"])
        options = [word for word in words[:words.index("-o")] if word != "-Werror"]
        done = subprocess.run([*options, "-fsyntax-only", "-xc", "-"], input=text, text=True,
                              capture_output=True, cwd=entry["directory"],
                              env={**meterconf.env, "LC_ALL": "C"})
        return done.stderr if done.returncode else ""
    return compile_as


@pytest.mark.parametrize("way", WAYS)
def test_a_bypass_does_not_compile(errors_in, way):
    header, entitled, function = WAYS[way]
    with_header = f'{PUBLIC}#include "{header}"\n{function}\n'
    assert errors_in(entitled, with_header) == ""
    for folder in ("tui/screens", "cli/commands", "job/command", "job/session"):
        assert "Change a meter through job/write/write.h" in errors_in(folder, with_header)
    assert "error:" in errors_in("tui/screens", PUBLIC + function)


def test_the_guarded_write_sends_only_through_a_driver(errors_in):
    assert "Change a meter through" in errors_in("job/write", '#include "link/modbus/client.h"\n')
