"""Carries bursts from one virtual radio to another."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.fft

from .. import _kernels
from ..arrays import Array, Samples
from .noise import Noise
from .radio import VirtualRadio, phasors

# Each block has one delay of its own, and a slope for the drift between two clocks. The margin holds the
# tails of the interpolation, and echoes of up to half its length.
BLOCK, MARGIN, BLOCKS_AT_ONCE = 1024, 64, 64
FREQUENCIES = scipy.fft.fftfreq(BLOCK).astype(np.float32)
# Between its samples a burst follows a sinc under a Kaiser window, which ends within the cyclic prefix. Half a sample
# of delay then takes 0.4 dB from the outermost subcarriers, and 0.02 dB from the mean.
PULSE_REACH, KAISER_BETA = 7, 5
# The bins on the pulse's slope. It reaches beyond half the sample rate, and folds back from there.
SLOPE = slice(3 * BLOCK // 8, 5 * BLOCK // 8)
ALL_FREQUENCIES = np.concatenate([FREQUENCIES, FREQUENCIES[SLOPE] - np.sign(FREQUENCIES[SLOPE])])
DERIVATIVE = (2j * np.pi * ALL_FREQUENCIES).astype(np.complex64)
# A sum of this many equal sinusoids fades deeply 1.6% less often than a Gaussian does.
SINUSOIDS = 32
# Longer bursts that arrive together are added up at once, to save memory.
LONG_BURST = 1 << 17


@functools.cache
def _pulse_spectrum() -> Array:
    """At `ALL_FREQUENCIES`. A bin and its image add up to 1, so that a whole delay changes nothing."""
    times = np.linspace(-PULSE_REACH, PULSE_REACH, 16 * PULSE_REACH + 1)
    pulse = np.sinc(times) * np.kaiser(len(times), KAISER_BETA)
    images = (np.cos(2 * np.pi * np.outer(ALL_FREQUENCIES[BLOCK:], times)) * pulse).sum(1) / 8
    spectrum = np.concatenate([np.ones(BLOCK), images])
    spectrum[SLOPE] -= images
    return spectrum


class Arrival(NamedTuple):
    """A burst at a receiver, and the index of its first sample there."""

    first: int
    samples: Samples


@dataclass(frozen=True)
class Multipath:
    """Taps with `delays` in samples and mean `powers` that add up to 1. `doppler` is in turns a sample.

    `responses` has each tap's, at `ALL_FREQUENCIES`.
    """

    delays: Array
    powers: Array
    responses: Samples
    rician_k: float
    doppler: float

    @classmethod
    def of(cls, delays: Array, powers_db: Array, rician_k: float = 0.0, doppler: float = 0.0) -> "Multipath":
        powers = 10 ** (powers_db / 10)
        responses = (_pulse_spectrum() * np.exp(-2j * np.pi * np.outer(delays, ALL_FREQUENCIES))).astype(np.complex64)
        return cls(delays, powers / powers.sum(), responses, rician_k, doppler)


@dataclass(frozen=True)
class Path:
    """From one radio to another, with a `delay` in samples and an amplitude `gain`."""

    sender: VirtualRadio
    receiver: VirtualRadio
    delay: float
    gain: float
    multipath: Multipath
    fading: Noise

    def taps(self, draw: int) -> Array:
        """The still fading of burst number `draw`. It includes the radios' phases, which no burst inherits."""
        gains = self.fading.rows(draw, 1, len(self.multipath.delays) + 1)[0].astype(complex)
        scattered = 1 / (1 + self.multipath.rician_k)
        gains[0] = np.sqrt(scattered) * gains[0] + np.sqrt(1 - scattered) * np.exp(1j * np.angle(gains[-1]))
        return np.asarray(gains[:-1] * self.gain * np.sqrt(self.multipath.powers))

    def moving_taps(self, draw: int, first: int, count: int) -> Samples:
        """Shape (taps, count): Clarke's fading at the receiver's samples from `first` on.

        Each tap is a sum of equal sinusoids from evenly spread bearings, so one long run has the model's statistics.
        It goes on from burst to burst, apart from the radios' phases.
        """
        multipath, taps = self.multipath, len(self.multipath.delays)
        angles = np.angle(self.fading.rows(2**63, taps, SINUSOIDS + 1).astype(complex))
        bearings = np.pi * (np.arange(SINUSOIDS) + 0.5 + angles[:, -1:] / (2 * np.pi)) / SINUSOIDS
        steps = np.rint(multipath.doppler * np.cos(bearings) * 2**32).astype(np.int64).astype(np.uint32)
        phases = angles[:, :-1] + 2 * np.pi / 2**32 * (steps * np.uint32(first % 2**32))

        scattered = 1 / (1 + multipath.rician_k)
        scales = self.gain * np.sqrt(multipath.powers) * np.exp(1j * np.angle(self.fading.rows(draw, 1, 1)[0, 0]))
        amplitudes = scales[:, None] * np.exp(1j * phases) / math.sqrt(SINUSOIDS)
        amplitudes[0] *= math.sqrt(scattered)
        gains = _kernels.sum_sinusoids(amplitudes[None], steps[None], count, 0, count)
        if scattered < 1:
            gains[0] += np.complex64(scales[0] * math.sqrt(1 - scattered))
        return gains

    def carry(self, sent: Samples, start: float, draw: int) -> Arrival:
        """What `Radio.transmit` gave, leaving at the sender's sample `start` as burst number `draw`."""
        longest = math.ceil(self.multipath.delays.max())
        margin = MARGIN + (longest if longest > MARGIN // 2 else 0)
        ratio, useful = self.sender.clock_ratio / self.receiver.clock_ratio, BLOCK - 2 * margin
        arrival = (start / self.sender.clock_ratio + self.delay) * self.receiver.clock_ratio
        first, count = math.floor(arrival) - MARGIN // 2, math.ceil((len(sent) / ratio + 2 * margin) / useful)
        # Where in the burst each block's first useful sample lies, judged at the block's middle.
        places = (first - arrival + useful * np.arange(count) + (useful - 1) / 2) * ratio - (useful - 1) / 2
        padded, samples = np.pad(sent, (BLOCK, 2 * BLOCK)), np.empty((count, useful), np.complex64)
        for at in range(0, count, BLOCKS_AT_ONCE):
            spectra = _spectra_at(padded, places[at : at + BLOCKS_AT_ONCE] + BLOCK - margin)
            samples[at : at + len(spectra)] = self._faded(spectra, margin, ratio - 1, draw, first + at * useful)
        del padded
        offset = self.sender.oscillator.carrier - self.receiver.oscillator.carrier
        return Arrival(first, _kernels.shift_frequency(samples.ravel(), offset))

    def _faded(self, spectra: Samples, margin: int, drift: float, draw: int, first: int) -> Samples:
        """The blocks' samples within their margins. `first` is the receiver's index of the first."""
        # How much further the sender's clock has come than at the block's middle, in samples.
        leads = (drift * (np.arange(margin, BLOCK - margin) - (BLOCK - 1) / 2)).astype(np.float32)

        def folded(filtered: Samples) -> Samples:
            filtered[:, SLOPE] += filtered[:, BLOCK:]
            return scipy.fft.ifft(filtered[:, :BLOCK], overwrite_x=True)[:, margin:-margin]

        def samples_of(filtered: Samples) -> Samples:
            if not drift:
                return folded(filtered)
            slopes = folded(filtered * DERIVATIVE)
            slopes *= leads
            return folded(filtered) + slopes

        if not self.multipath.doppler:
            spectra *= (self.taps(draw).astype(np.complex64)[:, None] * self.multipath.responses).sum(axis=0)
            return samples_of(spectra)
        samples = np.zeros((len(spectra), BLOCK - 2 * margin), np.complex64)
        for gain, response in zip(self.moving_taps(draw, first, samples.size), self.multipath.responses, strict=True):
            samples += gain.reshape(samples.shape) * samples_of(spectra * response)
        return samples


def _spectra_at(samples: Samples, places: Array) -> Samples:
    """At `ALL_FREQUENCIES`, of the blocks that start at these places, which need not be whole."""
    wholes = np.rint(places).astype(int)
    spectra = scipy.fft.fft(np.lib.stride_tricks.sliding_window_view(samples, BLOCK)[wholes], overwrite_x=True)
    # A fraction of a sample is a phase ramp, which is the product of a coarse ramp and a fine one.
    slopes = (2 * np.pi * (places - wholes)).astype(np.float32)[:, None]
    ramps = spectra.reshape(len(places), -1, 32)
    ramps *= phasors(slopes * FREQUENCIES[::32])[:, :, None]
    ramps *= phasors(slopes * FREQUENCIES[:32])[:, None, :]
    images = spectra[:, SLOPE] * phasors(-slopes * np.sign(FREQUENCIES[SLOPE]))
    return np.concatenate([spectra, images], axis=1)


class Antenna:
    """Adds up the bursts that reach one radio."""

    def __init__(self) -> None:
        self.position = 0
        self.arrivals: list[Arrival] = []

    def add(self, first: int, samples: Samples) -> None:
        if len(samples) > LONG_BURST and self.arrivals and abs(first - self.arrivals[-1].first) < LONG_BURST:
            pair = [self.arrivals.pop(), Arrival(first, samples)]
            first = min(arrival.first for arrival in pair)
            samples = _sum(pair, first, max(arrival.first + len(arrival.samples) for arrival in pair))
        self.arrivals.append(Arrival(first, samples))

    def advance(self, end: int) -> Samples:
        """The sum from `position` up to `end`."""
        start, self.position = self.position, max(end, self.position)
        total = _sum(self.arrivals, start, self.position)
        self.arrivals = [arrival for arrival in self.arrivals if arrival.first + len(arrival.samples) > end]
        return total


def _sum(arrivals: list[Arrival], start: int, end: int) -> Samples:
    total = np.zeros(end - start, np.complex64)
    for first, samples in arrivals:
        part = samples[max(0, start - first) : max(0, end - first)]
        total[max(0, first - start) :][: len(part)] += part
    return total


def settled(radio: VirtualRadio, now: float) -> int:
    """How many of a radio's samples no burst that leaves after the true time `now` can reach."""
    return max(0, math.floor(now * radio.clock_ratio) - MARGIN)
