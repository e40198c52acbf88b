"""simulate_link, its command and the outage limit."""

import json
import multiprocessing
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import scipy.stats

import gr_ddstc as dd
from gr_ddstc.cli import make_parser
from gr_ddstc.sim.engine.sweep import Interrupted
from gr_ddstc.sim.schemes import link
from gr_ddstc.testbed.outage import Outage
from gr_ddstc.testbed.testbed import OPTIONS

PROFILE = dd.Profile(dd.clifford_code(2, 2), payload_bytes=20, turnaround=0, guard=0, receiver="feedback")
PROFILE_FILE = 'format_version = 1\npayload_bytes = 20\nturnaround = 0\n[code]\nrelays = 2\nsignal_set = "axial"\n'
UNCODED = replace(PROFILE, error_correction=False)
FLAT = {"multipath_db": [0]}


def test_any_number_of_workers_gives_the_same_counts_and_another_seed_others():
    runs = [dd.simulate_link(PROFILE, [8, 11], packets=50, workers=w, seed=s) for w, s in ((1, 0), (2, 0), (1, 1))]
    assert runs[0] == runs[1] and runs[0].results != runs[2].results
    assert [point.packets for point in runs[0].results] == [50, 50]
    assert (
        1 > runs[0].per[0] > runs[0].per[1]
        and all(runs[0].per_low < runs[0].per)
        and all(runs[0].per < runs[0].per_high)
    )


def test_it_stops_at_the_precision_or_the_most_packets():
    low, high = dd.simulate_link(PROFILE, [6, 45], precision=0.3, max_packets=130, workers=1).results
    assert low.packets < 130 and low.per_high - low.per_low <= 0.6 * low.per
    assert (high.packets, high.packet_errors, high.per_high) == (130, 0, pytest.approx(1 - 0.05 ** (1 / 130)))


def test_a_stopped_run_resumes_to_the_same_counts(tmp_path, monkeypatch):
    whole, count, starts = dd.simulate_link(PROFILE, 9, packets=60, workers=1), link.LinkExperiment._count, []

    def interrupted_once(self, power_db, first, end):
        starts.append(first)
        if first == 40 and starts.count(40) == 1:
            raise KeyboardInterrupt
        return count(self, power_db, first, end)

    monkeypatch.setattr(link.LinkExperiment, "_count", interrupted_once)
    options = {"packets": 60, "workers": 1, "checkpoint": tmp_path / "kept.json"}
    with pytest.raises(Interrupted):
        dd.simulate_link(PROFILE, 9, **options)
    with pytest.raises(ValueError, match="not a checkpoint of this run"):
        dd.simulate_link(PROFILE, 9, doppler_hz=5, **options)
    assert dd.simulate_link(PROFILE, 9, **options) == whole and starts == [0, 20, 40, 40]


@pytest.mark.parametrize("clustered", [False, True])
def test_intervals_cover_the_rate_even_when_losses_cluster(clustered):
    experiment, random, covered = link.experiment_of(PROFILE, "ignore", None, None, 0, {}), np.random.default_rng(0), 0
    for _ in range(200):
        point = None
        for errors in random.binomial(20, random.beta(0.2, 1.8, 40) if clustered else 0.1, 40).tolist():
            point = experiment.add(0, point, link.PacketBatch(20, errors))
        covered += point.per_low <= 0.1 <= point.per_high
    assert 185 <= covered < 200


def test_direct_active_and_the_testbeds_options_take_effect():
    def rate(**options):
        return dd.simulate_link(PROFILE, 40, packets=5, workers=1, **options).per[0]

    silent = {"active": [False, False], "direct_path_db": 0}
    assert [rate(), rate(**silent), rate(direct="combine", **silent), rate(linewidth_hz=5000)] == [0, 1, 0, 1]
    assert rate(direct="only", direct_path_db=-50) == 1


def test_the_command_prints_saves_and_plots(ddstc, tmp_path):
    (tmp_path / "tiny.toml").write_text(PROFILE_FILE)
    options = "--delay-profile 0:0,2us:-6 --carrier-offsets -1k,0,2kHz,0 --rician-k inf --shared-interference"
    files = f"--output {tmp_path}/a.csv --plot {tmp_path}/a.svg"
    done = ddstc(f"simulate-link --profile {tmp_path}/tiny.toml --power -5,40 --packets 4 --json {options} {files}")
    document = json.loads(done.out)
    assert [(row["power_db"], row["packets"], row["packet_errors"], row["per"]) for row in document["results"]] == [
        (-5, 4, 4, 1),
        (40, 4, 0, 0),
    ]
    given = [document["configuration"][name] for name in ("delay_profile", "carrier_offsets", "shared_interference")]
    assert given == [[[0, 0], [2e-6, -6]], [-1e3, 0, 2e3, 0], True]
    assert json.loads(dd.load_result(tmp_path / "a.csv").to_json()) == document
    assert (tmp_path / "a.svg").stat().st_size > 1000


def test_every_option_of_the_testbed_is_a_flag():
    parsed = vars(make_parser("simulate-link").parse_args(["simulate-link", "--power", "1"]))
    assert set(OPTIONS) - set(parsed) == {"power_db"}


def test_it_needs_no_gnu_radio():
    script = "import sys; sys.modules['gnuradio'] = sys.modules['pmt'] = None; import gr_ddstc as dd; "
    script += "print(dd.simulate_link('two-relays', 40, packets=2).per)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[0.]\n"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"direct": "only"}, "direct_path_db=0"),
        ({"doppler": 5}, "the nearest is 'doppler_hz'"),
        ({"packets": 0}, "packets is 0"),
        ({"active": [1]}, "give 2 values"),
        ({"receiver": "best"}, "choose from"),
    ],
    ids=str,
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        dd.simulate_link(PROFILE, 10, **options)


def test_the_limit_of_a_flat_direct_path_is_rayleighs():
    outage = Outage(dd.Testbed(UNCODED, direct_path_db=-3, **FLAT), "only")
    levels = np.array([0.5, 0.1, 0.01])
    expected = (2**outage.rate - 1) / scipy.stats.expon.ppf(levels) * 52 / 64
    np.testing.assert_allclose(outage.powers_db(levels), 10 * np.log10(expected) + 3, atol=0.3)
    assert outage.rate == 8 * 39 / (48 * 2 * 2)


@pytest.mark.parametrize("relays", [1, 3, 8])
def test_the_capacity_is_that_of_the_codes_relay_matrices(relays):
    """The literal form: half the log determinant of the real map from the source's cycle to the destination's."""
    code = dd.clifford_code(relays)
    outage, size = Outage(dd.Testbed(replace(PROFILE, code=code), direct_path_db=-5), "combine"), code.block_length
    channels = outage.draw(1)
    first, second, direct = (10**0.5 * part[..., 0, :] for part in channels[:3])
    second = second / np.sqrt(1 + np.mean(np.abs(first) ** 2, axis=1, keepdims=True))
    bits = []
    for carrier, gains in enumerate((first * second / np.sqrt(1 + np.sum(np.abs(second) ** 2, axis=0))).T):
        cycles = np.hstack([np.eye(size), 1j * np.eye(size)])
        relayed = zip(gains, code.relay_matrices, code.conjugates, strict=True)
        heard = sum(gain * matrix @ (cycles.conj() if flag else cycles) for gain, matrix, flag in relayed)
        gram = (heard.conj().T @ heard).real + (1 + abs(direct[carrier]) ** 2) * np.eye(2 * size)
        bits.append(np.linalg.slogdet(gram)[1] / np.log(2) / (2 * size))
    assert outage.capacity(channels, np.array([10.0]))[0] == pytest.approx(np.mean(bits), rel=1e-4)


def test_the_limit_agrees_with_an_independent_simulation_and_is_drawn():
    """That one shares no code with ours, and gave 7.7 dB, and 3.3 dB with the direct path, each within 0.3."""
    result = dd.simulate_link("default", 40, packets=1, limit=True, workers=1)
    combined = Outage(dd.Testbed(direct_path_db=0), "combine").powers_db([0.01], 10_000)
    np.testing.assert_allclose([result.limit_at(0.01), *combined], [7.7, 3.3], atol=0.3)
    drawn = [line.get_xydata() for line in dd.plot_results(result).axes[0].lines]
    assert any([result.limit_at(0.01), 0.01] in points.tolist() for points in drawn)


def test_the_command_says_how_it_read_a_recording(ddstc, tmp_path):
    (tmp_path / "tiny.toml").write_text(PROFILE_FILE)
    (tmp_path / "band.ci16").write_bytes(np.random.default_rng(0).bytes(40_001))
    options = f"--profile {tmp_path}/tiny.toml --recording {tmp_path}/band.ci16 --recording-db 20"
    done = ddstc(f"simulate-link {options} --power 40 --packets 2 --workers 1 --json")
    assert "at 1 MS/s (rate assumed from the profile)" in done.err and "is cut short" in done.err
    assert json.loads(done.out)["results"][0]["per"] == 1


def test_each_batch_has_its_own_seed_and_hears_interference_before_its_first_packet(monkeypatch):
    seen, send = [], link.Trial.count_losses

    def noted(trial, *arguments):
        seen.append((trial.testbed.seed, trial.network.now > 0))
        return send(trial, *arguments)

    monkeypatch.setattr(link.Trial, "count_losses", noted)
    monkeypatch.setattr(link, "BATCH_BURSTS", 1)
    dd.simulate_link(PROFILE, 30, packets=3, workers=1, neighbour_db=0)
    assert len(set(seen)) == 3 and all(has_listened for _, has_listened in seen)


def test_the_command_says_when_there_is_no_direct_path(ddstc):
    done = ddstc("simulate-link --profile one-relay --power 40 --packets 1 --workers 1 --direct combine --json")
    assert "gains nothing" in done.err and json.loads(done.out)["results"][0]["per"] == 0


def test_it_runs_in_a_process_that_may_start_none(monkeypatch):
    """As the workers of a multiprocessing.Pool are."""
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert dd.simulate_link(PROFILE, 40, packets=1, workers=2).per.tolist() == [0]


def test_advice_on_an_interferers_recording_names_no_option_that_it_lacks(ddstc):
    np.ones(100, np.complex64).tofile("band.complex")
    said = ddstc("simulate-link --power 9 --recording band.complex", 2).err
    assert "does not tell its format" in said and "as .cf32" in said and "--format" not in said
    assert "does not exist; name a SigMF" in ddstc("simulate-link --power 9 --recording absent.cf32", 2).err
    np.ones(100, np.complex64).tofile("band_250ksps.cf32")
    said = ddstc("simulate-link --power 9 --recording band_250ksps.cf32", 2).err
    assert "resample it" in said and "--" not in said
