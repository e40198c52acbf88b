"""The code options, declared once for the command line, profiles and Companion."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from ..options import Kind, Option, choice
from .base import Code
from .baselines import alamouti_code, circulant_code, sp2_code
from .clifford import SIGNAL_SETS, clifford_code
from .codebook_files import load_code
from .diagonal import cyclic_code, random_diagonal_code

# Where a maker's parameter has another name than the option.
PARAMETER_NAMES = {"code_seed": "seed", "codebook": "path"}


class Family(NamedTuple):
    """A kind of code: its name in Companion, its maker, and defaults for the options that the maker demands."""

    label: str
    make: Callable[..., Code]
    demanded: Mapping[str, object] = {}

    @property
    def defaults(self) -> dict[str, object]:
        """The options that it takes."""
        names = {parameter: name for name, parameter in PARAMETER_NAMES.items()}
        parameters = inspect.signature(self.make).parameters.items()
        return {names.get(name, name): each.default for name, each in parameters} | dict(self.demanded)


FAMILIES = {
    "clifford": Family("Clifford (paper)", clifford_code),
    "cyclic": Family("Cyclic", cyclic_code, {"size": 256}),
    "random": Family("Random diagonal", random_diagonal_code, {"size": 256}),
    "circulant": Family("Circulant", circulant_code, {"relays": 4, "psk": 64}),
    "alamouti": Family("Alamouti", alamouti_code, {"psk": 4}),
    "sp2": Family("Sp(2)", sp2_code, {"p": 3, "q": 5}),
    "custom": Family("Codebook file", load_code, {"codebook": None}),
}
# Defaults and limits differ between the families, so each maker has its own.
_WHOLE, _LIST = Kind("whole"), Kind("list")
_main = partial(Option, None, shown="always")
CODE_OPTIONS = {
    "code": Option(
        "clifford", choice({key: f.label for key, f in FAMILIES.items()}), "the family", "Family", shown="always"
    ),
    "relays": _main(_WHOLE, "the number of relays", "Relays", metavar="R"),
    "points": _main(_WHOLE, "points in each of the four groups", "Points in a group"),
    "signal_set": _main(choice(SIGNAL_SETS), "the paper's axial set, or our lattice", "Signal set"),
    "radii": Option(None, _LIST, "the axial set's radii, at any scale", "Radii"),
    "size": _main(_WHOLE, "the number of codewords", "Codewords"),
    "exponents": _main(_LIST, "one for each relay; without them, the best found", "Exponents"),
    "code_seed": Option(None, _WHOLE, "seeds the search or the draw", "Seed", metavar="S"),
    "psk": _main(_WHOLE, "PSK points", "PSK points"),
    "rotations": Option(None, _LIST, "in radians, one for each relay", "Rotations (rad)"),
    "p": _main(_WHOLE, "the first PSK size", "First PSK size", metavar="P"),
    "q": _main(_WHOLE, "the second PSK size", "Second PSK size", metavar="Q"),
    "codebook": _main(Kind("file"), "an .npz or .mat file", "File"),
}


def defaults_of(name: str) -> dict[str, object]:
    """An option's default in each family that takes it.

    >>> defaults_of("psk")
    {'circulant': 64, 'alamouti': 4}
    """
    return {key: family.defaults[name] for key, family in FAMILIES.items() if name in family.defaults}


def code_from_options(options: Mapping[str, object]) -> Code:
    """The code that these options describe. An option that is None counts as not given."""
    given = {name: value for name, value in options.items() if value is not None}
    chooser = CODE_OPTIONS["code"]
    key = chooser.check("code", given.pop("code", "custom" if "codebook" in given else chooser.default))
    family = FAMILIES[key]
    relays = None if "relays" in family.defaults else given.pop("relays", None)
    if stray := [name for name in given if name not in family.defaults]:
        raise ValueError(f"{stray[0]} does not apply to the {key} code, which takes {', '.join(family.defaults)}")
    if key == "custom" and not given.get("codebook"):
        raise ValueError("the custom code needs a codebook; name an .npz or .mat file")
    values = {**family.defaults, **given}
    code = family.make(**{PARAMETER_NAMES.get(name, name): value for name, value in values.items()})
    if relays not in (None, code.relays):
        raise ValueError(f"relays is {relays}, but this {key} code is for {code.relays}; leave relays out")
    return code
