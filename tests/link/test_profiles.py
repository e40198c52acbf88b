"""Profiles as people really save them."""

import codecs
import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import ROOT

import gr_ddstc as dd

TEXT = 'format_version = 1\nsample_rate = 2000000\npayload_bytes = 1000\nreceiver = "sequence"\n[code]\nrelays = 3\n'
TEXT += 'signal_set = "axial"\n'


def loaded(content):
    Path("p.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return dd.load_profile("p.toml")


@pytest.mark.parametrize(
    "variant",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.replace("\n", "\r\n"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.upper(),
        TEXT.replace(" ", "\N{NO-BREAK SPACE}"),
        re.sub(r"(\d+)", r'"\1"', TEXT),
        TEXT.replace("2000000", "2e6").replace("1000", "1e3"),
        TEXT.replace("2000000", "2_000_000"),
    ],
)
def test_variants_give_the_same_profile(variant):
    assert loaded(variant) == dd.Profile(dd.clifford_code(3), 2e6, payload_bytes=1000, receiver="sequence")


@pytest.mark.parametrize("quote", ['"', "'", ""])
@pytest.mark.parametrize(
    ("key", "typed", "value"),
    [
        ("sample_rate", "1M", 1e6),
        ("sample_rate", "250k", 250e3),
        ("Sample-Rate", "2.5 MS/s", 2.5e6),
        ("turnaround", "12ms", 0.012),
        ("guard", "500 \N{MICRO SIGN}s", 500e-6),
        ("guard", ".002", 0.002),
        ("payload_bytes", "1k", 1000),
    ],
)
def test_numbers_as_radio_people_type_them(key, typed, value, quote):
    profile = loaded(f'{key} = {quote}{typed}{quote}  # a "comment"\nprefix = 8')
    assert profile == dd.Profile(prefix=8, **{key.lower().replace("-", "_"): value})


@pytest.mark.filterwarnings("ignore:.*names no signal_set")
@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("sampel_rate = 1e6", "'sampel_rate'; the nearest is 'sample_rate'"),
        ("[code]\nrelais = 2", "nearest is 'relays'"),
        ("relays = 2", r"below the line \[code\]"),
        ("[code]\nprefix = 8", r"above the line \[code\]"),
        ("prefix = 8\nreceiver = sequence\n", "The line is 'receiver = sequence'.*Text needs quotes"),
        ("sample_rate = 1,000,000", "sample_rate is '1,000,000'.*write it like 1e6"),
        ("sample_rate = 10ms", "sample_rate is '10ms'"),
        ("turnaround = 10M", "turnaround is '10M'.*10ms"),
        ('error_correction = false\nreceiver = "iterative"', "needs error correction"),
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
    assert dd.load_profile("default") == dd.Profile()
    assert dd.load_profile("default", sample_rate=5e5).sample_rate == 5e5


def test_the_page_shows_the_defaults():
    page = (ROOT / "docs/air-format.md").read_text()
    assert loaded(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1]) == dd.Profile()


@pytest.mark.parametrize(
    ("name", "relays", "bits_a_sample"),
    [("one-relay", 1, 2), ("two-relays", 2, 2), ("eight-relays", 8, 2), ("fast", 4, 4)],
)
def test_the_shipped_profiles_differ_only_in_their_code(name, relays, bits_a_sample):
    profile = dd.load_profile(name)
    assert (profile.code.relays, profile.code.bits_per_codeword / profile.code.block_length) == (relays, bits_a_sample)
    assert replace(profile, code=dd.Profile().code) == dd.Profile(receiver="iterative")


def test_a_code_table_without_a_signal_set_means_axial_and_says_so():
    with pytest.warns(UserWarning, match=r'p.toml: .*axial set.*add signal_set = "axial" or'):
        assert loaded("[code]\nrelays = 4").code == dd.clifford_code(4, 4, signal_set="axial")


@pytest.mark.parametrize("table", ['signal_set = "axial"', "radii = [1, 2]", "relays = 2", 'code = "sp2"'])
def test_no_note_where_the_signal_set_is_beyond_doubt(table):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        loaded(f"[code]\n{table}")
    assert not [note for note in notes if "signal_set" in str(note.message)]


def test_a_receiver_that_nobody_named_follows_the_error_correction():
    uncoded = replace(dd.load_profile("default"), error_correction=False)
    assert (dd.Profile().receiver, uncoded.receiver) == ("iterative", "feedback")
    assert loaded("error_correction = false") == uncoded
    assert replace(uncoded, error_correction=True).receiver == "iterative"
    assert replace(loaded('receiver = "feedback"'), level=0.1).receiver == "feedback"


def test_a_codebook_is_sought_beside_the_profile():
    Path("lab").mkdir()
    np.savez("lab/dbpsk.npz", codewords=[[[1]], [[-1]]], relay_matrices=[[[1]]], conjugates=[False], initial_vector=[1])
    Path("lab/p.toml").write_text('[code]\ncodebook = "dbpsk.npz"')
    assert dd.load_profile("lab/p.toml").code.bits_per_codeword == 1


def test_profiles_are_equal_by_value():
    alike = {dd.Profile(), dd.Profile(sample_rate=1_000_000, receiver="Iterative"), dd.load_profile("default")}
    assert len(alike) == 1
    assert len(alike | {dd.Profile(dd.clifford_code()), dd.Profile(prefix=8), dd.Profile(receiver="feedback")}) == 4
