"""Profiles as people really save them."""

import codecs
from pathlib import Path

import pytest

import gr_ddstc as dd

TEXT = 'format_version = 1\nsample_rate = 2000000\npayload_bytes = 1000\nreceiver = "sequence"\n[code]\nrelays = 3\n'


def loaded(content):
    Path("p.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    profile = dd.load_profile("p.toml")
    return vars(profile) | {"code": profile.code.name}


@pytest.mark.parametrize(
    "variant",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.replace("\n", "\r\n"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.upper(),
        TEXT.replace("2000000", "2e6").replace("1000", "1e3"),
        TEXT.replace("2000000", "2_000_000"),
    ],
)
def test_variants_give_the_same_profile(variant):
    expected = vars(dd.Profile(sample_rate=2e6, payload_bytes=1000, receiver="sequence"))
    assert loaded(variant) == expected | {"code": "Clifford axial, 3 relays, 4 points"}


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("sampel_rate = 1e6", "'sampel_rate'; the nearest is 'sample_rate'"),
        ("[code]\nrelais = 2", "nearest is 'relays'"),
        ("relays = 2", r"below the line \[code\]"),
        ("[code]\nprefix = 8", r"above the line \[code\]"),
        ("receiver = sequence", "Text needs quotes"),
        ("fft_size = 100", "fft_size is 100"),
        ("payload_bytes = 1e9", "1 to 65535"),
        ("payload_bytes = 65535\n[code]\npoints = 2", "over the limit"),
        ("turnaround = 10\nsample_rate = 1e8", "in seconds"),
        ("[code]\nrelays = 32", "at most 16"),
        ("format_version = 2", "upgrade"),
        ("", "empty"),
        (b"# \xb5s", "save it as UTF-8"),
    ],
)
def test_mistakes_are_named(text, reason):
    with pytest.raises(ValueError, match=reason):
        loaded(text)


def test_the_shipped_default_is_the_default_of_every_key():
    shipped, default = dd.load_profile("default"), dd.Profile()
    assert vars(shipped) | {"code": shipped.code.name} == vars(default) | {"code": default.code.name}
    assert dd.load_profile("default", sample_rate=5e5).sample_rate == 5e5
