"""Warns of relays that have one index and feed one block. That is no error, since it may be the experiment."""

import weakref
from typing import Any

RELAYS = ("ddstc_relay", "ddstc_relay_node", "ddstc_burst_modulator")
# Companion validates after every edit, and would repeat the warning each time.
_last_warnings: weakref.WeakKeyDictionary[Any, str | None] = weakref.WeakKeyDictionary()


def warn_of_twins(block: Any) -> None:
    from gnuradio.grc.core import Messages

    warning = _warning(block)
    if warning and warning != _last_warnings.get(block):
        Messages.send_warning(warning)
    _last_warnings[block] = warning


def _warning(block: Any) -> str | None:
    """Of two twins, only the later one has it."""
    for other in block.parent_flowgraph.blocks:
        if other is block:
            break
        shared = _indices(other) & _indices(block) if other.key == block.key else set()
        if shared and _junctions(other) & _junctions(block):
            return (
                f"{other.name} and {block.name} both have the index {min(shared)}, so they act as one relay and the "
                "code loses diversity; give each relay its own index."
            )
    return None


def _indices(block: Any) -> set[int]:
    is_relay = block.key in RELAYS and block.state == "enabled" and block.params["index"].hide != "all"
    given = (
        block.params[name].get_evaluated() for name in ("index", "second_index") if is_relay and name in block.params
    )
    return {index for index in given if isinstance(index, int)}


def _junctions(relay: Any) -> set[Any]:
    """The first blocks downstream that join several streams into one."""
    junctions, seen, waiting = set(), {relay}, [relay]
    while waiting:
        for reader in _readers(waiting.pop()) - seen:
            seen.add(reader)
            if len(_streams(reader.active_sinks)) < 2:
                waiting.append(reader)
            elif _streams(reader.active_sources):
                junctions.add(reader)
    return junctions


def _readers(block: Any) -> set[Any]:
    graph = block.parent_flowgraph
    if block.key == "virtual_sink":
        sources = (other for other in graph.iter_enabled_blocks() if other.key == "virtual_source")
        return {source for source in sources if source.params["stream_id"].value == block.params["stream_id"].value}
    outputs = _streams(block.sources)
    return {wire.sink_block for wire in graph.get_enabled_connections() if wire.source_port in outputs}


def _streams(ports: list[Any]) -> list[Any]:
    return [port for port in ports if port.domain != "message"]
