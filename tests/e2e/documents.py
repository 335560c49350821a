"""Reads the README, docs/ and man/ as a test needs them."""

import re
from collections import namedtuple

from conftest import ROOT

README = ROOT / "README.md"
GUIDES = sorted((ROOT / "docs").rglob("*.md"))
RUSSIAN = ROOT / "docs" / "ru"
MANUALS = sorted((ROOT / "man").glob("*.[1-9]"))

FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)
Block = namedtuple("Block", "kind text")


def name_of(page):
    return str(page.relative_to(ROOT))


def blocks(page):
    """Its code in order. A comment such as <!-- order level=work --> is a block of that kind."""
    text = page.read_text()
    if page in MANUALS:
        examples = text.partition("\n.Sh EXAMPLES\n")[2].partition("\n.Sh ")[0]
        assert ".Dl " not in examples, "only .Bd displays are read"
        shown = re.findall(r"^\.Bd[^\n]*\n(.*?)^\.Ed$", examples.replace("\\e", "\\"), re.M | re.S)
        return [Block("ini" if code.startswith(";") else "sh", code) for code in shown]
    found = re.findall(rf"{FENCE.pattern}|^<!-- (\w+) ([^\n]*) -->$", text, re.M | re.S)
    return [Block(kind or note, code or words) for kind, code, note, words in found]


def prose(page):
    return FENCE.sub("", page.read_text())


def links(text):
    return re.findall(r"\]\(([^)\s]+)\)", text)


def headings(page):
    return re.findall(r"^#+ (.*)", prose(page), re.M)


def anchors(page):
    """As GitHub makes them."""
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings(page)}


def entries(manual):
    """{subsection: its keys}, with a key's free part, such as resets.NAME, as resets.*"""
    found = {}
    for part in re.split(r"^\.S[sh] ", (ROOT / "man" / manual).read_text(), flags=re.M):
        items = " , ".join(re.findall(r"^\.It Ic (.*)", part, re.M))
        keys = {re.sub(r"\.[A-Z]+$", ".*", item.split()[0]) for item in items.split(" , ") if item}
        found[re.match(r"\[?(\w*)", part)[1]] = keys
    return found
