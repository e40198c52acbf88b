"""Rows and numbers from text, as MATLAB, Octave and spreadsheets save it."""

import csv
import re
from dataclasses import dataclass

# Excel's hint, a code fence, or a comment. A spreadsheet's error, such as #DIV/0! or #N/A, is a cell.
NO_ROW = re.compile(r'\s*"?([Ss]ep=|```|%|#(?!N/A|[A-Z/0]+[!?]))')


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def read_rows(text: str) -> list[Row]:
    """The rows that hold something, all as wide as the widest, without the columns that hold nothing."""
    rows, _ = ragged_rows(text)
    used = sorted({column for row in rows for column, cell in enumerate(row.cells) if cell})
    return [Row(row.line, [row.cell(column) for column in used]) for row in rows]


def ragged_rows(text: str) -> tuple[list[Row], str]:
    """The rows that hold something, with their cells as they stand, and the delimiter."""
    lines = ["" if NO_ROW.match(line) else line.replace("\xa0", " ") for line in text.split("\n")]
    delimiter = _delimiter(lines)
    if delimiter == " ":
        lines = [line.strip() for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows = [Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader if "".join(cells).strip()]
    return rows, delimiter


def _delimiter(lines: list[str]) -> str:
    """A title may hold anything, so the last rows decide. A comma may be a decimal mark, so it comes late."""
    last = [re.sub(r'"[^"]*"', "", line).strip() for line in lines if re.search(r"\d", line)][-2:]
    marks = (mark for mark in "\t;|," if last and mark in last[-1])
    mark = next(marks, " ")
    return " " if mark == "," and re.search(r"\d +[-+\d]", last[-1]) else mark


def number(text: str) -> float | None:
    """None if the cell holds no number. A whole number stays exact.

    >>> number("1,5E-03"), number("18%"), number("1_000"), number("BER")
    (0.0015, 0.18, 1000, None)
    """
    text = text.replace("\u2212", "-").removeprefix("'")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+", text):
        raise ValueError(f"the comma in {text!r} may mark thousands or decimals; write the number without it")
    digits = text.removesuffix("%").strip().replace(",", ".")
    try:
        value = int(digits) if digits.replace("_", "").isdigit() and len(digits) < 40 else float(digits)
    except ValueError:
        return None
    return value / 100 if text.endswith("%") else value
