"""What a new user meets in the console: the way to each job, and screens that tell the truth."""

import re

import pytest

from conftest import ROOT


@pytest.fixture
def visit(launch, simulate):
    def start(spec, *args, **options):
        console = launch("--port", simulate(spec).port, "--model", spec.split(":")[0], *args,
                         **options)
        console.expect(r"№\d+", r"\d[.,]\d\d")
        return console

    return start


def test_the_first_screen_offers_the_jobs_of_a_visit(visit):
    console = visit("tsrv-043")
    console.expect("v Hand-over +k Check +c Clock +a Archives +s Snapshot +p Report")
    console.click("k Check")
    console.expect("Errors: 0")
    console.press("F1")
    console.expect("Move up")
    console.press("F1")
    console.expect("Errors: 0")


@pytest.mark.parametrize("language, first, last", [("en", "Hand-over", "Quit"),
                                                   ("ru", "Архивы", "Выход")])
def test_the_smallest_window_shows_the_whole_menu(visit, language, first, last):
    console = visit("tsrv-043", "--lang", language, size=(60, 16))
    console.press("m")
    console.expect("▸v ", f"[va] {first}", f"q {last}", " b ", " z ")
    assert "…" not in "".join(console.lines()[1:14])
    assert not re.search(r" \S \w", console.lines()[13]), "an item lies on the frame"


def test_the_menu_takes_arrows_and_clicks(visit):
    console = visit("tsrv-043")
    console.press("F9", "Down", "Right")
    console.expect("▸/ Search +F3", "Search names, labels and registers")
    console.click("t Traffic")
    console.expect(r"Requests \d+")


@pytest.mark.parametrize("spec, unused, faulty", [
    ("tsrv-043:faulty", "t3, t4, t5", "t2"),
    ("tsr-010", "t4, t5", None),
])
def test_a_channel_that_is_off_is_told_from_a_faulty_one(visit, spec, unused, faulty):
    console = visit(spec)
    console.expect(f" {unused} +not in use")
    if faulty:
        console.expect(f" {faulty} +[-0-9].* invalid")
    else:
        console.expect_gone("invalid|—")


def test_errors_and_warnings_use_the_labels_of_the_forms(visit):
    console = visit("tsrv-043")
    console.press("/", "t1.contract_value", "Enter")
    console.expect("▸Contract value +70")
    console.press("999")
    console.expect('^ t1 contract value: "999"')
    console.press("Esc")
    console.expect_gone("999")
    console.press("c")
    console.expect("F2 Sync")
    console.press("F2")
    console.expect("! Date and time: A clock change")


def test_the_commands_do_not_start_with_a_factory_reset(visit):
    console = visit("tsr-010")
    console.press("x")
    console.expect("▸Clear the archives")
    console.click("Restart")
    console.expect("▸Restart")
    console.click("Restart")
    console.expect("Enter runs the command")


def test_every_symbol_has_an_ascii_stand_in():
    source = (ROOT / "src/tui/kit/draw.c").read_text()
    symbols, stand_ins = (re.search(f'\\*{name} = "(.*)";', source)[1].replace('\\"', '"')
                          for name in ("symbols", "ascii"))
    assert len(symbols) == len(stand_ins) and stand_ins.isascii()
    patterns = ("src/**/*.[ch]", "devices/**/*.ini", "forms/*.ini", "themes/*.ini", "po/*.po")
    missing = {symbol: path.name for pattern in patterns for path in ROOT.glob(pattern)
               for symbol in re.findall("[^\0-\x7fЁёА-я]", path.read_text())
               if symbol not in symbols}
    assert not missing


def test_a_flow_meter_shows_each_flag_and_its_hours_and_offers_no_clock(visit):
    console = visit("ersv:mistakes")
    console.expect("Status word +Pulse output overloaded +│",
                   "│ +Flow above the current output's limit", r"\d s += 2232\.0 h",
                   "k Check +a Archives")
    console.press("c")
    console.expect("^ The ERSV has no clock")


def test_an_archive_of_zeros_shows_its_columns(visit):
    console = visit("ivk-102:mistakes")
    console.press("a")
    console.expect("▸Minute")
    console.press("Enter")
    console.expect("24/24", "Space hides the columns")


def test_a_narrow_bar_keeps_its_items_apart(visit):
    visit("tsrv-043", "--lang", "ru", size=(60, 16)).expect("^F1Справка F2.* F9Меню F10Выход")


def test_a_long_notice_hides_neither_progress_nor_outcome(launch, simulate):
    meter = simulate("tsr-010", "--realtime")
    console = launch("--port", meter.port, "--model", "tsr-010", "--baud", 9600)
    console.expect("104217", r"\d\.\d\d")
    console.press("x")
    console.expect("▸Clear the archives")
    console.press("Enter")
    console.expect("Enter runs the command")
    console.press("Enter", "104217", "Enter")
    console.expect("settings are saved in", "Reading the archive: .* left")
    console.press("Esc")
    console.expect("Outcome", "Verified by read-back: 0 of 1")


def test_a_meter_that_is_mostly_read_only_says_what_can_be_changed(visit):
    console = visit("vist-hc:8n1")
    console.expect(r"can change only these: Date and time; System 1\s+make-up temperature\.")
    console.press("/", "rs485.baud", "Enter")
    console.expect("▸.*9600 bit/s +read-only", "Date and time +[-0-9]+ [:0-9]+ +[█│]")


def test_the_advice_of_a_search_goes_once_the_meter_is_found(launch, simulate):
    meter = simulate("tsrv-043@25")
    console = launch("--port", meter.port, "--baud", 4800, "--model", "tsrv-043")
    console.expect("Check that the meter has power")
    console.expect("№1400123", "v Hand-over")
    assert "has power" not in console.text()


def test_an_erase_is_shown_as_sent_while_its_effect_is_awaited(launch, simulate):
    meter = simulate("tsrv-043", "--set", "ignore=reset-totals")
    console = launch("--port", meter.port, "--baud", 4800)
    console.expect("№1400123")
    console.press("v")
    console.expect("steps are left")
    console.press("Home", "Down", "Down", "Down", "Enter")
    console.expect("Enter runs the command", "planned")
    console.press("Enter", "1400123", "Tab", "Right", "Enter")
    console.expect("· sent")
