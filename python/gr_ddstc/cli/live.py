"""Runs a node on a radio or a recording, and keeps its log, its recording and its status."""

import argparse
import collections
import contextlib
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
from ..link.metrics.readings import InputLevel, Reading
from ..link.metrics.summary import ReadingSummary
from ..link.profile import Profile
from ..recordings.burst_log import BurstLog
from . import status
from .advice import Adviser
from .terminal import reason_of, say

if TYPE_CHECKING:
    from ..radios.radio import Chain
    from ..recordings.live import LiveRecording

POLL_SECONDS = 0.05
# The status covers at least this much time and this many slots.
RECENT_SECONDS, RECENT_SLOTS = 1.5, 4
KEPT_READINGS = 200
NO_SAMPLES = Diagnosis("No samples", "the radio delivers none; check its cable to the host, and its power")
Diagnose = Callable[[Sequence[Reading], InputLevel | None, Diagnosis | None], Diagnosis | None]


class Journal:
    """Takes a node's readings: into the log and the recording, the whole run's sums, and a list of the latest.

    Attributes:
        shortfalls: What the log and the recording lack, if writing them failed. The node goes on without them.
    """

    def __init__(
        self, profile: Profile, log: BurstLog | None, recording: "LiveRecording | None", only_logs: bool = False
    ) -> None:
        self.losses, self.summary = LossCounter(schedule=profile.schedule), ReadingSummary()
        self.shortfalls: list[str] = []
        self._rows = self._samples = 0
        self.recording = recording
        self._log, self._only_logs = log, only_logs
        self._latest: collections.deque[tuple[float, Reading]] = collections.deque(maxlen=KEPT_READINGS)

    def add(self, reading: Reading, host_time: float | None = None) -> None:
        self.losses.add(reading)
        self.summary.add(reading)
        self._latest.append((time.monotonic(), reading))
        if self._log:
            try:
                self._log.write(reading, host_time)
                self._rows += 1
            except OSError as error:
                self._log = None
                if self._only_logs and isinstance(error, BrokenPipeError):  # Nobody waits for anything any more.
                    raise
                self._give_up("log", f"{self._rows} bursts", error)
        self._to_recording(lambda recording: recording.annotate(reading))

    def record(self, samples: Samples) -> None:
        self._to_recording(lambda recording: recording.write(samples))
        self._samples += len(samples)

    def _to_recording(self, write: Callable[["LiveRecording"], None]) -> None:
        try:
            if recording := self.recording:
                write(recording)
        except OSError as error:
            self.recording = None
            self._give_up("recording", f"{self._samples} samples", error)

    def _give_up(self, name: str, kept: str, error: OSError) -> None:
        reason = reason_of(error)
        self.shortfalls.append(f"The {name} lacks all after its first {kept} ({reason}).")
        say(f"The {name} cannot be written any more ({reason}). The node goes on without it.")

    def latest(self, seconds: float = float("inf")) -> list[Reading]:
        oldest = time.monotonic() - seconds
        return [reading for moment, reading in self._latest if moment >= oldest]


def check_files(options: argparse.Namespace, outputs: Iterable[Path | None], inputs: Iterable[Path] = ()) -> None:
    """Refuses, before a radio is opened, outputs that cannot be written or that clash."""
    recorded = []
    if options.record:
        from ..recordings.live import live_files_of

        recorded = live_files_of(options.record)
    files.check_outputs([*outputs, options.log, *recorded], [*inputs, options.profile])


@contextlib.contextmanager
def open_journal(
    options: argparse.Namespace, profile: Profile, node: str, senders: int, receiver: "Chain | None" = None
) -> Iterator[Journal]:
    with contextlib.ExitStack() as stack:
        log = recording = None
        if options.log:
            log = stack.enter_context(BurstLog(options.log, senders, profile.sample_rate, profile=profile))
        if receiver and options.record:
            from ..recordings.live import LiveRecording

            described = (profile.sample_rate, f"gr-ddstc {node}", options.frequency, receiver.read_back.text)
            recording = stack.enter_context(LiveRecording(options.record, *described, profile.air_format))
        yield Journal(profile, log, recording, only_logs=not (options.output or recording))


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
    diagnose: Diagnose,
    adviser: Adviser,
    seconds: float | None,
    is_done: Callable[[], bool] = lambda: False,
) -> None:
    """Runs a relay or a destination until the time is up or `is_done`. Ctrl-C passes on."""
    from ..radios.taps import Recorder

    # The node's thread only queues a reading, so a slow disk or terminal cannot make a burst late.
    arrived: queue.SimpleQueue[tuple[Reading, float]] = queue.SimpleQueue()
    node.set_on_reading(lambda reading: arrived.put((reading, time.time())))
    recorder = Recorder(journal.record) if journal.recording else None
    if recorder:
        graph.connect(receiver.blocks[-1], recorder)
    watch = _Watch(node, receiver, journal, profile, lambda *seen: adviser.with_flag(diagnose(*seen)))
    end = math.inf if seconds is None else seconds

    def take_readings() -> None:
        while not arrived.empty():
            journal.add(*arrived.get())

    def has_failed() -> bool:
        return bool(node.failure or (recorder and recorder.failure))

    with contextlib.ExitStack() as at_the_end:
        at_the_end.callback(take_readings)
        line = at_the_end.enter_context(running(graph))
        if recorder:
            at_the_end.callback(lambda: recorder.catch_up(node.nitems_read(0)))
        while not (is_done() or has_failed() or line.seconds >= end):
            time.sleep(POLL_SECONDS)
            take_readings()
            if line.is_due():
                watch.show_on(line)
    if has_failed():  # The block has said why.
        sys.exit(1)


class _Watch:
    """Puts a running node's status together."""

    def __init__(self, node: Any, receiver: "Chain", journal: Journal, profile: Profile, diagnose: Diagnose) -> None:
        self._node, self._receiver, self._journal, self._diagnose = node, receiver, journal, diagnose
        self._recent_seconds = max(RECENT_SECONDS, RECENT_SLOTS * profile.full_slot_samples / profile.sample_rate)
        self._schedule, self._samples, self._samples_came = profile.schedule, 0, 0.0

    def show_on(self, line: status.StatusLine) -> None:
        counts = status.of_counts(status.named(self._receiver.known(self._node.counts())))
        if (samples := self._node.nitems_read(0)) > self._samples:
            self._samples, self._samples_came = samples, line.seconds
        if line.seconds - self._samples_came > RECENT_SECONDS:
            line.show([counts], NO_SAMPLES)
            return
        level, recent = self._node.input_level(), self._journal.latest(self._recent_seconds)
        latest = self._journal.latest()
        rates = status.of_error_rates(LossCounter(latest, schedule=self._schedule), ReadingSummary(latest))
        left_out = self._node.left_out
        diagnosis = self._diagnose(recent, level, left_out) if line.seconds > self._recent_seconds else None
        line.show([status.of_level(level), *status.of_means(ReadingSummary(recent)), *rates, counts], diagnosis)


def _on_hang_up(*_: object) -> None:
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # The shell and the terminal each send one.
    raise KeyboardInterrupt
