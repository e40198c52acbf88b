"""The beacon: packets that the destination knows, so that it can count bit errors before error correction."""

import functools
from dataclasses import dataclass

import numpy as np

from ... import _kernels
from ...arrays import Words
from ..burst.layout import fixed_bytes
from ..packet_layout import MAX_PAYLOAD_BYTES
from ..profile import Profile
from .aggregation import overhead
from .coder import PacketCoder
from .decoding import Decoded
from .framing import SEQUENCE_NUMBERS, Packet

# A shorter one could be a user's packet by chance.
LEAST_BEACON_BYTES = 4


@functools.cache
def _pattern() -> bytes:
    return fixed_bytes("beacon", MAX_PAYLOAD_BYTES).tobytes()


def beacon_packet(profile: Profile, sequence: int) -> Packet:
    """A full packet whose payload is the same for every `sequence`."""
    return Packet(_pattern()[: profile.payload_bytes], sequence % SEQUENCE_NUMBERS)


def is_beacon(profile: Profile, packet: Packet) -> bool:
    """In air format 2 the source chooses the size."""
    size = len(packet.payload)
    fits = size == profile.payload_bytes or (profile.air_format == 2 and size >= LEAST_BEACON_BYTES)
    return fits and not packet.total and _pattern().startswith(packet.payload)


@dataclass(frozen=True)
class BitErrors:
    errors: int
    bits: int


class BeaconMeter:
    """Compares decisions with the bits of a beacon's burst, and needs no intact packet for that.

    In air format 1 it leaves out the few bits that depend on the sequence number. In format 2 the header tells it.
    """

    def __init__(self, profile: Profile) -> None:
        self._profile, self._wraps = profile, 0  # what the header's number lacks of the packets'
        if profile.air_format == 1:
            coder = PacketCoder(profile)
            self._words = coder.to_words(beacon_packet(profile, 0))
            # The CRC and the convolutional code are linear, so the sequence number's single bits reach all that vary.
            varying = np.zeros_like(self._words)
            for bit in range(SEQUENCE_NUMBERS.bit_length() - 1):
                varying |= coder.to_words(beacon_packet(profile, 1 << bit)) ^ self._words
            self._shared = ~varying & np.uint32((1 << profile.code.bits_per_codeword) - 1)
            self._bits = _bit_errors(self._shared, np.zeros_like(varying))

    def measure(self, decoded: Decoded) -> BitErrors | None:
        """None for a burst whose intact packets or whose size show that it is no beacon."""
        coder, header = decoded.coder, decoded.coder.header
        if not all(is_beacon(self._profile, packet) for packet in decoded.found.values()):
            return None
        if header is None:
            return BitErrors(_bit_errors(decoded.words & self._shared, self._words & self._shared), self._bits)
        for place, packet in decoded.found.items():
            self._wraps = packet.sequence - place - header.number
        first = (self._wraps + header.number) % SEQUENCE_NUMBERS
        each, rest = divmod(coder.layout.packet_bytes, coder.packets)
        size = each - overhead(Packet(b"", first))
        if rest or not 0 <= size <= MAX_PAYLOAD_BYTES or first + coder.packets > SEQUENCE_NUMBERS:
            return None
        sent = coder.to_words(*(Packet(_pattern()[:size], first + place) for place in range(coder.packets)))
        return BitErrors(_bit_errors(decoded.words, sent), coder.layout.capacity_bits)


def _bit_errors(sent: Words, decided: Words) -> int:
    _, bits = _kernels.count_errors(sent[None], decided)[:, 0]
    return int(bits)
