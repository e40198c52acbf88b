"""A Python block's thread: starting, stopping, logging, and leaving before the interpreter does."""

import atexit
import threading
import time
import weakref
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import DTypeLike

from . import tricks

WORK_DONE, WORK_CALLED_PRODUCE = -1, -2
# An idle block is called four times a second.
EXIT_SECONDS = 2.0
exiting = threading.Event()
_running: set["Gateway"] = set()


class Gateway(gr.basic_block):
    """The scheduler calls `start` and `stop` on the block's own thread, for each run and around each rewiring."""

    def __init__(self, name: str, inputs: Sequence[DTypeLike], outputs: Sequence[DTypeLike]) -> None:
        super().__init__(name, list(inputs), list(outputs))
        self.input_types, self.output_types = ([np.dtype(kind) for kind in side] for side in (inputs, outputs))
        self.native = super().to_basic_block()
        self.warnings_given: set[str] = set()
        self._release: Callable[[], object] | None = None

    @property
    def running(self) -> bool:
        return self in _running

    def start(self) -> bool:
        self._release = tricks.hold_thread_state()
        _running.add(self)
        return True

    def stop(self) -> bool:
        release, self._release = self._release, None
        if release:
            release()
        _running.discard(self)
        return True

    def handle_general_work(self, space: int, counts: list[int], inputs: list[Any], outputs: list[Any]) -> int:
        if "buffers" not in tricks.enabled:
            return super().handle_general_work(space, counts, inputs, outputs)
        return self.general_work(
            tricks.view_buffers(inputs, self.input_types, counts),
            tricks.view_buffers(outputs, self.output_types, [space] * len(outputs)),
        )

    def set_msg_handler(self, which_port: Any, handler_function: Any) -> None:
        """Holds the method weakly. A cycle would keep the block's buffers until Python's next full collection."""
        method = weakref.WeakMethod(handler_function)

        def handler(message: Any) -> None:
            if bound := method():
                bound(message)

        handler.__name__ = handler_function.__name__
        super().set_msg_handler(which_port, handler)

    def _warn_once(self, message: str) -> None:
        """Once for all the blocks that are running, since several may see the same fault."""
        if message not in self.warnings_given:
            for block in [self, *_running]:
                block.warnings_given.add(message)
            self.logger.warn(message)

    def _count_and_warn(self, counts: dict[str, int], name: str, message: str) -> None:
        counts[name] += 1
        self._warn_sparingly(counts[name], message)

    def _warn_sparingly(self, count: int, message: str) -> None:
        """Warns at the first, second, fourth ... event, so that a flood does not fill the terminal."""
        if count.bit_count() == 1:
            self.logger.warn(f"{message} ({count} so far)")


@atexit.register
def _leave() -> None:
    """A thread that asks for a finalised interpreter aborts the program, so ours end first."""
    exiting.set()
    deadline = time.monotonic() + EXIT_SECONDS
    while _running and time.monotonic() < deadline:
        time.sleep(0.005)
    time.sleep(0.005)  # For the last of them to return from `stop`.
