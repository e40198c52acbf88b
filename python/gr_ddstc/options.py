"""The one way to declare an option: its default, its limits, its unit and its help.

The checks, the commands' flags (cli/arguments.py), a profile file's units and Companion's parameters
(tools/write_companion_blocks.py) all come from the declaration.
"""

import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypeVar

from . import validation

T = TypeVar("T")


@dataclass(frozen=True)
class Kind:
    """What an option takes.

    Attributes:
        form: What is typed. "list" holds numbers, "flags" truth values and "rows" lists; "taps" is rows or a name;
            "names" is one of the choices, or a list of them.
        check: Takes the option's name, its value and a context, such as the code, and gives the value in its plain
            form. None where the function that takes the option checks it.
        unit: "Hz", "S/s", "s" or "dB".
        limits: The least and the greatest value, where they are the same in every context.
        choices: Each value, and its label in Companion.
    """

    form: Literal["whole", "real", "list", "flag", "flags", "rows", "taps", "choice", "names", "file"]
    check: Callable[[str, Any, Any], Any] | None = None
    unit: str | None = None
    limits: tuple[float, float] | None = None
    choices: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Option:
    """An option whose default is None may be None.

    Attributes:
        label: Its name in Companion.
        tab: Its tab there, if not the first.
        shown: When Companion shows it on the block's face.
        needs: Companion hides it while this other option is at its default.
        metavar: Stands for the value in `--help`, where the kind does not say enough.
    """

    default: Any
    kind: Kind
    help: str
    label: str = ""
    tab: str | None = None
    shown: Literal["always", "if changed", "never"] = "if changed"
    needs: str | None = None
    metavar: str | None = None

    def check(self, name: str, value: Any, context: Any = None) -> Any:
        """Gives the value in its plain form, or raises a ValueError that names it and the remedy."""
        if self.kind.check is None or (value is None and self.default is None):
            return value
        return self.kind.check(name, value, context)


def option(default: T, kind: Kind, help: str, label: str = "", **details: Any) -> T:
    """An `Option` as a field of a dataclass."""
    return field(default=default, metadata={"option": Option(default, kind, help, label, **details)})


def options_of(cls: Any) -> dict[str, Option]:
    return {entry.name: entry.metadata["option"] for entry in fields(cls) if entry.metadata}


def checked(instance: Any, context: Any) -> dict[str, Any]:
    """The plain value of each of a dataclass's options."""
    return {name: each.check(name, getattr(instance, name), context) for name, each in options_of(instance).items()}


def documented(cls: type[T]) -> type[T]:
    """Adds each option's help to the last section of a dataclass's docstring."""
    cls.__doc__ = (cls.__doc__ or "").rstrip() + "".join(
        "\n" + textwrap.fill(f"{name}: {each.help}", 116, initial_indent=" " * 8, subsequent_indent=" " * 12)
        for name, each in options_of(cls).items()
    )
    return cls


def real(low: float, high: float, unit: str | None = None) -> Kind:
    return Kind("real", lambda name, value, _: validation.real(name, value, low, high), unit, (low, high))


def whole(low: int, high: int) -> Kind:
    return Kind("whole", lambda name, value, _: validation.whole(name, value, low, high), None, (low, high))


def choice(labels: Mapping[str, str]) -> Kind:
    return Kind("choice", lambda name, value, _: validation.choice(name, value, labels), choices=labels)


DECIBELS = real(*validation.DECIBEL_LIMITS, "dB")
SEEDS = whole(0, validation.MAX_SEED)
