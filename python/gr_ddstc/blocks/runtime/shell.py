"""How a block meets the flowgraph: its buffers' sizes, and the shell that holds it with its helpers."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from gnuradio import blocks, gr
from numpy.typing import DTypeLike

from . import ownership, tricks
from .composite import signature
from .endings import EndSignal, InputWatcher, RadioWatcher
from .gateway import Gateway

# Each call into a Python block costs tens of microseconds, so it must move many items.
BUFFER_ITEMS = 1 << 18
# The longest that a block waits for input inside a call. Its thread cannot be stopped meanwhile.
WAIT_SECONDS = 0.05


class Plumbed(Gateway):
    """To its user a plain block. A flowgraph connects its shell, where helpers read the same streams (endings.py).

    Args:
        flushes: Watch for the end of the input. Only for a block with stream outputs. One that also has message ports
            flushes only if the trick "connector" works, since its shell must not be given to `msg_connect`.
        tail: A stock block that follows the one output.
    """

    WATCHER: type[InputWatcher | RadioWatcher] = InputWatcher

    def __init__(
        self, name: str, inputs: Sequence[DTypeLike], outputs: Sequence[DTypeLike], flushes: bool, tail: Any
    ) -> None:
        if flushes and not outputs:
            raise ValueError(f"{name} has no stream output, so it ends with its input and cannot flush; use _stopped")
        super().__init__(name, inputs, outputs)
        self._natives = [self.native] if tail is None else [self.native, tail]
        self._watchers = [self.WATCHER(kind) for kind in inputs] if flushes else []
        self._readers_ended = EndSignal()
        # If not, it does without one where its owner is unknown, so that two flowgraphs can still share it.
        self._needs_shell = flushes or tail is not None
        self._has_shell, self._input_buffer = False, 0
        self._most_items, self._allocated = [-1] * len(outputs), [-1] * len(outputs)
        self._set_buffers(BUFFER_ITEMS)

    def to_basic_block(self) -> Any:
        """Ties the block to whoever connects it."""
        connector = tricks.connector()
        shells = ownership.holding_of(connector).shells
        shell = shells.setdefault(self, None)
        if not self.output_types or (connector.for_messages if connector else not self._needs_shell):
            return self.native
        if shell is None:  # One for each owner, since a hierarchical block can have only one parent.
            shells[self] = shell = self._make_shell()
        return shell.to_basic_block()

    def message_port_register_in(self, port: Any) -> None:
        self._allow_messages()
        self.native.message_port_register_in(port)

    def message_port_register_out(self, port: Any) -> None:
        self._allow_messages()
        self.native.message_port_register_out(port)

    def _allow_messages(self) -> None:
        """Without the connector, `connect` and `msg_connect` look alike, so both get the plain block."""
        self._needs_shell = False

    def _begin_run(self) -> None:
        self._readers_ended.clear()
        for watcher in self._watchers:
            watcher.forget()
        # GNU Radio notes a buffer's size as its maximum, and ignores the minimum of a block that has a maximum.
        for port, most in enumerate(self._most_items):
            if (allocated := self.native.max_output_buffer(port)) != most:
                self._allocated[port] = allocated
            for native in self._natives:
                native.set_max_output_buffer(port, most)
        if self._input_buffer:
            self.set_relative_rate(1, 1)

    def _end_run(self) -> None:
        if self._input_buffer:
            self._ask_for_input_buffer(self._input_buffer)

    def set_min_output_buffer(self, *port_and_items: int) -> None:
        for native in self._natives:
            for port in self._ports_named(port_and_items):
                native.set_min_output_buffer(port, port_and_items[-1])

    def set_max_output_buffer(self, *port_and_items: int) -> None:
        for port in self._ports_named(port_and_items):
            self._most_items[port] = self._allocated[port] = port_and_items[-1]
            for native in self._natives:
                native.set_max_output_buffer(port, port_and_items[-1])

    def max_output_buffer(self, port: int) -> int:
        return self._allocated[port]

    def set_max_noutput_items(self, count: int) -> None:
        self.native.set_max_noutput_items(count)

    def set_processor_affinity(self, cores: Sequence[int]) -> None:
        for native in self._natives:
            self._on_live_thread(partial(native.set_processor_affinity, list(cores)))

    def unset_processor_affinity(self) -> None:
        for native in self._natives:
            self._on_live_thread(native.unset_processor_affinity)

    def _set_buffers(self, items: int) -> None:
        self.set_min_output_buffer(items)

    def _can_watch(self) -> bool:
        return self._has_shell and bool(self._watchers)

    def _must_flush(self) -> bool:
        """Whether a watched input has ended and been used up."""
        return any(w.has_ended_at(self.native.nitems_read(port)) for port, w in enumerate(self._watchers))

    def _is_starved(self) -> bool:
        """The scheduler would end a starved block along with its input, so one that flushes waits by itself."""
        return any(w.is_starved_at(self.native.nitems_read(port)) for port, w in enumerate(self._watchers))

    def _ask_for_input_buffer(self, items: int) -> None:
        """GNU Radio gives a decimator an input buffer of twice its factor. So between runs the block poses as one."""
        self._input_buffer = items
        self.set_relative_rate(1, items // 2 - 1)

    def _wait_for_input(self) -> None:
        for port, watcher in enumerate(self._watchers):
            watcher.wait_beyond(self.native.nitems_read(port), WAIT_SECONDS)

    def _ports_named(self, port_and_items: tuple[int, ...]) -> Sequence[int]:
        # Always port by port, because GNU Radio's call for all ports prints a line on standard output.
        return port_and_items[:-1] or range(len(self.output_types))

    def _make_shell(self) -> Any:
        self._has_shell = True
        shell = gr.hier_block2(self.name(), signature(self.input_types), signature(self.output_types))
        for port in range(len(self.input_types)):
            shell.connect((shell, port), (self.native, port))
        for port, watcher in enumerate(self._watchers):
            shell.connect((shell, port), watcher.native)
        if len(self._natives) > 1:
            shell.connect(*self._natives)
        for port, kind in enumerate(self.output_types):
            reader = blocks.null_sink(kind.itemsize)
            self._readers_ended.watch(reader)
            shell.connect((self._natives[-1], port), (shell, port))
            shell.connect((self._natives[-1], port), reader)
        return shell
