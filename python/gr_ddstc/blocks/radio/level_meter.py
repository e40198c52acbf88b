"""The recent level at a node's input."""

from typing import NamedTuple

from ... import _kernels
from ...arrays import Samples
from ...link.burst.levels import CLIP_LEVEL, decibels
from ...link.metrics.readings import InputLevel

# Several slots, so that the reading holds still between bursts.
SPAN_SECONDS = 0.25


class _Sums(NamedTuple):
    samples: int = 0
    energy: float = 0.0
    peak: float = 0.0
    clipped: int = 0

    def plus(self, samples: int, energy: float, peak: float, clipped: int) -> "_Sums":
        return _Sums(self.samples + samples, self.energy + energy, max(self.peak, peak), self.clipped + clipped)


class LevelMeter:
    """Covers the last whole span and the open one. One thread adds, and any may read."""

    def __init__(self, sample_rate: float) -> None:
        self._span = max(round(SPAN_SECONDS * sample_rate), 1)
        self.restart()

    def restart(self) -> None:
        self._spans = _Sums(), _Sums()

    def add(self, samples: Samples) -> None:
        whole, current = self._spans
        while len(samples):
            part = samples[: self._span - current.samples]
            samples = samples[len(part) :]
            current = current.plus(len(part), *_kernels.measure_level(part, CLIP_LEVEL))
            if current.samples == self._span:
                whole, current = current, _Sums()
        self._spans = whole, current

    def read(self) -> InputLevel:
        whole, current = self._spans
        sums = whole.plus(*current)
        samples = max(sums.samples, 1)
        return InputLevel(decibels(sums.energy / samples), decibels(sums.peak), sums.clipped / samples)
