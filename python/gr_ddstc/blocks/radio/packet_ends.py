"""What the nodes for PDUs and those for bytes share, at each end of the packet link."""

from collections.abc import Callable, Sequence

import numpy as np

from ...arrays import Array
from ...link.metrics.losses import NOT_EXACT
from ...link.metrics.readings import Reading
from ...link.nodes.destination import Destination
from ...link.nodes.source import TOO_LOUD, Source
from ...link.packet.framing import Packet
from ...link.profile import Profile
from ..runtime.block import BUFFER_ITEMS, Block, Flush
from . import driver, messages
from .timeline import Timeline

# A live destination holds this many samples for its radio, and iterates less while a quarter of them wait.
LIVE_BUFFER_SAMPLES = 1 << 20
# The most that it takes in one call, so that the radio gets room back and the iteration budget is set anew.
LIVE_STEP_SAMPLES = 1 << 16
MOST_LEAD_SAMPLES = 1 << 20


class PacketSender(Block):
    """Bursts out. A subclass says where the packets come from."""

    def __init__(
        self, name: str, inputs: Sequence[type], profile: Profile, points: int | None, flush: Flush = Flush.NEVER
    ) -> None:
        source, is_shared = Source(profile, points), profile.air_format == 2
        # Packets can share a burst only until it is built. So it is built no sooner than the gaps before it begin.
        items = min(sum(profile.schedule), MOST_LEAD_SAMPLES) if is_shared else BUFFER_ITEMS
        waiting = BUFFER_ITEMS if is_shared and inputs else 0
        super().__init__(name, inputs, [np.complex64], flush=flush, buffer_items=items, input_buffer_items=waiting)
        self._source, self._counts = source, {"sent": 0} | ({"bursts": 0} if is_shared else {})
        self._sample_rate, self._samples = profile.sample_rate, 0

    @property
    def air_seconds(self) -> float:
        """How long the slots last that it has given out."""
        return self._samples / self._sample_rate

    def set_points(self, points: int | None) -> None:
        """Changes the signal set from the next burst on, also while running. It needs air format 2."""
        self._source.set_points(points)

    def _emit_slot(self, *share: Packet) -> None:
        burst = self._source.burst(*share)
        if self._source.is_too_loud:
            self._warn_once(TOO_LOUD)
        idle = self._source.idle_after(burst)
        self._emit(burst, tags=driver.burst_tags(len(burst) + idle))
        self._emit(np.broadcast_to(np.complex64(0), idle))
        self._samples += len(burst) + idle
        self._counts["sent"] += len(share)
        if "bursts" in self._counts:
            self._counts["bursts"] += 1


class PacketReceiver:
    """A `Destination` as a block drives it.

    Attributes:
        buffer_items: The size that the buffer before the block needs. A radio's own holds a few milliseconds.
    """

    def __init__(
        self, profile: Profile, direct: str, beacon: bool, watch_source: bool, live: bool, antennas: int
    ) -> None:
        self.destination = Destination(profile, direct, beacon=beacon, watch_source=watch_source, antennas=antennas)
        self.antennas = int(antennas)
        self.timeline, self._live = Timeline(profile.sample_rate, False), bool(live)
        self.buffer_items = LIVE_BUFFER_SAMPLES if live else BUFFER_ITEMS

    def counts(self, overflows: int) -> dict[str, int]:
        counts = self.destination.counts | {"overflows": overflows}
        if not self._live:
            del counts["hurried"]
        return counts

    def next_step(self, waiting: list[Array]) -> list[Array]:
        """The samples to take now. It sets the iteration budget for them."""
        if not self._live:
            return waiting
        self.destination.low_budget = len(waiting[0]) > LIVE_BUFFER_SAMPLES // 4
        return [samples[:LIVE_STEP_SAMPLES] for samples in waiting]

    def report(self, reading: Reading, readings: messages.Readings, warn_once: Callable[..., None]) -> None:
        if not self.destination.losses.is_exact:
            warn_once(NOT_EXACT, shared=False)
        if (skew := self.destination.skew) is not None:
            late = f"input {int(skew > 0)} is {abs(skew)} samples behind the other, so the antennas are not combined"
            warn_once(f"{late}; take both from one radio, or put a Skip Head before it", shared=False, topic="skew")
        if readings.are_wanted():
            readings.waiting.append(self.timeline.placed(reading))
            readings.report()
