"""Writes a stream of samples as a raw .cf32 file, a SigMF pair or a SigMF archive."""

import hashlib
import io
import tarfile
import tempfile
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO, Any

from .. import files
from ..arrays import Samples
from ..version import __version__
from .names import AIR_VERSION_KEY, ARCHIVE, WAV, is_archive, sigmf_library, sigmf_pair
from .sample_types import CF32, sample_type_named

KEPT_CAPTURE_KEYS = ("core:sample_start", "core:frequency", "core:datetime", "core:global_index")


def files_of(path: Path) -> list[Path]:
    """The files that `write_recording` would make."""
    ending = path.suffix.lower()
    if path.is_dir() or ending == ARCHIVE or _is_raw(path):
        return [path]
    if sample_type_named(ending) or ending == WAV or is_archive(path):
        raise ValueError(f"{path} names a format that is only read; write .cf32, .sigmf-meta or .sigmf")
    return list(sigmf_pair(path))


def _is_raw(path: Path) -> bool:
    return sample_type_named(path.suffix) == CF32 or files.is_bare_stream(path)


def write_recording(
    path: Path,
    chunks: Iterable[Samples],
    sample_rate: float,
    description: str,
    captures: Sequence[dict[str, Any]] = (),
    air_format: int = 1,
) -> None:
    """Nothing takes its final name unless all the samples were written."""
    targets = files_of(path)
    if _is_raw(path):
        with files.replacing(path) as file:
            if file.isatty():
                raise ValueError(f"{path} is a terminal; pipe the samples to a program, or name a file")
            for chunk in chunks:
                file.write(chunk.astype("<c8").data)
                file.flush()  # A pipe's reader may be waiting for these.
        return
    described = sigmf_metadata(sample_rate, description, captures, air_format)
    if len(targets) == 2:
        with files.replacing(targets[0]) as meta, files.replacing(targets[1]) as data:
            meta.write(_write_samples(data, chunks, described))
            meta.flush()
        return
    with files.replacing(path) as file, tempfile.TemporaryFile(dir=path.parent) as samples:
        text = io.BytesIO(_write_samples(samples, chunks, described))
        with tarfile.open(fileobj=file, mode="w", format=tarfile.PAX_FORMAT) as archive:
            for name, content in zip(sigmf_pair(Path(path.stem, path.stem)), (text, samples), strict=True):
                member = tarfile.TarInfo(str(name))
                member.size, member.mtime = content.seek(0, io.SEEK_END), int(time.time())
                content.seek(0)
                archive.addfile(member, content)


def sigmf_metadata(sample_rate: float, description: str, captures: Sequence[dict[str, Any]], air_format: int) -> Any:
    """A validated `sigmf.SigMFFile`."""
    described = sigmf_library().SigMFFile(
        global_info={
            "core:datatype": "cf32_le",
            "core:sample_rate": sample_rate,
            "core:description": description,
            "core:recorder": f"gr-ddstc {__version__}",
            "core:extensions": [{"name": "ddstc", "version": f"{air_format}.0.0", "optional": True}],
            AIR_VERSION_KEY: air_format,
        }
    )
    for capture in captures or [{"core:sample_start": 0}]:
        kept = {key: capture[key] for key in KEPT_CAPTURE_KEYS if key in capture}
        described.add_capture(kept.pop("core:sample_start"), kept)
    try:
        described.validate()
    except Exception as error:  # The validator's own types belong to its schema library.
        reason = str(error).splitlines()[0]
        raise ValueError(f"the input's captures are not valid SigMF ({reason}); mend them, or write .cf32") from None
    return described


def _write_samples(file: IO[bytes], chunks: Iterable[Samples], described: Any) -> bytes:
    """Returns the finished metadata."""
    digest = hashlib.sha512()
    for chunk in chunks:
        raw = chunk.astype("<c8").data
        digest.update(raw)
        file.write(raw)
    described.set_global_field("core:sha512", digest.hexdigest())
    return f"{described.dumps()}\n".encode()
