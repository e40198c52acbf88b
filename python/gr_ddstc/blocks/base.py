"""What all our blocks share: staying alive, failing cleanly, and handing over output of any size."""

import collections
import ctypes
import sys
import threading
from collections.abc import Sequence
from types import FrameType
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr
from numpy.typing import DTypeLike

from .. import _kernels
from ..arrays import Array

# Each call into a Python block costs tens of microseconds, so it must move many items.
BUFFER_ITEMS = 1 << 18
WORK_DONE, WORK_CALLED_PRODUCE = -1, -2

_kept_for_good: set[object] = set()


def keep_alive(block: object) -> None:
    """Ties a block's life to the flowgraph that is connecting it.

    A flowgraph owns only the C++ half of a Python block, and crashes if the other half is collected.
    GNU Radio does not tell a block who connects it, but that object is `self` a few calls up the stack.
    """
    frame: FrameType | None = sys._getframe(2)
    for _ in range(3):
        owner = frame.f_locals.get("self") if frame else None
        if owner is block:
            return
        if isinstance(owner, gr.top_block | Composite):
            owner.__dict__.setdefault("_ddstc_blocks", set()).add(block)
            return
        frame = frame.f_back if frame else None
    _kept_for_good.add(block)


class Block(gr.basic_block):
    """A block that takes its inputs in step and may emit more than fits. Subclasses write `_take`."""

    def __init__(self, name: str, inputs: Sequence[DTypeLike], outputs: Sequence[DTypeLike]) -> None:
        super().__init__(name, list(inputs), list(outputs))
        self.failure: Exception | None = None
        self._input_types, self._types = ([np.dtype(kind) for kind in side] for side in (inputs, outputs))
        self._backlogs: list[collections.deque[Array]] = [collections.deque() for _ in outputs]
        self._emitted = [0] * len(outputs)
        self._handed_over = [0] * len(outputs)
        self._space: list[Array] = []
        self._feeder: Any = None
        self._flushed = False
        self._thread_states: dict[int, int] = {}
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._set_buffers(BUFFER_ITEMS)

    def _set_buffers(self, items: int) -> None:
        # Port by port, because the call for all ports prints a line on standard output.
        for port in range(len(self._types)):
            self.set_min_output_buffer(port, items)

    def to_basic_block(self) -> Any:
        keep_alive(self)
        return super().to_basic_block()

    def start(self) -> bool:
        """Keeps Python's state for the block's thread, which would otherwise be mapped and unmapped for each call."""
        self._thread_states[threading.get_ident()] = ctypes.pythonapi.PyGILState_Ensure()
        return True

    def stop(self) -> bool:
        if (state := self._thread_states.pop(threading.get_ident(), None)) is not None:
            ctypes.pythonapi.PyGILState_Release(state)
        return True

    def _take(self, inputs: list[Array], space: int) -> int:
        """Uses some of the input and returns how much. Output beyond `space` is kept for the next calls."""
        raise NotImplementedError

    def _flush(self) -> None:
        """Emits what is still held, once the input has ended. It needs a `Composite` with a feeder."""

    def _emit(self, items: Array, port: int = 0) -> None:
        if len(items):
            self._backlogs[port].append(items)
            self._emitted[port] += len(items)

    def _room(self, count: int, port: int = 0) -> Array:
        """Emits `count` items that the caller then fills in, straight into GNU Radio's buffer if they fit."""
        space = self._space[port]
        if self._backlogs[port] or count > len(space):
            room: Array = np.empty(count, self._types[port])
            self._emit(room, port)
            return room
        self._space[port] = space[count:]
        self._emitted[port] += count
        return space[:count]

    def _tag(self, item: int, key: Any, value: Any, source: Any = pmt.PMT_F, port: int = 0) -> None:
        self.gateway.add_item_tag(port, item + self._tag_shift(port), key, value, source)

    def _tag_shift(self, port: int) -> int:
        """From an item's count in `_emitted` to GNU Radio's, which starts again with each run."""
        return self.gateway.nitems_written(port) - self._handed_over[port]

    def _count_and_warn(self, counts: dict[str, int], name: str, message: str) -> None:
        """Warns at the first, second, fourth ... event, so that a flood does not fill the terminal."""
        counts[name] += 1
        if counts[name].bit_count() == 1:
            print(f"gr-ddstc: {self.name()} {message} ({counts[name]} so far)", file=sys.stderr)

    def _must_flush(self) -> bool:
        feeder = self._feeder
        if feeder is None or self._flushed:
            return False
        return bool(feeder.detail().done() and feeder.nitems_written(0) == self.nitems_read(0))

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if any(self._backlogs) or self._must_flush() else 1] * ninputs

    def handle_general_work(self, space: int, counts: list[int], inputs: list[Any], outputs: list[Any]) -> int:
        """Replaces GNU Radio's own, which builds a class for each buffer and takes longer than our kernels."""
        return self.general_work(
            list(map(_kernels.view_buffer, inputs, self._input_types, counts)),
            [_kernels.view_buffer(buffer, kind, space) for buffer, kind in zip(outputs, self._types, strict=True)],
        )

    def general_work(self, input_items: list[Array], output_items: list[Array]) -> int:
        self._space = list(output_items)
        try:
            if not any(self._backlogs):
                self._advance(input_items, len(output_items[0]) if output_items else BUFFER_ITEMS)
        except Exception as error:  # Raised into the scheduler, it would hang the flowgraph.
            self.failure = error
            print(f"gr-ddstc: {self.name()} stopped the flowgraph: {error}", file=sys.stderr)
            return WORK_DONE
        counts = [len(output) - self._drain(port) for port, output in enumerate(output_items)]
        self._handed_over = [before + count for before, count in zip(self._handed_over, counts, strict=True)]
        if len(counts) < 2:
            return sum(counts)
        for port, count in enumerate(counts):
            self.produce(port, count)
        return WORK_CALLED_PRODUCE

    def _advance(self, inputs: list[Array], space: int) -> None:
        available = min(map(len, inputs), default=0)
        if available or not inputs:
            self._flushed = False
            self.gateway.consume_each(self._take([items[:available] for items in inputs], space))
        elif self._must_flush():
            self._flushed = True
            self._flush()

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


class Composite(gr.hier_block2):
    """One of our blocks, its core, with stock blocks around it."""

    def __init__(self, name: str, inputs: Sequence[DTypeLike], outputs: Sequence[DTypeLike]) -> None:
        super().__init__(name, _signature(inputs), _signature(outputs))

    def to_basic_block(self) -> Any:
        keep_alive(self)
        return self._impl.to_basic_block()

    def _feed(self, core: Block, flushes: bool) -> None:
        """Connects the inputs. A Python block cannot see its input end, but it can see a stock block end."""
        self._core = core
        for port, kind in enumerate(core._input_types):
            if port == 0 and flushes:
                core._feeder = with_large_buffer(blocks.copy(kind.itemsize))
                self.connect((self, 0), core._feeder, (core, 0))
            else:
                self.connect((self, port), (core, port))

    @property
    def failure(self) -> Exception | None:
        return self._core.failure

    def set_max_noutput_items(self, count: int) -> None:
        self._core.set_max_noutput_items(count)


def with_large_buffer(stock_block: Any) -> Any:
    stock_block.set_min_output_buffer(0, BUFFER_ITEMS)
    return stock_block


def _signature(types: Sequence[DTypeLike]) -> Any:
    return gr.io_signature.makev(len(types), len(types), [np.dtype(kind).itemsize for kind in types] or [0])
