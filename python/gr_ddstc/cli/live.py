"""Runs a node on a radio or a recording, and keeps its log, its recording and its status."""

import argparse
import collections
import contextlib
import functools
import gc
import math
import queue
import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import files
from ..arrays import Samples
from ..link.metrics.diagnosis import Diagnosis
from ..link.metrics.losses import LossCounter
from ..link.metrics.readings import Reading
from ..link.metrics.summary import ReadingSummary
from ..link.profile import Profile
from ..recordings.burst_log import BurstLog
from ..recordings.names import sigmf_pair
from . import link_options, status
from .terminal import reason_of, say

if TYPE_CHECKING:
    from ..radios.radio import Chain
    from ..recordings.live import LiveRecording

POLL_SECONDS = 0.05
# The status covers at least this much time and this many slots.
RECENT_SECONDS, RECENT_SLOTS = 1.5, 4
KEPT_READINGS = 200
NO_SAMPLES = Diagnosis("No samples", "the radio delivers none; check its cable to the host, and its power")
# From the recent readings: the parts of the status after the input's level, and what fails.
Look = Callable[[list[Reading]], tuple[list[str], Diagnosis | None]]


class Journal:
    """Takes a node's readings: into the log and the recording, the whole run's sums, and a list of the latest.

    Attributes:
        shortfalls: What the log and the recordings lack, if writing them failed. The node goes on without them.
        recordings: By the place of their channel.
        of_relays: With two relays in one radio, the sums of each by its index, in the order of their channels.
    """

    def __init__(
        self,
        profile: Profile,
        log: BurstLog | None,
        recordings: Sequence["LiveRecording"],
        only_logs: bool = False,
        relays: Sequence[int] = (),
    ) -> None:
        self.losses, self.summary = LossCounter(schedule=profile.schedule), ReadingSummary()
        self.of_relays = {index: ReadingSummary() for index in relays}
        self.shortfalls: list[str] = []
        self._rows, self._samples = 0, [0] * len(recordings)
        self.recordings = dict(enumerate(recordings))
        self._log, self._only_logs = log, only_logs
        kept = KEPT_READINGS * max(len(relays), 1)
        self._latest: collections.deque[tuple[float, list[Reading]]] = collections.deque(maxlen=kept)

    def add(self, reading: Reading, host_time: float | None = None) -> None:
        self.losses.add(reading)
        self.summary.add(reading)
        if reading.relay is not None:
            self.of_relays[reading.relay].add(reading)
        if reading.antenna is None:
            self._latest.append((time.monotonic(), [*self.summary.of_antennas, reading]))
        if self._log:
            try:
                self._log.write(reading, host_time)
                self._rows += reading.antenna is None
            except OSError as error:
                self._log = None
                if self._only_logs and isinstance(error, BrokenPipeError):  # Nobody waits for anything any more.
                    raise
                self._give_up("log", f"{self._rows} bursts", error)
        own = reading.antenna if reading.relay is None else list(self.of_relays).index(reading.relay)
        for place in range(len(self._samples)) if own is None else [own]:
            self._to_recording(place, lambda recording: recording.annotate(reading))

    def record(self, samples: Samples, place: int = 0) -> None:
        self._to_recording(place, lambda recording: recording.write(samples))
        self._samples[place] += len(samples)

    def _to_recording(self, place: int, write: Callable[["LiveRecording"], None]) -> None:
        try:
            if recording := self.recordings.get(place):
                write(recording)
        except OSError as error:
            self.recordings.pop(place, None)
            name = f"recording of input {place}" if len(self._samples) > 1 else "recording"
            self._give_up(name, f"{self._samples[place]} samples", error)

    def _give_up(self, name: str, kept: str, error: OSError) -> None:
        reason = reason_of(error)
        self.shortfalls.append(f"The {name} lacks all after its first {kept} ({reason}).")
        say(f"The {name} cannot be written any more ({reason}). The node goes on without it.")

    def latest(self, seconds: float = float("inf"), of_antennas: bool = False) -> list[Reading]:
        """One for each burst, and with `of_antennas` theirs before it."""
        oldest = time.monotonic() - seconds
        bursts = [readings for moment, readings in self._latest if moment >= oldest]
        return [reading for readings in bursts for reading in (readings if of_antennas else readings[-1:])]


def check_files(options: argparse.Namespace, outputs: Iterable[Path | None], inputs: Iterable[Path] = ()) -> None:
    """Refuses, before a radio is opened, outputs that cannot be written or that clash."""
    recorded = []
    if options.record:
        from ..recordings.live import live_files_of

        live_files_of(options.record)
        recorded = [file for path in _recorded_paths(options) for file in live_files_of(path)]
    files.check_outputs([*outputs, options.log, *recorded], [*inputs, options.profile])


def _recorded_paths(options: argparse.Namespace) -> list[Path]:
    """Two channels make NAME-0 and NAME-1."""
    if (count := len(link_options.channels_of(options))) == 1:
        return [options.record]
    meta, _ = sigmf_pair(options.record)
    return [meta.with_stem(f"{meta.stem}-{place}") for place in range(count)]


@contextlib.contextmanager
def open_journal(
    options: argparse.Namespace,
    profile: Profile,
    nodes: Sequence[str],
    senders: int,
    receiver: "Chain | None" = None,
    relays: Sequence[int] = (),
) -> Iterator[Journal]:
    """`nodes` names what listens on each input. `relays` are the indices of two in one radio."""
    with contextlib.ExitStack() as stack:
        log, recordings = None, []
        if options.log:
            log = BurstLog(options.log, senders, profile.sample_rate, profile=profile, channels=len(nodes))
            stack.enter_context(log)
        if receiver and options.record:
            from ..recordings.live import LiveRecording

            for path, node, read_back in zip(_recorded_paths(options), nodes, receiver.read_backs, strict=True):
                described = (profile.sample_rate, f"gr-ddstc {node}", options.frequency, read_back.text)
                recordings.append(stack.enter_context(LiveRecording(path, *described, profile.air_format)))
        yield Journal(profile, log, recordings, not (options.output or recordings), relays)


@contextlib.contextmanager
def running(graph: Any) -> Iterator[status.StatusLine]:
    """Runs a flowgraph for the length of the block. A hang-up ends it as Ctrl-C does."""
    line, hang_up = status.StatusLine(), signal.getsignal(signal.SIGHUP)
    if hang_up is not signal.SIG_IGN:  # as under nohup
        signal.signal(signal.SIGHUP, _on_hang_up)
    gc.freeze()  # Collecting among all that the imports made would take longer than a relay's turn-around.
    graph.start()
    try:
        yield line
    finally:
        graph.stop()
        graph.wait()
        gc.unfreeze()
        if signal.getsignal(signal.SIGHUP) is _on_hang_up:
            signal.signal(signal.SIGHUP, hang_up)
        line.clear()


def listen(
    graph: Any,
    node: Any,
    receiver: "Chain",
    journal: Journal,
    profile: Profile,
    look: Look,
    seconds: float | None,
    is_done: Callable[[], bool] = lambda: False,
) -> None:
    """Runs a relay or a destination until the time is up or `is_done`. Ctrl-C passes on."""
    from ..radios.taps import Recorder

    # The node's thread only queues a reading, so a slow disk or terminal cannot make a burst late.
    arrived: queue.SimpleQueue[tuple[Reading, float]] = queue.SimpleQueue()
    node.set_on_reading(lambda reading: arrived.put((reading, time.time())))
    recorders = [Recorder(functools.partial(journal.record, place=place)) for place in journal.recordings]
    for lane, recorder in zip(receiver.lanes, recorders, strict=False):
        graph.connect(lane[-1], recorder)
    watch = _Watch(node, receiver, journal, profile, look)
    end = math.inf if seconds is None else seconds

    def take_readings() -> None:
        while not arrived.empty():
            journal.add(*arrived.get())

    def has_failed() -> bool:
        return bool(node.failure or any(recorder.failure for recorder in recorders))

    with contextlib.ExitStack() as at_the_end:
        at_the_end.callback(take_readings)
        line = at_the_end.enter_context(running(graph))
        for recorder in recorders:
            at_the_end.callback(lambda each: each.catch_up(node.nitems_read(0)), recorder)
        while not (is_done() or has_failed() or line.seconds >= end):
            time.sleep(POLL_SECONDS)
            take_readings()
            if line.is_due():
                watch.show_on(line)
    if has_failed():  # The block has said why.
        sys.exit(1)


class _Watch:
    """Puts a running node's status together."""

    def __init__(self, node: Any, receiver: "Chain", journal: Journal, profile: Profile, look: Look) -> None:
        self._node, self._receiver, self._journal, self._look = node, receiver, journal, look
        self._recent_seconds = max(RECENT_SECONDS, RECENT_SLOTS * profile.full_slot_samples / profile.sample_rate)
        self._samples, self._samples_came = 0, 0.0

    def show_on(self, line: status.StatusLine) -> None:
        if (samples := self._node.nitems_read(0)) > self._samples:
            self._samples, self._samples_came = samples, line.seconds
        if line.seconds - self._samples_came > RECENT_SECONDS:
            line.show([status.of_counts(status.named(self._receiver.known(self._node.counts())))], NO_SAMPLES)
            return
        levels = status.of_levels([self._node.input_level(place) for place in range(len(self._receiver.lanes))])
        parts, diagnosis = self._look(self._journal.latest(self._recent_seconds, of_antennas=True))
        line.show([*levels, *parts], diagnosis if line.seconds > self._recent_seconds else None)


def _on_hang_up(*_: object) -> None:
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # The shell and the terminal each send one.
    raise KeyboardInterrupt
