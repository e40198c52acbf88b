"""Finds the one option that a call sweeps, and tells what the points of that sweep have in common."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import validation
from ...options import Option
from ..results.curves import EBN0, POWER, setting

MAX_POINTS = 1000


class Choices(NamedTuple):
    """The `items` that an `argument` takes in turn, and the number on the axis for each."""

    argument: str
    items: list[Any]
    values: list[Any]


class Variation(NamedTuple):
    """`settings` has the options of each point, or just one set if `level`, the power or Eb/N0, is what is swept."""

    swept: str
    values: tuple[float, ...]
    settings: list[dict[str, Any]]
    level: str
    levels: tuple[float, ...]

    def for_each_point(self, items: Sequence[Any]) -> list[Any]:
        """From one item for each setting, or for each level."""
        return list(items) * (len(self.values) // len(items))

    def configuration(self, descriptions: Sequence[dict[str, Any]]) -> dict[str, Any]:
        """An option that differs between the settings has a list of its values."""
        shared = {}
        for name in dict.fromkeys(name for each in descriptions for name in each):
            values = [each.get(name) for each in descriptions]
            shared[name] = values[0] if values.count(values[0]) == len(values) else values
        if not isinstance(descriptions[0].get(self.swept), list | tuple):
            shared[self.swept] = list(self.values)
        return shared | {self.level: list(self.levels)}

    def label(self, labels: Sequence[str], extra: Sequence[str] = ()) -> str:
        """The phrases that all the settings' labels have, and a level that stays fixed."""
        first, *others = (label.split(", ") for label in labels)
        phrases = [phrase for phrase in first if all(phrase in other for other in others)]
        fixed = [] if self.swept == self.level else [f"at {setting(self.level, f'{self.levels[0]:g}')}"]
        return ", ".join([*phrases, *extra, *fixed])


def checked_levels(power_db: Any, ebn0_db: Any = None) -> tuple[str, tuple[float, ...]]:
    """The name of the one that is given, and its values."""
    if power_db is not None and ebn0_db is not None:
        raise ValueError(f"power_db is {power_db!r}, and ebn0_db would set it too; give one of them")
    name, given = (POWER, power_db) if ebn0_db is None else (EBN0, ebn0_db)
    if np.isscalar(given) or getattr(given, "ndim", None) == 0:
        given = np.ravel(given).tolist()
    if given is None:
        raise ValueError("power_db is None; give a power in dB, or a list of them")
    return name, validation.reals(name, _within_limit(name, given), None, *validation.DECIBEL_LIMITS)


def choices_among(options: Mapping[str, Any], declared: Mapping[str, Option]) -> dict[str, Choices]:
    """The options that take a number but have a list, or take a list but have a list of lists."""
    found = {}
    for name, given in options.items():
        form = declared[name].kind.form if name in declared else None
        if form in ("whole", "real") and validation.is_list(given):
            items = _within_limit(name, given)
            found[name] = Choices(name, items, items)
        elif form == "list" and isinstance(given, Sequence | np.ndarray) and validation.is_list(given):
            rows = _within_limit(name, given) if len(given) and all(map(validation.is_list, given)) else []
            if columns := list(zip(*rows, strict=False)):
                found[name] = Choices(name, rows, _changing_entry(name, columns))
    return found


def variation_of(
    options: dict[str, Any], found: Mapping[str, Choices], level: str, levels: tuple[float, ...]
) -> Variation:
    several = [name for name, choices in found.items() if len(choices.items) > 1] + [level] * (len(levels) > 1)
    if len(several) > 1:
        raise ValueError(
            f"{several[0]} and {several[1]} both have several values, and a run sweeps one option; "
            f"give the other one value, and make a run for each value of {several[0]}, "
            "whose results ddstc plot and plot_results overlay"
        )
    swept = next(iter([*several, *found, level]))
    options = options | {choices.argument: choices.items[0] for choices in found.values()}
    if swept == level:
        return Variation(swept, levels, [options], level, levels)
    argument, items, given = found[swept]
    values = validation.reals(swept, given, None, -math.inf, math.inf)
    if not all(map(math.isfinite, values)):
        raise ValueError(f"{swept} is swept to infinity, which has no place on an axis; give a large number instead")
    return Variation(swept, values, [options | {argument: item} for item in items], level, levels)


def _changing_entry(name: str, columns: list[tuple[Any, ...]]) -> list[Any]:
    for column in columns:
        if all(column.count(value) == 1 for value in column):
            return list(column)
    raise ValueError(f"{name} has lists that no one entry tells apart on an axis; let one entry differ in all of them")


def _within_limit(name: str, given: Any) -> list[Any]:
    count = len(given) if validation.is_list(given) and hasattr(given, "__len__") else None
    items = [] if (count or 0) > MAX_POINTS else validation.as_list(name, given)
    if not 1 <= (count := count or len(items)) <= MAX_POINTS:
        raise ValueError(f"{name} has {count} values; give at least one, and at most {MAX_POINTS}")
    return items
