"""A relay on arrays: it finds the source's bursts, and answers each one that it can on time."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

from ...arrays import Samples
from ..burst.layout import PAD_SAMPLES
from ..burst.received import Burst, Misfit
from ..metrics.readings import Outcome, Reading
from ..profile import Profile
from ..schedule import Schedule
from .answers import Answering, answer_delay
from .forwarders import Forwarder


class Relayed(NamedTuple):
    """A burst that was heard. Its answer, if it has one, leaves at the index `due` of the received stream."""

    burst: Burst
    due: int
    outcome: Outcome
    samples: Samples | None
    forwarder: Forwarder

    def reading(self, sample_rate: float) -> Reading:
        return self.forwarder.described(Reading.of(self.burst, sample_rate, "source", self.outcome), self.burst)


class Relay:
    """Samples in chunks of any size in, a `Relayed` for each burst out.

    Args:
        forwarder: Finds the bursts of one air format, and makes their answers.
        schedule: The profile's.
        is_late: Says whether it is too late for a burst to leave at that index of the received stream, and to last so
            many samples.
        clock_error: How much faster than the source's this node's clock runs, as a ratio. It waits that much longer.

    Attributes:
        counts: As `Answering` keeps them.
        foreign: The bursts of other links, which it has passed over.
        active: A relay that is not active listens, and stays silent.
    """

    def __init__(
        self,
        forwarder: Forwarder,
        schedule: Schedule,
        is_late: Callable[[int, int], bool] = lambda *_: False,
        clock_error: float = 0.0,
    ) -> None:
        self.forwarder, self._schedule, self._is_late = forwarder, schedule, is_late
        self._answering, self._clock_error, self.foreign = Answering(), clock_error, 0
        self.counts, self.active = self._answering.counts, True

    def counts_for(self, profile: Profile) -> dict[str, int]:
        """As a user sees them. Only air format 2 tells foreign bursts."""
        return self.counts | ({"foreign": self.foreign} if profile.air_format == 2 else {})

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
            if self.forwarder.is_foreign(burst):
                self.foreign += 1
                continue
            due = burst.start + round(answer_delay(self._schedule, burst.samples) * (1 + self._clock_error))
            work = partial(self.forwarder.forward, burst) if self.active else lambda: None
            is_late = partial(self._is_late, due, burst.samples + 2 * PAD_SAMPLES)
            yield Relayed(burst, due, *self._answering.answer(is_late, work), self.forwarder)
