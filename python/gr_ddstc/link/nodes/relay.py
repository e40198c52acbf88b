"""A relay on arrays: it finds the source's bursts, and answers each one that it can on time."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

from ...arrays import Samples
from ..burst.received import Burst, Misfit
from ..metrics.readings import Outcome, Reading
from ..schedule import Schedule
from .answers import Answering, answer_delay
from .forwarders import Forwarder


class Relayed(NamedTuple):
    """A burst that was heard. Its answer, if it has one, leaves at the index `due` of the received stream."""

    burst: Burst
    due: int
    outcome: Outcome
    samples: Samples | None

    def reading(self, sample_rate: float) -> Reading:
        return Reading.of(self.burst, sample_rate, "source", self.outcome)


class Relay:
    """Samples in chunks of any size in, a `Relayed` for each burst out.

    Args:
        forwarder: Finds the bursts of one air format, and makes their answers.
        schedule: The profile's.
        is_late: Says whether it is too late for a burst to leave at that index of the received stream.

    Attributes:
        counts: As `Answering` keeps them.
        active: A relay that is not active listens, and stays silent.
    """

    def __init__(
        self, forwarder: Forwarder, schedule: Schedule, is_late: Callable[[int], bool] = lambda _: False
    ) -> None:
        self.forwarder, self._schedule, self._is_late = forwarder, schedule, is_late
        self._answering = Answering()
        self.counts, self.active = self._answering.counts, True

    @property
    def misfit(self) -> Misfit | None:
        return self.forwarder.finder.misfit

    def restart(self) -> None:
        """Forgets all samples, as after a gap. The next one has index 0, and the counts stay."""
        self.forwarder.finder.restart()

    def push(self, samples: Samples) -> Iterator[Relayed]:
        return self._answer(self.forwarder.finder.push(samples))

    def finish(self) -> Iterator[Relayed]:
        """Lets out what the end of the stream holds."""
        return self._answer(self.forwarder.finder.finish())

    def awaits_end(self) -> bool:
        """Whether `finish` might let out a burst."""
        return self.forwarder.finder.awaits_end()

    def _answer(self, bursts: Iterable[Burst]) -> Iterator[Relayed]:
        for burst in bursts:
            due = burst.start + answer_delay(self._schedule, burst.samples)
            work = partial(self.forwarder.forward, burst) if self.active else lambda: None
            yield Relayed(burst, due, *self._answering.answer(partial(self._is_late, due), work))
