"""The search for frames that lie elsewhere than a block takes them to."""

import numpy as np
import pytest

import gr_ddstc as dd
from gr_ddstc.modem.alignment import find_shift, samples_to_judge

CODES = [
    dd.clifford_code(1, 2),
    dd.clifford_code(2, 4),
    dd.clifford_code(4, 4),
    dd.clifford_code(4, 16, signal_set="lattice"),
    dd.clifford_code(8, 4),
    dd.cyclic_code(16, [1, 3, 5, 7]),
    dd.sp2_code(3, 5),
]


def heard(code, power_db, data=None, seed=0, **options):
    data = np.random.default_rng(seed).integers(0, 256, 40_000, np.uint8) if data is None else data
    return dd.apply_network(code, dd.encode(code, data), power_db, seed=seed, **options)


def shift_of(code, samples, late):
    frame = 100 * code.block_length
    return find_shift(code, samples[frame - late :][: samples_to_judge(code)], frame)


@pytest.mark.parametrize("code", CODES, ids=str)
def test_a_shift_is_measured_to_the_sample(code):
    samples = heard(code, 40)
    for late in (-40, -3, 1, 8, 23):
        assert shift_of(code, samples, late) == (late, True)


@pytest.mark.parametrize("code", CODES, ids=str)
@pytest.mark.parametrize("options", [{}, {"coherence_cycles": 0}, {"coherence_cycles": 50}, {"doppler": 0.01}], ids=str)
def test_frames_in_their_place_are_never_doubted(code, options):
    for power_db in (-20, 5, 15, 60):
        for data in (None, np.zeros(40_000, np.uint8), np.tile(np.arange(99, dtype=np.uint8), 400)):
            assert shift_of(code, heard(code, power_db, data, power_db + 20, **options), 0) is None


def test_a_shift_shows_at_a_power_where_one_codeword_in_ten_is_wrong():
    assert shift_of(CODES[2], heard(CODES[2], 17), -3) == (-3, True)


@pytest.mark.parametrize("value", [0, 1, np.nan, np.inf])
def test_samples_that_are_no_frames_tell_nothing(value):
    assert find_shift(CODES[2], np.full(4000, value, np.complex64), 400) is None
