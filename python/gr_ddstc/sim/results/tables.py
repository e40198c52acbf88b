"""What every kind of result offers: arrays, a table to read, and files."""

import csv
import html
import io
import json
import math
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import numpy as np

from ... import files, validation
from ...arrays import Array
from ...version import __version__
from .curves import Curve

FORMAT_VERSION = 2
ENDINGS = ("json", "csv", "mat")

PointT = TypeVar("PointT")


def ending_of(path: files.PathLike) -> str:
    return validation.choice(f"the ending of {path}", Path(path).suffix[1:], ENDINGS)


class Column(property):
    """One field of all points as an array. It has the field's name."""

    def __init__(self, doc: str) -> None:
        super().__init__(lambda table: table.column(self._name))
        self.__doc__ = doc

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    if TYPE_CHECKING:

        def __get__(self, table: Any, owner: Any = None) -> Array: ...  # type: ignore[override]


@dataclass(frozen=True, repr=False)
class ResultTable(Generic[PointT]):
    """One point for each power, with all that is needed to repeat the run.

    Attributes:
        label: The curve's name in a legend.
        configuration: The options of the run.
        seed: The run's seed.
        results: The points, in the order in which the powers were given.
        complete: False for a run that was stopped.
        version: The release that ran it.
    """

    label: str
    configuration: dict[str, Any]
    seed: int
    results: list[PointT]
    complete: bool = True
    version: str = __version__

    # Names this kind in a file. The one kind that format version 1 knows has no name, and stays in that version.
    KIND: ClassVar[str | None]
    # A dataclass of ints and floats: `power_db`, and for each rate NAME, NAME_low and NAME_high.
    POINT: ClassVar[type]
    # The first one decides when a run stops, and is plotted by default.
    RATES: ClassVar[tuple[str, ...]]
    # The other fields that the table shows, by their headings.
    COUNTS: ClassVar[dict[str, str]]

    power_db = Column("The powers in dB, shape (points,).")

    def column(self, name: str) -> Array:
        """Any field of the points, shape (points,)."""
        name = validation.choice("name", name, [field.name for field in fields(self.POINT)])
        return np.array([getattr(point, name) for point in self.results], float)

    def curves(self, rate: str) -> list[Curve]:
        """What a plot of `rate` shows: the measured curve, then any limits."""
        value, low, high = (self.column(rate + end) for end in ("", "_low", "_high"))
        return [Curve(self.label + ("" if self.complete else " (stopped)"), self.power_db, value, low, high)]

    def warnings(self) -> list[str]:
        """Reasons to distrust some of the points."""
        return []

    def crossing(self, level: float) -> float | None:
        """The power in dB at which the first rate first falls to `level`, or None if it does not cross it."""
        level = validation.real("the error rate", level, 1e-300, 1)
        points = sorted(pair for pair in zip(self.power_db, self.column(self.RATES[0]), strict=True) if pair[1] > 0)
        for (power, above), (next_power, below) in zip(points, points[1:], strict=False):
            if above > level >= below:
                return float(power + (next_power - power) * math.log(above / level) / math.log(above / below))
        return None

    def __repr__(self) -> str:
        powers = self.power_db
        span = f"{len(powers)} powers from {powers.min():g} to {powers.max():g} dB" if len(powers) > 1 else ""
        span = span or (f"at {powers[0]:g} dB" if len(powers) else "no points")
        return f"<{type(self).__name__}: {self.label}; {span}{'' if self.complete else '; stopped'}>"

    def to_text(self) -> str:
        """The label and the table, as the command line prints them."""
        rows = self._cells()
        widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
        return "\n".join([self.label, *("".join(map(str.rjust, row, widths)) for row in rows)]) + "\n"

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in row)}</tr>"
            for number, row in enumerate(self._cells())
            for tag in ["td" if number else "th"]
        )
        notes = "".join(f"<p>{html.escape(warning)}</p>" for warning in self.warnings())
        caption = html.escape(self.label) + ("" if self.complete else " (stopped)")
        return f"<table><caption>{caption}</caption>{rows}</table>{notes}"

    def _cells(self) -> list[list[str]]:
        rows = [["P (dB)", *self.COUNTS, *(cell for rate in self.RATES for cell in (rate.upper(), "95% interval"))]]
        for point in self.results:
            values = vars(point)
            rows.append([f"{values['power_db']:g}", *(str(round(values[name])) for name in self.COUNTS.values())])
            for rate in self.RATES:
                value, low, high = (values[rate + end] for end in ("", "_low", "_high"))
                rows[-1] += [f"{value:.3e}", f"{low:.2e} to {high:.2e}"] if value else [f"< {high:.2e}", "upper bound"]
        return rows

    def to_json(self) -> str:
        head = {"format_version": FORMAT_VERSION, "kind": self.KIND} if self.KIND else {"format_version": 1}
        # JSON has no infinity, which a Rician factor may be.
        configuration = {name: "inf" if value == math.inf else value for name, value in self.configuration.items()}
        return json.dumps(head | asdict(self) | {"configuration": configuration}, indent=1, allow_nan=False) + "\n"

    def to_csv(self) -> str:
        """One row for each power. Every row repeats the configuration, as JSON."""
        rows, shared = self._flat()
        text = io.StringIO()
        writer = csv.DictWriter(text, [field.name for field in fields(self.POINT)] + list(shared), lineterminator="\n")
        writer.writeheader()
        writer.writerows(row | shared for row in rows)
        return text.getvalue()

    def save(self, path: files.PathLike) -> None:
        """Writes JSON, CSV or a MAT file, as the name ends. A MAT file has a column vector for each field.

        Raises:
            ValueError: The name has another ending.
        """
        ending = ending_of(path)
        if ending != "mat":
            files.write_text(path, self.to_csv() if ending == "csv" else self.to_json())
            return
        from scipy.io import savemat

        columns = {field.name: self.column(field.name) for field in fields(self.POINT)}
        with files.replacing(path) as file:
            savemat(file, columns | self._flat()[1], oned_as="column")

    def _flat(self) -> tuple[list[dict[str, Any]], dict[str, Any]]:
        shared = json.loads(self.to_json())
        return shared.pop("results"), shared | {"configuration": json.dumps(shared["configuration"])}
