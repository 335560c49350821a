"""Russian as the trade writes it and asks for it, and what stays the same for programs."""

import re
from datetime import datetime, timedelta, timezone

import pytest

ISO_DATE = r"\d{4}-\d\d-\d\d"
RUSSIAN_DATE = r"\b\d\d\.\d\d\.\d{4}\b"


def ask(console, query, *expected):
    console.press("F3", query)
    console.expect(*expected)
    console.press("Esc")
    console.expect("F10 Выход")


@pytest.mark.parametrize("model, queries", [
    ("tsrv-043", {"вес имп": "▸449301", "цена имп": "▸449301",
                  "поверк": "Поверочные данные", "нижнюю уставку t1": "▸449193",
                  "серийный": "▸.*Заводской номер", "дата отчета": "День месячной записи"}),
    ("vist-hc", {"отчетн": "▸.*Отчётное число", "расчетный день": "▸.*Отчётное число"}),
    ("ersv", {"цена импульса": "Константа преобразования"})])
def test_search_takes_stems_titles_and_synonyms(launch, model, queries):
    console = launch(f"--demo={model}", "--lang", "ru")
    console.expect("Обзор")
    for query, found in queries.items():
        ask(console, query, query, "▸", found)


def test_the_console_has_commas_and_the_day_first_but_its_files_do_not(launch, simulate, tmp_path):
    meter = simulate("tsrv-043", "--set", "t1.lower_setpoint=5.5")
    console = launch("--port", meter.port, "--lang", "ru", "--tz", "+00:07")
    console.expect(r"\d+,\d+ °C", "отстают на 7 мин")
    ask(console, "449193", "5,5 °C")
    console.press("c")
    console.expect(RUSSIAN_DATE, r"отстают на \d мин \d+ с \(±\d,\d с\)")


def test_a_terminal_gets_commas_and_a_pipe_points(meterconf, launch):
    words = ["--demo", "--lang", "ru", "get", "t1.value", "clock"]
    piped = meterconf(*words).out
    assert re.search(r"\d\.\d+ °C", piped) and re.search(ISO_DATE, piped)
    terminal = launch(*words)
    terminal.expect(r"\d,\d+ °C", RUSSIAN_DATE)
    terminal.finish(0)


def test_files_for_programs_are_the_same_from_a_terminal(launch, tmp_path):
    launch("--demo", "--lang", "ru", "dump", "-o", tmp_path / "a.ini").finish(0)
    text = (tmp_path / "a.ini").read_text()
    assert re.search(ISO_DATE, text) and not re.search(rf"= (\d+,\d|{RUSSIAN_DATE})", text)
    launch("--demo", "--lang", "ru", "archive", "daily", "--last", 2, "-o",
           tmp_path / "a.csv").finish(0)
    text = (tmp_path / "a.csv").read_text()
    assert re.search(ISO_DATE, text) and not re.search(RUSSIAN_DATE, text)


def test_paper_is_russian_whatever_the_output(meterconf, tmp_path):
    meterconf("--demo", "--lang", "ru", "report", "-o", tmp_path / "a.html", "--json")
    body = re.sub(r"<[^>]*>", " ", (tmp_path / "a.html").read_text().split("<body>")[1])
    assert re.search(RUSSIAN_DATE, body) and re.search(r"\d,\d+ °C", body)
    assert not re.search(rf"{ISO_DATE}|\d\.\d+ (°C|МПа|т|м³)", body)


def test_a_cards_date_is_russian_on_a_piped_statement(meterconf, tmp_path):
    meterconf("site", "set", "A", "serial=1400123", "verify_by.calculator=2089-03-14")
    today = datetime.now(timezone.utc).date()
    meterconf("--demo", "--lang", "ru", "--site", "A", "statement", "--from", today - timedelta(3),
              "--through", today - timedelta(2), "-o", "a.html")
    assert "14.03.2089" in (tmp_path / "a.html").read_text()
