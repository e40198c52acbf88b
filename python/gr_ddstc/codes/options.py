"""Builds a code from named options, as the command line and profiles give them."""

from collections.abc import Callable
from typing import Any

from .. import validation
from .base import Code
from .baselines import alamouti_code, circulant_code, sp2_code
from .clifford import clifford_code
from .codebook_files import load_code
from .diagonal import cyclic_code, random_diagonal_code

# Each family's maker, and the options that it takes with their defaults.
FAMILIES: dict[str, tuple[Callable[..., Code], dict[str, Any]]] = {
    "clifford": (clifford_code, {"relays": 4, "points": 4, "radii": None, "signal_set": "axial"}),
    "cyclic": (cyclic_code, {"size": 256, "exponents": None, "relays": None, "code_seed": 0}),
    "random": (random_diagonal_code, {"size": 256, "relays": 4, "code_seed": 0}),
    "circulant": (circulant_code, {"relays": 4, "psk": 64, "rotations": None}),
    "alamouti": (alamouti_code, {"psk": 4}),
    "sp2": (sp2_code, {"p": 3, "q": 5}),
    "custom": (load_code, {"codebook": None}),
}
OPTION_NAMES = tuple(dict.fromkeys(["code", *(name for _, defaults in FAMILIES.values() for name in defaults)]))
_PARAMETER_NAMES = {"code_seed": "seed", "codebook": "path"}


def code_from_options(options: dict[str, Any]) -> Code:
    """An option that is None counts as not given."""
    given = {name: value for name, value in options.items() if value is not None}
    family = validation.choice("code", given.pop("code", "custom" if "codebook" in given else "clifford"), FAMILIES)
    make, defaults = FAMILIES[family]
    relays = None if "relays" in defaults else given.pop("relays", None)
    if stray := [name for name in given if name not in defaults]:
        raise ValueError(f"{stray[0]} does not apply to the {family} code, which takes {', '.join(defaults)}")
    if family == "custom" and not given:
        raise ValueError("the custom code needs a codebook; name an .npz or .mat file")
    code = make(**{_PARAMETER_NAMES.get(name, name): value for name, value in (defaults | given).items()})
    if relays not in (None, code.relays):
        raise ValueError(f"relays is {relays}, but this {family} code is for {code.relays}; leave relays out")
    return code
