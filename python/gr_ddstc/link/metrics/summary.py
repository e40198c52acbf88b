"""Means and sums over a node's readings."""

import collections
import itertools
import math
from collections.abc import Iterable

from ..burst.levels import decibels
from .readings import Reading


class PowerMeans:
    """The mean of each of several powers, which is how levels and SNRs on a fading channel are stated.

    A reading of -200 dB stands for no power, and so adds none.

    >>> [round(mean, 1) for mean in PowerMeans([(10, 10), (20, -200)]).decibels()]
    [17.4, 7.0]
    """

    def __init__(self, rows_db: Iterable[Iterable[float]] = ()) -> None:
        self._count = 0
        self._sums: list[float] = []
        for row in rows_db:
            self.add(row)

    def add(self, row_db: Iterable[float]) -> None:
        self._count += 1
        pairs = itertools.zip_longest(self._sums, row_db)
        self._sums = [(total or 0.0) + (0.0 if value is None else _power(value)) for total, value in pairs]

    def decibels(self) -> list[float]:
        return [decibels(total / self._count) for total in self._sums]


def _power(value_db: float) -> float:
    return math.pow(10, min(value_db, 3000) / 10)


class ReadingSummary:
    """Over all the bursts that a node found and used, whether they were delivered or not.

    Until it uses one, the means are over the bursts that it only heard.

    Attributes:
        bursts: How many those are.
        strengths: For each slot, the power from each sender. These include bursts that the node only heard.
        latest: The last of them.
        points: In air format 2, how many of them came with each number of points.
        best_points: Likewise, how many had each number as the best.
    """

    def __init__(self, readings: Iterable[Reading] = ()) -> None:
        self.bit_errors = self.bits = 0
        self.strengths = {"source": PowerMeans(), "relays": PowerMeans()}
        self.latest: Reading | None = None
        self._has_used = False
        self._start_means()
        for reading in readings:
            self.add(reading)

    def _start_means(self) -> None:
        self.bursts, self._snr, self._carrier_offsets_hz, self._pulse_shares = 0, PowerMeans(), 0.0, 0.0
        self._weights = 0.0
        self.points: collections.Counter[int] = collections.Counter()
        self.best_points: collections.Counter[int] = collections.Counter()

    def add(self, reading: Reading) -> None:
        self.strengths["source" if reading.slot == "source" else "relays"].add(reading.strengths_db)
        self.bit_errors += reading.bit_errors or 0
        self.bits += reading.bits or 0
        is_used = reading.outcome != "heard"
        if is_used and not self._has_used:
            self._has_used = True
            self._start_means()
        if is_used == self._has_used:
            self.bursts, self.latest = self.bursts + 1, reading
            self._snr.add([reading.snr_db])
            weight = 1 / (1 + _power(-reading.snr_db))  # A burst below the noise says little about its carrier.
            self._carrier_offsets_hz += weight * reading.carrier_offset_hz
            self._weights += weight
            self._pulse_shares += reading.pulse_share
            for tally, points in ((self.points, reading.points), (self.best_points, reading.best_points)):
                if points is not None:
                    tally[points] += 1

    def describe_points(self) -> str:
        """Empty if no burst told them."""
        parts = []
        for name, tally in (("points", self.points), ("best points", self.best_points)):
            if tally:
                ends = (str(points or "none") for points in sorted({min(tally), max(tally)}))
                parts.append(f"{name} {' to '.join(ends)}")
        return ", ".join(parts)

    @property
    def snr_db(self) -> float | None:
        return self._snr.decibels()[0] if self.bursts else None

    @property
    def carrier_offset_hz(self) -> float | None:
        return self._carrier_offsets_hz / self._weights if self.bursts else None

    @property
    def pulse_share(self) -> float:
        return self._pulse_shares / max(self.bursts, 1)

    @property
    def ber(self) -> float | None:
        """Before error correction, over a beacon's bursts that were found."""
        return self.bit_errors / self.bits if self.bits else None
