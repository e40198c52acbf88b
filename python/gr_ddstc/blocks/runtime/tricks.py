"""The few things that we do with GNU Radio or CPython beyond their documented calls.

Each trick is checked at import, and `enabled` holds those that passed. A block works without any of them. To try
that, name them in the environment variable DDSTC_WITHOUT_TRICKS, as in "connector,buffers", or say "all".
docs/lifecycle.md has what each is worth.
"""

import ctypes
import functools
import importlib
import inspect
import os
from collections.abc import Callable, Sequence
from types import FrameType
from typing import Any, NamedTuple

import numpy as np
from gnuradio import gr

from ... import _kernels
from ...arrays import Array


class Connector(NamedTuple):
    """The flowgraph or hierarchical block that is connecting or disconnecting a block."""

    owner: Any
    for_messages: bool
    in_constructor: bool  # The owner is still being built, so nothing can have connected it yet.
    disconnects: bool
    points: tuple[Any, ...]  # those of a call for streams


def connector() -> Connector | None:
    """The trick "connector": who called `to_basic_block`, read from the Python stack.

    A flowgraph owns only the C++ half of a Python block, and crashes if the other half is collected. GNU Radio does
    not tell a block who connects it. Fallback: None, and a connected block is kept until the program ends.
    """
    return _read_stack() if "connector" in enabled else None


def view_buffers(buffers: Sequence[object], types: Sequence[object], counts: Sequence[int]) -> list[Array]:
    """The trick "buffers": arrays over the scheduler's buffers, for a block's own `handle_general_work`.

    GNU Radio's builds a class for each buffer, which takes longer than our kernels. Fallback: GNU Radio's.
    """
    return list(map(_kernels.view_buffer, buffers, types, counts))


def hold_thread_state() -> Callable[[], object]:
    """The trick "thread-state": keeps CPython's state for this thread, and returns the call that lets it go.

    GNU Radio takes the interpreter for each call, and CPython then maps and unmaps a stack. Fallback: it does so.
    """
    if "thread-state" not in enabled:
        return lambda: None
    state = ctypes.pythonapi.PyGILState_Ensure()
    return lambda: ctypes.pythonapi.PyGILState_Release(state)


@functools.cache
def compiled_tags() -> Any:
    """The trick "tags": a module that reads a block's tags in C++, and is built only beside GNU Radio's headers.

    It is imported by name, since it may be missing, or be linked to a GNU Radio that has gone. Fallback: Python loops.
    """
    return importlib.import_module("gr_ddstc._tags")


def _read_stack() -> Connector | None:
    streams, messages = gr.hier_block2.connect.__code__, gr.hier_block2.msg_connect.__code__
    frame: FrameType | None = inspect.currentframe()
    for _ in range(8):
        if frame is None:
            break
        if frame.f_code is streams or frame.f_code is messages:
            owner, caller = frame.f_locals["self"], frame.f_back
            building = caller and caller.f_code.co_name == "__init__" and caller.f_locals.get("self") is owner
            disconnects, points = "disconnect" in frame.f_locals["func"].__name__, frame.f_locals.get("points", ())
            return Connector(owner, frame.f_code is messages, bool(building), disconnects, points)
        frame = frame.f_back
    return None


def _connector_works() -> bool:
    seen: list[Connector | None] = []

    class Probe:
        def to_basic_block(self) -> None:
            seen.append(_read_stack())
            raise LookupError

    graph = gr.hier_block2("ddstc_probe", gr.io_signature(0, 0, 0), gr.io_signature(0, 0, 0))
    points = Probe(), Probe()
    for connect in (lambda: graph.connect(*points), lambda: graph.msg_disconnect(Probe(), "", Probe(), "")):
        try:
            connect()
        except LookupError:
            continue
    return seen == [Connector(graph, False, False, False, points), Connector(graph, True, False, True, ())]


def _buffers_work() -> bool:
    """GNU Radio's own handler must take the same arguments, and read a buffer as ours does."""
    seen: list[Array] = []

    class Probe(gr.basic_block):
        def general_work(self, inputs: list[Array], outputs: list[Array]) -> int:
            seen.extend(inputs + outputs)
            return 0

    items = np.arange(3, dtype=np.float32)
    buffer = _kernels.buffer_of(items)
    Probe("ddstc_probe", [np.float32], [np.float32]).handle_general_work(2, [3], [buffer], [buffer])
    return [view.tolist() for view in seen] == [[0, 1, 2], [0, 1]]


def _thread_state_works() -> bool:
    return ctypes.pythonapi.PyGILState_Check() == 1 and hasattr(ctypes.pythonapi, "PyGILState_Release")


def _tags_work() -> bool:
    return compiled_tags().name_of(gr.basic_block("ddstc_probe", [], []).to_basic_block()) == "ddstc_probe"


def _passes(check: Callable[[], bool]) -> bool:
    try:
        return check()
    except Exception:  # A later GNU Radio may fail it in any way.
        return False


def working() -> set[str]:
    """The tricks that pass their check and are not turned off."""
    checks = {
        "connector": _connector_works,
        "buffers": _buffers_work,
        "thread-state": _thread_state_works,
        "tags": _tags_work,
    }
    unwanted = set(os.environ.get("DDSTC_WITHOUT_TRICKS", "").replace(",", " ").split())
    return {name for name, check in checks.items() if not {name, "all"} & unwanted and _passes(check)}


enabled = working()
