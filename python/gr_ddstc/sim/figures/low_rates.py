"""The paper's two claims at low error rates: full diversity, and the lead over cyclic codes."""

from collections.abc import Iterator
from dataclasses import dataclass

from matplotlib.figure import Figure

from ... import files
from ...codes.base import Code
from ...codes.clifford import clifford_code
from ...codes.diagonal import BEST_KNOWN_EXPONENTS, PAPER_EXPONENTS, cyclic_code
from ..results.code_results import Result
from ..runner import simulate
from . import plots
from .comparison import descend, power_cells

# The slope is taken between the last two.
DECADES = (3, 6, 9, 12)
TITLES = {
    "relays": "Clifford codes, 1 bit per channel use",
    "1 bit": "four relays, 1 bit per channel use",
    "1.5 bits": "four relays, 1.5 bits per channel use",
}


@dataclass(frozen=True)
class Entry:
    panel: str
    label: str
    code: Code
    frame_cycles: int
    step_db: float


def entries() -> Iterator[Entry]:
    for relays, points, step_db in ((1, 2, 10), (2, 2, 5), (4, 4, 5), (8, 16, 2.5)):
        yield Entry("relays", f"{relays} relay{'s' * (relays > 1)}", clifford_code(relays, points), 100, step_db)
    for panel, points, size in (("1 bit", 4, 256), ("1.5 bits", 8, 4096)):
        yield Entry(panel, "Clifford, the paper's", clifford_code(4, points), 100, 5)
        # With unitary codewords, frames of two cycles give the same rate as long ones.
        yield Entry(panel, "cyclic, the paper's", cyclic_code(size, PAPER_EXPONENTS[size]), 2, 5)
        yield Entry(panel, "cyclic, best known", cyclic_code(size, BEST_KNOWN_EXPONENTS[size]), 2, 5)


def measure(entry: Entry, precision: float, seed: int, workers: int | None) -> Result:
    def at(power_db: float) -> Result:
        return simulate(
            entry.code,
            power_db,
            frame_cycles=entry.frame_cycles,
            precision=precision,
            seed=seed,
            workers=workers,
            importance_sampling=True,
            label=entry.label,
        )

    return descend(at, 20, entry.step_db, 10.0 ** -DECADES[-1])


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


def draw(measured: list[tuple[Entry, Result]], path: files.PathLike) -> None:
    figure = Figure((13, 4.8), layout="constrained")
    for axes, (panel, title) in zip(figure.subplots(1, 3, width_ratios=(3, 2, 2)), TITLES.items(), strict=True):
        results = [result for entry, result in measured if entry.panel == panel]
        plots.plot_results(results, labels=[f"{own.label}: slope {slope(own):.2f}" for own in results], axes=axes)
        axes.set(title=title, ylim=(10.0 ** -DECADES[-1] / 10, 1))
    plots.save(figure, path)
