"""The beacon: packets that the destination knows, so that it can count bit errors before error correction."""

from dataclasses import dataclass

import numpy as np

from ... import _kernels
from ...arrays import Words
from ..burst.layout import fixed_bytes
from ..profile import Profile
from .framing import SEQUENCE_NUMBERS, Packet, PacketCoder


def beacon_packet(profile: Profile, sequence: int) -> Packet:
    """A full packet whose payload is the same for every `sequence`."""
    return Packet(fixed_bytes("beacon", profile.payload_bytes).tobytes(), sequence % SEQUENCE_NUMBERS)


@dataclass(frozen=True)
class BitErrors:
    errors: int
    bits: int


class BeaconMeter:
    """Compares decisions with the bits that all of a beacon's bursts share.

    It leaves out the few bits that depend on the sequence number, so it needs no intact packet.
    """

    def __init__(self, profile: Profile) -> None:
        coder, first = PacketCoder(profile), beacon_packet(profile, 0)
        self._payload, self._words = first.payload, coder.to_words(first)
        # The CRC and the convolutional code are linear, so the sequence number's single bits reach all that vary.
        varying = np.zeros_like(self._words)
        for bit in range(SEQUENCE_NUMBERS.bit_length() - 1):
            varying |= coder.to_words(beacon_packet(profile, 1 << bit)) ^ self._words
        self._shared = ~varying & np.uint32((1 << profile.code.bits_per_codeword) - 1)
        self._bits = _bit_errors(self._shared, np.zeros_like(varying))

    def measure(self, decided: Words, packet: Packet | None) -> BitErrors | None:
        """None for a burst whose intact `packet` shows that it is no beacon."""
        if packet is not None and (packet.payload != self._payload or packet.total):
            return None
        return BitErrors(_bit_errors(decided & self._shared, self._words & self._shared), self._bits)


def _bit_errors(sent: Words, decided: Words) -> int:
    _, bits = _kernels.count_errors(sent[None], decided)[:, 0]
    return int(bits)
