"""scripts/check-portable sees each kind of breach. scripts/test runs it on the real tree."""

import subprocess
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "scripts" / "check-portable"


def check(tree, place, text, *objects):
    path = tree / "src" / place
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text + "\n")
    done = subprocess.run([SCRIPT, tree, *objects], capture_output=True, text=True)
    assert done.returncode == bool(done.stderr)
    return done.stderr


@pytest.mark.parametrize("line, fault", [
    ("#include <unistd.h>", "neither ISO C"), ('#include "unistd.h"', "neither ISO C"),
    ('#include "os/posix/descriptor.h"', "neither ISO C"),
    ("#ifdef _WIN32", "conditional"), ("#if defined(__linux__)", "conditional"),
    ("#define _GNU_SOURCE", "reserved"), ("unsigned long count;", "32 bits"),
    ("x = 1L << 40;", "32 bits"), ("x = strtol(text, NULL, 10);", "32 bits"),
    ('printf("%02ld", time);', "32 bits"), ('fopen(path, "re");', "os/file.h"),
    ("localtime(&now);", "os/zone.h"), ('file_open("/sys/class", "r");', "only on Linux"),
])
def test_what_belongs_to_a_system_is_refused_elsewhere(tmp_path, line, fault):
    assert check(tmp_path, "os/posix/a.c", line) == ""
    said = check(tmp_path, "os/a.c", "/* a long\n comment */\n" + line)
    assert said.startswith("src/os/a.c:3: ") and fault in said


def test_portable_code_passes(tmp_path):
    assert check(tmp_path, "job/a.c", '#include <stdio.h>\nunsigned long long n = 1ULL;\n'
                                      'printf("too long: %lld", n);') == ""


def test_proc_self_is_refused_everywhere(tmp_path):
    assert "/proc/self" in check(tmp_path, "os/posix/a.c", 'readlink("/proc/self/exe");')


def test_a_call_with_no_header_is_found_in_the_object(tmp_path):
    code = "int getpid(void), puts(const char *); int f(void) { return getpid() + puts(0); }"
    assert "no object file" in check(tmp_path, "job/a.c", code, tmp_path)
    made = tmp_path / "CMakeFiles/core.dir/src/job/a.c.o"
    made.parent.mkdir(parents=True)
    subprocess.run(["cc", "-w", "-c", tmp_path / "src/job/a.c", "-o", made], check=True)
    said = check(tmp_path, "job/a.c", code, tmp_path)
    assert said.endswith("a.c.o: getpid is not ISO C\n") and said.count("\n") == 1
