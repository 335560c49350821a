"""The register of sites, on the command line and in the console."""

from datetime import datetime, timedelta, timezone

import openpyxl

LIST = """Реестр узлов учёта;;;;;;\r
Объект;Адрес;Потребитель;Модель;Заводской номер;Пломба: расходомер 1;Поверка до: вычислитель\r
Школа 12;пр. Мира, 17;"ООО ""Тепло\"\"";ТСРВ-043;1400123;0012345;14.03.2089\r
=1+1;<b>;;;;;\r
"""


def in_days(days):
    return (datetime.now(timezone.utc) + timedelta(days)).date().isoformat()


def test_a_list_goes_in_and_out_as_excel_saves_it(meterconf, tmp_path):
    (tmp_path / "in.csv").write_bytes(LIST.encode("cp1251"))
    assert meterconf("site", "import", "in.csv", "--json").json == {"added": 2, "updated": 0}
    cards = meterconf("site", "list", "--json").json
    assert {key: value for key, value in cards[1].items() if value} == {
        "name": "Школа 12", "street": "пр. Мира, 17", "customer": 'ООО "Тепло"',
        "model": "tsrv-043", "serial": "1400123", "seal.flow1": "0012345",
        "verify_by.calculator": "2089-03-14"}
    for number, options in enumerate([[], ["--excel"], ["--excel", "--lang", "ru"]]):
        meterconf("site", "export", "-o", "out.csv", *options)
        assert "\"'=1+1\"" in (tmp_path / "out.csv").read_text()
        elsewhere = {"XDG_STATE_HOME": str(tmp_path / f"state{number}")}
        meterconf("site", "import", "out.csv", env=elsewhere)
        assert meterconf("site", "list", "--json", env=elsewhere).json == cards
    meterconf("site", "export", "-o", "out.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    assert (sheet["A2"].value, sheet["A2"].data_type) == ("=1+1", "s")
    assert "0012345" in [cell.value for cell in sheet[3]]


def test_due_and_the_usage_of_site(meterconf):
    meterconf("site", "set", "A", f"verify_by.t1={in_days(200)}", f"verify_by.flow1={in_days(9)}")
    meterconf("site", "set", "B", "verify_by.calculator=01.02.2020")
    meterconf("site", "set", "C", "verify_by.t1=01.02.2020", "--dry-run")
    rows = meterconf("due", "--json").json
    assert [(row["site"], row["instrument"]) for row in rows] == [
        ("B", "calculator"), ("A", "flow1")]
    assert rows[0]["verify_by"] == "2020-02-01" and rows[1]["days"] in (8, 9)
    assert len(meterconf("due", "--within", 365, "--json").json) == 3
    assert "nearest name" in meterconf("site", "show", "AA", code=2).err
    assert "KEY=VALUE" in meterconf("site", "set", "Boiler", "2", code=2).err


def test_the_card_gives_the_connection_the_zone_and_the_report(meterconf, simulate, tmp_path):
    meter = simulate("tsrv-043@7")
    meter.control("hourly:count=30")
    meterconf("site", "set", "Boiler", f"port={meter.port}", "address=7", "baud=4800", "tz=+05:00",
              "serial=1400123", "customer=<Alpha>", "seal.flow1=0012345")
    site = meterconf.with_options("--site", "boiler")
    site("set", "t1.contract_value=55", "--yes")
    client = meter.client.with_options("--address", 7)
    assert "+05:00" in client("clock", "--json").json["zone"]
    client("report", "-o", "r.html", "--seal", "A-1", "--tz", "+09:00")
    page = (tmp_path / "r.html").read_text()
    assert "Boiler" in page and "&lt;Alpha&gt;" in page and "A-1" in page and "0012345" not in page
    assert meterconf("site", "show", "Boiler", "--json").json["last_read"]

    meter.control("serial_number=77")
    assert "meter 77 is answering" in site("set", "t1.contract_value=60", "--yes", code=2).err
    assert client.values("t1.contract_value") == {"t1.contract_value": 55}
    assert "meter 77 is answering" in site("report", "-o", "r.html").err
    assert "0012345" in (tmp_path / "r.html").read_text()
    assert "no site" in meterconf("--site", "Other", "get", code=2).err
    meterconf("site", "remove", "Boiler")
    assert len(meterconf("history", "--json").json) == 1


def test_the_cards_report_day_ends_the_month(meterconf, simulate):
    meterconf("site", "set", "Boiler", "serial=1400123", "report_day=20")
    month = f"{datetime.now(timezone.utc).replace(day=1) - timedelta(1):%Y-%m}"
    for client in simulate("tsrv-043").client, meterconf.with_options("--meter", 1400123):
        rows = client("archive", "daily", "--month", month, "--json").json
        assert rows[-1]["start"].startswith(f"{month}-20")


def test_a_card_with_no_meter_takes_the_one_that_is_visited(meterconf, simulate, launch):
    for name, serial in [("A", "11"), ("B", "22")]:
        meter = simulate("ivk-102", "--set", f"serial_number={serial}")
        meterconf("site", "set", name, f"port={meter.port}", "model=ivk-102")
    assert "11 is entered on it" in meterconf("visit", "--site", "A", code=None).err
    launch("--site", "B").expect("№22", "Site: B|entered on it")
    assert [card["serial"] for card in meterconf("site", "list", "--json").json] == ["11", "22"]


def test_a_card_heads_no_other_meters_saved_figures(meterconf):
    meterconf("site", "set", "A", "serial=1400123")
    for command in ("statement", "diagnose"):
        result = meterconf(command, "--month", "2026-01", "--site", "A", "--meter", 7, code=2)
        assert "has meter 1400123, not 7" in result.err


def test_a_card_with_no_meter_does_not_take_another_sites(meterconf, simulate):
    meter = simulate("tsrv-043")
    meterconf("site", "set", "Other model", "serial=1400123", "model=trim")
    meterconf("site", "set", "School", "serial=1400123")
    meterconf("site", "set", "New", f"port={meter.port}", "model=tsrv-043")
    for words in (["visit"], ["set", "t1.contract_value=55", "--yes"],
                  ["statement", "--month", "2026-01", "--meter", 1400123, "--model", "tsrv-043"]):
        assert "on the card of School, not of New" in meterconf("--site", "New", *words, code=2).err
    [row] = meterconf("collect", "--json", code=3).json
    assert row["outcome"] == "other-meter"
    assert meterconf("site", "show", "New", "--json").json["serial"] is None


def test_a_bad_framing_is_answered_with_all_the_good_ones(meterconf):
    assert "teplocom" in meterconf("site", "set", "A", "framing=vkt", code=2).err


def test_a_report_refuses_a_date_that_cannot_be(meterconf):
    result = meterconf("--port", "none", "report", "-o", "r.html", "--verified", "31.02.2025",
                       code=2)
    assert "no such day as 31.02.2025" in result.err


def test_the_console_warns_searches_edits_and_connects(meterconf, simulate, launch):
    here, there = simulate("tsrv-043"), simulate("ivk-102", "--listen", "tcp")
    meterconf("site", "set", "Depot", f"port={there.port}", "model=ivk-102", "street=Main St",
              "verify_by.flow1=01.02.2020")
    console = launch("--port", here.port)
    console.expect("Verifications expired: 1", r"Depot\. Verification \(flow meter 1\)", "1400123")
    console.press("y")
    console.expect("Sites: 1")
    console.press("+")
    console.expect("New site", r"\[1400123")
    console.press("School", "Enter")
    console.expect("Sites: 2", "▸ +School")
    console.press("Enter", "+", "Tab", "Tab", "Tab", "31.02.2030", "Enter")
    console.expect("cannot be .31.02.2030")
    console.press("\x15", "28.02.2090", "Enter")
    console.expect("Verify by: calculator +2090-02-28")
    console.press("Esc")
    console.expect("Sites: 2")
    console.press("/", "main", "Enter")
    console.expect("Sites: 1", "▸✗ Depot")
    console.press("o")
    console.expect("IVK-102 №", "Site: Depot")
    card = meterconf("site", "show", "School", "--json").json
    assert (card["serial"], card["verify_by.calculator"]) == ("1400123", "2090-02-28")


def test_the_console_follows_changes_to_the_card_in_use(meterconf, simulate, launch, tmp_path):
    meter = simulate("tsrv-043")
    meterconf("site", "set", "Old", f"port={meter.port}", "serial=1400123", "customer=Alpha")
    console = launch("--site", "Old")
    console.expect("Site: Old")
    console.press("y")
    console.expect("Sites: 1")
    console.press("Enter", "Enter", "\x15", "Renamed", "Enter")
    console.expect("┌ Renamed")
    console.press(*["Down"] * 9, "Enter", "+07:00", "Enter")
    console.expect("Connect again to take the card's time zone")
    console.press("Esc")
    console.expect("Sites: 1")
    console.press("Esc")
    console.expect_gone("Sites: 1")
    console.press("f")
    console.expect("Routine visit", r"Renamed\.html")
    assert "Alpha" in next(tmp_path.glob("* Renamed.html")).read_text()
