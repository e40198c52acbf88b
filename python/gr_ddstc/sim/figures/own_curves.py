"""A user's own curves: a text table of error rates against a power, or against anything else."""

import csv
import math
import re
from pathlib import Path

import numpy as np

from ... import files
from ...arrays import Array
from ..results import spreadsheets
from ..results.curves import Curve
from ..results.spreadsheets import Row
from . import headings
from .headers import OwnTable, read_table
from .headings import PERCENT, PLAIN, POWER_NAMES, Unit
from .quantities import Series

MISSING = ("", "nan", "na", "n/a", "#n/a", "-")
STANDARD_ERRORS_IN_95_PERCENT = 1.96


def read_own_curves(path: files.PathLike) -> tuple[list[Series], list[str]]:
    """One curve for each column of rates, and notes on what was left out or assumed."""
    text = files.read_text(path)
    try:
        series, notes = _curves_of(read_table(text), Path(path).stem)
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path} is neither a result file nor a table of powers and rates: {error}") from None
    return series, [f"{path}: {note}" for note in notes]


def _curves_of(table: OwnTable, name: str) -> tuple[list[Series], list[str]]:
    header, notes = table.header, list(table.notes)
    if _starts_with_row_numbers(header):
        header = dict(list(header.items())[1:])
    x_column = _x_column(header, table.rows)
    others = {column: heading for column, heading in header.items() if column != x_column}
    owners = {column: owner for column in others if (owner := _owner_of(column, others)) is not None}
    free = [column for column in others if column not in owners and not headings.is_no_rate(header[column])]
    free = [column for column in free if column > x_column or not _is_axis(header[column])]
    # Where the header names error rates, the other columns are counts or notes.
    columns = [column for column in free if headings.rate_of(header[column])] or free
    columns = columns or [column for column, heading in others.items() if heading.lower() == "errors"]
    if not columns:
        raise ValueError("it has no column of error rates; head one with the rate's name, such as BER")
    axis, x = _x_values(table, x_column)
    series, used = [], set(columns)
    for column in columns:
        heading = header[column]
        unit = headings.unit_of(heading)
        rates = _rates(table, column, unit)
        if unit.factor not in (PLAIN.factor, PERCENT.factor):
            notes.append(f"the numbers under {heading!r} are multiplied by {unit.factor:g}")
        bounding = [other for other, owner in owners.items() if owner == column]
        bounds, drawn = _bounds(table, column, rates, bounding, notes)
        used |= set(drawn)
        if [header[other] for other in columns].count(heading) > 1:
            heading = f"{heading}, column {column + 1}".removeprefix(", ")
        kept = ~np.isnan(rates)
        low, high = (None, None) if bounds is None else bounds[:, kept]
        label = f"{name}: {headings.legend_of(heading)}" if heading else name
        curve = Curve(label, x[kept], rates[kept], low, high, axis=axis)
        series.append(Series([curve], headings.rate_of(heading) or table.rate))
    if not any(own.curves[0].rate.any() for own in series):
        raise ValueError("no rate is above zero, so a logarithmic axis would show nothing")
    if left_out := [repr(heading or f"column {n + 1}") for n, heading in others.items() if n not in used]:
        notes.append(f"not drawn, being neither a named error rate nor its 95% interval: {', '.join(left_out)}")
    if any(len(set(own.curves[0].x)) < len(own.curves[0].x) for own in series):
        notes.append(f"values repeat in column {x_column + 1}; if these are several curves, give each its own column")
    return series, notes


def _starts_with_row_numbers(header: dict[int, str]) -> bool:
    """pandas and R write them under an empty heading. Before a column of rates, that heading is the axis's."""
    first, *rest = header.values()
    if len(rest) < 2 or not re.fullmatch(r"(?i)|unnamed: 0|index", first):
        return False
    like_power = headings.may_be_power(rest[0]) and any(map(headings.rate_of, rest))
    return rest[0].lower() == "x" or like_power or any(headings.axis_of(heading) in POWER_NAMES for heading in rest)


def _is_axis(heading: str) -> bool:
    """Unlike "2 relays" and "high Doppler", which are curves' names."""
    is_other = not re.search(r"\d", heading) and not headings.role_of(heading) and headings.names_axis(heading)
    return is_other or headings.axis_of(heading) in POWER_NAMES


def _x_column(header: dict[int, str], rows: list[Row]) -> int:
    """The first, unless the header shows that another is the axis. A column that never changes is a setting."""
    first = min(header)
    powers = [column for column, heading in header.items() if headings.axis_of(heading) in POWER_NAMES]
    if headings.names_axis(header[first]):
        axes = [*powers, first, *(column for column, heading in header.items() if _is_axis(heading))]
        return next((column for column in axes if len({row.cell(column) for row in rows}) > 1), axes[0])
    if not any(map(headings.rate_of, header.values())):  # Then "2 relays" is a curve's name.
        return [*powers, first][0]
    named = [
        column
        for column, heading in header.items()
        if headings.axis_of(heading) and not headings.rate_of(heading) and not headings.role_of(heading)
    ]
    known = [column for column in named if headings.names_axis(header[column])]
    choices = powers + known + (named if headings.rate_of(header[first]) else [first])
    if not choices:
        raise ValueError("no column holds what the rates are drawn against; put the powers first")
    return choices[0]


def _owner_of(column: int, header: dict[int, str]) -> int | None:
    """The column of rates whose interval or spread this one holds: by its name, or else the nearest before it."""
    role = headings.role_of(header[column])
    if role is None:
        return None
    words = {other: set(headings.name_of(heading).split()) for other, heading in header.items()}
    fitting = [
        other
        for other, heading in header.items()
        if other != column
        and not headings.is_no_rate(heading)
        and role[1] - {"err", "error"} <= words[other]
        and (headings.role_of(heading) is None or words[other] < words[column])
    ]
    named = [other for other in fitting if headings.rate_of(header[other])]
    return min(named or fitting, key=lambda n: (words[n] != role[1], n > column, abs(n - column)), default=None)


def _x_values(table: OwnTable, column: int) -> tuple[str, Array]:
    heading = table.header[column]
    cells = [row.cell(column) for row in table.rows]
    if any(cell.lower().endswith("db") for cell in cells) and "db" not in heading.lower():
        heading = f"{heading} (dB)".strip()
    axis = headings.axis_of(heading)
    linear = axis in POWER_NAMES and headings.is_linear(heading)
    if linear and "db" in heading.lower():
        raise ValueError(f"column {column + 1} is said to be both linear and in dB; keep one")
    what, low, high = (
        ("ratio", 1e-15, 1e15)
        if linear
        else ("power in dB", -150, 150)
        if axis in POWER_NAMES
        else ("number", -1e15, 1e15)
    )
    values = []
    for row, cell in zip(table.rows, cells, strict=True):
        value = spreadsheets.number(re.sub(r"(?i)\s*dB$" + "|%$" * ("%" in heading), "", cell))
        if value is None or not low <= value <= high:
            raise _bad_cell(row, column, f"a {what} from {low:g} to {high:g}")
        values.append(10 * math.log10(value) if linear else value)
    return axis, np.array(values, float)


def _rates(table: OwnTable, column: int, unit: Unit, least: float = 0, most: float = 1) -> Array:
    rates = []
    for row in table.rows:
        cell = row.cell(column)
        if cell.lower() in MISSING:
            rates.append(math.nan)
            continue
        value = spreadsheets.number(cell)
        if cell.endswith("%") and unit not in (PLAIN, PERCENT):
            raise _bad_cell(row, column, f"a number in the unit of {table.header[column]!r}")
        rate = value if value is None or cell.endswith("%") else unit.rate_of(value)
        if rate is None or not least <= rate <= most:
            in_unit = "" if unit == PLAIN else f" in the unit of {table.header[column]!r}, which is a rate"
            raise _bad_cell(row, column, f"a {'number' if in_unit else 'rate'}{in_unit} from 0 to 1")
        rates.append(rate)
    return np.array(rates, float)


def _has_percent_signs(table: OwnTable, column: int) -> bool:
    return any(row.cell(column).endswith("%") for row in table.rows)


def _bad_cell(row: Row, column: int, wanted: str) -> ValueError:
    return ValueError(
        f"line {row.line}, column {column + 1} holds {row.cell(column)!r}; give {wanted}, "
        "with one line for each power and the powers first"
    )


def _bounds(
    table: OwnTable, column: int, rates: Array, bounding: list[int], notes: list[str]
) -> tuple[Array | None, list[int]]:
    """The lower and upper bounds, shape (2, rows), and the columns that gave them."""
    header, unit = table.header, headings.unit_of(table.header[column])
    roles = {
        role[0]: other
        for other in reversed(bounding)
        if (role := headings.role_of(header[other])) and role[1] <= set(headings.name_of(header[column]).split())
    }
    units = {other: unit if (own := headings.unit_of(header[other])) == PLAIN else own for other in roles.values()}
    if "low" in roles and "high" in roles:
        drawn = [roles["low"], roles["high"]]
        # An interval from the normal approximation may reach beyond 0 and 1.
        bounds = np.array([_rates(table, other, units[other], -1, 2) for other in drawn])
        for row, low, rate, high in zip(table.rows, bounds[0], rates, bounds[1], strict=True):
            if low > rate * (1 + 1e-9) or high < rate * (1 - 1e-9):
                raise ValueError(
                    f"in line {row.line}, {header[column]!r} does not lie between {header[drawn[0]]!r} and "
                    f"{header[drawn[1]]!r}; give the interval's ends, in the unit of the rate"
                )
        if "bound" in header[drawn[0]].lower() and not re.search(r"(?i)95|\bci\b|conf", header[drawn[0]]):
            notes.append(f"{header[drawn[0]]!r} and {header[drawn[1]]!r} are drawn as the ends of a 95% interval")
        return bounds.clip(0, 1), drawn
    for name, multiple in (("half width", 1), ("standard error", STANDARD_ERRORS_IN_95_PERCENT)):
        # In another unit than its rate, a width may be a share of the rate.
        if name in roles and units[other := roles[name]] == unit and unit.base is None:
            if unit != PERCENT and _has_percent_signs(table, column) != _has_percent_signs(table, other):
                continue
            if multiple != 1:
                notes.append(f"the 95% intervals are drawn as {multiple} times {header[other]!r} to each side")
            width = multiple * _rates(table, other, unit)
            return np.array([rates - width, rates + width]).clip(0, 1), [other]
    return None, []
