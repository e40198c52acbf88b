"""How a block meets the flowgraph: its buffers' sizes, and the hierarchical block that holds it with its helpers."""

import enum
from collections.abc import Sequence
from typing import Any

from gnuradio import blocks, gr

from . import ownership, tricks
from .composite import signature
from .endings import EndSignal, InputWatcher, MessageProxy, PolledWatcher
from .gateway import Gateway

# The longest that a block waits inside a call. Its thread cannot be stopped meanwhile.
WAIT_SECONDS = 0.05


class Flush(enum.Enum):
    """When a block's `_flush` is called, once its input has ended.

    Attributes:
        NEVER: It holds nothing back.
        IN_STREAM: While it can still emit. A Python thread watches each input.
        POLLED: The same without that thread, for a radio's stream, which comes in a thousand pieces a second.
        AT_STOP: When it is too late to emit. A block with no stream output can still publish messages then.
    """

    NEVER, IN_STREAM, POLLED, AT_STOP = range(4)


WATCHERS: dict[Flush, type[InputWatcher | PolledWatcher]] = {Flush.IN_STREAM: InputWatcher, Flush.POLLED: PolledWatcher}


class Shell:
    """A flowgraph connects a wrapper in the block's place, where helpers read the same streams (endings.py).

    It holds only the block's C++ half, so that the block is in no cycle and is freed at once.

    Attributes:
        natives: The block's C++ half, and its tail if it has one.
        publisher: Whose ports send the block's messages.
    """

    def __init__(self, block: Gateway, flush: Flush, tail: Any, needs_wrapper: bool, input_buffer_items: int) -> None:
        self._native, self._inputs, self._outputs = block.native, block.input_types, block.output_types
        if flush in WATCHERS and not self._outputs:
            raise ValueError(f"{block.name()} has no stream output, so it ends with its input; use Flush.AT_STOP")
        self.natives = [self._native] if tail is None else [self._native, tail]
        self._watchers = [WATCHERS[flush](kind) for kind in self._inputs] if flush in WATCHERS else []
        self.readers_ended = EndSignal()
        self._own_end = EndSignal(self._native) if flush is Flush.AT_STOP else None
        self._proxy = MessageProxy(self._native) if self._own_end and not self._outputs else None
        self.publisher = self._proxy.sender if self._proxy else self._native
        # A block that needs no helpers skips the wrapper when its flowgraph is unknown, so that two can share it.
        self._needs_wrapper = needs_wrapper or bool(self._watchers) or tail is not None
        self.can_watch = False
        self._input_buffer_items = input_buffer_items
        self._most_items, self.allocated = [-1] * len(self._outputs), [-1] * len(self._outputs)
        self._ask_for_input_buffer()

    def endpoint(self, block: Gateway) -> Any:
        """What a flowgraph connects. From now on, that flowgraph keeps the block alive."""
        connector = tricks.connector()
        wrappers = ownership.keep(block, connector)
        wrapper = wrappers[block]
        if not self._outputs or (connector.for_messages if connector else not self._needs_wrapper):
            return self._native
        if wrapper is None:  # One for each owner, since a hierarchical block can have only one parent.
            wrappers[block] = wrapper = self._make_wrapper()
        return wrapper.to_basic_block()

    def add_message_port(self, port: Any, is_output: bool) -> None:
        # Without the trick "connector", `connect` and `msg_connect` look alike, so both get the plain block.
        self._needs_wrapper = False
        (self._native.message_port_register_out if is_output else self._native.message_port_register_in)(port)
        if is_output and self._proxy:
            self._proxy.add_port(port)

    # A run.

    def begin_run(self) -> None:
        for helper in (self.readers_ended, self._own_end, self._proxy, *self._watchers):
            if helper:
                helper.begin_run()
        # GNU Radio notes a buffer's size as its maximum, and ignores the minimum of a block that has a maximum.
        for port, most in enumerate(self._most_items):
            if (allocated := self._native.max_output_buffer(port)) != most:
                self.allocated[port] = allocated
            for native in self.natives:
                native.set_max_output_buffer(port, most)
        if self._input_buffer_items:
            self._native.set_relative_rate(1, 1)

    def end_run(self) -> None:
        if self._proxy and self.ended_by_itself():
            self._proxy.end_subscribers()
        self._ask_for_input_buffer()

    def ended_by_itself(self) -> bool:
        """And not by `stop()` or `lock()`. Known only with `Flush.AT_STOP`."""
        return self._own_end is not None and self._own_end.is_set()

    def input_ended(self) -> bool:
        """Whether a watched input has ended and been used up."""
        return any(w.has_ended_at(self._native.nitems_read(port)) for port, w in enumerate(self._watchers))

    def is_starved(self) -> bool:
        """The scheduler would end a starved block along with its input, so one that flushes waits by itself."""
        return any(w.is_starved_at(self._native.nitems_read(port)) for port, w in enumerate(self._watchers))

    def wait_for_input(self) -> None:
        for port, watcher in enumerate(self._watchers):
            watcher.wait_beyond(self._native.nitems_read(port), WAIT_SECONDS)

    # Buffers.

    def set_min_buffer(self, ports: Sequence[int], items: int) -> None:
        # Always port by port, because GNU Radio's call for all ports prints a line on standard output.
        for port in ports or range(len(self._outputs)):
            for native in self.natives:
                native.set_min_output_buffer(port, items)

    def set_max_buffer(self, ports: Sequence[int], items: int) -> None:
        for port in ports or range(len(self._outputs)):
            self._most_items[port] = self.allocated[port] = items
            for native in self.natives:
                native.set_max_output_buffer(port, items)

    def _ask_for_input_buffer(self) -> None:
        """GNU Radio gives a decimator an input buffer of twice its factor. So between runs the block poses as one."""
        if self._input_buffer_items:
            self._native.set_relative_rate(1, self._input_buffer_items // 2 - 1)

    def _make_wrapper(self) -> Any:
        self.can_watch = bool(self._watchers)
        wrapper = gr.hier_block2(self._native.name(), signature(self._inputs), signature(self._outputs))
        for port in range(len(self._inputs)):
            wrapper.connect((wrapper, port), (self._native, port))
        for port, watcher in enumerate(self._watchers):
            wrapper.connect((wrapper, port), watcher.native)
        if len(self.natives) > 1:
            wrapper.connect(*self.natives)
        for port, kind in enumerate(self._outputs):
            reader = blocks.null_sink(kind.itemsize)
            self.readers_ended.watch(reader)
            wrapper.connect((self.natives[-1], port), (wrapper, port))
            wrapper.connect((self.natives[-1], port), reader)
        return wrapper
