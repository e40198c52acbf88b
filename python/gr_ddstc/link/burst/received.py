"""What the receive chain hands to a relay or a decoder."""

from dataclasses import dataclass, field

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
    """A burst that was left out, because its I and Q were `swapped`, or else for its offset in cycles per sample."""

    swapped: bool
    carrier_offset: float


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

    @property
    def level_db(self) -> float:
        """Signal and noise together."""
        return decibels(sum(self.powers.tolist()) + self.noise)
