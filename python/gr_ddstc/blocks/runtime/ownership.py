"""Keeps each Python block alive for as long as a flowgraph uses it, and no longer.

Freeing a block too soon crashes the program. So one is let go only on two grounds together: a new wiring has started
without it, and no edge is left that could bring it back.
"""

import threading
import weakref
from collections.abc import Callable
from functools import partial
from typing import Any

from gnuradio import gr

from . import tricks
from .gateway import Gateway


class Holding:
    """What one flowgraph or hierarchical block keeps alive: blocks, each with its wrapper, and inner holdings.

    Attributes:
        edges: For a block or an inner holding, and whether they carry messages. An edge that went in a call which did
            not name the block still counts.
    """

    def __init__(self) -> None:
        self.wrappers: dict[Gateway, Any] = {}
        self.inner: set[Holding] = set()
        self.edges: dict[object, dict[bool, float]] = {}
        self.lock = threading.RLock()

    def count_edges(self, member: object, named: object, call: tricks.Connector) -> None:
        """Called for each time that `call` names the block or the hierarchy."""
        edges, last = self.edges.setdefault(member, {False: 0, True: 0}), len(call.points) - 1
        blocks = [point if hasattr(point, "to_basic_block") else point[0] for point in call.points]
        ends = [(at > 0) + (at < last) for at, block in enumerate(blocks) if block is named]
        # A call that names it in a way not known here adds an edge, and removes none.
        count = sum(ends) / len(ends) if ends else float(call.for_messages or not call.disconnects)
        edges[call.for_messages] += -count if call.disconnects else count
        if call.disconnects and not last and isinstance(call.owner, gr.top_block):  # All of its streams go.
            edges[False] = 0

    def blocks(self) -> list[Gateway]:
        return [*self.wrappers, *(block for inner in list(self.inner) for block in inner.blocks())]

    def release(self, unused: set[Gateway], is_flowgraph: bool = True) -> None:
        """An edge to a hierarchy's port may lie idle and wake later, but not a stream in the flowgraph itself."""
        with self.lock:
            for block in unused & self.wrappers.keys():
                has_streamed = block.runs_begun and (block.input_types or block.output_types)
                if (is_flowgraph and has_streamed) or self._is_loose(block):
                    del self.wrappers[block], self.edges[block]
            for inner in list(self.inner):
                if self._is_loose(inner) and unused.issuperset(inner.blocks()):
                    self.inner.remove(inner)
                    del self.edges[inner]
                else:
                    inner.release(unused, is_flowgraph=False)

    def _is_loose(self, member: object) -> bool:
        return not any(self.edges[member].values())


_kept_until_exit = Holding()
# Holdings whose flowgraph is not known. Dropping one could crash it.
_unowned: set[Holding] = set()


def keep(block: Gateway, call: tricks.Connector | None) -> dict[Gateway, Any]:
    """Gives the block to whoever connects it, and returns that owner's wrappers."""
    holding = _holding_of(call)
    with holding.lock:
        holding.wrappers.setdefault(block, None)
        if call:
            holding.count_edges(block, block, call)
    return holding.wrappers


def _holding_of(call: tricks.Connector | None) -> Holding:
    if call is None:
        return _kept_until_exit
    owner = call.owner
    if "_ddstc_holding" not in vars(owner):
        vars(owner)["_ddstc_holding"] = holding = Holding()
        if isinstance(owner, gr.top_block):
            for method in ("start", "unlock"):
                vars(owner).setdefault(method, partial(_rewire, weakref.ref(owner), holding, method))
        else:
            _hand_on(holding, owner)
            if not call.in_constructor:  # It may be part of a flowgraph already.
                _unowned.add(holding)
    return vars(owner)["_ddstc_holding"]


def _hand_on(holding: Holding, hierarchy: Any) -> None:
    """An unnamed hierarchical block loses its Python half at once, so whoever connects it takes its holding."""
    plain, named = hierarchy.to_basic_block, weakref.ref(hierarchy)

    def to_basic_block() -> Any:
        call = tricks.connector()
        if (outer := _holding_of(call)) is not holding:
            with outer.lock:
                outer.inner.add(holding)
                if call:
                    outer.count_edges(holding, named(), call)
            _unowned.discard(holding)
        return plain()

    hierarchy.to_basic_block = to_basic_block


def _rewire(owner: Callable[[], Any], holding: Holding, method: str, *arguments: Any, **keywords: Any) -> Any:
    """A flowgraph's `start` or `unlock`. Each returns when every block of a new wiring has started."""
    if (graph := owner()) is None:  # It was unnamed, and would have been stopped at once.
        return None
    with holding.lock:
        runs, before = {block: block.runs_begun for block in holding.blocks()}, _wiring(graph)
        result = getattr(type(graph), method)(graph, *arguments, **keywords)
        if _wiring(graph) not in (before, ""):  # An inner `unlock` starts nothing, and neither does one after `stop`.
            holding.release({block for block, count in runs.items() if block.runs_begun == count})
    return result


def _wiring(graph: Any) -> str:
    """As it was at the latest start or restart."""
    return graph.edge_list() + graph.msg_edge_list()
