"""Delivered packets as one stream of bytes: which to write, and where something is missing."""

import collections
from typing import NamedTuple

from ..metrics.losses import MOST_DISORDER, LossCounter
from ..packet.framing import SEQUENCE_NUMBERS, Packet


class StreamPiece(NamedTuple):
    """`gap` is None if `payload` follows on. Otherwise it is the packets missing before it, or 0 if that is unknown."""

    payload: bytes
    gap: int | None


class ByteStream:
    """Takes each delivered packet just after `losses` has counted it.

    Attributes:
        skipped: The packets that were repeats, or came after their place in the stream had passed.
    """

    def __init__(self, losses: LossCounter) -> None:
        self._losses, self.skipped = losses, 0
        self._next = 0
        self._file = (0, 0)  # the `total` and `transfer` of the last packet written
        self._recent: collections.deque[Packet] = collections.deque(maxlen=MOST_DISORDER)

    def start_run(self) -> None:
        """A source numbers from 0 and goes on from run to run, so the loss of a run's first packets shows too."""
        if self._file[0]:
            self._next, self._file = 0, (0, 0)
        self._losses.expect(self._next)
        self._recent.clear()
        self._missing = self._losses.missing
        self._gap: int | None = None

    def add(self, packet: Packet) -> StreamPiece | None:
        newly_missing, self._missing = self._losses.missing - self._missing, self._losses.missing
        if (file := (packet.total, packet.transfer)) != self._file:
            self._next, self._file = 0, file
        if packet.total:  # The counter also counts in a file's later rounds, which take nothing from the stream.
            newly_missing = packet.sequence - self._next
        if newly_missing < 0 or packet in self._recent:
            self.skipped += 1
            return None
        if packet.sequence != self._next:
            self._gap = (self._gap or 0) + newly_missing
            if not newly_missing:  # A source that has restarted may send the same bytes again.
                self._recent.clear()
        self._recent.append(packet)
        self._next = (packet.sequence + 1) % SEQUENCE_NUMBERS
        if not packet.payload:  # The gap waits for a byte to carry its tag.
            return None
        gap, self._gap = self._gap, None
        return StreamPiece(packet.payload, gap)
