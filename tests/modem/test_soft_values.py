"""Soft values are as sure as they claim, at any level."""

import numpy as np
import pytest
from support.oracles import tracking as tracking_oracle
from support.soft_values import wrong_over_claimed

import gr_ddstc as dd
from gr_ddstc.modem.calibration import make_soft_decoder, weights_for
from gr_ddstc.modem.frames import make_decoder
from gr_ddstc.modem.options import RECEIVERS

AXIAL = dd.clifford_code()


def network_output(code, power_db, frame_cycles, frames):
    bits = np.random.default_rng(0).integers(0, 2, frames * (frame_cycles - 1) * code.bits_per_codeword)
    return dd.apply_network(code, dd.encode(code, bits, frame_cycles, False), power_db, frame_cycles)


@pytest.mark.parametrize("receiver", RECEIVERS)
@pytest.mark.parametrize(
    ("code", "power_db", "options"),
    [
        (AXIAL, 16, {}),
        (AXIAL, 12, {}),
        (AXIAL, 13, {"antennas": 2}),
        (AXIAL, 16, {"frame_cycles": 9}),
        (dd.clifford_code(4, 8, signal_set="lattice"), 18, {}),
        (dd.clifford_code(1, 2), 22, {}),
        (dd.cyclic_code(16, (1, 3, 7)), 9, {}),
    ],
    ids=str,
)
def test_bits_are_wrong_about_as_often_as_their_values_claim(code, power_db, options, receiver):
    ratios = wrong_over_claimed(code, power_db, receiver, 1_000_000, **options)
    assert np.all((ratios > 1 / 1.5) & (ratios < 1.5)), ratios


@pytest.mark.parametrize(
    "code", [AXIAL, dd.cyclic_code(8, (1, 3)), dd.clifford_code(4, 32, signal_set="lattice")], ids=str
)
def test_the_kernel_follows_the_equations_in_any_chunks_and_after_a_cut_frame(code, vector_path):
    samples, length = network_output(code, 14, 150, 3), code.block_length
    whole, cut = samples[: 300 * length], samples[300 * length :][: 40 * length]
    decoder, plain = make_soft_decoder(code, 150, "sequence"), make_decoder(code, 150, "sequence", soft=True)
    llrs = [decoder.decode([cut], finish=True).llrs]
    llrs += [decoder.decode([part]).llrs for part in np.split(whole, length * np.array([1, 4, 77, 160]))]
    frames = [plain.decode([frame], finish=True).llrs for frame in (cut, *np.split(whole, 2))]
    weights = weights_for(code, 150, "sequence", 1)
    expected = [tracking_oracle.calibrated(frame.reshape(-1, code.bits_per_codeword), weights) for frame in frames]
    np.testing.assert_allclose(np.concatenate(llrs), np.concatenate(expected).ravel(), rtol=1e-4)


def test_a_clean_frame_is_not_held_back():
    assert np.abs(dd.soft_decode(AXIAL, network_output(AXIAL, 60, 100, 5))).min() > 30


@pytest.mark.parametrize("receiver", RECEIVERS)
def test_the_level_changes_no_decision_and_no_soft_value(receiver):
    samples = network_output(AXIAL, 18, 100, 20)
    for shift in (-120, -70, -45, 45, 70, 110):
        scaled = samples * np.float32(2.0**shift)
        np.testing.assert_array_equal(
            dd.decode(AXIAL, scaled, receiver=receiver), dd.decode(AXIAL, samples, receiver=receiver)
        )
        np.testing.assert_allclose(
            *(dd.soft_decode(AXIAL, each, receiver=receiver) for each in (scaled, samples)), rtol=1e-3, atol=1e-3
        )


def test_the_level_is_found_behind_silence():
    samples = network_output(AXIAL, 30, 100, 2)
    late = np.concatenate([0 * samples, samples * np.float32(1e25)])
    right = dd.decode(AXIAL, samples)
    np.testing.assert_array_equal(dd.decode(AXIAL, late)[len(right) :], right)


def test_any_antenna_may_set_the_level():
    samples = network_output(AXIAL, 30, 100, 2)
    np.testing.assert_array_equal(
        dd.decode(AXIAL, [0 * samples, samples * np.float32(1e25)]), dd.decode(AXIAL, samples)
    )


@pytest.mark.parametrize("receiver", RECEIVERS)
def test_a_nan_costs_only_the_soft_values_near_it(receiver, vector_path):
    samples = network_output(AXIAL, 40, 100, 1)
    samples[41] = np.nan
    assert np.abs(dd.soft_decode(AXIAL, samples, receiver=receiver)[8 * 20 :]).min() > 1


def test_a_stream_may_change_its_level_but_a_short_pulse_does_not_move_the_scale():
    samples, decoder = network_output(AXIAL, 40, 100, 3).reshape(3, -1), make_decoder(AXIAL, 100, "feedback")
    right = decoder.decode([samples]).words.reshape(3, -1)
    np.testing.assert_array_equal(decoder.decode([samples[0] * np.float32(1e25)]).words, right[0])
    np.testing.assert_array_equal(decoder.decode([samples[1] * np.float32(1e-25)]).words, right[1])
    samples[2, 200:204] = 1e30
    decoder = make_decoder(AXIAL, 100, "feedback")
    parts = np.split(samples[2], [200, 204])
    words = np.concatenate([decoder.decode([part]).words for part in parts])
    assert np.count_nonzero(words != right[2]) <= 3


@pytest.mark.parametrize(("level", "kind"), [(1e-50, complex), (1e50, complex), (1e-43, np.complex64)])
def test_a_level_that_single_precision_cannot_hold_is_refused(level, kind):
    with pytest.raises(ValueError, match="scale them to between 1e-35 and 1e.35"):
        dd.decode(AXIAL, (network_output(AXIAL, 0, 100, 1).astype(complex) * level).astype(kind))


@pytest.mark.parametrize(("power_db", "first_db", "second_db"), [(150, 150, 150), (150, 0, 150), (40, 80, 80)])
def test_the_strongest_channels_make_no_errors(power_db, first_db, second_db):
    gains = {"first_hop_gains_db": [first_db] * 4, "second_hop_gains_db": [second_db] * 4}
    assert dd.simulate(AXIAL, power_db, receiver="feedback", blocks=100, **gains).cer[0] == 0
