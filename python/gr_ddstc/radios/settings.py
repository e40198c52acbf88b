"""What a user asks of one direction of a radio, and the checks that the radio took it."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from .. import validation
from ..link.nodes.antennas import MAX_CHANNELS
from ..link.profile import Profile
from ..recordings.correction import NO_CORRECTION, Correction
from ..units import format_number

LOCK_SECONDS = 3
# Any carrier of a radio, given in MHz by mistake, is below this.
LEAST_FREQUENCY = 1e4
# Of the sample rate. The nodes follow 7%, but a radio that misses by more than this has left its range.
TUNING_TOLERANCE = 0.01
# Up to here, each of UHD's converters takes every whole factor.
MOST_FREE_FACTOR = 128


@dataclass(frozen=True)
class Settings:
    """None leaves a setting as the radio has it, but for two.

    Attributes:
        channels: One of the radio's, or two that get the same settings.
        sample_rate: A whole multiple of the profile's rate. None is that rate itself.
        lo_offset: From the carrier to the oscillator. None moves it out of the band if the radio can.
    """

    frequency: float
    gain: float
    antenna: str | None = None
    channels: tuple[int, ...] = (0,)
    subdev: str | None = None
    clock_source: str | None = None
    time_source: str | None = None
    bandwidth: float | None = None
    lo_offset: float | None = None
    sample_rate: float | None = None
    stream_args: str = ""
    correction: Correction = NO_CORRECTION

    def oversampling(self, profile: Profile) -> int:
        ratio = (self.sample_rate or profile.sample_rate) / profile.sample_rate
        if not (1 <= round(ratio) <= 256 and abs(ratio - round(ratio)) < 1e-9):
            raise ValueError(
                f"the radio's sample rate is {format_number(ratio * profile.sample_rate, 'S/s')}; give 1 to 256 "
                f"times the profile's {format_number(profile.sample_rate, 'S/s')}, a whole multiple"
            )
        return round(ratio)


def check_frequency(frequency: float) -> float:
    if frequency == 0:
        raise ValueError("there is no default frequency; give one that you may use, as in --frequency 2.45G")
    if 0 < validation.real("frequency", frequency, -1e12, 1e12) < LEAST_FREQUENCY:
        unit = "GHz" if frequency < 10 else "MHz"
        raise ValueError(
            f"the frequency is {frequency:g} Hz; did you mean {frequency:g} {unit}? Write {frequency:g}{unit[0]}"
        )
    return validation.real("frequency", frequency, LEAST_FREQUENCY, 1e12)


def checked_channels(channel: object) -> tuple[int, ...]:
    """One channel, or a list."""
    given = validation.as_list("channel", channel) if validation.is_list(channel) else [channel]
    channels = tuple(validation.whole("channel", each, 0, 63) for each in given)
    if not 0 < len(channels) == len(set(channels)) <= MAX_CHANNELS:
        raise ValueError(f"channel is {list(channels)}; give one, or two different ones such as 0,1")
    return channels


class Span(NamedTuple):
    low: float
    high: float


class Tuning(NamedTuple):
    frequency: float
    lo_offset: float


class Port(Protocol):
    """One direction of one channel, whatever the driver. Each `set_` returns what the radio then reads back.

    Attributes:
        place: Of its channel, among those of the block.
    """

    direction: str
    place: int

    def name(self) -> str: ...
    def select(self, subdev: str | None, channels: Sequence[int]) -> None: ...
    def choices(self, setting: str) -> Sequence[str]: ...
    def set_choice(self, setting: str, value: str | None) -> str: ...
    def is_locked(self) -> bool: ...
    def set_sample_rate(self, rate: float) -> float: ...
    def filtered_clock(self) -> float | None: ...
    def bandwidths(self) -> Span: ...
    def set_bandwidth(self, bandwidth: float) -> float: ...
    def mixer_reach(self) -> float: ...
    def tune(self, frequency: float, lo_offset: float) -> Tuning: ...
    def gains(self) -> Span: ...
    def set_gain(self, gain: float) -> float: ...


@dataclass(frozen=True)
class ReadBack:
    """`host_offset` is the oscillator's offset where the radio has no mixer for it, so that the host must shift."""

    text: str
    host_offset: float
    note: str | None

    def __str__(self) -> str:
        return f"{self.text}\nNote: {self.note}." if self.note else self.text


def apply(port: Port, settings: Settings, profile: Profile) -> ReadBack:
    """Sets the radio up, and refuses what it cannot take: drivers take the nearest value, which may be full power."""
    if not port.place:  # Selecting again could undo the first channel's settings.
        port.select(settings.subdev, settings.channels)
    references = [
        f"{setting} {_choose(port, setting, wanted)}"
        for setting, wanted in (("clock source", settings.clock_source), ("time source", settings.time_source))
        if wanted
    ]
    if settings.clock_source and not _comes_true(port.is_locked):
        raise ValueError(f"it does not lock to the clock source {settings.clock_source!r}; check the reference's cable")
    rate = _set_rate(port, settings, profile)
    filters = [] if settings.bandwidth is None else [_set_bandwidth(port, settings.bandwidth, profile)]
    tuning, on_host = _tune(port, settings, profile)
    gains = port.gains()  # Only after tuning, since the range may depend on the band.
    if not gains.low <= settings.gain <= gains.high:
        raise ValueError(f"the {port.direction} gain is {settings.gain:g} dB; give {gains.low:g} to {gains.high:g} dB")
    parts = [
        format_number(tuning.frequency, "Hz"),
        format_number(rate, "S/s", 7),
        f"gain {port.set_gain(settings.gain):g} dB of {gains.low:g} to {gains.high:g}",
        f"antenna {_choose(port, 'antenna', settings.antenna) or 'unnamed'}",
        f"channel {settings.channels[port.place]}",
        f"oscillator offset {format_number(round(tuning.lo_offset), 'Hz', 3)}",
        *filters,
        *references,
        *([f"corrected for {settings.correction}"] if settings.correction else []),
    ]
    return ReadBack(
        f"{port.name()}, {port.direction}: {', '.join(parts)}",
        tuning.lo_offset if on_host else 0.0,
        # At a multiple of the profile's rate, the subcarriers lie where the filter is nearly flat.
        _odd_factor(port.filtered_clock(), rate) if settings.oversampling(profile) == 1 else None,
    )


def _odd_factor(clock: float | None, rate: float) -> str | None:
    """UHD then has only its CIC filter, whose four stages take sinc(0.41)^4 of the outer subcarriers."""
    if not clock or (factor := round(clock / rate)) == 1 or factor % 2 == 0:
        return None
    rates = [clock / even for even in range(2, MOST_FREE_FACTOR + 1, 2)]
    better = min(rates, key=lambda each: (round(each, 3) % 1 != 0, abs(math.log(each / rate))))
    return (
        f"the radio's clock of {format_number(clock, 'Hz')} is {factor} times the sample rate. With an odd factor UHD "
        "uses no half-band filter, and the outer subcarriers lose up to 10 dB; give every node's profile "
        f"sample_rate = {better:.10g}"
    )


def _choose(port: Port, setting: str, wanted: str | None) -> str:
    if not wanted:
        return port.set_choice(setting, None)
    choices = {choice.lower(): choice for choice in port.choices(setting)}
    if wanted.lower() not in choices:
        remedy = f"choose from {', '.join(choices.values())}" if choices else "it has none to choose, so leave it out"
        raise ValueError(f"the {port.direction} {setting} is {wanted!r}; {remedy}")
    return port.set_choice(setting, choices[wanted.lower()])


def _comes_true(condition: Callable[[], bool]) -> bool:
    deadline = time.monotonic() + LOCK_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.1)
    return True


def _set_rate(port: Port, settings: Settings, profile: Profile) -> float:
    oversampling = settings.oversampling(profile)
    wanted = oversampling * profile.sample_rate
    reached = port.set_sample_rate(wanted)
    if not profile.runs_at(reached / oversampling):
        raise ValueError(
            f"it cannot {port.direction} at {format_number(wanted, 'S/s')}, and the nearest is "
            f"{format_number(reached, 'S/s')}; give every node's profile a sample_rate that divides the master clock, "
            "or run a source or destination at a multiple of it with --sample-rate"
        )
    return reached


def _set_bandwidth(port: Port, bandwidth: float, profile: Profile) -> str:
    low, high = port.bandwidths()
    low = max(low, profile.sample_rate)
    if not low <= bandwidth <= high:
        allowed = f"give {format_number(low, 'Hz')} to {format_number(high, 'Hz')}" if low <= high else "leave it out"
        raise ValueError(f"the {port.direction} bandwidth is {format_number(bandwidth, 'Hz')}; {allowed}")
    return f"bandwidth {format_number(port.set_bandwidth(bandwidth), 'Hz', 4)}"


def _tune(port: Port, settings: Settings, profile: Profile) -> tuple[Tuning, bool]:
    """Also returns whether the host makes the offset.

    One sample rate away, the oscillator's leakage and the mixer's image are both outside the band, and what the
    filters leave of the leakage folds onto the unused middle subcarrier.
    """
    band, frequency = profile.sample_rate, settings.correction.tuned(settings.frequency)
    in_radio, on_host = port.mixer_reach(), 0.4 * settings.oversampling(profile) * band
    room = max(min(max(in_radio, on_host), (settings.bandwidth or float("inf")) / 2) - band / 2, 0)
    if settings.lo_offset is not None and abs(settings.lo_offset) > room:
        allowed = f"give at most {format_number(room, 'Hz', 3)} either way" if room else "it can make none, so give 0"
        raise ValueError(f"the oscillator offset is {format_number(settings.lo_offset, 'Hz')}; {allowed}")
    offsets = [settings.lo_offset] if settings.lo_offset is not None else [band, -band, 0] if band <= room else [0]
    for offset in offsets:  # At the top of the radio's range, only the lower side is left.
        if by_host := on_host > in_radio and offset != 0:
            tuning = Tuning(port.tune(frequency + offset, 0).frequency - offset, offset)
        else:
            tuning = port.tune(frequency, offset)
        moved = offset == offsets[-1] or abs(tuning.lo_offset) > band / 2
        if moved and abs(tuning.frequency - frequency) <= TUNING_TOLERANCE * band:
            return tuning, by_host
    raise ValueError(f"it tuned to {tuning.frequency:.9g} Hz, not {frequency:.9g}; give a frequency in its range")
