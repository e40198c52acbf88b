"""The receiving side of a node: it keeps the radio's time, measures the level and reports bursts."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any, Protocol

import numpy as np
import pmt

from ... import validation
from ...arrays import Array, Samples
from ...link.burst.received import Misfit
from ...link.metrics.diagnosis import Diagnosis, of_misfit
from ...link.metrics.readings import InputLevel, Reading
from ...link.profile import Profile
from ..runtime.block import BUFFER_ITEMS, Block, Flush
from . import driver, messages
from .level_meter import LevelMeter
from .timeline import Timeline

# A time tag this many samples from the count is misplaced or rounded. A radio that overflows loses a whole packet.
MOST_TAG_ERROR = 2.5


class Node(Protocol):
    """A node on arrays. It gives something for each burst, with indices that count from the last `restart`."""

    @property
    def misfit(self) -> Misfit | None:
        """The last burst that it left out for a cause that it could tell."""

    def push(self, *streams: Samples) -> Iterable[Any]: ...
    def finish(self) -> Iterable[Any]: ...
    def restart(self) -> None: ...


class RadioInput(Block):
    """Samples from a radio in. It drives `node` across gaps, and a subclass writes `_hear` for what that gives.

    A radio's channels share their times and their gaps, so the first input's tags hold for all.

    Attributes:
        left_out: Why this run has left out a burst, as for swapped I and Q, or None.
    """

    left_out: Diagnosis | None = None

    def __init__(
        self,
        name: str,
        outputs: Sequence[type],
        profile: Profile,
        node: Node,
        timeline: Timeline,
        flush: Flush = Flush.NEVER,
        input_buffer_items: int = 0,
        channels: int = 1,
    ) -> None:
        items = max(BUFFER_ITEMS, 4 * profile.full_layout.padded_samples)
        super().__init__(
            name,
            [np.complex64] * channels,
            outputs,
            flush=flush,
            buffer_items=items,
            input_buffer_items=input_buffer_items,
        )
        self._profile, self._node, self._timeline = profile, node, timeline
        self._levels = [LevelMeter(profile.sample_rate) for _ in range(channels)]
        self._overflows = 0
        self.message_port_register_out(messages.READINGS)
        self._readings = messages.Readings(self._publisher)

    def input_level(self, channel: int = 0) -> InputLevel:
        """The level of one input's last quarter to half second of samples. Before a run's first, it is -200 dB."""
        return self._levels[validation.whole("channel", channel, 0, len(self._levels) - 1)].read()

    def set_on_reading(self, callback: Callable[[Reading], object] | None) -> None:
        """Calls `callback` with each burst's `Reading`, on the block's own thread, so it should be quick."""
        self._readings.callback = callback

    def _hear(self, item: Any) -> None:
        raise NotImplementedError

    def _restart(self) -> None:
        for level in self._levels:
            level.restart()
        self.left_out = None
        self._timeline.restart()
        self._node.restart()

    def _has_work(self) -> bool:
        return bool(self._readings.waiting)

    def _flush(self) -> None:
        self._hear_all(self._node.finish)

    def _stopped(self) -> None:
        self._readings.report()

    def _take(self, inputs: list[Array], space: int) -> int:
        self._readings.report()
        samples, done = inputs[0], 0
        if not len(samples):
            return 0
        for level, stream in zip(self._levels, inputs, strict=True):
            level.add(stream)
        tags = self.native.get_tags_in_window(0, 0, len(samples))
        times = {tag.offset: driver.read_time(tag.value) for tag in tags if pmt.eq(tag.key, driver.RX_TIME)}
        rates = {tag.offset: pmt.to_double(tag.value) for tag in tags if pmt.eq(tag.key, driver.RX_RATE)}
        for offset in sorted(times | rates):
            place = offset - self.native.nitems_read(0)
            self._listen([stream[done:place] for stream in inputs], len(samples) - done)
            done = place
            if offset in times:
                self._set_time(times[offset])
            else:  # gr-soapy repeats the rate after an overflow, but gives a time only if the radio has a clock.
                self._start_segment(self._timeline.next_time())
            if offset in rates:
                self._set_rate(rates[offset])
        self._listen([stream[done:] for stream in inputs], len(samples) - done)
        return len(samples)

    def _listen(self, streams: list[Samples], waiting: int) -> None:
        timeline, samples = self._timeline, streams[0]
        if timeline.clock and len(samples):
            timeline.clock.observe(timeline.time_of(timeline.count + waiting))
        timeline.count += len(samples)
        self._hear_all(partial(self._node.push, *streams))

    def _hear_all(self, items: Callable[[], Iterable[Any]]) -> None:
        misfit = self._node.misfit
        for item in items():
            self._hear(item)
        if self._node.misfit is not misfit and not self.left_out:
            self.left_out = of_misfit(self._profile, self._node.misfit)
            self.logger.warn(str(self.left_out))

    def _set_rate(self, rate: float) -> None:
        if not self._profile.runs_at(rate):
            raise ValueError(
                f"the radio runs at {rate:.9g} samples a second and the profile at {self._profile.sample_rate:.9g}; "
                "give the profile a sample_rate that the radio can reach"
            )
        self._timeline.rate = Fraction(rate)

    def _set_time(self, moment: Fraction) -> None:
        timeline = self._timeline
        gap = moment - timeline.next_time()
        if timeline.count and abs(gap * timeline.rate) < MOST_TAG_ERROR:
            timeline.origin += gap
            return
        self._start_segment(moment)
        if timeline.clock and gap < 0:  # Someone set the radio's clock back.
            timeline.clock.forget()

    def _start_segment(self, moment: Fraction) -> None:
        if self._timeline.count:
            self._overflows += 1
            self._flush()
            self._node.restart()
        self._timeline.start_segment(moment)
