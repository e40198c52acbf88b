"""Takes one detected burst through the later stages: time, carrier, demodulate."""

from typing import NamedTuple

import numpy as np

from ... import _kernels
from ...arrays import Array, Samples
from . import pulses
from .carrier import CarrierTracker
from .cleaning import CleanBurst
from .clock import LEAST_CYCLE_SAMPLES, ClockTracker, Drift
from .layout import PILOTS
from .ofdm import Demodulator, Slot
from .received import Burst
from .synchronisation import Synchroniser, Timing

# When a pulse has hit the training, the pilots choose among this many of its best matches.
CANDIDATES = 8


class Judged(NamedTuple):
    pilot_share: float
    timing: Timing


class BurstReceiver:
    """Places count from the start of the cleaned samples, which begin a preamble's length before the burst."""

    def __init__(self, slot: Slot) -> None:
        self._slot, self._layout = slot, slot.layout
        self.synchroniser = Synchroniser(slot)
        self._carrier = CarrierTracker(slot)
        self._clock = ClockTracker(slot) if slot.layout.cycle_samples >= LEAST_CYCLE_SAMPLES else None
        self._demodulator = Demodulator(slot)

    def time(self, clean: CleanBurst, rough_start: int) -> Timing | None:
        """None if there is no burst after all."""
        layout, samples = self._layout, clean.samples
        damaged = self._is_blanked(clean, rough_start - layout.preamble_samples, rough_start + layout.preamble_samples)
        if damaged and (timing := self._time_by_pilots(clean, rough_start)):
            return timing
        match = max(self.synchroniser.matches(samples, rough_start))
        if self._is_blanked(clean, match.start, match.start):
            return None
        return self.synchroniser.time(samples, match) if self.synchroniser.confirms(samples, match) else None

    def demodulate(self, clean: CleanBurst, timing: Timing, origin: int) -> Burst:
        """`origin` is the stream's index of the first cleaned sample."""
        grid = self._grid(clean.samples, timing)
        streams, pilots, erased = grid[:-PILOTS], grid[-PILOTS:], self._erased(clean, timing)
        carrier = self._carrier.follow(pilots, timing, erased)
        _kernels.scale_columns(grid, carrier.corrections)
        drift = self._remove_drift(grid)
        return Burst(
            start=origin + timing.start,
            samples=self._layout.samples,
            carrier_offset=carrier.offset + drift.carrier_offset,
            streams=streams,
            powers=timing.powers * clean.unit,
            noise=timing.noise * clean.unit,
            clipped=clean.clipped,
            erased=erased,
            carrier_weights=self._carrier_weights(clean, timing),
            interference=clean.interference,
            clock_offset=drift.clock_offset,
            scale=(clean.unit * self._layout.used_carriers) ** 0.5 / self._layout.fft_size,
        )

    def _remove_drift(self, grid: Samples) -> Drift:
        drift = self._clock.drift(grid[-PILOTS:]) if self._clock else None
        if drift is None:
            return Drift(0.0, 0.0)
        grid *= self._slot.turning(*drift).conj()
        return drift

    def _time_by_pilots(self, clean: CleanBurst, rough_start: int) -> Timing | None:
        """What a pulse leaves of a preamble fits in several places, and the sounding symbols may be gone."""
        layout, samples = self._layout, clean.samples
        half = layout.fft_size // 2
        first, last = rough_start - layout.preamble_samples, rough_start + layout.preamble_samples
        starts = range(max(first, 0) + half, min(last, len(samples) - layout.training_samples - half), half)
        matches = sorted((each for start in starts for each in self.synchroniser.matches(samples, start)), reverse=True)
        judged: dict[tuple[int, int], Judged] = {}
        for match in matches:
            # Neighbouring starts lead to the same match, or nearly.
            place = (match.start // 4, round(4 * match.carrier_offset * layout.fft_size))
            if place not in judged:
                timing = self.synchroniser.time(samples, match, clean.typical_power)
                judged[place] = Judged(self._carrier.line(self._grid(samples, timing)[-PILOTS:]).share, timing)
            if len(judged) == CANDIDATES:
                break
        best = max(judged.values(), key=lambda each: each.pilot_share, default=None)
        return best.timing if best and best.pilot_share > self._carrier.chance else None

    def _is_blanked(self, clean: CleanBurst, first_start: int, last_start: int) -> bool:
        """Whether a pulse has hit the training of a burst that starts anywhere between the two."""
        if clean.blanked is None:
            return False
        end = last_start + self._layout.training_samples
        return bool(clean.blanked[max(first_start, 0) // pulses.STRETCH : end // pulses.STRETCH + 1].any())

    def _grid(self, samples: Samples, timing: Timing) -> Samples:
        return self._demodulator.grid(samples, timing.first_window, timing.carrier_offset)

    def _erased(self, clean: CleanBurst, timing: Timing) -> Array | None:
        if clean.blanked is None:
            return None
        layout = self._layout
        windows = timing.first_window + layout.symbol_samples * np.arange(layout.sounding_symbols, layout.symbols)
        shares = pulses.blanked_shares(clean.blanked, windows, layout.fft_size)
        return shares if shares.any() else None

    def _carrier_weights(self, clean: CleanBurst, timing: Timing) -> Array | None:
        if clean.response is None:
            return None
        frequencies = self._slot.data_bins / self._layout.fft_size + timing.carrier_offset
        gains = clean.response.take(np.rint(frequencies * len(clean.response)).astype(int), mode="wrap")
        return np.asarray(np.clip(gains, 0, 1) ** 2)
