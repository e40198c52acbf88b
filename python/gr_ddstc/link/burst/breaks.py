"""Tells a burst whose sender stopped partway, which would otherwise count as a burst full of errors."""

import numpy as np

from ...arrays import Array, Samples
from .layout import PILOTS
from .levels import energy

# Over the noise's power. A symbol of noise alone passes the first about once in 1e9.
QUIET, LOUD = 2.0, 4.0
# The pilots go on where a stream is silent.
QUIET_PILOTS = 3.0


def breaks_off(grid: Samples, noise: float, erased: Array | None) -> bool:
    """Whether all subcarriers drop to `noise`, a cell's power, within two symbols and for good. A fade is gentler."""
    if energy(grid[:, -1]) > QUIET * noise * len(grid):
        return False
    powers = np.abs(grid if erased is None else grid[:, erased == 0]) ** 2
    symbols = powers.mean(0)
    end = 1 + np.flatnonzero(symbols > QUIET * noise).max(initial=-1)
    if not 2 <= end < len(symbols):
        return False
    return bool(symbols[end - 2] > LOUD * noise and powers[-PILOTS:, end:].mean() < QUIET_PILOTS * noise)
