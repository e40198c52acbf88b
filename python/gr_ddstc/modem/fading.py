"""Fading gains as a pure function of the seed and the cycle, so that chunking never changes them."""

import enum
from dataclasses import dataclass

import numpy as np

from .. import _kernels, validation
from ..arrays import Array
from .relay import FOREVER

SINUSOIDS = 16


class Stream(enum.IntEnum):
    """Keeps apart the random numbers drawn from one seed. Each name owns 256 streams."""

    FIRST_HOP = 0x100
    SECOND_HOP = 0x200
    RELAY_NOISE = 0x300
    DESTINATION_NOISE = 0x400
    TESTBED = 0x500


@dataclass(frozen=True)
class Timing:
    """Each row of gains lasts `hold` cycles, and `elapsed` cycles of the first row are over."""

    hold: int
    elapsed: int


class Fading:
    """Links of mean power 1, drawn anew every `coherence_cycles` (0 for never).

    Within such a block the scattered part follows Clarke's model, with `doppler` turns for each cycle at
    most. The line of sight has `rician_k` times its power, and a phase of its own in each block.
    """

    def __init__(self, coherence_cycles: int, rician_k: float, doppler: float, seed: int) -> None:
        self.block_cycles = validation.whole("coherence_cycles", coherence_cycles, 0, 2**40) or FOREVER
        self.seed = validation.random_seed(seed)
        self._scattered_share = 1 / (1 + validation.rician_factor(rician_k))
        self._doppler = validation.real("doppler", doppler, 0, 0.5)

    def timing(self, first_cycle: int) -> Timing:
        return Timing(1, 0) if self._doppler else Timing(self.block_cycles, first_cycle % self.block_cycles)

    def gains(self, stream: int, links: int, first_cycle: int, cycles: int) -> Array:
        """Shape (rows, links), to be read with `timing`.

        Double precision, because NumPy rounds a loop's last few elements differently from the rest.
        """
        first_block, elapsed = divmod(first_cycle, self.block_cycles)
        blocks = (elapsed + cycles - 1) // self.block_cycles + 1

        def draw(offset: int, columns: int) -> Array:
            return _kernels.gaussian(self.seed, stream + offset, first_block, blocks, columns).astype(complex)

        if self._doppler:
            amplitudes = draw(0, links * SINUSOIDS).reshape(blocks, links, SINUSOIDS)
            gains = self._moving(amplitudes, draw(2, links), elapsed, cycles)
        else:
            gains = draw(0, links)
        if self._scattered_share == 1:
            return gains
        sight = np.exp(1j * np.angle(draw(1, links)))
        if self._doppler:
            sight = sight[(elapsed + np.arange(cycles)) // self.block_cycles]
        return np.asarray(np.sqrt(self._scattered_share) * gains + np.sqrt(1 - self._scattered_share) * sight)

    def _moving(self, amplitudes: Array, bearings: Array, elapsed: int, cycles: int) -> Array:
        # Gaussian amplitudes make each instant exactly Rayleigh across blocks. A block that never ends
        # needs equal ones, or its mean power would be random.
        if self.block_cycles == FOREVER:
            amplitudes = np.exp(1j * np.angle(amplitudes))
        angles = np.pi * (np.arange(SINUSOIDS) + 0.5 + np.angle(bearings)[..., None] / (2 * np.pi)) / SINUSOIDS
        steps = np.rint(self._doppler * np.cos(angles) * 2**32).astype(np.int64).astype(np.uint32)
        moving = _kernels.sum_sinusoids(amplitudes / np.sqrt(SINUSOIDS), steps, self.block_cycles, elapsed, cycles)
        return moving.T.astype(complex)
