"""The header of air format 2, as fields and as bytes. docs/air-format.md defines it."""

import enum
import zlib
from dataclasses import dataclass

from .layout import data_carriers

# The width of each field in bits, in the order in which they are sent.
FIELD_BITS = {"kind": 2, "rate": 4, "link_id": 8, "symbols": 14, "size": 20, "number": 24}
FIELD_BYTES, CRC_BYTES = sum(FIELD_BITS.values()) // 8, 3
HEADER_BYTES = FIELD_BYTES + CRC_BYTES
BURST_NUMBERS = 1 << FIELD_BITS["number"]
# With this many cells after the reference cycle, the header outlasts any data. docs/air-format.md has the figures.
LEAST_CELLS = 576
# A pulse spoils the codewords on both sides of a cycle, so one codeword alone would not survive it.
LEAST_CODEWORDS = 2


class BurstKind(enum.IntEnum):
    STREAM = 0
    PACKETS = 1


@dataclass(frozen=True)
class Header:
    """What a burst says of itself.

    Attributes:
        kind: A `BurstKind`. Other values are reserved.
        symbols: The OFDM symbols that follow the header.
        size: How much they carry: a stream's samples, or the packets' count and the bytes that stay empty.
        number: Counts a stream's bursts, or is the first packet's number; modulo `BURST_NUMBERS`.
        rate: For packets, an index into the table of rates.
        link_id: Tells apart links that share a frequency.
    """

    kind: int
    symbols: int
    size: int
    number: int
    rate: int = 0
    link_id: int = 0

    def to_bytes(self) -> bytes:
        packed = 0
        for name, bits in FIELD_BITS.items():
            if not 0 <= (value := getattr(self, name)) < 1 << bits:
                raise ValueError(f"the header's {name} is {value}; it holds 0 to {(1 << bits) - 1}")
            packed = packed << bits | value
        body = packed.to_bytes(FIELD_BYTES, "big")
        return body + _check(body)

    @classmethod
    def from_bytes(cls, data: bytes) -> "Header | None":
        """None if the CRC fails."""
        body = data[:FIELD_BYTES]
        if data[FIELD_BYTES:] != _check(body):
            return None
        packed, fields = int.from_bytes(body, "big"), {}
        for name, bits in reversed(FIELD_BITS.items()):
            packed, fields[name] = divmod(packed, 1 << bits)
        return cls(**fields)


def header_symbols(fft_size: int, relays: int) -> int:
    """Its reference cycle and its codewords, under the Clifford code for so many relays."""
    cycle = max(1 << (relays - 1).bit_length(), 2)
    return (1 + max(-(-LEAST_CELLS // (data_carriers(fft_size) * cycle)), LEAST_CODEWORDS)) * cycle


def _check(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(4, "big")[-CRC_BYTES:]
