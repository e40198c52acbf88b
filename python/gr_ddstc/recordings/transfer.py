"""Cuts a file into packets, and puts it together again."""

import array
import bisect
import collections
import itertools
import os
import threading
import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO

from .. import files
from ..link.packet.framing import SEQUENCE_NUMBERS, Packet

MAX_PACKETS = 1 << 24
MAX_DRAFTS = 16
PIECE_BYTES = 1 << 20
# Of those that nobody has taken yet.
MOST_KEPT_GAPS = 1024


def packets_of(path: Path, payload_bytes: int, together: int = 1) -> Iterator[list[Packet]]:
    """Checks the file at once, and reads up to `together` packets each time. An empty file is one empty packet."""
    size = path.stat().st_size
    if path.is_dir():
        raise ValueError(f"{path} is a folder; name a file")
    if not files.is_whole_file(path):
        return _pdus_of(path, payload_bytes, together)
    total = max(1, -(-size // payload_bytes))
    if total > MAX_PACKETS:
        raise ValueError(f"{path} would take {total} packets, and the limit is {MAX_PACKETS}; split it")
    with open(path, "rb") as file:
        checksum = _checksum(file)

    def packets() -> Iterator[list[Packet]]:
        with open(path, "rb") as file:
            for first in range(0, total, together):
                yield [Packet(file.read(payload_bytes), n, total, checksum) for n in range(first, total)[:together]]

    return packets()


def _pdus_of(path: Path, payload_bytes: int, together: int) -> Iterator[list[Packet]]:
    """A pipe has no length and no checksum to announce. What it holds goes at once, though it fills no packet."""
    numbers = (number % SEQUENCE_NUMBERS for number in itertools.count())
    with files.open_as_it_is(path, "rb") as pipe:
        for reads in itertools.count():
            data = os.read(pipe.fileno(), payload_bytes * together)
            if reads and not data:
                return
            yield [
                Packet(data[at : at + payload_bytes], next(numbers)) for at in range(0, len(data) or 1, payload_bytes)
            ]


class PacketNumbers:
    """A set that keeps only the ends of each unbroken run, so that it grows with the gaps and not with the packets."""

    def __init__(self) -> None:
        self._edges, self._count = array.array("q"), 0  # each run's first number, and the one after its last

    def __len__(self) -> int:
        return self._count

    def __contains__(self, number: int) -> bool:
        return bisect.bisect(self._edges, number) % 2 == 1

    def add(self, number: int) -> None:
        if number in self:
            return
        self._count += 1
        for edge in (number, number + 1):  # An edge that is there already now lies inside a run.
            at = bisect.bisect_left(self._edges, edge)
            if at < len(self._edges) and self._edges[at] == edge:
                del self._edges[at]
            else:
                self._edges.insert(at, edge)

    def runs(self) -> Iterator[range]:
        edges = iter(self._edges)
        return map(range, edges, edges)


class Assembler:
    """Rebuilds one transfer in `file`. A missing packet leaves zeros.

    PDUs, which belong to no file and have a `total` of 0, are written one after the other. One thread may add packets
    while another takes bytes. If `payload_bytes` is None, the file's packets tell their size.
    """

    def __init__(self, file: IO[bytes], payload_bytes: int | None, total: int = 0, transfer: int = 0) -> None:
        self.received = PacketNumbers()
        self.heard = 0  # with repeats
        self.file, self.total = file, total
        self._payload_bytes, self._transfer = payload_bytes or 0, transfer
        self._knows_size = self._is_size_given = payload_bytes is not None
        self._is_final = False
        self._lock, self._taken = threading.RLock(), 0
        self._pdu_bytes, self._next_pdu = 0, SEQUENCE_NUMBERS
        self._gaps: collections.deque[tuple[range, int]] = collections.deque(maxlen=MOST_KEPT_GAPS)

    def add(self, packet: Packet) -> None:
        with self._lock:
            self.heard += 1
            if self.total:
                self._check_size(packet)
                if self._is_final:
                    return
                self._learn_size(packet)
                self.file.seek(packet.sequence * self._payload_bytes)
            else:
                self.file.seek(0, os.SEEK_END)
                self._note_gap(packet)
            self.file.write(packet.payload)
            self.received.add(packet.sequence)

    def _check_size(self, packet: Packet) -> None:
        """The file may be sent again in as many packets of another size. Unless it is whole, the draft begins anew."""
        if self._is_size_given or self._is_final or not self._knows_size:
            return
        if packet.sequence < self.total - 1:
            is_alike = len(packet.payload) == self._payload_bytes
        else:
            size = self.file.seek(0, os.SEEK_END) - packet.sequence * self._payload_bytes
            is_alike = packet.sequence not in self.received or len(packet.payload) == size
        if not is_alike:
            self._is_final = self.has_all and not self.checksum_fails()
            if not self._is_final:
                self.file.truncate(0)
                self.received, self._knows_size = PacketNumbers(), False

    def _learn_size(self, packet: Packet) -> None:
        """Any packet but the last is full. If the last comes first, it is moved once its place is known."""
        if self._knows_size:
            return
        self.file.seek((self.total - 1) * self._payload_bytes)
        last = self.file.read()
        self.file.truncate(0)
        self._payload_bytes, self._knows_size = len(packet.payload), packet.sequence < self.total - 1
        if last and self._knows_size:
            self.file.seek((self.total - 1) * self._payload_bytes)
            self.file.write(last)

    def _note_gap(self, pdu: Packet) -> None:
        skipped = range(self._next_pdu, pdu.sequence)
        if skipped and skipped[0] not in self.received:
            self._gaps.append((skipped, self._pdu_bytes))
        self._next_pdu, self._pdu_bytes = pdu.sequence + 1, self._pdu_bytes + len(pdu.payload)

    @property
    def has_all(self) -> bool:
        return 0 < self.total == len(self.received)

    @property
    def in_order(self) -> int:
        """How many packets are there from the first on, without a gap."""
        with self._lock:
            return next(self.received.runs()).stop if 0 in self.received else 0

    def take(self, across_gaps: bool) -> bytes:
        """The next piece that was not taken yet. PDUs leave the draft with that, since they may never end."""
        with self._lock:
            ready = self.in_order * self._payload_bytes - self._taken if self.total and not across_gaps else PIECE_BYTES
            self.file.seek(self._taken)
            piece = self.file.read(min(max(ready, 0), PIECE_BYTES))
            self._taken += len(piece)
            if self._taken and not (piece or self.total):
                self._taken = self.file.truncate(0)
            return piece

    def take_gaps(self) -> Iterator[tuple[range, int]]:
        """The PDUs that were skipped since the last call, each with the number of bytes before them."""
        while self._gaps:
            yield self._gaps.popleft()

    def missing(self) -> list[range]:
        runs = list(self.received.runs())
        if self.total:
            runs = [range(0), *runs, range(self.total, self.total)]
        end = runs[0].start + MAX_PACKETS if runs else 0
        return [gap for one, other in itertools.pairwise(runs) if (gap := range(one.stop, min(other.start, end)))]

    def checksum_fails(self) -> bool:
        """It can with every packet there, if the file changed while it was being sent."""
        self.file.seek(0)
        return self.has_all and _checksum(self.file) != self._transfer


class Transfers:
    """Rebuilds each transfer that is heard in a draft of its own, so that a stray packet displaces no file.

    Attributes:
        chosen: The transfer that has begun to go out, if one has. Its draft is never dropped.
    """

    def __init__(self, new_draft: Callable[[], IO[bytes]], payload_bytes: int | None) -> None:
        self._new_draft, self._payload_bytes, self._heard = new_draft, payload_bytes, 0
        self._assemblers = {(0, 0): Assembler(new_draft(), payload_bytes)}
        self._first_whole: Assembler | None = None
        self.chosen: Assembler | None = None

    def add(self, packet: Packet) -> None:
        self._heard += 1
        if packet.total > MAX_PACKETS:
            return
        if (key := (packet.total, packet.transfer)) not in self._assemblers:
            if len(self._assemblers) == MAX_DRAFTS:
                others = (each for each in self._assemblers if self._assemblers[each] is not self.chosen)
                least = min(others, key=lambda each: self._worth(self._assemblers[each]))
                self._assemblers.pop(least).file.close()
            self._assemblers[key] = Assembler(self._new_draft(), self._payload_bytes, *key)
        assembler = self._assemblers[key]
        assembler.add(packet)
        if assembler.has_all and assembler.total > 1:
            self._first_whole = self._first_whole or assembler

    @property
    def best(self) -> Assembler:
        """The first longer file that was whole, or else the transfer of which most has arrived.

        A file of one packet is always whole, so it may be a stray. It yields only to more packets of another file.
        """
        drafts = list(self._assemblers.values())  # A flowgraph's thread may be adding one.
        fullest_file = max((each for each in drafts if each.total), key=self._worth, default=None)
        return fullest_file if fullest_file and fullest_file.has_all else max(drafts, key=self._worth)

    @property
    def kept(self) -> Assembler:
        return self.chosen or self.best

    def _worth(self, assembler: Assembler) -> tuple[bool, int, bool, bool]:
        return assembler is self._first_whole, len(assembler.received), assembler.has_all, assembler.total > 0

    @property
    def foreign(self) -> int:
        """The packets of all other transfers."""
        return self._heard - self.kept.heard

    def close(self) -> None:
        for assembler in self._assemblers.values():
            assembler.file.close()


def as_ranges(runs: Iterable[range]) -> str:
    """
    >>> as_ranges([range(1), range(3, 6)])
    '0, 3-5'
    """
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)


def _checksum(file: IO[bytes]) -> int:
    checksum = 0
    while block := file.read(1 << 20):
        checksum = zlib.crc32(block, checksum)
    return checksum
