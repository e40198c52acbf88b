"""The known faults of the radio that a node runs on, that made its input recording, or that will play its output."""

from dataclasses import dataclass

from .. import validation
from ..units import format_number

# The receivers follow no sample clock that is further off.
MOST_PPM = 400


@dataclass(frozen=True)
class Correction:
    """
    Attributes:
        ppm: How fast the radio's crystal runs. It raises the carrier and the sample rate alike. None if nobody said.
        frequency_offset: How far above the link's carrier to tune, in Hz.
        swap_iq: Whether the radio mirrors the spectrum.
    """

    ppm: float | None = None
    frequency_offset: float = 0.0
    swap_iq: bool = False

    def __post_init__(self) -> None:
        validation.real("--ppm", self.ppm or 0, -MOST_PPM, MOST_PPM)
        validation.real("--frequency-offset", self.frequency_offset, -1e12, 1e12)

    def __str__(self) -> str:
        parts = {
            f"a crystal {abs(self.ppm or 0):g} ppm {'fast' if self.pace > 1 else 'slow'}": self.ppm,
            f"an offset of {format_number(self.frequency_offset, 'Hz')}": self.frequency_offset,
            "swapped I and Q": self.swap_iq,
        }
        return " and ".join(text for text, given in parts.items() if given)

    def __bool__(self) -> bool:
        return bool(self.ppm or self.frequency_offset or self.swap_iq)

    @property
    def pace(self) -> float:
        """The radio's frequencies over what it takes them for."""
        return 1 + 1e-6 * (self.ppm or 0)

    def tuned(self, carrier: float) -> float:
        """What the radio takes the link's carrier for."""
        return (carrier + self.frequency_offset) / self.pace

    def ppm_after(self, carrier: float, residual: float) -> float:
        """The `ppm` that also removes a carrier offset of `residual` Hz, measured with this correction in force."""
        return 1e6 * ((carrier + self.frequency_offset) / (self.tuned(carrier) + residual) - 1)


NO_CORRECTION = Correction()
