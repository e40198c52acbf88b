"""Argument types and groups that several commands share."""

import argparse
import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from .. import units
from ..codes.base import Code
from ..codes.custom import DroppedCodewords, dropped_codewords_note
from ..codes.options import CODE_OPTIONS, code_from_options, defaults_of
from ..options import Option
from .streams import whole_input_path
from .terminal import say

MAX_RANGE = 1000
METAVARS: dict[str | None, str] = {"dB": "DB", "Hz": "HZ", "s": "SECONDS"}
TRUTH = dict.fromkeys(("1", "true", "on", "yes"), True) | dict.fromkeys(("0", "false", "off", "no"), False)


def number(text: str, unit: str | None = None) -> float:
    """Takes 1000000, 1e6, 1M and 1MHz. A whole number stays exact. `unit` refuses the other units."""
    try:
        return units.parse_number(None, text, unit)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def numbers(text: str, unit: str | None = None) -> list[float]:
    return [number(part, unit) for part in text.split(",")]


def flags(text: str) -> list[bool]:
    """
    >>> flags("1,0,True,off")
    [True, False, True, False]
    """
    words = [word.strip().lower().removesuffix(".0") for word in text.split(",")]
    if not TRUTH.keys() >= set(words):
        raise argparse.ArgumentTypeError(f"{text!r} is no list of true and false; write it like true,false or 1,0")
    return [TRUTH[word] for word in words]


def numbers_or_ranges(text: str, unit: str | None = None) -> list[float]:
    """Numbers and ranges between commas. A range is FIRST:LAST:STEP, or FIRST:STEP:LAST as in MATLAB.

    >>> numbers_or_ranges("5,10:20:5"), numbers_or_ranges("0:5:15")
    ([5, 10, 15, 20], [0, 5, 10, 15])
    """
    parts = text.split(",")
    return [value for part in parts for value in (_range(part, unit) if ":" in part else [number(part, unit)])]


def _number_or_sweep(text: str, unit: str | None) -> float | list[float]:
    return numbers_or_ranges(text, unit) if "," in text or ":" in text else number(text, unit)


def _list_or_sweep(text: str, unit: str | None) -> list[float] | list[list[float]]:
    """A range among the entries gives one list for each of its values.

    >>> _list_or_sweep("0,1", None), _list_or_sweep("0,-10:0:10", None)
    ([0, 1], [[0, -10], [0, 0]])
    """
    if ":" not in text:
        return numbers(text, unit)
    entries = [numbers_or_ranges(part, unit) for part in text.split(",")]
    if len({len(entry) for entry in entries} - {1}) > 1:
        raise argparse.ArgumentTypeError(f"the ranges in {text!r} differ in length; give each as many values")
    return [[entry[at % len(entry)] for entry in entries] for at in range(max(map(len, entries)))]


def _range(text: str, unit: str | None) -> list[float]:
    """MATLAB's order holds where the third number is above the second, unless its step leads away from its end."""
    first, *rest = (number(bound, unit) for bound in text.split(":"))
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
            return [
                round(first + index * step, 9 + max(0, -int(math.log10(abs(step)))))
                for index in range(int(steps + 1e-9) + 1)
            ]
    raise argparse.ArgumentTypeError(f"{text!r} is no range; give FIRST:LAST:STEP, as 10:30:5, or MATLAB's 10:5:30")


def _rows(text: str) -> list[list[float]]:
    return [[number(part) for part in row.split(":")] for row in text.split(",")]


def add_flags(group: Any, options: Mapping[str, Option], sweepable: bool = False, **defaults: str) -> None:
    """A flag for each option. Those in `defaults` are None if not given, and their help shows that text.

    A `sweepable` number may be a list or a range.
    """
    for name, option in options.items():
        default = defaults.get(name, _typed(option.default))
        text = f"{option.help} (default: {default})".strip() if default else option.help
        own = None if name in defaults else option.default
        group.add_argument(
            f"--{name.replace('_', '-')}", default=own, help=text.replace("%", "%%"), **_reading_of(option, sweepable)
        )


def _reading_of(option: Option, sweepable: bool) -> dict[str, Any]:
    kind = option.kind
    if kind.form == "flag":
        return {"action": argparse.BooleanOptionalAction if option.default else "store_true"}
    if kind.form == "choice":
        return {"type": str.lower, "choices": kind.choices}
    read, metavar = {
        "list": (partial(_list_or_sweep if sweepable else numbers, unit=kind.unit), "LIST"),
        "flags": (flags, "LIST"),
        "rows": (_rows, "ROWS"),
        "taps": (lambda text: text if text[:1].isalpha() else _rows(text), "NAME|ROWS"),
        "names": (lambda text: [name.strip() for name in text.split(",")] if "," in text else text, "NAMES"),
        "file": (whole_input_path, "FILE"),
    }.get(kind.form, (partial(_number_or_sweep if sweepable else number, unit=kind.unit), METAVARS.get(kind.unit, "N")))
    return {"type": read, "metavar": option.metavar or metavar}


def _typed(value: object) -> str:
    """
    >>> _typed((0.0, -3.0)), _typed(2_000_000), _typed(None)
    ('0,-3', '2e6', '')
    """
    if isinstance(value, tuple):
        return ",".join(map(_typed, value))
    if value is None or isinstance(value, bool):
        return ""
    return value if isinstance(value, str) else f"{value:g}".replace("e+0", "e")


def add_code_options(parser: argparse.ArgumentParser, sweepable: bool = False) -> None:
    """Each says which families take it. One that is not given is None."""
    group = parser.add_argument_group("code")
    for name, option in CODE_OPTIONS.items():
        defaults = defaults_of(name)
        shown = dict.fromkeys(filter(None, map(_typed, [option.default, *defaults.values()])))
        text = f"{', '.join(defaults)}: {option.help}" if defaults else option.help
        add_flags(
            group,
            {name: replace(option, help=text)},
            sweepable and option.kind.form == "whole",
            **{name: "; ".join(shown)},
        )


def values_of(options: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(options, name) for name in names}


def code_of(options: argparse.Namespace) -> Code:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DroppedCodewords)
        code = code_from_options(values_of(options, CODE_OPTIONS))
    if code.dropped_codewords:
        say(f"Note: {dropped_codewords_note(code)}.")
    return code
