"""Relays that decode and two antennas, on recordings; and the logs of nodes with two channels."""

import csv
from pathlib import Path

import numpy as np
import pytest
from support import FIXTURES

from gr_ddstc.link.metrics.readings import Reading
from gr_ddstc.link.metrics.summary import ReadingSummary
from gr_ddstc.recordings.burst_log import read_log
from gr_ddstc.sim.figures import log_plots

DATA = bytes(range(250)) * 36
PROFILE = "payload_bytes = 1500\nturnaround = 0.002\n"
SAMPLES = FIXTURES / "log-4"


def noisy(samples, name, noise_db, seed=0):
    noise = np.random.default_rng(seed).normal(size=(len(samples), 2)) @ [1, 1j]
    (samples + noise * 10 ** (noise_db / 20) / 2**0.5).astype(np.complex64).tofile(name)


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def relay_answer(ddstc, more=""):
    Path("p.toml").write_text(PROFILE + more)
    Path("data").write_bytes(DATA)
    ddstc("source --profile p.toml --input data --output source.cf32")
    ddstc("relay --profile p.toml --index 1 --mode decode --input source.cf32 --output relay.cf32")
    return np.fromfile("relay.cf32", np.complex64)


def both(ddstc, more="", first="a.cf32", second="b.cf32"):
    outcome = ddstc(f"destination --profile p.toml --input {first} --input {second} --output got --json {more}")
    assert Path("got").read_bytes() == DATA
    return outcome


def test_a_decoding_relay_forwards_no_noise_and_says_why_it_is_silent(ddstc):
    relay_answer(ddstc)
    sent, snrs = np.fromfile("source.cf32", np.complex64), {}
    noisy(sent, "fair.cf32", -28)
    for mode in ("amplify", "decode"):
        ddstc(f"relay --profile p.toml --index 0 --mode {mode} --input fair.cf32 --output out.cf32")
        snrs[mode] = ddstc("destination --profile p.toml --input out.cf32 --output got --json").json["snr_db"]
    assert snrs["amplify"] < 20 and snrs["decode"] > 40
    noisy(sent / 10, "weak.cf32", -31)
    weak = ddstc("relay --profile p.toml --index 0 --mode decode --input weak.cf32 --output out.cf32 --json")
    assert weak.json["undecoded"] == weak.json["heard"] > 0 and not np.fromfile("out.cf32").any()
    assert f"{weak.json['heard']} bursts could not be decoded" in weak.err and "Bursts too weak" in weak.err
    assert "header" not in weak.err and "forwards much noise" not in weak.err


@pytest.mark.parametrize("air_format", [1, 2])
def test_each_antenna_has_its_snr_and_a_burst_counts_once(ddstc, air_format):
    answer = relay_answer(ddstc, f"air_format = {air_format}")
    noisy(answer, "a.cf32", -34, 1)
    noisy(answer, "b.cf32", -28, 2)
    alone = ddstc("destination --profile p.toml --input a.cf32 --output got --json").json
    outcome, bursts = both(ddstc, "--log log.csv"), alone["bursts"]
    assert "antennas" not in alone and outcome.json["bursts"] == bursts and outcome.json["delivered"] == 6
    # The level of 0.2 lies on 52 of the 64 subcarriers, and the noise on all. docs/measuring.md promises 0.5 dB.
    snrs_db = 10 * np.log10(0.2**2 * 64 / 52) + np.array([34, 28])
    assert outcome.json["antennas"] == [{"bursts": bursts, "snr_db": pytest.approx(each, abs=0.5)} for each in snrs_db]
    assert outcome.json["relay_strengths_db"][1] == pytest.approx(alone["relay_strengths_db"][1], abs=0.01)
    assert [row["antenna"] for row in rows("log.csv")] == ["0", "1", ""] * bursts
    assert {row["log_version"] for row in rows("log.csv")} == {"4"}
    assert [reading.antenna for reading in read_log("log.csv")] == [0, 1, None] * bursts
    assert log_plots._summary(log_plots._LoggedRun("log.csv")) == "0 of 6 packets lost"


def test_a_dead_antenna_is_named_and_a_short_recording_loses_nothing(ddstc):
    answer = relay_answer(ddstc)
    noisy(answer, "a.cf32", -34)
    noisy(0 * answer, "b.cf32", -34, 1)
    dead = both(ddstc)
    assert "antenna 1 finds no burst" in dead.err and dead.json["antennas"][1] == {"bursts": 0, "snr_db": None}
    noisy(answer[: len(answer) // 2], "b.cf32", -34, 1)
    short = both(ddstc, first="b.cf32", second="a.cf32").json
    assert [each["bursts"] for each in short["antennas"]] == [3, 6] and short["skew_samples"] is None


def test_recordings_that_do_not_start_together_are_told(ddstc):
    answer = relay_answer(ddstc)
    noisy(answer, "a.cf32", -34)
    noisy(np.pad(answer, (25_000, 0)), "b.cf32", -34, 1)
    for first, second, skew in (("a.cf32", "b.cf32", 25_000), ("b.cf32", "a.cf32", -25_000)):
        outcome = both(ddstc, "", first, second)
        assert outcome.json["skew_samples"] == skew and "Cut the first 0.025000 s off b.cf32" in outcome.err
        assert (outcome.json["delivered"], outcome.json["lost"]) == (6, 0)


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("relay --index 0,1 --input a.cf32 --output b.cf32", "once for each index"),
        ("relay --index 0 --mode loud --input a.cf32 --output b.cf32", "'loud'"),
        ("relay --index 0 --mode decode,amplify --input a.cf32 --output b.cf32", "one for each of the 1"),
        ("relay --index 0 --mode decode --fixed-gain 2 --input a.cf32 --output b.cf32", "leave the gain out"),
        ("destination --input a --input b --input c --output got", "3 times"),
        ("destination --input a.cf32 --input b.cf32 --output b.cf32", "b.cf32"),
    ],
)
def test_mistakes_are_explained(ddstc, line, reason):
    for name in ("a.cf32", "b.cf32"):
        Path(name).write_bytes(bytes(80))
    assert reason in ddstc(line, 2).err and Path("b.cf32").read_bytes() == bytes(80)


def test_the_output_may_not_be_the_second_recordings_samples(ddstc):
    Path("data").write_bytes(DATA[:9])
    for name in "ab":
        ddstc(f"source --input data --output {name}")
    assert "also an input" in ddstc("destination --input a --input b --output b.sigmf-data", 2).err


def test_an_antennas_mean_is_over_the_slot_that_is_used():
    def reading(slot, outcome, snr_db, antenna=None):
        return Reading(0, 100, slot, outcome, -20.0, False, snr_db, 0.0, (-snr_db,), antenna=antenna)

    direct = [reading("source", "heard", 40, 0), reading("source", "heard", 40, 1), reading("source", "heard", 40)]
    relayed = [reading("relays", "heard", 10, 1), reading("relays", "delivered", 20)]
    summary = ReadingSummary([*direct, *relayed, *direct])
    assert summary.bursts == 1 and summary.antennas == [(0, None), (1, pytest.approx(10))]
    assert summary.strengths["relays"].decibels() == pytest.approx([-20])


def test_the_stored_logs_of_version_4_are_drawn(ddstc):
    ddstc(f"plot {SAMPLES}/destination.csv {SAMPLES}/relays.csv --output logs.png")
    destination, relays = (log_plots._LoggedRun(SAMPLES / name) for name in ("destination.csv", "relays.csv"))

    def drawn(trace):
        return np.concatenate(trace.parts)[:, 1].tolist()

    def logged(name, **cells):
        return [float(row["snr_db"]) for row in rows(SAMPLES / name) if cells.items() <= row.items()]

    good = logged("destination.csv", outcome="delivered")
    assert log_plots._summary(destination) == f"0 of {len(good)} packets lost"
    assert drawn(destination.snr_traces["heard"]) == logged("destination.csv", outcome="heard", antenna="")
    assert len(drawn(destination.strength_traces[1])) == len(good)
    for index in "01":
        own = logged("destination.csv", slot="relays", antenna=index)
        assert drawn(destination.channel_traces[f"antenna {index}"]) == own
        assert drawn(relays.channel_traces[f"relay {index}"]) == logged("relays.csv", relay=index)
        assert f"0 of {len(logged('relays.csv', relay=index))} at relay {index}" in log_plots._summary(relays)
