"""Writes a transfer to a pipe or a device while it arrives."""

from collections.abc import Callable
from typing import IO

from .transfer import Assembler, Transfers, as_ranges


class Outflow:
    """Chooses a transfer with care, since what has gone out cannot be taken back.

    One packet of a file does not choose it. A file that wins after another transfer has begun is still written from its
    start, behind the other's bytes.

    Args:
        say: Takes a note on each gap.

    Attributes:
        stray_bytes: How many of the first bytes that went out are of other transfers.
    """

    def __init__(self, transfers: Transfers, stream: IO[bytes], say: Callable[[str], None]) -> None:
        self._transfers, self._stream, self._say = transfers, stream, say
        self.stray_bytes = self._written = self._awaited = 0

    def flow(self, is_live: bool) -> None:
        """Writes what is in order. From a live input a first PDU goes too, since the next may be long in coming."""
        current, best = self._transfers.chosen, self._transfers.best
        if best.total:
            has_begun = best.heard >= 2 and best.in_order >= min(best.total, 2)
            # A file of one packet is always whole, so it interrupts nothing.
            if has_begun and (not current or (best.total > 1 and (best.has_all or not current.total))):
                self._choose(best)
        elif not current and len(best.received) >= (1 if is_live else 2):
            self._choose(best)
        if chosen := self._transfers.chosen:
            self._write(chosen, across_gaps=False)
            self._note_wait(chosen)

    def finish(self) -> None:
        """Writes the rest, with zeros for a file's missing packets."""
        best = self._transfers.best
        if best.total or not self._transfers.chosen:
            self._choose(best)
        self._write(self._transfers.kept, across_gaps=True)

    def _choose(self, assembler: Assembler) -> None:
        if assembler is not self._transfers.chosen:
            self._transfers.chosen, self.stray_bytes, self._awaited = assembler, self._written, 0

    def _write(self, assembler: Assembler, across_gaps: bool) -> None:
        while piece := assembler.take(across_gaps):
            self._stream.write(piece)
            self._written += len(piece)
        self._stream.flush()
        for numbers, place in assembler.take_gaps():
            self._say(f"Missing PDUs before byte {place}: {as_ranges([numbers])}")

    def _note_wait(self, assembler: Assembler) -> None:
        if assembler.total and len(assembler.received) > (awaited := assembler.in_order) > self._awaited:
            self._awaited = awaited
            self._say(f"Packet {awaited} is missing. What follows it waits for a repeat, or for the end.")
