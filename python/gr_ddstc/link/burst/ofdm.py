"""The waveform: what each sender's burst holds, and the transforms between subcarriers and samples."""

import functools
from dataclasses import replace

import numpy as np
from scipy.linalg import hadamard

from ... import _kernels
from ...arrays import Samples
from .layout import PAD_SAMPLES, PILOTS, Layout, fixed_phases

# The signs of the preamble's blocks, for the source and for the relays in each air format. The products of neighbours
# add up to zero in each, so a steady tone looks like none, and a format's two have orthogonal products. Those of
# format 2 never fit one of format 1 best at an earlier start, where the preamble would pass for training symbols.
SIGNS = {
    1: ((1, -1, 1, -1, -1, -1, -1, 1, 1), (1, -1, -1, 1, 1, -1, 1, 1, 1)),
    2: ((1, 1, -1, 1, 1, -1, -1, -1, 1), (1, 1, -1, -1, -1, -1, 1, -1, 1)),
}
# The Rudin-Shapiro sequence, whose spectrum is flat. Without it, the equal training symbols of one format would pass
# the other format's confirmation.
TRAINING_SIGNS = (1, 1, 1, -1, 1, 1, -1, 1, 1, 1, 1, -1, -1, -1, 1, -1)
# What depends on a burst's length is kept for this many lengths.
KEPT_LENGTHS = 8


class BurstFormat:
    """The known parts of the bursts in one slot: that of the source (`relays` is None) or of the relays.

    Attributes:
        grid_bins: The bins of the data subcarriers, and then of the pilots.
        grid_frequencies: The same in cycles per sample, from -1/2 to 1/2.
        signs: Of the preamble's blocks.
        other_signs: A row for the other slot, and for each slot of an earlier air format.
        training: Shape (senders, used carriers); fills the preamble and the training symbols.
        cover_codes: Shape (senders, training symbols); orthogonal signs that tell the senders apart.
        pilots: Shape (senders, symbols, PILOTS).
    """

    def __init__(self, layout: Layout, relays: int | None) -> None:
        self.layout, self._relays = layout, relays
        half = layout.used_carriers // 2
        carriers = np.concatenate([np.arange(-half, 0), np.arange(1, half + 1)])
        is_pilot = np.isin(np.abs(carriers), np.array([7, 21]) * layout.fft_size // 64)
        self.used_bins = carriers % layout.fft_size
        self.data_bins, self.pilot_bins = self.used_bins[~is_pilot], self.used_bins[is_pilot]
        self.grid_bins = np.concatenate([self.data_bins, self.pilot_bins]).astype(np.uint32)
        self.grid_frequencies = np.fft.fftfreq(layout.fft_size, 1)[self.grid_bins]

        names = ["source"] if relays is None else [f"relay{index}" for index in range(relays)]
        phases = functools.partial(fixed_phases, air_format=layout.air_format)
        own = SIGNS[layout.air_format][relays is not None]
        known = [signs for air_format in range(1, layout.air_format + 1) for signs in SIGNS[air_format]]
        self.signs = np.array(own, np.float32)
        self.other_signs = np.array([signs for signs in known if signs != own], np.float32)
        self.training = np.array([phases(f"training/{name}", len(carriers)) for name in names])
        self.cover_codes = hadamard(layout.training_symbols, np.float32)[: len(names)]
        if layout.air_format == 2:
            self.cover_codes *= np.array(TRAINING_SIGNS[: layout.training_symbols], np.float32)
        pilots = [phases(f"pilots/{name}", layout.symbols * PILOTS) for name in names]
        self.pilots = np.reshape(pilots, (len(names), layout.symbols, PILOTS))

    def lengthened(self, symbols: int) -> "BurstFormat":
        """The same slot for bursts with so many more data symbols."""
        return shared_format(replace(self.layout, data_symbols=self.layout.data_symbols + symbols), self._relays)

    def apply_offsets(self, grid: Samples, carrier_offset: float, clock_offset: float) -> None:
        """Puts these offsets on a grid of the shape (data carriers + PILOTS, data symbols), in place."""
        _kernels.shift_rows(grid, self.layout.symbol_samples * (carrier_offset + clock_offset * self.grid_frequencies))


shared_format = functools.lru_cache(KEPT_LENGTHS)(BurstFormat)


class Modulator:
    """Builds one sender's bursts."""

    def __init__(self, slot: BurstFormat, sender: int) -> None:
        self._layout = layout = slot.layout
        self._slot = slot
        self._pilots = slot.pilots[sender, layout.training_symbols :].T.copy()
        self._opening = np.zeros(PAD_SAMPLES + layout.opening_samples, np.complex64)
        preamble, symbols = np.split(self._opening[PAD_SAMPLES:], [layout.preamble_samples])
        training = np.outer(slot.training[sender], slot.cover_codes[sender])
        _kernels.modulate(training, layout.fft_size, layout.prefix, slot.used_bins, symbols)
        preamble[:] = np.outer(slot.signs, symbols[layout.prefix : layout.symbol_samples]).ravel()

    def burst(self, cells: Samples, level: float, carrier_offset: float = 0.0, clock_offset: float = 0.0) -> Samples:
        """`cells` has mean power 1, and holds each data subcarrier's samples in turn. `level` is the RMS."""
        layout = self._layout
        grid = np.empty((layout.used_carriers, layout.data_symbols), np.complex64)
        grid[:-PILOTS], grid[-PILOTS:] = cells.reshape(layout.data_carriers, -1), self._pilots
        if clock_offset:
            self._slot.apply_offsets(grid, 0, clock_offset)
        burst, first = np.empty(layout.padded_samples, np.complex64), len(self._opening)
        burst[:first], burst[-PAD_SAMPLES:] = self._opening, 0
        _kernels.modulate(grid, layout.fft_size, layout.prefix, self._slot.grid_bins, burst[first:-PAD_SAMPLES])
        return _kernels.shift_frequency(burst, carrier_offset, level / layout.used_carriers**0.5)


class Demodulator:
    """Stage 5, demodulate."""

    def __init__(self, slot: BurstFormat) -> None:
        self._layout, self._bins = slot.layout, slot.grid_bins

    def grid(self, samples: Samples, first_window: int, carrier_offset: float) -> Samples:
        """Shape (data carriers + PILOTS, data symbols). The first window is the first training symbol's.

        The offset is in cycles per sample. Samples beyond the end count as zeros.
        """
        layout = self._layout
        missing = first_window + layout.symbols * layout.symbol_samples - layout.prefix - len(samples)
        if missing > 0:
            samples = np.pad(samples, (0, missing))
        first = first_window + layout.training_symbols * layout.symbol_samples
        symbols = layout.data_symbols
        return _kernels.demodulate(samples, first, carrier_offset, layout.fft_size, layout.prefix, symbols, self._bins)
