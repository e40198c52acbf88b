"""The results of a simulation of the packet link."""

import contextlib
import math
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from ... import validation
from ...arrays import Array
from ...codes.options import CODE_OPTIONS, code_from_options
from ...link.profile import Profile
from ...options import options_of
from .curves import GOODPUT, Curve
from .tables import Column, ResultTable

# The outage probabilities at which a result keeps the limit's power, as the configuration's "limit_db".
LIMIT_LEVELS = (0.9, 0.7, 0.5, 0.3, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001)
# A key of the configuration since format version 4. In earlier results the other keys tell it.
NET_BIT_RATE = "net_bit_rate"
# The options of a profile that a run in air format 1 does not record.
FORMAT_2_KEYS = ("air_format", "link_id", "longest_burst")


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


@dataclass(frozen=True, repr=False)
class LinkResult(ResultTable[LinkPoint]):
    """A packet error curve from `simulate_link`. Its arrays have the shape (points,)."""

    # For a run whose file does not keep it. Its configuration tells it too, unless the code is a user's own.
    _bit_rate: float | None = field(default=None, compare=False)

    KIND = "link"
    POINT = LinkPoint
    RATES = ("per",)
    COMPUTED = (GOODPUT, "goodput_low", "goodput_high")
    COUNTS: ClassVar[dict[str, str]] = {"packets": "packets", "lost": "packet_errors"}

    per = Column("The packet error rates.")
    per_low = Column("The lower ends of their 95% intervals.")
    per_high = Column("The upper ends of their 95% intervals.")

    @property
    def goodput(self) -> Array:
        """Payload bits delivered a second, while packets always wait: the net bit rate times the share delivered."""
        return self._net_bit_rates() * (1 - self.per)

    @property
    def goodput_low(self) -> Array:
        """The lower ends of its 95% intervals."""
        return self._net_bit_rates() * (1 - self.per_high)

    @property
    def goodput_high(self) -> Array:
        """The upper ends of its 95% intervals."""
        return self._net_bit_rates() * (1 - self.per_low)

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
        curves, levels = super().curves(rate, against), np.array(LIMIT_LEVELS)
        if (powers := self._limit_db()) is None:
            return curves
        values = self._net_bit_rates()[0] * (1 - levels) if rate == GOODPUT else levels
        return [*curves, Curve(f"{self.label}, limit", powers, values, limit=True)]

    def notes(self) -> list[str]:
        limit = self.limit_at(0.01)
        return super().notes() + ([] if limit is None else [f"The outage limit reaches 1e-2 at {limit:.1f} dB."])

    def _cells(self) -> list[list[str]]:
        rows = super()._cells()
        with contextlib.suppress(ValueError):  # The error rates are still worth showing.
            columns = [self.column(name) / 1e3 for name in self.COMPUTED]
            digits = max(1, 3 - math.floor(math.log10(max(self._net_bit_rates(), default=1e3) / 1e3)))
            rows[0] += ["goodput (kbit/s)", "95% interval"]
            for row, value, low, high in zip(rows[1:], *columns, strict=True):
                row += [f"{value:.{digits}f}", f"{low:.{digits}f} to {high:.{digits}f}"]
        return rows

    def _computed_in_files(self) -> tuple[str, ...]:
        """A run that earlier releases could make keeps their form, so that they can read it."""
        return self.COMPUTED if NET_BIT_RATE in self.configuration else ()

    def _net_bit_rates(self) -> Array:
        """One for each point, or a single one for all."""
        stored = self.configuration.get(NET_BIT_RATE)
        if stored is None:
            return np.array([self._bit_rate or self._profile().net_bit_rate])
        if not isinstance(stored, list):
            return np.array([validation.real(NET_BIT_RATE, stored, 1e-9, 1e12)])
        # A stopped run lacks some of the points that its configuration lists.
        listed = validation.as_list(self.swept, self.configuration.get(self.swept))
        rates = dict(zip(listed, validation.reals(NET_BIT_RATE, stored, len(listed), 1e-9, 1e12), strict=True))
        if unlisted := [value for value in self.values if value not in rates]:
            raise ValueError(
                f"the configuration has no {NET_BIT_RATE} for {self.swept} {unlisted[0]:g}; delete that point"
            )
        return np.array([rates[value] for value in self.values])

    def _profile(self) -> Profile:
        """Of a run in air format 1, as far as the net bit rate depends on it."""
        stored: dict[str, Any] = self.configuration
        try:
            code = code_from_options({name: stored.get(name) for name in CODE_OPTIONS})
            return Profile(code, **{name: stored[name] for name in options_of(Profile) if name not in FORMAT_2_KEYS})
        except (KeyError, OSError, ValueError) as error:
            raise ValueError(
                f"{self.label!r} has no goodput, since its configuration does not tell its net bit rate ({error}); "
                "multiply 1 - per by the profile's net_bit_rate"
            ) from None

    def _limit_db(self) -> Array | None:
        stored = self.configuration.get("limit_db")
        return None if stored is None else np.array(validation.reals("limit_db", stored, len(LIMIT_LEVELS), -150, 150))
