"""Subtracts a steady tone, which unlike a notch costs no subcarrier."""

from typing import NamedTuple

import numpy as np
import scipy.fft

from ..._kernels import measure_segments, shift_frequency
from ...arrays import Samples

SEGMENT = 32


class Tone(NamedTuple):
    """`frequency` is in cycles per sample."""

    frequency: float
    power: float


def subtract_tone(samples: Samples, frequency: float, tolerance: float) -> Tone:
    """Fits the strongest tone within `tolerance` of `frequency`, and takes it out in place.

    Quiet segments weigh most in the fit. A burst would bias it, and the error would stand out beside it.
    """
    means, powers = measure_segments(shift_frequency(samples, -frequency), SEGMENT)
    variances = np.maximum(powers - np.abs(means) ** 2, 1e-6 * powers).astype(float)
    spread = variances.mean() + 1e-30
    # The search evens the weights out, since two quiet ends alone cannot count the cycles between them.
    size = scipy.fft.next_fast_len(4 * len(means))
    steps = scipy.fft.fftfreq(size)
    heights = np.abs(scipy.fft.fft(means / (variances / spread + 0.3), size))
    step = float(steps[np.argmax(heights * (np.abs(steps) <= tolerance * SEGMENT))])

    weights = 1 / (variances + 1e-4 * spread)
    weights /= weights.sum()
    times = np.arange(len(means)) - np.sum(weights * np.arange(len(means)))
    for refines in (True, True, False):
        weighted = weights * shift_frequency(means, -step)
        amplitude = complex(weighted.sum())
        if refines:  # Newton's step towards the top of the weighted periodogram.
            slope = (complex(np.sum(times * weighted)) * amplitude.conjugate()).imag
            curvature = 2 * np.pi * abs(amplitude) ** 2 * float(np.sum(weights * times**2)) + 1e-60
            step += min(max(slope / curvature, -1 / size), 1 / size)
    # A segment's mean has the phase of its middle, and a little less than the tone's size.
    amplitude *= np.exp(-1j * np.pi * step * (1 - 1 / SEGMENT)) / np.sinc(step)
    frequency += step / SEGMENT
    samples -= shift_frequency(np.full(len(samples), amplitude, np.complex64), frequency)
    return Tone((frequency + 0.5) % 1 - 0.5, abs(amplitude) ** 2)
