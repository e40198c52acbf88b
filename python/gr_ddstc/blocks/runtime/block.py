"""The base class of every block. Its docstring is all that a block's author needs."""

import collections
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, cast

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import DTypeLike

from ...arrays import Array
from .gateway import WORK_CALLED_PRODUCE, WORK_DONE, Gateway, described, exiting
from .shell import WAIT_SECONDS as WAIT_SECONDS
from .shell import WATCHERS, Shell
from .shell import Flush as Flush

# Each call into a Python block costs tens of microseconds, so it must move many items.
BUFFER_ITEMS = 1 << 18


class Block(Gateway):
    """A block that starts afresh in each run, fails with a message, and may emit more than fits.

    A subclass writes `_take`, and those of the other hooks that it needs. It emits with `_emit` or `_room`, tags by the
    counts in `_emitted`, and publishes messages through `_publisher`. An exception in any hook ends the flowgraph.

    Args:
        name: For the log.
        inputs: The type of each stream.
        outputs: Likewise.
        flush: When `_flush` is called. A block that also has message ports flushes in its stream only if the trick
            "connector" works.
        in_step: If false, `_take` gets each input at its own length, and returns a count for each.
        tail: A stock block that follows the one output.
        buffer_items: The size of each output buffer. None is GNU Radio's own, for a block that gives few items.
        input_buffer_items: The size that the buffer before it needs, if any.

    Attributes:
        failure: The exception that ended the last run, or None.
    """

    failure: Exception | None = None

    def __init__(
        self,
        name: str,
        inputs: Sequence[DTypeLike],
        outputs: Sequence[DTypeLike],
        *,
        flush: Flush = Flush.NEVER,
        in_step: bool = True,
        tail: Any = None,
        buffer_items: int | None = BUFFER_ITEMS,
        input_buffer_items: int = 0,
    ) -> None:
        if flush in WATCHERS and not in_step:
            raise ValueError(f"{name} reads its inputs apart, so it cannot flush in its stream; use Flush.AT_STOP")
        super().__init__(name, inputs, outputs)
        # Without its wrapper, a Head would end a block that gives few items only when they had filled its buffer.
        self._shell = Shell(self, flush, tail, buffer_items is None, input_buffer_items)
        self._publisher, self._in_step = self._shell.publisher, in_step
        self.set_min_output_buffer(buffer_items or -1)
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

    def _take(self, inputs: list[Array], space: int) -> int | list[int]:
        """Uses some of the input and returns how much. Output beyond `space` is kept for the next calls."""
        raise NotImplementedError

    def _has_work(self) -> bool:
        """While it is true, `_take` is called even with no input, and the block does not end."""
        return False

    def _flush(self) -> None:
        """Emits what is still held, once the input has ended."""

    def _holds_back(self) -> bool:
        """Whether `_flush` would emit anything. While it would not, the scheduler wakes the block, which is quicker."""
        return True

    def _stopped(self) -> None:
        """Called when the stream has ended, and at `stop()` and `lock()`. It is too late to emit."""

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
        """Ends the block once its work is done, and all that it has emitted is out."""
        self._ending = True

    # What a flowgraph calls.

    def to_basic_block(self) -> Any:
        return self._shell.endpoint(self)

    def message_port_register_in(self, port: Any) -> None:
        self._shell.add_message_port(port, is_output=False)

    def message_port_register_out(self, port: Any) -> None:
        self._shell.add_message_port(port, is_output=True)

    def set_min_output_buffer(self, *port_and_items: int) -> None:
        self._shell.set_min_buffer(port_and_items[:-1], port_and_items[-1])

    def set_max_output_buffer(self, *port_and_items: int) -> None:
        self._shell.set_max_buffer(port_and_items[:-1], port_and_items[-1])

    def max_output_buffer(self, port: int) -> int:
        return self._shell.allocated[port]

    def set_max_noutput_items(self, count: int) -> None:
        self.native.set_max_noutput_items(count)

    def set_processor_affinity(self, cores: Sequence[int]) -> None:
        for native in self._shell.natives:
            self._on_live_thread(partial(native.set_processor_affinity, list(cores)))

    def unset_processor_affinity(self) -> None:
        for native in self._shell.natives:
            self._on_live_thread(native.unset_processor_affinity)

    # What the scheduler calls.

    def _begin_run(self) -> None:
        self._shell.begin_run()
        self.failure = None
        try:
            self._forget_stream()
            self._restart()
        except Exception as error:
            self._fail(error)

    def _end_run(self) -> None:
        self.native.set_output_multiple(1)
        try:
            if self._shell.ended_by_itself() and not (self._was_cut_off or self.failure):
                self._flush()
            self._stopped()
        except Exception as error:
            self._fail(error)
        self._shell.end_run()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        """The block ends when an input can never have what this asks for."""
        self._forecasts += 1
        if self._forecasts == 2 and self.output_types:
            # The input is short. The scheduler would halve the space and ask again, down to the output multiple.
            self.native.set_output_multiple(noutput_items)
        try:
            if self._needs_input():
                return [1] * ninputs if self._in_step else [1] + [0] * (ninputs - 1)
        except Exception as error:
            self._fail(error)
        return [0] * ninputs

    def _needs_input(self) -> bool:
        if self._ending or any(self._backlogs) or self._is_downstream_done() or self._has_work():
            return False
        return not (self._is_watching() and (self._shell.is_starved() or self._shell.input_ended()))

    def general_work(self, input_items: list[Array], output_items: list[Array]) -> int:
        if self._forecasts > 1:
            self.native.set_output_multiple(1)
        self._forecasts = 0
        if self.failure or self._is_downstream_done():
            self._was_cut_off = True
            return WORK_DONE
        self._space = list(output_items)
        try:
            if not any(self._backlogs):
                if self._ending and not self._has_work():
                    return WORK_DONE
                self._advance(input_items, len(output_items[0]) if output_items else BUFFER_ITEMS)
            counts = [len(output) - self._drain(port) for port, output in enumerate(output_items)]
            if not any(counts):
                if self._ending and not self._has_work():
                    return WORK_DONE
                if self._is_watching():
                    self._shell.wait_for_input()
        except Exception as error:  # Raised into the scheduler, it would hang the flowgraph.
            self._fail(error)
            return WORK_DONE
        if len(counts) < 2:
            return sum(counts)
        for port, count in enumerate(counts):
            self.native.produce(port, count)
        return WORK_CALLED_PRODUCE

    def _advance(self, inputs: list[Array], space: int) -> None:
        if not self._in_step:
            for port, count in enumerate(cast(list[int], self._take(inputs, space))):
                self.native.consume(port, count)
        elif (available := min(map(len, inputs), default=0)) or not inputs or self._has_work():
            self.native.consume_each(self._take([items[:available] for items in inputs], space))
        elif not self._ending and self._shell.input_ended():
            self._flush()
            self._end_stream()

    def _is_watching(self) -> bool:
        return self._shell.can_watch and self._holds_back()

    def _is_downstream_done(self) -> bool:
        return self._shell.readers_ended.is_set() or exiting.is_set()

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
