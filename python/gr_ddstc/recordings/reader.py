"""Tells a recording's format from its first bytes, its name and the user's options, and opens it."""

import contextlib
import io
from collections.abc import Iterator
from pathlib import Path
from typing import cast

from .. import files
from . import meta_sink_files, names, pipes, sigmf_files, wav_files
from .correction import NO_CORRECTION, Correction
from .recording import Recording, Segment, stated_rate
from .sample_types import CF32, SampleType, sample_type_named

HEAD_BYTES = 16
HEADER_ENDING = ".hdr"
CONTAINERS = (names.WAV, names.META, names.DATA, *names.ARCHIVES, HEADER_ENDING)
# No receiver takes a lower rate, so such a figure was meant in MS/s or kS/s.
LEAST_RATE = 1000
# A lower --frequency may be an offset from the centre.
LEAST_CARRIER = 24e6


@contextlib.contextmanager
def open_recording(
    path: Path,
    raw_format: str | None = None,
    sample_rate: float | None = None,
    frequency: float | None = None,
    correction: Correction = NO_CORRECTION,
) -> Iterator[Recording]:
    """Opens a recording of any size, to be streamed.

    Args:
        path: A file, or the base name of a SigMF recording.
        raw_format: A file ending or a SigMF datatype, for a file whose name does not tell its format.
        sample_rate: Overrules what the recording says.
        frequency: The link's carrier in Hz, or its offset where the recording does not say its centre.
        correction: For the faults of the radio that made it.

    Raises:
        ValueError: The format is unknown or the file is damaged.
    """
    if sample_rate is not None and 0 < sample_rate < LEAST_RATE:
        meant = f"{sample_rate:g}{'M' if sample_rate < 100 else 'k'}"
        raise ValueError(f"--sample-rate is {sample_rate:g} samples a second; did you mean {meant}?")
    with contextlib.ExitStack() as stack:
        recording = _open(path, raw_format, stack)
        if sample_rate is not None:
            recording.rate = stated_rate("--sample-rate", sample_rate, "--sample-rate")
        recording.frequency, recording.correction = frequency, correction
        if correction.ppm is not None and not recording.centre:
            _centre_on(recording, frequency)
        if frequency is not None:  # What is made from the shifted samples is centred on the link.
            for capture in recording.captures:
                capture |= {"core:frequency": frequency} if capture.get("core:frequency") else {}
        yield recording


def _centre_on(recording: Recording, carrier: float | None) -> None:
    if carrier and carrier >= LEAST_CARRIER:
        recording.segments = [segment._replace(centre=carrier) for segment in recording.segments]
    elif recording.correction.ppm:
        raise ValueError(
            f"--ppm is a share of the carrier, and {recording.paths[0]} does not say where it was tuned; give that as "
            "in --frequency 915M, and the link's distance from there as --frequency-offset"
        )


def _open(path: Path, given: str | None, stack: contextlib.ExitStack) -> Recording:
    ending = "" if given is None else f".{given.strip().lower().lstrip('.')}"
    given_type = sample_type_named(ending)
    if ending and not given_type and ending not in CONTAINERS:
        raise ValueError(
            f"--format is {given!r}; give complex samples (cf32, cf64, ci32, ci16, ci8 or cu8; also as fc32, sc16 or "
            "cs8, and with _be for big-endian), or wav or sigmf"
        )
    meta, data = names.sigmf_pair(path)
    named_type = sample_type_named(path.suffix) if path.exists() else None
    if meta.exists() and not (given_type or named_type):
        return sigmf_files.open_pair(path, stack)
    if not path.exists() and Path(f"{path}{names.ARCHIVE}").is_file():
        path = Path(f"{path}{names.ARCHIVE}")
    if not path.exists():
        raise ValueError(f"the recording {path} does not exist; name a SigMF, WAV or raw file")
    if path.is_dir():
        raise ValueError(f"{path} is a folder; name the recording in it")
    if path.is_file() and not given_type and (ending in names.ARCHIVES or names.is_archive(path)):
        return sigmf_files.open_archive(path, stack)
    if recording := _with_header(path, given_type, stack):
        return recording
    if sample_type := given_type or (None if ending else named_type or _customary_type(path)):
        segment = Segment(centre=names.centre_in(path))
        stream = stack.enter_context(pipes.open_raw(path, sample_type.width))
        if not given_type and not path.is_file():
            _refuse_header(path, cast(io.BufferedReader, stream).peek(HEAD_BYTES))
        return Recording([path], stream, "raw samples", sample_type, [segment], names.rate_in(path))
    if path == data or ending in (names.META, names.DATA):
        raise ValueError(f"{meta} is missing; put it beside {path}, or name the samples' format with --format")
    if ending or path.suffix.lower() == names.WAV:
        problem = f"has no {(ending or names.WAV)[1:]} header" if path.is_file() else "is a pipe, so it is read raw"
        raise ValueError(f"{path} {problem}; give its samples' type with --format, such as ci16")
    raise ValueError(
        f"the name of {path} does not tell its format; give --format ci16 for UHD's int16, --format cu8 for "
        "rtl_sdr, --format ci8 for hackrf_transfer, or --format cf32 for GNU Radio's complex float32"
    )


def _with_header(path: Path, given_type: SampleType | None, stack: contextlib.ExitStack) -> Recording | None:
    """A header outranks the name and `--format`, since reading it as samples can misalign all that follow."""
    header_path = Path(f"{path}{HEADER_ENDING}")
    if path.suffix == HEADER_ENDING:
        path, header_path = path.with_suffix(""), path
    head = _head(path)
    try:
        if wav_files.is_wav(head):
            recording = wav_files.open_wav(path, stack.enter_context(path.open("rb")))
        elif meta_sink_files.is_meta_sink(head):
            recording = meta_sink_files.open_inline(path, stack.enter_context(path.open("rb")))
        elif meta_sink_files.is_meta_sink(_head(header_path)):
            recording = meta_sink_files.open_detached(path, stack.enter_context(path.open("rb")), header_path)
        else:
            return None
    except ValueError as error:
        if given_type:
            return None
        raise ValueError(f"{path}: {error}") from None
    if given_type not in (None, recording.sample_type):
        recording.remarks.append(f"--format {given_type} was passed over: the header says {recording.sample_type}")
    return recording


def _refuse_header(pipe: Path, head: bytes) -> None:
    if wav_files.is_wav(head) or meta_sink_files.is_meta_sink(head[:HEAD_BYTES]):
        raise ValueError(f"{pipe} brings a file with a header, and a pipe is read raw; name that file instead")


def _head(path: Path) -> bytes:
    """Nothing for a pipe, which would lose the bytes."""
    if not path.is_file():
        return b""
    with open(path, "rb") as file:
        return file.read(HEAD_BYTES)


def _customary_type(path: Path) -> SampleType | None:
    return CF32 if names.GQRX.search(path.name) or path == files.STANDARD_INPUT else None
