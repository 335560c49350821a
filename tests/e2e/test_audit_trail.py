"""The timeline of our writes, others' changes and the meter's journal; and undoing one row."""

import csv
import re

import openpyxl
import pytest

UPPER1, UPPER2, UPPER3 = (f"t{n}.upper_setpoint" for n in (1, 2, 3))
SIGNED = ("--yes", "--engineer", "Иванов", "--reason", "Заявка <7>")


@pytest.fixture
def meter(simulate):
    return simulate("tsrv-043")


@pytest.fixture
def stranger(meter, tmp_path):
    """Writes from another computer, which only the meter's journal tells of."""
    return lambda *args: meter.client("set", *args, "--yes",
                                      env={"XDG_STATE_HOME": str(tmp_path / "other")})


def rows(client, *args, keys=("action", "old", "new")):
    return [tuple(row[key] for key in keys) for row in client("history", "--json", *args).json]


def page_text(path):
    return re.sub(r"<[^>]*>", " ", path.read_text().partition("<body>")[2])


@pytest.mark.parametrize("clock", [None, "2011-03-04 05:06:07"])
def test_each_change_stands_once_whatever_the_meters_clock_says(meter, stranger, meterconf, clock):
    if clock:
        meter.control(f"clock={clock}")
    meter.client("dump")
    meter.client("set", f"{UPPER1}=130", *SIGNED)
    meter.client("undo", "--yes")
    for value in (120, 150, 110, 100):
        stranger(f"{UPPER1}={value}")
    meter.client("dump")
    assert rows(meterconf, UPPER1) == [("set", 150, 130), ("undo", 130, 150), ("outside", 150, 100)]
    merged = [("set", 150, 130), ("undo", 130, 150), ("outside", 150, 120), ("outside", 120, 150),
              ("outside", 150, 110), ("outside", 110, 100)]
    assert rows(meter.client, "--journal", UPPER1) == merged
    assert rows(meter.client, "--journal", UPPER1) == rows(meterconf, UPPER1) == merged
    assert all(time for time, in rows(meterconf, UPPER1, keys=["journal_time"]))


def test_a_journal_with_no_old_values_doubles_nothing(simulate):
    client = simulate("ivk-102").client
    client("set", "flow1.input_mode=Active", "flow1.lower_limit=0.3", "--yes")
    before = {row["name"] for row in client("history", "--json").json}
    after = client("history", "--journal", "--json").json
    assert [(row["action"], bool(row["journal_time"])) for row in after
            if row["name"] in before] == [("set", True)] * 2


def test_it_is_filtered_exported_and_printed_in_russian(meter, stranger, meterconf, tmp_path):
    meter.client("set", f"{UPPER1}=130,5", *SIGNED)
    stranger(f"{UPPER2}=99")
    russian = meter.client.with_options("--lang", "ru")
    russian("run", "reset-totals", "--yes", "--confirm", "1400123", "--no-backup")
    listing = russian("history", "--journal").out
    assert "Правка настроек №1" in listing and "Объём V1" in listing
    assert rows(meterconf, "заявка", "иванов") == [("set", 150, 130.5)]
    assert rows(meterconf, "outside", "t2.upper*") == [("outside", 150, 99)]
    assert rows(meterconf, "--through", "2020-01-01") == []

    russian("history", "-o", "all.html")
    russian("report", "-o", "report.html")
    page, report = (page_text(tmp_path / name) for name in ("all.html", "report.html"))
    assert "Заявка &lt;7&gt;" in page and "130,5 °C" in page and "Заявка &lt;7&gt;" in report
    for text in (listing, page, report):
        assert set(re.findall(r"\b[a-z][a-z0-9._-]{2,}", text)) <= {"meterconf"}

    russian("history", "Заявка", "-o", "one.csv")
    with open(tmp_path / "one.csv", encoding="utf-8") as file:
        row, = csv.DictReader(file)
    assert (row["Исполнитель"], row["Стало"]) == ("Иванов", "130.5 °C")
    meterconf("history", "-o", "all.xlsx")
    assert openpyxl.load_workbook(tmp_path / "all.xlsx").active.max_row == len(rows(meterconf)) + 1
    assert ".html" in meterconf("history", "-o", "all.pdf", code=2).err


def test_a_filter_gives_every_file_the_same_rows(meter, meterconf):
    meter.client("set", f"{UPPER1}=130,5", f"{UPPER2}=99", "--yes")
    for word in ("130,5", "130.5"):
        for name in ("one.html", "one.xlsx", "one.csv", "one.json"):
            assert "Строк: 1." in meterconf("history", word, "--lang", "ru", "-o", name).err


def test_a_printed_history_says_whose_it_is_and_whose_journal_it_has(meter, simulate, meterconf,
                                                                     tmp_path):
    def page(*args):
        meterconf("history", "-o", "page.html", *args)
        return page_text(tmp_path / "page.html")

    assert "1400123" in page("--meter", "1400123")
    meter.client("history", "--journal")
    quiet_month = page("--meter", "1400123", "--month", "2020-01")
    assert "TSRV-043 1400123" in quiet_month and "journal is included" in quiet_month
    assert "No changes are on record" not in quiet_month
    simulate("tsrv-043", "--set", "serial_number=7").client("set", f"{UPPER1}=130", *SIGNED)
    unfetched = page("Иванов")
    assert "TSRV-043 7" in unfetched and "journal is included" not in unfetched


def test_one_row_is_undone_though_another_has_changed_since(meter, meterconf):
    meter.client("set", f"{UPPER1}=130", f"{UPPER2}=131", f"{UPPER3}=132", "--yes")
    meter.control(f"{UPPER1}=99")
    assert "--only" in meter.client("undo", "--yes", code=2).err
    assert "is now 99" in meter.client("undo", "--yes", "--only", UPPER1, code=2).err
    refusal = meter.client("undo", "--yes", "--only", UPPER2, "--only", "t4.use", code=2)
    assert "did not change t4.use" in refusal.err
    meter.client("undo", "--yes", "--only", "Верхняя уставка t2")
    assert list(meter.client.values(UPPER1, UPPER2, UPPER3).values()) == [99, 150, 132]
    assert "undone already" in meter.client("undo", "1", "--yes", "--only", UPPER2, code=2).err


def test_a_failed_undo_of_one_row_is_finished_without_the_others(meter):
    meter.client("set", f"{UPPER1}=130", f"{UPPER2}=131", "--yes")
    meter.control(f"ignore={UPPER1}")
    meter.client("undo", "--yes", "--only", UPPER1, code=5)
    assert [row["name"] for row in meter.client("undo", "--dry-run", "--json").json] == [UPPER1]


def test_the_console_signs_filters_undoes_a_row_and_prints(meter, stranger, launch, meterconf,
                                                           tmp_path):
    meter.client("set", f"{UPPER1}=130", f"{UPPER2}=131", "--yes")
    stranger(f"{UPPER3}=77")
    console = launch("--port", meter.port)
    console.expect("1400123")
    console.press("F4")
    console.expect("already written, press z")
    console.press("h")
    console.expect("F5 adds")
    console.press("F5")
    console.expect("150 °C → 77 °C")
    console.press("g", "131", "Enter")
    console.expect("The filter shows 1 of")
    console.press("e", "Ctrl-U", "one.html", "Enter")
    console.expect("Rows: 1")
    assert "131 °C" in page_text(tmp_path / "one.html")
    console.press("Down", "F4")
    console.expect("This row")
    console.press("Enter")
    console.expect("a part of set 1", "Engineer: not named")
    console.press("Tab", "Petrov", "Tab", "A slip", "Enter")
    console.expect("Engineer: Petrov +Reason: A slip")
    console.press("Enter")
    console.expect("Verified by read-back: 1 of 1")
    assert rows(meterconf, "undo", keys=("name", "engineer", "reason")) == [
        (UPPER2, "Petrov", "A slip")]
