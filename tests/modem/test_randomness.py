"""The noise and the fading against their distributions."""

import dataclasses
import itertools

import numpy as np
import pytest
from scipy import special, stats
from support import oracle

import gr_ddstc as dd
from gr_ddstc import _kernels
from gr_ddstc.modem.channels import RelayNetwork
from gr_ddstc.modem.fading import Fading, Stream
from gr_ddstc.modem.options import ChannelOptions


def channel_noise(seed, stream, first_row, rows):
    return _kernels.gaussian(seed, stream, first_row, rows, 8)


def white_noise(seed, stream, first_row, rows):
    return _kernels.white_noise(seed, stream, 8 * first_row, 8 * rows)


@pytest.fixture(params=[channel_noise, white_noise])
def normals(request):
    def draw(seed=0, stream=0, first_row=0, rows=1 << 16):
        return request.param(seed, stream, first_row, rows).view(np.float32) * np.float32(np.sqrt(2))

    return draw


def test_the_generator_gives_the_published_threefry_answer(vector_path):
    """Random123's known answer for Threefry-4x32-13 with a zero key and counter, through Box and Muller's method."""
    uniforms = np.array([[0x531C7E4F, 0x39491EE5], [0x2C855A92, 0x3D6ABF9A]]) / 2**32
    expected = np.sqrt(-np.log(uniforms[:, 0])) * np.exp(2j * np.pi * uniforms[:, 1])
    np.testing.assert_allclose(_kernels.gaussian(0, 0, 0, 1, 2)[0], expected, atol=1e-6)


def test_noise_is_normal(normals, vector_path):
    values = normals().ravel().astype(float)
    assert stats.kstest(values, "norm").pvalue > 0.01
    assert stats.normaltest(values).pvalue > 0.01
    assert abs(values.var() - 1) < 4 * np.sqrt(2 / len(values))


def test_noise_is_independent_along_a_stream_and_between_streams_and_seeds(normals):
    values = normals().ravel().astype(float)
    others = [
        normals(seed=1),
        normals(stream=1),
        normals(seed=2**32),
        normals(first_row=2**32),
        normals(first_row=2**39),
    ]
    for other in [*(np.roll(values, lag) for lag in [*range(1, 70), 2048]), *(x.ravel() for x in others)]:
        assert abs(np.mean(values * other)) < 4.5 / np.sqrt(len(values))
        assert abs(np.mean((values**2 - 1) * (other**2 - 1))) < 9 / np.sqrt(len(values))
    for lag in (1, 2, 4, 16):
        cells = np.histogram2d(special.ndtr(values[:-lag:32]), special.ndtr(values[lag::32]), 16)[0]
        assert stats.chisquare(cells.ravel()).pvalue > 0.001


@pytest.mark.parametrize(
    "normals",
    [pytest.param(channel_noise, marks=pytest.mark.long), pytest.param(white_noise, marks=pytest.mark.slow)],
    indirect=True,
)
def test_tail_counts_out_to_five_and_a_half_sigma(normals):
    limits, chunks = np.array([3, 4, 4.5, 5, 5.5]), 2048
    counts = np.zeros(len(limits), int)
    for chunk in range(chunks):
        sizes = np.abs(normals(first_row=chunk << 16))
        counts += (sizes[sizes > 3][:, None] > limits).sum(0)
    expected = chunks * (1 << 20) * 2 * stats.norm.sf(limits)
    assert expected[-1] > 80
    assert np.all(np.abs(counts - expected) < 3.5 * np.sqrt(expected)), (counts, expected)


@pytest.mark.parametrize("doppler", [0, 0.01])
@pytest.mark.parametrize("k", [0, 5])
def test_fading_is_rician_with_mean_power_one(k, doppler):
    gains = Fading(4, k, doppler, seed=1).gains(0, 2, 0, 80_000)[:: 4 if doppler else 1]
    scale = np.sqrt(0.5 / (1 + k))
    assert stats.kstest(np.abs(gains).ravel(), stats.rice(np.sqrt(2 * k), scale=scale).cdf).pvalue > 0.01
    assert abs(np.mean(gains[:, 0] * gains[:, 1].conj())) < 0.03
    assert abs(np.mean(gains[1:] * gains[:-1].conj())) < 0.03


@pytest.mark.parametrize("k", [0, 2])
def test_moving_fading_has_clarkes_autocorrelation(k):
    gains = Fading(100, k, 0.01, seed=2).gains(0, 4, 0, 400_000).reshape(-1, 100, 4)
    measured = np.mean(gains * gains[:, :1].conj(), axis=(0, 2))
    np.testing.assert_allclose(measured, (k + special.j0(2 * np.pi * 0.01 * np.arange(100))) / (k + 1), atol=0.03)


@pytest.mark.parametrize("doppler", [0, 1e-6, 4e-4, 0.003, 0.03, 0.499])
@pytest.mark.parametrize(("hold", "elapsed"), [(1, 0), (7, 3), (100, 99), (2**62, 2**33 - 50)])
def test_the_sums_of_sinusoids_are_exact(doppler, hold, elapsed, vector_path):
    generator, cycles = np.random.default_rng(0), 600
    block, time = np.divmod(elapsed + np.arange(cycles), hold)
    amplitudes = oracle.complex_normal(generator, block[-1] + 1, 3, 17) / 17**0.5
    steps = np.rint(generator.uniform(-doppler, doppler, amplitudes.shape) * 2**32).astype(np.int64)
    turns = (steps[block] * (time % 2**32)[:, None, None]) % 2**32 / 2**32
    expected = np.sum(amplitudes[block] * np.exp(2j * np.pi * turns), axis=2).T
    gains = _kernels.sum_sinusoids(amplitudes, steps.astype(np.uint32), hold, elapsed, cycles)
    np.testing.assert_allclose(gains, expected, atol=2e-6)


@pytest.mark.parametrize("antennas", [1, 2])
@pytest.mark.parametrize(
    "options", [{}, {"doppler": 4e-4}, {"doppler": 0.02, "rician_k": 1}, {"doppler": 0.001, "coherence_cycles": 0}]
)
def test_the_network_is_the_papers_and_the_same_in_any_chunks(options, antennas, vector_path):
    code, gains_db, active = dd.clifford_code(3), np.array([0, -6, 3]), [True, True, False]
    links = ChannelOptions(
        coherence_cycles=37, power_split=0.3, first_hop_gains_db=gains_db, active=active, antennas=antennas
    )
    network = RelayNetwork(code, 20, dataclasses.replace(links, **options), 4)
    sent, outs = oracle.complex_normal(np.random.default_rng(0), 500, 4), [None] * antennas
    cuts = itertools.pairwise([0, 1, 16, 36, 37, 53, 201, 500])
    chunks = np.hstack([network.process([sent[first:end]], first, outs) for first, end in cuts])
    np.testing.assert_array_equal(chunks, network.process([sent], 0, outs))

    rows = np.arange(500) // network.fading.timing(0).hold
    f = network.fading.gains(Stream.FIRST_HOP, 3, 0, 500)[rows] * np.sqrt(60) * 10 ** (gains_db / 20)
    amplification = np.sqrt(140 / 3 / (60 * 10 ** (gains_db / 10) + 1))
    g = network.fading.gains(Stream.SECOND_HOP, 3 * antennas, 0, 500)[rows] * np.tile(amplification, antennas)
    for n, heard in enumerate(network.process([sent], 0, outs, noisy=False)):
        expected = sum(g[:, [3 * n + j]] * oracle.relay(code, j, f[:, [j]] * sent) for j in range(2))
        np.testing.assert_allclose(heard, expected.ravel(), atol=1e-4)
        noise = (chunks[n] - heard).reshape(500, 4)
        variances = 1 + np.sum(np.abs(g[:, 3 * n : 3 * n + 2]) ** 2, axis=1, keepdims=True)
        assert np.mean(np.abs(noise) ** 2 / variances) == pytest.approx(1, abs=0.08)


def test_the_doppler_shifts_are_those_of_evenly_spaced_arrivals():
    bearings = np.append(oracle.complex_normal(np.random.default_rng(0), 50), [-1, 0, -1 - 1e-9j]).astype(np.complex64)
    angles = np.pi * (np.arange(16) + 0.5 + np.angle(bearings.astype(complex))[:, None] / (2 * np.pi)) / 16
    steps = _kernels.clarke_steps(bearings, 16, 1e8).view(np.int32)
    np.testing.assert_allclose(steps[:50], 1e8 * np.cos(angles[:50]), atol=0.51)
    assert np.abs(steps[50:] - 1e8 * np.cos(angles[50:])).max() < 1e8 * np.pi / 32  # Any turn will do, but no NaN.


def test_a_fading_block_is_the_same_alone_and_among_others():
    fading = Fading(1000, 0, 4e-4, seed=3)
    alone = np.concatenate([fading.gains(0, 1, first, 1000) for first in range(0, 20_000, 1000)])
    np.testing.assert_array_equal(alone, fading.gains(0, 1, 0, 20_000))
