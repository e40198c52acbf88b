"""Stage 4, carrier: finds from the pilots of a whole burst what the preamble left of the carrier offset."""

from typing import NamedTuple

import numpy as np
import scipy.fft

from ... import _kernels
from ...arrays import Array, Samples
from .layout import PILOTS, PREAMBLE_BLOCKS
from .ofdm import BurstFormat
from .synchronisation import Timing, chance_share

# In cycles per symbol. The preamble is never this wrong, so a peak further out is noise.
MOST_RESIDUAL = 1 / 8
# The centroid takes in what is above this share of the peak, which leaves out a steady line's side lobes.
LINE_EDGE = 0.15
# A steady line holds more than this share of the pilots' signal.
STEADY_SHARE = 0.9
# Echoes across the changes of sign limit the preamble as noise of this share would.
PREAMBLE_SELF_NOISE = 0.01
# Symbols over which the phase noise is measured.
PHASE_NOISE_LAG = 8


class ResidualCfo(NamedTuple):
    """The pilots' spectral line: its middle in cycles per symbol, and the share of their energy at its peak."""

    frequency: float
    share: float


class Carrier(NamedTuple):
    """The whole offset in cycles per sample, and the factor for each data symbol that removes what is left of it."""

    offset: float
    corrections: Samples


class CarrierTracker:
    """Pilots have the shape (PILOTS, data symbols)."""

    def __init__(self, slot: BurstFormat) -> None:
        self._layout = slot.layout
        self._sent = np.ascontiguousarray(slot.pilots[:, slot.layout.training_symbols :].swapaxes(1, 2))
        senders, _, symbols = self._sent.shape
        self._size = max(1 << (3 * symbols // 2).bit_length(), 256)
        self._most = int(MOST_RESIDUAL * self._size)
        self._frequencies = np.arange(-self._most, self._most + 1) / self._size
        # Noise gives senders / symbols at each frequency. This is four deviations more.
        self._noise_edge = senders / symbols * (1 + 4 / (senders * PILOTS) ** 0.5)
        self._ones = np.ones(symbols, np.complex64)
        self.chance = min(chance_share(senders * PILOTS, symbols * PILOTS), STEADY_SHARE)

    def residual_cfo(self, pilots: Samples) -> ResidualCfo:
        """Doppler and phase noise widen the line. Its peak is then anywhere within, so this takes its centroid."""
        heights = _kernels.pilot_periodogram(pilots, self._sent, self._size, self._most)
        top = float(heights.max())
        above = np.maximum(heights - min(max(LINE_EDGE * top, self._noise_edge), 0.8 * top), 0)
        return ResidualCfo(float((above * self._frequencies).sum() / (above.sum() + 1e-30)), top)

    def follow(self, pilots: Samples, timing: Timing, erased: Array | None) -> Carrier:
        """With one sender it follows the phase too. Those of several drift apart, which is left to the decoder."""
        layout, line, snr = self._layout, self.residual_cfo(pilots), timing.snr
        residual = line.frequency * self._weight_of_pilots(snr)
        factors = _kernels.shift_frequency(self._ones, -residual)
        if len(self._sent) == 1 and line.share < STEADY_SHARE * snr / (1 + snr):
            usable = np.arange(len(factors)) if erased is None else np.flatnonzero(erased < 0.5)
            carrier_noise = timing.noise * layout.fft_size**2 / layout.used_carriers
            phases = common_phase((pilots * self._sent[0].conj() * factors)[:, usable], carrier_noise)
            if phases is not None:
                factors *= np.exp(-1j * np.interp(np.arange(len(factors)), usable, phases)).astype(np.complex64)
        return Carrier(timing.carrier_offset + residual / layout.symbol_samples, factors)

    def _weight_of_pilots(self, snr: float) -> float:
        """Against the preamble, by the variances of their estimates in radians a symbol. In long bursts it is 1."""
        layout, (senders, _, symbols) = self._layout, self._sent.shape
        noise = 1 / snr + PREAMBLE_SELF_NOISE
        products = (PREAMBLE_BLOCKS - 1) * layout.fft_size
        of_preamble = (noise + noise**2 / 2) / products * (layout.symbol_samples / layout.fft_size) ** 2
        # To each sender's pilots the others' are noise.
        of_pilots = 6 * (1 / snr + 1 - 1 / senders) / (PILOTS * symbols * (symbols**2 - 1))
        return float(of_preamble / (of_preamble + of_pilots))


def common_phase(gains: Samples, noise: float) -> Array | None:
    """The phase that the pilots' gains share, by Wiener's smoother for a random walk. None if it stands still."""
    symbols = gains.shape[1]
    if symbols < 2 * PHASE_NOISE_LAG:
        return None
    snr = float(np.mean(np.abs(gains) ** 2)) / (noise + 1e-30) - 1
    if snr < 1:
        return None
    steps = np.angle((gains[:, 1:] * gains[:, :-1].conj()).sum(0))
    phases = np.concatenate([[0], np.cumsum(steps)])
    # Noise adds an error to each phase, and through its product with itself a walk of its own.
    error_variance, false_walk = 1 / (2 * PILOTS * snr), 1 / (2 * PILOTS * snr**2)
    lagged = float(np.mean((phases[PHASE_NOISE_LAG:] - phases[:-PHASE_NOISE_LAG]) ** 2))
    walk = (lagged - 2 * error_variance) / PHASE_NOISE_LAG - false_walk
    if walk < max(false_walk, error_variance / 4):
        return None
    size = scipy.fft.next_fast_len(symbols + 2 * PHASE_NOISE_LAG)
    gain = walk / (walk + false_walk + 4 * error_variance * np.sin(np.pi * scipy.fft.rfftfreq(size)) ** 2)
    smooth = scipy.fft.irfft(scipy.fft.rfft(steps, size) * gain, size)[: symbols - 1]
    return np.concatenate([[0], np.cumsum(smooth)])
