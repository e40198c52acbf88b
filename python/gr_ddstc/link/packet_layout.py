"""The size of a burst in air format 1, which holds one packet."""

from dataclasses import dataclass

from ..codes.base import Code
from .burst.layout import Layout, data_carriers
from .fec import coded_size

PACKET_HEADER_BYTES, CRC_BYTES = 15, 4


@dataclass(frozen=True)
class PacketLayout(Layout):
    packet_bytes: int
    coded_bits: int
    bits_per_codeword: int

    @classmethod
    def of(cls, code: Code, fft_size: int, prefix: int, payload_bytes: int, error_correction: bool) -> "PacketLayout":
        packet_bytes = PACKET_HEADER_BYTES + payload_bytes + CRC_BYTES
        coded_bits = coded_size(packet_bytes) if error_correction else 8 * packet_bytes
        length, word_bits = code.block_length, code.bits_per_codeword
        cycles = 1 + -(-coded_bits // (data_carriers(fft_size) * word_bits))
        return cls(fft_size, prefix, length, cycles * length, 1, packet_bytes, coded_bits, word_bits)

    @property
    def cycles(self) -> int:
        """With the reference cycle."""
        return self.data_symbols // self.cycle_symbols

    @property
    def capacity_bits(self) -> int:
        return (self.cycles - 1) * self.data_carriers * self.bits_per_codeword
