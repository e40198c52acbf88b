"""A packet, and its frame in air format 1."""

import struct
import zlib
from dataclasses import dataclass

from ..packet_layout import CRC_BYTES

HEADER, FRAME_VERSION = struct.Struct(">BHIII"), 1
SEQUENCE_NUMBERS = 1 << 32


@dataclass(frozen=True)
class Packet:
    """A part of a file has `total`, the file's packets, and `transfer`, its CRC-32. Otherwise both are 0."""

    payload: bytes
    sequence: int
    total: int = 0
    transfer: int = 0


def framed(packet: Packet, payload_bytes: int) -> bytes:
    header = HEADER.pack(FRAME_VERSION, len(packet.payload), packet.sequence, packet.total, packet.transfer)
    body = header + packet.payload.ljust(payload_bytes, b"\0")
    return body + zlib.crc32(body).to_bytes(CRC_BYTES, "big")


def unframed(data: bytes) -> Packet | None:
    """None means a damaged packet."""
    body = data[:-CRC_BYTES]
    version, size, sequence, total, transfer = HEADER.unpack_from(body)
    intact = zlib.crc32(body) == int.from_bytes(data[-CRC_BYTES:], "big")
    if not intact or version != FRAME_VERSION or size > len(body) - HEADER.size or 0 < total <= sequence:
        return None
    return Packet(body[HEADER.size : HEADER.size + size], sequence, total, transfer)
