"""Stage 2, detect: finds preambles by their delayed autocorrelation, as Schmidl and Cox do.

It adds up over relays and echoes by energy, so detection has the code's diversity, and a
carrier offset only changes its phase.
"""

import numpy as np

from ... import _kernels
from ...arrays import Samples
from .ofdm import BurstFormat

HOPS_PER_BLOCK = 4
# Noise passes with probability exp(-FALSE_ALARM_EXPONENT) at each hop. For 64 subcarriers a preamble
# passes from an SNR of about -5 dB.
FALSE_ALARM_EXPONENT = 16
# With long blocks, the prefixes of the data, and not the noise, would set the false alarms.
LEAST_SCORE = 0.1**2
# A whole preamble of the other slot scores under half as much for this slot as for its own. What a pulse leaves
# of one can score the same for both, and the next stage tells them apart.
OTHER_SLOT_MARGIN = 1.7


class Detector:
    """`is_stirred` tells whether the last search met anything like a preamble, of any slot or format."""

    def __init__(self, slot: BurstFormat) -> None:
        layout = slot.layout
        self._lag = layout.fft_size
        self.hop = layout.fft_size // HOPS_PER_BLOCK
        self._patterns = np.array([signs[1:] * signs[:-1] for signs in (slot.signs, *slot.other_signs)])
        self._threshold = max(FALSE_ALARM_EXPONENT / (self._patterns.shape[1] * self._lag), LEAST_SCORE)
        self.is_stirred = False
        self._reach = layout.preamble_samples // self.hop

    def find(self, samples: Samples, first: int, end: int, band_share: float = 1.0) -> list[int]:
        """The start, to within a few hops, of each preamble that starts from `first` up to `end`.

        Noise that fills only `band_share` of the band has that much fewer degrees of freedom.
        """
        scores = _kernels.schmidl_cox_metric(samples, self._lag, self.hop, self._patterns)
        if len(scores) > 2:
            scores[1] = scores[1:].max(0)
        first_hop, end_hop, threshold = first // self.hop, end // self.hop, self._threshold / band_share
        self.is_stirred = bool(scores[:2].max(initial=0) > threshold)
        peaks = _kernels.pick_peaks(scores[:2], first_hop, end_hop, self._reach, threshold, OTHER_SLOT_MARGIN)
        return [peak * self.hop for peak in peaks]
