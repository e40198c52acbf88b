"""The profile that all nodes share."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .. import validation
from ..codes.base import Code, require_code
from ..codes.clifford import clifford_code
from ..modem.options import RECEIVERS
from ..options import Kind, checked, documented, option, options_of, real, whole
from .burst.layout import MAX_BURST_SAMPLES
from .packet_layout import PacketLayout
from .profile_files import read_profile
from .schedule import MAX_SLOT_SAMPLES, Schedule

PACKET_RECEIVERS = (*RECEIVERS, "iterative")
MAX_LINK_RELAYS = 16
# Beyond this, a long burst would drift out of its prefix.
RATE_TOLERANCE = 100e-6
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
    payload_bytes: int = option(1500, whole(1, 65535), "The largest packet. It sets the length of every burst.")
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

    def __post_init__(self) -> None:
        vars(self).update(checked(self, self))
        if require_code(self.code).block_length > MAX_LINK_RELAYS:
            raise ValueError(f"the code has {self.code.relays} relays; the packet link takes at most {MAX_LINK_RELAYS}")
        if self.burst_samples > MAX_BURST_SAMPLES:
            raise ValueError(
                f"a burst would have {self.burst_samples} samples, over the limit of {MAX_BURST_SAMPLES}; "
                "lower payload_bytes"
            )
        if self.slot_samples > MAX_SLOT_SAMPLES:
            raise ValueError(
                f"a slot would have {self.slot_samples} samples, over the limit of {MAX_SLOT_SAMPLES}; "
                "shorten turnaround or guard, which are in seconds"
            )

    @property
    def layout(self) -> PacketLayout:
        return PacketLayout.of(self.code, self.fft_size, self.prefix, self.payload_bytes, self.error_correction)

    @property
    def schedule(self) -> Schedule:
        return Schedule(self._gap(self.turnaround), self._gap(self.guard))

    @property
    def burst_samples(self) -> int:
        """A burst's length, with the zeros at its ends."""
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
        return max(round(seconds * self.sample_rate), self.layout.preamble_samples)

    def runs_at(self, rate: float | None) -> bool:
        """Whether a radio or a recording at this rate will do. None is a rate that nobody stated."""
        return rate is None or abs(rate / self.sample_rate - 1) <= RATE_TOLERANCE

    @property
    def net_bit_rate(self) -> float:
        """Payload bits a second, with full packets in every slot."""
        return 8 * self.payload_bytes * self.sample_rate / self.slot_samples


ProfileSource = Profile | str | Path


def load_profile(source: ProfileSource = "default", sample_rate: float | None = None) -> Profile:
    """Reads a TOML file or a shipped profile: "default", "fast", "one-relay", "two-relays" or "eight-relays".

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
