"""The paper's comparison of three codes at two rates, with the best known cyclic codes and our extensions."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ... import files
from ...codes.baselines import circulant_code
from ...codes.clifford import clifford_code
from ...codes.diagonal import BEST_KNOWN_EXPONENTS, PAPER_EXPONENTS, cyclic_code
from ..results.code_results import Result
from . import drawing, sheets
from .quantities import Series
from .study import Entry, power_cells

LOWEST_RATE = 1e-4
STEP_DB = 2.5
RATES = ("1", "1.5")
# The paper's curves, with the names that they have when they are alone.
IN_THE_PAPER = {"circulant": "circulant", "cyclic, the paper's": "cyclic", "Clifford, the paper's": "Clifford"}


def entries() -> Iterator[Entry]:
    for rate, points, size, start, circulant_start in (("1", 4, 256, 12.5, 20.0), ("1.5", 8, 4096, 17.5, 42.5)):
        axial, lattice = clifford_code(4, points), clifford_code(4, points, signal_set="lattice")
        entry = partial(Entry, rate, step_db=STEP_DB, lowest_rate=LOWEST_RATE)
        yield entry("circulant", circulant_code(4, size // 4), 2, circulant_start, colour="C7")
        yield entry("cyclic, the paper's", cyclic_code(size, PAPER_EXPONENTS[size]), 2, start, colour="C1")
        yield entry("cyclic, best known", cyclic_code(size, BEST_KNOWN_EXPONENTS[size]), 2, start, colour="C5")
        yield entry("Clifford, the paper's", axial, 100, start, colour="C0")
        yield entry("ours: lattice, feedback", lattice, 100, start, receiver="feedback", colour="C2")
        yield entry("ours: lattice, sequence", lattice, 100, start, receiver="sequence", colour="C3")
        yield entry("bound: lattice, channel known", lattice, 100, start, receiver="coherent", colour="black", line=":")


def table(measured: list[tuple[Entry, Result]]) -> str:
    lines = [f"{'bits':>4}  {'power in dB for a codeword error rate of':42}{'1e-2':>7}{'1e-3':>7}{'1e-4':>7}"]
    for entry, result in measured:
        lines.append(f"{entry.panel:>4}  {entry.label:42}{power_cells(result, (1e-2, 1e-3, 1e-4))}")
    return "\n".join(lines)


def draw(measured: list[tuple[Entry, Result]], path: files.PathLike, width: sheets.Width = None) -> None:
    """A panel for each rate. The paper's curves alone share one, as in the paper."""
    if all(entry.label in IN_THE_PAPER for entry, _ in measured):
        _draw_as_in_the_paper(measured, path, sheets.inches_of(width, path, "column"))
        return
    inches = sheets.inches_of(width, path, "page")
    with sheets.panels(inches, (12, 4.6), (1, 1)) as (figure, pair):
        for axes, rate in zip(pair, RATES, strict=True):
            for entry, result in measured:
                if entry.panel == rate:
                    line = {"linestyle": entry.line} if entry.line else {}
                    drawing.draw_series(axes, Series(result.curves("cer"), "cer"), color=entry.colour, **line)
            drawing.label_axes(axes)
            axes.set(title=f"four relays, {_bits(rate)} per channel use", ylim=(LOWEST_RATE / 2, 1))
        if inches is None:
            pair[1].legend(loc="upper left", bbox_to_anchor=(1.01, 1), handlelength=3.5)
        else:
            drawing.add_legends(pair[1:] if inches < sheets.LEAST_WIDTH_OF_A_ROW else pair)
    drawing.save_with_data(figure, path)


def _draw_as_in_the_paper(measured: list[tuple[Entry, Result]], path: files.PathLike, inches: float | None) -> None:
    with sheets.panels(inches, (7.5, 5.2), (1,)) as (figure, (axes,)):
        for entry, result in measured:
            named = replace(result, label=f"{IN_THE_PAPER[entry.label]}, {_bits(entry.panel)}")
            drawing.draw_series(axes, Series(named.curves("cer"), "cer"), color=entry.colour)
        drawing.label_axes(axes)
        axes.set(title="four relays, by bits per channel use", ylim=(LOWEST_RATE / 2, 1))
        drawing.add_legends([axes])
    drawing.save_with_data(figure, path)


def _bits(rate: str) -> str:
    return f"{rate} bit{'s' * (rate != '1')}"
