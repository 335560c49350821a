"""A fresh clone is built, installed and packaged, and then deleted. What is left must work."""

import fcntl
import os
import re
import shutil
import subprocess

import pytest

from conftest import ROOT, Meterconf, Simulator
from terminal import Terminal

MODELS = {"tsrv-043", "tsrv-033", "ivk-102", "tsr-010", "tsrv-010m", "ersv", "vist-hc", "trim",
          "vkt-7", "tv7"}
pytestmark = pytest.mark.skipif(not (ROOT / ".git").exists(), reason="there is nothing to clone")


def run(*argv, **options):
    done = subprocess.run(list(map(str, argv)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def ship(folder):
    clone, build = folder / "clone", folder / "clone" / "out"
    trust = folder / "gitconfig"  # the checkout may belong to another user
    trust.write_text("[safe]\ndirectory = *\n")
    run("git", "clone", "--depth=1", ROOT.as_uri(), clone,
        env={**os.environ, "GIT_CONFIG_GLOBAL": str(trust)})
    run("cmake", "-S", clone, "-B", build)
    run("cmake", "--build", build, "--parallel", os.cpu_count())
    run("cmake", "--install", build, "--prefix", folder / "любой prefix")
    run("cpack", cwd=build)
    shutil.move(next(build.glob("meterconf_*.deb")), folder / "meterconf.deb")
    run("dpkg-deb", "--extract", folder / "meterconf.deb", folder / "deb")
    shutil.rmtree(clone)


@pytest.fixture(scope="session")
def shipped(tmp_path_factory):
    """Built once, by whichever worker comes first."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    with open(base / "shipped.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (base / "shipped").exists():
            (base / "shipped").mkdir()
            ship(base / "shipped")
    return base / "shipped"


@pytest.fixture(params=["любой prefix", "deb/usr"], ids=["install", "deb"])
def prefix(request, shipped):
    return shipped / request.param


@pytest.fixture
def installed(prefix, env, tmp_path):
    return Meterconf(prefix / "bin" / "meterconf", env, tmp_path)


def test_the_main_job_runs_with_the_checkout_gone(installed):
    meter = Simulator(installed, "tsrv-043")
    console = Terminal(installed, "--port", meter.port, "--theme", "light")
    try:
        console.expect("1400123", "Temperature", r"t1 +\d+\.\d+")
        console.press("/", "t1.lower_setpoint", "Enter")
        console.expect("▸Lower setpoint +0 °C")
        console.press("7", "Enter", "F2")
        console.expect("Nothing has been written yet")
        console.press("Enter")
        console.expect("7 °C +✓ verified")
    finally:
        console.close()
        meter.stop()


def test_it_carries_its_data_translations_and_manual(installed, prefix):
    models = installed("describe", "--json").json
    assert {row["model"] for row in models} == MODELS
    assert all(row["file"].startswith(str(prefix)) for row in models)
    assert "Показать версию" in installed("--help", "--lang", "ru").out
    for folder in ("devices", "forms", "themes"):
        for source in (ROOT / folder).rglob("*.ini"):
            copy = prefix / "share" / "meterconf" / source.relative_to(ROOT)
            assert copy.is_file() and not copy.is_symlink()
    for page in (ROOT / "man").iterdir():
        assert (prefix / "share" / "man" / f"man{page.suffix[1:]}" / page.name).is_file()
    assert "MIT" in (prefix / "share" / "doc" / "meterconf" / "copyright").read_text()
    assert (prefix / "share" / "doc" / "meterconf" / "CHANGELOG.md").is_file()


def test_the_deb_depends_on_the_package_of_each_library_it_links(shipped):
    depends = run("dpkg-deb", "--field", shipped / "meterconf.deb", "Depends")
    headers = run("readelf", "--dynamic", shipped / "deb" / "usr" / "bin" / "meterconf")
    libraries = re.findall(r"\(NEEDED\).*\[(.*)\]", headers)
    assert any("modbus" in library for library in libraries)
    for library in libraries:
        owners = re.findall(r"^([^:]+):", run("dpkg-query", "--search", f"*/{library}"), re.M)
        assert set(owners) & set(re.findall(r"[\w.+-]+", depends)), library


def test_the_setup_installs_every_library_that_the_build_links():
    """On a machine that has more, a missing one would show only to a new user."""
    listed = re.search(r"(?s)packages=\((.*?)\)", (ROOT / "scripts" / "install-deps").read_text())
    rows = run("dpkg-query", "--show", "--showformat=${Package} ${Depends}\n").splitlines()
    depends = {row.split()[0]: re.findall(r"[\w.+-]+", row) for row in rows}
    brought = set(listed[1].split())
    while more := {name for package in brought for name in depends.get(package, [])} - brought:
        brought |= more
    modules = re.search(r"(?s)IMPORTED_TARGET(.*?)\)", (ROOT / "CMakeLists.txt").read_text())
    libraries = re.findall(r"-l(\S+)", run("pkgconf", "--libs", *modules[1].split()))
    assert "z" in libraries
    for library in libraries:
        files = [f"*/lib{library}.so", f"*/lib{library}.a"]
        found = subprocess.run(["dpkg-query", "--search", *files], capture_output=True, text=True)
        assert set(re.findall(r"^([^:]+):", found.stdout, re.M)) & brought, library


@pytest.mark.parametrize("words, offered, not_offered", [
    (["arc"], "archive", "apply"),
    (["--demo", "get", "t1.sen"], "t1.sensor_type", "t2.sensor_type"),
    (["--model", "=", "tsrv-043", "set", "t1.low"], "t1.lower_setpoint=", "t1.use="),
    (["--demo", "run", "clear-"], "clear-archives", "restart"),
    (["archive", "--model", "tsrv-043", "ho"], "hourly", "daily"),
    (["archive", "--fr"], "--from", "--to"),
    (["--theme", "s"], "sunlight", "dark"),
    (["simulate", "--listen", "r"], "raw", "tcp"),
    (["apply", "--include", "c"], "calibration", "link"),
    (["archive", "--thr"], "--through", "--to"),
    (["archive", "--report-day", "2"], "25", "31"),
    (["run", "--no"], "--no-backup", "--yes"),
    (["--port", "rep"], "replay://", "report"),
    (["--port", "replay", ":", "///de"], "///dev", "describe"),
    (["--framing", "vzlet-r"], "vzlet-relay", "rtu"),
    (["--port", "PORT", "--model", "vi"], "vist-hc", "trim"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_bash_completes(shipped, env, words, offered, not_offered):
    usr = shipped / "deb" / "usr"
    script = ('. "$1"; shift; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _meterconf; '
              'echo "${COMPREPLY[@]}"')
    completion = usr / "share" / "bash-completion" / "completions" / "meterconf"
    offers = run("bash", "-c", script, "-", completion, usr / "bin" / "meterconf", *words, env=env)
    assert offered in offers.split() and not_offered not in offers.split()
