"""The block that turns a radio's samples into the frames that were sent."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pmt

from ...arrays import Array
from ...link.burst.header import BURST_NUMBERS
from ...link.metrics.losses import NOT_EXACT, LossCounter
from ...link.metrics.readings import Reading
from ...link.nodes.answers import answer_delay
from ...link.nodes.stream_antennas import StreamAntennas, StreamSighting
from ...link.profile import ProfileSource, load_profile
from ..paper.tags import BURST_KEY, FRAME_KEY
from ..runtime.block import WAIT_SECONDS, Flush
from .burst_tag import BurstTag
from .handover import Handover
from .listening import RadioInput
from .pacing import Pacer
from .progress import PROGRESS_KEY, Progress, Report
from .timeline import Timeline

INPUT_BUFFER_SAMPLES = 1 << 17
# So many headers in a row do not fail by chance at this SNR.
STRONG_FAILURES, STRONG_SNR_DB = 4, 12


class burst_demodulator(RadioInput):
    """A radio's samples in, the stream that went into `burst_modulator` out: each frame times one gain, plus noise.

    It does not equalise. Each frame is tagged "frame_start", and each burst "burst_start", which a relay's modulator
    and the error meter need. A burst that is lost gives no samples. The port "readings" gives a dictionary for each
    burst heard.

    Args:
        profile: A Profile, a TOML file or the name of a shipped profile.
        hears: "relays" at the destination. "source" at a relay, or for a link without relays.
        antennas: 1 or 2, with an input and an output for each. The outputs stay in step, for a decoder with as many
            antennas: one that lost a burst gives zeros, and the weaker is scaled to the noise of the stronger.

    Raises:
        ValueError: If the profile cannot be read, or an argument is out of range.

    Example:
        >>> import gr_ddstc as dd
        >>> from gnuradio import blocks, gr
        >>> profile, graph, sink = dd.Profile(), gr.top_block(), blocks.vector_sink_b()
        >>> radios = dd.burst_modulator(profile), dd.burst_demodulator(profile, hears="source")
        >>> data = blocks.vector_source_b(list(b"hello"))
        >>> graph.connect(data, dd.encoder(profile.code), *radios, dd.decoder(profile.code), sink)
        >>> graph.run()
        >>> bytes(sink.data())
        b'hello'
    """

    def __init__(self, profile: ProfileSource = "default", *, hears: str = "relays", antennas: int = 1) -> None:
        profile = load_profile(profile)
        node = StreamAntennas(profile, hears, antennas)
        receiver, channels = node.receiver, len(node.array.finders)
        timeline = Timeline(profile.sample_rate, live=receiver.slot == "source")
        super().__init__(
            "ddstc_burst_demodulator",
            [np.complex64] * channels,
            profile,
            node,
            timeline,
            Flush.POLLED,
            INPUT_BUFFER_SAMPLES,
            channels,
        )
        self._receiver, self._array, self._schedule = receiver, node.array, profile.schedule
        self._losses, self._foreign = LossCounter(schedule=profile.schedule, modulus=BURST_NUMBERS), 0

    def counts(self) -> dict[str, int]:
        """Bursts delivered, lost, crc_failures (no header, or broken off), foreign (no stream); and overflows."""
        counted = {name: getattr(self._losses, name) for name in ("delivered", "lost", "crc_failures")}
        return counted | {"foreign": self._foreign, "overflows": self._overflows}

    def _restart(self) -> None:
        super()._restart()
        self._losses.start_run()
        self._pacer = Pacer(self._profile.sample_rate, INPUT_BUFFER_SAMPLES // 4)
        self._has_just_given, self._strong_failures = False, 0
        self._handover = Handover(self._timeline.clock)
        self._progress: Progress | None = None

    def _notice_virtual_testbed(self) -> None:
        """Its tag is on the first sample."""
        for tag in self.native.get_tags_in_window(0, 0, 1, PROGRESS_KEY):
            if progress := Progress.find(tag.value):
                self._progress, self._handover.clock = progress, None

    def _is_waiting(self) -> bool:
        return self._progress is not None and self._handover.is_owed()

    def _has_work(self) -> bool:
        return self._is_waiting() or self._has_news() or super()._has_work()

    def _take(self, inputs: list[Array], space: int) -> int:
        count = 0
        if self._is_waiting():
            self._readings.report()
            self._handover.wait(WAIT_SECONDS)
        elif self._has_just_given:  # The blocks behind it need the interpreter now.
            self._has_just_given = False
            self._pacer.sleep(self._array.samples_to_spare())
        else:
            count = self._take_at_pace(inputs, space) if len(inputs[0]) else super()._take(inputs, space)
        if self._progress and self._has_news():
            self._progress.report = self._report()
        return count

    def _take_at_pace(self, inputs: list[Array], space: int) -> int:
        if not self.native.nitems_read(0):
            self._notice_virtual_testbed()
        if self._progress:  # One burst at a time, so that none is heard before the last is answered.
            inputs = [samples[: self._receiver.shortest_slot] for samples in inputs]
        self._pacer.note_arrival(len(inputs[0]))
        emitted = self._emitted[0]
        count = super()._take(inputs, space)
        self._has_just_given = self._emitted[0] > emitted and not self._progress
        if self._emitted[0] == emitted and not self._progress:
            self._pacer.sleep(self._array.samples_to_spare())
        return count

    def _report(self) -> Report:
        heard_until = self._timeline.next_time() - max(self._handover.lead, Fraction(0))
        return Report(heard_until, self._handover.last_due)

    def _has_news(self) -> bool:
        """For the virtual second hop. A demodulator with no modulator is no relay, and reports nothing."""
        progress, handover = self._progress, self._handover
        if progress is None or not handover.answered or handover.is_owed():
            return False
        return progress.report is None or progress.report.clear_until < self._report().clear_until

    def _holds_back(self) -> bool:
        """The virtual first hop ends its stream with silence."""
        return not self._progress and self._array.awaits_end()

    def _watch_headers(self, reading: Reading) -> None:
        if self._strong_failures < STRONG_FAILURES:
            is_strong_failure = reading.outcome == "crc_failure" and reading.snr_db > STRONG_SNR_DB
            self._strong_failures = self._strong_failures + 1 if is_strong_failure else 0
            if self._strong_failures == STRONG_FAILURES:
                self.logger.warn(
                    f"bursts at an SNR of {reading.snr_db:.0f} dB break off, or their headers cannot be read; give "
                    "every node the same profile and code, and each relay its own index and its radio's delay"
                )

    def _hear(self, item: StreamSighting) -> None:
        (burst, outcome, stream), timeline = item.best, self._timeline
        for antenna, each in enumerate(item.antennas):
            if each and len(item.antennas) > 1 and self._readings.are_wanted():
                own = Reading.of(each.burst, self._profile.sample_rate, self._receiver.slot, "heard")
                self._readings.waiting.append(replace(timeline.placed(own), antenna=antenna))
        reading = timeline.placed(Reading.of(burst, self._profile.sample_rate, self._receiver.slot, outcome))
        self._losses.add(reading)
        # A failed header does not tell its burst's length, or its slot's.
        if outcome == "delivered" and not self._losses.is_exact:
            self._warn_once(NOT_EXACT, shared=False)
        self._watch_headers(reading)
        if self._readings.are_wanted():
            self._readings.waiting.append(reading)
        if stream is None or burst.header is None:
            self._foreign += outcome != "crc_failure"
            return
        tag = BurstTag(reading, len(burst.grid), burst.header.symbols, len(stream), burst.clock_offset)
        if self._receiver.slot == "source":
            due = timeline.time_of(burst.start + answer_delay(self._schedule, burst.samples))
            tag = tag._replace(answer_time=due, handover=self._handover, serial=self._handover.give())
        # The frames' tags come first, so that a decoder has closed its last frame when it meets the burst's.
        first, length = self._emitted[0], pmt.from_long(tag.frame_samples)
        add_tag, value = self.native.add_item_tag, tag.value()
        for port, samples in enumerate(item.streams()):
            for offset in range(first, first + len(stream), tag.frame_samples):
                add_tag(port, offset, FRAME_KEY, length)
            self._emit(samples, port, [(BURST_KEY, value)])
