"""Several packets in one burst of air format 2, each with its own CRC. docs/air-format.md defines the bytes."""

import struct
import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...codes.base import Code
from ..burst.header import BURST_NUMBERS, BurstKind, Header
from ..burst.layout import MAX_BURST_SAMPLES
from ..packet_layout import (
    CRC_BYTES,
    FILE_OVERHEAD,
    MAX_BURST_PACKETS,
    PDU_OVERHEAD,
    PacketLayout,
    capacity_bytes,
    code_at,
)
from ..profile import Profile
from .framing import Packet

# A payload's length and the packet's place in the burst; then, if the place has the flag, its numbers.
DELIMITER, NUMBERS, NUMBERED = struct.Struct(">HB"), struct.Struct(">III"), MAX_BURST_PACKETS
# The header's size holds the count of packets above this many bits, and in them the bytes that stay empty.
SPARE_BITS = 13


class Contents(NamedTuple):
    """What a burst carries."""

    code: Code
    layout: PacketLayout
    packets: int


def overhead(first: Packet) -> int:
    """Of each packet in the burst that begins with this one. The header alone can number a PDU."""
    return FILE_OVERHEAD if first.total or first.transfer or first.sequence >= BURST_NUMBERS else PDU_OVERHEAD


def size_of(packets: Sequence[Packet]) -> int:
    """The bytes that they take in one burst."""
    return sum(len(packet.payload) for packet in packets) + len(packets) * overhead(packets[0])


def follows(packet: Packet, before: Packet) -> bool:
    """Whether the two may share a burst."""
    return (packet.sequence, packet.total, packet.transfer) == (before.sequence + 1, before.total, before.transfer)


def header_for(profile: Profile, rate: int, packets: Sequence[Packet]) -> Header:
    code = code_at(profile.code, rate)
    assert code
    size = size_of(packets)
    cycles = profile.layout_of(size, code).cycles
    spare = capacity_bytes(profile.opening, code, cycles, profile.error_correction) - size
    counts, number = len(packets) - 1 << SPARE_BITS | spare, packets[0].sequence % BURST_NUMBERS
    return Header(BurstKind.PACKETS, cycles * code.block_length, counts, number, rate, profile.link_id)


def contents_of(profile: Profile, header: Header) -> Contents | None:
    """None unless a source could have sent this header. It takes no time or memory that depends on the header."""
    code, (more, spare) = code_at(profile.code, header.rate), divmod(header.size, 1 << SPARE_BITS)
    if code is None:
        return None
    size = capacity_bytes(profile.opening, code, header.symbols // code.block_length, profile.error_correction) - spare
    layout = profile.layout_of(size, code)
    fits = size >= (more + 1) * PDU_OVERHEAD and layout.padded_samples <= MAX_BURST_SAMPLES
    return Contents(code, layout, more + 1) if fits and layout.cycles * code.block_length == header.symbols else None


def joined(header: Header, packets: Sequence[Packet]) -> bytes:
    seed, flag = _seed(header), NUMBERED * (overhead(packets[0]) == FILE_OVERHEAD)
    pieces = []
    for place, packet in enumerate(packets):
        numbers = NUMBERS.pack(packet.sequence, packet.total, packet.transfer) if flag else b""
        body = DELIMITER.pack(len(packet.payload), flag | place) + numbers + packet.payload
        pieces += [body, zlib.crc32(body, seed).to_bytes(CRC_BYTES, "big")]
    return b"".join(pieces)


def split(header: Header, data: bytes) -> dict[int, Packet]:
    """The intact packets, by their places in the burst."""
    seed, count = _seed(header), (header.size >> SPARE_BITS) + 1
    found: dict[int, Packet] = {}
    starts: list[int] | None = None
    at = 0
    while at + PDU_OVERHEAD <= len(data):
        size, marked = DELIMITER.unpack_from(data, at)
        place, end = marked % NUMBERED, at + size + (FILE_OVERHEAD if marked & NUMBERED else PDU_OVERHEAD)
        body, check = data[at : end - CRC_BYTES], data[end - CRC_BYTES : end]
        if place < count and zlib.crc32(body, seed).to_bytes(CRC_BYTES, "big") == check:
            numbers = NUMBERS.unpack_from(body, DELIMITER.size) if marked & NUMBERED else (header.number + place, 0, 0)
            sequence, total, _ = numbers
            if (sequence - place) % BURST_NUMBERS == header.number and place <= sequence < (total or sequence + 1):
                found[place] = Packet(body[len(body) - size :], *numbers)
            at = end
            continue
        if starts is None:
            starts = _likely_starts(data, count)[::-1] if count > 1 else []
        while starts and starts[-1] <= at:
            starts.pop()
        stated_end = end if place < count else len(data)
        at = min(starts[-1] if starts else len(data), stated_end)
    return found


def _likely_starts(data: bytes, count: int) -> list[int]:
    """Where a packet may start behind a damaged one: its length leads to the next place, or to the end."""
    octets = np.frombuffer(data, np.uint8).astype(np.int32)
    starts = np.flatnonzero(octets[2:] % NUMBERED < count)
    marked = octets[starts + 2]
    ends = starts + 256 * octets[starts] + octets[starts + 1] + np.where(marked & NUMBERED, FILE_OVERHEAD, PDU_OVERHEAD)
    leads_on = (ends + PDU_OVERHEAD <= len(data)) & (octets.take(ends + 2, mode="clip") == marked + 1)
    return starts[np.where(marked % NUMBERED == count - 1, ends == len(data), leads_on)].tolist()


def _seed(header: Header) -> int:
    """Each CRC also covers the header, so a packet passes in no other burst, nor inside another's payload."""
    return zlib.crc32(header.to_bytes())
