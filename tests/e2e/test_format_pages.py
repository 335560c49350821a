"""The section 5 pages give exactly the keys and words that the loaders accept."""

import re

import pytest

from conftest import ROOT
from documents import entries

DESCRIPTOR, FORM = entries("meterconf-descriptor.5"), entries("meterconf-form.5")
DRIVERS = "modbus", "tv7", "vist", "vkt7", "vzlet"
EVERYWHERE = {"since", "before", "wire.*"}
REPEATABLE = {"row", "heading", "column"}  # a page takes these out before its keys are checked


def source(*folders):
    return "\n".join(path.read_text() for folder in folders
                     for path in sorted((ROOT / "src" / folder).rglob("*.[ch]")))


LOADERS = source("model", "conf")
MACROS = dict(re.findall(r"^#define (\w+) (.*)", LOADERS.replace("\\\n", ""), re.M))


def words(code):
    """The string literals of a piece of C, through its macros."""
    found = set()
    for literal, macro in re.findall(r'"([^"]*)"|\b([A-Z_]{2,})\b', code):
        found |= {literal} if literal else words(MACROS.get(macro, ""))
    return found


def arrays(name):
    return [words(body) for body in re.findall(rf"\b{name}\[\] = \{{(.*?)\}};", LOADERS, re.S)]


def test_each_sections_keys_are_its_loaders():
    documented = [keys for name, keys in DESCRIPTOR.items()
                  if keys and name not in ("Types", "Tags", "Functions", *DRIVERS)]
    documented.append(FORM["page"] - REPEATABLE)
    lists = re.findall(r"keys\[\] = \{([^;]*)NULL\};", LOADERS)
    accepted = [words(body) - EVERYWHERE for body in lists]
    assert len(accepted) >= 12
    assert sorted(map(sorted, documented)) == sorted(map(sorted, accepted))
    assert REPEATABLE <= FORM["page"] & words((ROOT / "src" / "model/form/form.c").read_text())


def test_every_kind_of_section_is_described():
    [kinds] = arrays("section_kinds")
    assert kinds <= set(DESCRIPTOR)


@pytest.mark.parametrize("heading, array", [
    ("Types", "type_names"), ("Tags", "tag_names"), ("Functions", "functions")])
def test_the_words_are_the_loaders(heading, array):
    assert [DESCRIPTOR[heading]] == arrays(array)


def test_the_drivers_and_the_simulators_own_keys_are_documented():
    def wire_keys(text):
        return set(re.findall(r"\bwire\.\w+", text))

    def accepted(folder):
        return wire_keys(" ".join(re.findall(r'"wire\.\w+"', source(folder))))

    pages = ["man/meterconf-descriptor.5", "man/meterconf-profile.5"]
    assert (wire_keys("".join((ROOT / page).read_text() for page in pages)) ==
            accepted("driver") | accepted("sim"))


def test_every_documented_role_is_accepted(meterconf, tmp_path):
    roles = entries("meterconf-roles.5")
    quantities = set(re.findall(r'\] = "(\w+)"', (ROOT / "src/heat/row.c").read_text()))
    assert quantities <= roles["rows"] and {*arrays("flag_names")[0]} == {
        key.removeprefix("flag.") for key in roles["rows"] if key.startswith("flag.")} - {"own1"}
    values = {"archives": "daily", "archive": "daily"}
    own = tmp_path / "config/meterconf/devices/roles/tsrv-043.ini"
    own.parent.mkdir(parents=True)
    own.write_text("[roles]\nformat = 1\n" + "".join(
        f"[{kind} 1]\n" + "".join(f"{key.replace('*', 't1')} = {values.get(key, 1)}\n"
                                  for key in roles[kind])
        for kind in ("system", "rows", "counters", "live")))
    meterconf("describe", "--check", ROOT / "devices/tsrv-043.ini")
