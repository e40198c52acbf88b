"""Turns a stream of samples, in chunks of any size, into demodulated bursts.

The stages are clean, detect, time, carrier and demodulate. docs/receive-chain.md derives them.
"""

import bisect
from collections.abc import Iterable, Iterator

import numpy as np

from ...arrays import Samples
from .chain import BurstReceiver
from .cleaning import Cleaner
from .detection import Detector
from .ofdm import Slot
from .received import Burst, Interference

MOST_STEP_SAMPLES = 1 << 15


class BurstFinder:
    """Searches windows on a fixed grid, and does all in the order of the stream, so the chunking changes nothing.

    A window is shorter than a burst. So a burst is found before it ends, and comes out as soon as it has.
    Bursts with an SNR under `least_snr`, as a ratio, are left out.
    """

    def __init__(self, slot: Slot, least_snr: float = 0.0) -> None:
        self.slot, self._least_snr = slot, least_snr
        self._layout = layout = slot.layout
        self._detector = Detector(slot)
        self._receiver = BurstReceiver(slot)
        hop = self._detector.hop
        self._before = layout.preamble_samples
        self._after = min(2 * layout.preamble_samples, (layout.preamble_samples + layout.samples) // 2 // hop * hop)
        self._step = min(layout.samples - self._after, MOST_STEP_SAMPLES) // hop * hop
        # How far timing may move a burst from where it was detected.
        self._slack = 2 * hop
        # The band is judged over two bursts and more, so that a gap between them is always in view.
        self._cleaner = Cleaner(layout, 2 * layout.samples // self._step + 2, self._receiver.synchroniser.stray_power)
        self._buffer = np.zeros(4 * (layout.samples + self._before) + MOST_STEP_SAMPLES, np.complex64)
        self.restart()

    @property
    def interference(self) -> Interference:
        """The band as it is, and the share of recent bursts that was blanked."""
        return self._cleaner.interference

    def restart(self) -> None:
        """Forgets all samples, as after a gap. The next one has index 0."""
        self._first = self._end = self._window = 0  # the buffer holds the indices from first to end
        self._last_start = -self._layout.samples
        self._detected: list[int] = []
        self._cleaner.band.forget()

    def push(self, samples: Samples) -> Iterator[Burst]:
        while len(samples):
            samples = samples[self._store(samples) :]
            yield from self._catch_up(self._end)

    def finish(self) -> Iterator[Burst]:
        """Lets out a burst that ends on the stream's very last samples."""
        return self._catch_up(self._end + self._grace())

    def awaits_end(self) -> bool:
        """Whether a burst is so near its end that `finish` would let it out."""
        return bool(self._detected) and self._burst_end(self._detected[0]) <= self._end + self._grace()

    def _grace(self) -> int:
        return 2 * self._slack + self._layout.prefix + self._cleaner.band.reach

    def search(self, chunks: Iterable[Samples]) -> Iterator[Burst]:
        """The bursts of a whole stream."""
        for chunk in chunks:
            yield from self.push(chunk)
        yield from self.finish()

    def _catch_up(self, now: int) -> Iterator[Burst]:
        while True:
            window_end = self._window + self._step + self._after
            if self._detected and (end := self._burst_end(self._detected[0])) <= min(window_end, now):
                if burst := self._receive(self._detected.pop(0), end):
                    yield burst
            elif window_end <= now and self._window + self._before < self._end:
                self._detect(window_end)
            else:
                return

    def _burst_end(self, rough_start: int) -> int:
        return rough_start + self._layout.samples + self._slack + self._cleaner.band.reach

    def _detect(self, end: int) -> None:
        first = self._window - self._before
        window = self._cleaner.clean_window(self._held(first, end))
        if first < 0:  # Zeros only after cleaning, since they would make a step of a DC offset or a tone.
            window = np.pad(window, (-first, 0))
        kept = 1 - self._cleaner.band.cut_share
        for start in self._detector.find(window, self._before, self._before + self._step, kept):
            bisect.insort(self._detected, first + start)
        self._window += self._step

    def _receive(self, rough_start: int, end: int) -> Burst | None:
        origin = rough_start - self._before
        lead = rough_start - max(origin, 0)
        clean = self._cleaner.clean_burst(self._held(origin, end), lead, self._slack)
        if origin < 0:
            clean = clean.padded(-origin)
        timing = self._receiver.time(clean, self._before)
        if timing is None or origin + timing.start < self._last_start + self._before:
            return None
        if timing.start > self._before + 2 * self._slack:  # A pulse misled detection, and the burst is not over yet.
            bisect.insort(self._detected, origin + timing.start // self._detector.hop * self._detector.hop)
            return None
        if timing.snr < self._least_snr:
            return None
        self._last_start = origin + timing.start
        self._cleaner.count(clean)
        return self._receiver.demodulate(clean, timing, origin)

    def _store(self, samples: Samples) -> int:
        if self._end - self._first == len(self._buffer):
            keep = min([self._window, *self._detected]) - self._before
            self._buffer[: self._end - keep] = self._held(keep, self._end)
            self._first = keep
        room = self._buffer[self._end - self._first :][: len(samples)]
        room[:] = samples[: len(room)]
        self._end += len(room)
        return len(room)

    def _held(self, first: int, end: int) -> Samples:
        """As much of the span as the stream has."""
        return self._buffer[max(first, 0) - self._first : min(end, self._end) - self._first]
