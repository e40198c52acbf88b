"""Other users of the band. Each adds to a run of a receiver's samples, whatever the chunks are."""

import contextlib
import functools
import glob
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
import scipy.fft

from ..arrays import Samples
from ..recordings.reader import open_recording
from ..recordings.recording import Recording
from .noise import Noise

NEIGHBOUR_SAMPLES = 1 << 17
ROLL_OFF = 0.25
MAX_RECORDING_SAMPLES = 1 << 25


class Interferer(Protocol):
    def add_to(self, samples: Samples, first: int) -> None:
        """`first` is the index of `samples[0]` in the receiver's stream."""


@dataclass(frozen=True)
class Pulses:
    """White noise, switched on for `length` samples at random times.

    Time is cut into cells of one pulse's length, and with chance p a pulse starts somewhere in a cell. Pulses that
    overlap merge, so they fill the share p - p^2 / 6 of the time. Their times are true times, which keeps shared
    pulses together at receivers whose clocks differ.
    """

    share: float
    length: int
    amplitude: float
    clock_ratio: float
    times: Noise
    noise: Noise

    def add_to(self, samples: Samples, first: int) -> None:
        cell = self.length * self.clock_ratio
        lowest = max(0, math.floor(first / cell) - 3)
        draws = self.times.run(lowest, math.ceil(len(samples) / cell) + 5).astype(complex)
        chance = 3 - math.sqrt(9 - 6 * self.share)
        cells = np.flatnonzero(np.exp(-(np.abs(draws) ** 2)) < chance)
        times = lowest + cells + 0.5 + np.angle(draws[cells]) / (2 * np.pi)
        done = 0
        for time in times.tolist():
            start = round(time * cell) - first
            begin, end = max(start, done), min(start + self.length, len(samples))
            if begin < end:
                noise = self.noise.run(round(time * self.length) + begin - start, end - begin)
                samples[begin:end] += np.float32(self.amplitude) * noise
                done = end


@dataclass(frozen=True)
class Loop:
    """A waveform of mean power 1 that repeats, from its sample `offset` on."""

    waveform: Samples
    amplitude: float
    offset: int = 0

    def add_to(self, samples: Samples, first: int) -> None:
        done = 0
        while done < len(samples):
            part = self.waveform[(self.offset + first + done) % len(self.waveform) :][: len(samples) - done]
            samples[done : done + len(part)] += np.float32(self.amplitude) * part
            done += len(part)


@dataclass(frozen=True)
class Turned:
    """What a radio's second antenna hears of an interferer at its first. `turn` has the magnitude 1."""

    interferer: Interferer
    turn: complex

    def add_to(self, samples: Samples, first: int) -> None:
        heard = np.zeros_like(samples)
        self.interferer.add_to(heard, first)
        samples += np.multiply(np.complex64(self.turn), heard)


@functools.lru_cache(maxsize=18)
def neighbour(frequency: float, width: float, symbols: Noise) -> Samples:
    """One period of QPSK with root-raised-cosine pulses. Its centre and its whole width are in turns a sample."""
    count = round(NEIGHBOUR_SAMPLES * width / (1 + ROLL_OFF))
    draws = symbols.run(0, count)
    spectrum = scipy.fft.fft(np.sign(draws.real) + 1j * np.sign(draws.imag))
    half = int(count * (1 + ROLL_OFF) / 2)
    bins = np.arange(-half, half)
    shape = np.cos(np.pi / 2 * np.clip((np.abs(bins) / count - 0.5) / ROLL_OFF + 0.5, 0, 1))
    shaped = spectrum[bins % count] * shape
    band = np.zeros(NEIGHBOUR_SAMPLES, np.complex64)
    band[(bins + round(frequency * NEIGHBOUR_SAMPLES)) % NEIGHBOUR_SAMPLES] = shaped / np.sum(abs(shaped) ** 2) ** 0.5
    return np.asarray(scipy.fft.ifft(band, norm="forward"))


class Recorded(NamedTuple):
    """Samples of mean power 1, and notes for the user on how they were read."""

    samples: Samples
    notes: tuple[str, ...]


def recorded(path: Path, sample_rate: float) -> Recorded:
    """A recording at this rate. It is read once, and again only if one of its files changes."""
    related = sorted(path.parent.glob(f"{glob.escape(path.stem)}*"))
    changed = tuple((file.stat().st_mtime_ns, file.stat().st_size) for file in related if file.exists())
    return _read(path.absolute(), sample_rate, changed)


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Recording]:
    """An interferer's recording has no options, so the reader's advice to give one would lead nowhere."""
    try:
        with open_recording(path) as recording:
            yield recording
    except ValueError as error:
        problem, _, advice = str(error).partition(";")
        if "--format" in advice:
            advice = "give a whole SigMF or WAV file, or end a raw file's name in its type, as .cf32"
        elif "--sample-rate" in advice:
            advice = "resample it to the profile's rate, or correct the rate in its name or its metadata"
        else:
            raise
        raise ValueError(f"{problem}; {advice}") from None


@functools.lru_cache(maxsize=1)
def _read(path: Path, sample_rate: float, changed: object) -> Recorded:
    parts, count = [], 0
    with _opened(path) as recording:
        for chunk in recording.chunks_at(sample_rate):
            parts.append(chunk)
            if (count := count + len(chunk)) > MAX_RECORDING_SAMPLES:
                raise ValueError(
                    f"{path} is longer than {MAX_RECORDING_SAMPLES} samples at the profile's rate; cut it shorter"
                )
    samples = np.concatenate([np.zeros(0, np.complex64), *parts])
    power = float(np.square(samples.view(np.float32), dtype=float).sum()) / max(count, 1)
    if not 0 < power < math.inf:
        raise ValueError(f"{path} has a mean power of {power}; give a recording of finite samples that is not silent")
    return Recorded(samples * np.float32(power**-0.5), (recording.describe(sample_rate), *recording.remarks))
