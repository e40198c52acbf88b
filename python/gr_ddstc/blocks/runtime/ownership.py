"""Keeps each Python block alive for as long as the flowgraph that uses it, and no longer."""

from typing import Any

from gnuradio import gr

from . import tricks

# Holdings whose flowgraph is not known. Dropping one could crash it.
_unowned: set["Holding"] = set()


class Holding:
    """What one flowgraph or hierarchical block keeps alive: blocks, each with its shell, and inner holdings."""

    def __init__(self) -> None:
        self.shells: dict[object, Any] = {}
        self.inner: set[Holding] = set()


_for_good = Holding()


def holding_of(connector: tricks.Connector | None) -> Holding:
    if connector is None:
        return _for_good
    owner = connector.owner
    if "_ddstc_holding" not in vars(owner):
        vars(owner)["_ddstc_holding"] = holding = Holding()
        if not isinstance(owner, gr.top_block):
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
