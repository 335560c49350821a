"""scripts/check-layers sees each kind of breach. scripts/lint runs it on the real tree."""

import subprocess

import pytest

from conftest import ROOT


@pytest.mark.parametrize("place, line, complaint", [
    ("job/a.c", '#include "store/store.h"', None),
    ("job/a.c", "text_trim(text); /* a visit */", None),
    ("driver/a.c", "/* ТРИМ */", None),
    ("job/write/send.c", "meter->driver->write(meter);", None),
    ("model/a.c", '#include "driver/driver.h"', "model may not include driver"),
    ("tui/a.c", '#include "cli/cli.h"', "tui may not include cli"),
    ("link/a.c", '#include "../job/job.h"', "link may not include .."),
    ("job/a.c", "#include <sqlite3.h>", "job may not include sqlite3.h"),
    ("job/a.c", "/* as the ИВК-102 does */", "name ИВК"),
    ("cli/a.c", "is_tsrv043();", "name tsrv"),
    ("tui/a.c", "meter->driver->write(meter);", "only the guarded write"),
    ("misc/a.c", "", "not a layer"),
])
def test_a_line_is_judged(tmp_path, place, line, complaint):
    (tmp_path / "devices").symlink_to(ROOT / "devices")
    path = tmp_path / "src" / place
    path.parent.mkdir(parents=True)
    path.write_text(f"{line}\n")
    done = subprocess.run([ROOT / "scripts" / "check-layers", tmp_path], capture_output=True,
                          text=True)
    assert done.returncode == (1 if complaint else 0)
    assert (complaint or "") in done.stderr
