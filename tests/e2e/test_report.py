"""The printable report, read back with Python's own HTML parser."""

import re
from html.parser import HTMLParser

import pytest

from archive_line import open_line

SERIAL = "1400123"
HOSTILE = """</style></title><script>alert("1")</script><img src=x> & 'Ёж' \x1b"""


class Page(HTMLParser):
    """`rows` has each table row's cells. Every element must be closed, and in order."""

    def __init__(self, path):
        super().__init__()
        self.source = path.read_text()
        self.open, self.tags, self.attributes, self.rows, self.words = [], set(), set(), [], []
        self.feed(self.source)
        assert not self.open
        self.text = "\n".join(self.words)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes.update(name for name, _ in attrs)
        if tag != "meta":
            self.open.append(tag)
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")

    def handle_endtag(self, tag):
        assert self.open.pop() == tag

    def handle_data(self, data):
        if self.open and self.open[-1] in ("td", "th"):
            self.rows[-1][-1] += data
        if "style" not in self.open:
            self.words.append(data)

    def row(self, first):
        return next(row[1:] for row in self.rows if row[0] == first)

    def changes(self):
        return [row[1:] for row in self.rows if len(row) == 6 and re.match("[✓✗!] ", row[4])]


def report(client, *options):
    client("report", "-o", "r.html", *options)
    return Page(client.folder / "r.html")


@pytest.mark.parametrize("model, words, hourly", [
    ("tsrv-043", ["1400123", "23866 (0x5D3A)", "Q = M1·(h1 − h2)"], True),
    ("ivk-102", ["Settings checksum", "Volume V1"], True),
    ("tsr-010", ["104217", "Pt500"], True),
    ("tsrv-010m", ["Heat W1"], True),
    ("ersv", ["Pulse constant"], False),
    ("vist-hc", ["151207", "Отопление"], True),
    ("trim", ["5–32", "no serial number or label"], False),
])
def test_every_model_gets_a_self_contained_report(meterconf, model, words, hourly):
    page = report(meterconf.with_options(f"--demo={model}"))
    for word in [*words, "Current readings", "Settings", "Signatures", "the meter is simulated"]:
        assert word in page.text
    assert "size: A4" in page.source and not re.search(r"url\(|@import|https?:", page.source)
    assert not {"src", "href"} & page.attributes and not {"script", "link", "img"} & page.tags
    assert ("svg" in page.tags) == hourly
    assert not re.search(r"\b(nan|inf)\b|whole litres", page.source)


def test_text_from_people_and_meters_stays_text(simulate):
    meter = simulate("vist-hc")
    meter.control("system1.name=<b>&amp;")
    page = report(meter.client, "--site", HOSTILE, "--seal", "A-1", "--seal", "A-2",
                  "--verified", "14.03.2025", "--verify-by", "Pt500: 2029")
    assert page.row("Site") == [HOSTILE.replace("\x1b", " ")]
    assert page.row("Seal numbers") == ["A-1\nA-2"]
    assert page.row("Last verification") + page.row("Next verification") == [
        "14.03.2025", "Pt500: 2029"]
    assert "<b>&amp;" in page.text and not {"script", "img", "b"} & page.tags


def test_a_label_cannot_leave_the_title_or_the_footer(meterconf):
    page = report(meterconf.with_options("--demo=trim", "--label", '"}</style><script>'))
    assert page.row("Label") == ['"}</style><script>'] and "script" not in page.tags
    assert "4711" not in page.text  # the calibration password


def test_each_change_is_listed_with_its_evidence(simulate):
    meter = simulate("tsrv-043")
    client = meter.client
    meter.control("processing.period=2", "ignore=t2.upper_setpoint", "hourly:count=2")
    client("set", "t1.upper_setpoint=140", "t1.lower_setpoint=0", "p1.contract_value=0.6", "--yes")
    client("set", "t2.upper_setpoint=130", "--yes", code=5)
    client("run", "clear-archives", "--yes", "--confirm", SERIAL)
    meter.control("p1.contract_value=0.5")
    page = report(client)
    rows = {row[0]: row[1:] for row in page.changes()}
    assert len(rows) == 4 and "Verified: 3 of 4" in page.text
    assert rows["t1 upper setpoint"] == ["150 °C", "140 °C", "✓ verified", "Read back: 140 °C."]
    assert rows["t2 upper setpoint"][:3] == ["150 °C", "130 °C", "✗ mismatch"]
    assert "changed since, and is now 0.5 MPa" in rows["P1 contract value"][3]
    assert "Changed since: 1" in page.text and "0.5 MPa *" not in page.text
    assert "held no earlier record" in page.text
    assert page.row("Upper setpoint")[:2] == ["140 °C *", "150 °C"]
    assert report(client, "--since", "2099-01-01").changes() == []
    actions = [row["action"] for row in client("history", "--json").json if row["set_id"]]
    assert actions[3:] == ["set", "run", "outside"]


def test_the_figures_are_the_meters(simulate):
    meter = simulate("tsrv-043:mistakes")
    meter.control("system1.heat=41868", "system1.power=0", "p1.value=0.588399")
    page = report(meter.client, "--units", "engineering")
    assert page.row("System 1 heat") == ["10.0000 Gcal"]
    assert page.row("Pressure P1") == ["6.000 kgf/cm²"]
    assert re.match(r"\+12 min 3\d s", page.row("Clock error")[0])
    assert "t3 is set to Pt100" in page.text
    head = [title.split("\n")[0] for title in page.row("Hour from")]
    records = {row["start"][:16].replace("T", " "): row
               for row in meter.client("archive", "hourly", "--last", 25, "--json").json}
    hours = [row for row in page.rows if row[0] in records and len(row) == len(head) + 1]
    assert len(hours) >= 24
    for start, *cells in hours[:24]:
        assert float(cells[head.index("t1")]) == pytest.approx(records[start]["t1.value"], abs=.01)
        assert float(cells[head.index("Δ V1")]) == pytest.approx(
            records[start]["flow1.volume.delta"] / 1000, abs=.001)


def test_russian_labels(meterconf):
    page = report(meterconf.with_options("--demo"), "--lang", "ru", "--units", "engineering")
    assert '<html lang="ru">' in page.source
    assert all(word in page.text for word in ("ТСРВ-043", "Тип датчика", "Гкал", "кгс/см²"))


def test_writes_to_a_nameless_meter_are_not_taken_for_this_ones(simulate):
    client = simulate("trim").client.with_options("--model", "trim")
    client("set", "display.brightness=2", "--yes", "--label", "boiler")
    assert len(report(client, "--label", "boiler").changes()) == 1
    assert report(client, "--label", "other").changes() == report(client).changes() == []


@pytest.mark.parametrize("options, code, words", [
    ([], 2, "-o report.html"),
    (["-o", "r.pdf"], 2, "name it .html"),
    (["-o", "r.html", "--since", "noon"], 2, "needs a date"),
    (["-o", "no/r.html"], 6, "no/r.html"),
    (["-o", "r.html"], 3, "absent"),
])
def test_a_failure_leaves_the_old_file(meterconf, tmp_path, options, code, words):
    (tmp_path / "r.html").write_text("old")
    assert words in meterconf("report", "--port", tmp_path / "absent", *options, code=code).err
    assert (tmp_path / "r.html").read_text() == "old"


def test_the_console_asks_and_remembers(launch, tmp_path):
    (tmp_path / "r.html").write_text("old")
    console = launch("--demo")
    console.expect(SERIAL)
    console.press("p")
    console.expect("Seal numbers", r"tsrv-043-1400123-[\d-]+\.html")
    console.press("ИТП 4", "Tab", "Tab", "On duty", "Tab", "77", "Tab", "Tab", "Tab", "r.html")
    console.press("Enter")
    console.expect("That file exists")
    assert (tmp_path / "r.html").read_text() == "old"
    console.press("Enter")
    console.expect("The report is in")
    page = Page(tmp_path / "r.html")
    assert [page.row(name) for name in ("Site", "Engineer", "Seal numbers")] == [
        ["ИТП 4"], ["On duty"], ["77"]]
    console.press("Enter", "p")
    console.expect(r"Site +\[ИТП 4")

    console = launch("--demo=ivk-102")
    console.expect("Pages")
    console.press("p")
    console.expect(r"Site +\[ +\]", r"Engineer +\[On duty")


def test_a_forerunner_goes_by_its_own_name(meterconf):
    page = report(meterconf.with_options("--demo=tsr-010:mt200ds"), "--lang", "ru")
    assert "МТ200DS №104217" in page.text and "ТСР-010" not in page.text


def test_what_the_meter_refuses_is_named_and_the_rest_is_printed(meterconf, tmp_path):
    with open_line(meterconf, "tsrv-043") as line:
        line.answer = lambda frame: bytes.fromhex("01 c1 04 70 53")  # exception 4 to function 65
        result = line.client("report", "-o", "r.html")
    page = Page(tmp_path / "r.html")
    assert "The report is incomplete. Hourly: " in result.err
    assert "The report is incomplete. Hourly: " in page.text
    assert SERIAL in page.text and "Pt500" in page.text


def test_a_link_lost_on_the_way_leaves_the_old_report(meterconf, tmp_path):
    (tmp_path / "r.html").write_text("old")
    with open_line(meterconf, "tsrv-043") as line:
        line.cut_at(2)
        result = line.client("report", "-o", "r.html", "--json", code=3)
        assert len(line.requests) >= 2
    assert result.json == {"file": None}
    assert (tmp_path / "r.html").read_text() == "old"
