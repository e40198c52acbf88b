"""Confirms a detected burst, and finds its timing and its carrier."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from .._kernels import shift_frequency
from ..arrays import Array, Samples
from .interference import peak_place
from .levels import energy
from .ofdm import Slot

# Whole subcarriers searched on each side: +-70 kHz at 1 MS/s with 64 subcarriers.
MOST_WHOLE_OFFSET = 4
# The data of another burst can seem to be sounding symbols, at an SNR of up to about -5 dB.
LEAST_SNR = 0.5
# What is left of a tone spreads over all delays: at most 0.3 of it falls in one cluster.
LEAST_CLUSTER_SHARE = 0.4
# The end of a burst can look like a preamble, but the power after it falls below this share.
LEAST_LEVEL = 0.1
# An echo counts when it has this share of the strongest one's power, and stands this far above the noise.
ECHO_SHARE, ECHO_OVER_NOISE = 0.06, 4


@dataclass(frozen=True)
class Sync:
    """Places count from the start of the samples that were given.

    Attributes:
        start: The preamble's first sample, by the strongest path.
        first_window: The first FFT window, placed so that all paths fall within the prefix.
        carrier_offset: In turns a sample.
        powers: The received power of each sender.
        noise: The power of the noise over the same band.
    """

    start: int
    first_window: int
    carrier_offset: float
    powers: Array
    noise: float


class Synchroniser:
    def __init__(self, slot: Slot) -> None:
        self._slot, layout = slot, slot.layout
        self._layout = layout
        self._times = layout.symbol_samples * np.arange(layout.sounding_symbols)[:, None] + np.arange(layout.fft_size)
        self._whole_offsets = np.arange(-MOST_WHOLE_OFFSET, MOST_WHOLE_OFFSET + 1) / layout.fft_size
        self._hypotheses = np.exp(-2j * np.pi * self._whole_offsets[:, None, None] * self._times).astype(np.complex64)
        self._matched = np.zeros((len(slot.training), layout.fft_size), np.complex64)
        self._matched[:, slot.used_bins] = slot.training.conj() / np.sqrt(layout.sounding_symbols)
        self._pilots = slot.pilots[:, layout.sounding_symbols :].conj().swapaxes(1, 2).copy()

        # Noise spreads evenly over all dimensions, and a true burst gathers in a few delays of each sender.
        spread = min(layout.prefix, layout.fft_size // 4) // 2 + 1
        self._centred = np.roll(np.arange(layout.fft_size), layout.fft_size // 2 - layout.prefix // 2)
        self._cluster = (np.arange(layout.fft_size)[:, None] + np.arange(spread)) % layout.fft_size

    def acquire(self, samples: Samples, rough_start: int, partial_offset: float) -> Sync | None:
        """`rough_start` is within half a block, and `partial_offset` lacks whole subcarriers. None: no burst."""
        layout = self._layout
        size, to_window = layout.fft_size, layout.preamble_samples + layout.prefix // 2
        heard = self._sounding(samples, rough_start + to_window, partial_offset)
        preamble = samples[rough_start : rough_start + layout.preamble_samples]
        if energy(heard) / heard.size < LEAST_LEVEL * energy(preamble) / preamble.size:
            return None
        profiles = self._delay_powers(heard * self._hypotheses)[1].sum(1)
        whole, delay = divmod(int(profiles.argmax()), size)
        start = rough_start + (delay - layout.prefix // 2 + size // 2) % size - size // 2

        offset = partial_offset + float(self._whole_offsets[whole])
        spectra, by_sender = self._delay_powers(self._sounding(samples, start + to_window, offset))
        in_band = energy(spectra.take(self._slot.used_bins, axis=1))
        # Delay 0 of this profile is half a block before the strongest path.
        by_sender = by_sender.take(self._centred, axis=1)
        profile = by_sender.sum(0)
        if not by_sender[:, self._cluster].sum(2).max(1).sum() > LEAST_CLUSTER_SHARE * profile.sum():
            return None

        reach = min(layout.prefix, size // 4)
        near = np.arange(size // 2 - reach // 2 - 2, size // 2 + reach // 2 + 3)
        floor = float(np.sort(profile)[size // 2])
        delays = np.flatnonzero(profile >= min(max(ECHO_SHARE * profile.max(), ECHO_OVER_NOISE * floor), profile.max()))
        delays = delays[np.abs(delays - size // 2) <= layout.prefix]
        middle = (int(delays[0]) + int(delays[-1]) + 1) // 2 - size // 2 if len(delays) else 0

        gathered = by_sender.take(near + middle, axis=1, mode="wrap").sum(1)
        share = len(near) / size / layout.sounding_symbols
        noise = max(in_band - float(gathered.sum()), 0) / (1 - share * len(gathered))
        if not gathered.sum() - share * noise * len(gathered) > LEAST_SNR * noise:
            return None
        per_sample = 1 / (layout.sounding_symbols * size)
        powers = np.maximum(gathered - share * noise, 0).astype(float) * per_sample
        return Sync(start, start + middle + to_window, offset, powers, noise * per_sample)

    def residual_offset(self, grid: Array) -> float:
        """The offset left in a demodulated burst, in turns a sample, from the pilots of its whole length."""
        layout = self._layout
        pilots = grid[layout.sounding_symbols :, self._slot.pilot_bins].T * self._pilots
        size = scipy.fft.next_fast_len(max(2 * pilots.shape[2], 256))
        parts = scipy.fft.fft(pilots, size).reshape(-1, size).view(np.float32)
        heights = np.sqrt(np.einsum("ki,ki->i", parts, parts).reshape(size, 2).sum(1))
        # The preamble is never this wrong, so a peak further out is noise.
        heights[size // 8 : -size // 8] = 0
        return peak_place(heights) / (size * layout.symbol_samples)

    def _sounding(self, samples: Samples, first_window: int, offset: float) -> Samples:
        """Shape (symbols, N), with the carrier offset removed."""
        span = self._layout.sounding_symbols * self._layout.symbol_samples
        return shift_frequency(samples[first_window : first_window + span], -offset).take(self._times)

    def _delay_powers(self, symbols: Array) -> tuple[Array, Array]:
        """For shape (..., symbols, N): the spectra, and the energy of each (..., sender, delay)."""
        spectra = scipy.fft.fft(symbols, norm="ortho")
        separated = np.einsum("js,...sk->...jk", self._slot.covers, spectra.view(np.float32)).view(np.complex64)
        responses = scipy.fft.ifft(separated * self._matched, norm="ortho")
        return spectra, responses.real**2 + responses.imag**2
