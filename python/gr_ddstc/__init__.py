"""Distributed differential space-time coding for GNU Radio.

One source reaches one destination through R amplify-and-forward relays, with diversity R, and nobody estimates a
channel. The codes are from G. Susinder Rajan and B. Sundar Rajan, "Algebraic Distributed Differential Space-Time
Codes with Low Decoding Complexity", arXiv 0708.4407.

Each public name is loaded on first use, so only the blocks need GNU Radio.
"""

import ast
import importlib
import sys
from pathlib import Path

from ._former_paths import FormerPaths as _FormerPaths
from .version import __version__ as __version__

sys.meta_path.append(_FormerPaths())  # type: ignore[arg-type]

_MODULE_OF = {
    alias.name: f".{statement.module}"
    for statement in ast.parse(Path(__file__).with_suffix(".pyi").read_text()).body
    if isinstance(statement, ast.ImportFrom)
    for alias in statement.names
    if not alias.name.startswith("_")
}


def __getattr__(name: str) -> object:
    if name == "__all__":
        return sorted(filter(_loads, _MODULE_OF))
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULE_OF[name], __name__), name)


def __dir__() -> list[str]:
    return [*filter(_loads, _MODULE_OF), "__version__"]


def _loads(name: str) -> bool:
    """help() and `import *` fetch every name listed, so the blocks are listed only where GNU Radio is."""
    if not _MODULE_OF[name].startswith((".blocks", ".radios")):
        return True
    try:
        __getattr__(name)
    except ImportError:
        return False
    return True
