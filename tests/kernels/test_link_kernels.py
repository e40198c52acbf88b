"""The receive chain's kernels beside their plain NumPy forms, on every vector path."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal
from support.oracle import complex_normal

from gr_ddstc import _kernels

pytestmark = pytest.mark.usefixtures("vector_path")


def normal(*shape, seed=0):
    return complex_normal(np.random.default_rng(seed), *shape).astype(np.complex64)


def shifted(samples, frequency):
    return samples * np.exp(2j * np.pi * frequency * np.arange(len(samples)))


@pytest.mark.parametrize("size", [0, 1, 33, 575, 576, 1001])
def test_passes_over_samples(size):
    x = (normal(2 * size) * np.linspace(0.1, 3, 2 * size, dtype=np.float32) + 0.5)[::2]
    assert_allclose(_kernels.shift_frequency(x, 0.123, 2), 2 * shifted(x, 0.123), atol=1e-5)
    segments = x[: size // 32 * 32].reshape(-1, 32)
    means, powers = _kernels.measure_segments(x, 32)
    assert_allclose(means, segments.mean(1), atol=1e-5)
    assert_allclose(powers, np.mean(np.abs(segments) ** 2, 1), rtol=1e-5)
    dc = np.average(means, weights=1 / np.mean(np.abs(segments - means.mean()) ** 2, 1)) if size > 32 else 0
    centred, _, peak = _kernels.remove_dc(x)
    assert_allclose(centred, x - dc, atol=1e-4)
    assert peak == np.abs([x.real, x.imag]).max(initial=0)

    signs = np.array([[1, -1, 1, 1, -1, -1, 1, -1], [1, 1, -1, 1, -1, 1, -1, -1]], np.float32)
    hops = x[: size // 16 * 16].reshape(-1, 16)
    early, late = hops[:-4], hops[4:]
    votes = 2 * (late * early.conj()).sum(1) / (np.abs(early) ** 2 + np.abs(late) ** 2).sum(1)
    scores = [
        [abs(votes[at : at + 32] @ np.repeat(row, 4) / 32) ** 2 for at in range(len(votes) - 31)] for row in signs
    ]
    assert_allclose(_kernels.schmidl_cox_metric(x, 64, 16, signs), scores, atol=1e-6)


def test_only_the_highest_peak_within_reach_counts_unless_a_rival_is_far_higher():
    scores = np.zeros((2, 100), np.float32)
    scores[0, [10, 13, 30, 31, 50, 70, 90]] = [0.5, 0.6, 0.4, 0.4, 0.05, 0.3, 0.3]
    scores[1, [66, 86]] = [0.7, 0.5]
    assert _kernels.pick_peaks(scores, 0, 100, 5, 0.1, 2) == [13, 30, 90]
    assert _kernels.pick_peaks(scores, 14, 90, 5, 0.1, 2) == [30]


@pytest.mark.parametrize(("size", "symbols"), [(64, 1), (64, 37), (128, 16), (1024, 3)])
def test_modulation_and_demodulation(size, symbols):
    bins, values = np.array([size - 3, 1, 20, 7], np.uint32), normal(4, symbols)
    grid = np.zeros((symbols, size), complex)
    grid[:, bins] = values.T
    bodies = np.fft.ifft(grid, norm="forward")
    samples = np.zeros(symbols * (size + 5), np.complex64)
    _kernels.modulate(values, size, 5, bins, samples)
    assert_allclose(samples, np.hstack([bodies[:, -5:], bodies]).ravel(), atol=1e-5)
    heard = np.concatenate([np.ones(9), shifted(samples[5:], 0.03)])
    assert_allclose(_kernels.demodulate(heard, 9, 0.03, size, 5, symbols, bins) / size, values, atol=1e-5)
    factors, scaled = normal(symbols, seed=1), values.copy()
    _kernels.scale_columns(scaled, factors)
    assert_allclose(scaled, values * factors, atol=1e-5)


@pytest.mark.parametrize("size", [1, 768, 13_000])
def test_the_filter_is_a_convolution(size):
    x, taps = normal(size), normal(128, seed=1)
    taps = np.concatenate([taps[::-1].conj(), [1], taps]) / 16
    response = np.fft.fft(np.roll(np.pad(taps, (0, 767)), -128)).real
    assert_allclose(_kernels.filter_samples(x, response), np.convolve(x, taps)[128:-128], atol=1e-4)


def test_the_noise_psd_is_the_periodogram_of_the_quiet_probes():
    x = normal(16 * 256) + shifted(np.full(16 * 256, 2), 40 / 256)
    x[: 6 * 256] += 3 * normal(6 * 256, seed=1)
    quiet = signal.welch(x[6 * 256 :], nperseg=256, noverlap=0, detrend=False, return_onesided=False)[1]
    estimator = _kernels.NoisePsdEstimator(256, 2)
    peak, floor, probes = estimator.observe(x, 100.0)
    assert (peak, floor, probes) == (pytest.approx(100 * quiet.max(), rel=1e-4), pytest.approx(100, rel=0.1), 10)
    assert_allclose(estimator.spectrum()[39:42], 100 * quiet[39:42], rtol=1e-4)
    assert estimator.observe(4 * normal(4096), 100.0)[0] == peak
    assert estimator.observe(4 * normal(4096), 100.0)[1] == pytest.approx(1600, rel=0.1)


@pytest.mark.parametrize(("size", "senders", "symbols"), [(64, 3, 4), (128, 16, 16)])
def test_correlation_with_the_training(size, senders, symbols):
    signs, prefix, offset = np.array([1, -1, -1, 1, 1], np.float32), 7, 0.002
    spectra, cover_codes = normal(senders, size), normal(senders, symbols, seed=1).real
    x = normal(10 + 5 * size + symbols * (size + prefix), seed=2)
    training = _kernels.Training(spectra, signs, cover_codes, prefix)

    def powers(offset, weight, whiten=False):
        heard = shifted(x[10:], -offset)
        windows = heard[5 * size :].reshape(symbols, -1)[:, 3 : 3 + size]
        spectra_heard = np.fft.fft(np.roll(windows, -4, 1), norm="ortho")
        folded = np.fft.fft(signs @ heard[: 5 * size].reshape(5, -1) / 5, norm="ortho")
        combined = (cover_codes @ spectra_heard + weight * folded) / (
            np.linalg.norm(spectra_heard, axis=0) if whiten else 1
        )
        return np.abs(np.fft.ifft(combined * spectra.conj(), norm="ortho")) ** 2 / symbols

    for weight, whiten in ((0, True), (2, False)):
        found = training.delay_powers(x, 10, offset, weight, whiten=whiten)
        assert_allclose(found, powers(offset, weight, whiten), atol=1e-3)
    matches = training.match(x, 10, offset, 2, 9, 5)
    assert [match.subcarriers for match in matches] == list(range(-9, 10))
    for energy, whole, delay in matches:
        profile = powers(offset + whole / size, 2).sum(0)
        clusters = (np.arange(size)[:, None] + np.arange(5)) % size
        best = clusters[profile[clusters].sum(1).argmax()]
        assert (energy, delay) == (pytest.approx(profile[best].sum(), rel=1e-3), best[profile[best].argmax()])


def test_the_autocorrelation_gives_phase_signal_and_noise_despite_blanking():
    signs = np.array([1, -1, -1, 1, 1, -1, 1, 1, 1], np.float32)
    training = _kernels.Training(normal(1, 1024), signs, np.ones((1, 4)), 4)
    x = shifted(np.resize(np.outer(signs, 2 * np.exp(9j * normal(1024).real)), 14_000), 0.3 / 1024) + normal(14_000)
    x[2000:4500] = 0
    found = training.autocorrelate(x, 0)
    assert (found.phase, found.signal, found.noise) == pytest.approx((0.3, 4, 1), rel=0.06)


def test_the_pilots_periodogram():
    heard, sent = normal(4, 70) * np.arange(1, 5)[:, None], normal(5, 4, 70, seed=1)
    even = heard / np.linalg.norm(heard, axis=1, keepdims=True)
    heights = np.sum(np.abs(np.fft.fft(even * sent.conj(), 256)) ** 2, (0, 1)) / (4 * 70)
    assert_allclose(_kernels.pilot_periodogram(heard, sent, 256, 32), heights[np.arange(-32, 33)], rtol=1e-4)


def test_rows_are_shifted_each_by_its_own_frequency():
    rows, frequencies = normal(5, 1001), np.array([0, 1e-5, -0.003, 0.2, 7.5])
    expected = [shifted(row, rate) for row, rate in zip(rows, frequencies, strict=True)]
    _kernels.shift_rows(rows, frequencies)
    assert_allclose(rows, expected, atol=1e-5)


@pytest.mark.parametrize("senders", [1, 3])
def test_a_pilots_frequency_is_the_least_squares_fit(senders):
    sent = normal(200, senders).astype(complex)
    heard = (shifted(sent @ normal(senders, seed=1), 4e-4) + 0.05 * normal(200, seed=2)).astype(np.complex64)

    def left(frequency):
        return np.linalg.lstsq(sent, shifted(heard, -frequency), rcond=None)[1][0]

    frequency, weight, errors = _kernels.fit_frequency(heard, np.linalg.qr(sent)[0].T, 4)
    assert errors == pytest.approx(left(frequency), rel=1e-6) and frequency == pytest.approx(4e-4, abs=3e-5)
    assert [left(frequency + step) - errors for step in (-1e-5, 1e-5)] == pytest.approx([weight * 1e-10] * 2, rel=0.02)


@pytest.mark.parametrize("cycle", [1, 3, 8])
def test_scrambling_rotates_the_cycles_and_the_cells(cycle):
    frames, quarters = normal(10, 24), np.random.default_rng(0).integers(0, 256, (10, 24), np.uint8)
    moved = np.array([np.roll(row.reshape(-1, cycle), d, axis=1).ravel() for d, row in enumerate(frames)])
    cells, loudest = _kernels.scramble(frames, quarters, cycle, 2)
    assert_allclose(cells, 2 * moved * 1j ** (quarters % 4), atol=1e-5)
    assert loudest == pytest.approx((np.abs(cells) ** 2).reshape(10, -1, cycle).mean((0, 2)).max(), rel=1e-5)
    assert_allclose(_kernels.unscramble(np.hstack([normal(10, 5), cells]), quarters, cycle, 0.5), frames.ravel())


def test_the_powers_of_windows_leave_silence_and_the_start_out_of_the_median():
    x = np.repeat(np.array([9, 9, 0, 0, 1, 1, 2, 2, 3, 3, 1], np.complex64), 16)
    found = _kernels.window_powers(x, 16, 2, 32)
    assert (found.median, found.highest) == (4, 81)


def test_the_spectral_floor_ignores_a_tone():
    assert _kernels.spectral_floor(3 * normal(5000) + shifted(np.full(5000, 30), 0.1), 256) == pytest.approx(9, rel=0.1)


@pytest.mark.parametrize("size", [0, 63, 64, 1001])
def test_the_level_is_energy_peak_and_clipped_samples(size):
    x = normal(size)
    level = _kernels.measure_level(x, 1.0)
    assert level.energy == pytest.approx(np.sum(np.abs(x) ** 2), rel=1e-5)
    assert level.peak_power == pytest.approx(np.max(np.abs(x) ** 2, initial=0), rel=1e-5)
    assert level.clipped == np.sum(np.maximum(np.abs(x.real), np.abs(x.imag)) >= 1)
