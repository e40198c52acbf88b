"""Opens a SigMF recording: a pair of files, or a tar or zip archive of one pair."""

import contextlib
import errno
import json
import tarfile
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

from .. import files, validation
from ..link.burst.layout import LATEST_AIR_FORMAT
from .names import AIR_VERSION_KEY, DATA, META, sigmf_pair
from .recording import DAMAGED_ARCHIVE, Recording, Segment, stated_rate
from .sample_types import sample_type_named

# About four hours of a live recording's annotations.
MAX_METADATA_BYTES = 512 << 20
READ_KEYS = (
    *("datatype", "sample_rate", "num_channels", "trailing_bytes", "offset", "extensions"),
    *("frequency", "sample_start", "header_bytes"),
)


class Metadata(NamedTuple):
    fields: dict[str, Any]
    captures: list[dict[str, Any]]


class Member(NamedTuple):
    name: str
    size: int
    open: Callable[[], Any]


def open_pair(path: Path, stack: contextlib.ExitStack) -> Recording:
    meta, data = sigmf_pair(path)
    with open(meta, "rb") as file:
        metadata = _parse(meta, file)
    data = meta.parent / Path(str(metadata.fields.get("core:dataset") or data)).name
    if not data.exists():
        raise ValueError(f"{data} is missing, and {meta} holds no samples; put the two side by side")
    return _described([meta, data], "SigMF", stack.enter_context(data.open("rb")), data.stat().st_size, metadata)


def open_archive(path: Path, stack: contextlib.ExitStack) -> Recording:
    try:
        # macOS adds a ._NAME beside each file.
        members = [member for member in _members(path, stack) if not Path(member.name).name.startswith("._")]
        metas, datas = ([member for member in members if member.name.lower().endswith(end)] for end in (META, DATA))
        if (len(metas), len(datas)) != (1, 1):
            raise ValueError(
                f"{path} holds {len(metas)} {META} and {len(datas)} {DATA} files, not one of each; unpack it, and "
                "name one recording"
            )
        metadata, stream = _parse(path, metas[0].open()), stack.enter_context(datas[0].open())
    except (*DAMAGED_ARCHIVE, OSError) as error:
        # A zip's damaged directory makes zipfile seek to before the start, which is EINVAL.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        raise ValueError(f"{path} is empty, cut short, damaged or no SigMF archive; copy it again") from None
    except RuntimeError as error:  # zipfile's word for a password, or for a compression that it lacks
        raise ValueError(f"{path} cannot be unpacked here ({error}); unpack it, and name the recording") from None
    return _described([path], "a SigMF archive", stream, datas[0].size, metadata)


def _members(path: Path, stack: contextlib.ExitStack) -> list[Member]:
    with open(path, "rb") as file:
        is_zip = file.read(2) == b"PK" and zipfile.is_zipfile(file)
    if is_zip:
        zipped = stack.enter_context(zipfile.ZipFile(path))
        return [Member(entry.filename, entry.file_size, partial(zipped.open, entry)) for entry in zipped.infolist()]
    tar = stack.enter_context(tarfile.open(path))  # noqa: SIM115
    return [Member(entry.name, entry.size, partial(tar.extractfile, entry)) for entry in tar if entry.isfile()]


def _parse(path: Path, file: IO[bytes]) -> Metadata:
    text = files.text_of(file, path, MAX_METADATA_BYTES)
    try:
        document = json.loads(text, object_pairs_hook=_table)
        if not isinstance(document, dict) or not isinstance(document.get("global"), dict):
            raise ValueError("it has no 'global' table")
        captures = document.get("captures") or []
        if not isinstance(captures, list) or not all(isinstance(capture, dict) for capture in captures):
            raise ValueError("its 'captures' are not a list of tables")
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not SigMF metadata: {error}. Mend the JSON, or save it again") from None
    return Metadata(document["global"], captures)


def _table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A key that matters is never passed over for its case, its spaces or a missing `core:`."""
    table: dict[str, Any] = {}
    for typed, value in pairs:
        key = typed.strip().lower()
        key = f"core:{key}" if key in READ_KEYS else key
        if key.removeprefix("core:") in READ_KEYS and key in table and table[key] != value:
            raise ValueError(f"it gives {key} twice, as {table[key]!r} and {value!r}")
        if value is not None:
            table[key] = value
    return table


def _described(paths: list[Path], container: str, stream: IO[bytes], size: int, metadata: Metadata) -> Recording:
    fields = metadata.fields
    try:
        if (version := validation.whole(AIR_VERSION_KEY, fields.get(AIR_VERSION_KEY, 1), 1, 1000)) > LATEST_AIR_FORMAT:
            raise ValueError(f"its air format is version {version}; upgrade gr-ddstc")
        if (channels := validation.whole("num_channels", fields.get("core:num_channels", 1), 1, 2**32)) != 1:
            raise ValueError(f"it has {channels} channels; give a recording of one")
        if not (sample_type := sample_type_named(str(datatype := fields.get("core:datatype")))):
            raise ValueError(
                f"core:datatype is {'missing' if datatype is None else repr(datatype)}; give complex samples, such as "
                "cf32_le, ci16_be, ci8 or cu8"
            )
        _refuse_required_extensions(fields.get("core:extensions", []))
        rate = fields.get("core:sample_rate")
        size -= validation.whole("trailing_bytes", fields.get("core:trailing_bytes", 0), 0, size)
        captures = sorted(map(_checked, metadata.captures), key=lambda capture: capture["core:sample_start"])
        _count_from_file_start(captures, validation.whole("offset", fields.get("core:offset", 0), 0, 2**63))
        return Recording(
            paths,
            stream,
            container,
            sample_type,
            _segments(captures, sample_type.width, size),
            None if rate is None else stated_rate("sample_rate", rate, "its metadata"),
            captures=captures,
        )
    except ValueError as error:
        raise ValueError(f"{paths[0]}: {error}") from None


def _refuse_required_extensions(extensions: Any) -> None:
    """Such an extension may change what the samples mean. Before SigMF 1.0 they were a table, which requires none."""
    for extension in extensions if isinstance(extensions, list) else ():
        is_required = isinstance(extension, dict) and str(extension.get("optional")).lower() in ("false", "0")
        if is_required and (name := extension.get("name")) != "ddstc":
            raise ValueError(
                f"it requires the SigMF extension {name!r}, which ddstc does not know; if its samples are plain, set "
                "that extension's 'optional' to true"
            )


def _count_from_file_start(captures: list[dict[str, Any]], offset: int) -> None:
    """SigMF numbers the file's first sample `offset`. A capture before that shows a writer that counted from 0."""
    if captures and captures[0]["core:sample_start"] >= offset:
        for capture in captures:
            capture["core:sample_start"] -= offset


def _checked(capture: dict[str, Any]) -> dict[str, Any]:
    capture["core:sample_start"] = validation.whole("sample_start", capture.get("core:sample_start", 0), 0, 2**63)
    capture["core:header_bytes"] = validation.whole("header_bytes", capture.get("core:header_bytes", 0), 0, 2**24)
    validation.real("frequency", capture.get("core:frequency", 0), -1e12, 1e12)
    return capture


def _segments(captures: list[dict[str, Any]], width: int, size: int) -> list[Segment]:
    """Captures follow each other without a gap, and samples before the first are read too."""
    starts = [capture["core:sample_start"] for capture in captures]
    segments = []
    for capture, start, end in zip([{}, *captures], [0, *starts], [*starts, 2**64], strict=True):
        header_bytes = capture.get("core:header_bytes", 0)
        length = max(0, min((end - start) * width, size - header_bytes))
        segments.append(Segment(header_bytes, length, capture.get("core:frequency")))
        size -= header_bytes + length
    return segments
