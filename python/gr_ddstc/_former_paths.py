"""Keeps importable each module that held a public name or a pickled class in a release, and has moved since."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    f"{__package__}.{former}": f"{__package__}.{present}"
    for former, present in {
        "blocks.channels": "blocks.paper.channels",
        "blocks.decision_statistics": "blocks.paper.decision_statistics",
        "blocks.decoders": "blocks.paper.decoders",
        "blocks.destination_node": "blocks.radio.destination_node",
        "blocks.encoders": "blocks.paper.encoders",
        "blocks.error_history": "blocks.monitors.error_history",
        "blocks.errors": "blocks.monitors.error_rate",
        "blocks.link_monitor": "blocks.monitors.link_monitor",
        "blocks.relay_node": "blocks.radio.relay_node",
        "blocks.relays": "blocks.paper.relays",
        "blocks.source_node": "blocks.radio.source_node",
        "blocks.virtual_network": "blocks.virtual.network",
        "link.packets": "link.packet.framing",
        "link.readings": "link.metrics.readings",
        "link.relay": "link.nodes.relay",
        "link.source": "link.nodes.source",
        "link.testbed": "testbed.testbed",
        "sim.link": "sim.schemes.link",
        "sim.link_results": "sim.results.link_results",
        "sim.plots": "sim.figures.plots",
    }.items()
}


class FormerPaths:
    """A finder and loader for `sys.meta_path`. A former name gets the present module itself, not a copy."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])
