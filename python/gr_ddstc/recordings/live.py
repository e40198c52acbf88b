"""Writes a SigMF pair while a radio runs. The pair is valid at every moment, so it survives a kill."""

import bisect
import dataclasses
import json
import math
import os
import threading
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from .. import files
from ..arrays import Samples
from ..link.metrics.readings import Reading
from .names import sigmf_pair
from .writer import files_of, sigmf_metadata

CLOSING = b"\n]}\n"
# SigMF wants annotations in the order of their samples, and a reading can overtake a few others.
REORDERED = 64


class Annotation(NamedTuple):
    start: int
    text: bytes


def live_files_of(path: Path) -> list[Path]:
    """The files that `LiveRecording` would make."""
    if files_of(path) == [path] and not path.is_dir():
        raise ValueError(f"{path} cannot hold a live recording's annotations; name it {path.stem}.sigmf-meta")
    return files_of(path)


class LiveRecording:
    """A recording that grows, with an annotation for each burst.

    Attributes:
        data_path: The samples' file, for a caller that appends to it by other means than `write`.
    """

    def __init__(
        self,
        path: Path,
        sample_rate: float,
        description: str,
        frequency: float | None = None,
        hardware: str | None = None,
        air_format: int = 1,
    ) -> None:
        live_files_of(path)
        meta_path, self.data_path = sigmf_pair(path)
        capture = {"core:sample_start": 0, "core:datetime": datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")}
        capture |= {} if frequency is None else {"core:frequency": frequency}
        document = json.loads(sigmf_metadata(sample_rate, description, [capture], air_format).dumps())
        document["global"] |= {} if hardware is None else {"core:hw": hardware}
        head = json.dumps({"global": document["global"], "captures": document["captures"]}, indent=2)
        opening = head.removesuffix("\n}").encode() + b',\n"annotations": ['
        self._data = open(self.data_path, "wb", buffering=0)  # noqa: SIM115
        with files.replacing(meta_path) as file:
            file.write(opening + CLOSING)
        self._meta = open(meta_path, "r+b", buffering=0)  # noqa: SIM115
        self._first, self._end = len(opening), len(opening)
        self._recent: list[Annotation] = []
        self._lock = threading.Lock()

    def write(self, samples: Samples) -> None:
        raw = samples.astype("<c8").data.cast("B")
        try:
            while raw:
                raw = raw[self._data.write(raw) :]
        except OSError as error:
            error.filename = str(self.data_path)
            raise

    def annotate(self, reading: Reading) -> None:
        """Adds a burst, whose `start` counts the recorded samples. Any thread may call it."""
        entry = Annotation(max(0, reading.start), b",\n" + _annotation_of(reading))
        with self._lock:
            if self._meta.closed:
                return
            place = bisect.bisect_right(self._recent, entry.start, key=lambda other: other.start)
            later = b"".join(other.text for other in self._recent[place:])
            at = self._end - len(later)
            try:
                self._end_with(entry.text + later, at)
            except OSError:  # A full disk still takes what was there before.
                self._end_with(later, at)
                self._meta.truncate(self._end + len(CLOSING))
                raise
            self._recent.insert(place, entry)
            del self._recent[:-REORDERED]

    def close(self) -> None:
        with self._lock:
            self._meta.close()
        self._data.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _end_with(self, entries: bytes, at: int) -> None:
        """One system call replaces the old ending, so that no signal finds the JSON open."""
        text = (entries.replace(b",", b" ", 1) if at == self._first else entries) + CLOSING
        if os.pwrite(self._meta.fileno(), text, at) < len(text):
            raise OSError(f"{self._meta.name} cannot grow; is the disk full?")
        self._end = at + len(entries)


def _annotation_of(reading: Reading) -> bytes:
    fields = {name: _finite(value) for name, value in dataclasses.asdict(reading).items() if value is not None}
    start, count = fields.pop("start"), fields.pop("samples")
    number = "" if reading.sequence is None else f" {reading.sequence}"
    core = {
        "core:sample_start": max(0, start),
        "core:sample_count": count + min(0, start),
        "core:label": f"{reading.slot}: {reading.outcome}{number}",
    }
    entry = core | {f"ddstc:{name}": value for name, value in fields.items()}
    return json.dumps(entry, default=lambda scalar: scalar.item()).encode()


def _finite(value: Any) -> Any:
    """JSON has no infinity."""
    if isinstance(value, tuple):
        return [_finite(part) for part in value]
    if isinstance(value, float | np.floating):
        return round(float(value), 9) if math.isfinite(value) else None
    return value
