"""The simulator's own kernels against their definitions in NumPy."""

import itertools

import numpy as np
import pytest
from support import oracle

import gr_ddstc as dd
from gr_ddstc import _kernels as k
from gr_ddstc.modem.channels import plain_combiner


def noise(*shape):
    return oracle.complex_normal(np.random.default_rng(shape), *shape).astype(np.complex64)


def test_white_noise_is_the_same_in_any_pieces_and_on_any_path(vector_path):
    whole = k.white_noise(5, 6, 7, 3100)
    cuts = itertools.pairwise([0, 0, 1, 1017, 2041, 2050, 3100])
    np.testing.assert_array_equal(np.concatenate([k.white_noise(5, 6, 7 + a, b - a) for a, b in cuts]), whole)
    k.use_vector_path("portable")
    np.testing.assert_allclose(k.white_noise(5, 6, 7, 3100), whole, atol=2e-6)


@pytest.mark.parametrize(("bits", "frames", "cycles"), [(1, 0, 2), (2, 700, 2), (5, 7, 201), (16, 3, 2000)])
def test_dpsk_is_gray_labelled_and_decides_by_the_summed_products(bits, frames, cycles, vector_path):
    points = 1 << bits
    ranks = np.random.default_rng(0).integers(points, size=(frames, cycles - 1))
    sent = k.encode_dpsk((ranks ^ ranks >> 1).ravel(), cycles, bits).reshape(frames, cycles)
    np.testing.assert_allclose(sent, np.exp(2j * np.pi * np.c_[np.zeros(frames), ranks.cumsum(1)] / points), atol=1e-6)

    heard = noise(3, frames, cycles) * 1e9
    products = (heard[..., 1:].astype(complex) * heard[..., :-1].conj()).sum(0).ravel()
    places = np.angle(products) / (2 * np.pi) * points
    clear, nearest = abs(places % 1 - 0.5) > 2e-7 * points, np.rint(places).astype(int) % points
    assert np.array_equal(k.detect_dpsk(list(heard), cycles, bits)[clear], (nearest ^ nearest >> 1)[clear])
    assert not k.detect_dpsk([0 * sent], cycles, bits).any()


@pytest.mark.parametrize(("length", "hold", "elapsed"), [(1, 1, 0), (1, 3, 1), (1, 37, 36), (4, 1, 0), (3, 100, 7)])
def test_streams_are_scaled_and_added_in_place(length, hold, elapsed, vector_path):
    streams, rows = noise(3, 211, length), (elapsed + np.arange(211)) // hold
    gains = noise(4, rows[-1] + 1)
    expected = (streams * gains[:3, rows, None]).sum(0).ravel()
    adder = plain_combiner(dd.cyclic_code(2, [1] * length), 3)
    np.testing.assert_allclose(
        adder.combine(list(streams), gains, hold, elapsed, None, streams[1]).ravel(), expected, atol=3e-6
    )


@pytest.mark.parametrize("hold", [1, 3, 100])
def test_white_noise_is_added_with_each_rows_gain_and_deviation(hold, vector_path):
    signal, gains, rows = noise(5000), noise(2, 5000 // hold + 1), np.arange(5000) // hold
    expected = gains[0, rows] * signal + gains[1, rows] * k.white_noise(1, 2, 3, 5000)
    np.testing.assert_allclose(k.add_white_noise(signal, gains, hold, (1, 2, 3), None), expected, atol=3e-6)


@pytest.mark.parametrize("hold", [1, 50])
def test_unfolded_noises_are_white_and_add_up_to_the_folded_one(hold, vector_path):
    relays, length, cycles, conjugates = 2, 3, 4001, np.array([False, True])
    inverses = np.linalg.qr(noise(relays, length, length))[0]
    combiner = k.LinearCombiner(inverses, conjugates, shared_input=False)
    gains, sent, folded = (
        noise(2 * relays + 1, cycles // hold + 1),
        noise(cycles, length),
        noise(cycles, length, 1)[..., 0],
    )
    f, c = gains[:4, np.arange(cycles) // hold, None].reshape(2, relays, cycles, 1)

    own = folded.copy()
    heard = k.unfold_noise(combiner, sent, gains, hold, (1, 2, 13), own).reshape(relays, cycles, length)
    at_relays = heard - f * sent
    forwarded = at_relays @ inverses.conj()
    forwarded[1] = forwarded[1].conj()
    np.testing.assert_allclose(own + (c * forwarded).sum(0), np.sqrt(1 + (abs(c) ** 2).sum(0)) * folded, atol=2e-5)
    noises = np.hstack([own, *at_relays])
    noises = np.hstack([noises[:-16], noises[1:-15], noises[16:]]).view(np.float32)
    np.testing.assert_allclose(2 * noises.T @ noises / len(noises), np.eye(noises.shape[1]), atol=0.08)

    later = k.unfold_noise(combiner, sent[50:], gains[:, 50 // hold :], hold, (1, 2, 63), folded[50:].copy())
    np.testing.assert_array_equal(later, heard[:, 50:].reshape(relays, -1))
