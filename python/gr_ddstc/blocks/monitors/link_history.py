"""What the link monitor makes of a node's readings."""

import collections
import math
import threading
from collections.abc import Sequence
from typing import NamedTuple

from ...link.metrics.losses import LossCounter
from ...link.metrics.readings import Reading
from ...link.metrics.summary import PowerMeans, ReadingSummary
from ...link.schedule import Schedule

# Fading moves a relay's strength by 10 dB from burst to burst, so a bar shows the mean of a few.
BURSTS_IN_A_BAR = 10
MOST_POINTS = 1000


class ChartPoint(NamedTuple):
    """A reading, when it came, and the packet error rate over the window that it ends; and its antennas' own."""

    seconds: float
    reading: Reading
    packet_error_rate: float
    of_antennas: Sequence[Reading] = ()


class LinkHistory:
    """Counts, and readings that reach back `seconds`. One thread writes it and another reads it."""

    def __init__(self, window: int, seconds: float, schedule: Schedule | None = None) -> None:
        self._window, self._step, self._schedule = window, seconds / MOST_POINTS, schedule
        self._lock = threading.Lock()
        self.reset()

    def reset(self) -> None:
        with self._lock:
            self._losses = LossCounter(schedule=self._schedule, window=self._window)
            self._summary, self._bursts = ReadingSummary(), 0
            # Older points are thinned out, so that they reach the end of a long axis.
            self._recent: collections.deque[ChartPoint] = collections.deque(maxlen=MOST_POINTS)
            self._thinned: collections.deque[ChartPoint] = collections.deque(maxlen=MOST_POINTS)

    def add(self, reading: Reading, seconds: float) -> None:
        with self._lock:
            self._losses.add(reading)
            self._summary.add(reading)
            if reading.antenna is not None:
                return
            self._bursts += 1
            rate = math.nan if (recent := self._losses.recent_per) is None else recent
            self._recent.append(point := ChartPoint(seconds, reading, rate, self._summary.of_antennas))
            if not self._thinned or seconds - self._thinned[-1].seconds >= self._step:
                self._thinned.append(point)

    def counts(self) -> dict[str, int]:
        with self._lock:
            packets = {name: getattr(self._losses, name) for name in ("delivered", "lost", "crc_failures")}
            return {
                "bursts": self._bursts,
                **packets,
                "bit_errors": self._summary.bit_errors,
                "bits": self._summary.bits,
            }

    def start_run(self) -> None:
        with self._lock:
            self._losses.start_run()

    def lost_is_exact(self) -> bool:
        return self._losses.is_exact

    def packet_error_rate(self) -> float:
        with self._lock:
            return self._recent[-1].packet_error_rate if self._recent else math.nan

    def points(self) -> list[ChartPoint]:
        with self._lock:
            return [point for point in self._thinned if point.seconds < self._recent[0].seconds] + list(self._recent)


def mean_strengths_db(points: list[ChartPoint], from_source: bool) -> list[float]:
    """The mean power from each relay, or from the source, over the last few bursts of their slot."""
    rows = [point.reading.strengths_db for point in points if (point.reading.slot == "source") == from_source]
    return PowerMeans(rows[-BURSTS_IN_A_BAR:]).decibels()
