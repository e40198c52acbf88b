"""The waveform: what each sender's burst holds, and the transforms between subcarriers and samples."""

import numpy as np
import scipy.fft

from .._kernels import shift_frequency
from ..arrays import Array, Samples
from ..codes.signal_sets import walsh
from .layout import PAD_SAMPLES, PILOTS, Layout, fixed_phases

# The signs of the preamble's blocks. The products of neighbours add up to zero in each, so a steady tone
# does not look like either, and the two slots' products are orthogonal.
SOURCE_SIGNS = np.array([1, -1, 1, -1, -1, -1, -1, 1, 1], np.float32)
RELAY_SIGNS = np.array([1, -1, -1, 1, 1, -1, 1, 1, 1], np.float32)


class Slot:
    """The known parts of the bursts in one slot: that of the source (`relays` is None) or of the relays.

    Attributes:
        signs: Of the preamble's blocks.
        training: Shape (senders, used carriers); fills the preamble and the sounding symbols.
        covers: Shape (senders, sounding symbols); orthogonal signs that tell the senders apart.
        pilots: Shape (senders, symbols, PILOTS).
    """

    def __init__(self, layout: Layout, relays: int | None) -> None:
        self.layout = layout
        half = layout.used_carriers // 2
        carriers = np.concatenate([np.arange(-half, 0), np.arange(1, half + 1)])
        is_pilot = np.isin(np.abs(carriers), np.array([7, 21]) * layout.fft_size // 64)
        self.used_bins = carriers % layout.fft_size
        self.data_bins, self.pilot_bins = self.used_bins[~is_pilot], self.used_bins[is_pilot]

        names = ["source"] if relays is None else [f"relay{index}" for index in range(relays)]
        self.signs = SOURCE_SIGNS if relays is None else RELAY_SIGNS
        self.training = np.array([fixed_phases(f"training/{name}", len(carriers)) for name in names])
        self.covers = walsh(np.eye(layout.sounding_symbols))[: len(names)].astype(np.float32)
        pilots = [fixed_phases(f"pilots/{name}", layout.symbols * PILOTS) for name in names]
        self.pilots = np.reshape(pilots, (len(names), layout.symbols, PILOTS))


class Modulator:
    """Builds one sender's bursts."""

    def __init__(self, slot: Slot, sender: int) -> None:
        self._slot, layout = slot, slot.layout
        self._grid = np.zeros((layout.symbols, layout.fft_size), np.complex64)
        self._grid[:, slot.pilot_bins] = slot.pilots[sender]
        self._grid[: layout.sounding_symbols, slot.used_bins] = np.outer(slot.covers[sender], slot.training[sender])
        self._preamble = np.outer(slot.signs, scipy.fft.ifft(self._grid[0], norm="forward")).ravel()

    def burst(self, streams: Samples, level: float, carrier_offset: float = 0.0) -> Samples:
        """`streams` has mean power 1, and holds each data subcarrier's samples in turn. `level` is the RMS."""
        layout = self._slot.layout
        self._grid[layout.sounding_symbols :, self._slot.data_bins] = streams.reshape(layout.data_carriers, -1).T
        burst = np.zeros(layout.padded_samples, np.complex64)
        burst[PAD_SAMPLES : PAD_SAMPLES + layout.preamble_samples] = self._preamble
        symbols = burst[PAD_SAMPLES + layout.preamble_samples : -PAD_SAMPLES].reshape(layout.symbols, -1)
        symbols[:, layout.prefix :] = scipy.fft.ifft(self._grid, norm="forward")
        symbols[:, : layout.prefix] = symbols[:, -layout.prefix :]
        return shift_frequency(burst, carrier_offset, level / layout.used_carriers**0.5)


def demodulate(layout: Layout, samples: Samples, first_window: int, carrier_offset: float) -> Array:
    """Shape (symbols, fft_size), for FFT windows from `first_window` on. The offset is in turns a sample."""
    first = first_window - layout.prefix
    span = layout.symbols * layout.symbol_samples
    corrected = shift_frequency(samples[first : first + span], -carrier_offset)
    return np.asarray(scipy.fft.fft(corrected.reshape(layout.symbols, -1)[:, layout.prefix :]))


def data_streams(slot: Slot, grid: Array, residual_offset: float) -> Samples:
    """Shape (data carriers, cycles * T). It removes a further offset too small to blur the subcarriers."""
    layout = slot.layout
    data = grid[layout.sounding_symbols :].T[slot.data_bins]
    data *= shift_frequency(np.ones(data.shape[1], np.complex64), -residual_offset * layout.symbol_samples)
    return data
