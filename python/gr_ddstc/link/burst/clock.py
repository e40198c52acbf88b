"""Part of stage 4: finds how the sender's sample clock runs against ours, in air format 2 or long cycles.

A clock offset e turns the subcarrier at f turns a sample by 2 pi e f for each sample that passes.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, Samples
from .layout import PILOTS
from .ofdm import Slot

# Below this, 10 ppm turns the band's edge by under 0.02 rad a cycle, which is not worth the time.
LEAST_CYCLE_SAMPLES = 700
# Over this span 10 ppm turns a pilot by 0.7 rad, so Newton's method converges from 0.
MOST_SPAN_SAMPLES, NEWTON_STEPS = 1 << 15, 3
# Noise and motion also turn the pilots, so a slope counts only at this many standard errors.
SIGNIFICANT = 5
MOST_CLOCK_OFFSET = 400e-6


class Drift(NamedTuple):
    """What is left of the carrier offset in turns a sample, and the clock offset as a ratio."""

    carrier_offset: float
    clock_offset: float


class ClockTracker:
    def __init__(self, slot: Slot) -> None:
        layout = slot.layout
        symbols = max(MOST_SPAN_SAMPLES // layout.symbol_samples, 2 * layout.cycle_symbols)
        sent = slot.pilots[:, layout.sounding_symbols :][:, :symbols].T.astype(complex)
        self._bases = np.linalg.qr(sent)[0]  # shape (PILOTS, symbols, senders)
        self._times = layout.symbol_samples * np.arange(sent.shape[1])
        self._frequencies = slot.grid_frequencies[-PILOTS:]
        self._refines_carrier = layout.air_format == 2
        self._freedom = 2 * PILOTS * (sent.shape[1] - sent.shape[2]) - PILOTS

    def drift(self, pilots: Samples) -> Drift | None:
        """Fits a line through the rates at which the pilots turn. None if what it finds may be chance."""
        heard, rates = pilots[:, : len(self._times)], np.zeros(PILOTS)
        for _ in range(NEWTON_STEPS):
            stilled = heard * np.exp(-2j * np.pi * np.outer(rates, self._times))
            errors = self._unexplained(stilled)
            slopes = self._unexplained(2j * np.pi * self._times * (stilled - errors))
            weights = (np.abs(slopes) ** 2).sum(1)
            if not weights.min() > 0:
                return None
            rates += (slopes.conj() * errors).real.sum(1) / weights
        middle, mean_rate = (np.average(values, weights=weights) for values in (self._frequencies, rates))
        spread = weights @ (self._frequencies - middle) ** 2
        clock = weights @ ((self._frequencies - middle) * rates) / spread
        scatter = weights @ (rates - mean_rate - clock * (self._frequencies - middle)) ** 2 / (PILOTS - 2)
        noise = (np.abs(errors) ** 2).sum() / self._freedom
        variance = max(scatter, noise)
        if SIGNIFICANT * (variance / spread) ** 0.5 < abs(clock) < MOST_CLOCK_OFFSET:
            return Drift(float(mean_rate - clock * middle), float(clock))
        if self._refines_carrier and SIGNIFICANT * (variance / weights.sum()) ** 0.5 < abs(mean_rate):
            return Drift(float(mean_rate), 0.0)
        return None

    def _unexplained(self, values: Array) -> Array:
        """What no steady gains of the senders account for."""
        gains = np.einsum("pms,pm->ps", self._bases.conj(), values)
        return values - np.einsum("pms,ps->pm", self._bases, gains)
