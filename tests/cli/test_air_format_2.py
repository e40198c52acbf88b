"""The commands with packets in air format 2, on recordings and pipes."""

import itertools
import math
import select
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import FIXTURES
from support.readings import advised
from support.rehearsal import rows

from gr_ddstc.link.packet.coder import PacketCoder
from gr_ddstc.recordings.burst_log import read_log

DATA = np.random.default_rng(0).bytes(1010)
# Three packets of a file, of 100 bytes each, share a burst of 16 points.
PROFILE_TEXT = "air_format = 2\nturnaround = 0.001\nlongest_burst = 0.0052\n"
SMALL = "--packet-bytes 100 --points 16"


@pytest.fixture
def link(ddstc):
    Path("p.toml").write_text(PROFILE_TEXT)
    Path("data").write_bytes(DATA)
    return lambda line, exit_status=0: ddstc(f"{line} --profile p.toml", exit_status)


def samples_of(name):
    return np.fromfile(name, np.complex64)


def slots_of(name):
    """A source's recording, cut in the silence before each burst."""
    samples = samples_of(name)
    loud = np.flatnonzero(samples)
    return np.split(samples, loud[1:][np.diff(loud) > 1000] - 32)


def column(log, name):
    return [row[name] for row in rows(Path(log)) if row["outcome"] != "heard"]


@pytest.mark.parametrize(("size", "points"), [(100, 2), (333, 64)])
def test_only_the_source_is_told_the_size_and_the_rate(ddstc, size, points):
    Path("data").write_bytes(DATA)
    ddstc(f"source --profile network --input data --packet-bytes {size} --points {points} --output source.cf32")
    relay = ddstc("relay --profile network --index 3 --input source.cf32 --output relay.cf32 --json")
    end = ddstc("destination --profile network --input relay.cf32 --output got --json")
    assert Path("got").read_bytes() == DATA and end.json["packets"] == end.json["delivered"] == math.ceil(1010 / size)
    assert relay.json["points"] == end.json["points"] == {str(points): 1} and end.json["best_points"] == {"64": 1}
    assert f"| points {points} |" in relay.err and f"| points {points}, best points 64 |" in end.err


def test_a_repeated_file_may_begin_with_its_last_packet_and_its_losses_are_packets(link):
    Path("data").write_bytes(DATA[:950])
    link(f"source --input data {SMALL} --repeat 3 --output source.cf32")
    slots = slots_of("source.cf32")
    for lost in (0, 1, 2, 5, 7, 8, 10, 11):
        slots[lost][:] = 0
    np.concatenate(slots).tofile("source.cf32")
    outcome = link("destination --direct only --input source.cf32 --output got --log log.csv --json")
    assert column("log.csv", "sequence") == ["9", "0", "6", "3"] and Path("got").read_bytes() == DATA[:950]
    assert [outcome.json[name] for name in ("delivered", "lost")] == [10, 7]


def test_seconds_end_a_beacon_with_the_slot_in_which_they_run_out(link):
    link(f"source --beacon {SMALL} --seconds 0.05 --output source.cf32")
    lengths = [len(slot) for slot in slots_of("source.cf32")]
    assert sum(lengths[:-1]) < 50_000 <= sum(lengths)


def test_a_beacons_bit_errors_are_the_bits_that_were_flipped(link, monkeypatch):
    """The code corrects the few of the first burst, and not the many of the second."""
    to_words, flips = PacketCoder.to_words, iter([7, 2000, 0])

    def flipped(coder, *packets):
        words = to_words(coder, *packets).copy()
        places = np.random.default_rng(1).choice(16 * words.size, next(flips), replace=False)
        np.bitwise_xor.at(words.reshape(-1), places // 16, (1 << places % 16).astype(words.dtype))
        return words

    with monkeypatch.context() as patch:
        patch.setattr(PacketCoder, "to_words", flipped)
        link(f"source --beacon {SMALL} --repeat 9 --output source.cf32")
    link("relay --index 1 --input source.cf32 --output relay.cf32")
    outcome = link("destination --beacon --input relay.cf32 --log log.csv --json").json
    assert column("log.csv", "bit_errors") == ["7", "2000", "0"] and (outcome["lost"], outcome["delivered"]) == (3, 6)
    cycle_bits = 48 * 16
    assert outcome["bits"] == 3 * cycle_bits * math.ceil(2 * (8 * 3 * 107 + 6) / cycle_bits)


def test_direct_chooses_the_slots_that_deliver(link):
    link(f"source --beacon {SMALL} --repeat 9 --output source.cf32")
    link("relay --index 0 --input source.cf32 --output relay.cf32")
    source, relayed = (samples_of(f"{name}.cf32").reshape(3, -1) for name in ("source", "relay"))
    source[1] = relayed[2] = 0
    (source + 0.3 * relayed).tofile("both.cf32")
    expected = {
        "ignore": [(0, "relays"), (3, "relays")],
        "only": [(0, "source"), (6, "source")],
        "combine": [(0, "both"), (3, "relays"), (6, "source")],
    }
    for mode, deliveries in expected.items():
        link(f"destination --beacon --input both.cf32 --direct {mode} --log log.csv")
        assert [(r.sequence, r.slot) for r in read_log("log.csv") if r.delivered == 3] == deliveries


def test_the_advised_ppm_brings_a_far_carrier_back(link):
    link(f"source --input data {SMALL} --output source.cf32")
    samples = samples_of("source.cf32")
    (samples * np.exp(-2j * np.pi * 0.1225 * np.arange(len(samples)))).astype(np.complex64).tofile("far.cf32")
    relay = "relay --index 0 --input far.cf32 --output relay.cf32"
    assert advised(link(f"{relay} --ppm 0 --frequency 2.45G").err) == "--ppm 50.0"
    link(f"{relay} --ppm 50 --frequency 2.45G")
    outcome = link("destination --input relay.cf32 --output got --json")
    assert Path("got").read_bytes() == DATA and abs(outcome.json["carrier_offset_hz"]) < 50


def test_two_links_in_one_recording_count_each_others_bursts(link, ddstc):
    Path("other.toml").write_text(f"{PROFILE_TEXT}link_id = 9\n")
    link(f"source --input data {SMALL} --output own.cf32")
    ddstc("source --profile other.toml --input p.toml --packet-bytes 10 --repeat 3 --points 64 --output other.cf32")
    own, other = slots_of("own.cf32"), slots_of("other.cf32")
    np.concatenate([*itertools.chain(*zip(own, other, strict=False)), own[3]]).tofile("both.cf32")
    relay = link("relay --index 0 --input both.cf32 --output relay.cf32 --json")
    assert (relay.json["forwarded"], relay.json["foreign_bursts"]) == (4, 3) and "foreign bursts 3" in relay.err
    for profile, sent, foreign in (("p.toml", "data", 3), ("other.toml", "p.toml", 4)):
        end = ddstc(f"destination --profile {profile} --direct only --input both.cf32 --output got --json")
        assert Path("got").read_bytes() == Path(sent).read_bytes() and f"foreign bursts {foreign}" in end.err
        assert [end.json[name] for name in ("foreign_bursts", "foreign", "lost")] == [foreign, 0, 0]
    assert "Another link: bursts of link 9" in link("destination --input other.cf32 --output got", 1).err


@pytest.mark.parametrize(("sent", "heard", "number"), [("default", "network", 1), ("network", "default", 2)])
def test_a_node_that_hears_the_other_format_says_so(ddstc, sent, heard, number):
    words = f"Another air format: bursts in air format {number} arrive"
    ddstc(f"source --profile {sent} --beacon --repeat 2 --output source.cf32")
    assert words in ddstc(f"relay --profile {heard} --index 0 --input source.cf32 --output relay.cf32").err
    for index in range(4):
        ddstc(f"relay --profile {sent} --index {index} --input source.cf32 --output relay.cf32")
        assert words in ddstc(f"destination --profile {heard} --input relay.cf32 --beacon", 1).err


def test_a_lone_line_never_waits_and_what_waits_shares_a_burst():
    """With a long turn-around, the receivers search far past a short burst."""
    Path("p.toml").write_text("air_format = 2\nturnaround = 0.08\n")
    command = f"{sys.executable} -m gr_ddstc"
    nodes = ["source --packet-bytes 10", "relay --index 0", "destination --log log.csv"]
    line = " | ".join(f"{command} {node} --profile p.toml --input - --output -" for node in nodes)
    with subprocess.Popen(line, shell=True, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as chain:
        for text in (b"alone\n", b"123456789\n" * 5, *[b"x\n"] * 3):
            chain.stdin.write(text)
            got = b""
            while len(got) < len(text) and select.select([chain.stdout], [], [], 20)[0]:
                got += chain.stdout.read(100) or b"ended"
            assert got == text
    assert chain.returncode == 0 and column("log.csv", "packets") == ["1", "5", "1", "1", "1"]


def test_a_log_has_the_snr_of_each_subcarrier_for_numpy(link):
    """The echo gives a known ripple, which is not symmetric about the centre."""
    link("source --beacon --repeat 2 --output source.cf32")
    samples = np.convolve(samples_of("source.cf32"), [1, 0, 0.5j])
    noise = np.random.default_rng(2).normal(size=2 * len(samples)).view(complex) * math.sqrt(0.04 * 64 / 52 / 200)
    (samples + noise).astype(np.complex64).tofile("source.cf32")
    carriers = np.setdiff1d(np.arange(-26, 27), [-21, -7, 0, 7, 21])
    expected = 20 + 20 * np.log10(abs(1 + 0.5j * np.exp(-2j * np.pi * carriers * 2 / 64)))
    for node in ("relay --index 0 --output relay.cf32", "destination --beacon --direct only"):
        link(f"{node} --input source.cf32 --log log.csv")
        table = np.genfromtxt("log.csv", delimiter=",", names=True)
        snrs = np.array([table[f"subcarrier_{index}_snr_db"] for index in range(48)])
        np.testing.assert_allclose(snrs.mean(1), expected, atol=1)
        assert table["log_version"].tolist() == [3, 3] and table.dtype.names[-1] == "subcarrier_47_snr_db"


def test_a_log_of_air_format_1_keeps_its_columns(ddstc):
    ddstc("source --beacon --repeat 1 --output source.cf32")
    ddstc("destination --beacon --direct only --input source.cf32 --log log.csv")
    assert rows(Path("log.csv"))[0].keys() == rows(FIXTURES / "log-1/destination.csv")[0].keys()


def test_the_stored_recordings_decode_and_are_what_we_still_send(ddstc):
    pytest.importorskip("sigmf")
    Path("kept").symlink_to(FIXTURES / "packets-2")
    profile = "--profile kept/profile.toml"
    assert ddstc(f"destination {profile} --input kept/relay --output got --json").json["points"] == {"8": 1}
    assert Path("got").read_bytes() == Path("kept/message.txt").read_bytes()
    ddstc(f"destination {profile} --direct only --input kept/pdus --output pdus")
    assert Path("pdus").read_text() == "PDUs need no numbers of their own.\n"
    ddstc(f"source {profile} --input got --packet-bytes 24 --points 8 --output source.cf32")
    ddstc(f"relay {profile} --index 2 --input kept/source --output relay.cf32")
    for name in ("source", "relay"):
        np.testing.assert_allclose(samples_of(f"{name}.cf32"), samples_of(f"kept/{name}.sigmf-data"), atol=2e-3)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--points 8", "--points differs from the profile"),
        ("--packet-bytes 40", "--packet-bytes differs from the profile"),
        ("--profile network --points 3", "points is 3; give one of 2, 4"),
        ("--profile network --packet-bytes 3", "would have 3 bytes; give 4 or more"),
        ("--profile network --packet-bytes 65535 --points 2", "packet_bytes is 65535, and a burst at this rate"),
    ],
)
def test_mistakes_are_explained(ddstc, options, reason):
    assert reason in ddstc(f"source --beacon --repeat 1 --output out.cf32 {options}", 2).err
