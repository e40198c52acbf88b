"""Finds preambles by the likeness of neighbouring blocks.

That likeness adds up over relays and echoes by energy, so detection has the code's diversity, and a
carrier offset only turns its phase.
"""

import numpy as np

from .. import _kernels
from ..arrays import Array, Samples
from .ofdm import RELAY_SIGNS, SOURCE_SIGNS, Slot

HOPS_PER_BLOCK = 4
# Noise passes with probability exp(-FALSE_ALARM_EXPONENT) at each hop. For 64 subcarriers a preamble
# passes from an SNR of about -6 dB.
FALSE_ALARM_EXPONENT = 20


class Detector:
    def __init__(self, slot: Slot) -> None:
        layout = slot.layout
        self._lag = layout.fft_size
        self.hop = layout.fft_size // HOPS_PER_BLOCK
        other_signs = RELAY_SIGNS if slot.signs is SOURCE_SIGNS else SOURCE_SIGNS
        self._patterns = np.array([signs[1:] * signs[:-1] for signs in (slot.signs, other_signs)])
        # With long blocks, the prefixes of the data, and not the noise, would set the false alarms.
        self._threshold = max(FALSE_ALARM_EXPONENT / (self._patterns.shape[1] * self._lag), 0.1**2)
        # A preamble that is partly in view also scores, so only the highest peak within this many hops counts.
        self.reach = layout.preamble_samples // self.hop

    def find(self, samples: Samples, first_hop: int, end_hop: int) -> list[tuple[int, float]]:
        """The start, to within a few hops, and the carrier offset in turns a sample, of each preamble.

        The offset is known only up to whole subcarriers.
        """
        scores, strengths = _kernels.match_patterns(samples, self._lag, self.hop, self._patterns, self._threshold)
        found = []
        for hop in (first_hop + np.flatnonzero(strengths[0, first_hop:end_hop] > 0)).tolist():
            if self._is_highest(strengths, hop):
                found.append((hop * self.hop, float(np.angle(scores[hop])) / (2 * np.pi * self._lag)))
        return found

    def _is_highest(self, strengths: Array, hop: int) -> bool:
        own, other = np.abs(strengths[:, max(0, hop - self.reach) : hop + self.reach + 1])
        return bool(own.argmax() == min(hop, self.reach) and own.max() > other.max())
