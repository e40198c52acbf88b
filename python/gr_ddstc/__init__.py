"""Distributed differential space-time coding for GNU Radio.

Codes and the simulator need no GNU Radio. Blocks import it when they are first named.
"""

import importlib
from typing import Any

from .codes.base import Code
from .codes.baselines import alamouti_code, circulant_code, sp2_code
from .codes.checks import check_code
from .codes.clifford import clifford_code
from .codes.codebook_files import load_code
from .codes.custom import custom_code
from .codes.diagonal import cyclic_code, random_diagonal_code
from .version import __version__ as __version__

__all__ = [
    "Code",
    "alamouti_code",
    "check_code",
    "circulant_code",
    "clifford_code",
    "custom_code",
    "cyclic_code",
    "load_code",
    "random_diagonal_code",
    "sp2_code",
]

# Loaded on first use: these need GNU Radio, or are slow to import.
_LAZY = {
    "sim.runner": ["simulate"],
    "sim.results": ["Result", "load_result"],
    "sim.plots": ["plot_results"],
    "link.profile": ["Profile", "load_profile"],
    "link.testbed": ["Testbed"],
    "blocks.encoders": ["encoder", "mimo_encoder"],
    "blocks.decoders": ["decoder", "soft_decoder"],
    "blocks.relays": ["relay"],
    "blocks.channels": ["first_hop", "second_hop", "relay_network", "mimo_channel"],
    "blocks.errors": ["error_rate"],
    "blocks.source_node": ["source_node"],
    "blocks.relay_node": ["relay_node"],
    "blocks.destination_node": ["destination_node"],
    "blocks.virtual": ["virtual_first_hop", "virtual_second_hop"],
}
_MODULE_OF = {name: module for module, names in _LAZY.items() for name in names}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_MODULE_OF[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted([*__all__, *_MODULE_OF, "__version__"])
