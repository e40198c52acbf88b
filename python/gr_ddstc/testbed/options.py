"""The kinds of option that only the testbed has. Their context is its profile."""

from pathlib import Path
from typing import Any, Literal, overload

from .. import validation
from ..link.nodes.forwarders import RELAY_MODES
from ..link.profile import Profile, ProfileSource, load_profile
from ..options import Kind
from .delay_profiles import DELAY_PROFILES, checked_delay_profile

MAX_TAPS = 32
MAX_OVERFLOW_SAMPLES = 1 << 22


def hertz(low: float, high: float) -> Kind:
    """The limits are shares of the sample rate."""

    def check(name: str, value: Any, profile: Profile) -> float:
        return validation.real(name, value, low * profile.sample_rate, high * profile.sample_rate)

    return Kind("real", check, "Hz")


def each(of: Literal["node", "relay"], kind: Kind) -> Kind:
    def check(name: str, values: Any, profile: Profile) -> tuple[float, ...]:
        listed, count = validation.as_list(name, values), profile.code.relays + 2 * (of == "node")
        if len(listed) != count:
            raise ValueError(f"{name} has {len(listed)} values; give {count}, one for each {of}")
        assert kind.check
        return tuple(kind.check(f"{name}[{index}]", value, profile) for index, value in enumerate(listed))

    return Kind("list", check, kind.unit)


def _multipath(name: str, values: Any, _: Profile) -> tuple[float, ...]:
    powers = validation.reals(name, values, None, -150, 150)
    if len(powers) > MAX_TAPS:
        raise ValueError(f"{name} has {len(powers)} taps; give at most {MAX_TAPS}")
    return powers


def _overflows(name: str, entries: Any, profile: Profile) -> tuple[tuple[int, int, int], ...]:
    rows = [validation.reals("an overflow", entry, 3, 0, 2**53) for entry in validation.as_list(name, entries)]
    return tuple(
        (
            validation.whole("an overflow's node", node, 1, profile.code.relays + 1),
            validation.whole("an overflow's first sample", first, 0, 2**53),
            validation.whole("an overflow's count", count, 1, MAX_OVERFLOW_SAMPLES),
        )
        for node, first, count in rows
    )


def _modes(name: str, value: Any, profile: Profile) -> str | tuple[str, ...]:
    """A list of equal modes becomes that mode, so that it names the same run."""
    if not validation.is_list(value):
        return validation.choice(name, value, RELAY_MODES)
    modes = tuple(validation.choice(f"{name}[{index}]", mode, RELAY_MODES) for index, mode in enumerate(value))
    if len(modes) != profile.code.relays:
        raise ValueError(f"{name} has {len(modes)} values; give one mode, or {profile.code.relays}, one for each relay")
    return modes if len(set(modes)) > 1 else modes[0]


def _flag(name: str, value: Any, _: Profile) -> bool:
    if not isinstance(value, int) or value not in (0, 1):
        raise ValueError(f"{name} is {value!r}; give true or false")
    return bool(value)


def _file(name: str, value: Any, _: Profile) -> str | None:
    if not isinstance(value, str | Path):
        raise ValueError(f"{name} is {value!r}; give the name of a file")
    return str(value) or None  # Companion's empty field


MULTIPATH = Kind("list", _multipath, "dB")
TAPS = Kind(
    "taps",
    lambda name, value, profile: checked_delay_profile(name, value, profile.sample_rate, MAX_TAPS),
    choices={name: f"ITU {name[:-2]} {name[-1].upper()}" for name in DELAY_PROFILES},
)
OVERFLOWS = Kind("rows", _overflows)
MODES = Kind("names", _modes, choices={mode: mode.capitalize() for mode in RELAY_MODES})
FLAG = Kind("flag", _flag)
FILE = Kind("file", _file)


class ProfileField:
    """A dataclass field that takes whatever names a profile, and holds the Profile."""

    @overload
    def __get__(self, instance: None, owner: type) -> str: ...
    @overload
    def __get__(self, instance: object, owner: type) -> Profile: ...
    def __get__(self, instance: object, owner: type) -> ProfileSource:
        return "default" if instance is None else vars(instance)["profile"]

    def __set__(self, instance: object, value: ProfileSource) -> None:
        vars(instance)["profile"] = load_profile(value)
