"""Means and sums over a node's readings."""

import collections
import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

from ..burst.levels import decibels
from .readings import Reading


class PowerMeans:
    """The mean of each of several powers, which is how levels and SNRs on a fading channel are stated.

    A reading of -200 dB stands for no power, and so adds none.

    >>> [round(mean, 1) for mean in PowerMeans([(10, 10), (20, -200)]).decibels()]
    [17.4, 7.0]
    """

    def __init__(self, rows_db: Iterable[Iterable[float]] = ()) -> None:
        self.count = 0
        self._sums: list[float] = []
        for row in rows_db:
            self.add(row)

    def add(self, row_db: Iterable[float]) -> None:
        self.count += 1
        pairs = itertools.zip_longest(self._sums, row_db)
        self._sums = [(total or 0.0) + (0.0 if value is None else _power(value)) for total, value in pairs]

    def decibels(self) -> list[float]:
        return [decibels(total / self.count) for total in self._sums]


def _power(value_db: float) -> float:
    return math.pow(10, min(value_db, 3000) / 10)


class AntennaMean(NamedTuple):
    """How many of a summary's bursts one antenna found, and their mean SNR there."""

    bursts: int
    snr_db: float | None


class ReadingSummary:
    """Over all the bursts that a node found and used, whether they were delivered or not.

    Until it uses one, the means are over the bursts that it only heard. An antenna's own readings are no
    bursts: they belong to the reading that follows them.

    Attributes:
        bursts: How many those are.
        strengths: For each slot, the power from each sender. These include bursts that the node only heard.
        latest: The last of them.
        of_antennas: The antennas' own readings of the burst that was added last.
        points: In air format 2, how many of them came with each number of points.
        best_points: Likewise, how many had each number as the best.
    """

    def __init__(self, readings: Iterable[Reading] = ()) -> None:
        self.bit_errors = self.bits = 0
        self.strengths = {"source": PowerMeans(), "relays": PowerMeans()}
        self.latest: Reading | None = None
        self.of_antennas: list[Reading] = []
        self._waiting: list[Reading] = []
        self._has_used = False
        self._start_means()
        for reading in readings:
            self.add(reading)

    def _start_means(self) -> None:
        self.bursts, self._snr, self._carrier_offsets_hz, self._pulse_shares = 0, PowerMeans(), 0.0, 0.0
        self._weights = 0.0
        self._antenna_snrs: dict[int | None, PowerMeans] = collections.defaultdict(PowerMeans)
        self.points: collections.Counter[int] = collections.Counter()
        self.best_points: collections.Counter[int] = collections.Counter()

    def add(self, reading: Reading) -> None:
        if reading.antenna is not None:
            self._waiting = [*(each for each in self._waiting if each.antenna != reading.antenna), reading]
            return
        self.of_antennas, self._waiting = self._waiting, []
        self.strengths["source" if reading.slot == "source" else "relays"].add(reading.strengths_db)
        self.bit_errors += reading.bit_errors or 0
        self.bits += reading.bits or 0
        is_used = reading.outcome != "heard" or reading.iterations is not None  # A relay may decode in vain.
        if is_used and not self._has_used:
            self._has_used = True
            self._start_means()
        if is_used == self._has_used:
            self.bursts, self.latest = self.bursts + 1, reading
            self._snr.add([reading.snr_db])
            for each in self.of_antennas:
                self._antenna_snrs[each.antenna].add([each.snr_db])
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

    def describe_antennas(self) -> list[str]:
        """Empty with one antenna."""
        return [
            f"antenna {index} " + (f"SNR {snr_db:.1f} dB in {bursts} of {self.bursts}" if bursts else "finds no burst")
            for index, (bursts, snr_db) in enumerate(self.antennas if self._antenna_snrs else ())
        ]

    @property
    def antennas(self) -> list[AntennaMean]:
        """For a destination with two."""
        means = map(self._antenna_snrs.get, (0, 1))
        return [AntennaMean(each.count, each.decibels()[0]) if each else AntennaMean(0, None) for each in means]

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
