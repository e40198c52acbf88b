"""Spreads whatever a burst of air format 2 carries, so that a constant or a reference cycle makes no peak."""

import numpy as np

from ...arrays import Samples
from .layout import fixed_phases


class Scrambler:
    """Rotates the cycles of subcarrier d by d places, and gives each cell a known phase.

    All senders do the same, so it commutes with their sum. Grids have the shape (carriers, symbols).
    """

    def __init__(self, name: str, carriers: int, symbols: int, cycle_symbols: int) -> None:
        self._phases = np.ascontiguousarray(fixed_phases(name, carriers * symbols, 2).reshape(symbols, carriers).T)
        self._undoing = self._phases.conj()
        cycles = np.arange(carriers * symbols).reshape(carriers, -1, cycle_symbols)
        self._sources, self._places = (
            np.array([np.roll(row, way * carrier, axis=1).ravel() for carrier, row in enumerate(cycles)])
            for way in (1, -1)
        )

    def scrambled(self, grid: Samples) -> Samples:
        return grid.take(self._sources) * self._phases

    def unscrambled(self, grid: Samples) -> Samples:
        return (grid * self._undoing).take(self._places)
