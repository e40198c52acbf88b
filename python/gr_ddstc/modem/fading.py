"""Fading gains as a pure function of the seed and the cycle, so that chunking never changes them."""

import enum
from dataclasses import dataclass

import numpy as np

from .. import _kernels, validation
from ..arrays import Array, Samples
from .relay import FOREVER

SINUSOIDS = 16


class Stream(enum.IntEnum):
    """Keeps apart the random numbers drawn from one seed. Each name owns 256 streams."""

    FIRST_HOP = 0x100
    SECOND_HOP = 0x200
    RELAY_NOISE = 0x300
    DESTINATION_NOISE = 0x400
    TESTBED = 0x500
    DIRECT_PATH = 0x600
    DIRECT_NOISE = 0x700


@dataclass(frozen=True)
class FadeTiming:
    """Each row of gains lasts `hold` cycles, and `elapsed` cycles of the first row are over."""

    hold: int
    elapsed: int


class Scratch:
    """Memory that is used again. Fresh pages for each call would cost more than the kernels that fill them."""

    def __init__(self) -> None:
        self._memory = np.empty(0, np.complex64)

    def take(self, size: int) -> Samples:
        if len(self._memory) < size:
            self._memory = np.empty(size, np.complex64)
        return self._memory[:size]


class Fading:
    """Links of mean power 1, drawn anew every `coherence_cycles` (0 for never).

    Within such a block the scattered part follows Clarke's model, with `doppler` turns for each cycle at
    most. The line of sight has `rician_k` times its power, and a phase of its own in each block.
    """

    def __init__(self, coherence_cycles: int, rician_k: float, doppler: float, seed: int) -> None:
        self.block_cycles = coherence_cycles or FOREVER
        self.seed = validation.random_seed(seed)
        self._scattered_share = 1 / (1 + rician_k)
        self._doppler = doppler
        self._largest_step = self._doppler * 2**32

    def timing(self, first_cycle: int) -> FadeTiming:
        return FadeTiming(1, 0) if self._doppler else FadeTiming(self.block_cycles, first_cycle % self.block_cycles)

    def gains(self, stream: int, links: int, first_cycle: int, cycles: int, scratch: Scratch | None = None) -> Array:
        """Shape (rows, links), to be read with `timing`. It may lie in `scratch`."""
        first_block, elapsed = divmod(first_cycle, self.block_cycles)
        blocks = range(first_block, first_block + (elapsed + cycles - 1) // self.block_cycles + 1)
        if not self._doppler:
            return self._still(stream, links, blocks)
        amplitudes, steps = self._sinusoids(stream, links, blocks)
        largest, out = int(self._largest_step) + 1, (scratch or Scratch()).take(links * cycles)
        return _kernels.sum_sinusoids(amplitudes, steps, self.block_cycles, elapsed, cycles, largest, out).T

    def gains_at(self, stream: int, links: int, cycles: Array, earlier: int = 0) -> Array:
        """Shape (len(cycles), links), for rising `cycles`. Looking `earlier` follows each block's own motion back."""
        numbers, elapsed = np.divmod(cycles, self.block_cycles)
        blocks, rows = range(numbers[0], numbers[-1] + 1), numbers - numbers[0]
        if not self._doppler:
            return np.asarray(self._still(stream, links, blocks)[rows])
        amplitudes, steps = (each[rows] for each in self._sinusoids(stream, links, blocks))
        phases = steps * (elapsed - earlier).astype(np.uint32)[:, None, None]  # They wrap, as in the kernel.
        angles = phases.view(np.int32).astype(np.float32) * np.float32(np.pi / 2**31)
        return np.asarray((amplitudes * (np.cos(angles) + 1j * np.sin(angles))).sum(2))

    def _still(self, stream: int, links: int, blocks: range) -> Array:
        scattered, sight = self._draw(stream, links, blocks), self._sight(stream, links, blocks)
        return scattered if sight is None else np.sqrt(self._scattered_share) * scattered + sight

    def _sinusoids(self, stream: int, links: int, blocks: range) -> tuple[Array, Array]:
        """The amplitudes and the phase steps, each of shape (blocks, links, sinusoids)."""
        # Gaussian amplitudes make each instant exactly Rayleigh across blocks. A block that never ends
        # needs equal ones, or its mean power would be random.
        amplitudes = self._draw(stream, links * SINUSOIDS, blocks).reshape(len(blocks), links, SINUSOIDS)
        if self.block_cycles == FOREVER:
            amplitudes = _unit(amplitudes).astype(np.complex64)
        parts = amplitudes.view(np.float32)
        parts *= np.float32(np.sqrt(self._scattered_share) / np.sqrt(SINUSOIDS))
        bearings = self._draw(stream + 2, links, blocks)
        steps = _kernels.clarke_steps(bearings, SINUSOIDS, self._largest_step).reshape(amplitudes.shape)
        if (sight := self._sight(stream, links, blocks)) is not None:  # It is one more sinusoid, which stands still.
            amplitudes = np.concatenate([amplitudes, sight[..., None].astype(np.complex64)], axis=2)
            steps = np.concatenate([steps, np.zeros_like(steps[..., :1])], axis=2)
        return amplitudes, steps

    def _sight(self, stream: int, links: int, blocks: range) -> Array | None:
        if np.sqrt(self._scattered_share) == 1:
            return None
        return np.asarray(np.sqrt(1 - self._scattered_share) * _unit(self._draw(stream + 1, links, blocks)))

    def _draw(self, stream: int, columns: int, blocks: range) -> Array:
        return _kernels.gaussian(self.seed, stream, blocks.start, len(blocks), columns)


def _unit(values: Array) -> Array:
    """Each value's phase, in double precision, because NumPy rounds a loop's last few elements differently."""
    return np.exp(1j * np.angle(values.astype(complex)))
