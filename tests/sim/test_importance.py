"""Importance sampling against closed forms, plain sampling, and a crude sampler that shares none of its code."""

import math

import numpy as np
import pytest
from scipy.special import exp1
from support.marks import long, slow
from support.reference_rates import REFERENCE_RATES

import gr_ddstc as dd
from gr_ddstc import _kernels
from gr_ddstc.modem import frames
from gr_ddstc.sim import runner
from gr_ddstc.sim.importance.experiment import WeightedScenario
from gr_ddstc.sim.importance.frames import Transmitter, confusion_sums

CODE = dd.clifford_code(4, 4)
LATTICE = dd.clifford_code(4, 4, signal_set="lattice")
DBPSK = dd.cyclic_code(2, [1])
ALAMOUTI = dd.alamouti_code(2)


def weighted(code, power_db, **options):
    return dd.simulate(code, power_db, importance_sampling=True, workers=1, **options).results[0]


def standard_error(point, rate):
    return (getattr(point, f"{rate}_high") - getattr(point, f"{rate}_low")) / 3.92


def one_relay(power_db):
    power = 10 ** (power_db / 10)
    return (1 + math.exp(1 / power) * exp1(1 / power)) / (2 * (1 + power))


def collocated(snr_db, antennas):
    snr, branches = 10 ** (snr_db / 10), 2 * antennas
    p = -math.expm1(-0.5 * math.log1p(4 / snr + 2 / snr**2)) / 2  # (1 - snr / sqrt(snr^2 + 4 snr + 2)) / 2
    return p**branches * sum(math.comb(branches - 1 + k, k) * (1 - p) ** k for k in range(branches))


def rician(snr_db, k):
    """DBPSK's exp(-SNR) / 2, averaged with the Rician law's moment generating function."""
    snr = 10 ** (snr_db / 10)
    return (1 + k) / (1 + k + snr) * math.exp(-k * snr / (1 + k + snr)) / 2


CLOSED_FORMS = [
    *((DBPSK, power, {}, one_relay(power)) for power in (10, 70, 133)),
    *(
        (ALAMOUTI, snr, {"network": "mimo", "antennas": n}, collocated(snr, n))
        for snr, n in ((10, 1), (63, 1), (34, 2), (14, 8))
    ),
    (DBPSK, 40, {"network": "mimo", "rician_k": 20}, rician(40, 20)),
]


@pytest.mark.parametrize(("code", "power_db", "options", "expected"), CLOSED_FORMS)
def test_closed_forms_down_to_1e_12(code, power_db, options, expected):
    point = weighted(code, power_db, precision=0.04, frame_cycles=4, **options)
    assert point.ber / expected == pytest.approx(1, abs=0.07)


def coverage(code, power_db, options, expected, seeds):
    points = [weighted(code, power_db, seed=seed, **options) for seed in range(seeds)]
    return np.mean([point.ber_low <= expected <= point.ber_high for point in points]), points


@pytest.mark.long
def test_intervals_cover_about_95_percent_of_the_time(monkeypatch):
    monkeypatch.setattr("gr_ddstc.sim.importance.proposal.PILOT_DRAWS", 256)
    covered, points = coverage(DBPSK, 133, {"blocks": 400, "frame_cycles": 3}, one_relay(133), 150)
    assert 0.91 <= covered <= 0.99
    # An effective sample size of n promises a relative variance of 1 / n - 1 / blocks.
    promised = np.mean([1 / point.effective_samples - 1 / 400 for point in points])
    assert np.var([point.cer / one_relay(133) for point in points]) == pytest.approx(promised, rel=0.3)


@pytest.mark.slow
@pytest.mark.parametrize(("code", "power_db", "options", "expected"), [CLOSED_FORMS[n] for n in (2, 4, 5)])
def test_intervals_cover_when_the_precision_stops_the_run(code, power_db, options, expected):
    assert 0.92 <= coverage(code, power_db, options, expected, 300)[0] <= 0.985


@pytest.mark.parametrize(
    ("code", "power_db", "options"),
    [
        (CODE, 22, {"receiver": "coherent", "power_split": 0.8, "first_hop_gains_db": [6, 0, -6, -20]}),
        (LATTICE, 18, {"receiver": "sequence", "active": [1, 0, 1, 1], "second_hop_gains_db": [10, 0, -5, 0]}),
        (LATTICE, 14, {"receiver": "feedback", "antennas": 3}),
        long(dd.clifford_code(7, 16), 24, {"rician_k": 5, "coherence_cycles": 16}),
        (CODE, 12, {"network": "mimo", "antennas": 2, "rician_k": 2}),
        long(dd.sp2_code(3, 5), 16, {"receiver": "feedback", "rician_k": math.inf}),
        (dd.random_diagonal_code(1024, 2), 42, {"frame_cycles": 2}),
    ],
)
def test_it_agrees_with_plain_sampling(code, power_db, options):
    options = {"frame_cycles": 8, "precision": 0.06} | options
    ours, plain = weighted(code, power_db, **options), dd.simulate(code, power_db, workers=1, **options).results[0]
    for rate in ("cer", "ber"):
        tolerance = 3.3 * math.hypot(standard_error(ours, rate), standard_error(plain, rate))
        assert getattr(ours, rate) == pytest.approx(getattr(plain, rate), abs=tolerance)


def test_it_gives_the_independent_simulations_rates():
    for power_db, cer, error in REFERENCE_RATES["--code clifford --relays 4 --points 4"]:
        point = weighted(CODE, power_db, precision=0.03)
        assert point.cer == pytest.approx(cer, abs=3.3 * math.hypot(error, standard_error(point, "cer")))


def crude_rate(code, power_db, receiver, chunks, trials=10_000, cycles=30):
    """Biases the fades alone, each relay on its own. Returns the rate and its standard error."""
    rng, power, relays = np.random.default_rng(0), 10 ** (power_db / 10), code.relays
    depth, terms = power / (200 if receiver == "two-cycle" else 70), []  # A weak reference errs in shallower fades.
    mixer = _kernels.LinearCombiner(code.relay_matrices, code.conjugates, shared_input=True)
    for chunk in range(chunks):
        # |g|^2 has the density 1 / (1 + depth |g|^2) up to 12, and f is narrowed by the same factor.
        narrowing = (1 + 12 * depth) ** rng.random((relays, trials))
        second = (narrowing - 1) / depth
        first = rng.exponential(1 / narrowing)
        weights = (np.log1p(12 * depth) / depth * np.exp((narrowing - 1) * first - second)).prod(0)
        gain = power / relays / (power + 1)
        paths = np.sqrt(power * gain * first * second) * np.exp(2j * np.pi * rng.random(first.shape))
        gains = np.vstack([paths, np.sqrt(1 + gain * second.sum(0))]).astype(np.complex64)
        words = rng.integers(1 << code.bits_per_codeword, size=(trials, cycles - 1), dtype=np.uint32)
        heard = mixer.combine([frames.make_encoder(code, cycles).encode(words)], gains, cycles, 0, (chunk, 0, 0), None)
        decided = frames.make_decoder(code, cycles, receiver).decode([heard]).words
        terms.append(weights * (decided.reshape(words.shape) != words).mean(1))
    return np.mean(terms), np.std(terms) / np.sqrt(np.size(terms))


@pytest.mark.long
@pytest.mark.parametrize("effort", [1, slow(16)])
@pytest.mark.parametrize(("receiver", "power_db"), [("two-cycle", 55), ("feedback", 53), ("sequence", 51.5)])
def test_four_relays_at_1e_12_agree_with_a_crude_sampler(receiver, power_db, effort):
    expected, error = crude_rate(CODE, power_db, receiver, 25 * effort)
    point = weighted(CODE, power_db, receiver=receiver, frame_cycles=30, precision=0.1 / effort**0.5)
    assert 3e-13 < expected < 3e-12 and error < 0.1 * expected
    assert abs(point.cer - expected) < 3.3 * math.hypot(error, standard_error(point, "cer"))


@pytest.mark.parametrize(
    ("code", "power_db", "receiver", "options"),
    [
        (LATTICE, 10, "feedback", {"antennas": 2, "rician_k": 2}),
        (dd.clifford_code(2, 8), 12, "two-cycle", {}),
        (dd.sp2_code(3, 5), 12, "feedback", {"rician_k": 30}),
    ],
)
def test_the_tilted_frames_have_the_density_that_their_weights_assume(code, power_db, receiver, options):
    """If that density over the true one is s, both sides are the mean of s / (1 + s) under the true law."""
    scenario = runner.checked_scenario(code, receiver, 8, **options)
    proposal = WeightedScenario(scenario).counter(power_db).proposals[0]
    transmitter = Transmitter(proposal.branches, proposal.network, 7, np.random.default_rng(0))

    def density(sent):
        return confusion_sums(proposal.branches, proposal.window, sent) / np.exp(proposal.log_total)

    sent, log_totals = transmitter.tilted(proposal, 4000, False)
    tilted = np.exp(log_totals - proposal.log_total) / (1 + density(sent))
    plain = 1 - 1 / (1 + density(transmitter.plain(8000, False)))
    error = math.hypot(tilted.std() / 4000**0.5, plain.std() / 8000**0.5)
    assert abs(tilted.mean() - plain.mean()) < 3.3 * error < 0.07 * plain.mean()


def test_a_candidates_bound_is_taken_at_the_state_that_the_encoder_reaches():
    scenario = runner.checked_scenario(dd.sp2_code(3, 5), "feedback", 10)
    proposal, rng = WeightedScenario(scenario).counter(20).proposals[0], np.random.default_rng(0)
    branches = proposal.branches
    labels = branches.random_labels(rng, 50, 9)
    confusions = proposal.candidates(rng, labels, 1).confusions
    assumed = proposal._paths(labels, confusions, branches.powers(confusions.labels))
    for trial, lag in np.argwhere(confusions.cycles > 0):
        labels[:, trial, confusions.cycles[trial, lag] - 1] = confusions.labels[:, trial, lag]
    reached = branches.encode(labels).references[np.arange(50), confusions.cycle]
    assert np.allclose(assumed, branches.paths(reached), atol=1e-5)


@pytest.mark.parametrize(
    ("code", "power_db", "options", "least"),
    [
        (CODE, 55, {}, 500),
        (dd.clifford_code(8, 16), 45.2, {}, 150),
        long(dd.clifford_code(16, 32), 42.2, {}, 100),
        (dd.random_diagonal_code(1024), 68, {"frame_cycles": 2}, 100),
        (dd.clifford_code(8, 16), 42, {"rician_k": math.inf}, 100),
    ],
)
def test_a_few_frames_suffice_at_1e_12(code, power_db, options, least):
    point = weighted(code, power_db, blocks=1500, **options)
    assert 5e-13 < point.cer < 2e-12 and point.effective_samples > least


def test_a_small_effective_sample_warns_and_never_ends_a_run(ddstc):
    with pytest.warns(RuntimeWarning, match="at 50 dB the effective sample size is"):
        result = dd.simulate(CODE, 50, importance_sampling=True, blocks=40)
    assert 1 <= result.effective_samples[0] < 40 and "effective sample size" in result._repr_html_()
    assert "Warning: at 50 dB" in ddstc("simulate --importance-sampling --power 50 --blocks 40").err
    enough = ddstc("simulate --importance-sampling --power 50 --frame-cycles 3000 --precision 1 --json")
    assert "Warning" not in enough.err and 50 <= enough.json["results"][0]["effective_samples"] < 70


def test_without_errors_only_the_plain_frames_bound_the_rate():
    with pytest.warns(RuntimeWarning):
        points = [
            weighted(ALAMOUTI, 14, network="mimo", antennas=8, frame_cycles=2, blocks=1, seed=s) for s in range(4)
        ]
    assert all((point.cer_low, point.cer_high) == (0, 1) for point in points) and min(p.cer for p in points) == 0


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--doppler 0.001", "doppler is 0.001"),
        ("--frame-cycles 1e6", "give at most"),
        ("--code cyclic --size 4 --exponents 1,2 --power 100", "single precision"),
        ("--rician-k inf --power 60", "below 1e-100"),
        ("--rician-k inf --antennas 4 --power 28", "phases of the lines of sight"),
        ("--relays 1 --power 150 --first-hop-gains-db 100 --second-hop-gains-db 100", "160 dB"),
    ],
)
def test_what_cannot_be_biased_soundly_is_refused_with_the_reason(ddstc, options, reason):
    assert reason in ddstc(f"simulate --importance-sampling {options}", 2).err


def test_the_points_before_a_refused_power_are_shown(ddstc):
    outcome = ddstc("simulate --importance-sampling --rician-k inf --power 20,60 --blocks 500 --json", 2)
    assert [point["power_db"] for point in outcome.json["results"]] == [20] and not outcome.json["complete"]
    assert "at 60 dB" in outcome.err
