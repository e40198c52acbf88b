"""What a virtual testbed is like: every option, with its default, limits and help."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ..link.nodes.antennas import MAX_CHANNELS
from ..options import DECIBELS, SEEDS, checked, documented, option, options_of, real, whole
from .interferers import recorded
from .options import FILE, FLAG, MODES, MULTIPATH, OVERFLOWS, TAPS, ProfileField, each, hertz

MAX_DELAY_SAMPLES = 1000
DEFAULT_MULTIPATH_DB = (0.0, -3.0, -6.0)
Numbers = Sequence[float] | None
# Companion's tabs.
_radio, _path, _band = (partial(option, tab=tab, shown="never") for tab in ("Radios", "Paths", "Interference"))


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
    # fmt: off
    power_db: float = option(25.0, DECIBELS, label="Power (dB)", shown="always",
        help="The mean SNR over the sample rate at each relay, and at the destination from all relays.")
    seed: int = option(0, SEEDS, label="Seed", shown="never",
        help="Seeds the fading, the noise, the interference and the defaults.")
    carrier_offsets: Numbers = _radio(None, each("node", hertz(-0.25, 0.25)), label="Carrier offsets (Hz)",
        help="In Hz, for each node. By default spread over +-6 kHz at 1 MS/s.")
    clock_offsets_ppm: Numbers = _radio(None, each("node", real(-200, 200)), label="Clock offsets (ppm)",
        help="For each node. By default spread over +-5.")
    start_times: Numbers = _radio(None, each("node", real(0, 2**40, "s")), label="Start times (s)",
        help="What each node's clock reads at the start, in seconds. By default up to 1000.")
    first_hop_delays: Numbers = _path(None, each("relay", real(0, MAX_DELAY_SAMPLES)),
        label="First hop delays (samples)",
        help="In samples, for each relay. By default 0.")
    second_hop_delays: Numbers = _path(None, each("relay", real(0, MAX_DELAY_SAMPLES)),
        label="Second hop delays (samples)",
        help="In samples, for each relay. By default spread over 0 to 6.")
    first_hop_gains_db: Numbers = _path(None, each("relay", DECIBELS), label="First hop gains (dB)",
        help="For each relay. A gain that is high enough makes the receiver clip.")
    second_hop_gains_db: Numbers = _path(None, each("relay", DECIBELS), label="Second hop gains (dB)",
        help="For each relay.")
    multipath_db: Sequence[float] = _path(DEFAULT_MULTIPATH_DB, MULTIPATH, label="Multipath (dB)",
        help="The mean power of taps one sample apart. Each path draws its own.")
    rician_k: float = _path(0.0, real(0, math.inf), label="Rician K",
        help="For the first tap. 0 is Rayleigh fading; infinity, with one tap, is no fading.")
    direct_path_db: float | None = _path(None, DECIBELS, label="Direct path (dB)", shown="if changed",
        help="The source's strength at the destination, against all relays together.")
    dc_offset: float = _radio(0.0, real(-1, 1), label="DC offset",
        help="Added at each receiver, as a share of full scale.")
    tone_db: float | None = _band(None, DECIBELS, label="Tone (dB)", shown="if changed",
        help="A steady tone at each receiver, against the signal.")
    tone_frequency: float | None = _band(None, hertz(-0.5, 0.5), label="Tone frequency (Hz)", needs="tone_db",
        help="That tone's frequency in Hz. By default 0.11 times the sample rate.")
    overflows: Sequence[tuple[int, int, int]] = _radio((), OVERFLOWS, label="Overflows",
        help="(node, first sample, count) for each run of samples that a receiver loses.")

    doppler_hz: float = _path(0.0, hertz(0, 0.01), label="Doppler (Hz)", shown="if changed",
        help="The largest Doppler shift on every path. With 0, each burst has new fading that is still.")
    delay_profile: str | Sequence[tuple[float, float]] | None = _path(None, TAPS,
        label="Delay profile", shown="if changed",
        help="In place of the taps one sample apart: (seconds, dB) for each tap, or indoor-a, indoor-b, pedestrian-a, "
        "pedestrian-b, vehicular-a or vehicular-b.")

    pulse_share: float = _band(0.0, real(0, 0.8), label="Pulses (share of time)", shown="if changed",
        help="The share of the time that noise pulses, like Wi-Fi's, fill.")
    pulse_db: float = _band(10.0, DECIBELS, label="Pulse power (dB)", needs="pulse_share",
        help="A pulse's power, against the signal.")
    pulse_seconds: float = _band(300e-6, real(1e-9, 1, "s"), label="Pulse length (s)", needs="pulse_share",
        help="A pulse's length.")
    neighbour_db: float | None = _band(None, DECIBELS, label="Neighbour (dB)", shown="if changed",
        help="A steady QPSK neighbour's power, against the signal.")
    neighbour_frequency: float | None = _band(None, hertz(-0.5, 0.5),
        label="Neighbour centre (Hz)", needs="neighbour_db",
        help="The neighbour's centre in Hz. By default 0.2 times the sample rate.")
    neighbour_bandwidth: float | None = _band(None, hertz(1e-4, 1), label="Neighbour width (Hz)", needs="neighbour_db",
        help="The neighbour's whole width in Hz. By default 0.06 times the sample rate.")
    recording: str | Path | None = _band(None, FILE, label="Recording", shown="if changed",
        help="A recording of interference, played in a loop at each receiver.")
    recording_db: float = _band(0.0, DECIBELS, label="Recording power (dB)", needs="recording",
        help="The recording's mean power, against the signal.")
    shared_interference: bool = _band(False, FLAG, label="Receivers hear",
        help="All receivers hear the same pulses, neighbour and part of the recording, not each its own.")

    linewidth_hz: float = _radio(0.0, hertz(0, 0.01), label="Linewidth (Hz)", shown="if changed",
        help="Phase noise: the full width at half power of each node's oscillator.")
    carrier_drifts: Numbers = _radio(None, each("node", real(-1e6, 1e6)), label="Carrier drifts (Hz/s)",
        help="In Hz a second, for each node.")
    iq_image_db: float | None = _radio(None, real(-150, 0, "dB"), label="IQ image (dB)",
        help="IQ imbalance: the image's power in each transmitter and each receiver.")
    leakage_db: float | None = _radio(None, real(-150, 20, "dB"), label="Carrier leakage (dB)",
        help="Each transmitter's carrier leakage, against the profile's level.")
    backoff_db: float | None = _radio(None, real(-20, 150, "dB"), label="Back-off (dB)",
        help="Compression: how far the profile's level lies below each amplifier's saturation.")
    converter_bits: int | None = _radio(None, whole(2, 24), label="Converter bits",
        help="The bits of each converter, for I and for Q.")
    relay_coupling_db: float | None = _path(None, DECIBELS, label="Relay to relay (dB)",
        help="How strongly a relay hears each other relay, against the signal.")
    self_coupling_db: float | None = _path(None, DECIBELS, label="Relay to itself (dB)",
        help="How strongly a relay hears itself, against the signal.")

    relay_mode: str | Sequence[str] = option("amplify", MODES, label="Relay mode", metavar="MODE",
        help="amplify, decode, or one of them for each relay. A relay that cannot decode a burst stays silent.")
    antennas: int = option(1, whole(1, MAX_CHANNELS), label="Destination antennas",
        help="At the destination: 1, or 2 on one radio, each with its own fading and noise.")
    relays_per_radio: int = option(1, whole(1, MAX_CHANNELS), label="Relays in a radio",
        help="With 2, relays 0 and 1 share a radio's carrier, clock and overflows, as do 2 and 3, and so on.")
    # fmt: on

    def __post_init__(self) -> None:
        vars(self).update(checked(self, self.profile))
        if self.delay_profile is not None and self.multipath_db != DEFAULT_MULTIPATH_DB:
            raise ValueError("delay_profile and multipath_db both give the taps; leave one of them out")
        if self.recording:
            recorded(Path(self.recording), self.profile.sample_rate)
        for name in ("carrier_offsets", "carrier_drifts", "clock_offsets_ppm", "start_times"):
            self._check_shared(name, getattr(self, name))

    @property
    def relay_modes(self) -> tuple[str, ...]:
        """One for each relay."""
        mode = self.relay_mode
        return (mode,) * self.profile.code.relays if isinstance(mode, str) else tuple(mode)

    @property
    def radio_relays(self) -> list[range]:
        """The indices of the relays in each of their radios."""
        relays, size = range(self.profile.code.relays), self.relays_per_radio
        return [relays[first : first + size] for first in relays[::size]]

    def _check_shared(self, name: str, values: Numbers) -> None:
        for relays in self.radio_relays:
            if values and (one := values[relays[0] + 1]) != (other := values[relays[-1] + 1]):
                raise ValueError(
                    f"{name} has {one} and {other} for relays {relays[0]} and {relays[-1]}, which share a radio; "
                    "give both the same value, or leave relays_per_radio at 1"
                )


OPTIONS = options_of(Testbed)
