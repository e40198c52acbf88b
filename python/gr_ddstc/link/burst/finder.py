"""Turns a stream of samples, in chunks of any size, into demodulated bursts.

The stages are clean, detect, time, carrier and demodulate. docs/receive-chain.md derives them.
"""

import bisect
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ...arrays import Samples
from .chain import Announced, BurstReceiver
from .cleaning import CleanBurst, InterferenceMitigator, centred
from .detection import Detector
from .header import Header
from .layout import MAX_BURST_SAMPLES
from .lookout import FormatLookout
from .ofdm import BurstFormat
from .received import Burst, Misfit

MOST_STEP_SAMPLES = 1 << 15
# With headers, the band is judged over this many windows. Those inside a burst are skipped.
BAND_WINDOWS = 8
# While nothing is heard, a caller may gather so many times the spare samples. A short burst is then that much later.
IDLE_SPARES = 3
# After so many samples without a burst of its own, it looks out for the other air format.
LONELY_SAMPLES = 1 << 20

# Takes the header's symbols, of shape (data carriers, symbols), and gives None if they hold no intact header.
HeaderReader = Callable[[Samples], Header | None]


class BurstFinder:
    """Searches windows on a fixed grid, and does all in the order of the stream, so the chunking changes nothing.

    A window is shorter than a burst. So a burst is found before it ends, and comes out as soon as it has.

    Args:
        slot: With `read_header`, that of a burst which ends after its header.
        least_snr: Bursts with a lower SNR, as a ratio, are left out.
        read_header: For bursts that tell their own length. One whose header cannot be read, or asks for more than the
            longest burst, comes out without one, and ends after it.
        spare_samples: How long after its end a short burst may come out, which allows longer windows.
        wants: Whether to wait for the rest of a burst with this header. If not, it comes out at once with that header.
        senders: The link's relays. Given those, it notices bursts of the other air format.
    """

    def __init__(
        self,
        slot: BurstFormat,
        least_snr: float = 0.0,
        read_header: HeaderReader | None = None,
        spare_samples: int = 0,
        *,
        wants: Callable[[Header], bool] = lambda _: True,
        senders: int | None = None,
    ) -> None:
        self._read_header, self._spare_samples, self._wants = read_header, spare_samples, wants
        self._lookout = FormatLookout(slot.layout, senders) if senders else None
        self.slot, self._least_snr = slot, least_snr
        self._layout = layout = slot.layout
        self._detector = Detector(slot)
        self._receiver = BurstReceiver(slot)
        hop = self._detector.hop
        self._before = layout.preamble_samples
        self._after = min(2 * layout.preamble_samples, (layout.preamble_samples + layout.samples) // 2 // hop * hop)
        self._step = min(layout.samples - self._after + spare_samples, MOST_STEP_SAMPLES) // hop * hop
        # How far timing may move a burst from where it was detected.
        self._slack = 2 * hop
        # The band is judged over two bursts and more, so that a gap between them is always in view.
        windows = BAND_WINDOWS if read_header else 2 * layout.samples // self._step + 2
        self._mitigator = InterferenceMitigator(layout, windows, self._receiver.synchroniser.stray_power)
        self._most_after_header = MAX_BURST_SAMPLES - layout.padded_samples
        span = layout.samples + self._before
        self._buffer = np.zeros(span + min(3 * span, 2 * MOST_STEP_SAMPLES) + MOST_STEP_SAMPLES, np.complex64)
        self.restart()

    @property
    def misfit(self) -> Misfit | None:
        """The last burst that it left out for a cause that it could tell."""
        return self._receiver.misfit

    @misfit.setter
    def misfit(self, misfit: Misfit | None) -> None:
        self._receiver.misfit = misfit

    def restart(self) -> None:
        """Forgets all samples, as after a gap. The next one has index 0."""
        self._first = self._end = self._window = 0  # the buffer holds the indices from first to end
        self._last_start = -self._layout.samples
        self._detected: list[int] = []
        self._announced: Announced | None = None  # of the first that is detected
        self._last_samples = self._layout.samples
        self._mitigator.narrowband.forget()

    def push(self, samples: Samples) -> Iterator[Burst]:
        while len(samples):
            samples = samples[self._store(samples) :]
            yield from self._catch_up(self._end)

    def finish(self) -> Iterator[Burst]:
        """Lets out a burst that ends on the stream's very last samples."""
        yield from self._catch_up(self._end + self._grace(), self._spare_samples)
        if self._is_lonely() and len(unsearched := self._held(self._window - self._before, self._end)):
            self._look_out(centred(unsearched).samples)

    def awaits_end(self) -> bool:
        """Whether `finish` might let out a burst."""
        unsearched = self._end + self._grace() - self._window
        if self._spare_samples and not self._announced and unsearched > self._layout.samples:
            return True  # A short burst may lie in the window that is not yet full.
        return bool(self._detected) and self._first_end() <= self._end + self._grace()

    def has_passed(self, start: int) -> bool:
        """Whether every burst that starts there or earlier has come out."""
        return min([self._window, *self._detected]) > start + self._slack

    def samples_to_spare(self) -> int:
        """How many more it can take before a burst ends, if bursts stay at least half as long as the last."""
        if self._announced:
            return self._first_end() - self._end
        spare = min([self._window, *self._detected]) + self._last_samples // 2 - self._end
        return spare if self._detected else max(spare, IDLE_SPARES * self._spare_samples)

    def _grace(self) -> int:
        return 2 * self._slack + self._layout.prefix + self._mitigator.narrowband.reach

    def _catch_up(self, now: int, overhang: int = 0) -> Iterator[Burst]:
        """A window may reach `overhang` beyond `now`."""
        while True:
            window_end = self._window + self._step + self._after
            if announced := self._announced:
                if (end := self._first_end()) > now:
                    return
                yield self._receive_rest(announced, end)
            elif self._detected and (end := self._first_end()) <= min(window_end, now):
                if burst := self._receive(self._detected.pop(0), end):
                    yield burst
            elif window_end <= now + overhang and self._window + self._before < self._end:
                self._detect(window_end)
            else:
                return

    def _first_end(self) -> int:
        """Of the first burst that is detected, or of its header while that has not been read."""
        layout = self._announced.stages.slot.layout if self._announced else self._layout
        return self._detected[0] + layout.samples + self._slack + self._mitigator.narrowband.reach

    def _detect(self, end: int) -> None:
        first = self._window - self._before
        window = self._mitigator.clean_window(self._held(first, end))
        if first < 0:  # Zeros only after cleaning, since they would make a step of a DC offset or a tone.
            window = np.pad(window, (-first, 0))
        kept = 1 - self._mitigator.narrowband.cut_share
        for start in self._detector.find(window, self._before, self._before + self._step, kept):
            bisect.insort(self._detected, first + start)
        self._window += self._step
        if self._detector.is_stirred and self._is_lonely():
            self._look_out(window)

    def _is_lonely(self) -> bool:
        has_heard = self._last_start > max(-self._layout.samples, self._window - LONELY_SAMPLES)
        return not (has_heard or (self.misfit and not self.misfit.foreign))

    def _look_out(self, samples: Samples) -> None:
        if self._lookout and self._lookout.sees(samples):
            self.misfit = Misfit(False, 0.0, self._lookout.air_format)

    def _clean(self, rough_start: int, end: int) -> CleanBurst:
        """From a preamble's length before the burst."""
        origin = rough_start - self._before
        clean = self._mitigator.clean_burst(self._held(origin, end), rough_start - max(origin, 0), self._slack)
        return clean.padded(-origin) if origin < 0 else clean

    def _receive(self, rough_start: int, end: int) -> Burst | None:
        origin, clean = rough_start - self._before, self._clean(rough_start, end)
        timing = self._receiver.time(clean, self._before)
        if timing is None and self._is_lonely():  # The other format's preamble can pass for ours until it is timed.
            self._look_out(clean.samples)
        if timing is None or origin + timing.start < self._last_start + self._before:
            return None
        if timing.start > self._before + 2 * self._slack:  # A pulse misled detection, and the burst is not over yet.
            bisect.insort(self._detected, origin + timing.start // self._detector.hop * self._detector.hop)
            return None
        if timing.snr < self._least_snr:
            return None
        self._last_start = origin + timing.start
        burst = self._receiver.demodulate(clean, timing, origin)
        header = self._read_header(burst.grid) if self._read_header else None
        if header is None or not 0 < header.symbols * self._layout.symbol_samples <= self._most_after_header:
            return burst
        if not self._wants(header):
            return replace(burst, header=header)
        self._announced = self._receiver.announce(clean, timing, header)
        self._detected.insert(0, rough_start)
        return None

    def _receive_rest(self, announced: Announced, end: int) -> Burst:
        rough_start = self._detected[0]
        burst = self._receiver.demodulate_rest(self._clean(rough_start, end), announced, rough_start - self._before)
        self._last_samples = burst.samples
        # The search goes on where the burst ends. If it broke off, the next may lie within what its header announced.
        after = (
            (burst.start + (burst.samples if burst.header else self._layout.samples))
            // self._detector.hop
            * self._detector.hop
        )
        self._window, self._announced = max(self._window, after), None
        self._detected = [start for start in self._detected if start >= after]
        return burst

    def _store(self, samples: Samples) -> int:
        if self._end - self._first == len(self._buffer):
            keep = max(min([self._window, *self._detected]) - self._before, self._first)
            if len(self._buffer) - (self._end - keep) < min(len(self._buffer) // 2, 2 * MOST_STEP_SAMPLES):
                self._buffer = np.pad(self._buffer, (0, len(self._buffer)))
            self._buffer[: self._end - keep] = self._held(keep, self._end)
            self._first = keep
        room = self._buffer[self._end - self._first :][: len(samples)]
        room[:] = samples[: len(room)]
        self._end += len(room)
        return len(room)

    def _held(self, first: int, end: int) -> Samples:
        """As much of the span as the stream has."""
        return self._buffer[max(first, 0) - self._first : min(end, self._end) - self._first]
