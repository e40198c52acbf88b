"""What the nodes for PDUs and those for bytes share, at each end of the packet link."""

from collections.abc import Callable, Sequence

import numpy as np

from ...arrays import Array
from ...link.burst.levels import exceeds_full_scale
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


class PacketSender(Block):
    """Bursts out. A subclass says where the packets come from."""

    def __init__(self, name: str, inputs: Sequence[type], profile: Profile, flush: Flush = Flush.NEVER) -> None:
        source = Source(profile)
        super().__init__(name, inputs, [np.complex64], flush=flush)
        self._source, self._counts = source, {"sent": 0}
        self._idle = np.broadcast_to(np.complex64(0), profile.slot_samples - profile.burst_samples)

    def _emit_slot(self, packet: Packet) -> None:
        burst = self._source.burst(packet)
        if exceeds_full_scale(burst):
            self._warn_once(TOO_LOUD)
        self._emit(burst, tags=driver.burst_tags(len(burst) + len(self._idle)))
        self._emit(self._idle)
        self._counts["sent"] += 1


class PacketReceiver:
    """A `Destination` as a block drives it.

    Attributes:
        buffer_items: The size that the buffer before the block needs. A radio's own holds a few milliseconds.
    """

    def __init__(self, profile: Profile, direct: str, beacon: bool, watch_source: bool, live: bool) -> None:
        self.destination = Destination(profile, direct, beacon=beacon, watch_source=watch_source)
        self.timeline, self._live = Timeline(profile.sample_rate, False), bool(live)
        self.buffer_items = LIVE_BUFFER_SAMPLES if live else BUFFER_ITEMS

    def counts(self, overflows: int) -> dict[str, int]:
        counts = self.destination.counts | {"overflows": overflows}
        if not self._live:
            del counts["hurried"]
        return counts

    def next_step(self, waiting: Array) -> Array:
        """The samples to take now. It sets the iteration budget for them."""
        if not self._live:
            return waiting
        self.destination.low_budget = len(waiting) > LIVE_BUFFER_SAMPLES // 4
        return waiting[:LIVE_STEP_SAMPLES]

    def report(self, reading: Reading, readings: messages.Readings, warn_once: Callable[..., None]) -> None:
        if not self.destination.losses.is_exact:
            warn_once(NOT_EXACT, shared=False)
        if readings.are_wanted():
            readings.waiting.append(self.timeline.placed(reading))
            readings.report()
