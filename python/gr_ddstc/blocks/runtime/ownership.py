"""Keeps each Python block alive for as long as a flowgraph uses it, and no longer."""

import collections
import weakref
from collections.abc import Callable
from functools import partial
from typing import Any

from gnuradio import gr

from . import tricks
from .gateway import Gateway


class Holding:
    """What one flowgraph or hierarchical block keeps alive: blocks, each with its wrapper, and inner holdings."""

    def __init__(self, owner: Any = None) -> None:
        self.wrappers: dict[Gateway, Any] = {}
        self.inner: set[Holding] = set()
        self.owner: Callable[[], Any] = (lambda: None) if owner is None else weakref.ref(owner)

    def blocks(self) -> list[Gateway]:
        return [*self.wrappers, *(block for inner in list(self.inner) for block in inner.blocks())]

    def is_abandoned(self) -> bool:
        """Whether nobody can connect it again, or add to it."""
        return self.owner() is None and all(inner.is_abandoned() for inner in self.inner)

    def release(self, unused: set[Gateway], witnesses: set[Gateway]) -> None:
        """A hierarchy that was taken out whole may be put back, so it loses blocks only if it holds a witness.

        A witness has run, and has no other place in the flowgraph.
        """
        for block in unused:
            self.wrappers.pop(block, None)
        for inner in list(self.inner):
            if not witnesses.isdisjoint(inner.blocks()):
                inner.release(unused, witnesses)
            elif inner.is_abandoned() and unused.issuperset(inner.blocks()):
                self.inner.discard(inner)


_kept_until_exit = Holding()
# Holdings whose flowgraph is not known. Dropping one could crash it.
_unowned: set[Holding] = set()


def holding_of(connector: tricks.Connector | None) -> Holding:
    if connector is None:
        return _kept_until_exit
    owner = connector.owner
    if "_ddstc_holding" not in vars(owner):
        vars(owner)["_ddstc_holding"] = holding = Holding(owner)
        if isinstance(owner, gr.top_block):
            for method in ("start", "unlock"):
                vars(owner).setdefault(method, partial(_rewire, holding, method))
        else:
            _hand_on(holding, owner)
            if not connector.in_constructor:  # It may be part of a flowgraph already.
                _unowned.add(holding)
    return vars(owner)["_ddstc_holding"]


def _hand_on(holding: Holding, hierarchy: Any) -> None:
    """An unnamed hierarchical block loses its Python half at once, so whoever connects it takes its holding."""
    plain = hierarchy.to_basic_block

    def to_basic_block() -> Any:
        outer = holding_of(tricks.connector())
        if outer is not holding:
            outer.inner.add(holding)
            _unowned.discard(holding)
        return plain()

    hierarchy.to_basic_block = to_basic_block


def _rewire(holding: Holding, method: str, *arguments: Any, **keywords: Any) -> Any:
    """A flowgraph's `start` or `unlock`. Each returns when every block of a new wiring has started.

    A block that did not start is then out of the flowgraph, however it was disconnected.
    """
    graph = holding.owner()
    if graph is None:  # It was unnamed, and would have been stopped at once.
        return None
    held, before = collections.Counter(holding.blocks()), _wiring(graph)
    runs = {block: block.runs_begun for block in held}
    result = getattr(type(graph), method)(graph, *arguments, **keywords)
    if _wiring(graph) not in (before, ""):  # An inner `unlock` starts nothing, and neither does one after `stop`.
        unused = {block for block in held if block.runs_begun == runs[block]}
        holding.release(unused, witnesses={block for block in held.keys() - unused if held[block] == 1})
    return result


def _wiring(graph: Any) -> str:
    """As it was at the latest start or restart."""
    return graph.edge_list() + graph.msg_edge_list()
