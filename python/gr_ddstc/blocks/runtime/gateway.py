"""A Python block's thread: starting, stopping, logging, and leaving before the interpreter does."""

import atexit
import os
import site
import sysconfig
import threading
import time
import traceback
import weakref
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import DTypeLike

from . import tricks

WORK_DONE, WORK_CALLED_PRODUCE = -1, -2
# An idle block is called four times a second.
EXIT_SECONDS = 2.0
LIBRARIES = (str(Path(__file__).parents[1]) + os.sep, *site.getsitepackages(), sysconfig.get_path("stdlib"))
# These use the scheduler's buffers, and crash where there are none.
NEED_BUFFERS = ("consume", "produce", "finished", "get_tags_in", "add_item_tag", "remove_item_tag")
exiting = threading.Event()
_running: set["Gateway"] = set()


class Gateway(gr.basic_block):
    """The scheduler calls `start` and `stop` on the block's own thread, for each run and around each rewiring."""

    def __init__(self, name: str, inputs: Sequence[DTypeLike], outputs: Sequence[DTypeLike]) -> None:
        super().__init__(name, list(inputs), list(outputs))
        self.input_types, self.output_types = ([np.dtype(kind) for kind in side] for side in (inputs, outputs))
        self.native = super().to_basic_block()
        self.warnings_given: set[tuple[str, bool]] = set()
        self.runs_begun = 0
        self._release: Callable[[], object] = lambda: None
        self._thread: int | None = None  # the scheduler's, in the latest run
        self._working_thread: int | None = None
        self._waiting_settings: list[Callable[[], object]] = []

    def __getattr__(self, name: str) -> Any:
        """GNU Radio's Python blocks pass unknown names on to their C++ half."""
        if name.startswith(NEED_BUFFERS) and self._working_thread != threading.get_ident():
            return partial(_refuse_outside_work, name)
        return super().__getattr__(name)

    @property
    def running(self) -> bool:
        return self in _running

    def start(self) -> bool:
        """The scheduler's to call. A call from elsewhere does nothing."""
        if not (self.running or _is_python_thread()):
            self._thread, self._release = threading.get_ident(), tricks.hold_thread_state()
            _running.add(self)
            self.runs_begun += 1
            self._begin_run()
        return True

    def stop(self) -> bool:
        """The scheduler's to call. While the block runs, a call from elsewhere does nothing; stop the flowgraph."""
        if not self.running:
            self._end_run()
        elif self._thread == threading.get_ident() and self._working_thread is None:
            self._end_run()
            self._release()
            _running.discard(self)
        return True

    def set_thread_priority(self, priority: int) -> int:
        self._on_live_thread(partial(self.native.set_thread_priority, priority))
        return priority

    def active_thread_priority(self) -> int:
        return self.native.active_thread_priority() if self.running else -1

    def _on_live_thread(self, setting: Callable[[], object]) -> None:
        """Between runs it waits, since GNU Radio would apply it to the thread that has ended, and crash."""
        if self.running or self._thread is None:
            setting()
        else:
            self._waiting_settings.append(setting)

    def _apply_waiting_settings(self) -> None:
        while self._waiting_settings:
            self._waiting_settings.pop(0)()

    def _begin_run(self) -> None:
        """On the block's own thread."""

    def _end_run(self) -> None:
        """On the block's own thread."""

    def handle_general_work(self, space: int, counts: list[int], inputs: list[Any], outputs: list[Any]) -> int:
        if self._waiting_settings:
            self._apply_waiting_settings()
        self._working_thread = self._thread
        try:
            if "buffers" not in tricks.enabled:
                return super().handle_general_work(space, counts, inputs, outputs)
            return self.general_work(
                tricks.view_buffers(inputs, self.input_types, counts),
                tricks.view_buffers(outputs, self.output_types, [space] * len(outputs)),
            )
        finally:
            self._working_thread = None

    def set_msg_handler(self, which_port: Any, handler_function: Any) -> None:
        """Holds the method weakly. A cycle would keep the block's buffers until Python's next full collection."""
        method = weakref.WeakMethod(handler_function)

        def handler(message: Any) -> None:
            if bound := method():
                try:
                    bound.__self__._apply_waiting_settings()  # noqa: SLF001
                    bound(message)
                except Exception as error:  # Raised into the scheduler, it would end the block's thread.
                    bound.__self__.logger.error(f"could not handle a message: {described(error)}")

        handler.__name__ = f"_guarded{handler_function.__name__}"
        setattr(self, handler.__name__, handler)  # GNU Radio looks it up by its name.
        super().set_msg_handler(which_port, handler)

    def _warn_once(self, message: str, shared: bool = True, topic: str | None = None) -> None:
        """If `shared`, once for all the blocks that are running, since several may see the same fault.

        Messages with one `topic` count as the same.
        """
        if (given := (topic or message, shared)) not in self.warnings_given:
            for block in [self, *_running] if shared else [self]:
                block.warnings_given.add(given)
            self.logger.warn(message)

    def _count_and_warn(self, counts: dict[str, int], name: str, message: str) -> None:
        counts[name] += 1
        self._warn_sparingly(counts[name], message)

    def _warn_sparingly(self, count: int, message: str) -> None:
        """Warns at the first, second, fourth ... event, so that a flood does not fill the terminal."""
        if count.bit_count() == 1:
            self.logger.warn(f"{message} ({count} so far)")


def _is_python_thread() -> bool:
    """Python lists one of the scheduler's threads at most as a "Dummy"."""
    own = threading.get_ident()
    return any(thread.ident == own and not thread.name.startswith("Dummy-") for thread in threading.enumerate())


def _refuse_outside_work(name: str, *_: object) -> None:
    raise RuntimeError(f"{name} needs the block's buffers; call it only from the block's own work")


def described(error: BaseException) -> str:
    """Its type, its text, and the line that raised it. If that is in a library, also the last line that is not."""
    frames = traceback.extract_tb(error.__traceback__)
    outside = [frame for frame in frames if not frame.filename.startswith(LIBRARIES)]
    places = dict.fromkeys(f"{frame.filename}:{frame.lineno} in {frame.name}" for frame in frames[-1:] + outside[-1:])
    return f"{type(error).__name__}{': ' * bool(str(error))}{error} (at {', from '.join(places)})"


@atexit.register
def _leave() -> None:
    """A thread that asks for a finalised interpreter aborts the program, so ours end first."""
    exiting.set()
    deadline = time.monotonic() + EXIT_SECONDS
    while _running and time.monotonic() < deadline:
        time.sleep(0.005)
    time.sleep(0.005)  # For the last of them to return from `stop`.
