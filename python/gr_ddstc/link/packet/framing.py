"""Packets to codeword indices and back: header, CRC, whitening, error correction and interleaving."""

import math
import struct
import zlib
from dataclasses import dataclass

import numpy as np

from ... import _kernels
from ...arrays import Array, Bytes, Words
from .. import fec
from ..burst.layout import fixed_bytes
from ..packet_layout import CRC_BYTES
from ..profile import Profile

AIR_VERSION = 1
HEADER = struct.Struct(">BHIII")
SEQUENCE_NUMBERS = 1 << 32


@dataclass(frozen=True)
class Packet:
    """A part of a file has `total`, the file's packets, and `transfer`, its CRC-32. Otherwise both are 0."""

    payload: bytes
    sequence: int
    total: int = 0
    transfer: int = 0


class PacketCoder:
    """Packets to codewords and back.

    Attributes:
        interleaver: Where each coded bit lies among a burst's bits.
        padding_bits: A value for each of a burst's bits, which stays where no coded bit lies.
    """

    def __init__(self, profile: Profile) -> None:
        self._layout = layout = profile.layout
        self._payload_bytes = profile.payload_bytes
        self._coded = profile.error_correction
        self._whitening = fixed_bytes("whitening", layout.packet_bytes)
        self.padding_bits = fixed_bytes("filler", layout.capacity_bits) & np.uint8(1)
        if self._coded:
            # A stride near the golden section puts neighbours on distant subcarriers and in other cycles.
            stride = layout.capacity_bits * 382 // 1000
            while math.gcd(stride, layout.capacity_bits) != 1:
                stride += 1
            self.interleaver: Array | slice = np.arange(layout.coded_bits) * stride % layout.capacity_bits
        else:
            self.interleaver = slice(layout.coded_bits)

    def check_size(self, size: int) -> None:
        if size > self._payload_bytes:
            raise ValueError(
                f"a packet has {size} bytes, and the profile carries {self._payload_bytes}; "
                "split it, or raise payload_bytes"
            )

    def to_words(self, packet: Packet) -> Words:
        """The codewords of the first subcarrier, then those of the next, and so on."""
        self.check_size(len(packet.payload))
        header = HEADER.pack(AIR_VERSION, len(packet.payload), packet.sequence, packet.total, packet.transfer)
        body = header + packet.payload.ljust(self._payload_bytes, b"\0")
        data = np.frombuffer(body + zlib.crc32(body).to_bytes(CRC_BYTES, "big"), np.uint8) ^ self._whitening
        bits = self.padding_bits.copy()
        bits[self.interleaver] = fec.encode(data) if self._coded else np.unpackbits(data)
        return _kernels.BitQueue(1, self._layout.bits_per_codeword).to_words(bits)

    def from_decisions(self, words: Words, llrs: Array) -> Packet | None:
        """Reads `llrs` with error correction and `words` without. None means a damaged packet."""
        if self._coded:
            return self.from_llrs(llrs[self.interleaver])
        return self._parse(_kernels.BitQueue(self._layout.bits_per_codeword, 8).to_bytes(words))

    def from_llrs(self, llrs: Array) -> Packet | None:
        """Reads the log-likelihood ratios of the coded bits, in the encoder's order."""
        return self._parse(fec.decode(llrs))

    def _parse(self, whitened: Bytes) -> Packet | None:
        data = (whitened[: len(self._whitening)] ^ self._whitening).tobytes()
        body = data[:-CRC_BYTES]
        version, size, sequence, total, transfer = HEADER.unpack_from(body)
        intact = zlib.crc32(body) == int.from_bytes(data[-CRC_BYTES:], "big")
        if not intact or version != AIR_VERSION or size > self._payload_bytes or 0 < total <= sequence:
            return None
        return Packet(body[HEADER.size : HEADER.size + size], sequence, total, transfer)
