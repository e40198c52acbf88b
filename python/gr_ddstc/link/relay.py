"""A relay on arrays: it finds the source's bursts, and answers each one that it can on time."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import validation
from ..arrays import Samples
from ..modem.relay import RelayProcessor
from .answers import LEAST_SNR, Answering, Forwarded, answer_delay
from .burst.finder import BurstFinder
from .burst.levels import clipped, energy, is_clipped
from .burst.ofdm import Modulator, Slot
from .burst.received import Burst
from .profile import Profile
from .readings import Outcome, Reading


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
        profile: The link's profile.
        index: Which of the code's relays it is.
        gain: None sends each burst at the profile's level. A fixed gain never exceeds that level.
        is_late: Says whether it is too late for a burst to leave at that index of the received stream.

    Attributes:
        counts: As `Answering` keeps them.
        active: A relay that is not active listens, and stays silent.
    """

    def __init__(
        self, profile: Profile, index: int, gain: float | None = None, is_late: Callable[[int], bool] = lambda _: False
    ) -> None:
        self._profile, self._schedule, self._is_late = profile, profile.schedule, is_late
        self._processor = RelayProcessor(profile.code, index)
        self._gain = None if gain is None else validation.real("gain", gain, 1e-9, 1e9)
        self._modulator = Modulator(Slot(profile.layout, profile.code.relays), int(index))
        self.finder = BurstFinder(Slot(profile.layout, None), LEAST_SNR)
        self._answering = Answering()
        self.counts, self.active = self._answering.counts, True

    def restart(self) -> None:
        """Forgets all samples, as after a gap. The next one has index 0, and the counts stay."""
        self.finder.restart()

    def push(self, samples: Samples) -> Iterator[Relayed]:
        return self._answer(self.finder.push(samples))

    def finish(self) -> Iterator[Relayed]:
        """Lets out what the end of the stream holds."""
        return self._answer(self.finder.finish())

    def awaits_end(self) -> bool:
        """Whether `finish` would let out a burst."""
        return self.finder.awaits_end()

    def _answer(self, bursts: Iterable[Burst]) -> Iterator[Relayed]:
        for burst in bursts:
            due = burst.start + answer_delay(self._schedule, burst.samples)
            work = partial(self.forward, burst) if self.active else lambda: None
            yield Relayed(burst, due, *self._answering.answer(partial(self._is_late, due), work))

    def forward(self, burst: Burst) -> Forwarded:
        level = self._profile.level
        if self._gain is not None:
            level = min(level, self._gain * float(np.sqrt(burst.powers[0] + burst.noise)))
        # Blanked symbols stay quiet, and the rest keep the level that they would have had.
        heard = burst.streams.size * (1 if burst.erased is None else 1 - float(burst.erased.mean()))
        self._processor.set_gain(min((heard / max(energy(burst.streams), 1e-30)) ** 0.5, 1e12))
        # Back onto the source's carrier and clock. Had the offsets stayed in, a conjugating relay would mirror them.
        streams = self._processor.process(burst.streams)
        samples = self._modulator.burst(streams, level, burst.carrier_offset, burst.clock_offset)
        if is_clipped(samples):
            return Forwarded(clipped(samples), True)
        return Forwarded(samples, burst.clipped)
