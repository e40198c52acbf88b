"""An output is written to as what it is."""

import os
from pathlib import Path

import pytest

from gr_ddstc import files


@pytest.mark.parametrize("name", ["/dev/fd/{}", "/proc/self/fd/{}", "link"])
def test_a_file_that_is_open_for_appending_keeps_what_it_held(name):
    Path("all").write_text("old ")
    with open("all", "a") as appended:
        Path("link").symlink_to(f"/dev/fd/{appended.fileno()}")
        files.write_text(name.format(appended.fileno()), "new ")
        appended.write("later")
    assert Path("all").read_text() == "old new later"


@pytest.mark.parametrize("link", [None, os.link, os.symlink])
def test_a_replaced_file_keeps_its_mode_and_its_other_names(link):
    Path("kept").write_text("longer and older")
    Path("kept").chmod(0o750)
    name = "kept" if link is None else link("kept", "other") or "other"
    with pytest.raises(KeyError), files.replacing(name) as file:
        file.write(b"half")
        raise KeyError
    assert Path("kept").read_text() == "longer and older"
    files.write_text(name, "new")
    assert (Path("kept").read_text(), Path("kept").stat().st_mode & 0o777) == ("new", 0o750)
    assert Path(name).samefile("kept") and not list(Path().glob(".*.part"))


def test_two_outputs_may_both_be_thrown_away(monkeypatch):
    monkeypatch.setattr(files, "STANDARD_OUTPUT", Path(os.devnull))
    assert not files.is_standard_output(Path(os.devnull))
