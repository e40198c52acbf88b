"""A virtual radio: its clock, its oscillator, and the faults of its transmitter and receiver.

True time is counted in nominal samples. A radio's sample n falls at the true time n / clock_ratio.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..arrays import Array, Samples
from .interferers import Interferer
from .noise import Noise

# The smoothness of Rapp's amplifier model. Solid-state amplifiers have 2 to 3.
RAPP_SMOOTHNESS = 2


def phasors(angles: Array) -> Samples:
    """exp(j angles) in single precision, for which NumPy's sine and cosine are vectorised."""
    angles = angles.astype(np.float32, copy=False)
    result = np.empty(angles.shape, np.complex64)
    result.real, result.imag = np.cos(angles), np.sin(angles)
    return result


@dataclass(frozen=True)
class Oscillator:
    r"""One oscillator serves a node's receiver and its transmitter. Frequencies are in cycles per sample.

    Beside its steady `carrier`, its phase takes a step for each sample n:

    .. math:: \phi_n - \phi_{n-1} = 2 \pi\, \mathrm{drift}\, n + w_n, \quad w_n \sim N(0, 2 \pi\, \mathrm{linewidth})
    """

    carrier: float
    drift: float
    linewidth: float
    noise: Noise

    @property
    def has_moving_phase(self) -> bool:
        return bool(self.drift or self.linewidth)

    def phases(self, first: int, count: int, before: float = 0.0) -> Array:
        """From sample `first` on, in radians, without the steady carrier."""
        steps = np.zeros(count + 1)
        steps[0] = before
        if self.drift:
            steps[1:] = 2 * np.pi * self.drift * np.arange(first, first + count, dtype=float)
        if self.linewidth:
            halves = self.noise.run(first // 2, count // 2 + 1).view(np.float32)  # each of variance 1/2
            steps[1:] += np.float32(math.sqrt(4 * np.pi * self.linewidth)) * halves[first % 2 :][:count]
        return np.cumsum(steps)[1:]


def rotated(samples: Samples, phases: Array) -> Samples:
    # With `*`, NumPy swaps the factors of a large product to reuse a temporary, and rounds differently.
    return np.multiply(samples, phasors(phases - 2 * np.pi * np.rint(phases / (2 * np.pi))))


@dataclass(frozen=True)
class VirtualRadio:
    """Amplitudes are shares of full scale.

    Attributes:
        clock_ratio: Its sample rate over the nominal one.
        start_time: What its clock reads at sample 0.
        image: The share of the conjugate that IQ imbalance adds.
        leakage: The carrier that the transmitter adds.
        saturation: The amplifier's largest output, or None for a linear one.
        bits: Of its converters, or None.
        tone: The amplitude of a steady tone at the receiver, and its frequency in cycles per sample.
        overflows: The (first, end) of each run of samples that the receiver loses.
    """

    oscillator: Oscillator
    clock_ratio: float
    start_time: Fraction
    image: complex
    leakage: complex
    saturation: float | None
    bits: int | None
    dc_offset: float
    tone: tuple[complex, float] | None
    interferers: tuple[Interferer, ...]
    noise: Noise
    overflows: tuple[tuple[int, int], ...]

    def transmit(self, burst: Samples, start: float) -> Samples:
        """What the antenna sends, up to the last sample that is not zero. The paths add the steady carrier."""
        sent = burst[: len(burst) - int((burst[::-1] != 0).argmax())].copy()
        self.convert(sent)
        sent = self.imbalanced(sent)
        if self.leakage:
            sent += np.complex64(self.leakage)
        if self.oscillator.has_moving_phase:
            sent = rotated(sent, self.oscillator.phases(round(start), len(sent)))
        if self.saturation is not None:
            loads = (sent.real**2 + sent.imag**2) / np.float32(self.saturation**2)
            sent *= (1 + loads**RAPP_SMOOTHNESS) ** np.float32(-0.5 / RAPP_SMOOTHNESS)
        return sent

    def imbalanced(self, samples: Samples) -> Samples:
        return samples + np.multiply(np.complex64(self.image), samples.conj()) if self.image else samples

    def convert(self, samples: Samples) -> bool:
        """In place: I and Q clip apart at full scale, and round to the converter's steps. Returns whether any clips."""
        parts, highest = samples.view(np.float32), 1.0
        if self.bits:
            steps = np.float32(2 ** (self.bits - 1))
            np.multiply(np.rint(parts * steps), 1 / steps, out=parts, casting="same_kind")
            highest -= 1 / float(steps)
        if clips := bool(len(parts) and not (parts.min() >= -1 and parts.max() <= highest)):
            np.clip(parts, -1, highest, out=parts)
        return clips
