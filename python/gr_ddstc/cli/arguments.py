"""Argument types and groups that several commands share."""

import argparse
import math
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path

from .. import units
from ..codes.base import Code
from ..codes.custom import DroppedCodewords, dropped_codewords_note
from ..codes.option import Option
from ..codes.options import CODE_OPTIONS, code_from_options, defaults_of
from ..modem.options import CHANNEL_OPTIONS, ChannelOptions
from .terminal import say

MAX_RANGE = 1000
TRUTH = dict.fromkeys(("1", "true", "on", "yes"), True) | dict.fromkeys(("0", "false", "off", "no"), False)


def number(text: str, unit: str | None = None) -> float:
    """Takes 1000000, 1e6, 1M and 1MHz. A whole number stays exact. `unit` refuses the other units."""
    try:
        return units.parse_number(None, text, unit)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def numbers(text: str) -> list[float]:
    return [number(part) for part in text.split(",")]


def flags(text: str) -> list[bool]:
    """
    >>> flags("1,0,True,off")
    [True, False, True, False]
    """
    words = [word.strip().lower().removesuffix(".0") for word in text.split(",")]
    if not TRUTH.keys() >= set(words):
        raise argparse.ArgumentTypeError(f"{text!r} is no list of true and false; write it like true,false or 1,0")
    return [TRUTH[word] for word in words]


def numbers_or_ranges(text: str) -> list[float]:
    """Numbers and ranges between commas. A range is FIRST:LAST:STEP, or FIRST:STEP:LAST as in MATLAB.

    >>> numbers_or_ranges("5,10:20:5"), numbers_or_ranges("0:5:15")
    ([5, 10, 15, 20], [0, 5, 10, 15])
    """
    return [value for part in text.split(",") for value in (_range(part) if ":" in part else [number(part)])]


def _range(text: str) -> list[float]:
    """MATLAB's order holds where the third number is above the second, unless its step leads away from its end."""
    first, *rest = (number(bound) for bound in text.split(":"))
    readings: list[tuple[float, float]] = []
    if len(rest) == 1:
        readings = [(rest[0], 1)]
    elif len(rest) == 2:
        ours, matlabs = (rest[0], rest[1]), (rest[1], rest[0])
        readings = [matlabs, ours] if rest[1] > rest[0] else [ours, matlabs]
    for last, step in readings:
        if step and math.isfinite(step) and (steps := (last - first) / step) >= 0:
            if steps >= MAX_RANGE:
                raise argparse.ArgumentTypeError(
                    f"{text!r} has too many values; take a larger step, for up to {MAX_RANGE}"
                )
            return [round(first + index * step, 9) for index in range(int(steps + 1e-9) + 1)]
    raise argparse.ArgumentTypeError(f"{text!r} is no range; give FIRST:LAST:STEP, as 10:30:5, or MATLAB's 10:5:30")


_READERS: Mapping[str, Callable[[str], object]] = {
    "whole": number,
    "real": number,
    "list": numbers,
    "flags": flags,
    "choice": str.lower,
    "file": Path,
}


def add_code_options(parser: argparse.ArgumentParser) -> None:
    """A flag for each of `CODE_OPTIONS`. One that is not given is None."""
    add = parser.add_argument_group("code").add_argument
    for name, option in CODE_OPTIONS.items():
        defaults = defaults_of(name)
        families = f"{', '.join(defaults)}: " if defaults else ""
        _add_flag(add, name, option, families + option.help, list(defaults.values()))


def add_link_options(add: Callable[..., object], **defaults: str) -> None:
    """A flag for each of `CHANNEL_OPTIONS`, through a group's `add_argument`. One that is not given is None.

    `defaults` describes those that the command chooses itself.
    """
    for name, option in CHANNEL_OPTIONS.items():
        _add_flag(add, name, option, option.help, [defaults.get(name, getattr(ChannelOptions, name))])


def _add_flag(add: Callable[..., object], name: str, option: Option, text: str, defaults: list[object]) -> None:
    shown = dict.fromkeys(str(value).removesuffix(".0") for value in defaults if value is not None)
    add(
        f"--{name.replace('_', '-')}",
        type=_READERS[option.kind],
        choices=option.choices or None,
        metavar=option.metavar,
        help=f"{text} (default: {'; '.join(shown)})" if shown else text,
    )


def code_of(options: argparse.Namespace) -> Code:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DroppedCodewords)
        code = code_from_options({name: getattr(options, name) for name in CODE_OPTIONS})
    if code.dropped_codewords:
        say(f"Note: {dropped_codewords_note(code)}.")
    return code
