"""Opens what GNU Radio's File Meta Sink writes, without GNU Radio.

Each segment of samples has a header of two serialised PMT dictionaries: the sink's own, and one of stream tags. The
headers stand before their segments, or back to back in NAME.hdr.
"""

import io
import math
import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

from .recording import Recording, Segment, stated_rate
from .sample_types import SampleType

HEADER_BYTES, MAX_HEADER_BYTES = 149, 1 << 24
# An entry is a pair (07) of a symbol (02, length, text) and a value, whose first byte gives its type. A dictionary is
# a chain of entries, each after 09, or after 07 in older releases.
ENTRY = b"\x07\x02%b%b"
OPENING = re.compile(rb"[\x07\x09]\x07\x02\x00.(strt|bytes|cplx|type|size|rx_time|rx_rate|version)", re.DOTALL)
TRUE, FALSE = 0x00, 0x01
NUMBERS = {0x03: ">i", 0x04: ">d", 0x0B: ">Q", 0x0D: ">q"}
# By gr::blocks::gr_file_types. The sink's "long" has 32 bits.
SAMPLE_TYPES = {
    **{code: SampleType("i", bits) for code, bits in enumerate((8, 16, 32, 32))},
    5: SampleType("f", 32),
    6: SampleType("f", 64),
}


class SegmentHeader(NamedTuple):
    length: int
    size: int  # of the segment; 0 until the sink has finished it
    sample_type: SampleType
    rate: float
    centre: float | None


def is_meta_sink(head: bytes) -> bool:
    return OPENING.match(head) is not None


def open_inline(path: Path, stream: IO[bytes]) -> Recording:
    end, headers, segments, remarks = stream.seek(0, io.SEEK_END), [], [], []
    position = 0
    while position < end and (header := _header_at(stream, position)):
        position += header.length
        size = header.size
        if not size and position < end and not _header_at(stream, position):
            remarks.append(f"The sink did not close {path}; its last segment was read to the end")
            size = end - position
        headers.append(header._replace(size=size))
        segments.append(Segment(header.length, size, header.centre))
        position += size
    if position != end:
        remarks.append(f"{path} is cut short or damaged after byte {min(position, end)}")
    stream.seek(0)
    return _recording([path], stream, headers, segments, remarks)


def open_detached(path: Path, stream: IO[bytes], header_path: Path) -> Recording:
    headers = list(_detached_headers(header_path))
    segments = [Segment(0, header.size, header.centre) for header in headers[:-1]]
    segments += [Segment(0, math.inf, header.centre) for header in headers[-1:]]
    return _recording([path, header_path], stream, headers, segments, [])


def _detached_headers(path: Path) -> Iterator[SegmentHeader]:
    with open(path, "rb") as file:
        position = 0
        while header := _header_at(file, position):
            yield header
            position += header.length


def _recording(
    paths: list[Path], stream: IO[bytes], headers: list[SegmentHeader], segments: list[Segment], remarks: list[str]
) -> Recording:
    if not headers:
        raise ValueError("its File Meta Sink header is cut short or damaged; copy it again")
    filled = [header for header in headers if header.size] or headers[-1:]
    first = filled[0]
    if other := next((header.rate for header in filled if header.rate != first.rate), None):
        remarks.append(f"The rate of {paths[0]} changes from {first.rate:.9g} to {other:.9g}; all was read at one rate")
    rate = stated_rate("rx_rate", first.rate, "its header") if first.rate else None
    return Recording(paths, stream, "a File Meta Sink's file", first.sample_type, segments, rate, remarks=remarks)


def _header_at(stream: IO[bytes], position: int) -> SegmentHeader | None:
    stream.seek(position)
    fixed = stream.read(HEADER_BYTES)
    if len(fixed) < HEADER_BYTES or not is_meta_sink(fixed):
        return None
    length, size, code, is_complex, item_bytes, rate = (
        _number(fixed, key) or 0 for key in (b"strt", b"bytes", b"type", b"cplx", b"size", b"rx_rate")
    )
    if not (HEADER_BYTES <= length <= MAX_HEADER_BYTES and 0 <= size < 2**62):
        return None
    sample_type = SAMPLE_TYPES.get(int(code))
    # Companion has no complex integer type, so those are recorded as vectors of two.
    if not sample_type or not (is_complex or item_bytes == sample_type.width):
        raise ValueError("it holds no complex samples; set the File Meta Sink's type to Complex, and record again")
    tags = stream.read(int(length) - HEADER_BYTES)
    return SegmentHeader(int(length), int(size), sample_type, rate, _number(tags, b"rx_freq"))


def _number(dictionary: bytes, key: bytes) -> float | None:
    """Finds the entry by its opening bytes, so that tags of any other type need no parser."""
    value = dictionary.partition(ENTRY % (struct.pack(">H", len(key)), key))[2][:9]
    if value and value[0] in (TRUE, FALSE):
        return value[0] == TRUE
    if not value or value[0] not in NUMBERS or len(value) <= struct.calcsize(NUMBERS[value[0]]):
        return None
    number = struct.unpack_from(NUMBERS[value[0]], value, 1)[0]
    return number if math.isfinite(number) else None
