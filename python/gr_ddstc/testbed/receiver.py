"""Turns what reaches a radio's antenna into the samples that its driver would deliver."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Samples
from .air import Antenna, Arrival, settled
from .radio import VirtualRadio, rotated

SATURATES = (
    "a virtual radio saturates, and that costs packets as it would on a real one; unless you want it, lower the "
    "profile's level, which scales all signals and noise alike"
)


class RxSegment(NamedTuple):
    """Samples in a row, the radio's index of the first, and whether they are the first or follow an overflow."""

    first: int
    samples: Samples
    resumed: bool


class RxFrontEnd:
    """With `idle_samples`, it leaves out the air from that long after one burst until the next begins.

    Attributes:
        saturations: How many of its runs of samples reached beyond full scale.
    """

    def __init__(self, radio: VirtualRadio, idle_samples: int | None = None) -> None:
        self.radio, self.antenna = radio, Antenna()
        self._idle_samples = idle_samples
        self._busy_until = idle_samples or 0
        self._phase, self.saturations = 0.0, 0
        self._delivered_until: int | None = None

    def restart(self, position: int) -> None:
        """Forgets the bursts in the air, and resumes at that sample."""
        self.antenna.position, self.antenna.arrivals, self._delivered_until = position, [], None

    def listen(self, now: float, deviation: float, arrivals: list[Arrival] | None = None) -> Iterator[RxSegment]:
        """The samples up to the true time `now`, with noise of that standard deviation.

        `arrivals` tell when the air is not idle. By default they are its antenna's.
        """
        for start, stop in self._spans(settled(self.radio, now), arrivals or self.antenna.arrivals):
            if start > self.antenna.position:
                self.antenna.position = self._delivered_until = start
            heard = self._convert(self.antenna.advance(stop), start, deviation)
            for first, end in self._surviving(start, stop):
                resumed, self._delivered_until = first != self._delivered_until, end
                yield RxSegment(first, heard[first - start : end - start], resumed)

    def _spans(self, end: int, arrivals: list[Arrival]) -> list[tuple[int, int]]:
        position = self.antenna.position
        if self._idle_samples is None:
            return [(position, end)] if position < end else []
        spans = [(position, self._busy_until)]
        for first, samples in sorted(arrivals, key=lambda arrival: arrival.first):
            if first < end:
                start = spans.pop()[0] if first <= self._busy_until else max(first, position)
                self._busy_until = max(self._busy_until, first + len(samples) + self._idle_samples)
                spans.append((start, self._busy_until))
        return [(start, min(stop, end)) for start, stop in spans if start < min(stop, end)]

    def _convert(self, samples: Samples, first: int, deviation: float) -> Samples:
        radio = self.radio
        for interferer in radio.interferers:
            interferer.add_to(samples, first)
        if radio.oscillator.has_moving_phase:
            phases = radio.oscillator.phases(first, len(samples), self._phase)
            samples, self._phase = rotated(samples, -phases), phases[-1]
        noise = radio.noise.run(first, len(samples)).view(np.float32)
        noise *= np.float32(deviation)
        noise += samples.view(np.float32)
        heard = radio.imbalanced(noise.view(np.complex64))
        if radio.dc_offset:
            heard += np.complex64(radio.dc_offset)
        if radio.tone:
            amplitude, frequency = radio.tone
            heard += rotated(
                np.full(1, amplitude, np.complex64), 2 * np.pi * frequency * (first + np.arange(len(heard)))
            )
        self.saturations += radio.convert(heard)
        return heard

    def _surviving(self, first: int, end: int) -> Iterator[tuple[int, int]]:
        for lost, resumed in self.radio.overflows:
            if first < min(lost, end):
                yield first, min(lost, end)
            first = max(first, resumed)
        if first < end:
            yield first, end


def listen_together(channels: Sequence[RxFrontEnd], now: float, deviation: float) -> list[tuple[RxSegment, ...]]:
    """The same runs of samples from each channel of one radio."""
    arrivals = [arrival for channel in channels for arrival in channel.antenna.arrivals]
    return list(zip(*(channel.listen(now, deviation, arrivals) for channel in channels), strict=True))
