"""Our extensions: the gains that they promise, and their soft outputs."""

import numpy as np
import pytest
from support import oracle
from support.marks import slow

import gr_ddstc as dd
from gr_ddstc.modem.frames import make_decoder, make_encoder, snr_db
from gr_ddstc.modem.options import RECEIVERS


def point(code, power_db, **options):
    return dd.simulate(code, power_db, workers=1, **options).results[0]


@pytest.mark.long
@pytest.mark.parametrize(("relays", "points", "coherent_db"), [(4, 4, 22.4), slow(4, 8, 26.8), slow(8, 16, 19.8)])
def test_the_sequence_receiver_is_within_a_decibel_of_the_coherent_one(relays, points, coherent_db):
    """At the powers that docs/extensions.md gives for a rate of 1e-3 with lattice sets."""
    code, blocks = dd.clifford_code(relays, points, signal_set="lattice"), 600_000 // relays
    coherent = point(code, coherent_db, receiver="coherent", blocks=blocks)
    sequence = point(code, coherent_db + 1, receiver="sequence", blocks=blocks)
    assert coherent.cer_low < 1e-3 < coherent.cer_high
    assert sequence.cer_high < min(coherent.cer, 1e-3)


@pytest.mark.long
@pytest.mark.parametrize(("receiver", "gain_db"), [("feedback", 1.5), ("sequence", 3)])
def test_memory_gains_this_much_on_a_still_channel(receiver, gain_db):
    code = dd.clifford_code()
    assert point(code, 27 - gain_db, receiver=receiver, blocks=100_000).cer < point(code, 27, blocks=100_000).cer


@pytest.mark.long
@pytest.mark.parametrize(("signal_set", "trial_db"), [("axial", 23.4), ("lattice", 22.4)])
def test_the_coherent_receiver_is_within_0_3_db_of_an_independent_trial(signal_set, trial_db):
    """The trial came with the project's specification, and is good to 0.2 dB."""
    code = dd.clifford_code(4, 4, signal_set=signal_set)
    result = dd.simulate(code, [trial_db - 1, trial_db + 1], receiver="coherent", blocks=100_000, workers=1)
    assert result.power_at(1e-3) == pytest.approx(trial_db, abs=0.3)


@pytest.mark.parametrize("doppler", [0.001, 0.004, 0.01])
@pytest.mark.parametrize(("signal_set", "points"), [("axial", 4), ("lattice", 4), ("lattice", 8)])
def test_memory_never_falls_behind_the_two_cycle_receiver_when_the_channel_moves(signal_set, points, doppler):
    code = dd.clifford_code(4, points, signal_set=signal_set)
    for power_db in (15, 27):
        paper = point(code, power_db, blocks=1500, doppler=doppler).cer
        for receiver in ("feedback", "sequence"):
            assert point(code, power_db, blocks=1500, doppler=doppler, receiver=receiver).cer < paper


@pytest.mark.long
def test_three_relays_give_diversity_three_to_within_0_4():
    """Two fades in a row bend every slope by a factor of log P, so the slope of one relay is the unit."""

    def slope(relays, power_db, **options):
        options |= {"frame_cycles": 2, "precision": 0.15, "max_blocks": 1e8}
        low, high = (point(dd.clifford_code(relays, 2), power_db + more, **options).cer for more in (0, 6))
        return np.log10(low / high) / 0.6

    assert slope(3, 26) / slope(1, 26) == pytest.approx(3, abs=0.4)
    assert slope(3, 17, network="mimo") == pytest.approx(3, abs=0.4)


def noisy_frames(code, snr, frames=300):
    generator = np.random.default_rng(0)
    words = generator.integers(0, 1 << code.bits_per_codeword, 99 * frames).astype(np.uint32)
    sent = make_encoder(code, 100).encode(words)
    return words, 37 * (sent + oracle.complex_normal(generator, len(sent)) * 10 ** (-snr / 20))


@pytest.mark.parametrize("receiver", RECEIVERS)
def test_llrs_are_positive_for_ones_and_small_ones_predict_their_error_rate_within_a_factor_of_two(receiver):
    code = dd.clifford_code(4, 4, signal_set="lattice")
    words, samples = noisy_frames(code, 8)
    decided, llrs, _ = make_decoder(code, 100, receiver, soft=True).decode([samples])
    sure = llrs != 0
    assert np.array_equal((llrs > 0)[sure], oracle.bits_of(decided, 8)[sure]) and sure.mean() > 0.999
    wrong = (llrs > 0) != oracle.bits_of(words, 8)
    band = (np.abs(llrs) > 1) & (np.abs(llrs) < 3)
    predicted = np.mean(1 / (1 + np.exp(np.abs(llrs[band]))))
    assert 0.5 < wrong[band].mean() / predicted < 2
    bands = np.digitize(np.abs(llrs), [3, 6, 12])
    assert np.all(np.diff([wrong[bands == band].mean() for band in range(4)]) < 0)


@pytest.mark.parametrize("snr", [12, 25, 40])
@pytest.mark.parametrize("receiver", RECEIVERS)
def test_the_median_snr_estimate_is_within_a_decibel(receiver, snr):
    code = dd.clifford_code()
    levels = make_decoder(code, 100, receiver, measure=True).decode([noisy_frames(code, snr, 50)[1]]).levels
    assert len(levels) == 50
    assert np.median(snr_db(levels)) == pytest.approx(snr, abs=1)
