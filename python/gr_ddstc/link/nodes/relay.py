"""A relay on arrays: it finds the source's bursts, and answers each one that it can on time."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from ...arrays import Samples
from ..burst.layout import PAD_SAMPLES
from ..burst.levels import Forwarded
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
    notes: Mapping[str, Any]
    clipped: bool
    fraction: float = 0.0  # of a sample, by which a radio should send later than `due`

    def reading(self, sample_rate: float) -> Reading:
        reading = self.forwarder.described(Reading.of(self.burst, sample_rate, "source", self.outcome), self.burst)
        return replace(reading, **self.notes) if self.notes else reading


class Relay:
    """Samples in chunks of any size in, a `Relayed` for each burst out.

    Args:
        forwarder: Finds the bursts of one air format, and makes their answers.
        schedule: The profile's.
        is_late: Says whether it is too late for a burst to leave at that index of the received stream, and to last so
            many samples.
        clock_error: How much faster than the source's this node's clock runs, as a ratio. It waits that much longer.
        seconds_until: In real time, how long it has for a burst that leaves at that index.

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
        seconds_until: Callable[[int], float] | None = None,
    ) -> None:
        self.forwarder, self._schedule, self._is_late = forwarder, schedule, is_late
        self._answering, self._clock_error, self.foreign = Answering(), clock_error, 0
        self._seconds_until, self._undecoded = seconds_until, 0
        self.counts, self.active = self._answering.counts, True

    def counts_for(self, profile: Profile) -> dict[str, int]:
        """As a user sees them. Only air format 2 tells foreign bursts."""
        foreign = {"foreign": self.foreign} if profile.air_format == 2 else {}
        return self.counts | ({"undecoded": self._undecoded} if self.forwarder.decodes else {}) | foreign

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

    def answer(self, burst: Burst, time_share: float = 1.0) -> Relayed | None:
        """None for another link's burst. It may spend that share of the time which is left."""
        forwarder = self.forwarder
        if forwarder.is_foreign(burst):
            self.foreign += 1
            return None
        # The preambles are to be a true time apart, and the answer's follows its zeros.
        wait = (answer_delay(self._schedule, burst.samples) + PAD_SAMPLES) * (1 + self._clock_error) - PAD_SAMPLES
        due = burst.start + round(wait)
        forwarder.notes, clipped = {}, self.counts["clipped"]

        def work() -> Forwarded | None:
            if not self.active:
                return None
            seconds_until = self._seconds_until if forwarder.decodes else None
            deadline = time.monotonic() + time_share * seconds_until(due) if seconds_until else None
            forwarded = forwarder.forward(burst, deadline)
            self._undecoded += forwarded is None
            return forwarded

        answer = self._answering.answer(partial(self._is_late, due, burst.samples + 2 * PAD_SAMPLES), work)
        return Relayed(
            burst, due, *answer, forwarder, forwarder.notes, self.counts["clipped"] > clipped, wait - round(wait)
        )

    def unless_late(self, relayed: Relayed) -> Relayed:
        """For an answer that has had to wait."""
        if relayed.samples is None or not self._is_late(relayed.due, len(relayed.samples)):
            return relayed
        self._answering.withdraw(relayed.clipped)
        return relayed._replace(outcome="late", samples=None)

    def _answer(self, bursts: Iterable[Burst]) -> Iterator[Relayed]:
        return filter(None, map(self.answer, bursts))
