"""Removes what a receiver adds or hears all the time: a DC offset and steady tones."""

import numpy as np
import scipy.fft

from ..arrays import Array, Samples
from .ofdm import oscillator

PROBE_SAMPLES = 1024
# A bin this far above the probe's mean is a tone. Noise gets there with probability exp(-30).
TONE_THRESHOLD = 30
MOST_TONES = 4
# Samples are scaled when their power is outside this range, so that float32 can square it twice.
SAFE_POWERS = (1e-12, 1e6)


def cleaned(samples: Samples) -> tuple[Samples, float]:
    """A copy without NaN, Inf, DC and tones, and the factor by which it was scaled."""
    scale = 1.0
    if not SAFE_POWERS[0] < energy(samples) / len(samples) < SAFE_POWERS[1]:
        parts = np.nan_to_num(samples.view(np.float32), nan=0, posinf=0, neginf=0)
        sizes = np.abs(parts[parts != 0])
        if len(sizes):  # The median, so that a few wild samples do not drown the rest.
            scale = 1 / max(float(np.median(sizes)), 1e-30)
            parts[np.abs(parts) > min(1e5 / scale, 3e38)] = 0
        samples = (parts * np.float32(scale)).view(np.complex64)
    samples = samples - samples.mean()
    for _ in range(MOST_TONES):
        if not _has_tone(samples):
            break
        _subtract_strongest_tone(samples)
    return samples, scale


def energy(samples: Array) -> float:
    # Not np.vdot, whose BLAS would wake a thread on every core.
    parts = samples.reshape(-1).view(np.float32)
    return float(np.einsum("i,i", parts, parts))


def peak_place(heights: Array) -> float:
    """Where a circular sequence peaks, between -len / 2 and len / 2, from a parabola through its top."""
    size, top = len(heights), int(heights.argmax())
    left, middle, right = (float(heights[(top + step) % size]) for step in (-1, 0, 1))
    curvature = 2 * middle - left - right
    return (top + size // 2) % size - size // 2 + ((right - left) / (2 * curvature) if curvature > 0 else 0)


def _has_tone(samples: Samples) -> bool:
    """Probes both ends, because a strong burst may cover one."""
    ends = np.stack([samples[:PROBE_SAMPLES], samples[-PROBE_SAMPLES:]])
    spectra = scipy.fft.fft(ends)
    powers = spectra.real**2 + spectra.imag**2
    # What is left of the mean after its removal is no tone to chase.
    return bool((powers[:, 1:].max(1) > TONE_THRESHOLD * powers.mean(1)).any())


def _subtract_strongest_tone(samples: Samples) -> None:
    size, half = len(samples), len(samples) // 2
    padded = scipy.fft.next_fast_len(2 * size)
    frequency = peak_place(np.abs(scipy.fft.fft(samples, padded))) / padded
    # The phase from one half to the other refines that to the limit set by the noise.
    mixed = samples * oscillator(-frequency, size)
    frequency += float(np.angle(mixed[-half:].mean() * mixed[:half].mean().conjugate())) / (2 * np.pi * (size - half))
    tone = oscillator(frequency, size)
    samples -= tone * (samples * tone.conj()).mean()
    samples -= samples.mean()
