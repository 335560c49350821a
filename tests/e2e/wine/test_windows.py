"""What is particular to Windows. scripts/test-windows runs these on the unpacked zip."""

import datetime
import os
import re
import signal
import subprocess
import termios
import time
import zoneinfo
from pathlib import Path
from urllib.parse import unquote

import openpyxl
import pytest

from adapter import Adapter
from conftest import NATIVE, ROOT, Meterconf, as_com_port, wait_for
from terminal import Terminal
from test_cli_write import HeldWrite, outcomes

MODELS = sorted(path.stem for path in (ROOT / "devices").glob("*.ini"))
PREFIX = Path(os.environ["WINEPREFIX"])
OUTSIDER = (PREFIX / "dosdevices" / "d:" / "outsider.exe").resolve()


@pytest.fixture
def linux(env, tmp_path):
    """The Linux build, with the same home."""
    return Meterconf(NATIVE, env, tmp_path)


class Outsider(Meterconf):
    """Runs a command of meterconf.exe through an action of outsider.c."""

    def __init__(self, meterconf, action):
        super().__init__(meterconf.binary, meterconf.env, meterconf.folder, meterconf.options)
        self.action = action

    def argv(self, *args):
        command = subprocess.list2cmdline([f"D:{self.binary}", *super().argv(*args)[2:]])
        return ["wine", OUTSIDER, self.action, command]

    def start(self, *args, **popen):
        return super().start(*args, **{"stdin": subprocess.PIPE, **popen})


@pytest.fixture
def hold(env, tmp_path):
    """hold("own", PORT) or hold("hold", FILE), until the process that it returns is finished."""
    def start(action, name):
        process = Meterconf(OUTSIDER, env, tmp_path).start(action, name, stdin=subprocess.PIPE)
        assert process.stdout.readline().strip() == b"held"
        return process
    return start


class Window(Terminal):
    """A console window of the program's own, as after a double click."""

    def __init__(self, meterconf, *args, **options):
        class Attached:
            @staticmethod
            def start(*args, **popen):
                return meterconf.start(*args, stderr=popen["stdout"], **popen)

        super().__init__(Attached, *args, **options)

    def press(self, *keys):
        """Wine takes the pty out of line mode only at the program's first read."""
        self.wait(lambda: not termios.tcgetattr(self.slave)[3] & termios.ICANON, "a read")
        super().press(*keys)

    def type(self, text):
        """A letter at a time, or it would be a paste."""
        for count, letter in enumerate(text, 1):
            self.press(letter)
            self.expect(r"\[" + re.escape(text[:count]))

    def finish(self, code=0):
        self.wait(lambda: self.lines() and self.process.poll() is not None, "the exit")
        assert self.process.returncode == code, self.text()


@pytest.fixture
def window(simulate):
    started = []

    def start(*args, **options):
        started.append(Window(*args, **options))
        return started[-1]

    yield start
    for each in started:
        each.process.kill()
        each.process.wait()
        each.close()


@pytest.fixture
def meter(simulate):
    return simulate("tsrv-043", "--level", "service", "--set", "t1.sensor_type=2")


# The zip


def test_wine_sees_no_serial_device_and_no_drive_z():
    assert not [*Path("/dev").glob("tty?*"), *Path("/dev").glob("serial")]
    drives = {path.name for path in (PREFIX / "dosdevices").iterdir() if ":" in path.name}
    assert drives == {"c:", "d:", "r:"}


def test_it_needs_only_what_windows_has(binary):
    headers = subprocess.check_output(["x86_64-w64-mingw32-objdump", "-p", binary], text=True)
    needed = {name.lower() for name in re.findall(r"DLL Name: (.*)\.dll", headers)}
    assert "kernel32" in needed
    assert {name for name in needed if not name.startswith("api-ms-win-crt-")} <= {
        "kernel32", "user32", "advapi32", "ws2_32", "setupapi", "winmm"}


def test_each_library_has_its_licence(binary):
    for name in ("meterconf ncurses gettext sqlite3 libxlsxwriter jansson libmodbus utf8proc "
                 "iniparser zlib mingw-w64 libgcc tzdata LGPL-2.1").split():
        assert (binary.parent / "licences" / f"{name}.txt").stat().st_size > 200


def test_the_manuals_links_lead_somewhere(binary):
    manual = binary.parent / "manual"
    assert "Быстрый старт" in (manual / "docs" / "ru" / "README.html").read_text()
    assert "--confirm" in (manual / "man" / "meterconf.1.html").read_text()
    for page in [*manual.glob("*.html"), *(manual / "docs").rglob("*.html")]:
        for target, anchor in re.findall(r'href="([^":#]*)(?:#([^"]*))?"', page.read_text()):
            path = page.parent / unquote(target) if target else page
            assert path.exists(), f"{page.name}: {target}"
            assert not anchor or f'id="{unquote(anchor)}"' in path.read_text(), (page, anchor)


@pytest.mark.parametrize("model", MODELS)
def test_a_demo_has_the_same_settings_as_on_linux(meterconf, linux, model):
    # Totals are never applied, and move. A ВКТ-7's snapshot has none.
    moving = r"\d\d:\d\d" + ("" if model == "vkt-7" else "|never applied")

    def settings(program):
        lines = program(f"--demo={model}", "dump", "--label", "Котельная").out.splitlines()
        return [line for line in lines if not re.search(moving, line)]

    assert len(settings(linux)) > 10 and settings(meterconf) == settings(linux)


# Ports


def test_a_guarded_write_through_a_com_port_above_9(meter, meterconf):
    assert int(meter.port.removeprefix("COM")) > 9
    rows = meter.client("set", "t1.sensor_type=Pt1000", "--yes", "--json").json
    assert outcomes(rows) == ["verified"]
    for spelling in (meter.port.lower(), f"\\\\.\\{meter.port}", f"{meter.port}:"):
        assert meterconf.with_options("--port", spelling).values("t1.sensor_type") == {
            "t1.sensor_type": 4}


def test_ports_have_their_usb_names(meterconf, env, tmp_path):
    """Wine has no USB drivers, so these are the keys that drivers leave in the registry."""
    lines = ["REGEDIT4"]
    for port, device, name in [
            ("COM903", r"ACPI\PNP0501\0", "Communications Port"),
            ("COM1012", r"FTDIBUS\VID_0403+PID_6001+A50285BIA\0000", "USB Serial Port"),
            ("COM904", r"USB\VID_1A86&PID_7523\5&2B3C&0&2", "USB-SERIAL CH340")]:
        key = rf"HKEY_LOCAL_MACHINE\System\CurrentControlSet\Enum\{device}"
        lines += [r"[HKEY_LOCAL_MACHINE\HARDWARE\DEVICEMAP\SERIALCOMM]", f'"{port}"="{port}"',
                  f"[{key}]", '"ClassGUID"="{4D36E978-E325-11CE-BFC1-08002BE10318}"',
                  f'"DeviceDesc"="{name}"', rf"[{key}\Device Parameters]", f'"PortName"="{port}"']
    (tmp_path / "ports.reg").write_text("\r\n".join([*lines, ""]))
    reg = Meterconf("reg.exe", env, tmp_path)
    reg("import", "ports.reg")
    try:
        rows = meterconf("ports", "--json").json
    finally:
        reg("delete", r"HKLM\HARDWARE\DEVICEMAP\SERIALCOMM", "/va", "/f")
    assert [(row["port"], row["description"], row["vendor_id"], row["product_id"], row["serial"])
            for row in rows] == [("COM904", "USB-SERIAL CH340", 0x1A86, 0x7523, ""),
                                 ("COM1012", "USB Serial Port", 0x0403, 0x6001, "A50285BIA"),
                                 ("COM903", "Communications Port", None, None, "")]


def test_advice_on_a_missing_port_is_for_windows(meterconf):
    assert "Device Manager" in meterconf("--port", "COM999", "scan", code=3).err
    assert "Диспетчер" in meterconf("--port", "COM999", "scan", "--lang", "ru", code=3).err
    assert "meterconf ports" in meterconf("--port", "/dev/ttyUSB0", "scan", code=3).err


def test_a_busy_port_is_named_so(meterconf, hold, tmp_path):
    """Wine lets two programs open a pty, so a file stands behind this port."""
    (tmp_path / "800").touch()
    port = as_com_port(tmp_path / "800")
    holder = hold("own", tmp_path / "800")
    assert f"The port {port} is busy" in meterconf("--port", port, "scan", code=3).err
    meterconf.finish(holder)
    assert "busy" not in meterconf("--port", port, "scan", code=3).err


def test_an_adapter_pulled_in_a_write_leaves_it_unknown(meterconf, simulate, tmp_path):
    adapter = Adapter(tmp_path / "adapter")
    adapter.plug(simulate("tsrv-043", "--listen", "raw"))
    adapter.after_request = lambda request: request[1] in (0x06, 0x10)
    try:
        result = meterconf("--port", as_com_port(os.ttyname(adapter.slave)), "set",
                           "t1.sensor_type=5", "--yes", "--json", code=5)
    finally:
        adapter.unplug()
    assert outcomes(result.json) == ["unknown"] and "is gone" in result.err


def test_the_simulator_needs_listen(meterconf):
    assert "--listen" in meterconf("simulate", "tsrv-043", code=None).err


# Ending


def test_closing_the_window_lets_a_write_be_read_back(meterconf, simulate):
    held = HeldWrite(Outsider(meterconf, "close"), simulate("tsrv-043", "--listen", "raw"))
    held.process.stdin.write(b"\n")
    held.process.stdin.flush()
    time.sleep(1)  # a handler that returned at once would have ended the process by now
    held.relay()
    assert outcomes(held.finish(code=130).json) == ["verified"]
    assert outcomes(meterconf("history", "--json").json) == ["verified"]


def test_a_write_is_settled_by_another_instance_only_once_it_is_killed(meterconf, simulate):
    held = HeldWrite(meterconf, simulate("tsrv-043", "--listen", "raw"))
    same_meter = simulate("tsrv-043", "--set", "t1.sensor_type=5").client
    same_meter("get", "t1.use")
    assert outcomes(meterconf("history", "--json").json) == ["unknown"]
    held.process.kill()
    held.finish(code=-signal.SIGKILL)
    same_meter("get", "t1.use")
    assert outcomes(meterconf("history", "--json").json) == ["verified"]


def test_an_error_stays_on_the_screen_after_a_double_click(meterconf, window):
    shown = window(meterconf, "--theme", "absent", "--tz", "Nowhere")
    shown.expect("no time zone", "Press Enter to close")
    assert shown.process.poll() is None
    shown.press("Enter")
    shown.finish(code=2)


# Files


def test_data_lives_under_appdata(meter, binary, env, tmp_path):
    bare = {name: value for name, value in env.items() if not name.startswith("XDG_")}
    program = Meterconf(binary, bare, tmp_path, ["--port", meter.port])
    data = next((PREFIX / "drive_c" / "users").glob("*/AppData/Roaming")).parent
    own = data / "Roaming" / "meterconf" / "devices" / "gauge.ini"
    own.parent.mkdir(parents=True, exist_ok=True)
    own.write_text("[model]\nformat = 1\nname = gauge\ntitle = Gauge\nident = GAUGE\n")
    assert "Gauge" in program("describe").out
    program("set", "t1.sensor_type=4", "--yes")
    assert (data / "Local" / "meterconf" / "meterconf.db").stat().st_size


@pytest.mark.parametrize("name", ["январь.xlsx", "январь.csv"])
def test_a_file_that_is_open_in_excel_is_named_so_and_kept(meterconf, tmp_path, hold, name):
    (tmp_path / "отчёты").mkdir()
    path = tmp_path / "отчёты" / name
    path.write_text("old")
    export = ["--demo", "archive", "daily", "--last", 3, "-o", f"отчёты\\{name}"]
    excel = hold("hold", path)
    assert "open in Excel" in meterconf(*export, code=6).err
    assert path.read_text() == "old"
    meterconf.finish(excel)
    meterconf(*export)
    assert list(path.parent.iterdir()) == [path]
    rows = (list(openpyxl.load_workbook(path).active) if name.endswith("xlsx")
            else path.read_text().splitlines())
    assert len(rows) == 4


def test_a_name_that_windows_forbids_is_refused(meterconf):
    for name in ("visit 12:00.ini", "what?.ini"):
        assert "Windows allows none" in meterconf("--demo", "dump", "-o", name, code=6).err


def test_a_pattern_is_not_expanded_into_file_names(meterconf, tmp_path):
    (tmp_path / "t1.txt").touch()
    assert "t1.sensor_type" in meterconf("--demo", "get", "t1.*").out


@pytest.mark.parametrize("writer", ["windows", "linux"])
def test_files_of_one_system_open_on_the_other(meterconf, linux, simulate, tmp_path, writer):
    port = simulate("tsrv-043", "--listen", "raw").port
    first, second = (meterconf, linux) if writer == "windows" else (linux, meterconf)
    first("--port", port, "set", "t1.sensor_type=5", "--yes", "--label", "Котельная № 3")
    first("--port", port, "dump", "-o", "снимок.ini", "--label", "Котельная № 3")
    read = first("--port", port, "get", "t1.sensor_type", "--json", "--trace", "обмен.txt").json
    history = first("history", "--json").json
    assert outcomes(history) == ["verified"] and second("history", "--json").json == history
    second("--port", port, "diff", "снимок.ini", "--label", "Котельная № 3")
    assert second("--port", "replay://обмен.txt", "get", "t1.sensor_type", "--json").json == read
    assert b"\r" not in (tmp_path / "снимок.ini").read_bytes()


# Time and language


@pytest.mark.parametrize("own, given, zone", [
    ("UTC", "Asia/Omsk", "Asia/Omsk"), ("UTC", "+05:00", "Etc/GMT-5"),
    ("Asia/Omsk", "Australia/Sydney", "Australia/Sydney"), ("Asia/Omsk", None, "Asia/Omsk"),
    ("Australia/Sydney", None, "Australia/Sydney"), ("Europe/Berlin", None, "Europe/Berlin")])
def test_time_zones(meterconf, own, given, zone):
    """Wine sets Windows' own zone from TZ."""
    options = ["--tz", given] if given else []
    clock = meterconf("--demo", "clock", "--json", *options, env={"TZ": own}).json
    now = datetime.datetime.now(zoneinfo.ZoneInfo(zone))
    assert clock["zone"].endswith("UTC" + now.isoformat()[-6:])
    host = datetime.datetime.fromisoformat(clock["host"])
    assert abs(host - now.replace(tzinfo=None)) < datetime.timedelta(minutes=10)


def test_an_unknown_zone_is_refused(meterconf):
    for name in ("Asia/Nowhere", "Asia", "NUL", "+25:00"):
        assert "no time zone" in meterconf("--demo", "clock", "--tz", name, code=2).err


def test_the_language_follows_windows(meterconf):
    russian = {"LOCPATH": os.environ["RUSSIAN_LOCPATH"], "LC_ALL": "ru_RU.UTF-8"}
    assert "Вызов" in meterconf("--help", env=russian).out
    assert "Usage" in meterconf("--help", "--lang", "en", env=russian).out
    assert "Usage" in meterconf("--help").out


def test_consent_is_typed_in_cyrillic(meter, window):
    shown = window(meter.client, "set", "t1.sensor_type=Pt1000", "--lang", "ru")
    shown.expect("Pt500 +→ +Pt1000", "Записать")
    shown.press("да", "Enter")
    shown.finish()
    assert meter.client.values("t1.sensor_type") == {"t1.sensor_type": 4}


# The console


def test_the_console_in_russian_finds_edits_and_writes(meter, window):
    console = window(meter.client, "--lang", "ru")
    console.expect("ТСРВ-043", "Температура", "┌.*┐", "F10")
    console.press("F3")
    console.expect("Поиск")
    console.type("нижняя")
    console.press(*["Backspace"] * len("нижняя"))
    console.expect(r"\[название или номер")
    console.press("t1.lower_setpoint")
    console.expect(r"\[t1.lower_setpoint")
    console.press("Enter")
    console.expect("› t1")
    console.type("7")
    console.press("Enter")
    console.expect("→ 7 °C")
    console.press("F2")
    console.expect("Enter запишет")
    console.press("Enter")
    console.expect("подтвержд")
    console.press("Ctrl-C")
    console.finish(code=130)
    assert meter.client.values("t1.lower_setpoint") == {"t1.lower_setpoint": 7}


def test_a_paste_never_runs_as_keys(meterconf, window):
    console = window(meterconf, "--demo")
    console.expect("Temperature")
    console.press("quit")
    time.sleep(1)  # or the next key would belong to the paste
    console.press("F3")
    console.expect("Search.*─")
    assert console.process.poll() is None


def test_the_mouse_opens_a_page(meterconf, window, tmp_path):
    console = window(Outsider(meterconf, "click"), "--demo")
    console.expect("Pressure")
    y, line = next((y, line) for y, line in enumerate(console.lines()) if "Pressure" in line[:18])
    (tmp_path / "click").write_text(f"{line.index('Pressure')} {y}\n")
    wait_for(lambda: not (tmp_path / "click").exists(), "the click")
    console.expect("Pressure ›")
    console.press("F10")
    console.finish()
