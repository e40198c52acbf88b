"""A log as arrays of records, a piece at a time, for logs that are too long for a Python object in each row."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import files
from ..arrays import Array
from ..link.metrics.losses import LossCounter
from ..link.metrics.readings import Reading
from ..link.schedule import Schedule
from . import burst_log
from .burst_log import COUNTS, NAMES, OF_CHANNELS, OF_PACKETS, OF_SCHEDULE, OUTCOMES, SLOTS, SPREAD, LogBlock

# A record has the index of each of these words, and NaN for an empty number.
WORDS = {"slot": SLOTS, "outcome": OUTCOMES}
NUMBERS = ("time", "start", "samples", "sequence", "snr_db", "level_db", "noise_db", "bit_errors", "bits")
OF_THE_METER = ("host_time", *COUNTS)
OF_VERSION_3 = (*OF_PACKETS, *OF_SCHEDULE)


def tables_of(path: files.PathLike, is_error_log: bool = False) -> Iterator[Array]:
    """None is empty. An error meter's log has its counts in the place of `strengths_db`.

    Only a log of air format 2 has that format's fields, and only one of version 4 has `antenna` and `relay`.
    """
    for block in burst_log.blocks_of(path, burst_log.ERROR_LOG_NEEDS if is_error_log else ()):
        names = [] if is_error_log else block.names
        spread = {field: burst_log.numbered_among(pattern, names) for field, pattern in SPREAD.items()}
        numbers = NUMBERS + OF_THE_METER * is_error_log + OF_VERSION_3 * burst_log.tells_packets(block.names)
        numbers += ("iterations",) * (not is_error_log) + OF_CHANNELS * burst_log.tells_channels(block.names)
        columns = _as_written(block, is_error_log) or _row_by_row(block, is_error_log, spread)
        kind = [*((name, "i1") for name in WORDS), *((name, "f8") for name in numbers)]
        table = np.empty(len(columns["time"]), [*kind, *((field, "f8", (len(spread[field]),)) for field in spread)])
        for name in (*WORDS, *numbers):
            table[name] = columns.get(name, math.nan)
        for field in spread:
            for index, name in enumerate(spread[field]):
                table[field][:, index] = columns[name]
        if len(table):
            yield table


def has_outcome(rows: Array, *outcomes: str) -> Array:
    return np.asarray(np.array([each in outcomes for each in OUTCOMES])[rows["outcome"]])


def is_from_source(rows: Array) -> Array:
    return np.asarray(rows["slot"] == SLOTS.index("source"))


def channel_of(rows: Array, name: str) -> Array:
    """Each row's "antenna" or "relay", or NaN."""
    return np.asarray(rows[name]) if name in (rows.dtype.names or ()) else np.full(len(rows), math.nan)


def has_packets(rows: Array | np.void) -> bool:
    """Whether they are of air format 2."""
    return "packets" in (rows.dtype.names or ())


def schedule_of(rows: Array) -> Schedule | None:
    return Schedule(*(int(rows[name][0]) for name in OF_SCHEDULE)) if has_packets(rows) else None


def packets_in(rows: Array) -> Array:
    """Of each burst. 0 if its header could not be read."""
    return np.asarray(rows["packets"]) if has_packets(rows) else np.ones(len(rows))


def failures_in(rows: Array) -> Array:
    """The packets of each burst that failed their CRC."""
    damaged = (
        np.where(has_outcome(rows, "delivered"), rows["packets"] - rows["delivered"], 0) if has_packets(rows) else 0
    )
    return np.where(has_outcome(rows, "crc_failure"), packets_in(rows), damaged)


def count_losses(losses: LossCounter, rows: Array) -> None:
    """Adds the rows to the count. Each run of packets that arrived in order goes in at once."""
    rows = rows[has_outcome(rows, "delivered", "crc_failure")]
    numbers = np.where(has_outcome(rows, "delivered"), rows["sequence"], math.nan)
    packets = packets_in(rows)
    follows = np.diff(numbers) == packets[:-1]
    if has_packets(rows):  # In a file, a pause between any two bursts may hide a whole round.
        is_plain = np.isnan(rows["total"]) & (failures_in(rows) == 0)
        follows &= is_plain[1:] & is_plain[:-1]
    seconds = np.diff(rows["time"])
    rates = np.divide(np.diff(rows["start"]), seconds, out=np.zeros(len(seconds)), where=seconds > 0)
    edges = [0, *(1 + np.flatnonzero(~follows)).tolist(), len(rows)]
    for first, end in itertools.pairwise(edges):
        for at in range(first, end):
            losses.add(_reading_of(rows[at]))
            if at < end - 1:
                count, rate = int(packets[at + 1 : end].sum()), rates[at : end - 1].max()
                if losses.add_run(_reading_of(rows[end - 1]), count, rate):
                    break


def _reading_of(row: np.void) -> Reading:
    """With what the count of losses looks at."""
    slot, outcome, time, start, samples, sequence, snr_db, level_db, *_ = row.item()
    place = int(start), int(samples), SLOTS[slot], OUTCOMES[outcome]
    counts = {"sequence": sequence} | {name: row[name] for name in OF_PACKETS * has_packets(row)}
    known: dict[str, Any] = {name: int(value) for name, value in counts.items() if not math.isnan(value)}
    return Reading(*place, level_db, False, snr_db, 0.0, (), time=time, **known)


def _as_written(block: LogBlock, is_error_log: bool) -> dict[str, Array] | None:
    """NumPy reads lines quickly if they are just as a node writes them. None leaves them to the tolerant reader."""
    text, names = block.text, block.names
    # The only such word that a node's rows can hold is the one that stands for an empty cell below.
    if block.delimiter != "," or not text.strip() or "nan" in text or "N" in text or "A" in text:
        return None
    lines = f"{text}\n".replace(",,", ",nan,").replace(",,", ",nan,").replace(",\n", ",nan\n").split("\n")
    try:
        kind = [(name, "S12" if name in WORDS else "f8") for name in names]
        table = np.loadtxt(lines, kind, comments=None, delimiter=",", ndmin=1)
        columns = {name: table[name] for name in names}
    except ValueError:
        return None
    if any(np.isinf(values).any() for name, values in columns.items() if name not in WORDS):
        return None
    for name, words in WORDS.items():
        columns[name] = np.select([table[name] == word.encode() for word in words], range(len(words)), math.nan)
    columns |= {name: np.trunc(columns[name]) for name in (*burst_log.WHOLE, *COUNTS) if name in columns}
    needed = ["time", *burst_log.REQUIRED, *("host_time", *burst_log.ERROR_LOG_NEEDS) * is_error_log]
    if any(name not in columns or np.isnan(columns[name]).any() for name in needed):
        return None
    has_channels = burst_log.tells_channels(names)
    newest = burst_log.LOG_VERSION if has_channels else burst_log.PACKET_LOG_VERSION
    faults = [~np.isin(columns["clipped"], (0, 1)), columns.get("log_version", np.zeros(1)) > newest]
    faults += [(columns[name] < 0) | (columns[name] % 1 > 0) for name in OF_CHANNELS * has_channels]
    for errors, total in [("codeword_errors", "codewords"), ("bit_errors", "bits")] * is_error_log:
        faults += [columns[errors] < 0, columns[errors] > columns[total], columns[total] == 0]
    if burst_log.tells_packets(names):
        is_delivery, delivered = columns["outcome"] == OUTCOMES.index("delivered"), columns["delivered"]
        faults += [columns[name] < 0 for name in OF_VERSION_3]
        faults += [np.isnan(columns[name]) for name in ("packets", *OF_SCHEDULE)]
        faults += [is_delivery & ~((delivered > 0) & (delivered <= columns["packets"]))]
    return None if any(fault.any() for fault in faults) else columns


def _row_by_row(block: LogBlock, is_error_log: bool, spread: dict[str, list[str]]) -> dict[str, Array]:
    measured = block.measured() if is_error_log else []
    readings = [row.reading for row in measured] if is_error_log else block.readings()
    columns = {name: [getattr(each, name) for each in readings] for name in (*NAMES, *OF_PACKETS, *OF_CHANNELS)}
    columns |= {name: list(map(words.index, columns[name])) for name, words in WORDS.items()}
    columns |= {name: [getattr(row, name) for row in measured] for name in OF_THE_METER}
    if burst_log.tells_packets(block.names):
        schedules = block.schedules()
        columns |= {name: [each[index] for each in schedules] for index, name in enumerate(OF_SCHEDULE)}
    for field, names in spread.items():
        rows = [getattr(each, field) or () for each in readings]
        for index, name in enumerate(names):
            columns[name] = [row[index] if index < len(row) else None for row in rows]
    return {name: np.array(values, float) for name, values in columns.items()}
