"""Cuts a file into packets, and puts it together again."""

import itertools
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from ..link.packet.framing import Packet

MAX_PACKETS = 1 << 24


def packets_of(path: Path, payload_bytes: int) -> Iterator[Packet]:
    """Checks the file at once, and reads it as the packets are taken. An empty file is one empty packet."""
    size = path.stat().st_size
    if not path.is_file():
        raise ValueError(f"{path} is not a plain file; save the data to one first")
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


class Assembler:
    """Rebuilds in `file` the transfer to which the first packet belongs. A missing packet leaves zeros.

    PDUs, which belong to no file, are written one after the other.
    """

    def __init__(self, file: IO[bytes], payload_bytes: int) -> None:
        self.received: set[int] = set()
        self.foreign = 0  # packets of other transfers
        self.total, self._transfer = 0, 0
        self._file, self._payload_bytes = file, payload_bytes

    def add(self, packet: Packet) -> None:
        if not self.received and packet.total <= MAX_PACKETS:
            self.total, self._transfer = packet.total, packet.transfer
        if (packet.total, packet.transfer) != (self.total, self._transfer):
            self.foreign += 1
            return
        if self.total:
            self._file.seek(packet.sequence * self._payload_bytes)
        self._file.write(packet.payload)
        self.received.add(packet.sequence)

    @property
    def has_all(self) -> bool:
        return 0 < self.total == len(self.received)

    def missing(self) -> list[int]:
        first = 0 if self.total else min(self.received, default=0)
        end = self.total or min(max(self.received, default=0), first + MAX_PACKETS)
        return [sequence for sequence in range(first, end) if sequence not in self.received]

    def checksum_fails(self) -> bool:
        """It can with every packet there, if the file changed while it was being sent."""
        self._file.seek(0)
        return self.has_all and _checksum(self._file) != self._transfer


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
