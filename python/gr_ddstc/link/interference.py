"""Removes what a receiver adds or hears all the time: a DC offset and steady tones."""

import numpy as np
import scipy.fft

from .._kernels import remove_mean, shift_frequency
from ..arrays import Array, Samples

PROBE_SAMPLES = 1024
# A bin this far above the probe's mean is a tone. Noise gets there with probability exp(-30).
TONE_THRESHOLD = 30
MOST_TONES = 4
FIT_SAMPLES = 64
# Samples are scaled when their power is outside this range, so that float32 can square it twice.
SAFE_POWERS = (1e-12, 1e6)


class Cleaner:
    """Works on one run of samples at a time. `scale` is the factor by which it scaled the last."""

    def __init__(self) -> None:
        self.scale = 1.0
        self.tones_removed = 0

    def clean(self, samples: Samples, seek_tones: bool = True) -> Samples:
        """A copy without NaN, Inf, DC and tones."""
        centred, total = remove_mean(samples)
        self.scale = 1.0
        if not SAFE_POWERS[0] < total / len(samples) < SAFE_POWERS[1] and samples.view(np.float32).any():
            centred = remove_mean(self._rescaled(samples))[0]
        for _ in range(MOST_TONES if seek_tones else 0):
            if not _has_tone(centred):
                break
            centred = _without_strongest_tone(centred)
            self.tones_removed += 1
        return centred

    def _rescaled(self, samples: Samples) -> Samples:
        parts = np.nan_to_num(samples.view(np.float32), nan=0, posinf=0, neginf=0)
        sizes = np.abs(parts[parts != 0])
        if len(sizes):  # The median, so that a few wild samples do not drown the rest.
            self.scale = 1 / max(float(np.sort(sizes)[len(sizes) // 2]), 1e-30)
            parts[np.abs(parts) > min(1e5 / self.scale, 3e38)] = 0
        return (parts * np.float32(self.scale)).view(np.complex64)


def peak_place(heights: Array) -> float:
    """Where a circular sequence peaks, between -len / 2 and len / 2, from a parabola through its top."""
    size, top = len(heights), int(heights.argmax())
    left, middle, right = (float(heights[(top + step) % size]) for step in (-1, 0, 1))
    curvature = 2 * middle - left - right
    return (top + size // 2) % size - size // 2 + ((right - left) / (2 * curvature) if curvature > 0 else 0)


def _has_tone(samples: Samples) -> bool:
    """Probes both ends, because a strong burst may cover one."""
    ends = np.concatenate([samples[:PROBE_SAMPLES], samples[-PROBE_SAMPLES:]]).reshape(2, -1)
    squares = np.square(scipy.fft.fft(ends, overwrite_x=True).view(np.float32))
    powers = squares[:, ::2] + squares[:, 1::2]
    # What is left of the mean after its removal is no tone to chase.
    return bool((powers[:, 1:].max(1) * powers.shape[1] > TONE_THRESHOLD * powers.sum(1)).any())


def _without_strongest_tone(samples: Samples) -> Samples:
    """Quiet stretches weigh most in the fit. A burst would bias it, and the error would stand out beside it."""
    padded = scipy.fft.next_fast_len(2 * len(samples))
    frequency = peak_place(np.abs(scipy.fft.fft(samples, padded))) / padded
    for refines in (True, True, False):
        mixed = shift_frequency(samples, -frequency)
        stretches = mixed[: len(mixed) // FIT_SAMPLES * FIT_SAMPLES].reshape(-1, FIT_SAMPLES)
        means, variances = stretches.mean(1), stretches.var(1).astype(float)
        weights = 1 / (variances + 1e-4 * variances.mean() + 1e-30)
        weights /= weights.sum()
        tone = complex(weights @ means)
        if refines:
            times = FIT_SAMPLES * (np.arange(len(means)) - weights @ np.arange(len(means)))
            turning = float(weights @ (times * (means * tone.conjugate()).imag))
            frequency += turning / (2 * np.pi * abs(tone) ** 2 * float(weights @ times**2) + 1e-30)
    return remove_mean(shift_frequency(mixed - np.complex64(tone), frequency))[0]
