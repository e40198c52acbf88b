"""Gathers samples into whole cycles, and realigns on the encoder's frame tag."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt

from ...arrays import Array, Samples
from ..runtime.tag_loops import irregular_tags
from .tags import FRAME_KEY

# These blocks spend only nanoseconds on a sample, so they need more items in a call than the others.
FRAME_BUFFER_ITEMS = 1 << 19
# A block's `_room`, and what fills its outputs from whole cycles of its inputs.
Room = Callable[[int, int], Array]
Process = Callable[[list[Samples], list[Samples]], object]


class CycleGatherer:
    """Holds the samples of a cycle that is not yet whole, for several streams in step."""

    def __init__(self, length: int) -> None:
        self._length = length
        self._parts: list[Samples] = []
        self.held = 0

    def to_cycle_end(self, count: int) -> int:
        """How many of `count` samples to take now. A split cycle would cost a kernel call of its own."""
        return count - (self.held + count) % self._length if count > self._length else count

    def whole_cycles(self, streams: Sequence[Array]) -> list[list[Samples]]:
        """Runs of whole cycles, each with one array a stream."""
        runs = []
        start, size = 0, len(streams[0])
        if self.held:
            start = min(self._length - self.held, size)
            self._parts = [np.concatenate([part, new[:start]]) for part, new in zip(self._parts, streams, strict=True)]
            self.held = (self.held + start) % self._length
            if self.held:
                return []
            runs.append(self._parts)
        self.held = (size - start) % self._length
        end = size - self.held
        if end > start:
            runs.append([stream[start:end] for stream in streams])
        if self.held:
            self._parts = [stream[end:].copy() for stream in streams]
        return runs

    def take_padded(self) -> list[Samples]:
        """Gives up the unfinished cycle, filled with zeros."""
        padding, self.held = self._length - self.held, 0
        return [np.pad(part, (0, padding)) for part in self._parts]


class CycleAligner:
    """For a block that gives one sample for each that it takes, and works on whole cycles. One for each run."""

    def __init__(self, native: Any, length: int, outputs: int) -> None:
        self._native, self._length, self._ports = native, length, range(outputs)
        self._gatherer = CycleGatherer(length)
        self._framed = False

    def take(
        self,
        inputs: list[Array],
        space: int,
        room: Room,
        process: Process,
        meet_first_frame: Callable[[Any], object] = lambda tag: None,
    ) -> int:
        """As a block's `_take`. `meet_first_frame` gets the first frame's tag, just before that frame's samples."""
        count = self._gatherer.to_cycle_end(min(len(inputs[0]), max(space - self._gatherer.held, self._length)))
        first, done = self._native.nitems_read(0), 0
        for tag in self._realignments(count, first):
            place = tag.offset - first
            self._pass([stream[done:place] for stream in inputs], room, process)
            self._pass_cut_cycle(room, process)
            if not self._framed:
                self._framed = True
                meet_first_frame(tag)
            done = place
        self._pass([stream[done:count] for stream in inputs], room, process)
        return count

    def _realignments(self, count: int, first: int) -> list[Any]:
        """The stream's first frame tag, and each that falls inside a cycle."""
        found, length = [], self._length
        phase = (first - self._gatherer.held) % length if self._framed else None
        for tag in irregular_tags(self._native, count, FRAME_KEY, length, phase):
            if tag.offset % length != phase and pmt.eq(tag.key, FRAME_KEY):
                found.append(tag)
                phase = tag.offset % length
        return found

    def _pass(self, streams: list[Array], room: Room, process: Process) -> None:
        for run in self._gatherer.whole_cycles(streams):
            process(run, [room(len(run[0]), port) for port in self._ports])

    def _pass_cut_cycle(self, room: Room, process: Process) -> None:
        if held := self._gatherer.held:
            outs = [np.empty(self._length, np.complex64) for _ in self._ports]
            process(self._gatherer.take_padded(), outs)
            for port, out in enumerate(outs):
                room(held, port)[:] = out[:held]
