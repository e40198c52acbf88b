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


@pytest.mark.parametrize("code", CODES, ids=str)
def test_a_jump_of_the_channel_in_a_short_stream_is_no_frame_start(code):
    for seed in range(20):
        samples = heard(
            code, 30, np.random.default_rng(seed).integers(0, 256, 999, np.uint8), seed, coherence_cycles=170
        )
        assert find_shift(code, samples[: 301 * code.block_length], 100 * code.block_length) is None


@pytest.mark.parametrize("code", CODES, ids=str)
def test_constant_data_gives_the_right_shift_or_none(code):
    for cycles, power_db, count in ((8, 10, 2000), (8, 15, 2000), (20, 5, 9000), (20, 20, 200), (100, 30, 500)):
        sent, frame = dd.encode(code, np.zeros(count, np.uint8), frame_cycles=cycles), cycles * code.block_length
        for coherence in (0, cycles):
            samples = dd.apply_network(code, sent, power_db, coherence_cycles=coherence, seed=1)
            for late in (0, -3, 1):
                found = find_shift(code, samples[frame - late :][: samples_to_judge(code)], frame)
                assert found in (None, (late, True), (late % code.block_length, False))


def test_a_few_long_frames_are_enough():
    sent = dd.encode(CODES[2], np.random.default_rng(0).integers(0, 256, 9000, np.uint8), frame_cycles=1000)
    samples = dd.apply_network(CODES[2], sent, 30, coherence_cycles=1000, seed=0)
    assert find_shift(CODES[2], samples[3:32_768], 4000) == (-3, True)


@pytest.mark.parametrize("late", [203, 397, 1023])
def test_silence_tells_a_shift_of_over_half_a_frame(late):
    assert find_shift(CODES[2], np.pad(heard(CODES[2], 40)[:20_000], (late, 0)), 400) == (late, True)


def test_a_frame_of_one_cycle_tells_nothing():
    """A user's own frame tag may have any value."""
    assert find_shift(CODES[2], heard(CODES[2], 40)[:4000], 4) is None


def test_a_shift_shows_at_a_power_where_one_codeword_in_ten_is_wrong():
    assert shift_of(CODES[2], heard(CODES[2], 17), -3) == (-3, True)


@pytest.mark.parametrize("value", [0, 1, np.nan, np.inf])
def test_samples_that_are_no_frames_tell_nothing(value):
    assert find_shift(CODES[2], np.full(4000, value, np.complex64), 400) is None


def test_a_code_with_over_512_codewords_to_search_is_judged_by_fewer_samples():
    assert [samples_to_judge(dd.cyclic_code(words, [1, 3, 5, 7])) for words in (512, 1024)] == [32_768, 16_384]
