"""Sends packets across a virtual testbed with the nodes' own algorithms, and no flowgraph."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..link.nodes.destination import Destination, Reception
from ..link.nodes.source import Source
from ..link.packet.framing import Packet
from .network import VirtualNetwork
from .receiver import RxSegment
from .testbed import Testbed

FIRST_BURST = 300  # the source's sample
# The air is rendered up to this many samples before the source's next burst.
SLOT_MARGIN = 100
# A long slot is rendered in steps, which bounds the memory.
STEP_SAMPLES = 1 << 17


class Trial:
    """One source, the profile's relays and one destination.

    Args:
        testbed: The radios, the paths and the band.
        direct: What the destination does with the source's own burst. With "only", the relays stay silent.
        skip_idle: Leave out the air between bursts where it holds only noise, which halves the work.
    """

    def __init__(self, testbed: Testbed, direct: str = "ignore", *, skip_idle: bool = True) -> None:
        self.testbed, self.profile = testbed, testbed.profile
        self.source = Source(self.profile)
        self.destination = Destination(self.profile, direct, antennas=testbed.antennas)
        self.network = VirtualNetwork(testbed, skip_idle)
        self.sent = 0
        self._start = FIRST_BURST  # of the next slot
        self._direct = direct.lower()
        self._payloads = np.random.default_rng(testbed.seed)

    def count_losses(self, packets: int, active: Sequence[bool] | None = None) -> int:
        """Sends so many, and waits for the last. A packet may come out of the destination after its slot."""
        losses = self.destination.losses
        losses.expect(self.sent)
        before = losses.missing
        end = self.sent + packets
        while self.sent < end:
            self._broadcast(active, *self._new_packets(min(self.profile.packets_per_burst, end - self.sent)))
        self.listen()
        self._end_stream()
        losses.expect(self.sent)
        return losses.missing - before

    def _new_packets(self, count: int) -> list[Packet]:
        return [Packet(self._payloads.bytes(self.profile.payload_bytes), self.sent + place) for place in range(count)]

    def _broadcast(self, active: Sequence[bool] | None, *share: Packet) -> None:
        self.sent += len(share)
        self.network.set_active(active)
        burst = self.source.burst(*share)
        self.network.broadcast(burst, self._start, to_relays=self._direct != "only")
        self.listen(self.profile.schedule.slot(len(burst)))

    def listen(self, samples: int | None = None) -> list[Reception]:
        """Lets so many pass, or a slot. Before the first packet, that shows the nodes the band."""
        self._start += samples or self.profile.slot_samples
        return list(self._receive(self._start - SLOT_MARGIN))

    def _receive(self, until: int) -> Iterator[Reception]:
        for segments in self._segments(until / self.network.scene.source.clock_ratio):
            if segments[0].resumed and segments[0].first:
                yield from self._end_stream()
            self.destination.losses.lose_time()  # Idle air may have been left out.
            yield from self.destination.push(*(segment.samples for segment in segments))

    def _segments(self, until: float) -> Iterator[tuple[RxSegment, ...]]:
        while self.network.now < until:
            yield from self.network.advance_all(min(until, self.network.now + STEP_SAMPLES))

    def _end_stream(self) -> list[Reception]:
        receptions = list(self.destination.finish())
        self.destination.restart()
        return receptions
