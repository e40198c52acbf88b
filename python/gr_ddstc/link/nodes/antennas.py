"""Pairs the bursts that the channels of one radio have each found by themselves."""

import collections
from collections.abc import Iterable, Iterator, Sequence

from ... import validation
from ...arrays import Samples
from ..burst.finder import BurstFinder
from ..burst.received import Burst, Misfit

MAX_CHANNELS = 2
# One burst as each channel heard it, or None where it was not found.
Sighting = Sequence[Burst | None]


def checked_antennas(antennas: int) -> int:
    return validation.whole("antennas", antennas, 1, MAX_CHANNELS)


class AntennaArray:
    """A finder for each channel. Bursts whose starts are within `tolerance` samples are one."""

    def __init__(self, finders: Sequence[BurstFinder], tolerance: int) -> None:
        self.finders, self._tolerance = list(finders), tolerance
        self._waiting: list[collections.deque[Burst]] = [collections.deque() for _ in finders]

    @property
    def misfit(self) -> Misfit | None:
        return next((finder.misfit for finder in self.finders if finder.misfit), None)

    def restart(self) -> None:
        for finder, waiting in zip(self.finders, self._waiting, strict=True):
            finder.restart()
            waiting.clear()

    def push(self, *streams: Samples) -> Iterator[Sighting]:
        """As many samples for each channel."""
        return self._paired([finder.push(each) for finder, each in zip(self.finders, streams, strict=True)], False)

    def finish(self) -> Iterator[Sighting]:
        return self._paired([finder.finish() for finder in self.finders], True)

    def awaits_end(self) -> bool:
        return any(self._waiting) or any(finder.awaits_end() for finder in self.finders)

    def samples_to_spare(self) -> int:
        return 0 if any(self._waiting) else min(finder.samples_to_spare() for finder in self.finders)

    def _paired(self, found: Sequence[Iterable[Burst]], has_ended: bool) -> Iterator[Sighting]:
        if len(found) == 1:
            yield from ([burst] for burst in found[0])
            return
        for waiting, bursts in zip(self._waiting, found, strict=True):
            waiting.extend(bursts)
        while any(self._waiting):
            last = min(waiting[0].start for waiting in self._waiting if waiting) + self._tolerance
            channels = zip(self.finders, self._waiting, strict=True)
            if not (has_ended or all(waiting or finder.has_passed(last) for finder, waiting in channels)):
                return
            yield [waiting.popleft() if waiting and waiting[0].start <= last else None for waiting in self._waiting]
