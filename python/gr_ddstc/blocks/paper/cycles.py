"""Gathers samples into whole cycles, and realigns on the encoder's frame tag."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ...arrays import Array, Samples
from ..runtime.block import Block
from .tags import FIRST_HOP_GAIN_KEY, FRAME_KEY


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


class CycleBlock(Block):
    """One sample out for each sample in, worked on a cycle at a time. Tags keep their places."""

    def __init__(self, name: str, length: int, inputs: int, outputs: int) -> None:
        super().__init__(name, [np.complex64] * inputs, [np.complex64] * outputs)
        self._length = length
        self._ports = range(outputs)
        # GNU Radio would pass on a tag once for each input that carries it.
        self._copies_tags = inputs > 1
        if not self._copies_tags:
            self.set_tag_propagation_policy(gr.TPP_ALL_TO_ALL)

    def _restart(self) -> None:
        self._gatherer = CycleGatherer(self._length)
        self._framed = False

    def _process(self, streams: list[Samples], outs: list[Samples]) -> None:
        raise NotImplementedError

    def _meet_first_frame(self, tag: Any) -> None:
        """Called just before the first tagged frame."""

    def _take(self, inputs: list[Array], space: int) -> int:
        count = self._gatherer.to_cycle_end(min(len(inputs[0]), max(space - self._gatherer.held, self._length)))
        native = self.native
        if self._copies_tags:
            for tag in native.get_tags_in_window(0, 0, count):
                for port in self._ports if not pmt.eq(tag.key, FIRST_HOP_GAIN_KEY) else ():
                    native.add_item_tag(port, tag)
        first, done = native.nitems_read(0), 0
        for tag in self._realignments(native.get_tags_in_window(0, 0, count, FRAME_KEY), first):
            place = tag.offset - first
            self._pass([stream[done:place] for stream in inputs])
            self._pass_cut_cycle()
            if not self._framed:
                self._framed = True
                self._meet_first_frame(tag)
            done = place
        self._pass([stream[done:count] for stream in inputs])
        return count

    def _realignments(self, frame_tags: list[Any], first: int) -> list[Any]:
        """The stream's first frame tag, and each that falls inside a cycle."""
        found, length = [], self._length
        phase = (first - self._gatherer.held) % length if self._framed else None
        for tag in frame_tags:
            if tag.offset % length != phase:
                found.append(tag)
                phase = tag.offset % length
        return found

    def _pass(self, streams: list[Array]) -> None:
        for run in self._gatherer.whole_cycles(streams):
            self._process(run, [self._room(len(run[0]), port) for port in self._ports])

    def _pass_cut_cycle(self) -> None:
        if held := self._gatherer.held:
            outs = [np.empty(self._length, np.complex64) for _ in self._ports]
            self._process(self._gatherer.take_padded(), outs)
            for port, out in enumerate(outs):
                self._emit(out[:held], port)
