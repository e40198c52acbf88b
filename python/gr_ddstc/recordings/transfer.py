"""Cuts a file into packets, and puts it together again."""

import itertools
import os
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

from .. import files
from ..link.packet.framing import SEQUENCE_NUMBERS, Packet

MAX_PACKETS = 1 << 24
MAX_DRAFTS = 16


def packets_of(path: Path, payload_bytes: int) -> Iterator[Packet]:
    """Checks the file at once, and reads it as the packets are taken. An empty file is one empty packet."""
    size = path.stat().st_size
    if path.is_dir():
        raise ValueError(f"{path} is a folder; name a file")
    if not files.is_whole_file(path):
        return _pdus_of(path, payload_bytes)
    total = max(1, -(-size // payload_bytes))
    if total > MAX_PACKETS:
        raise ValueError(f"{path} would take {total} packets, and the limit is {MAX_PACKETS}; split it")
    with open(path, "rb") as file:
        checksum = _checksum(file)

    def packets() -> Iterator[Packet]:
        with open(path, "rb") as file:
            for sequence in range(total):
                yield Packet(file.read(payload_bytes), sequence, total, checksum)

    return packets()


def _pdus_of(path: Path, payload_bytes: int) -> Iterator[Packet]:
    """A pipe has no length and no checksum to announce. What it holds goes at once, though it fills no packet."""
    with files.open_as_it_is(path, "rb") as pipe:
        for number in itertools.count():
            payload = os.read(pipe.fileno(), payload_bytes)
            if number and not payload:
                return
            yield Packet(payload, number % SEQUENCE_NUMBERS)


class Assembler:
    """Rebuilds one transfer in `file`. A missing packet leaves zeros.

    PDUs, which belong to no file and have a `total` of 0, are written one after the other.
    """

    def __init__(self, file: IO[bytes], payload_bytes: int, total: int = 0, transfer: int = 0) -> None:
        self.received: set[int] = set()
        self.heard = 0  # with repeats
        self.file, self.total = file, total
        self._payload_bytes, self._transfer = payload_bytes, transfer

    def add(self, packet: Packet) -> None:
        if self.total:
            self.file.seek(packet.sequence * self._payload_bytes)
        self.file.write(packet.payload)
        self.received.add(packet.sequence)
        self.heard += 1

    @property
    def has_all(self) -> bool:
        return 0 < self.total == len(self.received)

    def missing(self) -> list[int]:
        first = 0 if self.total else min(self.received, default=0)
        end = self.total or min(max(self.received, default=0), first + MAX_PACKETS)
        return [sequence for sequence in range(first, end) if sequence not in self.received]

    def checksum_fails(self) -> bool:
        """It can with every packet there, if the file changed while it was being sent."""
        self.file.seek(0)
        return self.has_all and _checksum(self.file) != self._transfer


class Transfers:
    """Rebuilds each transfer that is heard in a draft of its own, so that a stray packet displaces no file."""

    def __init__(self, new_draft: Callable[[], IO[bytes]], payload_bytes: int) -> None:
        self._new_draft, self._payload_bytes, self._heard = new_draft, payload_bytes, 0
        self._assemblers = {(0, 0): Assembler(new_draft(), payload_bytes)}
        self._first_whole: Assembler | None = None

    def add(self, packet: Packet) -> None:
        self._heard += 1
        if packet.total > MAX_PACKETS:
            return
        if (key := (packet.total, packet.transfer)) not in self._assemblers:
            if len(self._assemblers) == MAX_DRAFTS:
                least = min(self._assemblers, key=lambda each: self._worth(self._assemblers[each]))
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

    def _worth(self, assembler: Assembler) -> tuple[bool, int, bool, bool]:
        return assembler is self._first_whole, len(assembler.received), assembler.has_all, assembler.total > 0

    @property
    def foreign(self) -> int:
        """The packets of all other transfers."""
        return self._heard - self.best.heard

    def close(self) -> None:
        for assembler in self._assemblers.values():
            assembler.file.close()


def as_ranges(numbers: list[int]) -> str:
    """
    >>> as_ranges([0, 3, 4, 5])
    '0, 3-5'
    """
    runs = [[n for _, n in run] for _, run in itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)


def _checksum(file: IO[bytes]) -> int:
    checksum = 0
    while block := file.read(1 << 20):
        checksum = zlib.crc32(block, checksum)
    return checksum
