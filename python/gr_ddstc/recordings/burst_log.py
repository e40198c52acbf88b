"""The log of a node: a CSV file with a row for each burst.

The commands write the first form in air format 1, and version 3 in air format 2. The error meter writes version 2.
A node with two channels writes version 4, in either air format. All but the first have further columns, and name their
version.
"""

import contextlib
import csv
import functools
import itertools
import math
import os
import re
import typing
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import MISSING, fields, replace
from pathlib import Path
from types import TracebackType
from typing import Any, NamedTuple, Self, TypeVar

from .. import files
from ..link.metrics.readings import Outcome, Reading, SlotName
from ..link.profile import Profile

LEADING = ("time", "host_time", "slot", "outcome", "sequence", "snr_db")
# Version 3 adds these fields of a reading, and the schedule in samples, by which lost packets are counted.
OF_PACKETS = ("packets", "delivered", "total", "points", "best_points")
OF_SCHEDULE = ("turnaround_samples", "guard_samples")
# Version 4 adds these, to the first form or to version 3.
OF_CHANNELS = ("antenna", "relay")
# The fields that have a column for each of their values.
STRENGTH, SUBCARRIER = "strength_{}_db", "subcarrier_{}_snr_db"
SPREAD = {"strengths_db": STRENGTH, "subcarrier_snr_db": SUBCARRIER}
NAMES = [field.name for field in fields(Reading) if field.name not in (*SPREAD, *OF_PACKETS, *OF_CHANNELS)]
REQUIRED = [field.name for field in fields(Reading) if field.default is MISSING and field.name in NAMES]
WHOLE = ("start", "samples", "sequence", "iterations", "bit_errors", "bits", *OF_PACKETS, *OF_SCHEDULE)
ERROR_LOG_VERSION, PACKET_LOG_VERSION, LOG_VERSION = 2, 3, 4
COUNTS = ("point", "codewords", "codeword_errors")
ERROR_LOG_NEEDS = (*COUNTS, "bits", "bit_errors", "noise_db")
SLOTS, OUTCOMES = typing.get_args(SlotName), typing.get_args(Outcome)
MOST_ROW_BYTES = 4096
BLOCK_CHARACTERS = 1 << 21
T = TypeVar("T")


class _LacksColumn(ValueError):
    def __init__(self, path: files.PathLike, name: str) -> None:
        super().__init__(f"{path} has no column {name!r}; give a file that a node logged, with all its columns")


class Measured(NamedTuple):
    """A row of version 2. Rows with one `point` are from one run of the meter."""

    reading: Reading
    point: int
    codewords: int
    codeword_errors: int
    host_time: float = 0.0


def _columns(senders: int, more: tuple[str, ...] = ()) -> list[str]:
    return [*LEADING, *more, *_numbered(STRENGTH, senders), *(name for name in NAMES if name not in LEADING)]


def _numbered(pattern: str, count: int) -> list[str]:
    return [pattern.format(index) for index in range(count)]


def numbered_among(pattern: str, names: Iterable[str]) -> list[str]:
    """In the order of their numbers, however a spreadsheet has moved the columns."""
    matches = re.compile(pattern.format(r"\d+")).fullmatch
    return _numbered(pattern, sum(bool(matches(name)) for name in names))


class BurstLog:
    """Each row is one unbuffered write, so the file is whole however the process ends.

    A log with `more` columns adds to a file that exists. A `profile` in air format 2 makes it version 3, and two
    `channels` make it version 4.
    """

    def __init__(
        self,
        path: Path,
        senders: int,
        sample_rate: float,
        more: tuple[str, ...] = (),
        profile: Profile | None = None,
        channels: int = 1,
    ) -> None:
        self._path, self._sample_rate, self._columns = path, sample_rate, _columns(senders, more)
        self._constants: dict[str, int] = {}
        if profile and profile.air_format == 2:
            self._constants = dict(zip(OF_SCHEDULE, profile.schedule, strict=True), log_version=PACKET_LOG_VERSION)
            subcarriers = _numbered(SUBCARRIER, profile.opening.data_carriers)
            self._columns = [*_columns(senders, OF_PACKETS), *self._constants, *subcarriers]
        if channels > 1:
            self._columns += [] if self._constants else ["log_version"]
            self._columns[len(LEADING) : len(LEADING)] = OF_CHANNELS
            self._constants["log_version"] = LOG_VERSION
        self._file = files.open_as_it_is(path, "ab" if more or files.is_stream(path) else "wb", buffering=0)
        self._size = os.fstat(self._file.fileno()).st_size
        if not (more and self._size):
            with contextlib.suppress(BrokenPipeError):  # The first burst finds that too, where a node can go on.
                self._write_row(self._columns)

    def write(self, reading: Reading, host_time: float | None = None, more: Mapping[str, int] = {}) -> None:
        """`host_time` is in seconds since 1970. A reading with no time of its own gets that of its place."""
        if reading.time is None:
            reading = replace(reading, time=reading.start / self._sample_rate)
        cells = {**vars(reading), **self._constants, **more, "host_time": host_time}
        for name, pattern in SPREAD.items():
            cells |= {pattern.format(index): value for index, value in enumerate(cells[name] or ())}
        self._write_row([_text_of(name, cells.get(name)) for name in self._columns])

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        self.close()

    def _write_row(self, cells: list[str]) -> None:
        row = rest = f"{','.join(cells)}\n".encode()
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            if self._path.is_file():  # A full disk takes part of a row.
                self._file.truncate(self._size)
            error.filename = str(self._path)
            raise
        self._size += len(row)


class ErrorLog:
    """The error meter's log. It opens its file with the first row, and numbers its points after those in it."""

    MORE = (*COUNTS, "log_version")

    def __init__(self, path: Path, senders: int) -> None:
        files.check_outputs([path])
        self._path, self._senders = path, senders
        self._log: BurstLog | None = None
        self._point, self._is_new_point = self._last_point(), True

    def start_point(self) -> None:
        """Any thread may call it."""
        self._is_new_point = True

    def write(self, reading: Reading, host_time: float, codewords: int, codeword_errors: int) -> None:
        if self._log is None:
            self._point = max(self._point, self._last_point())
            self._log = BurstLog(self._path, self._senders, math.nan, self.MORE)
        if self._is_new_point:
            self._point, self._is_new_point = self._point + 1, False
        more = dict(zip(self.MORE, (self._point, codewords, codeword_errors, ERROR_LOG_VERSION), strict=True))
        self._log.write(reading, host_time, more)

    def close(self) -> None:
        log, self._log = self._log, None
        if log:
            log.close()

    def _last_point(self) -> int:
        """Refuses a file that these rows would spoil."""
        if not self._path.is_file() or not self._path.stat().st_size:
            return 0
        columns, last = _columns(self._senders, self.MORE), 0
        with open(self._path, "rb") as file:
            line = file.readline(MOST_ROW_BYTES)
            fits = line.rstrip() == ",".join(columns).encode()
            while fits and (row := file.readline(MOST_ROW_BYTES)):
                line, point = row, b"".join(row.split(b",")[columns.index("point") :][:1])
                last = max(last, int(point) if point.isdigit() else 0)
        if not (fits and line.endswith(b"\n")):
            raise ValueError(
                f"{self._path} exists, and is not a log as this meter writes it for {self._senders} relays; "
                "choose another name"
            )
        return last


def _is_heading(line: str) -> bool:
    return "outcome" in line.lower() and "snr_db" in line.lower()


def _heading_of(path: files.PathLike) -> str:
    """A spreadsheet may have put lines above it. Empty if the file is no log."""
    with open(path, "rb") as file:
        lines = file.read(MOST_ROW_BYTES).replace(b"\0", b"").decode("latin-1").splitlines()
    return next(filter(_is_heading, lines), "").lower()


def is_log(path: files.PathLike) -> bool:
    return bool(_heading_of(path))


def is_error_log(path: files.PathLike) -> bool:
    return "codeword_errors" in _heading_of(path)


def tells_packets(names: list[str]) -> bool:
    """Whether the heading is of air format 2. Any sign will do, or a log that lacks a column would count bursts."""
    is_versioned = "log_version" in names and "codewords" not in names and not tells_channels(names)
    return is_versioned or "best_points" in names or SUBCARRIER.format(0) in names


def tells_channels(names: list[str]) -> bool:
    """Whether the heading is of version 4. An earlier log may have a column of the user's with such a name."""
    return "log_version" in names and set(OF_CHANNELS) <= set(names)


class LogBlock(NamedTuple):
    """Some of a log's lines, with the number of lines above them and what the heading says."""

    path: files.PathLike
    names: list[str]
    delimiter: str
    above: int
    text: str

    def readings(self) -> list[Reading]:
        return list(self._rows(self._reader()))

    def measured(self) -> list[Measured]:
        reading_of = self._reader()
        return list(self._rows(lambda row: _measured_of(row, reading_of(row))))

    def schedules(self) -> list[list[int]]:
        """Of each row of version 3."""
        return list(self._rows(lambda row: [_parsed(name, row[name], _count) for name in OF_SCHEDULE]))

    def _reader(self) -> Callable[[dict[str, Any]], Reading]:
        subcarriers = numbered_among(SUBCARRIER, self.names) if tells_packets(self.names) else None
        return functools.partial(
            _reading_of, numbered_among(STRENGTH, self.names), subcarriers, tells_channels(self.names)
        )

    def _rows(self, parse: Callable[[dict[str, Any]], T]) -> Iterator[T]:
        rows = csv.DictReader(self.text.split("\n"), self.names, delimiter=self.delimiter)
        try:
            for row in rows:
                if (version := (row.get("log_version") or "").strip()).isdigit() and int(version) > LOG_VERSION:
                    break
                if version == str(LOG_VERSION) and not tells_channels(self.names):
                    missing = next(name for name in OF_CHANNELS if name not in self.names)
                    raise _LacksColumn(self.path, missing)
                if any(str(cell or "").strip() for cell in row.values()):
                    yield parse(row)
            else:
                return
        except _LacksColumn:
            raise
        except (ValueError, csv.Error) as error:
            line = self.above + rows.reader.line_num
            raise ValueError(f"{self.path}, line {line}: {error}; mend or remove that line") from None
        raise ValueError(
            f"{self.path} is a log of version {version}, and this release reads {LOG_VERSION}; upgrade gr-ddstc"
        )


def read_log(path: files.PathLike) -> list[Reading]:
    return [reading for block in blocks_of(path) for reading in block.readings()]


def read_error_log(path: files.PathLike) -> list[Measured]:
    return [row for block in blocks_of(path, ERROR_LOG_NEEDS) for row in block.measured()]


def blocks_of(path: files.PathLike, more: tuple[str, ...] = ()) -> Iterator[LogBlock]:
    """Also reads a log that a spreadsheet has saved, with semicolons or tabs and decimal commas."""
    texts = files.text_blocks(path, BLOCK_CHARACTERS)
    lines = next(texts, "").split("\n")
    above = next((number for number, line in enumerate(lines) if _is_heading(line)), 0)
    if any(sum(map(str.isdigit, line)) > len(NAMES) for line in lines[:above]):
        raise ValueError(f"{path} has bursts above its heading; move the heading to the first line")
    delimiter = max(",;\t", key=lines[above].count)
    names = [name.strip().lower() for name in next(csv.reader([lines[above]], delimiter=delimiter), [])]
    if tells_packets(names):
        more = (*more, *OF_PACKETS, *OF_SCHEDULE, *numbered_among(SUBCARRIER, names))
    if missing := [name for name in ["time", *REQUIRED, *more, *numbered_among(STRENGTH, names)] if name not in names]:
        raise _LacksColumn(path, missing[0])
    above += 1
    for text in itertools.chain(["\n".join(lines[above:])], texts):
        yield LogBlock(path, names, delimiter, above, text)
        above += text.count("\n")


def _text_of(name: str, value: object) -> str:
    if isinstance(value, float):
        decimals = 6 if name.endswith("time") else 4 if name.endswith("share") else 2
        return f"{value:.{decimals}f}"
    return "" if value is None else str(int(value) if isinstance(value, bool) else value)


def _reading_of(senders: list[str], subcarriers: list[str] | None, has_channels: bool, row: dict[str, Any]) -> Reading:
    """The lists are of columns. Only air format 2 has `subcarriers`."""
    if None in row or None in row.values():
        raise ValueError("it has not as many cells as the first line")
    cells = {name: text.strip() for name, text in row.items() if text.strip()}
    if empty := [name for name in ["time", *REQUIRED] if name not in cells]:
        raise ValueError(f"{empty[0]} is empty")
    names = [*NAMES, *OF_PACKETS * (subcarriers is not None), *OF_CHANNELS * has_channels]
    values = {name: _parsed(name, cells[name], _PARSERS.get(name, _real)) for name in names if name in cells}
    snrs = _spread(cells, subcarriers or []) or None
    reading = Reading(strengths_db=_spread(cells, senders), subcarrier_snr_db=snrs, **values)
    if subcarriers is not None:
        if reading.packets is None:
            raise ValueError("packets is empty")
        if reading.outcome == "delivered" and not 0 < (reading.delivered or 0) <= reading.packets:
            raise ValueError(f"delivered is {cells.get('delivered', 'empty')} of {reading.packets}")
    return reading


def _spread(cells: dict[str, str], names: list[str]) -> tuple[float, ...]:
    values = [_parsed(name, cells[name], _real) if name in cells else math.nan for name in names]
    while values and math.isnan(values[-1]):  # Any other empty cell keeps the values after it in their places.
        values.pop()
    return tuple(values)


def _measured_of(row: dict[str, Any], reading: Reading) -> Measured:
    host_time = _parsed("host_time", (row.get("host_time") or "").strip() or "0", _real)
    point, codewords, wrong = (_parsed(name, row[name], _whole) for name in COUNTS)
    measured = Measured(reading, point, codewords, wrong, host_time)
    if reading.noise_db is None:
        raise ValueError("noise_db is empty")
    pairs = {
        "codeword_errors": (measured.codeword_errors, measured.codewords),
        "bit_errors": (reading.bit_errors, reading.bits),
    }
    for name, (errors, total) in pairs.items():
        if errors is None or not total or not 0 <= errors <= total:
            raise ValueError(f"{name} is {errors} of {total}")
    return measured


def _whole(text: str) -> int:
    return int(_real(text))


def _count(text: str) -> int:
    if (value := _whole(text)) < 0:
        raise ValueError(text)
    return value


def _parsed(name: str, text: str, parse: Callable[[str], Any]) -> Any:
    try:
        return parse(text)
    except (ValueError, LookupError):
        raise ValueError(f"{name} is {text!r}") from None


def _real(text: str) -> float:
    if not math.isfinite(value := float(text.replace(",", "."))):
        raise ValueError(text)
    return value


def _one_of(words: tuple[str, ...]) -> Callable[[str], str]:
    return lambda text: words[words.index(text.lower())]


_PARSERS: dict[str, Callable[[str], Any]] = {
    "slot": _one_of(SLOTS),
    "outcome": _one_of(OUTCOMES),
    "clipped": lambda text: {"0": False, "1": True, "false": False, "true": True}[text.lower().removesuffix(".0")],
    **dict.fromkeys(WHOLE, _whole),
    **dict.fromkeys((*OF_PACKETS, *OF_CHANNELS), _count),
}
