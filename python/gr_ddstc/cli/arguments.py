"""Argument types and groups that several commands share."""

import argparse
import math
import sys
from pathlib import Path

from ..codes.base import Code
from ..codes.clifford import SIGNAL_SETS
from ..codes.options import FAMILIES, OPTION_NAMES, code_from_options

MAX_RANGE = 1000


def say(message: str) -> None:
    """Standard output is kept for results."""
    print(message, file=sys.stderr)


def number(text: str) -> float:
    """Takes 1000000, 1e6 and 1_000_000. A whole number stays exact."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    raise argparse.ArgumentTypeError(f"{text!r} is not a number; write it like 20, 0.5 or 1e6")


def numbers(text: str) -> list[float]:
    return [number(part) for part in text.split(",")]


def numbers_or_ranges(text: str) -> list[float]:
    """
    >>> numbers_or_ranges("5,10:20:5")
    [5, 10, 15, 20]
    """
    values: list[float] = []
    for part in text.split(","):
        bounds = [number(bound) for bound in part.split(":")]
        if len(bounds) == 1:
            values += bounds
            continue
        first, last, step = [*bounds, 1][:3]
        if len(bounds) > 3 or not step or not math.isfinite(step) or not 0 <= (last - first) / step < MAX_RANGE:
            raise argparse.ArgumentTypeError(f"{part!r} is no FIRST:LAST:STEP of up to {MAX_RANGE} values, as 10:30:5")
        values += [round(first + index * step, 9) for index in range(int((last - first) / step + 1e-9) + 1)]
    return values


def add_code_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("code").add_argument
    add("--code", type=str.lower, choices=FAMILIES, help="the family (default: clifford)")
    add("--relays", type=number, metavar="R", help="the number of relays (default: 4)")
    add("--points", type=number, metavar="N", help="clifford: points in each of the four groups (default: 4)")
    add("--radii", type=numbers, metavar="LIST", help="clifford: the axial set's radii, at any scale")
    add("--signal-set", type=str.lower, choices=SIGNAL_SETS, help="clifford: the paper's axial set, or our lattice")
    add("--size", type=number, metavar="N", help="cyclic, random: the number of codewords (default: 256)")
    add("--exponents", type=numbers, metavar="LIST", help="cyclic: one for each relay (default: the best found)")
    add("--code-seed", type=number, metavar="S", help="cyclic, random: seeds the search or the draw (default: 0)")
    add("--psk", type=number, metavar="N", help="circulant, alamouti: PSK points (default: 64; 4)")
    add("--rotations", type=numbers, metavar="LIST", help="circulant: in radians, one for each relay")
    add("--p", type=number, help="sp2: the first PSK size (default: 3)")
    add("--q", type=number, help="sp2: the second PSK size (default: 5)")
    add("--codebook", type=Path, metavar="FILE", help="custom: an .npz or .mat file")


def code_of(options: argparse.Namespace) -> Code:
    return code_from_options({name: getattr(options, name) for name in OPTION_NAMES})
