"""preferences.ini as people type it."""

import pytest

from test_themes import config_file, demo, ground


@pytest.mark.parametrize("text", [
    "[preferences]\nformat = 1\ntheme = Light\nunits = ENGINEERING\n",
    "Theme=LIGHT\r\nUnits = Engineering\r\n",
])
def test_letter_case_and_a_missing_header_change_nothing(launch, env, text):
    config_file(env, "preferences.ini").write_bytes(text.encode())
    console = demo(launch)
    console.expect("Gcal")
    assert ground(console) == ground(demo(launch, "--theme", "light")) != "default"


def test_the_option_takes_a_theme_in_any_case(launch):
    assert ground(demo(launch, "--theme", "Light")) != "default"


@pytest.mark.parametrize("text, cause", [
    ("theme = lihgt\n", 'no theme "lihgt"'),
    ("units = metric\n", 'no units called "metric"'),
    ("theme = light\ntheme = mono\n", "given +twice"),
    ("[preferences]\ntheme light\n", r"ini:2"),
])
def test_a_preference_that_cannot_be_used_is_named(launch, env, text, cause):
    config_file(env, "preferences.ini").write_text(text)
    launch("--demo", size=(200, 24)).expect("In the preferences", cause)
