"""Spreads whatever a burst of air format 2 carries, so that a constant or a reference cycle makes no peak."""

from ... import _kernels
from ...arrays import Samples
from .layout import fixed_bytes


class Scrambler:
    """Rotates the cycles of subcarrier d by d symbols, and gives each cell a known phase.

    All senders do the same, so it commutes with their sum.
    """

    def __init__(self, name: str, carriers: int, symbols: int, cycle_symbols: int) -> None:
        self._quarters = fixed_bytes(name, carriers * symbols, 2).reshape(symbols, carriers).T.copy()
        self._cycle = cycle_symbols

    def scrambled(self, frames: Samples, gain: float = 1.0) -> _kernels.Scrambled:
        """`frames` holds each subcarrier's samples in turn."""
        return _kernels.scramble(frames, self._quarters, self._cycle, gain)

    def unscrambled(self, cells: Samples, gain: float = 1.0) -> Samples:
        """The frames in the last symbols of `cells`."""
        return _kernels.unscramble(cells, self._quarters, self._cycle, gain)
