"""An open recording of any format, as a stream of samples on the link's carrier."""

import gzip
import lzma
import math
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from .. import validation
from ..arrays import Samples
from ..link.profile import RATE_TOLERANCE
from ..units import format_number
from .correction import NO_CORRECTION, Correction
from .sample_types import SampleType
from .tuning import Mixer, Survey, check_frequency

CHUNK_SAMPLES = 1 << 17
HIGHEST_CARRIER_MHZ = 6000
DAMAGED_ARCHIVE = (tarfile.TarError, zipfile.BadZipFile, gzip.BadGzipFile, EOFError, zlib.error, lzma.LZMAError)


class Stated(NamedTuple):
    value: float
    origin: str  # who says so, to follow "from"


class Segment(NamedTuple):
    """Samples that follow each other in the file."""

    header_bytes: int = 0  # to skip before them
    size: float = math.inf  # bytes
    centre: float | None = None  # Hz


@dataclass
class Recording:
    """A recording's samples, and what is known of them.

    Attributes:
        container: The kind of file, for the user.
        frequency: The link's carrier, or its offset where the recording has no centre frequency.
        correction: For the faults of the radio that made it.
        captures: SigMF's, to be handed on to a recording made from this one.
        remarks: For the user, once all is read.
    """

    paths: list[Path]
    stream: IO[bytes]
    container: str
    sample_type: SampleType
    segments: list[Segment]
    rate: Stated | None = None
    frequency: float | None = None
    correction: Correction = NO_CORRECTION
    captures: list[dict[str, Any]] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    _survey: Survey = field(default_factory=Survey)

    @property
    def sample_rate(self) -> float | None:
        """None if nobody stated it."""
        return self.rate.value if self.rate else None

    @property
    def centre(self) -> float | None:
        return next((segment.centre for segment in self.segments if segment.centre), None)

    @property
    def carrier(self) -> float | None:
        """The link's, if the recording says where it was tuned."""
        return (self.frequency or self.centre) if self.centre else None

    def chunks_at(self, link_rate: float) -> Iterator[Samples]:
        """The samples as the link's receivers need them. A recording of unknown rate is taken to be at `link_rate`."""
        chunks = self.chunks(link_rate)
        if not self.rate or not self._needs_resampling(link_rate):
            return chunks
        from .resampling import resampled  # SciPy's signal package is slow to import.

        return resampled(chunks, self.rate.value, link_rate)

    def chunks(self, link_rate: float | None = None) -> Iterator[Samples]:
        """At the recording's own rate, which `link_rate` stands in for if it is unknown. Full scale is 1."""
        rate, mixer, empty = self._checked_rate(link_rate), Mixer(), True
        for segment in self.segments:
            for samples in self._samples_of(segment):
                empty = False
                samples = samples.conj() if self.correction.swap_iq else samples
                self._survey.add(samples)
                yield mixer.shift(samples, -self._corrected_offset(segment.centre) / rate)
        if empty:
            raise ValueError(f"{self.paths[-1]} is empty: it holds no samples. Record it again")

    def describe(self, link_rate: float) -> str:
        """Which format and rate are assumed, on whose word, and what is done to the samples."""
        rate = format_number(self._checked_rate(link_rate), "S/s")
        origin = f"from {self.rate.origin}" if self.rate else "assumed from the profile"
        text = f"Reading {self.paths[0]} as {self.container}, {self.sample_type} at {rate} (rate {origin})"
        text += f", centred on {format_number(self.centre, 'Hz')}." if self.centre else "."
        if offset := self._offset(self.centre):
            text += f" The link is {format_number(abs(offset), 'Hz')} {'above' if offset > 0 else 'below'} the centre."
        if not self.centre and 0 < offset <= HIGHEST_CARRIER_MHZ:
            text += " Did you mean MHz? The recording does not say its centre, so --frequency is an offset."
        if self.correction:
            text += f" Correcting for {self.correction}."
        if self._needs_resampling(link_rate):
            text += f" Resampling to {format_number(link_rate, 'S/s')}."
        return text

    def hint(self, link_rate: float) -> str:
        """What could be wrong with the assumptions, for when all is read and nothing arrived."""
        doubts = []
        if self.container == "raw samples":
            doubts.append(f"If the samples are not {self.sample_type}, give --format.")
        if not self.rate or self.rate.origin == "its name":
            rate = format_number(self.sample_rate or link_rate, "S/s")
            doubts.append(f"If they were not recorded at {rate}, give --sample-rate.")
        meaning = "the link's carrier" if self.centre else "the link's offset from the centre, in Hz"
        if self.frequency is None:
            doubts.append(f"If the recorder was tuned off the link, give --frequency: {meaning}.")
        else:
            doubts.append(f"Is --frequency right? It is {meaning}.")
        return " ".join(doubts + self._survey.findings(self.sample_rate or link_rate, link_rate, self.centre))

    def _needs_resampling(self, link_rate: float) -> bool:
        return abs((self.sample_rate or link_rate) / link_rate - 1) > RATE_TOLERANCE

    def _checked_rate(self, link_rate: float | None) -> float:
        rate = self.sample_rate or link_rate
        if self.frequency is not None:
            if not rate:
                raise ValueError(f"{self.paths[0]} does not say its sample rate; --frequency needs --sample-rate")
            check_frequency(self.frequency, [segment.centre for segment in self.segments if segment.centre], rate)
        if self.correction and rate and abs(offset := self._corrected_offset(self.centre)) >= rate / 2:
            raise ValueError(
                f"with {self.correction}, the link is {format_number(offset, 'Hz', 4)} from the centre, and the "
                f"recording reaches {format_number(rate / 2, 'Hz')} either side; give a smaller correction"
            )
        return rate or 1

    def _offset(self, centre: float | None) -> float:
        return 0 if self.frequency is None else self.frequency - (centre or self.centre or 0)

    def _corrected_offset(self, centre: float | None) -> float:
        """Where the link lies by the recorder's own crystal, which also gave it its sample rate."""
        middle = centre or self.centre or 0
        return self.correction.tuned(middle + self._offset(centre)) - middle

    def _samples_of(self, segment: Segment) -> Iterator[Samples]:
        width, left = self.sample_type.width, segment.size
        self._read(segment.header_bytes)
        while raw := self._read(int(min(CHUNK_SAMPLES * width, left))):
            left -= len(raw)
            if len(raw) % width:
                self.remarks.append(f"{self.paths[-1]} is cut short: it ends in the middle of a sample")
            if len(raw) >= width:
                yield self.sample_type.to_samples(raw[: len(raw) // width * width])

    def _read(self, count: int) -> bytes:
        try:
            return b"" if self.stream.closed else self.stream.read(count)
        except DAMAGED_ARCHIVE as error:
            self.remarks.append(f"{self.paths[-1]} is cut short or damaged ({error})")
            self.stream.close()
            return b""


def in_step(streams: list[Iterator[Samples]]) -> Iterator[list[Samples]]:
    """As many samples from each stream at a time. One that ends early goes on with zeros."""
    if len(streams) == 1:
        yield from ([chunk] for chunk in streams[0])
        return
    nothing = np.zeros(0, np.complex64)
    rests, filled = [nothing] * len(streams), [filter(len, stream) for stream in streams]
    while True:
        rests = [rest if len(rest) else next(stream, nothing) for rest, stream in zip(rests, filled, strict=True)]
        if not (size := min(filter(None, map(len, rests)), default=0)):
            return
        yield [rest[:size] if len(rest) else np.zeros(size, np.complex64) for rest in rests]
        rests = [rest[size:] for rest in rests]


def stated_rate(name: str, value: object, origin: str) -> Stated:
    return Stated(validation.real(name, value, 1, 1e12), origin)
