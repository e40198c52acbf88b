"""The paper's two claims at low error rates: full diversity, and the lead over cyclic codes."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ... import files
from ...codes.clifford import clifford_code
from ...codes.diagonal import BEST_KNOWN_EXPONENTS, PAPER_EXPONENTS, cyclic_code
from ..results.code_results import Result
from . import drawing, sheets
from .quantities import Series
from .study import Entry, power_cells

# The slope is taken between the last two.
DECADES = (3, 6, 9, 12)
TITLES = {
    "relays": "Clifford codes, 1 bit per channel use",
    "1 bit": "four relays, 1 bit per channel use",
    "1.5 bits": "four relays, 1.5 bits per channel use",
}


def entries() -> Iterator[Entry]:
    entry = partial(Entry, first_power_db=20, step_db=5, lowest_rate=10.0 ** -DECADES[-1], importance_sampling=True)
    for relays, points, step_db in ((1, 2, 10), (2, 2, 5), (4, 4, 5), (8, 16, 2.5)):
        yield entry(
            "relays", f"{relays} relay{'s' * (relays > 1)}", clifford_code(relays, points), 100, step_db=step_db
        )
    for panel, points, size in (("1 bit", 4, 256), ("1.5 bits", 8, 4096)):
        yield entry(panel, "Clifford, the paper's", clifford_code(4, points), 100)
        yield entry(panel, "cyclic, the paper's", cyclic_code(size, PAPER_EXPONENTS[size]), 2)
        yield entry(panel, "cyclic, best known", cyclic_code(size, BEST_KNOWN_EXPONENTS[size]), 2)


def slope(result: Result) -> float:
    """Decades of error rate for each 10 dB: the diversity, as far as it shows."""
    upper, lower = (result.power_at(10.0**-decade) for decade in DECADES[-2:])
    assert upper is not None and lower is not None
    return 10 * (DECADES[-1] - DECADES[-2]) / (lower - upper)


def table(measured: list[tuple[Entry, Result]]) -> str:
    rates = [10.0**-decade for decade in DECADES]
    lines = [f"{'power in dB for a codeword error rate of':42}{''.join(f'1e-{n}'.rjust(7) for n in DECADES)}  slope"]
    lines += [f"{e.panel:10}{e.label:32}{power_cells(result, rates)}{slope(result):7.2f}" for e, result in measured]
    return "\n".join(lines)


def draw(measured: list[tuple[Entry, Result]], path: files.PathLike, width: sheets.Width = None) -> None:
    inches = sheets.inches_of(width, path, "page")
    with sheets.panels(inches, (13, 4.8), (3, 2, 2) if inches is None else (1, 1, 1)) as (figure, row):
        for axes, (panel, title) in zip(row, TITLES.items(), strict=True):
            for result in (result for entry, result in measured if entry.panel == panel):
                named = replace(result, label=f"{result.label}: slope {slope(result):.2f}")
                drawing.draw_series(axes, Series(named.curves("cer"), "cer"))
            drawing.label_axes(axes)
            axes.set(title=title if inches is None else title.replace(", ", ",\n"), ylim=(10.0 ** -DECADES[-1] / 10, 1))
        drawing.add_legends(row)
    drawing.save_with_data(figure, path)
