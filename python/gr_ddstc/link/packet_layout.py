"""The size of a burst of packets, and the rates that air format 2 offers."""

import functools
from dataclasses import dataclass

from ..codes.base import Code
from ..codes.clifford import CliffordCode, clifford_code
from .burst.layout import Layout
from .fec import coded_size

CRC_BYTES = 4
# What surrounds a payload: in air format 1, in air format 2, and there for a part of a file.
FORMAT_1_OVERHEAD, PDU_OVERHEAD, FILE_OVERHEAD = 15 + CRC_BYTES, 3 + CRC_BYTES, 15 + CRC_BYTES
MAX_PAYLOAD_BYTES, MAX_BURST_PACKETS = 65535, 128
# The points a group for each value of the header's rate, and the value that means the profile's own code.
POINTS, OWN_RATE = (2, 4, 8, 16, 32, 64), 15


@dataclass(frozen=True)
class PacketLayout(Layout):
    """`packet_bytes` counts all the burst's packets, with their own headers and CRCs."""

    packet_bytes: int
    coded_bits: int
    bits_per_codeword: int
    cycles: int  # with the reference cycle

    @classmethod
    def of(cls, opening: Layout, code: Code, packet_bytes: int, error_correction: bool) -> "PacketLayout":
        """`opening` is the burst without its packets."""
        coded_bits, word_bits = (
            coded_size(packet_bytes) if error_correction else 8 * packet_bytes,
            code.bits_per_codeword,
        )
        cycles = 1 + -(-coded_bits // (opening.data_carriers * word_bits))
        symbols = opening.data_symbols + cycles * opening.cycle_symbols
        waveform = opening.fft_size, opening.prefix, opening.cycle_symbols, symbols, opening.air_format
        return cls(*waveform, packet_bytes, coded_bits, word_bits, cycles)

    @property
    def capacity_bits(self) -> int:
        return (self.cycles - 1) * self.data_carriers * self.bits_per_codeword


def capacity_bytes(opening: Layout, code: Code, cycles: int, error_correction: bool) -> int:
    """The most that fits into so many cycles, the reference among them."""
    bits = (cycles - 1) * opening.data_carriers * code.bits_per_codeword
    return (bits - coded_size(0)) // (coded_size(1) - coded_size(0)) if error_correction else bits // 8


@functools.lru_cache(64)
def code_at(code: Code, rate: int) -> Code | None:
    """The code that a header's rate means on a link with this code. None if it means none."""
    if rate == OWN_RATE:
        return code
    if rate >= len(POINTS) or not isinstance(code, CliffordCode):
        return None
    return clifford_code(code.relays, POINTS[rate], signal_set=str(code.options["signal_set"]))


def rate_of(code: Code) -> int:
    """The header's rate for a link's own code."""
    rate = POINTS.index(code.labels) if code.labels in POINTS else OWN_RATE
    return rate if code_at(code, rate) == code else OWN_RATE


def rate_with(code: Code, points: object) -> int:
    """The header's rate for a user's `points`. None is the code's own."""
    if points is None:
        return rate_of(code)
    if not isinstance(code, CliffordCode):
        raise ValueError(f"points is {points!r}, but only a Clifford code has points; leave it out")
    if points not in POINTS:
        raise ValueError(f"points is {points!r}; give one of {', '.join(map(str, POINTS))}")
    return POINTS.index(points)
