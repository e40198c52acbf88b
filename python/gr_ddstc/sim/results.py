"""The results of a simulation, and their JSON and CSV files."""

import csv
import io
import json
import math
import re
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

from .. import files, validation
from ..version import __version__
from .statistics import Counts, interval

FORMAT_VERSION = 1
MAX_COUNT = 2**126


@dataclass(frozen=True)
class Point:
    """The errors at one power. `*_low` and `*_high` bound 95% intervals; with no error, only `*_high` tells."""

    power_db: float
    blocks: int
    codewords: int
    codeword_errors: int
    cer: float
    cer_low: float
    cer_high: float
    bit_errors: int
    ber: float
    ber_low: float
    ber_high: float
    codeword_errors_squared: int
    bit_errors_squared: int

    @classmethod
    def _of(cls, power_db: float, counts: Counts, words_per_block: int, bits_per_word: int) -> "Point":
        words = counts.blocks * words_per_block
        cer = interval(counts.codeword_errors, counts.codeword_errors_squared, counts.blocks, words_per_block)
        ber = interval(counts.bit_errors, counts.bit_errors_squared, counts.blocks, words_per_block * bits_per_word)
        return cls(
            power_db=power_db,
            codewords=words,
            cer=counts.codeword_errors / words,
            cer_low=cer[0],
            cer_high=cer[1],
            ber=counts.bit_errors / (words * bits_per_word),
            ber_low=ber[0],
            ber_high=ber[1],
            **asdict(counts),
        )

    def _counts(self) -> Counts:
        return Counts(**{field.name: getattr(self, field.name) for field in fields(Counts)})


@dataclass(frozen=True)
class Result:
    """A curve, with all that is needed to repeat it. `complete` is False for a run that was stopped."""

    label: str
    configuration: dict[str, Any]
    seed: int
    results: list[Point]
    complete: bool = True
    version: str = __version__

    def power_at(self, cer: float) -> float | None:
        """The power in dB at which the curve first falls to `cer`, or None if it does not cross it."""
        points = sorted((point for point in self.results if point.cer > 0), key=lambda point: point.power_db)
        for above, below in zip(points, points[1:], strict=False):
            if above.cer > cer >= below.cer:
                share = math.log(above.cer / cer) / math.log(above.cer / below.cer)
                return above.power_db + share * (below.power_db - above.power_db)
        return None

    def to_json(self) -> str:
        document = {"format_version": FORMAT_VERSION} | asdict(self)
        # JSON has no infinity, which a Rician factor may be.
        document["configuration"] = {k: "inf" if v == math.inf else v for k, v in self.configuration.items()}
        return json.dumps(document, indent=1, allow_nan=False) + "\n"

    def to_csv(self) -> str:
        """One row for each power. Every row repeats the configuration, as JSON."""
        shared = json.loads(self.to_json())
        rows = shared.pop("results")
        shared["configuration"] = json.dumps(shared["configuration"])
        text = io.StringIO()
        writer = csv.DictWriter(text, [field.name for field in fields(Point)] + list(shared), lineterminator="\n")
        writer.writeheader()
        writer.writerows(row | shared for row in rows)
        return text.getvalue()

    def save(self, path: files.PathLike) -> None:
        """Writes CSV if the name ends in .csv, and JSON otherwise."""
        files.write_text(path, self.to_csv() if Path(path).suffix.lower() == ".csv" else self.to_json())


def load_result(path: files.PathLike) -> Result:
    """Reads what `Result.save` or `ddstc simulate` wrote, as JSON or CSV."""
    text = files.read_text(path).strip()
    if not text:
        raise ValueError(f"{path} is empty; give a result file from ddstc simulate")
    try:
        return _result_of(_parse_json(text) if text[0] in "{[" else _parse_csv(text))
    except (ValueError, csv.Error, RecursionError) as error:
        raise ValueError(f"{path} is not a result file that can be read: {error}") from None


def _parse_json(text: str) -> Any:
    # People who edit these files write 1_000_000 as they would in Python.
    return json.loads(re.sub(r'("(?:\\.|[^"\\])*")|(?<=\d)_(?=\d)', lambda match: match[1] or "", text))


def _parse_csv(text: str) -> dict[str, Any]:
    point_names = [field.name for field in fields(Point)]
    lines = text.removeprefix("sep=;").removeprefix("sep=,").strip().splitlines()
    reader = csv.reader(lines, delimiter=max(",;\t", key=lines[0].count), skipinitialspace=True)
    header, *cells = [[cell.strip() for cell in row] for row in reader if any(cell.strip() for cell in row)]
    if not cells or any(len(row) != len(header) for row in cells):
        raise ValueError("it has no rows, or a row is cut short")
    allowed = point_names + _document_keys()
    # Spreadsheets add columns with neither a name nor a value.
    tables = ({name: cell for name, cell in zip(header, row, strict=True) if name or cell} for row in cells)
    rows = [validation.known_keys("it", table, allowed) for table in tables]
    document = {name: value for name, value in rows[0].items() if name not in point_names}
    if any(row[name].lower() != value.lower() for row in rows for name, value in document.items()):
        raise ValueError("its rows come from different runs; keep each run in a file of its own")
    for name in document.keys() & {"seed", "format_version"}:
        document[name] = _number(name, document[name])
    if "configuration" in document:
        document["configuration"] = _parse_json(document["configuration"])
    document["complete"] = document.get("complete", "true").lower() == "true"
    document["results"] = [{name: _number(name, row[name]) for name in row if name in point_names} for row in rows]
    return document


def _number(name: str, text: str) -> float:
    try:
        return int(text) if text.isdigit() else float(text)
    except ValueError:
        raise ValueError(f"{name} is {text!r}; give a number, with a point as its decimal mark") from None


def _document_keys() -> list[str]:
    return ["format_version", *(field.name for field in fields(Result))]


def _complete_table(where: str, table: Any, names: list[str]) -> dict[str, Any]:
    found = validation.known_keys(where, table, names)
    if missing := [name for name in names if name not in found]:
        raise ValueError(f"{where} lacks {missing[0]!r}")
    return found


def _result_of(parsed: Any) -> Result:
    version = parsed.get("format_version") if isinstance(parsed, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise ValueError(f"its format version is {version}, and this release reads {FORMAT_VERSION}; upgrade gr-ddstc")
    document = _complete_table("it", parsed, _document_keys())
    validation.whole("format_version", document["format_version"], 1, FORMAT_VERSION)
    if not isinstance(document["configuration"], dict):
        raise ValueError("its configuration is not a table")
    return Result(
        label=str(document["label"]),
        configuration={k.lower(): math.inf if v == "inf" else v for k, v in document["configuration"].items()},
        seed=validation.random_seed(document["seed"]),
        results=[_point_of(row) for row in validation.as_list("results", document["results"])],
        complete=bool(document["complete"]),
        version=str(document["version"]),
    )


def _point_of(row: Any) -> Point:
    values = _complete_table("a result", row, [field.name for field in fields(Point)])
    for field in fields(Point):
        name, value = field.name, values[field.name]
        if field.type is int:
            values[name] = validation.whole(name, value, 0, MAX_COUNT)
        else:
            values[name] = (
                validation.decibels(name, value) if name == "power_db" else validation.real(name, value, 0, 1)
            )
    return Point(**values)
