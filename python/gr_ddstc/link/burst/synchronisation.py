"""Stage 3, time: matches a detected burst with the senders' training, confirms it, and places the FFT windows."""

import math
import operator
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from ... import _kernels
from ...arrays import Array, Samples
from .levels import LEAST_SNR
from .ofdm import BurstFormat

# The carrier offsets searched first, on each side, in cycles per sample: 70 kHz at 1 MS/s.
MOST_OFFSET = 4.5 / 64
# The preamble has less noise than a training symbol, but the senders' are not orthogonal. It counts as this many.
PREAMBLE_WEIGHT = 2
# The chance that anything but a burst of this slot passes for one, at one timing and one carrier offset.
FALSE_MATCH = 1e-9
# Long transforms would otherwise confirm on a slight correlation.
LEAST_MATCH_OVER_CHANCE = 0.1
# A wrong carrier, or swapped I and Q, fits up to a third of the preamble's power by chance.
POOR_SHARE, LEAST_SNR_TO_JUDGE = 0.6, 0.3
# An echo counts when it has this share of the strongest one's power, and stands this far above the noise.
ECHO_SHARE, ECHO_OVER_NOISE = 0.06, 4


class Match(NamedTuple):
    """Where the training fits: its energy there, the preamble's first sample, and the offset in cycles per sample."""

    energy: float
    start: int
    carrier_offset: float


@dataclass(frozen=True)
class Timing:
    """Indices count from the start of the samples that were given.

    Attributes:
        start: The preamble's first sample, by the strongest path.
        first_window: The first FFT window, placed so that all paths fall within the prefix.
        carrier_offset: In cycles per sample, good to a few hundredths of a subcarrier.
        powers: The received power of each sender.
        noise: The power of the noise over the same band.
    """

    start: int
    first_window: int
    carrier_offset: float
    powers: Array
    noise: float

    @property
    def snr(self) -> float:
        return float(sum(self.powers.tolist()) + 1e-60) / (self.noise + 1e-50)


def chance_share(unknowns: float, dimensions: float) -> float:
    """The share of noise in `dimensions` that a fit of `unknowns` explains with probability FALSE_MATCH."""
    return float(betaincinv(unknowns, dimensions - unknowns, 1 - FALSE_MATCH)) if unknowns < dimensions else 1.0


class Synchroniser:
    def __init__(self, slot: BurstFormat) -> None:
        self._layout = layout = slot.layout
        size, senders = layout.fft_size, len(slot.training)
        spectra = np.zeros((senders, size), np.complex64)
        spectra[:, slot.used_bins] = slot.training
        self._training = _kernels.Training(spectra, slot.signs, slot.cover_codes, layout.prefix)
        self._senders = senders
        self._most_whole = int(MOST_OFFSET * size)

        # Noise spreads evenly over all delays, and a burst gathers in a cluster of them.
        self._cluster = layout.prefix // 2 + 1
        self._near = np.arange(-self._cluster - 1, self._cluster + 2)
        self._delays = np.arange(-layout.prefix, layout.prefix + 1)
        dimensions = layout.training_symbols * layout.used_carriers
        unknowns = senders * self._cluster * layout.used_carriers / size
        least_share = max(chance_share(unknowns, dimensions), unknowns / dimensions + LEAST_MATCH_OVER_CHANCE)
        # Whitened, the training symbols have the energy 1 on each subcarrier.
        self._least_energy = least_share * layout.used_carriers

    def matches(self, samples: Samples, rough_start: int, whole_band: bool = False) -> list[Match]:
        """The best fit within half a block of `rough_start`, for each whole number of subcarriers of offset."""
        size = self._layout.fft_size
        phase = self._training.autocorrelate(samples, rough_start).phase
        most = size // 2 if whole_band else self._most_whole
        found = self._training.match(samples, rough_start, phase / size, PREAMBLE_WEIGHT, most, self._cluster)
        return [
            Match(
                energy, rough_start + (delay + size // 2) % size - size // 2, math.remainder((phase + whole) / size, 1)
            )
            for energy, whole, delay in found
        ]

    def is_poor(self, samples: Samples, match: Match, rough_start: int) -> bool:
        """Whether the match explains only a small part of a preamble that stands out of the noise."""
        symbols = self._layout.training_symbols
        power = match.energy * symbols / (self._layout.fft_size * (symbols + PREAMBLE_WEIGHT) ** 2)
        # A wrong match may be half a block off, where the preamble's changes of sign hide its repetition.
        preambles = (self._training.autocorrelate(samples, start) for start in (match.start, rough_start))
        preamble = max(preambles, key=lambda each: each.signal)
        repeated, stray = preamble.signal, preamble.noise
        noise = stray * self._cluster * self._senders / (self._layout.fft_size * symbols)
        return bool(repeated > LEAST_SNR_TO_JUDGE * stray and power - noise < POOR_SHARE * repeated)

    def repeats(self, samples: Samples, match: Match) -> bool:
        """Whether a preamble stands out of the noise there, as far as a relay would need."""
        preamble = self._training.autocorrelate(samples, match.start)
        return bool(preamble.signal > LEAST_SNR * preamble.noise)

    def stray_power(self, samples: Samples, rough_start: int) -> float:
        """What does not repeat in the preamble: noise and interference."""
        return self._training.autocorrelate(samples, rough_start).noise

    def confirms(self, samples: Samples, match: Match) -> bool:
        """Whether the training symbols, which detection did not look at, fit better than chance allows."""
        powers = self._training.delay_powers(samples, match.start, match.carrier_offset, whiten=True)
        totals = [0.0, *accumulate(powers.sum(0).take(self._delays).tolist())]
        return bool(max(map(operator.sub, totals[self._cluster :], totals)) > self._least_energy)

    def time(self, samples: Samples, match: Match, damaged_power: float | None = None) -> Timing:
        """If some of the training was blanked, `damaged_power` is the power of the rest of the burst."""
        layout, size = self._layout, self._layout.fft_size
        phase, _, noise = self._training.autocorrelate(samples, match.start)
        offset = match.carrier_offset + ((phase - match.carrier_offset * size + 0.5) % 1 - 0.5) / size
        weight = 0 if damaged_power is None else PREAMBLE_WEIGHT
        by_sender = self._training.delay_powers(samples, match.start, offset, weight)
        middle = self._middle_of_echoes(by_sender.sum(0))

        in_band = noise * layout.used_carriers / size
        gathered = by_sender.take(self._near + middle, axis=1).sum(1, float)
        powers = np.maximum(gathered - in_band * len(self._near), 0) / (layout.training_symbols * size)
        if damaged_power is not None:
            powers *= max(damaged_power - noise, 0) / (powers.sum() + 1e-60)
        first_window = match.start + middle + layout.preamble_samples + layout.prefix // 2
        return Timing(match.start, first_window, offset, powers, in_band)

    def _middle_of_echoes(self, profile: Array) -> int:
        """Halfway between the first path and the last, as a delay after the strongest."""
        ordered = sorted(profile.tolist())
        floor, top = ordered[len(ordered) // 2], ordered[-1]
        echoes = self._delays[profile.take(self._delays) >= max(ECHO_SHARE * top, ECHO_OVER_NOISE * floor)].tolist()
        return int(echoes[0] + echoes[-1] + 1) // 2 if echoes else 0
