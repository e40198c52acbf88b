"""simulate_link at other rates and packet sizes, in both air formats, and its goodput."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from support import FIXTURES

import gr_ddstc as dd
from gr_ddstc.sim.figures.overlay import overlay_of
from gr_ddstc.sim.schemes import link
from gr_ddstc.testbed.outage import Outage

OLD, NEW = FIXTURES / "v2/link.json", FIXTURES / "v4/link.json"
# From docs/packet-link.md: 1500 bytes in a slot of 53,880 samples.
TWO_RELAYS_BIT_RATE = 8 * 1500 / 0.05388


@pytest.fixture
def batches(monkeypatch):
    """Stands in for the air, on which nothing is lost. It lists each batch's seed and packets."""
    seen = []

    class Lossless(link.Trial):
        def __init__(self, testbed, direct):
            self.testbed, self.network = testbed, self
            self.scene, self.saturations, self.has_interference = self, 0, False

        def count_losses(self, packets, active):
            seen.append((self.testbed.seed, packets))
            return 0

    monkeypatch.setattr(link, "Trial", Lossless)
    return seen


def test_a_higher_rate_carries_more_until_it_fails(ddstc):
    command = "simulate-link --profile network --packet-bytes 40 --packets 128 --workers 1"
    done = ddstc(f"{command} --power 13 --points 2,4,64 --output a.json --output a.mat --rate goodput --plot a.png")
    result = dd.load_result("a.json")
    assert result.per.tolist() == [0, 0, 1] and result.values.tolist() == [2, 4, 64]
    # 128 packets of 47 bytes and the tail are 96,268 coded bits. At 48 * 8 a cycle, they take 251 after the reference.
    burst = dd.load_profile("network").opening.padded_samples + 252 * 4 * 80
    expected = 128 * 40 * 8 / ((2 * burst + 11_000) / 1e6)
    assert result.goodput[1:] == pytest.approx([expected, 0]) and 0.4 < result.goodput[0] / expected < 0.6
    # One burst is one fade, so it bounds the rate at 0.95.
    assert (result.goodput_low[1], result.goodput_high[1]) == pytest.approx((0.05 * expected, expected))
    assert f"{expected / 1e3:.1f}  " in done.out and "goodput (kbit/s)" in done.out and "air format 2" in done.out
    assert scipy.io.loadmat("a.mat")["goodput"].ravel().tolist() == result.goodput.tolist()
    assert overlay_of("a.png.csv").series[0].curves[0].rate.tolist() == result.goodput.tolist()


def test_air_format_1_sweeps_the_rate_too(batches):
    """The figures are those of the profiles "default" and "fast" in docs/packet-link.md."""
    result = dd.simulate_link("default", 30, points=[4, 16], packets=1, workers=1)
    assert result.goodput == pytest.approx([12_000 / 0.05452, 12_000 / 0.03404])
    assert result.with_points([(16, result.results[1])], False).goodput == pytest.approx([12_000 / 0.03404])
    assert json.loads(result.to_json())["results"][1]["goodput"] == result.goodput[1]


def test_batches_hold_whole_bursts_and_every_size_meets_the_same_fades(batches):
    dd.simulate_link("network", 30, packet_bytes=40, packets=2 * 20 * 128 + 7, workers=1)
    dd.simulate_link("default", 30, packets=41, workers=1)
    seeds, packets = zip(*batches, strict=True)
    assert packets == (2560, 2560, 7, 20, 20, 1) and seeds[:3] == seeds[3:] and len(set(seeds)) == 3


def test_a_batch_of_the_longest_bursts_is_short(batches):
    dd.simulate_link(replace(dd.load_profile("network"), longest_burst=10), 30, packets=200, workers=1)
    assert [packets for _, packets in batches] == [104, 96]  # 52 packets of 1507 bytes fit into 2^20 samples.


def test_the_default_effort_is_2000_bursts_and_a_stated_one_is_packets(batches, ddstc):
    done = ddstc("simulate-link --profile network --power 30 --packet-bytes 40,1500 --workers 1 --json")
    rows = json.loads(done.out)["results"]
    assert [row["packets"] for row in rows] == [2000 * 128, 2000 * 4]
    assert [row["per_high"] for row in rows] == pytest.approx([1 - 0.05 ** (1 / 2000)] * 2)
    assert dd.simulate_link("network", 30, max_packets=2000, workers=1).results[0].packets == 2000


def test_a_run_in_air_format_1_keeps_the_form_of_earlier_releases(batches):
    stored = json.loads(OLD.read_text())
    options = {"doppler_hz": 5, "delay_profile": "indoor-a", "packets": 60, "seed": 3, "workers": 1}
    made = json.loads(dd.simulate_link("two-relays", [8, 12, 30], **options).to_json())
    del stored["configuration"]["limit_db"]
    assert all(made[key] == stored[key] for key in ("format_version", "label", "configuration"))
    assert made["results"][0].keys() == stored["results"][0].keys()


def test_an_earlier_result_has_a_goodput_which_is_drawn_from_zero_with_its_limit():
    result = dd.load_result(OLD)
    expected = TWO_RELAYS_BIT_RATE * np.array([41, 52, 60]) / 60
    assert result.goodput == pytest.approx(expected)
    assert result.goodput_high == pytest.approx(TWO_RELAYS_BIT_RATE * (1 - result.per_low))
    axes = dd.plot_results(OLD, rate="goodput").axes[0]
    assert (axes.get_yscale(), axes.get_ylabel()) == ("linear", "goodput (bit/s)") and axes.get_ylim()[0] <= 0
    assert axes.containers[0][0].get_ydata().tolist() == pytest.approx(expected)
    (limit,) = (line for line in axes.lines if line.get_linestyle() == ":")
    assert limit.get_ydata()[[0, -1]] == pytest.approx(TWO_RELAYS_BIT_RATE * np.array([0.1, 0.999]))


def test_a_users_own_code_has_a_goodput_until_a_file_in_the_earlier_form_loses_it(batches):
    code = dd.alamouti_code(4)
    words = [code.codeword(index) for index in range(16)]
    own = dd.custom_code(words, code.relay_matrices, code.conjugates, code.initial_vector)
    result = dd.simulate_link(dd.Profile(own), 30, packets=1, workers=1)
    assert result.goodput == pytest.approx([TWO_RELAYS_BIT_RATE])
    result.save("own.json")
    assert "PER" in dd.load_result("own.json").to_text()
    with pytest.raises(ValueError, match="multiply 1 - per"):
        dd.plot_results("own.json", rate="goodput")


def test_curves_of_other_rates_sizes_and_formats_are_told_apart(batches):
    runs = [("network", 4, 40), ("network", 4, 1500), ("network", 16, 1500), ("default", 4, 1500)]
    results = [
        dd.simulate_link(name, [10, 20], points=points, packet_bytes=size, packets=1, workers=1)
        for name, points, size in runs
    ]
    assert [series.label.split("relays, ")[1] for series in overlay_of(results, "goodput").series] == [
        "4 points, iterative, air format 2, 40 bytes",
        "4 points, iterative, air format 2, 1500 bytes",
        "16 points, iterative, air format 2",
        "4 points, iterative",
    ]


@pytest.mark.parametrize("ending", ["json", "csv", "mat"])
def test_version_4_results_open_whole(ending):
    stored, result = json.loads(NEW.read_text()), dd.load_result(NEW.with_suffix(f".{ending}"))
    assert json.loads(result.to_json()) == stored and stored["format_version"] == 4
    rows = csv.DictReader(result.to_csv().splitlines())
    assert [float(row["goodput_low"]) for row in rows] == [row["goodput_low"] for row in stored["results"]]


def test_a_figures_data_of_version_2_opens_and_a_goodput_of_zero_is_drawn():
    stored = FIXTURES / "figure-2/goodput.png.csv"
    axes = dd.plot_results(stored, "a.svg").axes[0]
    goodputs = [row["goodput"] for row in json.loads(NEW.read_text())["results"]]
    assert axes.containers[0][0].get_ydata().tolist() == goodputs and goodputs[-1] == 0
    assert [label.get_text() for label in axes.get_xticklabels()] == ["2", "16", "64"]
    assert Path("a.svg.csv").read_text() == stored.read_text()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("simulate-link --power 9,10 --points 2,4", "make a run for each value of points"),
        ("simulate-link --power 9 --points 4,5", "points is 5; give one of 2, 4"),
        ("simulate-link --power 9 --packet-bytes 0", "packet_bytes is 0"),
        ("simulate-link --power 9 --packets 1 --rate goodput", "add --plot"),
        (f"plot {FIXTURES}/v1/result.json --rate goodput", "choose from"),
        (f"plot {FIXTURES}/figure-1/curves.pdf.csv --rate goodput", "holds no goodput"),
        (f"plot {FIXTURES}/figure-2/goodput.png.csv {NEW} --rate per", "shares no axis with a goodput"),
    ],
    ids=range(7),
)
def test_bad_input_is_refused(ddstc, command, message):
    assert message in ddstc(command, 2).err


@pytest.mark.parametrize(("size", "points", "expected_db"), [(1500, 2, 3.9), (1500, 64, 16.6), (40, 64, 16.6)])
def test_the_limit_in_air_format_2_is_that_of_the_rate(size, points, expected_db):
    """The figures come from trials in air format 1. Small packets that share a burst fill it as well as large ones."""
    outage = Outage(dd.Testbed(dd.load_profile("network").with_packets(size, points)))
    assert outage.powers_db([0.01], 10_000)[0] == pytest.approx(expected_db, abs=0.3)
    assert outage.rate == pytest.approx(np.log2(points) / 2, rel=0.02)
