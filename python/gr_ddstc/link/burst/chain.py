"""Takes one detected burst through the later stages: time, carrier, demodulate."""

import functools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ... import _kernels
from ...arrays import Array, Samples
from . import pulses
from .breaks import breaks_off
from .carrier import CarrierTracker
from .cleaning import CleanBurst
from .clock import ClockTracker, Offsets, clock_trackers
from .header import Header
from .layout import PILOTS, Layout
from .levels import energy
from .ofdm import KEPT_LENGTHS, BurstFormat, Demodulator
from .received import Burst, Misfit
from .synchronisation import Synchroniser, Timing

# When a pulse has hit the training, the pilots choose among this many of its best matches.
CANDIDATES = 8
# Of the nine blocks' length before a preamble. The last two may hold a relay that is early.
QUIET_BLOCKS = 7
# Two estimates of one noise differ by a tenth. A gap that is louder than this was not quiet.
MOST_QUIET_OVER_STRAY = 1.5
# Among many wrong carriers, the best fits less than this much better than the best of a few.
BETTER_FIT = 1.3
# Where more samples than this equal their neighbour, the converter's steps hide the noise, and hold no burst.
MOST_EQUAL_SHARE = 0.4
# In cycles per sample. Beyond it, the outermost subcarriers lie outside the sample rate.
MOST_OFFSET_IN_BAND = 6 / 64
LEAST_NOISE = 1e-5
# A carrier that is off by d subcarriers leaks (pi d)^2 / 3 of the power between them. It matters from this share of
# the noise, and from this share of the signal.
LEAKAGE_OVER_NOISE, LEAST_LEAKAGE = 0.25, 1e-7


class Judged(NamedTuple):
    pilot_share: float
    timing: Timing


class Stages(NamedTuple):
    """Those that depend on the burst's length."""

    slot: BurstFormat
    carrier: CarrierTracker
    clocks: list[ClockTracker]
    demodulator: Demodulator


class Announced(NamedTuple):
    """A burst whose header has been read. The powers in `timing` are the true ones."""

    header: Header
    stages: Stages
    timing: Timing


@functools.lru_cache(KEPT_LENGTHS)
def _stages_for(slot: BurstFormat) -> Stages:
    return Stages(slot, CarrierTracker(slot), clock_trackers(slot), Demodulator(slot))


class BurstReceiver:
    """Indices count from the start of the cleaned samples, which begin a preamble's length before the burst.

    Attributes:
        misfit: The last burst that it left out for a cause that it could tell.
    """

    def __init__(self, slot: BurstFormat) -> None:
        self._slot, self._layout = slot, slot.layout
        self.synchroniser = Synchroniser(slot)
        self._stages = _stages_for(slot)
        self.misfit: Misfit | None = None

    def time(self, clean: CleanBurst, rough_start: int) -> Timing | None:
        """None if there is no burst after all."""
        layout, samples = self._layout, clean.samples
        damaged = self._is_blanked(clean, rough_start - layout.preamble_samples, rough_start + layout.preamble_samples)
        if damaged and _is_below_a_step(samples[rough_start + layout.opening_samples :]):
            return None
        if damaged and (timing := self._time_by_pilots(clean, rough_start)):
            return timing
        match = max(self.synchroniser.matches(samples, rough_start))
        if self._is_blanked(clean, match.start, match.start):
            return None
        if self.synchroniser.is_poor(samples, match, rough_start):
            mirrored = samples[: rough_start + 2 * layout.opening_samples].conj()
            far, swapped = (max(self.synchroniser.matches(each, rough_start, True)) for each in (samples, mirrored))
            if swapped.energy > BETTER_FIT * far.energy and self.synchroniser.confirms(mirrored, swapped):
                self.misfit = Misfit(True, swapped.carrier_offset)
                return None
            if far.energy > BETTER_FIT * match.energy and self.synchroniser.confirms(samples, far):
                if abs(far.carrier_offset) > MOST_OFFSET_IN_BAND:
                    self.misfit = Misfit(False, far.carrier_offset)
                    return None
                match = far
        timing = self.synchroniser.time(samples, match) if self.synchroniser.confirms(samples, match) else None
        return timing if timing and timing.powers.any() else None

    def announce(self, clean: CleanBurst, timing: Timing, header: Header) -> Announced:
        """Does what needs only the burst's beginning, so that less is left for its end."""
        powers, noise = timing.powers * clean.unit, self._quiet_noise(clean, timing) * clean.unit
        stages = _stages_for(self._slot.lengthened(header.symbols))
        return Announced(header, stages, replace(timing, powers=powers, noise=noise))

    def demodulate_rest(self, clean: CleanBurst, announced: Announced, origin: int) -> Burst:
        timing = announced.timing
        timing = replace(timing, powers=timing.powers / clean.unit, noise=timing.noise / clean.unit)
        return self.demodulate(clean, timing, origin, announced)

    def demodulate(self, clean: CleanBurst, timing: Timing, origin: int, announced: Announced | None = None) -> Burst:
        """`origin` is the stream's index of the first cleaned sample."""
        header, stages = announced[:2] if announced else (None, self._stages)
        layout = stages.slot.layout
        erased = _erased(layout, clean, timing)
        grid, offsets, on_pilots = _steady_grid(stages, clean, timing, erased)
        leakage = (np.pi * layout.fft_size * (offsets.carrier_offset - timing.carrier_offset)) ** 2 / 3
        if leakage > LEAST_LEAKAGE and leakage * timing.powers.sum() > LEAKAGE_OVER_NOISE * on_pilots:
            grid, offsets, _ = _steady_grid(
                stages, clean, replace(timing, carrier_offset=offsets.carrier_offset), erased
            )
        if header:
            missing = timing.first_window + layout.symbols * layout.symbol_samples - layout.prefix - len(clean.samples)
            # Without noise, rounding is the floor.
            noise = max(timing.noise, LEAST_NOISE * timing.powers.sum()) * layout.fft_size**2 / layout.used_carriers
            header = None if missing > 0 or breaks_off(grid, noise, erased) else header
        return Burst(
            start=origin + timing.start,
            samples=layout.samples,
            carrier_offset=offsets.carrier_offset,
            grid=grid[:-PILOTS],
            powers=timing.powers * clean.unit,
            noise=timing.noise * clean.unit,
            clipped=clean.clipped,
            erased=erased,
            carrier_weights=self._carrier_weights(clean, timing),
            interference=clean.interference,
            clock_offset=offsets.clock_offset,
            scale=(clean.unit * layout.used_carriers) ** 0.5 / layout.fft_size,
            header=header,
        )

    def _quiet_noise(self, clean: CleanBurst, timing: Timing) -> float:
        """On the subcarriers, from the gap before the burst. In the preamble, ringing adds to it above about 25 dB."""
        size, bins = self._layout.fft_size, self._slot.grid_bins
        blocks = min(timing.start // size - 1, QUIET_BLOCKS)
        if blocks < 1:
            return timing.noise
        gap = clean.samples[: blocks * size].reshape(blocks, size)
        whole = gap.all(1)  # Blanked samples are zeros.
        if _is_below_a_step(gap.ravel()):
            return timing.noise
        spectra = _kernels.demodulate(clean.samples, 0, timing.carrier_offset, size, 0, blocks, bins)
        noise = energy(np.ascontiguousarray(spectra[:, whole])) / (max(int(whole.sum()), 1) * size**2)
        return noise if 0 < noise < MOST_QUIET_OVER_STRAY * timing.noise else timing.noise

    def _time_by_pilots(self, clean: CleanBurst, rough_start: int) -> Timing | None:
        """What a pulse leaves of a preamble fits in several places, and the training symbols may be gone."""
        layout, samples = self._layout, clean.samples
        half = layout.fft_size // 2
        first, last = rough_start - layout.preamble_samples, rough_start + layout.preamble_samples
        starts = range(max(first, 0) + half, min(last, len(samples) - layout.opening_samples - half), half)
        matches = sorted((each for start in starts for each in self.synchroniser.matches(samples, start)), reverse=True)
        judged: dict[tuple[int, int], Judged] = {}
        for match in matches:
            # Neighbouring starts lead to the same match, or nearly.
            key = (match.start // 4, round(4 * match.carrier_offset * layout.fft_size))
            if key not in judged:
                timing = self.synchroniser.time(samples, match, clean.typical_power)
                grid = self._stages.demodulator.grid(samples, timing.first_window, timing.carrier_offset)
                judged[key] = Judged(self._stages.carrier.residual_cfo(grid[-PILOTS:]).share, timing)
            if len(judged) == CANDIDATES:
                break
        best = max(judged.values(), key=lambda each: each.pilot_share, default=None)
        return best.timing if best and best.pilot_share > self._stages.carrier.chance else None

    def _is_blanked(self, clean: CleanBurst, first_start: int, last_start: int) -> bool:
        """Whether a pulse has hit the training of a burst that starts anywhere between the two."""
        if clean.blanked is None:
            return False
        end = last_start + self._layout.opening_samples
        return bool(clean.blanked[max(first_start, 0) // pulses.SEGMENT : end // pulses.SEGMENT + 1].any())

    def _carrier_weights(self, clean: CleanBurst, timing: Timing) -> Array | None:
        if clean.response is None:
            return None
        frequencies = self._slot.data_bins / self._layout.fft_size + timing.carrier_offset
        gains = clean.response.take(np.rint(frequencies * len(clean.response)).astype(int), mode="wrap")
        return np.asarray(np.clip(gains, 0, 1) ** 2)


def _steady_grid(
    stages: Stages, clean: CleanBurst, timing: Timing, erased: Array | None
) -> tuple[Samples, Offsets, float]:
    """The grid, the whole offsets that are gone from it, and the noise on the pilots, over the burst's band."""
    grid = stages.demodulator.grid(clean.samples, timing.first_window, timing.carrier_offset)
    carrier = stages.carrier.follow(grid[-PILOTS:], timing, erased)
    _kernels.scale_columns(grid, carrier.corrections)
    total = Offsets(carrier.offset, 0.0)
    for clock in stages.clocks:
        offsets, noise = clock.fit(grid[-PILOTS:])
        if offsets:
            stages.slot.apply_offsets(grid, -offsets.carrier_offset, -offsets.clock_offset)
            total = Offsets(total.carrier_offset + offsets.carrier_offset, total.clock_offset + offsets.clock_offset)
    layout = stages.slot.layout
    return grid, total, noise * layout.used_carriers / layout.fft_size**2


def _is_below_a_step(samples: Samples) -> bool:
    """Whether the converter mostly stays at one value. Blanked samples are zeros, and do not count."""
    kept = samples[samples != 0]
    return bool(np.count_nonzero(kept[1:] == kept[:-1]) > MOST_EQUAL_SHARE * len(kept))


def _erased(layout: Layout, clean: CleanBurst, timing: Timing) -> Array | None:
    if clean.blanked is None:
        return None
    windows = timing.first_window + layout.symbol_samples * np.arange(layout.training_symbols, layout.symbols)
    shares = pulses.blanked_shares(clean.blanked, windows, layout.fft_size)
    return shares if shares.any() else None
