"""What every kind of result offers: arrays, a table to read, and files."""

import csv
import html
import io
import itertools
import json
import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from ... import files, validation
from ...arrays import Array
from ...version import __version__
from .curves import EBN0, POWER, Curve, setting

FORMAT_VERSION = 4
ENDINGS = ("json", "csv", "mat")
# Keys of the configuration that follow from the others, and that older files lack.
DERIVED = SPECTRAL_EFFICIENCY, CYCLE_LENGTH = "bits_per_channel_use", "channel_uses_per_cycle"
EBN0_DEFINITION = "P over the bits per channel use. All slots of a cycle count, and reference cycles do not"

PointT = TypeVar("PointT")


def ending_of(path: files.PathLike) -> str:
    if files.is_bare_stream(path):
        return "csv"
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
    """One point for each power, or for each value of another option, with all that is needed to repeat the run.

    Attributes:
        label: The curve's name in a legend.
        configuration: The options of the run.
        seed: The run's seed.
        results: The points, in the order in which the values were given.
        complete: False for a run that was stopped.
        version: The release that ran it.
        swept: The option that changes from point to point: "power_db", "ebn0_db" or any other.
    """

    label: str
    configuration: dict[str, Any]
    seed: int
    results: list[PointT]
    complete: bool = True
    version: str = __version__
    swept: str = POWER
    # One for each point, unless the power is swept, which the points hold themselves.
    _values: tuple[float, ...] = ()

    # Names this kind in a file. The one kind that format version 1 knows has no name, and stays in that version.
    KIND: ClassVar[str | None]
    # A dataclass of ints and floats: `power_db`, and for each rate NAME, NAME_low and NAME_high.
    POINT: ClassVar[type]
    # The first one decides when a run stops, and is plotted by default.
    RATES: ClassVar[tuple[str, ...]]
    # Arrays that follow from the points and the configuration. Format version 4 has them, for other programs to read.
    COMPUTED: ClassVar[tuple[str, ...]] = ()
    # The other fields that the table shows, by their headings.
    COUNTS: ClassVar[dict[str, str]]

    power_db = Column("The powers in dB, shape (points,).")

    @property
    def values(self) -> Array:
        """The values of the swept option, shape (points,)."""
        return self.power_db if self.swept == POWER else np.array(self._values, float)

    @property
    def ebn0_db(self) -> Array:
        """Eb/N0 in dB, shape (points,): the total power P over the bits per channel use, with both hops counted."""
        return self.values if self.swept == EBN0 else self.power_db - 10 * np.log10(self._bits_per_channel_use())

    def _bits_per_channel_use(self) -> float | Array:
        raise ValueError(f"{self.label!r} has no Eb/N0, since its power is not a total power; use its power_db")

    def with_points(self, points: Iterable[tuple[float, PointT]], complete: bool = True) -> Self:
        """The same run with these points, each after its value of the swept option."""
        pairs = list(points)
        values = () if self.swept == POWER else tuple(value for value, _ in pairs)
        return replace(self, results=[point for _, point in pairs], complete=complete, _values=values)

    def column(self, name: str) -> Array:
        """Any field of the points, any other of its arrays, or the swept option, shape (points,)."""
        names = [field.name for field in fields(self.POINT)]
        name = validation.choice("name", name, dict.fromkeys([*names, *self.COMPUTED, self.swept]))
        if name in self.COMPUTED:
            return np.asarray(getattr(self, name))
        return np.array([getattr(point, name) for point in self.results], float) if name in names else self.values

    def curves(self, rate: str, against: str | None = None) -> list[Curve]:
        """What a plot of `rate` shows: the measured curve, then any limits. Power and Eb/N0 stand in for each other."""
        axis = against or self.swept
        if axis != self.swept and not {axis, self.swept} <= {POWER, EBN0}:
            raise ValueError(f"{self.label!r} is a sweep of {self.swept}, not of {axis}; plot it apart")
        x = self.ebn0_db if axis == EBN0 else self.column(axis)
        value, low, high = (self.column(rate + end) for end in ("", "_low", "_high"))
        return [Curve(self.label + ("" if self.complete else " (stopped)"), x, value, low, high, axis=axis)]

    def warnings(self) -> list[str]:
        """Reasons to distrust some of the points."""
        return []

    def crossing(self, level: float, rate: str | None = None) -> float | None:
        """The value of the swept option at which the curve first crosses `level`, or None if it does not.

        `rate` is "cer", "ber" or "per"; by default the first that the result has. Against a power, only a fall counts.
        """
        return self._crossing(self.values, level, validation.choice("rate", rate or self.RATES[0], self.RATES))

    def _power_at(self, level: float, rate: str) -> float | None:
        if self.swept not in (POWER, EBN0):
            raise ValueError(f"this run sweeps {self.swept}, not the power; use crossing() for its {self.swept}")
        return self._crossing(self.power_db, level, rate)

    def _crossing(self, values: Array, level: float, column: str) -> float | None:
        level = validation.real("the error rate", level, 1e-300, 1)
        points = sorted(pair for pair in zip(values, self.column(column), strict=True) if pair[1] > 0)
        for (x, rate), (next_x, next_rate) in itertools.pairwise(points):
            if rate > level >= next_rate or (rate < level <= next_rate and self.swept not in (POWER, EBN0)):
                return float(x + (next_x - x) * math.log(rate / level) / math.log(rate / next_rate))
        return None

    def notes(self) -> list[str]:
        """What the table says below its rows."""
        notes = [f"Eb/N0 is {EBN0_DEFINITION}."] * (EBN0 in self.configuration)
        targets = {rate: self.configuration.get(f"target_{rate}") for rate in self.RATES}
        return notes + [self._crossing_note(level, rate) for rate, level in targets.items() if level and self.complete]

    def _crossing_note(self, level: float, rate: str) -> str:
        value, *ends = (self._crossing(self.values, level, rate + end) for end in ("", "_low", "_high"))
        if value is None:
            return f"The {rate.upper()} is not seen to cross {level:g}. That takes a point with errors on each side."
        digits = ".2f" if self.swept.endswith("_db") else ".3g"
        known = sorted(end for end in ends if end is not None)
        bounds = f", and its 95% bounds at {known[0]:{digits}} and {known[1]:{digits}}" if len(known) == 2 else ""
        return f"The {rate.upper()} crosses {level:g} at {setting(self.swept, format(value, digits))}{bounds}."

    def __repr__(self) -> str:
        values, span = self.values, "no points"
        if len(values) > 1:
            ends = setting(self.swept, f"{values.min():g} to {values.max():g}")
            span = f"{len(values)} powers from {ends}" if self.swept == POWER else f"{len(values)} points, {ends}"
        elif len(values):
            span = f"at {setting(self.swept, f'{values[0]:g}')}"
        return f"<{type(self).__name__}: {self.label}; {span}{'' if self.complete else '; stopped'}>"

    def to_text(self) -> str:
        """The label and the table, as the command line prints them."""
        rows = self._cells()
        widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
        return "\n".join([self.label, *("".join(map(str.rjust, row, widths)) for row in rows), *self.notes()]) + "\n"

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in row)}</tr>"
            for number, row in enumerate(self._cells())
            for tag in ["td" if number else "th"]
        )
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes() + self.warnings())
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
        if self.swept == POWER:
            return rows
        swept = ["Eb/N0 (dB)" if self.swept == EBN0 else self.swept, *(f"{value:g}" for value in self.values)]
        return [[cell, *row] for cell, row in zip(swept, rows, strict=True)]

    def to_json(self) -> str:
        document = asdict(self)
        swept, values = document.pop("swept"), document.pop("_values")
        document = {name: value for name, value in document.items() if not name.startswith("_")}
        # The lowest version that holds the result, so that earlier releases read all that they can.
        head: dict[str, Any] = {"format_version": 2, "kind": self.KIND} if self.KIND else {"format_version": 1}
        if swept != POWER:
            head |= {"format_version": 3, "swept": swept}
            document["results"] = [{swept: x} | row for x, row in zip(values, document["results"], strict=True)]
        for name in self._computed_in_files():
            head["format_version"] = 4
            for row, value in zip(document["results"], self.column(name).tolist(), strict=True):
                row[name] = value
        # JSON has no infinity, which a Rician factor may be.
        document["configuration"] = {k: "inf" if v == math.inf else v for k, v in self.configuration.items()}
        return json.dumps(head | document, indent=1, allow_nan=False) + "\n"

    def _computed_in_files(self) -> tuple[str, ...]:
        return self.COMPUTED

    def to_csv(self) -> str:
        """One row for each point. Every row repeats the configuration, as JSON."""
        rows, shared = self._flat()
        text = io.StringIO()
        names = [*self.columns_of(self.swept), *self._computed_in_files(), *shared]
        writer = csv.DictWriter(text, names, lineterminator="\n")
        writer.writeheader()
        writer.writerows(row | shared for row in rows)
        return text.getvalue()

    @classmethod
    def columns_of(cls, swept: str) -> list[str]:
        """What a file holds for each point."""
        return [swept] * (swept != POWER) + [field.name for field in fields(cls.POINT)]

    def save(self, path: files.PathLike) -> None:
        """Writes JSON, CSV or a MAT file, as the name ends. A MAT file has a column vector for each field.

        A pipe or a device with no ending gets CSV.

        Raises:
            ValueError: The name has another ending.
        """
        ending = ending_of(path)
        if ending != "mat":
            files.write_text(path, self.to_csv() if ending == "csv" else self.to_json())
            return
        from scipy.io import savemat

        columns = {name: self.column(name) for name in [*self.columns_of(self.swept), *self._computed_in_files()]}
        with files.replacing(path) as file:
            savemat(file, columns | self._flat()[1], oned_as="column")

    def _flat(self) -> tuple[list[dict[str, Any]], dict[str, Any]]:
        shared = json.loads(self.to_json())
        return shared.pop("results"), shared | {"configuration": json.dumps(shared["configuration"])}
