"""Energy, gain, and clipping at full scale."""

import math
from dataclasses import dataclass

import numpy as np

from ... import _kernels, validation
from ...arrays import Samples

# Just under full scale, as the largest 8-bit sample is.
CLIP_LEVEL = 0.99
SILENCE_DB = -200.0
# Below this a relay would send mostly its own noise, at full power.
LEAST_SNR = 0.5


@dataclass(frozen=True)
class Forwarded:
    """A burst to send, and whether it reached full scale on its way in or out."""

    samples: Samples
    clipped: bool


def checked_gain(gain: float | None) -> float | None:
    return None if gain is None else validation.real("gain", gain, 1e-9, 1e9)


def decibels(power: float) -> float:
    return max(10 * math.log10(power), SILENCE_DB) if power > 0 else SILENCE_DB


def energy(samples: Samples) -> float:
    return _kernels.measure_level(samples, np.inf).energy


def is_clipped(samples: Samples) -> bool:
    return _kernels.measure_level(samples, CLIP_LEVEL).clipped > 0


def exceeds_full_scale(samples: Samples) -> bool:
    return _kernels.measure_level(samples, 1 + 1e-6).clipped > 0


def limit(samples: Samples) -> bool:
    """Scales a burst that would reach full scale until it fits, in place. Returns whether it did."""
    if limited := is_clipped(samples):
        samples *= CLIP_LEVEL / np.abs(samples.view(np.float32)).max()
    return limited
