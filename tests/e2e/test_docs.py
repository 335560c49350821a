"""The manual's examples run, and its links lead somewhere.

A page's `sh` blocks, or a man page's EXAMPLES, run in order in one folder, on a terminal where
every question gets a yes. A command must exit with 0, or as its comment says: `# exit 1`. The meter
is a simulated ТСРВ-043, or on a model's page that model. A page changes it with a `meterconf
simulate` example, or with <!-- simulate ARGUMENTS --> or <!-- order ORDER --> before a block. An
INI block that starts with `; PATH` is saved there. scripts/demo runs as `meterconf --demo`. The
other scripts rebuild the tree, and one runs this test, so they need only exist. The pages of
docs/ru run in Russian, and say `# код 1`.
"""

import fnmatch
import os
import re
import shlex

import pytest

from conftest import ROOT, Meterconf
from documents import (GUIDES, MANUALS, README, RUSSIAN, anchors, blocks, headings, links, name_of,
                       prose)
from terminal import Terminal
from test_archive_export import CARD

PAGES = [README, *GUIDES]
MODELS = sorted(path.stem for path in (ROOT / "devices").glob("*.ini"))
PORT = re.compile(r"(?<=--port[ =])(?!replay:)\S+|/dev/[\w./-]+")
TIME_SAVERS = "hourly:count=60", "daily:count=40", "journal:count=5", "processing.period=1"

# It stands for meterconf on the PATH, so that no example can look for a real adapter.
WRAPPER = """#!/bin/sh
for word; do
    case $word in --demo | --demo=* | --port | --port=*) exec "$BINARY" "$@" ;; esac
done
exec "$BINARY" --port "${PORT:?}" "$@"
"""


class Reader:
    """Types a page's examples."""

    def __init__(self, meterconf, simulate, model):
        self.folder, self.simulate = meterconf.folder, simulate
        self.connect(model)
        wrapper = self.folder / "bin" / "meterconf"
        wrapper.parent.mkdir()
        wrapper.write_text(WRAPPER)
        wrapper.chmod(0o755)
        env = {**meterconf.env, "BINARY": str(meterconf.binary),
               "PATH": f"{wrapper.parent}:{meterconf.env['PATH']}"}
        self.shell = Meterconf("/bin/bash", env, self.folder, ["-e", "-o", "pipefail", "-c"])

    def connect(self, *args):
        self.simulator = self.simulate(*args)
        if args[0] == "tsrv-043":
            self.simulator.control(*TIME_SAVERS)

    def follow(self, block):
        if block.kind == "simulate":
            self.connect(*shlex.split(block.text))
        elif block.kind == "order":
            self.simulator.control(block.text)
        elif block.kind == "ini" and (name := re.match(r"; (\S+\.ini)\n", block.text)):
            path = self.folder / name[1].replace("~/.config", "config")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(block.text)
        elif block.kind == "sh":
            for line in filter(None, block.text.replace("\\\n", "").splitlines()):
                self.type(line)

    def type(self, line):
        words = shlex.split(line, comments=True)
        if words[:2] == ["meterconf", "simulate"]:
            self.connect(*words[2:])
        elif words[0] == "scripts/demo":
            self.run(shlex.join(["meterconf", "--demo", *words[1:]]))
        elif words[0].startswith("scripts/"):
            assert os.access(ROOT / words[0], os.X_OK), line
        else:
            self.run(line)

    def run(self, line):
        assert not re.search(r"\bsudo\b|/meterconf\s", line), "it would go round the wrapper"
        stated = re.search(r"# (?:exit|код) (\d+)", line)
        command = PORT.sub(self.simulator.port, line).replace("~/.config", "config")
        terminal = Terminal(self.shell, f"exec 2>&1\n{command}", env={"PORT": self.simulator.port})
        try:
            converse(terminal)
            code = terminal.finish(None).code
            assert code == (int(stated[1]) if stated else 0), f"{line}\n{terminal.text()}"
        finally:
            terminal.close()


def answer(terminal):
    """What to type at this screen, if it waits for anything."""
    lines = terminal.lines()
    if "F10" in lines[-1]:
        return "F10" if "┐┌" in lines[1] else None  # the two frames of the forms
    question = " ".join(" ".join(lines[:terminal.screen.cursor.y + 1]).split())
    asked = re.search(r"(?:\[(?:y/N|Y/n|да/Нет)\]|(?:To go on, type|введите) (\S+):)$", question)
    return asked and f"{asked[1] or 'y'}\r"


def converse(terminal):
    """Agrees to all that is asked, and leaves the console once it shows its forms."""
    def ended():
        return terminal.process.poll() is not None

    while (keys := terminal.wait(lambda: answer(terminal) or ended(), "the end")) is not True:
        shown = terminal.text()
        terminal.press(keys)
        if keys == "F10":
            return
        terminal.wait(lambda: terminal.text() != shown, "the answer's echo")


def has_examples(page):
    return any(block.kind == "sh" for block in blocks(page))


@pytest.mark.parametrize("page", [*filter(has_examples, PAGES), *MANUALS], ids=name_of)
def test_the_examples_run(page, meterconf, simulate, tmp_path):
    assert has_examples(page)
    (tmp_path / "14111351.ARH").write_bytes(CARD)
    reader = Reader(meterconf, simulate, page.stem if page.parent.name == "models" else "tsrv-043")
    if page.is_relative_to(RUSSIAN):
        reader.shell.env["LANG"] = "ru_RU.UTF-8"
    for block in blocks(page):
        reader.follow(block)


@pytest.mark.parametrize("line", [
    "meterconf get t1.uze", "meterconf get t1.use  # exit 2", "meterconf gte | cat",
    "meterconf --theme none", "scripts/missing", "scripts/demo --langs"])
def test_a_broken_example_is_noticed(line, meterconf, simulate):
    with pytest.raises(AssertionError):
        Reader(meterconf, simulate, "tsrv-043").type(line)


@pytest.mark.parametrize("option", ["", "--port missing", "--port=missing"])
def test_an_example_is_given_the_simulators_port(option, meterconf, simulate, tmp_path):
    reader = Reader(meterconf, simulate, "tsrv-043")
    reader.shell.env["BINARY"] = "/bin/echo"
    reader.type(f"meterconf {option} scan > typed")
    typed = (tmp_path / "typed").read_text()
    assert typed.replace("=", " ") == f"--port {reader.simulator.port} scan\n"


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_no_example_hides_in_another_kind_of_block(page):
    kinds = {"sh", "ini", "text", "simulate", "order"}
    if page.name == "new-meter.md":
        kinds.add("console")  # test_new_meter.py runs those
    for block in blocks(page):
        assert block.kind in kinds
        if block.kind in ("ini", "text"):
            assert not re.search(r"^(\$ )?meterconf ", block.text, re.M)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_resolve(page):
    for link in links(prose(page)):
        if "://" not in link:
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            assert target.exists(), link
            assert not anchor or anchor in anchors(target), link


def test_every_page_that_is_named_exists():
    manuals = {page.stem for page in MANUALS}
    sources = [path for folder in ("src", "devices", "forms", "themes", "scripts")
               for path in (ROOT / folder).rglob("*") if path.is_file()]
    for path in *PAGES, *MANUALS, *sources:
        text = path.read_text(errors="replace")
        assert set(re.findall(r"(?:\bman|\.Sy) (meterconf(?:-\w+)?)", text)) <= manuals, path
        for name in re.findall(r"\bdocs/[\w./-]+\.md", text):
            assert (ROOT / name).is_file(), f"{path} names {name}"


def test_the_readmes_tables_list_every_page():
    rows, russian_rows = ("\n".join(re.findall(r"^\|.*", prose(page), re.M))
                          for page in (README, RUSSIAN / "README.md"))
    assert {name_of(page) for page in GUIDES} <= {
        *links(rows), *(f"docs/ru/{link}" for link in links(russian_rows))}
    assert {page.stem for page in MANUALS} <= set(re.findall(r"`man (meterconf[\w-]*)`", rows))


def test_the_engineers_pages_and_the_models_are_in_russian_too():
    table = prose(README).partition("## For the engineer")[2].partition("\n## ")[0]
    pages = [link.removeprefix("docs/") for link in links(table) if "/ru/" not in link]
    pages += [f"models/{model}.md" for model in MODELS]
    assert "visit.md" in pages and [page for page in pages if not (RUSSIAN / page).exists()] == []


def test_the_consoles_page_has_every_letter():
    actions = (ROOT / "src" / "tui" / "actions.c").read_text()
    letters = re.findall(r"letter =\s+'(\S)'", actions)
    page = (ROOT / "man" / "meterconf-console.7").read_text().partition("\n.Ss ")[0]
    keys = " ".join(re.findall(r"^\.It (.*)", page, re.M)).replace("\\&", "").split()
    assert "w" in letters and [letter for letter in letters if letter not in keys] == []


@pytest.mark.parametrize("model", MODELS)
def test_each_model_has_a_page_of_the_same_shape(model):
    wanted = ["Connecting", "Access modes", "Unclear places", "Left out", "The simulator"]
    titles = headings(ROOT / "docs" / "models" / f"{model}.md")
    assert [title for title in titles if title in wanted] == wanted


@pytest.mark.parametrize("model", MODELS)
def test_a_models_page_names_only_what_the_model_has(model, meterconf):
    described = meterconf("describe", model, "--json", "--expert").json
    names = [row["name"] for kind in ("parameters", "commands", "archives")
             for row in described[kind]]
    for layout in (ROOT / "devices" / "archives").iterdir():
        names += re.findall(r"^\[field \S+:(\S+)\]", layout.read_text(), re.M)
    names += [name.partition(".")[2] for name in names]  # a list need not repeat the first part
    page = prose(ROOT / "docs" / "models" / f"{model}.md")
    cited = re.findall(r"`([a-z][\w*]*\.[\w.*]+)`", page)
    assert cited and [name for name in cited
                      if not fnmatch.filter(names, name.replace("N", "*"))] == []
