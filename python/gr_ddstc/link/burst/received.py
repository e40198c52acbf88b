"""What the receive chain hands to a relay or a decoder."""

from dataclasses import dataclass, field

import numpy as np

from ...arrays import Array, Samples
from .header import Header
from .levels import SILENCE_DB, decibels


@dataclass(frozen=True)
class Interference:
    """What a receiver found in the band besides the link and noise.

    Attributes:
        pulse_share: The share of the time that it blanked.
        narrowband_share: The share of the band that it cut out.
        narrowband_frequency: The middle of the strongest cut, in cycles per sample.
        narrowband_db: The power that it cut out, in dB of full scale.
    """

    pulse_share: float = 0.0
    narrowband_share: float = 0.0
    narrowband_frequency: float | None = None
    narrowband_db: float | None = None


@dataclass(frozen=True)
class Misfit:
    """Why a burst was left out. If for none of the other causes, then for its offset in cycles per sample.

    Attributes:
        swapped: Its I and Q were.
        air_format: It had this one, and the node has the other.
        foreign: It had this header, which is of another link or another kind.
    """

    swapped: bool
    carrier_offset: float
    air_format: int | None = None
    foreign: Header | None = None


@dataclass(frozen=True)
class Burst:
    """One demodulated burst. Powers are relative to full scale.

    Attributes:
        start: The stream's index of the preamble's first sample.
        samples: The burst's length, without the zeros at its ends.
        carrier_offset: In cycles per sample.
        grid: The resource grid, of shape (data carriers, data symbols).
        powers: Of each sender.
        noise: Over the same band.
        clipped: Whether it reached full scale.
        erased: The share blanked of each data symbol, shape (data symbols,). None if nothing was.
        carrier_weights: The share of its power that a notch left each data subcarrier. None without a notch.
        interference: What was blanked and cut out of this burst.
        clock_offset: The sender's clock against ours, as a ratio, which is gone from `grid`. 0 if not measured.
        scale: The factor that gives `grid` its true level, at which a mean power of 1 is full scale.
        header: None in air format 1, if it could not be read, and if the burst broke off.
    """

    start: int
    samples: int
    carrier_offset: float
    grid: Samples
    powers: Array
    noise: float
    clipped: bool = False
    erased: Array | None = None
    carrier_weights: Array | None = None
    interference: Interference = field(default_factory=Interference)
    clock_offset: float = 0.0
    scale: float = 1.0
    header: Header | None = None

    @property
    def snr_db(self) -> float:
        """Of this hop alone, over the used subcarriers."""
        signal = sum(self.powers.tolist())
        return min(decibels(signal / self.noise), -SILENCE_DB) if self.noise else -SILENCE_DB if signal else SILENCE_DB

    def subcarrier_powers(self) -> Array:
        """Signal and noise on each data subcarrier, as the power that the whole band would have if all were like it."""
        parts = self.grid.view(np.float32)
        kept = 1 if self.erased is None else max(1 - float(self.erased.mean()), 0.1)
        return np.asarray(
            np.einsum("kn,kn->k", parts, parts).astype(float) * (self.scale**2 / kept / self.grid.shape[1])
        )

    def subcarrier_snrs(self) -> Array:
        """Of this hop alone, as ratios."""
        return self.subcarrier_powers() / (self.noise + 1e-60) - 1

    @property
    def level_db(self) -> float:
        """Signal and noise together."""
        return decibels(sum(self.powers.tolist()) + self.noise)
