"""The data of a figure, which is saved beside it: a CSV file with one row for each point."""

import csv
import io
import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ... import files, validation
from ..results import spreadsheets
from ..results.curves import GOODPUT, Curve
from ..results.spreadsheets import Row
from .quantities import RATE_NAMES, Series

FORMAT_VERSION = 2
VERSION = "figure_format_version"
COLUMNS = (VERSION, "panel", "curve", "limit", "label", "x_name", "x", "rate_name", "rate", "low", "high")


def data_path(figure_path: files.PathLike) -> Path:
    """The figure's ending stays in the name, so that `x.pdf` does not claim the result `x.csv`."""
    return Path(f"{Path(figure_path)}.csv")


def data_text(panels: Sequence[tuple[str, Sequence[Series]]]) -> str:
    """Each panel comes with its title."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(COLUMNS)
    # The lowest version that holds the curves, so that earlier releases read all that they can.
    version = 2 if any(one.rate == GOODPUT for _, many in panels for one in many) else 1
    for number, (title, series) in enumerate(((title, one) for title, many in panels for one in many), 1):
        for curve in series.curves:
            missing = np.full(len(curve.x), math.nan)
            low, high = (missing if bound is None else bound for bound in (curve.low, curve.high))
            names = version, _one_line(title), number, int(curve.limit), _one_line(curve.label), curve.axis
            for point in zip(curve.x, curve.rate, low, high, strict=True):
                x, *rates = ("" if math.isnan(value) else repr(float(value)) for value in point)
                writer.writerow([*names, x, series.rate or "", *rates])
    return text.getvalue()


def _one_line(text: str) -> str:
    return " ".join(text.split())


def is_figure_data(path: files.PathLike) -> bool:
    with open(path, "rb") as file:
        head = file.read(4096).replace(b"\0", b"")  # UTF-16 too
    return bool(re.search(VERSION.replace("_", "[-_ ]").encode(), head, re.IGNORECASE))


def read_figure_data(path: files.PathLike) -> list[Series]:
    """The curves of all panels. Where there are several, each label starts with its panel's title."""
    try:
        return _series_of(spreadsheets.ragged_rows(files.read_text(path))[0])
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path} is not a figure's data that can be read: {error}") from None


def _series_of(rows: list[Row]) -> list[Series]:
    headers = ([re.sub("[- ]", "_", cell.lower()) for cell in row.cells] for row in rows)
    first, header = next(((n, cells) for n, cells in enumerate(headers) if VERSION in cells), (len(rows), []))
    records = [(row.line, {name: row.cell(n) for n, name in enumerate(header)}) for row in rows[first + 1 :]]
    if not records:
        raise ValueError("it has no rows")
    for line, record in records:
        if (version := _number(line, record, VERSION, 1, math.inf)) > FORMAT_VERSION:
            raise ValueError(
                f"its format version is {version:g}, and this release reads {FORMAT_VERSION}; upgrade gr-ddstc"
            )
    if unclear := [name for name in COLUMNS if header.count(name) != 1]:
        raise ValueError(f"it has the column {unclear[0]!r} {header.count(unclear[0])} times; give it once")
    several = len({record["panel"] for _, record in records}) > 1
    points: dict[tuple[float, bool, str, str, str], list[list[float]]] = {}
    for line, record in records:
        label = f"{record['panel']}: {record['label']}" if several and record["panel"] else record["label"]
        rate = record["rate_name"] and validation.choice(f"rate_name in line {line}", record["rate_name"], RATE_NAMES)
        key = _number(line, record, "curve", 1, 1e9), bool(_number(line, record, "limit", 0, 1))
        most = 1e12 if rate == GOODPUT else 1
        point = [_number(line, record, "x", -1e300, 1e300), _number(line, record, "rate", 0, most)]
        point += [_number(line, record, end, 0, most) if record[end] else math.nan for end in ("low", "high")]
        points.setdefault((*key, label, record["x_name"], rate), []).append(point)
    series: list[Series] = []
    for (_, limit, label, axis, rate), values in sorted(points.items(), key=lambda item: item[0][:2]):
        x, rates, *bounds = np.array(values).T
        low, high = (None if np.isnan(bound).all() else bound for bound in bounds)
        if not (limit and series):
            series.append(Series([], rate or None))
        series[-1].curves.append(Curve(label, x, rates, low, high, limit, axis))
    return series


def _number(line: int, record: dict[str, str], name: str, low: float, high: float) -> float:
    value = spreadsheets.number(record[name])
    return validation.real(f"{name} in line {line}", record[name] if value is None else value, low, high)
