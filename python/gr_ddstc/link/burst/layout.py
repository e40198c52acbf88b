"""The sizes of a burst and its parts, and the fixed pseudo-random sequences that fill them."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Array, Bytes

PAD_SAMPLES = 32  # zeros at each end, while a radio's filters and switches settle
PREAMBLE_BLOCKS = 9
PILOTS = 4
LATEST_AIR_FORMAT = 2
MAX_BURST_SAMPLES = 1 << 20


@dataclass(frozen=True)
class Layout:
    """A burst is a preamble, training symbols, and `data_symbols` OFDM symbols in cycles of `cycle_symbols`.

    In air format 2 the first of the data symbols hold the header.
    """

    fft_size: int
    prefix: int
    cycle_symbols: int
    data_symbols: int
    air_format: int

    @cached_property
    def used_carriers(self) -> int:
        return self.data_carriers + PILOTS

    @cached_property
    def data_carriers(self) -> int:
        return data_carriers(self.fft_size)

    @cached_property
    def training_symbols(self) -> int:
        return max(4, 1 << (self.cycle_symbols - 1).bit_length())

    @cached_property
    def symbols(self) -> int:
        return self.training_symbols + self.data_symbols

    @cached_property
    def symbol_samples(self) -> int:
        return self.fft_size + self.prefix

    @cached_property
    def cycle_samples(self) -> int:
        return self.cycle_symbols * self.symbol_samples

    @cached_property
    def preamble_samples(self) -> int:
        return PREAMBLE_BLOCKS * self.fft_size

    @cached_property
    def opening_samples(self) -> int:
        """The preamble and the training symbols."""
        return self.preamble_samples + self.training_symbols * self.symbol_samples

    @cached_property
    def samples(self) -> int:
        return self.preamble_samples + self.symbols * self.symbol_samples

    @cached_property
    def padded_samples(self) -> int:
        return self.samples + 2 * PAD_SAMPLES


def data_carriers(fft_size: int) -> int:
    return fft_size * 13 // 16 - PILOTS


def fixed_bytes(name: str, count: int, air_format: int = 1) -> Bytes:
    """SHAKE128 gives any other implementation the same sequence from its name."""
    return np.frombuffer(hashlib.shake_128(f"ddstc/{air_format}/{name}".encode()).digest(count), np.uint8)


def fixed_phases(name: str, count: int, air_format: int = 1) -> Array:
    return np.array([1, 1j, -1, -1j], np.complex64)[fixed_bytes(name, count, air_format) % 4]
