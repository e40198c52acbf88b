"""Checks for arguments. Each raises a ValueError that names the value and what would be right."""

import difflib
import numbers
from collections.abc import Collection, Iterable
from typing import Any

DECIBEL_LIMITS = (-150, 150)
MAX_SEED = 2**63 - 1


def whole(name: str, value: Any, low: int, high: int) -> int:
    """A whole number from `low` to `high`. A float such as 1e6 counts as one."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and low <= value <= high and value == int(value)):
        raise ValueError(f"{name} is {value!r}; give a whole number from {low} to {high}")
    return int(value)


def power_of_two(name: str, value: Any, low: int, high: int) -> int:
    allowed = [1 << bits for bits in range(high.bit_length()) if 1 << bits >= low]
    if not isinstance(value, numbers.Real) or isinstance(value, bool) or value not in allowed:
        raise ValueError(f"{name} is {value!r}; give a power of two from {low} to {high}")
    return int(float(value))


def real(name: str, value: Any, low: float, high: float) -> float:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and low <= value <= high):
        raise ValueError(f"{name} is {value!r}; give a number from {low:g} to {high:g}")
    return float(value)


def reals(name: str, values: Any, count: int | None, low: float, high: float) -> tuple[float, ...]:
    """Exactly `count` numbers, or at least one if `count` is None."""
    listed = as_list(name, values)
    if not listed or count not in (None, len(listed)):
        raise ValueError(f"{name} has {len(listed)} values; give {count or 'at least one'}")
    return tuple(real(f"{name}[{i}]", value, low, high) for i, value in enumerate(listed))


def is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes) and getattr(value, "ndim", 1) != 0


def as_list(name: str, values: Any) -> list[Any]:
    if not is_list(values):
        raise ValueError(f"{name} is {values!r}; give a list")
    return list(values)


def flags(name: str, values: Any, count: int) -> list[bool]:
    """None stands for all true."""
    listed = [True] * count if values is None else as_list(name, values)
    if len(listed) != count or any(flag not in (0, 1) for flag in listed):
        raise ValueError(f"{name} is {values!r}; give {count} values, each true or false")
    return [bool(flag) for flag in listed]


def decibels(name: str, value: Any) -> float:
    return real(name, value, *DECIBEL_LIMITS)


def random_seed(value: Any) -> int:
    return whole("seed", value, 0, MAX_SEED)


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    """One of `allowed`, in any letter case."""
    if isinstance(value, str) and value.lower() in allowed:
        return value.lower()
    raise ValueError(f"{name} is {value!r}; choose from {', '.join(allowed)}")


def known_keys(where: str, table: Any, allowed: Collection[str]) -> dict[str, Any]:
    """`table` with its keys spelt as in `allowed`, whatever their case and hyphens."""
    if not isinstance(table, dict):
        raise ValueError(f"{where} is {table!r}; give a table of keys and values")
    result: dict[str, Any] = {}
    for key, value in table.items():
        name = str(key).lower().replace("-", "_")
        if name not in allowed:
            nearest = difflib.get_close_matches(name, allowed, n=1, cutoff=0)[0]
            raise ValueError(f"{where} has the unknown key {key!r}; the nearest is {nearest!r}")
        if name in result:
            raise ValueError(f"{where} gives {name!r} twice; keep one")
        result[name] = value
    return result
