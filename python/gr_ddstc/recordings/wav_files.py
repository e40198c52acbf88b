"""Opens an IQ WAV file, RIFF or RF64: I in the left channel and Q in the right.

`wave` and `scipy.io.wavfile` trust the sizes in the header, which a killed recorder leaves at zero and a long
recording overflows, and neither gives the `auxi` chunk.
"""

import io
import re
import struct
from pathlib import Path
from typing import IO

from .names import centre_in
from .recording import Recording, Segment, stated_rate
from .sample_types import SampleType

CHUNK_HEADER = struct.Struct("<4sI")
FORMAT = struct.Struct("<HHIIHH")  # encoding, channels, rate, bytes a second, bytes a sample, bits
PCM, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
SAMPLE_TYPES = {
    (PCM, 8): SampleType("u", 8),
    **{(PCM, bits): SampleType("i", bits) for bits in (16, 24, 32)},
    **{(FLOAT, bits): SampleType("f", bits) for bits in (32, 64)},
}
MAX_CHUNKS, MAX_CHUNK_BYTES = 1000, 1 << 16
# After the samples. Where more is left, eight samples that look like a chunk's header are the likelier cause.
MAX_TRAILER_BYTES = 1 << 24
# In `auxi`, the centre frequency follows two Windows SYSTEMTIMEs.
AUXI_CENTRE = slice(32, 36)


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def open_wav(path: Path, stream: IO[bytes]) -> Recording:
    end = stream.seek(0, io.SEEK_END)
    chunks: dict[bytes, bytes] = {}
    remarks, samples, position = [], None, 12
    while len(chunks) < MAX_CHUNKS and (header := _chunk_at(stream, position)):
        name, size = header
        position += CHUNK_HEADER.size
        if name == b"data":
            if size == 0xFFFFFFFF and b"ds64" in chunks:
                size = int.from_bytes(chunks[b"ds64"][8:16], "little")
            # The size has 32 bits, and some recorders let it wrap.
            sizes = range(size, end - position + 1, 2**32)
            if (
                whole := next((each for each in sizes if _ends_a_chunk(stream, position + each, end)), None)
            ) is not None:
                size = whole
            else:
                remarks.append(
                    f"{path} holds {end - position} bytes of samples and its header says {size}; "
                    + ("it is cut short" if position + size > end and size < 0x7FFF0000 else "all were read")
                )
                size = end - position
            samples = range(position, position + size)
        else:
            chunks[name] = stream.read(min(size, MAX_CHUNK_BYTES))
        position += size + size % 2
    if samples is None or len(chunks.get(b"fmt ", b"")) < FORMAT.size:
        raise ValueError("its WAV header is cut short or damaged; copy it again, or name its samples with --format")
    stream.seek(samples.start)
    segment = Segment(size=len(samples), centre=_centre(path, chunks.get(b"auxi", b"")))
    rate = stated_rate("the sample rate", FORMAT.unpack_from(chunks[b"fmt "])[2], "its header")
    return Recording([path], stream, "IQ WAV", _sample_type(chunks[b"fmt "]), [segment], rate, remarks=remarks)


def _chunk_at(stream: IO[bytes], position: int) -> tuple[bytes, int] | None:
    stream.seek(position)
    header = stream.read(CHUNK_HEADER.size)
    return CHUNK_HEADER.unpack(header) if re.fullmatch(rb"(?s)[\w ]{4}.{4}", header) else None


def _ends_a_chunk(stream: IO[bytes], position: int, end: int) -> bool:
    """Whether the file ends here, or another chunk begins."""
    if position >= end - 1:
        return position <= end
    following = _chunk_at(stream, position + position % 2)
    return following is not None and position + following[1] < end < position + MAX_TRAILER_BYTES


def _sample_type(description: bytes) -> SampleType:
    encoding, channels, _, _, _, bits = FORMAT.unpack_from(description)
    if encoding == EXTENSIBLE:
        encoding = int.from_bytes(description[24:26], "little")
    if channels != 2:
        raise ValueError(f"IQ takes two channels, and it has {channels}; record the baseband, not the audio")
    if not (sample_type := SAMPLE_TYPES.get((encoding, -(-bits // 8) * 8))):
        raise ValueError(f"its WAV encoding is {encoding} with {bits} bits; record plain integers or floats")
    return sample_type


def _centre(path: Path, auxi: bytes) -> float | None:
    named = centre_in(path)
    text = auxi.replace(b"\0", b"")
    if b"<?xml" in text[:16]:  # SDR Console's, in UTF-16
        found = re.search(rb'RadioCenterFreq="(\d{1,12})', text)
        return int(found[1]) if found else named
    stored = int.from_bytes(auxi[AUXI_CENTRE], "little")
    # The field has 32 bits, and wraps above 4.29 GHz.
    return named if not stored or (named and named % 2**32 == stored) else stored
