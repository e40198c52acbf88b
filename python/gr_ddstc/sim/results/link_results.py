"""The results of a simulation of the packet link."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ... import validation
from ...arrays import Array
from .curves import Curve
from .tables import Column, ResultTable

# The outage probabilities at which a result keeps the limit's power, as the configuration's "limit_db".
LIMIT_LEVELS = (0.9, 0.7, 0.5, 0.3, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001)


@dataclass(frozen=True)
class LinkPoint:
    """The packets lost at one power. `per_low` and `per_high` bound a 95% interval.

    `batch_errors_squared` sums the square of each batch's losses, which tells how much they cluster.
    """

    power_db: float
    packets: int
    packet_errors: int
    per: float
    per_low: float
    per_high: float
    batch_errors_squared: int


class LinkResult(ResultTable[LinkPoint]):
    """A packet error curve from `simulate_link`. Its arrays have the shape (points,)."""

    KIND = "link"
    POINT = LinkPoint
    RATES = ("per",)
    COUNTS: ClassVar[dict[str, str]] = {"packets": "packets", "lost": "packet_errors"}

    per = Column("The packet error rates.")
    per_low = Column("The lower ends of their 95% intervals.")
    per_high = Column("The upper ends of their 95% intervals.")

    def power_at(self, per: float) -> float | None:
        """The power in dB at which the curve first falls to `per`, or None if it does not cross it."""
        return self._power_at(per, "per")

    def limit_at(self, per: float) -> float | None:
        """The power in dB at which the outage probability is `per`, or None for a run without `limit`.

        Raises:
            ValueError: `per` is not from 0.001 to 0.9.
        """
        level = math.log(validation.real("per", per, LIMIT_LEVELS[-1], LIMIT_LEVELS[0]))
        powers = self._limit_db()
        return None if powers is None else float(np.interp(-level, -np.log(LIMIT_LEVELS), powers))

    def curves(self, rate: str, against: str | None = None) -> list[Curve]:
        powers = self._limit_db()
        limits = [] if powers is None else [Curve(f"{self.label}, limit", powers, np.array(LIMIT_LEVELS), limit=True)]
        return super().curves(rate, against) + limits

    def notes(self) -> list[str]:
        limit = self.limit_at(0.01)
        return super().notes() + ([] if limit is None else [f"The outage limit reaches 1e-2 at {limit:.1f} dB."])

    def _limit_db(self) -> Array | None:
        stored = self.configuration.get("limit_db")
        return None if stored is None else np.array(validation.reals("limit_db", stored, len(LIMIT_LEVELS), -150, 150))
