"""Has a release fill a home folder, and keeps it with what that release prints of it.

Usage: record.py BINARY FOLDER. tests/e2e/test_released_home.py opens every such folder.
"""

import gzip
import json
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "e2e"))
from conftest import Meterconf, Simulator  # noqa: E402
from terminal import Terminal  # noqa: E402

LABEL = "Печь 2"
VZLET = ["hourly", "daily", "monthly"]
# Each model's archives, and a write.
VISITS: dict[str, tuple[list[str], str]] = {
    "tsrv-043": ([*VZLET, "journal"], "set t1.upper_setpoint=130"),
    "ivk-102": (["minute", *VZLET], "set archive.contract_day=25"),
    "tsr-010": (VZLET, "set p1.contract_value=0.8"),
    "tsrv-010m": (VZLET, "set p1.contract_value=0.8"),
    "ersv": ([], "set flow1.cutoff_rising=0.4"),
    "vist-hc": (["system1.hourly"], "clock sync"),
    "trim": (["samples"], "set control.setpoint=65"),
}


def visit(meterconf: Meterconf, model: str) -> list[list[str]]:
    """Returns the commands that print what the visit stored."""
    archives, write = VISITS[model]
    simulator = Simulator(meterconf, model)
    try:
        simulator.control(*(f"{name}:count=6" for name in archives))
        client = simulator.client.with_options("--model", model)
        if model == "trim":
            client = client.with_options("--label", LABEL)
        found = re.search(r"^serial = (\d+)", client("dump").out, re.M)
        serial = found[1] if found else model
        client(*write.split(), "--yes", "--confirm", serial)
        for name in archives:
            client("archive", name, "--last", 6)
        if model == "tsrv-043":
            stir(simulator, client, serial)
    finally:
        simulator.stop()
    meter = ["--model", model, "--meter", LABEL if model == "trim" else serial]
    return [["dump", *meter], *(["archive", name, "--json", *meter] for name in archives)]


def stir(simulator: Simulator, client: Meterconf, serial: str) -> None:
    """Adds an undo, a mismatch, an outside change, a clearing, a second series and preferences."""
    client("set", "--yes", "t1.sensor_type=Pt1000", "t1.lower_setpoint=5,5")
    client("undo", "--yes")
    simulator.control("ignore=t2.upper_setpoint", "t3.upper_setpoint=99")
    client("set", "--yes", "t2.upper_setpoint=120", code=5)
    client("dump")
    client("run", "clear-archives", "--yes", "--confirm", serial)
    simulator.control("wait=10800")
    client("archive", "hourly")
    console = Terminal(client)
    console.expect("Overview")
    console.press("i")
    console.expect("Gcal")
    console.press("T")
    console.expect("(?i)sunlight")
    console.press("Down", "Enter")
    console.expect_gone("(?i)sunlight")
    console.close()


def main(binary: Path, folder: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch)
        env = {"PATH": os.environ["PATH"], "HOME": scratch, "LANG": "C.UTF-8", "TZ": "UTC",
               "METERCONF_PASSWORD": "123456",
               "XDG_CONFIG_HOME": f"{scratch}/config", "XDG_STATE_HOME": f"{scratch}/state"}
        meterconf = Meterconf(binary, env, home)
        commands = [["history", "--json"]]
        for model in VISITS:
            commands += visit(meterconf, model)
        printed = [{"args": args, "out": meterconf(*args).out} for args in commands]
        shutil.copytree(home, folder, ignore=shutil.ignore_patterns("*.lock"))
    text = json.dumps(printed, ensure_ascii=False)
    (folder / "printed.json.gz").write_bytes(gzip.compress(text.encode(), mtime=0))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]))
