"""The radios and paths that a Testbed describes."""

import cmath
import enum
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path as File

import numpy as np

from ..arrays import Array
from ..modem.fading import Stream
from .air import Multipath, Path
from .delay_profiles import DELAY_PROFILES
from .interferers import Interferer, Loop, Pulses, Turned, neighbour, recorded
from .noise import Noise
from .radio import Oscillator, VirtualRadio
from .testbed import Testbed

# One sender arrives at this share of its own amplitude, which leaves room for fades that add up.
HEADROOM = 0.25


class Draws(enum.IntEnum):
    """Where each use's random streams begin. A node or a path adds its number."""

    DEFAULTS = Stream.TESTBED
    NOISE = Stream.TESTBED + 1
    FADING = Stream.TESTBED + 64
    PHASE_NOISE = Stream.TESTBED + 128
    PULSE_TIMES = Stream.TESTBED + 160
    PULSE_NOISE = Stream.TESTBED + 192
    NEIGHBOUR = Stream.TESTBED + 224
    COUPLING = Stream.TESTBED << 8
    SECOND_CHANNELS = Stream.TESTBED << 9
    SECOND_ANTENNA_FADING = (Stream.TESTBED << 9) + 64


class Scene:
    """
    Attributes:
        radios: The source's, each relay's and the destination's. Each stands for one channel, so two relays in one
            radio have one each.
        antennas: The channels of the destination's radio.
        first_hop: The path to each relay.
        second_hops: For each antenna, the path from each relay. `second_hop` is the first antenna's.
        direct_paths: From the source to each antenna, or empty. `direct_path` is the first, or None.
        coupling: For each relay, the paths to the relays that hear it, by their index.
        noise_deviation: At every receiver.
    """

    def __init__(self, testbed: Testbed) -> None:
        self.testbed, count = testbed, testbed.profile.code.relays
        self._rate = testbed.profile.sample_rate
        self._multipath = self._make_multipath()
        self.noise_deviation = self._amplitude(-testbed.power_db)
        self.radios = list(self._make_radios())
        self.source, *self.relays, self.destination = self.radios
        self.antennas = [self.destination]
        if testbed.antennas > 1:
            self.antennas.append(self._second_channel(self.destination, count + 2))

        first_delays = _given(testbed.first_hop_delays, np.zeros(count))
        second_delays = _given(testbed.second_hop_delays, 3 + 3 * self._spread(3, count))
        first_gains = _given(testbed.first_hop_gains_db, np.zeros(count))
        second_gains = _given(testbed.second_hop_gains_db, np.zeros(count)) - 10 * np.log10(count)
        self.first_hop = [
            self._path(Draws.FADING + j, self.source, relay, first_gains[j], first_delays[j])
            for j, relay in enumerate(self.relays)
        ]
        self.second_hops: list[list[Path]] = []
        self.direct_paths: list[Path] = []
        for antenna, stream in zip(self.antennas, (Draws.FADING + count, Draws.SECOND_ANTENNA_FADING), strict=False):
            self.second_hops.append(
                [
                    self._path(stream + j, relay, antenna, second_gains[j], second_delays[j])
                    for j, relay in enumerate(self.relays)
                ]
            )
            if testbed.direct_path_db is not None:
                self.direct_paths.append(self._path(stream + count, self.source, antenna, testbed.direct_path_db))
        self.second_hop, self.direct_path = self.second_hops[0], next(iter(self.direct_paths), None)
        self.coupling = [dict(self._coupling_of(j)) for j in range(count)]

    @property
    def has_interference(self) -> bool:
        return any(radio.interferers or radio.tone for radio in self.radios)

    @property
    def quiet(self) -> bool:
        """Whether the receivers hear nothing but noise between the bursts, and lose no samples."""
        return not (self.has_interference or self.testbed.overflows)

    def _amplitude(self, level_db: float) -> float:
        """Against the mean signal at a receiver."""
        return float(HEADROOM * self.testbed.profile.level * 10 ** (level_db / 20))

    def _noise(self, stream: int) -> Noise:
        return Noise(self.testbed.seed, int(stream))

    def _spread(self, row: int, count: int) -> Array:
        """Evenly from -1 to 1, in a seeded order, so that the extremes always occur."""
        order = np.argsort(self._noise(Draws.DEFAULTS).rows(row, 1, count)[0].real)
        return np.asarray(np.linspace(-1, 1, count)[order])

    def _make_multipath(self) -> Multipath:
        testbed, taps = self.testbed, self.testbed.delay_profile
        if taps is None:
            delays, powers_db = np.arange(len(testbed.multipath_db)), np.array(testbed.multipath_db)
        else:
            seconds, powers_db = np.array(DELAY_PROFILES[taps] if isinstance(taps, str) else taps).T
            delays = seconds * self._rate
        return Multipath.of(delays, powers_db, testbed.rician_k, testbed.doppler_hz / self._rate)

    def _path(
        self, stream: int, sender: VirtualRadio, receiver: VirtualRadio, gain_db: float, delay: float = 0.0
    ) -> Path:
        # A relay's leak into its own receiver has no echoes and does not fade.
        multipath = Multipath.of(np.zeros(1), np.zeros(1), math.inf) if sender is receiver else self._multipath
        return Path(sender, receiver, float(delay), HEADROOM * 10 ** (gain_db / 20), multipath, self._noise(stream))

    def _coupling_of(self, sender: int) -> Iterator[tuple[int, Path]]:
        for index, relay in enumerate(self.relays):
            gain_db = self.testbed.self_coupling_db if index == sender else self.testbed.relay_coupling_db
            if gain_db is not None:
                stream = Draws.COUPLING + sender * len(self.relays) + index
                yield index, self._path(stream, self.relays[sender], relay, gain_db)

    def _make_radios(self) -> Iterator[VirtualRadio]:
        testbed, rate, level = self.testbed, self._rate, self.testbed.profile.level
        nodes = testbed.profile.code.relays + 2
        groups = [[0], *([j + 1 for j in relays] for relays in testbed.radio_relays), [nodes - 1]]

        def spread(row: int) -> Array:
            return np.repeat(self._spread(row, len(groups)), [len(group) for group in groups])

        carriers = _given(testbed.carrier_offsets, 6e-3 * rate * spread(0)) / rate
        clock_ratios = 1 + 1e-6 * _given(testbed.clock_offsets_ppm, 5 * spread(1))
        starts = _given(testbed.start_times, np.round(500 + 500 * spread(2), 6))
        drifts = _given(testbed.carrier_drifts, np.zeros(nodes)) / rate**2
        image_angles, leakage_angles = np.angle(self._noise(Draws.DEFAULTS).rows(4, 2, nodes)).tolist()
        tone_frequency = 0.11 if testbed.tone_frequency is None else testbed.tone_frequency / rate
        for group in groups:
            node = group[0]
            radio = VirtualRadio(
                oscillator=Oscillator(
                    carriers[node], drifts[node], testbed.linewidth_hz / rate, self._noise(Draws.PHASE_NOISE + node)
                ),
                clock_ratio=clock_ratios[node],
                start_time=Fraction(repr(float(starts[node]))),
                image=_polar(testbed.iq_image_db, image_angles[node]),
                leakage=level * _polar(testbed.leakage_db, leakage_angles[node]),
                saturation=None if testbed.backoff_db is None else level * 10 ** (testbed.backoff_db / 20),
                bits=testbed.converter_bits,
                dc_offset=testbed.dc_offset,
                tone=None if testbed.tone_db is None else (self._amplitude(testbed.tone_db), tone_frequency),
                interferers=tuple(self._interferers(node, carriers[node], clock_ratios[node])) if node else (),
                noise=self._noise(Draws.NOISE + node),
                overflows=tuple(sorted((first, first + size) for at, first, size in testbed.overflows if at in group)),
            )
            yield radio
            yield from (self._second_channel(radio, other) for other in group[1:])

    def _second_channel(self, radio: VirtualRadio, node: int) -> VirtualRadio:
        """It has its own noise, and its own phase for the image, the leakage, the tone and each interferer."""
        draws = self._noise(Draws.SECOND_CHANNELS + node).rows(0, 1, 8)[0].astype(complex)
        image, leakage, tone, *turns = (draws / abs(draws)).tolist()
        return replace(
            radio,
            image=radio.image * image,
            leakage=radio.leakage * leakage,
            tone=radio.tone and (radio.tone[0] * tone, radio.tone[1]),
            interferers=tuple(map(Turned, radio.interferers, turns)),
            noise=self._noise(Draws.NOISE + node),
        )

    def _interferers(self, node: int, carrier: float, clock_ratio: float) -> Iterator[Interferer]:
        testbed, rate = self.testbed, self._rate
        own = 0 if testbed.shared_interference else node
        if testbed.pulse_share:
            length, amplitude = max(1, round(testbed.pulse_seconds * rate)), self._amplitude(testbed.pulse_db)
            times, noise = self._noise(Draws.PULSE_TIMES + own), self._noise(Draws.PULSE_NOISE + own)
            yield Pulses(testbed.pulse_share, length, amplitude, clock_ratio, times, noise)
        if testbed.neighbour_db is not None:
            centre = 0.2 if testbed.neighbour_frequency is None else testbed.neighbour_frequency / rate
            width = 0.06 if testbed.neighbour_bandwidth is None else testbed.neighbour_bandwidth / rate
            waveform = neighbour(centre - carrier, width, self._noise(Draws.NEIGHBOUR + own))
            yield Loop(waveform, self._amplitude(testbed.neighbour_db))
        if testbed.recording:
            waveform = recorded(File(testbed.recording), rate).samples
            # The seed picks where the loop starts, and receivers that do not share it start evenly far apart.
            place = np.angle(self._noise(Draws.DEFAULTS).rows(6, 1, 1)[0, 0]) / (2 * np.pi)
            place += own / (testbed.profile.code.relays + 1)
            yield Loop(waveform, self._amplitude(testbed.recording_db), round(place * len(waveform)))


def _given(values: Sequence[float] | None, default: Array) -> Array:
    return default if values is None else np.array(values)


def _polar(level_db: float | None, angle: float) -> complex:
    return 0 if level_db is None else cmath.rect(10 ** (level_db / 20), angle)
