"""Files far larger than any real one: each is refused, or can be stopped."""

import os
import signal
import struct

RECORD = bytes([12, 0, 0, 15, 1, 26]) + struct.pack("<f", 20) + bytes(2)


def fed_then_terminated(meterconf, tmp_path, content, *args):
    """The signal comes once the program has the file open, and before the file's end."""
    pipe = tmp_path / "input"
    os.mkfifo(pipe)
    process = meterconf.start(*args)
    with open(pipe, "wb") as feed:
        process.send_signal(signal.SIGTERM)
        feed.write(content)
    return meterconf.finish(process, code=130)


def test_an_archive_file_larger_than_any_card_is_refused(meterconf, tmp_path):
    with open(tmp_path / "huge.ARH", "wb") as huge:
        huge.write(RECORD)
        huge.truncate(8 << 30)
    for path in "huge.ARH", "/dev/zero":
        assert "limit of 65536 KiB" in meterconf("archive", "--file", path, code=2).err


def test_sigterm_stops_the_reading_of_an_archive_file(meterconf, tmp_path):
    result = fed_then_terminated(meterconf, tmp_path, RECORD * 1000, "archive", "--file", "input")
    assert result.out == ""


def unknown_names(count):
    lines = "".join(f"t1.no_such_setting_{i} = 1\n" for i in range(count))
    return f"[snapshot]\nmodel = ersv\n[settings]\n{lines}"


def test_sigterm_stops_a_diff_of_unknown_names(meterconf, tmp_path):
    (tmp_path / "other.ini").write_text(unknown_names(1))
    result = fed_then_terminated(meterconf, tmp_path, unknown_names(30000).encode(),
                                 "diff", "input", "other.ini")
    assert "no_such_setting" not in result.err


def test_the_list_of_unknown_names_has_an_end(meterconf, tmp_path):
    (tmp_path / "names.ini").write_text(unknown_names(30000))
    err = meterconf("diff", "names.ini", "names.ini", code=2).err
    assert "no_such_setting_499" in err and "no_such_setting_500" not in err
    assert "were not checked" in err
