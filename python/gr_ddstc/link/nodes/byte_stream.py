"""Delivered packets as one stream of bytes: which to write, and where something is missing."""

import collections
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..metrics.losses import MOST_DISORDER, LossCounter
from ..metrics.readings import Reading
from ..packet.framing import SEQUENCE_NUMBERS, Packet

NO_FILE, MOST_TRANSFERS = (0, 0), 1024


class StreamPiece(NamedTuple):
    """`gap` is None if `payload` follows on. Otherwise it is the packets missing before it, or 0 if that is unknown."""

    payload: bytes
    gap: int | None


class ByteStream:
    """Takes each burst's packets just after `losses` has counted them.

    Attributes:
        skipped: The packets that were repeats, or came after their place in the stream had passed.
    """

    def __init__(self, losses: LossCounter, slot_samples: int) -> None:
        self._losses, self._slot_samples, self.skipped = losses, slot_samples, 0
        self._next = {NO_FILE: 0}  # for each transfer, by its `total` and `transfer`
        self._recent: collections.deque[Packet] = collections.deque(maxlen=MOST_DISORDER)
        self._passed: collections.deque[int] = collections.deque(maxlen=MOST_DISORDER)  # the PDUs in the last gaps

    def start_run(self) -> None:
        """A source numbers from 0 and goes on from run to run, so the loss of a run's first packets shows too."""
        self._next = {NO_FILE: self._next[NO_FILE]}
        self._losses.expect(self._next[NO_FILE])
        self._missing, self._last_start = self._losses.missing, 0
        self._transfer: tuple[int, int] | None = None  # of the last packet written
        self._gap: int | None = None
        self._failed_last = 0  # the damaged packets at the end of the last burst
        self._forget()

    def _forget(self) -> None:
        self._recent.clear()
        self._passed.clear()

    def add(self, packets: Sequence[Packet], reading: Reading) -> Iterator[StreamPiece]:
        """The intact packets of one burst, of which there is at least one."""
        count, place = reading.packets or 1, packets[0].sequence if reading.sequence is None else reading.sequence
        before = self._losses.missing - self._missing - (count - len(packets))
        if before > 0 or place == self._next[NO_FILE] + self._failed_last:  # The numbering goes on.
            before += self._failed_last
        self._missing, self._failed_last = self._losses.missing, place + count - 1 - packets[-1].sequence
        for packet in packets:
            if piece := self._add(packet, reading.start, before + packet.sequence - place):
                yield piece
            before, place = 0, packet.sequence + 1

    def _add(self, packet: Packet, start: int, newly_missing: int) -> StreamPiece | None:
        if start - self._last_start > MOST_DISORDER * self._slot_samples:  # It is no echo, but sent anew.
            self._forget()
        self._last_start, transfer = start, (packet.total, packet.transfer)
        expected = self._next.get(transfer, 0)
        if packet.total:  # The counter also counts in a file's later rounds, which take nothing from the stream.
            newly_missing = packet.sequence - expected
        # The counter may take a late PDU for the start of a new numbering.
        is_late = not packet.total and packet.sequence in self._passed and expected - packet.sequence <= MOST_DISORDER
        if newly_missing < 0 or is_late or packet in self._recent:
            self.skipped += 1
            return None
        if packet.sequence != expected:
            self._gap = (self._gap or 0) + newly_missing
            if not newly_missing:  # A source that has restarted may send the same bytes again.
                self._forget()
            if not packet.total:
                self._passed.extend(range(expected, packet.sequence)[-MOST_DISORDER:])
        if self._transfer not in (None, transfer):  # The last transfer may have lost its end, or goes on later.
            self._gap = self._gap or 0
        self._recent.append(packet)
        self._transfer, self._next[transfer] = transfer, (packet.sequence + 1) % SEQUENCE_NUMBERS
        if len(self._next) > MOST_TRANSFERS:
            del self._next[next(each for each in self._next if each != NO_FILE)]
        if not packet.payload:  # The gap waits for a byte to carry its tag.
            return None
        gap, self._gap = self._gap, None
        return StreamPiece(packet.payload, gap)
