"""Finds tones and narrowband interferers between the bursts, and takes them out."""

from typing import NamedTuple

import numpy as np
import scipy.fft

from ... import _kernels
from ...arrays import Array, Samples
from .levels import decibels
from .received import Interference
from .tones import Tone, subtract_tone

BINS_PER_SUBCARRIER, MOST_BINS = 4, 1024
MOST_TONES = 4
# A tone's Hann-windowed line falls by 31 dB within three bins. A modulated interferer's does not.
LINE_BINS, LINE_FALL = 3, 0.02
# A strong interferer upsets the DC estimate, which leaves a line that is no tone.
LEAST_LINE = 1e-3
# A notch that would take less than this share of any frequency is not worth its time.
LEAST_CUT = 0.3
# A floor that was measured between bursts holds only noise, so it cannot be this far above a preamble's stray power.
MOST_FLOOR_OVER_STRAY = 4
CLEAR = Interference()


class Cleared(NamedTuple):
    """`response` is the notch's gain on an even grid of frequencies from 0, if there was one."""

    samples: Samples
    response: Array | None


class NarrowbandCanceller:
    """What a receiver hears besides bursts and noise, judged from the quiet parts of its last `windows` windows.

    Attributes:
        cut_share: The share of the band that the last window lost.
    """

    def __init__(self, fft_size: int, windows: int) -> None:
        self._bins = min(BINS_PER_SUBCARRIER * fft_size, MOST_BINS)
        self._noise_psd = _kernels.NoisePsdEstimator(self._bins, windows)
        self._taper = 0.5 + 0.5 * np.cos(2 * np.pi * scipy.fft.fftfreq(self._bins))
        self._tones: list[Tone] = []
        self._floor = 0.0
        self._excess: Array | None = None  # the interferers' power in each bin
        self.cut_share = 0.0

    @property
    def interference(self) -> Interference:
        found = list(self._tones)
        if self._excess is not None:
            found.append(Tone(self._strongest_interferer(self._excess), float(self._excess.mean())))
        if not found:
            return CLEAR
        strongest = max(found, key=lambda each: each.power)
        return Interference(0.0, self.cut_share, strongest.frequency, decibels(sum(each.power for each in found)))

    @property
    def is_clear(self) -> bool:
        return not self._tones and self._excess is None

    @property
    def reach(self) -> int:
        """How many samples the notch looks ahead."""
        return 0 if self._excess is None else self._bins // 2

    def forget(self) -> None:
        self._noise_psd.clear()
        self._tones, self._excess, self.cut_share = [], None, 0.0

    def check_floor(self, stray_power: float) -> None:
        """A stream that opens with a burst has shown no quiet yet, and the peaks that were found are the burst's."""
        if self._floor > MOST_FLOOR_OVER_STRAY * stray_power:
            self.forget()

    def learn(self, samples: Samples, unit: float) -> Samples:
        """Takes in a window, and returns it with all that stands above the noise taken out. It may overwrite it."""
        if self._tones:
            fitted = [self._subtract(samples, tone.frequency, unit) for tone in self._tones]
            self._tones = [tone for tone in fitted if tone.power * self._bins > 4 * self._floor]
        self._observe(samples, unit)
        while len(self._tones) < MOST_TONES and (frequency := self._new_line()) is not None:
            self._tones.append(self._subtract(samples, frequency, unit))
            self._noise_psd.clear()
            self._observe(samples, unit)
        samples, response = self._notch(samples, self._floor)
        self.cut_share = 0.0 if response is None else 1 - float(response.mean())
        return samples

    def clear(self, samples: Samples, unit: float) -> Cleared:
        """Cuts from a burst only what is stronger than the burst itself. It may overwrite `samples`."""
        for tone in self._tones:
            self._subtract(samples, tone.frequency, unit)
        if self._excess is None:
            return Cleared(samples, None)
        cleared = self._notch(samples, max(_kernels.spectral_floor(samples, self._bins) * unit, self._floor))
        # The interferer hid where it is quiet.
        return cleared._replace(samples=_kernels.remove_dc(cleared.samples).samples)

    def _subtract(self, samples: Samples, frequency: float, unit: float) -> Tone:
        tone = subtract_tone(samples, frequency, 1 / self._bins)
        samples[:] = _kernels.remove_dc(samples).samples  # The tone hid where it is quiet.
        return Tone(tone.frequency, tone.power * unit)

    def _observe(self, samples: Samples, unit: float) -> None:
        peak, self._floor, probes = self._noise_psd.observe(samples, unit)
        # Noise passes this with a probability under 1e-9 for any number of probes. If no probe was quiet, the peaks
        # of a burst's fading still stay below.
        if peak > (12 + 16 / max(probes, 1)) * self._floor:
            self._excess = np.maximum(self._noise_psd.spectrum() - (2 + 5 / probes) * self._floor, 0)
        else:
            self._excess = None

    def _new_line(self) -> float | None:
        if (excess := self._excess) is None:
            return None
        beside = np.maximum(_rolled(excess, LINE_BINS), _rolled(excess, -LINE_BINS))
        lines = np.flatnonzero(
            (beside < LINE_FALL * excess) & (excess > max(10 * self._floor, LEAST_LINE * excess.max()))
        )
        for line in sorted(lines.tolist(), key=lambda line: -excess[line]):
            if all(
                abs((line / self._bins - tone.frequency + 0.5) % 1 - 0.5) * self._bins > 2.5 for tone in self._tones
            ):
                return float(line / self._bins)
        return None

    def _notch(self, samples: Samples, level: float) -> Cleared:
        """Wiener's filter for a flat signal of the spectral density `level`."""
        if (excess := self._excess) is None or excess.max() * (1 - LEAST_CUT) < LEAST_CUT * level:
            return Cleared(samples, None)
        taps, half = scipy.fft.ifft(level / (level + excess)) * self._taper, self._bins // 2
        padded = np.concatenate([taps[:half], np.zeros(3 * self._bins), taps[half:]])
        response = scipy.fft.fft(padded).real.astype(np.float32)
        return Cleared(_kernels.filter_samples(samples, response), response)

    def _strongest_interferer(self, excess: Array) -> float:
        """The centroid of the bins about the peak that stand out of the noise."""
        top, half = int(excess.argmax()), self._bins // 2
        about = _rolled(excess, half - top)
        gaps = np.flatnonzero(about == 0)
        first, end = gaps[gaps < half].max(initial=0), gaps[gaps > half].min(initial=self._bins)
        middle = top - half + float((np.arange(first, end) * about[first:end]).sum() / about[first:end].sum())
        return float((middle / self._bins + 0.5) % 1 - 0.5)


def _rolled(values: Array, steps: int) -> Array:
    """As np.roll, which takes ten times as long."""
    return np.concatenate([values[-steps:], values[:-steps]])
