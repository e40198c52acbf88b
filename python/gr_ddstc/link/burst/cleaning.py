"""Stage 1, clean: takes out a DC offset, steady tones, narrowband interferers and pulses, in that order."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ... import _kernels
from ...arrays import Array, Samples
from . import pulses
from .interference import NarrowbandCanceller
from .layout import Layout
from .levels import CLIP_LEVEL
from .received import Interference

# Samples are scaled when their power is outside this range, which leaves float32 room for sums of squares.
SAFE_POWERS = (1e-16, 1e12)


@dataclass(frozen=True)
class CleanBurst:
    """The samples around one burst.

    Attributes:
        samples: With zeros in place of pulses.
        unit: The true power of a sample of size 1.
        typical_power: The median over the data symbols.
        clipped: Whether the input reached full scale.
        blanked: For each segment of `pulses.SEGMENT` samples. None if none was.
        response: The notch's gain on an even grid of frequencies from 0. None without a notch.
        interference: What was taken out.
    """

    samples: Samples
    unit: float
    typical_power: float
    clipped: bool
    blanked: Array | None
    response: Array | None
    interference: Interference

    def padded(self, zeros: int) -> "CleanBurst":
        """With whole segments of zeros in front."""
        blanked = None if self.blanked is None else np.pad(self.blanked, (zeros // pulses.SEGMENT, 0))
        return replace(self, samples=np.pad(self.samples, (zeros, 0)), blanked=blanked)


class Centred(NamedTuple):
    samples: Samples
    unit: float
    clipped: bool


class InterferenceMitigator:
    """Learns the band from the windows in which bursts are sought, and uses that on the bursts too."""

    def __init__(self, layout: Layout, windows: int, stray_power: Callable[[Samples, int], float]) -> None:
        self._stray_power = stray_power
        self.narrowband = NarrowbandCanceller(layout.fft_size, windows)
        self._layout = layout

    def clean_window(self, received: Samples) -> Samples:
        """Pulses stay, since the detector gives them no more weight than any other samples."""
        samples, unit, _ = centred(received)
        return self.narrowband.learn(samples, unit)

    def clean_burst(self, received: Samples, rough_start: int, slack: int) -> CleanBurst:
        """Detection put the preamble at `rough_start`, to within `slack`."""
        samples, unit, clipped = centred(received)
        preamble = slice(rough_start + slack, rough_start + self._layout.preamble_samples - slack)
        if not self.narrowband.is_clear:
            self.narrowband.check_floor(self._stray_power(samples, rough_start) * unit)
        samples, response = self.narrowband.clear(samples, unit)
        # Of the data alone, which after two hops of echoes can be twice as strong as the training.
        data = preamble.start + self._layout.opening_samples
        typical, highest = _kernels.window_powers(samples, pulses.SEGMENT, pulses.WINDOW, data)
        loud = highest > pulses.TRIGGER * typical
        blanked = pulses.blank(samples, typical, preamble, self._layout.cycle_samples) if loud else None
        seen = self.narrowband.interference
        if blanked is not None or seen.narrowband_share:
            seen = replace(
                seen,
                pulse_share=0.0 if blanked is None else float(blanked.mean()),
                narrowband_share=0.0 if response is None else 1 - float(response.mean()),
            )
        return CleanBurst(samples, unit, typical, clipped, blanked, response, seen)


def centred(received: Samples) -> Centred:
    """A copy without DC, NaN and Inf, at a level that float32 can work with."""
    samples, power, peak = _kernels.remove_dc(received)
    if SAFE_POWERS[0] < power < SAFE_POWERS[1] or not received.view(np.float32).any():
        return Centred(samples, 1.0, peak >= CLIP_LEVEL)
    parts = np.nan_to_num(received.view(np.float32), nan=0, posinf=0, neginf=0)
    sizes = np.abs(parts[parts != 0])
    # The median, so that a few wild samples do not drown the rest.
    typical = max(float(np.median(sizes.astype(float))), 1e-30) if len(sizes) else 1.0
    parts[np.abs(parts) > min(1e5 * typical, 3e38)] = 0
    scaled = (parts / np.float32(typical)).view(np.complex64)
    return Centred(_kernels.remove_dc(scaled).samples, typical**2, bool(sizes.max(initial=0) >= CLIP_LEVEL))
