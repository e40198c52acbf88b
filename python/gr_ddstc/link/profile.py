"""The profile that all nodes share."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from .. import validation
from ..codes.base import Code, require_code
from ..codes.clifford import clifford_code
from ..modem.options import RECEIVERS
from ..options import Kind, Option, checked, documented, option, options_of, real, whole
from .burst.header import FIELD_BITS, header_symbols
from .burst.layout import LATEST_AIR_FORMAT, MAX_BURST_SAMPLES, Layout
from .packet_layout import (
    FILE_OVERHEAD,
    FORMAT_1_OVERHEAD,
    MAX_BURST_PACKETS,
    MAX_PAYLOAD_BYTES,
    PDU_OVERHEAD,
    PacketLayout,
    capacity_bytes,
    code_at,
    rate_with,
)
from .profile_files import read_profile
from .schedule import MAX_SLOT_SAMPLES, Schedule

PACKET_RECEIVERS = (*RECEIVERS, "iterative")
MAX_LINK_RELAYS = 16
# Beyond this, a long burst would drift out of its prefix.
RATE_TOLERANCE = 100e-6
# Packets share a burst up to this many times the two gaps, which leaves the air idle for 6% of the time. A relay has to
# work through the burst within the turn-around, and one core does that for about the second figure in 10 ms.
GAPS_PER_BURST, MOST_SHARED_SAMPLES = 8, 3 << 16
# `Profile.with_packets` checks them.
PACKET_OPTIONS = {
    "packet_bytes": Option(None, Kind("whole"), "the size of a packet (default: the profile's payload_bytes)"),
    "points": Option(None, Kind("whole"), "in each group: 2, 4, 8, 16, 32 or 64 (default: the profile's)"),
}
SHIPPED = {path.stem: path for path in sorted((Path(__file__).parent / "profiles").glob("*.toml"))}


class _Unnamed(str):
    """A receiver that nobody chose. It follows `error_correction`, even through `dataclasses.replace`."""


def _flag(name: str, value: Any, _: "Profile") -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"{name} is {value!r}; give true or false")
    return value


def _receiver(name: str, value: Any, profile: "Profile") -> str:
    if value is None or isinstance(value, _Unnamed):
        return _Unnamed("iterative" if profile.error_correction else "feedback")
    receiver = validation.choice(name, value, PACKET_RECEIVERS)
    if receiver == "iterative" and not profile.error_correction:
        raise ValueError(
            'receiver is "iterative", which needs error correction; '
            'set error_correction to true, or receiver to "feedback"'
        )
    return receiver


_FFT_SIZES = Kind("whole", lambda name, value, _: validation.power_of_two(name, value, 64, 1024))
_PREFIXES = Kind("whole", lambda name, value, profile: validation.whole(name, value, 4, int(profile.fft_size) // 2))


@documented
@dataclass(frozen=True)
class Profile:
    """The air format's parameters. docs/air-format.md explains each and gives its limits.

    Profiles are equal, and hash alike, when their values are.

    Raises:
        ValueError: A value is out of range, or a burst or a slot would be too long.

    >>> profile = Profile(payload_bytes=100)
    >>> profile.burst_samples, profile.slot_samples
    (2880, 16760)

    Attributes:
        code: The space-time code, with a block length of up to 16.
    """

    code: Code = field(default_factory=lambda: clifford_code(4, 4, signal_set="lattice"))
    sample_rate: float = option(1e6, real(1e3, 1e9, "S/s"), "Samples a second.")
    fft_size: int = option(64, _FFT_SIZES, "A power of two from 64 to 1024.")
    prefix: int = option(16, _PREFIXES, "The cyclic prefix, in samples.")
    payload_bytes: int = option(
        1500,
        whole(1, MAX_PAYLOAD_BYTES),
        "The size into which files are cut. In air format 1 it is the largest packet, and sets every burst's length.",
    )
    error_correction: bool = option(True, Kind("flag", _flag), "Whether to use the rate-1/2 convolutional code.")
    receiver: str = option(
        _Unnamed("iterative"),
        Kind("choice", _receiver),
        '"iterative", "feedback", "sequence" or "two-cycle". If none is named, "iterative" with error correction and '
        '"feedback" without. It does not change what is sent.',
    )
    turnaround: float = option(
        0.01, real(0, 10, "s"), "Seconds from the end of the source's burst to the start of the relays'."
    )
    guard: float = option(0.001, real(0, 10, "s"), "Seconds from the end of the relays' burst to the source's next.")
    level: float = option(0.2, real(1e-4, 1), "The RMS amplitude sent; full scale is 1.")
    air_format: int = option(
        1,
        whole(1, LATEST_AIR_FORMAT),
        "Of the packets. In 2, a burst has any size and rate, and packets that wait share it.",
    )
    link_id: int = option(
        0, whole(0, (1 << FIELD_BITS["link_id"]) - 1), "In air format 2, nodes ignore the bursts of any other link."
    )
    longest_burst: float = option(
        0.0,
        real(0, 10, "s"),
        "In air format 2, packets share a burst up to so many seconds. 0 is 8 times the turn-around and the guard, "
        "but at most 196,608 samples.",
    )

    def __post_init__(self) -> None:
        vars(self).update(checked(self, self))
        if require_code(self.code).block_length > MAX_LINK_RELAYS:
            raise ValueError(f"the code has {self.code.relays} relays; the packet link takes at most {MAX_LINK_RELAYS}")
        if (samples := self.layout_of(self.payload_bytes + FILE_OVERHEAD).padded_samples) > MAX_BURST_SAMPLES:
            raise ValueError(
                f"a burst would have {samples} samples, over the limit of {MAX_BURST_SAMPLES}; lower payload_bytes"
            )
        if (samples := self.full_slot_samples) > MAX_SLOT_SAMPLES:
            raise ValueError(
                f"a slot would have {samples} samples, over the limit of {MAX_SLOT_SAMPLES}; "
                "shorten turnaround or guard, which are in seconds"
            )

    @cached_property
    def opening(self) -> Layout:
        """A burst without its packets."""
        symbols = header_symbols(self.fft_size, self.code.relays) if self.air_format == 2 else 0
        return Layout(self.fft_size, self.prefix, self.code.block_length, symbols, self.air_format)

    @property
    def layout(self) -> PacketLayout:
        """A burst of one full packet."""
        return self.layout_of(self.payload_bytes + (FORMAT_1_OVERHEAD if self.air_format == 1 else PDU_OVERHEAD))

    def layout_of(self, packet_bytes: int, code: Code | None = None) -> PacketLayout:
        return PacketLayout.of(self.opening, code or self.code, packet_bytes, self.error_correction)

    def bytes_within(self, samples: int, code: Code) -> int:
        """The packets' bytes that a burst of at most so many samples holds."""
        cycles = (samples - self.opening.padded_samples) // self.opening.cycle_samples
        return capacity_bytes(self.opening, code, cycles, self.error_correction)

    @property
    def shared_burst_samples(self) -> int:
        """The longest burst that packets share."""
        chosen = min(round(self.longest_burst * self.sample_rate), MAX_BURST_SAMPLES)
        return chosen if self.longest_burst else min(GAPS_PER_BURST * sum(self.schedule), MOST_SHARED_SAMPLES)

    def packets_within(self, packet_bytes: int, code: Code) -> int:
        """How many share a burst, if each takes so many bytes with its own header and CRC."""
        fitting = self.bytes_within(self.shared_burst_samples, code) // packet_bytes
        return 1 if self.air_format == 1 else min(max(fitting, 1), MAX_BURST_PACKETS)

    @property
    def packets_per_burst(self) -> int:
        """Of full packets, while enough of them wait."""
        return self.packets_within(self.layout.packet_bytes, self.code)

    @property
    def full_layout(self) -> PacketLayout:
        """A burst of as many full packets as share one."""
        return self.layout_of(self.packets_per_burst * self.layout.packet_bytes)

    @property
    def full_slot_samples(self) -> int:
        """The slot of that burst."""
        return self.schedule.slot(self.full_layout.padded_samples)

    def for_packets(self) -> "Profile":
        """Itself, unless it has a setting that the packet nodes would have to ignore."""
        if self.air_format == 1 and (
            name := "link_id" if self.link_id else "longest_burst" if self.longest_burst else ""
        ):
            raise ValueError(
                f"{name} is {getattr(self, name)}, which packets have only in air format 2; set air_format = 2"
            )
        return self

    def with_packets(self, packet_bytes: int | None, points: int | None) -> "Profile":
        """With another size of the packets, or another signal set. None leaves either as it is."""
        size = validation.whole(
            "packet_bytes", self.payload_bytes if packet_bytes is None else packet_bytes, 1, MAX_PAYLOAD_BYTES
        )
        code = code_at(self.code, rate_with(self.code, points)) or self.code
        if size > (most := self.bytes_within(MAX_BURST_SAMPLES, code) - FILE_OVERHEAD):
            raise ValueError(
                f"packet_bytes is {size}, and a burst at this rate carries {most}; give fewer bytes or more points"
            )
        return replace(self, payload_bytes=size, code=code)

    @property
    def schedule(self) -> Schedule:
        return Schedule(self._gap(self.turnaround), self._gap(self.guard))

    @property
    def burst_samples(self) -> int:
        """The length of a burst of one full packet, with the zeros at its ends."""
        return self.layout.padded_samples

    @property
    def relay_delay_samples(self) -> int:
        """From the start of the source's burst to the start of the relays'."""
        return self.schedule.relay_delay(self.burst_samples)

    @property
    def slot_samples(self) -> int:
        """From one of the source's bursts to its next."""
        return self.schedule.slot(self.burst_samples)

    def _gap(self, seconds: float) -> int:
        """A strong burst hides a weak preamble that follows sooner than a preamble's length."""
        return max(round(seconds * self.sample_rate), self.opening.preamble_samples)

    def runs_at(self, rate: float | None) -> bool:
        """Whether a radio or a recording at this rate will do. None is a rate that nobody stated."""
        return rate is None or abs(rate / self.sample_rate - 1) <= RATE_TOLERANCE

    @property
    def net_bit_rate(self) -> float:
        """Payload bits a second, with as many full packets in every slot as it takes."""
        return 8 * self.packets_per_burst * self.payload_bytes * self.sample_rate / self.full_slot_samples


ProfileSource = Profile | str | Path


def load_profile(source: ProfileSource = "default", sample_rate: float | None = None) -> Profile:
    """Reads a TOML file or a shipped profile: "default", "fast", "one-relay", "two-relays" or "eight-relays".

    The profile "network" is the default one in air format 2.

    Args:
        source: The file, the name, or a Profile, which comes back as it is.
        sample_rate: Replaces the profile's own.

    Returns:
        The profile. A note is issued as a warning if its `[code]` table leaves the signal set to the default.

    Raises:
        ValueError: The file is missing or is no profile. The message names the key and the remedy.

    >>> load_profile("eight-relays").code.relays
    8
    """
    if sample_rate is not None:
        return replace(load_profile(source), sample_rate=sample_rate)
    if isinstance(source, Profile):
        return source
    if not isinstance(source, str | Path):
        raise ValueError(f"profile is {source!r}; give a Profile, a TOML file or one of {', '.join(SHIPPED)}")
    path = SHIPPED.get(source.lower(), Path(source)) if isinstance(source, str) else source
    if not path.exists():
        raise ValueError(f"the profile {source} does not exist; give a TOML file or one of {', '.join(SHIPPED)}")
    try:
        return Profile(**read_profile(path, options_of(Profile)))
    except ValueError as error:
        raise ValueError(str(error) if str(error).startswith(f"{path} is ") else f"{path}: {error}") from None
