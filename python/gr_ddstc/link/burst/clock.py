"""Part of stage 4: finds how the sender's sample clock runs against ours.

A sampling frequency offset (SFO) e rotates the subcarrier at f cycles per sample by 2 pi e f in each sample.
"""

import math
from typing import NamedTuple

import numpy as np

from ... import _kernels
from ...arrays import Samples
from .layout import PILOTS
from .ofdm import BurstFormat

# Over this span 10 ppm rotates a pilot by 0.7 rad, so Newton's method converges from 0.
MOST_SPAN_SAMPLES, NEWTON_STEPS = 1 << 15, 3
SPAN_GROWTH = 6
# Noise and Doppler also rotate the pilots, so a slope counts only at this many standard errors.
SIGNIFICANT = 5
MOST_CLOCK_OFFSET = 400e-6


class Offsets(NamedTuple):
    """What is left of the carrier offset in cycles per sample, and the clock offset as a ratio."""

    carrier_offset: float
    clock_offset: float


class ClockFit(NamedTuple):
    """`offsets` is None if what was found may be chance. `noise` is the power on a pilot that the fit leaves."""

    offsets: Offsets | None
    noise: float


class ClockTracker:
    """It looks at a burst's first `span` samples."""

    def __init__(self, slot: BurstFormat, span: int) -> None:
        layout = slot.layout
        symbols = max(span // layout.symbol_samples, 2 * layout.cycle_symbols)
        sent = slot.pilots[:, layout.training_symbols :][:, :symbols].T.astype(complex)
        self._bases = np.linalg.qr(sent)[0].swapaxes(1, 2).copy()  # shape (PILOTS, senders, symbols)
        self._period, self._frequencies = layout.symbol_samples, slot.grid_frequencies[-PILOTS:].tolist()
        self._freedom = 2 * PILOTS * (sent.shape[1] - sent.shape[2]) - PILOTS

    def fit(self, pilots: Samples) -> ClockFit:
        fits = [
            _kernels.fit_frequency(heard, bases, NEWTON_STEPS) for heard, bases in zip(pilots, self._bases, strict=True)
        ]
        noise = sum(fit.residual for fit in fits) / self._freedom
        return ClockFit(self._offsets(fits, noise), 2 * noise)

    def _offsets(self, fits: list[_kernels.FrequencyFit], noise: float) -> Offsets | None:
        """Fits a line through the pilots' frequency errors. `noise` is that of one real dimension."""
        if not all(fit.weight > 0 for fit in fits):
            return None
        # Plain floats, since a relay waits for this and NumPy takes longer to start on four values.
        rates, weights = [fit.frequency / self._period for fit in fits], [fit.weight * self._period**2 for fit in fits]
        total = sum(weights)
        middle, mean_rate = _dot(weights, self._frequencies) / total, _dot(weights, rates) / total
        distances = [frequency - middle for frequency in self._frequencies]
        spread = _dot(weights, distances, distances)
        if not spread > 0:
            return None
        clock = _dot(weights, distances, rates) / spread
        misses = [rate - mean_rate - clock * distance for rate, distance in zip(rates, distances, strict=True)]
        variance = max(_dot(weights, misses, misses) / (PILOTS - 2), noise)
        if SIGNIFICANT * (variance / spread) ** 0.5 < abs(clock) < MOST_CLOCK_OFFSET:
            return Offsets(mean_rate - clock * middle, clock)
        if SIGNIFICANT * (variance / total) ** 0.5 < abs(mean_rate):
            return Offsets(mean_rate, 0.0)
        return None


def clock_trackers(slot: BurstFormat) -> list[ClockTracker]:
    """To be applied in turn. In air format 2, each fits what the last has left over a longer span."""
    spans = [MOST_SPAN_SAMPLES]
    while slot.layout.air_format == 2 and slot.layout.samples > 2 * spans[-1]:
        spans.append(SPAN_GROWTH * spans[-1])
    return [ClockTracker(slot, span) for span in spans]


def _dot(*factors: list[float]) -> float:
    return sum(map(math.prod, zip(*factors, strict=True)))
