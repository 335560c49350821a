"""scripts/check-layers sees each kind of breach. scripts/lint runs it on the real tree."""

import subprocess

import pytest

from conftest import ROOT

TREE = {
    "link/send.h": "int link_send(void);\nextern const int link_limits[];",
    "link/send.c": "const int link_limits[] = {1};\nint link_send(void)\n{\n}",
    "job/write/write.h": "int write_commit(void);",
    "job/write/commit.c": "int write_commit(void)\n{\n}\nstatic int helper(void)\n{\n}",
}


def check(root, files):
    (root / "devices").symlink_to(ROOT / "devices")
    for place, text in {**TREE, **files}.items():
        path = root / "src" / place
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{text}\n")
    done = subprocess.run([ROOT / "scripts" / "check-layers", root], capture_output=True, text=True)
    assert done.returncode == (1 if done.stderr else 0)
    return done.stderr


@pytest.mark.parametrize("place, text", [
    ("job/a.c", '#include "store/store.h"'),
    ("job/a.c", "text_trim(text); /* a visit */"),
    ("driver/a.c", "/* ТРИМ */"),
    ("job/write/a.c", '#include "job/write/parts.h"'),
    ("os/win32/a.c", '#include "os/file.h"'),
    ("job/command/a.c", '#include "job/write/way.h"'),
    ("cli/commands/simulate.c", '#include "sim/sim.h"'),
    ("cli/a.c", '#include "job/write/write.h"\nwrite_commit();'),
    ("util/a.c", 'helper(); /* write_commit() */ puts("write_commit()"); ops->write_commit();'),
])
def test_what_keeps_to_the_order_passes(tmp_path, place, text):
    assert check(tmp_path, {place: text}) == ""


@pytest.mark.parametrize("place, text, complaint", [
    ("model/a.c", '#include "driver/driver.h"', "model may not include driver"),
    ("tui/a.c", '#include "cli/cli.h"', "cli/cli.h is not public to tui"),
    ("cli/commands/a.c", '#include "tui/kit/draw.h"', "not public to cli/commands"),
    ("link/a.c", '#include "../job/job.h"', "link may not include .."),
    ("link/a.c", "#include <job/job.h>", "goes in quotes"),
    ("job/write/a.c", '#include "job/command/command.h"', "not below it"),
    ("job/check/a.c", '#include "job/command/command.h"', "not below it"),
    ("tui/shell/a.c", '#include "tui/screens/screens.h"', "not below it"),
    ("tui/kit/a.c", '#include "model/model.h"', "the kit knows no meter"),
    ("job/restore/a.c", '#include "job/archive/source.h"', "not public"),
    ("job/restore/a.c", '#include "job/write/way.h"', "not public"),
    ("sim/face/a.c", '#include "driver/vzlet/other.h"', "not public"),
    ("job/a.c", '#include "model/load/parts.h"', "not public"),
    ("link/a.c", '#include "os/posix/descriptor.h"', "not public"),
    ("os/win32/a.c", '#include "os/posix/descriptor.h"', "not below it"),
    ("tui/a.c", '#include "sim/sim.h"', "not public"),
    ("job/a.c", "#include <sqlite3.h>", "job may not include sqlite3.h"),
    ("job/a.c", "/* as the ИВК-102 does */", "name ИВК"),
    ("cli/a.c", "is_tsrv043();", "name tsrv"),
    ("misc/a.c", "", "no place in the order"),
    ("job/misc/a.c", "", "no place in the order"),
    ("util/a.h", "int write_commit(void);", "write_commit belongs to job/write"),
    ("tui/a.c", "void f(void)\n{\n    int link_send(void);\n}", "link_send belongs to link"),
    ("util/a.c", "extern const int link_limits[];", "link_limits belongs to link"),
    ("tui/a.c", "#define METERCONF_MAY_SEND", "only CMakeLists.txt grants"),
])
def test_a_breach_is_named(tmp_path, place, text, complaint):
    assert complaint in check(tmp_path, {place: text})


@pytest.mark.parametrize("count, complaint", [(25, ""), (26, "src/util: 26 files")])
def test_a_folder_stays_small(tmp_path, count, complaint):
    assert check(tmp_path, {f"util/{n}.c": "" for n in range(count)}).split(" are")[0] == complaint
