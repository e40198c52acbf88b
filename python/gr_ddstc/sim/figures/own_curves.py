"""A user's own curves: a text table of powers and error rates."""

import csv
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ... import files
from ..results import spreadsheets
from ..results.curves import Curve
from ..results.spreadsheets import Row

RATES = {"ber", "cer", "per"}
HEADINGS = {
    "power": r"\b(db|snr|power|p|eb ?n0|es ?n0)\b",
    "ber": r"\b(ber|bit|pb)\b",
    "cer": r"\b(cer|codeword|wer)\b",
    "per": r"\b(per|packet)\b",
    "bound": r"\b(low|high|lower|upper)\b",
}


@dataclass(frozen=True)
class OwnCurve:
    """`rate` is "ber", "cer" or "per" where the column's heading says so."""

    curve: Curve
    rate: str | None


def read_own_curves(path: files.PathLike) -> list[OwnCurve]:
    """One curve for each column of rates. The powers come first, unless a header says otherwise."""
    text = files.read_text(path)
    try:
        return _curves_of(spreadsheets.read_rows(text), Path(path).stem)
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path} is neither a result file nor a table of powers and rates: {error}") from None


def _curves_of(rows: list[Row], name: str) -> list[OwnCurve]:
    first = next((index for index, row in enumerate(rows) if _holds_data(row)), None)
    if first is None:
        raise ValueError("no line holds both a power and a rate")
    width = len(rows[first].cells)
    # A title may stand above the header, and units below it.
    above = [row.cells for row in rows[:first] if sum(map(bool, row.cells)) > 1][-2:] or [[""] * width]
    header = next((cells for cells in above[::-1] if _kinds_of(" ".join(cells)) & RATES), above[-1])
    kinds = [_kinds_of(heading) for heading in header]
    power = next((column for column in range(width) if kinds[column] == {"power"}), 0)
    # Where the header names error rates, the other columns are counts or notes.
    named = [column for column in range(width) if kinds[column] & RATES]
    columns = [column for column in named or range(width) if column != power and "bound" not in kinds[column]]
    if not columns:
        raise ValueError("it has no column of rates")
    powers = np.array([_cell(row, power, "power in dB", -150, 150) for row in rows[first:]])
    curves = []
    for column in columns:
        rates = np.array([_cell(row, column, "rate", 0, 1) for row in rows[first:]])
        heading = header[column] or f"column {column + 1}" * (len(columns) > 1)
        measured = ~np.isnan(rates)
        curve = Curve(f"{name}: {heading}" if heading else name, powers[measured], rates[measured])
        curves.append(OwnCurve(curve, min(kinds[column] - {"power"}, default=None)))
    if not any(own.curve.rate.any() for own in curves):
        raise ValueError("no rate is above zero, so a logarithmic axis would show nothing")
    return curves


def _holds_data(row: Row) -> bool:
    """A damaged first row is data too, so that it is refused. Only under a power's heading may numbers be names."""
    cells = [cell for cell in row.cells if cell]
    numbers = [bool(re.fullmatch(r"['\u2212+-]?[.,]?\d[\d.,eE+-]*\s*(%|dB)?", cell, re.IGNORECASE)) for cell in cells]
    if len(row.cells) < 2:
        return False
    return numbers[0] or (any(numbers) and "power" not in _kinds_of(cells[0]) and all(numbers[1:]))


def _kinds_of(heading: str) -> set[str]:
    words = re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z]{2})|(?<=[A-Z])(?=dB)", " ", heading).lower()
    return {kind for kind, pattern in HEADINGS.items() if re.search(pattern, words)}


def _cell(row: Row, column: int, what: str, low: float, high: float) -> float:
    text = row.cells[column]
    if what == "rate" and text.lower() in ("", "nan", "na", "n/a", "#n/a", "-"):
        return math.nan
    value = spreadsheets.number(text if what == "rate" else re.sub(r"(?i)\s*dB$", "", text))
    if value is None or not low <= value <= high:
        raise ValueError(
            f"line {row.line}, column {column + 1} holds {text!r}; give a {what} from {low} to {high}, "
            "with one line for each power and the powers first"
        )
    return value
