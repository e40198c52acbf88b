"""A radio's time for each sample that a node receives."""

import dataclasses
from fractions import Fraction

from ...link.metrics.readings import Reading
from . import driver


class Timeline:
    """A segment is a run of samples with no gap. Its first has index 0 and the time `origin`.

    Attributes:
        rate: Samples a second.
        origin: 0 without an rx_time tag.
        count: The samples of this segment so far.
        clock: The radio's present time, if the node follows it.
    """

    def __init__(self, sample_rate: float, live: bool) -> None:
        self.rate = Fraction(sample_rate)
        self.clock = driver.RadioClock() if live else None
        self.restart()

    def restart(self) -> None:
        self.origin, self._before, self.count = Fraction(0), 0, 0
        if self.clock:
            self.clock.forget()

    def start_segment(self, moment: Fraction) -> None:
        self._before += self.count
        self.origin, self.count = moment, 0

    def time_of(self, index: int) -> Fraction:
        return self.origin + index / self.rate

    def next_time(self) -> Fraction:
        """Of the sample that comes next."""
        return self.time_of(self.count)

    def placed(self, reading: Reading) -> Reading:
        """From a start in the segment to one in the run's whole input, and a time."""
        moment = float(self.time_of(reading.start))
        return dataclasses.replace(reading, start=self._before + reading.start, time=moment)
