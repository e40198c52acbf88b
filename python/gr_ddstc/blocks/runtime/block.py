"""What all our blocks share: a fresh stream at each start, failing cleanly, and handing over output of any size."""

import collections
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import DTypeLike

from ...arrays import Array
from .gateway import WORK_CALLED_PRODUCE, WORK_DONE, described, exiting
from .shell import BUFFER_ITEMS as BUFFER_ITEMS
from .shell import Plumbed


class Block(Plumbed):
    """A block that takes its inputs in step and may emit more than fits.

    A subclass writes `_restart` and `_take`. One that holds something back passes `flushes` and writes `_flush`, and
    `_holds_back` if that is seldom. One that reads its inputs at different rates writes `_advance` and `_required` in
    place of `_take`. It emits with `_emit` or `_room`, and tags by the counts in `_emitted`. An exception in any hook
    ends the flowgraph with a message.

    A block may have message ports beside its streams. Its subscribers end before `_stopped` is called, so it publishes
    its last messages before `_end_stream`. One with no stream output cannot flush, and publishes through an `Outlet`.

    Attributes:
        failure: The exception that ended the last run, or None.
    """

    failure: Exception | None = None

    def __init__(
        self,
        name: str,
        inputs: Sequence[DTypeLike],
        outputs: Sequence[DTypeLike],
        flushes: bool = False,
        tail: Any = None,
    ) -> None:
        super().__init__(name, inputs, outputs, flushes, tail)
        self._forget_stream()
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def _forget_stream(self) -> None:
        self._backlogs: list[collections.deque[Array]] = [collections.deque() for _ in self.output_types]
        self._emitted = [0] * len(self.output_types)
        self._space: list[Array] = []
        self._ending, self._forecasts = False, 0
        self._was_cut_off = False  # by a failure or by its readers, and not by the end of its input

    # The hooks.

    def _restart(self) -> None:
        """Forgets the stream, but not settings or counters. Called before the first run too.

        `unlock()` empties every buffer and sets the item counts to 0, so to a block it is a new run.
        """

    def _take(self, inputs: list[Array], space: int) -> int:
        """Uses some of the input and returns how much. Output beyond `space` is kept for the next calls."""
        raise NotImplementedError

    def _flush(self) -> None:
        """Emits what is still held, once the input has ended."""

    def _holds_back(self) -> bool:
        """Whether `_flush` would emit anything. While it would not, the scheduler wakes the block, which is quicker."""
        return True

    def _stopped(self) -> None:
        """Called when the stream has ended, and at `stop()` and `lock()`. It is too late to emit."""

    def _required(self, ports: int) -> list[int]:
        """The items that each input needs before the block is called. The block ends when one can never have them."""
        return [0 if self._is_watching() and (self._is_starved() or self._must_flush()) else 1] * ports

    def _advance(self, inputs: list[Array], space: int) -> None:
        """Consumes and emits. It is called only when nothing waits to go out."""
        available = min(map(len, inputs), default=0)
        if available or not inputs:
            self.native.consume_each(self._take([items[:available] for items in inputs], space))
        elif self._must_flush():
            self._flush()
            self._end_stream()

    # What the hooks call.

    def _emit(self, items: Array, port: int = 0, tags: Iterable[tuple[Any, Any]] = ()) -> None:
        """`tags` are keys and values for the first item."""
        for key, value in tags:
            self._tag(self._emitted[port], key, value, port=port)
        if len(items):
            self._backlogs[port].append(items)
            self._emitted[port] += len(items)

    def _room(self, count: int, port: int = 0) -> Array:
        """Emits `count` items that the caller then fills in, straight into GNU Radio's buffer if they fit."""
        space = self._space[port]
        if self._backlogs[port] or count > len(space):
            room: Array = np.empty(count, self.output_types[port])
            self._emit(room, port)
            return room
        self._space[port] = space[count:]
        self._emitted[port] += count
        return space[:count]

    def _tag(self, item: int, key: Any, value: Any, source: Any = pmt.PMT_F, port: int = 0) -> None:
        self.native.add_item_tag(port, item, key, value, source)

    def _end_stream(self) -> None:
        """Ends the block once all that it has emitted is out."""
        self._ending = True

    # What the scheduler calls.

    def _begin_run(self) -> None:
        super()._begin_run()
        self.failure = None
        try:
            self._forget_stream()
            self._restart()
        except Exception as error:
            self._fail(error)

    def _end_run(self) -> None:
        self.native.set_output_multiple(1)
        try:
            self._stopped()
        except Exception as error:
            self._fail(error)
        super()._end_run()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        self._forecasts += 1
        if self._forecasts == 2 and self.output_types:
            # The input is short. The scheduler would halve the space and ask again, down to the output multiple.
            self.native.set_output_multiple(noutput_items)
        if self._ending or any(self._backlogs) or self._is_unwanted():
            return [0] * ninputs
        try:
            return self._required(ninputs)
        except Exception as error:
            self._fail(error)
            return [0] * ninputs

    def general_work(self, input_items: list[Array], output_items: list[Array]) -> int:
        if self._forecasts > 1:
            self.native.set_output_multiple(1)
        self._forecasts = 0
        if self.failure or self._is_unwanted():
            self._was_cut_off = True
            return WORK_DONE
        self._space = list(output_items)
        if self._ending and not any(self._backlogs):
            return WORK_DONE
        try:
            if not any(self._backlogs):
                self._advance(input_items, len(output_items[0]) if output_items else BUFFER_ITEMS)
            counts = [len(output) - self._drain(port) for port, output in enumerate(output_items)]
            if self._is_watching() and not any(counts):
                self._wait_for_input()
        except Exception as error:  # Raised into the scheduler, it would hang the flowgraph.
            self._fail(error)
            return WORK_DONE
        if len(counts) < 2:
            return sum(counts) or (WORK_DONE if self._ending else 0)
        for port, count in enumerate(counts):
            self.native.produce(port, count)
        return WORK_CALLED_PRODUCE

    def _is_watching(self) -> bool:
        return self._can_watch() and self._holds_back()

    def _is_unwanted(self) -> bool:
        return self._readers_ended.is_set() or exiting.is_set()

    def _fail(self, error: Exception) -> None:
        self.failure, self._ending = error, True
        self.logger.error(f"stopped the flowgraph: {described(error)}")

    def _drain(self, port: int) -> int:
        """Moves the backlog out, and returns the space left."""
        backlog, space = self._backlogs[port], self._space[port]
        while backlog and len(space):
            items = backlog.popleft()
            count = min(len(items), len(space))
            space[:count] = items[:count]
            space = space[count:]
            if count < len(items):
                backlog.appendleft(items[count:])
        return len(space)
