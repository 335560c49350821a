"""Russian and English are both complete, and the choice between them works everywhere."""

import re
import shutil
import socket
import subprocess

import pytest

from conftest import ROOT

CYRILLIC = re.compile("[А-Яа-яЁё]")
MODELS = sorted(path.stem for path in (ROOT / "devices").glob("*.ini"))
DATA_FILES = sorted(path for folder in ("devices", "forms", "themes")
                    for path in (ROOT / folder).rglob("*.ini") if path.parent.name != "sim")
TEXT_KEY = re.compile(r"(label|title|help|warning|loses|group|heading|seen|why|advice|\w+_note)")
JSON_TEXTS = {"label", "title", "help", "text", "message", "warning", "loses"}


def is_english(text):
    """True if it has English words and no Russian. Symbols such as `Gv1 < min` suit both."""
    words = re.sub(r"\{.*?\}|\$\(.*?\)|%[\d$.]*[a-z]+|\b(min|max)\b", "", text)
    return not CYRILLIC.search(text) and bool(re.search(r"\b[A-Za-z][a-z]{2,}\b", words))


def is_russian(text):
    """True if it has Russian and no English words: English may quote a meter's own terms."""
    return bool(CYRILLIC.search(text)) and not is_english(CYRILLIC.sub("", text))


def gaps_in_catalogue(catalogue):
    """Updates the catalogue from the source, and gives the entries that have no usable Russian."""
    subprocess.run([ROOT / "scripts" / "update-translations", catalogue], check=True)
    gaps = []
    for entry in re.sub(r'"\n"', "", catalogue.read_text()).split("\n\n")[1:]:
        forms = re.findall(r'^msgstr\S* "(.*)"$', entry, re.M)
        if (re.search("^#,.*fuzzy", entry, re.M) or not all(forms) or any(map(is_english, forms))
                or len(forms) != (3 if "\nmsgid_plural" in entry else 1)):
            gaps.append(re.search(r'^msgid "(.*)"$', entry, re.M)[1])
    return gaps


def test_every_message_is_translated(tmp_path):
    gaps = gaps_in_catalogue(shutil.copy(ROOT / "po" / "ru.po", tmp_path / "ru.po"))
    assert not gaps, "run scripts/update-translations, and translate these in po/ru.po"


def test_a_gap_in_the_catalogue_is_noticed(tmp_path):
    text = (ROOT / "po" / "ru.po").read_text()
    for pattern, damage in (('msgid "Menu"', '#, fuzzy\nmsgid "Menu"'),
                            ('msgid "Help"', 'msgid "No longer in the source"'),
                            ('msgstr "Выход"', 'msgstr ""'),
                            ('msgstr "Отмена"', 'msgstr "Cancel"'),
                            ('"%zu совпадений"', '""')):
        assert text.count(pattern) == 1
        text = text.replace(pattern, damage)
    (tmp_path / "ru.po").write_text(text)
    assert {"Menu", "Help", "Quit", "Cancel", "%zu match"} <= set(
        gaps_in_catalogue(tmp_path / "ru.po"))


def texts_of(ini):
    """Yields (where, Russian, English) for each text that a data file shows."""
    for section in re.split(r"^(?=\[)", re.sub(r"\\\n\s*", "", ini), flags=re.M):
        header = section.partition("\n")[0]
        entries = re.findall(r"^([\w.-]+) *= *(.*?)(?: ;.*)?$", section, re.M)
        keys = dict(entries)
        for key, value in entries:
            stem = re.sub(r"\.(ru|en)$", "", key)
            if key in ("row", "column", "table"):
                value = value.partition(":")[2]
            elif header.startswith("[choices"):
                if not re.fullmatch(r"-?\d\w*", stem):
                    continue
            elif header.startswith("[colors") or not TEXT_KEY.fullmatch(stem):
                continue
            if stem != key:
                yield f"{header} {stem}", keys.get(f"{stem}.ru", ""), keys.get(f"{stem}.en", "")
            elif value:
                russian, bar, english = value.partition("|")
                yield f"{header} {key}", russian.strip(), (english if bar else russian).strip()


def gaps_in_data(ini):
    return {where: (russian, english) for where, russian, english in texts_of(ini)
            if not russian or not english or is_english(russian) or is_russian(english)}


def test_every_text_in_the_data_files_has_both_languages():
    inis = {str(path.relative_to(ROOT)): path.read_text() for path in DATA_FILES}
    assert sum(1 for ini in inis.values() for _ in texts_of(ini)) > 2000
    assert not {name: gaps for name, ini in inis.items() if (gaps := gaps_in_data(ini))}


@pytest.mark.parametrize("ini", [
    "[param a]\nlabel = Расход", "[param a]\nlabel = Flow {n}", "[param a]\nlabel = Расход |",
    "[param a]\nlabel = Flow | Расход", "[param a]\nhelp.ru = Длинный \\\n  текст",
    "[param a]\nhelp.ru = Words\nhelp.en = Words", "[choices a]\n0 = Off",
    "[page a]\ntitle = Обзор", "[page a]\nrow = a: Mode", "[rule a]\nadvice.en = Check it.",
    "[command a]\nloses = архивы"])
def test_a_gap_in_a_data_file_is_noticed(ini):
    assert len(gaps_in_data(ini)) == 1


RETIRED = re.compile(
    r"снимо?к|сохранённ\w+ чтени|дескриптор|скач[аи]\w*т|\bбод\b|\bтабло\b|прошивк|тетрад|"
    r"коды (идут|не совп)|\bбит 0\b|\b(мы|нам|наш\w*)\b|\bдля %s нужен режим|\b20\d\d-\d\d", re.I)


def russian_texts():
    """Each message, and each text of the data files without its expressions."""
    catalogue = re.sub(r'"\n"', "", (ROOT / "po" / "ru.po").read_text()).partition("\n\n")[2]
    yield from re.findall(r'^msgstr\S* "(.*)"$', catalogue, re.M)
    for path in DATA_FILES:
        for _, russian, _ in texts_of(path.read_text()):
            yield re.sub(r"\$\(.*\)|\{.*?\}", "", russian)


def test_the_retired_words_stay_out():
    texts = [text for text in russian_texts() if "-10d..-6d" not in text]  # the simulator's syntax
    texts += [line for page in (ROOT / "docs" / "ru").rglob("*.md")
              for line in page.read_text().splitlines()]
    assert len(texts) > 4000 and not [text for text in texts if RETIRED.search(text)]


def test_russian_decimals_have_commas():
    """A version, a month and the ТВ7's model 04.1 are no decimals."""
    decimal = re.compile(r"(?<![\d.%])\d+\.\d+(?![\d.]*\d)")
    exempt = re.compile(r"верси|-10d|[Мм]есяц|--month|^0\d\.\d$")
    assert decimal.search("W100 равно 1.385.") and not decimal.search("с 15.01.2026")
    assert not [text for text in filter(decimal.search, russian_texts()) if not exempt.search(text)]


def test_no_internal_name_shows_in_the_russian_console(launch):
    console = launch("--demo=tsrv-043:mistakes", "--lang", "ru")
    console.expect(r"№\d+", r"\d,\d\d")
    for *keys, sign in (("x", "стирает данные"), ("T", "Светлая"), ("/", "коэф", "совпаден"),
                        ("o", "Tab", "Right", "Tab", "Tab", "Tab", "Right", "‹RTU›"),
                        ("F1", "End", "Отвечает как"), ("k", "исправить: "),
                        ("x", "Enter", "Enter выполнит")):
        console.press(*keys)
        console.expect(sign)
        latin = re.findall(r"\b[a-z][a-z_-]{2,}|\b[a-z]\d\.[a-z]", console.text())
        assert set(latin) <= {"meterconf"}, console.text()
        console.press("Esc")
        console.expect_gone(sign)
    console.press("Esc")
    console.expect("Обзор")
    console.press("f")
    console.expect(r"исправить: Тип ПТ3\.")


def leaves(node, key=None):
    """Yields (key, value) for each plain value in a JSON document."""
    if isinstance(node, (dict, list)):
        for inner, child in node.items() if isinstance(node, dict) else ((key, c) for c in node):
            yield from leaves(child, inner)
    else:
        yield key, node


@pytest.mark.parametrize("model", MODELS)
def test_a_model_differs_between_languages_in_its_texts_alone(meterconf, model):
    """As loaded, so with repeats filled in, and with a parameter's name where it has no label."""
    english, russian = (list(leaves(meterconf("describe", model, "--json", "--lang", to).json))
                        for to in ("en", "ru"))
    assert [key for key, _ in english] == [key for key, _ in russian]
    for (key, en), (_, ru) in zip(english, russian):
        if key in JSON_TEXTS and (en or ru):
            assert en and ru and not is_russian(en) and not is_english(ru), (en, ru)
        else:
            assert en == ru, key


@pytest.mark.parametrize("variables, options, language", [
    ({"LANG": "ru_RU.UTF-8"}, [], "ru"),
    ({"LANG": "en_US.UTF-8"}, [], "en"),
    ({"LANG": "de_DE.UTF-8", "LANGUAGE": "de"}, [], "en"),
    ({"LANG": "en_US.UTF-8", "LC_MESSAGES": "ru_RU.UTF-8"}, [], "ru"),
    ({"LANG": "en_US.UTF-8", "LC_ALL": "ru_RU.UTF-8"}, [], "ru"),
    ({"LANG": "ru_RU.UTF-8", "LC_ALL": "C"}, [], "en"),
    ({"LANG": "en_US.UTF-8", "LANGUAGE": "ru:en"}, [], "ru"),
    ({"LANG": "ru_RU.UTF-8", "LANGUAGE": "en"}, [], "en"),
    ({"LANG": "C", "LANGUAGE": "ru"}, [], "en"),
    ({"LANG": "ru_RU.UTF-8", "LANGUAGE": "ru"}, ["--lang", "en"], "en"),
    ({"LANG": "C"}, ["--lang", "ru"], "ru"),
    ({"LANG": "", "LC_ALL": "POSIX"}, ["--lang", "ru"], "ru"),
    ({"LANG": "xx_XX.UTF-8", "LANGUAGE": "en"}, ["--lang", "ru"], "ru"),
])
def test_the_language_follows_the_locale_unless_it_is_given(meterconf, tmp_path, variables,
                                                            options, language):
    # An empty LOCPATH hides the installed locales. glibc's newlocale() leaks its copy of it.
    no_locales = {"LOCPATH": str(tmp_path), "LSAN_OPTIONS": "detect_leaks=0"}
    result = meterconf("describe", "tsrv-043", *options, env={**variables, **no_locales})
    heading, label = {"en": ("Parameter", "Serial number"),
                      "ru": ("Параметр", "Заводской номер")}[language]
    assert re.search(f"^{heading} ", result.out, re.M) and label in result.out


def test_the_console_speaks_russian_under_the_c_locale(launch):
    console = launch("--demo=tsrv-043", "--lang", "ru", env={"LANG": "C"})
    console.expect("ТСРВ-043", "Обзор", "F1 Справка .* F10 Выход")


def test_russian_help_fits_80_columns(meterconf):
    general = meterconf("--help", "--lang", "ru").out
    commands = re.findall(r"^  ([a-z]+) ", general, re.M)
    assert {"get", "set", "simulate"} <= set(commands)
    for text in (general, *(meterconf(name, "--help", "--lang", "ru").out for name in commands)):
        assert text.startswith("Вызов: ")
        assert not [line for line in text.splitlines() if len(line) > 80]


@pytest.mark.parametrize("args, same", [
    (["set", "--yes", "t1.sensor_type=Pt1000", "t1.use=1"], {"name", "old", "new", "outcome"}),
    (["set", "--dry-run", "t1.sensor_type=Pt1000"], {"name", "outcome"}),
    (["run", "clear-archives", "--dry-run"], {"name", "outcome"}),
    (["get", "t1.use", "t1.lower_setpoint"], {"name", "ref", "value", "unit"}),
    (["check"], {"id", "severity"}),
    (["handover"], {"id", "state"}),
    (["clock"], set()),
    (["scan"], {"model", "ident", "framing"}),
    (["archive", "daily", "--last", "2"], {"status"}),
])
def test_json_keys_and_outcomes_are_the_same_in_both_languages(meterconf, args, same):
    english, russian = (
        list(leaves(meterconf("--demo=tsrv-043", "--json", "--lang", to, *args, code=None).json))
        for to in ("en", "ru"))
    keys = [key for key, _ in english]
    assert keys and same <= set(keys) and keys == [key for key, _ in russian]
    assert [leaf for leaf in english if leaf[0] in same] == [
        leaf for leaf in russian if leaf[0] in same]


def test_a_cause_that_a_library_gives_is_in_russian_too(meterconf):
    russian = meterconf.with_options("--lang", "ru")
    assert "нет такого файла" in russian("check", "absent.ini", code=2).err.lower()
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        port = f"tcp://127.0.0.1:{unheard.getsockname()[1]}"
        assert "в соединении отказано" in russian("scan", "--port", port, code=3).err.lower()
