"""A burst's packets to codeword indices and back: framing, whitening, error correction and interleaving."""

import functools
import math

import numpy as np

from ... import _kernels
from ...arrays import Array, Bytes, Words
from .. import fec
from ..burst.header import Header
from ..burst.layout import fixed_bytes
from ..burst.ofdm import KEPT_LENGTHS
from ..profile import Profile
from . import aggregation, framing
from .aggregation import Contents
from .framing import Packet

# The intact packets, by their places in the burst.
Found = dict[int, Packet]


class PacketCoder:
    """For all bursts in air format 1, and in air format 2 for those with one `header`, which must be a possible one.

    Attributes:
        packets: How many the burst has.
        interleaver: Where each coded bit lies among a burst's bits.
        padding_bits: A value for each of a burst's bits, which stays where no coded bit lies.
    """

    def __init__(self, profile: Profile, header: Header | None = None) -> None:
        contents = aggregation.contents_of(profile, header) if header else Contents(profile.code, profile.layout, 1)
        assert contents
        self.code, self.layout, self.packets = self.contents = contents
        self.header, self._payload_bytes, self._coded = header, profile.payload_bytes, profile.error_correction
        whitening, self.padding_bits, places = _tables(self.layout.capacity_bits, profile.air_format)
        self._whitening, bits = whitening[: self.layout.packet_bytes], self.layout.coded_bits
        self.interleaver: Array | slice = places[:bits] if self._coded else slice(bits)

    def to_words(self, *packets: Packet) -> Words:
        """The codewords of the first subcarrier, then those of the next, and so on."""
        frame = (
            aggregation.joined(self.header, packets) if self.header else framing.framed(packets[0], self._payload_bytes)
        )
        data = np.frombuffer(frame, np.uint8) ^ self._whitening
        bits = self.padding_bits.copy()
        bits[self.interleaver] = fec.encode(data) if self._coded else np.unpackbits(data)
        return _kernels.BitQueue(1, self.layout.bits_per_codeword).to_words(bits)

    def from_decisions(self, words: Words, llrs: Array) -> Found:
        """Reads `llrs` with error correction and `words` without."""
        if self._coded:
            return self.from_llrs(llrs[self.interleaver])
        return self._parse(_kernels.BitQueue(self.layout.bits_per_codeword, 8).to_bytes(words))

    def from_llrs(self, llrs: Array) -> Found:
        """Reads the log-likelihood ratios of the coded bits, in the encoder's order."""
        return self._parse(fec.decode(llrs))

    def _parse(self, whitened: Bytes) -> Found:
        data = (whitened[: len(self._whitening)] ^ self._whitening).tobytes()
        if self.header:
            return aggregation.split(self.header, data)
        return {0: packet} if (packet := framing.unframed(data)) else {}


@functools.lru_cache(KEPT_LENGTHS)
def _tables(capacity_bits: int, air_format: int) -> tuple[Bytes, Bytes, Array]:
    """The whitening, the padding and the interleaver, for as much as such a burst can hold."""
    # A stride near the golden section puts neighbours on distant subcarriers and in other cycles.
    stride = capacity_bits * 382 // 1000
    while math.gcd(stride, capacity_bits) != 1:
        stride += 1
    padding = fixed_bytes("filler", capacity_bits, air_format) & np.uint8(1)
    places = np.arange(capacity_bits) * stride % capacity_bits
    return fixed_bytes("whitening", capacity_bits // 8, air_format), padding, places
