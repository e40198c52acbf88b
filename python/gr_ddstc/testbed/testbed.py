"""What a virtual testbed is like: every option, with its default, limits and help."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ..options import DECIBELS, SEEDS, checked, documented, option, options_of, real, whole
from .interferers import recorded
from .options import FILE, FLAG, MULTIPATH, OVERFLOWS, TAPS, ProfileField, each, hertz

MAX_DELAY_SAMPLES = 1000
DEFAULT_MULTIPATH_DB = (0.0, -3.0, -6.0)
Numbers = Sequence[float] | None
RADIOS, PATHS, INTERFERENCE = "Radios", "Paths", "Interference"  # Companion's tabs
_option = partial(option, shown="never")


@documented
@dataclass(frozen=True)
class Testbed:
    """What is wrong with each radio, each path and the band. Nodes are in the order source, relays, destination.

    docs/virtual-testbed.md gives each model's equation. "The signal" is its mean power at a receiver.

    >>> Testbed("two-relays", 20, doppler_hz=50, delay_profile="pedestrian-b").profile.code.relays
    2

    Raises:
        ValueError: An option is out of range, or the recording cannot be read.

    Args:
        profile: A Profile, a TOML file or the name of a shipped profile.
    """

    __test__ = False  # Tells pytest that the name means nothing.

    profile: ProfileField = ProfileField()
    power_db: float = _option(
        25.0,
        DECIBELS,
        "The mean SNR over the sample rate at each relay, and at the destination from all relays.",
        "Power (dB)",
        shown="always",
    )
    seed: int = _option(0, SEEDS, "Seeds the fading, the noise, the interference and the defaults.", "Seed")
    carrier_offsets: Numbers = _option(
        None,
        each("node", hertz(-0.25, 0.25)),
        "In Hz, for each node. By default spread over +-6 kHz at 1 MS/s.",
        "Carrier offsets (Hz)",
        RADIOS,
    )
    clock_offsets_ppm: Numbers = _option(
        None, each("node", real(-200, 200)), "For each node. By default spread over +-5.", "Clock offsets (ppm)", RADIOS
    )
    start_times: Numbers = _option(
        None,
        each("node", real(0, 2**40, "s")),
        "What each node's clock reads at the start, in seconds. By default up to 1000.",
        "Start times (s)",
        RADIOS,
    )
    first_hop_delays: Numbers = _option(
        None,
        each("relay", real(0, MAX_DELAY_SAMPLES)),
        "In samples, for each relay. By default 0.",
        "First hop delays (samples)",
        PATHS,
    )
    second_hop_delays: Numbers = _option(
        None,
        each("relay", real(0, MAX_DELAY_SAMPLES)),
        "In samples, for each relay. By default spread over 0 to 6.",
        "Second hop delays (samples)",
        PATHS,
    )
    first_hop_gains_db: Numbers = _option(
        None,
        each("relay", DECIBELS),
        "For each relay. A gain that is high enough makes the receiver clip.",
        "First hop gains (dB)",
        PATHS,
    )
    second_hop_gains_db: Numbers = _option(
        None, each("relay", DECIBELS), "For each relay.", "Second hop gains (dB)", PATHS
    )
    multipath_db: Sequence[float] = _option(
        DEFAULT_MULTIPATH_DB,
        MULTIPATH,
        "The mean power of taps one sample apart. Each path draws its own.",
        "Multipath (dB)",
        PATHS,
    )
    rician_k: float = _option(
        0.0,
        real(0, math.inf),
        "For the first tap. 0 is Rayleigh fading; infinity, with one tap, is no fading.",
        "Rician K",
        PATHS,
    )
    direct_path_db: float | None = _option(
        None,
        DECIBELS,
        "The source's strength at the destination, against all relays together.",
        "Direct path (dB)",
        PATHS,
        shown="if changed",
    )
    dc_offset: float = _option(
        0.0, real(-1, 1), "Added at each receiver, as a share of full scale.", "DC offset", RADIOS
    )
    tone_db: float | None = _option(
        None,
        DECIBELS,
        "A steady tone at each receiver, against the signal.",
        "Tone (dB)",
        INTERFERENCE,
        shown="if changed",
    )
    tone_frequency: float | None = _option(
        None,
        hertz(-0.5, 0.5),
        "That tone's frequency in Hz. By default 0.11 times the sample rate.",
        "Tone frequency (Hz)",
        INTERFERENCE,
        needs="tone_db",
    )
    overflows: Sequence[tuple[int, int, int]] = _option(
        (), OVERFLOWS, "(node, first sample, count) for each run of samples that a receiver loses.", "Overflows", RADIOS
    )

    doppler_hz: float = _option(
        0.0,
        hertz(0, 0.01),
        "The largest Doppler shift on every path. With 0, each burst has new fading that is still.",
        "Doppler (Hz)",
        PATHS,
        shown="if changed",
    )
    delay_profile: str | Sequence[tuple[float, float]] | None = _option(
        None,
        TAPS,
        "In place of the taps one sample apart: (seconds, dB) for each tap, or indoor-a, indoor-b, pedestrian-a, "
        "pedestrian-b, vehicular-a or vehicular-b.",
        "Delay profile",
        PATHS,
        shown="if changed",
    )

    pulse_share: float = _option(
        0.0,
        real(0, 0.8),
        "The share of the time that noise pulses, like Wi-Fi's, fill.",
        "Pulses (share of time)",
        INTERFERENCE,
        shown="if changed",
    )
    pulse_db: float = _option(
        10.0, DECIBELS, "A pulse's power, against the signal.", "Pulse power (dB)", INTERFERENCE, needs="pulse_share"
    )
    pulse_seconds: float = _option(
        300e-6, real(1e-9, 1, "s"), "A pulse's length.", "Pulse length (s)", INTERFERENCE, needs="pulse_share"
    )
    neighbour_db: float | None = _option(
        None,
        DECIBELS,
        "A steady QPSK neighbour's power, against the signal.",
        "Neighbour (dB)",
        INTERFERENCE,
        shown="if changed",
    )
    neighbour_frequency: float | None = _option(
        None,
        hertz(-0.5, 0.5),
        "The neighbour's centre in Hz. By default 0.2 times the sample rate.",
        "Neighbour centre (Hz)",
        INTERFERENCE,
        needs="neighbour_db",
    )
    neighbour_bandwidth: float | None = _option(
        None,
        hertz(1e-4, 1),
        "The neighbour's whole width in Hz. By default 0.06 times the sample rate.",
        "Neighbour width (Hz)",
        INTERFERENCE,
        needs="neighbour_db",
    )
    recording: str | Path | None = _option(
        None,
        FILE,
        "A recording of interference, played in a loop at each receiver.",
        "Recording",
        INTERFERENCE,
        shown="if changed",
    )
    recording_db: float = _option(
        0.0,
        DECIBELS,
        "The recording's mean power, against the signal.",
        "Recording power (dB)",
        INTERFERENCE,
        needs="recording",
    )
    shared_interference: bool = _option(
        False,
        FLAG,
        "All receivers hear the same pulses, neighbour and part of the recording, not each its own.",
        "Receivers hear",
        INTERFERENCE,
    )

    linewidth_hz: float = _option(
        0.0,
        hertz(0, 0.01),
        "Phase noise: the full width at half power of each node's oscillator.",
        "Linewidth (Hz)",
        RADIOS,
        shown="if changed",
    )
    carrier_drifts: Numbers = _option(
        None, each("node", real(-1e6, 1e6)), "In Hz a second, for each node.", "Carrier drifts (Hz/s)", RADIOS
    )
    iq_image_db: float | None = _option(
        None,
        real(-150, 0, "dB"),
        "IQ imbalance: the image's power in each transmitter and each receiver.",
        "IQ image (dB)",
        RADIOS,
    )
    leakage_db: float | None = _option(
        None,
        real(-150, 20, "dB"),
        "Each transmitter's carrier leakage, against the profile's level.",
        "Carrier leakage (dB)",
        RADIOS,
    )
    backoff_db: float | None = _option(
        None,
        real(-20, 150, "dB"),
        "Compression: how far the profile's level lies below each amplifier's saturation.",
        "Back-off (dB)",
        RADIOS,
    )
    converter_bits: int | None = _option(
        None, whole(2, 24), "The bits of each converter, for I and for Q.", "Converter bits", RADIOS
    )
    relay_coupling_db: float | None = _option(
        None, DECIBELS, "How strongly a relay hears each other relay, against the signal.", "Relay to relay (dB)", PATHS
    )
    self_coupling_db: float | None = _option(
        None, DECIBELS, "How strongly a relay hears itself, against the signal.", "Relay to itself (dB)", PATHS
    )

    def __post_init__(self) -> None:
        vars(self).update(checked(self, self.profile))
        if self.delay_profile is not None and self.multipath_db != DEFAULT_MULTIPATH_DB:
            raise ValueError("delay_profile and multipath_db both give the taps; leave one of them out")
        if self.recording:
            recorded(Path(self.recording), self.profile.sample_rate)


OPTIONS = options_of(Testbed)
