"""How a Python block learns that its input, its readers or its own stream have ended.

GNU Radio tells it none of these. But when a block ends, its message subscribers are told, and its `stop` is called.
And when one reader of a stream ends, the others do. So small blocks beside ours report for it.
"""

import threading
import time
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr
from numpy.typing import DTypeLike

from ...arrays import Array
from .gateway import WORK_DONE, Gateway, exiting

SYSTEM, _ENDED = pmt.intern("system"), pmt.intern("ddstc_ended")
FIRST_LOOK_SECONDS = 0.0005


class EndSignal:
    """Set when a watched block ends by itself. `stop()` and `lock()` on the flowgraph do not set it."""

    def __init__(self, native: Any = None) -> None:
        self._mailbox = _idle_block()
        if native is not None:
            self.watch(native)

    def watch(self, native: Any) -> None:
        native.message_port_register_out(_ENDED)
        native.message_port_sub(_ENDED, pmt.cons(self._mailbox.alias_pmt(), SYSTEM))

    def is_set(self) -> bool:
        return self._mailbox.nmsgs(SYSTEM) > 0

    def begin_run(self) -> None:
        while self.is_set():
            self._mailbox.delete_head_nowait(SYSTEM)


class InputWatcher(Gateway):
    """A second reader of a block's input. It counts the items, and `ended` is set when no more will come."""

    def __init__(self, kind: DTypeLike) -> None:
        super().__init__("ddstc_input_watcher", [kind], [])
        self.items, self.ended = 0, False
        self._changed = threading.Condition()
        self._end = EndSignal(self.native)

    def start(self) -> bool:
        self.items, self.ended = 0, False
        self._end.begin_run()
        return super().start()

    def stop(self) -> bool:
        with self._changed:
            self.ended = self._end.is_set()
            self._changed.notify()
        return super().stop()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1]

    def general_work(self, input_items: list[Array], output_items: list[Array]) -> int:
        self.native.consume_each(len(input_items[0]))
        with self._changed:
            self.items += len(input_items[0])
            self._changed.notify()
        return WORK_DONE if exiting.is_set() else 0

    def begin_run(self) -> None:
        """Its own `start` does that."""

    def has_ended_at(self, items: int) -> bool:
        return self.ended and self.items <= items

    def is_starved_at(self, items: int) -> bool:
        return not self.ended and self.items <= items

    def wait_beyond(self, items: int, seconds: float) -> None:
        with self._changed:
            if self.items <= items and not self.ended:
                self._changed.wait(seconds)


class PolledWatcher:
    """An `InputWatcher` for a stream that comes in a thousand pieces a second, too many for another Python thread.

    It is a stock sink, which cannot wake the block. So a block that waits for it looks again and again.
    """

    def __init__(self, kind: DTypeLike) -> None:
        self.native = blocks.null_sink(np.dtype(kind).itemsize)
        self._end = EndSignal(self.native)
        self._waited_at, self._seconds = -1, FIRST_LOOK_SECONDS

    def begin_run(self) -> None:
        self._end.begin_run()

    def has_ended_at(self, items: int) -> bool:
        return self._end.is_set() and self.native.nitems_read(0) <= items

    def is_starved_at(self, items: int) -> bool:
        return not self.has_ended_at(items)

    def wait_beyond(self, items: int, seconds: float) -> None:
        if items == self._waited_at and not self._end.is_set():
            time.sleep(min(self._seconds, seconds))
            self._seconds = min(2 * self._seconds, seconds)
        else:
            self._waited_at, self._seconds = items, FIRST_LOOK_SECONDS


class MessageProxy:
    """Sends a block's messages in its stead, so that some can follow the end of its input.

    The scheduler ends a block that has no stream output as soon as its input ends, and with it the subscribers.
    """

    def __init__(self, native: Any) -> None:
        self._native, self.sender = native, _idle_block()
        self._ports: list[Any] = []

    def add_port(self, port: Any) -> None:
        self._ports.append(port)
        self.sender.message_port_register_out(port)

    def begin_run(self) -> None:
        """Takes over the block's subscribers, whom the scheduler subscribes anew before each start."""
        for port in self._ports:
            for target in _subscribers(self.sender, port):
                self.sender.message_port_unsub(port, target)
            for target in _subscribers(self._native, port):
                self._native.message_port_unsub(port, target)
                self.sender.message_port_sub(port, target)

    def end_subscribers(self) -> None:
        self.sender.notify_msg_neighbors()


def _idle_block() -> Any:
    """It never runs, so its messages stay. Not a stock block, since a call on one takes a hundred times as long."""
    return gr.basic_block("ddstc_mailbox", [], []).to_basic_block()


def _subscribers(native: Any, port: Any) -> list[Any]:
    targets = native.message_subscribers(port)
    return [pmt.nth(index, targets) for index in range(pmt.length(targets))]
